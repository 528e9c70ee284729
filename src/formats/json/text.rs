//! Builds the tree from JSON text, with locations and error messages.
//!
//! Punctuation and short plain strings, which are most tokens, are read here. `jsonc-parser` scans all the others.

use std::borrow::Cow;

use jsonc_parser::{Scanner, ScannerOptions, errors::ParseError, tokens::Token as Scanned};

use super::{
    escape, numbers,
    tree::{Builder, Container, Packed, Tree},
};
use crate::{
    formats::{
        interner::{NO_NAME, NameId},
        report::Report,
    },
    scene::{Code, Diagnostic, SourceLocation, quoted},
    source::{limits::DOCUMENT_DEPTH, text::Text},
};

/// The error is boxed so that a token is returned in registers.
type Result<T> = std::result::Result<T, Box<Diagnostic>>;

/// The scanner is quicker for a string of more bytes than this.
const SHORT_STRING: usize = 64;

const OPTIONS: ScannerOptions = ScannerOptions {
    allow_single_quoted_strings: false,
    allow_hexadecimal_numbers: false,
    allow_unary_plus_numbers: false,
    allow_bare_decimal_point_numbers: false,
    allow_non_finite_numbers: false,
    allow_extended_string_escapes: false,
};

pub(super) struct Parsed {
    pub(super) tree: Tree,
    pub(super) has_comments: bool,
}

pub(super) fn parse(text: &Text, report: &Report) -> Result<Parsed> {
    // Some exporters follow their JSON with padding, or with the end-of-file mark of DOS.
    let source = text.as_str().trim_end_matches(['\0', '\u{1a}', ' ', '\t', '\r', '\n']);
    let mut parser = Parser {
        source,
        token_start: 0,
        token_end: 0,
        string: Cow::Borrowed(""),
        builder: Builder::new(text.share_all()?),
        text,
        report,
        stack: Vec::new(),
        leniencies: Vec::new(),
    };

    let first = parser.token()?;
    let position = parser.token_start;
    let root = parser.value(first, NO_NAME)?;
    if parser.scan()?.is_some() {
        return Err(parser.unexpected("the end of the file"));
    }
    let has_comments = parser.leniencies.contains(&Leniency::Comments);
    Ok(Parsed { tree: parser.builder.finish(position, root), has_comments })
}

struct Parser<'a> {
    source: &'a str,
    /// The range of the current token in `source`.
    token_start: usize,
    token_end: usize,
    /// The value of the last [`Token::String`].
    string: Cow<'a, str>,
    builder: Builder,
    text: &'a Text,
    report: &'a Report,
    /// The lists and objects that are open, outermost first.
    stack: Vec<Level>,
    /// Those that have had their one warning.
    leniencies: Vec<Leniency>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Token {
    OpenBrace,
    CloseBrace,
    OpenBracket,
    CloseBracket,
    Comma,
    Colon,
    String,
    Number,
    True,
    False,
    Null,
    /// Text without quotation marks.
    Word,
}

struct Level {
    /// The offset of the opening bracket.
    start: usize,
    entry: Entry,
}

/// The entry of a list or an object that is being parsed.
enum Entry {
    Index(usize),
    /// `None` between members.
    Key(Option<NameId>),
}

/// Syntax that is accepted although it is not JSON.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Leniency {
    Comments,
    TrailingCommas,
}

impl<'a> Parser<'a> {
    fn location(&self, offset: usize) -> SourceLocation {
        let steps = self.stack.iter().filter_map(|level| match level.entry {
            Entry::Index(index) => Some(format!("/{index}")),
            Entry::Key(key) => key.map(|key| format!("/{}", escape(self.builder.keys.name(key)))),
        });
        SourceLocation { path: Some(steps.collect()), ..self.text.location(offset) }
    }

    fn warn_once(&mut self, offset: usize, leniency: Leniency) {
        if self.leniencies.contains(&leniency) {
            return;
        }
        self.leniencies.push(leniency);

        let name = match leniency {
            Leniency::Comments => "comments",
            Leniency::TrailingCommas => "trailing commas",
        };
        let message = format!("{name} are not JSON; they are read here, but other programs may refuse the file");
        self.report.extend([self.location(offset).warning(Code::LenientJson, message)]);
    }

    fn cut_off(&self) -> Box<Diagnostic> {
        let message = match self.stack.last() {
            Some(level) => {
                let kind = match level.entry {
                    Entry::Index(_) => "list",
                    Entry::Key(_) => "object",
                };
                let line = self.text.location(level.start).line.unwrap_or(1);
                format!("the file is cut off: it ends inside the {kind} that starts on line {line}")
            }
            None => "the file ends before any data".to_owned(),
        };
        self.location(self.source.len()).error(Code::CutOff, message).into()
    }

    /// The error for the current token, where `expected` should have come.
    fn unexpected(&self, expected: &str) -> Box<Diagnostic> {
        let start = self.token_start;
        let end = self.token_end;
        let found = self.source.get(start..end).unwrap_or_default();
        if end >= self.source.len() && !self.stack.is_empty() && !matches!(found, "}" | "]") {
            return self.cut_off();
        }

        let is_decimal_comma = matches!(self.source.as_bytes()[..start], [.., b'0'..=b'9', b','])
            && found.starts_with(|letter: char| letter.is_ascii_digit());
        let hint = if is_decimal_comma { "; write decimals with a point, not a comma" } else { "" };
        let found = if found.starts_with('"') { quoted(found.trim_matches('"')) } else { quoted(found) };
        self.location(start).error(Code::Syntax, format!("expected {expected}, but found {found}{hint}")).into()
    }

    /// The error of a scanner that started at the end of the current token.
    fn scanner_error(&self, error: &ParseError) -> Box<Diagnostic> {
        let start = self.token_end + error.range().start;
        let end = self.token_end + error.range().end;
        let rest = self.source.get(start..).unwrap_or_default();
        // A string that lacks its closing quotation mark also runs to the end, but over many lines.
        if end >= self.source.len() && !rest.contains('\n') && !self.stack.is_empty() {
            return self.cut_off();
        }

        let hint = match rest.chars().next() {
            Some('“' | '”' | '‘' | '’' | '„' | '\'') => "; JSON needs plain double quotation marks",
            Some('\\') => "; write a backslash as \\\\, or use / in paths",
            _ => "",
        };
        let cause = error.kind().to_string().to_lowercase();
        self.location(start).error(Code::Syntax, format!("{cause}{hint}")).into()
    }

    /// The next token that is not a comment, or `None` at the end of the text.
    fn scan(&mut self) -> Result<Option<Token>> {
        loop {
            let mut scanner = Scanner::new(&self.source[self.token_end..], &OPTIONS);
            let Some(scanned) = scanner.scan().map_err(|error| self.scanner_error(&error))? else { return Ok(None) };
            self.token_start = self.token_end + scanner.token_start();
            self.token_end += scanner.token_end();

            return Ok(Some(match scanned {
                Scanned::OpenBrace => Token::OpenBrace,
                Scanned::CloseBrace => Token::CloseBrace,
                Scanned::OpenBracket => Token::OpenBracket,
                Scanned::CloseBracket => Token::CloseBracket,
                Scanned::Comma => Token::Comma,
                Scanned::Colon => Token::Colon,
                Scanned::String(string) => {
                    self.string = string;
                    Token::String
                }
                Scanned::Number(_) => Token::Number,
                Scanned::Boolean(true) => Token::True,
                Scanned::Boolean(false) => Token::False,
                Scanned::Null => Token::Null,
                Scanned::Word(_) => Token::Word,
                Scanned::CommentLine(_) | Scanned::CommentBlock(_) => {
                    self.warn_once(self.token_start, Leniency::Comments);
                    continue;
                }
            }));
        }
    }

    /// As [`Parser::scan`], for a token that has to come.
    #[inline(always)]
    fn token(&mut self) -> Result<Token> {
        let bytes = self.source.as_bytes();
        let mut start = self.token_end;
        while start < bytes.len() {
            let mut end = start + 1;
            let token = match bytes[start] {
                b' ' | b'\t' | b'\n' | b'\r' => {
                    start = end;
                    continue;
                }
                b'{' => Token::OpenBrace,
                b'}' => Token::CloseBrace,
                b'[' => Token::OpenBracket,
                b']' => Token::CloseBracket,
                b',' => Token::Comma,
                b':' => Token::Colon,
                b'"' if let Some(quote) = find_plain_string_end(bytes, end) => {
                    self.string = Cow::Borrowed(&self.source[end..quote]);
                    end = quote + 1;
                    Token::String
                }
                _ => break,
            };
            self.token_start = start;
            self.token_end = end;
            return Ok(token);
        }

        self.token_end = start;
        self.scan()?.ok_or_else(|| self.cut_off())
    }

    /// Parses the value that starts with the current token. `key` is its own, if it is a member.
    #[inline(always)]
    fn value(&mut self, token: Token, key: NameId) -> Result<Packed> {
        match token {
            Token::Null => Ok(Packed::NULL),
            Token::True | Token::False => Ok(Packed::bool(token == Token::True)),
            Token::String => Ok(self.builder.string(&self.string)),
            Token::Number => self.number(),
            Token::OpenBrace | Token::OpenBracket if self.stack.len() >= DOCUMENT_DEPTH => {
                let message = format!("brackets are nested more than {DOCUMENT_DEPTH} deep");
                Err(self.text.location(self.token_start).error(Code::Limit, message).into())
            }
            Token::OpenBracket => self.list(key),
            Token::OpenBrace => self.object(),
            Token::CloseBrace | Token::CloseBracket | Token::Comma | Token::Colon | Token::Word => {
                Err(self.unexpected("a value"))
            }
        }
    }

    fn number(&self) -> Result<Packed> {
        let text = &self.source[self.token_start..self.token_end];
        match text.parse() {
            Ok(integer) if text != "-0" => Ok(Packed::integer(integer)),
            _ => text.parse().map(Packed::float).map_err(|_| self.unexpected("a number")),
        }
    }

    /// Parses the value that starts with the current token, and adds it to a list or an object.
    #[inline(always)]
    fn child(&mut self, parent: Container, token: Token, key: NameId) -> Result<()> {
        let start = self.token_start;
        let value = self.value(token, key)?;
        match self.builder.add(parent, start, key, value) {
            Ok(()) => Ok(()),
            // The fault is in no one place, and counting the lines of so large a file would double the time.
            Err(limit) => Err(SourceLocation::file(self.text.file()).error(Code::Limit, limit).into()),
        }
    }

    /// The first token of the next entry, or none once `close` has ended the list or object.
    #[inline(always)]
    fn next_entry(&mut self, is_first: bool, close: Token) -> Result<Option<Token>> {
        let mut token = self.token()?;
        if token != close && !is_first {
            if token != Token::Comma {
                return Err(self.unexpected(if close == Token::CloseBrace { "a comma or }" } else { "a comma or ]" }));
            }
            let comma = self.token_start;
            token = self.token()?;
            if token == close {
                self.warn_once(comma, Leniency::TrailingCommas);
            }
        }
        Ok(if token == close { None } else { Some(token) })
    }

    #[inline(always)]
    fn set_entry(&mut self, entry: Entry) {
        if let Some(level) = self.stack.last_mut() {
            level.entry = entry;
        }
    }

    fn list(&mut self, key: NameId) -> Result<Packed> {
        if let Some(inside) = numbers::bulk_list(self.builder.keys.name(key), &self.source[self.token_end..]) {
            self.token_end += inside.len() + 1;
            return Ok(self.builder.numbers(inside));
        }

        let list = self.builder.open_list(key);
        self.stack.push(Level { start: self.token_start, entry: Entry::Index(0) });
        let mut index = 0;
        while let Some(token) = self.next_entry(index == 0, Token::CloseBracket)? {
            self.set_entry(Entry::Index(index));
            self.child(list, token, NO_NAME)?;
            index += 1;
        }
        self.stack.pop();
        Ok(self.builder.close(list))
    }

    fn object(&mut self) -> Result<Packed> {
        let object = self.builder.open_object();
        self.stack.push(Level { start: self.token_start, entry: Entry::Key(None) });
        let mut is_first = true;
        while let Some(token) = self.next_entry(is_first, Token::CloseBrace)? {
            if token != Token::String {
                return Err(self.unexpected("a name in quotation marks"));
            }
            let key = self.builder.keys.intern(self.string.as_bytes());
            self.set_entry(Entry::Key(Some(key)));
            if self.token()? != Token::Colon {
                return Err(self.unexpected("a colon"));
            }

            let token = self.token()?;
            self.child(object, token, key)?;
            self.set_entry(Entry::Key(None));
            is_first = false;
        }
        self.stack.pop();
        Ok(self.builder.close(object))
    }
}

/// The offset of the closing quotation mark, if the string whose content starts here is short and has no escape.
#[inline(always)]
fn find_plain_string_end(bytes: &[u8], start: usize) -> Option<usize> {
    let end = bytes.len().min(start + SHORT_STRING);
    let mut offset = start;
    while offset < end {
        match bytes[offset] {
            b'"' => return Some(offset),
            b'\\' => return None,
            _ => offset += 1,
        }
    }
    None
}
