//! Reads values as the type that a format expects. A value of the wrong type is reported and counts as absent.

use std::{borrow::Cow, fmt::Display, ops::RangeInclusive};

use super::{
    Document,
    tree::{Json, Kind, Mark, Value},
};
use crate::scene::{Code, Diagnostic, Severity, SourceLocation, did_you_mean, quoted};

/// A value in a document, or the absence of one. An absent field is located at the object that lacks it.
#[derive(Clone, Copy)]
pub(crate) struct Field<'a> {
    document: &'a Document,
    json: &'a Json,
    present: bool,
}

/// Stands for a field that is present, in a sixth of its size.
#[derive(Clone, Copy)]
pub(crate) struct FieldId(u32);

impl Document {
    pub(crate) fn field(&self, id: FieldId) -> Field<'_> {
        Field::new(self, &self.tree.values[id.0 as usize])
    }
}

impl<'a> Field<'a> {
    #[inline(always)]
    pub(super) fn new(document: &'a Document, json: &'a Json) -> Self {
        Self { document, json, present: json.kind() != Kind::Null }
    }

    pub(crate) fn id(self) -> FieldId {
        FieldId(self.document.tree.values.element_offset(self.json).unwrap_or_default() as u32)
    }

    /// The value, unless it is absent or null.
    #[inline(always)]
    pub(crate) fn value(self) -> Option<Value<'a>> {
        if self.present { Some(self.document.tree.value(self.json)) } else { None }
    }

    #[inline(always)]
    pub(crate) fn exists(self) -> bool {
        self.present
    }

    #[inline(always)]
    pub(crate) fn is_object(self) -> bool {
        self.present && self.json.kind() == Kind::Object
    }

    /// Where the value starts in [`Document::text`].
    pub(crate) fn offset(self) -> usize {
        self.json.position()
    }

    /// A number's own text in the file, with all of its digits.
    pub(crate) fn number_text(self) -> Option<&'a str> {
        let rest = self.document.text.as_ref()?.bytes().get(self.json.position()..)?;
        let length = rest.iter().take_while(|byte| byte.is_ascii_digit() || b"+-.eE".contains(byte)).count();
        std::str::from_utf8(&rest[..length]).ok()
    }

    /// The value as JSON text with no white space, unless it is absent. Binary data becomes `null`.
    ///
    /// Everything inside the value counts as read.
    pub(crate) fn to_compact_json(self) -> Option<Box<str>> {
        self.skip();
        self.peek_compact_json()
    }

    /// As [`Field::to_compact_json`], but nothing counts as read.
    pub(crate) fn peek_compact_json(self) -> Option<Box<str>> {
        self.present.then(|| self.document.tree.to_serde(self.json).to_string().into())
    }

    /// An absent field at this field's location.
    #[inline(always)]
    pub(crate) fn absent(self) -> Self {
        Self { present: false, ..self }
    }

    /// This field if it is present, else the other.
    pub(crate) fn or(self, other: Self) -> Self {
        if self.present { self } else { other }
    }

    pub(crate) fn location(self) -> SourceLocation {
        self.document.location(self.json)
    }

    pub(crate) fn warn(self, code: Code, message: impl Display) {
        self.document.report.add(code, || self.location().diagnostic(Severity::Warning, code, message));
    }

    pub(crate) fn note(self, code: Code, message: impl Display) {
        self.document.report.add(code, || self.location().diagnostic(Severity::Note, code, message));
    }

    /// Warns of a fault that starts at this byte of a string's value.
    pub(crate) fn warn_inside(self, offset: usize, code: Code, message: impl Display) {
        self.document.report.add(code, || self.location_inside(offset).warning(code, message));
    }

    /// As [`Field::warn_inside`], for a note.
    pub(crate) fn note_inside(self, offset: usize, code: Code, message: impl Display) {
        self.document.report.add(code, || self.location_inside(offset).diagnostic(Severity::Note, code, message));
    }

    fn location_inside(self, offset: usize) -> SourceLocation {
        let whole = self.location();
        let before = self.plain_str().and_then(|value| value.get(..offset));
        let Some((text, before)) = self.document.text.as_ref().zip(before) else { return whole };

        // Each character before the fault is written as itself, or as an escape.
        let mut position = self.json.position() + 1;
        for character in before.chars() {
            position += match text.bytes().get(position..) {
                Some([b'\\', b'u', ..]) => 6 * character.len_utf16(),
                Some([b'\\', ..]) => 2,
                _ => character.len_utf8(),
            };
        }
        SourceLocation { path: whole.path, ..text.location(position) }
    }

    pub(crate) fn error(self, code: Code, message: impl Display) -> Diagnostic {
        self.location().error(code, message)
    }

    /// Warns that the value is not what was `wanted`, unless it is absent. Always returns `None`.
    fn wrong_type<T>(self, wanted: &str) -> Option<T> {
        let found = match self.value()? {
            Value::String(text) => quoted(text),
            other => other.type_name().to_owned(),
        };
        self.skip();
        self.warn(Code::WrongType, format_args!("expected {wanted}, but found {found}; it is ignored"));
        None
    }

    /// The children of a value of this kind. Any other value has none, and gets a warning.
    #[inline(always)]
    fn children(self, kind: Kind, wanted: &str) -> &'a [Json] {
        if !self.present {
            &[]
        } else if self.json.kind() == kind {
            self.document.tree.children(self.json)
        } else {
            self.wrong_type(wanted).unwrap_or_default()
        }
    }

    #[inline(always)]
    fn object(self) -> &'a [Json] {
        self.children(Kind::Object, "an object")
    }

    #[inline(always)]
    fn array(self) -> &'a [Json] {
        self.children(Kind::Array, "a list")
    }

    #[inline(always)]
    fn mark(self, mark: Mark) {
        if self.present {
            self.json.set(mark);
        }
    }

    /// Excuses this value and all that is inside it from the warning about unread fields.
    ///
    /// This is for what has had a warning of its own, and for what another field makes irrelevant.
    pub(crate) fn skip(self) {
        self.mark(Mark::Skipped);
    }

    /// Passes on the result of reading this value. If that gave up, the fields that it did not reach are skipped.
    pub(crate) fn skip_if_none<T>(self, result: Option<T>) -> Option<T> {
        if result.is_none() {
            self.skip();
        }
        result
    }

    /// The member with this key, which now counts as read. Of several, the last counts, as in JavaScript.
    pub(crate) fn get(self, key: &str) -> Self {
        let member = self.peek(key);
        self.mark(Mark::Read);
        member.mark(Mark::Read);
        member
    }

    /// As [`Field::get`], but neither the member nor this object counts as read.
    #[inline(always)]
    pub(crate) fn peek(self, key: &str) -> Self {
        let mut members = self.object();
        while let [earlier @ .., member] = members {
            if self.document.tree.key(member) == key {
                return Self::new(self.document, member);
            }
            members = earlier;
        }
        self.absent()
    }

    /// The member with this key, with a warning that ends in `otherwise` if it is absent.
    pub(crate) fn require(self, key: &str, otherwise: &str) -> Self {
        let member = self.get(key);
        if !member.present {
            self.warn(Code::MissingField, format_args!("\"{key}\" is missing; {otherwise}"));
        }
        member
    }

    /// Every member. Each counts as read once the iterator has reached it.
    pub(crate) fn members(self) -> impl Iterator<Item = (&'a str, Self)> {
        self.mark(Mark::Read);
        self.peek_members().inspect(|(_, member)| member.mark(Mark::Read))
    }

    /// As [`Field::members`], but none counts as read.
    pub(crate) fn peek_members(self) -> impl Iterator<Item = (&'a str, Self)> {
        self.object().iter().map(move |json| (self.document.tree.key(json), Self::new(self.document, json)))
    }

    /// Warns of the members that are not among `known`, and suggests what may have been meant.
    ///
    /// They would be reported as unread anyway. The suggestion is for formats that people write by hand.
    pub(crate) fn only(self, known: &[&str]) {
        for json in self.object() {
            let key = self.document.tree.key(json);
            if is_among(key, known) {
                continue;
            }

            let member = Self::new(self.document, json);
            member.skip();
            self.document.report.add(Code::UnknownField, || {
                let hint = did_you_mean(key, known.iter().copied());
                let message = format!("the field {} has no effect here{hint}", quoted(key));
                member.location().warning(Code::UnknownField, message)
            });
        }
    }

    pub(crate) fn items(self) -> impl DoubleEndedIterator<Item = Self> + ExactSizeIterator {
        self.mark(Mark::Read);
        self.array().iter().map(move |json| Self::new(self.document, json))
    }

    /// The entry of this list at an index. Neither counts as read.
    pub(crate) fn peek_item(self, index: usize) -> Self {
        self.array().get(index).map_or(self.absent(), |json| Self::new(self.document, json))
    }

    /// The entry of this list whose index `reference` holds. `what` names the entries in the warning.
    pub(crate) fn lookup(self, reference: Field, what: &str) -> Option<(usize, Self)> {
        let index = reference.index()?;
        let items = self.array();
        let Some(item) = items.get(index) else {
            reference
                .warn(Code::BadReference, format_args!("there is no {what} {index}; the file has {}", items.len()));
            return None;
        };
        Some((index, Self::new(self.document, item)))
    }

    pub(crate) fn str(self) -> Option<&'a str> {
        match self.value()? {
            Value::String(text) => Some(text),
            _ => self.wrong_type("a string"),
        }
    }

    /// A string, with no warning about anything else.
    pub(crate) fn plain_str(self) -> Option<&'a str> {
        if let Value::String(text) = self.value()? { Some(text) } else { None }
    }

    /// A string, or a number as one: ids, names and texts are sometimes written without quotation marks.
    pub(crate) fn text(self) -> Option<String> {
        self.borrowed_text().map(Cow::into_owned)
    }

    /// As [`Field::text`], with no copy of a string.
    pub(crate) fn borrowed_text(self) -> Option<Cow<'a, str>> {
        match self.value()? {
            Value::String(text) => Some(Cow::Borrowed(text)),
            Value::Integer(number) => Some(number.to_string().into()),
            Value::Float(number) => Some(number.to_string().into()),
            _ => self.wrong_type("a string"),
        }
    }

    pub(crate) fn bool(self) -> Option<bool> {
        let lenient = match self.value()? {
            Value::Bool(value) => return Some(value),
            Value::Integer(number @ (0 | 1)) => Some(number == 1),
            Value::String(text) => text.trim().to_lowercase().parse().ok(),
            _ => None,
        };
        let Some(value) = lenient else { return self.wrong_type("true or false") };
        self.warn(Code::LenientValue, format_args!("read as {value}; write it as {value}"));
        Some(value)
    }

    /// A number that is finite even as an `f32`.
    pub(crate) fn f64(self) -> Option<f64> {
        let number = match self.value()? {
            Value::Integer(number) => number as f64,
            Value::Float(number) => number,
            Value::String(text) => self.quoted_number(text)?,
            _ => return self.wrong_type("a number"),
        };
        if !(number as f32).is_finite() {
            self.warn(Code::OutOfRange, format_args!("{number:e} is not a usable number; it is ignored"));
            return None;
        }
        Some(number)
    }

    fn quoted_number(self, text: &str) -> Option<f64> {
        if let Ok(number) = text.trim().parse() {
            self.warn(Code::LenientValue, format_args!("the number {} is in quotation marks", quoted(text)));
            return Some(number);
        }
        let has_decimal_comma = text.trim().replacen(',', ".", 1).parse::<f64>().is_ok();
        self.wrong_type(if has_decimal_comma { "a number with a decimal point, not a comma" } else { "a number" })
    }

    pub(crate) fn f32(self) -> Option<f32> {
        self.f64().map(|number| number as f32)
    }

    /// A number, clamped to the range with a warning.
    pub(crate) fn within(self, range: RangeInclusive<f32>) -> Option<f32> {
        let number = self.f32()?;
        let clamped = number.clamp(*range.start(), *range.end());
        // Exporters round, and π/2 cannot be written exactly.
        if (clamped - number).abs() > 1e-3 {
            let side = if number < clamped { "below the least" } else { "above the greatest" };
            self.warn(Code::OutOfRange, format_args!("{number} is {side} value, so {clamped} is used"));
        }
        Some(clamped)
    }

    /// A whole number that is not negative.
    pub(crate) fn index(self) -> Option<usize> {
        let number = self.f64()?;
        if number < 0.0 || number.fract() != 0.0 {
            self.warn(
                Code::WrongType,
                format_args!("expected a whole number from 0, but found {number}; it is ignored"),
            );
            return None;
        }
        Some(number as usize)
    }

    /// A list of exactly `N` numbers.
    pub(crate) fn floats<const N: usize>(self) -> Option<[f32; N]> {
        if !self.present {
            return None;
        }
        let numbers: Option<Vec<f32>> = self.items().take(N + 1).map(Self::f32).collect();
        let array = numbers.and_then(|numbers| numbers.try_into().ok());
        if array.is_none() && matches!(self.value(), Some(Value::Array(_))) {
            self.warn(Code::WrongType, format_args!("expected a list of {N} numbers; it is ignored"));
        }
        array
    }

    /// The value for one of a set of strings, in any letter case.
    ///
    /// The warning for an unknown string calls it a `what`, and gives `otherwise` as the consequence.
    pub(crate) fn choice<T: Clone>(self, what: &str, choices: &[(&str, T)], otherwise: &str) -> Option<T> {
        let word = self.str()?;
        if let Some((_, value)) = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(word.trim())) {
            return Some(value.clone());
        }

        self.document.report.add(Code::UnknownType, || {
            let names: Vec<&str> = choices.iter().map(|(name, _)| *name).collect();
            let mut hint = did_you_mean(word, names.iter().copied());
            if hint.is_empty() {
                hint = format!("; known are {}", names.join(", "));
            }
            let message = format!("{} is not a known {what}, so {otherwise}{hint}", quoted(word));
            self.location().warning(Code::UnknownType, message)
        });
        None
    }
}

/// `contains` is not inlined for strings, and this runs for every member of a document.
#[inline(always)]
fn is_among(key: &str, mut known: &[&str]) -> bool {
    while let [first, others @ ..] = known {
        if *first == key {
            return true;
        }
        known = others;
    }
    false
}
