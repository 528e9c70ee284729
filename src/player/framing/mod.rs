//! The viewer's first view of a scene, at whatever scale that is.

mod bounds;
mod travel;

use std::f32::consts::FRAC_PI_4;

use bevy::{
    camera::ScalingMode,
    math::{Affine3A, DVec3},
    prelude::*,
};
pub(crate) use bounds::SceneBounds;
#[cfg(feature = "player")]
pub(crate) use travel::CameraChosen;
use travel::Travel;

use super::{
    FrameSystems,
    elements::NodeCamera,
    instance::{SceneInstance, SceneSpawned},
};
use crate::scene::{self, Bounds, CameraProjection, NodeId, NodeTransform, look_rotation};

pub(super) fn plugin(app: &mut App) {
    app.add_plugins(travel::plugin);
    app.add_observer(frame_new_scene).add_systems(Update, update_projection.in_set(FrameSystems::Output));
}

const DEFAULT_FOV: f32 = FRAC_PI_4;

/// Gives a [`Viewer`](super::Viewer) its first view of each new scene. The options are the user's.
#[derive(Component, Clone, Debug, Default)]
#[require(ViewState)]
pub(crate) struct Framing {
    pub(crate) camera: Option<DVec3>,
    pub(crate) look_at: Option<DVec3>,
    /// Vertical, in radians.
    pub(crate) fov: Option<f32>,
    /// The view's width over its height.
    pub(crate) aspect: f32,
}

/// How the viewer is looking at the scene, besides their `Transform`.
#[derive(Component, Clone, Debug)]
pub(crate) struct ViewState {
    /// How far ahead the point is that the viewer looks at, and orbits.
    pub(crate) focus_distance: f32,
    pub(crate) projection: CameraProjection,
    /// The scene's camera that the viewer looks through, until they move away from it.
    pub(crate) scene_camera: Option<NodeId>,
}

impl Default for ViewState {
    fn default() -> Self {
        Self { focus_distance: 3.0, projection: CameraProjection::Perspective(DEFAULT_FOV), scene_camera: None }
    }
}

/// A transform at `eye` that faces `target` without rolling, also straight up or down.
pub(crate) fn looking_at(eye: Vec3, target: Vec3) -> Transform {
    Transform::from_translation(eye).with_rotation(look_rotation(target - eye))
}

/// The viewer's transform when they look through a camera.
fn eye_of(camera: scene::Camera, world_from_camera: Affine3A) -> Transform {
    let unscaled = Transform::from(NodeTransform::from_matrix(world_from_camera)).with_scale(Vec3::ONE);
    unscaled * Transform::from_translation(camera.ortho_center.extend(0.0))
}

/// A viewport that is narrower than the camera was authored for shows more above and below, and loses nothing.
fn projection_of(camera: scene::Camera, viewport_aspect: f32) -> CameraProjection {
    let widening = camera.aspect.map_or(1.0, |aspect| aspect / viewport_aspect);
    match camera.projection {
        projection if widening <= 1.0 => projection,
        CameraProjection::Perspective(fov) => {
            CameraProjection::Perspective(2.0 * ((fov / 2.0).tan() * widening).atan())
        }
        CameraProjection::PerspectiveHorizontal(_) => camera.projection,
        CameraProjection::Orthographic(height) => CameraProjection::Orthographic(height * widening),
    }
}

/// The user gives points as the file has them, also for a scene that has been moved to the origin.
pub(crate) fn from_file_space(instance: &SceneInstance, point: DVec3) -> Vec3 {
    (point - instance.scene().origin()).as_vec3()
}

impl Framing {
    /// Without `--camera` and `--look-at`, which would override a scene's camera.
    pub(crate) fn without_placement(&self) -> Self {
        Self { camera: None, look_at: None, ..*self }
    }

    pub(crate) fn first_view(&self, instance: &SceneInstance) -> (Transform, ViewState) {
        self.view_through(instance, instance.scene().camera)
    }

    /// The view through one of the scene's cameras, as far as the user has not asked for another.
    pub(crate) fn view_through(&self, instance: &SceneInstance, camera: Option<NodeId>) -> (Transform, ViewState) {
        let fov = self.fov.unwrap_or(DEFAULT_FOV);
        let projection = CameraProjection::Perspective(fov);
        let look_at = self.look_at.map(|point| from_file_space(instance, point));
        if let Some(eye) = self.camera {
            return view_between(
                from_file_space(instance, eye),
                look_at.unwrap_or(instance.bounds.visible_center()),
                projection,
            );
        }
        if let Some(view) = camera.and_then(|node| self.scene_camera_view(instance, node)) {
            return view;
        }

        let scene = instance.scene();
        let usual = default_direction(instance.bounds.visible, scene.is_viewed_as_model());
        let mut rotation = towards_front(usual, instance.bounds.facing);
        if scene.has_no_front {
            rotation = instance.bounds.least_occluded_side(rotation);
        }
        let (eye, target) = instance.bounds.fit(rotation, fov, self.aspect);
        view_between(eye, look_at.unwrap_or(target), projection)
    }

    fn scene_camera_view(&self, instance: &SceneInstance, node: NodeId) -> Option<(Transform, ViewState)> {
        let scene = instance.scene();
        let camera = scene[node].camera()?;
        let transform = eye_of(camera, scene.world_from_nodes(Affine3A::IDENTITY)[node.0]);
        let projection = self.fov.map_or(projection_of(camera, self.aspect), CameraProjection::Perspective);
        if let Some(target) = self.look_at {
            return Some(view_between(transform.translation, from_file_space(instance, target), projection));
        }

        let to_center = (instance.bounds.visible_center() - transform.translation).dot(*transform.forward());
        let to_center = to_center.max(instance.bounds.shadow_sphere().1 * 0.1);
        // A target that is only a step ahead gives a direction, and nothing to orbit.
        let focus_distance = camera.focus_distance.filter(|&focus| focus > to_center * 0.1).unwrap_or(to_center);
        Some((transform, ViewState { focus_distance, projection, scene_camera: Some(node) }))
    }
}

fn view_between(eye: Vec3, target: Vec3, projection: CameraProjection) -> (Transform, ViewState) {
    let distance = eye.distance(target);
    let focus_distance = if distance > 0.0 { distance } else { 1.0 };
    (looking_at(eye, target), ViewState { focus_distance, projection, scene_camera: None })
}

/// Something flat is seen face-on, a composed scene from its front and a little above, and a lone model from a corner.
fn default_direction(bounds: Option<Bounds>, is_lone_model: bool) -> Quat {
    let size = bounds.map_or(Vec3::ZERO, |bounds| bounds.size());
    let is_thin = size.cmple(Vec3::splat(size.max_element() * 0.05));
    let (yaw, pitch): (f32, f32) = if is_thin.z {
        (0.0, 0.0)
    } else if is_thin.x {
        (70.0, 10.0)
    } else if is_thin.y {
        (if is_lone_model { 25.0 } else { 0.0 }, 45.0)
    } else if is_lone_model {
        (25.0, 18.0)
    } else {
        (0.0, 14.0)
    };
    Quat::from_euler(EulerRot::YXZ, yaw.to_radians(), -pitch.to_radians(), 0.0)
}

/// The usual direction, unless that would show a flat model from behind or edge-on.
fn towards_front(usual: Quat, facing: Vec3) -> Quat {
    let is_flat = facing.length() > 0.7;
    let front = facing.normalize_or_zero();
    if !is_flat || front.dot(usual * Vec3::Z) > 0.4 {
        return usual;
    }
    // What lies level is seen at a slant, so that the view has an up.
    let is_level = front.y.abs() > 0.95;
    look_rotation(-if is_level { front + Vec3::Z } else { front })
}

fn frame_new_scene(
    spawned: On<SceneSpawned>,
    instances: Query<&SceneInstance>,
    mut viewers: Query<(&Framing, &mut Transform, &mut ViewState)>,
    mut view_of_preview: Local<Option<Transform>>,
) {
    let Ok(instance) = instances.get(spawned.entity) else { return };
    for (framing, mut transform, mut view) in &mut viewers {
        // Someone who has begun to look around a preview, or is editing the scene, stays where they are.
        let has_moved_in_preview = view_of_preview.is_some_and(|given| given != *transform);
        let stays = has_moved_in_preview || instance.scene().reloaded;
        if !stays || view.scene_camera.is_some() {
            (*transform, *view) = framing.first_view(instance);
            *view_of_preview = Some(*transform);
        }
        if !instance.scene().preview {
            *view_of_preview = None;
        }
    }
}

/// Keeps a viewer who looks through one of the scene's cameras where that camera is.
pub(super) fn follow_scene_camera(
    instances: Query<&SceneInstance>,
    cameras: Query<Ref<NodeCamera>>,
    mut viewers: Query<(Entity, &Framing, &mut ViewState, Option<&Travel>)>,
    mut transforms: ParamSet<(TransformHelper, Query<&mut Transform>)>,
) {
    for (instance, (viewer, framing, mut view, travel)) in instances.iter().zip(&mut viewers) {
        let Some(node) = view.scene_camera else { continue };
        let entity = instance.node_entity(node);
        let Ok(camera) = cameras.get(entity) else { continue };
        if camera.is_changed() {
            // Its clip planes may have moved.
            view.set_changed();
        }
        let camera = camera.0;
        let Ok(world_from_camera) = transforms.p0().compute_global_transform(entity) else { continue };

        let eye = eye_of(camera, world_from_camera.affine());
        let projection = projection_of(camera, framing.aspect);
        let on_the_way = travel.and_then(|travel| travel.view_at(instance.clock, node, eye, projection));
        let (eye, projection) = on_the_way.unwrap_or((eye, projection));

        if world_from_camera.affine().is_finite()
            && let Ok(mut transform) = transforms.p1().get_mut(viewer)
        {
            transform.set_if_neq(eye);
        }
        if framing.fov.is_none() && projection != view.projection {
            view.projection = projection;
        }
    }
}

/// Keeps the near and far planes in proportion to the scene, be it millimetres or kilometres across. A scene's camera
/// has its own, but Bevy's perspective projection reaches to infinity.
fn update_projection(
    instances: Query<&SceneInstance>,
    cameras: Query<&NodeCamera>,
    mut viewers: Query<
        (&Framing, &ViewState, &Transform, &mut Projection),
        Or<(Changed<ViewState>, Changed<Transform>, Changed<Framing>)>,
    >,
) {
    let (center, radius) = instances.iter().next().map_or((Vec3::ZERO, 1.0), |instance| instance.bounds.sphere());
    for (framing, view, transform, mut projection) in &mut viewers {
        let farthest = transform.translation.distance(center) + radius;
        let entity = instances.iter().zip(view.scene_camera).map(|(instance, node)| instance.node_entity(node)).next();
        let authored = entity.and_then(|entity| cameras.get(entity).ok()).map(|camera| camera.0);
        let authored_near = authored.and_then(|camera| camera.near);
        let fitting_near = (view.focus_distance.min(radius) * 1e-3).clamp(1e-9, (farthest * 1e-6).max(0.01));
        let near = authored_near.filter(|&near| near > 0.0).unwrap_or(fitting_near);

        let perspective = |fov| {
            Projection::Perspective(PerspectiveProjection {
                fov,
                aspect_ratio: framing.aspect,
                near,
                far: (farthest * 1e3).max(1e3),
                near_clip_plane: Vec4::new(0.0, 0.0, -1.0, -near),
            })
        };

        *projection = match view.projection {
            CameraProjection::Perspective(_) | CameraProjection::PerspectiveHorizontal(_) => {
                perspective(view.projection.vertical_fov(framing.aspect).unwrap_or(DEFAULT_FOV))
            }
            CameraProjection::Orthographic(viewport_height) => Projection::Orthographic(OrthographicProjection {
                near: authored_near.unwrap_or(0.0),
                far: authored.and_then(|camera| camera.far).unwrap_or(farthest * 4.0),
                scaling_mode: ScalingMode::FixedVertical { viewport_height },
                ..OrthographicProjection::default_3d()
            }),
        };
    }
}
