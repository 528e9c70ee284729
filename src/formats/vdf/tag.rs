//! Reads an item's words as the draft's data types. A value of the wrong type is reported and counts as absent.
//!
//! Whatever is asked for is marked as read, and [`unread`](super::unread) warns of the rest.

use std::fmt::Display;

use glam::Vec3;

use super::tree::{Tree, Usage};
use crate::{
    scene::{Code, SourceLocation, quoted},
    source::{Fetcher, Source},
};

/// Larger numbers would overflow when they are squared.
const MAX_REAL: f32 = 1e18;

/// An item, with the tree that it is in.
#[derive(Clone, Copy)]
pub(super) struct Tag<'a> {
    pub(super) tree: &'a Tree,
    /// An index into the tree's items.
    pub(super) item: usize,
}

impl Tag<'_> {
    pub(super) fn location(self) -> SourceLocation {
        self.tree.location(self.item)
    }

    pub(super) fn warn(self, code: Code, message: impl Display) {
        self.tree.warn(self.item, code, message);
    }

    /// Marks everything in the item as read, so that an item that has had its own warning gets no others.
    pub(super) fn mark_all_read(self) {
        let items = &self.tree.items;
        for item in &items[self.item..items[self.item].end as usize] {
            item.usage.set(Usage::WordsRead);
        }
    }

    /// Every child with this tag, in the file's order.
    pub(super) fn all(self, name: &'static str) -> Vec<Self> {
        let mut tags = Vec::new();
        self.append_all(name, &mut tags);
        tags
    }

    /// Returns how many there were.
    fn append_all(self, name: &'static str, tags: &mut Vec<Self>) -> usize {
        let before = tags.len();
        for child in self.tree.children(self.item) {
            if self.tree.tag(child) == name {
                tags.push(self.read_child(child));
            }
        }

        if tags.len() == before && self.tree.children(self.item).any(|child| self.tree.is_unread(child)) {
            self.note_missing(name);
        }
        tags.len() - before
    }

    /// The child with this tag. Of several, the last counts.
    #[inline(always)]
    pub(super) fn get(self, name: &'static str) -> Option<Self> {
        let mut found = None;
        let mut has_unread_child = false;
        for child in self.tree.children(self.item) {
            if self.tree.tag(child) == name {
                found = Some(child);
            }
            has_unread_child |= self.tree.is_unread(child);
        }

        if found.is_none() && has_unread_child {
            self.note_missing(name);
        }
        Some(self.read_child(found?))
    }

    #[inline(always)]
    fn read_child(self, item: usize) -> Self {
        if self.tree.is_unread(item) {
            self.tree.items[item].usage.set(Usage::Found);
        }
        Self { item, ..self }
    }

    /// Records a tag that an unread child may be a misspelling of.
    fn note_missing(self, name: &'static str) {
        self.tree.missed_tags.borrow_mut().insert(name);
    }

    #[inline(always)]
    fn mark_words_read(self) {
        self.tree.items[self.item].usage.set(Usage::WordsRead);
    }

    /// The entries of every list with this name, with a warning where a list's `Count` is wrong.
    pub(super) fn list_entries(self, list_name: &'static str, entry_name: &'static str) -> Vec<Self> {
        let mut entries = Vec::new();
        for list in self.all(list_name) {
            let count = list.append_all(entry_name, &mut entries);
            list.check_count("count", count);
        }
        entries
    }

    /// Warns if the child `name` gives another count than the actual one.
    #[inline]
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
        self.mark_words_read();
        self.tree.words(self.item).join(" ")
    }

    /// The text of the `Name` child, or an empty string.
    pub(super) fn name(self) -> String {
        self.get("name").map(Self::text).unwrap_or_default()
    }

    /// Opens the file that this item's text names, or warns that it cannot.
    pub(super) fn open_file(self, fetcher: &Fetcher) -> Option<Source> {
        let source = fetcher.follow(&self.tree.file(self.item).source, &self.text());
        source.map_err(|error| self.warn(Code::MissingAsset, error)).ok()
    }

    /// Calls `visit` with each of this item's words as an unsigned integer. `None` if not all of them are one.
    #[inline(always)]
    pub(super) fn for_each_integer(self, mut visit: impl FnMut(u32)) -> Option<()> {
        let mut are_integers = true;
        self.mark_words_read();
        self.tree.for_each_word(self.item, |word, _| match parse_integer(word) {
            Some(integer) => visit(integer),
            None => are_integers = false,
        });

        if !are_integers {
            self.warn_of_wrong_type("whole numbers from 0");
            return None;
        }
        Some(())
    }

    pub(super) fn integers(self) -> Option<Vec<u32>> {
        let mut integers = Vec::new();
        self.for_each_integer(|integer| integers.push(integer))?;
        Some(integers)
    }

    pub(super) fn integer(self) -> Option<u32> {
        let mut last = 0;
        let mut count = 0_usize;
        self.for_each_integer(|integer| {
            last = integer;
            count += 1;
        })?;

        if count != 1 {
            self.warn_of_wrong_type("one whole number");
            return None;
        }
        Some(last)
    }

    /// The child `name` as exactly `N` real numbers.
    #[inline(always)]
    pub(super) fn reals<const N: usize>(self, name: &'static str) -> Option<[f32; N]> {
        let mut reals = [0.0; N];
        self.get(name)?.fill_with_reals(&mut reals)?;
        Some(reals)
    }

    /// `None` unless this item's words are as many real numbers as the list has room for.
    fn fill_with_reals(self, reals: &mut [f32]) -> Option<()> {
        let wanted = reals.len();
        let mut count = 0;
        let mut are_reals = true;
        self.mark_words_read();
        self.tree.for_each_word(self.item, |word, _| {
            match parse_real(word) {
                Some(real) if count < wanted => reals[count] = real,
                _ => are_reals = false,
            }
            count += 1;
        });
        if are_reals && count == wanted {
            return Some(());
        }

        let plural = if wanted == 1 { "" } else { "s" };
        let may_have_decimal_commas = (wanted + 1..=wanted * 2).contains(&count);
        let hint = if may_have_decimal_commas { " (a comma divides numbers; write decimals with a point)" } else { "" };
        self.warn_of_wrong_type(format_args!("{wanted} number{plural}{hint}"));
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

    #[inline(always)]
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
#[inline(always)]
fn parse_integer(word: &[u8]) -> Option<u32> {
    // Nearly all are a few plain digits, which cannot overflow.
    let mut integer = 0_u32;
    let mut length = 0;
    while length < word.len()
        && let digit @ 0..=9 = word[length].wrapping_sub(b'0')
    {
        integer = integer.wrapping_mul(10).wrapping_add(digit as u32);
        length += 1;
    }
    if length == word.len() && matches!(length, 1..=9) { Some(integer) } else { parse_unusual_integer(word) }
}

fn parse_unusual_integer(word: &[u8]) -> Option<u32> {
    let word = str::from_utf8(word).ok()?;
    match word.strip_prefix("0x").or(word.strip_prefix("0X")) {
        Some(digits) => u32::from_str_radix(digits, 16).ok(),
        None => word.parse().ok(),
    }
}

#[inline]
fn parse_real(word: &[u8]) -> Option<f32> {
    let real: f32 = str::from_utf8(word).ok()?.parse().ok()?;
    (real.abs() < MAX_REAL).then_some(real)
}
