//! Reads a BSON file without its large binary values, so that an embedded model need not be in memory beside its meshes.
//!
//! The `bson` crate wants a whole document as one slice. It gets one in which those values are left zero, and memory
//! that is never written to costs nothing.

use bson::spec::ElementType;
use bytes::Bytes;

use crate::source::content::{Content, WINDOW_BYTES};

/// The size of the length that a document, a string or a binary value starts with.
const LENGTH_SIZE: usize = 4;

/// As many bytes as the content has. Most of those of a large binary value on disk are zero. None if the system
/// has no room for them.
pub(super) fn without_binaries(content: &Content) -> Option<Bytes> {
    if let Content::Memory(bytes) = content {
        return Some(bytes.clone());
    }

    let bytes = bytemuck::try_zeroed_vec(content.len()).ok()?;
    let mut outline = Outline { content, bytes, filled: 0 };
    let mut offset = LENGTH_SIZE;
    while let Some(next) = outline.pass_element(offset) {
        offset = next;
    }
    // Whatever could not be followed is the parser's to judge.
    outline.fill_to(content.len());
    Some(outline.bytes.into())
}

struct Outline<'a> {
    content: &'a Content,
    bytes: Vec<u8>,
    /// All before this offset has been read, or passed over.
    filled: usize,
}

impl Outline<'_> {
    fn fill_to(&mut self, end: usize) {
        if end > self.filled {
            let end = end.saturating_add(WINDOW_BYTES).min(self.bytes.len());
            self.content.copy_to(self.filled, &mut self.bytes[self.filled..end]);
            self.filled = end;
        }
    }

    fn array<const N: usize>(&mut self, offset: usize) -> Option<[u8; N]> {
        self.fill_to(offset.checked_add(N)?);
        self.bytes.get(offset..)?.first_chunk().copied()
    }

    fn length(&mut self, offset: usize) -> Option<usize> {
        usize::try_from(i32::from_le_bytes(self.array(offset)?)).ok()
    }

    /// The offset of what follows an element, or for a document or an array, of its own first element.
    fn pass_element(&mut self, offset: usize) -> Option<usize> {
        let [tag] = self.array(offset)?;
        let mut value = offset + 1;
        if tag == 0 {
            return Some(value);
        }
        while self.array(value)? != [0] {
            value += 1;
        }
        value += 1;

        let size = match ElementType::from(tag)? {
            ElementType::Null | ElementType::Undefined => 0,
            ElementType::Boolean => 1,
            ElementType::EmbeddedDocument | ElementType::Array | ElementType::Int32 => 4,
            ElementType::Double | ElementType::Int64 | ElementType::DateTime => 8,
            ElementType::ObjectId => 12,
            ElementType::Decimal128 => 16,
            ElementType::String | ElementType::Symbol => LENGTH_SIZE + self.length(value)?,
            ElementType::Binary => return self.pass_binary(value),
            _ => return None,
        };
        value.checked_add(size)
    }

    fn pass_binary(&mut self, value: usize) -> Option<usize> {
        // After the length comes the subtype, and for the old binary subtype, a second length.
        let data = value + LENGTH_SIZE + 1;
        self.fill_to(data + LENGTH_SIZE);

        let end = data.checked_add(self.length(value)?).filter(|&end| end <= self.bytes.len())?;
        self.filled = self.filled.max(end);
        Some(end)
    }
}

#[cfg(test)]
mod tests {
    use bson::{Binary, doc, spec::BinarySubtype};

    use super::*;
    use crate::testing;

    #[test]
    fn only_the_bulk_of_each_large_binary_value_is_left_out() {
        const BULK: u8 = 0xee;
        let large = |subtype| Binary { subtype, bytes: vec![BULK; 10 * WINDOW_BYTES] };
        let document = doc! {
            "list": [1, 2.5, true, null, 3_i64, { "data": large(BinarySubtype::Generic), "after": "text" }],
            "text": "long ".repeat(WINDOW_BYTES),
            "old": large(BinarySubtype::BinaryOld),
            "last": 7,
        };
        let bytes = document.to_vec().unwrap();
        let outline = without_binaries(&testing::content_on_disk(&bytes)).unwrap();

        let left_out = Vec::from_iter(bytes.iter().zip(&outline).filter(|(own, read)| own != read));
        assert!(left_out.len() > 17 * WINDOW_BYTES && left_out.iter().all(|&pair| pair == (&BULK, &0)));
    }

    #[test]
    fn a_short_file_is_read_whole_however_it_is_damaged() {
        let binary = Binary { subtype: BinarySubtype::Generic, bytes: vec![1; 5] };
        let bytes = doc! { "a": { "b": binary, "c": "text" }, "d": [1.5] }.to_vec().unwrap();
        for position in 0..bytes.len() {
            for byte in [0, 2, 5, 0x7f, 0xff] {
                let mut damaged = bytes.clone();
                damaged[position] = byte;
                for file in [&damaged[..], &damaged[..=position]] {
                    assert_eq!(without_binaries(&testing::content_on_disk(file)).unwrap(), file);
                }
            }
        }
    }
}
