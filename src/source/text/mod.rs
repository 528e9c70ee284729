//! Decodes a text file, however it was saved, and finds lines and columns in it.

mod encoding;
mod splice;

use std::{borrow::Cow, ops::Range, sync::OnceLock};

use bytes::Bytes;
pub(crate) use encoding::{TextEncoding, UTF8_MARK};
use encoding::{decode_unicode, guess};
use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};
pub(crate) use splice::{ByteSplice, Splice};

use crate::scene::{Code, Diagnostic, SourceLocation, printable};

/// Up to `length` bytes from the start of a file as text, without leading white space, to recognise its format by.
pub(crate) fn opening(bytes: &[u8], length: usize) -> String {
    let start = &bytes[..bytes.len().min(length)];
    let text = decode_unicode(start).unwrap_or_else(|| WINDOWS_1252.decode(start).0);
    text.trim_start().to_owned()
}

/// How many characters of a line an excerpt shows on each side of a problem.
pub(crate) const CONTEXT: usize = 60;

/// The part of a line around a column, safe to print, and the byte range in it of the token at that column.
pub(crate) fn excerpt(line: &str, column: usize) -> (String, Range<usize>) {
    let chars_before = column.saturating_sub(1);
    let skipped = chars_before.saturating_sub(CONTEXT);
    let mut chars = line.trim_end().chars().skip(skipped).map(|c| if c == '\t' { ' ' } else { c });
    let before: String = chars.by_ref().take(chars_before - skipped).collect();
    let after: String = chars.by_ref().take(CONTEXT).collect();

    let mut shown = String::new();
    if skipped > 0 {
        shown.push('…');
    }
    shown.push_str(&printable(&before));
    let token_start = shown.len();
    shown.push_str(&printable(&after));
    let token_end = token_start + token_length(&shown[token_start..]);
    if chars.next().is_some() {
        shown.push('…');
    }
    (shown, token_start..token_end)
}

/// The length in bytes of the quoted string or the word that `text` starts with.
fn token_length(text: &str) -> usize {
    if let Some(inside) = text.strip_prefix('"') {
        return inside.find('"').map_or(text.len(), |end| end + 2);
    }
    let delimiter = text.char_indices().skip(1).find(|&(_, c)| " ,]}>\"".contains(c));
    delimiter.map_or(text.len(), |(offset, _)| offset)
}

/// A decoded text file.
pub(crate) struct Text {
    file: String,
    utf8: Bytes,
    /// The byte offset of each line.
    line_starts: OnceLock<Vec<usize>>,
    /// How many characters precede each block of bytes, so that a column on a huge line is found quickly.
    chars_before_block: OnceLock<Vec<usize>>,
}

const BLOCK_BYTES: usize = 4096;

impl Text {
    /// Decodes a file. `declared` is the encoding that it names, if its format has a way to. If the encoding had to
    /// be guessed, a warning says so.
    pub(crate) fn new(file: String, bytes: &Bytes, declared: Option<&'static Encoding>) -> (Self, Option<Diagnostic>) {
        if let Some(unicode) = decode_unicode(bytes) {
            return (Self::from_decoded(file, bytes, unicode), None);
        }
        if let Some(encoding) = declared.filter(|&encoding| encoding != UTF_8 && encoding.is_ascii_compatible()) {
            return (Self::from_decoded(file, bytes, encoding.decode(bytes).0), None);
        }

        let guess = guess(bytes);
        let text = Self::from_decoded(file, bytes, guess.text.into());
        let warning = text.location(guess.first_affected).warning(Code::Encoding, guess.message);
        (text, Some(warning))
    }

    /// Shares the memory of `bytes` if `decoded` borrows from it.
    fn from_decoded(file: String, bytes: &Bytes, decoded: Cow<str>) -> Self {
        let utf8 = match decoded {
            Cow::Borrowed(text) => bytes.slice_ref(text.as_bytes()),
            Cow::Owned(text) => text.into(),
        };
        Self::from_utf8(file, utf8)
    }

    /// For bytes that have been decoded already.
    pub(crate) fn from_utf8(file: String, utf8: Bytes) -> Self {
        Self { file, utf8, line_starts: OnceLock::new(), chars_before_block: OnceLock::new() }
    }

    pub(crate) fn file(&self) -> &str {
        &self.file
    }

    pub(crate) fn into_bytes(self) -> Bytes {
        self.utf8
    }

    pub(crate) fn as_str(&self) -> &str {
        str::from_utf8(&self.utf8).unwrap_or_default()
    }

    #[inline]
    pub(crate) fn bytes(&self) -> &[u8] {
        &self.utf8
    }

    /// A line, counted from 1, with its ending.
    pub(crate) fn line(&self, number: usize) -> Option<&str> {
        let starts = self.line_starts();
        let start = *starts.get(number.checked_sub(1)?)?;
        let end = starts.get(number).copied().unwrap_or(self.utf8.len());
        str::from_utf8(&self.utf8[start..end]).ok()
    }

    /// A part of [`Text::as_str`], without a copy.
    pub(crate) fn share(&self, part: &str) -> Bytes {
        self.utf8.slice_ref(part.as_bytes())
    }

    /// [`Text::bytes`] without a copy, for a parser that keeps offsets in 32 bits. Decoding can make a text longer.
    pub(crate) fn share_all(&self) -> Result<Bytes, Diagnostic> {
        match u32::try_from(self.utf8.len()) {
            Ok(_) => Ok(self.utf8.clone()),
            Err(_) => Err(SourceLocation::file(&self.file).error(Code::Limit, "the text takes 4 GiB or more as UTF-8")),
        }
    }

    /// The line and column of a byte of [`Text::as_str`].
    pub(crate) fn location(&self, offset: usize) -> SourceLocation {
        let offset = offset.min(self.utf8.len());
        let starts = self.line_starts();
        let line = starts.partition_point(|&start| start <= offset);
        let column = self.chars_before(offset) - self.chars_before(starts[line - 1]) + 1;
        SourceLocation { line: Some(line), column: Some(column), ..SourceLocation::file(&self.file) }
    }

    pub(crate) fn line_breaks(&self) -> usize {
        self.line_starts().len() - 1
    }

    fn line_starts(&self) -> &[usize] {
        self.line_starts.get_or_init(|| {
            let mut starts = vec![0];
            for (offset, &byte) in self.utf8.iter().enumerate() {
                let is_lone_return = byte == b'\r' && self.utf8.get(offset + 1) != Some(&b'\n');
                if byte == b'\n' || is_lone_return {
                    starts.push(offset + 1);
                }
            }
            starts
        })
    }

    fn chars_before(&self, offset: usize) -> usize {
        let totals = self.chars_before_block.get_or_init(|| {
            let mut totals = vec![0];
            let mut total = 0;
            for block in self.utf8.chunks(BLOCK_BYTES) {
                total += count_chars(block);
                totals.push(total);
            }
            totals
        });
        let block = offset / BLOCK_BYTES;
        totals[block] + count_chars(&self.utf8[block * BLOCK_BYTES..offset])
    }
}

/// Counts the bytes that start a UTF-8 character.
fn count_chars(utf8: &[u8]) -> usize {
    utf8.iter().filter(|&&byte| byte & 0xc0 != 0x80).count()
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
    fn a_stray_byte_in_utf8_affects_only_itself() {
        for mark in ["", "\u{feff}"] {
            let (text, warning) = read([mark.as_bytes(), "é\n Si".as_bytes(), b"\xeb", " 東京".as_bytes()].concat());
            assert_eq!(text.as_str(), "é\n Sië 東京");
            assert_eq!(warning.unwrap().position(), Some((2, 4)));
        }
        let (text, _) = read(["é ".as_bytes(), &"東".as_bytes()[..2], "京".as_bytes()].concat());
        assert_eq!(text.as_str(), "é \u{fffd}京");
    }

    #[test]
    fn legacy_encodings_are_read_and_named() {
        let samples = [
            ("shift_jis", "幻災表クキガオ"),
            ("shift_jis", "表示"),
            ("shift_jis", "ソ"),
            ("euc-jp", "博物館へようこそ"),
            ("gbk", "欢迎来到博物馆"),
            ("big5", "歡迎來到博物館，請按這裡"),
            ("euc-kr", "박물관에 오신 것을 환영합니다"),
            ("windows-1251", "Добро пожаловать в музей"),
            ("windows-1252", "Größe der Tür"),
            ("windows-1252", "Exposição, São João"),
            ("windows-1252", "20°C ±5"),
        ];
        for (label, name) in samples {
            let encoding = Encoding::for_label(label.as_bytes()).unwrap();
            let json = format!("{{\"name\": \"{name}\"}}");
            let (text, warning) = read(encoding.encode(&json).0.into_owned());
            assert_eq!(text.as_str(), json);
            assert!(warning.unwrap().message.to_lowercase().contains(label));
        }
    }

    #[test]
    fn columns_count_characters_on_long_lines() {
        let (text, _) = read(format!("a\rb\n{}x", "é".repeat(5000)).into());
        let location = text.location(text.as_str().len() - 1);
        assert_eq!((location.line, location.column), (Some(3), Some(5001)));
    }
}
