//! Walking and flying with the keyboard. These keys go by their place, since that is what makes them a cross.

use bevy::prelude::*;

use super::{
    commands::Command,
    ui::{Panels, Toast},
};
use crate::player::{FrameSystems, framing::ViewState, instance::SceneInstance, picking::Picker};

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<Gait>().add_systems(Update, step.after(FrameSystems::Input).before(FrameSystems::Tick));
}

/// In the last two, a drag turns the head. The keys move the viewer in all three.
#[derive(Resource, Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Gait {
    #[default]
    Orbit,
    /// Level, and at eye height over what is below.
    Walk,
    Fly,
}

const WAYS: [(KeyCode, Vec3); 6] = [
    (KeyCode::KeyW, Vec3::NEG_Z),
    (KeyCode::KeyS, Vec3::Z),
    (KeyCode::KeyA, Vec3::NEG_X),
    (KeyCode::KeyD, Vec3::X),
    (KeyCode::KeyE, Vec3::Y),
    (KeyCode::KeyX, Vec3::NEG_Y),
];

fn step(
    (mut commands, mut gait, mut toast): (MessageReader<Command>, ResMut<Gait>, ResMut<Toast>),
    (keys, panels, time): (Res<ButtonInput<KeyCode>>, Res<Panels>, Res<Time<Real>>),
    (instance, picker): (Single<&SceneInstance>, Picker),
    viewer: Single<(&mut Transform, &mut ViewState)>,
    mut was_moving: Local<bool>,
) {
    let ((mut transform, mut gaze), radius) = (viewer.into_inner(), instance.bounds.radius());
    // A scene of a room's size or a town's is taken to be in metres.
    let is_in_metres = (1.5..300.0).contains(&radius);
    let eye_height = if is_in_metres { 1.6 } else { radius * 0.1 };
    let mut begins_walking = false;
    for _ in commands.read().filter(|command| **command == Command::NextGait) {
        let (next, words) = match *gait {
            Gait::Orbit => (Gait::Walk, "Walking: W A S D to move, drag to look around"),
            Gait::Walk => (Gait::Fly, "Flying: W A S D, E and X to move, drag to look around"),
            Gait::Fly => (Gait::Orbit, "Orbiting"),
        };
        (*gait, begins_walking) = (next, next == Gait::Walk);
        toast.show(words);
    }
    let way: Vec3 = WAYS
        .iter()
        .filter(|(key, _)| !panels.typing && (keys.pressed(*key) || keys.just_pressed(*key)))
        .map(|way| way.1)
        .sum();
    // The frame before the first may have been long ago.
    let seconds =
        if std::mem::replace(&mut *was_moving, way != Vec3::ZERO) { time.delta_secs().min(0.25) } else { 1.0 / 30.0 };
    if way == Vec3::ZERO && !begins_walking {
        return;
    }
    let ahead = transform.rotation * way.with_y(0.0);
    let (way, speed) = match *gait {
        Gait::Walk => (ahead.with_y(0.0), eye_height * 1.5),
        _ => (ahead + Vec3::Y * way.y, gaze.focus_distance.clamp(radius * 0.05, radius * 10.0) * 0.6),
    };
    let haste = if keys.any_pressed([KeyCode::ShiftLeft, KeyCode::ShiftRight]) { 4.0 } else { 1.0 };
    gaze.scene_camera = None;
    transform.translation += way.normalize_or_zero() * speed * haste * seconds;
    if *gait == Gait::Walk {
        let waist = transform.translation - Vec3::Y * eye_height / 2.0;
        let lowest = instance
            .bounds
            .visible
            .map_or(0.0, |bounds| if is_in_metres { bounds.min.y.min(0.0) } else { bounds.min.y });
        let wanted =
            picker.cast(Ray3d::new(waist, Dir3::NEG_Y)).map_or(lowest, |ground| waist.y - ground.distance) + eye_height;
        transform.translation.y =
            transform.translation.y.lerp(wanted, if begins_walking { 1.0 } else { (seconds * 12.0).min(1.0) });
    }
}
