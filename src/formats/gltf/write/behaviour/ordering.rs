//! A graph's lists, and the order of its nodes: values come from earlier nodes, and flows go to later ones.

use serde_json::{Map, Value, json};

use super::builder::Operand;
use crate::scene::graph::ValueType;

/// In the order in which the nodes are written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Event,
    Value,
    Statement,
}

pub(super) struct Node {
    pub(super) role: Role,
    pub(super) op: &'static str,
    /// An object with each setting's value, or null.
    pub(super) configuration: Value,
    pub(super) inputs: Vec<(String, Operand)>,
    pub(super) flows: Vec<(String, usize)>,
}

/// The JSON of a graph. What it had before keeps its indices.
pub(super) struct Tables(Map<String, Value>);

impl Tables {
    pub(super) fn new(graph: Map<String, Value>) -> Self {
        Self(graph)
    }

    fn list(&self, name: &str) -> &[Value] {
        self.0.get(name).and_then(Value::as_array).map_or(&[], Vec::as_slice)
    }

    /// Appends an entry, and returns its index.
    fn push(&mut self, name: &str, entry: Value) -> usize {
        let index = self.list(name).len();
        match self.0.get_mut(name) {
            Some(Value::Array(entries)) => entries.push(entry),
            _ => drop(self.0.insert(name.into(), json!([entry]))),
        }
        index
    }

    pub(super) fn type_index(&mut self, kind: ValueType) -> usize {
        let known = self.list("types").iter().position(|entry| entry["signature"] == kind.signature());
        known.unwrap_or_else(|| self.push("types", json!({ "signature": kind.signature() })))
    }

    fn literal_entry(&mut self, literal: Operand) -> Value {
        literal.literal().map_or(Value::Null, |(kind, value)| json!({ "type": self.type_index(kind), "value": value }))
    }

    pub(super) fn add_variable(&mut self, name: &str, initial: Operand) -> usize {
        let mut entry = self.literal_entry(initial);
        entry["name"] = name.into();
        self.push("variables", entry)
    }

    pub(super) fn add_event(&mut self, name: &str, values: &[&str]) -> usize {
        let mut entry = json!({ "name": name });
        for value in values {
            entry["values"][value] = self.literal_entry(Operand::Int(0));
        }
        self.push("events", entry)
    }

    fn declaration_index(&mut self, op: &str) -> usize {
        let (extension, outputs): (_, &[_]) = match op {
            "event/onSelect" => (Some("KHR_node_selectability"), SELECT_OUTPUTS),
            "event/onHoverIn" | "event/onHoverOut" => (Some("KHR_node_hoverability"), HOVER_OUTPUTS),
            _ => (None, &[]),
        };
        let is_same = |entry: &Value| entry["op"] == op && entry["extension"].as_str() == extension;
        if let Some(index) = self.list("declarations").iter().position(is_same) {
            return index;
        }

        let mut entry = json!({ "op": op });
        if let Some(extension) = extension {
            entry["extension"] = extension.into();
        }
        for &(socket, kind) in outputs {
            entry["outputValueSockets"][socket] = json!({ "type": self.type_index(kind) });
        }
        self.push("declarations", entry)
    }

    pub(super) fn finish(mut self, nodes: Vec<Node>) -> Value {
        let order = sorted(&nodes);
        let mut indices = vec![0; nodes.len()];
        for (position, &node) in order.iter().enumerate() {
            indices[node] = self.list("nodes").len() + position;
        }

        for node in order {
            let entry = self.node_entry(&nodes[node], &indices);
            self.push("nodes", entry);
        }
        self.0.into()
    }

    fn node_entry(&mut self, node: &Node, indices: &[usize]) -> Value {
        let mut entry = json!({ "declaration": self.declaration_index(node.op) });
        for (key, value) in node.configuration.as_object().into_iter().flatten() {
            entry["configuration"][key]["value"] = if value.is_array() { value.clone() } else { json!([value]) };
        }
        for (id, operand) in &node.inputs {
            entry["values"][id] = match *operand {
                Operand::Output { node, socket } => json!({ "node": indices[node], "socket": socket }),
                literal => self.literal_entry(literal),
            };
        }
        for (id, target) in &node.flows {
            entry["flows"][id] = json!({ "node": indices[*target], "socket": "in" });
        }
        entry
    }
}

const SELECT_OUTPUTS: &[(&str, ValueType)] = &[
    ("selectedNode", ValueType::Ref),
    ("selectionRayOrigin", ValueType::Float3),
    ("selectionPoint", ValueType::Float3),
    ("controllerIndex", ValueType::Int),
    ("event", ValueType::Ref),
];
const HOVER_OUTPUTS: &[(&str, ValueType)] =
    &[("hoveredNode", ValueType::Ref), ("controllerIndex", ValueType::Int), ("event", ValueType::Ref)];

/// The events, then the values as they were made, then the statements, each after all that flow to it.
fn sorted(nodes: &[Node]) -> Vec<usize> {
    let with_role = |role: Role| (0..nodes.len()).filter(move |&node| nodes[node].role == role);
    let mut order: Vec<usize> = with_role(Role::Event).chain(with_role(Role::Value)).collect();

    let mut unplaced_callers = vec![0_usize; nodes.len()];
    for (_, target) in with_role(Role::Statement).flat_map(|node| &nodes[node].flows) {
        unplaced_callers[*target] += 1;
    }

    let mut ready: Vec<usize> = with_role(Role::Statement).filter(|&node| unplaced_callers[node] == 0).collect();
    while let Some(node) = ready.pop() {
        order.push(node);
        for &(_, target) in nodes[node].flows.iter().rev() {
            unplaced_callers[target] -= 1;
            if unplaced_callers[target] == 0 {
                ready.push(target);
            }
        }
    }
    order
}
