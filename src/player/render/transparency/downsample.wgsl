// Makes the next mipmap of what glass shows.

#import bevy_core_pipeline::fullscreen_vertex_shader::FullscreenVertexOutput

@group(0) @binding(0) var source: texture_2d<f32>;
@group(0) @binding(1) var source_sampler: sampler;

// Four bilinear samples make a tent filter, which blurs more evenly than a box.
@fragment
fn fragment(in: FullscreenVertexOutput) -> @location(0) vec4<f32> {
    let reach = 0.75 / vec2<f32>(textureDimensions(source));
    let turned = vec2(reach.x, -reach.y);
    return 0.25 * (textureSampleLevel(source, source_sampler, in.uv + reach, 0.0)
        + textureSampleLevel(source, source_sampler, in.uv - reach, 0.0)
        + textureSampleLevel(source, source_sampler, in.uv + turned, 0.0)
        + textureSampleLevel(source, source_sampler, in.uv - turned, 0.0));
}
