//! Walking and flying with the keyboard.
//!
//! The movement keys are physical keys, so that W, A, S and D form a cross on any keyboard layout.

use bevy::{prelude::*, window::RequestRedraw};

use super::{
    commands::Command,
    keys::TakenKeys,
    ui::{Panels, Toast},
};
use crate::player::{
    FrameSystems,
    framing::ViewState,
    instance::SceneInstance,
    walking::{Terrain, Walker},
};

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<NavigationMode>();
    app.add_systems(Update, (switch_mode, move_viewer).chain().after(FrameSystems::Input).before(FrameSystems::Tick));
}

/// How the mouse and the movement keys steer the viewer.
#[derive(Resource, Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum NavigationMode {
    /// A drag orbits, and the keys fly.
    #[default]
    Orbit,
    /// A drag turns the head, and the keys walk on floors and up steps, as far as walls allow.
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

fn switch_mode(mut commands: MessageReader<Command>, mut mode: ResMut<NavigationMode>, mut toast: ResMut<Toast>) {
    for &command in commands.read() {
        if command == Command::NextNavigationMode {
            *mode = mode.next();
            toast.show(mode.hint());
        }
    }
}

/// A walking viewer. The eye follows the feet's height smoothly.
#[derive(Clone, Copy)]
struct Stance {
    feet: Vec3,
    eye: Vec3,
}

fn move_viewer(
    mode: Res<NavigationMode>,
    keys: Res<ButtonInput<KeyCode>>,
    taken: Res<TakenKeys>,
    panels: Res<Panels>,
    time: Res<Time<Real>>,
    instance: Single<&SceneInstance>,
    terrain: Terrain,
    viewer: Single<(&mut Transform, &mut ViewState)>,
    mut redraws: MessageWriter<RequestRedraw>,
    mut was_moving: Local<bool>,
    mut stance: Local<Option<Stance>>,
) {
    let (mut transform, mut view) = viewer.into_inner();
    let walker = Walker::for_scene(&instance);
    let is_walking = *mode == NavigationMode::Walk;
    // Whatever else has moved the viewer, they land anew with their next step.
    stance.take_if(|stance| !is_walking || stance.eye != transform.translation);

    let input = if panels.typing { Vec3::ZERO } else { movement_input(&keys, &taken) };
    let is_settling =
        stance.is_some_and(|own| (own.feet.y + walker.eye_height - own.eye.y).abs() > walker.eye_height * 0.002);
    let is_moving = input != Vec3::ZERO || is_settling;
    let time_step = if *was_moving { time.delta_secs().min(MAX_TIME_STEP) } else { FIRST_TIME_STEP };
    *was_moving = is_moving;
    let starts_walking = is_walking && mode.is_changed();
    if !is_moving && !starts_walking {
        return;
    }

    let is_fast = keys.any_pressed([KeyCode::ShiftLeft, KeyCode::ShiftRight]);
    let travel_time = if is_fast { time_step * SHIFT_SPEED_FACTOR } else { time_step };
    view.scene_camera = None;
    redraws.write(RequestRedraw);
    if !is_walking {
        let radius = instance.bounds.radius();
        let speed = view.focus_distance.clamp(radius * 0.05, radius * 10.0) * FLY_SPEED;
        let direction = transform.rotation * input.with_y(0.0) + Vec3::Y * input.y;
        transform.translation += direction.normalize_or_zero() * speed * travel_time;
        return;
    }

    let before = stance.unwrap_or_else(|| {
        let feet = terrain.land(walker, transform.translation);
        Stance { feet, eye: feet + Vec3::Y * walker.eye_height }
    });
    // By the viewer's right, which stays level when they look straight down.
    let right = transform.right().with_y(0.0).normalize_or(Vec3::X);
    let direction = (right * input.x + right.cross(Vec3::Y) * input.z).normalize_or_zero();
    let feet = terrain.walk(walker, before.feet, direction * walker.eye_height * WALK_SPEED * travel_time);

    let eye_y = before.eye.y.lerp(feet.y + walker.eye_height, (travel_time * GROUND_FOLLOW_RATE).min(1.0));
    transform.translation = feet.with_y(eye_y);
    *stance = Some(Stance { feet, eye: transform.translation });
}

/// The sum of the directions of the keys that are held, or were tapped within this frame.
fn movement_input(keys: &ButtonInput<KeyCode>, taken: &TakenKeys) -> Vec3 {
    let mut input = Vec3::ZERO;
    for (key, direction) in MOVEMENT_KEYS {
        if (keys.pressed(key) || keys.just_pressed(key)) && !taken.0.contains(&key) {
            input += direction;
        }
    }
    input
}
