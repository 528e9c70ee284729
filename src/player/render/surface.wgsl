// Ordinary surfaces. Each `…_MAP` is defined as the number of the map that serves that purpose.

#import bevy_pbr::{forward_io::VertexOutput, mesh_bindings::mesh, mesh_functions, pbr_functions}
#import oxplay::{
    finish::{LIGHT_MAP_MULTIPLIES, finish, has, map_uv, opacity_of, put_light},
    lamps,
    maps,
    maps::texel,
    shading::{fog_at, shade, surface_at},
}

@fragment
fn fragment(in: VertexOutput, @builtin(front_facing) is_front: bool) -> @location(0) vec4<f32> {
    let uvs = maps::uvs_of(in);
    var color = finish.color;
#ifdef VERTEX_COLORS
    color *= in.color;
#endif
#ifdef VIDEO
    // Four looks across the pixel stand in for the smaller copies that a video does not have.
    let across = (dpdx(uvs.xy) * 0.375 + dpdy(uvs.xy) * 0.125) * step(1.2, length(fwidth(uvs.xy) * maps::size_of(0u)) * 0.7);
    let down = (dpdy(uvs.xy) * 0.375 - dpdx(uvs.xy) * 0.125) * sign(length(across));
    color *= 0.25 * (texel(0u, uvs + across.xyxy) + texel(0u, uvs - across.xyxy) + texel(0u, uvs + down.xyxy) + texel(0u, uvs - down.xyxy));
#else ifdef COLOR_MAP
    color *= texel(#{COLOR_MAP}u, uvs) * vec4(vec3(maps::level(#{COLOR_MAP}u)), 1.0);
#endif
#ifdef OPACITY_MAP
    color.a *= maps::opacity(#{OPACITY_MAP}u, texel(#{OPACITY_MAP}u, uvs));
#endif

    var surface = surface_at(in);
    var shown = color.rgb;

#ifndef UNLIT
    let side = select(-1.0, 1.0, is_front);
    let normal = maps::front_normal(in, surface.V, side);
    surface.world_normal = normal * side;
    surface.N = surface.world_normal;
#ifdef NORMAL_MAP
    let normal_texel = texel(#{NORMAL_MAP}u, uvs).rgb;
    surface.N = maps::bend(in, normal, map_uv(#{NORMAL_MAP}u, uvs), normal_texel, finish.normal_scale) * side;
#endif

#ifdef BUMP_MAP
    // The slope between neighbouring texels, as the texel of a normal map.
    let stride = 1.0 / maps::size_of(#{BUMP_MAP}u).xyxy;
    let beside = vec2(texel(#{BUMP_MAP}u, uvs + stride * vec4(1.0, 0.0, 1.0, 0.0)).g, texel(#{BUMP_MAP}u, uvs - stride * vec4(0.0, 1.0, 0.0, 1.0)).g);
    surface.N = maps::bend(in, normal, map_uv(#{BUMP_MAP}u, uvs), vec3(0.5 + texel(#{BUMP_MAP}u, uvs).g - beside, 1.0), 2.0) * side;
#endif

    var specular = finish.specular;
    var albedo = color.rgb;
#ifdef GLOSSY
#ifdef GLOSS_MAP
    specular *= texel(#{GLOSS_MAP}u, uvs);
#endif
    let mirror = specular.rgb;
    albedo *= 1.0 - max(mirror.r, max(mirror.g, mirror.b));
    surface.material.metallic = 0.0;
    surface.material.perceptual_roughness = 1.0 - specular.a;
#else
#ifdef SPECULAR_MAP
    specular.a *= texel(#{SPECULAR_MAP}u, uvs).a;
#endif
#ifdef SPECULAR_COLOR_MAP
    specular *= vec4(texel(#{SPECULAR_COLOR_MAP}u, uvs).rgb, 1.0);
#endif
    let fresnel = (finish.ior - 1.0) / (finish.ior + 1.0);
    let mirror = min(fresnel * fresnel * specular.rgb, vec3(1.0)) * specular.a;
    var metal = vec2(finish.metallic, finish.roughness);
#ifdef METALLIC_ROUGHNESS_MAP
    let packed = texel(#{METALLIC_ROUGHNESS_MAP}u, uvs);
    metal *= vec2(maps::channel(packed, finish.channels.x), maps::channel(packed, finish.channels.y));
#endif
    surface.material.metallic = metal.x;
    surface.material.perceptual_roughness = metal.y;
#endif
    surface.material.reflectance = sqrt(mirror / 0.16);

#ifdef OCCLUSION_MAP
    let occlusion = texel(#{OCCLUSION_MAP}u, uvs).r;
    surface.specular_occlusion = mix(1.0, occlusion, finish.occlusion_strength);
    surface.diffuse_occlusion = vec3(surface.specular_occlusion);
#endif

    var emissive = finish.emissive;
#ifdef EMISSIVE_MAP
    emissive *= texel(#{EMISSIVE_MAP}u, uvs).rgb * maps::level(#{EMISSIVE_MAP}u);
#endif
#ifdef REFLECTION_MAP
    var reflection = maps::surroundings(#{REFLECTION_MAP}u, reflect(-surface.V, surface.N), -surface.V, in.position.xy, 0.0) * maps::level(#{REFLECTION_MAP}u);
#ifdef LAMPLIT
    reflection *= mix(mirror, albedo, surface.material.metallic);
#endif
    emissive += reflection;
#endif
#ifdef LAMPLIT
    emissive += finish.ambient * albedo;
    surface.diffuse_occlusion *= finish.surroundings;
    surface.specular_occlusion *= finish.surroundings;
#endif
    surface.material.emissive = vec4(emissive, 0.0);

#ifdef STANDARD_MATERIAL_CLEARCOAT
    surface.material.clearcoat = finish.clearcoat;
    surface.material.clearcoat_perceptual_roughness = finish.clearcoat_roughness;
    surface.clearcoat_N = surface.world_normal;
#ifdef COAT_MAP
    surface.material.clearcoat *= texel(#{COAT_MAP}u, uvs).r;
#endif
#ifdef COAT_ROUGHNESS_MAP
    surface.material.clearcoat_perceptual_roughness *= texel(#{COAT_ROUGHNESS_MAP}u, uvs).g;
#endif
#ifdef COAT_NORMAL_MAP
    let coat_texel = texel(#{COAT_NORMAL_MAP}u, uvs).rgb;
    surface.clearcoat_N = maps::bend(in, normal, map_uv(#{COAT_NORMAL_MAP}u, uvs), coat_texel, finish.clearcoat_normal_scale) * side;
#endif
#endif

#ifdef STANDARD_MATERIAL_SPECULAR_TRANSMISSION
    var transmission = finish.transmission;
    var thickness = finish.thickness * length(mesh_functions::get_world_from_local(in.instance_index)[0].xyz);
#ifdef TRANSMISSION_MAP
    transmission *= texel(#{TRANSMISSION_MAP}u, uvs).r;
#endif
#ifdef THICKNESS_MAP
    thickness *= texel(#{THICKNESS_MAP}u, uvs).g;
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
#ifdef LAMPLIT
    shown += lamps::physical(surface, mix(mirror, albedo, surface.material.metallic));
#endif
#ifdef LIGHT_MAP
    let baked = texel(#{LIGHT_MAP}u, uvs).rgb * maps::level(#{LIGHT_MAP}u);
    shown = select(shown + baked, shown * baked, has(LIGHT_MAP_MULTIPLIES));
#endif
#endif // UNLIT

#ifndef ON_TOP
    var fog = fog_at(in.world_position.xyz, in.position.xy);
#ifdef LAMPLIT
    // There the fog's strength is meant for sRGB.
    fog.a = pow(max(fog.a, 1e-9), 2.2);
#endif
    shown = mix(fog.rgb, shown, fog.a);
#endif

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
    return put_light(pbr_functions::main_pass_post_lighting_processing(surface, vec4(shown, alpha)));
}
