//! The operations that have no flows. Most become an instruction. The rest only name slots that already exist.

use super::{
    Operand, Origin,
    node::{NodeReader, ReadNode},
};
use crate::{
    behaviour::graph::math::{CONSTANTS, OVERLOADS, Overload, decompose_or_identity, quat_from_angles_kernel},
    scene::{
        graph::{Instruction, Kernel, Operands, TypedSlot, ValueOp, ValueType},
        quoted,
    },
};

const COMBINED_IDS: [&str; 16] = ["a", "b", "c", "d", "e", "f", "g", "h", "i", "j", "k", "l", "m", "n", "o", "p"];
const EXTRACTED_IDS: [&str; 16] =
    ["0", "1", "2", "3", "4", "5", "6", "7", "8", "9", "10", "11", "12", "13", "14", "15"];

/// The operations that are not in [`OVERLOADS`] or [`CONSTANTS`].
const OPERATIONS: &[(&str, ReadNode)] = &[
    ("math/combine2", |node| combine(node, ValueType::Float2)),
    ("math/combine3", |node| combine(node, ValueType::Float3)),
    ("math/combine4", |node| combine(node, ValueType::Float4)),
    ("math/combine2x2", |node| combine(node, ValueType::Float2x2)),
    ("math/combine3x3", |node| combine(node, ValueType::Float3x3)),
    ("math/combine4x4", |node| combine(node, ValueType::Float4x4)),
    ("math/extract2", |node| extract(node, ValueType::Float2)),
    ("math/extract3", |node| extract(node, ValueType::Float3)),
    ("math/extract4", |node| extract(node, ValueType::Float4)),
    ("math/extract2x2", |node| extract(node, ValueType::Float2x2)),
    ("math/extract3x3", |node| extract(node, ValueType::Float3x3)),
    ("math/extract4x4", |node| extract(node, ValueType::Float4x4)),
    ("math/random", |node| emit(node, ValueOp::Random, Operands::default(), &[("value", ValueType::Float)])),
    ("math/switch", |node| node.attempt(switch)),
    ("variable/get", |node| node.attempt(get_variable)),
    ("pointer/get", |node| node.attempt(get_pointer)),
];

pub(super) fn operations() -> impl Iterator<Item = (&'static str, ReadNode)> {
    let read_overloaded: ReadNode = |node| node.attempt(overloaded);
    let overloads = OVERLOADS.iter().map(move |overload| (overload.name, read_overloaded));
    let constants = CONSTANTS.iter().map(|&(name, _)| (name, constant as ReadNode));
    overloads.chain(constants).chain(OPERATIONS.iter().copied())
}

/// Adds the node's instruction, which writes these outputs one after another.
fn emit(node: &mut NodeReader, op: ValueOp, operands: Operands, outputs: &[(&'static str, ValueType)]) {
    let origin = Origin::Computed(node.reader.graph.instructions.len());
    let output = node.reader.graph.memory.len();
    for &(id, kind) in outputs {
        let value = node.reader.allocate_default(kind);
        node.add_output(id, value, origin);
    }

    node.reader.graph.instructions.push(Instruction { op, operands: Operands { output, ..operands } });
    node.reader.instruction_inputs.push(std::mem::take(&mut node.needed));
}

fn constant(node: &mut NodeReader) {
    if let Some(&(_, number)) = CONSTANTS.iter().find(|(name, _)| *name == node.declaration.op) {
        let slot = node.reader.allocate(&[number]);
        node.add_output("value", TypedSlot { slot, kind: ValueType::Float }, Origin::Constant);
    }
}

/// The type that an overload is used with, if it takes these inputs.
fn matching_type(overload: &Overload, inputs: &[Operand]) -> Option<ValueType> {
    let sockets = || overload.inputs.iter().zip(inputs).map(|(&(_, wanted), input)| (wanted, input.value.kind));
    let generic = sockets().find(|(wanted, _)| wanted.is_none()).map_or(ValueType::Float, |(_, found)| found);

    let is_allowed = overload.types.is_empty() || overload.types.contains(&generic);
    (is_allowed && sockets().all(|(wanted, found)| wanted.unwrap_or(generic) == found)).then_some(generic)
}

fn overloaded(node: &mut NodeReader) -> Option<()> {
    let op = node.declaration.op;
    let mut overloads = OVERLOADS.iter().filter(|overload| overload.name == op).peekable();
    let sockets = overloads.peek()?.inputs;
    let inputs: Vec<Option<Operand>> = sockets.iter().map(|(id, _)| node.operand(id)).collect();
    let inputs: Vec<Operand> = inputs.into_iter().collect::<Option<_>>()?;

    let Some((overload, kind)) = overloads.find_map(|overload| Some((overload, matching_type(overload, &inputs)?)))
    else {
        let types: Vec<String> =
            sockets.iter().zip(&inputs).map(|((id, _), input)| format!("{} {id}", input.value.kind)).collect();
        let message = format!("{} does not take the inputs {}", quoted(op), types.join(", "));
        return node.reader.fault(node.field.get("values"), message);
    };

    let mut operands = Operands { width: kind.width(), ..Operands::default() };
    for (slot, input) in operands.inputs.iter_mut().zip(&inputs) {
        *slot = input.value.slot;
    }
    let outputs: Vec<_> = overload.outputs.iter().map(|&(id, fixed)| (id, fixed.unwrap_or(kind))).collect();
    let kernel = special_kernel(node).unwrap_or(overload.kernel);
    emit(node, ValueOp::Math(kernel), operands, &outputs);
    Some(())
}

/// The kernel that a node's configuration or syntax calls for, if that is not its overload's.
fn special_kernel(node: &NodeReader) -> Option<Kernel> {
    match node.declaration.op {
        "math/quatFromAngles" => {
            node.or_default(&["order"], node.setting("order").plain_str().and_then(quat_from_angles_kernel))
        }
        "math/matDecompose" if node.reader.is_draft => Some(decompose_or_identity),
        _ => None,
    }
}

fn combine(node: &mut NodeReader, kind: ValueType) {
    let inputs = COMBINED_IDS[..kind.width()].iter().map(|id| node.input(id, ValueType::Float)).collect();
    emit(node, ValueOp::Combine(inputs), Operands::default(), &[("value", kind)]);
}

fn extract(node: &mut NodeReader, kind: ValueType) {
    let Some(Operand { value, origin }) = node.typed_operand("a", kind) else {
        node.outputs = None;
        return;
    };
    for (id, slot) in EXTRACTED_IDS.into_iter().zip(value.range()) {
        node.add_output(id, TypedSlot { slot, kind: ValueType::Float }, origin);
    }
}

fn switch(node: &mut NodeReader) -> Option<()> {
    let selection = node.input("selection", ValueType::Int);
    let TypedSlot { slot: default, kind } = node.operand("default")?.value;
    let cases = node.cases().into_iter().map(|case| (case, node.input(&case.to_string(), kind))).collect();

    let operands = Operands { inputs: [selection, default, 0], width: kind.width(), ..Operands::default() };
    emit(node, ValueOp::Switch(cases), operands, &[("value", kind)]);
    Some(())
}

fn get_variable(node: &mut NodeReader) -> Option<()> {
    let (index, _) = node.variable_index(node.setting("variable"))?;
    node.add_output("value", node.reader.variables[index]?, Origin::State);
    Some(())
}

fn get_pointer(node: &mut NodeReader) -> Option<()> {
    let (pointer, kind) = node.pointer(&[], true)?;
    emit(node, ValueOp::GetPointer(pointer), Operands::default(), &[("value", kind), ("isValid", ValueType::Bool)]);
    Some(())
}
