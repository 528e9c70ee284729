//! The oids that a document has given so far.

use std::{
    borrow::Cow,
    hash::{BuildHasher, RandomState},
};

use hashbrown::HashTable;

use crate::{
    formats::json::{Document, Field, FieldId},
    scene::{Code, NodeId, quoted},
};

/// The oids' text stays in the document, so a million of them take under 20 MB.
pub(super) struct Oids<'a> {
    document: &'a Document,
    hasher: RandomState,
    entries: HashTable<Entry>,
}

struct Entry {
    /// Where the oid was first given.
    field: FieldId,
    /// The node of the first element that has it, or [`NO_ELEMENT`].
    element: u32,
}

const NO_ELEMENT: u32 = u32::MAX;

impl Entry {
    fn oid<'a>(&self, document: &'a Document) -> Cow<'a, str> {
        document.field(self.field).borrowed_text().unwrap_or_default()
    }
}

impl<'a> Oids<'a> {
    pub(super) fn new(document: &'a Document) -> Self {
        Self { document, hasher: RandomState::new(), entries: HashTable::with_capacity(document.node_count()) }
    }

    /// Reads an `oid`, and warns if something else in the file already has it.
    pub(super) fn register(&mut self, field: Field<'a>) -> Option<String> {
        let oid = field.text()?;
        self.entry(&oid, field);
        Some(oid)
    }

    /// As [`Oids::register`], for the element that becomes this node.
    ///
    /// Returns the node's id: its oid, with the node's number added if the oid is missing or another element's.
    pub(super) fn register_element(&mut self, field: Field<'a>, node: NodeId) -> Cow<'a, str> {
        let Some(oid) = field.borrowed_text() else { return format!("#{}", node.0).into() };
        let entry = self.entry(&oid, field);
        if entry.element != NO_ELEMENT {
            return format!("{oid}#{}", node.0).into();
        }
        entry.element = node.0 as u32;
        oid
    }

    /// The first element with an oid.
    pub(super) fn element(&self, oid: &str) -> Option<NodeId> {
        let entry = self.entries.find(self.hasher.hash_one(oid), |entry| entry.oid(self.document) == oid)?;
        (entry.element != NO_ELEMENT).then_some(NodeId(entry.element as usize))
    }

    /// The entry for the oid that `field` holds. It is added if it is new, and gets a warning if not.
    fn entry(&mut self, oid: &str, field: Field<'a>) -> &mut Entry {
        let document = self.document;
        let is_same = |entry: &Entry| entry.oid(document) == oid;
        let hash = |entry: &Entry| self.hasher.hash_one(&*entry.oid(document));

        let slot = self.entries.entry(self.hasher.hash_one(oid), is_same, hash);
        if let hashbrown::hash_table::Entry::Occupied(first) = &slot {
            warn_of_duplicate(oid, field, document.field(first.get().field));
        }
        slot.or_insert(Entry { field: field.id(), element: NO_ELEMENT }).into_mut()
    }
}

fn warn_of_duplicate(oid: &str, field: Field, first: Field) {
    let location = first.location();
    let path = location.path.unwrap_or_default();
    let line = location.line.map(|line| format!(" on line {line}")).unwrap_or_default();
    let name = quoted(oid);
    let message = format!("the oid {name} is also given at {path}{line}; references go to the first of their kind");
    field.warn(Code::DuplicateOid, message);
}
