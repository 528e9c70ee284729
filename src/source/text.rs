//! Turns a text file's bytes into text, however it was saved, and finds lines and columns in it.

use std::{borrow::Cow, sync::OnceLock};

use bytes::Bytes;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::scene::{Code, Diagnostic, SourceLocation, printable};

/// Decodes by the byte-order mark, else by the pattern of zero bytes, else as UTF-8, else as `fallback`.
///
/// Only the last is a guess; the position in the text of the first character that it affects comes back too.
fn decode<'a>(bytes: &'a [u8], fallback: &'static Encoding) -> (Cow<'a, str>, Option<usize>) {
    let utf32 = |bytes: &[u8], word: fn([u8; 4]) -> u32| -> Cow<'a, str> {
        let chars = bytes.as_chunks().0.iter().map(|&unit| char::from_u32(word(unit)).unwrap_or('\u{fffd}'));
        chars.skip_while(|&c| c == '\u{feff}').collect::<String>().into()
    };
    let (encoding, mark) = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [1..=127, 0, 0, 0, 1..=127, 0, 0, 0, ..] => {
            return (utf32(bytes, u32::from_le_bytes), None);
        }
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=127, ..] => return (utf32(bytes, u32::from_be_bytes), None),
        [1..=127, 0, 1..=127, 0, ..] => (UTF_16LE, 0),
        [0, 1..=127, 0, 1..=127, ..] => (UTF_16BE, 0),
        _ => Encoding::for_bom(bytes).unwrap_or((UTF_8, 0)),
    };
    if encoding == UTF_8 && mark == 0 {
        return match std::str::from_utf8(bytes) {
            Ok(text) => (text.into(), None),
            // A file that was cut in the middle of a character is still UTF-8.
            Err(error) if error.error_len().is_none() => (String::from_utf8_lossy(bytes), None),
            Err(_) => (fallback.decode_without_bom_handling(bytes).0, Some(Encoding::ascii_valid_up_to(bytes))),
        };
    }
    (encoding.decode_without_bom_handling(&bytes[mark..]).0, None)
}

/// The start of a file as text, to recognise its format by.
pub(crate) fn opening(bytes: &[u8], length: usize) -> String {
    decode(&bytes[..bytes.len().min(length)], WINDOWS_1252).0.trim_start().to_owned()
}

/// Characters of a line that are shown on each side of a fault.
pub(crate) const CONTEXT: usize = 60;

/// The part of a line around a column, safe to print, and the bytes of the word that starts there.
pub(crate) fn excerpt(line: &str, column: usize) -> (String, std::ops::Range<usize>) {
    let skipped = (column - 1).saturating_sub(CONTEXT);
    let mut letters = line.trim_end().chars().skip(skipped).map(|letter| if letter == '\t' { ' ' } else { letter });
    let (before, after): (String, String) =
        (letters.by_ref().take(column - 1 - skipped).collect(), letters.by_ref().take(CONTEXT).collect());
    let (before, after) = (printable(&format!("{}{before}", if skipped > 0 { "…" } else { "" })), printable(&after));
    let length = match after.strip_prefix('"') {
        Some(inside) => inside.find('"').map_or(after.len(), |end| end + 2),
        None => {
            after.char_indices().skip(1).find(|(_, letter)| " ,]}>".contains(*letter)).map_or(after.len(), |(at, _)| at)
        }
    };
    (format!("{before}{after}{}", if letters.next().is_some() { "…" } else { "" }), before.len()..before.len() + length)
}

/// A decoded text file.
pub(crate) struct Text {
    file: String,
    utf8: Bytes,
    line_starts: OnceLock<Vec<usize>>,
    /// How many characters come before each block of bytes, so that a column on a huge line is found quickly.
    chars_before: OnceLock<Vec<usize>>,
}

const BLOCK: usize = 4096;

impl Text {
    /// `declared` is the encoding that the file names, if its format has a way to. The warning tells of a guess.
    pub(crate) fn new(file: String, bytes: &Bytes, declared: Option<&'static Encoding>) -> (Self, Option<Diagnostic>) {
        let declared = declared.filter(|&encoding| encoding != UTF_8 && encoding.is_ascii_compatible());
        let (text, guessed_at) = decode(bytes, declared.unwrap_or(WINDOWS_1252));
        let utf8 = match text {
            Cow::Borrowed(text) => bytes.slice_ref(text.as_bytes()),
            Cow::Owned(text) => text.into(),
        };
        let text = Self { file, utf8, line_starts: OnceLock::new(), chars_before: OnceLock::new() };
        let message = "this character is not UTF-8, so the file is read as Windows-1252; save it as UTF-8";
        let warning =
            guessed_at.filter(|_| declared.is_none()).map(|at| text.place(at).warning(Code::Encoding, message));
        (text, warning)
    }

    pub(crate) fn as_str(&self) -> &str {
        std::str::from_utf8(&self.utf8).unwrap_or_default()
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &self.utf8
    }

    /// A line, counted from 1, with its ending.
    pub(crate) fn line(&self, number: usize) -> Option<&str> {
        let starts = self.line_starts();
        std::str::from_utf8(
            &self.utf8[*starts.get(number.checked_sub(1)?)?..starts.get(number).copied().unwrap_or(self.utf8.len())],
        )
        .ok()
    }

    fn line_starts(&self) -> &[usize] {
        let bytes = &self.utf8[..];
        self.line_starts.get_or_init(|| {
            let ends_line = |at: usize| bytes[at] == b'\n' || (bytes[at] == b'\r' && bytes.get(at + 1) != Some(&b'\n'));
            std::iter::once(0).chain((0..bytes.len()).filter(|&at| ends_line(at)).map(|at| at + 1)).collect()
        })
    }

    /// A part of [`Text::as_str`], without a copy.
    pub(crate) fn share(&self, part: &str) -> Bytes {
        self.utf8.slice_ref(part.as_bytes())
    }

    /// The line and column of a byte of [`Text::as_str`].
    pub(crate) fn place(&self, offset: usize) -> SourceLocation {
        let bytes = &self.utf8[..];
        let offset = offset.min(bytes.len());
        let starts = self.line_starts();
        let count = |bytes: &[u8]| bytes.iter().filter(|&&byte| byte & 0xc0 != 0x80).count();
        let blocks = self.chars_before.get_or_init(|| {
            let totals = bytes.chunks(BLOCK).scan(0, |total, block| {
                *total += count(block);
                Some(*total)
            });
            std::iter::once(0).chain(totals).collect()
        });
        let chars_before = |at: usize| blocks[at / BLOCK] + count(&bytes[at / BLOCK * BLOCK..at]);
        let line = starts.partition_point(|&start| start <= offset);
        let column = chars_before(offset) - chars_before(starts[line - 1]) + 1;
        SourceLocation { line: Some(line), column: Some(column), ..SourceLocation::file(&self.file) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(bytes: Vec<u8>) -> (Text, Option<Diagnostic>) {
        Text::new("f".into(), &bytes.into(), None)
    }

    #[test]
    fn every_unicode_form_gives_the_same_text() {
        for text in ["{\"é\"}", "\u{feff}{\"é\"}"] {
            let forms: [Vec<u8>; 5] = [
                text.into(),
                text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
                text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
                text.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
                text.chars().flat_map(|c| u32::from(c).to_be_bytes()).collect(),
            ];
            for bytes in forms {
                let (text, warning) = read(bytes);
                assert_eq!((text.as_str(), warning), ("{\"é\"}", None));
            }
        }
    }

    #[test]
    fn a_code_page_is_a_guess_that_says_where() {
        let (text, warning) = read(b"{\r\n caf\xe9 }".to_vec());
        assert_eq!(text.as_str(), "{\r\n café }");
        assert_eq!(warning.unwrap().position(), Some((2, 5)));
    }

    #[test]
    fn columns_count_characters_on_long_lines() {
        let (text, _) = read(format!("a\rb\n{}x", "é".repeat(5000)).into());
        let place = text.place(text.as_str().len() - 1);
        assert_eq!((place.line, place.column), (Some(3), Some(5001)));
    }
}
