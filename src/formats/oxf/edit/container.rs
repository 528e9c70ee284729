//! Finds where the entries, commas and comments of a JSON object or list are, in text that is known to parse.

use std::{borrow::Cow, ops::Range};

use jsonc_parser::{Scanner, ScannerOptions, tokens::Token};

pub(super) const LINE_BREAKS: [char; 2] = ['\r', '\n'];
pub(super) const BLANKS: [char; 2] = [' ', '\t'];

/// The tokens from an offset on, with their ranges.
pub(super) fn tokens(text: &str, start: usize) -> impl Iterator<Item = (Token<'_>, Range<usize>)> {
    let mut scanner = Scanner::new(&text[start..], &ScannerOptions::default());
    std::iter::from_fn(move || {
        let token = scanner.scan().ok()??;
        Some((token, start + scanner.token_start()..start + scanner.token_end()))
    })
}

/// The range of the string, number or keyword that starts at an offset.
pub(super) fn scalar_range(text: &str, start: usize) -> Range<usize> {
    tokens(text, start).next().map_or(start..start, |(_, range)| range)
}

pub(super) fn has_line_break(text: &str) -> bool {
    text.contains(LINE_BREAKS)
}

/// The indentation of the line that holds an offset.
pub(super) fn indent_at(text: &str, offset: usize) -> &str {
    let line = text[..offset].rsplit(LINE_BREAKS).next().unwrap_or_default();
    &line[..line.len() - line.trim_start_matches(BLANKS).len()]
}

/// An object or a list.
pub(super) struct Container<'a> {
    /// With both brackets.
    pub(super) range: Range<usize>,
    pub(super) entries: Vec<Entry<'a>>,
    /// The end of the last token before the closing bracket.
    pub(super) content_end: usize,
}

/// A member of an object, or an item of a list.
pub(super) struct Entry<'a> {
    pub(super) key: Option<Cow<'a, str>>,
    /// Where the key starts, or else the value.
    pub(super) start: usize,
    pub(super) value: Range<usize>,
    /// The offset of the comma after the value.
    pub(super) comma: Option<usize>,
    /// Past the comma and the comments that finish the line.
    pub(super) end: usize,
    /// There is a line break between the bracket or comma before it and its start.
    pub(super) starts_line: bool,
}

impl Entry<'_> {
    /// Past the comma, or else past the value.
    pub(super) fn end_without_comments(&self) -> usize {
        self.comma.map_or(self.value.end, |comma| comma + 1)
    }
}

impl<'a> Container<'a> {
    /// The container whose opening bracket is at `start`.
    pub(super) fn at(text: &'a str, start: usize) -> Self {
        let is_object = text[start..].starts_with('{');
        let mut container = Self { range: start..text.len(), entries: Vec::new(), content_end: start + 1 };
        let mut tokens = tokens(text, start + 1);
        // The key that waits for its value, with its offset.
        let mut pending_key = None;

        while let Some((token, mut range)) = tokens.next() {
            match token {
                Token::CloseBrace | Token::CloseBracket => {
                    container.range.end = range.end;
                    break;
                }
                Token::Colon => {}
                Token::Comma => {
                    if let Some(entry) = container.entries.last_mut() {
                        entry.comma = Some(range.start);
                        entry.end = range.end;
                    }
                }
                Token::CommentLine(_) | Token::CommentBlock(_) => {
                    if let Some(entry) = container.entries.last_mut()
                        && pending_key.is_none()
                        && !has_line_break(&text[entry.end..range.start])
                    {
                        entry.end = range.end;
                    }
                }
                Token::String(key) if is_object && pending_key.is_none() => pending_key = Some((key, range.start)),
                Token::OpenBrace | Token::OpenBracket => {
                    range.end = skip_container(&mut tokens).unwrap_or(text.len());
                    container.push(text, pending_key.take(), range.clone());
                }
                Token::String(_) | Token::Word(_) | Token::Boolean(_) | Token::Number(_) | Token::Null => {
                    container.push(text, pending_key.take(), range.clone());
                }
            }
            container.content_end = range.end;
        }
        container
    }

    fn push(&mut self, text: &str, key: Option<(Cow<'a, str>, usize)>, value: Range<usize>) {
        let (key, key_start) = key.unzip();
        let start = key_start.unwrap_or(value.start);

        let mut separator_end = self.range.start + 1;
        if let Some(previous) = self.entries.last_mut() {
            separator_end = previous.end_without_comments();
            // A comment between two entries on one line is taken to be about the second.
            if !has_line_break(&text[previous.end..start]) {
                previous.end = separator_end;
            }
        }

        let starts_line = has_line_break(&text[separator_end..start]);
        self.entries.push(Entry { key, start, end: value.end, value, comma: None, starts_line });
    }

    /// The member that the reader takes for a key: the last.
    pub(super) fn member(&self, key: &str) -> Option<&Entry<'a>> {
        self.entries.iter().rfind(|entry| entry.key.as_deref() == Some(key))
    }

    /// The entry whose value starts at an offset.
    pub(super) fn entry_at(&self, offset: usize) -> Option<&Entry<'a>> {
        let index = self.entries.binary_search_by_key(&offset, |entry| entry.value.start).ok()?;
        self.entries.get(index)
    }

    /// The range between the brackets.
    pub(super) fn inside(&self) -> Range<usize> {
        self.range.start + 1..self.range.end - 1
    }
}

/// Takes the tokens of a container whose opening bracket has been taken, and returns where it ends.
fn skip_container<'a>(tokens: &mut impl Iterator<Item = (Token<'a>, Range<usize>)>) -> Option<usize> {
    let mut depth = 1_usize;
    for (token, range) in tokens {
        depth += usize::from(matches!(token, Token::OpenBrace | Token::OpenBracket));
        depth -= usize::from(matches!(token, Token::CloseBrace | Token::CloseBracket));
        if depth == 0 {
            return Some(range.end);
        }
    }
    None
}
