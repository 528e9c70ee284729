//! The nodes of a graph that have input flows. Fields are named after their sockets.

use std::ops::Range;

use super::{Slot, TypedSlot};

/// An output flow socket. `None` is unconnected.
pub(crate) type Flow = Option<Link>;

/// One input flow socket of one node. Activating a socket that the node lacks does nothing.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Link {
    pub(crate) node: u32,
    pub(crate) socket: InputFlow,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum InputFlow {
    In,
    Reset,
    Cancel,
    /// An input of `flow/waitAll`.
    Numbered(u8),
    /// The activation of `flow/for` by itself, after its body.
    NextIteration,
}

#[derive(Debug, Default)]
pub(crate) struct FlowNode {
    pub(crate) op: FlowOp,
    /// The part of [`Graph::schedules`](super::Graph) that evaluates the node's inputs.
    pub(crate) schedule: Range<usize>,
}

#[derive(Debug, Default)]
pub(crate) enum FlowOp {
    /// A node without input flows, or with an operation that is not supported.
    #[default]
    Inert,
    Sequence(Box<[Link]>),
    Branch {
        condition: Slot,
        if_true: Flow,
        if_false: Flow,
    },
    Switch {
        selection: Slot,
        /// Sorted.
        cases: Box<[(i32, Flow)]>,
        default: Flow,
    },
    While {
        condition: Slot,
        body: Flow,
        completed: Flow,
    },
    For {
        start: Slot,
        end: Slot,
        index: Slot,
        body: Flow,
        completed: Flow,
    },
    DoN {
        limit: Slot,
        count: Slot,
        out: Flow,
    },
    MultiGate {
        outputs: Box<[Flow]>,
        is_random: bool,
        is_loop: bool,
        last_index: Slot,
        /// A boolean for each output.
        used: Slot,
    },
    WaitAll {
        input_count: usize,
        remaining: Slot,
        /// A boolean for each input.
        activated: Slot,
        out: Flow,
        completed: Flow,
    },
    Throttle {
        duration: Slot,
        remaining: Slot,
        /// When `out` was last activated.
        timestamp: Slot,
        out: Flow,
        err: Flow,
    },
    SetDelay {
        duration: Slot,
        last_delay: Slot,
        /// The 2025 draft's form of `last_delay`.
        last_index: Slot,
        out: Flow,
        err: Flow,
        done: Flow,
    },
    CancelDelay {
        delay: ObjectInput,
        out: Flow,
    },
    SetVariables {
        /// Each variable's index, and the slot of its new value.
        values: Box<[(usize, Slot)]>,
        out: Flow,
    },
    InterpolateVariable {
        variable: usize,
        uses_slerp: bool,
        inputs: Box<InterpolationInputs>,
    },
    SetPointer {
        pointer: usize,
        value: Slot,
        out: Flow,
        err: Flow,
    },
    InterpolatePointer {
        pointer: usize,
        inputs: Box<InterpolationInputs>,
    },
    StartAnimation {
        animation: ObjectInput,
        start_time: Slot,
        end_time: Slot,
        speed: Slot,
        out: Flow,
        err: Flow,
        done: Flow,
    },
    StopAnimation {
        animation: ObjectInput,
        out: Flow,
        err: Flow,
    },
    StopAnimationAt {
        animation: ObjectInput,
        stop_time: Slot,
        out: Flow,
        err: Flow,
        done: Flow,
    },
    StopPropagation {
        event: Slot,
        stops_immediate: Slot,
        out: Flow,
    },
    Send {
        event: usize,
        /// In the order of the event's values.
        values: Box<[TypedSlot]>,
        out: Flow,
    },
    Log {
        message: Box<[LogPart]>,
        out: Flow,
    },
}

/// An input that names a delay or an animation.
#[derive(Clone, Copy, Debug)]
pub(crate) enum ObjectInput {
    Ref(Slot),
    /// As in the 2025 draft.
    Int(Slot),
}

/// The sockets that `variable/interpolate` and `pointer/interpolate` share.
#[derive(Debug)]
pub(crate) struct InterpolationInputs {
    pub(crate) value: TypedSlot,
    pub(crate) duration: Slot,
    /// P1 and P2 of the Bézier easing.
    pub(crate) control_points: [Slot; 2],
    pub(crate) out: Flow,
    pub(crate) err: Flow,
    pub(crate) done: Flow,
}

#[derive(Debug)]
pub(crate) enum LogPart {
    Text(String),
    Value(TypedSlot),
}
