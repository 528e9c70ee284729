//! Detects keys.

use bevy::{
    input::keyboard::{self, KeyboardFocusLost, KeyboardInput},
    prelude::*,
};

use super::{ElementListeners, Fired, ListenerId, ListenerKind, TriggerEvent};
use crate::{
    player::{FrameSystems, elements::SceneMember},
    scene::{Key, TriggerKind},
};

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<KeyboardCapture>().add_message::<KeyEvent>();
    app.add_message::<KeyboardInput>().add_message::<KeyboardFocusLost>();
    app.add_systems(Update, read_keyboard.in_set(FrameSystems::Input));
}

/// A key for the scenes, from the keyboard or from a script.
#[derive(Message, Clone, Copy)]
pub(crate) struct KeyEvent {
    /// None for a key that a file cannot name.
    pub(crate) key: Option<Key>,
    pub(crate) pressed: bool,
}

/// While this is true, a front end's text field has the keyboard, and scenes hear nothing of it.
#[derive(Resource, Default, PartialEq)]
pub(crate) struct KeyboardCapture(pub(crate) bool);

/// The key as a file names it.
pub(crate) fn scene_key(key: &keyboard::Key) -> Option<Key> {
    match key {
        keyboard::Key::Character(text) => text.to_lowercase().chars().next().map(Key::Character),
        named => Key::parse(&format!("{named:?}")).ok(),
    }
}

/// A chord with Ctrl is the app's, and not the scene's.
fn read_keyboard(
    mut inputs: MessageReader<KeyboardInput>,
    mut focus_losses: MessageReader<KeyboardFocusLost>,
    capture: Res<KeyboardCapture>,
    mut keys: MessageWriter<KeyEvent>,
    mut is_ctrl_held: Local<bool>,
) {
    for input in inputs.read().filter(|input| !input.repeat) {
        let pressed = input.state.is_pressed();
        if !pressed || !(capture.0 || *is_ctrl_held) {
            keys.write(KeyEvent { key: scene_key(&input.logical_key), pressed });
        }
        if matches!(input.logical_key, keyboard::Key::Control | keyboard::Key::Super) {
            *is_ctrl_held = pressed;
        }
    }
    if focus_losses.read().count() > 0 {
        *is_ctrl_held = false;
    }
}

pub(super) fn detect(
    owners: Query<(Entity, Option<&SceneMember>, &ElementListeners)>,
    mut keys: MessageReader<KeyEvent>,
    mut events: MessageWriter<TriggerEvent>,
) {
    for &KeyEvent { key, pressed } in keys.read() {
        let is_wanted = |wanted: Option<char>| wanted.is_none() || wanted.map(Key::Character) == key;
        let mut fired = Fired::default();
        for (owner, member, listeners) in &owners {
            for (index, listener) in listeners.iter().enumerate() {
                let fires = match listener.kind {
                    ListenerKind::KeyDown(wanted) => pressed && is_wanted(wanted),
                    ListenerKind::KeyUp(wanted) => !pressed && is_wanted(wanted),
                    ListenerKind::Key => pressed && key.is_some() && listener.state.source == key.map(TriggerKind::Key),
                    _ => false,
                };
                if fires {
                    fired.add(member, ListenerId { owner, index }, listener);
                }
            }
        }
        events.write_batch(fired.sorted());
    }
}
