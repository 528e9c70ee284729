//! A JSON or BSON tree that keeps each value's source location, and a lenient way to read it.

mod accounting;
mod binary;
mod field;
mod numbers;
mod text;

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

pub(crate) use accounting::FieldRules;
pub(super) use binary::is_bson;
use bytes::Bytes;
pub(crate) use field::Field;

use super::report::Report;
use crate::{
    scene::{Diagnostic, SourceLocation},
    source::{Source, text::Text},
};

#[derive(Debug)]
pub(crate) struct Json {
    state: State,
    pub(crate) value: Value,
}

/// A value's position, with its marks in the top bits so that accounting takes no memory.
#[derive(Debug)]
struct State(AtomicU64);

/// What readers have done with a value.
#[derive(Clone, Copy)]
#[repr(u64)]
enum Mark {
    /// It was asked for, or looked into.
    Read = 1 << 63,
    /// It needs no warning, and nor does anything inside it.
    Skipped = 1 << 62,
}

impl State {
    const POSITION_BITS: u64 = (1 << 62) - 1;

    fn position(&self) -> usize {
        (self.0.load(Relaxed) & Self::POSITION_BITS) as usize
    }

    fn has(&self, mark: Mark) -> bool {
        self.0.load(Relaxed) & mark as u64 != 0
    }

    fn set(&self, mark: Mark) {
        // Most values are marked many times, and from several threads. Only the first has to write.
        if !self.has(mark) {
            self.0.fetch_or(mark as u64, Relaxed);
        }
    }

    fn clear_marks(&self) {
        self.0.fetch_and(Self::POSITION_BITS, Relaxed);
    }
}

#[derive(Debug)]
pub(crate) enum Value {
    Null,
    Bool(bool),
    Integer(i64),
    Float(f64),
    String(Box<str>),
    Binary(Bytes),
    Array(Vec<Json>),
    /// The text between the brackets of a long list of numbers, which [`Field::numbers`] reads.
    Numbers(Bytes),
    Object(Vec<(Box<str>, Json)>),
}

impl Value {
    /// The type's name with its article, for messages.
    fn kind(&self) -> &'static str {
        match self {
            Self::Null => "null",
            Self::Bool(_) => "true or false",
            Self::Integer(_) | Self::Float(_) => "a number",
            Self::String(_) => "a string",
            Self::Binary(_) => "binary data",
            Self::Array(_) | Self::Numbers(_) => "a list",
            Self::Object(_) => "an object",
        }
    }

    fn to_serde(&self) -> serde_json::Value {
        match self {
            Self::Null | Self::Binary(_) => serde_json::Value::Null,
            Self::Bool(value) => (*value).into(),
            Self::Integer(number) => (*number).into(),
            Self::Float(number) => (*number).into(),
            Self::String(text) => (**text).into(),
            Self::Array(items) => items.iter().map(|item| item.value.to_serde()).collect(),
            Self::Numbers(text) => {
                let numbers = text.split(|&byte| byte == b',');
                numbers.map(|number| serde_json::from_slice(number).unwrap_or(serde_json::Value::Null)).collect()
            }
            Self::Object(members) => members.iter().map(|(key, member)| (&**key, member.value.to_serde())).collect(),
        }
    }
}

pub(crate) struct Document {
    root: Json,
    file: String,
    /// The source text, for line numbers. `None` for binary files.
    text: Option<Text>,
    pub(crate) report: Report,
    /// The text had comments, which the tree does not keep.
    pub(crate) has_comments: bool,
}

impl Document {
    /// Reads JSON. Comments and trailing commas are accepted with a warning.
    pub(crate) fn from_text(source: &Source) -> Result<Self, Diagnostic> {
        let (text, warning) = Text::new(source.name.clone(), &source.bytes, None);
        let report = Report::default();
        report.extend(warning);
        let text::Parsed { root, has_comments } = text::parse(&text, &report)?;
        Ok(Self { root, file: source.name.clone(), text: Some(text), report, has_comments })
    }

    /// Reads BSON. Binary values share the source's memory.
    pub(crate) fn from_bson(source: &Source) -> Result<Self, Diagnostic> {
        let report = Report::default();
        let root = binary::parse(source, &report)?;
        Ok(Self { root, file: source.name.clone(), text: None, report, has_comments: false })
    }

    /// Stops reporting line numbers, for JSON that lies inside a binary file.
    pub(crate) fn without_lines(self) -> Self {
        Self { text: None, ..self }
    }

    /// The decoded source text. It is empty for a binary file.
    pub(crate) fn text(&self) -> &str {
        self.text.as_ref().map_or("", Text::as_str)
    }

    pub(crate) fn root(&self) -> Field<'_> {
        Field::new(self, &self.root)
    }

    fn location(&self, json: &Json) -> SourceLocation {
        let location = match &self.text {
            Some(text) => text.location(json.position()),
            None => SourceLocation::file(&self.file),
        };
        SourceLocation { path: Some(self.pointer_to(json)), ..location }
    }

    /// The JSON pointer of a value. Values keep no link to their parent, so it is found by bisecting from the root.
    fn pointer_to(&self, target: &Json) -> String {
        let mut pointer = String::new();
        let mut current = &self.root;
        while current.position() != target.position() {
            let Some((step, child)) = current.child_holding(target.position()) else { break };
            pointer.push('/');
            pointer.push_str(&step);
            current = child;
        }
        pointer
    }
}

impl Json {
    fn new(position: usize, value: Value) -> Self {
        Self { state: State(AtomicU64::new(position as u64)), value }
    }

    /// Unique, and rising in document order. In text it is the offset of the value's first byte.
    fn position(&self) -> usize {
        self.state.position()
    }

    /// The child in whose subtree a position lies, and the pointer step that leads to it.
    fn child_holding(&self, position: usize) -> Option<(String, &Self)> {
        match &self.value {
            Value::Array(items) => {
                let index = items.partition_point(|item| item.position() <= position).checked_sub(1)?;
                Some((index.to_string(), &items[index]))
            }
            Value::Object(members) => {
                let index = members.partition_point(|(_, member)| member.position() <= position).checked_sub(1)?;
                let (key, member) = &members[index];
                Some((escape(key), member))
            }
            _ => None,
        }
    }
}

/// A key as one step of a JSON pointer.
fn escape(key: &str) -> String {
    key.replace('~', "~0").replace('/', "~1")
}
