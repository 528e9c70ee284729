//! Events and action groups, which become the scene's triggers.

use std::{collections::HashMap, sync::Arc};

use super::{
    Reader,
    actions::{self, ActionType, Arguments, CONDITION, DELAY, PART, SKIPPED, TIME},
    events::{EVENT_TYPES, NEVER},
    logic::read_condition,
    visibility::{SourcedStep, affects_visibility, reached_elements},
};
use crate::{
    behaviour::graph::check_event,
    formats::json::Field,
    scene::{Action, ActionList, ActionStep, Code, NodeId, Scene, Trigger, TriggerKind, did_you_mean, quoted},
    source::limits::EVENT_ACTIONS,
};

/// How many names are searched for a suggestion.
pub(super) const MAX_SUGGESTIONS: usize = 2000;

const EVENT_FIELDS: &[&str] = &[
    "oid",
    "name",
    "type",
    "actionGroup",
    "distance",
    "horizontal",
    "every",
    "key",
    "variable",
    "event",
    "node",
    "if",
];

struct ActionGroup<'a> {
    /// All of the group's events share these.
    steps: Arc<[ActionStep]>,
    /// The action that each step was read from.
    fields: Vec<Field<'a>>,
}

impl<'a> ActionGroup<'a> {
    fn actions(&self) -> impl Iterator<Item = (&ActionStep, Field<'a>)> {
        self.steps.iter().zip(self.fields.iter().copied())
    }
}

/// Action groups by their oids.
type ActionGroups<'a> = HashMap<String, ActionGroup<'a>>;

/// Whose events an entry of `interaction.events` holds.
#[derive(Clone, Copy, PartialEq, Eq)]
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
        interaction.only(&["events", "actionGroups", "variables"]);
        let groups = self.read_action_groups(interaction.get("actionGroups"));

        let mut action_count = 0;
        let mut visibility_steps = Vec::new();
        for entry in interaction.get("events").items() {
            entry.only(&["scene", "element", "events", "oid", "name"]);
            let owner = self.read_event_owner(entry, scene_oid.as_deref());

            for event in entry.require("events", "nothing is triggered").items() {
                let Some((trigger, group)) = event.skip_if_none(self.read_event(event, owner, &groups)) else {
                    continue;
                };
                let sourced = self.visibility_steps(group, trigger.owner, EVENT_ACTIONS - action_count);
                action_count += group.steps.len().max(sourced.len());
                if action_count > EVENT_ACTIONS {
                    let message =
                        format!("the events have more than {EVENT_ACTIONS} actions in all; the rest never happen");
                    event.warn(Code::Limit, message);
                    return visibility_steps;
                }

                self.check_trigger(event, &trigger, group);
                self.scene.triggers.push(trigger);
                visibility_steps.push(sourced);
            }
        }
        visibility_steps
    }

    /// What a group shows and hides in one event, element by element. It stops once there are more than `max`.
    fn visibility_steps(&self, group: &ActionGroup<'a>, owner: Option<NodeId>, max: usize) -> Vec<SourcedStep<'a>> {
        let mut steps = Vec::new();
        for (step, field) in group.actions().filter(|(step, _)| affects_visibility(step)) {
            let sourced = |target| SourcedStep { action: step.action.clone(), target, field };
            match step.target.or(owner) {
                Some(target) => steps.extend(reached_elements(&self.scene, step, target).map(Some).map(sourced)),
                None => steps.push(sourced(None)),
            }
            if steps.len() > max {
                break;
            }
        }
        steps
    }

    fn read_action_groups(&mut self, list: Field<'a>) -> ActionGroups<'a> {
        let types = actions::spellings();
        let mut groups = ActionGroups::new();
        for group in list.items() {
            group.only(&["oid", "name", "actions"]);
            let oid = self.oids.register(group.require("oid", "no event can run the group"));

            let mut steps = Vec::new();
            let mut fields = Vec::new();
            for action in group.require("actions", "the group does nothing").items() {
                self.oids.register(action.get("oid"));
                if let Some(step) = action.skip_if_none(self.read_action(action, &types)) {
                    steps.push(step);
                    fields.push(action);
                }
            }

            if let Some(oid) = oid {
                groups.entry(oid).or_insert(ActionGroup { steps: steps.into(), fields });
            }
        }
        groups
    }

    fn read_action(&self, field: Field<'a>, types: &[(&str, &ActionType)]) -> Option<ActionStep> {
        let kind = field.require("type", SKIPPED).choice("action", types, SKIPPED)?;
        let arguments = Arguments { action: field, scene: &self.scene };
        let condition = read_condition(arguments.get(CONDITION.key), &self.scene.variables);
        let action = (kind.read)(arguments)?;

        let keys: Vec<&str> = kind.parameters.iter().chain([&DELAY, &CONDITION]).map(|own| own.key).collect();
        field.only(&[&["oid", "name", "type", "element", "params"], &keys[..]].concat());
        field.get("params").only(&[&["x", "y", "z"], &keys[..]].concat());

        let element = field.get("element");
        let has_element = element.exists() && action.has_target();
        let step = ActionStep {
            target: if has_element { Some(self.find_element(element, SKIPPED)?) } else { None },
            part: if kind.takes(&PART) { arguments.get(PART.key).text().map(Arc::from) } else { None },
            condition: condition.ok()?,
            delay: arguments.seconds(&DELAY),
            duration: if kind.takes(&TIME) { arguments.seconds(&TIME) } else { 0.0 },
            modifiers: arguments.modifiers(kind),
            action,
        };
        if let Some(target) = step.target {
            self.check_target(&step, target, field, element);
        }
        Some(step)
    }

    /// Warns of a step that would do nothing to its target. `blamed` is the field that chose the target.
    fn check_target(&self, step: &ActionStep, target: NodeId, action: Field, blamed: Field) {
        // An asset that failed to load has had its own warning.
        let is_placeholder = self.scene[target].placeholder;
        let arguments = Arguments { action, scene: &self.scene };

        if let Some(part) = step.part.as_deref().filter(|_| !is_placeholder)
            && let Err(cause) = self.scene.part_of(target, part)
        {
            arguments.get(PART.key).warn(Code::UnknownPart, cause);
        } else if let Action::SetVariant(Some(name)) = &step.action
            && let Some(cause) = self.scene.model_of(target).and_then(|model| model.lacks_variant(name))
        {
            let element = quoted(self.scene[target].display_name());
            arguments.get("variant").warn(Code::UnknownVariant, format_args!("in the model of {element}, {cause}"));
        } else if let Some(cause) = self.scene.cannot_apply(&step.action, target) {
            blamed.warn(Code::BadTarget, cause);
        } else if let Action::SendEvent(event) = &step.action
            && let Some(Err(cause)) = self.scene.model_of(target).map(|model| check_event(model, event))
        {
            arguments.get("values").warn(Code::BadTarget, cause);
        }
    }

    /// The element with the oid that `reference` holds. If there is none, the warning goes on with `otherwise`.
    fn find_element(&self, reference: Field, otherwise: &str) -> Option<NodeId> {
        let oid = reference.text()?;
        if let Some(node) = self.oids.element(&oid) {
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

    /// Reads all of the event's fields before it gives up, so that each fault is reported.
    fn read_event<'g>(
        &mut self,
        event: Field<'a>,
        owner: EventOwner,
        groups: &'g ActionGroups<'a>,
    ) -> Option<(Trigger, &'g ActionGroup<'a>)> {
        event.only(EVENT_FIELDS);
        self.oids.register(event.get("oid"));

        let event_type = event.require("type", NEVER).choice("event type", EVENT_TYPES, NEVER);
        let kind = event_type.and_then(|event_type| (event_type.read)(event, &mut self.scene));
        let group = find_group(event.require("actionGroup", "the event does nothing"), groups);
        let guard = read_condition(event.get("if"), &self.scene.variables);
        let owner = match owner {
            EventOwner::Scene => None,
            EventOwner::Element(node) => Some(node),
            EventOwner::Unknown => return None,
        };

        let has_part = event_type?.takes_part && event.get("node").exists();
        let part = if has_part { Some(self.find_event_part(event.get("node"), owner)?) } else { None };
        let is_proximity = matches!(kind?, TriggerKind::ProximityEnter(_) | TriggerKind::ProximityExit(_));
        let horizontal = is_proximity && event.get("horizontal").bool().unwrap_or(false);

        let lists = vec![ActionList { condition: None, steps: group?.steps.clone() }];
        let trigger =
            Trigger { bubbles: true, part, horizontal, guard: guard.ok()?, ..Trigger::new(owner, kind?, lists) };
        Some((trigger, group?))
    }

    fn find_event_part(&self, reference: Field, owner: Option<NodeId>) -> Option<NodeId> {
        let name = reference.text()?;
        let found = match owner {
            // An asset that failed to load has had its own warning.
            Some(owner) if self.scene[owner].placeholder => return None,
            Some(owner) => self.scene.part_of(owner, &name),
            None => Err("the scene has no parts; give the event to the element that shows the model".to_owned()),
        };
        found.map_err(|cause| reference.warn(Code::UnknownPart, cause)).ok()
    }

    /// Warns of an event that cannot happen, and of the steps that name no element and cannot apply to the event's.
    fn check_trigger(&self, event: Field, trigger: &Trigger, group: &ActionGroup) {
        let can_collide = || self.scene.physics.as_ref().is_some_and(|physics| physics.can_collide(trigger.owner));
        if trigger.kind == TriggerKind::Collision && !can_collide() {
            event.warn(Code::NoEffect, "no body or geom stands for the event's owner, so it never collides");
        }

        if let TriggerKind::Custom(index) = trigger.kind
            && let Some(owner) = trigger.owner
            && let Some(cause) = self
                .scene
                .model_of(owner)
                .unwrap_or(&Scene::default())
                .lacks_custom_event(&self.scene.custom_event_ids[index])
        {
            event.get("event").warn(Code::BadTarget, format_args!("in this element's model, {cause}"));
        }

        for (step, field) in group.actions().filter(|(step, _)| step.target.is_none() && step.action.has_target()) {
            if let Some(owner) = trigger.owner {
                self.check_target(step, owner, field, field);
            } else if !trigger.kind.has_subject() {
                let message = format!(
                    "the scene's {} event has no element for {} to apply to; give it an \"element\"",
                    trigger.kind.name(),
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
