//! What the commands print: results to standard output, and problems to standard error.

use std::{
    fmt::Display,
    io::Write,
    sync::atomic::{AtomicBool, Ordering},
};

use serde::Serialize;

use crate::scene::{Diagnostic, NodeTransform, Severity, physics::Body, printable};

/// Prints one line of results. If the reader has gone, as `head` does, there is nothing left to do.
pub(crate) fn line(text: impl Display) {
    trusted(&printable(&text.to_string()));
}

/// Prints lines in which all that came from a file has already been made safe.
pub(crate) fn trusted(text: &str) {
    if let Err(error) = std::io::stdout().lock().write_all(format!("{text}\n").as_bytes()) {
        let reader_left = error.kind() == std::io::ErrorKind::BrokenPipe;
        if !reader_left {
            eprint_line(format_args!("oxplay: cannot write the output: {error}"));
        }
        std::process::exit(i32::from(!reader_left));
    }
}

/// Prints a value as JSON on one line.
pub(crate) fn json(value: &impl Serialize) {
    line(serde_json::to_string(value).unwrap_or_default());
}

static SILENT: AtomicBool = AtomicBool::new(false);

/// From now on, problems show only in the exit status.
pub(crate) fn silence() {
    SILENT.store(true, Ordering::Relaxed);
}

/// Prints one line on standard error.
pub(crate) fn eprint_line(text: impl Display) {
    if SILENT.load(Ordering::Relaxed) {
        return;
    }
    std::io::stderr().lock().write_all(format!("{}\n", printable(&text.to_string())).as_bytes()).ok();
}

/// Prints the warnings and errors. Notes are for `check`.
pub(crate) fn diagnostics<'a>(diagnostics: impl IntoIterator<Item = &'a Diagnostic>) {
    diagnostics.into_iter().filter(|diagnostic| diagnostic.severity > Severity::Note).for_each(eprint_line);
}

/// Numbers without the noise of arithmetic: none is -0, and what is tiny beside the others is 0.
pub(crate) fn tidy<const N: usize>(numbers: impl Into<[f32; N]>) -> [f32; N] {
    let numbers = numbers.into().map(|number| if number.is_nan() { 0.0 } else { number.clamp(f32::MIN, f32::MAX) });
    let noise = numbers.iter().fold(0.0_f32, |greatest, number| greatest.max(number.abs())).min(1.0) * 2e-7;
    numbers.map(|number| if number.abs() <= noise { 0.0 } else { number })
}

/// A node as `info` and `run` place it, in world space.
#[derive(Serialize)]
pub(crate) struct Placement {
    position: [f32; 3],
    rotation: [f32; 4],
    scale: [f32; 3],
}

impl From<glam::Affine3A> for Placement {
    fn from(world_from_node: glam::Affine3A) -> Self {
        NodeTransform::from_matrix(world_from_node).into()
    }
}

impl From<NodeTransform> for Placement {
    fn from(pose: NodeTransform) -> Self {
        let rotation = if pose.rotation.w < 0.0 { -pose.rotation } else { pose.rotation };
        Self { position: tidy(pose.position), rotation: tidy(rotation), scale: tidy(pose.scale) }
    }
}

/// A body as `info` and `run` give it.
#[derive(Serialize)]
pub(crate) struct BodyLine<'a> {
    name: &'a str,
    position: [f32; 3],
    rotation: [f32; 4],
    mass: f32,
}

impl<'a> BodyLine<'a> {
    pub(crate) fn new(body: &'a Body, pose: NodeTransform) -> Self {
        let Placement { position, rotation, .. } = pose.into();
        Self { name: &body.name, position, rotation, mass: body.mass.total as f32 }
    }
}
