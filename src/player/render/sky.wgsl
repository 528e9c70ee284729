// A panorama, or one colour above the horizon (`color`) and another below (`emissive`), on a triangle that fills the view.
#import bevy_pbr::mesh_view_bindings::view
#import oxplay::{finish::{finish, put_light}, maps}

struct Sky {
    @builtin(position) position: vec4<f32>,
    @location(0) clip: vec2<f32>,
}

@vertex
fn vertex(@location(0) corner: vec3<f32>) -> Sky {
    return Sky(vec4(corner.xy, 0.0, 1.0), corner.xy);
}

@fragment
fn fragment(in: Sky) -> @location(0) vec4<f32> {
    let near = view.view_from_clip * vec4(in.clip, 1.0, 1.0);
    let far = view.view_from_clip * vec4(in.clip, 0.5, 1.0);
    let way = normalize((view.world_from_view * vec4(far.xyz / far.w - near.xyz / near.w, 0.0)).xyz);
#ifdef REFLECTION_MAP
    return put_light(vec4(maps::surroundings(0u, way, way, in.position.xy, finish.roughness), 1.0));
#else
    return put_light(vec4(mix(finish.emissive, finish.color.rgb, saturate(way.y / max(fwidth(way.y), 1e-6) + 0.5)), 1.0));
#endif
}
