//! The list of the scenes that were played, which is kept between runs.

use std::{fs, path::PathBuf, thread};

use bevy::prelude::*;

use super::opening::SceneOpener;
use crate::{
    player::{FrameSystems, SceneEvent, SceneEventKind},
    source::{Location, folders, path_variable, save},
};

pub(super) fn plugin(app: &mut App) {
    app.insert_resource(RecentFiles::load());
    app.add_systems(Update, update_recent_files.in_set(FrameSystems::Output));
}

const MAX_RECENT_FILES: usize = 10;

/// The paths and URLs of the scenes that were played, the latest first.
#[derive(Resource)]
pub(crate) struct RecentFiles {
    pub(crate) paths: Vec<PathBuf>,
}

impl RecentFiles {
    fn storage_path() -> Option<PathBuf> {
        Some(folders::state()?.join("recent.json"))
    }

    /// Where earlier versions kept the list, on every system.
    fn legacy_path() -> Option<PathBuf> {
        let state_folder = path_variable("XDG_STATE_HOME")
            .or_else(|| path_variable("LOCALAPPDATA"))
            .or_else(|| path_variable("HOME").map(|home| home.join(".local/state")))?;
        Some(state_folder.join("oxplay/recent.json"))
    }

    /// Leaves out the files that no longer exist.
    fn load() -> Self {
        let candidates = [Self::storage_path(), Self::legacy_path()];
        let json = candidates.into_iter().flatten().find_map(|path| fs::read(path).ok()).unwrap_or_default();
        let stored: Vec<PathBuf> = serde_json::from_slice(&json).unwrap_or_default();
        let available = stored.into_iter().filter(|path| Location::from_user(path).is_remote() || path.exists());
        Self { paths: available.take(MAX_RECENT_FILES).collect() }
    }

    fn save_in_background(&self) {
        if let Some(path) = Self::storage_path()
            && let Ok(json) = serde_json::to_vec(&self.paths)
        {
            thread::spawn(move || save::replace(&path, &[&json]));
        }
    }
}

fn update_recent_files(
    mut events: MessageReader<SceneEvent>,
    opener: Res<SceneOpener>,
    mut recent: ResMut<RecentFiles>,
) {
    let new_scenes = events.read().filter(|event| event.kind == SceneEventKind::Ready).count();
    if new_scenes == 0 || opener.unattended {
        return;
    }
    let Some(path) = opener.playing_path() else { return };
    let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    if recent.paths.first() == Some(&path) {
        return;
    }

    // Another window may have added to the list.
    *recent = RecentFiles::load();
    recent.paths.retain(|other| *other != path);
    recent.paths.insert(0, path);
    recent.paths.truncate(MAX_RECENT_FILES);
    recent.save_in_background();
}
