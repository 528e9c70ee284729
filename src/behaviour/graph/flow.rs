//! What each node does when one of its input flows is activated.

use super::{
    json::write_value,
    machine::{Machine, OUTPUT_STEPS, find_case},
};
use crate::scene::graph::{Flow, FlowOp, InputFlow, Link, LogPart, Slot};

impl Machine<'_> {
    /// Runs one node, and returns the flow that comes next. Those that come after that one go on the stack.
    pub(super) fn activate(&mut self, link: Link) -> Flow {
        let node = &self.graph.flow_nodes[link.node as usize];
        match (link.socket, &node.op) {
            (InputFlow::In, op) => {
                self.evaluate(node);
                self.enter(link, op)
            }
            (InputFlow::NextIteration, &FlowOp::For { end, index, body, completed, .. }) => {
                self.state.memory[index] = f64::from((self.number(index) as i32).wrapping_add(1));
                self.evaluate(node);
                self.iterate(link, self.number(index) < self.number(end), body, completed)
            }
            (InputFlow::Numbered(input), &FlowOp::WaitAll { input_count, remaining, activated, out, completed })
                if usize::from(input) < input_count =>
            {
                let flag = activated + usize::from(input);
                if !self.is_true(flag) {
                    self.state.memory[flag] = 1.0;
                    self.state.memory[remaining] -= 1.0;
                }
                if self.is_true(remaining) { out } else { completed }
            }
            (InputFlow::Reset, op) => {
                self.reset_node(op);
                None
            }
            (InputFlow::Cancel, &FlowOp::SetDelay { last_delay, last_index, .. }) => {
                self.cancel_delays_of(link.node, last_delay, last_index);
                None
            }
            (InputFlow::NextIteration | InputFlow::Numbered(_) | InputFlow::Cancel, _) => None,
        }
    }

    /// Activates the `in` flow of a node whose inputs have been evaluated.
    fn enter(&mut self, link: Link, op: &FlowOp) -> Flow {
        match *op {
            FlowOp::Inert | FlowOp::WaitAll { .. } => None,
            FlowOp::Sequence(ref outputs) => {
                self.spend(outputs.len());
                self.state.stack.extend(outputs.iter().rev());
                None
            }
            FlowOp::Branch { condition, if_true, if_false } => either(self.is_true(condition), if_true, if_false),
            FlowOp::Switch { selection, ref cases, default } => {
                find_case(cases, self.number(selection)).unwrap_or(default)
            }
            FlowOp::While { condition, body, completed } => {
                if !self.is_true(condition) {
                    return completed;
                }
                self.state.stack.push(link);
                body
            }
            FlowOp::For { start, end, index, body, completed } => {
                self.state.memory[index] = self.number(start);
                self.iterate(link, self.number(index) < self.number(end), body, completed)
            }
            FlowOp::DoN { limit, count, out } => {
                if self.number(count) >= self.number(limit) {
                    return None;
                }
                self.state.memory[count] += 1.0;
                out
            }
            FlowOp::MultiGate { ref outputs, is_random, is_loop, last_index, used } => {
                let index = self.open_gate(used, outputs.len(), is_random, is_loop)?;
                self.state.memory[last_index] = index as f64;
                outputs[index]
            }
            FlowOp::Throttle { duration, remaining, timestamp, out, err } => match self.duration(duration) {
                Some(duration) => either(self.pass_throttle(duration, remaining, timestamp), out, None),
                None => err,
            },
            FlowOp::SetDelay { duration, last_delay, last_index, out, err, done } => {
                either(self.set_delay(link.node, duration, last_delay, last_index, done), out, err)
            }
            FlowOp::CancelDelay { delay, out } => {
                self.cancel_delay(delay);
                out
            }
            FlowOp::SetVariables { ref values, out } => {
                self.set_variables(values);
                out
            }
            FlowOp::InterpolateVariable { variable, uses_slerp, ref inputs } => {
                either(self.interpolate_variable(variable, uses_slerp, inputs), inputs.out, inputs.err)
            }
            FlowOp::SetPointer { pointer, value, out, err } => either(self.set_pointer(pointer, value), out, err),
            FlowOp::InterpolatePointer { pointer, ref inputs } => {
                either(self.interpolate_pointer(pointer, inputs), inputs.out, inputs.err)
            }
            FlowOp::StartAnimation { animation, start_time, end_time, speed, out, err, done } => {
                either(self.start_animation(animation, start_time, end_time, speed, done), out, err)
            }
            FlowOp::StopAnimation { animation, out, err } => either(self.stop_animation(animation), out, err),
            FlowOp::StopAnimationAt { animation, stop_time, out, err, done } => {
                either(self.stop_animation_at(animation, stop_time, done), out, err)
            }
            FlowOp::StopPropagation { event, stops_immediate, out } => {
                self.stop_propagation(self.number(event), self.is_true(stops_immediate));
                out
            }
            FlowOp::Send { event, ref values, out } => {
                self.send(event, values);
                out
            }
            FlowOp::Log { ref message, out } => {
                self.log(message);
                out
            }
        }
    }

    fn reset_node(&mut self, op: &FlowOp) {
        let memory = &mut self.state.memory;
        match *op {
            FlowOp::DoN { count, .. } => memory[count] = 0.0,
            FlowOp::Throttle { remaining, .. } => memory[remaining] = f64::NAN,
            FlowOp::WaitAll { input_count, remaining, activated, .. } => {
                memory[remaining] = input_count as f64;
                memory[activated..][..input_count].fill(0.0);
            }
            FlowOp::MultiGate { ref outputs, last_index, used, .. } => {
                memory[last_index] = -1.0;
                memory[used..][..outputs.len()].fill(0.0);
                self.spend(outputs.len());
            }
            // No other node has a `reset` socket.
            _ => {}
        }
    }

    /// One turn of `flow/for`.
    fn iterate(&mut self, link: Link, continues: bool, body: Flow, completed: Flow) -> Flow {
        if !continues {
            return completed;
        }
        self.state.stack.push(Link { socket: InputFlow::NextIteration, ..link });
        body
    }

    /// Chooses one of the unused outputs of `flow/multiGate`, and marks it as used.
    fn open_gate(&mut self, used: Slot, count: usize, is_random: bool, is_loop: bool) -> Option<usize> {
        self.spend(count);
        let fraction = if is_random { self.state.random() } else { 0.0 };
        let flags = &mut self.state.memory[used..][..count];
        if is_loop && !flags.contains(&0.0) {
            flags.fill(0.0);
        }

        let unused = (0..count).filter(|&index| flags[index] == 0.0);
        let rank = (fraction * unused.clone().count() as f64) as usize;
        let index = unused.clone().nth(rank)?;
        flags[index] = 1.0;
        Some(index)
    }

    fn set_variables(&mut self, values: &[(usize, Slot)]) {
        self.spend(values.len());
        let variables = &self.graph.variables;
        let state = &mut *self.state;

        if let [(variable, source)] = *values {
            let target = variables[variable].value;
            state.variable_interpolations.remove(variable);
            let memory = state.memory.as_mut_slice();
            match target.kind.width() {
                1 => memory[target.slot] = memory[source],
                width => memory.copy_within(source..source + width, target.slot),
            }
            return;
        }

        // An input may be another variable's own slot, so all are read before any is written.
        state.scratch.clear();
        for &(variable, source) in values {
            state.scratch.extend_from_slice(&state.memory[source..][..variables[variable].value.kind.width()]);
        }
        let mut staged = &state.scratch[..];
        for &(variable, _) in values {
            let target = variables[variable].value;
            let (value, rest) = staged.split_at(target.kind.width());
            state.variable_interpolations.remove(variable);
            state.memory[target.range()].copy_from_slice(value);
            staged = rest;
        }
    }

    fn log(&mut self, parts: &[LogPart]) {
        let message = &mut self.state.message;
        message.clear();
        for part in parts {
            match part {
                LogPart::Text(text) => message.push_str(text),
                LogPart::Value(value) => write_value(message, value.kind, &self.state.memory[value.range()]),
            }
        }

        self.host.log(message);
        self.spend(OUTPUT_STEPS + self.state.message.len());
    }
}

fn either(condition: bool, if_true: Flow, if_false: Flow) -> Flow {
    if condition { if_true } else { if_false }
}
