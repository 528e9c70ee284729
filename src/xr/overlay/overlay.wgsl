// What the headset draws besides the scene. It takes no light, fog or exposure from the scene.

#import bevy_pbr::{forward_io::VertexOutput, mesh_bindings::mesh, mesh_functions::get_world_from_local, mesh_view_bindings::view}
#import oxplay::material::{output_linear, to_linear}

// In the order of `Pattern`.
const SHADED: u32 = 1u;
const TEXT: u32 = 2u;
const ROUNDED: u32 = 3u;
const CARD: u32 = 4u;
const FADING: u32 = 5u;
const RING: u32 = 6u;
const VIGNETTE: u32 = 7u;

@group(#{MATERIAL_BIND_GROUP}) @binding(0) var<uniform> pattern: u32;
@group(#{MATERIAL_BIND_GROUP}) @binding(1) var text_texture: texture_2d<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(2) var text_sampler: sampler;

// How much of a pixel lies where a signed distance is negative.
fn inside(distance: f32, pixel_size: f32) -> f32 {
    return saturate(0.5 - distance / max(pixel_size, 1e-9));
}

// `size` is the rectangle's, with its shorter side as 1.
fn rounded_rectangle(uv: vec2<f32>, size: vec2<f32>, radius: f32, uv_per_pixel: vec2<f32>) -> f32 {
    let from_corner = abs(uv - 0.5) * size - size * 0.5 + radius;
    return inside(length(max(from_corner, vec2(0.0))) - radius, length(uv_per_pixel * size) * 0.7);
}

// Light from above and from the eye, with a highlight.
fn shaded(color: vec3<f32>, normal: vec3<f32>, to_eye: vec3<f32>) -> vec3<f32> {
    let to_light = normalize(to_eye + vec3(0.0, 1.2, 0.0));
    let diffuse = 0.12 + 0.2 * saturate(dot(normal, to_eye)) + 0.68 * saturate(dot(normal, to_light));
    let highlight = pow(saturate(dot(normal, normalize(to_light + to_eye))), 40.0);
    return color * diffuse + 0.12 * highlight;
}

@fragment
fn fragment(in: VertexOutput) -> @location(0) vec4<f32> {
    let tint = unpack4x8unorm(mesh[in.instance_index].tag);
    var color = vec4(to_linear(tint.rgb), tint.a);

    let world_from_local = get_world_from_local(in.instance_index);
    let sides = vec2(length(world_from_local[0].xyz), length(world_from_local[1].xyz));
    let size = sides / min(sides.x, sides.y);
    let to_eye = normalize(view.world_position - in.world_position.xyz);
    let uv_per_pixel = fwidth(in.uv);
    // The bias towards the finer mipmap keeps text crisp.
    let text = textureSampleBias(text_texture, text_sampler, in.uv, -0.6);

    switch pattern {
        case SHADED: { color = vec4(shaded(color.rgb, normalize(in.world_normal), to_eye), color.a); }
        case TEXT: { color *= text; }
        case ROUNDED: { color.a *= rounded_rectangle(in.uv, size, 0.22, uv_per_pixel); }
        case CARD: { color.a *= rounded_rectangle(in.uv, size, 0.04, uv_per_pixel); }
        case FADING: { color.a *= smoothstep(0.0, 0.03, in.uv.y) * (1.0 - in.uv.y) * (1.0 - in.uv.y); }
        case RING: {
            // Its dark rim shows on a surface of its own colour.
            let from_ring = abs(length(in.uv - 0.5) - 0.33);
            let pixel = length(uv_per_pixel) * 0.7;
            color = vec4(color.rgb * inside(from_ring - 0.08, pixel), color.a * inside(from_ring - 0.13, pixel));
        }
        case VIGNETTE: {
            // By the direction from the eye, so that both eyes see it at infinity. The tint's alpha narrows it.
            let angle = acos(clamp(dot(to_eye, normalize(world_from_local[2].xyz)), -1.0, 1.0));
            let clear_angle = mix(1.2, 0.42, tint.a);
            color.a = smoothstep(clear_angle, clear_angle + 0.26, angle);
        }
        default: {}
    }

    if color.a < 0.004 {
        discard;
    }
    return output_linear(color);
}
