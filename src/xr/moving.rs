//! Locomotion: teleporting with an arc and a fade, snap turns, and optional smooth movement.

use std::f32::consts::{FRAC_PI_2, FRAC_PI_6};

use bevy::prelude::*;

use super::{
    HeadsetSystems,
    hands::{Hands, Side},
    rig::{Head, Rig, STANDING_EYE_HEIGHT},
    trace::Trace,
};
use crate::player::{
    instance::SceneInstance,
    picking::Picker,
    render::Overlays,
    walking::{MIN_FLOOR_NORMAL_Y, Terrain, Walker},
};

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<Teleport>();
    app.add_systems(
        Update,
        (aim_teleport, fade_and_teleport, snap_turn, move_smoothly).chain().in_set(HeadsetSystems::Move),
    );
}

/// A stick counts as pushed beyond this deflection.
const STICK_PUSHED: f32 = 0.7;
/// A pushed stick counts as released within this deflection.
const STICK_RELEASED: f32 = 0.3;
/// Smooth movement ignores a deflection up to this.
const STICK_DEAD_ZONE: f32 = 0.15;

/// In metres per second, with the stick fully pushed.
const WALK_SPEED: f32 = 1.8;
const SNAP_TURN_ANGLE: f32 = FRAC_PI_6;
/// The time to fade out, and again to fade in.
const FADE_SECONDS: f32 = 0.12;

const VALID_ARC_COLOR: Color = Color::srgb(0.35, 0.85, 0.65);
const INVALID_ARC_COLOR: Color = Color::srgb(0.95, 0.4, 0.35);

/// The teleport that is under way. The viewer is moved while the view is faded to black.
#[derive(Resource, Default)]
struct Teleport {
    /// In world space.
    destination: Option<Vec3>,
    /// From 0 for a clear view to 1 for black.
    fade: f32,
    /// The black box around the head.
    fade_overlay: Option<Entity>,
}

/// The path of a projectile up to the first thing that it hits, in world space.
struct TeleportArc {
    points: Vec<Vec3>,
    /// The last point, if the viewer can stand there.
    destination: Option<Vec3>,
}

/// Where a segment of the arc hits a surface.
struct ArcHit {
    distance: f32,
    is_floor: bool,
}

impl TeleportArc {
    /// In metres per second.
    const LAUNCH_SPEED: f32 = 9.0;
    /// In metres per second squared.
    const GRAVITY: f32 = 9.8;
    const SEGMENT_COUNT: u32 = 40;
    const SEGMENT_SECONDS: f32 = 0.06;

    fn cast(ray: Ray3d, rig: &Rig, picker: &Picker) -> Self {
        let point_at = |step: u32| {
            let time = step as f32 * Self::SEGMENT_SECONDS;
            let fall = Vec3::Y * (Self::GRAVITY / 2.0) * time * time;
            ray.origin + (ray.direction * Self::LAUNCH_SPEED * time - fall) * rig.scale()
        };

        let mut points = vec![ray.origin];
        for step in 0..Self::SEGMENT_COUNT {
            let start = point_at(step);
            let end = point_at(step + 1);
            let Ok((direction, length)) = Dir3::new_and_length(end - start) else { break };

            let surface_hit = picker
                .cast_within(Ray3d::new(start, direction), length)
                .map(|hit| ArcHit { distance: hit.distance, is_floor: hit.normal.y > MIN_FLOOR_NORMAL_Y });
            let crosses_ground = start.y >= rig.ground_height && end.y < rig.ground_height;
            let ground_hit = crosses_ground
                .then(|| ArcHit { distance: (start.y - rig.ground_height) / -direction.y, is_floor: true });

            let hits = surface_hit.into_iter().chain(ground_hit);
            if let Some(nearest) = hits.min_by(|a, b| a.distance.total_cmp(&b.distance)) {
                let point = start + direction * nearest.distance;
                points.push(point);
                return Self { points, destination: nearest.is_floor.then_some(point) };
            }
            points.push(end);
        }
        Self { points, destination: None }
    }

    fn draw(self, gizmos: &mut Gizmos) {
        let color = if self.destination.is_some() { VALID_ARC_COLOR } else { INVALID_ARC_COLOR };
        gizmos.linestrip(self.points, color);

        if let Some(destination) = self.destination {
            let flat_on_floor = Isometry3d::new(destination + Vec3::Y * 0.01, Quat::from_rotation_x(FRAC_PI_2));
            gizmos.circle(flat_on_floor, 0.25, color);
        }
    }
}

/// With smooth movement on, the left stick neither teleports nor turns.
fn is_movement_stick(rig: &Rig, side: Side) -> bool {
    rig.smooth_movement && side == Side::Left
}

/// Shows an arc while a stick is pushed forward, and starts the teleport when it is released.
fn aim_teleport(
    mut hands: ResMut<Hands>,
    rig: Res<Rig>,
    mut teleport: ResMut<Teleport>,
    picker: Picker,
    mut gizmos: Gizmos,
    trace: Trace,
    mut destinations: Local<[Option<Vec3>; 2]>,
) {
    for side in Side::BOTH {
        let hand = hands.get_mut(side);
        let destination = &mut destinations[side.index()];

        // Losing track of a hand while it aims cancels the teleport.
        let can_teleport = !rig.tabletop && !is_movement_stick(&rig, side);
        let Some(ray) = hand.ray(&rig).filter(|_| can_teleport) else {
            hand.is_aiming_teleport = false;
            *destination = None;
            continue;
        };

        let was_aiming = hand.is_aiming_teleport;
        let stick = hand.stick();
        hand.is_aiming_teleport = if was_aiming { stick.length() > STICK_RELEASED } else { stick.y > STICK_PUSHED };
        if !hand.is_aiming_teleport {
            if let Some(chosen) = destination.take() {
                teleport.destination = Some(chosen);
            }
            continue;
        }

        let arc = TeleportArc::cast(ray, &rig, &picker);
        *destination = arc.destination;
        arc.draw(&mut gizmos);
        if !was_aiming {
            trace.print("aiming", [("hand", side.name().into()), ("canLand", destination.is_some().into())]);
        }
    }
}

fn fade_and_teleport(
    mut commands: Commands,
    mut teleport: ResMut<Teleport>,
    mut rig: ResMut<Rig>,
    time: Res<Time<Real>>,
    head: Single<Entity, With<Head>>,
    mut overlays: Overlays,
) {
    let overlay =
        *teleport.fade_overlay.get_or_insert_with(|| commands.spawn((overlays.blackout(), ChildOf(*head))).id());

    // This comes before the fade advances, so that a fully black frame has been shown before the viewer moves.
    if teleport.fade >= 1.0
        && let Some(destination) = teleport.destination.take()
    {
        rig.stand_at(destination);
        rig.trace_move("teleport");
    }

    let step = time.delta_secs() / FADE_SECONDS;
    let change = if teleport.destination.is_some() { step } else { -step };
    teleport.fade = (teleport.fade + change).clamp(0.0, 1.0);
    commands.entity(overlay).insert(Overlays::opacity(teleport.fade));
}

/// Turns once each time that a stick is pushed sideways.
fn snap_turn(hands: Res<Hands>, mut rig: ResMut<Rig>, mut pushed: Local<[bool; 2]>) {
    for side in Side::BOTH {
        let hand = hands.get(side);
        let deflection = hand.stick().x;

        let was_pushed = pushed[side.index()];
        let threshold = if was_pushed { STICK_RELEASED } else { STICK_PUSHED };
        let is_pushed = deflection.abs() > threshold;
        pushed[side.index()] = is_pushed;

        if is_pushed && !was_pushed && !hand.is_aiming_teleport && !is_movement_stick(&rig, side) {
            rig.turn(-deflection.signum() * SNAP_TURN_ANGLE);
            rig.trace_move("snapTurn");
        }
    }
}

/// Walks with the left stick, relative to where the head faces. Over a tabletop nothing is in the way.
fn move_smoothly(
    hands: Res<Hands>,
    mut rig: ResMut<Rig>,
    terrain: Terrain,
    instances: Query<&SceneInstance>,
    time: Res<Time>,
    mut was_moving: Local<bool>,
) {
    let stick = hands.get(Side::Left).stick();
    let is_moving = rig.smooth_movement && stick.length() > STICK_DEAD_ZONE;
    if is_moving {
        let velocity = rig.world_head_yaw() * Vec3::new(stick.x, 0.0, -stick.y) * WALK_SPEED;
        let step = velocity * time.delta_secs() * rig.scale();
        match instances.iter().next().filter(|_| !rig.tabletop) {
            Some(instance) => walk(&mut rig, &terrain, instance, step),
            None => rig.world_from_floor.translation += step,
        }
    }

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
