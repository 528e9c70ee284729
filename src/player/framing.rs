//! The viewer's first view of a scene, at whatever scale that is.

use bevy::{camera::ScalingMode, math::Affine3A, prelude::*};

use super::{
    FrameSystems,
    kit::Kit,
    stage::{Stage, Staged},
    values::Values,
};
use crate::scene::{Bounds, CameraProjection, NodeId, NodeTransform, look_rotation};

pub(super) fn plugin(app: &mut App) {
    app.add_observer(frame).add_systems(Update, fit_lens.in_set(FrameSystems::Output));
}

const DEFAULT_FOV: f32 = std::f32::consts::FRAC_PI_4;

/// The room that a scene takes up at the start.
#[derive(Clone, Debug, Default)]
pub(crate) struct Extent {
    /// Around each mesh that a first view should show.
    boxes: Vec<Bounds>,
    /// Around all of those.
    pub(crate) shown: Option<Bounds>,
    /// Around hidden meshes too.
    pub(crate) whole: Option<Bounds>,
    /// Around those that cast shadows, if that is not all of them.
    casting: Option<Bounds>,
}

impl Extent {
    pub(super) fn of(kit: &Kit) -> Self {
        let mut all = Vec::new();
        kit.boxes(Affine3A::IDENTITY, true, |traits| traits.in_first_view, &mut all);
        let mut casting = Vec::new();
        if kit.scene.environment.per_mesh_ambient.is_some() {
            kit.boxes(Affine3A::IDENTITY, true, |traits| traits.casts_shadow, &mut casting);
        }
        all.retain(|(bounds, _)| bounds.min.abs().max(bounds.max.abs()).max_element() < 1e15);
        let any_shown = all.iter().any(|&(_, shown)| shown);
        let boxes: Vec<Bounds> =
            all.iter().filter(|&&(_, shown)| shown || !any_shown).map(|&(bounds, _)| bounds).collect();
        Self {
            shown: boxes.iter().copied().reduce(Bounds::union),
            whole: all.into_iter().map(|(bounds, _)| bounds).reduce(Bounds::union),
            casting: casting.into_iter().map(|(bounds, _)| bounds).reduce(Bounds::union),
            boxes,
        }
    }

    /// The room that some other boxes take up.
    pub(crate) fn of_boxes(boxes: Vec<Bounds>) -> Self {
        let whole = boxes.iter().copied().reduce(Bounds::union);
        Self { shown: whole, whole, casting: None, boxes }
    }

    /// The middle and the radius of a sphere around everything. With nothing to go by, the radius is 1 m.
    pub(crate) fn sphere(&self) -> (Vec3, f32) {
        Self::around(self.whole)
    }

    /// The same around all that casts a shadow.
    pub(super) fn shadow_sphere(&self) -> (Vec3, f32) {
        Self::around(self.casting.or(self.whole))
    }

    fn around(bounds: Option<Bounds>) -> (Vec3, f32) {
        let radius = bounds.map(|bounds| bounds.size().length() / 2.0).filter(|radius| (1e-9..1e18).contains(radius));
        (bounds.map_or(Vec3::ZERO, |bounds| bounds.center()), radius.unwrap_or(1.0))
    }

    /// The view along `rotation`, or the one from another side if far fewer parts hide behind others there.
    fn clear_side(&self, rotation: Quat) -> Quat {
        let boxes = &self.boxes[..self.boxes.len().min(300)];
        let in_sight = |rotation: Quat| {
            let way = (rotation * Vec3::Z).recip();
            let hides = |other: &Bounds, point: Vec3| {
                let [low, high] = [other.min, other.max].map(|corner| (corner - point) * way);
                (1e-9..=low.max(high).min_element()).contains(&low.min(high).max_element())
            };
            boxes.iter().filter(|part| !boxes.iter().any(|other| hides(other, part.center()))).count()
        };
        let sides =
            [3.0, 2.0, 1.0].map(|quarters| Quat::from_rotation_y(quarters * std::f32::consts::FRAC_PI_2) * rotation);
        let best = sides.into_iter().max_by_key(|&side| in_sight(side));
        best.filter(|&side| in_sight(side) * 2 > in_sight(rotation) * 3 + 2).unwrap_or(rotation)
    }

    /// The eye and its target, for a view along `rotation` that just holds everything.
    pub(crate) fn fit(&self, rotation: Quat, fov: f32, aspect: f32) -> (Vec3, Vec3) {
        const FILL: f32 = 0.88;
        let centre = self.shown.map_or(Vec3::ZERO, |bounds| bounds.center());
        let Some(size) = self.shown.map(|bounds| bounds.size().length()).filter(|&size| size > 1e-9) else {
            return (centre + rotation * Vec3::Z * 3.0, centre);
        };
        let slope = Vec2::new(aspect, 1.0) * (fov / 2.0).tan() * FILL;
        // Each corner keeps the eye beyond two slanted planes for each axis; the eye goes where the farthest meet.
        let (mut high, mut low, mut front) = (Vec2::MIN, Vec2::MAX, f32::MIN);
        for corner in self.boxes.iter().flat_map(Bounds::corners).map(|corner| rotation.inverse() * (corner - centre)) {
            (high, low, front) = (
                high.max(corner.xy() + slope * corner.z),
                low.min(corner.xy() - slope * corner.z),
                front.max(corner.z),
            );
        }
        let distance = ((high - low) / (2.0 * slope)).max_element();
        let target = centre + rotation * ((high + low) / 2.0).extend(0.0);
        (target + rotation * Vec3::Z * distance.max(front + size * 0.02), target)
    }
}

/// Gives a [`Viewer`](super::Viewer) its first view of each new scene.
#[derive(Component, Clone, Debug, Default)]
#[require(Gaze)]
pub(crate) struct Framing {
    /// What the user has asked for.
    pub(crate) camera: Option<Vec3>,
    pub(crate) look_at: Option<Vec3>,
    /// Vertical, in radians.
    pub(crate) fov: Option<f32>,
    /// The view's width over its height.
    pub(crate) aspect: f32,
}

#[derive(Component, Clone, Debug)]
pub(crate) struct Gaze {
    /// How far ahead the point is that the viewer looks at, and orbits.
    pub(crate) distance: f32,
    pub(crate) lens: CameraProjection,
    /// The scene's camera, for as long as the viewer has not moved away from it.
    pub(crate) riding: Option<NodeId>,
}

impl Default for Gaze {
    fn default() -> Self {
        Self { distance: 3.0, lens: CameraProjection::Perspective(DEFAULT_FOV), riding: None }
    }
}

/// A pose at `eye` that faces `target` without rolling, also straight up or down.
pub(crate) fn facing(eye: Vec3, target: Vec3) -> Transform {
    Transform::from_translation(eye).with_rotation(look_rotation(target - eye))
}

fn unscaled(place: Affine3A) -> Transform {
    Transform::from(NodeTransform::from_matrix(place)).with_scale(Vec3::ONE)
}

impl Framing {
    pub(crate) fn first_view(&self, stage: &Stage) -> (Transform, Gaze) {
        self.view_from(stage, stage.scene().camera)
    }

    /// The view from one of the scene's cameras, as far as the user has not asked for another.
    pub(crate) fn view_from(&self, stage: &Stage, camera: Option<NodeId>) -> (Transform, Gaze) {
        let (scene, extent) = (stage.scene(), &stage.extent);
        let own = camera.and_then(|node| Some((node, scene[node].camera?))).filter(|_| self.camera.is_none());
        let (fov, centre) =
            (self.fov.unwrap_or(DEFAULT_FOV), extent.shown.map_or(Vec3::ZERO, |bounds| bounds.center()));
        let mut gaze = Gaze { lens: CameraProjection::Perspective(fov), ..default() };
        let (eye, target) = match (self.camera, own) {
            (Some(eye), _) => (eye, self.look_at.unwrap_or(centre)),
            (None, Some((node, crate::scene::Camera { projection: lens, focus_distance: focus }))) => {
                let place = unscaled(scene.world_from_nodes(Affine3A::IDENTITY)[node.0]);
                gaze.lens = self.fov.map_or(lens, CameraProjection::Perspective);
                let Some(target) = self.look_at else {
                    let to_centre =
                        (centre - place.translation).dot(*place.forward()).max(extent.shadow_sphere().1 * 0.1);
                    // A target that is only a step ahead gives a direction, and nothing to orbit.
                    let distance = focus.filter(|&focus| focus > to_centre * 0.1).unwrap_or(to_centre);
                    return (place, Gaze { distance, riding: Some(node), ..gaze });
                };
                (place.translation, target)
            }
            (None, None) => {
                // A rig has no front, and its parts are solids that fill their boxes.
                let (usual, is_rig) = (
                    first_direction(extent.shown, scene.environment.studio),
                    scene.format == crate::scene::Format::Xode,
                );
                let (eye, target) = extent.fit(if is_rig { extent.clear_side(usual) } else { usual }, fov, self.aspect);
                (eye, self.look_at.unwrap_or(target))
            }
        };
        (
            facing(eye, target),
            Gaze { distance: Some(eye.distance(target)).filter(|&distance| distance > 0.0).unwrap_or(1.0), ..gaze },
        )
    }
}

/// Something flat is seen face-on, a composed scene from its front and a little above, and a lone model from a corner.
fn first_direction(bounds: Option<Bounds>, is_model: bool) -> Quat {
    let size = bounds.map_or(Vec3::ZERO, |bounds| bounds.size());
    let thin = size.cmple(Vec3::splat(size.max_element() * 0.05));
    let (yaw, pitch): (f32, f32) = match (thin.x, thin.y, thin.z) {
        (.., true) => (0.0, 0.0),
        (true, ..) => (70.0, 10.0),
        (_, true, _) => (if is_model { 25.0 } else { 0.0 }, 45.0),
        _ if is_model => (25.0, 18.0),
        _ => (0.0, 14.0),
    };
    Quat::from_euler(EulerRot::YXZ, yaw.to_radians(), -pitch.to_radians(), 0.0)
}

fn frame(
    staged: On<Staged>,
    stages: Query<&Stage>,
    mut viewers: Query<(&Framing, &mut Transform, &mut Gaze)>,
    mut of_preview: Local<Option<Transform>>,
) {
    let Ok(stage) = stages.get(staged.entity) else { return };
    for (framing, mut transform, mut gaze) in &mut viewers {
        // Someone who has begun to look around a preview, or is editing the scene, stays where they are.
        if of_preview.is_none_or(|given| given == *transform) && !stage.scene().reloaded || gaze.riding.is_some() {
            (*transform, *gaze) = framing.first_view(stage);
            *of_preview = Some(*transform);
        }
        of_preview.take_if(|_| !stage.scene().preview);
    }
}

pub(super) fn ride(
    stages: Query<(&Stage, &Values)>,
    mut viewers: Query<(Entity, &Framing, &mut Gaze)>,
    mut transforms: ParamSet<(TransformHelper, Query<&mut Transform>)>,
) {
    for ((stage, values), (viewer, framing, mut gaze)) in stages.iter().zip(&mut viewers) {
        let Some(node) = gaze.riding else { continue };
        let place = transforms
            .p0()
            .compute_global_transform(stage.entity(node))
            .ok()
            .filter(|place| place.affine().is_finite());
        if let (Some(place), Ok(mut transform)) = (place, transforms.p1().get_mut(viewer)) {
            transform.set_if_neq(unscaled(place.affine()));
        }
        if let Some(camera) =
            values.node(stage, 0, node).camera.filter(|camera| framing.fov.is_none() && camera.projection != gaze.lens)
        {
            gaze.lens = camera.projection;
        }
    }
}

/// Keeps the near and far planes in proportion to the scene, be it millimetres or kilometres across.
fn fit_lens(
    stages: Query<&Stage>,
    mut viewers: Query<
        (&Framing, &Gaze, &Transform, &mut Projection),
        Or<(Changed<Gaze>, Changed<Transform>, Changed<Framing>)>,
    >,
) {
    let (centre, radius) = stages.iter().next().map_or((Vec3::ZERO, 1.0), |stage| stage.extent.sphere());
    for (&Framing { aspect, .. }, gaze, transform, mut projection) in &mut viewers {
        let farthest = transform.translation.distance(centre) + radius;
        let perspective = |fov| {
            let near = (gaze.distance.min(radius) * 1e-3).clamp(1e-9, (farthest * 1e-6).max(0.01));
            let near_clip_plane = Vec4::new(0.0, 0.0, -1.0, -near);
            Projection::Perspective(PerspectiveProjection {
                fov,
                aspect_ratio: aspect,
                near,
                far: (farthest * 1e3).max(1e3),
                near_clip_plane,
            })
        };
        *projection = match gaze.lens {
            CameraProjection::Perspective(fov) => perspective(fov),
            CameraProjection::PerspectiveHorizontal(fov) => perspective(2.0 * ((fov / 2.0).tan() / aspect).atan()),
            CameraProjection::Orthographic(viewport_height) => Projection::Orthographic(OrthographicProjection {
                far: farthest * 4.0,
                scaling_mode: ScalingMode::FixedVertical { viewport_height },
                ..OrthographicProjection::default_3d()
            }),
        };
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
        assert_eq!(Extent::of_boxes(parts().collect()).clear_side(usual), usual);
        assert!((Extent::of_boxes(parts().chain([wall]).collect()).clear_side(usual) * Vec3::Z).z < 0.0);
    }
}
