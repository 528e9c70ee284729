//! `EXT_mesh_gpu_instancing`: each instance becomes a child of the node, and they share its mesh and its
//! morph animation.

use std::collections::HashMap;

use glam::Vec3;

use super::{accessor::Accessor, buffers::Buffers, nodes::NodeMap};
use crate::{
    formats::json::Field,
    scene::{Code, Node, NodeId, NodeKind, NodeTransform, Scene, unit_quat},
    source::limits::PARTS,
};

/// Returns the instances of each node that has any.
pub(super) fn read<'a>(buffers: &Buffers<'a>, nodes: &NodeMap<'a>, scene: &mut Scene) -> HashMap<NodeId, Vec<NodeId>> {
    let mut instances = HashMap::new();
    for (node, field) in scene.node_ids().zip(&nodes.fields) {
        let attributes = field.get("extensions").get("EXT_mesh_gpu_instancing").get("attributes");
        skip_custom_attributes(attributes);
        let max_count = PARTS.saturating_sub(scene.nodes.len());
        let Some(transforms) = read_transforms(buffers, attributes, max_count) else { continue };

        if scene[node].skin().is_some() {
            field.get("skin").warn(Code::Unsupported, "an instanced mesh is not skinned; it stays rigid");
        }
        instances.insert(node, instantiate(node, transforms, scene));
    }
    instances
}

/// Attributes whose names start with an underscore are an application's own.
pub(super) fn skip_custom_attributes(attributes: Field) {
    for (_, attribute) in attributes.peek_members().filter(|(name, _)| name.starts_with('_')) {
        attribute.skip();
    }
}

/// Each instance's transform, or `None` if the node is not instanced.
fn read_transforms(buffers: &Buffers, attributes: Field, max_count: usize) -> Option<Vec<NodeTransform>> {
    let translations = Accessor::new(buffers, attributes.get("TRANSLATION"));
    let rotations = Accessor::new(buffers, attributes.get("ROTATION"));
    let scales = Accessor::new(buffers, attributes.get("SCALE"));

    let count = [&translations, &rotations, &scales].into_iter().flatten().map(|accessor| accessor.count).max()?;
    if count > max_count {
        let message = format!("{count} instances are more than a scene may have; the mesh is drawn once");
        attributes.warn(Code::Limit, message);
        return None;
    }
    buffers.spend(attributes, count * size_of::<Node>())?;

    let translations = translations.map(|accessor| accessor.floats::<3>(None)).unwrap_or_default();
    let rotations = rotations.map(|accessor| accessor.floats::<4>(None)).unwrap_or_default();
    let scales = scales.map(|accessor| accessor.floats::<3>(None)).unwrap_or_default();
    let transform = |instance: usize| NodeTransform {
        position: translations.get(instance).copied().map_or(Vec3::ZERO, Vec3::from),
        rotation: rotations.get(instance).copied().and_then(unit_quat).unwrap_or_default(),
        scale: scales.get(instance).copied().map_or(Vec3::ONE, Vec3::from),
    };
    Some((0..count).map(transform).collect())
}

/// Moves a node's mesh to one new child for each transform, and returns those children.
fn instantiate(parent: NodeId, transforms: Vec<NodeTransform>, scene: &mut Scene) -> Vec<NodeId> {
    let node = &mut scene[parent];
    let mut template = Node { kind: NodeKind::Mesh, parent: Some(parent), mesh: node.mesh.take(), ..Node::default() };
    template.set_weights(node.weights().to_vec());
    node.set_weights(Vec::new());
    node.kind = NodeKind::Group;
    node.set_skin(None);

    let mut children = Vec::new();
    for (instance, transform) in transforms.into_iter().enumerate() {
        let id = format!("{}:{instance}", scene[parent].id);
        children.push(scene.add_node(Node { id: id.into(), transform, ..template.clone() }));
    }
    children
}
