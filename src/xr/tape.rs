//! Measures between two points that are placed with the trigger or a pinch.

use bevy::prelude::*;

use super::{
    HeadsetSystems,
    backend::Haptics,
    hands::{Hands, Side},
    overlay::{Brush, Layer, Painter, Pattern},
    panel::Panel,
    pointing::Pointers,
    rig::Rig,
    settings::Preferences,
    trace::{Trace, rounded},
};
use crate::{
    player::instance::{SceneInstance, SceneSpawned},
    session::measuring::{TAPE_COLOR, Tape, VisibleSurfaces, length_text},
};

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<HeadsetTape>();
    app.add_observer(|_: On<SceneSpawned>, mut tape: ResMut<HeadsetTape>| tape.ends.clear());
    app.add_systems(Update, (place_end.in_set(HeadsetSystems::Act), draw.in_set(HeadsetSystems::Draw)));
}

/// While it is on, selecting places an end and clicks nothing. The mirror window has a tape of its own.
#[derive(Resource, Default, Deref, DerefMut)]
pub(super) struct HeadsetTape {
    #[deref]
    tape: Tape,
    /// The hand that placed the last end.
    side: Option<Side>,
    /// Where that hand would place the second, in the scene's space.
    next_end: Option<Vec3>,
}

/// An end goes on the surface that the ray hits, or else where the hand is.
fn place_end(
    mut tape: ResMut<HeadsetTape>,
    hands: Res<Hands>,
    pointers: Res<Pointers>,
    surfaces: VisibleSurfaces,
    world_from_scene: Single<&GlobalTransform, With<SceneInstance>>,
    haptics: Haptics,
    trace: Trace,
) {
    if !tape.is_on {
        return;
    }
    let scene_from_world = world_from_scene.affine().inverse();
    let point_of = |side: Side| {
        let ray = pointers.get(side).scene_ray?;
        Some(scene_from_world.transform_point3(surfaces.point_on(ray).unwrap_or(ray.origin)))
    };

    for side in Side::BOTH.into_iter().filter(|&side| hands.get(side).select.just_pressed) {
        let Some(point) = point_of(side) else { continue };
        tape.add_end(point);
        tape.side = Some(side);
        haptics.pulse(side);

        let ends: Vec<_> = tape.ends.iter().map(|&end| rounded(end.to_array())).collect();
        trace.print("tape", [("ends", ends.into()), ("length", tape.length().into())]);
    }
    tape.next_end = tape.side.filter(|_| tape.ends.len() == 1).and_then(point_of);
}

fn draw(
    tape: Res<HeadsetTape>,
    rig: Res<Rig>,
    hands: Res<Hands>,
    preferences: Res<Preferences>,
    instance: Single<Entity, With<SceneInstance>>,
    transforms: TransformHelper,
    panel: Res<Panel>,
    mut painter: Painter,
) {
    // Nothing hides the tape, so it would be drawn over the panel.
    let is_seen = tape.is_on && !panel.is_shown();
    let Some(world_from_scene) = is_seen.then(|| transforms.compute_global_transform(*instance).ok()).flatten() else {
        return;
    };
    let in_floor_space = |point: Vec3| rig.in_floor_space(world_from_scene * point);
    let brush = Brush::new(Layer::Annotation, Pattern::Flat, TAPE_COLOR);

    let ends: Vec<Vec3> = tape.ends.iter().copied().chain(tape.next_end).take(2).collect();
    for position in ends.iter().copied().map(in_floor_space) {
        painter.sphere(position, painter.line_radius(position) * 3.0, brush);
    }

    match ends[..] {
        [from, to] => {
            let length = length_text(from.distance(to));
            let [from, to] = [from, to].map(in_floor_space);
            let middle = from.midpoint(to);
            painter.rod(from, to, painter.line_radius(from).min(painter.line_radius(to)), brush);
            painter.tag(&length, middle, Vec2::NEG_Y * 0.9, TAPE_COLOR);
        }
        [] => {
            if let Some(aim) = hands.get(preferences.main_hand()).pointing_aim() {
                painter.tag("Tape: click two points", aim.translation, Vec2::NEG_Y * 3.5, TAPE_COLOR);
            }
        }
        _ => {}
    }
}
