//! Writes a scene's triggers as events and action groups, as far as OXF has counterparts of them.

use bson::{Document, doc};

use super::{SCENE_OID, Writer};
use crate::{
    formats::oxf::{actions, values::to_euler},
    scene::{
        Action, ActionStep, Change, ClipChoice, Edit, NodeId, Playback, Property, PropertyTarget, Trigger, TriggerKind,
        from_euler_yxz,
    },
};

impl Writer<'_> {
    /// Adds an event of an element, or with `None` of the scene, and the action group that it runs.
    pub(super) fn add_event(&mut self, owner: Option<&str>, kind: &str, actions: Vec<Document>) {
        let group = format!("group:{}", self.action_groups.len());
        let event = doc! { "oid": format!("event:{}", self.events.len()), "type": kind, "actionGroup": &group };
        self.events.push(match owner {
            Some(owner) => doc! { "element": owner, "events": [event] },
            None => doc! { "scene": SCENE_OID, "events": [event] },
        });
        self.action_groups.push(doc! { "oid": group, "actions": actions });
    }

    pub(super) fn write_trigger(&mut self, trigger: &Trigger) {
        if trigger.kind != TriggerKind::Click || trigger.lists.iter().any(|list| list.condition.is_some()) {
            self.losses.add("triggers other than clicks, and those with conditions");
            return;
        }

        let mut lists: Vec<Vec<ActionStep>> = Vec::new();
        for list in &trigger.lists {
            lists.push(list.steps.iter().filter_map(|step| self.translate_step(step)).collect());
        }

        // An OXF event always runs the same actions, but showing and hiding in turn is a toggle.
        match &mut lists[..] {
            [_] => {}
            [first, second] if are_opposites(first, second) => {
                for step in first {
                    step.action = Action::ToggleVisibility;
                }
            }
            _ => self.losses.add("all but the first action of a chain"),
        }

        let entries: Vec<Document> = lists[0].iter().filter_map(|step| self.action_entry(step)).collect();
        if !entries.is_empty() {
            let owner = trigger.owner.map(|owner| self.oids[&owner].clone());
            self.add_event(owner.as_deref(), "click", entries);
        }
    }

    /// The step with its action replaced by OXF's counterpart. If there is none, the loss is listed.
    fn translate_step(&mut self, step: &ActionStep) -> Option<ActionStep> {
        let Some(action) = self.translate_action(&step.action, step.target) else {
            self.losses.add(format!("{} actions that OXF has no counterpart of", step.action.name()));
            return None;
        };
        Some(ActionStep { action, ..step.clone() })
    }

    fn translate_action(&self, action: &Action, target: Option<NodeId>) -> Option<Action> {
        if action.has_target() && target.is_none() {
            return None;
        }
        match action {
            Action::Stop => Some(Action::Pause),
            Action::Change(change) => self.translate_change(change, target?),
            Action::PlayAnimation(Playback { clip: ClipChoice::Index(clip), looping }) => {
                let index_in_model = self.clips.get(&target)?.iter().position(|other| other == clip)?;
                Some(Action::PlayAnimation(Playback::new(ClipChoice::Index(index_in_model), *looping)))
            }
            other => actions::write(other).is_some().then(|| other.clone()),
        }
    }

    fn translate_change(&self, &Change { path, edit }: &Change, target: NodeId) -> Option<Action> {
        // A transform means the same only if no other node lies between the element and its parent element.
        let has_same_parent = self.scene[target].parent.is_none_or(|parent| self.oids.contains_key(&parent));
        let is_whole_value = path.component.is_none() && path.target == PropertyTarget::Node(target);
        let can_set_transform = has_same_parent && is_whole_value;

        match (path.property, edit) {
            (Property::MeshVisible | Property::Visible, Edit::Switch) => Some(Action::ToggleVisibility),
            (Property::MeshVisible | Property::Visible, Edit::Set(value)) => {
                Some(if value.x >= 0.5 { Action::EnableVisibility } else { Action::DisableVisibility })
            }
            (Property::Position, Edit::Set(value)) if can_set_transform => Some(Action::SetPosition(value.truncate())),
            (Property::Scale, Edit::Set(value)) if can_set_transform => Some(Action::SetScale(value.truncate())),
            (Property::EulerYxz, Edit::Set(value)) if can_set_transform => {
                Some(Action::SetRotation(to_euler(from_euler_yxz(value.truncate()))))
            }
            _ => None,
        }
    }

    fn action_entry(&self, step: &ActionStep) -> Option<Document> {
        let mut entry = actions::write(&step.action)?;
        if let Some(target) = step.target {
            entry.insert("element", &self.oids[&target]);
        }
        if step.delay > 0.0 {
            entry.insert(actions::DELAY.key, step.delay);
        }
        if step.duration > 0.0 {
            entry.insert(actions::TIME.key, step.duration);
        }
        Some(entry)
    }
}

/// Whether each step of one list shows the node that the other's hides, or the other way round.
fn are_opposites(first: &[ActionStep], second: &[ActionStep]) -> bool {
    let is_opposite = |(a, b): (&ActionStep, &ActionStep)| {
        let flips = matches!(
            (&a.action, &b.action),
            (Action::EnableVisibility, Action::DisableVisibility)
                | (Action::DisableVisibility, Action::EnableVisibility)
        );
        flips && a.target == b.target
    };
    first.len() == second.len() && first.iter().zip(second).all(is_opposite)
}
