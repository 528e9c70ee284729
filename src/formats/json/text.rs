//! Builds the tree from JSON text. `jsonc-parser` finds the tokens; this keeps their places and words the errors.

use jsonc_parser::{Scanner, ScannerOptions, tokens::Token};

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

pub(super) fn parse(text: &Text, report: &Report) -> Result<Json, Diagnostic> {
    // Padding and the end-of-file mark of DOS follow some exporters' JSON.
    let source = text.as_str().trim_end_matches(['\0', '\u{1a}', ' ', '\t', '\r', '\n']);
    let mut parser = Parser {
        scanner: Scanner::new(source, &OPTIONS),
        skipped: 0,
        source,
        text,
        report,
        open: Vec::new(),
        noticed: Vec::new(),
    };
    let first = parser.token()?;
    let root = parser.value(first)?;
    match parser.scan()? {
        None => Ok(root),
        Some(_) => Err(parser.unexpected("the end of the file")),
    }
}

struct Parser<'a> {
    scanner: Scanner<'a>,
    /// The bytes before those that the scanner was given.
    skipped: usize,
    source: &'a str,
    text: &'a Text,
    report: &'a Report,
    /// The brackets that are open, and where in each the parser is.
    open: Vec<(usize, Inside<'a>)>,
    /// The liberties that have had their one warning.
    noticed: Vec<&'static str>,
}

enum Inside<'a> {
    List(usize),
    Object(Option<std::borrow::Cow<'a, str>>),
}

impl<'a> Parser<'a> {
    fn start(&self) -> usize {
        self.skipped + self.scanner.token_start()
    }

    fn place(&self, offset: usize) -> SourceLocation {
        let steps = self.open.iter().filter_map(|(_, inside)| match inside {
            Inside::List(index) => Some(format!("/{index}")),
            Inside::Object(key) => key.as_ref().map(|key| format!("/{}", escape(key))),
        });
        SourceLocation { path: Some(steps.collect()), ..self.text.place(offset) }
    }

    fn notice(&mut self, offset: usize, what: &'static str) {
        if !self.noticed.contains(&what) {
            self.noticed.push(what);
            let message = format!("{what} are not JSON; they are read here, but other programs may refuse the file");
            self.report.extend([self.place(offset).warning(Code::LenientJson, message)]);
        }
    }

    fn cut_off(&self) -> Diagnostic {
        let message = match self.open.last() {
            Some((start, inside)) => {
                let what = if matches!(inside, Inside::List(_)) { "list" } else { "object" };
                let line = self.text.place(*start).line.unwrap_or(1);
                format!("the file is cut off: it ends inside the {what} that starts on line {line}")
            }
            None => "the file ends before any data".to_owned(),
        };
        self.place(self.source.len()).error(Code::CutOff, message)
    }

    fn unexpected(&self, wanted: &str) -> Diagnostic {
        let (start, end) = (self.start(), self.skipped + self.scanner.token_end());
        let found = self.source.get(start..end).unwrap_or_default();
        if end >= self.source.len() && !self.open.is_empty() && !matches!(found, "}" | "]") {
            return self.cut_off();
        }
        let digit_comma = matches!(self.source.as_bytes()[..start], [.., b'0'..=b'9', b',']);
        let hint = match found.chars().next() {
            Some('0'..='9') if digit_comma => "; write decimals with a point, not a comma",
            _ => "",
        };
        let found = if found.starts_with('"') { quoted(found.trim_matches('"')) } else { quoted(found) };
        self.place(start).error(Code::Syntax, format!("expected {wanted}, but found {found}{hint}"))
    }

    fn scan(&mut self) -> Result<Option<Token<'a>>, Diagnostic> {
        loop {
            match self.scanner.scan() {
                Ok(Some(Token::CommentLine(_) | Token::CommentBlock(_))) => self.notice(self.start(), "comments"),
                Ok(token) => return Ok(token),
                Err(error) => {
                    let at = self.skipped + error.range().start;
                    let rest = self.source.get(at..).unwrap_or_default();
                    // A missing quotation mark runs to the end too, but over many lines.
                    let unfinished = self.skipped + error.range().end >= self.source.len() && !rest.contains('\n');
                    if unfinished && !self.open.is_empty() {
                        return Err(self.cut_off());
                    }
                    let hint = match rest.chars().next() {
                        Some('“' | '”' | '‘' | '’' | '„' | '\'') => {
                            "; JSON needs plain double quotation marks"
                        }
                        Some('\\') => "; write a backslash as \\\\, or use / in paths",
                        _ => "",
                    };
                    return Err(self
                        .place(at)
                        .error(Code::Syntax, format!("{}{hint}", error.kind().to_string().to_lowercase())));
                }
            }
        }
    }

    fn token(&mut self) -> Result<Token<'a>, Diagnostic> {
        self.scan()?.ok_or_else(|| self.cut_off())
    }

    fn value(&mut self, token: Token<'a>) -> Result<Json, Diagnostic> {
        let at = self.start();
        let value = match token {
            Token::Null => Value::Null,
            Token::Boolean(value) => Value::Bool(value),
            Token::String(text) => Value::String(text.into()),
            Token::Number(text) => match text.parse() {
                Ok(integer) if text != "-0" => Value::Integer(integer),
                _ => Value::Float(text.parse().map_err(|_| self.unexpected("a number"))?),
            },
            Token::OpenBrace | Token::OpenBracket if self.open.len() >= DOCUMENT_DEPTH => {
                let message = format!("brackets are nested more than {DOCUMENT_DEPTH} deep");
                return Err(self.text.place(at).error(Code::Limit, message));
            }
            Token::OpenBracket => self.list(at)?,
            Token::OpenBrace => self.object(at)?,
            _ => return Err(self.unexpected("a value")),
        };
        Ok(Json { at, value })
    }

    /// The first token of the next entry, or none once `close` has ended the list or object.
    fn next_entry(&mut self, first: bool, close: &Token<'a>) -> Result<Option<Token<'a>>, Diagnostic> {
        let mut token = self.token()?;
        if token != *close && !first {
            if token != Token::Comma {
                return Err(self.unexpected(if *close == Token::CloseBrace { "a comma or }" } else { "a comma or ]" }));
            }
            let comma = self.start();
            token = self.token()?;
            if token == *close {
                self.notice(comma, "trailing commas");
            }
        }
        Ok((token != *close).then_some(token))
    }

    fn enter(&mut self, inside: Inside<'a>) {
        if let Some(last) = self.open.last_mut() {
            last.1 = inside;
        }
    }

    fn list(&mut self, at: usize) -> Result<Value, Diagnostic> {
        if let Some((_, Inside::Object(Some(key)))) = self.open.last()
            && let Some(inside) = numbers::bulk(key, &self.source[at + 1..])
        {
            self.skipped = at + inside.len() + 2;
            self.scanner = Scanner::new(&self.source[self.skipped..], &OPTIONS);
            return Ok(Value::Numbers(self.text.share(inside)));
        }
        let mut items = Vec::new();
        self.open.push((at, Inside::List(0)));
        while let Some(token) = self.next_entry(items.is_empty(), &Token::CloseBracket)? {
            self.enter(Inside::List(items.len()));
            items.push(self.value(token)?);
        }
        self.open.pop();
        items.shrink_to_fit();
        Ok(Value::Array(items))
    }

    fn object(&mut self, at: usize) -> Result<Value, Diagnostic> {
        let mut members = Vec::new();
        self.open.push((at, Inside::Object(None)));
        while let Some(token) = self.next_entry(members.is_empty(), &Token::CloseBrace)? {
            let Token::String(key) = token else { return Err(self.unexpected("a name in quotation marks")) };
            self.enter(Inside::Object(Some(key.clone())));
            if self.token()? != Token::Colon {
                return Err(self.unexpected("a colon"));
            }
            let token = self.token()?;
            members.push((key.into(), self.value(token)?));
            self.enter(Inside::Object(None));
        }
        self.open.pop();
        members.shrink_to_fit();
        Ok(Value::Object(members))
    }
}
