//! Warns of whatever the reader has not asked for, so that nothing in a file is dropped in silence.

use std::collections::HashSet;

use super::tree::{Tree, Usage, Words};
use crate::scene::{Code, did_you_mean, quoted};

/// Labels that any entity may have.
const HARMLESS_ANYWHERE: [&str; 3] = ["identifier", "application_handle", "name"];

/// The draft's tags that cannot change what is seen or heard, by the tag that holds them.
const HARMLESS: [(&str, &[&str]); 5] = [
    // These follow from the vertices, or are hints for renderers that have no depth buffer.
    ("shape", &["bounding_box"]),
    ("facet", &["normal3d", "is_interior"]),
    ("object", &["contained_within", "facet_behind", "layer", "text"]),
    // The player fits its own shadow maps to the scene.
    ("light", &["shadow_bias", "shadow_range", "shadow_map_size"]),
    ("global_attributes", &["temperature"]),
];

/// Warns of each unread tag and each unread run of words in `item` and below it.
pub(super) fn warn_of_unread(tree: &Tree, item: usize) {
    if tree.items[item].words != Words::None && tree.items[item].usage.get() != Usage::WordsRead {
        warn_of_stray_words(tree, item);
    }
    warn_of_unread_children(tree, item);
}

fn warn_of_unread_children(tree: &Tree, item: usize) {
    let mut tags_in_use: Option<HashSet<&str>> = None;
    for child in tree.children(item) {
        if !tree.is_unread(child) {
            warn_of_unread(tree, child);
        } else if is_harmless(tree.tag(item), tree.tag(child)) {
            warn_of_unread_children(tree, child);
        } else {
            let tags_in_use = tags_in_use.get_or_insert_with(|| read_tags(tree, item));
            warn_of_unread_tag(tree, child, tags_in_use.contains(tree.tag(child)));
        }
    }
}

fn read_tags(tree: &Tree, item: usize) -> HashSet<&str> {
    tree.children(item).filter(|&child| !tree.is_unread(child)).map(|child| tree.tag(child)).collect()
}

fn is_harmless(parent_tag: &str, tag: &str) -> bool {
    HARMLESS_ANYWHERE.contains(&tag)
        || HARMLESS.iter().any(|(holder, tags)| *holder == parent_tag && tags.contains(&tag))
}

fn warn_of_unread_tag(tree: &Tree, item: usize, is_repeated: bool) {
    let tag = tree.tag(item);
    let name = quoted(tag);
    if is_repeated {
        tree.warn(item, Code::DuplicateField, format_args!("the tag {name} is given twice; the last one counts"));
        return;
    }

    tree.report.add(Code::UnknownField, || {
        let missed_tags = tree.missed_tags.borrow();
        let hint = did_you_mean(tag, missed_tags.iter().copied().filter(|missed| *missed != tag));
        let message = format!("the tag {name} is not known here, and is skipped{hint}");
        tree.location(item).warning(Code::UnknownField, message)
    });
}

fn warn_of_stray_words(tree: &Tree, item: usize) {
    let words = tree.words(item);
    let has_slashes = words.iter().any(|word| word.starts_with("//"));
    let hint = if has_slashes { " (// starts no comment; write comment { … })" } else { "" };
    let message = format!("the text {} belongs to no tag, and is skipped{hint}", quoted(&words.join(" ")));
    tree.warn(item, Code::UnknownField, message);
}
