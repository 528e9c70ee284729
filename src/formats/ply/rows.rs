//! Finds the rows of each element, in blocks that threads can read at once.

use std::{collections::VecDeque, ops::Range};

use super::{
    columns::{Columns, Run},
    header::{Element, Header},
};
use crate::{
    formats::{
        import::{ChunkedText, scanner::Scanner},
        report::Report,
    },
    scene::{Code, SourceLocation, quoted},
    source::content::{Content, WINDOW_BYTES, windows},
};

/// The file, as what its header says that it is.
#[derive(Clone, Copy)]
pub(super) enum Body<'a> {
    Text(&'a ChunkedText),
    Binary { file: &'a str, content: &'a Content, is_big_endian: bool },
}

/// The rows that a file has of one element.
pub(super) struct Table<'a> {
    pub(super) element: &'a Element,
    pub(super) rows: usize,
    body: Body<'a>,
    /// The bytes of each block.
    blocks: Vec<Range<usize>>,
}

/// The chunks of a text that no element has taken yet, each with its number of rows.
type Chunks = VecDeque<(Range<usize>, usize)>;

impl<'a> Body<'a> {
    fn content(self) -> &'a Content {
        match self {
            Self::Text(text) => &text.content,
            Self::Binary { content, .. } => content,
        }
    }

    fn location(self, offset: usize) -> SourceLocation {
        match self {
            Self::Text(text) => text.location(offset),
            Self::Binary { file, .. } => SourceLocation::byte(file, offset),
        }
    }

    /// Walks through the file once, and warns if it is shorter or longer than its header says.
    pub(super) fn locate(self, header: &'a Header, report: &Report) -> Vec<Table<'a>> {
        let content = self.content();
        let mut offset = header.end;
        let mut chunks = self.text_chunks(offset);
        let mut tables = Vec::new();

        for element in header.elements.iter().filter(|element| !element.properties.is_empty()) {
            let mut table = Table { element, rows: 0, body: self, blocks: Vec::new() };
            match self {
                Self::Text(_) => table.take_lines(&mut chunks),
                Self::Binary { is_big_endian, .. } => table.take_binary_rows(offset, is_big_endian),
            }
            offset = table.blocks.last().map_or(offset, |last| last.end);
            let rows = table.rows;
            tables.push(table);

            let Element { count, name, .. } = element;
            if (rows as u64) < *count {
                let message = format!("the file is cut off: it has {rows} of its {count} rows of {}", quoted(name));
                report.extend([self.location(content.len()).warning(Code::CutOff, message)]);
                return tables;
            }
        }

        if !content.ends_in(offset, |byte| byte <= b' ') {
            let message = "more follows than the header counts, and is ignored";
            report.extend([self.location(offset).warning(Code::TrailingData, message)]);
        }
        tables
    }

    fn text_chunks(self, start: usize) -> Chunks {
        let Self::Text(text) = self else { return Chunks::new() };
        let after_header = text.chunks.iter().filter(|chunk| chunk.end > start);
        let ranges: Vec<_> = after_header.map(|chunk| chunk.start.max(start)..chunk.end).collect();
        let row_counts = text.content.map_windows(&ranges, |chunk| skip_lines(chunk, usize::MAX).0);
        ranges.into_iter().zip(row_counts).collect()
    }
}

/// How many rows a text starts with, up to `wanted`, and where they end.
fn skip_lines(text: &[u8], wanted: usize) -> (usize, usize) {
    let mut scanner = Scanner::whole(text);
    let mut rows = 0;
    while rows < wanted && !scanner.is_done() {
        rows += usize::from(scanner.has_word());
        scanner.next_line();
    }
    (rows, scanner.offset)
}

impl Table<'_> {
    /// How many more rows the header states than have been found.
    fn missing_rows(&self) -> usize {
        usize::try_from(self.element.count).unwrap_or(usize::MAX) - self.rows
    }

    fn take_lines(&mut self, chunks: &mut Chunks) {
        while self.missing_rows() > 0
            && let Some((mut range, mut rows)) = chunks.pop_front()
        {
            let wanted = self.missing_rows();
            if rows >= wanted {
                let (_, length) = skip_lines(&self.body.content().slice(range.clone()), wanted);
                chunks.push_front((range.start + length..range.end, rows - wanted));
                range.end = range.start + length;
                rows = wanted;
            }
            self.rows += rows;
            self.blocks.push(range);
        }
    }

    fn take_binary_rows(&mut self, mut start: usize, is_big_endian: bool) {
        let content = self.body.content();
        let properties = &self.element.properties;
        if properties.iter().all(|property| property.length.is_none()) {
            let row_size: usize = properties.iter().map(|property| property.scalar.size()).sum();
            self.rows = self.missing_rows().min((content.len() - start) / row_size);
            self.blocks = windows(start..start + self.rows * row_size, row_size);
            return;
        }

        let mut run = Run::new(properties, is_big_endian);
        let mut buffer = Vec::new();
        let mut window_size = WINDOW_BYTES;
        while self.missing_rows() > 0 {
            let window = content.window(start..start.saturating_add(window_size), &mut buffer);
            let mut length = 0;
            while self.missing_rows() > 0 && run.measure(&window[length..], self.missing_rows()).is_some() {
                self.rows += run.rows;
                length += run.rows * run.stride;
            }

            if length > 0 {
                self.blocks.push(start..start + length);
                start += length;
                window_size = WINDOW_BYTES;
            } else if window.len() == window_size {
                // One row may hold all the strips of a mesh.
                window_size = window_size.saturating_mul(2);
            } else {
                return;
            }
        }
    }

    pub(super) fn location(&self, offset: usize) -> SourceLocation {
        self.body.location(offset)
    }

    fn decode(&self, block: &[u8], columns: &mut Columns) {
        let properties = &self.element.properties;
        match self.body {
            Body::Text(_) => columns.read_text(block, properties),
            Body::Binary { is_big_endian, .. } => columns.read_binary(block, properties, is_big_endian),
        }
    }

    /// The values of three properties in the first few rows.
    pub(super) fn sample(&self, count: usize, properties: [usize; 3]) -> Vec<[f64; 3]> {
        let mut samples = Vec::new();
        let mut columns = Columns::default();
        for block in &self.blocks {
            self.decode(&self.body.content().slice(block.clone()), &mut columns);
            let values = columns.values(properties);
            let rows = columns.offsets.len().min(count - samples.len());
            samples.extend((0..rows).map(|row| values.map(|values| values[row])));
            if samples.len() == count {
                break;
            }
        }
        samples
    }

    /// Reads all blocks in parallel. `convert` fills a `T` from each, and `append` empties those in their order. It is
    /// also given the offset of the block.
    pub(super) fn read<T: Default + Send>(
        &self,
        report: &Report,
        convert: impl Fn(&Columns, &mut T) + Sync,
        mut append: impl FnMut(&mut T, usize) + Send,
    ) {
        let read = |_, block: &[u8], (columns, converted): &mut (Columns, T)| {
            self.decode(block, columns);
            convert(columns, converted);
        };
        self.body.content().read_in_order(&self.blocks, read, |number, (columns, converted)| {
            let start = self.blocks[number].start;
            columns.problems.report(report, |offset| self.location(start + offset));
            append(converted, start);
        });
    }
}
