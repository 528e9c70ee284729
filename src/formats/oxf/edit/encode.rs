//! Goes between the file's bytes and its JSON text, whatever the encoding.

use std::path::Path;

use bytes::Bytes;

use crate::{
    formats::json::Document,
    scene::Diagnostic,
    source::{
        Location, Source,
        text::{ByteSplice, Splice, TextEncoding},
        threads::on_own_thread,
    },
};

pub(super) fn parse(path: &Path, bytes: &Bytes) -> Result<Document, Diagnostic> {
    let source =
        Source { name: path.display().to_string(), location: Location::File(path.into()), bytes: bytes.clone() };
    // A deep document needs a large stack, and the shared pool may be waiting for downloads.
    on_own_thread(|| Document::from_text(&source))
}

/// The splices of the file's `bytes` for splices of its `text`. Returns `None` if the result could not be read.
pub(super) fn encode(splices: &[Splice], text: &str, bytes: &[u8]) -> Option<Vec<ByteSplice>> {
    let encoding = TextEncoding::of(bytes);
    if !encoding.is_guessed() {
        return encoding.encode_splices(splices, text, bytes);
    }
    let read_back = |encoded: &[ByteSplice]| parse(Path::new(""), &ByteSplice::apply_all(encoded, bytes).0.into()).ok();

    let native = escape_unless(splices, |character| encoding.can_hold(character));
    let encoded = encoding.encode_splices(&native, text, bytes)?;
    let expected = Splice::apply_all(&native, text, 0..text.len());
    if read_back(&encoded).is_some_and(|document| document.text() == expected) {
        return Some(encoded);
    }

    // The new characters would make the reader guess another encoding.
    let ascii = escape_unless(splices, |character| character.is_ascii());
    let encoded = encoding.encode_splices(&ascii, text, bytes)?;
    read_back(&encoded).map(|_| encoded)
}

/// The splices with JSON escapes in place of the characters that are not to be kept.
fn escape_unless(splices: &[Splice], keep: impl Fn(char) -> bool) -> Vec<Splice> {
    let escape = |splice: &Splice| {
        let mut text = String::new();
        for character in splice.text.chars() {
            if character.is_ascii() || keep(character) {
                text.push(character);
            } else {
                text.extend(character.encode_utf16(&mut [0; 2]).iter().map(|unit| format!("\\u{unit:04x}")));
            }
        }
        Splice { range: splice.range.clone(), text }
    };
    splices.iter().map(escape).collect()
}
