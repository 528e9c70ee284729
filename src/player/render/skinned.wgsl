// The vertex shader of a skinned mesh with no morph targets.
//
// It differs from Bevy's in going through the joints in a loop. Mesa's software rasteriser writes out each read of a
// matrix for each of its lanes, and takes a third of a second to compile four of them.

#import bevy_pbr::{
    forward_io::{Vertex, VertexOutput},
    mesh_bindings::mesh,
    mesh_functions::mesh_tangent_local_to_world,
    skinning::{joint_matrices, skin_normals},
    view_transformations::position_world_to_clip,
}

fn blend_joints(vertex: Vertex) -> mat4x4<f32> {
    var sum = mat4x4<f32>();
    var joints = vertex.joint_indices + mesh[vertex.instance_index].current_skin_index;
    var weights = vertex.joint_weights;
    // A loop of a fixed length would be unrolled.
    while any(weights != vec4(0.0)) {
        sum += weights.x * joint_matrices[joints.x];
        joints = joints.yzwx;
        weights = vec4(weights.yzw, 0.0);
    }
    return sum;
}

@vertex
fn vertex(vertex: Vertex) -> VertexOutput {
    var out: VertexOutput;
    let world_from_mesh = blend_joints(vertex);
    out.world_position = world_from_mesh * vec4(vertex.position, 1.0);
    out.position = position_world_to_clip(out.world_position.xyz);
    out.instance_index = vertex.instance_index;
#ifdef VERTEX_NORMALS
    out.world_normal = skin_normals(world_from_mesh, vertex.normal);
#endif
#ifdef VERTEX_TANGENTS
    out.world_tangent = mesh_tangent_local_to_world(world_from_mesh, vertex.tangent, vertex.instance_index);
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
