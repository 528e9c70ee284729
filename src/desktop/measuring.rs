//! Measures the distance between two clicked points.

use bevy::prelude::*;

use super::guides::OverlayGizmos;
use crate::{
    player::{
        ClickRay, FrameSystems,
        instance::{SceneInstance, SceneSpawned},
    },
    session::measuring::{TAPE_COLOR, Tape, VisibleSurfaces},
};

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<Tape>();
    app.add_observer(|_: On<SceneSpawned>, mut tape: ResMut<Tape>| tape.ends.clear());
    app.add_systems(Update, (place_end, draw).chain().in_set(FrameSystems::Output));
}

fn place_end(
    mut clicks: MessageReader<ClickRay>,
    mut tape: ResMut<Tape>,
    surfaces: VisibleSurfaces,
    world_from_scene: Single<&GlobalTransform, With<SceneInstance>>,
) {
    for click in clicks.read() {
        if tape.is_on
            && let Some(point) = surfaces.point_on(click.ray)
        {
            tape.add_end(world_from_scene.affine().inverse().transform_point3(point));
        }
    }
}

fn draw(tape: Res<Tape>, instance: Single<(&SceneInstance, &GlobalTransform)>, mut gizmos: Gizmos<OverlayGizmos>) {
    if !tape.is_on {
        return;
    }
    let (instance, world_from_scene) = *instance;
    let ends = tape.ends.iter().map(|&end| world_from_scene.transform_point(end));
    gizmos.linestrip(ends.clone(), TAPE_COLOR);
    for end in ends {
        gizmos.sphere(end, instance.bounds.radius() * 0.008, TAPE_COLOR).resolution(12);
    }
}
