//! Builds the tree from BSON.

use bson::{RawBsonRef, RawDocument};

use super::{Json, Value, escape};
use crate::{
    formats::report::Report,
    scene::{Code, Diagnostic, SourceLocation},
    source::{Source, limits::DOCUMENT_DEPTH},
};

/// Whether bytes start as BSON does: a length, a type, and a plain key. The file may be shorter than that length.
pub(in crate::formats) fn is_bson(bytes: &[u8]) -> bool {
    let [_, _, _, 0..=0x7f, 0x01..=0x13, rest @ ..] = bytes else { return false };
    let key_length = rest.iter().take(64).take_while(|byte| byte.is_ascii_graphic()).count();
    key_length >= 2 && rest.get(key_length) == Some(&0)
}

pub(super) fn parse(source: &Source, report: &Report) -> Result<Json, Diagnostic> {
    let bytes = &source.bytes[..];
    let declared_length = bytes.first_chunk().map_or(usize::MAX, |&length| u32::from_le_bytes(length) as usize);
    let Some(document) = bytes.get(..declared_length) else {
        let message = format!("the file is cut off: it has {} of its {declared_length} bytes", bytes.len());
        return Err(SourceLocation::byte(&source.name, bytes.len()).error(Code::CutOff, message));
    };
    if declared_length < bytes.len() {
        let message = format!("{} bytes follow the document and are ignored", bytes.len() - declared_length);
        report.extend([SourceLocation::byte(&source.name, declared_length).warning(Code::TrailingData, message)]);
    }

    let mut parser = Parser { source, report, path: Vec::new(), count: 0 };
    let value = Value::Object(parser.members(document)?);
    Ok(Json::new(0, value))
}

struct Parser<'a> {
    source: &'a Source,
    report: &'a Report,
    /// The keys from the root to the value that is being parsed.
    path: Vec<&'a str>,
    /// How many values have been parsed, which gives each its position.
    count: usize,
}

impl<'a> Parser<'a> {
    /// The location of a slice of the source.
    fn location(&self, bytes: &[u8]) -> SourceLocation {
        let offset = bytes.as_ptr().addr() - self.source.bytes.as_ptr().addr();
        let path = self.path.iter().map(|key| format!("/{}", escape(key))).collect();
        SourceLocation { path: Some(path), ..SourceLocation::byte(&self.source.name, offset) }
    }

    fn syntax_error(&self, bytes: &[u8], error: &bson::error::Error) -> Diagnostic {
        self.location(bytes).error(Code::Syntax, format!("the BSON is damaged: {error}"))
    }

    fn members(&mut self, bytes: &'a [u8]) -> Result<Vec<(Box<str>, Json)>, Diagnostic> {
        if self.path.len() >= DOCUMENT_DEPTH {
            let location = SourceLocation { path: None, ..self.location(bytes) };
            return Err(location.error(Code::Limit, format!("documents are nested more than {DOCUMENT_DEPTH} deep")));
        }

        let mut members = Vec::new();
        for member in RawDocument::from_bytes(bytes).map_err(|error| self.syntax_error(bytes, &error))? {
            let (key, raw) = member.map_err(|error| self.syntax_error(bytes, &error))?;
            self.path.push(key.as_str());
            self.count += 1;
            let position = self.count;
            let value = match raw {
                RawBsonRef::Document(document) => Value::Object(self.members(document.as_bytes())?),
                RawBsonRef::Array(array) => {
                    Value::Array(self.members(array.as_bytes())?.into_iter().map(|(_, item)| item).collect())
                }
                other => self.scalar(other, key.as_str()),
            };
            self.path.pop();
            members.push((key.as_str().into(), Json::new(position, value)));
        }
        Ok(members)
    }

    fn scalar(&self, raw: RawBsonRef<'a>, key: &str) -> Value {
        match raw {
            RawBsonRef::Null | RawBsonRef::Undefined => Value::Null,
            RawBsonRef::Boolean(value) => Value::Bool(value),
            RawBsonRef::Int32(number) => Value::Integer(number.into()),
            RawBsonRef::Int64(number) => Value::Integer(number),
            RawBsonRef::Double(number) => Value::Float(number),
            RawBsonRef::Decimal128(number) => Value::Float(number.to_string().parse().unwrap_or(f64::NAN)),
            RawBsonRef::String(text) | RawBsonRef::Symbol(text) => Value::String(text.into()),
            RawBsonRef::ObjectId(id) => Value::String(id.to_hex().into()),
            RawBsonRef::DateTime(date) => Value::String(date.try_to_rfc3339_string().unwrap_or_default().into()),
            RawBsonRef::Binary(binary) => Value::Binary(self.source.bytes.slice_ref(binary.bytes)),
            other => {
                let message =
                    format!("the BSON type {:?} has no meaning in a scene and is read as null", other.element_type());
                self.report
                    .add(Code::Unsupported, || self.location(key.as_bytes()).warning(Code::Unsupported, message));
                Value::Null
            }
        }
    }
}
