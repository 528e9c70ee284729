//! Builds the tree from BSON.

use bson::{RawBsonRef, RawDocument};

use super::{
    escape, outline,
    tree::{Builder, Container, Packed, Tree},
};
use crate::{
    formats::{interner::NO_NAME, report::Report},
    scene::{Code, Diagnostic, SourceLocation},
    source::{SourceError, content::Content, limits::DOCUMENT_DEPTH},
};

/// Whether bytes start as BSON does: a length, a type, and a plain key. The file may be shorter than that length.
pub(in crate::formats) fn is_bson(bytes: &[u8]) -> bool {
    let [_, _, _, 0..=0x7f, 0x01..=0x13, rest @ ..] = bytes else { return false };
    let key_length = rest.iter().take(64).take_while(|byte| byte.is_ascii_graphic()).count();
    key_length >= 2 && rest.get(key_length) == Some(&0)
}

pub(super) fn parse(name: &str, content: &Content, report: &Report) -> Result<Tree, Diagnostic> {
    let too_large = || SourceLocation::file(name).error(Code::Limit, SourceError::TooLarge);
    let outline = outline::without_binaries(content).ok_or_else(too_large)?;
    let bytes = &outline[..];
    let declared_length = bytes.first_chunk().map_or(usize::MAX, |&length| u32::from_le_bytes(length) as usize);
    let Some(document) = bytes.get(..declared_length) else {
        let message = format!("the file is cut off: it has {} of its {declared_length} bytes", bytes.len());
        return Err(SourceLocation::byte(name, bytes.len()).error(Code::CutOff, message));
    };
    if declared_length < bytes.len() {
        let message = format!("{} bytes follow the document and are ignored", bytes.len() - declared_length);
        report.extend([SourceLocation::byte(name, declared_length).warning(Code::TrailingData, message)]);
    }

    let builder = Builder::new(outline.slice_ref(document));
    let mut parser = Parser { name, content, document, report, builder, path: Vec::new(), count: 0 };
    let root = parser.container(parser.builder.open_object(), document)?;
    Ok(parser.builder.finish(0, root))
}

struct Parser<'a> {
    name: &'a str,
    content: &'a Content,
    /// The content's bytes, except those of large binary values.
    document: &'a [u8],
    report: &'a Report,
    builder: Builder,
    /// The keys from the root to the value that is being parsed.
    path: Vec<&'a str>,
    /// How many values have been parsed, which gives each its position.
    count: usize,
}

impl<'a> Parser<'a> {
    /// Where a slice of the document starts.
    fn offset_of(&self, bytes: &[u8]) -> usize {
        bytes.as_ptr().addr() - self.document.as_ptr().addr()
    }

    fn location(&self, bytes: &[u8]) -> SourceLocation {
        let offset = self.offset_of(bytes);
        let path = self.path.iter().map(|key| format!("/{}", escape(key))).collect();
        SourceLocation { path: Some(path), ..SourceLocation::byte(self.name, offset) }
    }

    fn syntax_error(&self, bytes: &[u8], error: &bson::error::Error) -> Diagnostic {
        self.location(bytes).error(Code::Syntax, format!("the BSON is damaged: {error}"))
    }

    /// Parses a document or an array, which BSON stores alike.
    fn container(&mut self, container: Container, bytes: &'a [u8]) -> Result<Packed, Diagnostic> {
        if self.path.len() >= DOCUMENT_DEPTH {
            let location = SourceLocation { path: None, ..self.location(bytes) };
            return Err(location.error(Code::Limit, format!("documents are nested more than {DOCUMENT_DEPTH} deep")));
        }

        for member in RawDocument::from_bytes(bytes).map_err(|error| self.syntax_error(bytes, &error))? {
            let (key, raw) = member.map_err(|error| self.syntax_error(bytes, &error))?;
            self.path.push(key.as_str());
            self.count += 1;
            let position = self.count;
            let key_id = if container.is_list() { NO_NAME } else { self.builder.keys.intern(key.as_str().as_bytes()) };
            let value = match raw {
                RawBsonRef::Document(document) => self.container(self.builder.open_object(), document.as_bytes())?,
                RawBsonRef::Array(array) => self.container(self.builder.open_list(key_id), array.as_bytes())?,
                other => self.scalar(other, key.as_str()),
            };

            let added = self.builder.add(container, position, key_id, value);
            added.map_err(|limit| SourceLocation::file(self.name).error(Code::Limit, limit))?;
            self.path.pop();
        }
        Ok(self.builder.close(container))
    }

    fn scalar(&mut self, raw: RawBsonRef<'a>, key: &str) -> Packed {
        match raw {
            RawBsonRef::Null | RawBsonRef::Undefined => Packed::NULL,
            RawBsonRef::Boolean(value) => Packed::bool(value),
            RawBsonRef::Int32(number) => Packed::integer(number.into()),
            RawBsonRef::Int64(number) => Packed::integer(number),
            RawBsonRef::Double(number) => Packed::float(number),
            RawBsonRef::Decimal128(number) => Packed::float(number.to_string().parse().unwrap_or(f64::NAN)),
            RawBsonRef::String(text) | RawBsonRef::Symbol(text) => self.builder.string(text),
            RawBsonRef::ObjectId(id) => self.builder.string(&id.to_hex()),
            RawBsonRef::DateTime(date) => self.builder.string(&date.try_to_rfc3339_string().unwrap_or_default()),
            RawBsonRef::Binary(binary) => {
                let start = self.offset_of(binary.bytes);
                self.builder.binary(self.content.part(start..start + binary.bytes.len()))
            }
            other => {
                let message =
                    format!("the BSON type {:?} has no meaning in a scene and is read as null", other.element_type());
                self.report
                    .add(Code::Unsupported, || self.location(key.as_bytes()).warning(Code::Unsupported, message));
                Packed::NULL
            }
        }
    }
}
