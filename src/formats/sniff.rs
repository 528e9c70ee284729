//! Recognises a file's format by its content. A name's extension is never trusted.

use bytes::Bytes;

use super::{
    FORMATS, Format, ReadDocument, ReadSource, Reader,
    json::{Document, Field},
};
use crate::source::{Location, Source, text::opening, threads::in_parallel};

/// How many bytes of a text file are enough to recognise it.
pub(super) const TEXT_START: usize = 1 << 16;

pub(super) enum Sniffed {
    Format(&'static Format, ReadSource),
    /// One of the JSON formats. [`json_format`] tells which, once the text is parsed.
    Json,
    Unknown,
}

pub(super) fn sniff(bytes: &[u8]) -> Sniffed {
    // Binary formats go first, since the length that BSON starts with may look like a brace.
    for format in FORMATS {
        if let Reader::Binary { recognises, read } = format.reader
            && recognises(bytes)
        {
            return Sniffed::Format(format, read);
        }
    }

    let start = opening(bytes, TEXT_START);
    if skip_comments(&start).starts_with('{') {
        return Sniffed::Json;
    }

    for format in FORMATS {
        if let Reader::Text { recognises, read } = format.reader
            && recognises(&start)
        {
            return Sniffed::Format(format, read);
        }
    }
    Sniffed::Unknown
}

/// The format of a JSON document with this root.
pub(super) fn json_format(root: Field) -> Option<(&'static Format, ReadDocument)> {
    FORMATS.iter().find_map(|format| match format.reader {
        Reader::Json { recognises, read } => recognises(root).then_some((format, read)),
        Reader::Binary { .. } | Reader::Text { .. } => None,
    })
}

/// The format of the file that starts with these bytes.
///
/// JSON formats can be told apart only when the whole file is given. Any other JSON object counts as OXF.
pub(crate) fn recognise(start_of_file: &[u8]) -> Option<&'static Format> {
    match sniff(start_of_file) {
        Sniffed::Format(format, _) => Some(format),
        Sniffed::Json => {
            let bytes = Bytes::copy_from_slice(start_of_file);
            let source = Source { name: String::new(), location: Location::File(Default::default()), bytes };
            let document = in_parallel(|| Document::from_text(&source)).ok();
            let format = document.and_then(|document| json_format(document.root()));
            format.map(|(format, _)| format).or(FORMATS.first())
        }
        Sniffed::Unknown => None,
    }
}

/// The text after any leading `//` and `/* */` comments.
fn skip_comments(mut text: &str) -> &str {
    loop {
        let line_comment = text.strip_prefix("//").and_then(|rest| rest.split_once('\n'));
        let block_comment = || text.strip_prefix("/*").and_then(|rest| rest.split_once("*/"));
        let Some((_, after)) = line_comment.or_else(block_comment) else { return text };
        text = after.trim_start();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::{extensions, known_formats};

    #[test]
    fn the_start_of_a_file_tells_its_format() {
        let files: [(&[u8], Option<&str>); 7] = [
            (b"glTF\x02\0\0\0", Some("glb")),
            (b"<?xml version='1.0'?><xode>", Some("xode")),
            (br#"{ "asset": { "version": "2.0" } }"#, Some("gltf")),
            (br#"/* a */ { "meshes": [] }"#, Some("babylon")),
            (br#"{ "scene": { "elem"#, Some("oxf")),
            (include_bytes!("../../tests/fixtures/version-1.oxb"), Some("oxb")),
            (b"\x89PNG", None),
        ];
        for (start, name) in files {
            let format = recognise(start);
            assert_eq!(format.map(|format| format.name), name);
            assert_eq!(format.is_some_and(Format::is_rig), name == Some("xode"));
        }
    }

    #[test]
    fn the_lists_of_formats_follow_the_table() {
        assert_eq!(
            extensions(),
            [
                "oxf", "oxb", "babylon", "gltf", "glb", "vrm", "rex", "vdf", "fbx", "usdz", "obj", "usd", "usda",
                "usdc", "3mf", "ply", "stl", "xode", "zip"
            ]
        );
        assert_eq!(
            known_formats(),
            "OXF, OXB, glTF, GLB, .babylon, XODE, REX, VDF, OBJ, STL, PLY, FBX, 3MF, USDZ, USD or ZIP"
        );
    }
}
