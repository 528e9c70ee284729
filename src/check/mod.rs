//! Finds every problem in a scene, and rates each for its author.

mod headset;

use std::path::Path;

use crate::{
    formats::verify::{self, LOST_FILES},
    scene::{Code, Diagnostic, Severity},
    source::{Fetcher, LoadOptions, Location},
};

/// The codes for something that the scene names or holds and that cannot be used. Playing goes on, but checking fails.
const BROKEN: &[Code] = &[
    Code::UnknownAsset,
    Code::UnknownElement,
    Code::UnknownActionGroup,
    Code::UnknownJoint,
    Code::UnknownPart,
    Code::UnknownVariable,
    Code::UnknownVariant,
    Code::BadExpression,
    Code::AssetType,
    Code::DuplicateOid,
    Code::BadReference,
    Code::BadBlock,
    Code::BadCompression,
    Code::BadGraph,
    Code::CutOff,
    Code::Cycle,
];

/// Lists every problem in the scene at a path or URL, as `oxplay check` does.
///
/// This is stricter than [`load`](crate::load). It reads unused assets too and decodes every image, and a missing asset
/// or a broken reference is a [`Severity::Error`]. A file that cannot be read at all gives one error. What will be
/// slow in a headset gets a [`Severity::Note`].
///
/// ```
/// use oxplay::{Code, LoadOptions};
///
/// let options = LoadOptions::default();
/// assert!(oxplay::check("assets/starter/scene.oxf", &options).is_empty());
/// assert_eq!(oxplay::check("absent.oxf", &options)[0].kind(), Code::Unreadable);
/// ```
pub fn check(path: impl AsRef<Path>, options: &LoadOptions) -> Vec<Diagnostic> {
    check_with(path.as_ref(), &Fetcher::thorough(options.clone()))
}

/// As [`check`], for a caller that shows the fetcher's progress or quotes its files.
pub(crate) fn check_with(path: &Path, fetcher: &Fetcher) -> Vec<Diagnostic> {
    diagnose(path, fetcher).unwrap_or_else(|error| vec![error])
}

fn diagnose(path: &Path, fetcher: &Fetcher) -> Result<Vec<Diagnostic>, Diagnostic> {
    let source = fetcher.open(Location::from_user(path))?;
    let scene = verify::read(&source, fetcher)?;
    let notes = headset::notes(&scene, &source.name);
    Ok(scene.diagnostics.into_iter().map(escalate).chain(notes).collect())
}

/// Turns the warnings that an author must fix into errors.
fn escalate(mut diagnostic: Diagnostic) -> Diagnostic {
    let code = diagnostic.kind();
    if diagnostic.severity == Severity::Warning && (LOST_FILES.contains(&code) || BROKEN.contains(&code)) {
        diagnostic.severity = Severity::Error;
    }
    diagnostic
}
