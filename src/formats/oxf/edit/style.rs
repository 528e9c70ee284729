//! Learns how a document is laid out, and writes new values to match.

use jsonc_parser::tokens::Token;
use serde_json::Value;

use super::container::{LINE_BREAKS, indent_at, tokens};

/// The white space of a document. A field is `None` where the document has no example.
#[derive(Default)]
pub(super) struct Style<'a> {
    newline: Option<&'static str>,
    /// One level of indentation.
    indent: Option<&'a str>,
    space_before_colon: Option<bool>,
    space_after_colon: Option<bool>,
    space_after_comma: Option<bool>,
    space_in_braces: Option<bool>,
    space_in_brackets: Option<bool>,
    /// False where every member has a line of its own, as most programs write JSON.
    has_one_line_objects: bool,
}

impl<'a> Style<'a> {
    /// The style of a container, completed by that of the whole document, whose root starts at `root`.
    pub(super) fn of(text: &'a str, container: usize, root: usize) -> Self {
        let mut style = Self::default();
        style.observe(text, container);
        style.observe(text, root);
        style
    }

    /// Fills the fields that are still unknown from the container that starts at an offset.
    fn observe(&mut self, text: &'a str, start: usize) {
        let mut line_indent = indent_at(text, start);
        let mut line_start = start;
        let mut open_brackets = Vec::new();
        let mut previous = Token::Null;
        let mut previous_end = start;

        for (token, range) in tokens(text, start) {
            let gap = &text[previous_end..range.start];
            let is_closing = matches!(token, Token::CloseBrace | Token::CloseBracket);
            let is_comment = matches!(token, Token::CommentLine(_) | Token::CommentBlock(_));
            let follows_opening = matches!(previous, Token::OpenBrace | Token::OpenBracket);

            if let Some(newline) = first_newline(gap) {
                self.newline.get_or_insert(newline);
                let indent = indent_at(text, range.start);
                if follows_opening && !is_closing {
                    self.indent.get_or_insert(indent.strip_prefix(line_indent).unwrap_or(indent));
                }
                line_indent = indent;
                line_start = range.start;
            } else if !is_closing
                && !is_comment
                && let Some(has_space) = self.space_between(&previous, &token)
            {
                has_space.get_or_insert(!gap.is_empty());
            }

            if matches!(token, Token::OpenBrace | Token::OpenBracket) {
                open_brackets.push(range.start);
            } else if is_closing {
                let is_one_line = open_brackets.pop().is_some_and(|opening| opening >= line_start);
                self.has_one_line_objects |= is_one_line && token == Token::CloseBrace && !follows_opening;
            }
            if open_brackets.is_empty() {
                return;
            }
            previous = token;
            previous_end = range.end;
        }
    }

    /// The field that says whether there is a space between two tokens on one line.
    fn space_between(&mut self, first: &Token, second: &Token) -> Option<&mut Option<bool>> {
        match (first, second) {
            (_, Token::Colon) => Some(&mut self.space_before_colon),
            (Token::Colon, _) => Some(&mut self.space_after_colon),
            (Token::Comma, _) => Some(&mut self.space_after_comma),
            (Token::OpenBrace, _) => Some(&mut self.space_in_braces),
            (Token::OpenBracket, _) => Some(&mut self.space_in_brackets),
            _ => None,
        }
    }

    /// A line break and this indentation.
    pub(super) fn new_line(&self, indent: &str) -> String {
        format!("{}{indent}", self.newline.unwrap_or("\n"))
    }

    /// One level deeper than this indentation.
    pub(super) fn deeper(&self, indent: &str) -> String {
        format!("{indent}{}", self.indent.unwrap_or("  "))
    }

    /// What follows a comma within a line.
    pub(super) fn after_comma(&self) -> &'static str {
        space(self.space_after_comma.or(self.space_after_colon))
    }

    /// Whether a value is spread over lines where it has no neighbour to follow.
    pub(super) fn spreads(&self, value: &Value) -> bool {
        let is_flat = |value: &&Value| entries(value).iter().all(|(_, inner)| entries(inner).is_empty());
        let members = entries(value);
        let nested: Vec<&Value> =
            members.iter().map(|(_, inner)| *inner).filter(|inner| !entries(inner).is_empty()).collect();
        let is_short = value.is_object() && nested.len() <= 1 && nested.iter().all(is_flat);
        !(is_short && self.has_one_line_objects)
    }

    /// A member or an item. With the indentation of its line, the value is spread over lines.
    pub(super) fn entry(&self, key: Option<&str>, value: &Value, indent: Option<&str>) -> String {
        let value = self.value(value, indent);
        let Some(key) = key else { return value };
        format!("{}{}:{}{value}", Value::from(key), space(self.space_before_colon), space(self.space_after_colon))
    }

    fn value(&self, value: &Value, indent: Option<&str>) -> String {
        let (open, close, padding) = match value {
            Value::Object(_) => ('{', '}', space(self.space_in_braces.or(self.space_after_colon))),
            Value::Array(_) => ('[', ']', space(self.space_in_brackets)),
            Value::Null | Value::Bool(_) | Value::Number(_) | Value::String(_) => return scalar(value),
        };

        let inner_indent = indent.map(|indent| self.deeper(indent));
        let write = |(key, inner)| self.entry(key, inner, inner_indent.as_deref().filter(|_| self.spreads(inner)));
        let written: Vec<String> = entries(value).into_iter().map(write).collect();

        match indent.zip(inner_indent.as_deref()) {
            Some((indent, inner_indent)) => {
                let new_line = self.new_line(inner_indent);
                format!("{open}{new_line}{}{}{close}", written.join(&format!(",{new_line}")), self.new_line(indent))
            }
            None => format!("{open}{padding}{}{padding}{close}", written.join(&format!(",{}", self.after_comma()))),
        }
    }
}

/// The members of an object or the items of a list. Any other value has none.
pub(super) fn entries(value: &Value) -> Vec<(Option<&str>, &Value)> {
    match value {
        Value::Object(members) => members.iter().map(|(key, member)| (Some(key.as_str()), member)).collect(),
        Value::Array(items) => items.iter().map(|item| (None, item)).collect(),
        Value::Null | Value::Bool(_) | Value::Number(_) | Value::String(_) => Vec::new(),
    }
}

/// A scalar as JSON. A number gets the shortest spelling that gives the same `f32`.
pub(super) fn scalar(value: &Value) -> String {
    let Some(number) = value.as_f64().map(|number| number as f32) else { return value.to_string() };
    if number == 0.0 {
        "0".into()
    } else if (1e-6..1e12).contains(&number.abs()) {
        number.to_string()
    } else {
        format!("{number:e}")
    }
}

fn space(has_space: Option<bool>) -> &'static str {
    if has_space == Some(true) { " " } else { "" }
}

fn first_newline(gap: &str) -> Option<&'static str> {
    let rest = &gap[gap.find(LINE_BREAKS)?..];
    ["\r\n", "\r", "\n"].into_iter().find(|newline| rest.starts_with(newline))
}
