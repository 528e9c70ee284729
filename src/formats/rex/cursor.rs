//! Reads little-endian numbers from a part of a REX file, and never past its end.

use std::cell::Cell;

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
    pub(super) mended: Cell<bool>,
}

impl<'a> Cursor<'a> {
    pub(super) fn new(rest: &'a [u8], at: usize) -> Self {
        Self { rest, at, mended: Cell::new(false) }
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

    /// So many records of `N` words, each passed through `convert`. Nothing is allocated unless all are there.
    pub(super) fn words<const N: usize, T>(
        &mut self,
        count: usize,
        convert: impl Fn(&Self, [[u8; 4]; N]) -> T,
    ) -> Result<Vec<T>, Fault> {
        if count > self.rest.len() / (N * 4) {
            return Err(self.fault(format!(
                "it counts {count} entries of {} bytes, but only {} bytes are left",
                N * 4,
                self.rest.len()
            )));
        }
        Ok(self.take(count * N * 4)?.as_chunks().0.as_chunks().0.iter().map(|&record| convert(self, record)).collect())
    }

    pub(super) fn records<const N: usize, T>(
        &mut self,
        count: usize,
        convert: impl Fn([f32; N]) -> T,
    ) -> Result<Vec<T>, Fault> {
        self.words(count, |cursor, words| {
            let numbers = words.map(f32::from_le_bytes);
            if numbers.iter().all(|number| number.is_finite()) {
                return convert(numbers);
            }
            cursor.mended.set(true);
            convert(numbers.map(|number| if number.is_finite() { number } else { 0.0 }))
        })
    }

    pub(super) fn floats<const N: usize>(&mut self) -> Result<[f32; N], Fault> {
        Ok(self.records(1, |numbers| numbers)?[0])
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
