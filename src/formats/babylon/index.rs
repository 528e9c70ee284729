//! Resolves references to the entries of a list, as Babylon.js does.

use std::collections::HashMap;

use super::lenient::Lenient;
use crate::{
    formats::json::Field,
    scene::{Code, quoted},
};

/// Entries by `uniqueId`, `id` and `name`. Of equal ids the last counts, and of equal names the first.
#[derive(Default)]
pub(super) struct Index<'a> {
    pub(super) fields: Vec<Field<'a>>,
    by_unique_id: HashMap<String, usize>,
    by_id: HashMap<String, usize>,
    by_name: HashMap<String, usize>,
}

impl<'a> Index<'a> {
    pub(super) fn new(fields: Vec<Field<'a>>) -> Self {
        let mut index = Self::default();
        for (position, field) in fields.iter().enumerate() {
            if let Some(unique_id) = field.peek("uniqueId").name() {
                index.by_unique_id.insert(unique_id, position);
            }
            if let Some(id) = field.peek("id").name() {
                index.by_id.insert(id, position);
            }
            if let Some(name) = field.peek("name").name() {
                index.by_name.entry(name).or_insert(position);
            }
        }
        Self { fields, ..index }
    }

    /// The position of the entry with this id. A number is tried as a `uniqueId` first.
    pub(super) fn get(&self, reference: Field) -> Option<usize> {
        let key = reference.name()?;
        let is_number = reference.plain_str().is_none();
        let by_unique_id = if is_number { self.by_unique_id.get(&key) } else { None };
        by_unique_id.or(self.by_id.get(&key)).copied()
    }

    pub(super) fn with_unique_id(&self, unique_id: &str) -> Option<usize> {
        self.by_unique_id.get(unique_id).copied()
    }

    /// The position of the entry with this name, else with this id.
    pub(super) fn named(&self, name: &str) -> Option<usize> {
        self.by_name.get(name).or(self.by_id.get(name)).copied()
    }

    /// As [`Index::get`], but it also tries names, and warns if there is no such `kind` of entry. -1 refers to nothing.
    pub(super) fn resolve(&self, reference: Field, kind: &str) -> Option<usize> {
        let key = reference.name().filter(|key| key != "-1")?;
        let position = self.get(reference).or_else(|| self.by_name.get(&key).copied());
        if position.is_none() {
            reference.warn(Code::BadReference, format_args!("no {kind} has the id {}", quoted(&key)));
        }
        position
    }
}
