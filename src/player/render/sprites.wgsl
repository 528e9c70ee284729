// Particles, which face the viewer, and with ON_TOP lens flares. `sprites.rs` lays out the corners.

#import bevy_pbr::{mesh_functions, mesh_view_bindings::view}
#import oxplay::factors
#import oxplay::{material::{output_srgb, to_srgb}, textures}

struct Sprite {
    @builtin(position) position: vec4<f32>,
    @location(0) uv: vec2<f32>,
    @location(1) color: vec4<f32>,
}

// `shape` is the size, and then a particle's angle, or a flare's position and border.
@vertex
fn vertex(
    @builtin(instance_index) instance: u32,
    @location(0) center: vec3<f32>,
    @location(1) shape: vec3<f32>,
    @location(2) uv: vec2<f32>,
    @location(5) color: vec4<f32>,
) -> Sprite {
    let view_from_local = view.view_from_world * mesh_functions::get_world_from_local(instance);
    let seen = view_from_local * vec4(center, 1.0);
    let corner = vec2(uv.x - 0.5, 0.5 - uv.y) * shape.x;
#ifdef ON_TOP
    let clip = view.clip_from_view * seen;
    let source = clip.xy / max(clip.w, 1e-9);
    let to_edge = (1.0 - abs(source)) * view.viewport.zw / 2.0;
    let strength = saturate(min(to_edge.x, to_edge.y) / max(shape.z, 1e-3)) * f32(clip.w > 0.0);
    let position = source * shape.y + corner * vec2(1.0, view.viewport.z / view.viewport.w);
    return Sprite(vec4(position * sign(strength), 0.5, 1.0), uv, color * strength);
#else
    let turned = vec2(corner.x * cos(shape.y) - corner.y * sin(shape.y), corner.x * sin(shape.y) + corner.y * cos(shape.y));
    return Sprite(view.clip_from_view * (seen + vec4(turned * length(view_from_local[0].xyz), 0.0, 0.0)), uv, color);
#endif
}

@fragment
fn fragment(in: Sprite) -> @location(0) vec4<f32> {
#ifdef COLOR_TEXTURE
    let base_texel = textures::texel(0u, in.uv.xyxy);
    let image = vec4(to_srgb(base_texel.rgb), base_texel.a);
#else
    let image = vec4(saturate(1.0 - 2.0 * distance(in.uv, vec2(0.5))));
#endif
    var color = saturate(mix(vec4(1.0), image, factors::color()) * in.color);
#ifdef MULTIPLIED
    color = vec4(mix(vec3(1.0), color.rgb, color.a), 1.0);
#endif
    return output_srgb(color);
}
