//! Lists the scenes in the playing scene's folder, on another thread.

use std::{
    path::{Path, PathBuf},
    thread::{self, JoinHandle},
};

use bevy::prelude::*;

use super::{Panel, pages::Page};
use crate::{
    desktop::SceneOpener,
    player::instance::SceneInstance,
    session::drops,
    source::{Location, save},
    xr::HeadsetSystems,
};

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<FolderScenes>();
    app.add_systems(Update, list_when_shown.in_set(HeadsetSystems::Act));
}

#[derive(Resource, Default)]
pub(super) struct FolderScenes {
    pub(super) paths: Vec<PathBuf>,
    listing: Option<JoinHandle<Vec<PathBuf>>>,
}

/// The folder is read anew each time that the page opens. For the demo or a URL, it is the working folder.
fn list_when_shown(
    mut scenes: ResMut<FolderScenes>,
    panel: Res<Panel>,
    opener: Res<SceneOpener>,
    instances: Query<(), With<SceneInstance>>,
    mut was_shown: Local<bool>,
) {
    let is_shown = panel.menu == Some(Page::Files) || instances.is_empty();
    if is_shown && !*was_shown {
        let folder = match opener.playing_path().or(opener.latest_path.as_deref()).map(Location::from_user) {
            Some(Location::File(file)) => save::folder_of(&file).to_owned(),
            _ => PathBuf::from("."),
        };
        scenes.listing = Some(thread::spawn(move || scenes_in(&folder)));
    }
    *was_shown = is_shown;

    if let Some(listing) = scenes.listing.take_if(|listing| listing.is_finished()) {
        scenes.paths = listing.join().unwrap_or_default();
    }
}

fn scenes_in(folder: &Path) -> Vec<PathBuf> {
    let mut paths = drops::list_folder(folder);
    paths.retain(|path| drops::extension_rank(path).is_some() && path.is_file());
    paths
}
