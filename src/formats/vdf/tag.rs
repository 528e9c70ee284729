//! Reads an item's words as the draft's data types. A value of the wrong type is reported and counts as absent.

use std::fmt::Display;

use glam::Vec3;

use super::syntax::{Item, Texts};
use crate::scene::{Code, did_you_mean, quoted};

/// Tags that any entity may have, and that only an application or a sorting renderer has a use for.
const EVERYWHERE: &[&str] = &["identifier", "application_handle", "name"];

#[derive(Clone, Copy)]
pub(super) struct Tag<'a> {
    pub(super) texts: &'a Texts,
    pub(super) item: &'a Item,
}

impl<'a> Tag<'a> {
    pub(super) fn warn(self, code: Code, message: impl Display) {
        self.texts.warn(self.item, code, message);
    }

    pub(super) fn all(self, name: &'static str) -> impl Iterator<Item = Self> {
        self.item.items.iter().filter(move |item| item.tag == name).map(move |item| Self { item, ..self })
    }

    pub(super) fn get(self, name: &'static str) -> Option<Self> {
        self.all(name).last()
    }

    /// Warns of the items that are not among `known`, which are separated by spaces.
    pub(super) fn only(self, known: &str) -> Self {
        let known = || known.split(' ').chain(EVERYWHERE.iter().copied());
        for item in self.item.items.iter().filter(|item| !known().any(|name| name == item.tag)) {
            let message = || {
                format!(
                    "the tag {} is not known here, and is skipped{}",
                    quoted(&item.tag),
                    did_you_mean(&item.tag, known())
                )
            };
            self.texts.report.add(Code::UnknownField, || self.texts.place(item).warning(Code::UnknownField, message()));
        }
        self
    }

    /// The entries of all lists of a name, with a warning where a list's `Count` is not theirs.
    pub(super) fn list(self, list: &'static str, entry: &'static str) -> Vec<Self> {
        let entries = |list: Self| {
            list.only(&format!("count {entry}")).check_count("count", list.all(entry).count());
            list.all(entry)
        };
        self.all(list).flat_map(entries).collect()
    }

    pub(super) fn check_count(self, name: &'static str, actual: usize) {
        if let Some((tag, count)) =
            self.get(name).and_then(|tag| Some((tag, tag.number()?))).filter(|&(_, count)| count as usize != actual)
        {
            tag.warn(Code::Count, format_args!("the count is {count}, but there are {actual}"));
        }
    }

    fn mistyped<T>(self, wanted: impl Display) -> Option<T> {
        self.warn(
            Code::WrongType,
            format_args!("expected {wanted}, but found {}; it is ignored", quoted(&self.text())),
        );
        None
    }

    pub(super) fn text(self) -> String {
        self.item.words.join(" ")
    }

    pub(super) fn name(self) -> String {
        self.get("name").map(Self::text).unwrap_or_default()
    }

    /// Whole numbers, in decimal or after `0x`.
    pub(super) fn numbers(self) -> Option<Vec<u32>> {
        let parse = |word: &String| {
            word.strip_prefix("0x")
                .or(word.strip_prefix("0X"))
                .map_or_else(|| word.parse(), |hex| u32::from_str_radix(hex, 16))
                .ok()
        };
        self.item.words.iter().map(parse).collect::<Option<_>>().or_else(|| self.mistyped("whole numbers from 0"))
    }

    pub(super) fn number(self) -> Option<u32> {
        if let [number] = self.numbers()?[..] { Some(number) } else { self.mistyped("one whole number") }
    }

    pub(super) fn reals<const N: usize>(self, name: &'static str) -> Option<[f32; N]> {
        let tag = self.get(name)?;
        let reals: Option<Vec<f32>> =
            tag.item.words.iter().map(|word| word.parse().ok().filter(|real: &f32| real.abs() < 1e18)).collect();
        let hint = if (N + 1..=N * 2).contains(&tag.item.words.len()) {
            " (a comma divides numbers; write decimals with a point)"
        } else {
            ""
        };
        reals
            .and_then(|reals| reals.try_into().ok())
            .or_else(|| tag.mistyped(format_args!("{N} number{}{hint}", if N == 1 { "" } else { "s" })))
    }

    pub(super) fn real(self, name: &'static str) -> Option<f32> {
        self.reals(name).map(|[real]| real)
    }

    /// A point or a direction, taken from the draft's left-handed space to ours.
    pub(super) fn vector(self, name: &'static str) -> Option<Vec3> {
        self.reals(name).map(|[x, y, z]| Vec3::new(x, y, -z))
    }

    /// sRGB.
    pub(super) fn color(self, name: &'static str) -> Option<Vec3> {
        self.reals(name).map(|color| Vec3::from(color).clamp(Vec3::ZERO, Vec3::ONE))
    }

    pub(super) fn flag(self, name: &'static str) -> Option<bool> {
        let tag = self.get(name)?;
        match tag.text().to_lowercase().as_str() {
            "true" | "1" => Some(true),
            "false" | "0" => Some(false),
            _ => tag.mistyped("TRUE or FALSE"),
        }
    }
}
