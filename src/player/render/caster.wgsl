// Leaves out of a shadow what is mostly see-through.
#import bevy_pbr::{mesh_bindings::mesh, prepass_io}

#ifdef MAY_DISCARD
#import oxplay::finish::{finish, map_uv, opacity_of}

// A colour map is always the first.
@group(#{MATERIAL_BIND_GROUP}) @binding(1) var color_map: texture_2d<f32>;
@group(#{MATERIAL_BIND_GROUP}) @binding(2) var color_sampler: sampler;
#endif

fn discard_if_clear(in: prepass_io::VertexOutput) {
#ifdef MAY_DISCARD
    var alpha = finish.color.a;
#ifdef VERTEX_COLORS
    alpha *= in.color.a;
#endif
#ifdef COLOR_MAP
    var uvs = vec4(0.0);
#ifdef VERTEX_UVS_A
    uvs = in.uv.xyxy;
#endif
#ifdef VERTEX_UVS_B
    uvs = vec4(uvs.xy, in.uv_b);
#endif
    alpha *= textureSample(color_map, color_sampler, map_uv(0u, uvs)).a;
#endif
#ifndef BLENDED
    alpha = step(finish.cutoff, alpha);
#endif
    if alpha * opacity_of(mesh[in.instance_index].tag) < 0.4 {
        discard;
    }
#endif
}

#ifdef UNCLIPPED_DEPTH_ORTHO_EMULATION
@fragment
fn fragment(in: prepass_io::VertexOutput) -> @builtin(frag_depth) f32 {
    discard_if_clear(in);
    return in.unclipped_depth;
}
#else
@fragment
fn fragment(in: prepass_io::VertexOutput) {
    discard_if_clear(in);
}
#endif
