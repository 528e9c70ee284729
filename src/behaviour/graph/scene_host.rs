//! A [`Host`] with no engine, for tests and fuzzing. It plays on its own copy of a scene's nodes and materials.

use glam::Affine3A;
use serde_json::Value;

use super::{Host, SentEvent, Viewer};
use crate::scene::{Diagnostic, Material, Node, NodeId, PropertyPath, PropertyTarget, Scene, Visitor};

#[derive(Default)]
pub(crate) struct SceneHost {
    pub(crate) nodes: Vec<Node>,
    pub(crate) materials: Vec<Material>,
    pub(crate) viewer: Option<Viewer>,
    /// Each custom event's id and values.
    pub(crate) events: Vec<(String, Value)>,
    pub(crate) log: Vec<String>,
    pub(crate) warnings: Vec<Diagnostic>,
}

impl SceneHost {
    pub(crate) fn new(scene: &Scene) -> Self {
        Self { nodes: scene.nodes.clone(), materials: scene.materials.clone(), ..Self::default() }
    }

    fn visit(&mut self, path: PropertyPath, visit_selected: Visitor) {
        let visit = &mut |numbers: &mut [f32]| visit_selected(path.select(numbers));
        match path.target {
            PropertyTarget::Node(node) => self.nodes[node.0].visit(path.property, visit),
            PropertyTarget::Material(material) => self.materials[material.0].visit(path.property, visit),
            PropertyTarget::Environment => {}
        }
    }
}

impl Host for SceneHost {
    fn get(&mut self, path: PropertyPath, out: &mut [f32]) -> bool {
        let mut exists = false;
        self.visit(path, &mut |numbers| {
            exists = numbers.len() >= out.len();
            if exists {
                out.copy_from_slice(&numbers[..out.len()]);
            }
        });
        exists
    }

    fn set(&mut self, path: PropertyPath, new: &[f32]) {
        if new.iter().all(|number| number.is_finite()) {
            self.visit(path, &mut |numbers| {
                let count = numbers.len().min(new.len());
                numbers[..count].copy_from_slice(&new[..count]);
            });
        }
    }

    fn scene_from_node(&mut self, node: NodeId) -> Affine3A {
        let ancestors = std::iter::successors(Some(node), |node| self.nodes[node.0].parent);
        ancestors.fold(Affine3A::IDENTITY, |matrix, ancestor| self.nodes[ancestor.0].transform.matrix() * matrix)
    }

    fn viewer(&mut self) -> Option<Viewer> {
        self.viewer
    }

    fn custom_event(&mut self, event: SentEvent) {
        self.events.push((event.id.into(), event.values().into()));
    }

    fn log(&mut self, message: &str) {
        self.log.push(message.into());
    }

    fn warn(&mut self, warning: Diagnostic) {
        self.warnings.push(warning);
    }
}
