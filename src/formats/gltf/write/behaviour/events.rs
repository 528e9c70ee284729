//! Connects each kind of event to its actions.

use std::{collections::BTreeMap, time::Duration};

use serde_json::{Value, json};

use super::{
    Compiler,
    actions::Subject,
    builder::Flow,
    expression::{RESETS, ROUND},
    plan::steps_of,
    target::Target,
};
use crate::{
    formats::gltf::write::{pointers::NodeFlag, shortest_f64},
    scene::{Action, NodeId, Trigger, TriggerKind, VariableId},
};

/// As in the player: the viewer has left only once they are this share of the distance beyond it.
const HYSTERESIS: f64 = 0.005;
/// As in the player: the most times that a timer fires in one tick.
const MAX_CATCH_UP: f64 = 60.0;
/// Allows for the rounding in a sum of ticks, in seconds.
const TIME_TOLERANCE: f64 = 1e-9;

impl<'a> Compiler<'a> {
    fn triggers(&self, is_wanted: impl Fn(&Trigger) -> bool) -> Vec<&'a Trigger> {
        self.plan.triggers.iter().copied().filter(|trigger| is_wanted(trigger)).collect()
    }

    /// The triggers of one kind by their owners. The scene's are under `None`.
    fn by_owner(&self, is_wanted: impl Fn(TriggerKind) -> bool) -> BTreeMap<Option<NodeId>, Vec<&'a Trigger>> {
        let mut owners: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for trigger in self.triggers(|trigger| is_wanted(trigger.kind)) {
            owners.entry(trigger.owner).or_default().push(trigger);
        }
        owners
    }

    fn listeners(&mut self, triggers: impl IntoIterator<Item = &'a Trigger>, subject: Subject) -> Flow {
        self.graph.sequence(triggers.into_iter().map(|trigger| self.listener(trigger, subject)))
    }

    fn on_node(&mut self, op: &'static str, flag: NodeFlag, node: Option<usize>, flow: Flow) {
        if let Some(node) = node.filter(|_| flow.is_some()) {
            flag.declare(self.glb, node);
            self.graph.on(op, json!({ "nodeIndex": node }), flow);
        }
    }

    fn node_of(&self, target: Target) -> Option<usize> {
        self.written.nodes.get(&target).copied()
    }

    /// Returns the flow that runs the `load` events.
    pub(super) fn connect_load(&mut self) -> Flow {
        let load = self.listeners(self.triggers(|trigger| trigger.kind == TriggerKind::Load), Subject::None);
        self.graph.on("event/onStart", Value::Null, load);
        load
    }

    /// A selection bubbles up from the node that was hit, as a click does. The scene's own events follow at the top.
    pub(super) fn connect_clicks(&mut self) {
        let graph = self.graph;
        let mut owners = self.by_owner(|kind| kind == TriggerKind::Click);
        let of_scene = owners.remove(&None).unwrap_or_default();
        self.losses.add_if(!of_scene.is_empty(), "the scene's click events on empty space");

        let needs_subject =
            |trigger: &&Trigger| steps_of(trigger).any(|step| step.target.is_none() && step.action.has_target());
        let clicked = of_scene.iter().any(needs_subject).then(|| graph.variable("clicked element", -1));
        let scene_listeners = self.listeners(of_scene, clicked.map_or(Subject::None, Subject::InVariable));
        let at_top = graph.sequence([scene_listeners, clicked.and_then(|clicked| graph.assign(clicked, -1))]);

        for element in self.scene.node_ids() {
            let mut flows = Vec::new();
            if let Some(clicked) = clicked {
                flows.push(graph.branch(graph.binary("math/lt", clicked, 0), graph.assign(clicked, element.0), None));
            }
            for trigger in owners.remove(&Some(element)).unwrap_or_default() {
                flows.push(self.click_listener(trigger, element));
            }
            if self.scene[element].parent.is_none() {
                flows.push(at_top);
            }
            let node = self.node_of(Target::element(element));
            self.on_node("event/onSelect", NodeFlag::Selectable, node, graph.sequence(flows));
        }
    }

    /// A part only notes that it was hit, so that an element's events run in the file's order.
    fn click_listener(&mut self, trigger: &Trigger, element: NodeId) -> Flow {
        let graph = self.graph;
        let listener = self.listener(trigger, Subject::None);
        if trigger.part.is_none() || listener.is_none() {
            return listener;
        }

        let part = Target { element, part: trigger.part };
        let is_hit = graph.variable(&part.label(self.scene, "clicked"), false);
        self.on_node("event/onSelect", NodeFlag::Selectable, self.node_of(part), graph.assign(is_hit, true));
        graph.branch(is_hit, graph.sequence([graph.assign(is_hit, false), listener]), None)
    }

    pub(super) fn connect_hovers(&mut self) {
        let mut owners = self.by_owner(|kind| matches!(kind, TriggerKind::HoverEnter | TriggerKind::HoverExit));
        let of_scene = owners.remove(&None).unwrap_or_default();

        for element in self.scene.node_ids() {
            let mut parts: BTreeMap<Option<NodeId>, Vec<&Trigger>> = BTreeMap::new();
            for trigger in owners.remove(&Some(element)).unwrap_or_default() {
                parts.entry(trigger.part).or_default().push(trigger);
            }
            for (part, triggers) in parts {
                let target = Target { element, part };
                self.connect_hover(target, self.node_of(target), &triggers);
            }

            let whole = Target::element(element);
            let shows_something = self.scene[element].mesh.is_some() || self.scene[element].model.is_some();
            if shows_something && !of_scene.is_empty() {
                let content = self.written.contents.get(&element).copied().or(self.node_of(whole));
                self.connect_hover(whole, content, &of_scene);
            }
        }
    }

    /// glTF reports each pointer, and OXF only the first that enters and the last that leaves.
    fn connect_hover(&mut self, target: Target, node: Option<usize>, triggers: &[&'a Trigger]) {
        let graph = self.graph;
        let [enter, exit] = [TriggerKind::HoverEnter, TriggerKind::HoverExit].map(|kind| {
            let of_kind = triggers.iter().copied().filter(|trigger| trigger.kind == kind);
            self.listeners(of_kind, Subject::Element(target.element))
        });
        if enter.or(exit).is_none() {
            return;
        }

        let pointers = graph.variable(&target.label(self.scene, "pointers"), 0);
        for (op, change, count, listeners) in [("event/onHoverIn", 1, 1, enter), ("event/onHoverOut", -1, 0, exit)] {
            let fire = graph.branch(graph.binary("math/eq", pointers, count), listeners, None);
            self.on_node(op, NodeFlag::Hoverable, node, graph.sequence([graph.increment(pointers, change), fire]));
        }
    }

    /// A custom event waits until the event that sent it is over, as a `change` event does.
    pub(super) fn declare_change_events(&mut self) {
        for trigger in &self.plan.triggers {
            if let TriggerKind::Change(variable) = trigger.kind {
                let name = format!("{}: change", self.scene.variables[variable].name);
                self.change_events
                    .entry(variable.0)
                    .or_insert_with(|| self.graph.custom_event(&name, &[ROUND, RESETS]));
            }
        }
    }

    pub(super) fn connect_changes(&mut self) {
        let graph = self.graph;
        for (variable, event) in self.change_events.clone() {
            let received = graph.event("event/receive", json!({ "event": event }));
            let next_round = graph.binary("math/add", received.socket(ROUND), 1);

            let triggers = self.triggers(|trigger| trigger.kind == TriggerKind::Change(VariableId(variable)));
            let flows = triggers.into_iter().map(|trigger| self.listener_in_round(trigger, Subject::None, next_round));
            let listeners = graph.sequence(flows);
            graph.handle(received, graph.branch(self.is_live_change(received), listeners, None));
        }
    }

    pub(super) fn connect_finishes(&mut self) {
        let owners = self.by_owner(|kind| kind == TriggerKind::Finish);
        for (element, event) in self.finish_events.clone() {
            let own_then_scenes = [Some(element), None].into_iter().filter_map(|owner| owners.get(&owner)).flatten();
            let listeners = self.listeners(own_then_scenes.copied(), Subject::Element(element));
            self.graph.on("event/receive", json!({ "event": event }), listeners);
        }
    }

    /// What each tick checks: proximity exits, then entries, then timers.
    pub(super) fn detectors(&mut self) -> Vec<Flow> {
        let mut exits = Vec::new();
        let mut entries = Vec::new();
        let mut timers = Vec::new();
        for &trigger in &self.plan.triggers {
            match trigger.kind {
                TriggerKind::ProximityExit(radius) => exits.push(self.proximity(trigger, radius, false)),
                TriggerKind::ProximityEnter(radius) => entries.push(self.proximity(trigger, radius, true)),
                TriggerKind::Timer(period) => timers.push(self.timer(trigger, period)),
                _ => {}
            }
        }
        [exits, entries, timers].concat()
    }

    fn proximity(&mut self, trigger: &Trigger, radius: f32, fires_on_entry: bool) -> Flow {
        let graph = self.graph;
        let listener = Some(self.listener(trigger, Subject::None)?);

        // The scene's own event is about its origin.
        let target = trigger.owner.map(|element| Target { element, part: trigger.part });
        let distance = graph.unary("math/length", self.towards_viewer(target, trigger.horizontal)?);
        let name = target.map_or("viewer is near".into(), |target| target.label(self.scene, "viewer is near"));

        // After a reset a viewer who is near enters anew, unless that would reset the scene again.
        let resets_scene = steps_of(trigger).any(|step| step.action == Action::ResetScene);
        let is_inside = if resets_scene { graph.variable(&name, false) } else { self.state(&name, false) };

        let radius = shortest_f64(radius);
        let [enter, leave] = [true, false].map(|is_entry| {
            graph.sequence([graph.assign(is_inside, is_entry), listener.filter(|_| is_entry == fires_on_entry)])
        });
        let while_inside = graph.branch(graph.binary("math/gt", distance, radius * (1.0 + HYSTERESIS)), leave, None);
        let while_outside = graph.branch(graph.binary("math/le", distance, radius), enter, None);
        graph.branch(is_inside, while_inside, while_outside)
    }

    /// Ticks are added up, since a chain of delays would fall behind by a part of a tick each time.
    fn timer(&mut self, trigger: &Trigger, period: Duration) -> Flow {
        let graph = self.graph;
        let listener = Some(self.listener(trigger, Subject::None)?);
        let period = period.as_secs_f64();
        let elapsed = self.state(&format!("timer of {period} s"), 0.0);

        let sum = graph.binary("math/add", elapsed, self.tick_length());
        let advance = graph.assign(elapsed, graph.binary("math/min", sum, period * MAX_CATCH_UP));
        let fire = graph.sequence([graph.assign(elapsed, graph.binary("math/sub", elapsed, period)), listener]);
        let is_due = graph.binary("math/ge", elapsed, period - TIME_TOLERANCE);
        graph.sequence([advance, self.repeat_while(is_due, fire)])
    }
}
