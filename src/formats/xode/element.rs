//! An XML element that knows its source location, and reads its attributes as checked values.

use std::fmt::Display;

use glam::DVec3;
use roxmltree::{Attribute, Node};

use super::accounting::Marks;
use crate::{
    formats::report::Report,
    scene::{Code, Diagnostic, SourceLocation, did_you_mean, quoted},
    source::{limits, text::Text},
};

#[derive(Clone, Copy)]
pub(super) struct Element<'a> {
    pub(super) node: Node<'a, 'a>,
    pub(super) text: &'a Text,
    pub(super) report: &'a Report,
    pub(super) marks: &'a Marks,
}

impl<'a> Element<'a> {
    pub(super) fn tag(self) -> &'a str {
        self.node.tag_name().name()
    }

    /// Counts the element as read, so that only its unread content gets a warning.
    pub(super) fn mark_read(self) -> Self {
        self.marks.read_element(self.node);
        self
    }

    /// Excuses the element and all that is inside it from the warning about unread content.
    pub(super) fn skip(self) {
        self.marks.skip_element(self.node);
    }

    /// The child elements, none of which counts as read.
    pub(super) fn children(self) -> impl Iterator<Item = Self> {
        self.node.children().filter(Node::is_element).map(move |node| Self { node, ..self })
    }

    /// The children with this tag.
    pub(super) fn all(self, tag: &str) -> impl Iterator<Item = Self> {
        self.children().filter(move |child| child.tag() == tag).map(Self::mark_read)
    }

    /// The first child with one of these tags. Any further one gets a warning.
    pub(super) fn one_of(self, tags: &[&str]) -> Option<Self> {
        let mut found = self.children().filter(|child| tags.contains(&child.tag()));
        let first = found.next()?.mark_read();
        for extra in found {
            let message = format_args!("<{}> already has <{}>, so this is ignored", self.tag(), first.tag());
            extra.skip();
            extra.warn(Code::DuplicateElement, message);
        }
        Some(first)
    }

    pub(super) fn child(self, tag: &str) -> Option<Self> {
        self.one_of(&[tag])
    }

    /// The child that says what kind of `what` this element is.
    pub(super) fn variant(self, what: &str, tags: &[&str]) -> Result<Self, Diagnostic> {
        self.one_of(tags).ok_or_else(|| {
            let mut hints = self.children().take(8).map(|child| did_you_mean(child.tag(), tags.iter().copied()));
            let hint =
                hints.find(|hint| !hint.is_empty()).unwrap_or_else(|| format!("; known are {}", tags.join(", ")));
            self.error(Code::MissingElement, format_args!("<{}> has no {what}{hint}", self.tag()))
        })
    }

    /// Warns of the children that are neither `ext` nor in one of the lists.
    pub(super) fn only(self, known: &[&[&str]]) {
        let known = || known.iter().copied().flatten().copied();
        for child in self.children().filter(|child| child.tag() != "ext" && !known().any(|tag| tag == child.tag())) {
            child.skip();
            self.report.add(Code::UnknownElement, || {
                let tag = quoted(child.tag());
                let hint = did_you_mean(child.tag(), known());
                child.location().warning(Code::UnknownElement, format!("the element {tag} has no effect here{hint}"))
            });
        }
    }

    /// Matches in any letter case, since exporters disagree on it.
    fn attribute(self, key: &str) -> Option<Attribute<'a, 'a>> {
        self.node.attributes().find(|attribute| attribute.name().eq_ignore_ascii_case(key))
    }

    pub(super) fn str(self, key: &str) -> Option<&'a str> {
        let attribute = self.attribute(key)?;
        self.marks.read_attribute(attribute);
        Some(attribute.value())
    }

    pub(super) fn name(self) -> String {
        self.str("name").unwrap_or_default().to_owned()
    }

    /// The element's line, column and path.
    pub(super) fn location(self) -> SourceLocation {
        SourceLocation { path: Some(self.path()), ..self.text.location(self.node.range().start) }
    }

    /// The location of an attribute, or of the element if it has none by this key.
    pub(super) fn location_of(self, key: &str) -> SourceLocation {
        self.attribute(key).map_or_else(|| self.location(), |attribute| self.attribute_location(attribute))
    }

    pub(super) fn attribute_location(self, attribute: Attribute) -> SourceLocation {
        let path = format!("{}/@{}", self.path(), attribute.name());
        SourceLocation { path: Some(path), ..self.text.location(attribute.range().start) }
    }

    /// A path such as `/xode/world/body`. A very deep one is cut short at its start, which `//` then marks.
    fn path(self) -> String {
        const MAX_STEPS: usize = 32;
        let ancestors = self.node.ancestors().filter(Node::is_element);
        let mut tags: Vec<&str> = ancestors.map(|node| node.tag_name().name()).take(MAX_STEPS).collect();
        tags.reverse();

        let start = if tags.len() == MAX_STEPS { "//" } else { "/" };
        format!("{start}{}", tags.join("/"))
    }

    pub(super) fn warn(self, code: Code, message: impl Display) {
        self.report.add(code, || self.location().warning(code, message));
    }

    /// Warns about one of the element's attributes.
    pub(super) fn warn_at(self, key: &str, code: Code, message: impl Display) {
        self.report.add(code, || self.location_of(key).warning(code, message));
    }

    pub(super) fn error(self, code: Code, message: impl Display) -> Diagnostic {
        self.location().error(code, message)
    }

    /// An error about one of the element's attributes.
    pub(super) fn error_at(self, key: &str, code: Code, message: impl Display) -> Diagnostic {
        self.location_of(key).error(code, message)
    }

    /// A number of any size, infinity included.
    pub(super) fn unbounded(self, key: &str) -> Result<Option<f64>, Diagnostic> {
        let Some(text) = self.str(key) else { return Ok(None) };
        if let Some(number) = text.trim().parse::<f64>().ok().filter(|number| !number.is_nan()) {
            return Ok(Some(number));
        }

        let has_decimal_comma = text.contains(',') && text.trim().replacen(',', ".", 1).parse::<f64>().is_ok();
        let cause = if has_decimal_comma { "has a decimal comma; write a decimal point" } else { "is not a number" };
        Err(self.error_at(key, Code::BadNumber, format_args!("{key}={} {cause}", quoted(text))))
    }

    /// A number within [`limits::RIG_NUMBER`].
    pub(super) fn number(self, key: &str) -> Result<Option<f64>, Diagnostic> {
        match self.unbounded(key)? {
            Some(number) if number.abs() > limits::RIG_NUMBER => {
                let message = format_args!("{key} is {number:e}, beyond the limit of {:e}", limits::RIG_NUMBER);
                Err(self.error_at(key, Code::BadNumber, message))
            }
            number => Ok(number),
        }
    }

    /// As [`Element::number`], but an absent one is an error.
    pub(super) fn required(self, key: &str) -> Result<f64, Diagnostic> {
        let missing = || self.error(Code::MissingAttribute, format_args!("<{}> needs \"{key}\"", self.tag()));
        self.number(key)?.ok_or_else(missing)
    }

    /// Several numbers, of which a missing one is 0.
    pub(super) fn numbers<const N: usize>(self, keys: [&str; N]) -> Result<[f64; N], Diagnostic> {
        let mut numbers = [0.0; N];
        for (number, key) in numbers.iter_mut().zip(keys) {
            *number = self.number(key)?.unwrap_or(0.0);
        }
        Ok(numbers)
    }

    pub(super) fn vector(self) -> Result<DVec3, Diagnostic> {
        self.numbers(["x", "y", "z"]).map(DVec3::from)
    }

    /// The `x`, `y` and `z` of a child element, or zero if there is no such child.
    pub(super) fn vector_in(self, tag: &str) -> Result<DVec3, Diagnostic> {
        self.child(tag).map_or(Ok(DVec3::ZERO), Self::vector)
    }

    pub(super) fn flag(self, key: &str, default: bool) -> bool {
        let Some(text) = self.str(key) else { return default };
        match text.trim().to_lowercase().as_str() {
            "true" | "1" => true,
            "false" | "0" => false,
            _ => {
                let message = format_args!("{key}={} is neither true nor false, so it is ignored", quoted(text));
                self.warn_at(key, Code::WrongType, message);
                default
            }
        }
    }
}
