//! What all nodes have in common: their connections, and the sockets that an operation asks for.

use std::{collections::BTreeMap, fmt::Display, rc::Rc};

use super::{GraphReader, Operand, Origin, Outputs, definitions::Declaration};
use crate::{
    behaviour::graph::math::decompose_or_identity,
    formats::json::Field,
    scene::{
        Code, did_you_mean,
        graph::{Flow, FlowNode, FlowOp, InputFlow, Link, Reference, Slot, TypedSlot, ValueOp, ValueType},
        quoted,
    },
};

/// Reads the part of a node that depends on its operation.
pub(super) type ReadNode = fn(&mut NodeReader);

/// Reads one node.
///
/// Asking for a socket that is missing or of the wrong type reports the fault and gives a stand-in. The graph is then
/// invalid, so that never runs.
pub(super) struct NodeReader<'r, 'a, 'b> {
    pub(super) reader: &'r mut GraphReader<'a, 'b>,
    pub(super) field: Field<'a>,
    pub(super) configuration: Field<'a>,
    pub(super) declaration: Rc<Declaration<'a>>,
    /// `None` for an input with a fault.
    inputs: BTreeMap<&'a str, (Field<'a>, Option<Operand>)>,
    flows: BTreeMap<&'a str, Flow>,
    /// The instructions that compute the inputs which have been asked for.
    pub(super) needed: Vec<usize>,
    /// `None` if a fault keeps them from being known.
    pub(super) outputs: Option<Outputs<'a>>,
    pub(super) op: FlowOp,
}

impl<'a, 'b> GraphReader<'a, 'b> {
    /// Reads the next node, of `count` in all.
    pub(super) fn read_node(&mut self, field: Field<'a>, count: usize) {
        let mut flow_node = FlowNode::default();
        let mut outputs = None;
        let mut needed = Vec::new();

        if let Some(mut node) = field.skip_if_none(self.read_connections(field, count)) {
            (node.declaration.read)(&mut node);
            flow_node.op = node.op;
            needed = node.needed;
            outputs = field.skip_if_none(node.outputs).map(|outputs| (node.declaration.op, outputs));
        }

        self.graph.flow_nodes.push(flow_node);
        self.nodes.push(outputs);
        self.node_inputs.push(needed);
    }

    fn read_connections(&mut self, field: Field<'a>, count: usize) -> Option<NodeReader<'_, 'a, 'b>> {
        let field = self.object(field)?;
        let mut inputs = BTreeMap::new();
        for (id, input) in self.members(field.get("values")) {
            inputs.insert(id, (input, input.skip_if_none(self.read_input(input))));
        }
        let mut flows = BTreeMap::new();
        for (id, flow) in self.members(field.get("flows")) {
            flows.insert(id, flow.skip_if_none(self.read_flow(flow, count)));
        }

        let configuration = field.get("configuration");
        let configuration = if configuration.exists() { self.object(configuration)? } else { configuration };
        let index = self.index(field.get("declaration"), "declaration", self.declarations.len())?;
        let declaration = self.declarations[index].clone()?;

        Some(NodeReader {
            reader: self,
            field,
            configuration,
            declaration,
            inputs,
            flows,
            needed: Vec::new(),
            outputs: Some(Outputs::default()),
            op: FlowOp::Inert,
        })
    }

    fn read_input(&mut self, field: Field<'a>) -> Option<Operand> {
        let source = self.object(field)?.get("node");
        if !source.exists() {
            return Some(Operand { value: self.read_literal(field)?, origin: Origin::Constant });
        }
        if field.get("value").exists() {
            return self.fault(field, "an input has either \"node\" or \"value\", not both");
        }

        let earlier = super::object_model::index(source).and_then(|index| self.nodes.get(index).cloned());
        let (op, outputs) = earlier.or_else(|| self.fault(source, "a value must come from an earlier node"))??;
        let id = if field.get("socket").exists() { self.string(field, "socket")? } else { "value" };
        let Some(&operand) = outputs.get(id) else {
            let hint = did_you_mean(id, outputs.keys().copied().take(100));
            return self.fault(field, format_args!("{} has no output value {}{hint}", quoted(op), quoted(id)));
        };

        // Asking for this output marks the node as one of the 2025 draft.
        if let (("math/matDecompose", "isValid"), Origin::Computed(instruction)) = ((op, id), operand.origin) {
            self.graph.instructions[instruction].op = ValueOp::Math(decompose_or_identity);
        }

        let stated = field.get("type");
        if stated.exists() && self.value_type(stated)? != operand.value.kind {
            return self.fault(stated, format_args!("the output {} is a {}", quoted(id), operand.value.kind));
        }
        Some(operand)
    }

    fn read_flow(&mut self, field: Field<'a>, count: usize) -> Flow {
        let target = self.object(field)?.get("node");
        let node = self.index(target, "node", count)?;
        self.flows.push(([self.nodes.len(), node], target));

        let id = if field.get("socket").exists() { self.string(field, "socket")? } else { "in" };
        let socket = match id {
            "in" => InputFlow::In,
            "reset" => InputFlow::Reset,
            "cancel" => InputFlow::Cancel,
            _ => InputFlow::Numbered(Reference::parse_index(id)?.try_into().ok()?),
        };
        Some(Link { node: node.try_into().ok()?, socket })
    }

    /// Flows must point to later nodes. Exporters of the 2025 draft ignored that, so their graphs may even have cycles.
    /// In any other graph a cycle is a fault, and a flow that is only out of order gets a warning.
    pub(super) fn check_backward_flows(&mut self) {
        let flows = std::mem::take(&mut self.flows);
        let backward = || flows.iter().filter(|([from, to], _)| to <= from);
        if self.is_draft || backward().next().is_none() {
            return;
        }

        let edges = flows.iter().map(|&(edge, _)| edge);
        let follows_cycle = reached_by_cycle(self.nodes.len(), edges.clone());
        let leads_to_cycle = reached_by_cycle(self.nodes.len(), edges.map(|[from, to]| [to, from]));
        for &([from, to], field) in backward() {
            if follows_cycle[from] && leads_to_cycle[to] {
                self.fault::<()>(field, "a flow must point to a later node, and this one makes a cycle");
            } else {
                field.warn(Code::LenientValue, "a flow must point to a later node; it is followed all the same");
            }
        }
    }
}

/// Whether each node lies on a cycle or after one. These are the nodes that Kahn's topological sort leaves over.
fn reached_by_cycle(count: usize, edges: impl Iterator<Item = [usize; 2]>) -> Vec<bool> {
    let mut successors = vec![Vec::new(); count];
    let mut in_degrees = vec![0_usize; count];
    for [from, to] in edges {
        successors[from].push(to);
        in_degrees[to] += 1;
    }

    let mut free: Vec<usize> = (0..count).filter(|&node| in_degrees[node] == 0).collect();
    while let Some(node) = free.pop() {
        for &next in &successors[node] {
            in_degrees[next] -= 1;
            free.extend((in_degrees[next] == 0).then_some(next));
        }
    }
    in_degrees.into_iter().map(|degree| degree > 0).collect()
}

impl<'a> NodeReader<'_, 'a, '_> {
    pub(super) fn fault(&mut self, field: Field, message: impl Display) {
        self.reader.fault::<()>(field, message);
    }

    pub(super) fn has_input(&self, id: &str) -> bool {
        self.inputs.contains_key(id)
    }

    /// An input's type, with no report if it is missing.
    pub(super) fn input_type(&self, id: &str) -> Option<ValueType> {
        Some(self.inputs.get(id)?.1?.value.kind)
    }

    /// An input of any type.
    pub(super) fn operand(&mut self, id: &str) -> Option<Operand> {
        let Some(&(_, operand)) = self.inputs.get(id) else {
            let message = format!("{} needs the input value {}", quoted(self.declaration.op), quoted(id));
            return self.reader.fault(self.field.get("values"), message);
        };
        if let Origin::Computed(instruction) = operand?.origin {
            self.needed.push(instruction);
        }
        operand
    }

    pub(super) fn typed_operand(&mut self, id: &str, kind: ValueType) -> Option<Operand> {
        let operand = self.operand(id)?;
        if operand.value.kind != kind {
            let message = format!("the input {} must be of the type {kind}, not {}", quoted(id), operand.value.kind);
            return self.reader.fault(self.inputs[id].0, message);
        }
        Some(operand)
    }

    pub(super) fn input(&mut self, id: &str, kind: ValueType) -> Slot {
        self.typed_operand(id, kind).map_or(0, |operand| operand.value.slot)
    }

    pub(super) fn flow(&self, id: &str) -> Flow {
        self.flows.get(id).copied().flatten()
    }

    /// All output flows, ordered by the UTF-16 code units of their ids.
    pub(super) fn sorted_flows(&self) -> Vec<Flow> {
        let mut flows: Vec<_> = self.flows.iter().collect();
        flows.sort_by(|(a, _), (b, _)| a.encode_utf16().cmp(b.encode_utf16()));
        flows.into_iter().map(|(_, flow)| *flow).collect()
    }

    pub(super) fn add_output(&mut self, id: &'a str, value: TypedSlot, origin: Origin) {
        if let Some(outputs) = &mut self.outputs {
            Rc::make_mut(outputs).insert(id, Operand { value, origin });
        }
    }

    /// Adds an output that shows the node's state, with `initial` in each component.
    pub(super) fn add_state(&mut self, id: &'a str, kind: ValueType, initial: f64) -> Slot {
        let slot = self.reader.allocate(&[initial; 16][..kind.width()]);
        self.add_output(id, TypedSlot { slot, kind }, Origin::State);
        slot
    }

    /// Runs the reader of an operation that a fault can keep from knowing its sockets.
    pub(super) fn attempt(&mut self, read: impl FnOnce(&mut Self) -> Option<()>) {
        if read(self).is_none() {
            self.outputs = None;
        }
    }
}
