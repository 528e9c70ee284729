//! Levels of detail (LODs): other meshes that are drawn in a mesh's place from a distance.

use std::collections::{HashMap, HashSet};

use super::{Reader, lenient::Lenient, nodes::NodeClass};
use crate::{
    formats::json::Field,
    scene::{Code, LodLevel, NodeId, NodeKind},
};

impl Reader<'_> {
    /// Call this once every node has its mesh.
    pub(super) fn read_lods(&mut self) {
        let mut levels_by_mesh: HashMap<NodeId, Vec<LodLevel>> = HashMap::new();
        let mut substitutes = HashSet::new();
        for mesh in self.tree.filter(|class| class == NodeClass::Mesh) {
            let levels = self.read_lod_levels(mesh.field, mesh.node, &mut substitutes);
            if !levels.is_empty() {
                levels_by_mesh.insert(mesh.node, levels);
            }
        }

        for file_node in self.tree.filter(NodeClass::is_mesh_or_instance) {
            let levels = levels_by_mesh.get(&self.tree.source_of(file_node).node);
            let node = &mut self.scene[file_node.node];
            let is_deformed = node.skin().is_some() || !node.weights().is_empty();

            // A coarser mesh is never drawn where its own node is. It may not fit another's skin or morph targets,
            // so a deformed mesh keeps its full detail.
            if substitutes.contains(&file_node.node) {
                node.kind = NodeKind::Group;
                node.mesh = None;
                node.set_skin(None);
            } else if let Some(levels) = levels.filter(|_| !is_deformed) {
                node.flags_mut().lod_levels.clone_from(levels);
            }
        }
    }

    /// Adds the nodes whose meshes serve as levels to `substitutes`.
    fn read_lod_levels(&self, field: Field, node: NodeId, substitutes: &mut HashSet<NodeId>) -> Vec<LodLevel> {
        let ids = field.get("lodMeshIds").list();
        let distances: Vec<f32> = field.get("lodDistances").list().into_iter().filter_map(Lenient::number).collect();
        if distances.len() < ids.len() {
            let message = "\"lodDistances\" must have a distance for each level of detail; all levels are drawn";
            field.get("lodMeshIds").warn(Code::Count, message);
            return Vec::new();
        }

        let mut levels = Vec::new();
        for (&id, &distance) in ids.iter().zip(&distances) {
            if let Some(substitute) = self.tree.resolve(id).filter(|substitute| substitute.node != node) {
                substitutes.insert(substitute.node);
                levels.push(LodLevel { distance, mesh: self.scene[substitute.node].mesh });
            }
        }

        // One distance more is where the mesh disappears.
        if let Some(&distance) = distances[ids.len()..].last()
            && distance > 0.0
            && !ids.is_empty()
        {
            levels.push(LodLevel { distance, mesh: None });
        }
        levels.sort_by(|a, b| a.distance.total_cmp(&b.distance));
        levels
    }
}
