//! The interpreter's state, its main loop, and the budget that keeps a graph from hanging its host.

use std::collections::VecDeque;

use super::{
    Host,
    active_list::ActiveList,
    animation::{Playback, Playhead},
    events::Dispatch,
    interpolation::Interpolation,
    timers::Delay,
};
use crate::{
    scene::{
        Code,
        graph::{Flow, FlowNode, Graph, Instruction, Link, Slot, ValueOp},
    },
    source::limits::{GRAPH_STEPS, GRAPH_STEPS_AFTER_OVERRUN},
};

/// What reading or writing one of the scene's properties costs of the budget. Running a node costs 1.
pub(super) const PROPERTY_STEPS: usize = 20;
/// What a log line or an outgoing custom event costs, since a host may print it.
pub(super) const OUTPUT_STEPS: usize = 500;
/// Times that differ by less are equal, so that thirty ticks of a sixtieth make half a second.
pub(super) const TIME_TOLERANCE: f64 = 1e-6;

/// All that changes while a graph runs.
#[derive(Default)]
pub(super) struct State {
    pub(super) memory: Vec<f64>,
    pub(super) has_started: bool,
    /// Seconds since the start.
    pub(super) now: f64,
    pub(super) first_tick_time: Option<f64>,
    /// The flows to resume when the current one has ended, last first.
    pub(super) stack: Vec<Link>,
    budget: Budget,
    random_state: u64,

    /// Sorted by their due time, and then by their serial number.
    pub(super) delays: VecDeque<Delay>,
    pub(super) delay_count: usize,
    /// When the last `flow/throttle` opens again.
    pub(super) throttled_until: f64,
    /// By variable, by binding and by animation.
    pub(super) variable_interpolations: ActiveList<Interpolation>,
    pub(super) property_interpolations: ActiveList<Interpolation>,
    pub(super) animations: ActiveList<Playback>,
    pub(super) playheads: Vec<Playhead>,

    pub(super) dispatch: Dispatch,
    /// The custom events that wait for the current event to end, and their payloads.
    pub(super) queued_events: VecDeque<usize>,
    pub(super) queued_payloads: VecDeque<f64>,
    /// Each controller that points at a node, with that node's index in the file.
    pub(super) hovered: Vec<(i32, usize)>,

    /// Buffers that are kept for their capacity.
    pub(super) scratch: Vec<f64>,
    pub(super) samples: Vec<f32>,
    pub(super) message: String,
}

/// The steps that the current input may still take.
#[derive(Default)]
struct Budget {
    steps: usize,
    /// For the handlers that come after a flow which used up `steps`.
    reserve: usize,
    has_overrun: bool,
}

impl State {
    pub(super) fn new(graph: &Graph) -> Self {
        Self {
            memory: graph.memory.clone(),
            variable_interpolations: ActiveList::new(graph.variables.len()),
            property_interpolations: ActiveList::new(graph.bindings.len()),
            animations: ActiveList::new(graph.animations.len()),
            playheads: vec![Playhead::default(); graph.animations.len()],
            ..Self::default()
        }
    }

    /// Whether anything is due later.
    pub(super) fn is_waiting(&self) -> bool {
        !self.has_started
            || !self.delays.is_empty()
            || self.now < self.throttled_until
            || !self.variable_interpolations.is_empty()
            || !self.property_interpolations.is_empty()
            || !self.animations.is_empty()
    }

    /// A number from 0 up to 1, by SplitMix64. Every run gives the same sequence.
    pub(super) fn random(&mut self) -> f64 {
        self.random_state = self.random_state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mut bits = self.random_state;
        bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        bits ^= bits >> 31;
        (bits >> 11) as f64 / (1u64 << 53) as f64
    }
}

/// A graph, its state and its host, for the time of one input.
pub(super) struct Machine<'a> {
    pub(super) graph: &'a Graph,
    pub(super) state: &'a mut State,
    pub(super) host: &'a mut dyn Host,
}

impl Machine<'_> {
    /// Runs a flow, and all that follows from it, to the end. This is never called from within a flow.
    pub(super) fn run(&mut self, flow: Flow) {
        let mut next = flow;
        while let Some(link) = next.or_else(|| self.state.stack.pop()) {
            if self.is_out_of_budget() {
                break;
            }
            self.spend(1);
            next = self.activate(link);
        }

        if self.is_out_of_budget() {
            self.overrun();
        }
    }

    pub(super) fn refill_budget(&mut self) {
        let budget = &mut self.state.budget;
        budget.steps = if budget.has_overrun { GRAPH_STEPS_AFTER_OVERRUN } else { GRAPH_STEPS };
        budget.reserve = GRAPH_STEPS_AFTER_OVERRUN;
    }

    #[inline(always)]
    pub(super) fn spend(&mut self, steps: usize) {
        self.state.budget.steps = self.state.budget.steps.saturating_sub(steps);
    }

    #[inline(always)]
    pub(super) fn is_out_of_budget(&self) -> bool {
        self.state.budget.steps == 0
    }

    /// Abandons the current flow and the custom events that wait.
    fn overrun(&mut self) {
        self.state.stack.clear();
        self.state.queued_events.clear();
        self.state.queued_payloads.clear();

        let budget = &mut self.state.budget;
        budget.steps = std::mem::take(&mut budget.reserve);
        if !std::mem::replace(&mut budget.has_overrun, true) {
            let message = format!(
                "the graph used up its budget of {GRAPH_STEPS} steps in one tick, as an endless loop does; \
                 that flow is stopped, and the budget is now {GRAPH_STEPS_AFTER_OVERRUN}"
            );
            self.host.warn(self.graph.location.clone().warning(Code::Limit, message));
        }
    }

    /// Brings all of a node's inputs up to date. Each instruction runs once, so `math/random` has one value.
    pub(super) fn evaluate(&mut self, node: &FlowNode) {
        if node.schedule.start == node.schedule.end {
            return;
        }
        let instructions = self.graph.instructions.as_slice();
        let mut schedule = &self.graph.schedules[node.schedule.start..node.schedule.end];
        self.spend(schedule.len());

        // Plain slices make no calls even at the low optimisation level of the usual profile, unlike iterators.
        let mut memory = self.state.memory.as_mut_slice();
        while let [index, rest @ ..] = schedule {
            schedule = rest;
            let instruction = &instructions[*index as usize];
            if let ValueOp::Math(kernel) = instruction.op {
                kernel(memory, &instruction.operands);
            } else {
                self.execute(instruction);
                memory = self.state.memory.as_mut_slice();
            }
        }
    }

    /// Kept out of [`Machine::evaluate`], whose loop is the interpreter's hottest.
    #[inline(never)]
    fn execute(&mut self, Instruction { op, operands }: &Instruction) {
        let memory = &mut self.state.memory;
        match op {
            ValueOp::Math(kernel) => kernel(memory, operands),
            ValueOp::Combine(inputs) => {
                for (offset, &input) in inputs.iter().enumerate() {
                    memory[operands.output + offset] = memory[input];
                }
            }
            ValueOp::Switch(cases) => {
                let [selection, default, _] = operands.inputs;
                let chosen = find_case(cases, memory[selection]).unwrap_or(default);
                memory.copy_within(chosen..chosen + operands.width, operands.output);
            }
            ValueOp::Random => self.state.memory[operands.output] = self.state.random(),
            ValueOp::GetPointer(pointer) => self.get_pointer(*pointer, operands.output),
        }
    }

    #[inline(always)]
    pub(super) fn number(&self, slot: Slot) -> f64 {
        self.state.memory[slot]
    }

    #[inline(always)]
    pub(super) fn is_true(&self, slot: Slot) -> bool {
        self.state.memory[slot] != 0.0
    }
}

/// The entry for an integer among sorted cases.
pub(super) fn find_case<T: Copy>(cases: &[(i32, T)], selection: f64) -> Option<T> {
    let index = cases.binary_search_by_key(&(selection as i32), |(case, _)| *case).ok()?;
    Some(cases[index].1)
}
