//! What the user is told about the scene: its progress, errors and warnings, and the URLs that it asks to open.

use std::{fs, ops::Range, path::Path, thread};

use bevy::{prelude::*, window::ExitSystems};

use super::opening::SceneOpener;
use crate::{
    player::{FrameSystems, SceneEvent, SceneEventKind, instance::SceneInstance},
    scene::{Action, Diagnostic, Severity, printable},
    session::output,
    source::text::{Text, excerpt},
};

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<Status>();
    app.add_systems(Update, update_status.in_set(FrameSystems::Output));
    app.add_systems(Last, fail_exit_without_scene.after(ExitSystems));
}

/// A file of this many bytes or more is not read again for an excerpt.
const MAX_EXCERPT_FILE_SIZE: u64 = 8 << 20;
const MAX_TITLE_CHARS: usize = 200;

/// What the window and the headset show besides the scene.
#[derive(Resource, Default)]
pub(crate) struct Status {
    pub(crate) loading: Option<Loading>,
    /// Why the last file could not be opened, until the user dismisses it.
    pub(crate) error: Option<Diagnostic>,
    /// The source text at the location of `error`.
    pub(super) excerpt: Option<Excerpt>,
    /// The warnings of the scene that is playing.
    pub(crate) warnings: Vec<Diagnostic>,
    /// A URL that the scene asks to open, until the user answers.
    pub(crate) question: Option<String>,
    /// A file is being dragged over the window.
    pub(super) file_hovering: bool,
    /// A scene has started to play.
    has_scene: bool,
}

/// The progress of a load.
#[derive(Clone, PartialEq)]
pub(crate) struct Loading {
    pub(crate) name: String,
    /// How much is done, from 0 to 1.
    pub(crate) share: f32,
    /// What is being done now.
    pub(crate) step: String,
}

/// A part of one line of a file.
pub(super) struct Excerpt {
    pub(super) text: String,
    /// The bytes of `text` that are at fault.
    pub(super) span: Range<usize>,
}

impl Status {
    /// Answers [`Self::question`]. If `open` is true, the system's handler opens the URL.
    pub(crate) fn answer(&mut self, open: bool) {
        let Some(url) = self.question.take() else { return };
        if open {
            thread::spawn(move || {
                if let Err(error) = open::that_detached(&url) {
                    output::eprint_line(format_args!("oxplay: cannot open {url}: {error}"));
                }
            });
        }
    }
}

impl Excerpt {
    fn of(error: &Diagnostic) -> Option<Self> {
        let (line, column) = error.position()?;
        let path = Path::new(error.file());
        let metadata = path.metadata().ok()?;
        if !metadata.is_file() || metadata.len() >= MAX_EXCERPT_FILE_SIZE {
            return None;
        }

        let bytes = fs::read(path).ok()?;
        let source = Text::new(String::new(), &bytes.into(), None).0;
        let (text, span) = excerpt(source.line(line)?, column);
        Some(Self { text, span })
    }
}

fn update_status(
    mut events: MessageReader<SceneEvent>,
    opener: Res<SceneOpener>,
    mut status: ResMut<Status>,
    instances: Query<&SceneInstance>,
    mut windows: Query<&mut Window>,
    mut exits: MessageWriter<AppExit>,
) {
    for event in events.read() {
        match &event.kind {
            SceneEventKind::Ready => {
                let error = status.error.take();
                let excerpt = status.excerpt.take();
                *status = Status { has_scene: true, error, excerpt, ..default() };

                for (instance, mut window) in instances.iter().zip(&mut windows) {
                    let name: String = instance.scene().name.chars().take(MAX_TITLE_CHARS).collect();
                    window.title = format!("{} - oxplay", printable(&name));
                }
            }
            SceneEventKind::Failed(error) => {
                output::eprint_line(error);
                status.error = Some(error.clone());
                status.excerpt = Excerpt::of(error);
                if opener.unattended && !status.has_scene {
                    exits.write(AppExit::error());
                }
            }
            SceneEventKind::Warning(warning) => {
                if warning.severity > Severity::Note && !status.warnings.contains(warning) {
                    output::eprint_line(warning);
                    status.warnings.push(warning.clone());
                }
            }
            // A URL is never swapped for another while the user is reading it.
            SceneEventKind::Action(Action::LaunchUrl(url)) if status.question.is_none() => {
                status.question = Some(url.clone());
            }
            SceneEventKind::Action(_)
            | SceneEventKind::Click
            | SceneEventKind::ProximityEnter
            | SceneEventKind::ProximityExit
            | SceneEventKind::Load
            | SceneEventKind::Finish
            | SceneEventKind::Collision
            | SceneEventKind::Grab
            | SceneEventKind::Release
            | SceneEventKind::HoverEnter
            | SceneEventKind::HoverExit
            | SceneEventKind::Timer
            | SceneEventKind::Key(_)
            | SceneEventKind::Change(_)
            | SceneEventKind::Custom(_)
            | SceneEventKind::Log(_)
            | SceneEventKind::Other(_) => {}
        }
    }
}

/// Makes the exit status an error if every scene that was tried has failed.
fn fail_exit_without_scene(status: Res<Status>, mut exits: ResMut<Messages<AppExit>>) {
    if !exits.is_empty() && !status.has_scene && status.loading.is_none() {
        exits.write(AppExit::error());
    }
}
