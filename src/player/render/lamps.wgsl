// The light of a material's own lamps.
#define_import_path oxplay::lamps

#import bevy_pbr::{clustered_forward as clustering, mesh_view_bindings::{clustered_lights, lights, view}, pbr_types::PbrInput, shadows}
#import oxplay::finish::{LINEAR_FALLOFF, Lamp, finish, has, unit_or}

// As `lamps.rs` numbers them.
const SUN: u32 = 0u;
const SPOT: u32 = 2u;
const HEMISPHERE: u32 = 3u;

// A lamp's shadows are those of the one of Bevy's lights that stands where it does.
fn unshadowed(lamp: Lamp, surface: PbrInput) -> f32 {
    let place = surface.world_position;
    let depth = (view.view_from_world * place).z;
    if lamp.kind == SUN {
        for (var i = 0u; i < lights.n_directional_lights; i++) {
            if dot(lights.directional_lights[i].direction_to_light, lamp.ahead) < -0.9999 && (lights.directional_lights[i].flags & 1u) != 0u {
                return shadows::fetch_directional_shadow(i, place, surface.world_normal, depth, surface.frag_coord.xy);
            }
        }
        return 1.0;
    }
    let ranges = clustering::unpack_clusterable_object_index_ranges(clustering::view_fragment_cluster_index(surface.frag_coord.xy, depth, surface.is_orthographic));
    for (var i = ranges.first_point_light_index_offset; i < ranges.first_reflection_probe_index_offset; i++) {
        let id = clustering::get_clusterable_object_id(i);
        let light = &clustered_lights.data[id];
        if distance((*light).position_radius.xyz, lamp.position) <= 1e-3 * distance(lamp.position, place.xyz) && ((*light).flags & 1u) != 0u {
            if i < ranges.first_spot_light_index_offset {
                return shadows::fetch_point_shadow(id, place, surface.world_normal, surface.frag_coord.xy);
            }
            return shadows::fetch_spot_shadow(id, place, surface.world_normal, (*light).shadow_map_near_z, surface.frag_coord.xy);
        }
    }
    return 1.0;
}

// The way to a lamp, and the share of its light that arrives.
fn arriving(lamp: Lamp, surface: PbrInput) -> vec4<f32> {
    var light = vec4(-lamp.ahead, finish.direct);
    if lamp.kind != SUN && lamp.kind != HEMISPHERE {
        let offset = lamp.position - surface.world_position.xyz;
        let way = unit_or(offset, surface.N);
        var share = select(1.0 / max(dot(offset, offset), 1e-7), max(1.0 - length(offset) / lamp.range, 0.0), has(LINEAR_FALLOFF));
        if lamp.kind == SPOT {
            let on_axis = max(dot(lamp.ahead, -way), 1e-6);
            // The physical cone has no edge: it is down to a hundredth where the other ends.
            let soft = pow(0.01, (1.0 - on_axis) / max(1.0 - lamp.edge, 1e-6));
            share *= select(soft, step(lamp.edge, on_axis) * pow(on_axis, lamp.exponent), has(LINEAR_FALLOFF));
        }
        light = vec4(way, light.w * share);
    }
#ifdef SHADOWED
    if lamp.shadow < 1.0 {
        light.w *= mix(lamp.shadow, 1.0, unshadowed(lamp, surface));
    }
#endif
    return light;
}

// What falls on a matte surface at this cosine to the lamp.
fn matte(lamp: Lamp, cosine: f32) -> vec3<f32> {
    return select(lamp.color * max(cosine, 0.0), mix(lamp.ground, lamp.color, cosine * 0.5 + 0.5), lamp.kind == HEMISPHERE);
}

struct Lit {
    diffuse: vec3<f32>,
    specular: vec3<f32>,
}

fn classic(surface: PbrInput, shininess: f32) -> Lit {
    var lit = Lit(vec3(0.0), vec3(0.0));
    for (var i = 0u; i < finish.lamp_count; i++) {
        let lamp = finish.lamps[i];
        let light = arriving(lamp, surface);
        lit.diffuse += matte(lamp, dot(surface.N, light.xyz)) * light.w;
        lit.specular += lamp.specular * pow(max(dot(surface.N, unit_or(surface.V + light.xyz, surface.V)), 1e-9), max(shininess, 1.0)) * light.w;
    }
    return lit;
}

// Lambert's term and GGX. `mirror` is the reflectance face-on.
fn physical(surface: PbrInput, mirror: vec3<f32>) -> vec3<f32> {
    let albedo = surface.material.base_color.rgb * (1.0 - surface.material.metallic) * (1.0 - surface.material.specular_transmission);
    let to_viewer = max(dot(surface.N, surface.V), 1e-4);
    var sum = vec3(0.0);
    for (var i = 0u; i < finish.lamp_count; i++) {
        let lamp = finish.lamps[i];
        let light = arriving(lamp, surface);
        let is_wide = lamp.kind == HEMISPHERE;
        let cosine = dot(surface.N, light.xyz);
        let to_lamp = max(select(cosine, cosine * 0.5 + 0.5, is_wide), 0.0);
        let halfway = unit_or(surface.V + light.xyz, surface.V);
        let slope = max(pow(surface.material.perceptual_roughness, 2.0), 0.002);
        let width = slope * slope;
        let facets = width / (3.1415927 * pow(pow(max(dot(surface.N, halfway), 1e-6), 2.0) * (width - 1.0) + 1.0, 2.0));
        let seen = 0.5 / (to_lamp * sqrt(to_viewer * to_viewer * (1.0 - width) + width) + to_viewer * sqrt(to_lamp * to_lamp * (1.0 - width) + width));
        let reflected = mix(mirror, vec3(saturate(mirror.g * 50.0)), pow(1.0001 - saturate(dot(surface.V, halfway)), 5.0));
        sum += (albedo * matte(lamp, cosine) * select(1.0 / 3.1415927, 1.0, is_wide) + lamp.color * reflected * facets * seen * to_lamp) * light.w;
    }
    return sum;
}
