//! A trigger's steps: their targets, conditions and delays, and the reset that undoes them all.

use serde_json::{Value, json};

use super::{
    Compiler,
    builder::{Flow, Operand, Timing, Variable},
    plan::steps_of,
    playback::NO_REWINDING,
    target::Target,
};
use crate::scene::{Action, ActionStep, NodeId, Trigger};

/// The element that an event is about, which is the default target of the scene's own trigger.
#[derive(Clone, Copy)]
pub(super) enum Subject {
    None,
    Element(NodeId),
    /// The element's position in the scene's list, as the graph runs.
    InVariable(Variable),
}

impl Compiler<'_> {
    pub(super) fn listener(&mut self, trigger: &Trigger, subject: Subject) -> Flow {
        self.listener_in_round(trigger, subject, Operand::Int(0))
    }

    /// `round` counts the change events that have led to this one.
    pub(super) fn listener_in_round(&mut self, trigger: &Trigger, subject: Subject, round: Operand) -> Flow {
        let graph = self.graph;
        let mut flows = Vec::new();
        for step in steps_of(trigger) {
            flows.push(match (step.target.or(trigger.owner), subject) {
                (Some(element), _) | (None, Subject::Element(element)) => self.step(step, Some(element), round),
                (None, Subject::InVariable(variable)) if step.action.has_target() => {
                    let elements = self.scene.node_ids();
                    let case = |element: NodeId| (element.0, self.step(step, Some(element), round));
                    graph.switch(variable, elements.map(case).collect())
                }
                (None, Subject::InVariable(_) | Subject::None) => self.step(step, None, round),
            });
        }
        self.only_if(trigger.guard.as_deref(), graph.sequence(flows))
    }

    fn step(&mut self, step: &ActionStep, element: Option<NodeId>, round: Operand) -> Flow {
        let is_delayed = step.delay > 0.0;
        let round = if is_delayed { Operand::Int(0) } else { round };
        let action = if step.action.has_target() {
            self.targeted_action(step, Target::of_step(self.scene, step, element?)?)
        } else {
            self.scene_action(step, round)
        };

        let flow = self.only_if(step.condition.as_deref(), action);
        if is_delayed && flow.is_some() { self.delayed(step.delay, flow) } else { flow }
    }

    fn scene_action(&mut self, step: &ActionStep, round: Operand) -> Flow {
        match &step.action {
            Action::EnableAll => self.set_visibility(step, None, true),
            Action::DisableAll => self.set_visibility(step, None, false),
            Action::SetVariable(assignment) => self.set_variable(assignment, round),
            Action::ResetScene => self.reset,
            other => self.leave_out(other),
        }
    }

    fn targeted_action(&mut self, step: &ActionStep, target: Target) -> Flow {
        let timing = Timing { seconds: step.duration, easing: step.modifiers.easing };
        let is_relative = step.modifiers.relative;
        match &step.action {
            Action::EnableVisibility => self.set_visibility(step, Some(target), true),
            Action::DisableVisibility => self.set_visibility(step, Some(target), false),
            Action::ToggleVisibility => self.toggle_visibility(step, target),
            Action::SetPosition(position) => self.set_position(target, *position, is_relative, timing),
            Action::SetRotation(angles) => self.set_rotation(target, *angles, is_relative, timing),
            Action::SetScale(scale) => self.set_scale(target, *scale, is_relative, timing),
            Action::SetOpacity(opacity) => self.set_opacity(target, *opacity, timing),
            Action::SetColor(color) => self.set_color(target, *color, timing),
            Action::SetVariant(name) => self.set_variant(target, name.as_deref()),
            Action::SetText(text) => self.set_text(target, text),
            Action::PlayAnimation(playback) => self.play_animation(target.element, playback),
            Action::StopAnimation => self.stop_animation(target.element),
            Action::Play | Action::Pause | Action::PlayOrPause | Action::Stop => {
                self.control_media(target.element, &step.action, step.modifiers.restart)
            }
            other => self.leave_out(other),
        }
    }

    fn leave_out(&mut self, action: &Action) -> Flow {
        self.losses.add(format!("{} actions", action.name()));
        None
    }

    /// A reset drops the delays that are waiting. It cannot flow to their `cancel` sockets, since a delay may itself
    /// lead to the reset. But one node's delays end in the order in which they began, so they can be counted off.
    fn delayed(&mut self, seconds: f64, flow: Flow) -> Flow {
        let graph = self.graph;
        if !self.plan.has_reset {
            return graph.delay(seconds, flow);
        }

        let name = format!("delay {}", self.cancellations.len());
        let waiting = graph.variable(&format!("{name}: waiting"), 0);
        let dropped = graph.variable(&format!("{name}: dropped"), 0);
        self.cancellations.push(graph.assign(dropped, waiting));

        let run_or_drop = graph.branch(graph.binary("math/gt", dropped, 0), graph.increment(dropped, -1), flow);
        let done = graph.sequence([graph.increment(waiting, -1), run_or_drop]);
        graph.sequence([graph.increment(waiting, 1), graph.delay(seconds, done)])
    }

    pub(super) fn reset_count(&self) -> Operand {
        self.resets.map_or(Operand::Int(0), Operand::from)
    }

    /// Says what `resetScene` does, once all that can change is known. `load` runs the `load` events.
    pub(super) fn finish_reset(&mut self, load: Flow) {
        let graph = self.graph;
        let Some(resets) = self.resets else { return };
        self.losses.add_if(!self.written.sources.is_empty(), NO_REWINDING);

        let mut flows = vec![graph.increment(resets, 1)];
        flows.append(&mut self.cancellations);
        flows.extend(self.animators.values().map(|animator| animator.release));
        flows.extend(self.resettable.iter().map(|&variable| graph.assign(variable, variable.initial)));
        flows.append(&mut self.restores);
        flows.extend(self.authored.iter().map(|(pointer, &value)| self.set_literal(pointer, value)));

        // The load events wait for the next tick, so that one of them may itself reset the scene.
        if load.is_some() {
            let event = graph.custom_event("load", &[]);
            graph.on("event/receive", json!({ "event": event }), load);

            let is_due = graph.variable("load is due", false);
            let send = graph.sequence([graph.assign(is_due, false), graph.send(event, &[])]);
            let schedule = graph.sequence([graph.assign(is_due, true), graph.delay(0.0, send)]);
            flows.push(graph.branch(is_due, None, schedule));
        }
        graph.fill(self.reset, flows);
    }

    /// Runs a flow again and again while a condition holds.
    pub(super) fn repeat_while(&self, condition: Operand, body: Flow) -> Flow {
        self.graph.statement("flow/while", Value::Null, &[("condition", condition)], &[("loopBody", body)])
    }
}
