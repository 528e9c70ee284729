//! Small values as exporters really write them, and the change from Babylon's space to the scene's.

use std::collections::HashMap;

use glam::{Affine3A, Mat4, Quat, Vec3, Vec4};

use crate::{
    formats::json::{Field, Value},
    scene::{Code, quoted},
};

/// Readings that take without a word what Babylon.js takes: numbers for flags, infinities, and empty things of any type.
pub(super) trait Lenient<'a>: Sized {
    fn number(self) -> Option<f32>;
    fn flag(self) -> Option<bool>;
    /// A string or a number that is not empty.
    fn name(self) -> Option<String>;
    /// The first `N` numbers of a list.
    fn first<const N: usize>(self) -> Option<[f32; N]>;
    fn list(self) -> Vec<Self>;
    /// A member of what need not be an object.
    fn member(self, key: &str) -> Self;

    fn vector(self) -> Option<Vec3> {
        self.first().map(Vec3::from)
    }
}

impl<'a> Lenient<'a> for Field<'a> {
    fn number(self) -> Option<f32> {
        match self.value()? {
            Value::Float(number) if number.abs() > 1e30 => Some(1e30_f32.copysign(*number as f32)),
            Value::String(text) if text.ends_with("Infinity") => Some(if text.starts_with('-') { -1e30 } else { 1e30 }),
            Value::Bool(value) => Some(f32::from(*value)),
            _ => self.f32(),
        }
    }

    fn flag(self) -> Option<bool> {
        if self.plain_str().is_some() { self.bool() } else { self.number().map(|number| number != 0.0) }
    }

    fn name(self) -> Option<String> {
        self.text().filter(|name| !name.is_empty())
    }

    fn first<const N: usize>(self) -> Option<[f32; N]> {
        let parts: Vec<Self> = if self.is_object() {
            self.members().map(|(_, part)| part).take(N).collect()
        } else {
            self.items().take(N).collect()
        };
        if (1..N).contains(&parts.len()) {
            self.warn(Code::WrongType, format_args!("expected a list of {N} numbers; it is ignored"));
        }
        parts.into_iter().map(Self::number).collect::<Option<Vec<f32>>>()?.try_into().ok()
    }

    fn list(self) -> Vec<Self> {
        if self.is_object() && self.members().next().is_none() {
            Vec::new()
        } else {
            self.items().filter(|item| item.exists()).collect()
        }
    }

    fn member(self, key: &str) -> Self {
        if self.is_object() { self.get(key) } else { self.absent() }
    }
}

/// A colour of three or four numbers.
pub(super) fn with_alpha(field: Field, alpha: f32) -> Option<Vec4> {
    Some(field.vector()?.extend(field.list().get(3).and_then(|alpha| alpha.number()).unwrap_or(alpha)))
}

/// Entries by `uniqueId`, `id` and `name`. Of equal ids the last counts, and of equal names the first.
#[derive(Default)]
pub(super) struct Index<'a> {
    pub(super) fields: Vec<Field<'a>>,
    unique: HashMap<String, usize>,
    ids: HashMap<String, usize>,
    names: HashMap<String, usize>,
}

impl<'a> Index<'a> {
    pub(super) fn new(fields: Vec<Field<'a>>) -> Self {
        let by = |key: &str| {
            fields
                .iter()
                .enumerate()
                .filter_map(|(number, field)| Some((field.get(key).name()?, number)))
                .collect::<Vec<_>>()
                .into_iter()
        };
        Self { unique: by("uniqueId").collect(), ids: by("id").collect(), names: by("name").rev().collect(), fields }
    }

    /// The entry that an id leads to. A number is a unique id first.
    pub(super) fn get(&self, reference: Field) -> Option<usize> {
        let key = reference.name()?;
        self.unique.get(&key).filter(|_| reference.plain_str().is_none()).or(self.ids.get(&key)).copied()
    }

    pub(super) fn named(&self, name: &str) -> Option<usize> {
        self.names.get(name).or(self.ids.get(name)).copied()
    }

    /// As `get`, with a warning if the reference is there and leads nowhere.
    pub(super) fn find(&self, reference: Field, what: &str) -> Option<usize> {
        let key = reference.name().filter(|key| key != "-1")?;
        let found = self.get(reference).or_else(|| self.names.get(&key).copied());
        if found.is_none() {
            reference.warn(Code::BadReference, format_args!("no {what} has the id {}", quoted(&key)));
        }
        found
    }
}

/// Babylon's space is left-handed unless the file says otherwise. Negating Z makes it the scene's.
#[derive(Clone, Copy)]
pub(super) struct Space {
    pub(super) mirrored: bool,
}

impl Space {
    pub(super) fn sign(self) -> f32 {
        if self.mirrored { -1.0 } else { 1.0 }
    }

    pub(super) fn point(self, point: Vec3) -> Vec3 {
        point * Vec3::new(1.0, 1.0, self.sign())
    }

    pub(super) fn angles(self, angles: Vec3) -> Vec3 {
        self.point(angles) * self.sign()
    }

    pub(super) fn vector(self, field: Field) -> Option<Vec3> {
        field.vector().map(|point| self.point(point))
    }

    pub(super) fn rotation(self, field: Field) -> Option<Quat> {
        let parts = Vec4::from(crate::scene::unit_quat(field.first()?)?);
        Some(Quat::from_vec4(self.angles(parts.truncate()).extend(parts.w)))
    }

    pub(super) fn matrix(self, numbers: [f32; 16]) -> Affine3A {
        let mirror = Affine3A::from_scale(self.point(Vec3::ONE));
        mirror * Affine3A::from_mat4(Mat4::from_cols_array(&numbers)) * mirror
    }
}
