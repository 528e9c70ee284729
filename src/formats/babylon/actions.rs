//! The trees of Babylon's Actions Builder: triggers, and under each the chains of conditions and actions that it runs.

use std::collections::{HashMap, HashSet};

use glam::Vec4;

use super::{
    Reader,
    keyframes::FrameRange,
    lenient::Lenient,
    nodes::FileNode,
    property_paths::{Binding, PathRoot},
};
use crate::{
    formats::json::{Field, Value},
    scene::{
        Action, ActionList, ActionStep, Change, Clip, ClipChoice, Code, Condition, Edit, NodeId, Playback, Property,
        PropertyPath, Trigger, TriggerKind, quoted,
    },
};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Operator {
    Equal,
    Different,
    Greater,
    Less,
}

const OPERATORS: [(&str, Operator); 4] = [
    ("IsEqual", Operator::Equal),
    ("IsDifferent", Operator::Different),
    ("IsGreater", Operator::Greater),
    ("IsLesser", Operator::Less),
];

/// The names in the `properties` of the actions and conditions that are supported.
const PARAMETERS: [&str; 10] =
    ["target", "propertyPath", "value", "operator", "duration", "parent", "from", "to", "loop", "sound"];

/// The property that an action changes or a condition tests.
struct Operand {
    binding: Binding,
    /// The node to name in the trace, if the property is a node's.
    node: Option<NodeId>,
    /// The action's `value`, in the file's space.
    value: Vec4,
}

/// A chain that is still to be read.
struct PendingChain<'a> {
    first: Field<'a>,
    /// The condition that guards its first action.
    condition: Option<Condition>,
}

struct ActionReader<'r, 'a> {
    reader: &'r mut Reader<'a>,
    sounds: &'r HashMap<String, NodeId>,
    /// The number that stands for each name of a state. No state is 0.
    states: HashMap<String, f32>,
}

/// The entry with this name in an action's `properties`.
fn parameter_entry<'a>(action: Field<'a>, name: &str) -> Field<'a> {
    let mut entries = action.get("properties").list().into_iter();
    entries.find(|entry| entry.peek("name").plain_str() == Some(name)).unwrap_or(action.absent())
}

fn parameter<'a>(action: Field<'a>, name: &str) -> Field<'a> {
    parameter_entry(action, name).get("value")
}

fn number_parameter(action: Field, name: &str) -> Option<f32> {
    parse_value(parameter(action, name)).map(|value| value.x)
}

/// Parses a parameter, which is mostly text: a boolean, or numbers with commas between them.
fn parse_value(field: Field) -> Option<Vec4> {
    let Some(text) = field.plain_str() else { return field.number().map(|number| Vec4::X * number) };

    let mut vector = Vec4::W;
    for (index, component) in text.split(',').take(4).enumerate() {
        let Some(number) = parse_component(component.trim()) else {
            let message = format!("expected true, false or numbers, but found {}; the action is skipped", quoted(text));
            field.warn(Code::WrongType, message);
            return None;
        };
        vector[index] = number;
    }
    Some(vector)
}

fn parse_component(text: &str) -> Option<f32> {
    match text {
        "true" => Some(1.0),
        "false" => Some(0.0),
        _ => text.parse().ok().filter(|number: &f32| number.is_finite()),
    }
}

/// The items of a list, without those that the author has disconnected in the editor.
fn attached(list: Field<'_>) -> Vec<Field<'_>> {
    let mut items = Vec::new();
    for item in list.list() {
        if item.flag_or("detached", false) {
            item.skip();
        } else {
            items.push(item);
        }
    }
    items
}

fn warn_of_unknown_parameters(action: Field) {
    for entry in action.get("properties").list() {
        let name = entry.peek("name").text().unwrap_or_default();
        let value = entry.peek("value");
        let is_switched_off =
            matches!(value.value(), None | Some(Value::Bool(false))) || matches!(value.plain_str(), Some("" | "false"));
        if !PARAMETERS.contains(&name.as_str()) && !is_switched_off {
            entry.warn(Code::UnknownField, format_args!("the property {} has no effect here", quoted(&name)));
        }
    }
}

impl Reader<'_> {
    pub(super) fn read_actions(&mut self, sounds: &HashMap<String, NodeId>) {
        let file_nodes = self.tree.nodes.clone();
        let root = self.root;

        let mut actions = ActionReader { reader: self, sounds, states: HashMap::from([(String::new(), 0.0)]) };
        for file_node in &file_nodes {
            actions.read_triggers(file_node.field.get("actions"), Some(file_node.node));
        }
        actions.read_triggers(root.get("actions"), None);

        // Most exporters mark every mesh as not pickable, so that counts only in a scene with something to pick.
        let listeners: HashSet<NodeId> = self.scene.triggers.iter().filter_map(|trigger| trigger.owner).collect();
        for FileNode { field, node, .. } in file_nodes {
            let is_pickable = field.first_of(&["pickable", "isPickable"]).flag() != Some(false);
            if !listeners.is_empty() {
                self.scene[node].flags_mut().pickable = is_pickable || listeners.contains(&node);
            }
        }
    }
}

impl<'a> ActionReader<'_, 'a> {
    /// `actions` is a list of triggers, or a root object whose children they are.
    fn read_triggers(&mut self, actions: Field<'a>, owner: Option<NodeId>) {
        let triggers = if actions.is_object() { actions.get("children") } else { actions };
        for trigger in attached(triggers) {
            let Some(kind) = trigger.skip_if_none(self.read_trigger_kind(trigger, owner)) else { continue };

            // A stack, so it is filled in reverse.
            let children = attached(trigger.get("children")).into_iter().rev();
            let mut pending: Vec<_> = children.map(|first| PendingChain { first, condition: None }).collect();
            while let Some(chain) = pending.pop() {
                let lists = self.read_chain(chain, &mut pending);
                if !lists.is_empty() {
                    self.reader.scene.triggers.push(Trigger::new(owner, kind, lists));
                }
            }
        }
    }

    fn read_trigger_kind(&self, trigger: Field<'a>, owner: Option<NodeId>) -> Option<TriggerKind> {
        let name = trigger.get("name").name()?;
        let argument = trigger.get("properties").list().first().map_or(trigger.absent(), |entry| entry.get("value"));
        let key = || argument.name()?.to_lowercase().chars().next();

        Some(match name.trim_start_matches("On").trim_end_matches("Trigger") {
            "Pick" | "LeftPick" | "PickDown" | "PickUp" => TriggerKind::Click,
            "DoublePick" | "LongPress" | "RightPick" | "CenterPick" => {
                trigger.warn(Code::Approximated, format_args!("{name} answers to a plain click"));
                TriggerKind::Click
            }
            "EveryFrame" => TriggerKind::Frame,
            "PointerOver" => TriggerKind::PointerOver,
            "PointerOut" | "PickOut" => TriggerKind::PointerOut,
            "KeyDown" => TriggerKind::KeyDown(key()),
            "KeyUp" => TriggerKind::KeyUp(key()),
            "IntersectionEnter" if owner.is_some() => TriggerKind::OverlapEnter(self.find_node(argument)?.node),
            "IntersectionExit" if owner.is_some() => TriggerKind::OverlapExit(self.find_node(argument)?.node),
            "Nothing" => return None,
            _ => {
                let message = format!("the trigger {} is not supported here, and never fires", quoted(&name));
                trigger.get("name").warn(Code::Unsupported, message);
                return None;
            }
        })
    }

    /// Follows a chain down through each item's last child. Each firing of the trigger runs one list of the result.
    ///
    /// A condition at the start may guard several chains. The first is read here, and the others go to `pending`.
    fn read_chain(&mut self, chain: PendingChain<'a>, pending: &mut Vec<PendingChain<'a>>) -> Vec<ActionList> {
        let mut lists = Vec::new();
        let mut condition = chain.condition;
        let mut next = Some(chain.first);

        while let Some(field) = next {
            let mut children = attached(field.get("children"));
            let is_condition = field.get("name").plain_str().is_some_and(|name| name.ends_with("Condition"));

            if is_condition {
                let Some(inner) = field.skip_if_none(self.read_condition(field)) else { break };
                warn_of_unknown_parameters(field);
                // A condition that guards another takes a firing of its own.
                if condition.is_some() {
                    lists.push(ActionList { condition, steps: [].into() });
                }
                condition = Some(inner);

                if lists.is_empty() && children.len() > 1 {
                    pending.extend(children.drain(1..).rev().map(|first| PendingChain { first, condition }));
                }
            } else {
                let mut steps = Vec::new();
                self.append_steps(field, &mut steps);
                lists.push(ActionList { condition: condition.take(), steps: steps.into() });
            }
            next = children.pop();
        }
        lists
    }

    /// The index in the tree of the node that a parameter names, with a warning if there is none.
    fn find_node_index(&self, reference: Field) -> Option<usize> {
        let name = reference.member("_meshId").or(reference).text().unwrap_or_default();
        let index = self.reader.tree.index.named(&name);
        if index.is_none() {
            reference.warn(Code::UnknownElement, self.reader.scene.no_such_node(&name));
        }
        index
    }

    fn find_node(&self, reference: Field) -> Option<FileNode<'a>> {
        self.find_node_index(reference).map(|index| self.reader.tree.nodes[index])
    }

    fn read_target(&mut self, action: Field<'a>) -> Option<PathRoot<'a>> {
        let entry = parameter_entry(action, "target");
        let target = entry.get("value");
        match entry.get("targetType").plain_str() {
            Some("SceneProperties") => Some(PathRoot::Scene),
            Some("MaterialProperties") => {
                let materials = &self.reader.materials.single;
                let position = materials.named(&target.text()?).or_else(|| materials.resolve(target, "material"))?;
                Some(PathRoot::Material(self.reader.load_material(Some(position))))
            }
            _ => self.find_node(target).map(PathRoot::Node),
        }
    }

    fn read_operand(&mut self, action: Field<'a>) -> Option<Operand> {
        let root = self.read_target(action)?;
        let path_field = parameter(action, "propertyPath");
        // State actions and conditions name no path.
        let path = path_field.name().unwrap_or_else(|| "state".into());
        let Some(binding) = self.reader.bind(root, &path) else {
            let message = format!("the property {} is not supported; the action is skipped", quoted(&path));
            path_field.or(action).warn(Code::Unsupported, message);
            return None;
        };

        let value_field = parameter(action, "value");
        let value = if binding.path.property == Property::State {
            Vec4::X * self.state_number(value_field.text().unwrap_or_default())
        } else if value_field.exists() {
            parse_value(value_field)?
        } else {
            Vec4::ZERO
        };

        let node = if let PathRoot::Node(file_node) = root { Some(file_node.node) } else { None };
        Some(Operand { binding, node, value })
    }

    fn state_number(&mut self, name: String) -> f32 {
        let unused_number = self.states.len() as f32;
        *self.states.entry(name).or_insert(unused_number)
    }

    fn read_condition(&mut self, field: Field<'a>) -> Option<Condition> {
        if !matches!(field.get("name").plain_str(), Some("ValueCondition" | "StateCondition")) {
            let message = "code in a file is never run, so its conditions never hold";
            self.reader.warn_once(field, Code::Unsupported, message);
            return None;
        }

        let Operand { binding, value, .. } = self.read_operand(field)?;
        let operator = parameter(field, "operator").choice("operator", &OPERATORS, "IsEqual is used");
        // Negating a value reverses its order.
        let is_negated = binding.signs.x < 0.0;
        let operator = match operator.unwrap_or(Operator::Equal) {
            Operator::Greater if is_negated => Operator::Less,
            Operator::Less if is_negated => Operator::Greater,
            operator => operator,
        };

        Some(Condition {
            path: binding.path,
            value: binding.convert(value),
            less: matches!(operator, Operator::Less | Operator::Different),
            equal: operator == Operator::Equal,
            greater: matches!(operator, Operator::Greater | Operator::Different),
        })
    }

    /// Appends an action, or all the actions that it combines.
    fn append_steps(&mut self, action: Field<'a>, steps: &mut Vec<ActionStep>) {
        let combined = attached(action.get("combine"));
        if combined.is_empty() {
            match self.read_step(action) {
                Some(step) => {
                    warn_of_unknown_parameters(action);
                    steps.push(step);
                }
                None => action.skip_members(&["properties"]),
            }
        }
        for action in combined {
            self.append_steps(action, steps);
        }
    }

    fn read_step(&mut self, action: Field<'a>) -> Option<ActionStep> {
        let name = action.get("name").name()?;
        match name.trim_end_matches("Action") {
            "SetValue" | "SetState" => self.change_step(action, |binding, value| Edit::Set(binding.convert(value))),
            "IncrementValue" => self.change_step(action, |binding, value| Edit::Add(value * binding.signs)),
            "SwitchBoolean" => self.change_step(action, |_, _| Edit::Switch),
            "InterpolateValue" => {
                let step = self.change_step(action, |binding, value| Edit::Set(binding.convert(value)))?;
                let milliseconds = number_parameter(action, "duration").unwrap_or(1000.0).clamp(0.0, 1e12);
                Some(ActionStep { duration: f64::from(milliseconds) / 1000.0, ..step })
            }
            "SetParent" => self.set_parent_step(action),
            "PlayAnimation" => self.play_animation_step(action),
            "StopAnimation" => {
                let target = self.find_node(parameter(action, "target"))?;
                Some(ActionStep::new(Action::StopAnimation, Some(target.node)))
            }
            "PlaySound" => Some(ActionStep::new(Action::Play, Some(self.find_sound(action)?))),
            "StopSound" => Some(ActionStep::new(Action::Stop, Some(self.find_sound(action)?))),
            "DoNothing" | "Combine" => None,
            "ExecuteCode" => {
                let message = "code in a file is never run, so its actions do nothing";
                self.reader.warn_once(action, Code::Unsupported, message);
                None
            }
            _ => {
                let message = format!("the action {} is not supported, and does nothing", quoted(&name));
                action.get("name").warn(Code::Unsupported, message);
                None
            }
        }
    }

    /// `edit` is given the property and the action's value.
    fn change_step(&mut self, action: Field<'a>, edit: fn(Binding, Vec4) -> Edit) -> Option<ActionStep> {
        let Operand { binding, node, value } = self.read_operand(action)?;
        let change = Change { path: binding.path, edit: edit(binding, value) };
        Some(ActionStep::new(Action::Change(change), node))
    }

    fn set_parent_step(&self, action: Field<'a>) -> Option<ActionStep> {
        let target = self.find_node(parameter(action, "target"))?;
        let parent_field = parameter(action, "parent");
        let parent = if parent_field.name().is_some() { Some(self.find_node(parent_field)?.node) } else { None };

        let path = PropertyPath::of(target.position_node, Property::Position);
        Some(ActionStep::new(Action::Change(Change { path, edit: Edit::Parent(parent) }), Some(target.node)))
    }

    /// Adds a clip of the frames that the action plays.
    fn play_animation_step(&mut self, action: Field<'a>) -> Option<ActionStep> {
        let index = self.find_node_index(parameter(action, "target"))?;
        let node = self.reader.tree.nodes[index].node;
        let looping = number_parameter(action, "loop") == Some(1.0);
        let frames = FrameRange::between(number_parameter(action, "from"), number_parameter(action, "to"));

        let channels = self.reader.node_channels(index, FrameRange { looping, ..frames });
        let scene = &mut self.reader.scene;
        let playback = Playback::new(ClipChoice::Index(scene.clips.len()), looping);
        scene.clips.push(Clip { name: scene[node].name.to_string(), channels });
        Some(ActionStep::new(Action::PlayAnimation(playback), Some(node)))
    }

    fn find_sound(&self, action: Field) -> Option<NodeId> {
        let reference = parameter(action, "sound");
        let name = reference.text();
        let node = name.as_ref().and_then(|name| self.sounds.get(name)).copied();
        if node.is_none() {
            let message = format!("no sound has the name {}", quoted(&name.unwrap_or_default()));
            reference.warn(Code::BadReference, message);
        }
        node
    }
}
