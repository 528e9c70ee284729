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
