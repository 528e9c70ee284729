//! Reads little-endian values from a part of a REX file, and never past its end.

use crate::{
    formats::little_endian,
    source::content::{Content, WINDOW_BYTES, windows},
};

/// Why a header or a block cannot be read.
#[derive(Debug)]
pub(super) struct ReadError {
    /// From the start of the file.
    pub(super) offset: usize,
    pub(super) cause: String,
}

pub(super) struct Cursor {
    remaining: Content,
    /// The offset of the next byte, from the start of the file.
    pub(super) offset: usize,
    /// Whether a NaN or an infinity has been read as 0.
    pub(super) saw_non_finite: bool,
    /// How many bytes have been skipped, without counting runs of zeros, which are only padding.
    pub(super) skipped_bytes: usize,
}

impl Cursor {
    /// `offset` is where `content` starts in the file.
    pub(super) fn new(content: Content, offset: usize) -> Self {
        Self { remaining: content, offset, saw_non_finite: false, skipped_bytes: 0 }
    }

    pub(super) fn remaining(&self) -> &Content {
        &self.remaining
    }

    /// Another cursor, which is this many bytes further on.
    pub(super) fn ahead(&self, distance: usize) -> Self {
        Self::new(self.remaining.part(distance..usize::MAX), self.offset + distance)
    }

    /// Reads what remains at once if it is short, and so spares each field a read from the disk.
    pub(super) fn buffer_if_short(&mut self) {
        if self.remaining.len() <= WINDOW_BYTES {
            self.remaining = Content::Memory(self.remaining.bytes());
        }
    }

    /// Whether only zeros remain.
    pub(super) fn is_at_padding(&self) -> bool {
        self.remaining.ends_in(0, |byte| byte == 0)
    }

    /// An error at the current offset.
    pub(super) fn error(&self, cause: String) -> ReadError {
        ReadError { offset: self.offset, cause }
    }

    pub(super) fn take(&mut self, length: usize) -> Result<Content, ReadError> {
        let left = self.remaining.len();
        if length > left {
            return Err(self.error(format!("{length} more bytes are needed, but only {left} are left")));
        }
        let taken = self.remaining.part(0..length);
        self.remaining = self.remaining.part(length..left);
        self.offset += length;
        Ok(taken)
    }

    /// Passes over bytes that no field accounts for.
    pub(super) fn skip(&mut self, length: usize) {
        if let Ok(skipped) = self.take(length.min(self.remaining.len()))
            && !skipped.ends_in(0, |byte| byte == 0)
        {
            self.skipped_bytes += skipped.len();
        }
    }

    fn array<const N: usize>(&mut self) -> Result<[u8; N], ReadError> {
        let mut array = [0; N];
        self.take(N)?.copy_to(0, &mut array);
        Ok(array)
    }

    pub(super) fn u16(&mut self) -> Result<u16, ReadError> {
        self.array().map(u16::from_le_bytes)
    }

    pub(super) fn u32(&mut self) -> Result<u32, ReadError> {
        self.array().map(u32::from_le_bytes)
    }

    pub(super) fn u64(&mut self) -> Result<u64, ReadError> {
        self.array().map(u64::from_le_bytes)
    }

    /// A 32-bit count, size or offset.
    pub(super) fn usize(&mut self) -> Result<usize, ReadError> {
        Ok(self.u32()? as usize)
    }

    pub(super) fn f32(&mut self) -> Result<f32, ReadError> {
        let [number] = self.floats()?;
        Ok(number)
    }

    pub(super) fn floats<const N: usize>(&mut self) -> Result<[f32; N], ReadError> {
        Ok(self.vectors(1)?[0])
    }

    /// The bytes of `count` entries of `N` 32-bit numbers each.
    pub(super) fn take_entries<const N: usize>(&mut self, count: usize) -> Result<Content, ReadError> {
        let entry_size = N * 4;
        let left = self.remaining.len();
        if count > left / entry_size {
            let cause = format!("it counts {count} entries of {entry_size} bytes, but only {left} bytes are left");
            return Err(self.error(cause));
        }
        self.take(count * entry_size)
    }

    pub(super) fn vectors<const N: usize>(&mut self, count: usize) -> Result<Vec<[f32; N]>, ReadError> {
        let entries = self.take_entries::<N>(count)?;
        Ok(self.finite_vectors(&entries))
    }

    /// Reads vectors and converts each. It takes a window at a time, so that the floats are never all in memory.
    pub(super) fn converted_vectors<const N: usize, T>(
        &mut self,
        count: usize,
        convert: impl Fn([f32; N]) -> T,
    ) -> Result<Vec<T>, ReadError> {
        let entries = self.take_entries::<N>(count)?;
        let mut converted = Vec::with_capacity(count);
        for window in windows(0..entries.len(), N * 4) {
            converted.extend(self.finite_vectors(&entries.part(window)).into_iter().map(&convert));
        }
        Ok(converted)
    }

    fn finite_vectors<const N: usize>(&mut self, entries: &Content) -> Vec<[f32; N]> {
        let mut vectors: Vec<[f32; N]> = little_endian::load_array(entries);
        self.saw_non_finite |= little_endian::zero_non_finite(vectors.as_flattened_mut()) > 0;
        vectors
    }

    /// A 16-bit length, and then that many bytes of text.
    pub(super) fn string(&mut self) -> Result<String, ReadError> {
        let length = self.u16()?;
        Ok(text_before_nul(&self.take(length.into())?.bytes()))
    }
}

/// Decodes a zero-padded field as UTF-8.
pub(super) fn text_before_nul(bytes: &[u8]) -> String {
    let length = bytes.iter().position(|&byte| byte == 0).unwrap_or(bytes.len());
    String::from_utf8_lossy(&bytes[..length]).into_owned()
}
