//! Skins and blend shapes.

use std::collections::HashMap;

use glam::{Mat4, Vec3};

use super::{Reader, mat4, vec3};
use crate::{
    formats::import::finite,
    scene::{Code, Diagnostic, Morph, NodeId, Primitive, Skin},
    source::limits::MORPH_TARGETS,
};

/// The skin that deforms a mesh. One with more joints than a vertex can name is left out.
fn skin_of(mesh: &ufbx::Mesh) -> Option<&ufbx::SkinDeformer> {
    let skin = mesh.skin_deformers.first()?;
    (1..usize::from(u16::MAX)).contains(&skin.clusters.len()).then_some(skin)
}

/// Whether any vertex has no weight. Such vertices follow the mesh's own node, which becomes a last joint.
fn has_unweighted_vertices(skin: &ufbx::SkinDeformer) -> bool {
    skin.vertices.iter().any(|vertex| !weights_of(skin, vertex).iter().any(|weight| finite(weight.weight) > 0.0))
}

fn weights_of<'a>(skin: &'a ufbx::SkinDeformer, vertex: &ufbx::SkinVertex) -> &'a [ufbx::SkinWeight] {
    let start = vertex.weight_begin as usize;
    skin.weights.get(start..start + vertex.num_weights as usize).unwrap_or_default()
}

/// Gives a primitive its joints and weights. `vertices` has the mesh's vertex for each of the primitive's.
pub(super) fn add_influences(mesh: &ufbx::Mesh, vertices: &[u32], primitive: &mut Primitive) {
    let Some(skin) = skin_of(mesh) else { return };
    let mut influences = Vec::new();
    for &vertex in vertices {
        let skin_vertex = skin.vertices.get(vertex as usize);
        let weights = skin_vertex.map_or(&[][..], |vertex| weights_of(skin, vertex));

        // ufbx sorts the weights, with the strongest first.
        influences.clear();
        influences.extend(weights.iter().take(4).map(|weight| (weight.cluster_index as u16, finite(weight.weight))));
        if skin_vertex.is_some() && !influences.iter().any(|&(_, weight)| weight > 0.0) {
            influences = vec![(skin.clusters.len() as u16, 1.0)];
        }
        influences.resize(4, (0, 0.0));
        primitive.push_influences(&mut influences);
    }
}

/// A mesh's blend channels, as many as fit. Each has a morph target for its full shape and for each in-between.
pub(super) fn blend_channels(mesh: &ufbx::Mesh) -> Vec<&ufbx::BlendChannel> {
    let mut targets = 0;
    let channels = mesh.blend_deformers.iter().flat_map(|deformer| &deformer.channels);
    let fitting = channels.take_while(|channel| {
        targets += channel.keyframes.len().max(1);
        targets <= MORPH_TARGETS
    });
    fitting.collect()
}

/// The weights of a channel's morph targets when the channel has this weight. At most two of them are not zero.
pub(super) fn target_weights(channel: &ufbx::BlendChannel, weight: f64) -> Vec<f32> {
    let keyframes = &channel.keyframes;
    let mut weights = vec![0.0; keyframes.len()];
    let Some(last) = keyframes.len().checked_sub(1) else { return weights };

    let next = keyframes.iter().position(|keyframe| keyframe.target_weight >= weight).unwrap_or(last);
    let previous = next.checked_sub(1);
    let from = previous.map_or(0.0, |previous| keyframes[previous].target_weight);
    let fraction = finite((weight - from) / (keyframes[next].target_weight - from));

    weights[next] = fraction;
    if let Some(previous) = previous {
        weights[previous] = 1.0 - fraction;
    }
    weights
}

impl Reader<'_> {
    pub(super) fn add_morphs(
        &self,
        mesh: &ufbx::Mesh,
        vertices: &[u32],
        primitive: &mut Primitive,
    ) -> Result<(), Diagnostic> {
        let channels = blend_channels(mesh);
        if channels.len() < mesh.blend_deformers.iter().map(|deformer| deformer.channels.len()).sum() {
            self.warn(&mesh.element, Code::Limit, format_args!("only the first {MORPH_TARGETS} blend shapes are used"));
        }

        for keyframe in channels.iter().flat_map(|channel| &channel.keyframes) {
            self.importer.spend(vertices.len() * 24)?;
            let shape = &keyframe.shape;
            let rows: HashMap<u32, usize> = shape.offset_vertices.iter().copied().zip(0..).collect();
            let spread = |offsets: &[ufbx::Vec3]| -> Vec<[f32; 3]> {
                let offset_of = |vertex: &u32| rows.get(vertex).and_then(|&row| offsets.get(row)).copied().map(vec3);
                vertices.iter().map(|vertex| offset_of(vertex).unwrap_or(Vec3::ZERO).into()).collect()
            };

            let has_normals = shape.normal_offsets.iter().any(|&offset| vec3(offset) != Vec3::ZERO);
            let normals = if has_normals { spread(&shape.normal_offsets) } else { Vec::new() };
            primitive.morphs.push(Morph { positions: spread(&shape.position_offsets), normals, tangents: Vec::new() });
        }
        Ok(())
    }

    /// Gives a mesh's node its skin and the starting weights of its morph targets.
    pub(super) fn attach_deformers(&mut self, mesh: &ufbx::Mesh, node: NodeId) -> Result<(), Diagnostic> {
        let weights = blend_channels(mesh).into_iter().flat_map(|channel| target_weights(channel, channel.weight));
        self.importer.scene[node].set_weights(weights.collect());

        let Some(deformer) = skin_of(mesh) else { return Ok(()) };
        self.importer.spend(deformer.clusters.len() * size_of::<Mat4>() + deformer.vertices.len())?;
        if matches!(
            deformer.skinning_method,
            ufbx::SkinningMethod::DualQuaternion | ufbx::SkinningMethod::BlendedDqLinear
        ) {
            self.warn(&mesh.element, Code::Approximated, "dual quaternion skinning is drawn as linear skinning");
        }
        if mesh.skin_deformers.len() > 1 {
            self.warn(&mesh.element, Code::Unsupported, "only the first of the mesh's skins is used");
        }

        let mut skin = Skin { joints: Vec::new(), joint_from_mesh: Vec::new(), keeps_shape: false };
        for cluster in &deformer.clusters {
            let bone = cluster.bone_node.as_ref().and_then(|bone| self.nodes.get(&bone.element.element_id));
            skin.joints.push(bone.copied().unwrap_or(node));
            skin.joint_from_mesh.push(bone.map_or(Mat4::IDENTITY, |_| mat4(&cluster.geometry_to_bone)));
        }
        if has_unweighted_vertices(deformer) {
            skin.joints.push(node);
            skin.joint_from_mesh.push(Mat4::IDENTITY);
        }

        let scene = &mut self.importer.scene;
        let skin = scene.add_skin(skin);
        scene[node].set_skin(Some(skin));
        Ok(())
    }
}
