//! Delivers events to their handlers: start, tick, custom events, select and hover.
//!
//! Events never nest. A custom event waits until the event that sent it has reached all of its handlers.

use glam::Vec3;

use super::{
    Selection, SentEvent,
    machine::{Machine, OUTPUT_STEPS},
};
use crate::scene::{
    NodeId, Property, PropertyPath,
    graph::{Handlers, NodeHandlerOutputs, NodeTrigger, ObjectKind, Reference, TypedSlot},
};

/// The event that is being delivered.
#[derive(Default)]
pub(super) struct Dispatch {
    serial: usize,
    /// It is not to reach the handlers of ancestors.
    stops_bubbling: bool,
    /// It is not to reach any further handler.
    stops_at_once: bool,
}

impl Dispatch {
    fn begin_next(&mut self) {
        *self = Self { serial: self.serial.wrapping_add(1), ..Self::default() };
    }

    fn reference(&self) -> f64 {
        Reference { kind: ObjectKind::Event, index: self.serial }.encode()
    }
}

/// A select or hover event. Nodes are given by their index in the file.
#[derive(Clone, Copy)]
struct NodeEvent {
    trigger: NodeTrigger,
    node: usize,
    controller: i32,
    point: Option<Vec3>,
    ray_origin: Option<Vec3>,
    /// The first ancestor that the event does not reach.
    boundary: Option<usize>,
}

impl Machine<'_> {
    pub(super) fn start(&mut self) {
        self.dispatch(&self.graph.on_start);
        self.dispatch_queued();
    }

    pub(super) fn dispatch(&mut self, handlers: &Handlers) {
        self.state.dispatch.begin_next();
        self.state.memory[handlers.event] = self.state.dispatch.reference();
        self.spend(handlers.flows.len());

        for &flow in &handlers.flows {
            if self.state.dispatch.stops_at_once {
                break;
            }
            self.run(flow);
        }
    }

    pub(super) fn stop_propagation(&mut self, event: f64, stops_at_once: bool) {
        let dispatch = &mut self.state.dispatch;
        if event == dispatch.reference() {
            dispatch.stops_bubbling = true;
            dispatch.stops_at_once |= stops_at_once;
        }
    }

    /// Runs `event/send`.
    pub(super) fn send(&mut self, event: usize, values: &[TypedSlot]) {
        let definition = &self.graph.events[event];
        let state = &mut *self.state;
        state.scratch.clear();
        for value in values {
            state.scratch.extend_from_slice(&state.memory[value.range()]);
        }

        if !definition.handlers.flows.is_empty() {
            state.queued_events.push_back(event);
            state.queued_payloads.extend(&state.scratch);
        }
        if let Some(id) = &definition.id {
            self.host.custom_event(SentEvent { id, definition, payload: &state.scratch });
            self.spend(OUTPUT_STEPS);
        }
        self.spend(definition.payload.len());
    }

    /// Delivers a custom event from outside.
    pub(super) fn receive(&mut self, event: usize, payload: &[f64]) {
        self.state.queued_events.push_back(event);
        self.state.queued_payloads.extend(payload);
        self.dispatch_queued();
    }

    pub(super) fn dispatch_queued(&mut self) {
        while let Some(event) = self.state.queued_events.pop_front() {
            let definition = &self.graph.events[event];
            let payload = self.state.queued_payloads.drain(..definition.payload.len());
            for (slot, number) in definition.payload.clone().zip(payload) {
                self.state.memory[slot] = number;
            }
            self.dispatch(&definition.handlers);
        }
    }

    pub(super) fn select(&mut self, Selection { node, controller, point, ray_origin }: Selection) {
        let Some(node) = self.enabled_node(node, Property::Selectable) else { return };
        self.bubble(NodeEvent { trigger: NodeTrigger::Select, node, controller, point, ray_origin, boundary: None });
    }

    pub(super) fn hover(&mut self, controller: i32, node: Option<NodeId>) {
        let current = node.and_then(|node| self.enabled_node(node, Property::Hoverable));
        let hovered = &mut self.state.hovered;
        let position = hovered.iter().position(|&(other, _)| other == controller);
        let prior = position.map(|position| hovered.swap_remove(position).1);
        hovered.extend(current.map(|node| (controller, node)));
        if prior == current {
            return;
        }

        // A subtree that holds both nodes is neither left nor entered.
        let objects = &self.graph.objects;
        let holds_current = |node: &usize| objects.self_and_ancestors(current).any(|other| other == *node);
        let boundary = objects.self_and_ancestors(prior).find(holds_current);

        for (trigger, node) in [(NodeTrigger::HoverOut, prior), (NodeTrigger::HoverIn, current)] {
            if let Some(node) = node {
                self.bubble(NodeEvent { trigger, node, controller, point: None, ray_origin: None, boundary });
            }
        }
    }

    /// The node's index in the file, unless it or an ancestor has this flag switched off.
    fn enabled_node(&mut self, node: NodeId, flag: Property) -> Option<usize> {
        let objects = &self.graph.objects;
        let file_node = objects.file_node(node);
        for ancestor in objects.self_and_ancestors(file_node).filter_map(|index| objects.nodes[index]) {
            let mut is_enabled = [1.0];
            self.host.get(PropertyPath::of(ancestor, flag), &mut is_enabled);
            if is_enabled == [0.0] {
                return None;
            }
        }
        file_node
    }

    fn bubble(&mut self, event: NodeEvent) {
        let graph = self.graph;
        self.state.dispatch.begin_next();

        let ancestors = graph.objects.self_and_ancestors(Some(event.node));
        for ancestor in ancestors.take_while(|&ancestor| Some(ancestor) != event.boundary) {
            let handlers = graph.handlers_of(event.trigger, ancestor);
            for handler in handlers {
                self.write_outputs(handler.outputs, event);
            }
            for handler in handlers {
                if !self.state.dispatch.stops_at_once {
                    self.state.dispatch.stops_bubbling |= handler.stops_propagation;
                    self.run(handler.out);
                }
            }

            if self.state.dispatch.stops_bubbling {
                break;
            }
        }
        self.dispatch_queued();
    }

    fn write_outputs(&mut self, outputs: NodeHandlerOutputs, event: NodeEvent) {
        let memory = &mut self.state.memory;
        memory[outputs.event] = self.state.dispatch.reference();
        memory[outputs.node] = Reference { kind: ObjectKind::Node, index: event.node }.encode();
        memory[outputs.node_index] = event.node as f64;
        memory[outputs.controller] = f64::from(event.controller);

        for (slot, position) in [(outputs.point, event.point), (outputs.ray_origin, event.ray_origin)] {
            position.unwrap_or(Vec3::NAN).as_dvec3().write_to_slice(&mut memory[slot..]);
        }
    }
}
