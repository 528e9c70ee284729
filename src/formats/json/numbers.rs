//! Long lists of numbers, which stay text until they are read. As tree values they would take ten times the memory.

use std::sync::atomic::{AtomicBool, Ordering};

use rayon::prelude::*;

use super::{Field, Value};
use crate::scene::Code;

/// The keys whose lists may be left as text.
const BULK_KEYS: &[&str] = &[
    "positions",
    "normals",
    "tangents",
    "uvs",
    "uvs2",
    "colors",
    "indices",
    "vertices",
    "matricesIndices",
    "matricesWeights",
    "matrixData",
];
/// The bytes that one thread parses at a time. A shorter list goes into the tree.
const CHUNK: usize = 1 << 16;

/// The text up to the closing bracket, if the list that `rest` starts inside is one to leave as text.
pub(super) fn bulk_list<'a>(key: &str, rest: &'a str) -> Option<&'a str> {
    if !BULK_KEYS.contains(&key) {
        return None;
    }
    let inside = &rest[..rest.find(']')?];

    let is_numeric = |byte: &u8| matches!(byte, b'+'..=b'.' | b'0'..=b'9' | b'e' | b'E' | b' ' | b'\t' | b'\n' | b'\r');
    // `fold` has no early exit, which lets the compiler vectorise it.
    let is_numeric_block = |block: &[u8]| block.iter().fold(true, |all, byte| all & is_numeric(byte));
    (inside.len() > CHUNK && inside.as_bytes().chunks(256).all(is_numeric_block)).then_some(inside)
}

/// Parses a number. Most in a mesh have at most 15 digits and no exponent, and one division gives those exactly.
fn parse(text: &[u8]) -> Option<f64> {
    const POWERS: [f64; 16] = [1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];
    let text = text.trim_ascii();
    let parse_slowly = || std::str::from_utf8(text).ok()?.parse().ok();
    let (sign, digits) = text.strip_prefix(b"-").map_or((1.0, text), |digits| (-1.0, digits));
    if !(1..=15).contains(&digits.len()) || !digits[0].is_ascii_digit() {
        return parse_slowly();
    }

    let mut mantissa = 0_u64;
    let mut decimals = None;
    for (index, byte) in digits.iter().enumerate() {
        match byte {
            b'0'..=b'9' => mantissa = mantissa * 10 + u64::from(byte - b'0'),
            b'.' if decimals.is_none() => decimals = Some(digits.len() - index - 1),
            _ => return parse_slowly(),
        }
    }
    Some(sign * mantissa as f64 / POWERS[decimals.unwrap_or(0)])
}

/// Splits a list at commas into pieces of about [`CHUNK`] bytes.
fn split_into_chunks(mut text: &[u8]) -> Vec<&[u8]> {
    let mut chunks = Vec::new();
    while let Some(comma) = text.get(CHUNK..).and_then(|rest| rest.iter().position(|&byte| byte == b',')) {
        chunks.push(&text[..CHUNK + comma]);
        text = &text[CHUNK + comma + 1..];
    }
    chunks.push(text);
    chunks
}

impl Field<'_> {
    /// A list of numbers, or an object whose values are the list. An entry that is no finite number is 0, with a warning.
    pub(crate) fn numbers<T: Send + Copy>(self, convert: impl Fn(f64) -> T + Sync) -> Vec<T> {
        let has_bad_entry = AtomicBool::new(false);
        let has_quoted_entry = AtomicBool::new(false);
        let convert_or_zero = |number: Option<f64>| match number {
            Some(number) if (number as f32).is_finite() => convert(number),
            _ => {
                has_bad_entry.store(true, Ordering::Relaxed);
                convert(0.0)
            }
        };
        let number_in = |field: Field| match field.value()? {
            Value::Integer(number) => Some(number as f64),
            Value::Float(number) => Some(number),
            Value::String(text) => {
                text.trim().parse().ok().inspect(|_| has_quoted_entry.store(true, Ordering::Relaxed))
            }
            _ => None,
        };

        let numbers = match self.value() {
            Some(Value::Numbers(text)) => {
                let parse_chunk =
                    |chunk: &[u8]| chunk.split(|&byte| byte == b',').map(|text| convert_or_zero(parse(text))).collect();
                split_into_chunks(text).into_par_iter().map(parse_chunk).collect::<Vec<Vec<T>>>().concat()
            }
            Some(Value::Object(_)) => self.members().map(|(_, member)| convert_or_zero(number_in(member))).collect(),
            _ => self.items().map(|item| convert_or_zero(number_in(item))).collect(),
        };

        if has_quoted_entry.into_inner() {
            self.warn(Code::LenientValue, "the list has numbers in quotation marks");
        }
        if has_bad_entry.into_inner() {
            self.warn(Code::NotFinite, "the list has entries that are not usable numbers, which are read as 0");
        }
        numbers
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_short_way_agrees_with_the_general_one() {
        for text in ["0", "-0.5", "12.", "0.1234567890123", "4294967295", "1e-7", " 7.25\n", "1.2.3", "", "-", "--1"] {
            assert_eq!(super::parse(text.as_bytes()), text.trim().parse().ok(), "{text:?}");
        }
    }
}
