// Ordinary surfaces. Each `…_MAP` is defined as the number of the map that serves that purpose.
#import bevy_pbr::{
    ambient,
    clustered_forward as clustering,
    forward_io::VertexOutput,
    lighting,
    mesh_bindings::mesh,
    mesh_functions,
    mesh_types::MESH_FLAGS_SHADOW_RECEIVER_BIT,
    mesh_view_bindings::{clustered_lights, lights, view},
    mesh_view_types::{POINT_LIGHT_FLAGS_SHADOWS_ENABLED_BIT},
    pbr_functions,
    pbr_types,
    shadows,
}
#import oxplay::finish::{finish, map_uv, opacity_of}

@group(#{MATERIAL_BIND_GROUP}) @binding(1) var map_0: texture_2d<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(2) var sampler_0: sampler;
@group(#{MATERIAL_BIND_GROUP}) @binding(3) var map_1: texture_2d<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(4) var sampler_1: sampler;
@group(#{MATERIAL_BIND_GROUP}) @binding(5) var map_2: texture_2d<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(6) var sampler_2: sampler;
@group(#{MATERIAL_BIND_GROUP}) @binding(7) var map_3: texture_2d<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(8) var sampler_3: sampler;
@group(#{MATERIAL_BIND_GROUP}) @binding(9) var map_4: texture_2d<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(10) var sampler_4: sampler;
@group(#{MATERIAL_BIND_GROUP}) @binding(11) var map_5: texture_2d<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(12) var sampler_5: sampler;
@group(#{MATERIAL_BIND_GROUP}) @binding(13) var map_6: texture_2d<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(14) var sampler_6: sampler;
@group(#{MATERIAL_BIND_GROUP}) @binding(15) var map_7: texture_2d<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(16) var sampler_7: sampler;

// `lights.rs` passes how far a light's falloff is below the square as its radius, in this unit.
const DECAY_UNIT: f32 = 1e-9;

fn unit_or(vector: vec3<f32>, otherwise: vec3<f32>) -> vec3<f32> {
    let greatest = max(abs(vector.x), max(abs(vector.y), abs(vector.z)));
    return select(otherwise, normalize(vector / greatest), greatest > 1e-30);
}

// The normal that a normal map gives. Without tangents, they follow from how the map lies on the triangle.
fn bend(in: VertexOutput, normal: vec3<f32>, side: f32, uv: vec2<f32>, texel: vec3<f32>, scale: f32) -> vec3<f32> {
    let local = (texel * 2.0 - 1.0) * vec3(scale, scale, 1.0);
#ifdef VERTEX_TANGENTS
    let right = unit_or(in.world_tangent.xyz, vec3(0.0));
    let up = cross(normal, right) * sign(in.world_tangent.w);
#else
    let along_x = dpdx(in.world_position.xyz);
    let along_y = dpdy(in.world_position.xyz);
    let turn = sign(dpdx(uv.x) * dpdy(uv.y) - dpdy(uv.x) * dpdx(uv.y));
    let along_u = (along_x * dpdy(uv.y) - along_y * dpdx(uv.y)) * turn;
    let along_v = (along_y * dpdx(uv.x) - along_x * dpdy(uv.x)) * turn;
    let right = unit_or(along_u - normal * dot(normal, along_u), vec3(0.0));
    let up = -unit_or(along_v - normal * dot(normal, along_v), vec3(0.0));
#endif
    return unit_or(right * local.x + up * local.y + normal * local.z, normal) * side;
}

// What the lights whose falloff is gentler than the square give beyond what Bevy has already counted for them.
fn slow_falloff(surface: pbr_types::PbrInput, diffuse: vec3<f32>) -> vec3<f32> {
    let material = surface.material;
    var input: lighting::LightingInput;
    input.layers[0].N = surface.N;
    input.layers[0].R = reflect(-surface.V, surface.N);
    input.layers[0].NdotV = max(dot(surface.N, surface.V), 0.0001);
    input.layers[0].perceptual_roughness = material.perceptual_roughness;
    input.layers[0].roughness = lighting::perceptualRoughnessToRoughness(material.perceptual_roughness);
#ifdef STANDARD_MATERIAL_CLEARCOAT
    input.layers[1].N = surface.clearcoat_N;
    input.layers[1].R = reflect(-surface.V, surface.clearcoat_N);
    input.layers[1].NdotV = max(dot(surface.clearcoat_N, surface.V), 0.0001);
    input.layers[1].perceptual_roughness = material.clearcoat_perceptual_roughness;
    input.layers[1].roughness = lighting::perceptualRoughnessToRoughness(material.clearcoat_perceptual_roughness);
    input.clearcoat_strength = material.clearcoat;
#endif
    input.P = surface.world_position.xyz;
    input.V = surface.V;
    input.diffuse_color = diffuse;
    input.metallic = material.metallic;
    input.F0_dielectric = pbr_functions::calculate_F0_dielectric(material.reflectance);
    input.F0_metallic = material.base_color.rgb;
    input.F_ab = lighting::F_AB(material.perceptual_roughness, input.layers[0].NdotV);

    let depth = (view.view_from_world * surface.world_position).z;
    let cluster = clustering::view_fragment_cluster_index(surface.frag_coord.xy, depth, surface.is_orthographic);
    let ranges = clustering::unpack_clusterable_object_index_ranges(cluster);
    var extra = vec3(0.0);
    for (var i = ranges.first_point_light_index_offset; i < ranges.first_reflection_probe_index_offset; i++) {
        let id = clustering::get_clusterable_object_id(i);
        let light = &clustered_lights.data[id];
        let slowness = (*light).position_radius.w / DECAY_UNIT;
        if slowness <= 0.0 || slowness > 2.5 {
            continue;
        }
        let shadowed = (surface.flags & MESH_FLAGS_SHADOW_RECEIVER_BIT) != 0u
            && ((*light).flags & POINT_LIGHT_FLAGS_SHADOWS_ENABLED_BIT) != 0u;
        var counted: vec3<f32>;
        if i < ranges.first_spot_light_index_offset {
            counted = lighting::point_light(id, &input, true, false);
            if shadowed {
                counted *= shadows::fetch_point_shadow(id, surface.world_position, surface.world_normal, surface.frag_coord.xy);
            }
        } else {
            counted = lighting::spot_light(id, &input, true);
            if shadowed {
                let near = (*light).shadow_map_near_z;
                counted *= shadows::fetch_spot_shadow(id, surface.world_position, surface.world_normal, near, surface.frag_coord.xy);
            }
        }
        extra += counted * (pow(max(distance((*light).position_radius.xyz, input.P), 0.01), slowness) - 1.0);
    }
    return extra;
}

fn shade(surface: pbr_types::PbrInput) -> vec3<f32> {
    let material = surface.material;
    let color = material.base_color.rgb;
    let diffuse = pbr_functions::calculate_diffuse_color(color, material.metallic, material.specular_transmission, 0.0);
    // Bevy's ambient light is taken out again, for one that shows every surface in its own colour.
    let mirror = pbr_functions::calculate_F0(color, material.metallic, material.reflectance);
    let facing = max(dot(surface.N, surface.V), 0.0001);
    let roughness = material.perceptual_roughness;
    let counted = ambient::ambient_light(surface.world_position, surface.N, surface.V, facing, diffuse, mirror, roughness, surface.diffuse_occlusion);
    var even = diffuse + color * material.metallic;
#ifdef GLOSSY
    even += max(mirror - 0.04, vec3(0.0));
#endif
    var extra = even * lights.ambient_color.rgb * surface.diffuse_occlusion - counted;
#ifdef SLOW_FALLOFF
    extra += slow_falloff(surface, diffuse);
#endif
    return max(pbr_functions::apply_pbr_lighting(surface).rgb + extra * view.exposure, vec3(0.0));
}

@fragment
fn fragment(in: VertexOutput, @builtin(front_facing) is_front: bool) -> @location(0) vec4<f32> {
    var uvs = vec4(0.0);
#ifdef VERTEX_UVS_A
    uvs = in.uv.xyxy;
#endif
#ifdef VERTEX_UVS_B
    uvs = vec4(uvs.xy, in.uv_b);
#endif

    var color = finish.color;
#ifdef VERTEX_COLORS
    color *= in.color;
#endif
#ifdef VIDEO
    // Four looks across the pixel stand in for the smaller copies that a video does not have.
    let across = (dpdx(uvs.xy) * 0.375 + dpdy(uvs.xy) * 0.125) * step(1.2, length(fwidth(uvs.xy) * vec2<f32>(textureDimensions(map_0))) * 0.7);
    let down = (dpdy(uvs.xy) * 0.375 - dpdx(uvs.xy) * 0.125) * sign(length(across));
    color *= 0.25 * (textureSample(map_0, sampler_0, uvs.xy + across) + textureSample(map_0, sampler_0, uvs.xy - across)
        + textureSample(map_0, sampler_0, uvs.xy + down) + textureSample(map_0, sampler_0, uvs.xy - down));
#else ifdef COLOR_MAP
    // Leaning towards the larger copy keeps lettering crisp.
    color *= textureSampleBias(map_#{COLOR_MAP}, sampler_#{COLOR_MAP}, map_uv(#{COLOR_MAP}u, uvs), -0.5);
#endif

#ifdef OPACITY_MAP
    let opacity = textureSample(map_#{OPACITY_MAP}, sampler_#{OPACITY_MAP}, map_uv(#{OPACITY_MAP}u, uvs));
    color.a *= opacity.g * opacity.a;
#endif

    var surface = pbr_types::pbr_input_new();
    surface.flags = mesh[in.instance_index].flags;
    surface.frag_coord = in.position;
    surface.world_position = in.world_position;
    surface.is_orthographic = view.clip_from_view[3].w == 1.0;
    surface.V = pbr_functions::calculate_view(in.world_position, surface.is_orthographic);
#ifndef ON_TOP
    surface.material.flags = pbr_types::STANDARD_MATERIAL_FLAGS_FOG_ENABLED_BIT;
#endif
    var shown = color.rgb;

#ifndef UNLIT
    let side = select(-1.0, 1.0, is_front);
    var normal = surface.V;
#ifndef FACELESS
    normal = unit_or(cross(unit_or(dpdy(in.world_position.xyz), normal), unit_or(dpdx(in.world_position.xyz), normal)), normal);
    normal *= side * select(-1.0, 1.0, dot(normal, surface.V) >= 0.0);
#endif
#ifdef VERTEX_NORMALS
    normal = unit_or(in.world_normal, normal);
#endif
    surface.world_normal = normal * side;
    surface.N = surface.world_normal;
#ifdef NORMAL_MAP
    let normal_texel = textureSample(map_#{NORMAL_MAP}, sampler_#{NORMAL_MAP}, map_uv(#{NORMAL_MAP}u, uvs)).rgb;
    surface.N = bend(in, normal, side, map_uv(#{NORMAL_MAP}u, uvs), normal_texel, finish.normal_scale);
#endif

#ifdef BUMP_MAP
    // The slope between neighbouring texels, as the texel of a normal map.
    let bump_uv = map_uv(#{BUMP_MAP}u, uvs);
    let texel = 1.0 / vec2<f32>(textureDimensions(map_#{BUMP_MAP}));
    let heights = vec3(
        textureSample(map_#{BUMP_MAP}, sampler_#{BUMP_MAP}, bump_uv).g,
        textureSample(map_#{BUMP_MAP}, sampler_#{BUMP_MAP}, bump_uv + vec2(texel.x, 0.0)).g,
        textureSample(map_#{BUMP_MAP}, sampler_#{BUMP_MAP}, bump_uv - vec2(0.0, texel.y)).g,
    );
    surface.N = bend(in, normal, side, bump_uv, vec3(0.5 + heights.x - heights.yz, 1.0), 2.0);
#endif

    var specular = finish.specular;
    var albedo = color.rgb;
#ifdef GLOSSY
#ifdef GLOSS_MAP
    specular *= textureSample(map_#{GLOSS_MAP}, sampler_#{GLOSS_MAP}, map_uv(#{GLOSS_MAP}u, uvs));
#endif
    let mirror = specular.rgb;
    albedo *= 1.0 - max(mirror.r, max(mirror.g, mirror.b));
    surface.material.metallic = 0.0;
    surface.material.perceptual_roughness = 1.0 - specular.a;
#else
#ifdef SPECULAR_MAP
    specular.a *= textureSample(map_#{SPECULAR_MAP}, sampler_#{SPECULAR_MAP}, map_uv(#{SPECULAR_MAP}u, uvs)).a;
#endif
#ifdef SPECULAR_COLOR_MAP
    specular *= vec4(textureSample(map_#{SPECULAR_COLOR_MAP}, sampler_#{SPECULAR_COLOR_MAP}, map_uv(#{SPECULAR_COLOR_MAP}u, uvs)).rgb, 1.0);
#endif
    let fresnel = (finish.ior - 1.0) / (finish.ior + 1.0);
    let mirror = min(fresnel * fresnel * specular.rgb, vec3(1.0)) * specular.a;
    var metal = vec2(finish.metallic, finish.roughness);
#ifdef METALLIC_ROUGHNESS_MAP
    metal *= textureSample(map_#{METALLIC_ROUGHNESS_MAP}, sampler_#{METALLIC_ROUGHNESS_MAP}, map_uv(#{METALLIC_ROUGHNESS_MAP}u, uvs)).bg;
#endif
    surface.material.metallic = metal.x;
    surface.material.perceptual_roughness = metal.y;
#endif
    surface.material.reflectance = sqrt(mirror / 0.16);

#ifdef OCCLUSION_MAP
    let occlusion = textureSample(map_#{OCCLUSION_MAP}, sampler_#{OCCLUSION_MAP}, map_uv(#{OCCLUSION_MAP}u, uvs)).r;
    surface.specular_occlusion = mix(1.0, occlusion, finish.occlusion_strength);
    surface.diffuse_occlusion = vec3(surface.specular_occlusion);
#endif

    var emissive = finish.emissive;
#ifdef EMISSIVE_MAP
    emissive *= textureSample(map_#{EMISSIVE_MAP}, sampler_#{EMISSIVE_MAP}, map_uv(#{EMISSIVE_MAP}u, uvs)).rgb;
#endif
#ifdef REFLECTION_MAP
    let mirrored = (view.view_from_world * vec4(reflect(-surface.V, surface.N), 0.0)).xyz;
    let on_ball = unit_or(mirrored + vec3(0.0, 0.0, 1.0), vec3(1.0, 0.0, 0.0)).xy * vec2(0.5, -0.5) + 0.5;
    emissive += 0.5 * textureSample(map_#{REFLECTION_MAP}, sampler_#{REFLECTION_MAP}, on_ball).rgb;
#endif
    surface.material.emissive = vec4(emissive, 0.0);

#ifdef STANDARD_MATERIAL_CLEARCOAT
    surface.material.clearcoat = finish.clearcoat;
    surface.material.clearcoat_perceptual_roughness = finish.clearcoat_roughness;
    surface.clearcoat_N = surface.world_normal;
#ifdef COAT_MAP
    surface.material.clearcoat *= textureSample(map_#{COAT_MAP}, sampler_#{COAT_MAP}, map_uv(#{COAT_MAP}u, uvs)).r;
#endif
#ifdef COAT_ROUGHNESS_MAP
    surface.material.clearcoat_perceptual_roughness *= textureSample(map_#{COAT_ROUGHNESS_MAP}, sampler_#{COAT_ROUGHNESS_MAP}, map_uv(#{COAT_ROUGHNESS_MAP}u, uvs)).g;
#endif
#ifdef COAT_NORMAL_MAP
    let coat_texel = textureSample(map_#{COAT_NORMAL_MAP}, sampler_#{COAT_NORMAL_MAP}, map_uv(#{COAT_NORMAL_MAP}u, uvs)).rgb;
    surface.clearcoat_N = bend(in, normal, side, map_uv(#{COAT_NORMAL_MAP}u, uvs), coat_texel, finish.clearcoat_normal_scale);
#endif
#endif

#ifdef STANDARD_MATERIAL_SPECULAR_TRANSMISSION
    var transmission = finish.transmission;
    var thickness = finish.thickness * length(mesh_functions::get_world_from_local(in.instance_index)[0].xyz);
#ifdef TRANSMISSION_MAP
    transmission *= textureSample(map_#{TRANSMISSION_MAP}, sampler_#{TRANSMISSION_MAP}, map_uv(#{TRANSMISSION_MAP}u, uvs)).r;
#endif
#ifdef THICKNESS_MAP
    thickness *= textureSample(map_#{THICKNESS_MAP}, sampler_#{THICKNESS_MAP}, map_uv(#{THICKNESS_MAP}u, uvs)).g;
#endif
    let tint = pow(max(finish.attenuation, vec3(1e-5)), vec3(thickness / finish.attenuation_distance));
    albedo *= mix(vec3(1.0), tint, transmission * (1.0 - surface.material.metallic));
    surface.material.specular_transmission = transmission;
    surface.material.thickness = thickness;
    surface.material.ior = max(finish.ior, 1.0);
#endif

    surface.material.base_color = vec4(albedo, 1.0);
#ifdef VERTEX_NORMALS
    shown = shade(surface);
#else ifndef FACELESS
    shown = shade(surface);
#else
    shown += emissive;
#endif
#endif // UNLIT

    var alpha = 1.0;
#ifdef BLENDED
    alpha = color.a;
#endif
#ifdef FADED
    alpha *= opacity_of(mesh[in.instance_index].tag);
#endif
#ifdef MASKED
    if color.a < finish.cutoff {
        discard;
    }
#endif
    return pbr_functions::main_pass_post_lighting_processing(surface, vec4(shown, alpha));
}
