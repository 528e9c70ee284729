//! The `event/` operations, with those of `KHR_node_selectability` and `KHR_node_hoverability`.

use super::{
    Origin,
    configuration::int,
    definitions::SocketTypes,
    node::{NodeReader, ReadNode},
};
use crate::{
    formats::gltf::object_model::flag,
    scene::graph::{
        FlowOp, NodeHandler, NodeHandlerOutputs, NodeTrigger, Reference, TypedSlot,
        ValueType::{self, Bool, Float, Float3, Int, Ref},
    },
};

pub(super) const OPERATIONS: &[(&str, ReadNode)] = &[
    ("event/onStart", on_start),
    ("event/onTick", on_tick),
    ("event/stopPropagation", stop_propagation),
    ("event/receive", |node| node.attempt(receive)),
    ("event/send", |node| node.attempt(send)),
];

/// The outputs of a select or hover node, in the order of the fields of [`NodeHandlerOutputs`].
type HandlerSockets = [(&'static str, ValueType)];

const SELECT_OUTPUTS: &HandlerSockets = &[
    ("event", Ref),
    ("selectedNode", Ref),
    ("selectedNodeIndex", Int),
    ("controllerIndex", Int),
    ("selectionPoint", Float3),
    ("selectionRayOrigin", Float3),
];
const HOVER_OUTPUTS: &HandlerSockets =
    &[("event", Ref), ("hoveredNode", Ref), ("hoverNodeIndex", Int), ("controllerIndex", Int)];

/// The reader of another extension's operation, if it is supported and has all the sockets that are declared.
pub(super) fn extension_operation(
    extension: &str,
    op: &str,
    inputs: &SocketTypes,
    outputs: &SocketTypes,
) -> Option<ReadNode> {
    let (sockets, read): (_, ReadNode) = match (extension, op) {
        ("KHR_node_selectability", "event/onSelect") => {
            (SELECT_OUTPUTS, |node| on_node(node, NodeTrigger::Select, SELECT_OUTPUTS))
        }
        ("KHR_node_hoverability", "event/onHoverIn") => {
            (HOVER_OUTPUTS, |node| on_node(node, NodeTrigger::HoverIn, HOVER_OUTPUTS))
        }
        ("KHR_node_hoverability", "event/onHoverOut") => {
            (HOVER_OUTPUTS, |node| on_node(node, NodeTrigger::HoverOut, HOVER_OUTPUTS))
        }
        _ => return None,
    };
    let is_known =
        |(&id, &kind): (&&str, &ValueType)| sockets.iter().any(|&(other, known)| (other, known) == (id, kind));
    (inputs.is_empty() && outputs.iter().all(is_known)).then_some(read)
}

fn on_start(node: &mut NodeReader) {
    let out = node.flow("out");
    let handlers = &mut node.reader.graph.on_start;
    handlers.flows.push(out);
    let event = TypedSlot { slot: handlers.event, kind: Ref };
    node.add_output("event", event, Origin::State);
}

fn on_tick(node: &mut NodeReader) {
    let out = node.flow("out");
    let graph = &mut node.reader.graph;
    graph.on_tick.flows.push(out);

    let outputs = [
        ("event", TypedSlot { slot: graph.on_tick.event, kind: Ref }),
        ("timeSinceStart", TypedSlot { slot: graph.tick_times, kind: Float }),
        ("timeSinceLastTick", TypedSlot { slot: graph.tick_times + 1, kind: Float }),
    ];
    for (id, value) in outputs {
        node.add_output(id, value, Origin::State);
    }
}

fn stop_propagation(node: &mut NodeReader) {
    node.op = FlowOp::StopPropagation {
        event: node.input("event", Ref),
        stops_immediate: node.input("stopImmediate", Bool),
        out: node.flow("out"),
    };
}

fn event_index(node: &mut NodeReader) -> Option<usize> {
    node.reader.index(node.setting("event"), "event", node.reader.events.len())
}

fn receive(node: &mut NodeReader) -> Option<()> {
    let event = event_index(node)?;
    let out = node.flow("out");
    node.reader.graph.events[event].handlers.flows.push(out);
    node.outputs = node.reader.events[event].clone();
    Some(())
}

fn send(node: &mut NodeReader) -> Option<()> {
    let event = event_index(node)?;
    let mut values = Vec::new();
    for position in 0..node.reader.graph.events[event].values.len() {
        let (id, TypedSlot { kind, .. }) = node.reader.graph.events[event].values[position].clone();
        let is_given = node.has_input(&id);
        values.push(TypedSlot { slot: node.input(&id, kind), kind });
        // Going on would report each value of a large event for each node that sends it.
        if !is_given {
            return None;
        }
    }
    node.op = FlowOp::Send { event, values: values.into(), out: node.flow("out") };
    Some(())
}

fn on_node(node: &mut NodeReader, trigger: NodeTrigger, sockets: &HandlerSockets) {
    // Hover events have no ray, and write it to slots that no socket shows.
    let unused = node.reader.allocate_default(Float3).slot;
    let mut slots = [unused; 6];
    for (slot, &(id, kind)) in slots.iter_mut().zip(sockets) {
        let initial = match kind {
            Ref => Reference::NULL,
            Int => -1.0,
            _ => f64::NAN,
        };
        *slot = node.add_state(id, kind, initial);
    }
    let [event, selected, node_index, controller, point, ray_origin] = slots;
    let outputs = NodeHandlerOutputs { event, node: selected, node_index, controller, point, ray_origin };

    let stops_propagation = flag(node.setting("stopPropagation")).unwrap_or(false);
    let index = int(node.setting("nodeIndex")).and_then(|index| usize::try_from(index).ok());
    let index = index.filter(|&index| index < node.reader.model.objects.nodes.len());
    if let Some(index) = node.or_default(&["nodeIndex"], index) {
        let handler = NodeHandler { trigger, node: index, stops_propagation, out: node.flow("out"), outputs };
        node.reader.graph.node_handlers.push(handler);
    }
}
