//! Lists of millions of numbers. As values of the tree they would take ten times the memory of their text.

use rayon::prelude::*;

use super::{Field, Value};
use crate::scene::Code;

/// The keys whose lists are left as text.
const BULK: &[&str] = &[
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
];
/// Bytes that one thread reads at a time. A shorter list goes into the tree.
const CHUNK: usize = 1 << 16;

/// The inside of the list that `rest` begins within, if it is one to leave as text.
pub(super) fn bulk<'a>(key: &str, rest: &'a str) -> Option<&'a str> {
    let inside = &rest[..BULK.contains(&key).then(|| rest.find(']'))??];
    let is_plain = |byte: &u8| matches!(byte, b'+'..=b'.' | b'0'..=b'9' | b'e' | b'E' | b' ' | b'\t' | b'\n' | b'\r');
    // Without an early way out of a block, many bytes are tried at once.
    (inside.len() > CHUNK
        && inside.as_bytes().chunks(256).all(|block| block.iter().fold(true, |all, byte| all & is_plain(byte))))
    .then_some(inside)
}

/// Most numbers in a mesh are a few digits and a point, which need no general parser to be exact.
fn parse(text: &[u8]) -> Option<f64> {
    const POWERS: [f64; 16] = [1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];
    let text = text.trim_ascii();
    let general = || std::str::from_utf8(text).ok()?.parse().ok();
    let (sign, digits) = text.strip_prefix(b"-").map_or((1.0, text), |digits| (-1.0, digits));
    if !(1..=15).contains(&digits.len()) || !digits[0].is_ascii_digit() {
        return general();
    }
    let (mut whole, mut decimals) = (0_u64, None);
    for (index, byte) in digits.iter().enumerate() {
        match byte {
            b'0'..=b'9' => whole = whole * 10 + u64::from(byte - b'0'),
            b'.' if decimals.is_none() => decimals = Some(digits.len() - index - 1),
            _ => return general(),
        }
    }
    Some(sign * whole as f64 / POWERS[decimals.unwrap_or(0)])
}

fn chunks(mut text: &[u8]) -> Vec<&[u8]> {
    let mut chunks = Vec::new();
    while let Some(comma) = text.get(CHUNK..).and_then(|rest| rest.iter().position(|&byte| byte == b',')) {
        chunks.push(&text[..CHUNK + comma]);
        text = &text[CHUNK + comma + 1..];
    }
    chunks.push(text);
    chunks
}

impl Field<'_> {
    /// A list of numbers, or an object that lists them. What is not a usable number is 0, with a warning.
    pub(crate) fn numbers<T: Send + Copy>(self, convert: impl Fn(f64) -> T + Sync) -> Vec<T> {
        let broken = std::sync::atomic::AtomicBool::new(false);
        let mend = |number: Option<f64>| {
            convert(number.filter(|&number| (number as f32).is_finite()).unwrap_or_else(|| {
                broken.store(true, std::sync::atomic::Ordering::Relaxed);
                0.0
            }))
        };
        let plain = |field: Field| match field.value()? {
            Value::Integer(number) => Some(*number as f64),
            Value::Float(number) => Some(*number),
            _ => None,
        };
        let numbers = match self.value() {
            Some(Value::Numbers(text)) => {
                let read = |chunk: &[u8]| chunk.split(|&byte| byte == b',').map(|number| mend(parse(number))).collect();
                chunks(text).into_par_iter().map(read).collect::<Vec<Vec<T>>>().concat()
            }
            Some(Value::Object(_)) => self.members().map(|(_, member)| mend(plain(member))).collect(),
            _ => self.items().map(|item| mend(plain(item))).collect(),
        };
        if broken.into_inner() {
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
