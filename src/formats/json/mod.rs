//! A JSON or BSON document whose every value knows its place, and a forgiving way to read it.

mod binary;
mod field;
mod numbers;
mod text;

use bytes::Bytes;
pub(crate) use field::Field;

use super::report::Report;
use crate::{
    scene::{Diagnostic, SourceLocation},
    source::{Source, text::Text},
};

#[derive(Debug)]
pub(crate) struct Json {
    /// Grows through the document, and is different for each value. In text it is the value's first byte.
    at: usize,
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
}

pub(crate) struct Document {
    root: Json,
    file: String,
    /// None where lines would mean nothing to the reader of a message.
    text: Option<Text>,
    pub(crate) report: Report,
}

impl Document {
    /// Reads JSON. Comments and trailing commas are accepted with a warning.
    pub(crate) fn from_text(source: &Source) -> Result<Self, Diagnostic> {
        let (text, warning) = Text::new(source.name.clone(), &source.bytes, None);
        let report = Report::default();
        report.extend(warning);
        let root = text::parse(&text, &report)?;
        Ok(Self { root, file: source.name.clone(), text: Some(text), report })
    }

    /// Reads BSON. Binary values share the source's memory.
    pub(crate) fn from_bson(source: &Source) -> Result<Self, Diagnostic> {
        let report = Report::default();
        let root = binary::parse(source, &report)?;
        Ok(Self { root, file: source.name.clone(), text: None, report })
    }

    /// For JSON that lies inside a binary file.
    pub(crate) fn without_lines(self) -> Self {
        Self { text: None, ..self }
    }

    pub(crate) fn root(&self) -> Field<'_> {
        Field::new(self, &self.root)
    }

    fn place(&self, json: &Json) -> SourceLocation {
        let mut pointer = String::new();
        let mut here = &self.root;
        while here.at != json.at {
            let child = match &here.value {
                Value::Array(items) => {
                    let index = items.partition_point(|item| item.at <= json.at).saturating_sub(1);
                    items.get(index).map(|item| (index.to_string(), item))
                }
                Value::Object(members) => {
                    let index = members.partition_point(|(_, member)| member.at <= json.at).saturating_sub(1);
                    members.get(index).map(|(key, member)| (escape(key), member))
                }
                _ => None,
            };
            let Some((step, child)) = child else { break };
            pointer.extend(["/", &step]);
            here = child;
        }
        let place = self.text.as_ref().map_or_else(|| SourceLocation::file(&self.file), |text| text.place(json.at));
        SourceLocation { path: Some(pointer), ..place }
    }
}

/// A key as one step of a JSON pointer.
fn escape(key: &str) -> String {
    key.replace('~', "~0").replace('/', "~1")
}
