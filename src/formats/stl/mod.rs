//! STL, as text or binary.
//!
//! A facet is flat by definition, so it is shaded by the normal that its vertices give. The normal that the file states
//! is often zero or wrong, and is not read.

mod binary;
#[cfg(test)]
mod tests;
mod text;

use super::{
    Context,
    import::{Convention, Importer},
};
use crate::{
    scene::{Diagnostic, Scene},
    source::{Source, UpAxis},
};

/// What CAD programs write and slicers expect.
const USUAL: Convention = Convention { up: UpAxis::Z, meters_per_unit: 0.001 };

pub(super) fn recognises(bytes: &[u8]) -> bool {
    binary::recognises(bytes, bytes.len()) || text::recognises(bytes)
}

pub(super) fn read(source: &Source, context: &Context) -> Result<Scene, Diagnostic> {
    let mut importer = Importer::new(source, context.fetcher);
    let convention = USUAL.assume(context.coordinates, &mut importer.scene);

    // A binary file's header may start with "solid" too, so its structure is tested first.
    if binary::recognises(&source.bytes, context.content.len()) {
        binary::read(&context.content, convention, &mut importer);
    } else {
        text::read(&context.content, &mut importer);
        convention.convert(&mut importer.scene);
    }
    importer.finish_with_geometry()
}
