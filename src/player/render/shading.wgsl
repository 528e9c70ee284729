// The light that Bevy's lights and the environment give a surface.
#define_import_path oxplay::shading

#import bevy_pbr::{
    ambient,
    clustered_forward as clustering,
    forward_io::VertexOutput,
    lighting,
    mesh_bindings::mesh,
    mesh_types::MESH_FLAGS_SHADOW_RECEIVER_BIT,
    mesh_view_bindings::{clustered_lights, lights, view},
    mesh_view_types::{DIRECTIONAL_LIGHT_FLAGS_SHADOWS_ENABLED_BIT, POINT_LIGHT_FLAGS_SHADOWS_ENABLED_BIT},
    pbr_functions,
    pbr_types,
    shadows,
}
#import oxplay::material::uniforms

// `lights.rs` passes how far a light's falloff is below the square as its radius, in this unit.
const DECAY_UNIT: f32 = 1e-9;

// Where a pixel is and how it is seen, with no normal or material yet.
fn surface_at(in: VertexOutput) -> pbr_types::PbrInput {
    var surface = pbr_types::pbr_input_new();
    surface.flags = mesh[in.instance_index].flags;
    surface.frag_coord = in.position;
    surface.world_position = in.world_position;
    surface.is_orthographic = view.clip_from_view[3].w == 1.0;
    surface.V = pbr_functions::calculate_view(in.world_position, surface.is_orthographic);
    return surface;
}

fn lighting_input(surface: pbr_types::PbrInput, diffuse: vec3<f32>) -> lighting::LightingInput {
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
    return input;
}

#ifdef ONLY_DIRECTIONAL_LIGHTS
// What Bevy's lighting comes to, but for its ambient light, where all lights are directional.
fn directional_lighting(surface: pbr_types::PbrInput, diffuse: vec3<f32>) -> vec3<f32> {
    var input = lighting_input(surface, diffuse);
    let depth = (view.view_from_world * surface.world_position).z;
    var light = vec3(0.0);
    for (var i = 0u; i < lights.n_directional_lights; i++) {
        var direct = lighting::directional_light(i, &input, true);
#ifdef DIRECTIONAL_SHADOWS
        if (surface.flags & MESH_FLAGS_SHADOW_RECEIVER_BIT) != 0u && (lights.directional_lights[i].flags & DIRECTIONAL_LIGHT_FLAGS_SHADOWS_ENABLED_BIT) != 0u {
            direct *= shadows::fetch_directional_shadow(i, surface.world_position, surface.world_normal, depth, surface.frag_coord.xy);
        }
#endif
        light += direct;
    }
#ifdef ENVIRONMENT_MAP
    let cluster = clustering::view_fragment_cluster_index(surface.frag_coord.xy, depth, surface.is_orthographic);
    var ranges = clustering::unpack_clusterable_object_index_ranges(cluster);
    let around = bevy_pbr::environment_map::environment_map_light(&input, &ranges, false);
    light += around.diffuse * surface.diffuse_occlusion + around.specular * surface.specular_occlusion;
#endif
    return light;
}
#endif

// What the lights whose falloff is gentler than the square give beyond what Bevy has already counted for them.
fn slow_falloff(surface: pbr_types::PbrInput, diffuse: vec3<f32>) -> vec3<f32> {
    var input = lighting_input(surface, diffuse);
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
    let f0 = pbr_functions::calculate_F0(color, material.metallic, material.reflectance);
    // This ambient light takes the place of Bevy's, since it shows every surface in its own colour.
    var even = diffuse + color * material.metallic;
#ifdef SPECULAR_GLOSSINESS
    even += max(f0 - 0.04, vec3(0.0));
#endif
    var light = even * lights.ambient_color.rgb * surface.diffuse_occlusion;
#ifdef ONLY_DIRECTIONAL_LIGHTS
    return max((light + directional_lighting(surface, diffuse)) * view.exposure + material.emissive.rgb, vec3(0.0));
#else
    let facing = max(dot(surface.N, surface.V), 0.0001);
    light -= ambient::ambient_light(surface.world_position, surface.N, surface.V, facing, diffuse, f0, material.perceptual_roughness, surface.diffuse_occlusion);
#ifdef SLOW_FALLOFF
    light += slow_falloff(surface, diffuse);
#endif
    return max(pbr_functions::apply_pbr_lighting(surface).rgb + light * view.exposure, vec3(0.0));
#endif
}

// The fog's colour, and how much of a surface it leaves, which shows in what Bevy's fog makes of black and of white.
fn fog_at(position: vec3<f32>, pixel: vec2<f32>) -> vec4<f32> {
#ifdef DISTANCE_FOG
    let fog = bevy_pbr::mesh_view_bindings::fog;
    let of_black = pbr_functions::apply_fog(fog, vec4(0.0), position, view.world_position, pixel);
    let of_white = pbr_functions::apply_fog(fog, vec4(1.0), position, view.world_position, pixel);
    return vec4(fog.base_color.rgb, max(of_white.r - of_black.r, f32(uniforms.ignores_fog)));
#else
    return vec4(1.0);
#endif
}
