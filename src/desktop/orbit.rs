//! Orbit, pan and zoom. Each works on the viewer's own pose, so that it carries on from any camera at any scale.

use std::f32::consts::{FRAC_PI_2, PI};

use bevy::{
    input::{
        gestures::PinchGesture,
        mouse::{MouseScrollUnit, MouseWheel},
    },
    prelude::*,
    window::PrimaryWindow,
};

use super::walking::Gait;
use crate::{
    player::{
        FrameSystems,
        framing::{Framing, ViewState},
        instance::SceneInstance,
        picking::Picker,
        picking::mouse::{Mouse, ViewDrag},
    },
    scene::CameraProjection,
};

pub(super) fn plugin(app: &mut App) {
    app.add_systems(
        Update,
        (follow_window.before(FrameSystems::Load), (drag, zoom).after(FrameSystems::Input).before(FrameSystems::Tick)),
    );
}

fn follow_window(window: Single<&Window, With<PrimaryWindow>>, mut framing: Single<&mut Framing>) {
    let aspect = window.width() / window.height();
    if aspect.is_normal() && framing.aspect != aspect {
        framing.aspect = aspect;
    }
}

fn drag(
    mut drags: MessageReader<ViewDrag>,
    (keys, gait): (Res<ButtonInput<KeyCode>>, Res<Gait>),
    window: Single<&Window, With<PrimaryWindow>>,
    viewer: Single<(&mut Transform, &mut ViewState)>,
) {
    let (mut transform, mut gaze) = viewer.into_inner();
    for ViewDrag { button, delta: by, point } in drags.read().copied() {
        // In heights of the window, with Y up.
        let by = Vec2::new(by.x, -by.y) / window.height().max(1.0);
        gaze.scene_camera = None;
        gaze.focus_distance = point
            .map(|point| (point - transform.translation).dot(*transform.forward()))
            .filter(|&depth| depth > 0.0)
            .unwrap_or(gaze.focus_distance);
        if button == MouseButton::Left && !keys.any_pressed([KeyCode::ShiftLeft, KeyCode::ShiftRight]) {
            let (pivot, by) = match *gait {
                Gait::Orbit => (point.unwrap_or(transform.translation + transform.forward() * gaze.focus_distance), by),
                _ => (transform.translation, by * -0.3),
            };
            let pitch = transform.forward().y.clamp(-1.0, 1.0).asin();
            let tilt = Quat::from_axis_angle(
                *transform.right(),
                (pitch + by.y * PI).clamp(-FRAC_PI_2 + 0.01, FRAC_PI_2 - 0.01) - pitch,
            );
            transform.rotate_around(pivot, Quat::from_rotation_y(-by.x * PI) * tilt);
            transform.rotation = transform.rotation.normalize();
        } else {
            // What is at the pivot's distance stays under the mouse.
            let height = match gaze.projection {
                CameraProjection::Perspective(fov) => 2.0 * gaze.focus_distance * (fov / 2.0).tan(),
                CameraProjection::PerspectiveHorizontal(fov) => {
                    2.0 * gaze.focus_distance * (fov / 2.0).tan() * window.height() / window.width().max(1.0)
                }
                CameraProjection::Orthographic(height) => height,
            };
            let shift = transform.rotation * (by * height).extend(0.0);
            transform.translation -= shift;
        }
    }
}

fn zoom(
    mut wheel: MessageReader<MouseWheel>,
    mut pinches: MessageReader<PinchGesture>,
    mouse: Res<Mouse>,
    (instance, picker): (Single<&SceneInstance>, Picker),
    viewer: Single<(&mut Transform, &mut ViewState, &Camera)>,
) {
    let notches: f32 =
        wheel.read().map(|turn| if turn.unit == MouseScrollUnit::Line { turn.y } else { turn.y / 40.0 }).sum();
    let factor = (-0.15 * notches - pinches.read().map(|pinch| pinch.0).sum::<f32>()).exp();
    if factor == 1.0 || mouse.is_covered() {
        return;
    }
    let ((mut transform, mut gaze, camera), radius) = (viewer.into_inner(), instance.bounds.radius());
    let ray = mouse
        .on_scene()
        .and_then(|at| camera.viewport_to_world(&(*transform).into(), at).ok())
        .unwrap_or(Ray3d::new(transform.translation, transform.forward()));
    // The point under the cursor stays there.
    let point = ray.get_point(
        picker.cast(ray).map_or(gaze.focus_distance / ray.direction.dot(*transform.forward()), |hit| hit.distance),
    );
    let (ahead, away) = (*transform.forward(), transform.translation - point);
    let bounded = |old: f32| (old * factor).clamp((radius * 1e-3).min(old), (radius * 1e3).max(old)) / old;
    gaze.scene_camera = None;
    let step = if let CameraProjection::Orthographic(height) = &mut gaze.projection {
        let factor = bounded(*height);
        *height *= factor;
        away.reject_from_normalized(ahead) * (factor - 1.0)
    } else {
        let depth = (-away.dot(ahead)).max(1e-12);
        gaze.focus_distance = depth * bounded(depth);
        away * (bounded(depth) - 1.0)
    };
    transform.translation += if step.is_finite() { step } else { Vec3::ZERO };
}
