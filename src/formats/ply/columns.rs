//! Decodes a block of rows into a list of numbers for each property.
//!
//! Binary rows are taken in runs whose lists have the same lengths. Each number is then at a fixed stride, so that its
//! type is looked at once for the run.

use super::header::{Property, Scalar};
use crate::{
    formats::import::scanner::{Problems, Scanner},
    scene::Code,
};

/// The numbers that one property has in a block.
#[derive(Clone, Default)]
pub(super) struct Column {
    /// One for each row, or the items of all its lists.
    pub(super) values: Vec<f64>,
    /// The length of each row's list. Empty for a property that is no list.
    pub(super) lengths: Vec<usize>,
}

impl Column {
    /// Each row's part of `items`, which has an entry for each of the values.
    #[inline]
    pub(super) fn split<'a, T>(&'a self, mut items: &'a [T]) -> impl Iterator<Item = &'a [T]> {
        self.lengths.iter().map(move |&length| items.split_off(..length).unwrap_or_default())
    }

    #[inline]
    pub(super) fn lists(&self) -> impl Iterator<Item = &[f64]> {
        self.split(&self.values)
    }
}

/// A block of rows.
#[derive(Default)]
pub(super) struct Columns {
    /// One for each property.
    pub(super) columns: Vec<Column>,
    /// Where each row starts in the block.
    pub(super) offsets: Vec<usize>,
    pub(super) problems: Problems,
}

impl Columns {
    /// The values of several single-valued properties.
    pub(super) fn values<const N: usize>(&self, properties: [usize; N]) -> [&[f64]; N] {
        properties.map(|property| &self.columns[property].values[..])
    }

    fn clear(&mut self, properties: &[Property]) {
        self.offsets.clear();
        self.columns.resize_with(properties.len(), Column::default);
        for column in &mut self.columns {
            column.values.clear();
            column.lengths.clear();
        }
    }

    pub(super) fn read_text(&mut self, block: &[u8], properties: &[Property]) {
        self.clear(properties);
        let mut scanner = Scanner::whole(block);
        while !scanner.is_done() {
            if scanner.has_word() {
                self.read_text_row(&mut scanner, properties);
            }
            scanner.next_line();
        }
        self.problems = scanner.problems;
    }

    /// Where the line ends too early, single values are 0 and lists are empty.
    #[inline]
    fn read_text_row(&mut self, scanner: &mut Scanner, properties: &[Property]) {
        let offset = scanner.offset;
        self.offsets.push(offset);

        let mut is_short = false;
        for (Column { values, lengths }, property) in self.columns.iter_mut().zip(properties) {
            let value = scanner.number();
            if property.length.is_none() {
                is_short |= value.is_none();
                values.push(value.unwrap_or(0.0));
                continue;
            }

            let start = values.len();
            for _ in 0..value.unwrap_or(0.0) as usize {
                let Some(item) = scanner.number() else {
                    is_short = true;
                    values.truncate(start);
                    break;
                };
                values.push(item);
            }
            lengths.push(values.len() - start);
        }

        if is_short {
            scanner.problems.add(offset, Code::Syntax, "the line has fewer numbers than the header declares");
        }
    }

    pub(super) fn read_binary(&mut self, block: &[u8], properties: &[Property], is_big_endian: bool) {
        self.clear(properties);
        let mut run = Run::new(properties, is_big_endian);
        let mut start = 0;

        while run.measure(&block[start..], usize::MAX).is_some() {
            let Run { rows, stride, .. } = run;
            for ((column, property), field) in self.columns.iter_mut().zip(properties).zip(&run.fields) {
                let bytes = block.get(start + field.offset..).unwrap_or_default();
                let numbers = Numbers { bytes, rows, stride, per_row: field.count, is_big_endian };
                numbers.append(property.scalar, &mut column.values);
                if property.length.is_some() {
                    column.lengths.resize(column.lengths.len() + rows, field.count);
                }
            }
            self.offsets.extend((0..rows).map(|row| start + row * stride));
            start += rows * stride;
        }
    }
}

/// Where a property's numbers are in a row.
#[derive(Clone, Copy, Default)]
struct Field {
    offset: usize,
    count: usize,
}

/// Binary rows that follow each other and have the same layout.
pub(super) struct Run<'a> {
    properties: &'a [Property],
    is_big_endian: bool,
    pub(super) rows: usize,
    /// The size of a row.
    pub(super) stride: usize,
    fields: Vec<Field>,
    /// The offsets in a row of the bytes that hold the lengths of its lists.
    length_bytes: Vec<usize>,
}

impl<'a> Run<'a> {
    /// There must be at least one property.
    pub(super) fn new(properties: &'a [Property], is_big_endian: bool) -> Self {
        let fields = vec![Field::default(); properties.len()];
        Self { properties, is_big_endian, rows: 0, stride: 0, fields, length_bytes: Vec::new() }
    }

    /// Becomes the run of at most `max_rows` that the bytes start with. `None` if they hold no whole row.
    pub(super) fn measure(&mut self, bytes: &[u8], max_rows: usize) -> Option<()> {
        self.length_bytes.clear();
        let mut stride = 0_usize;
        for (field, property) in self.fields.iter_mut().zip(self.properties) {
            let mut count = 1;
            if let Some(length) = property.length {
                let end = stride.checked_add(length.size())?;
                count = length.decode(bytes.get(stride..end)?, self.is_big_endian) as u32 as usize;
                self.length_bytes.extend(stride..end);
                stride = end;
            }
            *field = Field { offset: stride, count };
            stride = stride.checked_add(count.checked_mul(property.scalar.size())?)?;
        }

        let last_start = bytes.len().checked_sub(stride)?;
        let mut rows = 1;
        let mut start = stride;
        // Nearly always there is one, which is then compared without a loop.
        let last = self.length_bytes.pop().map(|offset| (offset, bytes[offset]));
        let others = &self.length_bytes[..];
        while rows < max_rows
            && start <= last_start
            && last.is_none_or(|(offset, byte)| bytes[start + offset] == byte)
            && (others.is_empty() || others.iter().all(|&offset| bytes[start + offset] == bytes[offset]))
        {
            rows += 1;
            start += stride;
        }

        self.rows = rows;
        self.stride = stride;
        Some(())
    }
}

impl Scalar {
    /// The number that the bytes start with, or 0 if they are too few.
    #[inline(always)]
    fn decode(self, bytes: &[u8], is_big_endian: bool) -> f64 {
        macro_rules! decode {
            ($type:ty) => {
                match bytes.first_chunk() {
                    Some(&bytes) if is_big_endian => <$type>::from_be_bytes(bytes) as f64,
                    Some(&bytes) => <$type>::from_le_bytes(bytes) as f64,
                    None => 0.0,
                }
            };
        }
        match self {
            Self::I8 => decode!(i8),
            Self::U8 => decode!(u8),
            Self::I16 => decode!(i16),
            Self::U16 => decode!(u16),
            Self::I32 => decode!(i32),
            Self::U32 => decode!(u32),
            Self::I64 => decode!(i64),
            Self::U64 => decode!(u64),
            Self::F32 => decode!(f32),
            Self::F64 => decode!(f64),
        }
    }
}

/// One property's numbers in a run.
struct Numbers<'a> {
    /// From the first number on.
    bytes: &'a [u8],
    rows: usize,
    stride: usize,
    per_row: usize,
    is_big_endian: bool,
}

impl Numbers<'_> {
    /// The usual types each get a loop in which the type is a constant.
    fn append(&self, scalar: Scalar, values: &mut Vec<f64>) {
        let start = values.len();
        values.resize(start + self.rows * self.per_row, 0.0);
        let values = &mut values[start..];

        match scalar {
            Scalar::U8 => self.fill(Scalar::U8, values),
            Scalar::I32 => self.fill(Scalar::I32, values),
            Scalar::U32 => self.fill(Scalar::U32, values),
            Scalar::F32 => self.fill(Scalar::F32, values),
            Scalar::F64 => self.fill(Scalar::F64, values),
            Scalar::I8 | Scalar::I16 | Scalar::U16 | Scalar::I64 | Scalar::U64 => self.fill(scalar, values),
        }
    }

    #[inline(always)]
    fn fill(&self, scalar: Scalar, values: &mut [f64]) {
        let Self { bytes, stride, per_row, is_big_endian, .. } = *self;
        for item in 0..per_row {
            let mut offset = item * scalar.size();
            let mut index = item;
            while index < values.len() {
                values[index] = scalar.decode(&bytes[offset..], is_big_endian);
                offset += stride;
                index += per_row;
            }
        }
    }
}
