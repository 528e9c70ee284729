//! Reads little-endian numbers from a part of a REX file, and never past its end.

use crate::formats::little_endian;

/// Why a block cannot be read, and the byte of the file at which that shows.
#[derive(Debug)]
pub(super) struct Fault {
    pub(super) at: usize,
    pub(super) cause: String,
}

pub(super) struct Cursor<'a> {
    rest: &'a [u8],
    /// The byte of the file that comes next.
    pub(super) at: usize,
    /// A number was not finite, and was read as 0.
    pub(super) mended: bool,
}

impl<'a> Cursor<'a> {
    pub(super) fn new(rest: &'a [u8], at: usize) -> Self {
        Self { rest, at, mended: false }
    }

    pub(super) fn rest(&self) -> &'a [u8] {
        self.rest
    }

    pub(super) fn fault(&self, cause: String) -> Fault {
        Fault { at: self.at, cause }
    }

    pub(super) fn take(&mut self, length: usize) -> Result<&'a [u8], Fault> {
        let short = || self.fault(format!("{length} more bytes are needed, but only {} are left", self.rest.len()));
        let (taken, rest) = self.rest.split_at_checked(length).ok_or_else(short)?;
        (self.rest, self.at) = (rest, self.at + length);
        Ok(taken)
    }

    /// An unsigned number of `N` bytes.
    pub(super) fn uint<const N: usize>(&mut self) -> Result<u64, Fault> {
        Ok(self.take(N)?.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte)))
    }

    pub(super) fn count(&mut self) -> Result<usize, Fault> {
        Ok(self.uint::<4>()? as usize)
    }

    /// The bytes of so many records of `N` words.
    pub(super) fn words<const N: usize>(&mut self, count: usize) -> Result<&'a [u8], Fault> {
        if count > self.rest.len() / (N * 4) {
            let left = self.rest.len();
            return Err(
                self.fault(format!("it counts {count} entries of {} bytes, but only {left} bytes are left", N * 4))
            );
        }
        self.take(count * N * 4)
    }

    pub(super) fn vectors<const N: usize>(&mut self, count: usize) -> Result<Vec<[f32; N]>, Fault> {
        let mut vectors: Vec<[f32; N]> = little_endian::read_array(self.words::<N>(count)?);
        self.mended |= little_endian::zero_non_finite(vectors.as_flattened_mut()) > 0;
        Ok(vectors)
    }

    /// Vectors that are kept in another form. They are converted a few at a time, to save memory.
    pub(super) fn records<const N: usize, T>(
        &mut self,
        count: usize,
        convert: impl Fn([f32; N]) -> T,
    ) -> Result<Vec<T>, Fault> {
        let bytes = self.words::<N>(count)?;
        let mut records = Vec::with_capacity(count);
        for some in bytes.chunks(N << 14) {
            let mut vectors: Vec<[f32; N]> = little_endian::read_array(some);
            self.mended |= little_endian::zero_non_finite(vectors.as_flattened_mut()) > 0;
            records.extend(vectors.into_iter().map(&convert));
        }
        Ok(records)
    }

    pub(super) fn floats<const N: usize>(&mut self) -> Result<[f32; N], Fault> {
        Ok(self.vectors(1)?[0])
    }

    /// A length and then that many bytes.
    pub(super) fn string(&mut self) -> Result<String, Fault> {
        let length = self.uint::<2>()?;
        self.take(length as usize).map(text)
    }
}

/// The text before the first zero byte.
pub(super) fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes.split(|&byte| byte == 0).next().unwrap_or_default()).into_owned()
}
