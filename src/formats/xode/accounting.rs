//! Warns of the elements, attributes and text that the reader never asked for, so that nothing is dropped in silence.

use std::cell::Cell;

use roxmltree::{Attribute, Node};

use super::element::Element;
use crate::scene::{Code, quoted};

/// The attributes that cannot change how a rig moves or looks, each with its element's tag, or `*` for any.
const HARMLESS_ATTRIBUTES: &[(&str, &str)] = &[
    ("*", "name"),
    // Octopus notes where it took the mass from.
    ("mass", "type"),
    ("transform", "transformstyle"),
    ("quaternion", "aformat"),
    ("matrix4f", "m33"),
    ("matrix", "m33"),
    ("v", "e"),
];
/// The namespace of `xsi:noNamespaceSchemaLocation` and its like.
const SCHEMA_NAMESPACE: &str = "http://www.w3.org/2001/XMLSchema-instance";

/// What the reader has done with each element and attribute, as one bit for each byte of the text.
///
/// The bit at the first byte says that it was read. An element's next bit says that it was skipped.
pub(super) struct Marks(Vec<Cell<u64>>);

impl Marks {
    pub(super) fn new(text_length: usize) -> Self {
        Self(vec![Cell::new(0); text_length / 64 + 1])
    }

    fn set(&self, offset: usize) {
        if let Some(word) = self.0.get(offset / 64) {
            word.set(word.get() | (1 << (offset % 64)));
        }
    }

    fn has(&self, offset: usize) -> bool {
        self.0.get(offset / 64).is_some_and(|word| word.get() & (1 << (offset % 64)) != 0)
    }

    pub(super) fn read_element(&self, node: Node) {
        self.set(node.range().start);
    }

    pub(super) fn skip_element(&self, node: Node) {
        self.set(node.range().start + 1);
    }

    pub(super) fn read_attribute(&self, attribute: Attribute) {
        self.set(attribute.range().start);
    }

    pub(super) fn is_read(&self, node: Node) -> bool {
        self.has(node.range().start)
    }

    fn is_skipped(&self, node: Node) -> bool {
        self.has(node.range().start + 1)
    }
}

/// Warns of all that is unread in an element that has been read, and in its descendants.
pub(super) fn warn_unread(element: Element) {
    let marks = element.marks;
    for attribute in element.node.attributes() {
        if !marks.has(attribute.range().start) && !is_harmless(element.tag(), attribute) {
            element.report.add(Code::UnknownAttribute, || {
                let message = format!("the attribute {} has no effect here", quoted(attribute.name()));
                element.attribute_location(attribute).warning(Code::UnknownAttribute, message)
            });
        }
    }

    let mut texts = element.node.children().filter(Node::is_text).filter_map(|node| node.text());
    if let Some(text) = texts.find(|text| !text.trim().is_empty()) {
        element.warn(
            Code::NoEffect,
            format_args!("the text {} has no effect; values go in attributes", quoted(text.trim())),
        );
    }

    for child in element.children().filter(|child| !marks.is_skipped(child.node)) {
        if marks.is_read(child.node) {
            warn_unread(child);
        } else {
            child.warn(Code::UnknownElement, format_args!("the element {} has no effect here", quoted(child.tag())));
        }
    }
}

fn is_harmless(tag: &str, attribute: Attribute) -> bool {
    let matches =
        |&(owner, name): &(&str, &str)| (owner == "*" || owner == tag) && name.eq_ignore_ascii_case(attribute.name());
    attribute.namespace() == Some(SCHEMA_NAMESPACE) || HARMLESS_ATTRIBUTES.iter().any(matches)
}
