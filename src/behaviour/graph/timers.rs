//! The graph's clock: ticks, delays and throttles.

use super::machine::{Machine, TIME_TOLERANCE};
use crate::{
    scene::graph::{Flow, Index, ObjectInput, ObjectKind, Reference, Slot},
    source::limits::GRAPH_DELAYS,
};

/// How many pending delays can be searched or shifted for one step of the budget.
const DELAYS_PER_STEP: usize = 4;

/// A pending activation of the `done` flow of `flow/setDelay`.
pub(super) struct Delay {
    due: f64,
    serial: usize,
    node: u32,
    done: Flow,
}

impl Machine<'_> {
    pub(super) fn tick(&mut self, elapsed: f64) {
        let elapsed = if elapsed.is_finite() { elapsed.max(0.0) } else { 0.0 };
        let state = &mut *self.state;
        state.now += elapsed;

        let times = self.graph.tick_times;
        state.memory[times + 1] = if state.first_tick_time.is_some() { elapsed } else { f64::NAN };
        state.memory[times] = state.now - *state.first_tick_time.get_or_insert(state.now);

        // A delay that is set during this tick waits for the next, however short it is.
        let delay_count = state.delay_count;
        self.update_animations();
        self.update_interpolations();
        self.finish_delays(delay_count);
        self.dispatch_queued();

        self.dispatch(&self.graph.on_tick);
        self.dispatch_queued();
    }

    /// Activates the delays that are due, of the first `count` that were ever set.
    fn finish_delays(&mut self, count: usize) {
        while !self.is_out_of_budget() {
            let now = self.state.now + TIME_TOLERANCE;
            let Some(delay) = self.state.delays.pop_front_if(|delay| delay.due <= now && delay.serial < count) else {
                break;
            };
            self.run(delay.done);
        }
    }

    /// The input as a duration, unless it is negative, infinite or NaN.
    pub(super) fn duration(&self, slot: Slot) -> Option<f64> {
        Some(self.number(slot)).filter(|seconds| (0.0..f64::INFINITY).contains(seconds))
    }

    /// Returns whether the delay could be set.
    pub(super) fn set_delay(&mut self, node: u32, duration: Slot, last: Slot, last_index: Slot, done: Flow) -> bool {
        let Some(duration) = self.duration(duration).filter(|_| self.state.delays.len() < GRAPH_DELAYS) else {
            return false;
        };

        let state = &mut *self.state;
        let delay = Delay { due: state.now + duration, serial: state.delay_count, node, done };
        state.delay_count += 1;
        state.memory[last] = Reference { kind: ObjectKind::Delay, index: delay.serial }.encode();
        state.memory[last_index] = f64::from(delay.serial as i32);

        let position = state.delays.partition_point(|other| other.due <= delay.due);
        let shifted = position.min(state.delays.len() - position);
        state.delays.insert(position, delay);
        self.spend(shifted / DELAYS_PER_STEP);
        true
    }

    pub(super) fn cancel_delay(&mut self, delay: ObjectInput) {
        let serial = self.object_index(delay, ObjectKind::Delay);
        self.remove_delays(|delay| Some(delay.serial) == serial);
    }

    pub(super) fn cancel_delays_of(&mut self, node: u32, last: Slot, last_index: Slot) {
        self.state.memory[last] = Reference::NULL;
        self.state.memory[last_index] = -1.0;
        self.remove_delays(|delay| delay.node == node);
    }

    pub(super) fn is_delay_pending(&mut self, serial: usize) -> bool {
        self.spend(self.state.delays.len() / DELAYS_PER_STEP);
        self.state.delays.iter().any(|delay| delay.serial == serial)
    }

    fn remove_delays(&mut self, is_removed: impl Fn(&Delay) -> bool) {
        self.spend(self.state.delays.len() / DELAYS_PER_STEP);
        self.state.delays.retain(|delay| !is_removed(delay));
    }

    /// The index that an input holds, unless it is negative or a reference to something of another kind.
    pub(super) fn object_index(&self, input: ObjectInput, kind: ObjectKind) -> Option<usize> {
        let index = match input {
            ObjectInput::Ref(slot) => Index::Ref(slot, Some(kind)),
            ObjectInput::Int(slot) => Index::Int(slot),
        };
        index.get(&self.state.memory)
    }

    /// Updates `flow/throttle`, and returns whether the flow may pass.
    pub(super) fn pass_throttle(&mut self, duration: f64, remaining: Slot, timestamp: Slot) -> bool {
        let is_fresh = self.number(remaining).is_nan();
        let left = duration - (self.state.now - self.number(timestamp));
        let passes = is_fresh || left <= TIME_TOLERANCE;

        let state = &mut *self.state;
        state.memory[remaining] = if passes { 0.0 } else { left };
        if passes {
            state.memory[timestamp] = state.now;
        }
        state.throttled_until = state.throttled_until.max(state.memory[timestamp] + duration);
        passes
    }
}
