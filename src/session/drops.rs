//! What is meant by the files that someone drops, by their content.

use std::{
    io::Read,
    path::{Path, PathBuf},
};

use serde_json::json;

use crate::{
    formats::{self, Format},
    image,
    scene::Scene,
    source::{
        Location, Source, open_file,
        sniff::{self, Category},
    },
};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Scene,
    Rig,
    Environment,
    Video,
    Image,
    Sound,
    Other,
}

#[derive(Debug, PartialEq)]
pub(crate) enum Meant {
    Scene(PathBuf),
    /// These two are for the scene that is playing.
    Rig(PathBuf),
    Environment(PathBuf),
}

fn kind(path: &Path) -> Kind {
    let mut start = Vec::new();
    open_file(path).ok().map(|(file, _)| file.take(1 << 16).read_to_end(&mut start));
    if let Some(format) = formats::recognise(&start) {
        return if format.is_rig() { Kind::Rig } else { Kind::Scene };
    }
    let has = |endings: &[&str]| {
        path.extension().is_some_and(|own| endings.iter().any(|ending| own.eq_ignore_ascii_case(ending)))
    };
    match sniff::kind(&start).category() {
        Category::HdrImage => Kind::Environment,
        Category::Image => Kind::Image,
        Category::Sound => Kind::Sound,
        Category::Other if has(&["env"]) => Kind::Environment,
        Category::Other if image::aspect(&start).is_ok() => Kind::Image,
        Category::Video | Category::Other if has(&["mp3", "m4a"]) => Kind::Sound,
        Category::Video => Kind::Video,
        Category::Other => Kind::Other,
    }
}

pub(crate) fn rank(path: &Path) -> Option<usize> {
    formats::extensions().iter().position(|known| path.extension().is_some_and(|own| own.eq_ignore_ascii_case(known)))
}

/// What a folder holds, by name. Hidden files do not count.
pub(crate) fn listed(folder: &Path) -> Vec<PathBuf> {
    let entries = folder
        .read_dir()
        .into_iter()
        .flatten()
        .flatten()
        .filter(|entry| !entry.file_name().to_string_lossy().starts_with('.'));
    let mut paths: Vec<PathBuf> = entries.map(|entry| entry.path()).collect();
    paths.sort_by_cached_key(|path| path.to_string_lossy().to_lowercase());
    paths
}

/// A folder stands for the scene in it or just below it, else for its first file of any use.
pub(crate) fn entered(path: &Path) -> PathBuf {
    let scene_in = |paths: Vec<PathBuf>| {
        paths.into_iter().filter(|path| rank(path).is_some() && path.is_file()).min_by_key(|path| rank(path))
    };
    let below = || scene_in(listed(path).iter().take(100).flat_map(|inner| listed(inner)).collect());
    let anything = || listed(path).into_iter().take(100).find(|file| kind(file) != Kind::Other);
    path.is_dir()
        .then(|| scene_in(listed(path)).or_else(below).or_else(anything))
        .flatten()
        .unwrap_or_else(|| path.to_owned())
}

/// Of a scene that is dropped together with its assets, the scene is meant. A rig is for the scene that is playing if
/// it has a body for any of that scene's nodes.
pub(crate) fn meaning(dropped: &[PathBuf], playing: Option<&Scene>) -> Option<Meant> {
    let (kind, _, path) = dropped
        .iter()
        .map(|path| entered(path))
        .map(|path| (kind(&path), rank(&path).unwrap_or(usize::MAX), path))
        .min()?;
    let fits = |scene: &Scene| {
        let rig = formats::load(&path, &Default::default())
            .ok()
            .and_then(|rig| rig.physics)
            .filter(|_| !Format::of(scene).is_some_and(Format::is_rig));
        rig.is_some_and(|rig| rig.bodies.iter().any(|body| !body.name.is_empty() && scene.find(&body.name).is_some()))
    };
    Some(match (kind, playing) {
        (Kind::Rig, Some(scene)) if fits(scene) => Meant::Rig(path),
        (Kind::Environment, Some(_)) => Meant::Environment(path),
        _ => Meant::Scene(path),
    })
}

/// An OXF that shows or plays a file, if that is a picture, a sound or a video.
pub(crate) fn scene_around(location: &Location) -> Option<Source> {
    let Location::File(path) = location else { return None };
    let name = path.file_name()?.to_str()?;
    let (kind, params) = match kind(path) {
        Kind::Image | Kind::Environment => ("Image", json!({})),
        Kind::Video => ("Video", json!({ "autoplay": true, "loop": true })),
        Kind::Sound => ("Audio", json!({ "autoplay": true })),
        _ => return None,
    };
    let mut elements = vec![json!({ "name": name, "oid": "file", "type": kind, "asset": "asset", "params": params })];
    let caption = json!({ "text": format!("{name}\nClick to play or pause"), "alignment": "center", "wrap": 40, "radius": 16, "padding": 5 });
    elements.extend(
        (kind == "Audio").then(|| json!({ "name": "Caption", "oid": "caption", "type": "Label", "params": caption })),
    );
    let mut scene = json!({ "name": name, "oid": "scene", "elements": elements, "assets": [{ "oid": "asset", "type": kind, "uri": format!("./{name}") }] });
    if kind != "Image" {
        let groups = json!([{ "oid": "switch", "actions": [{ "type": "playOrPause", "element": "file" }] }]);
        scene["interaction"] = json!({ "events": [{ "scene": "scene", "events": [{ "type": "click", "actionGroup": "switch" }] }], "actionGroups": groups });
    }
    let bytes = json!({ "version": "1.0", "scene": scene }).to_string().into();
    Some(Source { name: format!("the scene around {name}"), location: location.clone(), bytes })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_of_drop_means_the_obvious_thing() {
        let folder = tempfile::tempdir().unwrap();
        let rig = |body: &str| format!("<xode><world><body name='{body}'/></world></xode>");
        let files = [
            ("a.glb", "glTF"),
            ("b.oxf", "{}"),
            ("c.svg", "<svg/>"),
            ("d.hdr", "#?RADIANCE"),
            ("e.xode", &rig("Star")),
            ("f.xode", &rig("Other")),
        ];
        let [model, scene, picture, sky, own_rig, other_rig] = files
            .map(|(name, text)| (folder.path().join(name), text))
            .map(|(path, text)| std::fs::write(&path, text).map(|()| path).unwrap());
        let playing = crate::testing::read(include_str!("../../assets/starter/scene.oxf")).unwrap();
        let meant =
            |paths: &[&Path]| meaning(&Vec::from_iter(paths.iter().map(PathBuf::from)), Some(&playing)).unwrap();
        assert_eq!(
            [meant(&[&picture, &model, &scene]), meant(&[folder.path()])],
            [Meant::Scene(scene.clone()), Meant::Scene(scene)]
        );
        assert_eq!(
            [meant(&[&sky]), meant(&[&own_rig]), meant(&[&other_rig])],
            [Meant::Environment(sky), Meant::Rig(own_rig), Meant::Scene(other_rig)]
        );
        assert!(scene_around(&Location::File(picture)).is_some() && scene_around(&Location::File(model)).is_none());
    }
}
