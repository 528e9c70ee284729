//! A JSON or BSON tree that keeps each value's source location, and a lenient way to read it.

mod binary;
mod field;
mod numbers;
mod text;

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
    /// Unique, and rising in document order. In text it is the offset of the value's first byte.
    position: usize,
    pub(crate) value: Value,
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

    pub(crate) fn root(&self) -> Field<'_> {
        Field::new(self, &self.root)
    }

    fn location(&self, json: &Json) -> SourceLocation {
        let location = match &self.text {
            Some(text) => text.place(json.position),
            None => SourceLocation::file(&self.file),
        };
        SourceLocation { path: Some(self.pointer_to(json)), ..location }
    }

    /// The JSON pointer of a value. Values keep no link to their parent, so it is found by bisecting from the root.
    fn pointer_to(&self, target: &Json) -> String {
        let mut pointer = String::new();
        let mut current = &self.root;
        while current.position != target.position {
            let Some((step, child)) = current.child_holding(target.position) else { break };
            pointer.push('/');
            pointer.push_str(&step);
            current = child;
        }
        pointer
    }
}

impl Json {
    /// The child in whose subtree a position lies, and the pointer step that leads to it.
    fn child_holding(&self, position: usize) -> Option<(String, &Self)> {
        match &self.value {
            Value::Array(items) => {
                let index = items.partition_point(|item| item.position <= position).checked_sub(1)?;
                Some((index.to_string(), &items[index]))
            }
            Value::Object(members) => {
                let index = members.partition_point(|(_, member)| member.position <= position).checked_sub(1)?;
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
