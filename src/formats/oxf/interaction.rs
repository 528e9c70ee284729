//! Events and action groups, which become the scene's triggers.

use std::{collections::HashMap, sync::Arc};

use glam::Vec3;

use super::{Reader, values};
use crate::{
    formats::json::{Field, Value},
    scene::{
        Action, ActionList, ActionStep, ClipChoice, Code, Motor, NodeId, Playback, Trigger, TriggerKind, checked_url,
        did_you_mean, quoted,
    },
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

/// Each action with empty arguments, by its name and by its alias.
pub(super) fn action_types() -> Vec<(&'static str, Action)> {
    let aliased = [
        ("Enable", Action::EnableVisibility),
        ("Disable", Action::DisableVisibility),
        ("Toggle", Action::ToggleVisibility),
        ("Translate", Action::SetPosition(Vec3::ZERO)),
        ("Rotate", Action::SetRotation(Vec3::ZERO)),
        ("Scale", Action::SetScale(Vec3::ONE)),
    ];
    let others = [
        Action::EnableAll,
        Action::DisableAll,
        Action::PlayAnimation(Playback::default()),
        Action::StopAnimation,
        Action::Play,
        Action::Pause,
        Action::PlayOrPause,
        Action::ResetScene,
        Action::LaunchUrl(String::new()),
        Action::ApplyImpulse(Vec3::ZERO),
        Action::SetMotor(Motor::default()),
    ];
    let named = aliased.clone().map(|(_, action)| action).into_iter().chain(others);
    named.map(|action| (action.name(), action)).chain(aliased).collect()
}

/// An action group's steps, and the field that each came from.
struct Group<'a> {
    steps: Arc<[ActionStep]>,
    fields: Vec<Field<'a>>,
}

impl<'a> Reader<'a> {
    pub(super) fn interaction(&mut self, interaction: Field<'a>, scene_oid: Option<String>) {
        interaction.only(&["events", "actionGroups"]);
        let types = action_types();
        let mut groups = HashMap::new();
        for group in interaction.get("actionGroups").items() {
            group.only(&["oid", "name", "actions"]);
            let oid = self.claim(group.require("oid", "no event can run the group"));
            let actions = group.require("actions", "the group does nothing").items();
            let (steps, fields): (Vec<_>, _) =
                actions.filter_map(|action| Some((self.step(action, &types)?, action))).unzip();
            if let Some(oid) = oid {
                groups.entry(oid).or_insert(Group { steps: steps.into(), fields });
            }
        }
        let mut total = 0;
        for entry in interaction.get("events").items() {
            entry.only(&["scene", "element", "events", "oid", "name"]);
            let owner = self.owner(entry, scene_oid.as_deref());
            for event in entry.require("events", "nothing is triggered").items() {
                let trigger = self.event(event, &groups);
                if let Some((owner, (when, group))) = owner.zip(trigger) {
                    total += group.steps.len();
                    if total > EVENT_ACTIONS {
                        return event.warn(
                            Code::Limit,
                            format_args!(
                                "the events have more than {EVENT_ACTIONS} actions in all; the rest never happen"
                            ),
                        );
                    }
                    if when == TriggerKind::Collision
                        && !self.scene.physics.as_ref().is_some_and(|physics| physics.can_collide(owner))
                    {
                        event
                            .warn(Code::NoEffect, "no body or geom stands for the event's owner, so it never collides");
                    }
                    self.check_default_targets(owner, when, group);
                    self.scene.triggers.push(Trigger {
                        owner,
                        kind: when,
                        bubbles: true,
                        lists: vec![ActionList { condition: None, steps: group.steps.clone() }],
                    });
                }
            }
        }
    }

    fn find_element(&self, reference: Field, otherwise: &str) -> Option<NodeId> {
        let oid = reference.text()?;
        let found = self.elements.get(&oid).copied();
        if found.is_none() {
            let nodes = || self.scene.nodes.iter().take(2000);
            let hint = match nodes().find(|node| node.name == oid) {
                Some(named) => format!("; the element of that name has the oid {}", quoted(&named.id)),
                None => did_you_mean(&oid, nodes().map(|node| node.id.as_str())),
            };
            reference.warn(
                Code::UnknownElement,
                format_args!("no element has the oid {}, so {otherwise}{hint}", quoted(&oid)),
            );
        }
        found
    }

    /// Whose events an entry holds: an element's, the scene's (`Some(None)`) or nobody's.
    fn owner(&self, entry: Field, scene_oid: Option<&str>) -> Option<Option<NodeId>> {
        let (element, scene) = (entry.get("element"), entry.get("scene"));
        if element.exists() {
            if scene.exists() {
                scene.warn(
                    Code::NoEffect,
                    "events belong to an element or to the scene, not to both; these are the element's",
                );
            }
            return self.find_element(element, "these events never happen").map(Some);
        }
        match scene.text() {
            None => entry.warn(
                Code::MissingField,
                "\"element\" or \"scene\" is missing; these are taken to be the scene's events",
            ),
            Some(oid) if scene_oid.is_some_and(|own| own != oid) => {
                scene.warn(
                    Code::UnknownScene,
                    format_args!("{} is not this scene's oid, but the events are taken to be its", quoted(&oid)),
                );
            }
            Some(_) => {}
        }
        Some(None)
    }

    fn event<'g>(
        &mut self,
        event: Field<'a>,
        groups: &'g HashMap<String, Group<'a>>,
    ) -> Option<(TriggerKind, &'g Group<'a>)> {
        event.only(&["oid", "name", "type", "actionGroup", "distance"]);
        self.claim(event.get("oid"));
        let never = "the event never happens";
        let mut when = event.require("type", never).choice("event type", EVENTS, never);
        if let Some(TriggerKind::ProximityEnter(distance) | TriggerKind::ProximityExit(distance)) = &mut when {
            *distance = event.require("distance", "1 m is used").within(0.0..=f32::MAX).unwrap_or(1.0);
        }
        let reference = event.require("actionGroup", "the event does nothing");
        let oid = reference.text()?;
        let Some(group) = groups.get(&oid) else {
            let hint = did_you_mean(&oid, groups.keys().map(String::as_str).filter(|_| groups.len() <= 2000));
            reference.warn(
                Code::UnknownActionGroup,
                format_args!("no action group has the oid {}, so the event does nothing{hint}", quoted(&oid)),
            );
            return None;
        };
        Some((when?, group))
    }

    fn step(&mut self, field: Field<'a>, types: &[(&str, Action)]) -> Option<ActionStep> {
        self.claim(field.get("oid"));
        let skipped = "the action is skipped";
        let mut action = field.require("type", skipped).choice("action", types, skipped)?;
        let params = field.get("params");
        let argument = |key: &str| field.get(key).or(params.get(key));
        let required =
            |key: &str, otherwise| if argument(key).exists() { argument(key) } else { field.require(key, otherwise) };
        let vector = |key: &str, default: f32| {
            let in_params = ["x", "y", "z"].iter().any(|axis| params.get(axis).exists());
            let vector =
                values::vector(argument(key), default).or_else(|| in_params.then(|| values::parts(params, default)));
            vector.unwrap_or_else(|| {
                if key != "scale" {
                    field.warn(Code::MissingField, format_args!("\"{key}\" is missing; zero is used"));
                }
                Vec3::splat(default)
            })
        };
        let own: &[&str] = match &mut action {
            Action::SetPosition(position) => {
                *position = vector("position", 0.0);
                &["position", "time"]
            }
            Action::SetRotation(angles) => {
                *angles = values::radians(argument("rotation").or(field), vector("rotation", 0.0));
                &["rotation", "time"]
            }
            Action::SetScale(scale) => {
                *scale = vector("scale", 1.0);
                &["scale", "time"]
            }
            Action::PlayAnimation(playback) => {
                *playback = Playback::new(clip_choice(argument("animation")), argument("loop").bool().unwrap_or(false));
                &["animation", "loop"]
            }
            Action::ApplyImpulse(impulse) => {
                *impulse = vector("impulse", 0.0);
                &["impulse"]
            }
            Action::SetMotor(motor) => {
                let joint = required("joint", skipped);
                *motor = Motor::new(joint.text()?, required("velocity", "0 is used").f32().unwrap_or(0.0));
                motor.max_force = argument("maxForce").within(0.0..=f32::MAX);
                self.scene.motor_joint(&motor.joint).map_err(|cause| joint.warn(Code::UnknownJoint, cause)).ok()?;
                &["joint", "velocity", "maxForce"]
            }
            Action::LaunchUrl(url) => {
                let written = required("url", skipped);
                *url = checked_url(written.str()?)
                    .map_err(|cause| written.warn(Code::BadUrl, format_args!("{cause}; {skipped}")))
                    .ok()?;
                &["url"]
            }
            Action::EnableVisibility
            | Action::DisableVisibility
            | Action::ToggleVisibility
            | Action::EnableAll
            | Action::DisableAll => &["time"],
            _ => &[],
        };
        field.only(&[&["oid", "name", "type", "element", "params", "delay"], own].concat());
        params.only(&[&["x", "y", "z", "delay"], own].concat());
        let element = field.get("element");
        let target =
            if element.exists() && action.has_target() { Some(self.find_element(element, skipped)?) } else { None };
        if let Some(cause) = target.and_then(|target| self.scene.cannot_apply(&action, target)) {
            element.warn(Code::BadTarget, cause);
        }
        let seconds =
            |key: &str| argument(key).within(0.0..=1e9).map_or(0.0, |seconds| (f64::from(seconds) * 1e6).round() / 1e6);
        Some(ActionStep { action, target, delay: seconds("delay"), duration: seconds("time") })
    }

    /// Warns of the steps that name no element and cannot apply to the one that this event gives them.
    fn check_default_targets(&self, owner: Option<NodeId>, when: TriggerKind, group: &Group) {
        for (step, field) in
            group.steps.iter().zip(&group.fields).filter(|(step, _)| step.target.is_none() && step.action.has_target())
        {
            let cause = match (owner, when) {
                (Some(owner), _) => self.scene.cannot_apply(&step.action, owner),
                (None, TriggerKind::Click | TriggerKind::Finish | TriggerKind::Collision) => None,
                (None, _) => Some(format!(
                    "the scene's {} event has no element for {} to apply to; give it an \"element\"",
                    when.name(),
                    step.action.name()
                )),
            };
            cause.into_iter().for_each(|cause| field.warn(Code::BadTarget, cause));
        }
    }
}

fn clip_choice(field: Field) -> ClipChoice {
    match field.value() {
        Some(Value::String(name)) if &**name == "*" => ClipChoice::All,
        Some(Value::String(name)) => ClipChoice::Name(name.to_string()),
        _ => ClipChoice::Index(field.index().unwrap_or(0)),
    }
}
