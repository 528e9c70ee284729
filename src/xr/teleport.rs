//! Teleporting: an arc while the stick is pushed or a palm is turned up, and a jump behind a fade.

use bevy::prelude::*;

use super::{
    HeadsetSystems,
    gestures::Posture,
    hands::{HandState, Hands, Side},
    holding::Holding,
    moving::{STICK_PUSHED, STICK_RELEASED},
    overlay::{Brush, Layer, Painter, Pattern},
    rig::{Rig, STANDING_EYE_HEIGHT},
    settings::Preferences,
    trace::Trace,
    veil::Fade,
};
use crate::player::walking::{MIN_FLOOR_NORMAL_Y, Terrain, Walker};

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<Teleport>();
    app.add_systems(Update, ((aim, jump).chain().in_set(HeadsetSystems::Move), draw.in_set(HeadsetSystems::Draw)));
}

const VALID_COLOR: Color = Color::srgb(0.35, 0.85, 0.65);
const INVALID_COLOR: Color = Color::srgb(0.95, 0.4, 0.35);
/// In real metres.
const MARKER_DIAMETER: f32 = 0.6;

#[derive(Resource, Default)]
struct Teleport {
    /// By [`Side::index`].
    arcs: [Option<TeleportArc>; 2],
    /// Where the viewer goes once the view has faded to black, in world space.
    destination: Option<Vec3>,
}

/// The path of a projectile up to the first thing that it hits, in world space.
struct TeleportArc {
    points: Vec<Vec3>,
    /// The last point, if the viewer can stand there.
    destination: Option<Vec3>,
}

impl TeleportArc {
    /// In metres per second.
    const LAUNCH_SPEED: f32 = 9.0;
    /// In metres per second squared.
    const GRAVITY: f32 = 9.8;
    const SEGMENT_COUNT: u32 = 40;
    const SEGMENT_SECONDS: f32 = 0.06;

    fn cast(ray: Ray3d, rig: &Rig, terrain: &Terrain) -> Self {
        let point_at = |step: u32| {
            let time = step as f32 * Self::SEGMENT_SECONDS;
            let fall = Vec3::Y * (Self::GRAVITY / 2.0) * time * time;
            ray.origin + (ray.direction * Self::LAUNCH_SPEED * time - fall) * rig.scale()
        };
        let walker = Walker::new(STANDING_EYE_HEIGHT * rig.scale(), rig.ground_height);

        let mut points = vec![ray.origin];
        for step in 0..Self::SEGMENT_COUNT {
            let start = point_at(step);
            let end = point_at(step + 1);
            let Ok((direction, length)) = Dir3::new_and_length(end - start) else { break };

            if let Some((distance, normal)) = terrain.cast(walker, Ray3d::new(start, direction), length) {
                let point = start + direction * distance;
                points.push(point);
                let can_stand = normal.y > MIN_FLOOR_NORMAL_Y && terrain.has_room(walker, point);
                return Self { points, destination: can_stand.then_some(point) };
            }
            points.push(end);
        }
        Self { points, destination: None }
    }
}

enum Intent {
    Nothing,
    Aim,
    Go,
}

/// A stick goes when it is released, and a palm when it pinches. A hand that is lost or turned over goes nowhere.
fn intent_of(hand: &HandState) -> Intent {
    if hand.controller().is_some() {
        let stick = hand.stick();
        match hand.is_aiming_teleport {
            true if stick.length() > STICK_RELEASED => Intent::Aim,
            true => Intent::Go,
            false if stick.y > STICK_PUSHED => Intent::Aim,
            false => Intent::Nothing,
        }
    } else if hand.posture != Posture::PalmUp {
        Intent::Nothing
    } else if hand.pinch.pressed {
        Intent::Go
    } else {
        Intent::Aim
    }
}

fn aim(
    mut hands: ResMut<Hands>,
    rig: Res<Rig>,
    holding: Res<Holding>,
    preferences: Res<Preferences>,
    mut teleport: ResMut<Teleport>,
    terrain: Terrain,
    trace: Trace,
) {
    for side in Side::BOTH {
        let hand = hands.get_mut(side);
        let is_walking_stick = hand.controller().is_some() && preferences.walking_hand() == Some(side);
        let can_teleport = rig.is_placed() && !rig.tabletop && !holding.is_held() && !is_walking_stick;

        let last_arc = teleport.arcs[side.index()].take();
        let could_land = last_arc.as_ref().map(|arc| arc.destination.is_some());
        let mut arc = None;
        match if can_teleport { intent_of(hand) } else { Intent::Nothing } {
            Intent::Nothing => {}
            Intent::Go => teleport.destination = last_arc.and_then(|arc| arc.destination).or(teleport.destination),
            Intent::Aim => {
                let pose = hand.floor_from_aim.zip(hand.rotation()).map(|(aim, rotation)| aim.with_rotation(rotation));
                arc = pose.and_then(|pose| rig.ray(pose)).map(|ray| TeleportArc::cast(ray, &rig, &terrain));
            }
        }

        let can_land = arc.as_ref().map(|arc| arc.destination.is_some());
        if can_land.is_some() && can_land != could_land {
            trace.print("aiming", [("hand", side.name().into()), ("canLand", can_land.into())]);
        }
        hand.is_aiming_teleport = arc.is_some();
        teleport.arcs[side.index()] = arc;
    }
}

fn jump(mut teleport: ResMut<Teleport>, mut fade: ResMut<Fade>, mut rig: ResMut<Rig>) {
    if let Some(destination) = teleport.destination.take_if(|_| fade.is_black()) {
        rig.stand_at(destination);
        rig.trace_move("teleport");
    }
    fade.is_closing = teleport.destination.is_some();
}

fn draw(teleport: Res<Teleport>, rig: Res<Rig>, mut painter: Painter) {
    for arc in teleport.arcs.iter().flatten() {
        let color = if arc.destination.is_some() { VALID_COLOR } else { INVALID_COLOR };
        let brush = Brush::new(Layer::Translucent, Pattern::Flat, color);
        for &[from, to] in arc.points.array_windows() {
            let [from, to] = [from, to].map(|point| rig.in_floor_space(point));
            painter.rod(from, to, painter.line_radius(from) * 2.0, brush);
        }
        if let Some(destination) = arc.destination {
            painter.ring(rig.in_floor_space(destination), Vec3::Y, MARKER_DIAMETER, color);
        }
    }
}
