// The shadow pass, which discards what is mostly transparent.
#import bevy_pbr::prepass_io

#ifdef MAY_DISCARD
#import oxplay::factors
#import oxplay::material::{uniforms, texture_uv, opacity_of}

// A colour texture is always the first.
@group(#{MATERIAL_BIND_GROUP}) @binding(1) var color_texture: texture_2d<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(2) var color_sampler: sampler;
#endif

fn discard_if_transparent(in: prepass_io::VertexOutput) {
#ifdef MAY_DISCARD
    var alpha = factors::color().a;
#ifdef VERTEX_COLORS
    alpha *= in.color.a;
#endif
#ifdef COLOR_TEXTURE
    var uvs = vec4(0.0);
#ifdef VERTEX_UVS_A
    uvs = in.uv.xyxy;
#endif
#ifdef VERTEX_UVS_B
    uvs = vec4(uvs.xy, in.uv_b);
#endif
    alpha *= textureSample(color_texture, color_sampler, texture_uv(0u, uvs)).a;
#endif
#ifndef BLENDED
    alpha = step(uniforms.alpha_cutoff, alpha);
#endif
    if alpha * opacity_of(in.instance_index) < 0.4 {
        discard;
    }
#endif
}

#ifdef UNCLIPPED_DEPTH_ORTHO_EMULATION
@fragment
fn fragment(in: prepass_io::VertexOutput) -> @builtin(frag_depth) f32 {
    discard_if_transparent(in);
    return in.unclipped_depth;
}
#else
@fragment
fn fragment(in: prepass_io::VertexOutput) {
    discard_if_transparent(in);
}
#endif
