//! Orbit, pan and zoom with the mouse.
//!
//! Each changes the viewer's `Transform` directly, so that it continues from any camera and at any scale.

use std::f32::consts::{FRAC_PI_2, PI};

use bevy::{
    input::{
        gestures::PinchGesture,
        mouse::{MouseScrollUnit, MouseWheel},
    },
    prelude::*,
    window::PrimaryWindow,
};

use super::walking::NavigationMode;
use crate::{
    player::{
        FrameSystems,
        framing::{Framing, ViewState},
        instance::SceneInstance,
        picking::{
            Picker,
            mouse::{Mouse, ViewDrag},
        },
    },
    scene::CameraProjection,
};

pub(super) fn plugin(app: &mut App) {
    app.add_systems(Update, update_aspect_ratio.before(FrameSystems::Load));
    app.add_systems(Update, (orbit_or_pan, zoom).after(FrameSystems::Input).before(FrameSystems::Tick));
}

/// Just short of straight up or down, in radians.
const MAX_PITCH: f32 = FRAC_PI_2 - 0.01;
/// How fast a drag turns the head, relative to orbiting. Negative, so that the scene follows the cursor.
const LOOK_SENSITIVITY: f32 = -0.3;
const PIXELS_PER_NOTCH: f32 = 40.0;
/// The natural logarithm of the zoom factor for one notch of the wheel.
const ZOOM_PER_NOTCH: f32 = 0.15;

fn update_aspect_ratio(window: Single<&Window, With<PrimaryWindow>>, mut framing: Single<&mut Framing>) {
    let aspect = window.width() / window.height();
    if aspect.is_normal() && framing.aspect != aspect {
        framing.aspect = aspect;
    }
}

fn orbit_or_pan(
    mut drags: MessageReader<ViewDrag>,
    keys: Res<ButtonInput<KeyCode>>,
    mode: Res<NavigationMode>,
    window: Single<&Window, With<PrimaryWindow>>,
    viewer: Single<(&mut Transform, &mut ViewState)>,
) {
    let (mut transform, mut view) = viewer.into_inner();
    let is_shift_held = keys.any_pressed([KeyCode::ShiftLeft, KeyCode::ShiftRight]);

    for drag in drags.read() {
        view.scene_camera = None;
        if let Some(point) = drag.point {
            let depth = (point - transform.translation).dot(*transform.forward());
            if depth > 0.0 {
                view.focus_distance = depth;
            }
        }

        // In window heights, with Y up.
        let delta = Vec2::new(drag.delta.x, -drag.delta.y) / window.height().max(1.0);
        if drag.button != MouseButton::Left || is_shift_held {
            // What is at the focus distance stays under the cursor.
            let pan = transform.rotation * (delta * visible_height(&view, &window)).extend(0.0);
            transform.translation -= pan;
            continue;
        }

        let eye = transform.translation;
        match *mode {
            NavigationMode::Orbit => {
                let pivot = drag.point.unwrap_or(eye + transform.forward() * view.focus_distance);
                orbit(&mut transform, pivot, delta);
            }
            NavigationMode::Walk | NavigationMode::Fly => orbit(&mut transform, eye, delta * LOOK_SENSITIVITY),
        }
    }
}

/// Yaws and pitches about `pivot`. A `delta` of 1 is half a turn.
fn orbit(transform: &mut Transform, pivot: Vec3, delta: Vec2) {
    let old_pitch = transform.forward().y.clamp(-1.0, 1.0).asin();
    let new_pitch = (old_pitch + delta.y * PI).clamp(-MAX_PITCH, MAX_PITCH);
    let pitch = Quat::from_axis_angle(*transform.right(), new_pitch - old_pitch);
    let yaw = Quat::from_rotation_y(-delta.x * PI);

    transform.rotate_around(pivot, yaw * pitch);
    transform.rotation = transform.rotation.normalize();
}

/// The height of the view frustum at the focus distance, in world units.
fn visible_height(view: &ViewState, window: &Window) -> f32 {
    let extent = |fov: f32| 2.0 * view.focus_distance * (fov / 2.0).tan();
    match view.projection {
        CameraProjection::Perspective(fov) => extent(fov),
        CameraProjection::PerspectiveHorizontal(fov) => extent(fov) * window.height() / window.width().max(1.0),
        CameraProjection::Orthographic(height) => height,
    }
}

/// Zooms so that the point under the cursor stays there.
fn zoom(
    mut scrolls: MessageReader<MouseWheel>,
    mut pinches: MessageReader<PinchGesture>,
    mouse: Res<Mouse>,
    instance: Single<&SceneInstance>,
    picker: Picker,
    viewer: Single<(&mut Transform, &mut ViewState, &Camera)>,
) {
    let notches: f32 = scrolls.read().map(notches_of).sum();
    let pinch: f32 = pinches.read().map(|gesture| gesture.0).sum();
    let factor = (-ZOOM_PER_NOTCH * notches - pinch).exp();
    if factor == 1.0 || mouse.is_covered() {
        return;
    }

    let (mut transform, mut view, camera) = viewer.into_inner();
    let world_from_camera = GlobalTransform::from(*transform);
    let forward = transform.forward();
    let cursor_ray = mouse.on_scene().and_then(|cursor| camera.viewport_to_world(&world_from_camera, cursor).ok());
    let ray = cursor_ray.unwrap_or(Ray3d::new(transform.translation, forward));
    let distance_to_focus_plane = view.focus_distance / ray.direction.dot(*forward);
    let target = ray.get_point(picker.cast_within(ray, f32::MAX).map_or(distance_to_focus_plane, |hit| hit.distance));
    let target_to_eye = transform.translation - target;

    let scene_radius = instance.bounds.radius();
    view.scene_camera = None;
    let movement = if let CameraProjection::Orthographic(height) = &mut view.projection {
        let factor = limit_zoom(factor, *height, scene_radius);
        *height *= factor;
        target_to_eye.reject_from_normalized(*forward) * (factor - 1.0)
    } else {
        let depth = (-target_to_eye.dot(*forward)).max(1e-12);
        let factor = limit_zoom(factor, depth, scene_radius);
        view.focus_distance = depth * factor;
        target_to_eye * (factor - 1.0)
    };
    if movement.is_finite() {
        transform.translation += movement;
    }
}

fn notches_of(scroll: &MouseWheel) -> f32 {
    match scroll.unit {
        MouseScrollUnit::Line => scroll.y,
        MouseScrollUnit::Pixel => scroll.y / PIXELS_PER_NOTCH,
    }
}

/// Limits `factor` so that `length` stays within a thousandfold of the scene's radius, or gets no further outside.
fn limit_zoom(factor: f32, length: f32, scene_radius: f32) -> f32 {
    let shortest = (scene_radius * 1e-3).min(length);
    let longest = (scene_radius * 1e3).max(length);
    (length * factor).clamp(shortest, longest) / length
}
