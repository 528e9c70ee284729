//! A text of any size, in chunks of whole lines that threads can read at once.

use std::{ops::Range, sync::Mutex};

use super::{Importer, scanner::Scanner};
use crate::{
    scene::SourceLocation,
    source::{
        content::{Content, WINDOW_BYTES},
        lock,
        text::{Text, TextEncoding, UTF8_MARK},
    },
};

/// How many bytes nearly always reach to the next line, or the next few.
pub(in crate::formats) const LOOK_AHEAD: usize = 4096;

pub(in crate::formats) struct ChunkedText {
    file: String,
    /// UTF-8.
    pub(in crate::formats) content: Content,
    /// They cover the content from the end of its byte-order mark. None ends in a line that a backslash continues.
    pub(in crate::formats) chunks: Vec<Range<usize>>,
    lines: Mutex<Lines>,
}

/// What has been worked out for the sake of locations.
#[derive(Default)]
struct Lines {
    /// How many lines there are up to the end of each of the first chunks.
    totals: Vec<usize>,
    /// The chunk of the latest location, with its number. Locations are mostly asked for in order.
    latest: Option<(usize, Text)>,
}

impl ChunkedText {
    /// Text that is not UTF-8 is converted, and so is in memory as a whole.
    pub(in crate::formats) fn decode(content: &Content, importer: &Importer) -> Self {
        let file = &importer.source.name;
        let start = content.slice(0..8);
        if TextEncoding::of(&start) == TextEncoding::Utf8 {
            let text = Self::new(file, content.clone(), if start.starts_with(UTF8_MARK) { UTF8_MARK.len() } else { 0 });
            if !content.map_windows(&text.chunks, |chunk| str::from_utf8(chunk).is_ok()).contains(&false) {
                return text;
            }
        }

        let (text, warning) = Text::new(file.clone(), &content.slice(0..content.len()), None);
        importer.report.extend(warning);
        Self::new(file, Content::Memory(text.into_bytes()), 0)
    }

    fn new(file: &str, content: Content, mut start: usize) -> Self {
        let mut chunks = Vec::new();
        let mut buffer = Vec::new();
        while start < content.len() {
            let end = next_statement(&content, start + WINDOW_BYTES, &mut buffer);
            chunks.push(start..end);
            start = end;
        }
        Self { file: file.to_owned(), content, chunks, lines: Mutex::default() }
    }

    /// The offset of the first character.
    pub(in crate::formats) fn start(&self) -> usize {
        self.chunks.first().map_or(self.content.len(), |first| first.start)
    }

    /// The line and column of a byte of the content.
    pub(in crate::formats) fn location(&self, offset: usize) -> SourceLocation {
        let number = self.chunks.partition_point(|chunk| chunk.start <= offset).saturating_sub(1);
        let range_of = |number: usize| self.chunks.get(number).cloned().unwrap_or_default();
        let text_of = |number: usize| Text::from_utf8(self.file.clone(), self.content.slice(range_of(number)));

        let Lines { totals, latest } = &mut *lock(&self.lines);
        while totals.len() < number {
            totals.push(totals.last().unwrap_or(&0) + text_of(totals.len()).line_breaks());
        }
        let lines_before = totals[..number].last().unwrap_or(&0);

        latest.take_if(|(known, _)| *known != number);
        let (_, text) = latest.get_or_insert_with(|| (number, text_of(number)));
        let location = text.location(offset.saturating_sub(range_of(number).start));
        SourceLocation { line: location.line.map(|line| lines_before + line), ..location }
    }
}

/// The start of the first line after an offset that does not continue another, or else the end of the content.
fn next_statement(content: &Content, offset: usize, buffer: &mut Vec<u8>) -> usize {
    // The offset may be that of the line feed in a backslash, a carriage return and a line feed.
    const LOOK_BEHIND: usize = 2;

    let start = offset - LOOK_BEHIND;
    let mut end = offset;
    while end < content.len() {
        end = content.len().min(end.saturating_add(LOOK_AHEAD.max(end - start)));
        let window = content.window(start..end, buffer);

        let mut scanner = Scanner::new(window, LOOK_BEHIND..window.len());
        scanner.next_line();
        while !scanner.is_done() && matches!(window[..scanner.offset], [.., b'\\', _] | [.., b'\\', b'\r', b'\n']) {
            scanner.next_line();
        }
        if !scanner.is_done() {
            return start + scanner.offset;
        }
    }
    content.len()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chunked(text: &str) -> ChunkedText {
        ChunkedText::new("f", Content::Memory(text.to_owned().into()), 0)
    }

    #[test]
    fn chunks_end_between_statements() {
        for padding in 0..12 {
            let text = format!("v{}\r\n{}", " ".repeat(padding), "v 1 \\\r\n2 3\r\n".repeat(60_000));
            let ranges = chunked(&text).chunks;
            assert!(ranges.len() > 2 && ranges.iter().all(|range| text[range.clone()].starts_with('v')));
            assert_eq!(ranges.iter().map(Range::len).sum::<usize>(), text.len());
        }
    }

    #[test]
    fn locations_are_those_in_the_whole_text() {
        let text = format!("{}{}\nend\n", "a\r\nb\rcé\n".repeat(70_000), "é".repeat(200_000));
        let whole = Text::from_utf8("f".into(), text.clone().into());
        let chunked = chunked(&text);
        for offset in [text.len(), 0, 900_000, chunked.chunks[1].start, 500_003] {
            assert_eq!(chunked.location(offset), whole.location(offset));
        }
    }
}
