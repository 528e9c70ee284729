//! The operations that have input flows.

use super::{
    configuration::{MessagePart, int, parse_message},
    node::{NodeReader, ReadNode},
};
use crate::{
    formats::gltf::object_model::flag,
    scene::graph::{
        FlowOp, InterpolationInputs, LogPart, ObjectInput, Reference, TypedSlot,
        ValueType::{self, Bool, Float, Float2, Float4, Int, Ref},
    },
};

const MAX_WAIT_INPUTS: usize = 64;

pub(super) const OPERATIONS: &[(&str, ReadNode)] = &[
    ("flow/sequence", |node| node.op = FlowOp::Sequence(node.sorted_flows().into_iter().flatten().collect())),
    ("flow/branch", branch),
    ("flow/switch", switch),
    ("flow/while", while_loop),
    ("flow/for", for_loop),
    ("flow/doN", do_n),
    ("flow/multiGate", multi_gate),
    ("flow/waitAll", wait_all),
    ("flow/throttle", throttle),
    ("flow/setDelay", set_delay),
    ("flow/cancelDelay", cancel_delay),
    ("variable/set", set_variables),
    ("variable/interpolate", |node| node.attempt(interpolate_variable)),
    ("pointer/set", |node| node.attempt(set_pointer)),
    ("pointer/interpolate", |node| node.attempt(interpolate_pointer)),
    ("animation/start", start_animation),
    ("animation/stop", stop_animation),
    ("animation/stopAt", stop_animation_at),
    ("debug/log", log),
];

fn branch(node: &mut NodeReader) {
    let condition = node.input("condition", Bool);
    node.op = FlowOp::Branch { condition, if_true: node.flow("true"), if_false: node.flow("false") };
}

fn switch(node: &mut NodeReader) {
    let cases = node.cases().into_iter().map(|case| (case, node.flow(&case.to_string()))).collect();
    node.op = FlowOp::Switch { selection: node.input("selection", Int), cases, default: node.flow("default") };
}

fn while_loop(node: &mut NodeReader) {
    let condition = node.input("condition", Bool);
    node.op = FlowOp::While { condition, body: node.flow("loopBody"), completed: node.flow("completed") };
}

fn for_loop(node: &mut NodeReader) {
    let initial = node.or_default(&["initialIndex"], int(node.setting("initialIndex"))).unwrap_or(0);
    node.op = FlowOp::For {
        start: node.input("startIndex", Int),
        end: node.input("endIndex", Int),
        index: node.add_state("index", Int, initial.into()),
        body: node.flow("loopBody"),
        completed: node.flow("completed"),
    };
}

fn do_n(node: &mut NodeReader) {
    let count = node.add_state("currentCount", Int, 0.0);
    node.op = FlowOp::DoN { limit: node.input("n", Int), count, out: node.flow("out") };
}

fn multi_gate(node: &mut NodeReader) {
    let settings = flag(node.setting("isRandom")).zip(flag(node.setting("isLoop")));
    let (is_random, is_loop) = node.or_default(&["isRandom", "isLoop"], settings).unwrap_or_default();
    let outputs = node.sorted_flows();

    node.op = FlowOp::MultiGate {
        last_index: node.add_state("lastIndex", Int, -1.0),
        used: node.reader.allocate(&vec![0.0; outputs.len()]),
        outputs: outputs.into(),
        is_random,
        is_loop,
    };
}

fn wait_all(node: &mut NodeReader) {
    let count = int(node.setting("inputFlows")).and_then(|count| usize::try_from(count).ok());
    let input_count = node.or_default(&["inputFlows"], count.filter(|&count| count <= MAX_WAIT_INPUTS)).unwrap_or(0);

    node.op = FlowOp::WaitAll {
        input_count,
        remaining: node.add_state("remainingInputs", Int, input_count as f64),
        activated: node.reader.allocate(&vec![0.0; input_count]),
        out: node.flow("out"),
        completed: node.flow("completed"),
    };
}

fn throttle(node: &mut NodeReader) {
    node.op = FlowOp::Throttle {
        duration: node.input("duration", Float),
        remaining: node.add_state("lastRemainingTime", Float, f64::NAN),
        timestamp: node.reader.allocate(&[0.0]),
        out: node.flow("out"),
        err: node.flow("err"),
    };
}

fn set_delay(node: &mut NodeReader) {
    node.op = FlowOp::SetDelay {
        duration: node.input("duration", Float),
        last_delay: node.add_state("lastDelay", Ref, Reference::NULL),
        last_index: node.add_state("lastDelayIndex", Int, -1.0),
        out: node.flow("out"),
        err: node.flow("err"),
        done: node.flow("done"),
    };
}

fn cancel_delay(node: &mut NodeReader) {
    let delay = if node.has_input("delayIndex") && !node.has_input("delay") {
        ObjectInput::Int(node.input("delayIndex", Int))
    } else {
        ObjectInput::Ref(node.input("delay", Ref))
    };
    node.op = FlowOp::CancelDelay { delay, out: node.flow("out") };
}

fn set_variables(node: &mut NodeReader) {
    let list = node.setting_list("variables");
    if list.items().len() == 0 {
        node.fault(list, "the configuration needs a list of \"variables\"");
    }

    let mut variables: Vec<(usize, ValueType)> = list.items().filter_map(|item| node.variable_index(item)).collect();
    variables.sort_unstable();
    variables.dedup();
    let values = variables.into_iter().map(|(index, kind)| (index, node.input(&index.to_string(), kind))).collect();
    node.op = FlowOp::SetVariables { values, out: node.flow("out") };
}

fn interpolation_inputs(node: &mut NodeReader, kind: ValueType) -> Box<InterpolationInputs> {
    Box::new(InterpolationInputs {
        value: TypedSlot { slot: node.input("value", kind), kind },
        duration: node.input("duration", Float),
        control_points: ["p1", "p2"].map(|id| node.input(id, Float2)),
        out: node.flow("out"),
        err: node.flow("err"),
        done: node.flow("done"),
    })
}

fn interpolate_variable(node: &mut NodeReader) -> Option<()> {
    let slerp = node.setting("useSlerp");
    let uses_slerp = flag(slerp).or_else(|| node.reader.fault(slerp, "\"useSlerp\" must be true or false"));
    let (variable, kind) = node.variable_index(node.setting("variable"))?;

    if !kind.is_float() {
        node.fault(node.setting("variable"), format_args!("a variable of the type {kind} cannot be interpolated"));
    } else if uses_slerp == Some(true) && kind != Float4 {
        node.fault(slerp, format_args!("\"useSlerp\" needs a float4, and the variable is a {kind}"));
    }
    let inputs = interpolation_inputs(node, kind);
    node.op = FlowOp::InterpolateVariable { variable, uses_slerp: uses_slerp?, inputs };
    Some(())
}

fn set_pointer(node: &mut NodeReader) -> Option<()> {
    let (pointer, kind) = node.pointer(&["value"], false)?;
    let value = node.input("value", kind);
    node.op = FlowOp::SetPointer { pointer, value, out: node.flow("out"), err: node.flow("err") };
    Some(())
}

fn interpolate_pointer(node: &mut NodeReader) -> Option<()> {
    let (pointer, kind) = node.pointer(&["value", "duration", "p1", "p2"], true)?;
    if matches!(kind, Bool | Int) {
        node.fault(node.setting("type"), format_args!("a property of the type {kind} cannot be interpolated"));
    }
    node.op = FlowOp::InterpolatePointer { pointer, inputs: interpolation_inputs(node, kind) };
    Some(())
}

fn animation_input(node: &mut NodeReader) -> ObjectInput {
    match node.input_type("animation") {
        Some(Int) => ObjectInput::Int(node.input("animation", Int)),
        _ => ObjectInput::Ref(node.input("animation", Ref)),
    }
}

fn start_animation(node: &mut NodeReader) {
    node.op = FlowOp::StartAnimation {
        animation: animation_input(node),
        start_time: node.input("startTime", Float),
        end_time: node.input("endTime", Float),
        speed: node.input("speed", Float),
        out: node.flow("out"),
        err: node.flow("err"),
        done: node.flow("done"),
    };
}

fn stop_animation(node: &mut NodeReader) {
    node.op = FlowOp::StopAnimation { animation: animation_input(node), out: node.flow("out"), err: node.flow("err") };
}

fn stop_animation_at(node: &mut NodeReader) {
    node.op = FlowOp::StopAnimationAt {
        animation: animation_input(node),
        stop_time: node.input("stopTime", Float),
        out: node.flow("out"),
        err: node.flow("err"),
        done: node.flow("done"),
    };
}

fn log(node: &mut NodeReader) {
    let parts = int(node.setting("severity")).and(node.setting("message").plain_str().and_then(parse_message));

    let mut message = Vec::new();
    for part in node.or_default(&["severity", "message"], parts).unwrap_or_default() {
        match part {
            MessagePart::Text(text) => message.push(LogPart::Text(text.to_owned())),
            MessagePart::Parameter(id) => message.extend(node.operand(id).map(|operand| LogPart::Value(operand.value))),
        }
    }
    node.op = FlowOp::Log { message: message.into(), out: node.flow("out") };
}
