//! Snap turns, and optional smooth movement.

use bevy::prelude::*;

use super::{
    HeadsetSystems,
    hands::{Hands, Side},
    holding::Holding,
    rig::{Rig, STANDING_EYE_HEIGHT},
    settings::Preferences,
    veil::Vignette,
};
use crate::player::{
    instance::SceneInstance,
    walking::{Terrain, Walker},
};

pub(super) fn plugin(app: &mut App) {
    app.add_systems(Update, (snap_turn, move_smoothly).chain().in_set(HeadsetSystems::Move));
}

/// A stick counts as pushed beyond this deflection.
pub(super) const STICK_PUSHED: f32 = 0.7;
/// A pushed stick counts as released within this deflection.
pub(super) const STICK_RELEASED: f32 = 0.3;
/// Smooth movement ignores a deflection up to this.
const STICK_DEAD_ZONE: f32 = 0.15;
/// In metres per second, with the stick fully pushed.
const WALK_SPEED: f32 = 1.8;

/// Turns once each time that a stick is pushed sideways.
fn snap_turn(
    hands: Res<Hands>,
    preferences: Res<Preferences>,
    holding: Res<Holding>,
    mut rig: ResMut<Rig>,
    mut pushed: Local<[bool; 2]>,
) {
    for side in Side::BOTH {
        let hand = hands.get(side);
        let deflection = hand.stick().x;

        let was_pushed = pushed[side.index()];
        let threshold = if was_pushed { STICK_RELEASED } else { STICK_PUSHED };
        let is_pushed = deflection.abs() > threshold;
        pushed[side.index()] = is_pushed;

        let is_busy = hand.is_aiming_teleport || holding.is_held() || preferences.walking_hand() == Some(side);
        if is_pushed && !was_pushed && !is_busy {
            rig.snap_turn(if deflection < 0.0 { Side::Left } else { Side::Right }, preferences.turn_degrees);
        }
    }
}

/// Walks relative to where the head faces. Over a tabletop nothing is in the way.
fn move_smoothly(
    hands: Res<Hands>,
    preferences: Res<Preferences>,
    holding: Res<Holding>,
    mut rig: ResMut<Rig>,
    mut vignette: ResMut<Vignette>,
    terrain: Terrain,
    instances: Query<&SceneInstance>,
    time: Res<Time>,
    mut was_moving: Local<bool>,
) {
    let stick = preferences.walking_hand().map_or(Vec2::ZERO, |side| hands.get(side).stick());
    let is_moving = stick.length() > STICK_DEAD_ZONE && !holding.is_held();
    if is_moving {
        let velocity = rig.world_head_yaw() * Vec3::new(stick.x, 0.0, -stick.y) * WALK_SPEED;
        let step = velocity * time.delta_secs() * rig.scale();
        match instances.iter().next().filter(|_| !rig.tabletop) {
            Some(instance) => walk(&mut rig, &terrain, instance, step),
            None => rig.world_from_floor.translation += step,
        }
    }
    vignette.wanted = if is_moving && preferences.vignette { 0.6.lerp(1.0, stick.length().min(1.0)) } else { 0.0 };

    if is_moving != *was_moving {
        rig.trace_move(if is_moving { "gliding" } else { "glided" });
    }
    *was_moving = is_moving;
}

/// The viewer keeps their own size, whatever the file says, and falls no faster than is comfortable.
fn walk(rig: &mut Rig, terrain: &Terrain, instance: &SceneInstance, step: Vec3) {
    let has_gravity = instance.scene().environment.walker.is_none_or(|walker| walker.has_gravity);
    let walker = Walker { has_gravity, ..Walker::new(STANDING_EYE_HEIGHT * rig.scale(), rig.ground_height) };
    let from = rig.standing_point();
    let to = terrain.walk(walker, from, step);
    rig.stand_at(to.with_y(to.y.max(from.y - step.length() * 2.0)));
}
