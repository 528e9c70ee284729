//! A [`Host`] with no engine, for tests and fuzzing. It plays on its own copy of a scene's nodes and materials.

use glam::Affine3A;
use serde_json::Value;

use super::{Host, SentEvent, Viewer};
use crate::scene::{
    Diagnostic, LightKind, Material, Node, NodeId, Property, PropertyPath, PropertyTarget, Scene, Visitor, unit_quat,
    visit_bool, visit_f32,
};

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
        let visit = &mut |numbers: &mut [f32]| match path.component.map(usize::from) {
            Some(index) => visit_selected(numbers.get_mut(index..=index).unwrap_or_default()),
            None => visit_selected(numbers),
        };
        match path.target {
            PropertyTarget::Node(node) => visit_node(&mut self.nodes[node.0], path.property, visit),
            PropertyTarget::Material(material) => self.materials[material.0].visit(path.property, visit),
            PropertyTarget::Environment => {}
        }
    }
}

fn visit_node(node: &mut Node, property: Property, visit: Visitor) {
    match (property, &mut node.light, &mut node.media) {
        (Property::Position, ..) => visit(node.transform.position.as_mut()),
        (Property::Scale, ..) => visit(node.transform.scale.as_mut()),
        (Property::Rotation, ..) => {
            let mut parts = node.transform.rotation.to_array();
            visit(&mut parts);
            if parts != node.transform.rotation.to_array() {
                node.transform.rotation = unit_quat(parts).unwrap_or(node.transform.rotation);
            }
        }
        (Property::Weights, ..) => visit(&mut node.weights),
        (Property::Visible, ..) => visit_bool(&mut node.visible, visit),
        (Property::Color, Some(light), _) => visit(light.color.as_mut()),
        (Property::Intensity, Some(light), _) => visit_f32(&mut light.intensity, visit),
        (Property::Range, Some(light), _) => visit_f32(light.range.get_or_insert(f32::MAX), visit),
        (Property::SpotAngles, Some(light), _) => {
            if let LightKind::Spot { inner, outer } = &mut light.kind {
                let mut angles = [*inner, *outer];
                visit(&mut angles);
                [*inner, *outer] = angles;
            }
        }
        (Property::Playing, _, Some(media)) => visit_bool(&mut media.autoplay, visit),
        (Property::Looping, _, Some(media)) => visit_bool(&mut media.looping, visit),
        _ => {
            node.flags_mut().visit(property, visit);
            if let Some(camera) = &mut node.camera {
                camera.visit(property, visit);
            }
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
