//! Wavefront OBJ, with its MTL material libraries.
//!
//! The text is read twice, in chunks and in parallel: first for the vertices, and then for the faces that use them.

mod assemble;
mod elements;
mod mtl;
#[cfg(test)]
mod tests;
mod texture_options;
mod vertices;

use super::{
    Context,
    import::{ChunkedText, Convention, Importer},
};
use crate::{
    scene::{Diagnostic, Scene},
    source::{Source, UpAxis},
};

/// What modelling programs export by default.
const USUAL: Convention = Convention { up: UpAxis::Y, meters_per_unit: 1.0 };

/// Whether most of the first lines are OBJ statements, and one of them is a vertex or names a material library.
pub(super) fn recognises(start: &str) -> bool {
    const LINES: usize = 200;
    const KEYWORDS: &[&str] = &["v", "vt", "vn", "vp", "f", "l", "p", "o", "g", "s", "usemtl", "mtllib"];

    let lines = start.split(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
    let mut statements = 0;
    let mut others = 0;
    let mut is_certain = false;
    for line in lines.take(LINES) {
        let mut words = line.split_whitespace();
        let keyword = words.next().unwrap_or_default().to_lowercase();
        let has_number =
            words.next().is_some_and(|word| word.trim_start_matches(['-', '+', '.']).starts_with(char::is_numeric));

        is_certain |= keyword == "mtllib" || keyword.starts_with('v') && KEYWORDS.contains(&&*keyword) && has_number;
        if KEYWORDS.contains(&&*keyword) {
            statements += 1;
        } else {
            others += 1;
        }
    }
    is_certain && statements >= others
}

pub(super) fn read(source: &Source, context: &Context) -> Result<Scene, Diagnostic> {
    let mut importer = Importer::new(source, context.fetcher);
    let text = ChunkedText::decode(&context.content, &importer);

    let (vertices, outline) = vertices::read(&text, &importer.report);
    assemble::build_scene(&mut importer, &text, vertices, &outline);

    USUAL.assume(context.coordinates, &mut importer.scene).convert(&mut importer.scene);
    importer.finish_with_geometry()
}
