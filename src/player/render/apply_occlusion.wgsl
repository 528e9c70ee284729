// Blurs what `occlusion.wgsl` has found. The result multiplies the colour, and replaces the alpha.

@group(0) @binding(0) var occlusion_texture: texture_2d<f32>;

@fragment
fn fragment(@builtin(position) position: vec4<f32>) -> @location(0) vec4<f32> {
    let pixel = vec2<i32>(position.xy);
    let last = vec2<i32>(textureDimensions(occlusion_texture)) - 1;
    let center = textureLoad(occlusion_texture, pixel, 0);

    // The occlusion, and the count of the neighbours that lie on the same surface.
    var sum = vec2(0.0, 1e-6);
    for (var i = 0; i < 9; i++) {
        let neighbour = textureLoad(occlusion_texture, clamp(pixel + vec2(i % 3, i / 3) - 1, vec2(0), last), 0);
        let is_near = abs(neighbour.b - center.b) < 0.25 + center.b * 0.002;
        sum += vec2(neighbour.r, 1.0) * neighbour.a * f32(is_near);
    }
    return vec4(vec3(1.0 - center.g * sum.x / sum.y), 1.0);
}
