//! Keyboard shortcuts. One table gives both the bindings and the help sheet that lists them.
//!
//! Shortcuts use logical keys, so that they match the manual on any keyboard layout.

use bevy::{
    input::keyboard::{Key, KeyboardFocusLost, KeyboardInput},
    platform::collections::HashSet,
    prelude::*,
};

use super::{
    commands::{BrowseCommand, Command, EditCommand, ViewCommand},
    ui::Panels,
};
use crate::player::{instance::SceneInstance, triggers::input::scene_key};

/// A heading of the help sheet, with its rows.
pub(super) struct Section {
    pub(super) title: &'static str,
    pub(super) shortcuts: &'static [Shortcut],
}

/// A row of the help sheet.
pub(super) struct Shortcut {
    pub(super) label: &'static str,
    pub(super) description: &'static str,
    /// Empty for the mouse and the movement keys, which are read elsewhere.
    bindings: &'static [Binding],
}

/// A key and its command. The key is a lower-case character, with `ctrl ` or `ctrl shift ` before it if need be, or the name of a
/// [`Key`] variant.
type Binding = (&'static str, Command);

const fn shortcut(label: &'static str, description: &'static str, bindings: &'static [Binding]) -> Shortcut {
    Shortcut { label, description, bindings }
}

const fn view_from(azimuth: f32, elevation: f32) -> Command {
    Command::View(ViewCommand::FromDirection { azimuth, elevation })
}

pub(super) const SECTIONS: [Section; 5] = [
    Section { title: "Move", shortcuts: MOVE },
    Section { title: "Edit", shortcuts: EDIT },
    Section { title: "Open", shortcuts: OPEN },
    Section { title: "Play", shortcuts: PLAY },
    Section { title: "Show", shortcuts: SHOW },
];

const MOVE: &[Shortcut] = &[
    shortcut("Drag", "Orbit about that point, or move a body", &[]),
    shortcut("Right drag", "Pan (also with Shift)", &[]),
    shortcut("Wheel", "Zoom to the cursor", &[]),
    shortcut("W A S D", "Move; E and X up and down, Shift faster", &[]),
    shortcut("V", "Orbit, walk or fly", &[("v", Command::NextNavigationMode)]),
    shortcut("F", "Frame the selection, or the scene", &[("f", Command::View(ViewCommand::Frame))]),
    shortcut(
        "1 2 3",
        "Front, right, top",
        &[("1", view_from(0.0, 0.0)), ("2", view_from(90.0, 0.0)), ("3", view_from(0.0, 89.9))],
    ),
    shortcut(
        "4 5 6",
        "Back, left, bottom",
        &[("4", view_from(180.0, 0.0)), ("5", view_from(-90.0, 0.0)), ("6", view_from(0.0, -89.9))],
    ),
    shortcut("7", "From a corner", &[("7", view_from(45.0, 35.26))]),
    shortcut("N", "The scene's next camera", &[("n", Command::View(ViewCommand::NextCamera))]),
];

const EDIT: &[Shortcut] = &[
    shortcut("F2", "Edit the scene, or play it", &[("F2", Command::Edit(EditCommand::Toggle))]),
    shortcut("T", "Move, turn or scale", &[("t", Command::Edit(EditCommand::NextTool))]),
    shortcut("Ctrl D", "Duplicate", &[("ctrl d", Command::Edit(EditCommand::Duplicate))]),
    shortcut("Del", "Delete", &[("Delete", Command::Edit(EditCommand::Delete))]),
    shortcut("K", "Make this view the scene's camera", &[("k", Command::Edit(EditCommand::SetCamera))]),
    shortcut(
        "Ctrl Z Y",
        "Undo, redo",
        &[
            ("ctrl z", Command::Edit(EditCommand::Undo)),
            ("ctrl y", Command::Edit(EditCommand::Redo)),
            ("ctrl shift z", Command::Edit(EditCommand::Redo)),
        ],
    ),
    shortcut("Ctrl S", "Save", &[("ctrl s", Command::Edit(EditCommand::Save))]),
];

const OPEN: &[Shortcut] = &[
    shortcut(
        "O",
        "Open a file",
        &[("o", Command::Browse(BrowseCommand::FileDialog)), ("ctrl o", Command::Browse(BrowseCommand::FileDialog))],
    ),
    shortcut("Ctrl V", "Open the URL or path that you copied", &[("ctrl v", Command::Browse(BrowseCommand::Paste))]),
    shortcut(
        "Left Right",
        "The previous or next scene in the folder",
        &[
            ("ArrowLeft", Command::Browse(BrowseCommand::PreviousInFolder)),
            ("ArrowRight", Command::Browse(BrowseCommand::NextInFolder)),
        ],
    ),
    shortcut("Q", "Quit", &[("q", Command::Quit), ("ctrl q", Command::Quit)]),
];

const PLAY: &[Shortcut] = &[
    shortcut("R", "Reset the scene", &[("r", Command::ResetScene)]),
    shortcut("Space", "Pause the physics", &[("Space", Command::TogglePhysics)]),
    shortcut(".", "One step of the physics", &[(".", Command::StepPhysics)]),
    shortcut("M", "Mute", &[("m", Command::ToggleMute)]),
    shortcut(
        "- +",
        "Volume (also 9 and 0)",
        &[
            ("-", Command::VolumeDown),
            ("9", Command::VolumeDown),
            ("+", Command::VolumeUp),
            ("=", Command::VolumeUp),
            ("0", Command::VolumeUp),
        ],
    ),
];

const SHOW: &[Shortcut] = &[
    shortcut("I", "The inspector", &[("i", Command::ToggleInspector)]),
    shortcut("G", "A grid and the axes", &[("g", Command::ToggleGrid)]),
    shortcut("C", "Colliders and joints", &[("c", Command::ToggleColliders)]),
    shortcut("F3", "Frame times", &[("F3", Command::ToggleFrameTimes)]),
    shortcut("F11", "Full screen", &[("F11", Command::ToggleFullScreen)]),
    shortcut("F12", "Save a screenshot (also P)", &[("F12", Command::Screenshot), ("p", Command::Screenshot)]),
    shortcut("H", "These keys", &[("h", Command::ToggleHelp), ("?", Command::ToggleHelp), ("F1", Command::ToggleHelp)]),
    shortcut("Esc", "Close or deselect", &[("Escape", Command::Dismiss)]),
];

fn command_for(key_name: &str) -> Option<Command> {
    let shortcuts = SECTIONS.iter().flat_map(|section| section.shortcuts);
    let mut bindings = shortcuts.flat_map(|shortcut| shortcut.bindings);
    bindings.find(|(name, _)| *name == key_name).map(|&(_, command)| command)
}

/// The physical keys whose last press was part of a chord, or was the scene's. They do not move the viewer.
#[derive(Resource, Default)]
pub(super) struct TakenKeys(pub(super) HashSet<KeyCode>);

/// Tracked event by event and not read from `ButtonInput`, since a slow frame may hold a whole chord.
#[derive(Default)]
pub(super) struct Modifiers {
    ctrl: bool,
    shift: bool,
}

impl Modifiers {
    fn command_for(&self, key: &Key) -> Option<Command> {
        let Key::Character(character) = key else { return command_for(&format!("{key:?}")) };
        let character = character.to_lowercase();
        if !self.ctrl {
            return command_for(&character);
        }
        let shifted = command_for(&format!("ctrl shift {character}")).filter(|_| self.shift);
        shifted.or_else(|| command_for(&format!("ctrl {character}")))
    }
}

/// A key that the scene's own `key` events name is no shortcut there, except for Escape.
pub(super) fn read_shortcuts(
    mut inputs: MessageReader<KeyboardInput>,
    mut focus_losses: MessageReader<KeyboardFocusLost>,
    panels: Res<Panels>,
    instances: Query<&SceneInstance>,
    mut taken: ResMut<TakenKeys>,
    mut commands: MessageWriter<Command>,
    mut held: Local<Modifiers>,
) {
    for input in inputs.read() {
        let is_pressed = input.state.is_pressed();
        match input.logical_key {
            Key::Control | Key::Super => held.ctrl = is_pressed,
            Key::Shift => held.shift = is_pressed,
            _ => {}
        }
        if !is_pressed {
            continue;
        }

        let is_claimed = |key| instances.iter().any(|instance| instance.scene().claims_key(key));
        let is_scenes =
            !held.ctrl && input.logical_key != Key::Escape && scene_key(&input.logical_key).is_some_and(is_claimed);
        if is_scenes || held.ctrl {
            taken.0.insert(input.key_code);
        } else {
            taken.0.remove(&input.key_code);
        }

        let Some(command) = held.command_for(&input.logical_key).filter(|_| !is_scenes) else { continue };
        let repeats_while_held = matches!(command, Command::VolumeUp | Command::VolumeDown | Command::StepPhysics);
        let is_for_text_field = panels.typing && command != Command::Edit(EditCommand::Save);
        if (!input.repeat || repeats_while_held) && !is_for_text_field {
            commands.write(command);
        }
    }
    if focus_losses.read().count() > 0 {
        *held = Modifiers::default();
    }
}
