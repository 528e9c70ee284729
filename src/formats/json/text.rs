//! Builds the tree from JSON text. `jsonc-parser` finds the tokens; this adds locations and error messages.

use std::borrow::Cow;

use jsonc_parser::{Scanner, ScannerOptions, errors::ParseError, tokens::Token};

use super::{Json, Value, escape, numbers};
use crate::{
    formats::report::Report,
    scene::{Code, Diagnostic, SourceLocation, quoted},
    source::{limits::DOCUMENT_DEPTH, text::Text},
};

const OPTIONS: ScannerOptions = ScannerOptions {
    allow_single_quoted_strings: false,
    allow_hexadecimal_numbers: false,
    allow_unary_plus_numbers: false,
    allow_bare_decimal_point_numbers: false,
    allow_non_finite_numbers: false,
    allow_extended_string_escapes: false,
};

pub(super) struct Parsed {
    pub(super) root: Json,
    pub(super) has_comments: bool,
}

pub(super) fn parse(text: &Text, report: &Report) -> Result<Parsed, Diagnostic> {
    // Some exporters follow their JSON with padding, or with the end-of-file mark of DOS.
    let source = text.as_str().trim_end_matches(['\0', '\u{1a}', ' ', '\t', '\r', '\n']);
    let mut parser = Parser {
        scanner: Scanner::new(source, &OPTIONS),
        scanner_offset: 0,
        source,
        text,
        report,
        stack: Vec::new(),
        leniencies: Vec::new(),
    };

    let first = parser.token()?;
    let root = parser.value(first)?;
    if parser.scan()?.is_some() {
        return Err(parser.unexpected("the end of the file"));
    }
    Ok(Parsed { root, has_comments: parser.leniencies.contains(&Leniency::Comments) })
}

struct Parser<'a> {
    scanner: Scanner<'a>,
    /// Where in `source` the scanner's own text starts. It is restarted after each bulk list.
    scanner_offset: usize,
    source: &'a str,
    text: &'a Text,
    report: &'a Report,
    /// The lists and objects that are open, outermost first.
    stack: Vec<Container<'a>>,
    /// Those that have had their one warning.
    leniencies: Vec<Leniency>,
}

struct Container<'a> {
    /// The offset of the opening bracket.
    start: usize,
    entry: Entry<'a>,
}

/// The entry of a container that is being parsed.
enum Entry<'a> {
    Index(usize),
    /// `None` between members.
    Key(Option<Cow<'a, str>>),
}

/// Syntax that is accepted although it is not JSON.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Leniency {
    Comments,
    TrailingCommas,
}

impl<'a> Parser<'a> {
    fn token_start(&self) -> usize {
        self.scanner_offset + self.scanner.token_start()
    }

    fn location(&self, offset: usize) -> SourceLocation {
        let steps = self.stack.iter().filter_map(|container| match &container.entry {
            Entry::Index(index) => Some(format!("/{index}")),
            Entry::Key(key) => key.as_ref().map(|key| format!("/{}", escape(key))),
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

    fn cut_off(&self) -> Diagnostic {
        let message = match self.stack.last() {
            Some(container) => {
                let kind = match container.entry {
                    Entry::Index(_) => "list",
                    Entry::Key(_) => "object",
                };
                let line = self.text.location(container.start).line.unwrap_or(1);
                format!("the file is cut off: it ends inside the {kind} that starts on line {line}")
            }
            None => "the file ends before any data".to_owned(),
        };
        self.location(self.source.len()).error(Code::CutOff, message)
    }

    /// The error for the current token, where `expected` should have come.
    fn unexpected(&self, expected: &str) -> Diagnostic {
        let start = self.token_start();
        let end = self.scanner_offset + self.scanner.token_end();
        let found = self.source.get(start..end).unwrap_or_default();
        if end >= self.source.len() && !self.stack.is_empty() && !matches!(found, "}" | "]") {
            return self.cut_off();
        }

        let is_decimal_comma = matches!(self.source.as_bytes()[..start], [.., b'0'..=b'9', b','])
            && found.starts_with(|letter: char| letter.is_ascii_digit());
        let hint = if is_decimal_comma { "; write decimals with a point, not a comma" } else { "" };
        let found = if found.starts_with('"') { quoted(found.trim_matches('"')) } else { quoted(found) };
        self.location(start).error(Code::Syntax, format!("expected {expected}, but found {found}{hint}"))
    }

    fn scanner_error(&self, error: &ParseError) -> Diagnostic {
        let start = self.scanner_offset + error.range().start;
        let end = self.scanner_offset + error.range().end;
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
        self.location(start).error(Code::Syntax, format!("{cause}{hint}"))
    }

    /// The next token that is not a comment, or `None` at the end of the text.
    fn scan(&mut self) -> Result<Option<Token<'a>>, Diagnostic> {
        loop {
            match self.scanner.scan() {
                Ok(Some(Token::CommentLine(_) | Token::CommentBlock(_))) => {
                    self.warn_once(self.token_start(), Leniency::Comments);
                }
                Ok(token) => return Ok(token),
                Err(error) => return Err(self.scanner_error(&error)),
            }
        }
    }

    fn token(&mut self) -> Result<Token<'a>, Diagnostic> {
        self.scan()?.ok_or_else(|| self.cut_off())
    }

    fn value(&mut self, token: Token<'a>) -> Result<Json, Diagnostic> {
        let start = self.token_start();
        let value = match token {
            Token::Null => Value::Null,
            Token::Boolean(value) => Value::Bool(value),
            Token::String(text) => Value::String(text.into()),
            Token::Number(text) => match text.parse() {
                Ok(integer) if text != "-0" => Value::Integer(integer),
                _ => Value::Float(text.parse().map_err(|_| self.unexpected("a number"))?),
            },
            Token::OpenBrace | Token::OpenBracket if self.stack.len() >= DOCUMENT_DEPTH => {
                let message = format!("brackets are nested more than {DOCUMENT_DEPTH} deep");
                return Err(self.text.location(start).error(Code::Limit, message));
            }
            Token::OpenBracket => self.list(start)?,
            Token::OpenBrace => self.object(start)?,
            _ => return Err(self.unexpected("a value")),
        };
        Ok(Json::new(start, value))
    }

    /// The first token of the next entry, or none once `close` has ended the list or object.
    fn next_entry(&mut self, is_first: bool, close: &Token<'a>) -> Result<Option<Token<'a>>, Diagnostic> {
        let mut token = self.token()?;
        if token != *close && !is_first {
            if token != Token::Comma {
                return Err(self.unexpected(if *close == Token::CloseBrace { "a comma or }" } else { "a comma or ]" }));
            }
            let comma = self.token_start();
            token = self.token()?;
            if token == *close {
                self.warn_once(comma, Leniency::TrailingCommas);
            }
        }
        Ok((token != *close).then_some(token))
    }

    fn set_entry(&mut self, entry: Entry<'a>) {
        if let Some(container) = self.stack.last_mut() {
            container.entry = entry;
        }
    }

    fn list(&mut self, start: usize) -> Result<Value, Diagnostic> {
        if let Some(Container { entry: Entry::Key(Some(key)), .. }) = self.stack.last()
            && let Some(inside) = numbers::bulk_list(key, &self.source[start + 1..])
        {
            self.scanner_offset = start + inside.len() + 2;
            self.scanner = Scanner::new(&self.source[self.scanner_offset..], &OPTIONS);
            return Ok(Value::Numbers(self.text.share(inside)));
        }

        let mut items = Vec::new();
        self.stack.push(Container { start, entry: Entry::Index(0) });
        while let Some(token) = self.next_entry(items.is_empty(), &Token::CloseBracket)? {
            self.set_entry(Entry::Index(items.len()));
            items.push(self.value(token)?);
        }
        self.stack.pop();
        items.shrink_to_fit();
        Ok(Value::Array(items))
    }

    fn object(&mut self, start: usize) -> Result<Value, Diagnostic> {
        let mut members = Vec::new();
        self.stack.push(Container { start, entry: Entry::Key(None) });
        while let Some(token) = self.next_entry(members.is_empty(), &Token::CloseBrace)? {
            let Token::String(key) = token else { return Err(self.unexpected("a name in quotation marks")) };
            self.set_entry(Entry::Key(Some(key.clone())));
            if self.token()? != Token::Colon {
                return Err(self.unexpected("a colon"));
            }
            let token = self.token()?;
            members.push((key.into(), self.value(token)?));
            self.set_entry(Entry::Key(None));
        }
        self.stack.pop();
        members.shrink_to_fit();
        Ok(Value::Object(members))
    }
}
