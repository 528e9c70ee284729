//! Events and action groups, which become the scene's triggers.

use std::{collections::HashMap, sync::Arc};

use super::{
    Reader,
    actions::{self, ActionType, Arguments, DELAY, RECURSIVE, SKIPPED, TIME},
    visibility::{SourcedStep, expand_recursive},
};
use crate::{
    formats::json::Field,
    scene::{ActionList, ActionStep, Code, NodeId, Trigger, TriggerKind, did_you_mean, quoted},
    source::limits::EVENT_ACTIONS,
};

pub(super) const EVENTS: &[(&str, TriggerKind)] = &[
    ("click", TriggerKind::Click),
    ("proximityEnter", TriggerKind::ProximityEnter(1.0)),
    ("proximityExit", TriggerKind::ProximityExit(1.0)),
    ("load", TriggerKind::Load),
    ("finish", TriggerKind::Finish),
    ("collision", TriggerKind::Collision),
];

/// How many names are searched for a suggestion.
pub(super) const MAX_SUGGESTIONS: usize = 2000;

struct ActionGroup<'a> {
    actions: Vec<GroupAction<'a>>,
    /// The actions' steps, which all of the group's events share unless an action is recursive.
    steps: Arc<[ActionStep]>,
}

struct GroupAction<'a> {
    step: ActionStep,
    field: Field<'a>,
    is_recursive: bool,
}

/// Action groups by their oids.
type ActionGroups<'a> = HashMap<String, ActionGroup<'a>>;

/// Whose events an entry of `interaction.events` holds.
#[derive(Clone, Copy)]
enum EventOwner {
    Scene,
    Element(NodeId),
    /// An element that does not exist.
    Unknown,
}

impl<'a> Reader<'a> {
    /// Adds the triggers, and returns the steps of each that show or hide something, for the lints.
    pub(super) fn read_interaction(
        &mut self,
        interaction: Field<'a>,
        scene_oid: Option<String>,
    ) -> Vec<Vec<SourcedStep<'a>>> {
        interaction.only(&["events", "actionGroups"]);
        let groups = self.read_action_groups(interaction.get("actionGroups"));

        let mut action_count = 0;
        let mut visibility_steps = Vec::new();
        for entry in interaction.get("events").items() {
            entry.only(&["scene", "element", "events", "oid", "name"]);
            let owner = self.read_event_owner(entry, scene_oid.as_deref());

            for event in entry.require("events", "nothing is triggered").items() {
                let Some((kind, group)) = self.read_event(event, &groups) else { continue };
                let owner = match owner {
                    EventOwner::Scene => None,
                    EventOwner::Element(node) => Some(node),
                    EventOwner::Unknown => continue,
                };

                let steps = self.resolve_steps(group, owner, EVENT_ACTIONS - action_count);
                action_count += steps.len();
                if action_count > EVENT_ACTIONS {
                    let message =
                        format!("the events have more than {EVENT_ACTIONS} actions in all; the rest never happen");
                    event.warn(Code::Limit, message);
                    return visibility_steps;
                }
                self.add_trigger(event, owner, kind, group, &steps);
                visibility_steps.push(steps.into_iter().filter(SourcedStep::affects_visibility).collect());
            }
        }
        visibility_steps
    }

    /// A group's steps for one event, with recursive actions expanded. It stops once there are more than `max`.
    fn resolve_steps(&self, group: &ActionGroup<'a>, owner: Option<NodeId>, max: usize) -> Vec<SourcedStep<'a>> {
        let mut steps = Vec::new();
        for GroupAction { step, field, is_recursive } in &group.actions {
            let target = step.target.or(owner);
            match target {
                Some(target) if *is_recursive => {
                    let expanded = expand_recursive(&self.scene, step, target);
                    steps.extend(expanded.into_iter().map(|step| SourcedStep {
                        target: step.target,
                        step,
                        field: *field,
                    }));
                }
                _ => steps.push(SourcedStep { step: step.clone(), target, field: *field }),
            }

            if *is_recursive && target.is_none() {
                field.warn(Code::NoEffect, "in the scene's own event, \"recursive\" needs an \"element\"");
            }
            if steps.len() > max {
                break;
            }
        }
        steps
    }

    fn add_trigger(
        &mut self,
        event: Field,
        owner: Option<NodeId>,
        kind: TriggerKind,
        group: &ActionGroup,
        resolved: &[SourcedStep],
    ) {
        let can_collide = || self.scene.physics.as_ref().is_some_and(|physics| physics.can_collide(owner));
        if kind == TriggerKind::Collision && !can_collide() {
            event.warn(Code::NoEffect, "no body or geom stands for the event's owner, so it never collides");
        }
        self.check_default_targets(owner, kind, group);

        let is_expanded = resolved.len() > group.steps.len();
        let steps = if is_expanded {
            resolved.iter().map(|sourced| sourced.step.clone()).collect()
        } else {
            group.steps.clone()
        };
        let lists = vec![ActionList { condition: None, steps }];
        self.scene.triggers.push(Trigger { owner, kind, bubbles: true, lists });
    }

    fn read_action_groups(&mut self, list: Field<'a>) -> ActionGroups<'a> {
        let types = actions::spellings();
        let mut groups = ActionGroups::new();
        for group in list.items() {
            group.only(&["oid", "name", "actions"]);
            let oid = self.register_oid(group.require("oid", "no event can run the group"));

            let mut actions = Vec::new();
            for action in group.require("actions", "the group does nothing").items() {
                self.register_oid(action.get("oid"));
                actions.extend(action.skip_if_none(self.read_action(action, &types)));
            }

            if let Some(oid) = oid {
                let steps = actions.iter().map(|action| action.step.clone()).collect();
                groups.entry(oid).or_insert(ActionGroup { actions, steps });
            }
        }
        groups
    }

    fn read_action(&self, field: Field<'a>, types: &[(&str, &ActionType)]) -> Option<GroupAction<'a>> {
        let kind = field.require("type", SKIPPED).choice("action", types, SKIPPED)?;
        let arguments = Arguments { action: field, scene: &self.scene };
        let action = (kind.read)(arguments)?;

        let keys: Vec<&str> = kind.parameters.iter().map(|parameter| parameter.key).collect();
        field.only(&[&["oid", "name", "type", "element", "params", DELAY.key], &keys[..]].concat());
        field.get("params").only(&[&["x", "y", "z", DELAY.key], &keys[..]].concat());

        let element = field.get("element");
        let mut target = None;
        if element.exists() && action.has_target() {
            let node = self.find_element(element, SKIPPED)?;
            if let Some(cause) = self.scene.cannot_apply(&action, node) {
                element.warn(Code::BadTarget, cause);
            }
            target = Some(node);
        }

        let duration = if kind.takes(&TIME) { arguments.seconds(&TIME) } else { 0.0 };
        let is_recursive = kind.takes(&RECURSIVE) && arguments.get(RECURSIVE.key).bool().unwrap_or(false);
        let step = ActionStep { action, target, delay: arguments.seconds(&DELAY), duration };
        Some(GroupAction { step, field, is_recursive })
    }

    /// The element with the oid that `reference` holds. If there is none, the warning goes on with `otherwise`.
    fn find_element(&self, reference: Field, otherwise: &str) -> Option<NodeId> {
        let oid = reference.text()?;
        if let Some(&node) = self.elements.get(&oid) {
            return Some(node);
        }

        let nodes = || self.scene.nodes.iter().take(MAX_SUGGESTIONS);
        let hint = match nodes().find(|node| node.name == oid) {
            Some(named) => format!("; the element of that name has the oid {}", quoted(&named.id)),
            None => did_you_mean(&oid, nodes().map(|node| node.id.as_str())),
        };
        let message = format!("no element has the oid {}, so {otherwise}{hint}", quoted(&oid));
        reference.warn(Code::UnknownElement, message);
        None
    }

    fn read_event_owner(&self, entry: Field, scene_oid: Option<&str>) -> EventOwner {
        let element = entry.get("element");
        let scene = entry.get("scene");
        if element.exists() {
            if scene.exists() {
                let message = "events belong to an element or to the scene, not to both; these are the element's";
                scene.warn(Code::NoEffect, message);
            }
            let node = self.find_element(element, "these events never happen");
            return node.map_or(EventOwner::Unknown, EventOwner::Element);
        }

        match scene.text() {
            None => {
                let message = "\"element\" or \"scene\" is missing; these are taken to be the scene's events";
                entry.warn(Code::MissingField, message);
            }
            Some(oid) if scene_oid.is_some_and(|own| own != oid) => {
                let message = format!("{} is not this scene's oid, but the events are taken to be its", quoted(&oid));
                scene.warn(Code::UnknownScene, message);
            }
            Some(_) => {}
        }
        EventOwner::Scene
    }

    fn read_event<'g>(
        &mut self,
        event: Field<'a>,
        groups: &'g ActionGroups<'a>,
    ) -> Option<(TriggerKind, &'g ActionGroup<'a>)> {
        event.only(&["oid", "name", "type", "actionGroup", "distance"]);
        self.register_oid(event.get("oid"));

        let otherwise = "the event never happens";
        let mut kind = event.require("type", otherwise).choice("event type", EVENTS, otherwise);
        if let Some(TriggerKind::ProximityEnter(distance) | TriggerKind::ProximityExit(distance)) = &mut kind {
            *distance = event.require("distance", "1 m is used").within(0.0..=f32::MAX).unwrap_or(1.0);
        }

        let group = find_group(event.require("actionGroup", "the event does nothing"), groups);
        event.skip_if_none(kind).zip(group)
    }

    /// Warns of the steps that name no element and cannot apply to the one that this event gives them.
    fn check_default_targets(&self, owner: Option<NodeId>, kind: TriggerKind, group: &ActionGroup) {
        // For these events of the scene, the target is whichever element the event was about.
        let brings_target = matches!(kind, TriggerKind::Click | TriggerKind::Finish | TriggerKind::Collision);

        for GroupAction { step, field, .. } in &group.actions {
            if step.target.is_some() || !step.action.has_target() {
                continue;
            }
            if let Some(owner) = owner {
                if let Some(cause) = self.scene.cannot_apply(&step.action, owner) {
                    field.warn(Code::BadTarget, cause);
                }
            } else if !brings_target {
                let message = format!(
                    "the scene's {} event has no element for {} to apply to; give it an \"element\"",
                    kind.name(),
                    step.action.name()
                );
                field.warn(Code::BadTarget, message);
            }
        }
    }
}

fn find_group<'g, 'a>(reference: Field, groups: &'g ActionGroups<'a>) -> Option<&'g ActionGroup<'a>> {
    let oid = reference.text()?;
    if let Some(group) = groups.get(&oid) {
        return Some(group);
    }

    // A search of only some of a hash map's keys would give another suggestion each time.
    let can_suggest = groups.len() <= MAX_SUGGESTIONS;
    let hint = if can_suggest { did_you_mean(&oid, groups.keys().map(String::as_str)) } else { String::new() };
    let message = format!("no action group has the oid {}, so the event does nothing{hint}", quoted(&oid));
    reference.warn(Code::UnknownActionGroup, message);
    None
}
