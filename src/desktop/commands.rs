//! What keys and buttons ask for. One table gives both the keys and the sheet that lists them.
//!
//! Keys go by the character that they type, so that they are where the manual says on any layout.

use bevy::{
    input::keyboard::{Key, KeyboardInput},
    prelude::*,
    render::view::screenshot::{Screenshot, ScreenshotCaptured},
    window::{MonitorSelection, PrimaryWindow, WindowMode},
};

use super::{
    Status,
    ui::{Panels, Toast},
};
use crate::{
    image,
    player::{FrameSystems, MasterVolume, RunAction, physics::PhysicsControls},
    source::save,
};

pub(super) fn plugin(app: &mut App) {
    app.add_message::<Command>().add_systems(Update, (read_keys, obey).chain().in_set(FrameSystems::Input));
}

#[derive(Message, Clone, Copy, Debug, PartialEq)]
pub(super) enum Command {
    Open,
    Paste,
    Recent(usize),
    /// The next, or else the last.
    Neighbour(bool),
    Reset,
    Quit,
    Frame,
    /// From this many degrees around and above.
    View([f32; 2]),
    NextCamera,
    NextGait,
    Grid,
    FullScreen,
    Screenshot,
    Inspector,
    Help,
    Colliders,
    Dismiss,
    Pause,
    Step,
    Mute,
    /// By this many tenths.
    Volume(f32),
}

/// The keys as the sheet shows them, what they do, and each key's name with its command.
pub(super) type Binding = (&'static str, &'static str, &'static [(&'static str, Command)]);

pub(super) const KEYS: [(&str, &[Binding]); 4] = [
    (
        "Move",
        &[
            ("Drag", "Orbit about that point, or move a body", &[]),
            ("Right drag", "Pan (also with Shift)", &[]),
            ("Wheel", "Zoom to the cursor", &[]),
            ("W A S D", "Move; E and X up and down, Shift faster", &[]),
            ("V", "Orbit, walk or fly", &[("v", Command::NextGait)]),
            ("F", "Frame the selection, or the scene", &[("f", Command::Frame)]),
            (
                "1 2 3",
                "Front, right, top",
                &[
                    ("1", Command::View([0.0, 0.0])),
                    ("2", Command::View([90.0, 0.0])),
                    ("3", Command::View([0.0, 89.9])),
                ],
            ),
            (
                "4 5 6",
                "Back, left, bottom",
                &[
                    ("4", Command::View([180.0, 0.0])),
                    ("5", Command::View([-90.0, 0.0])),
                    ("6", Command::View([0.0, -89.9])),
                ],
            ),
            ("7", "From a corner", &[("7", Command::View([45.0, 35.26]))]),
            ("N", "The scene's next camera", &[("n", Command::NextCamera)]),
        ],
    ),
    (
        "Open",
        &[
            ("O", "Open a file", &[("o", Command::Open), ("ctrl o", Command::Open)]),
            ("Ctrl V", "Open the URL or path that you copied", &[("ctrl v", Command::Paste)]),
            (
                "Left Right",
                "The last or next scene in the folder",
                &[("ArrowLeft", Command::Neighbour(false)), ("ArrowRight", Command::Neighbour(true))],
            ),
            ("Q", "Quit", &[("q", Command::Quit), ("ctrl q", Command::Quit)]),
        ],
    ),
    (
        "Play",
        &[
            ("R", "Reset the scene", &[("r", Command::Reset)]),
            ("Space", "Pause the physics", &[("Space", Command::Pause)]),
            (".", "One step of the physics", &[(".", Command::Step)]),
            ("M", "Mute", &[("m", Command::Mute)]),
            (
                "- +",
                "Volume (also 9 and 0)",
                &[
                    ("-", Command::Volume(-1.0)),
                    ("9", Command::Volume(-1.0)),
                    ("+", Command::Volume(1.0)),
                    ("=", Command::Volume(1.0)),
                    ("0", Command::Volume(1.0)),
                ],
            ),
        ],
    ),
    (
        "Show",
        &[
            ("I", "The inspector", &[("i", Command::Inspector)]),
            ("G", "A grid and the axes", &[("g", Command::Grid)]),
            ("C", "Colliders and joints", &[("c", Command::Colliders)]),
            ("F11", "Full screen", &[("F11", Command::FullScreen)]),
            ("F12", "Save a screenshot (also P)", &[("F12", Command::Screenshot), ("p", Command::Screenshot)]),
            ("H", "These keys", &[("h", Command::Help), ("?", Command::Help), ("F1", Command::Help)]),
            ("Esc", "Close or deselect", &[("Escape", Command::Dismiss)]),
        ],
    ),
];

/// The modifiers are followed event by event, since a slow frame may hold a whole chord.
fn read_keys(
    mut keys: MessageReader<KeyboardInput>,
    panels: Res<Panels>,
    mut commands: MessageWriter<Command>,
    mut control: Local<bool>,
) {
    for key in keys.read() {
        let name = match &key.logical_key {
            Key::Control | Key::Super => {
                *control = key.state.is_pressed();
                continue;
            }
            Key::Character(typed) => format!("{}{}", if *control { "ctrl " } else { "" }, typed.to_lowercase()),
            named => format!("{named:?}"),
        };
        let command = KEYS
            .iter()
            .flat_map(|(_, bindings)| *bindings)
            .flat_map(|binding| binding.2)
            .find(|(own, _)| *own == name)
            .map(|&(_, command)| command);
        let counts = |command: &Command| {
            key.state.is_pressed()
                && !panels.typing
                && (!key.repeat || matches!(command, Command::Volume(_) | Command::Step))
        };
        commands.write_batch(command.filter(counts));
    }
}

fn obey(
    (mut asked, mut commands): (MessageReader<Command>, Commands),
    (mut status, mut toast, mut panels): (ResMut<Status>, ResMut<Toast>, ResMut<Panels>),
    (mut volume, mut physics): (ResMut<MasterVolume>, ResMut<PhysicsControls>),
    mut window: Single<&mut Window, With<PrimaryWindow>>,
    (mut actions, mut exit): (MessageWriter<RunAction>, MessageWriter<AppExit>),
) {
    for &command in asked.read() {
        match command {
            Command::Reset => _ = actions.write(RunAction::new(crate::Action::ResetScene)),
            Command::Quit => _ = exit.write(AppExit::Success),
            Command::Grid => panels.grid ^= true,
            Command::Inspector => panels.inspector ^= true,
            Command::Help => panels.help ^= true,
            Command::Colliders => physics.outlined ^= true,
            Command::Step => (physics.paused, physics.single_steps) = (true, physics.single_steps + 1),
            Command::Pause => {
                physics.paused ^= true;
                toast.show(if physics.paused { "Physics paused" } else { "Physics running" });
            }
            Command::Mute | Command::Volume(_) => {
                match command {
                    Command::Volume(by) => {
                        (volume.level, volume.muted) =
                            (((volume.level * 10.0 + by).round() / 10.0).clamp(0.0, 1.0), volume.muted && by < 0.0)
                    }
                    _ => volume.muted ^= true,
                }
                toast.show(if volume.muted { "Muted".into() } else { format!("Volume {:.0}%", volume.level * 100.0) });
            }
            Command::Dismiss if status.error.is_some() || status.question.is_some() || panels.help => {
                (status.error, status.question, panels.help) = default()
            }
            Command::Dismiss if panels.selected.is_some() => panels.selected = None,
            Command::FullScreen if window.mode == WindowMode::Windowed => {
                window.mode = WindowMode::BorderlessFullscreen(MonitorSelection::Current)
            }
            Command::Dismiss | Command::FullScreen if window.mode != WindowMode::Windowed => {
                window.mode = WindowMode::Windowed
            }
            Command::Screenshot if !panels.hidden => {
                panels.hidden = true;
                commands.spawn(Screenshot::primary_window()).observe(save_screenshot);
            }
            _ => {}
        }
    }
}

fn save_screenshot(captured: On<ScreenshotCaptured>, mut panels: ResMut<Panels>, mut toast: ResMut<Toast>) {
    panels.hidden = false;
    let path = (1..)
        .map(|count| std::path::PathBuf::from(format!("oxplay-{count}.png")))
        .find(|path| path.symlink_metadata().is_err())
        .unwrap_or_default();
    let image = captured.image.clone().try_into_dynamic().map_err(std::io::Error::other);
    toast.show(match image.and_then(|image| save::create(&path, &image::png(&image.into_rgb8().into()))) {
        Ok(()) => format!("Saved {}", std::path::absolute(&path).unwrap_or(path).display()),
        Err(error) => format!("Cannot write {}: {error}", path.display()),
    });
}
