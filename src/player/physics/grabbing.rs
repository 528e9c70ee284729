//! Takes hold of bodies with any pointer. The point that was taken stays on the pointer's ray, as far away as it was.

use std::collections::HashMap;

use bevy::prelude::*;

use super::Dynamics;
use crate::{
    player::{SceneEvent, SceneEventKind, picking::Picker, stage::Stage},
    scene::NodeId,
};

/// A pointer's grip: its ray for as long as it is closed, and none when it opens. The first ray decides what it holds.
#[derive(Message, Clone, Copy, Debug)]
pub(crate) struct Grip {
    /// 0 is the mouse, and 1 and 2 are the hands.
    pub(crate) hand: u8,
    pub(crate) ray: Option<Ray3d>,
}

/// The node that each hand holds, and how far along its ray.
pub(super) type Holds = HashMap<u8, (NodeId, f32)>;

pub(super) fn grab(
    mut grips: MessageReader<Grip>,
    mut world: ParamSet<(Picker, Query<(Entity, &Stage, &GlobalTransform, &mut Dynamics)>)>,
    mut closed: Local<Vec<u8>>,
    mut events: MessageWriter<SceneEvent>,
) {
    for &Grip { hand, ray } in grips.read() {
        let hit = ray.filter(|_| !closed.contains(&hand)).and_then(|ray| world.p0().cast(ray));
        closed.retain(|&other| other != hand);
        closed.extend(ray.map(|_| hand));
        for (entity, stage, place, mut dynamics) in &mut world.p1() {
            let in_scene = |ray: Ray3d, distance: f32| {
                place.affine().inverse().transform_point3(ray.get_point(distance)).as_dvec3()
            };
            match (ray, dynamics.holds.get(&hand).copied()) {
                (Some(ray), Some((_, distance))) => dynamics.simulation.drag(hand, in_scene(ray, distance)),
                (Some(ray), None) => {
                    let Some((hit, body)) = hit
                        .filter(|hit| hit.stage == entity)
                        .and_then(|hit| Some((hit, dynamics.graspable(stage.scene(), hit.node)?)))
                    else {
                        continue;
                    };
                    let node = stage
                        .scene()
                        .physics
                        .as_ref()
                        .and_then(|physics| physics.bodies[body.0].node)
                        .unwrap_or(hit.node);
                    dynamics.simulation.grab(hand, body, in_scene(ray, hit.distance));
                    dynamics.holds.insert(hand, (node, hit.distance));
                    events.write(stage.event(SceneEventKind::Grab, Some(node)));
                }
                (None, Some((node, _))) => {
                    dynamics.simulation.release(hand);
                    dynamics.holds.remove(&hand);
                    events.write(stage.event(SceneEventKind::Release, Some(node)));
                }
                (None, None) => {}
            }
        }
    }
}
