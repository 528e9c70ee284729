//! Loads scenes in the background and hands them to the player. Reloads a scene when one of its files is saved.

use std::{
    path::{Path, PathBuf},
    sync::mpsc::Receiver,
};

use bevy::{platform::cell::SyncCell, prelude::*, winit::EventLoopProxyWrapper};
use bytes::Bytes;
use indicatif::HumanBytes;

use super::{
    idling::Waker,
    status::{self, Loading, Status},
    watching::FileWatcher,
};
use crate::{
    formats::oxf::edit::FileKind,
    player::{
        FrameSystems, PlayScene, SceneAsset, SceneEvent, SceneEventKind, instance::SceneInstance, loading::LoadState,
    },
    scene::{Diagnostic, Scene, printable},
    session::{
        drops::{self, DropIntent},
        loading::{SceneLoad, put_to_rest},
        options::CommonOptions,
    },
    source::{Fetcher, LoadOptions, Location, threads::Cores},
};

/// A scene to load, and the options to load it with.
#[derive(Clone)]
struct SceneRequest {
    /// None for the demo.
    path: Option<PathBuf>,
    options: CommonOptions,
}

/// A load that is in progress.
struct PendingLoad {
    request: SceneRequest,
    load: SceneLoad,
    previews: SyncCell<Receiver<Scene>>,
    /// It is the playing scene again, so the camera and the selection are kept.
    is_reload: bool,
    /// It reads a draft that is being edited.
    is_resting: bool,
}

/// The playing scene's text as the editor has it, which reloads read in place of its file.
pub(super) struct Draft {
    pub(super) bytes: Bytes,
    /// It is being edited, and not tried out.
    pub(super) is_resting: bool,
    pub(super) is_unsaved: bool,
}

/// A request that is repeated when one of the files that it read is saved.
struct WatchedScene {
    request: SceneRequest,
    watcher: FileWatcher,
}

/// Decides which scene plays. One load runs at a time, and a new one replaces it.
#[derive(Resource)]
pub(crate) struct SceneOpener {
    /// The entity that has the [`PlayScene`].
    root: Entity,
    pending: Option<PendingLoad>,
    playing: Option<SceneRequest>,
    watched_playing: Option<WatchedScene>,
    /// The last load that failed, unless one has succeeded since.
    watched_failed: Option<WatchedScene>,
    /// The last path that was asked for, whether or not it opened.
    pub(crate) latest_path: Option<PathBuf>,
    /// The options for scenes after the first.
    options: CommonOptions,
    /// A script or a trace is running, so the app exits if the first scene fails.
    pub(super) unattended: bool,
    pub(super) draft: Option<Draft>,
    /// The last reload that was asked for has succeeded.
    is_up_to_date: bool,
    /// A scene that is not opened until the user has said what becomes of the unsaved draft.
    pub(super) held_back: Option<PathBuf>,
    /// The files that were dropped on a draft, which the editor is to add to it.
    pub(super) dropped_elements: Vec<(FileKind, PathBuf)>,
}

impl SceneOpener {
    /// Starts to load the first scene, or with no path the demo.
    pub(super) fn new(path: Option<&Path>, options: CommonOptions, unattended: bool) -> Result<Self, Diagnostic> {
        let path = path.map(drops::resolve_folder);
        // A mistyped path is reported in the terminal, before any window opens.
        if let Some(Location::File(file)) = path.as_deref().map(Location::from_user) {
            Fetcher::default().confirm(&file)?;
        }

        // A rig that was chosen for the first scene does not fit the next.
        let mut later_options = options.clone();
        later_options.load.physics = None;

        let mut opener = Self {
            root: Entity::PLACEHOLDER,
            pending: None,
            playing: None,
            watched_playing: None,
            watched_failed: None,
            latest_path: None,
            options: later_options,
            unattended,
            draft: None,
            is_up_to_date: false,
            held_back: None,
            dropped_elements: Vec::new(),
        };
        opener.start_load(SceneRequest { path, options }, false);
        Ok(opener)
    }

    pub(super) fn add_to(mut self, app: &mut App) {
        self.root = app.world_mut().spawn_empty().id();
        app.insert_resource(self).add_message::<FileDragAndDrop>().add_plugins(status::plugin);
        app.add_systems(Update, (open_dropped_files, reload_saved_scene, poll_load).chain().before(FrameSystems::Load));
    }

    /// Opens a file, a folder or a URL, which replaces the playing scene once it has loaded.
    pub(crate) fn open(&mut self, path: &Path) {
        if self.draft.as_ref().is_some_and(|draft| draft.is_unsaved) {
            self.held_back = Some(path.to_owned());
        } else {
            self.open_discarding(path);
        }
    }

    /// As [`Self::open`], whether or not there are unsaved edits.
    pub(super) fn open_discarding(&mut self, path: &Path) {
        let request = SceneRequest { path: Some(drops::resolve_folder(path)), options: self.options.clone() };
        self.start_load(request, false);
    }

    /// None for the demo, and before any scene plays.
    pub(crate) fn playing_path(&self) -> Option<&Path> {
        self.playing.as_ref()?.path.as_deref()
    }

    /// The playing scene's file, if that is on the disk.
    pub(super) fn playing_file(&self) -> Option<PathBuf> {
        let Location::File(file) = Location::from_user(self.playing_path()?) else { return None };
        Some(file)
    }

    pub(super) fn playing_options(&self) -> LoadOptions {
        self.playing.as_ref().map_or(&self.options, |playing| &playing.options).load.clone()
    }

    /// Plays the playing scene again, from its draft if it has one.
    pub(super) fn reload(&mut self) {
        if let Some(request) = self.playing.clone() {
            self.start_load(request, true);
        }
    }

    /// Opens the playing scene afresh with other options, which the next scene does not get.
    pub(super) fn reopen_with(&mut self, change: impl FnOnce(&mut LoadOptions)) {
        if let Some(mut request) = self.playing.clone() {
            change(&mut request.options.load);
            self.start_load(request, false);
        }
    }

    /// Whether the scene that was last handed to the player has the elements of the present draft.
    pub(super) fn is_draft_playing(&self) -> bool {
        self.draft.is_some() && self.is_up_to_date && self.pending.is_none()
    }

    fn start_load(&mut self, request: SceneRequest, is_reload: bool) {
        let draft = self.draft.as_ref().filter(|_| is_reload);
        let is_resting = draft.is_some_and(|draft| draft.is_resting);
        let cores = if self.playing.is_some() { Cores::Spare } else { Cores::All };
        let load = match draft.zip(request.path.as_deref()) {
            Some((draft, path)) => SceneLoad::of_bytes(path, draft.bytes.clone(), &request.options, cores),
            None => SceneLoad::of_anything(request.path.as_deref(), &request.options, cores),
        };
        self.is_up_to_date &= !is_reload;
        let previews = SyncCell::new(load.previews());
        self.latest_path.clone_from(&request.path);
        self.pending = Some(PendingLoad { request, load, previews, is_reload, is_resting });
    }
}

fn open_dropped_files(
    mut messages: MessageReader<FileDragAndDrop>,
    mut opener: ResMut<SceneOpener>,
    mut status: ResMut<Status>,
    instances: Query<&SceneInstance>,
) {
    let mut dropped = Vec::new();
    for message in messages.read() {
        status.file_hovering = matches!(message, FileDragAndDrop::HoveredFile { .. });
        if let FileDragAndDrop::DroppedFile { path_buf, .. } = message {
            dropped.push(path_buf.clone());
        }
    }

    if opener.draft.as_ref().is_some_and(|draft| draft.is_resting) {
        let elements = drops::new_elements(&dropped);
        if !elements.is_empty() {
            opener.dropped_elements.extend(elements);
            return;
        }
    }

    let playing_scene = instances.iter().next().map(|instance| &**instance.scene());
    let Some(intent) = drops::interpret(&dropped, playing_scene) else { return };
    match (intent, opener.playing.clone()) {
        (DropIntent::Rig(path), Some(mut request)) => {
            request.options.load.physics = Some(path);
            opener.start_load(request, true);
        }
        (DropIntent::Environment(path), Some(mut request)) => {
            request.options.load.environment = Some(path);
            opener.start_load(request, true);
        }
        (DropIntent::Scene(path), _) | (DropIntent::Rig(path) | DropIntent::Environment(path), None) => {
            opener.open(&path);
        }
    }
}

fn reload_saved_scene(mut opener: ResMut<SceneOpener>) {
    if opener.pending.is_some() {
        return;
    }

    // Another scene that failed to open must not take the place of unsaved edits by itself.
    if opener.draft.as_ref().is_some_and(|draft| draft.is_unsaved) {
        let playing_path = opener.playing_path().map(Path::to_owned);
        opener.watched_failed.take_if(|failed| failed.request.path != playing_path);
    }

    // The scene that failed comes first, since it was asked for last.
    let was_saved = |watched: &mut WatchedScene| watched.watcher.has_changed();
    let saved = opener.watched_failed.take_if(was_saved).or_else(|| opener.watched_playing.take_if(was_saved));
    let Some(WatchedScene { request, .. }) = saved else { return };

    let is_reload = opener.playing.as_ref().is_some_and(|playing| playing.path == request.path);
    opener.start_load(request, is_reload);
}

/// Reports the pending load's progress, plays its previews, and plays its scene when it is done.
fn poll_load(
    mut commands: Commands,
    mut opener: ResMut<SceneOpener>,
    mut status: ResMut<Status>,
    mut scenes: ResMut<Assets<SceneAsset>>,
    event_loop: Option<Res<EventLoopProxyWrapper>>,
    preparing: Query<(), With<LoadState>>,
    mut events: MessageWriter<SceneEvent>,
) {
    let root = opener.root;
    // A draft stays until another scene has opened, which may yet fail.
    let has_draft = opener.draft.is_some();
    let Some(pending) = &mut opener.pending else {
        if preparing.is_empty() {
            status.loading = None;
        }
        return;
    };

    status.loading = Some(reading_progress(&pending.load));
    status.error = None;
    if let Some(preview) = pending.previews.get().try_iter().last()
        && !pending.is_reload
        && !has_draft
    {
        commands.entity(root).insert(PlayScene::new(scenes.add(preview)));
    }

    let Some(finished) = opener.pending.take_if(|pending| pending.load.is_done()) else { return };
    let name = printable(&finished.load.name);
    let fetcher = finished.load.fetcher.clone();
    let result = finished.load.wait();
    let watcher = FileWatcher::new(fetcher.stamps().clone(), Waker::new(event_loop.as_deref()));
    let watched = WatchedScene { request: finished.request.clone(), watcher };

    match result {
        Ok(mut scene) => {
            scene.reloaded = finished.is_reload;
            if finished.is_resting {
                put_to_rest(&mut scene);
            }
            opener.draft.take_if(|_| !finished.is_reload);
            opener.is_up_to_date = true;
            commands.entity(root).insert(PlayScene::new(scenes.add(scene)));
            status.loading = Some(Loading { name, share: 0.8, step: "Preparing textures and meshes".into() });
            opener.playing = Some(finished.request);
            opener.watched_playing = Some(watched);
            opener.watched_failed = None;
        }
        Err(error) => {
            opener.watched_failed = Some(watched);
            events.write(SceneEvent::of_loading(root, SceneEventKind::Failed(error)));
        }
    }
}

/// Reading files takes the progress bar from 10% to 70%. The rest is for decoding them.
fn reading_progress(load: &SceneLoad) -> Loading {
    let progress = &load.fetcher.progress;
    let (done, total, current_path) = progress.now();
    let file_name = printable(current_path.rsplit(['/', '\\']).next().unwrap_or_default());
    let step = match progress.received() {
        0 => format!("Reading {file_name}"),
        bytes => format!("Downloading {file_name} ({} so far)", HumanBytes(bytes)),
    };
    Loading { name: printable(&load.name), share: 0.1 + 0.6 * done as f32 / total.max(1) as f32, step }
}
