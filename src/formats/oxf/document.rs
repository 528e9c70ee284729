//! An OXF or OXB as a tree that loses nothing: order, unknown fields, and each number as exact as it was written.

use base64::{Engine, prelude::BASE64_STANDARD};
use bson::{Binary, Bson, Document, RawDocument, spec::BinarySubtype};

use crate::{
    formats::{
        json::{self, Field, Value},
        losses::Losses,
    },
    scene::{Code, Diagnostic, Format, SourceLocation},
    source::Source,
};

pub(crate) fn binary(bytes: &[u8]) -> Bson {
    Binary { subtype: BinarySubtype::Generic, bytes: bytes.to_vec() }.into()
}

/// The source has been read as a scene of this format.
pub(crate) fn read(source: &Source, format: Format, losses: &mut Losses) -> Result<Document, Diagnostic> {
    if format == Format::Oxb {
        let length = source.bytes.first_chunk().map_or(0, |&length| u32::from_le_bytes(length) as usize);
        let document =
            RawDocument::from_bytes(source.bytes.get(..length).unwrap_or_default()).and_then(Document::try_from);
        return document.map_err(|error| {
            SourceLocation::file(&source.name).error(Code::Syntax, format!("the BSON is damaged: {error}"))
        });
    }
    let text = json::Document::from_text(source)?;
    if text.report.finish("").iter().any(|found| found.message.starts_with("comments")) {
        losses.add("comments");
    }
    Ok(members(text.root(), losses))
}

fn members(field: Field, losses: &mut Losses) -> Document {
    let document: Document = field.members().map(|(key, member)| (key.to_owned(), value(member, losses))).collect();
    if document.len() < field.members().count() {
        losses.add("all but the last of fields that are given twice");
    }
    document
}

fn value(field: Field, losses: &mut Losses) -> Bson {
    match field.value() {
        None | Some(Value::Null) => Bson::Null,
        Some(&Value::Bool(flag)) => flag.into(),
        Some(Value::Integer(_) | Value::Float(_)) => number(field.spelling().unwrap_or_default(), losses),
        Some(Value::String(text)) => (**text).into(),
        Some(Value::Binary(bytes)) => binary(bytes),
        Some(Value::Array(_)) => field.items().map(|item| value(item, losses)).collect(),
        Some(Value::Numbers(text)) => {
            String::from_utf8_lossy(text).split(',').map(|text| number(text.trim(), losses)).collect()
        }
        Some(Value::Object(_)) => members(field, losses).into(),
    }
}

/// The smallest type that gives the same number back.
fn number(text: &str, losses: &mut Losses) -> Bson {
    if let Some(whole) = text.parse::<i64>().ok().filter(|_| text != "-0") {
        return i32::try_from(whole).map_or(Bson::Int64(whole), Bson::Int32);
    }
    let (double, mantissa) = (text.parse().unwrap_or(f64::NAN), text.split(['e', 'E']).next().unwrap_or_default());
    let digits = mantissa.replace(['-', '.'], "").trim_matches('0').len();
    // Programs write a double with up to 17 digits.
    let fits =
        if text.contains(['.', 'e', 'E']) { digits <= 17 && (double.is_normal() || digits == 0) } else { digits == 0 };
    match text.parse() {
        _ if fits => Bson::Double(double),
        Ok(decimal) => Bson::Decimal128(decimal),
        Err(_) => {
            losses.add("digits of a number beyond the 34th");
            Bson::Double(double)
        }
    }
}

/// As JSON, indented by two spaces.
pub(crate) fn text(document: Document, losses: &mut Losses) -> Vec<u8> {
    let mut text = String::new();
    write(&document.into(), 0, &mut text, losses);
    (text + "\n").into_bytes()
}

fn write(value: &Bson, depth: usize, out: &mut String, losses: &mut Losses) {
    let string = |text: &str| serde_json::Value::from(text).to_string();
    let (entries, brackets): (Vec<(Option<&String>, &Bson)>, _) = match value {
        Bson::Document(members) => (members.iter().map(|(key, member)| (Some(key), member)).collect(), ['{', '}']),
        Bson::Array(items) => (items.iter().map(|item| (None, item)).collect(), ['[', ']']),
        scalar => {
            let (text, is_exact) = match scalar {
                Bson::Null => ("null".into(), true),
                Bson::Boolean(flag) => (flag.to_string(), true),
                Bson::Int32(number) => (number.to_string(), true),
                Bson::Int64(number) => (number.to_string(), true),
                Bson::Double(number) => (serde_json::Value::from(*number).to_string(), number.is_finite()),
                Bson::Decimal128(number) if !number.to_string().contains('N') && !number.to_string().contains('I') => {
                    (number.to_string(), true)
                }
                Bson::String(text) | Bson::Symbol(text) => (string(text), true),
                Bson::ObjectId(id) => (string(&id.to_hex()), false),
                Bson::DateTime(date) => (string(&date.try_to_rfc3339_string().unwrap_or_default()), false),
                Bson::Binary(binary) => (
                    string(&format!("data:application/octet-stream;base64,{}", BASE64_STANDARD.encode(&binary.bytes))),
                    false,
                ),
                _ => ("null".into(), false),
            };
            if !is_exact {
                losses.add("BSON's own types: ids, dates and bytes become text, and the rest null");
            }
            return out.push_str(&text);
        }
    };
    let line = |depth: usize| format!("\n{}", "  ".repeat(depth.min(40)));
    out.push(brackets[0]);
    for (index, (key, entry)) in entries.iter().enumerate() {
        out.extend([
            if index == 0 { "" } else { "," },
            &line(depth + 1),
            &key.map(|key| string(key) + ": ").unwrap_or_default(),
        ]);
        write(entry, depth + 1, out, losses);
    }
    out.extend((!entries.is_empty()).then(|| line(depth)));
    out.push(brackets[1]);
}
