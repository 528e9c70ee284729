//! What a graph defines before its nodes: types, variables, custom events and declarations.

use std::{
    collections::{BTreeMap, HashSet},
    rc::Rc,
};

use super::{
    GraphReader, Operand, Origin, Outputs, event_nodes, flow_nodes,
    node::{NodeReader, ReadNode},
    value_nodes,
};
use crate::{
    formats::json::Field,
    scene::{
        Code, did_you_mean,
        graph::{CustomEvent, TypedSlot, ValueType, Variable},
        quoted,
    },
};

pub(super) type SocketTypes<'a> = BTreeMap<&'a str, ValueType>;

pub(super) struct Declaration<'a> {
    pub(super) op: &'a str,
    pub(super) read: ReadNode,
    /// For an operation that is not supported, its inputs, and its outputs at their types' defaults.
    pub(super) inputs: SocketTypes<'a>,
    pub(super) outputs: Outputs<'a>,
}

/// The operations of `KHR_interactivity` itself. One with several overloads occurs several times.
fn standard_operations() -> impl Iterator<Item = (&'static str, ReadNode)> {
    value_nodes::operations().chain(flow_nodes::OPERATIONS.iter().chain(event_nodes::OPERATIONS).copied())
}

fn read_unsupported(node: &mut NodeReader) {
    let declaration = Rc::clone(&node.declaration);
    for (id, &kind) in &declaration.inputs {
        node.input(id, kind);
    }
    node.configuration.skip();
    node.outputs = Some(Rc::clone(&declaration.outputs));
}

impl<'a> GraphReader<'a, '_> {
    pub(super) fn read_types(&mut self, list: Field<'a>) {
        let mut seen = HashSet::new();
        for (index, field) in (0..).zip(self.list(list)) {
            let kind = self.read_type(index, field);
            if let Some(kind) = kind.filter(|&kind| !seen.insert(kind)) {
                self.fault::<()>(field, format_args!("the type {kind} is listed twice"));
            }
            self.types.push(kind);
        }
    }

    fn read_type(&mut self, index: u32, field: Field<'a>) -> Option<ValueType> {
        let field = self.object(field)?;
        let signature = self.string(field, "signature")?;
        let mut known = ValueType::STANDARD.into_iter().chain([ValueType::Custom(index)]);
        known.find(|kind| kind.signature() == signature).or_else(|| {
            let hint = did_you_mean(signature, ValueType::STANDARD.map(ValueType::signature));
            self.fault(field.get("signature"), format_args!("{} is not a type{hint}", quoted(signature)))
        })
    }

    pub(super) fn read_variables(&mut self, list: Field<'a>) {
        for (index, field) in self.list(list).into_iter().enumerate() {
            let value = field.skip_if_none(self.read_literal(field));
            self.variables.push(value);
            if let Some(value) = value {
                let name = field.get("name").or(field.get("id")).text().unwrap_or_else(|| index.to_string());
                self.graph.variables.push(Variable { name, value });
            }
        }
    }

    pub(super) fn read_events(&mut self, list: Field<'a>) {
        let mut ids = HashSet::new();
        for field in self.list(list) {
            let mut event = CustomEvent::default();
            let outputs = self.object(field).and_then(|field| self.read_event(field, &mut event));
            if let Some(id) = event.id.as_ref().filter(|&id| !ids.insert(id.clone())) {
                self.fault::<()>(field.get("id"), format_args!("two events have the id {}", quoted(id)));
            }
            self.events.push(outputs);
            self.graph.events.push(event);
        }
    }

    /// Fills in `event`, and returns the outputs of the nodes that receive it.
    fn read_event(&mut self, field: Field<'a>, event: &mut CustomEvent) -> Option<Outputs<'a>> {
        if field.get("id").exists() {
            event.id = self.string(field, "id").map(str::to_owned);
        }
        let reference = self.allocate_default(ValueType::Ref);
        event.handlers.event = reference.slot;

        let state = |value: TypedSlot| Operand { value, origin: Origin::State };
        let mut outputs = BTreeMap::from([("event", state(reference))]);
        let mut is_whole = true;
        let start = self.graph.memory.len();
        for (id, definition) in self.members(field.get("values")) {
            if id == "event" && !self.is_draft {
                self.fault::<()>(definition, "an event's value must not be called \"event\"");
            }
            match definition.skip_if_none(self.read_literal(definition)) {
                Some(value) => {
                    event.values.push((id.to_owned(), value));
                    outputs.insert(id, state(value));
                }
                None => is_whole = false,
            }
        }
        event.payload = start..self.graph.memory.len();
        is_whole.then(|| Rc::new(outputs))
    }

    pub(super) fn read_declarations(&mut self, list: Field<'a>) {
        let mut seen = HashSet::new();
        for field in self.list(list) {
            let declaration = field.skip_if_none(self.read_declaration(field));
            if let Some(Declaration { op, inputs, .. }) = &declaration
                && !seen.insert((*op, field.get("extension").plain_str(), inputs.clone()))
            {
                self.fault::<()>(field, format_args!("the operation {} is declared twice", quoted(op)));
            }
            self.declarations.push(declaration.map(Rc::new));
        }
    }

    fn read_declaration(&mut self, field: Field<'a>) -> Option<Declaration<'a>> {
        let field = self.object(field)?;
        let op = self.string(field, "op")?;
        let inputs = self.read_socket_types(field.get("inputValueSockets"));
        let outputs = self.read_socket_types(field.get("outputValueSockets"));
        let (inputs, outputs) = inputs.zip(outputs)?;

        if !field.get("extension").exists() {
            let Some((_, read)) = standard_operations().find(|(name, _)| *name == op) else {
                let hint = did_you_mean(op, standard_operations().map(|(name, _)| name));
                let message = format!("{} is not a standard operation, and names no extension{hint}", quoted(op));
                return self.fault(field.get("op"), message);
            };
            if !inputs.is_empty() || !outputs.is_empty() {
                self.fault::<()>(field, "only an extension's operation may declare its sockets");
            }
            return Some(Declaration { op, read, inputs, outputs: Outputs::default() });
        }

        let extension = self.string(field, "extension")?;
        let read = event_nodes::extension_operation(extension, op, &inputs, &outputs).unwrap_or_else(|| {
            let [op, extension] = [op, extension].map(quoted);
            let message =
                format!("the operation {op} of {extension} is not supported as declared; its nodes do nothing");
            field.warn(Code::Unsupported, message);
            read_unsupported
        });
        let constant = |(id, kind)| (id, Operand { value: self.allocate_default(kind), origin: Origin::Constant });
        Some(Declaration { op, read, inputs, outputs: Rc::new(outputs.into_iter().map(constant).collect()) })
    }

    fn read_socket_types(&mut self, sockets: Field<'a>) -> Option<SocketTypes<'a>> {
        let mut types = Vec::new();
        for (id, socket) in self.members(sockets) {
            types.push(self.object(socket).and_then(|socket| Some((id, self.value_type(socket.get("type"))?))));
        }
        types.into_iter().collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn there_are_135_standard_operations() {
        assert_eq!(standard_operations().map(|(name, _)| name).collect::<HashSet<_>>().len(), 135);
    }
}
