//! Keyboard shortcuts. One table gives both the bindings and the help sheet that lists them.
//!
//! Shortcuts use logical keys, so that they match the manual on any keyboard layout.

use bevy::{
    input::keyboard::{Key, KeyboardInput},
    prelude::*,
};

use super::{
    commands::{BrowseCommand, Command, ViewCommand},
    ui::Panels,
};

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

/// A key and its command. The key is a lower-case character, with `ctrl ` before it if need be, or the name of a
/// [`Key`] variant.
type Binding = (&'static str, Command);

const fn shortcut(label: &'static str, description: &'static str, bindings: &'static [Binding]) -> Shortcut {
    Shortcut { label, description, bindings }
}

const fn view_from(azimuth: f32, elevation: f32) -> Command {
    Command::View(ViewCommand::FromDirection { azimuth, elevation })
}

pub(super) const SECTIONS: [Section; 4] = [
    Section { title: "Move", shortcuts: MOVE },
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

/// Ctrl is tracked event by event and not read from `ButtonInput`, since a slow frame may hold a whole chord.
pub(super) fn read_shortcuts(
    mut inputs: MessageReader<KeyboardInput>,
    panels: Res<Panels>,
    mut commands: MessageWriter<Command>,
    mut is_ctrl_held: Local<bool>,
) {
    for input in inputs.read() {
        let key_name = match &input.logical_key {
            Key::Control | Key::Super => {
                *is_ctrl_held = input.state.is_pressed();
                continue;
            }
            Key::Character(character) if *is_ctrl_held => format!("ctrl {}", character.to_lowercase()),
            Key::Character(character) => character.to_lowercase(),
            named => format!("{named:?}"),
        };
        if !input.state.is_pressed() || panels.typing {
            continue;
        }

        let Some(command) = command_for(&key_name) else { continue };
        let repeats_while_held = matches!(command, Command::VolumeUp | Command::VolumeDown | Command::StepPhysics);
        if !input.repeat || repeats_while_held {
            commands.write(command);
        }
    }
}
