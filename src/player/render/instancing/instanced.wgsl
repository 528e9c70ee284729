// The vertex shader of a batch, whose matrices come from a vertex buffer and not from Bevy's list of meshes.

#import bevy_pbr::view_transformations::position_world_to_clip
#ifdef PREPASS_PIPELINE
#import bevy_pbr::prepass_io::{Vertex, VertexOutput}
#else
#import bevy_pbr::forward_io::{Vertex, VertexOutput}
#endif

struct Instance {
    @location(8) x_axis: vec4<f32>,
    @location(9) y_axis: vec4<f32>,
    @location(10) z_axis: vec4<f32>,
    @location(11) origin: vec4<f32>,
}

// The rotation and scale, brought near to 1, so that products of a tiny or a huge one stay in range.
fn axes_of(instance: Instance) -> mat3x3<f32> {
    let size = abs(instance.x_axis.xyz) + abs(instance.y_axis.xyz) + abs(instance.z_axis.xyz);
    let factor = 1.0 / max(max(size.x, size.y), max(size.z, 1e-30));
    return mat3x3(instance.x_axis.xyz, instance.y_axis.xyz, instance.z_axis.xyz) * factor;
}

fn unit_or_zero(direction: vec3<f32>) -> vec3<f32> {
    return select(vec3(0.0), normalize(direction), any(direction != vec3(0.0)));
}

@vertex
fn vertex(vertex: Vertex, instance: Instance) -> VertexOutput {
    var out: VertexOutput;
    let world_from_mesh = mat4x4(instance.x_axis, instance.y_axis, instance.z_axis, instance.origin);
    out.world_position = world_from_mesh * vec4(vertex.position, 1.0);
    out.position = position_world_to_clip(out.world_position.xyz);
#ifdef UNCLIPPED_DEPTH_ORTHO_EMULATION
    out.unclipped_depth = out.position.z;
    out.position.z = min(out.position.z, 1.0);
#endif

#ifndef PREPASS_PIPELINE
    let axes = axes_of(instance);
    let handedness = select(1.0, -1.0, determinant(axes) < 0.0);
#ifdef VERTEX_NORMALS
    // The cofactors are the inverse transpose, times the determinant.
    let cofactors = mat3x3(cross(axes[1], axes[2]), cross(axes[2], axes[0]), cross(axes[0], axes[1]));
    out.world_normal = unit_or_zero(cofactors * vertex.normal) * handedness;
#endif
#ifdef VERTEX_TANGENTS
    out.world_tangent = vec4(unit_or_zero(axes * vertex.tangent.xyz), vertex.tangent.w * handedness);
#endif
#endif

#ifdef VERTEX_UVS_A
    out.uv = vertex.uv;
#endif
#ifdef VERTEX_UVS_B
    out.uv_b = vertex.uv_b;
#endif
#ifdef VERTEX_COLORS
    out.color = vertex.color;
#endif
    return out;
}
