// Estimates each pixel's ambient occlusion from the depth buffer.

struct Settings {
    view_from_clip: mat4x4<f32>,
    clip_from_view: mat4x4<f32>,
    // In X, how far a surface is shaded by another, in the view's units.
    radius: vec4<f32>,
}

@group(0) @binding(0) var<uniform> settings: Settings;
@group(0) @binding(1) var depth_texture: texture_depth_multisampled_2d;
@group(0) @binding(2) var color_texture: texture_2d<f32>;

const SAMPLES: u32 = 10u;
const GOLDEN_ANGLE: f32 = 2.3999632;
// The sine of the elevation below which nothing counts, so that the facets of a smooth surface do not show.
const MIN_ELEVATION: f32 = 0.15;

fn view_position(wanted: vec2<i32>) -> vec3<f32> {
    let size = vec2<i32>(textureDimensions(depth_texture));
    let pixel = clamp(wanted, vec2(0), size - 1);
    let depth = max(textureLoad(depth_texture, pixel, 0), 1e-12);
    let ndc = (vec2<f32>(pixel) + 0.5) / vec2<f32>(size) * vec2(2.0, -2.0) + vec2(-1.0, 1.0);
    let position = settings.view_from_clip * vec4(ndc, depth, 1.0);
    return position.xyz / position.w / settings.radius.x;
}

// The step to the next pixel on the surface. Of the two neighbours, the nearer in depth is on the same one.
fn tangent(pixel: vec2<i32>, center: vec3<f32>, stride: vec2<i32>) -> vec3<f32> {
    let ahead = view_position(pixel + stride) - center;
    let behind = center - view_position(pixel - stride);
    let is_ahead_usable = dot(ahead, ahead) > 0.0 && (abs(ahead.z) < abs(behind.z) || dot(behind, behind) == 0.0);
    return select(behind, ahead, is_ahead_usable);
}

// If any sample does, the background's alpha has been mixed into the pixel's.
fn shows_background(pixel: vec2<i32>) -> bool {
    var farthest = 1.0;
    for (var i = 0; i < i32(textureNumSamples(depth_texture)); i++) {
        farthest = min(farthest, textureLoad(depth_texture, pixel, i));
    }
    return farthest == 0.0;
}

// Returns the occlusion, the share of the pixel's light that it applies to, and the distance in radii.
@fragment
fn fragment(@builtin(position) position: vec4<f32>) -> @location(0) vec4<f32> {
    let pixel = vec2<i32>(position.xy);
    let indirect_share = 1.0 - textureLoad(color_texture, pixel, 0).a;
    if indirect_share == 0.0 || shows_background(pixel) {
        return vec4(0.0);
    }

    let center = view_position(pixel);
    let normal = normalize(cross(tangent(pixel, center, vec2(0, 1)), tangent(pixel, center, vec2(1, 0))));
    let height = f32(textureDimensions(depth_texture).y);
    let clip_w = (settings.clip_from_view * vec4(center * settings.radius.x, 1.0)).w;
    let radius_in_pixels = settings.radius.x * settings.clip_from_view[1][1] / clip_w * height * 0.5;
    // Close up, the radius shrinks, or the samples would leave the view.
    let reach = min(radius_in_pixels, height * 0.1);
    let radius = reach / radius_in_pixels;

    // The nine pixels that `apply_occlusion.wgsl` averages each turn the spiral differently.
    let turn = f32((pixel.x % 3) * 3 + pixel.y % 3);
    let start = fract(turn * 4.0 / 9.0 + 0.05);
    var sum = 0.0;
    for (var i = 0u; i < SAMPLES; i++) {
        let angle = radians(turn * 40.0) + f32(i) * GOLDEN_ANGLE;
        let away = 1.0 + (f32(i) + start) / f32(SAMPLES) * reach;
        let offset = view_position(pixel + vec2<i32>(round(vec2(cos(angle), sin(angle)) * away))) - center;
        let span = max(length(offset), 1e-9);
        let elevation = saturate((dot(normal, offset) / span - MIN_ELEVATION) / (1.0 - MIN_ELEVATION));
        sum += elevation * (1.0 - smoothstep(radius, 2.0 * radius, span));
    }
    // At most half of the samples lie on a wall that the surface meets.
    return vec4(saturate(2.2 * sum / f32(SAMPLES)), indirect_share, clamp(abs(center.z), 1e-3, 6e4), 1.0);
}
