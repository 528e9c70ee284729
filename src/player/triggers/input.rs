//! Detects keys, hovering and the passing of frames.

use std::time::Duration;

use bevy::{
    input::keyboard::{Key, KeyboardInput},
    platform::collections::HashMap,
    prelude::*,
};

use super::{ElementListeners, Fired, ListenerId, ListenerKind, TriggerEvent};
use crate::player::{elements::SceneMember, instance::SceneInstance, picking::Hand};

pub(super) fn plugin(app: &mut App) {
    app.add_message::<Hover>().add_message::<KeyboardInput>();
}

/// How often [`ListenerKind::Frame`] fires, and the most that one tick catches up on.
const FRAMES_PER_SECOND: u128 = 60;

/// The element that the mouse or a controller points at in this frame.
#[derive(Message, Clone, Copy)]
pub(crate) struct Hover {
    pub(crate) hand: Hand,
    pub(crate) element: Option<Entity>,
}

fn typed_character(key: &Key) -> Option<char> {
    match key {
        Key::Character(text) => text.to_lowercase().chars().next(),
        Key::Space => Some(' '),
        _ => None,
    }
}

pub(super) fn detect_keys_and_hover(
    owners: Query<(Entity, Option<&SceneMember>, &ElementListeners)>,
    mut hovers: MessageReader<Hover>,
    mut keys: MessageReader<KeyboardInput>,
    mut hovered: Local<HashMap<Hand, Option<Entity>>>,
    mut events: MessageWriter<TriggerEvent>,
) {
    let hovered_before = hovered.clone();
    hovered.extend(hovers.read().map(|hover| (hover.hand, hover.element)));
    let keys: Vec<&KeyboardInput> = keys.read().filter(|key| !key.repeat).collect();
    if keys.is_empty() && *hovered == hovered_before {
        return;
    }

    let has_key = |wanted: Option<char>, pressed: bool| {
        let is_wanted = |key: &KeyboardInput| wanted.is_none() || typed_character(&key.logical_key) == wanted;
        keys.iter().any(|key| key.state.is_pressed() == pressed && is_wanted(key))
    };
    let mut fired = Fired::default();
    for (owner, member, listeners) in &owners {
        let was_hovered = hovered_before.values().any(|&element| element == Some(owner));
        let is_hovered = hovered.values().any(|&element| element == Some(owner));
        for (index, listener) in listeners.iter().enumerate() {
            let fires = match listener.kind {
                ListenerKind::PointerOver => is_hovered && !was_hovered,
                ListenerKind::PointerOut => was_hovered && !is_hovered,
                ListenerKind::KeyDown(wanted) => has_key(wanted, true),
                ListenerKind::KeyUp(wanted) => has_key(wanted, false),
                _ => false,
            };
            if fires {
                fired.add(member, ListenerId { owner, index }, listener);
            }
        }
    }
    events.write_batch(fired.sorted());
}

pub(super) fn detect_frames(
    instances: Query<&SceneInstance>,
    owners: Query<(Entity, Option<&SceneMember>, &ElementListeners)>,
    mut events: MessageWriter<TriggerEvent>,
) {
    let mut fired = Fired::default();
    for (owner, member, listeners) in &owners {
        for (index, listener) in listeners.iter().enumerate() {
            if listener.kind == ListenerKind::Frame {
                fired.add(member, ListenerId { owner, index }, listener);
            }
        }
    }
    let fired = fired.sorted();

    let frame_at = |time: Duration| time.as_micros() * FRAMES_PER_SECOND / 1_000_000;
    for instance in &instances {
        let frames = frame_at(instance.clock) - frame_at(instance.clock - instance.delta);
        for _ in 0..frames.min(FRAMES_PER_SECOND) {
            events.write_batch(fired.clone().filter(|event| event.instance == instance.entity));
        }
    }
}
