//! Reads an item's words as the draft's data types. A value of the wrong type is reported and counts as absent.
//!
//! Whatever is asked for is marked as read, and [`unread`](super::unread) warns of the rest.

use std::fmt::Display;

use glam::Vec3;

use super::syntax::{Files, Item};
use crate::{
    scene::{Code, SourceLocation, quoted},
    source::{Fetcher, Source},
};

/// Larger numbers would overflow when they are squared.
const MAX_REAL: f32 = 1e18;

/// An item, with the files that are needed to report problems in it.
#[derive(Clone, Copy)]
pub(super) struct Tag<'a> {
    pub(super) files: &'a Files,
    pub(super) item: &'a Item,
}

impl<'a> Tag<'a> {
    pub(super) fn location(self) -> SourceLocation {
        self.files.location(self.item)
    }

    pub(super) fn warn(self, code: Code, message: impl Display) {
        self.files.warn(self.item, code, message);
    }

    /// Every child with this tag, in the file's order.
    pub(super) fn all(self, name: &'static str) -> Vec<Self> {
        let items = self.item.children.iter().filter(|item| item.tag == name);
        let tags: Vec<Self> = items.map(|item| self.read_child(item)).collect();
        if tags.is_empty() {
            self.note_missing(name);
        }
        tags
    }

    /// The child with this tag. Of several, the last counts.
    pub(super) fn get(self, name: &'static str) -> Option<Self> {
        let item = self.item.children.iter().rfind(|item| item.tag == name);
        if item.is_none() {
            self.note_missing(name);
        }
        item.map(|item| self.read_child(item))
    }

    fn read_child(self, item: &'a Item) -> Self {
        item.was_read.set(true);
        Self { item, ..self }
    }

    fn note_missing(self, name: &'static str) {
        // Only a child that is still unread can be a misspelling.
        if self.item.children.iter().any(|child| !child.was_read.get()) {
            self.files.missed_tags.borrow_mut().insert(name);
        }
    }

    fn words(self) -> &'a [String] {
        self.item.words_were_read.set(true);
        &self.item.words
    }

    /// The entries of every list with this name, with a warning where a list's `Count` is wrong.
    pub(super) fn list_entries(self, list_name: &'static str, entry_name: &'static str) -> Vec<Self> {
        let mut entries = Vec::new();
        for list in self.all(list_name) {
            let items = list.all(entry_name);
            list.check_count("count", items.len());
            entries.extend(items);
        }
        entries
    }

    /// Warns if the child `name` gives another count than the actual one.
    pub(super) fn check_count(self, name: &'static str, actual: usize) {
        if let Some(tag) = self.get(name)
            && let Some(count) = tag.integer()
            && count as usize != actual
        {
            tag.warn(Code::Count, format_args!("the count is {count}, but there are {actual}"));
        }
    }

    fn warn_of_wrong_type(self, expected: impl Display) {
        let found = quoted(&self.text());
        self.warn(Code::WrongType, format_args!("expected {expected}, but found {found}; it is ignored"));
    }

    /// This item's words, with spaces between them.
    pub(super) fn text(self) -> String {
        self.words().join(" ")
    }

    /// The text of the `Name` child, or an empty string.
    pub(super) fn name(self) -> String {
        self.get("name").map(Self::text).unwrap_or_default()
    }

    /// Opens the file that this item's text names, or warns that it cannot.
    pub(super) fn open_file(self, fetcher: &Fetcher) -> Option<Source> {
        let source = fetcher.follow(self.files.source(self.item), &self.text());
        source.map_err(|error| self.warn(Code::MissingAsset, error)).ok()
    }

    /// This item's words as unsigned integers.
    pub(super) fn integers(self) -> Option<Vec<u32>> {
        let integers: Option<Vec<u32>> = self.words().iter().map(|word| parse_integer(word)).collect();
        if integers.is_none() {
            self.warn_of_wrong_type("whole numbers from 0");
        }
        integers
    }

    pub(super) fn integer(self) -> Option<u32> {
        let [integer] = self.integers()?[..] else {
            self.warn_of_wrong_type("one whole number");
            return None;
        };
        Some(integer)
    }

    /// The child `name` as exactly `N` real numbers.
    pub(super) fn reals<const N: usize>(self, name: &'static str) -> Option<[f32; N]> {
        let tag = self.get(name)?;
        let words = tag.words();
        let reals: Option<Vec<f32>> = words.iter().map(|word| parse_real(word)).collect();
        if let Some(Ok(reals)) = reals.map(<[f32; N]>::try_from) {
            return Some(reals);
        }

        let plural = if N == 1 { "" } else { "s" };
        let may_have_decimal_commas = (N + 1..=N * 2).contains(&words.len());
        let hint = if may_have_decimal_commas { " (a comma divides numbers; write decimals with a point)" } else { "" };
        tag.warn_of_wrong_type(format_args!("{N} number{plural}{hint}"));
        None
    }

    pub(super) fn real(self, name: &'static str) -> Option<f32> {
        self.reals(name).map(|[real]| real)
    }

    /// A point or a direction, converted from the draft's left-handed space to the scene's.
    pub(super) fn vector(self, name: &'static str) -> Option<Vec3> {
        self.reals(name).map(|[x, y, z]| Vec3::new(x, y, -z))
    }

    /// An sRGB colour.
    pub(super) fn color(self, name: &'static str) -> Option<Vec3> {
        self.reals(name).map(|color| Vec3::from(color).clamp(Vec3::ZERO, Vec3::ONE))
    }

    pub(super) fn flag(self, name: &'static str) -> Option<bool> {
        let tag = self.get(name)?;
        match tag.text().to_lowercase().as_str() {
            "true" | "1" => Some(true),
            "false" | "0" => Some(false),
            _ => {
                tag.warn_of_wrong_type("TRUE or FALSE");
                None
            }
        }
    }
}

/// Decimal, or hexadecimal after `0x`.
fn parse_integer(word: &str) -> Option<u32> {
    match word.strip_prefix("0x").or(word.strip_prefix("0X")) {
        Some(digits) => u32::from_str_radix(digits, 16).ok(),
        None => word.parse().ok(),
    }
}

fn parse_real(word: &str) -> Option<f32> {
    word.parse().ok().filter(|real: &f32| real.abs() < MAX_REAL)
}
