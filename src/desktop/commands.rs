//! The commands that shortcuts and buttons send, and the handling of those that no other module owns.

use std::{
    io,
    path::{self, Path, PathBuf},
};

use bevy::{
    prelude::*,
    render::view::screenshot::{Screenshot, ScreenshotCaptured},
    window::{MonitorSelection, PrimaryWindow, WindowMode},
};

use super::{
    Status,
    editing::{Editor, handles::Tool},
    keys::{TakenKeys, read_shortcuts},
    ui::{Panels, Toast},
};
use crate::{
    image,
    player::{FrameSystems, MasterVolume, RunAction, physics::PhysicsControls},
    scene::Action,
    session::frame_times::FrameTimes,
    source::save,
};

pub(super) fn plugin(app: &mut App) {
    app.add_message::<Command>().init_resource::<TakenKeys>();
    app.add_systems(Update, (read_shortcuts, run_commands).chain().in_set(FrameSystems::Input));
}

/// Something that the user asks of the window.
#[derive(Message, Clone, Copy, Debug, PartialEq)]
pub(super) enum Command {
    /// Handled in `browsing`.
    Browse(BrowseCommand),
    /// Handled in `views`.
    View(ViewCommand),
    /// Handled in `editing`.
    Edit(EditCommand),
    /// Handled in `walking`.
    NextNavigationMode,
    ResetScene,
    /// Handled in `editing`, which asks about unsaved edits.
    Quit,
    Screenshot,
    /// Closes the cards, or else clears the selection, or else leaves full screen.
    Dismiss,
    ToggleGrid,
    ToggleFullScreen,
    ToggleInspector,
    ToggleHelp,
    ToggleColliders,
    ToggleFrameTimes,
    TogglePhysics,
    StepPhysics,
    ToggleMute,
    VolumeUp,
    VolumeDown,
}

/// A way to open another scene.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum BrowseCommand {
    FileDialog,
    /// The URL or path on the clipboard.
    Paste,
    /// An index into the recent files.
    Recent(usize),
    PreviousInFolder,
    NextInFolder,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum EditCommand {
    /// Enters edit mode, or leaves it to play the scene as edited.
    Toggle,
    Tool(Tool),
    NextTool,
    Duplicate,
    Delete,
    /// Makes the present view the scene's camera.
    SetCamera,
    Undo,
    Redo,
    Save,
}

/// A jump of the camera.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum ViewCommand {
    /// Frames the selection, or with none returns to the first view.
    Frame,
    /// Frames the selection or the scene from a direction, given in degrees from its front.
    FromDirection { azimuth: f32, elevation: f32 },
    /// Looks through the scene's next camera.
    NextCamera,
}

fn run_commands(
    mut requests: MessageReader<Command>,
    mut commands: Commands,
    mut status: ResMut<Status>,
    mut toast: ResMut<Toast>,
    mut panels: ResMut<Panels>,
    mut volume: ResMut<MasterVolume>,
    mut physics: ResMut<PhysicsControls>,
    mut window: Single<&mut Window, With<PrimaryWindow>>,
    mut actions: MessageWriter<RunAction>,
    mut frame_times: ResMut<FrameTimes>,
    editor: Res<Editor>,
) {
    for &command in requests.read() {
        match command {
            Command::ResetScene => {
                actions.write(RunAction::new(Action::ResetScene));
            }
            Command::ToggleGrid => panels.grid = !panels.grid,
            Command::ToggleInspector => panels.inspector = !panels.inspector,
            Command::ToggleHelp => panels.help = !panels.help,
            Command::ToggleColliders => physics.outlined = !physics.outlined,
            Command::ToggleFrameTimes => frame_times.toggle(),
            Command::TogglePhysics => {
                physics.paused = !physics.paused;
                toast.show(if physics.paused { "Physics paused" } else { "Physics running" });
            }
            Command::StepPhysics => {
                physics.paused = true;
                physics.single_steps += 1;
            }
            Command::ToggleMute => {
                volume.muted = !volume.muted;
                toast.show(describe_volume(&volume));
            }
            Command::VolumeUp => {
                volume.level = add_tenths(volume.level, 1.0);
                volume.muted = false;
                toast.show(describe_volume(&volume));
            }
            Command::VolumeDown => {
                volume.level = add_tenths(volume.level, -1.0);
                toast.show(describe_volume(&volume));
            }
            Command::Dismiss => {
                let has_prompt = status.question.is_some() || editor.departure.is_some() || editor.adoption.is_some();
                let has_open_card = has_prompt || status.error.is_some() || panels.help;
                if has_open_card {
                    status.error = None;
                    status.question = None;
                    panels.help = false;
                } else if panels.selected.is_some() {
                    panels.selected = None;
                } else if window.mode != WindowMode::Windowed {
                    window.mode = WindowMode::Windowed;
                }
            }
            Command::ToggleFullScreen => {
                window.mode = if window.mode == WindowMode::Windowed {
                    WindowMode::BorderlessFullscreen(MonitorSelection::Current)
                } else {
                    WindowMode::Windowed
                };
            }
            Command::Screenshot => {
                if !panels.hidden_for_screenshot {
                    panels.hidden_for_screenshot = true;
                    commands.spawn(Screenshot::primary_window()).observe(save_screenshot);
                }
            }
            Command::Browse(_) | Command::View(_) | Command::Edit(_) | Command::Quit | Command::NextNavigationMode => {}
        }
    }
}

/// The result is a whole number of tenths, from 0 to 1.
fn add_tenths(level: f32, tenths: f32) -> f32 {
    ((level * 10.0 + tenths).round() / 10.0).clamp(0.0, 1.0)
}

fn describe_volume(volume: &MasterVolume) -> String {
    if volume.muted { "Muted".into() } else { format!("Volume {:.0}%", volume.level * 100.0) }
}

fn save_screenshot(captured: On<ScreenshotCaptured>, mut panels: ResMut<Panels>, mut toast: ResMut<Toast>) {
    panels.hidden_for_screenshot = false;

    let path = unused_screenshot_path();
    let message = match write_png(&path, &captured.image) {
        Ok(()) => format!("Saved {}", path::absolute(&path).unwrap_or(path).display()),
        Err(error) => format!("Cannot write {}: {error}", path.display()),
    };
    toast.show(message);
}

/// The first `oxplay-N.png` that does not exist in the working folder.
fn unused_screenshot_path() -> PathBuf {
    let mut candidates = (1..).map(|number| PathBuf::from(format!("oxplay-{number}.png")));
    candidates.find(|path| path.symlink_metadata().is_err()).unwrap_or_default()
}

fn write_png(path: &Path, screenshot: &Image) -> io::Result<()> {
    let pixels = screenshot.clone().try_into_dynamic().map_err(io::Error::other)?;
    save::create(path, &image::png(&pixels.into_rgb8().into()))
}
