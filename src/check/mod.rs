//! Reads a scene thoroughly, and judges what is found as an author's tools should.

use rayon::prelude::*;

use crate::{
    formats, image,
    scene::{Code, Diagnostic, Scene, Severity},
    source::{Fetcher, Source, threads},
};

/// A file that the scene needs is not there, or is not what it is said to be.
pub(crate) const LOST_FILES: &[Code] = &[Code::MissingAsset, Code::BadAsset];
/// Something that the scene names or holds cannot be used. Playing goes on without it, but checking fails.
const BROKEN: &[Code] = &[
    Code::UnknownAsset,
    Code::UnknownElement,
    Code::UnknownActionGroup,
    Code::UnknownJoint,
    Code::AssetType,
    Code::DuplicateOid,
    Code::BadReference,
    Code::BadBlock,
    Code::BadCompression,
    Code::CutOff,
    Code::Cycle,
];

/// The scene, with the faults that show only when its pictures are decoded. `fetcher` is a thorough one.
pub(crate) fn read(source: &Source, fetcher: &Fetcher) -> Result<Scene, Diagnostic> {
    let mut scene = formats::read(source, fetcher)?;
    let faults = threads::in_parallel(|| undecodable(&scene));
    for fault in faults {
        if !scene.diagnostics.contains(&fault) {
            scene.diagnostics.push(fault);
        }
    }
    Ok(scene)
}

fn undecodable(scene: &Scene) -> Vec<Diagnostic> {
    let own = scene
        .images
        .par_iter()
        .filter_map(|picture| Some(picture.failed(image::decode_files(&picture.source)?.err()?)));
    own.chain(scene.models.par_iter().flat_map_iter(|model| undecodable(model))).collect()
}

/// The diagnostic as `check` rates it.
pub(crate) fn judged(diagnostic: Diagnostic) -> Diagnostic {
    let is_error =
        diagnostic.severity == Severity::Warning && [LOST_FILES, BROKEN].concat().contains(&diagnostic.kind());
    diagnostic.with_severity(if is_error { Severity::Error } else { diagnostic.severity })
}
