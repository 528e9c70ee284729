//! Walking and flying with the keyboard.
//!
//! The movement keys are physical keys, so that W, A, S and D form a cross on any keyboard layout.

use std::ops::Range;

use bevy::prelude::*;

use super::{
    commands::Command,
    ui::{Panels, Toast},
};
use crate::player::{FrameSystems, framing::ViewState, instance::SceneInstance, picking::Picker};

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<NavigationMode>();
    app.add_systems(Update, move_viewer.after(FrameSystems::Input).before(FrameSystems::Tick));
}

/// How the mouse and the movement keys steer the viewer.
#[derive(Resource, Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum NavigationMode {
    /// A drag orbits, and the keys fly.
    #[default]
    Orbit,
    /// A drag turns the head, and the keys move horizontally, at eye height above the ground.
    Walk,
    /// A drag turns the head, and the keys fly.
    Fly,
}

impl NavigationMode {
    fn next(self) -> Self {
        match self {
            Self::Orbit => Self::Walk,
            Self::Walk => Self::Fly,
            Self::Fly => Self::Orbit,
        }
    }

    fn hint(self) -> &'static str {
        match self {
            Self::Orbit => "Orbiting",
            Self::Walk => "Walking: W A S D to move, drag to look around",
            Self::Fly => "Flying: W A S D, E and X to move, drag to look around",
        }
    }
}

/// X and Z are the viewer's axes, and Y is the world's.
const MOVEMENT_KEYS: [(KeyCode, Vec3); 6] = [
    (KeyCode::KeyW, Vec3::NEG_Z),
    (KeyCode::KeyS, Vec3::Z),
    (KeyCode::KeyA, Vec3::NEG_X),
    (KeyCode::KeyD, Vec3::X),
    (KeyCode::KeyE, Vec3::Y),
    (KeyCode::KeyX, Vec3::NEG_Y),
];

/// A scene with such a radius, from a room's to a town's, is taken to be in metres.
const HUMAN_SCALE_RADII: Range<f32> = 1.5..300.0;
/// In eye heights per second.
const WALK_SPEED: f32 = 1.5;
/// In focus distances per second.
const FLY_SPEED: f32 = 0.6;
const SHIFT_SPEED_FACTOR: f32 = 4.0;
/// How quickly the eyes follow a change in the ground's height, per second.
const GROUND_FOLLOW_RATE: f32 = 12.0;
/// The time step of a movement's first frame, in seconds. The frame before it may have been long ago.
const FIRST_TIME_STEP: f32 = 1.0 / 30.0;
const MAX_TIME_STEP: f32 = 0.25;

fn move_viewer(
    mut commands: MessageReader<Command>,
    mut mode: ResMut<NavigationMode>,
    mut toast: ResMut<Toast>,
    keys: Res<ButtonInput<KeyCode>>,
    panels: Res<Panels>,
    time: Res<Time<Real>>,
    instance: Single<&SceneInstance>,
    picker: Picker,
    viewer: Single<(&mut Transform, &mut ViewState)>,
    mut was_moving: Local<bool>,
) {
    let mut starts_walking = false;
    for &command in commands.read() {
        if command == Command::NextNavigationMode {
            *mode = mode.next();
            starts_walking = *mode == NavigationMode::Walk;
            toast.show(mode.hint());
        }
    }

    let input = if panels.typing { Vec3::ZERO } else { movement_input(&keys) };
    let is_moving = input != Vec3::ZERO;
    let time_step = if *was_moving { time.delta_secs().min(MAX_TIME_STEP) } else { FIRST_TIME_STEP };
    *was_moving = is_moving;
    if !is_moving && !starts_walking {
        return;
    }

    let (mut transform, mut view) = viewer.into_inner();
    let eye_height = eye_height(&instance);
    let heading = transform.rotation * input.with_y(0.0);
    let mut velocity = match *mode {
        NavigationMode::Walk => heading.with_y(0.0).normalize_or_zero() * eye_height * WALK_SPEED,
        NavigationMode::Orbit | NavigationMode::Fly => {
            let radius = instance.bounds.radius();
            let speed = view.focus_distance.clamp(radius * 0.05, radius * 10.0) * FLY_SPEED;
            (heading + Vec3::Y * input.y).normalize_or_zero() * speed
        }
    };
    if keys.any_pressed([KeyCode::ShiftLeft, KeyCode::ShiftRight]) {
        velocity *= SHIFT_SPEED_FACTOR;
    }
    view.scene_camera = None;
    transform.translation += velocity * time_step;

    if *mode == NavigationMode::Walk {
        // Searching down from the waist lets the viewer climb anything lower than that.
        let waist = transform.translation - Vec3::Y * eye_height / 2.0;
        let target_height = ground_height(waist, &instance, &picker) + eye_height;
        let blend = if starts_walking { 1.0 } else { (time_step * GROUND_FOLLOW_RATE).min(1.0) };
        transform.translation.y = transform.translation.y.lerp(target_height, blend);
    }
}

/// The sum of the directions of the keys that are held, or were tapped within this frame.
fn movement_input(keys: &ButtonInput<KeyCode>) -> Vec3 {
    let mut input = Vec3::ZERO;
    for (key, direction) in MOVEMENT_KEYS {
        if keys.pressed(key) || keys.just_pressed(key) {
            input += direction;
        }
    }
    input
}

fn is_in_metres(instance: &SceneInstance) -> bool {
    HUMAN_SCALE_RADII.contains(&instance.bounds.radius())
}

/// In the scene's units.
fn eye_height(instance: &SceneInstance) -> f32 {
    if is_in_metres(instance) { 1.6 } else { instance.bounds.radius() * 0.1 }
}

/// The Y of the first surface below `point`, or with none that of the bottom of the scene.
fn ground_height(point: Vec3, instance: &SceneInstance, picker: &Picker) -> f32 {
    if let Some(hit) = picker.cast(Ray3d::new(point, Dir3::NEG_Y)) {
        return point.y - hit.distance;
    }
    let bottom = instance.bounds.visible.map_or(0.0, |bounds| bounds.min.y);
    // A scene in metres may float above its floor, which is at 0.
    if is_in_metres(instance) { bottom.min(0.0) } else { bottom }
}
