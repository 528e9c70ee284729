//! PLY, as text or binary in either byte order: a mesh, or a point cloud if it has no faces.

mod assemble;
mod columns;
mod faces;
mod header;
mod rows;
#[cfg(test)]
mod tests;
mod vertices;

use header::{Encoding, Header};
use rows::Body;

use super::{
    Context,
    import::{ChunkedText, Convention, Importer},
};
use crate::{
    scene::{Code, Diagnostic, Scene, quoted},
    source::{Source, UpAxis, text::opening},
};

/// What scanning apps and MeshLab write.
const USUAL: Convention = Convention { up: UpAxis::Y, meters_per_unit: 1.0 };

pub(super) fn recognises(bytes: &[u8]) -> bool {
    let start = opening(bytes, 256).to_lowercase();
    let mut words = start.split_whitespace();
    words.next() == Some("ply") && matches!(words.next(), Some("format" | "comment" | "obj_info" | "element"))
}

pub(super) fn read(source: &Source, context: &Context) -> Result<Scene, Diagnostic> {
    let mut importer = Importer::new(source, context.fetcher);

    // Only a file that is text throughout can be decoded as text.
    let text;
    let content = &context.content;
    let (header, body) = match Header::find(content, 0, &source.name) {
        Ok(header) if header.encoding != Encoding::Text => {
            let is_big_endian = header.encoding == Encoding::BigEndian;
            (header, Body::Binary { file: &source.name, content, is_big_endian })
        }
        _ => {
            text = ChunkedText::decode(content, &importer);
            (Header::find(&text.content, text.start(), &source.name)?, Body::Text(&text))
        }
    };

    let tables = body.locate(&header, &importer.report);
    for table in tables.iter().filter(|table| !assemble::ELEMENTS.contains(&&*table.element.name) && table.rows > 0) {
        let message = format!("the element {} is not supported, and is ignored", quoted(&table.element.name));
        importer.warn(table.element.location.clone(), Code::Unsupported, message);
    }
    assemble::build_scene(&mut importer, &header, &tables)?;

    USUAL.assume(context.coordinates, &mut importer.scene).convert(&mut importer.scene);
    importer.finish_with_geometry()
}
