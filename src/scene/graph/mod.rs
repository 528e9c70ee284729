//! A `KHR_interactivity` behaviour graph, compiled for the interpreter in `behaviour::graph`.
//!
//! Every constant, variable, output socket and piece of node state has a fixed [`Slot`] in one array of `f64`.
//! A node that computes a value is an [`Instruction`]. A node with input flows is a [`FlowNode`], whose schedule lists
//! the instructions that its inputs depend on, in order. So running a graph needs no name, lookup or recursion.

mod flow;
mod pointer;
mod value;

use std::ops::Range;

pub(crate) use flow::{Flow, FlowNode, FlowOp, InputFlow, InterpolationInputs, Link, LogPart, ObjectInput};
pub(crate) use pointer::{Address, AnimationState, Binding, Index, Pointee, Pointer, ViewerProperty};
pub(crate) use value::{ObjectKind, Reference, Slot, TypedSlot, ValueType};

use super::{Channel, MaterialId, NodeId, SourceLocation};

/// A valid graph. It never changes: what does is in a `GraphInstance`.
#[derive(Debug, Default)]
pub(crate) struct Graph {
    /// The whole `KHR_interactivity` object, as JSON text. Its indices are those of [`Graph::objects`].
    pub(crate) json: Box<str>,
    pub(crate) objects: FileObjects,
    /// For warnings while it runs.
    pub(crate) location: SourceLocation,
    /// The content of every slot at the start.
    pub(crate) memory: Vec<f64>,
    pub(crate) variables: Vec<Variable>,
    pub(crate) events: Vec<CustomEvent>,
    pub(crate) instructions: Vec<Instruction>,
    /// Indices into `instructions`. Each [`FlowNode::schedule`] is a range of this list.
    pub(crate) schedules: Vec<u32>,
    /// By the index of the graph's node in the file.
    pub(crate) flow_nodes: Vec<FlowNode>,
    pub(crate) pointers: Vec<Pointer>,
    /// What each pointer template leads to, by its first and its second index.
    pub(crate) pointer_tables: Vec<Vec<Vec<Option<Pointee>>>>,
    pub(crate) bindings: Vec<Binding>,
    /// By the index in the file.
    pub(crate) animations: Vec<Animation>,
    pub(crate) on_start: Handlers,
    pub(crate) on_tick: Handlers,
    /// `timeSinceStart`, which `timeSinceLastTick` follows.
    pub(crate) tick_times: Slot,
    /// Sorted by trigger and node, and otherwise in the file's order.
    pub(crate) node_handlers: Vec<NodeHandler>,
}

/// What the objects of a glTF file have become in the scene. Lists are by the index in the file.
#[derive(Clone, Debug, Default)]
pub(crate) struct FileObjects {
    /// `None` for a node in a cycle. One outside the default scene is there, but has no mesh, light or camera.
    pub(crate) nodes: Vec<Option<NodeId>>,
    /// The index of each node's parent in the file.
    pub(crate) parents: Vec<Option<usize>>,
    /// By [`NodeId`], the file's node that it stands for. A node that the reader has added belongs to its parent's.
    pub(crate) file_nodes: Vec<Option<usize>>,
    pub(crate) materials: Vec<Option<MaterialId>>,
    /// The nodes that have each camera, light, audio emitter and audio source.
    pub(crate) cameras: Vec<Vec<NodeId>>,
    pub(crate) lights: Vec<Vec<NodeId>>,
    pub(crate) emitters: Vec<Vec<NodeId>>,
    pub(crate) sources: Vec<Vec<NodeId>>,
    /// How many objects of each [`ObjectKind`] the file has.
    pub(crate) counts: [usize; ObjectKind::ALL.len()],
}

impl Graph {
    /// The ids of the custom events, in the file's order.
    pub(crate) fn event_ids(&self) -> impl Iterator<Item = &str> {
        self.events.iter().filter_map(|event| event.id.as_deref())
    }

    /// The index of the custom event with this id.
    pub(crate) fn find_event(&self, id: &str) -> Option<usize> {
        self.events.iter().position(|event| event.id.as_deref() == Some(id))
    }

    /// The handlers that listen on the node with this index in the file.
    pub(crate) fn handlers_of(&self, trigger: NodeTrigger, node: usize) -> &[NodeHandler] {
        let key = |handler: &NodeHandler| (handler.trigger, handler.node);
        let start = self.node_handlers.partition_point(|handler| key(handler) < (trigger, node));
        let end = self.node_handlers.partition_point(|handler| key(handler) <= (trigger, node));
        &self.node_handlers[start..end]
    }
}

impl FileObjects {
    /// The index in the file of the node that a node of the scene stands for.
    pub(crate) fn file_node(&self, node: NodeId) -> Option<usize> {
        *self.file_nodes.get(node.0)?
    }

    /// A node's index in the file, then its parent's, and so on.
    pub(crate) fn self_and_ancestors(&self, node: Option<usize>) -> impl Iterator<Item = usize> {
        std::iter::successors(node, |&node| self.parents[node])
    }

    /// The reference that a JSON pointer such as `/nodes/2` makes, if the file has that object.
    pub(crate) fn reference(&self, pointer: &str) -> Option<Reference> {
        Reference::parse(pointer).filter(|reference| reference.index < self.counts[reference.kind as usize])
    }
}

#[derive(Debug)]
pub(crate) struct Variable {
    /// The variable's index, if the file gives it no name.
    pub(crate) name: String,
    pub(crate) value: TypedSlot,
}

#[derive(Debug, Default)]
pub(crate) struct CustomEvent {
    /// `None` for an event that stays inside the graph.
    pub(crate) id: Option<String>,
    /// The output sockets that all of its `event/receive` nodes share.
    pub(crate) values: Vec<(String, TypedSlot)>,
    /// The slots of all `values`, which follow each other.
    pub(crate) payload: Range<Slot>,
    pub(crate) handlers: Handlers,
}

/// The nodes that one event activates, in the file's order.
#[derive(Debug, Default)]
pub(crate) struct Handlers {
    pub(crate) flows: Vec<Flow>,
    /// Their `event` output.
    pub(crate) event: Slot,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum NodeTrigger {
    Select,
    HoverIn,
    HoverOut,
}

/// An `event/onSelect`, `event/onHoverIn` or `event/onHoverOut` node.
#[derive(Debug)]
pub(crate) struct NodeHandler {
    pub(crate) trigger: NodeTrigger,
    /// The index in the file of the node whose subtree it listens to.
    pub(crate) node: usize,
    /// The event does not bubble further. Only the 2025 draft has this setting.
    pub(crate) stops_propagation: bool,
    pub(crate) out: Flow,
    pub(crate) outputs: NodeHandlerOutputs,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct NodeHandlerOutputs {
    pub(crate) event: Slot,
    pub(crate) node: Slot,
    /// The 2025 draft's form of `node`.
    pub(crate) node_index: Slot,
    pub(crate) controller: Slot,
    pub(crate) point: Slot,
    pub(crate) ray_origin: Slot,
}

/// One of the file's animations. It has the same index as its [`Clip`](super::Clip).
#[derive(Debug)]
pub(crate) struct Animation {
    pub(crate) channels: Vec<Channel>,
    /// The times of the first and the last keyframe. Both are NaN if the animation is invalid.
    pub(crate) min_time: f64,
    pub(crate) max_time: f64,
}

/// Computes the outputs of a node that has no flows.
#[derive(Debug)]
pub(crate) struct Instruction {
    pub(crate) op: ValueOp,
    pub(crate) operands: Operands,
}

/// A pure function from some slots of the memory to others.
pub(crate) type Kernel = fn(&mut [f64], &Operands);

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Operands {
    pub(crate) inputs: [Slot; 3],
    /// Where the outputs go, one after another.
    pub(crate) output: Slot,
    /// The number of components of the type that an overloaded operation is used with.
    pub(crate) width: usize,
}

#[derive(Debug)]
pub(crate) enum ValueOp {
    Math(Kernel),
    /// Gathers these slots into a vector or matrix.
    Combine(Box<[Slot]>),
    /// Copies the case that the first input selects, else the second input. The cases are sorted.
    Switch(Box<[(i32, Slot)]>),
    Random,
    /// Outputs the value at one of [`Graph::pointers`], and whether there is one.
    GetPointer(usize),
}
