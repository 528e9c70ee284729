//! What the commands print: results to standard output, and problems to standard error.

use std::{
    fmt::Display,
    io::{ErrorKind, Write},
    sync::atomic::{AtomicBool, Ordering},
};

use glam::Affine3A;
use serde::Serialize;

use crate::scene::{Diagnostic, NodeTransform, Severity, physics::Body, printable};

/// How much of a long output is gathered for one write.
const BUFFER_BYTES: usize = 1 << 16;

/// Set by [`silence`].
static IS_SILENT: AtomicBool = AtomicBool::new(false);

/// Prints one line of results, with control characters made harmless.
pub(crate) fn line(text: impl Display) {
    trusted(&printable(&text.to_string()));
}

/// Prints a line as it is. Any part that came from a file must already have been through [`printable`].
pub(crate) fn trusted(text: &str) {
    write(&format!("{text}\n"));
}

/// If standard output cannot be written, the process ends. A closed pipe, as `head` leaves, is not an error.
fn write(text: &str) {
    let Err(error) = std::io::stdout().lock().write_all(text.as_bytes()) else { return };
    if error.kind() == ErrorKind::BrokenPipe {
        std::process::exit(0);
    }
    eprint_line(format_args!("oxplay: cannot write the output: {error}"));
    std::process::exit(1);
}

/// Prints many lines of results as [`line`] does, in few system calls. The last are printed when it is dropped.
#[derive(Default)]
pub(crate) struct Lines(String);

impl Lines {
    pub(crate) fn print(&mut self, line: &str) {
        self.0.push_str(&printable(line));
        self.0.push('\n');
        if self.0.len() >= BUFFER_BYTES {
            write(&self.0);
            self.0.clear();
        }
    }
}

impl Drop for Lines {
    fn drop(&mut self) {
        write(&self.0);
    }
}

/// Prints a value as JSON on one line. A long one is never in memory as a whole.
pub(crate) fn json(value: &impl Serialize) {
    let mut writer = JsonWriter(Vec::new());
    // The writer never fails, and nor do the types that are printed.
    serde_json::to_writer(&mut writer, value).ok();
    trusted(&writer.take_printable());
}

/// The JSON that has not been printed yet. `serde_json` writes whole characters, so it is UTF-8.
struct JsonWriter(Vec<u8>);

impl JsonWriter {
    fn take_printable(&mut self) -> String {
        let text = printable(&String::from_utf8_lossy(&self.0));
        self.0.clear();
        text
    }
}

impl Write for JsonWriter {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0.extend_from_slice(bytes);
        if self.0.len() >= BUFFER_BYTES {
            self.flush()?;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        write(&self.take_printable());
        Ok(())
    }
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
