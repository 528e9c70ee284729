//! Getting about: teleporting with an arc and a fade, snap turns, and smooth movement for those who want it.

use std::f32::consts::{FRAC_PI_2, FRAC_PI_6};

use bevy::prelude::*;

use super::{
    HeadsetSystems, Trace,
    actions::SIDES,
    hands::Hands,
    rig::{Head, Rig},
};
use crate::player::{picking::Picker, render::Overlays};

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<Blink>()
        .add_systems(Update, (teleport, blink, turn, glide).chain().in_set(HeadsetSystems::Move));
}

/// A stick counts as pushed beyond the first, and as let go within the second.
const PUSHED: f32 = 0.7;
const LET_GO: f32 = 0.3;
/// Metres a second: of the throw that draws the arc, and of smooth movement.
const THROW: f32 = 9.0;
const WALK: f32 = 1.8;
/// Seconds to go dark, and again to come back.
const FADE: f32 = 0.12;

const CAN_LAND: Color = Color::srgb(0.35, 0.85, 0.65);
const CANNOT_LAND: Color = Color::srgb(0.95, 0.4, 0.35);

/// A teleport under way. The viewer is moved while all is dark.
#[derive(Resource, Default)]
struct Blink {
    to: Option<Vec3>,
    darkness: f32,
    veil: Option<Entity>,
}

/// The points of a throw, up to the first thing that it meets, and whether one can stand there.
fn arc(ray: Ray3d, rig: &Rig, picker: &Picker) -> (Vec<Vec3>, bool) {
    let at = |time: f32| ray.origin + (ray.direction * THROW * time - Vec3::Y * 4.9 * time * time) * rig.scale();
    let mut points = vec![ray.origin];
    for (from, to) in (0..40).map(|step| (at(step as f32 * 0.06), at((step + 1) as f32 * 0.06))) {
        let Ok((direction, length)) = Dir3::new_and_length(to - from) else { break };
        let to_ground =
            (from.y >= rig.ground && to.y < rig.ground).then(|| ((from.y - rig.ground) / -direction.y, true));
        let to_surface =
            picker.cast_within(Ray3d::new(from, direction), length).map(|hit| (hit.distance, hit.normal.y > 0.7));
        if let Some((distance, is_level)) = to_surface.into_iter().chain(to_ground).min_by(|a, b| a.0.total_cmp(&b.0)) {
            points.push(from + direction * distance);
            return (points, is_level);
        }
        points.push(to);
    }
    (points, false)
}

fn teleport(
    (mut hands, rig, mut blink): (ResMut<Hands>, Res<Rig>, ResMut<Blink>),
    picker: Picker,
    (mut gizmos, trace): (Gizmos, Trace),
    mut spots: Local<[Option<Vec3>; 2]>,
) {
    for (side, hand) in hands.0.iter_mut().enumerate() {
        // A hand that is lost while it aims goes nowhere.
        let Some(ray) = hand.ray(&rig).filter(|_| !(rig.tabletop || rig.smooth && side == 0)) else {
            (hand.aiming, spots[side]) = (false, None);
            continue;
        };
        let was_aiming = hand.aiming;
        hand.aiming = if was_aiming { hand.stick().length() > LET_GO } else { hand.stick().y > PUSHED };
        if !hand.aiming {
            blink.to = spots[side].take().or(blink.to);
            continue;
        }
        let (points, can_land) = arc(ray, &rig, &picker);
        spots[side] = points.last().copied().filter(|_| can_land);
        gizmos.linestrip(points, if can_land { CAN_LAND } else { CANNOT_LAND });
        if let Some(spot) = spots[side] {
            gizmos.circle(Isometry3d::new(spot + Vec3::Y * 0.01, Quat::from_rotation_x(FRAC_PI_2)), 0.25, CAN_LAND);
        }
        if !was_aiming {
            trace.say("aiming", [("hand", SIDES[side].into()), ("canLand", can_land.into())]);
        }
    }
}

fn blink(
    mut commands: Commands,
    (mut blink, mut rig): (ResMut<Blink>, ResMut<Rig>),
    time: Res<Time<Real>>,
    head: Single<Entity, With<Head>>,
    mut overlays: Overlays,
) {
    let veil = *blink.veil.get_or_insert_with(|| commands.spawn((overlays.blackout(), ChildOf(*head))).id());
    // The jump waits until a wholly dark frame has been shown.
    let is_dark = blink.darkness >= 1.0;
    if let Some(spot) = blink.to.take_if(|_| is_dark) {
        rig.stand_at(spot, "teleport");
    }
    blink.darkness =
        (blink.darkness + time.delta_secs() / FADE * if blink.to.is_some() { 1.0 } else { -1.0 }).clamp(0.0, 1.0);
    commands.entity(veil).insert(Overlays::opacity(blink.darkness));
}

fn turn(hands: Res<Hands>, mut rig: ResMut<Rig>, mut pushed: Local<[bool; 2]>) {
    for (side, hand) in hands.0.iter().enumerate() {
        let (sideways, was_pushed) = (hand.stick().x, pushed[side]);
        pushed[side] = sideways.abs() > if was_pushed { LET_GO } else { PUSHED };
        let glides = rig.smooth && side == 0;
        if pushed[side] && !was_pushed && !hand.aiming && !glides {
            rig.turn(-sideways.signum() * FRAC_PI_6);
        }
    }
}

fn glide(hands: Res<Hands>, mut rig: ResMut<Rig>, time: Res<Time>, mut was_gliding: Local<bool>) {
    let stick = Some(hands.0[0].stick()).filter(|stick| rig.smooth && stick.length() > LET_GO / 2.0);
    if let Some(stick) = stick {
        let step = rig.world_from_floor.rotation
            * rig.gaze()
            * Vec3::new(stick.x, 0.0, -stick.y)
            * WALK
            * time.delta_secs()
            * rig.scale();
        rig.world_from_floor.translation += step;
    }
    if std::mem::replace(&mut *was_gliding, stick.is_some()) != *was_gliding {
        rig.announce(if *was_gliding { "gliding" } else { "glided" });
    }
}
