// The light of a mesh's own list of lights.
#define_import_path oxplay::per_mesh_lights

#import bevy_pbr::{clustered_forward as clustering, mesh_view_bindings::{clustered_lights, lights, view}, pbr_types::PbrInput, shadows}
#import oxplay::{brdf as scattering, brdf::Brdf, material::{LINEAR_FALLOFF, Light, uniforms, has, normalize_or}}

// As `per_mesh_lights.rs` numbers them.
const DIRECTIONAL: u32 = 0u;
const SPOT: u32 = 2u;
const HEMISPHERE: u32 = 3u;

// A per-mesh light uses the shadow map of the Bevy light that stands where it does. 1 is fully lit.
fn shadow_factor(source: Light, surface: PbrInput) -> f32 {
    let position = surface.world_position;
    let depth = (view.view_from_world * position).z;
    if source.kind == DIRECTIONAL {
        for (var i = 0u; i < lights.n_directional_lights; i++) {
            if dot(lights.directional_lights[i].direction_to_light, source.direction) < -0.9999 && (lights.directional_lights[i].flags & 1u) != 0u {
                return shadows::fetch_directional_shadow(i, position, surface.world_normal, depth, surface.frag_coord.xy);
            }
        }
        return 1.0;
    }
    let ranges = clustering::unpack_clusterable_object_index_ranges(clustering::view_fragment_cluster_index(surface.frag_coord.xy, depth, surface.is_orthographic));
    for (var i = ranges.first_point_light_index_offset; i < ranges.first_reflection_probe_index_offset; i++) {
        let id = clustering::get_clusterable_object_id(i);
        let light = &clustered_lights.data[id];
        if distance((*light).position_radius.xyz, source.position) <= 1e-3 * distance(source.position, position.xyz) && ((*light).flags & 1u) != 0u {
            if i < ranges.first_spot_light_index_offset {
                return shadows::fetch_point_shadow(id, position, surface.world_normal, surface.frag_coord.xy);
            }
            return shadows::fetch_spot_shadow(id, position, surface.world_normal, (*light).shadow_map_near_z, surface.frag_coord.xy);
        }
    }
    return 1.0;
}

// The direction to a light, and the share of its light that arrives.
fn incoming_light(source: Light, surface: PbrInput) -> vec4<f32> {
    var light = vec4(-source.direction, uniforms.direct_intensity);
    if source.kind != DIRECTIONAL && source.kind != HEMISPHERE {
        let offset = source.position - surface.world_position.xyz;
        let direction = normalize_or(offset, surface.N);
        var share = select(1.0 / max(dot(offset, offset), 1e-7), max(1.0 - length(offset) / source.range, 0.0), has(LINEAR_FALLOFF));
        if source.kind == SPOT {
            let on_axis = max(dot(source.direction, -direction), 1e-6);
            // The physical cone has no edge: it is down to a hundredth where the other ends.
            let soft = pow(0.01, (1.0 - on_axis) / max(1.0 - source.cos_outer, 1e-6));
            share *= select(soft, step(source.cos_outer, on_axis) * pow(on_axis, source.exponent), has(LINEAR_FALLOFF));
        }
        light = vec4(direction, light.w * share);
    }
#ifdef PER_MESH_SHADOWS
    if source.shadow < 1.0 {
        light.w *= mix(source.shadow, 1.0, shadow_factor(source, surface));
    }
#endif
    return light;
}

// What falls on a matte surface at this cosine to the light.
fn diffuse_term(source: Light, cosine: f32) -> vec3<f32> {
    return select(source.color * max(cosine, 0.0), mix(source.ground, source.color, cosine * 0.5 + 0.5), source.kind == HEMISPHERE);
}

struct BlinnPhongLight {
    diffuse: vec3<f32>,
    specular: vec3<f32>,
}

fn blinn_phong(surface: PbrInput, shininess: f32) -> BlinnPhongLight {
    var lit = BlinnPhongLight(vec3(0.0), vec3(0.0));
    for (var i = 0u; i < uniforms.light_count; i++) {
        let source = uniforms.lights[i];
        let light = incoming_light(source, surface);
        lit.diffuse += diffuse_term(source, dot(surface.N, light.xyz)) * light.w;
        lit.specular += source.specular * pow(max(dot(surface.N, normalize_or(surface.V + light.xyz, surface.V)), 1e-9), max(shininess, 1.0)) * light.w;
    }
    return lit;
}

fn metallic_roughness(surface: PbrInput, brdf: Brdf) -> vec3<f32> {
    var sum = vec3(0.0);
    for (var i = 0u; i < uniforms.light_count; i++) {
        let source = uniforms.lights[i];
        let light = incoming_light(source, surface);
        if source.kind == HEMISPHERE {
            let cosine = dot(surface.N, light.xyz);
            let matte = brdf.diffuse * diffuse_term(source, cosine) + brdf.diffuse_transmission * diffuse_term(source, -cosine);
            let glossy = source.color * scattering::glossy_response(brdf, light.xyz, saturate(cosine * 0.5 + 0.5));
            sum += (matte * scattering::through_layers(brdf) + glossy) * light.w;
        } else {
            sum += source.color * scattering::response_to(brdf, light.xyz) * light.w;
        }
    }
    return sum;
}
