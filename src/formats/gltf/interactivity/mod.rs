//! `KHR_interactivity`: validates every graph of a file, and compiles the chosen one.
//!
//! Reading goes on after a fault, so that all are reported. What depends on a faulty part is not reported again.
//! The syntax of the 2025 draft is read too, since exporters wrote it.

mod configuration;
mod definitions;
mod event_nodes;
mod flow_nodes;
mod link;
mod literals;
mod node;
#[cfg(test)]
mod tests;
mod value_nodes;

use std::{collections::BTreeMap, fmt::Display, rc::Rc, sync::Arc};

use definitions::Declaration;
use link::PointerUse;

use super::{
    buffers::Buffers,
    object_model::{self, ObjectModel},
};
use crate::{
    formats::json::{Field, Value},
    scene::{
        Code, Scene,
        graph::{Graph, Slot, TypedSlot, ValueType},
    },
};

/// A value that an input socket can be connected to.
#[derive(Clone, Copy)]
struct Operand {
    value: TypedSlot,
    origin: Origin,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Origin {
    Constant,
    /// A variable, or the state of a node. It is always up to date.
    State,
    /// The instruction with this index has to run first.
    Computed(usize),
}

/// A node's output value sockets, by id.
type Outputs<'a> = Rc<BTreeMap<&'a str, Operand>>;

/// Reads one graph. In its lists, `None` is an entry with a fault.
struct GraphReader<'a, 'b> {
    model: &'b ObjectModel<'a>,
    scene: &'b mut Scene,
    graph: Graph,
    is_valid: bool,
    /// The graph shows a habit that only files of the 2025 draft have.
    is_draft: bool,
    types: Vec<Option<ValueType>>,
    variables: Vec<Option<TypedSlot>>,
    /// The outputs of `event/receive` for each custom event.
    events: Vec<Option<Outputs<'a>>>,
    declarations: Vec<Option<Rc<Declaration<'a>>>>,
    /// Of the nodes that have been read, each one's operation and outputs.
    nodes: Vec<Option<(&'a str, Outputs<'a>)>>,
    /// The instructions whose outputs each instruction, and each node, takes directly.
    instruction_inputs: Vec<Vec<usize>>,
    node_inputs: Vec<Vec<usize>>,
    /// Every flow: its two nodes, and where it is written.
    flows: Vec<([usize; 2], Field<'a>)>,
    /// They become [`Graph::pointers`].
    pointers: Vec<PointerUse<'a>>,
}

/// Gives the scene the file's graph, unless that is invalid.
pub(super) fn read<'a>(extension: Field<'a>, buffers: &Buffers<'a>, model: &ObjectModel<'a>, scene: &mut Scene) {
    if !extension.exists() {
        return;
    }

    let graphs = extension.get("graphs");
    let count = graphs.items().len();
    let choice = extension.get("graph");
    let chosen = if choice.exists() { object_model::index(choice) } else { Some(0) };
    if count == 0 {
        graphs.warn(Code::BadGraph, "\"graphs\" must be a list of at least one graph; nothing runs");
    } else if chosen.is_none_or(|index| index >= count) {
        choice.warn(Code::BadGraph, format_args!("\"graph\" must be an index below {count}; no graph runs"));
    }

    for (index, field) in graphs.items().enumerate() {
        let mut reader = GraphReader::new(field, model, scene);
        reader.read(field);
        if reader.is_valid
            && chosen == Some(index)
            && let Some(graph) = reader.link(field, buffers)
        {
            let json = extension.peek_compact_json().unwrap_or_default();
            scene.graph = Some(Arc::new(Graph { json, ..graph }));
            scene.autoplay.clear();
        }
    }
}

/// Whether a graph names its variables by `id`, or has empty objects, which the specification now forbids.
fn has_draft_habits(graph: Field) -> bool {
    fn entries<'a>(graph: Field<'a>, list: &str) -> impl Iterator<Item = Field<'a>> {
        let list = graph.peek(list);
        let is_list = matches!(list.value(), Some(Value::Array(_)));
        (if is_list { list } else { list.absent() }).items().filter(|entry| entry.is_object())
    }
    let is_empty = |field: Field| matches!(field.value(), Some(Value::Object(members)) if members.is_empty());
    let has_empty_member =
        |node: Field| ["configuration", "values", "flows"].iter().any(|key| is_empty(node.peek(key)));

    graph.is_object()
        && (entries(graph, "variables").any(|variable| variable.peek("id").exists())
            || entries(graph, "nodes").any(has_empty_member))
}

impl<'a, 'b> GraphReader<'a, 'b> {
    fn new(field: Field<'a>, model: &'b ObjectModel<'a>, scene: &'b mut Scene) -> Self {
        Self {
            model,
            scene,
            graph: Graph::default(),
            is_valid: true,
            is_draft: has_draft_habits(field),
            types: Vec::new(),
            variables: Vec::new(),
            events: Vec::new(),
            declarations: Vec::new(),
            nodes: Vec::new(),
            instruction_inputs: Vec::new(),
            node_inputs: Vec::new(),
            flows: Vec::new(),
            pointers: Vec::new(),
        }
    }

    fn read(&mut self, field: Field<'a>) {
        if self.object(field).is_none() {
            return;
        }
        self.graph.on_start.event = self.allocate_default(ValueType::Ref).slot;
        self.graph.on_tick.event = self.allocate_default(ValueType::Ref).slot;
        self.graph.tick_times = self.allocate(&[f64::NAN; 2]);

        self.read_types(field.get("types"));
        self.read_variables(field.get("variables"));
        self.read_events(field.get("events"));
        self.read_declarations(field.get("declarations"));

        let nodes = self.list(field.get("nodes"));
        for &node in &nodes {
            self.read_node(node, nodes.len());
        }
        self.check_backward_flows();
    }

    /// Reports what makes the graph invalid. Always returns `None`.
    fn fault<T>(&mut self, field: Field, message: impl Display) -> Option<T> {
        field.warn(Code::BadGraph, format_args!("{message}; the graph does not run"));
        self.is_valid = false;
        None
    }

    fn object(&mut self, field: Field<'a>) -> Option<Field<'a>> {
        if field.is_object() {
            return Some(field);
        }
        self.fault(field, "this must be an object")
    }

    /// The entries of a list that may be absent.
    fn list(&mut self, field: Field<'a>) -> Vec<Field<'a>> {
        if matches!(field.value(), None | Some(Value::Array(_))) {
            return field.items().collect();
        }
        field.skip();
        self.fault(field, "this must be a list").unwrap_or_default()
    }

    /// The members of an object that may be absent.
    fn members(&mut self, field: Field<'a>) -> Vec<(&'a str, Field<'a>)> {
        let object = if field.exists() { self.object(field) } else { None };
        object.map(|object| object.members().collect()).unwrap_or_default()
    }

    fn string(&mut self, object: Field<'a>, key: &str) -> Option<&'a str> {
        let field = object.get(key);
        field.plain_str().or_else(|| self.fault(field, format_args!("\"{key}\" must be a string")))
    }

    /// An index into one of the graph's lists, which has `count` entries.
    fn index(&mut self, field: Field, what: &str, count: usize) -> Option<usize> {
        match object_model::index(field) {
            Some(index) if index < count => Some(index),
            Some(index) => self.fault(field, format_args!("there is no {what} {index}; the graph has {count}")),
            None => self.fault(field, format_args!("the index of the {what} is missing, or is not a whole number")),
        }
    }

    fn value_type(&mut self, reference: Field) -> Option<ValueType> {
        let index = self.index(reference, "type", self.types.len())?;
        self.types[index]
    }

    /// Adds slots with this content to the graph's memory.
    fn allocate(&mut self, initial: &[f64]) -> Slot {
        self.graph.memory.extend(initial);
        self.graph.memory.len() - initial.len()
    }

    fn allocate_default(&mut self, kind: ValueType) -> TypedSlot {
        TypedSlot { slot: self.allocate(&[kind.default_component(); 16][..kind.width()]), kind }
    }
}
