//! Builds the tree from BSON.

use bson::{RawBsonRef, RawDocument};

use super::{Json, Value, escape};
use crate::{
    formats::report::Report,
    scene::{Code, Diagnostic, SourceLocation},
    source::{Source, limits::DOCUMENT_DEPTH},
};

pub(super) fn parse(source: &Source, report: &Report) -> Result<Json, Diagnostic> {
    let bytes = &source.bytes[..];
    let declared = bytes.first_chunk().map_or(usize::MAX, |&length| u32::from_le_bytes(length) as usize);
    let Some(whole) = bytes.get(..declared) else {
        let message = format!("the file is cut off: it has {} of its {declared} bytes", bytes.len());
        return Err(SourceLocation::byte(&source.name, bytes.len()).error(Code::CutOff, message));
    };
    if declared < bytes.len() {
        let message = format!("{} bytes follow the document and are ignored", bytes.len() - declared);
        report.extend([SourceLocation::byte(&source.name, declared).warning(Code::TrailingData, message)]);
    }
    let mut parser = Parser { source, report, path: Vec::new(), count: 0 };
    let value = Value::Object(parser.members(whole)?);
    Ok(Json { at: 0, value })
}

struct Parser<'a> {
    source: &'a Source,
    report: &'a Report,
    path: Vec<&'a str>,
    count: usize,
}

impl<'a> Parser<'a> {
    fn place(&self, bytes: &[u8]) -> SourceLocation {
        let offset = bytes.as_ptr().addr() - self.source.bytes.as_ptr().addr();
        let path = self.path.iter().map(|key| format!("/{}", escape(key))).collect();
        SourceLocation { path: Some(path), ..SourceLocation::byte(&self.source.name, offset) }
    }

    fn broken(&self, bytes: &[u8], error: &bson::error::Error) -> Diagnostic {
        self.place(bytes).error(Code::Syntax, format!("the BSON is damaged: {error}"))
    }

    fn members(&mut self, bytes: &'a [u8]) -> Result<Vec<(Box<str>, Json)>, Diagnostic> {
        if self.path.len() >= DOCUMENT_DEPTH {
            let place = SourceLocation { path: None, ..self.place(bytes) };
            return Err(place.error(Code::Limit, format!("documents are nested more than {DOCUMENT_DEPTH} deep")));
        }
        let mut members = Vec::new();
        for member in RawDocument::from_bytes(bytes).map_err(|error| self.broken(bytes, &error))? {
            let (key, raw) = member.map_err(|error| self.broken(bytes, &error))?;
            self.path.push(key.as_str());
            self.count += 1;
            let at = self.count;
            let value = match raw {
                RawBsonRef::Document(document) => Value::Object(self.members(document.as_bytes())?),
                RawBsonRef::Array(array) => {
                    Value::Array(self.members(array.as_bytes())?.into_iter().map(|m| m.1).collect())
                }
                other => self.scalar(other, key.as_str()),
            };
            self.path.pop();
            members.push((key.as_str().into(), Json { at, value }));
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
                self.report.add(Code::Unsupported, || self.place(key.as_bytes()).warning(Code::Unsupported, message));
                Value::Null
            }
        }
    }
}
