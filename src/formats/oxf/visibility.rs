//! The lint for an element that is shown and yet stays unseen, which suggests the `recursive` extension.

use std::collections::HashSet;

use crate::{
    formats::json::Field,
    scene::{Action, ActionStep, Code, NodeId, Scene, quoted},
};

/// The elements that a step may show: its target, and if it is recursive, the target's descendants and ancestors.
pub(super) fn reached_elements(scene: &Scene, step: &ActionStep, target: NodeId) -> impl Iterator<Item = NodeId> {
    let relatives = descendants(scene, target).chain(scene.self_and_ancestors(target).skip(1));
    std::iter::once(target).chain(step.modifiers.recursive.then_some(relatives).into_iter().flatten())
}

/// Elements are stored depth first, so a node's descendants follow it without a gap.
fn descendants(scene: &Scene, node: NodeId) -> impl Iterator<Item = NodeId> {
    let later = (node.0 + 1..scene.nodes.len()).map(NodeId);
    later.take_while(move |&other| scene[other].parent.is_some_and(|parent| parent >= node))
}

/// An action on one element as one event runs it, with the field that it came from.
pub(super) struct SourcedStep<'a> {
    pub(super) action: Action,
    pub(super) target: Option<NodeId>,
    pub(super) field: Field<'a>,
}

/// Whether the lint has to know of a step.
pub(super) fn affects_visibility(step: &ActionStep) -> bool {
    let shows_or_hides_all = matches!(
        step.action,
        Action::EnableVisibility | Action::ToggleVisibility | Action::EnableAll | Action::DisableAll
    );
    shows_or_hides_all && step.part.is_none()
}

/// Warns of each `enableVisibility` that shows nothing, because `disableAll` has hidden every element one by one.
///
/// `events` has the steps of each event.
pub(super) fn lint_disable_all(scene: &Scene, events: &[Vec<SourcedStep>]) {
    let all_steps = || events.iter().flatten();
    let is_action = |sourced: &SourcedStep, action: Action| sourced.action == action;
    if !all_steps().any(|sourced| is_action(sourced, Action::DisableAll)) {
        return;
    }

    // What a later event shows may complete what an earlier one began, so only what no step shows is sure to stay hidden.
    let can_enable_all = all_steps().any(|sourced| is_action(sourced, Action::EnableAll));
    if !can_enable_all {
        warn_of_futile_steps(scene, &all_steps().collect::<Vec<_>>());
    }

    for steps in events {
        let Some(last) = steps.iter().rposition(|sourced| is_action(sourced, Action::DisableAll)) else { continue };
        let after: Vec<&SourcedStep> = steps[last..].iter().collect();
        if !after.iter().any(|sourced| is_action(sourced, Action::EnableAll)) {
            warn_of_futile_steps(scene, &after);
        }
    }
}

/// Warns of the steps whose target cannot be seen if nothing but these steps shows anything.
fn warn_of_futile_steps(scene: &Scene, steps: &[&SourcedStep]) {
    let shown_target = |sourced: &SourcedStep| {
        let shows = matches!(sourced.action, Action::EnableVisibility | Action::ToggleVisibility);
        sourced.target.filter(|_| shows)
    };
    let shown: HashSet<NodeId> = steps.iter().filter_map(|sourced| shown_target(sourced)).collect();

    // The shown nodes that have content of their own, or a chain of shown descendants that leads to some.
    let has_content =
        |&node: &NodeId| scene[node].mesh.is_some() || scene[node].model.is_some() || scene[node].light().is_some();
    let mut with_content = HashSet::new();
    for node in shown.iter().copied().filter(has_content) {
        for ancestor in scene.self_and_ancestors(node) {
            if !shown.contains(&ancestor) || !with_content.insert(ancestor) {
                break;
            }
        }
    }

    for sourced in steps.iter().filter(|sourced| sourced.action == Action::EnableVisibility) {
        let Some(target) = sourced.target else { continue };
        let hidden = if scene[target].parent.is_some_and(|parent| !shown.contains(&parent)) {
            "its parent stays"
        } else if !with_content.contains(&target) && descendants(scene, target).next().is_some() {
            "its children stay"
        } else {
            continue;
        };

        let name = quoted(scene[target].display_name());
        let message =
            format!("after disableAll, showing {name} shows nothing, since {hidden} hidden; add \"recursive\": true");
        sourced.field.warn(Code::NoEffect, message);
    }
}
