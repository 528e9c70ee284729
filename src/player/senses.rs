//! Notices what lesser triggers wait for: frames, keys, pointers that come and go, and meshes that meet.

use std::collections::{HashMap, HashSet};

use bevy::{
    input::keyboard::{Key, KeyboardInput},
    prelude::*,
};

use super::{
    SceneTick, TickSystems,
    behaviour::{Occurrence, Sensed},
    picking::Hit,
    stage::{Stage, Staged},
};
use crate::scene::{Bounds, NodeId, TriggerKind};

pub(super) fn plugin(app: &mut App) {
    app.add_message::<Pointing>().add_message::<KeyboardInput>().add_observer(prepare);
    app.add_systems(SceneTick, sense.in_set(TickSystems::Sense).before(super::picking::click));
}

/// What the mouse, which is hand 0, or a controller is on in this frame.
#[derive(Message, Clone, Copy)]
pub(crate) struct Pointing {
    pub(crate) hand: u8,
    pub(crate) hit: Option<Hit>,
}

#[derive(Component, Default)]
struct Senses {
    /// The numbers of the triggers that are this file's to fire.
    triggers: Vec<usize>,
    /// Those of them whose two meshes overlap.
    overlapping: HashSet<usize>,
    pointed_at: HashMap<u8, NodeId>,
    frames: u128,
}

fn prepare(staged: On<Staged>, mut commands: Commands, stages: Query<&Stage>) {
    let Ok(scene) = stages.get(staged.entity).map(Stage::scene) else { return };
    let has_own_sense = |when| {
        matches!(
            when,
            TriggerKind::Click
                | TriggerKind::Load
                | TriggerKind::Finish
                | TriggerKind::Collision
                | TriggerKind::ProximityEnter(_)
                | TriggerKind::ProximityExit(_)
        )
    };
    let triggers: Vec<usize> =
        (0..scene.triggers.len()).filter(|&index| !has_own_sense(scene.triggers[index].kind)).collect();
    if !triggers.is_empty() {
        commands.entity(staged.entity).insert(Senses { triggers, ..default() });
    }
}

fn typed(key: &Key) -> Option<char> {
    match key {
        Key::Character(text) => text.to_lowercase().chars().next(),
        Key::Space => Some(' '),
        _ => None,
    }
}

fn sense(
    mut stages: Query<(&Stage, &mut Senses)>,
    (mut pointers, mut keys): (MessageReader<Pointing>, MessageReader<KeyboardInput>),
    places: Query<&GlobalTransform>,
    mut sensed: MessageWriter<Occurrence>,
) {
    let (pointers, keys): (Vec<_>, Vec<_>) =
        (pointers.read().collect(), keys.read().filter(|key| !key.repeat).collect());
    for (stage, senses) in &mut stages {
        let (scene, senses) = (stage.scene(), senses.into_inner());
        let before = senses.pointed_at.clone();
        for pointer in &pointers {
            match pointer.hit.filter(|hit| hit.stage == stage.own) {
                Some(hit) => senses.pointed_at.insert(pointer.hand, hit.node),
                None => senses.pointed_at.remove(&pointer.hand),
            };
        }
        let frames = stage.clock.as_micros() * 60 / 1_000_000;
        let new_frames = frames - std::mem::replace(&mut senses.frames, frames);
        let bounds = |node: NodeId| {
            let own = stage.instances[0].kit.shapes[scene[node].mesh?.0]
                .iter()
                .filter_map(|shape| shape.bounds)
                .reduce(Bounds::union)?;
            own.transformed(places.get(stage.entity(node)).ok()?.affine())
        };
        let mut fired = Vec::new();
        for (index, trigger) in senses.triggers.iter().map(|&index| (index, &scene.triggers[index])) {
            let is_on = |hands: &HashMap<u8, NodeId>| hands.values().any(|&node| Some(node) == trigger.owner);
            let key = |wanted: Option<char>, down: bool| {
                keys.iter().any(|key| {
                    key.state.is_pressed() == down && (wanted.is_none() || typed(&key.logical_key) == wanted)
                })
            };
            let fires = match trigger.kind {
                TriggerKind::PointerOver => is_on(&senses.pointed_at) && !is_on(&before),
                TriggerKind::PointerOut => !is_on(&senses.pointed_at) && is_on(&before),
                TriggerKind::KeyDown(wanted) => key(wanted, true),
                TriggerKind::KeyUp(wanted) => key(wanted, false),
                TriggerKind::OverlapEnter(other) | TriggerKind::OverlapExit(other) => {
                    let now = trigger
                        .owner
                        .and_then(bounds)
                        .zip(bounds(other))
                        .is_some_and(|(a, b)| a.min.max(b.min).cmple(a.max.min(b.max)).all());
                    let is_news =
                        if now { senses.overlapping.insert(index) } else { senses.overlapping.remove(&index) };
                    is_news && now == matches!(trigger.kind, TriggerKind::OverlapEnter(_))
                }
                _ => false,
            };
            fired.extend(fires.then_some(index));
        }
        for _ in 0..new_frames.min(60) {
            fired.extend(senses.triggers.iter().filter(|&&index| scene.triggers[index].kind == TriggerKind::Frame));
        }
        sensed
            .write_batch(fired.into_iter().map(|index| Occurrence { stage: stage.own, what: Sensed::Trigger(index) }));
    }
}
