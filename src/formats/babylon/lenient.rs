//! Reads small values as exporters really write them.

use glam::{Vec3, Vec4};

use crate::{
    formats::json::{Field, Value},
    scene::Code,
};

/// Stands in for infinity, since every number in a scene is finite.
pub(super) const HUGE: f32 = 1e30;

/// Accepts without a warning what Babylon.js accepts: numbers for booleans, infinities, and `{}` for an empty list.
pub(super) trait Lenient<'a>: Copy {
    /// An infinite or very large number becomes ±[`HUGE`].
    fn number(self) -> Option<f32>;
    fn flag(self) -> Option<bool>;
    /// A string or a number as text, unless it is empty.
    fn name(self) -> Option<String>;
    /// The first `N` numbers of a list, or of an object with the keys `"0"`, `"1"` and so on.
    fn leading<const N: usize>(self) -> Option<[f32; N]>;
    /// The items of a list, without its nulls.
    fn list(self) -> Vec<Self>;
    /// As `get`, but with no warning if this is not an object.
    fn member(self, key: &str) -> Self;
    /// As [`Lenient::member`], but it does not count as read.
    fn peek_member(self, key: &str) -> Self;
    /// Excuses these members from the warning about unread fields.
    fn skip_members(self, keys: &[&str]);
    /// The first of these members that exists.
    fn first_of(self, keys: &[&str]) -> Self;
    /// The member `key` as a number.
    fn number_or(self, key: &str, default: f32) -> f32;
    /// The member `key` as a boolean.
    fn flag_or(self, key: &str, default: bool) -> bool;

    /// The member `key` as a set of 32 bits. A negative number stands for its two's complement.
    fn mask(self, key: &str) -> Option<u32>;

    /// Whether any of these members is true. All of them count as read.
    fn any_flag(self, keys: &[&str]) -> bool {
        keys.iter().filter(|key| self.flag_or(key, false)).count() > 0
    }

    /// The value of one of Babylon.js's numeric constants, such as a `fogMode`.
    fn constant(self) -> Option<u8> {
        self.number().map(|number| number as u8)
    }

    fn vector(self) -> Option<Vec3> {
        self.leading().map(Vec3::from)
    }

    /// A colour of three or four numbers.
    fn color_with_alpha(self, default_alpha: f32) -> Option<Vec4> {
        let color = self.vector()?;
        let alpha = self.list().get(3).and_then(|alpha| alpha.number());
        Some(color.extend(alpha.unwrap_or(default_alpha)))
    }
}

impl<'a> Lenient<'a> for Field<'a> {
    fn number(self) -> Option<f32> {
        match self.value()? {
            Value::Float(number) if number.abs() > 1e30 => Some(HUGE.copysign(number as f32)),
            Value::String(text) if text.ends_with("Infinity") => Some(if text.starts_with('-') { -HUGE } else { HUGE }),
            Value::Bool(value) => Some(f32::from(value)),
            _ => self.f32(),
        }
    }

    fn flag(self) -> Option<bool> {
        if self.plain_str().is_some() { self.bool() } else { self.number().map(|number| number != 0.0) }
    }

    fn name(self) -> Option<String> {
        self.text().filter(|name| !name.is_empty())
    }

    fn leading<const N: usize>(self) -> Option<[f32; N]> {
        let items: Vec<Self> = if self.is_object() {
            self.skip();
            self.peek_members().map(|(_, item)| item).take(N).collect()
        } else {
            self.items().take(N).collect()
        };
        if (1..N).contains(&items.len()) {
            self.warn(Code::WrongType, format_args!("expected a list of {N} numbers; it is ignored"));
        }

        let numbers: Vec<f32> = items.into_iter().map(Self::number).collect::<Option<_>>()?;
        numbers.try_into().ok()
    }

    fn list(self) -> Vec<Self> {
        let is_empty_object = self.is_object() && self.peek_members().next().is_none();
        if is_empty_object { Vec::new() } else { self.items().filter(|item| item.exists()).collect() }
    }

    fn member(self, key: &str) -> Self {
        if self.is_object() { self.get(key) } else { self.absent() }
    }

    fn peek_member(self, key: &str) -> Self {
        if self.is_object() { self.peek(key) } else { self.absent() }
    }

    fn skip_members(self, keys: &[&str]) {
        for key in keys {
            self.peek_member(key).skip();
        }
    }

    fn first_of(self, keys: &[&str]) -> Self {
        keys.iter().fold(self.absent(), |found, key| found.or(self.get(key)))
    }

    fn number_or(self, key: &str, default: f32) -> f32 {
        self.get(key).number().unwrap_or(default)
    }

    fn flag_or(self, key: &str, default: bool) -> bool {
        self.get(key).flag().unwrap_or(default)
    }

    fn mask(self, key: &str) -> Option<u32> {
        self.get(key).f64().map(|bits| bits as i64 as u32)
    }
}
