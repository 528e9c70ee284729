//! Rewrites files that ufbx would refuse or misread, though their content is whole.

use bytes::Bytes;

use crate::source::{Source, text::Text};

const VERSION_OFFSET: usize = 23;
const FIRST_RECORD_OFFSET: usize = 27;
/// From this version on, a record's header has numbers of eight bytes, and not of four.
const WIDE_VERSION: u32 = 7500;
/// ufbx reads no deeper either.
const MAX_DEPTH: usize = 32;

/// A text file as UTF-8 with line feeds. Its encoding needs no warning, since it affects only names.
pub(super) fn plain_text(source: &Source) -> Bytes {
    let (text, _) = Text::new(source.name.clone(), &source.bytes, None);
    let content = text.as_str();
    if content.contains('\n') { text.share(content) } else { content.replace('\r', "\n").into() }
}

/// A binary file with an empty record after each list of records. Assimp 5.2 leaves those out.
pub(super) fn with_end_records(bytes: &[u8]) -> Option<Vec<u8>> {
    let version = u32::from_le_bytes(*bytes.get(VERSION_OFFSET..)?.first_chunk()?);
    let number_size = if version >= WIDE_VERSION { 8 } else { 4 };
    let mut copier = Copier { input: bytes, number_size, output: bytes[..FIRST_RECORD_OFFSET].to_vec() };
    copier.copy_list(FIRST_RECORD_OFFSET, bytes.len(), 0)?;
    Some(copier.output)
}

/// A record is its end offset, the count and the length of its values, its name, its values, and its children.
struct Copier<'a> {
    input: &'a [u8],
    number_size: usize,
    output: Vec<u8>,
}

impl Copier<'_> {
    fn header_size(&self) -> usize {
        3 * self.number_size + 1
    }

    fn number(&self, offset: usize) -> Option<usize> {
        let bytes = self.input.get(offset..)?.get(..self.number_size)?;
        bytes.iter().rev().fold(0_u64, |number, &byte| number << 8 | u64::from(byte)).try_into().ok()
    }

    fn copy_list(&mut self, mut offset: usize, list_end: usize, depth: usize) -> Option<()> {
        while offset + self.header_size() <= list_end {
            let end = self.number(offset)?;
            // At the top level, the footer follows the last record.
            let is_footer = depth == 0 && end > u32::MAX as usize;
            if end == 0 || is_footer {
                break;
            }

            let name_length = usize::from(self.input[offset + self.header_size() - 1]);
            let values_length = self.number(offset + 2 * self.number_size)?;
            let children = (offset + self.header_size() + name_length).checked_add(values_length)?;
            if children > end || end > list_end || depth > MAX_DEPTH {
                return None;
            }

            let start = self.output.len();
            self.output.extend(&self.input[offset..children]);
            self.copy_list(children, end, depth + 1)?;
            let new_end = (self.output.len() as u64).to_le_bytes();
            self.output[start..][..self.number_size].copy_from_slice(&new_end[..self.number_size]);
            offset = end;
        }

        self.output.resize(self.output.len() + self.header_size(), 0);
        Some(())
    }
}
