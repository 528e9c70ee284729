//! The bounding boxes of a scene at its start, and the view that holds them.

use std::f32::consts::FRAC_PI_2;

use bevy::{math::Affine3A, prelude::*};

use crate::{
    player::prepare::PreparedScene,
    scene::{Bounds, NodeFlags},
};

/// A mesh with a coordinate beyond this is left out, since it would overflow the view's matrices.
const MAX_COORDINATE: f32 = 1e15;

#[derive(Clone, Debug, Default)]
pub(crate) struct SceneBounds {
    /// Around each mesh that the first view should show.
    boxes: Vec<Bounds>,
    /// Around all of those.
    pub(crate) visible: Option<Bounds>,
    /// Around hidden meshes too.
    pub(crate) all: Option<Bounds>,
    /// Around the meshes that cast shadows, if that is not all of them.
    shadow_casters: Option<Bounds>,
}

/// One primitive's box in the scene's space.
struct MeshBox {
    bounds: Bounds,
    starts_visible: bool,
}

fn union(boxes: impl IntoIterator<Item = Bounds>) -> Option<Bounds> {
    boxes.into_iter().reduce(Bounds::union)
}

impl SceneBounds {
    pub(in crate::player) fn of(prepared: &PreparedScene) -> Self {
        let mut framed = mesh_boxes(prepared, |flags| flags.in_first_view);
        framed.retain(|mesh| mesh.bounds.min.abs().max(mesh.bounds.max.abs()).max_element() < MAX_COORDINATE);

        // Of a scene that starts out wholly hidden, everything is framed.
        let any_visible = framed.iter().any(|mesh| mesh.starts_visible);
        let boxes: Vec<Bounds> =
            framed.iter().filter(|mesh| mesh.starts_visible || !any_visible).map(|mesh| mesh.bounds).collect();

        let lists_casters = prepared.scene.environment.per_mesh_ambient.is_some();
        let casters = if lists_casters { mesh_boxes(prepared, |flags| flags.casts_shadow) } else { Vec::new() };
        Self {
            visible: union(boxes.iter().copied()),
            all: union(framed.iter().map(|mesh| mesh.bounds)),
            shadow_casters: union(casters.iter().map(|mesh| mesh.bounds)),
            boxes,
        }
    }

    pub(crate) fn from_boxes(boxes: Vec<Bounds>) -> Self {
        let all = union(boxes.iter().copied());
        Self { visible: all, all, shadow_casters: None, boxes }
    }

    /// The centre of what is visible at the start.
    pub(super) fn visible_center(&self) -> Vec3 {
        self.visible.map_or(Vec3::ZERO, |bounds| bounds.center())
    }

    /// The centre and the radius of a sphere around everything. With nothing to go by, the radius is 1 m.
    pub(crate) fn sphere(&self) -> (Vec3, f32) {
        bounding_sphere(self.all)
    }

    pub(crate) fn radius(&self) -> f32 {
        self.sphere().1
    }

    /// The same around all that casts a shadow.
    pub(in crate::player) fn shadow_sphere(&self) -> (Vec3, f32) {
        bounding_sphere(self.shadow_casters.or(self.all))
    }

    /// The view along `usual`, or one from another side if far fewer parts hide behind others there.
    pub(super) fn least_occluded_side(&self, usual: Quat) -> Quat {
        /// Every pair is compared.
        const MAX_BOXES: usize = 300;

        let boxes = &self.boxes[..self.boxes.len().min(MAX_BOXES)];
        let parts_in_sight = |rotation: Quat| {
            let to_viewer = rotation * Vec3::Z;
            let is_hidden = |part: &Bounds| boxes.iter().any(|other| ray_enters(other, part.center(), to_viewer));
            boxes.iter().filter(|part| !is_hidden(part)).count()
        };

        let sides = [3.0, 2.0, 1.0].map(|quarter_turns| Quat::from_rotation_y(quarter_turns * FRAC_PI_2) * usual);
        let best = sides.into_iter().max_by_key(|&side| parts_in_sight(side));
        best.filter(|&side| parts_in_sight(side) * 2 > parts_in_sight(usual) * 3 + 2).unwrap_or(usual)
    }

    /// The eye and its target, for a view along `rotation` that just holds everything.
    pub(crate) fn fit(&self, rotation: Quat, fov: f32, aspect: f32) -> (Vec3, Vec3) {
        /// The share of the view that the scene fills.
        const FILL: f32 = 0.88;

        let center = self.visible_center();
        let Some(size) = self.visible.map(|bounds| bounds.size().length()).filter(|&size| size > 1e-9) else {
            return (center + rotation * Vec3::Z * 3.0, center);
        };

        // Each corner keeps the eye beyond two slanted planes for each axis. The eye goes where the farthest meet.
        let slope = Vec2::new(aspect, 1.0) * (fov / 2.0).tan() * FILL;
        let mut high = Vec2::MIN;
        let mut low = Vec2::MAX;
        let mut nearest = f32::MIN;
        for corner in self.boxes.iter().flat_map(Bounds::corners) {
            let corner = rotation.inverse() * (corner - center);
            high = high.max(corner.xy() + slope * corner.z);
            low = low.min(corner.xy() - slope * corner.z);
            nearest = nearest.max(corner.z);
        }

        let distance = ((high - low) / (2.0 * slope)).max_element().max(nearest + size * 0.02);
        let target = center + rotation * ((high + low) / 2.0).extend(0.0);
        (target + rotation * Vec3::Z * distance, target)
    }
}

fn bounding_sphere(bounds: Option<Bounds>) -> (Vec3, f32) {
    let center = bounds.map_or(Vec3::ZERO, |bounds| bounds.center());
    let radius = bounds.map(|bounds| bounds.size().length() / 2.0).filter(|radius| (1e-9..1e18).contains(radius));
    (center, radius.unwrap_or(1.0))
}

/// Whether a ray enters a box from outside.
fn ray_enters(bounds: &Bounds, origin: Vec3, direction: Vec3) -> bool {
    let [to_min, to_max] = [bounds.min, bounds.max].map(|corner| (corner - origin) * direction.recip());
    let entry = to_min.min(to_max).max_element();
    let exit = to_min.max(to_max).min_element();
    (1e-9..=exit).contains(&entry)
}

fn mesh_boxes(prepared: &PreparedScene, is_wanted: fn(&NodeFlags) -> bool) -> Vec<MeshBox> {
    let mut boxes = Vec::new();
    add_mesh_boxes(prepared, Affine3A::IDENTITY, true, is_wanted, &mut boxes);
    boxes
}

/// Adds a box for each primitive of each wanted mesh at rest, in this model and in those within it.
fn add_mesh_boxes(
    prepared: &PreparedScene,
    scene_from_model: Affine3A,
    is_model_visible: bool,
    is_wanted: fn(&NodeFlags) -> bool,
    boxes: &mut Vec<MeshBox>,
) {
    let scene = &prepared.scene;
    let scene_from_nodes = scene.world_from_nodes(scene_from_model);
    let mut visibilities: Vec<bool> = Vec::with_capacity(scene.nodes.len());

    for (node, &scene_from_node) in scene.nodes.iter().zip(&scene_from_nodes) {
        let is_visible = node.visible && node.parent.map_or(is_model_visible, |parent| visibilities[parent.0]);
        visibilities.push(is_visible);
        if let Some(model) = node.model {
            add_mesh_boxes(&prepared.models[model.0], scene_from_node, is_visible, is_wanted, boxes);
        }

        let Some(mesh) = node.mesh.filter(|_| !node.backdrop && is_wanted(node.flags())) else { continue };
        let joints = scene.world_from_joints(node, |joint| scene_from_nodes[joint.0]);
        let is_rigid = joints.is_empty() && node.weights.iter().all(|&weight| weight == 0.0);
        let starts_visible = is_visible && node.flags().mesh_visible;
        for (primitive, shape) in scene[mesh].primitives.iter().zip(&prepared.shapes[mesh.0]) {
            let bounds = if is_rigid {
                shape.bounds.and_then(|bounds| bounds.transformed(scene_from_node))
            } else {
                Bounds::of(primitive.deformed_positions(scene_from_node, &joints, &node.weights))
            };
            boxes.extend(bounds.map(|bounds| MeshBox { bounds, starts_visible }));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parts_behind_a_wall_are_seen_from_another_side() {
        let parts = || (0..6).map(|row| Vec3::Y * row as f32).map(|at| Bounds { min: at, max: at + 0.1 });
        let wall = Bounds { min: Vec3::new(-9.0, -9.0, 1.0), max: Vec3::new(9.0, 9.0, 2.0) };
        let usual = Quat::from_rotation_y(0.4);
        assert_eq!(SceneBounds::from_boxes(parts().collect()).least_occluded_side(usual), usual);
        assert!(
            (SceneBounds::from_boxes(parts().chain([wall]).collect()).least_occluded_side(usual) * Vec3::Z).z < 0.0
        );
    }
}
