//! The tree of tagged items, with comments dropped and included files put in their place.

use super::super::{Context, report::Report};
use crate::{
    scene::{Code, Diagnostic, SourceLocation, quoted},
    source::{Source, limits, text::Text},
};

/// `tag { words and items }`.
#[derive(Default)]
pub(super) struct Item {
    /// In lower case.
    pub(super) tag: String,
    pub(super) words: Vec<String>,
    pub(super) items: Vec<Item>,
    /// Which of the texts it is in, and at which byte.
    at: (usize, usize),
}

/// The files of one world.
#[derive(Default)]
pub(super) struct Texts {
    files: Vec<(Source, Text)>,
    pub(super) report: Report,
}

#[derive(Debug, PartialEq)]
pub(super) enum Token<'a> {
    Word(&'a str),
    /// Without its quotation marks, but with its escapes.
    String(&'a str),
    Open,
    Close,
}

/// The tokens of a text, each with its first byte. Commas are white space, and `//` starts a comment.
pub(super) fn tokens(text: &str) -> impl Iterator<Item = (usize, Token<'_>)> {
    let is_space = |c: char| c.is_whitespace() || matches!(c, ',' | '\u{1a}' | '\0');
    let (mut rest, mut unclosed_until) = (text, 0);
    std::iter::from_fn(move || {
        rest = rest.trim_start_matches(is_space);
        while rest.starts_with("//") {
            rest = rest.trim_start_matches(|c| c != '\n' && c != '\r').trim_start_matches(is_space);
        }
        let at = text.len() - rest.len();
        let (token, length) = match rest.chars().next()? {
            '{' => (Token::Open, 1),
            '}' => (Token::Close, 1),
            // A quotation mark that its line does not close is only a character, such as a sign for inches.
            '"' => match (at >= unclosed_until).then(|| string_end(rest)) {
                Some(Ok(end)) => (Token::String(&rest[1..end]), end + 1),
                other => {
                    unclosed_until = other.and_then(Result::err).map_or(unclosed_until, |line_end| at + line_end);
                    (Token::Word("\""), 1)
                }
            },
            _ => {
                let length = rest.find(|c| is_space(c) || matches!(c, '{' | '}' | '"')).unwrap_or(rest.len());
                (Token::Word(&rest[..length]), length)
            }
        };
        rest = &rest[length..];
        Some((at, token))
    })
}

/// Where the string that starts a text is closed, or else where its line ends.
fn string_end(text: &str) -> Result<usize, usize> {
    let mut bytes = text.bytes().enumerate().skip(1);
    while let Some((at, byte)) = bytes.next() {
        match byte {
            b'"' => return Ok(at),
            b'\n' | b'\r' => return Err(at),
            b'\\' => _ = bytes.next(),
            _ => {}
        }
    }
    Err(text.len())
}

impl Texts {
    pub(super) fn place(&self, item: &Item) -> SourceLocation {
        self.files[item.at.0].1.place(item.at.1)
    }

    /// The file that an item is in.
    pub(super) fn source(&self, item: &Item) -> &Source {
        &self.files[item.at.0].0
    }

    pub(super) fn warn(&self, item: &Item, code: Code, message: impl std::fmt::Display) {
        self.report.add(code, || self.place(item).warning(code, message));
    }

    /// Adds a file's words and items to `into`. `within` holds the files that include it, and `depth` the open braces.
    pub(super) fn parse(
        &mut self,
        source: Source,
        into: &mut Item,
        context: &Context,
        within: &[usize],
        depth: usize,
    ) -> Result<(), Diagnostic> {
        let (text, warning) = Text::new(source.name.clone(), &source.bytes, None);
        let (file, content) = (self.files.len(), text.as_str().to_owned());
        self.report.extend(warning);
        self.files.push((source, text));
        let (mut open, mut tokens) = (Vec::<Item>::new(), tokens(&content).peekable());
        while let Some((at, token)) = tokens.next() {
            let here = Item { at: (file, at), ..Item::default() };
            match token {
                Token::Word(tag) if tokens.next_if(|(_, next)| *next == Token::Open).is_some() => {
                    let item = Item { tag: tag.to_lowercase(), ..here };
                    if item.tag != "comment" || !skip_to_close(&mut tokens) {
                        open.push(item);
                    }
                }
                Token::Word(word) => open.last_mut().unwrap_or(into).words.push(word.to_owned()),
                Token::String(text) => open
                    .last_mut()
                    .unwrap_or(into)
                    .words
                    .push(text.split("\\\\").map(|part| part.replace("\\\"", "\"")).collect::<Vec<_>>().join("\\")),
                Token::Open => open.push(here),
                Token::Close => {
                    let item =
                        open.pop().ok_or_else(|| self.place(&here).error(Code::Syntax, "this } closes nothing"))?;
                    let depth = depth + open.len();
                    let parent = open.last_mut().unwrap_or(into);
                    if item.tag == "include" {
                        self.include(&item, parent, context, &[within, &[file]].concat(), depth)?
                    } else {
                        parent.items.push(item)
                    }
                }
            }
            if depth + open.len() > limits::DOCUMENT_DEPTH {
                return Err(self.files[file]
                    .1
                    .place(at)
                    .error(Code::Limit, format!("braces are nested more than {} deep", limits::DOCUMENT_DEPTH)));
            }
        }
        match open.last() {
            Some(item) => Err(self.place(item).error(
                Code::CutOff,
                format!("the file is cut off, or lacks a }}: it ends inside this {}", quoted(&item.tag)),
            )),
            None => Ok(()),
        }
    }

    fn include(
        &mut self,
        item: &Item,
        into: &mut Item,
        context: &Context,
        within: &[usize],
        depth: usize,
    ) -> Result<(), Diagnostic> {
        let source = match context.fetcher.follow_raw(self.source(item), &item.words.join(" "), ".vdf") {
            Ok(source) => source,
            Err(error) => {
                self.warn(item, Code::MissingAsset, error);
                return Ok(());
            }
        };
        if within.iter().any(|&file| self.files[file].0.location.is_same(&source.location)) {
            self.warn(
                item,
                Code::Cycle,
                format_args!("{} includes itself, directly or through others; that is skipped", source.name),
            );
            return Ok(());
        }
        // Files that each include the next one twice would double the work with each.
        let repeated: usize =
            self.files.iter().filter(|(other, _)| other.name == source.name).map(|(other, _)| other.bytes.len()).sum();
        if within.len() >= limits::FILE_DEPTH
            || self.files.len() >= limits::INCLUDES
            || repeated > limits::INCLUDED_AGAIN
        {
            return Err(self.place(item).error(Code::Limit, "files are included too deeply or too often"));
        }
        self.parse(source, into, context, within, depth)
    }
}

/// Passes over balanced braces up to the one that closes. False if the text ends first.
fn skip_to_close<'a>(tokens: &mut impl Iterator<Item = (usize, Token<'a>)>) -> bool {
    let mut depth = 1_usize;
    tokens.any(|(_, token)| {
        depth = depth + usize::from(token == Token::Open) - usize::from(token == Token::Close);
        depth == 0
    })
}
