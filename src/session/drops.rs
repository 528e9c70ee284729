//! Decides from their content what to do with the files and folders that the user drops or opens.

use std::{
    io::Read,
    path::{Path, PathBuf},
};

use serde_json::json;

use crate::{
    formats::{self, Format, oxf::edit},
    image,
    scene::Scene,
    source::{
        LoadOptions, Location, Source, open_file,
        sniff::{self, Category},
    },
};

/// How many bytes of a file are read to tell its kind.
const HEADER_SIZE: u64 = 1 << 16;
/// How many of a folder's entries are opened in search of something to play.
const MAX_SEARCHED_ENTRIES: usize = 100;

/// In order of priority, for when several files are dropped together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum FileKind {
    Scene,
    Rig,
    Environment,
    Video,
    Image,
    Sound,
    Other,
}

/// What a drop asks for.
#[derive(Debug, PartialEq)]
pub(crate) enum DropIntent {
    /// Replace the playing scene.
    Scene(PathBuf),
    /// Give the playing scene this physics rig.
    Rig(PathBuf),
    /// Give the playing scene this environment map.
    Environment(PathBuf),
}

impl FileKind {
    fn of(path: &Path) -> Self {
        let header = read_header(path);
        if let Some(format) = formats::recognise(&header) {
            return if format.is_rig() { Self::Rig } else { Self::Scene };
        }

        let has_sound_extension = has_extension(path, "mp3") || has_extension(path, "m4a");
        match sniff::kind(&header).category() {
            Category::HdrImage => Self::Environment,
            Category::Image => Self::Image,
            Category::Sound => Self::Sound,
            Category::Other if has_extension(path, "env") => Self::Environment,
            Category::Other if image::aspect(&header).is_ok() => Self::Image,
            Category::Video | Category::Other if has_sound_extension => Self::Sound,
            Category::Video => Self::Video,
            Category::Other => Self::Other,
        }
    }
}

/// As much of a file's start as can be read. Errors are reported later, when the file is loaded.
fn read_header(path: &Path) -> Vec<u8> {
    let mut header = Vec::new();
    if let Ok((file, _)) = open_file(path) {
        file.take(HEADER_SIZE).read_to_end(&mut header).ok();
    }
    header
}

fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
}

/// The index of a path's extension among those of the scene formats. A lower one is preferred.
pub(crate) fn extension_rank(path: &Path) -> Option<usize> {
    formats::extensions().iter().position(|extension| has_extension(path, extension))
}

/// A folder's entries without the hidden ones, sorted by name. Empty if it cannot be read.
pub(crate) fn list_folder(folder: &Path) -> Vec<PathBuf> {
    let Ok(entries) = folder.read_dir() else { return Vec::new() };
    let visible = entries.flatten().filter(|entry| !entry.file_name().to_string_lossy().starts_with('.'));
    let mut paths: Vec<PathBuf> = visible.map(|entry| entry.path()).collect();
    paths.sort_by_cached_key(|path| path.to_string_lossy().to_lowercase());
    paths
}

/// The file to open for a folder: a scene in it, or else in a direct subfolder, or else its first playable file.
/// Any other path, and a folder with none of these, is returned as it is.
pub(crate) fn resolve_folder(path: &Path) -> PathBuf {
    if !path.is_dir() {
        return path.to_owned();
    }

    let entries = list_folder(path);
    if let Some(scene) = preferred_scene(&entries) {
        return scene;
    }

    let searched = &entries[..entries.len().min(MAX_SEARCHED_ENTRIES)];
    let nested: Vec<PathBuf> = searched.iter().flat_map(|entry| list_folder(entry)).collect();
    if let Some(scene) = preferred_scene(&nested) {
        return scene;
    }

    let playable = searched.iter().find(|entry| FileKind::of(entry) != FileKind::Other);
    playable.cloned().unwrap_or_else(|| path.to_owned())
}

fn preferred_scene(paths: &[PathBuf]) -> Option<PathBuf> {
    let scenes = paths.iter().filter(|path| extension_rank(path).is_some() && path.is_file());
    scenes.min_by_key(|path| extension_rank(path)).cloned()
}

/// Picks the one file of a drop that matters, such as a scene among its assets. None if nothing was dropped.
pub(crate) fn interpret(dropped: &[PathBuf], playing: Option<&Scene>) -> Option<DropIntent> {
    let priority = |path: &PathBuf| (FileKind::of(path), extension_rank(path).unwrap_or(usize::MAX), path.clone());
    let path = dropped.iter().map(|path| resolve_folder(path)).min_by_key(priority)?;

    let intent = match (FileKind::of(&path), playing) {
        (FileKind::Rig, Some(scene)) if rig_fits_scene(&path, scene) => DropIntent::Rig(path),
        (FileKind::Environment, Some(_)) => DropIntent::Environment(path),
        _ => DropIntent::Scene(path),
    };
    Some(intent)
}

/// The dropped files that can become elements of a scene that is being edited. With a model, images are its textures.
pub(crate) fn new_elements(dropped: &[PathBuf]) -> Vec<(edit::FileKind, PathBuf)> {
    let is_model = |path: &PathBuf| {
        let is_composition = has_extension(path, "oxf") || has_extension(path, "oxb");
        !is_composition && FileKind::of(path) == FileKind::Scene
    };
    let models: Vec<_> =
        dropped.iter().filter(|path| is_model(path)).map(|path| (edit::FileKind::Model, path.clone())).collect();
    if dropped.iter().any(|path| FileKind::of(path) == FileKind::Scene) {
        return models;
    }
    let images = dropped.iter().filter(|path| FileKind::of(path) == FileKind::Image);
    images.map(|path| (edit::FileKind::Image, path.clone())).collect()
}

/// Whether a rig has a body that is named after one of the scene's nodes. Nothing fits a scene that is itself a rig.
fn rig_fits_scene(rig_path: &Path, scene: &Scene) -> bool {
    if Format::of(scene).is_some_and(Format::is_rig) {
        return false;
    }
    let Ok(rig) = formats::load(rig_path, &LoadOptions::default()) else { return false };
    let Some(physics) = rig.physics else { return false };
    physics.bodies.iter().any(|body| !body.name.is_empty() && scene.find(&body.name).is_some())
}

/// Wraps a local image, sound or video in an OXF scene that shows or plays it. None for any other file.
pub(crate) fn scene_around(location: &Location) -> Option<Source> {
    let Location::File(path) = location else { return None };
    let name = path.file_name()?.to_str()?;
    let kind = FileKind::of(path);
    let (element_type, params) = match kind {
        FileKind::Image | FileKind::Environment => ("Image", json!({})),
        FileKind::Video => ("Video", json!({ "autoplay": true, "loop": true })),
        FileKind::Sound => ("Audio", json!({ "autoplay": true })),
        FileKind::Scene | FileKind::Rig | FileKind::Other => return None,
    };

    let element = json!({ "name": name, "oid": "file", "type": element_type, "asset": "asset", "params": params });
    let mut elements = vec![element];
    if kind == FileKind::Sound {
        let text = format!("{name}\nClick to play or pause");
        let params = json!({ "text": text, "alignment": "center", "wrap": 40, "radius": 16, "padding": 5 });
        elements.push(json!({ "name": "Caption", "oid": "caption", "type": "Label", "params": params }));
    }

    let asset = json!({ "oid": "asset", "type": element_type, "uri": format!("./{name}") });
    let mut scene = json!({ "name": name, "oid": "scene", "elements": elements, "assets": [asset] });
    if matches!(kind, FileKind::Video | FileKind::Sound) {
        scene["interaction"] = json!({
            "events": [{ "scene": "scene", "events": [{ "type": "click", "actionGroup": "switch" }] }],
            "actionGroups": [{ "oid": "switch", "actions": [{ "type": "playOrPause", "element": "file" }] }],
        });
    }

    let bytes = json!({ "version": "1.0", "scene": scene }).to_string().into();
    Some(Source { name: format!("the scene around {name}"), location: location.clone(), bytes })
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;
    use crate::testing;

    #[test]
    fn each_kind_of_drop_means_the_obvious_thing() {
        let folder = tempfile::tempdir().unwrap();
        let write = |name: &str, content: &str| {
            let path = folder.path().join(name);
            fs::write(&path, content).unwrap();
            path
        };
        let rig_with_body = |name: &str| format!("<xode><world><body name='{name}'/></world></xode>");
        let model = write("a.glb", "glTF");
        let scene = write("b.oxf", "{}");
        let image = write("c.svg", "<svg/>");
        let sky = write("d.hdr", "#?RADIANCE");
        let own_rig = write("e.xode", &rig_with_body("Star"));
        let other_rig = write("f.xode", &rig_with_body("Other"));

        let playing = testing::read(include_str!("../../assets/starter/scene.oxf")).unwrap();
        let intent_of = |paths: &[&Path]| {
            let dropped: Vec<PathBuf> = paths.iter().map(PathBuf::from).collect();
            interpret(&dropped, Some(&playing)).unwrap()
        };

        assert_eq!(intent_of(&[&image, &model, &scene]), DropIntent::Scene(scene.clone()));
        assert_eq!(intent_of(&[folder.path()]), DropIntent::Scene(scene));
        assert_eq!(intent_of(&[&sky]), DropIntent::Environment(sky));
        assert_eq!(intent_of(&[&own_rig]), DropIntent::Rig(own_rig));
        assert_eq!(intent_of(&[&other_rig]), DropIntent::Scene(other_rig));
        assert!(scene_around(&Location::File(image)).is_some());
        assert!(scene_around(&Location::File(model)).is_none());
    }
}
