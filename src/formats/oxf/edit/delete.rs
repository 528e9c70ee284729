//! Deletes an element, and what would be left referring to it.

use std::collections::HashSet;

use super::{
    EditError,
    elements::{Elements, has_type},
    patch::Patch,
};
use crate::formats::json::Field;

/// The actions that apply to no element, and so work the same whichever they name.
const UNTARGETED_ACTIONS: &[&str] = &["enableAll", "disableAll", "resetScene", "launchURL", "setMotor", "setVariable"];

/// Removes an element's subtree, its events, the action groups that only those ran, and the actions that name it.
pub(super) fn element(patch: &mut Patch, elements: &Elements, index: usize) -> Result<(), EditError> {
    let element = elements.get(index)?;
    patch.remove(element.list, &[element.field]);

    let oids = elements.oids_naming(elements.subtree(index));
    let is_deleted = |reference: Field| reference.text().is_some_and(|oid| oids.contains_key(&oid));
    let interaction = elements.scene().get("interaction");

    let entries = interaction.get("events");
    let (removed, kept): (Vec<Field>, Vec<Field>) = entries.items().partition(|entry| is_deleted(entry.get("element")));
    patch.remove(entries, &removed);

    let orphaned_oids = &groups_run_by(&removed) - &groups_run_by(&kept);
    let is_orphaned = |group: &Field| group.get("oid").text().is_some_and(|oid| orphaned_oids.contains(&oid));
    let groups = interaction.get("actionGroups");
    let (removed, kept): (Vec<Field>, Vec<Field>) = groups.items().partition(is_orphaned);
    patch.remove(groups, &removed);

    for group in kept {
        remove_actions(patch, group.get("actions"), is_deleted);
    }
    Ok(())
}

/// The oids of the action groups that some entries of `interaction.events` run.
fn groups_run_by(entries: &[Field]) -> HashSet<String> {
    let events = entries.iter().flat_map(|entry| entry.get("events").items());
    events.filter_map(|event| event.get("actionGroup").text()).collect()
}

/// Removes the actions that apply to a deleted element. One that only mentions it loses its `element`.
fn remove_actions(patch: &mut Patch, actions: Field, is_deleted: impl Fn(Field) -> bool) {
    let mut removed = Vec::new();
    for action in actions.items().filter(|action| is_deleted(action.get("element"))) {
        if UNTARGETED_ACTIONS.iter().any(|name| has_type(action, name)) {
            patch.remove(action, &[action.get("element")]);
        } else {
            removed.push(action);
        }
    }
    patch.remove(actions, &removed);
}
