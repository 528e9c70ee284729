//! The ways to another scene: the file dialog, the clipboard, recent files, and the neighbours in a folder.

use std::{
    path::{Path, PathBuf},
    sync::{Arc, OnceLock},
    time::{Duration, Instant},
};

use bevy::{prelude::*, winit::EventLoopProxyWrapper};
use bevy_egui::EguiClipboard;

use super::{commands::Command, idling::Waker, opening::Opener, ui::Toast};
use crate::{
    formats,
    player::{FrameSystems, SceneEvent, SceneEventKind},
    session::drops,
    source::{Location, path_variable, save},
};

pub(super) fn plugin(app: &mut App) {
    app.insert_resource(Recent::read())
        .add_systems(Update, (obey.after(FrameSystems::Input), remember.in_set(FrameSystems::Output)));
}

const MOST_RECENT: usize = 10;

/// The latest first.
#[derive(Resource)]
pub(super) struct Recent(pub(super) Vec<PathBuf>);

impl Recent {
    fn file() -> Option<PathBuf> {
        Some(
            path_variable("XDG_STATE_HOME")
                .or_else(|| path_variable("LOCALAPPDATA"))
                .or_else(|| Some(path_variable("HOME")?.join(".local/state")))?
                .join("oxplay/recent.json"),
        )
    }

    fn read() -> Self {
        let paths: Option<Vec<PathBuf>> =
            Self::file().and_then(|file| serde_json::from_slice(&std::fs::read(file).ok()?).ok());
        Self(
            paths
                .into_iter()
                .flatten()
                .filter(|path| Location::from_user(path).is_remote() || path.exists())
                .take(MOST_RECENT)
                .collect(),
        )
    }
}

fn remember(mut events: MessageReader<SceneEvent>, opener: Res<Opener>, mut recent: ResMut<Recent>) {
    let is_new = events.read().filter(|event| event.kind == SceneEventKind::Ready).count() > 0;
    let Some(path) = opener.playing().filter(|_| is_new && !opener.unattended) else { return };
    let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    if recent.0.first() != Some(&path) {
        // Another window may have added to the list.
        recent.0 = [path.clone()]
            .into_iter()
            .chain(Recent::read().0.into_iter().filter(|other| *other != path))
            .take(MOST_RECENT)
            .collect();
        if let Some((file, text)) = Recent::file().zip(serde_json::to_vec(&recent.0).ok()) {
            std::thread::spawn(move || save::replace(&file, &[&text]));
        }
    }
}

/// The next or the last file of its kind in a file's folder, round and round.
fn neighbour(path: &Path, forward: bool) -> Option<PathBuf> {
    let is_alike = |other: &PathBuf| {
        other.is_file()
            && if drops::rank(path).is_some() {
                drops::rank(other).is_some()
            } else {
                other.extension() == path.extension()
            }
    };
    let files: Vec<PathBuf> = drops::listed(save::folder_of(path)).into_iter().filter(is_alike).collect();
    let here = files.iter().position(|other| other.file_name() == path.file_name()).filter(|_| files.len() > 1)?;
    Some(files[(here + if forward { 1 } else { files.len() - 1 }) % files.len()].clone())
}

/// The file that was chosen, or none and whether there was a dialog at all.
type Choice = Arc<OnceLock<Result<PathBuf, bool>>>;

fn ask(folder: Option<&Path>, waker: Waker) -> Choice {
    let dialog = rfd::AsyncFileDialog::new()
        .set_title("Open a scene")
        .add_filter("Scenes", &formats::extensions())
        .add_filter("All files", &["*"]);
    let (picking, start) =
        (folder.into_iter().fold(dialog, rfd::AsyncFileDialog::set_directory).pick_file(), Instant::now());
    let choice = Choice::default();
    let shared = choice.clone();
    std::thread::spawn(move || {
        let file = bevy::tasks::block_on(picking);
        // Nobody cancels a dialog as quickly as a missing one fails.
        shared.get_or_init(|| {
            file.map(|file| file.path().to_owned()).ok_or(start.elapsed() > Duration::from_millis(700))
        });
        waker.wake();
    });
    choice
}

fn obey(
    mut commands: MessageReader<Command>,
    (mut opener, recent, mut toast): (ResMut<Opener>, Res<Recent>, ResMut<Toast>),
    (mut clipboard, proxy): (ResMut<EguiClipboard>, Option<Res<EventLoopProxyWrapper>>),
    mut asked: Local<Option<Choice>>,
) {
    let mut wanted = match asked.take_if(|choice| choice.get().is_some()).and_then(|choice| choice.get().cloned()) {
        Some(Err(false)) => {
            Some(Err("There is no file dialog: install xdg-desktop-portal or zenity, or drop a file here"))
        }
        choice => choice.and_then(Result::ok).map(Ok),
    };
    for command in commands.read() {
        match *command {
            Command::Open if asked.is_none() => {
                let folder = opener.playing().and_then(|path| save::folder_of(path).canonicalize().ok());
                *asked = Some(ask(folder.as_deref(), Waker::new(proxy.as_deref())));
            }
            Command::Recent(number) => wanted = recent.0.get(number).cloned().map(Ok),
            Command::Paste => {
                let path = clipboard
                    .get_text()
                    .and_then(|text| Some(PathBuf::from(text.lines().next()?.trim().trim_matches('"'))));
                let is_usable =
                    |path: &PathBuf| !matches!(Location::from_user(path), Location::File(file) if !file.exists());
                wanted = Some(path.filter(is_usable).ok_or("The clipboard holds no URL or path"));
            }
            Command::Neighbour(forward) => match opener.latest.as_deref().and_then(|path| neighbour(path, forward)) {
                Some(path) => opener.open(&path),
                None => toast.show("There is no other scene in this folder"),
            },
            _ => {}
        }
    }
    match wanted {
        Some(Ok(path)) => opener.open(&path),
        Some(Err(reason)) => toast.show(reason),
        None => {}
    }
}
