//! Warns of whatever the reader has not asked for, so that nothing in a file is dropped in silence.

use std::collections::HashSet;

use super::syntax::{Files, Item};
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
pub(super) fn warn_of_unread(item: &Item, files: &Files) {
    if !item.words_were_read.get() && !item.words.is_empty() {
        warn_of_stray_words(item, files);
    }

    let mut tags_in_use: Option<HashSet<&str>> = None;
    for child in &item.children {
        if !child.was_read.get() && is_harmless(item, child) {
            child.words_were_read.set(true);
        } else if !child.was_read.get() {
            let tags_in_use = tags_in_use.get_or_insert_with(|| read_tags(item));
            warn_of_unread_tag(child, tags_in_use.contains(child.tag.as_str()), files);
            continue;
        }
        warn_of_unread(child, files);
    }
}

fn read_tags(item: &Item) -> HashSet<&str> {
    item.children.iter().filter(|child| child.was_read.get()).map(|child| child.tag.as_str()).collect()
}

fn is_harmless(parent: &Item, item: &Item) -> bool {
    let tag = item.tag.as_str();
    HARMLESS_ANYWHERE.contains(&tag)
        || HARMLESS.iter().any(|(holder, tags)| *holder == parent.tag && tags.contains(&tag))
}

fn warn_of_unread_tag(item: &Item, is_repeated: bool, files: &Files) {
    let tag = quoted(&item.tag);
    if is_repeated {
        files.warn(item, Code::DuplicateField, format_args!("the tag {tag} is given twice; the last one counts"));
        return;
    }

    files.report.add(Code::UnknownField, || {
        let missed_tags = files.missed_tags.borrow();
        let hint = did_you_mean(&item.tag, missed_tags.iter().copied().filter(|name| *name != item.tag));
        let message = format!("the tag {tag} is not known here, and is skipped{hint}");
        files.location(item).warning(Code::UnknownField, message)
    });
}

fn warn_of_stray_words(item: &Item, files: &Files) {
    let has_slashes = item.words.iter().any(|word| word.starts_with("//"));
    let hint = if has_slashes { " (// starts no comment; write comment { … })" } else { "" };
    let message = format!("the text {} belongs to no tag, and is skipped{hint}", quoted(&item.words.join(" ")));
    files.warn(item, Code::UnknownField, message);
}
