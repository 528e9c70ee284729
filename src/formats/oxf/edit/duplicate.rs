//! Duplicates an element with its descendants and their events.

use std::collections::{HashMap, HashSet};

use super::{
    EditError,
    elements::Elements,
    names::UniqueNames,
    patch::{ItemCopy, Patch},
};
use crate::formats::json::Field;

/// The oids of copies, by those of their originals.
type CopiedOids = HashMap<String, String>;

/// Returns the index of the copy.
pub(super) fn element(patch: &mut Patch, elements: &Elements, index: usize) -> Result<usize, EditError> {
    let original = elements.get(index)?;
    let subtree = elements.subtree(index);
    let mut oids = UniqueNames::oids(elements);
    let mut copy = ItemCopy::of(original.field);

    let name = original.field.get("name");
    if let Some(old_name) = name.text().filter(|name| !name.is_empty()) {
        copy.replacements.push((name, UniqueNames::element_names(elements).fresh(&old_name)));
    }

    let mut new_oids = HashMap::new();
    for index in subtree.clone() {
        new_oids.extend(copy.renew_oid(elements.get(index)?.field, &mut oids).map(|new| (index, new)));
    }
    patch.copy_items(original.list, vec![copy]);

    let named = elements.oids_naming(subtree.clone()).into_iter();
    let copied_elements: CopiedOids = named.filter_map(|(old, index)| Some((old, new_oids.remove(&index)?))).collect();
    copy_events(patch, elements.scene().get("interaction"), &copied_elements, &mut oids);
    Ok(subtree.end)
}

fn copy_events(patch: &mut Patch, interaction: Field, copied_elements: &CopiedOids, oids: &mut UniqueNames) {
    let list = interaction.get("events");
    let entries: Vec<Field> = list.items().filter(|&entry| names_any(entry, copied_elements)).collect();

    let events = entries.iter().flat_map(|entry| entry.get("events").items());
    let run_groups = events.filter_map(|event| event.get("actionGroup").text()).collect();
    let copied_groups = copy_groups(patch, interaction.get("actionGroups"), run_groups, copied_elements, oids);

    let mut copies = Vec::new();
    for entry in entries {
        let mut copy = ItemCopy::of(entry);
        copy.renew_oid(entry, oids);
        copy.redirect(entry.get("element"), copied_elements);
        for event in entry.get("events").items() {
            copy.renew_oid(event, oids);
            copy.redirect(event.get("actionGroup"), &copied_groups);
        }
        copies.push(copy);
    }
    patch.copy_items(list, copies);
}

/// Copies those of the action groups with these oids that name a copied element. The others are shared.
fn copy_groups(
    patch: &mut Patch,
    list: Field,
    mut group_oids: HashSet<String>,
    copied_elements: &CopiedOids,
    oids: &mut UniqueNames,
) -> CopiedOids {
    let mut copied_groups = CopiedOids::new();
    let mut copies = Vec::new();
    for group in list.items() {
        // Only the first group with an oid is run.
        let Some(old_oid) = group.get("oid").text().filter(|oid| group_oids.remove(oid)) else { continue };
        let actions = group.get("actions");
        if !actions.items().any(|action| names_any(action, copied_elements)) {
            continue;
        }

        let mut copy = ItemCopy::of(group);
        copied_groups.extend(copy.renew_oid(group, oids).map(|new_oid| (old_oid, new_oid)));
        for action in actions.items() {
            copy.renew_oid(action, oids);
            copy.redirect(action.get("element"), copied_elements);
        }
        copies.push(copy);
    }
    patch.copy_items(list, copies);
    copied_groups
}

/// Whether the `element` of an action or an event entry is one of those that were copied.
fn names_any(object: Field, copied_elements: &CopiedOids) -> bool {
    object.get("element").text().is_some_and(|oid| copied_elements.contains_key(&oid))
}

impl<'a> ItemCopy<'a> {
    fn of(item: Field<'a>) -> Self {
        Self { item, replacements: Vec::new() }
    }

    /// Gives an object in the copy a fresh oid if it has one, and returns that.
    fn renew_oid(&mut self, object: Field<'a>, oids: &mut UniqueNames) -> Option<String> {
        let field = object.get("oid");
        let new_oid = oids.fresh(&field.text()?);
        self.replacements.push((field, new_oid.clone()));
        Some(new_oid)
    }

    /// Points a reference in the copy at the copy of its target, if there is one.
    fn redirect(&mut self, reference: Field<'a>, copied: &CopiedOids) {
        if let Some(new_oid) = reference.text().and_then(|oid| copied.get(&oid)) {
            self.replacements.push((reference, new_oid.clone()));
        }
    }
}
