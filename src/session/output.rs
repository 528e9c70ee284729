//! What the commands print: results to standard output, and problems to standard error.

use std::{
    fmt::Display,
    io::{ErrorKind, Write},
    sync::atomic::{AtomicBool, Ordering},
};

use glam::Affine3A;
use serde::Serialize;

use crate::scene::{Diagnostic, NodeTransform, Severity, physics::Body, printable};

/// Set by [`silence`].
static IS_SILENT: AtomicBool = AtomicBool::new(false);

/// Prints one line of results, with control characters made harmless.
pub(crate) fn line(text: impl Display) {
    trusted(&printable(&text.to_string()));
}

/// Prints text as it is. Any part that came from a file must already have been through [`printable`].
///
/// If standard output cannot be written, the process ends. A closed pipe, as `head` leaves, is not an error.
pub(crate) fn trusted(text: &str) {
    let result = std::io::stdout().lock().write_all(format!("{text}\n").as_bytes());
    let Err(error) = result else { return };
    if error.kind() == ErrorKind::BrokenPipe {
        std::process::exit(0);
    }
    eprint_line(format_args!("oxplay: cannot write the output: {error}"));
    std::process::exit(1);
}

/// Prints a value as JSON on one line.
pub(crate) fn json(value: &impl Serialize) {
    line(serde_json::to_string(value).unwrap_or_default());
}

/// Turns [`eprint_line`] off, so that problems show only in the exit status.
pub(crate) fn silence() {
    IS_SILENT.store(true, Ordering::Relaxed);
}

/// Prints one line on standard error, with control characters made harmless.
pub(crate) fn eprint_line(text: impl Display) {
    if IS_SILENT.load(Ordering::Relaxed) {
        return;
    }
    let line = format!("{}\n", printable(&text.to_string()));
    std::io::stderr().lock().write_all(line.as_bytes()).ok();
}

/// Prints the warnings and errors. Only `check` prints notes.
pub(crate) fn diagnostics<'a>(diagnostics: impl IntoIterator<Item = &'a Diagnostic>) {
    for diagnostic in diagnostics {
        if diagnostic.severity > Severity::Note {
            eprint_line(diagnostic);
        }
    }
}

/// Prepares a vector for printing. NaN, -0 and rounding errors next to 0 become 0, and infinities become finite.
pub(crate) fn tidy<const N: usize>(numbers: impl Into<[f32; N]>) -> [f32; N] {
    const RELATIVE_ERROR: f32 = 2e-7;

    let finite = numbers.into().map(|number| if number.is_nan() { 0.0 } else { number.clamp(f32::MIN, f32::MAX) });
    let largest = finite.iter().map(|number| number.abs()).fold(0.0, f32::max);
    let threshold = largest.min(1.0) * RELATIVE_ERROR;
    finite.map(|number| if number.abs() <= threshold { 0.0 } else { number })
}

/// A node's transform in world space, in the JSON of `info` and `run`.
#[derive(Serialize)]
pub(crate) struct Placement {
    position: [f32; 3],
    rotation: [f32; 4],
    scale: [f32; 3],
}

impl From<Affine3A> for Placement {
    fn from(world_from_node: Affine3A) -> Self {
        NodeTransform::from_matrix(world_from_node).into()
    }
}

impl From<NodeTransform> for Placement {
    fn from(transform: NodeTransform) -> Self {
        // A quaternion and its negative are the same rotation, so always print the same one of the two.
        let rotation = if transform.rotation.w < 0.0 { -transform.rotation } else { transform.rotation };
        Self { position: tidy(transform.position), rotation: tidy(rotation), scale: tidy(transform.scale) }
    }
}

/// A rigid body, in the JSON of `info` and `run`.
#[derive(Serialize)]
pub(crate) struct BodyLine<'a> {
    name: &'a str,
    position: [f32; 3],
    rotation: [f32; 4],
    mass: f32,
}

impl<'a> BodyLine<'a> {
    pub(crate) fn new(body: &'a Body, transform: NodeTransform) -> Self {
        let Placement { position, rotation, .. } = transform.into();
        Self { name: &body.name, position, rotation, mass: body.mass.total as f32 }
    }
}
