//! XODE, the XML form of a scene for the Open Dynamics Engine. `docs/physics.md` gives the readings.
//!
//! A fault that would change how the rig moves, such as a bad mass or link, refuses the whole rig.

mod element;
mod joint;
mod mass;
mod pybrain;
mod shape;
#[cfg(test)]
mod tests;
mod transform;
mod tree;
mod visualize;
pub(super) mod write;
mod xml;

use element::Element;

use super::report::Report;
use crate::{
    scene::{Code, Diagnostic, Scene, SourceLocation, physics::Physics, quoted},
    source::{LoadOptions, Source, XodeDialect, sniff, text::opening},
};

/// The level of support, in the form that XODE asks every reader to state. No flag means `bgig` and `postlink`.
pub(crate) const COMPLIANCE: &str = "XODE 1.0r23";

pub(super) fn recognises(bytes: &[u8]) -> bool {
    xml::root_name(&opening(bytes, 1 << 16)) == Some("xode")
}

/// A file's physics, bound to no node yet.
pub(super) struct Rig {
    name: String,
    pub(super) physics: Physics,
    pub(super) diagnostics: Vec<Diagnostic>,
}

/// Reads a file that is opened alone, as a scene that shows its geoms.
pub(super) fn read(source: &Source, options: &LoadOptions) -> Result<Scene, Diagnostic> {
    let Rig { name, physics, diagnostics } = read_rig(source, options)?;
    let kept =
        (!physics.extensions.is_empty()).then(|| ("extensions".to_owned(), serde_json::json!(physics.extensions)));
    Ok(Scene { name, diagnostics, metadata: kept.into_iter().collect(), ..visualize::scene(physics) })
}

pub(super) fn read_rig(source: &Source, options: &LoadOptions) -> Result<Rig, Diagnostic> {
    if !recognises(&source.bytes) {
        let message = format!("the file is {}, not XODE", sniff::describe(&source.bytes));
        return Err(SourceLocation::file(&source.name).error(Code::UnknownFormat, message));
    }
    let report = Report::default();
    let text = xml::decode(source, &report);
    let document = xml::parse(&text)?;
    let root = Element { node: document.root_element(), text: &text, report: &report };
    let version = root.str("version");
    if let Some(version) = version.filter(|version| !version.starts_with("1.0")) {
        root.warn("version", Code::Version, format_args!("version {} is read as {COMPLIANCE}", quoted(version)));
    }
    let looks_like_pyode = version.is_none() || pybrain::find(root).is_some();
    let guess = if looks_like_pyode { XodeDialect::Pyode } else { XodeDialect::Standard };
    let physics = tree::read(root, options.xode_dialect.unwrap_or(guess))?;
    Ok(Rig { name: root.name(), physics, diagnostics: report.finish(&source.name) })
}
