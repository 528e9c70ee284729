//! Checks the counts in a binary layer, a "crate", before openusd reads it.
//!
//! The library allocates by those counts and follows the file's offsets without limit. A failed allocation or a stack
//! overflow would end the program, and cannot be caught as a panic can.

use std::collections::HashSet;

use crate::{scene::Code, source::limits::NODE_DEPTH};

/// The most that LZ4 expands its input by.
const LZ4_RATIO: usize = 255;
/// Integers are stored as differences, of which the most common takes two bits.
const INTEGERS_PER_BYTE: usize = 4;
/// Arrays that are shorter than this are never compressed.
const MIN_COMPRESSED: usize = 4;
/// How deep dictionaries and time samples may be nested.
const VALUE_DEPTH: usize = 32;
/// About what the library keeps for each entry of a table.
const ENTRY_BYTES: usize = 64;

#[derive(Debug, thiserror::Error)]
pub(super) enum CrateError {
    #[error("the USD data is damaged or cut off: a count or an offset leads beyond the end of the file")]
    Beyond,
    #[error("the USD data is damaged: its {0} cannot be read")]
    Damaged(&'static str),
    #[error("version 0.{0} of binary USD cannot be read, only 0.4 and later")]
    Version(u8),
}

impl CrateError {
    pub(super) fn code(&self) -> Code {
        match self {
            Self::Beyond => Code::CutOff,
            Self::Damaged(_) => Code::Syntax,
            Self::Version(_) => Code::Version,
        }
    }
}

type Result<T> = std::result::Result<T, CrateError>;

/// The numbers of the types of value that hold counts or other values.
mod kind {
    pub(super) const INTEGERS: std::ops::RangeInclusive<u8> = 3..=6;
    pub(super) const FLOATS: [u8; 4] = [7, 8, 9, 56];
    /// Their arrays have a count of eight bytes in any version.
    pub(super) const STRINGS: [u8; 3] = [10, 12, 57];
    pub(super) const DICTIONARY: u8 = 31;
    pub(super) const SMALL_ITEM_LIST_OPS: [u8; 6] = [32, 33, 34, 36, 38, 54];
    pub(super) const LARGE_ITEM_LIST_OPS: [u8; 2] = [37, 39];
    pub(super) const REFERENCE_LIST_OP: u8 = 35;
    pub(super) const PAYLOAD_LIST_OP: u8 = 55;
    pub(super) const VECTORS: [u8; 6] = [40, 41, 45, 49, 50, 58];
    pub(super) const TIME_SAMPLES: u8 = 46;
    pub(super) const DOUBLE_VECTOR: u8 = 48;
}

#[derive(Clone, Copy)]
struct Cursor<'a> {
    bytes: &'a [u8],
    offset: usize,
}

impl<'a> Cursor<'a> {
    fn at(self, offset: u64) -> Self {
        Self { offset: usize::try_from(offset).unwrap_or(usize::MAX), ..self }
    }

    fn take(&mut self, length: usize) -> Result<&'a [u8]> {
        let taken = self.bytes.get(self.offset..).and_then(|rest| rest.get(..length)).ok_or(CrateError::Beyond)?;
        self.offset += length;
        Ok(taken)
    }

    /// A little-endian number of up to eight bytes.
    fn number(&mut self, size: usize) -> Result<u64> {
        Ok(self.take(size)?.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte)))
    }

    /// A count of things that take at least a byte each.
    fn count(&mut self) -> Result<usize> {
        let count = self.number(8)?;
        if count > (self.bytes.len() - self.offset) as u64 { Err(CrateError::Beyond) } else { Ok(count as usize) }
    }

    /// A block of LZ4 data, if it is long enough to hold `count` things at this many to the unpacked byte.
    fn block(&mut self, count: u64, per_byte: usize) -> Result<&'a [u8]> {
        let length = self.count()?;
        if count > length.saturating_mul(LZ4_RATIO * per_byte) as u64 {
            Err(CrateError::Beyond)
        } else {
            self.take(length)
        }
    }

    /// Follows an offset that counts from its own place.
    fn jump(&mut self) -> Result<()> {
        let start = self.offset as u64;
        let distance = self.number(8)?;
        if distance < 8 || distance > self.bytes.len() as u64 {
            return Err(CrateError::Beyond);
        }
        *self = self.at(start + distance);
        Ok(())
    }
}

struct Checker<'a> {
    file: Cursor<'a>,
    minor_version: u8,
    /// About how many bytes the library needs for all that has been checked.
    unpacked: usize,
    /// How many more values may be visited. Dictionaries that share their values could make them exponentially many.
    visits_left: usize,
}

/// Returns about how many bytes the layer unpacks to.
pub(super) fn check(bytes: &[u8]) -> Result<usize> {
    const NAME_SIZE: usize = 16;
    let file = Cursor { bytes, offset: 0 };
    let minor_version = file.at(9).number(1)? as u8;
    if minor_version < 4 {
        return Err(CrateError::Version(minor_version));
    }

    let mut checker = Checker { file, minor_version, unpacked: 0, visits_left: bytes.len().saturating_mul(16) };
    let mut contents = file.at(file.at(16).number(8)?);
    let mut seen = HashSet::new();
    for _ in 0..contents.count()? {
        let name = contents.take(NAME_SIZE)?.split(|&byte| byte == 0).next().unwrap_or_default();
        let section = file.at(contents.number(8)?);
        let _size = contents.number(8)?;
        if seen.insert(name) {
            checker.check_section(name, section)?;
        }
    }
    Ok(checker.unpacked)
}

impl Checker<'_> {
    fn add(&mut self, count: u64, size: usize) {
        self.unpacked = self.unpacked.saturating_add((count as usize).saturating_mul(size));
    }

    fn check_section(&mut self, name: &[u8], mut section: Cursor) -> Result<()> {
        if !matches!(name, b"TOKENS" | b"STRINGS" | b"FIELDS" | b"FIELDSETS" | b"PATHS" | b"SPECS") {
            return Ok(());
        }
        let count = section.number(8)?;
        self.add(count, ENTRY_BYTES);

        match name {
            b"TOKENS" => {
                let size = section.number(8)?;
                section.block(size.max(count), 1)?;
                self.add(size, ENTRY_BYTES / 2);
            }
            b"STRINGS" => {
                section.take(usize::try_from(count).unwrap_or(usize::MAX).saturating_mul(4))?;
            }
            b"FIELDS" => {
                section.block(count, INTEGERS_PER_BYTE)?;
                let size = count.saturating_mul(8);
                for &value in decompress(section.block(size, 1)?, size as usize)?.as_chunks().0 {
                    self.check_value(u64::from_le_bytes(value), 0)?;
                }
            }
            b"PATHS" => {
                let encoded = section.number(8)?;
                section.block(encoded.max(count), INTEGERS_PER_BYTE)?;
                section.block(encoded, INTEGERS_PER_BYTE)?;
                let jumps = decode_integers(section.block(encoded, INTEGERS_PER_BYTE)?, encoded as usize)?;
                self.add(total_depth(&jumps).ok_or(CrateError::Damaged("tree of paths"))?, ENTRY_BYTES);
            }
            _ => {
                for _ in 0..if name == b"SPECS" { 3 } else { 1 } {
                    section.block(count, INTEGERS_PER_BYTE)?;
                }
            }
        }
        Ok(())
    }

    /// `value` holds three flags, a type, and either the value itself or its offset.
    fn check_value(&mut self, value: u64, depth: usize) -> Result<()> {
        if depth > VALUE_DEPTH || self.visits_left == 0 {
            return Err(CrateError::Damaged("nested values"));
        }
        self.visits_left -= 1;

        let [is_array, is_inlined, is_compressed] = [63, 62, 61].map(|bit| value >> bit & 1 == 1);
        let kind = (value >> 48) as u8;
        let mut cursor = self.file.at(value & ((1 << 48) - 1));
        let is_empty_array = cursor.offset == 0;

        match kind {
            kind::DICTIONARY if is_inlined => Ok(()),
            kind::DICTIONARY => self.check_dictionary(&mut cursor, depth),
            kind::TIME_SAMPLES => self.check_time_samples(cursor, depth),
            kind::REFERENCE_LIST_OP => self.check_list_op(cursor, 24, Some(depth)),
            kind::PAYLOAD_LIST_OP => self.check_list_op(cursor, if self.minor_version < 8 { 8 } else { 24 }, None),
            _ if kind::SMALL_ITEM_LIST_OPS.contains(&kind) => self.check_list_op(cursor, 4, None),
            _ if kind::LARGE_ITEM_LIST_OPS.contains(&kind) => self.check_list_op(cursor, 8, None),
            _ if kind::VECTORS.contains(&kind) => cursor.count().map(drop),
            // The library reads the file's signature as the count of an empty array of strings, which only panics.
            _ if is_empty_array || !is_array && kind != kind::DOUBLE_VECTOR => Ok(()),
            _ if kind::STRINGS.contains(&kind) => cursor.count().map(drop),
            _ => self.check_array(cursor, kind, is_compressed),
        }
    }

    fn check_array(&mut self, mut cursor: Cursor, kind: u8, is_compressed: bool) -> Result<()> {
        if self.minor_version < 5 {
            let _rank = cursor.number(4)?;
        }
        let count = cursor.number(if self.minor_version < 7 { 4 } else { 8 })?;

        let is_integer = kind::INTEGERS.contains(&kind) && self.minor_version >= 5;
        let is_float = (kind::FLOATS.contains(&kind) || kind == kind::DOUBLE_VECTOR) && self.minor_version >= 6;
        if !is_compressed || count < MIN_COMPRESSED as u64 || !is_integer && !is_float {
            return cursor
                .take(usize::try_from(count).unwrap_or(usize::MAX).saturating_mul(element_size(kind)))
                .map(drop);
        }

        let has_table = is_float && cursor.take(1)? == b"t";
        if has_table {
            let table_length = cursor.number(4)? as usize;
            cursor.take(table_length.saturating_mul(element_size(kind)))?;
        }
        self.add(count, 8);
        cursor.block(count, INTEGERS_PER_BYTE).map(drop)
    }

    fn check_dictionary(&mut self, cursor: &mut Cursor, depth: usize) -> Result<()> {
        for _ in 0..cursor.count()? {
            let _key = cursor.number(4)?;
            cursor.jump()?;
            self.check_value(cursor.number(8)?, depth + 1)?;
        }
        Ok(())
    }

    fn check_time_samples(&mut self, mut cursor: Cursor, depth: usize) -> Result<()> {
        cursor.jump()?;
        self.check_value(cursor.number(8)?, depth + 1)?;
        cursor.jump()?;
        for _ in 0..cursor.count()? {
            self.check_value(cursor.number(8)?, depth + 1)?;
        }
        Ok(())
    }

    /// With `dictionary_depth`, a dictionary follows each item.
    fn check_list_op(&mut self, mut cursor: Cursor, item_size: usize, dictionary_depth: Option<usize>) -> Result<()> {
        // Six of the header's bits each announce a list.
        for _ in 0..(cursor.number(1)? & 0b111_1110).count_ones() {
            let count = cursor.count()?;
            let Some(depth) = dictionary_depth else {
                cursor.take(count.saturating_mul(item_size))?;
                continue;
            };
            for _ in 0..count {
                self.visits_left = self.visits_left.checked_sub(1).ok_or(CrateError::Damaged("references"))?;
                cursor.take(item_size)?;
                self.check_dictionary(&mut cursor, depth)?;
            }
        }
        Ok(())
    }
}

/// The bytes that one element of an array of this type takes.
fn element_size(kind: u8) -> usize {
    /// Vectors of two, three and four each come as doubles, floats, halves and integers.
    const COMPONENT_SIZES: [usize; 4] = [8, 4, 2, 4];
    match kind {
        1 | 2 => 1,
        7 => 2,
        5 | 6 | 9 | 48 | 56 => 8,
        13..=15 => 8 * usize::from(kind - 11).pow(2),
        16..=18 => 4 * COMPONENT_SIZES[usize::from(kind - 16)],
        19..=30 => usize::from((kind - 19) / 4 + 2) * COMPONENT_SIZES[usize::from(kind - 19) % 4],
        _ => 4,
    }
}

/// A block starts with the number of its further chunks, which is 0 below 2 GiB.
fn decompress(block: &[u8], max_size: usize) -> Result<Vec<u8>> {
    let [0, data @ ..] = block else { return Err(CrateError::Damaged("compressed tables")) };
    let max_size = max_size.min(data.len().saturating_mul(LZ4_RATIO));
    lz4_flex::block::decompress(data, max_size).map_err(|_| CrateError::Damaged("compressed tables"))
}

/// The most common difference comes first, then two bits for each integer, then the other differences.
fn decode_integers(block: &[u8], count: usize) -> Result<Vec<i32>> {
    if count == 0 {
        return Ok(Vec::new());
    }
    let bytes = decompress(block, count.saturating_mul(5).saturating_add(5))?;
    let mut cursor = Cursor { bytes: &bytes, offset: 0 };
    let common = cursor.number(4)? as i32;
    let codes = cursor.take(count.div_ceil(INTEGERS_PER_BYTE))?;

    let mut integers = Vec::new();
    let mut value = 0_i32;
    for index in 0..count {
        value = value.wrapping_add(match codes[index / 4] >> (index % 4 * 2) & 3 {
            0 => common,
            1 => (cursor.number(1)? as i8).into(),
            2 => (cursor.number(2)? as i16).into(),
            _ => cursor.number(4)? as i32,
        });
        integers.push(value);
    }
    Ok(integers)
}

/// The sum of the depths of all paths, if their jumps make a tree that is not too deep.
///
/// A path's jump is -2 for a last leaf, -1 if only a child follows, 0 if only a sibling follows, and else the distance
/// to its sibling, with a child next.
fn total_depth(jumps: &[i32]) -> Option<u64> {
    let mut is_visited = vec![false; jumps.len()];
    let mut pending = if jumps.is_empty() { Vec::new() } else { vec![(0, 0)] };
    let mut total = 0;
    while let Some((index, depth)) = pending.pop() {
        if std::mem::replace(is_visited.get_mut(index)?, true) || depth > NODE_DEPTH {
            return None;
        }
        total += depth as u64;

        match jumps[index] {
            ..-1 => {}
            -1 => pending.push((index + 1, depth + 1)),
            0 => pending.push((index + 1, depth)),
            distance => pending.extend([(index + distance as usize, depth), (index + 1, depth + 1)]),
        }
    }
    Some(total)
}
