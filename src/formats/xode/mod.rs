//! XODE, the XML form of a scene for the Open Dynamics Engine. `docs/physics.md` gives the readings.
//!
//! A fault that would change how the rig moves, such as a bad mass or link, refuses the whole rig.

mod accounting;
mod binding;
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

use accounting::Marks;
pub(super) use binding::{attach, attach_chosen};
use element::Element;
use serde_json::json;

use super::{Context, report::Report, sniff::TEXT_START, xml};
use crate::{
    scene::{Code, Diagnostic, Scene, SourceLocation, physics::Physics, quoted},
    source::{Source, XodeDialect, sniff, text::opening},
};

/// The level of support, in the form that XODE asks every reader to state. No flag means `bgig` and `postlink`.
pub(crate) const COMPLIANCE: &str = "XODE 1.0r23";

pub(super) fn recognises(start: &str) -> bool {
    xml::root_name(start) == Some("xode")
}

/// A file's physics, bound to no node yet.
struct Rig {
    name: String,
    physics: Physics,
    diagnostics: Vec<Diagnostic>,
}

/// Reads a file that is opened alone, as a scene that shows its geoms.
pub(super) fn read(source: &Source, context: &Context) -> Result<Scene, Diagnostic> {
    let Rig { name, physics, diagnostics } = read_rig(source, context.fetcher.options.xode_dialect)?;

    let mut metadata = serde_json::Map::new();
    if !physics.extensions.is_empty() {
        metadata.insert("extensions".into(), json!(physics.extensions));
    }
    Ok(Scene { name, diagnostics, metadata, ..visualize::scene(physics) })
}

/// With no `dialect`, the file's content decides.
fn read_rig(source: &Source, dialect: Option<XodeDialect>) -> Result<Rig, Diagnostic> {
    if !recognises(&opening(&source.bytes, TEXT_START)) {
        let message = format!("the file is {}, not XODE", sniff::describe(&source.bytes));
        return Err(SourceLocation::file(&source.name).error(Code::UnknownFormat, message));
    }

    let report = Report::default();
    let text = xml::decode(source, &report);
    let document = xml::parse(&text)?;
    let marks = Marks::new(text.bytes().len());
    let root = Element { node: document.root_element(), text: &text, report: &report, marks: &marks };
    if let Some(version) = root.str("version").filter(|version| !version.starts_with("1.0")) {
        root.warn_at("version", Code::Version, format_args!("version {} is read as {COMPLIANCE}", quoted(version)));
    }

    let mut physics = tree::read(root, dialect.unwrap_or_else(|| guess_dialect(root)))?;
    physics.xode = Some(source.bytes.clone());
    accounting::warn_unread(root);
    Ok(Rig { name: root.name(), physics, diagnostics: report.finish(&source.name) })
}

/// Files that were written for PyODE state no version, or have PyBrain's comment.
fn guess_dialect(root: Element) -> XodeDialect {
    let is_pyode = root.str("version").is_none() || pybrain::find_comment(root).is_some();
    if is_pyode { XodeDialect::Pyode } else { XodeDialect::Standard }
}
