//! What the unit tests share.

pub(crate) mod allocations;
pub(crate) mod export;
pub(crate) mod graph;
pub(crate) mod meshes;

use std::path::{Path, PathBuf};

use proptest::{prelude::*, sample::Index};
use serde_json::Value;

use crate::{
    Diagnostic, Scene, formats,
    scene::Bounds,
    source::{Fetcher, Location, Source},
};

/// A path in the corpus of real files. A test that calls this is marked `#[ignore = "needs OXPLAY_CORPUS"]`.
pub(crate) fn corpus(path: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("OXPLAY_CORPUS").expect("OXPLAY_CORPUS names the corpus folder")).join(path)
}

/// Bytes in memory, as if from a file called `test`.
pub(crate) fn source(bytes: impl Into<Vec<u8>>) -> Source {
    Source { name: "test".into(), location: Location::File("test".into()), bytes: bytes.into().into() }
}

/// Reads a scene from memory.
pub(crate) fn read(bytes: impl Into<Vec<u8>>) -> Result<Scene, Diagnostic> {
    formats::read(&source(bytes), &Fetcher::default())
}

/// The codes of a scene's diagnostics, in order.
pub(crate) fn codes(scene: &Scene) -> Vec<&'static str> {
    scene.diagnostics.iter().map(|diagnostic| diagnostic.code).collect()
}

/// The box around all that the first view is to hold.
pub(crate) fn first_view_bounds(scene: &Scene) -> Option<Bounds> {
    scene.first_view_boxes().into_iter().map(|drawn| drawn.bounds).reduce(Bounds::union)
}

/// The files under a folder of the corpus whose names end like this, in order.
pub(crate) fn corpus_files(folder: &str, ending: &str) -> Vec<PathBuf> {
    let mut found = Vec::new();
    let mut pending = vec![corpus(folder)];
    while let Some(path) = pending.pop() {
        if let Ok(entries) = path.read_dir() {
            pending.extend(entries.map(|entry| entry.unwrap().path()));
        } else if path.to_str().unwrap().ends_with(ending) {
            found.push(path);
        }
    }
    found.sort();
    found
}

pub(crate) fn json(path: &Path) -> Value {
    serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap()
}

/// All the numbers in a list, or in a list of lists.
pub(crate) fn doubles(value: &Value) -> Vec<f64> {
    value.as_array().map_or_else(|| vec![value.as_f64().unwrap()], |items| items.iter().flat_map(doubles).collect())
}

/// The playground's XODE rig, with up to four of its numbers replaced by extreme ones.
pub(crate) fn rigs_with_extreme_numbers() -> impl Strategy<Value = String> {
    const EXTREMES: [&str; 8] = ["0", "-1", "1e-6", "1e11", "-1e11", "1e300", "3", "1e5"];
    any::<Vec<(Index, Index)>>().prop_map(|changes| {
        let mut pieces: Vec<&str> = include_str!("../../assets/playground/playground.xode").split('"').collect();
        let numbers: Vec<usize> = (0..pieces.len()).filter(|&index| pieces[index].parse::<f64>().is_ok()).collect();
        for (number, value) in changes.into_iter().take(4) {
            pieces[*number.get(&numbers)] = *value.get(&EXTREMES);
        }
        pieces.join("\"")
    })
}

/// The JSON pointers of those objects of a document in which an unknown field gets no warning.
///
/// `encode` turns the document into a file's bytes.
pub(crate) fn objects_that_hide_unknown_fields(document: &Value, encode: impl Fn(&Value) -> Vec<u8>) -> Vec<String> {
    let mut quiet = Vec::new();
    let mut pending = vec![(String::new(), document)];
    while let Some((pointer, value)) = pending.pop() {
        if let Some(items) = value.as_array() {
            pending.extend(items.iter().enumerate().map(|(index, item)| (format!("{pointer}/{index}"), item)));
        }
        let Some(members) = value.as_object() else { continue };
        pending.extend(members.iter().map(|(key, member)| (format!("{pointer}/{key}"), member)));

        let mut changed = document.clone();
        changed.pointer_mut(&pointer).unwrap()["surprise"] = 7.into();
        let field = format!("{pointer}/surprise");
        let scene = read(encode(&changed)).unwrap();
        if !scene.diagnostics.iter().any(|found| found.path() == Some(&field) && found.message.contains("surprise")) {
            quiet.push(pointer);
        }
    }
    quiet.sort();
    quiet
}

/// Runs FFmpeg, and returns the file that it writes. `name` chooses the format by its extension.
pub(crate) fn ffmpeg(arguments: &str, name: &str) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    let mut command = std::process::Command::new("ffmpeg");
    let output = command.args(["-loglevel", "error"]).args(arguments.split_whitespace()).arg(&path).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    std::fs::read(path).unwrap()
}

#[track_caller]
pub(crate) fn assert_color(found: &[u8], wanted: &[u8], tolerance: u8) {
    let is_close = wanted.iter().enumerate().all(|(channel, wanted)| found[channel].abs_diff(*wanted) <= tolerance);
    assert!(is_close, "found {found:?}, but wanted {wanted:?}");
}

/// These bytes, in a file that is read a window at a time.
pub(crate) fn content_on_disk(bytes: &[u8]) -> crate::source::content::Content {
    let mut file = tempfile::tempfile().unwrap();
    std::io::Write::write_all(&mut file, bytes).unwrap();
    crate::source::content::Content::on_disk(file, bytes.len())
}
