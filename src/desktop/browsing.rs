//! Ways to choose another scene: the file dialog, the clipboard, recent files, and the other files in a folder.

use std::{
    path::{Path, PathBuf},
    sync::{Arc, OnceLock},
    thread,
    time::{Duration, Instant},
};

use bevy::{ecs::system::NonSendMarker, prelude::*, tasks::block_on, winit::EventLoopProxyWrapper};
use bevy_egui::EguiClipboard;
use rfd::AsyncFileDialog;

use super::{
    commands::{BrowseCommand, Command},
    idling::Waker,
    opening::SceneOpener,
    recent::RecentFiles,
    ui::Toast,
};
use crate::{
    formats,
    player::FrameSystems,
    session::drops,
    source::{Location, save},
};

pub(super) fn plugin(app: &mut App) {
    app.add_systems(Update, browse.after(FrameSystems::Input));
}

/// A dialog that ends sooner than this with no file never appeared. rfd reports that in the same way as a cancel.
const MIN_TIME_TO_CANCEL: Duration = Duration::from_millis(700);

enum DialogOutcome {
    Chosen(PathBuf),
    Cancelled,
    /// The system has no file dialog.
    Unavailable,
}

/// An open file dialog, which a thread of its own waits for.
struct FileDialog {
    outcome: Arc<OnceLock<DialogOutcome>>,
}

impl FileDialog {
    fn open(folder: Option<&Path>, waker: Waker) -> Self {
        let mut dialog = AsyncFileDialog::new()
            .set_title("Open a scene")
            .add_filter("Scenes", &formats::extensions())
            .add_filter("All files", &["*"]);
        if let Some(folder) = folder {
            dialog = dialog.set_directory(folder);
        }
        let picked_file = dialog.pick_file();
        let opened_at = Instant::now();

        let outcome = Arc::new(OnceLock::new());
        let shared_outcome = outcome.clone();
        thread::spawn(move || {
            let result = match block_on(picked_file) {
                Some(file) => DialogOutcome::Chosen(file.path().to_owned()),
                None if opened_at.elapsed() > MIN_TIME_TO_CANCEL => DialogOutcome::Cancelled,
                None => DialogOutcome::Unavailable,
            };
            shared_outcome.get_or_init(|| result);
            waker.wake();
        });
        Self { outcome }
    }
}

fn browse(
    mut commands: MessageReader<Command>,
    mut opener: ResMut<SceneOpener>,
    recent: Res<RecentFiles>,
    mut toast: ResMut<Toast>,
    mut clipboard: ResMut<EguiClipboard>,
    event_loop: Option<Res<EventLoopProxyWrapper>>,
    mut dialog: Local<Option<FileDialog>>,
    // On macOS, opening a dialog from another thread waits for the main one, which waits for this system.
    _main_thread: NonSendMarker,
) {
    if let Some(outcome) = dialog.as_ref().and_then(|dialog| dialog.outcome.get()) {
        match outcome {
            DialogOutcome::Chosen(path) => opener.open(path),
            DialogOutcome::Cancelled => {}
            DialogOutcome::Unavailable => {
                toast.show("There is no file dialog: install xdg-desktop-portal or zenity, or drop a file here");
            }
        }
        *dialog = None;
    }

    for &command in commands.read() {
        let Command::Browse(command) = command else { continue };
        match command {
            BrowseCommand::FileDialog => {
                if dialog.is_none() {
                    let folder = opener.playing_path().and_then(|path| save::folder_of(path).canonicalize().ok());
                    *dialog = Some(FileDialog::open(folder.as_deref(), Waker::new(event_loop.as_deref())));
                }
            }
            BrowseCommand::Recent(index) => {
                if let Some(path) = recent.paths.get(index) {
                    opener.open(path);
                }
            }
            BrowseCommand::Paste => match path_on_clipboard(&mut clipboard) {
                Some(path) => opener.open(&path),
                None => toast.show("The clipboard holds no URL or path"),
            },
            BrowseCommand::PreviousInFolder | BrowseCommand::NextInFolder => {
                let offset = if command == BrowseCommand::NextInFolder { 1 } else { -1 };
                match opener.latest_path.as_deref().and_then(|path| sibling_file(path, offset)) {
                    Some(path) => opener.open(&path),
                    None => toast.show("There is no other scene in this folder"),
                }
            }
        }
    }
}

/// The clipboard's first line, if that is a URL or the path of something that exists.
fn path_on_clipboard(clipboard: &mut EguiClipboard) -> Option<PathBuf> {
    let text = clipboard.get_text()?;
    let path = PathBuf::from(text.lines().next()?.trim().trim_matches('"'));
    let is_missing_file = matches!(Location::from_user(&path), Location::File(file) if !file.exists());
    if is_missing_file { None } else { Some(path) }
}

/// The file that is `offset` after `path` in its folder, wrapping around. A scene's siblings are the scenes of any
/// format, and another file's are those with the same extension.
fn sibling_file(path: &Path, offset: isize) -> Option<PathBuf> {
    let is_scene = |file: &Path| drops::extension_rank(file).is_some();
    let is_same_kind =
        |other: &Path| if is_scene(path) { is_scene(other) } else { other.extension() == path.extension() };

    let mut files = drops::list_folder(save::folder_of(path));
    files.retain(|other| other.is_file() && is_same_kind(other));
    if files.len() < 2 {
        return None;
    }

    let index = files.iter().position(|other| other.file_name() == path.file_name())?;
    let sibling_index = (index as isize + offset).rem_euclid(files.len() as isize);
    Some(files.swap_remove(sibling_index as usize))
}
