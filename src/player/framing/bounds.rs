//! The bounding boxes of a scene at its start, and the view that holds them.

use std::f32::consts::FRAC_PI_2;

use bevy::{
    math::{Affine3A, DVec3},
    prelude::*,
};

use crate::{
    player::prepare::PreparedScene,
    scene::{
        Bounds, Scene,
        physics::{JointKind, Physics},
    },
};

/// A mesh with a coordinate beyond this is left out, since it would overflow the view's matrices.
const MAX_COORDINATE: f32 = 1e15;

#[derive(Clone, Debug, Default)]
pub(crate) struct SceneBounds {
    /// Around each mesh that the first view should show, through the clips that start by themselves.
    boxes: Vec<Bounds>,
    /// Around all of those.
    pub(crate) visible: Option<Bounds>,
    /// Around hidden meshes too.
    pub(crate) all: Option<Bounds>,
    /// Around the meshes that cast shadows, if that is not all of them.
    shadow_casters: Option<Bounds>,
    /// The mean of all normals, by area. Its length is 1 for a flat model, and 0 for a closed one.
    pub(super) facing: Vec3,
}

fn union(boxes: impl IntoIterator<Item = Bounds>) -> Option<Bounds> {
    boxes.into_iter().reduce(Bounds::union)
}

impl SceneBounds {
    pub(in crate::player) fn of(prepared: &PreparedScene) -> Self {
        let mut framed = prepared.scene.first_view_boxes();
        framed.retain(|mesh| mesh.bounds.min.abs().max(mesh.bounds.max.abs()).max_element() < MAX_COORDINATE);

        // Of a scene that starts out wholly hidden, everything is framed.
        let any_visible = framed.iter().any(|mesh| mesh.is_visible);
        let mut boxes: Vec<Bounds> =
            framed.iter().filter(|mesh| mesh.is_visible || !any_visible).map(|mesh| mesh.bounds).collect();

        let swings = prepared.scene.physics.iter().zip(union(boxes.iter().copied()));
        let swings: Vec<Bounds> = swings.flat_map(|(physics, drawn)| pendulum_swings(physics, drawn)).collect();
        boxes.extend(&swings);

        let lists_casters = prepared.scene.environment.per_mesh_ambient.is_some();

        Self {
            visible: union(boxes.iter().copied()),
            all: union(framed.iter().map(|mesh| mesh.bounds).chain(swings)),
            shadow_casters: lists_casters.then(|| shadow_caster_bounds(prepared)).flatten(),
            facing: mean_normal(&prepared.scene),
            boxes,
        }
    }

    pub(crate) fn from_boxes(boxes: Vec<Bounds>) -> Self {
        let all = union(boxes.iter().copied());
        Self { visible: all, all, shadow_casters: None, facing: Vec3::ZERO, boxes }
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

/// The room that each body needs to swing in, if it hangs from a pivot outside all that is drawn.
fn pendulum_swings(physics: &Physics, drawn: Bounds) -> Vec<Bounds> {
    let mut swings = Vec::new();
    for joint in &physics.joints {
        let ([Some(body), None] | [None, Some(body)]) = joint.ends else { continue };
        let has_pivot = matches!(joint.kind, JointKind::Ball | JointKind::Hinge | JointKind::Universal);
        let pivot = joint.anchor.as_vec3();
        let margin = drawn.size().max_element() / 2.0;
        if !has_pivot || pivot.distance(pivot.clamp(drawn.min, drawn.max)) <= margin {
            continue;
        }

        let length = pivot.distance(physics.bodies[body.0].pose.position.as_vec3()) + margin;
        let top = pivot.y.max(drawn.max.y);
        swings.extend(Bounds::of([pivot - length, (pivot + length).with_y(top)]).filter(|_| length < MAX_COORDINATE));
    }
    swings
}

/// At rest, for a scene that says which of its own meshes cast shadows.
fn shadow_caster_bounds(prepared: &PreparedScene) -> Option<Bounds> {
    let scene = &prepared.scene;
    let scene_from_nodes = scene.world_from_nodes(Affine3A::IDENTITY);
    let mut boxes = Vec::new();
    for (node, &scene_from_node) in scene.nodes.iter().zip(&scene_from_nodes) {
        let Some(mesh) = node.mesh.filter(|_| !node.backdrop && node.flags().casts_shadow) else { continue };
        let joints = scene.world_from_joints(node, |joint| scene_from_nodes[joint.0]);
        if joints.is_empty() {
            boxes.extend(prepared.mesh_bounds(mesh).and_then(|bounds| bounds.transformed(scene_from_node)));
            continue;
        }
        for primitive in &scene[mesh].primitives {
            boxes.extend(Bounds::of(primitive.deformed_positions(scene_from_node, &joints, node.weights())));
        }
    }
    union(boxes)
}

/// See [`SceneBounds::facing`]. It is estimated from a sample of each primitive's triangles.
fn mean_normal(scene: &Scene) -> Vec3 {
    const TOTAL_SAMPLES: usize = 30_000;
    /// A scene of more parts is taken to have no one side.
    const MAX_PARTS: usize = 2000;

    let parts = scene.counts().parts;
    if !(1..=MAX_PARTS).contains(&parts) {
        return Vec3::ZERO;
    }
    let samples_each = TOTAL_SAMPLES / parts;
    let mut normal_sum = DVec3::ZERO;
    let mut area_sum = 0.0;
    scene.pose(&scene.autoplay(), 0.0).for_each_primitive(|posed| {
        if !posed.is_visible || posed.node.backdrop || !posed.node.flags().in_first_view {
            return;
        }
        let primitive = posed.primitive;
        let matrix = posed.world_from_node.as_daffine3().matrix3;
        // An odd stride does not keep to the same half of every quad.
        let stride = (primitive.triangle_count() / samples_each) | 1;
        for triangle in (0..primitive.triangle_count()).step_by(stride) {
            let [a, b, c] =
                primitive.triangle(triangle).map(|vertex| matrix * Vec3::from(primitive.positions[vertex]).as_dvec3());
            // Mirroring swaps a triangle's front and back.
            let normal = (b - a).cross(c - a) * matrix.determinant().signum() * stride as f64;
            normal_sum += normal;
            area_sum += normal.length();
        }
    });
    Some((normal_sum / area_sum).as_vec3()).filter(|mean| mean.is_finite()).unwrap_or_default()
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
