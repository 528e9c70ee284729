//! An OXF or OXB as a BSON tree that loses nothing: key order, unknown fields, and every digit of each number.

use base64::{Engine, prelude::BASE64_STANDARD};
use bson::{Binary, Bson, Document, RawDocument, spec::BinarySubtype};

use crate::{
    formats::{
        json::{self, Field, Value},
        losses::Losses,
    },
    scene::{Code, Diagnostic, SourceLocation},
    source::Source,
};

/// How a document is stored: as JSON in an OXF, or as BSON in an OXB.
#[derive(Clone, Copy)]
pub(crate) enum Encoding {
    Json,
    Bson,
}

impl Encoding {
    pub(crate) fn of(bytes: &[u8]) -> Self {
        if json::is_bson(bytes) { Self::Bson } else { Self::Json }
    }
}

pub(crate) fn binary(bytes: &[u8]) -> Bson {
    Binary { subtype: BinarySubtype::Generic, bytes: bytes.to_vec() }.into()
}

pub(crate) fn read(source: &Source, encoding: Encoding, losses: &mut Losses) -> Result<Document, Diagnostic> {
    match encoding {
        Encoding::Bson => read_bson(source),
        Encoding::Json => {
            let document = json::Document::from_text(source)?;
            losses.add_if(document.has_comments, "comments");
            Ok(object_to_bson(document.root(), losses))
        }
    }
}

fn read_bson(source: &Source) -> Result<Document, Diagnostic> {
    // Other bytes may follow the document.
    let length = source.bytes.first_chunk().map_or(0, |&length| u32::from_le_bytes(length) as usize);
    let raw = RawDocument::from_bytes(source.bytes.get(..length).unwrap_or_default());
    raw.and_then(Document::try_from).map_err(|error| {
        SourceLocation::file(&source.name).error(Code::Syntax, format!("the BSON is damaged: {error}"))
    })
}

fn object_to_bson(object: Field, losses: &mut Losses) -> Document {
    let mut document = Document::new();
    for (key, member) in object.members() {
        let replaced = document.insert(key, to_bson(member, losses));
        losses.add_if(replaced.is_some(), "all but the last of fields that are given twice");
    }
    document
}

fn to_bson(field: Field, losses: &mut Losses) -> Bson {
    match field.value() {
        None | Some(Value::Null) => Bson::Null,
        Some(Value::Bool(value)) => value.into(),
        Some(Value::Integer(_) | Value::Float(_)) => number_to_bson(field.number_text().unwrap_or_default(), losses),
        Some(Value::String(text)) => text.into(),
        Some(Value::Binary(content)) => binary(&content.bytes()),
        Some(Value::Array(_)) => field.items().map(|item| to_bson(item, losses)).collect(),
        Some(Value::Numbers(list)) => {
            String::from_utf8_lossy(list).split(',').map(|text| number_to_bson(text.trim(), losses)).collect()
        }
        Some(Value::Object(_)) => object_to_bson(field, losses).into(),
    }
}

/// The smallest BSON type that gives the same number back.
fn number_to_bson(text: &str, losses: &mut Losses) -> Bson {
    if text != "-0"
        && let Ok(integer) = text.parse::<i64>()
    {
        return i32::try_from(integer).map_or(Bson::Int64(integer), Bson::Int32);
    }

    let double = text.parse().unwrap_or(f64::NAN);
    let mantissa = text.split(['e', 'E']).next().unwrap_or_default();
    let significant_digits = mantissa.replace(['-', '.'], "").trim_matches('0').len();
    // Programs print a double with up to 17 digits.
    let is_printed_double = text.contains(['.', 'e', 'E']) && significant_digits <= 17 && double.is_normal();
    if significant_digits == 0 || is_printed_double {
        return Bson::Double(double);
    }

    match text.parse() {
        Ok(decimal) => Bson::Decimal128(decimal),
        Err(_) => {
            losses.add("digits of a number beyond the 34th");
            Bson::Double(double)
        }
    }
}

/// The document as JSON, indented by two spaces.
pub(crate) fn to_json(document: Document, losses: &mut Losses) -> Vec<u8> {
    let mut writer = JsonWriter { text: String::new(), losses };
    writer.write(&document.into(), 0);
    writer.text.push('\n');
    writer.text.into_bytes()
}

struct JsonWriter<'a> {
    text: String,
    losses: &'a mut Losses,
}

impl JsonWriter<'_> {
    fn write(&mut self, value: &Bson, depth: usize) {
        match value {
            Bson::Document(members) => {
                let entries = members.iter().map(|(key, member)| (Some(key), member));
                self.write_container(['{', '}'], entries.collect(), depth);
            }
            Bson::Array(items) => {
                self.write_container(['[', ']'], items.iter().map(|item| (None, item)).collect(), depth);
            }
            scalar => {
                let text = exact_json(scalar).unwrap_or_else(|| {
                    self.losses.add("BSON's own types: ids, dates and bytes become text, and the rest null");
                    approximate_json(scalar)
                });
                self.text.push_str(&text);
            }
        }
    }

    /// Writes an object, whose entries have keys, or an array.
    fn write_container(&mut self, [open, close]: [char; 2], entries: Vec<(Option<&String>, &Bson)>, depth: usize) {
        self.text.push(open);
        for (index, (key, value)) in entries.iter().enumerate() {
            if index > 0 {
                self.text.push(',');
            }
            self.new_line(depth + 1);
            if let Some(key) = key {
                self.text.push_str(&json_string(key));
                self.text.push_str(": ");
            }
            self.write(value, depth + 1);
        }

        if !entries.is_empty() {
            self.new_line(depth);
        }
        self.text.push(close);
    }

    fn new_line(&mut self, depth: usize) {
        // Without a limit, the size of a deep document would grow with the square of its depth.
        const MAX_INDENT: usize = 40;
        self.text.push('\n');
        self.text.push_str(&"  ".repeat(depth.min(MAX_INDENT)));
    }
}

/// A scalar as JSON, if JSON has the same value.
fn exact_json(scalar: &Bson) -> Option<String> {
    match scalar {
        Bson::Null => Some("null".into()),
        Bson::Boolean(value) => Some(value.to_string()),
        Bson::Int32(number) => Some(number.to_string()),
        Bson::Int64(number) => Some(number.to_string()),
        Bson::Double(number) if number.is_finite() => Some(serde_json::Value::from(*number).to_string()),
        // Not NaN or Infinity.
        Bson::Decimal128(number) => Some(number.to_string()).filter(|text| !text.contains(['N', 'I'])),
        Bson::String(text) | Bson::Symbol(text) => Some(json_string(text)),
        _ => None,
    }
}

fn approximate_json(scalar: &Bson) -> String {
    match scalar {
        Bson::ObjectId(id) => json_string(&id.to_hex()),
        Bson::DateTime(date) => json_string(&date.try_to_rfc3339_string().unwrap_or_default()),
        Bson::Binary(binary) => {
            json_string(&format!("data:application/octet-stream;base64,{}", BASE64_STANDARD.encode(&binary.bytes)))
        }
        _ => "null".into(),
    }
}

fn json_string(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}
