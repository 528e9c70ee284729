//! Reads words and numbers from the lines of a large text file, with no allocation.

use std::{fmt::Display, ops::Range};

use crate::{
    formats::report::Report,
    scene::{Code, SourceLocation, quoted},
    source::{Source, limits::DIAGNOSTICS_PER_CODE, text::Text},
};

/// The powers of ten that an `f64` holds exactly.
const POWERS_OF_TEN: [f64; 23] = [
    1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20,
    1e21, 1e22,
];
/// How many decimal digits always fit an `i64`.
const MAX_DIGITS: usize = 18;
/// A 1 in each byte, for testing eight bytes at once.
const ONES: u64 = u64::from_ne_bytes([1; 8]);

/// The number that eight bytes start with, and how many digits it has.
#[inline(always)]
fn leading_digits(eight: [u8; 8]) -> (i64, usize) {
    let digits = u64::from_le_bytes(eight) ^ (ONES * b'0' as u64);
    let above_nine = (digits | digits.wrapping_add(ONES * (0x80 - 10))) & (ONES * 0x80);
    let count = above_nine.trailing_zeros() / 8;

    // Shifting pads the number with leading zeros. Then neighbours are joined: digits, pairs, and fours.
    let digits = digits.unbounded_shl(64 - 8 * count);
    let pairs = digits.wrapping_mul((10 << 8) + 1) >> 8 & 0x00ff_00ff_00ff_00ff;
    let fours = pairs.wrapping_mul((100 << 16) + 1) >> 16 & 0x0000_ffff_0000_ffff;
    let number = fours.wrapping_mul((10_000 << 32) + 1) >> 32;
    (number as i64, count as usize)
}

/// Decodes a text file, however it was saved.
pub(in crate::formats) fn decode(source: &Source, report: &Report) -> Text {
    let (text, warning) = Text::new(source.name.clone(), &source.bytes, None);
    report.extend(warning);
    text
}

/// The warnings about a part of a text. Their lines are worked out later, and only if there are any.
#[derive(Default)]
pub(in crate::formats) struct Problems {
    listed: Vec<(usize, Code, String)>,
    /// The offset of the first number that has a decimal comma.
    decimal_comma: Option<usize>,
}

impl Problems {
    pub(in crate::formats) fn add(&mut self, offset: usize, code: Code, message: impl Display) {
        if self.listed.len() < DIAGNOSTICS_PER_CODE {
            self.listed.push((offset, code, message.to_string()));
        }
    }

    /// Moves the warnings to a report. `locate` is given a scanner's offsets.
    pub(in crate::formats) fn report(&mut self, report: &Report, locate: impl Fn(usize) -> SourceLocation) {
        for (offset, code, message) in self.listed.drain(..) {
            report.add(code, || locate(offset).warning(code, message));
        }
        if let Some(offset) = self.decimal_comma.take() {
            let message =
                "the numbers have a decimal comma, which is read as a decimal point; other programs may misread them";
            report.first("decimal comma", || locate(offset).warning(Code::LenientValue, message));
        }
    }
}

/// A cursor in a text. Only [`Scanner::next_line`] moves it beyond the end of a line.
pub(in crate::formats) struct Scanner<'a> {
    /// The text up to the end of the range that is being read.
    text: &'a [u8],
    /// From the start of the whole text.
    pub(in crate::formats) offset: usize,
    pub(in crate::formats) problems: Problems,
}

impl<'a> Scanner<'a> {
    pub(in crate::formats) fn new(text: &'a [u8], range: Range<usize>) -> Self {
        Self { text: &text[..range.end], offset: range.start, problems: Problems::default() }
    }

    pub(in crate::formats) fn whole(text: &'a [u8]) -> Self {
        Self::new(text, 0..text.len())
    }

    #[inline]
    pub(in crate::formats) fn is_done(&self) -> bool {
        self.offset >= self.text.len()
    }

    /// The byte at an offset. The text ends as if with a line break.
    #[inline(always)]
    fn byte(&self, offset: usize) -> u8 {
        if offset < self.text.len() { self.text[offset] } else { b'\n' }
    }

    /// Skips spaces, control characters, no-break spaces, and a line break that follows a backslash.
    #[inline(always)]
    fn skip_blanks(&mut self) {
        loop {
            match self.byte(self.offset) {
                b'\n' | b'\r' => return,
                0..=b' ' => self.offset += 1,
                0xc2 if self.byte(self.offset + 1) == 0xa0 => self.offset += 2,
                b'\\' if matches!(self.byte(self.offset + 1), b'\n' | b'\r') => self.next_line(),
                _ => return,
            }
        }
    }

    /// Moves to the next word, and tells whether there is one before the end of the line or a `#` comment.
    #[inline(always)]
    pub(in crate::formats) fn has_word(&mut self) -> bool {
        self.skip_blanks();
        !matches!(self.byte(self.offset), b'\n' | b'\r' | b'#')
    }

    /// Whether a word ends before this offset.
    #[inline(always)]
    fn is_word_end(&self, offset: usize) -> bool {
        match self.byte(offset) {
            0..=b' ' => true,
            b'\\' => matches!(self.byte(offset + 1), b'\n' | b'\r'),
            0xc2 => self.byte(offset + 1) == 0xa0,
            _ => false,
        }
    }

    /// Whether the cursor is just past a word, or at a comment.
    #[inline]
    pub(in crate::formats) fn is_after_word(&self) -> bool {
        self.is_word_end(self.offset) || self.byte(self.offset) == b'#'
    }

    /// The next word, which is empty at the end of the line.
    #[inline]
    pub(in crate::formats) fn word(&mut self) -> &'a [u8] {
        self.skip_blanks();
        let start = self.offset;
        while !self.is_word_end(self.offset) {
            self.offset += 1;
        }
        &self.text[start..self.offset]
    }

    /// Moves past this byte, if it is the next.
    #[inline(always)]
    pub(in crate::formats) fn take(&mut self, byte: u8) -> bool {
        let is_next = self.byte(self.offset) == byte;
        self.offset += usize::from(is_next);
        is_next
    }

    /// Moves to the end of the line, testing eight bytes at a time for one as low as a line break.
    #[inline]
    fn skip_to_line_end(&mut self) {
        loop {
            while let Some(&eight) = self.text[self.offset..].first_chunk() {
                let bytes = u64::from_le_bytes(eight);
                let low_bytes = bytes.wrapping_sub(ONES * 14) & !bytes & (ONES * 0x80);
                if low_bytes != 0 {
                    self.offset += low_bytes.trailing_zeros() as usize / 8;
                    break;
                }
                self.offset += 8;
            }
            if matches!(self.byte(self.offset), b'\n' | b'\r') {
                return;
            }
            self.offset += 1;
        }
    }

    #[inline]
    pub(in crate::formats) fn next_line(&mut self) {
        self.skip_to_line_end();
        self.take(b'\r');
        if !self.is_done() {
            self.take(b'\n');
        }
    }

    /// What is left of the line, trimmed.
    pub(in crate::formats) fn rest_of_line(&mut self) -> &'a str {
        let start = self.offset;
        self.skip_to_line_end();
        let rest = &self.text[start..self.offset];
        let valid = rest.utf8_chunks().next().map_or("", |chunk| chunk.valid());
        valid.trim_matches(|c: char| c.is_whitespace() || c.is_control())
    }

    /// Appends the digits at the cursor to a number, and returns how many there were.
    #[inline(always)]
    fn digits(&mut self, number: &mut i64) -> usize {
        const SHIFTS: [i64; 8] = [1, 10, 100, 1_000, 10_000, 100_000, 1_000_000, 10_000_000];
        let start = self.offset;
        if let Some(&eight) = self.text[start..].first_chunk()
            && let (value, count @ ..8) = leading_digits(eight)
        {
            *number = number.wrapping_mul(SHIFTS[count]).wrapping_add(value);
            self.offset = start + count;
            return count;
        }

        let mut end = start;
        let mut value = *number;
        while let digit @ 0..=9 = self.byte(end).wrapping_sub(b'0') {
            value = value.wrapping_mul(10).wrapping_add(digit.into());
            end = end.wrapping_add(1);
        }
        *number = value;
        self.offset = end;
        end - start
    }

    /// Moves past a sign, and tells whether it was a minus.
    #[inline(always)]
    fn sign(&mut self) -> bool {
        // Most numbers have none, and a branch that is foreseen costs less than moving the cursor by 0.
        self.byte(self.offset) < b'0' && !self.take(b'+') && self.take(b'-')
    }

    /// The integer at the cursor, which need not be a whole word.
    #[inline(always)]
    pub(in crate::formats) fn integer(&mut self) -> Option<i64> {
        let is_negative = self.sign();
        let mut value = 0;
        let count = self.digits(&mut value);
        (1..=MAX_DIGITS).contains(&count).then(|| if is_negative { -value } else { value })
    }

    /// The next word as a number, or `None` at the end of the line. One that is no finite number is NaN, with a
    /// warning.
    #[inline]
    pub(in crate::formats) fn number(&mut self) -> Option<f64> {
        if !self.has_word() {
            return None;
        }
        let start = self.offset;
        Some(match self.plain_number() {
            Some(number) => number,
            None => self.unusual_number(start),
        })
    }

    /// Reads a number of the kind that nearly all files have, which needs only one multiplication or division.
    #[inline(always)]
    fn plain_number(&mut self) -> Option<f64> {
        let is_negative = self.sign();
        let mut mantissa = 0;
        let whole_digits = self.digits(&mut mantissa);
        let decimals = if self.take(b'.') { self.digits(&mut mantissa) } else { 0 };

        let mut exponent = -(decimals as i64);
        if self.take(b'e') || self.take(b'E') {
            exponent += self.integer()?;
        }
        if !(1..=MAX_DIGITS).contains(&(whole_digits + decimals)) || !self.is_word_end(self.offset) || exponent > 19 {
            return None;
        }

        let power = *POWERS_OF_TEN.get(exponent.unsigned_abs() as usize)?;
        let magnitude = if exponent < 0 { mantissa as f64 / power } else { mantissa as f64 * power };
        Some(if is_negative { -magnitude } else { magnitude })
    }

    #[cold]
    fn unusual_number(&mut self, start: usize) -> f64 {
        self.offset = start;
        let word = String::from_utf8_lossy(self.word());

        // A comment may follow with no space, but `1.#INF` is how old Windows programs print infinity.
        let before_comment = word.split_once('#').map(|(number, _)| number).filter(|number| !number.ends_with('.'));
        if let Some(number) = before_comment {
            self.skip_to_line_end();
            return self.parse(number, start);
        }
        self.parse(&word, start)
    }

    fn parse(&mut self, word: &str, offset: usize) -> f64 {
        let digits = word.trim_end_matches(',');
        let has_comma = digits.contains(',');
        let parsed = if has_comma { digits.replace(',', ".").parse::<f64>() } else { digits.parse() };

        let Some(number) = parsed.ok().filter(|&number| (number as f32).is_finite()) else {
            self.problems.add(offset, Code::NotFinite, format_args!("{} is not a finite number", quoted(word)));
            return f64::NAN;
        };
        if has_comma {
            self.problems.decimal_comma.get_or_insert(offset);
        }
        number
    }

    /// Fills a list with the numbers that follow on the line, and returns how many it has set.
    #[inline]
    pub(in crate::formats) fn numbers(&mut self, numbers: &mut [f64]) -> usize {
        let mut count = 0;
        while count < numbers.len()
            && let Some(number) = self.number()
        {
            numbers[count] = number;
            count += 1;
        }
        count
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn numbers(line: &str) -> Vec<f64> {
        let mut scanner = Scanner::whole(line.as_bytes());
        std::iter::from_fn(|| scanner.number()).collect()
    }

    #[test]
    fn numbers_are_read_in_every_spelling() {
        let line = "1 +2. -.5\t1E2\u{a0}2.5e-1 \\\r\n 1,5 3.0, 0.1234567890123456789012 1e-30 7#8 9\n10";
        assert_eq!(numbers(line), [1.0, 2.0, -0.5, 100.0, 0.25, 1.5, 3.0, 0.123_456_789_012_345_68, 1e-30, 7.0]);
        assert!(numbers("nan inf -1.#IND00 1e39 1,2,3 1e - .").iter().all(|number| number.is_nan()));
    }

    #[test]
    fn digits_are_counted_up_to_any_other_byte() {
        for (count, number) in [0, 9, 90, 908, 9081, 90_817, 908_172, 9_081_726].into_iter().enumerate() {
            for other in (0..=255_u8).filter(|byte| !byte.is_ascii_digit()) {
                let mut eight = *b"90817263";
                eight[count] = other;
                assert_eq!(leading_digits(eight), (number, count));
            }
        }
    }

    proptest! {
        #![proptest_config(crate::testing::meshes::seeded(256))]

        #[test]
        fn a_printed_float_is_read_back(number in prop::num::f32::NORMAL) {
            for read in numbers(&format!("{number} {number:e}")) {
                prop_assert_eq!(read as f32, number);
            }
        }
    }
}
