//! Finds the rows of each element, in blocks that threads can read at once, and reads their numbers.

use std::ops::Range;

use rayon::prelude::*;

use super::header::{Element, Header, Property, Scalar};
use crate::{
    formats::{
        import::scanner::{Problems, Scanner},
        report::Report,
    },
    scene::{Code, SourceLocation, quoted},
    source::{Source, text::Text},
};

/// How many rows one thread reads at a time.
const BLOCK_ROWS: usize = 1 << 15;

/// The file, as what its header says that it is.
#[derive(Clone, Copy)]
pub(super) enum Body<'a> {
    Text(&'a Text),
    Binary { source: &'a Source, is_big_endian: bool },
}

/// The rows that a file has of one element.
pub(super) struct Table<'a> {
    pub(super) element: &'a Element,
    pub(super) rows: usize,
    body: Body<'a>,
    /// The bytes of each block.
    blocks: Vec<Range<usize>>,
}

/// The numbers of one row.
pub(super) struct Row {
    /// The value of each property that is no list.
    pub(super) scalars: Vec<f64>,
    /// The items of each property that is one.
    pub(super) lists: Vec<Vec<f64>>,
    pub(super) offset: usize,
}

impl<'a> Body<'a> {
    fn bytes(self) -> &'a [u8] {
        match self {
            Self::Text(text) => text.bytes(),
            Self::Binary { source, .. } => &source.bytes,
        }
    }

    fn location(self, offset: usize) -> SourceLocation {
        match self {
            Self::Text(text) => text.location(offset),
            Self::Binary { source, .. } => SourceLocation::byte(&source.name, offset),
        }
    }

    /// Walks through the file once, and warns if it is shorter or longer than its header says.
    pub(super) fn locate(self, header: &'a Header, report: &Report) -> Vec<Table<'a>> {
        let bytes = self.bytes();
        let mut offset = header.end;
        let mut tables = Vec::new();

        for element in header.elements.iter().filter(|element| !element.properties.is_empty()) {
            let mut table = Table { element, rows: 0, body: self, blocks: Vec::new() };
            while (table.rows as u64) < element.count {
                let wanted = (element.count - table.rows as u64).min(BLOCK_ROWS as u64) as usize;
                let (rows, end) = self.skip_rows(element, offset, wanted);
                table.rows += rows;
                table.blocks.push(offset..end);
                offset = end;

                if rows < wanted {
                    let Element { count, name, .. } = element;
                    let message =
                        format!("the file is cut off: it has {} of its {count} rows of {}", table.rows, quoted(name));
                    report.extend([self.location(bytes.len()).warning(Code::CutOff, message)]);
                    tables.push(table);
                    return tables;
                }
            }
            tables.push(table);
        }

        if bytes[offset..].iter().any(|&byte| byte > b' ') {
            let message = "more follows than the header counts, and is ignored";
            report.extend([self.location(offset).warning(Code::TrailingData, message)]);
        }
        tables
    }

    /// How many whole rows follow an offset, up to `wanted`, and where they end.
    fn skip_rows(self, element: &Element, start: usize, wanted: usize) -> (usize, usize) {
        let bytes = self.bytes();
        let mut rows = 0;
        let Self::Binary { is_big_endian, .. } = self else {
            let mut scanner = Scanner::new(bytes, start..bytes.len());
            while rows < wanted && !scanner.is_done() {
                rows += usize::from(scanner.has_word());
                scanner.next_line();
            }
            return (rows, scanner.offset);
        };

        let mut cursor = Cursor { bytes, offset: start, is_big_endian };
        if element.properties.iter().all(|property| property.length.is_none()) {
            let row_size: usize = element.properties.iter().map(|property| property.scalar.size()).sum();
            rows = wanted.min((bytes.len() - start) / row_size);
            return (rows, start + rows * row_size);
        }

        let mut end = start;
        while rows < wanted && cursor.skip_row(&element.properties).is_some() {
            rows += 1;
            end = cursor.offset;
        }
        (rows, end)
    }
}

impl Table<'_> {
    pub(super) fn location(&self, offset: usize) -> SourceLocation {
        self.body.location(offset)
    }

    /// The first few rows, each turned into a value.
    pub(super) fn sample<T>(&self, count: usize, mut convert: impl FnMut(&Row) -> T) -> Vec<T> {
        let mut values = Vec::new();
        if let Some(block) = self.blocks.first() {
            let (_, end) = self.body.skip_rows(self.element, block.start, count.min(self.rows));
            self.read_block(block.start..end, |row| values.push(convert(row)));
        }
        values
    }

    /// Reads all rows in parallel. `add_row` collects those of each block in a `T`.
    pub(super) fn read<T: Default + Send>(&self, report: &Report, add_row: impl Fn(&mut T, &Row) + Sync) -> Vec<T> {
        let read_block = |block: &Range<usize>| {
            let mut content = T::default();
            let problems = self.read_block(block.clone(), |row| add_row(&mut content, row));
            (content, problems)
        };
        let (contents, problems): (Vec<T>, Vec<Problems>) = self.blocks.par_iter().map(read_block).unzip();

        if let Body::Text(text) = self.body {
            for problems in problems {
                problems.report(text, report);
            }
        }
        contents
    }

    fn read_block(&self, block: Range<usize>, mut visit: impl FnMut(&Row)) -> Problems {
        let properties = &self.element.properties;
        let mut row =
            Row { scalars: vec![0.0; properties.len()], lists: vec![Vec::new(); properties.len()], offset: 0 };

        match self.body {
            Body::Text(text) => {
                let mut scanner = Scanner::new(text.bytes(), block);
                while !scanner.is_done() {
                    if scanner.has_word() {
                        read_text_row(&mut scanner, properties, &mut row);
                        visit(&row);
                    }
                    scanner.next_line();
                }
                scanner.problems
            }
            Body::Binary { source, is_big_endian } => {
                let mut cursor = Cursor { bytes: &source.bytes, offset: block.start, is_big_endian };
                while cursor.offset < block.end && cursor.read_row(properties, &mut row).is_some() {
                    visit(&row);
                }
                Problems::default()
            }
        }
    }
}

/// Where the line ends too early, single values are 0 and lists are empty.
#[inline]
fn read_text_row(scanner: &mut Scanner, properties: &[Property], row: &mut Row) {
    row.offset = scanner.offset;
    let mut is_short = false;
    for (number, property) in properties.iter().enumerate() {
        let value = scanner.number();
        if property.length.is_none() {
            is_short |= value.is_none();
            row.scalars[number] = value.unwrap_or(0.0);
            continue;
        }

        let list = &mut row.lists[number];
        list.clear();
        for _ in 0..value.unwrap_or(0.0) as usize {
            let Some(item) = scanner.number() else {
                is_short = true;
                list.clear();
                break;
            };
            list.push(item);
        }
    }

    if is_short {
        scanner.problems.add(row.offset, Code::Syntax, "the line has fewer numbers than the header declares");
    }
}

/// A place in a binary file. Its methods return `None` at the end of the file.
struct Cursor<'a> {
    bytes: &'a [u8],
    offset: usize,
    is_big_endian: bool,
}

impl Cursor<'_> {
    /// The next bytes, in little-endian order.
    #[inline(always)]
    fn take<const N: usize>(&mut self) -> Option<[u8; N]> {
        let mut bytes: [u8; N] = *self.bytes.get(self.offset..)?.first_chunk()?;
        self.offset += N;
        if self.is_big_endian {
            bytes.reverse();
        }
        Some(bytes)
    }

    #[inline(always)]
    fn number(&mut self, scalar: Scalar) -> Option<f64> {
        Some(match scalar {
            Scalar::I8 => i8::from_le_bytes(self.take()?).into(),
            Scalar::U8 => u8::from_le_bytes(self.take()?).into(),
            Scalar::I16 => i16::from_le_bytes(self.take()?).into(),
            Scalar::U16 => u16::from_le_bytes(self.take()?).into(),
            Scalar::I32 => i32::from_le_bytes(self.take()?).into(),
            Scalar::U32 => u32::from_le_bytes(self.take()?).into(),
            Scalar::I64 => i64::from_le_bytes(self.take()?) as f64,
            Scalar::U64 => u64::from_le_bytes(self.take()?) as f64,
            Scalar::F32 => f32::from_le_bytes(self.take()?).into(),
            Scalar::F64 => f64::from_le_bytes(self.take()?),
        })
    }

    #[inline]
    fn skip_row(&mut self, properties: &[Property]) -> Option<()> {
        for property in properties {
            let count = match property.length {
                Some(length) => self.number(length)? as u32 as usize,
                None => 1,
            };
            self.offset = self.offset.checked_add(count.checked_mul(property.scalar.size())?)?;
        }
        (self.offset <= self.bytes.len()).then_some(())
    }

    #[inline]
    fn read_row(&mut self, properties: &[Property], row: &mut Row) -> Option<()> {
        row.offset = self.offset;
        for (number, property) in properties.iter().enumerate() {
            let Some(length) = property.length else {
                row.scalars[number] = self.number(property.scalar)?;
                continue;
            };

            let list = &mut row.lists[number];
            list.clear();
            for _ in 0..self.number(length)? as u32 {
                list.push(self.number(property.scalar)?);
            }
        }
        Some(())
    }
}

/// Joins one list of each block, and frees the blocks' as it goes.
pub(super) fn join<B, T>(blocks: &mut [B], list: impl Fn(&mut B) -> &mut Vec<T>) -> Vec<T> {
    let mut joined = Vec::with_capacity(blocks.iter_mut().map(|block| list(block).len()).sum());
    for block in blocks {
        joined.extend(std::mem::take(list(block)));
    }
    joined
}
