//! What the unit tests share.

use std::path::PathBuf;

use crate::{
    Diagnostic, Scene,
    source::{Fetcher, Location, Source},
};

/// A path in the corpus of real files. A test that calls this is marked `#[ignore = "needs OXPLAY_CORPUS"]`.
pub(crate) fn corpus(path: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("OXPLAY_CORPUS").expect("OXPLAY_CORPUS names the corpus folder")).join(path)
}

/// Reads a scene from memory, as if from a file called `test`.
pub(crate) fn read(bytes: impl Into<Vec<u8>>) -> Result<Scene, Diagnostic> {
    let source = Source { name: "test".into(), location: Location::File("test".into()), bytes: bytes.into().into() };
    crate::formats::read(&source, &Fetcher::default())
}

/// The codes of a scene's diagnostics, in order.
pub(crate) fn codes(scene: &Scene) -> Vec<&'static str> {
    scene.diagnostics.iter().map(|diagnostic| diagnostic.code).collect()
}

/// The files under a folder of the corpus whose names end like this, in order.
pub(crate) fn corpus_files(folder: &str, ending: &str) -> Vec<PathBuf> {
    let (mut found, mut waiting) = (Vec::new(), vec![corpus(folder)]);
    while let Some(path) = waiting.pop() {
        match path.read_dir() {
            Ok(entries) => waiting.extend(entries.map(|entry| entry.unwrap().path())),
            Err(_) => found.extend(path.to_str().unwrap().ends_with(ending).then_some(path)),
        }
    }
    found.sort();
    found
}

pub(crate) fn json(path: &std::path::Path) -> serde_json::Value {
    serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap()
}

/// All the numbers in a list, or in a list of lists.
pub(crate) fn doubles(value: &serde_json::Value) -> Vec<f64> {
    value.as_array().map_or_else(|| vec![value.as_f64().unwrap()], |items| items.iter().flat_map(doubles).collect())
}
