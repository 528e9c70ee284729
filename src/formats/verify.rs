//! The thorough reading that `check` and `convert` share.

use rayon::prelude::*;

use crate::{
    image,
    scene::{Code, Diagnostic, Scene},
    source::{Fetcher, Source, threads},
};

/// The codes for a file that the scene needs and that is missing, or is not what it is said to be.
pub(crate) const LOST_FILES: &[Code] = &[Code::MissingAsset, Code::BadAsset];

/// Reads a scene and decodes all of its images, which finds the faults that otherwise show only in playing.
///
/// `fetcher` comes from [`Fetcher::thorough`].
pub(crate) fn read(source: &Source, fetcher: &Fetcher) -> Result<Scene, Diagnostic> {
    let mut scene = super::read(source, fetcher)?;
    for error in threads::in_parallel(|| decoding_errors(&scene)) {
        if !scene.diagnostics.contains(&error) {
            scene.diagnostics.push(error);
        }
    }
    Ok(scene)
}

fn decoding_errors(scene: &Scene) -> Vec<Diagnostic> {
    let own = scene.images.par_iter().filter_map(|entry| {
        let error = image::decode_files(&entry.source)?.err()?;
        Some(entry.failed(error))
    });
    let in_models = scene.models.par_iter().flat_map_iter(|model| decoding_errors(model));
    own.chain(in_models).collect()
}
