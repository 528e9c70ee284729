//! `EXT_mesh_gpu_instancing`: each instance becomes a child of the node, and they share its mesh.

use glam::Vec3;

use super::{accessor::Accessor, buffers::Buffers, nodes::Tree};
use crate::{
    scene::{Code, Node, NodeId, NodeKind, NodeTransform, Scene},
    source::limits::PARTS,
};

pub(super) fn read<'a>(buffers: &Buffers<'a>, tree: &Tree<'a>, scene: &mut Scene) {
    for (index, field) in tree.fields.iter().enumerate() {
        let attributes = field.get("extensions").get("EXT_mesh_gpu_instancing").get("attributes");
        let [positions, rotations, scales] =
            ["TRANSLATION", "ROTATION", "SCALE"].map(|name| Accessor::new(buffers, attributes.get(name)));
        let Some(count) = [&positions, &rotations, &scales].into_iter().flatten().map(|accessor| accessor.count).max()
        else {
            continue;
        };
        if count > PARTS.saturating_sub(scene.nodes.len()) {
            attributes.warn(
                Code::Limit,
                format_args!("{count} instances are more than a scene may have; the mesh is drawn once"),
            );
            continue;
        }
        if buffers.spend(attributes, count * size_of::<Node>()).is_none() {
            continue;
        }
        let [positions, scales] =
            [positions, scales].map(|accessor| accessor.map_or_else(Vec::new, |accessor| accessor.floats::<3>(None)));
        let rotations = rotations.map_or_else(Vec::new, |accessor| accessor.floats::<4>(None));
        let parent = &mut scene.nodes[index];
        let shared = Node {
            kind: NodeKind::Mesh,
            parent: Some(NodeId(index)),
            mesh: parent.mesh.take(),
            weights: std::mem::take(&mut parent.weights),
            ..Node::default()
        };
        (parent.kind, parent.skin) = (NodeKind::Group, None);
        for instance in 0..count {
            let pose = NodeTransform {
                position: positions.get(instance).map_or(Vec3::ZERO, |&position| position.into()),
                rotation: rotations.get(instance).and_then(|&parts| crate::scene::unit_quat(parts)).unwrap_or_default(),
                scale: scales.get(instance).map_or(Vec3::ONE, |&scale| scale.into()),
            };
            scene.add_node(Node {
                id: format!("{}:{instance}", scene.nodes[index].id),
                transform: pose,
                ..shared.clone()
            });
        }
    }
}
