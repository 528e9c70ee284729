// A plane that is invisible but for the shadows on it: black, as opaque as the share of direct light that is blocked.
#import bevy_pbr::{
    clustered_forward as clustering,
    forward_io::{Vertex, VertexOutput},
    lighting,
    mesh_functions,
    mesh_view_bindings::{clustered_lights, lights, view},
    mesh_view_types::{
        DIRECTIONAL_LIGHT_FLAGS_SHADOWS_ENABLED_BIT,
        POINT_LIGHT_FLAGS_SHADOWS_ENABLED_BIT,
        POINT_LIGHT_FLAGS_SPOT_LIGHT_Y_NEGATIVE,
    },
    shadows,
}
#import oxplay::factors

@vertex
fn vertex(in: Vertex) -> VertexOutput {
    var out: VertexOutput;
    out.world_position = mesh_functions::get_world_from_local(in.instance_index) * vec4(in.position, 1.0);
    out.world_normal = mesh_functions::mesh_normal_local_to_world(in.normal, in.instance_index);
    out.position = view.clip_from_world * out.world_position;
    return out;
}

fn brightness(color: vec3<f32>) -> f32 {
    return max(color.r, max(color.g, color.b));
}

@fragment
fn fragment(in: VertexOutput) -> @location(0) vec4<f32> {
    let normal = normalize(in.world_normal);
    let depth = (view.view_from_world * in.world_position).z;
    // The light that is blocked, and all light. The start keeps a light that is barely there from casting shadows.
    var sum = vec2(0.0, 1e-4);
    for (var i = 0u; i < lights.n_directional_lights; i++) {
        let light = &lights.directional_lights[i];
        var lit = 1.0;
        if ((*light).flags & DIRECTIONAL_LIGHT_FLAGS_SHADOWS_ENABLED_BIT) != 0u {
            lit = shadows::fetch_directional_shadow(i, in.world_position, normal, depth, in.position.xy);
        }
        sum += vec2(1.0 - lit, 1.0) * brightness((*light).color.rgb) * saturate(dot(normal, (*light).direction_to_light));
    }
    let cluster = clustering::view_fragment_cluster_index(in.position.xy, depth, view.clip_from_view[3].w == 1.0);
    let ranges = clustering::unpack_clusterable_object_index_ranges(cluster);
    for (var i = ranges.first_point_light_index_offset; i < ranges.first_reflection_probe_index_offset; i++) {
        let id = clustering::get_clusterable_object_id(i);
        let light = &clustered_lights.data[id];
        let to_light = (*light).position_radius.xyz - in.world_position.xyz;
        var strength = brightness((*light).color_inverse_square_range.rgb) * saturate(dot(normal, normalize(to_light)))
            * lighting::getDistanceAttenuation(dot(to_light, to_light), (*light).color_inverse_square_range.w);
        let casts = ((*light).flags & POINT_LIGHT_FLAGS_SHADOWS_ENABLED_BIT) != 0u;
        var lit = 1.0;
        if i >= ranges.first_spot_light_index_offset {
            let cone = (*light).light_custom_data;
            let down = ((*light).flags & POINT_LIGHT_FLAGS_SPOT_LIGHT_Y_NEGATIVE) != 0u;
            let axis = vec3(cone.x, sqrt(saturate(1.0 - dot(cone.xy, cone.xy))) * select(1.0, -1.0, down), cone.y);
            strength *= saturate(dot(-axis, normalize(to_light)) * cone.z + cone.w);
            if casts {
                lit = shadows::fetch_spot_shadow(id, in.world_position, normal, (*light).shadow_map_near_z, in.position.xy);
            }
        } else if casts {
            lit = shadows::fetch_point_shadow(id, in.world_position, normal, in.position.xy);
        }
        sum += vec2(1.0 - lit, 1.0) * strength;
    }
    return vec4(0.0, 0.0, 0.0, factors::color().a * sum.x / sum.y);
}
