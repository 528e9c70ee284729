//! Turns changes to a file's decoded text into changes to its bytes, so that all other bytes stay as they are.

use std::ops::Range;

use super::encoding::{TextEncoding, repair_utf8};

/// New text in place of a range of the old.
#[derive(Clone, Debug)]
pub(crate) struct Splice {
    pub(crate) range: Range<usize>,
    pub(crate) text: String,
}

impl Splice {
    /// A part of `text`, with splices made. They lie inside the part, are in order and do not overlap.
    pub(crate) fn apply_all(splices: &[Self], text: &str, part: Range<usize>) -> String {
        let mut result = String::with_capacity(part.len());
        let mut copied_to = part.start;
        for splice in splices {
            result.push_str(&text[copied_to..splice.range.start]);
            result.push_str(&splice.text);
            copied_to = splice.range.end;
        }
        result.push_str(&text[copied_to..part.end]);
        result
    }
}

/// New bytes in place of a range of the old.
#[derive(Clone, Debug)]
pub(crate) struct ByteSplice {
    range: Range<usize>,
    bytes: Vec<u8>,
}

impl ByteSplice {
    /// Makes splices that are in order and do not overlap. Returns the result, and the splices that turn it back.
    pub(crate) fn apply_all(splices: &[Self], bytes: &[u8]) -> (Vec<u8>, Vec<Self>) {
        let mut result = Vec::with_capacity(bytes.len());
        let mut inverse = Vec::new();
        let mut copied_to = 0;
        for splice in splices {
            result.extend_from_slice(&bytes[copied_to..splice.range.start]);
            let start = result.len();
            result.extend_from_slice(&splice.bytes);
            inverse.push(Self { range: start..result.len(), bytes: bytes[splice.range.clone()].to_vec() });
            copied_to = splice.range.end;
        }
        result.extend_from_slice(&bytes[copied_to..]);
        (result, inverse)
    }
}

impl TextEncoding {
    /// Whether the encoding is a guess, which other content may change.
    pub(crate) fn is_guessed(self) -> bool {
        matches!(self, Self::DamagedUtf8 | Self::Legacy(_))
    }

    /// Whether a character reads back as itself. Shift_JIS, for one, writes the yen sign as a backslash.
    pub(crate) fn can_hold(self, character: char) -> bool {
        let Self::Legacy(encoding) = self else { return true };
        let text = character.to_string();
        encoding.decode_without_bom_handling(&self.encode(&text)).0 == text
    }

    /// The splices of `bytes` that match splices of their decoded `text`, which are in order and do not overlap.
    ///
    /// Returns `None` if a splice starts or ends where the bytes cannot be divided.
    pub(crate) fn encode_splices(self, splices: &[Splice], text: &str, bytes: &[u8]) -> Option<Vec<ByteSplice>> {
        let mut text_offset = 0;
        let mut byte_offset = self.mark_length(bytes);
        let mut advance_to = |offset: usize| {
            byte_offset += self.byte_length(offset - text_offset, &text[text_offset..], bytes.get(byte_offset..)?)?;
            text_offset = offset;
            Some(byte_offset)
        };

        let mut encoded = Vec::new();
        for splice in splices {
            let range = advance_to(splice.range.start)?..advance_to(splice.range.end)?;
            encoded.push(ByteSplice { range, bytes: self.encode(&splice.text) });
        }
        Some(encoded)
    }

    fn encode(self, text: &str) -> Vec<u8> {
        match self {
            Self::Utf8 | Self::DamagedUtf8 => text.into(),
            Self::Utf16Le => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            Self::Utf16Be => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            Self::Utf32Le => text.chars().map(u32::from).flat_map(u32::to_le_bytes).collect(),
            Self::Utf32Be => text.chars().map(u32::from).flat_map(u32::to_be_bytes).collect(),
            Self::Legacy(encoding) => encoding.encode(text).0.into_owned(),
        }
    }

    /// The length of the byte-order marks that decoding leaves out.
    fn mark_length(self, bytes: &[u8]) -> usize {
        let max_marks = match self {
            Self::Legacy(_) => return 0,
            Self::Utf8 | Self::DamagedUtf8 | Self::Utf16Le | Self::Utf16Be => 1,
            Self::Utf32Le | Self::Utf32Be => usize::MAX,
        };
        let mark = self.encode("\u{feff}");
        bytes.chunks(mark.len()).take(max_marks).take_while(|unit| *unit == mark).count() * mark.len()
    }

    /// How many of `bytes` were decoded to the first `length` bytes of `text`.
    fn byte_length(self, length: usize, text: &str, bytes: &[u8]) -> Option<usize> {
        // In UTF-16 and UTF-32, an invalid unit is decoded to a replacement character of the same size.
        match self {
            Self::Utf8 => Some(length),
            Self::Utf16Le | Self::Utf16Be => Some(text[..length].encode_utf16().count() * 2),
            Self::Utf32Le | Self::Utf32Be => Some(text[..length].chars().count() * 4),
            Self::DamagedUtf8 => byte_length_by_words(length, text, bytes, |word| repair_utf8(word).text),
            Self::Legacy(encoding) => {
                byte_length_by_words(length, text, bytes, |word| encoding.decode_without_bom_handling(word).0.into())
            }
        }
    }
}

/// [`TextEncoding::byte_length`] where encoding the text again might not give the same bytes.
///
/// No such encoding uses a byte below `0` inside a character, so those bytes divide text and bytes into the same words.
fn byte_length_by_words(length: usize, text: &str, bytes: &[u8], decode: impl Fn(&[u8]) -> String) -> Option<usize> {
    let (before, after) = text.split_at(length);
    let word_index = before.bytes().filter(|&byte| byte < b'0').count();
    let mut words = bytes.split(|&byte| byte < b'0');
    let word_start: usize = words.by_ref().take(word_index).map(|word| word.len() + 1).sum();
    let word = words.next()?;

    let head = before.rsplit(|character| character < '0').next()?;
    let tail = after.split(|character| character < '0').next()?;
    if tail.is_empty() {
        return Some(word_start + word.len());
    }
    let head_length = (0..word.len()).find(|&end| decode(&word[..end]) == head && decode(&word[end..]) == tail)?;
    Some(word_start + head_length)
}

#[cfg(test)]
mod tests {
    use encoding_rs::{SHIFT_JIS, WINDOWS_1252};

    use super::*;
    use crate::source::text::Text;

    /// Replaces the `7` in a file by `42`, and checks that the inverse gives the file back.
    fn replace_seven(bytes: &[u8]) -> Vec<u8> {
        let (text, _) = Text::new("f".into(), &bytes.to_vec().into(), None);
        let start = text.as_str().find('7').unwrap();
        let splice = Splice { range: start..start + 1, text: "42".into() };
        let splices = TextEncoding::of(bytes).encode_splices(&[splice], text.as_str(), bytes).unwrap();

        let (changed, inverse) = ByteSplice::apply_all(&splices, bytes);
        assert_eq!(ByteSplice::apply_all(&inverse, &changed).0, bytes);
        changed
    }

    #[test]
    fn a_splice_lands_in_its_place_in_every_form_of_unicode() {
        use TextEncoding::*;
        for encoding in [Utf8, Utf16Le, Utf16Be, Utf32Le, Utf32Be] {
            for mark in ["", "\u{feff}"] {
                let file = |number: u8| encoding.encode(&format!("{mark}[\"é😀\", {number}, \"é\"]"));
                assert_eq!(TextEncoding::of(&file(7)), encoding);
                assert_eq!(replace_seven(&file(7)), file(42));
            }
        }
    }

    #[test]
    fn invalid_sequences_stay_as_they_are() {
        let surroundings: [(&[u8], &[u8]); 4] = [
            (b"[\"caf\xe9\",\xa0", b"\xa0]"),
            (b"\xef\xbb\xbf[\"\xc3\xa9\xe6\x9d\", \"\xff\",", b"]"),
            (b"[\"\xc3\xa9\xc3\xa9\xeb\",", b"] // \xe6"),
            (b"[\"\x95\x5c\x8e\xa6\x83\x5c\",[", b"]]"),
        ];
        for (before, after) in surroundings {
            assert_eq!(replace_seven(&[before, b"7", after].concat()), [before, b"42", after].concat());
        }

        let lone_surrogate = b"\xff\xfe[\0\x00\xd8";
        assert_eq!(replace_seven(&[lone_surrogate, &b"7\0"[..]].concat()), [lone_surrogate, &b"4\x002\0"[..]].concat());
    }

    #[test]
    fn a_legacy_encoding_holds_only_what_reads_back() {
        assert!(TextEncoding::Legacy(WINDOWS_1252).can_hold('€'));
        assert!(!TextEncoding::Legacy(WINDOWS_1252).can_hold('東'));
        assert!(!TextEncoding::Legacy(SHIFT_JIS).can_hold('¥'));
    }
}
