//! Finds out how a text file is encoded.

use std::borrow::Cow;

use chardetng::EncodingDetector;
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

pub(crate) const UTF8_MARK: &[u8] = b"\xef\xbb\xbf";

/// How a file stores its characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TextEncoding {
    Utf8,
    /// UTF-8 with invalid sequences in it.
    DamagedUtf8,
    Utf16Le,
    Utf16Be,
    Utf32Le,
    Utf32Be,
    Legacy(&'static Encoding),
}

impl TextEncoding {
    /// The encoding that a file is read in if it declares none.
    pub(crate) fn of(bytes: &[u8]) -> Self {
        Self::wide(bytes).unwrap_or_else(|| match decode_unicode(bytes) {
            Some(_) => Self::Utf8,
            None if bytes.starts_with(UTF8_MARK) || is_mostly_utf8(bytes) => Self::DamagedUtf8,
            None => Self::Legacy(legacy_encoding(bytes)),
        })
    }

    /// UTF-16 or UTF-32, known by a byte-order mark or by the zero bytes that ASCII has in them.
    fn wide(bytes: &[u8]) -> Option<Self> {
        match bytes {
            [0xff, 0xfe, 0, 0, ..] | [1..=127, 0, 0, 0, 1..=127, 0, 0, 0, ..] => Some(Self::Utf32Le),
            [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=127, ..] => Some(Self::Utf32Be),
            [1..=127, 0, 1..=127, 0, ..] | [0xff, 0xfe, ..] => Some(Self::Utf16Le),
            [0, 1..=127, 0, 1..=127, ..] | [0xfe, 0xff, ..] => Some(Self::Utf16Be),
            _ => None,
        }
    }
}

fn decode_wide(bytes: &[u8]) -> Option<Cow<'_, str>> {
    match TextEncoding::wide(bytes)? {
        TextEncoding::Utf16Le => Some(UTF_16LE.decode_with_bom_removal(bytes).0),
        TextEncoding::Utf16Be => Some(UTF_16BE.decode_with_bom_removal(bytes).0),
        TextEncoding::Utf32Le => Some(decode_utf32(bytes, u32::from_le_bytes).into()),
        TextEncoding::Utf32Be => Some(decode_utf32(bytes, u32::from_be_bytes).into()),
        TextEncoding::Utf8 | TextEncoding::DamagedUtf8 | TextEncoding::Legacy(_) => None,
    }
}

fn decode_utf32(bytes: &[u8], read_unit: fn([u8; 4]) -> u32) -> String {
    let (units, _) = bytes.as_chunks();
    let chars = units.iter().map(|&unit| char::from_u32(read_unit(unit)).unwrap_or(char::REPLACEMENT_CHARACTER));
    chars.skip_while(|&c| c == '\u{feff}').collect()
}

/// Decodes text in any form of Unicode. Returns `None` if it is in none of them.
pub(super) fn decode_unicode(bytes: &[u8]) -> Option<Cow<'_, str>> {
    if let Some(text) = decode_wide(bytes) {
        return Some(text);
    }
    let bytes = bytes.strip_prefix(UTF8_MARK).unwrap_or(bytes);
    match str::from_utf8(bytes) {
        Ok(text) => Some(text.into()),
        // A file that was cut in the middle of a character is still UTF-8.
        Err(error) if error.error_len().is_none() => Some(String::from_utf8_lossy(bytes)),
        Err(_) => None,
    }
}

/// The most likely reading of a file that is not valid Unicode.
pub(super) struct Guess {
    pub(super) text: String,
    /// The byte offset in `text` of the first character that depends on the guess.
    pub(super) first_affected: usize,
    /// What to tell the user about that character.
    pub(super) message: String,
}

pub(super) fn guess(bytes: &[u8]) -> Guess {
    if let Some(after_mark) = bytes.strip_prefix(UTF8_MARK) {
        return repair_utf8(after_mark);
    }
    if is_mostly_utf8(bytes) {
        return repair_utf8(bytes);
    }

    let encoding = legacy_encoding(bytes);
    let name = encoding.name().replace("windows", "Windows");
    Guess {
        text: encoding.decode_without_bom_handling(bytes).0.into_owned(),
        first_affected: Encoding::ascii_valid_up_to(bytes),
        message: format!("this character is not UTF-8, so the file is read as {name}; save it as UTF-8"),
    }
}

/// Whether at least half of what is not ASCII is valid UTF-8, which text in another encoding rarely is by chance.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let mut valid = 0;
    let mut invalid = 0;
    for chunk in bytes.utf8_chunks() {
        valid += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        invalid += usize::from(!chunk.invalid().is_empty());
    }
    valid >= invalid
}

/// Keeps all that is valid. A lone stray byte was most likely typed or pasted as Windows-1252.
pub(super) fn repair_utf8(bytes: &[u8]) -> Guess {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        match chunk.invalid() {
            [] => {}
            stray @ [_] => text.push_str(&WINDOWS_1252.decode_without_bom_handling(stray).0),
            _ => text.push(char::REPLACEMENT_CHARACTER),
        }
    }
    Guess {
        text,
        first_affected: Encoding::utf8_valid_up_to(bytes),
        message: "this character is not UTF-8 as the rest of the file is, so it may be wrong; type it again".into(),
    }
}

/// What Firefox's detector takes the text for, if there is enough of it to tell. Otherwise Windows-1252.
fn legacy_encoding(bytes: &[u8]) -> &'static Encoding {
    let sample = non_ascii_words(bytes);
    let mut detector = EncodingDetector::new();
    detector.feed(&sample, true);

    // Common kana and kanji end in a backslash in Shift_JIS, where Windows-1252 would have a rare sign before one.
    let has_shift_jis_backslash = sample.windows(2).any(|pair| matches!(pair, [0x81..=0x9f, b'\\']));
    let country_hint = has_shift_jis_backslash.then_some(&b"jp"[..]);
    let detected = detector.guess(country_hint, false);

    // Any byte is valid in a single-byte encoding, so telling those apart takes more evidence.
    let non_ascii_count = sample.iter().filter(|byte| !byte.is_ascii()).count();
    let is_convincing =
        if detected.is_single_byte() { non_ascii_count >= 8 } else { non_ascii_count >= 2 || has_shift_jis_backslash };
    if is_convincing { detected } else { WINDOWS_1252 }
}

/// The first words that are not plain ASCII, joined by spaces. The detector is too slow for a whole large file.
fn non_ascii_words(bytes: &[u8]) -> Vec<u8> {
    const SAMPLE_BYTES: usize = 1 << 16;
    let mut sample = Vec::new();
    // No encoding uses a byte below '0' inside a character.
    for word in bytes.split(|&byte| byte < b'0').filter(|word| !word.is_ascii()) {
        sample.extend_from_slice(word);
        sample.push(b' ');
        if sample.len() > SAMPLE_BYTES {
            break;
        }
    }
    sample
}
