//! While editing, a dropped model or image becomes a new element where it lands.

use std::{
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

use bevy::{prelude::*, window::RequestRedraw};

use super::{EditSystems, Editing, handles::tidy};
use crate::{
    formats::oxf::edit::{Edit, FileKind},
    image,
    player::{
        framing::ViewState,
        picking::{Picker, mouse::Mouse},
    },
    scene::{NodeTransform, look_rotation},
};

pub(super) fn plugin(app: &mut App) {
    app.add_systems(Update, add_dropped_files.in_set(EditSystems));
}

/// The window hears nothing of the cursor while a file is dragged, and learns its place just after the drop.
const CURSOR_DELAY: Duration = Duration::from_millis(150);
/// The floor is not used beyond this many focus distances, since it would make the element tiny.
const MAX_FLOOR_DISTANCE: f32 = 3.0;

fn add_dropped_files(
    mut editing: Editing,
    mouse: Res<Mouse>,
    picker: Picker,
    viewer: Single<(&Camera, &GlobalTransform, &ViewState)>,
    mut redraws: MessageWriter<RequestRedraw>,
    mut dropped_at: Local<Option<Instant>>,
) {
    if editing.opener.dropped_elements.is_empty() {
        return;
    }
    redraws.write(RequestRedraw);
    if dropped_at.get_or_insert_with(Instant::now).elapsed() < CURSOR_DELAY {
        return;
    }
    *dropped_at = None;

    let (camera, eye, view) = *viewer;
    let cursor_ray = mouse.on_scene().and_then(|cursor| camera.viewport_to_world(eye, cursor).ok());
    let ray = cursor_ray.unwrap_or(Ray3d::new(eye.translation(), eye.forward()));
    let landing = Landing::of(ray, &picker, view.focus_distance);

    let files: Vec<(FileKind, PathBuf)> = std::mem::take(&mut editing.opener.dropped_elements);
    for (index, (kind, file)) in files.into_iter().enumerate() {
        let mut transform = match kind {
            FileKind::Model => NodeTransform { position: landing.point, ..default() },
            FileKind::Image => landing.image_transform(ray, image_height(&file)),
        };
        // Several files stand in a row.
        let position = transform.position + eye.right() * index as f32;
        transform.position = position.map(|coordinate| tidy((coordinate * 1e4).round() / 1e4));
        editing.apply(Edit::Add { kind, file, transform });
    }
}

/// Where a ray ends: on a surface, else on the floor, else in the air at the distance that the viewer looks at.
struct Landing {
    point: Vec3,
    /// None in the air.
    normal: Option<Vec3>,
}

impl Landing {
    fn of(ray: Ray3d, picker: &Picker, focus_distance: f32) -> Self {
        if let Some(hit) = picker.cast_filtered(ray, f32::MAX, |_| true) {
            return Self { point: ray.get_point(hit.distance), normal: Some(hit.normal) };
        }
        match ray.intersect_plane(Vec3::ZERO, InfinitePlane3d::new(Vec3::Y)) {
            Some(distance) if distance < focus_distance * MAX_FLOOR_DISTANCE => {
                Self { point: ray.get_point(distance), normal: Some(Vec3::Y) }
            }
            _ => Self { point: ray.get_point(focus_distance), normal: None },
        }
    }

    /// An image hangs on a wall, and otherwise stands upright and faces the viewer.
    fn image_transform(&self, ray: Ray3d, height: f32) -> NodeTransform {
        let upright = look_rotation(ray.direction.with_y(0.0));
        let (position, rotation) = match self.normal {
            Some(normal) if normal.y > 0.7 => (self.point + Vec3::Y * height / 2.0, upright),
            Some(normal) => (self.point, look_rotation(-normal)),
            None => (self.point, upright),
        };
        NodeTransform { position, rotation, ..default() }
    }
}

/// The height of an image that is 1 wide. One that cannot be read gets a square placeholder.
fn image_height(file: &Path) -> f32 {
    std::fs::read(file).ok().and_then(|bytes| image::aspect(&bytes).ok()).unwrap_or(1.0)
}
