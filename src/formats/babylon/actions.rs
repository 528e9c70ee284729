//! The trees of the Actions Builder: triggers, and under each the chains of conditions and actions that it runs.

use std::collections::HashMap;

use glam::Vec4;

use super::{
    Reader,
    keyframes::Span,
    lenient::Lenient,
    property_paths::{Located, Subject},
};
use crate::{
    formats::json::{Field, Value},
    scene::Code,
    scene::*,
};

/// The value of one of an action's properties.
fn property<'a>(action: Field<'a>, name: &str) -> Field<'a> {
    entry(action, name).get("value")
}

fn entry<'a>(action: Field<'a>, name: &str) -> Field<'a> {
    action
        .get("properties")
        .list()
        .into_iter()
        .find(|entry| entry.get("name").plain_str() == Some(name))
        .unwrap_or(action.absent())
}

/// Values are text: a flag, or numbers with commas between them.
fn numbers(field: Field) -> Option<Vec4> {
    let Some(Value::String(text)) = field.value() else { return field.number().map(|number| Vec4::X * number) };
    let mut vector = Vec4::W;
    for (index, part) in text.split(',').take(4).enumerate() {
        let number = part
            .trim()
            .parse::<bool>()
            .map(f32::from)
            .or_else(|_| part.trim().parse())
            .ok()
            .filter(|number| number.is_finite());
        vector[index] = number.or_else(|| {
            field.warn(
                Code::WrongType,
                format_args!("expected true, false or numbers, but found {}; the action is skipped", quoted(text)),
            );
            None
        })?;
    }
    Some(vector)
}

fn live<'a>(list: Field<'a>) -> Vec<Field<'a>> {
    list.list().into_iter().filter(|child| child.get("detached").flag() != Some(true)).collect()
}

struct Builder<'r, 'a> {
    reader: &'r mut Reader<'a>,
    sounds: &'r HashMap<String, NodeId>,
    /// The numbers that stand for the names of states. No state is 0.
    states: HashMap<String, f32>,
}

impl Reader<'_> {
    pub(super) fn actions(&mut self, sounds: &HashMap<String, NodeId>) {
        let owners: Vec<_> = self
            .tree
            .placed
            .iter()
            .map(|placed| (placed.field, Some(placed.node)))
            .chain([(self.root, None)])
            .collect();
        let mut builder = Builder { reader: self, sounds, states: HashMap::from([(String::new(), 0.0)]) };
        for &(field, owner) in &owners {
            let top = field.get("actions");
            for trigger in if top.is_object() { live(top.get("children")) } else { live(top) } {
                builder.trigger(trigger, owner);
            }
        }
        // Most exporters mark every mesh as not pickable, so that counts only where there is something to pick.
        let listeners: std::collections::HashSet<_> =
            self.scene.triggers.iter().filter_map(|trigger| trigger.owner).collect();
        for (field, node) in
            owners.into_iter().filter_map(|(field, node)| Some((field, node?))).filter(|_| !listeners.is_empty())
        {
            self.scene[node].flags_mut().pickable =
                listeners.contains(&node) || field.get("pickable").or(field.get("isPickable")).flag() != Some(false);
        }
    }
}

impl<'a> Builder<'_, 'a> {
    fn trigger(&mut self, field: Field<'a>, owner: Option<NodeId>) -> Option<()> {
        let (name, parameter) = (
            field.get("name").name()?,
            field.get("properties").list().first().map_or(field.absent(), |first| first.get("value")),
        );
        let key = || parameter.name()?.to_lowercase().chars().next();
        let when = match name.trim_start_matches("On").trim_end_matches("Trigger") {
            "Pick" | "LeftPick" | "PickDown" | "PickUp" => TriggerKind::Click,
            "DoublePick" | "LongPress" | "RightPick" | "CenterPick" => {
                field.warn(Code::Approximated, format_args!("{name} answers to a plain click"));
                TriggerKind::Click
            }
            "EveryFrame" => TriggerKind::Frame,
            "PointerOver" => TriggerKind::PointerOver,
            "PointerOut" | "PickOut" => TriggerKind::PointerOut,
            "KeyDown" => TriggerKind::KeyDown(key()),
            "KeyUp" => TriggerKind::KeyUp(key()),
            "IntersectionEnter" if owner.is_some() => TriggerKind::OverlapEnter(self.node(parameter)?.1),
            "IntersectionExit" if owner.is_some() => TriggerKind::OverlapExit(self.node(parameter)?.1),
            "Nothing" => return None,
            _ => {
                field.get("name").warn(
                    Code::Unsupported,
                    format_args!("the trigger {} is not supported here, and never fires", quoted(&name)),
                );
                return None;
            }
        };
        let mut waiting: Vec<_> = live(field.get("children")).into_iter().rev().map(|first| (first, None)).collect();
        while let Some((first, condition)) = waiting.pop() {
            let links = self.chain(first, condition, &mut waiting);
            self.reader.scene.triggers.extend((!links.is_empty()).then_some(Trigger {
                owner,
                kind: when,
                bubbles: false,
                lists: links,
            }));
        }
        Some(())
    }

    /// The line of descent from `first`. A condition that starts it may guard several chains, and the others go to
    /// `waiting`. Anywhere else, the last child is the one that follows.
    fn chain(
        &mut self,
        first: Field<'a>,
        mut condition: Option<Condition>,
        waiting: &mut Vec<(Field<'a>, Option<Condition>)>,
    ) -> Vec<ActionList> {
        let (mut links, mut next) = (Vec::new(), Some(first));
        while let Some(field) = next {
            let mut children = live(field.get("children"));
            if field.get("name").plain_str().is_some_and(|name| name.ends_with("Condition")) {
                let Some(new) = self.condition(field) else { return links };
                links.extend(
                    condition.replace(new).map(|outer| ActionList { condition: Some(outer), steps: [].into() }),
                );
                if links.is_empty() && children.len() > 1 {
                    waiting.extend(children.drain(1..).rev().map(|child| (child, condition)));
                }
            } else {
                let mut steps = Vec::new();
                self.steps(field, &mut steps);
                links.push(ActionList { condition: condition.take(), steps: steps.into() });
            }
            next = children.pop();
        }
        links
    }

    /// The number and the id of the node with a name.
    fn node(&self, name: Field) -> Option<(usize, NodeId)> {
        let (text, tree) = (name.member("_meshId").or(name).text().unwrap_or_default(), &self.reader.tree);
        let number = tree.index.named(&text);
        if number.is_none() {
            name.warn(Code::UnknownElement, self.reader.scene.no_such_node(&text));
        }
        number.map(|number| (number, tree.placed[number].node))
    }

    fn subject(&mut self, action: Field<'a>) -> Option<Subject<'a>> {
        let target = property(action, "target");
        match entry(action, "target").get("targetType").plain_str() {
            Some("SceneProperties") => Some(Subject::Scene),
            Some("MaterialProperties") => {
                let number = self
                    .reader
                    .palette
                    .plain
                    .named(&target.text()?)
                    .or_else(|| self.reader.palette.plain.find(target, "material"))?;
                Some(Subject::Material(self.reader.material(Some(number))))
            }
            _ => self.node(target).map(|(number, _)| Subject::Node(self.reader.tree.placed[number])),
        }
    }

    /// The value that an action or a condition is about, the node to report, and the `value` as the file has it.
    fn value(&mut self, action: Field<'a>) -> Option<(Located, Option<NodeId>, Vec4)> {
        let (subject, written) = (self.subject(action)?, property(action, "propertyPath"));
        let path = written.name().unwrap_or_else(|| "state".into());
        let Some(located) = self.reader.locate(subject, &path) else {
            written.or(action).warn(
                Code::Unsupported,
                format_args!("the property {} is not supported; the action is skipped", quoted(&path)),
            );
            return None;
        };
        let (value, fresh) = (property(action, "value"), self.states.len() as f32);
        let value = match located.address.property {
            Property::State => Vec4::X * *self.states.entry(value.text().unwrap_or_default()).or_insert(fresh),
            _ if !value.exists() => Vec4::ZERO,
            _ => numbers(value)?,
        };
        Some((located, if let Subject::Node(placed) = subject { Some(placed.node) } else { None }, value))
    }

    fn condition(&mut self, field: Field<'a>) -> Option<Condition> {
        if !matches!(field.get("name").plain_str(), Some("ValueCondition" | "StateCondition")) {
            self.reader.once(field, Code::Unsupported, "code in a file is never run, so its conditions never hold");
            return None;
        }
        let (Located { address, signs, offset }, _, value) = self.value(field)?;
        let operators = [
            ("IsEqual", [false, true, false]),
            ("IsDifferent", [true, false, true]),
            ("IsGreater", [false, false, true]),
            ("IsLesser", [true, false, false]),
        ];
        let mut ways =
            property(field, "operator").choice("operator", &operators, "IsEqual is used").unwrap_or(operators[0].1);
        if signs.x < 0.0 {
            ways.reverse();
        }
        Some(Condition {
            path: address,
            value: value * signs + offset,
            less: ways[0],
            equal: ways[1],
            greater: ways[2],
        })
    }

    fn steps(&mut self, field: Field<'a>, steps: &mut Vec<ActionStep>) {
        match live(field.get("combine")) {
            combined if combined.is_empty() => steps.extend(self.step(field)),
            combined => combined.into_iter().for_each(|action| self.steps(action, steps)),
        }
    }

    fn step(&mut self, field: Field<'a>) -> Option<ActionStep> {
        let name = field.get("name").name()?;
        let number = |key: &str| {
            Some(property(field, key)).filter(|value| value.exists()).and_then(numbers).map(|numbers| numbers.x)
        };
        let (kind, mut time) = (name.trim_end_matches("Action"), 0.0);
        let (action, target) = match kind {
            "SetValue" | "SetState" | "InterpolateValue" | "IncrementValue" | "SwitchBoolean" => {
                let (Located { address, signs, offset }, target, value) = self.value(field)?;
                if kind == "InterpolateValue" {
                    time = f64::from(number("duration").unwrap_or(1000.0).clamp(0.0, 1e12)) / 1000.0;
                }
                let edit = match kind {
                    "IncrementValue" => Edit::Add(value * signs),
                    "SwitchBoolean" => Edit::Switch,
                    _ => Edit::Set(value * signs + offset),
                };
                (Action::Change(Change { path: address, edit }), target)
            }
            "SetParent" => {
                let ((number, node), parent) = (self.node(property(field, "target"))?, property(field, "parent"));
                let parent = if parent.name().is_some() { Some(self.node(parent)?.1) } else { None };
                (
                    Action::Change(Change {
                        path: PropertyPath::of(self.reader.tree.placed[number].mover, Property::Position),
                        edit: Edit::Parent(parent),
                    }),
                    Some(node),
                )
            }
            "PlayAnimation" => {
                let ((entry, node), looping) = (self.node(property(field, "target"))?, number("loop") == Some(1.0));
                let span = Span {
                    from: number("from").unwrap_or(f32::MIN),
                    to: number("to").unwrap_or(f32::MAX),
                    looping,
                    ..Span::WHOLE
                };
                let clip = Clip {
                    name: self.reader.scene[node].name.clone(),
                    channels: self.reader.node_channels(entry, span),
                };
                self.reader.scene.clips.push(clip);
                (
                    Action::PlayAnimation(Playback::new(ClipChoice::Index(self.reader.scene.clips.len() - 1), looping)),
                    Some(node),
                )
            }
            "StopAnimation" => (Action::StopAnimation, Some(self.node(property(field, "target"))?.1)),
            "PlaySound" | "StopSound" => {
                let sound = property(field, "sound");
                let node = sound.text().and_then(|name| self.sounds.get(&name)).copied();
                if node.is_none() {
                    sound.warn(
                        Code::BadReference,
                        format_args!("no sound has the name {}", quoted(&sound.text().unwrap_or_default())),
                    );
                }
                (if kind == "PlaySound" { Action::Play } else { Action::Stop }, Some(node?))
            }
            "DoNothing" | "Combine" => return None,
            "ExecuteCode" => {
                self.reader.once(field, Code::Unsupported, "code in a file is never run, so its actions do nothing");
                return None;
            }
            _ => {
                field.get("name").warn(
                    Code::Unsupported,
                    format_args!("the action {} is not supported, and does nothing", quoted(&name)),
                );
                return None;
            }
        };
        Some(ActionStep { action, target, delay: 0.0, duration: time })
    }
}
