//! Detects pointers coming onto elements and leaving them.

use std::collections::{BTreeMap, BTreeSet};

use bevy::prelude::*;

use super::{Cause, ElementListeners, Fired, ListenerId, ListenerKind, TriggerEvent};
use crate::player::{
    elements::SceneMember,
    picking::{Hand, Reachability},
};

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<Pointers>().add_message::<Hover>();
}

/// What the mouse, a controller or a script points at, until it says otherwise.
#[derive(Message, Clone, Copy)]
pub(crate) struct Hover {
    pub(crate) hand: Hand,
    /// An element, or a part of its model.
    pub(crate) node: Option<Entity>,
}

/// The latest [`Hover`] of each pointer.
#[derive(Resource, Default)]
pub(in crate::player) struct Pointers(BTreeMap<Hand, Option<Entity>>);

impl Pointers {
    /// Those that point at something.
    pub(in crate::player) fn iter(&self) -> impl Iterator<Item = (Hand, Entity)> {
        self.0.iter().filter_map(|(&hand, &node)| Some((hand, node?)))
    }
}

/// What is under all pointers together.
#[derive(Default, PartialEq)]
pub(super) struct Hovered {
    /// Each element with its scene instance.
    elements: BTreeMap<Entity, Entity>,
    /// The nodes that are pointed at, and all of their ancestors.
    lineages: BTreeSet<Entity>,
}

pub(super) fn detect(
    owners: Query<(Entity, Option<&SceneMember>, &ElementListeners)>,
    members: Query<&SceneMember>,
    parents: Query<&ChildOf>,
    reachability: Reachability,
    mut hovers: MessageReader<Hover>,
    mut pointers: ResMut<Pointers>,
    mut before: Local<Hovered>,
    mut events: MessageWriter<TriggerEvent>,
) {
    pointers.0.extend(hovers.read().map(|hover| (hover.hand, hover.node)));
    let mut now = Hovered::default();
    for (_, node) in pointers.iter().filter(|&(_, node)| reachability.is_reachable(node)) {
        now.elements.extend(members.get(node).map(|member| (member.element, member.instance)));
        now.lineages.extend(std::iter::once(node).chain(parents.iter_ancestors(node)));
    }
    if now == *before {
        return;
    }

    // A pointer that moves from one element to another has left the first before it enters the second.
    let exits = crossings(&owners, &before, &now, [ListenerKind::PointerOut, ListenerKind::HoverExit]);
    let entries = crossings(&owners, &now, &before, [ListenerKind::PointerOver, ListenerKind::HoverEnter]);
    events.write_batch(exits.sorted().chain(entries.sorted()));
    *before = now;
}

/// The listeners of what is in `inside` and not in `outside`. Those of the kind `direct` ignore descendants.
fn crossings(
    owners: &Query<(Entity, Option<&SceneMember>, &ElementListeners)>,
    inside: &Hovered,
    outside: &Hovered,
    [direct, bubbling]: [ListenerKind; 2],
) -> Fired {
    let crossed_elements = || inside.elements.iter().filter(|(element, _)| !outside.elements.contains_key(element));
    let has_crossed = |entity| inside.lineages.contains(&entity) && !outside.lineages.contains(&entity);

    let mut fired = Fired::default();
    for (owner, member, listeners) in owners.iter_many(&inside.lineages) {
        for (index, listener) in listeners.iter().enumerate() {
            let id = ListenerId { owner, index };
            if listener.kind == direct && crossed_elements().any(|(&element, _)| element == owner) {
                fired.add(member, id, listener);
            } else if listener.kind == bubbling && member.is_none() {
                // The scene's own listener fires for each element.
                for (&element, _) in crossed_elements().filter(|&(_, &instance)| instance == owner) {
                    let event = TriggerEvent { instance: owner, cause: Cause::Hover { listener: id, element } };
                    fired.0.push((listener.state.order, event));
                }
            } else if listener.kind == bubbling && has_crossed(listener.state.part.unwrap_or(owner)) {
                fired.add(member, id, listener);
            }
        }
    }
    fired
}
