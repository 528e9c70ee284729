// A panorama, or one colour above the horizon (`color`) and another below (`emissive`), on a triangle that fills the view.
#import bevy_pbr::mesh_view_bindings::view
#import oxplay::factors
#import oxplay::{material::{uniforms, output_linear}, textures}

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
    let direction = normalize((view.world_from_view * vec4(far.xyz / far.w - near.xyz / near.w, 0.0)).xyz);
#ifdef REFLECTION_TEXTURE
    return output_linear(vec4(textures::sample_environment(0u, direction, direction, in.position.xy, uniforms.reflection_blur), 1.0));
#else
    return output_linear(vec4(mix(factors::emissive(), factors::color().rgb, saturate(direction.y / max(fwidth(direction.y), 1e-6) + 0.5)), 1.0));
#endif
}
