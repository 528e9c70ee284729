//! All the slow work between a scene and its entities, which is done off the main thread.

use std::sync::Arc;

use rayon::prelude::*;

use super::{
    picking::Shape,
    render::{Looks, Workshop},
};
use crate::scene::{Bounds, Diagnostic, NodeFlags, Scene};

/// A scene, ready to be spawned any number of times.
pub(crate) struct Kit {
    pub(crate) scene: Arc<Scene>,
    /// For each primitive of each mesh.
    pub(super) shapes: Vec<Vec<Arc<Shape>>>,
    /// For each of the scene's models.
    pub(super) models: Vec<Arc<Kit>>,
    /// None in an app that does not draw.
    pub(super) looks: Option<Looks>,
}

impl Kit {
    /// `is_top` is false for a scene that serves as a model.
    pub(super) fn new(scene: Arc<Scene>, workshop: Option<&Workshop>, is_top: bool) -> Self {
        let models =
            || scene.models.par_iter().map(|model| Arc::new(Self::new(model.clone(), workshop, false))).collect();
        let shapes = || {
            scene
                .meshes
                .par_iter()
                .map(|mesh| mesh.primitives.iter().map(|part| Arc::new(Shape::new(part))).collect())
                .collect()
        };
        let (looks, (models, shapes)) = rayon::join(
            || workshop.map(|workshop| Looks::new(&scene, workshop, is_top)),
            || rayon::join(models, shapes),
        );
        Self { scene, shapes, models, looks }
    }

    /// What went wrong in this work, beyond what was wrong with the scene already.
    pub(super) fn warnings(&self) -> Vec<Diagnostic> {
        let own = self.looks.iter().flat_map(|looks| looks.warnings.clone());
        own.chain(self.models.iter().flat_map(|model| model.warnings())).collect()
    }

    /// A box for each wanted mesh at rest, with whether it starts out visible.
    pub(super) fn boxes(
        &self,
        world_from_scene: glam::Affine3A,
        shown: bool,
        wanted: fn(&NodeFlags) -> bool,
        boxes: &mut Vec<(Bounds, bool)>,
    ) {
        let (scene, matrices) = (&self.scene, self.scene.world_from_nodes(world_from_scene));
        let mut visible: Vec<bool> = Vec::with_capacity(matrices.len());
        for (node, &world_from_node) in scene.nodes.iter().zip(&matrices) {
            let shown = node.visible && node.parent.map_or(shown, |parent| visible[parent.0]);
            visible.push(shown);
            if let Some(model) = node.model {
                self.models[model.0].boxes(world_from_node, shown, wanted, boxes);
            }
            let Some(mesh) = node.mesh.filter(|_| !node.backdrop && wanted(node.flags())) else { continue };
            let joints = scene.world_from_joints(node, |joint| matrices[joint.0]);
            for (primitive, shape) in scene[mesh].primitives.iter().zip(&self.shapes[mesh.0]) {
                let bounds = match joints.is_empty() && node.weights.iter().all(|&weight| weight == 0.0) {
                    true => shape.bounds.and_then(|bounds| bounds.transformed(world_from_node)),
                    false => Bounds::of(primitive.deformed_positions(world_from_node, &joints, &node.weights)),
                };
                boxes.extend(bounds.map(|bounds| (bounds, shown && node.flags().mesh_visible)));
            }
        }
    }
}
