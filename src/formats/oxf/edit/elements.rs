//! A document's elements in the reader's order, and what the reader takes each to be.

use std::{collections::HashMap, ops::Range};

use super::EditError;
use crate::{
    formats::{
        json::Field,
        oxf::{elements::TYPES, light::SUBTYPES},
    },
    scene::{LightKind, NodeKind},
};

/// The objects in `elements` and `children`, each before its descendants.
pub(super) struct Elements<'a> {
    pub(super) root: Field<'a>,
    all: Vec<Element<'a>>,
}

#[derive(Clone, Copy)]
pub(super) struct Element<'a> {
    pub(super) field: Field<'a>,
    /// The list that it is an item of.
    pub(super) list: Field<'a>,
    pub(super) parent: Option<usize>,
}

impl<'a> Elements<'a> {
    pub(super) fn of(root: Field<'a>) -> Self {
        let last_first = |list: Field<'a>, parent| {
            list.items().rev().filter(|item| item.is_object()).map(move |field| Element { field, list, parent })
        };

        let mut all = Vec::new();
        let mut pending: Vec<Element> = last_first(root.get("scene").get("elements"), None).collect();
        while let Some(element) = pending.pop() {
            pending.extend(last_first(element.field.get("children"), Some(all.len())));
            all.push(element);
        }
        Self { root, all }
    }

    pub(super) fn scene(&self) -> Field<'a> {
        self.root.get("scene")
    }

    pub(super) fn count(&self) -> usize {
        self.all.len()
    }

    pub(super) fn get(&self, index: usize) -> Result<Element<'a>, EditError> {
        self.all.get(index).copied().ok_or(EditError::NoSuchElement(index))
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = Element<'a>> {
        self.all.iter().copied()
    }

    /// The indices of an element and its descendants.
    pub(super) fn subtree(&self, index: usize) -> Range<usize> {
        let is_descendant = |element: &Element| element.parent.is_some_and(|parent| parent >= index);
        index..index + 1 + self.iter().skip(index + 1).take_while(is_descendant).count()
    }

    /// The oids that name the elements in a range, with those elements. An oid names the first element that has it.
    pub(super) fn oids_naming(&self, range: Range<usize>) -> HashMap<String, usize> {
        let mut first_with_oid = HashMap::new();
        for (index, element) in self.iter().enumerate() {
            if let Some(oid) = element.field.get("oid").text() {
                first_with_oid.entry(oid).or_insert(index);
            }
        }
        first_with_oid.retain(|_, index| range.contains(index));
        first_with_oid
    }
}

impl Element<'_> {
    pub(super) fn kind(self) -> NodeKind {
        self.field.get("type").choice("", TYPES, "").unwrap_or(NodeKind::Group)
    }

    /// `None` unless it is a light of a known subtype.
    pub(super) fn light_kind(self) -> Option<LightKind> {
        self.field.get("subtype").choice("", SUBTYPES, "").filter(|_| self.kind() == NodeKind::Light)
    }
}

/// Whether an object's `type` is this word, in any letter case.
pub(super) fn has_type(object: Field, word: &str) -> bool {
    object.get("type").plain_str().is_some_and(|text| text.trim().eq_ignore_ascii_case(word))
}
