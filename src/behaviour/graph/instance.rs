//! One run of a graph, and all that can be done to it from outside.

use std::sync::Arc;

use serde_json::Value;

use super::{
    Host, Selection, SendError,
    json::{payload_from_json, to_json},
    machine::{Machine, State},
};
use crate::scene::{
    NodeId,
    graph::{Graph, NodeTrigger},
};

/// The state of a running graph. Each instance of a scene has its own.
///
/// Every input runs to its end before it returns, with the custom events that it causes. The first one also starts the
/// graph.
pub(crate) struct GraphInstance {
    graph: Arc<Graph>,
    state: State,
}

impl GraphInstance {
    pub(crate) fn new(graph: Arc<Graph>) -> Self {
        Self { state: State::new(&graph), graph }
    }

    /// Returns to the state before the start. The host has to restore the scene's properties itself.
    pub(crate) fn reset(&mut self) {
        self.state = State::new(&self.graph);
    }

    /// Activates `event/onStart`, unless that has been done.
    #[cfg(any(test, fuzzing))]
    pub(crate) fn start(&mut self, host: &mut dyn Host) {
        self.machine(host);
    }

    /// Advances the clock by `elapsed` seconds. Animations, interpolations and delays run, and then `event/onTick`.
    pub(crate) fn tick(&mut self, elapsed: f64, host: &mut dyn Host) {
        self.machine(host).tick(elapsed);
    }

    /// Does nothing if the node, or an ancestor, is not selectable.
    pub(crate) fn select(&mut self, selection: Selection, host: &mut dyn Host) {
        self.machine(host).select(selection);
    }

    /// States what a controller now points at. A node that is not hoverable counts as nothing.
    pub(crate) fn hover(&mut self, controller: i32, node: Option<NodeId>, host: &mut dyn Host) {
        self.machine(host).hover(controller, node);
    }

    /// Sends the graph a custom event. `values` is an object or null, and what it leaves out takes its initial value.
    pub(crate) fn send(&mut self, id: &str, values: &Value, host: &mut dyn Host) -> Result<(), SendError> {
        let event = self.graph.find_event(id).ok_or_else(|| SendError::unknown_event(id, self.graph.event_ids()))?;
        let payload = payload_from_json(&self.graph, &self.graph.events[event], values)?;
        self.machine(host).receive(event, &payload);
        Ok(())
    }

    /// Whether the passing of time can change anything.
    pub(crate) fn is_busy(&self) -> bool {
        !self.graph.on_tick.flows.is_empty() || self.state.is_waiting()
    }

    /// Whether a handler listens for a selection of this node. It may still be unselectable.
    pub(crate) fn handles_select(&self, node: NodeId) -> bool {
        let mut ancestors = self.graph.objects.self_and_ancestors(self.graph.objects.file_node(node));
        ancestors.any(|ancestor| !self.graph.handlers_of(NodeTrigger::Select, ancestor).is_empty())
    }

    /// The nodes that running animations change. One may occur several times.
    pub(crate) fn animated_nodes(&self) -> impl Iterator<Item = NodeId> {
        let channels = self.state.animations.keys().flat_map(|index| &self.graph.animations[index].channels);
        channels.filter_map(|channel| channel.owner)
    }

    /// Each variable's name and current value, in the file's order.
    pub(crate) fn variables(&self) -> impl Iterator<Item = (&str, Value)> {
        self.graph.variables.iter().map(|variable| {
            (variable.name.as_str(), to_json(variable.value.kind, &self.state.memory[variable.value.range()]))
        })
    }

    /// A machine with a full budget, for a graph that has started.
    fn machine<'a>(&'a mut self, host: &'a mut dyn Host) -> Machine<'a> {
        let mut machine = Machine { graph: &self.graph, state: &mut self.state, host };
        if !std::mem::replace(&mut machine.state.has_started, true) {
            machine.refill_budget();
            machine.start();
        }
        machine.refill_budget();
        machine
    }
}
