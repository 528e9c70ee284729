//! Inline values: those of variables, custom events and input sockets.

use super::GraphReader;
use crate::{
    formats::{
        gltf::object_model::{self, Target, Template, is_json_pointer},
        json::Field,
    },
    scene::{
        Code,
        graph::{Pointee, Reference, TypedSlot, ValueType},
        quoted,
    },
};

/// The number as a 32-bit integer, if it is exactly one.
pub(super) fn exact_int(number: f64) -> Option<i32> {
    Some(number as i32).filter(|&int| f64::from(int) == number)
}

impl<'a> GraphReader<'a, '_> {
    /// Allocates the value that an object's `type` and `value` describe.
    pub(super) fn read_literal(&mut self, object: Field<'a>) -> Option<TypedSlot> {
        let list = self.object(object)?.get("value");
        let kind = self.value_type(object.get("type"))?;
        let value = self.allocate_default(kind);
        if let ValueType::Custom(_) = kind {
            list.skip();
            return Some(value);
        }

        // The 2025 draft's exporters write an empty list for the default.
        let items = self.list(list);
        if !items.is_empty() && items.len() != kind.width() {
            let message = format!("a {kind} takes a list of {}, but this has {}", kind.width(), items.len());
            self.fault::<()>(list, message);
            return Some(value);
        }
        for (slot, item) in value.range().zip(items) {
            self.graph.memory[slot] = self.read_component(item, kind).unwrap_or_default();
        }
        Some(value)
    }

    fn read_component(&mut self, field: Field, kind: ValueType) -> Option<f64> {
        let (component, wanted) = match kind {
            ValueType::Bool => (object_model::flag(field).map(f64::from), "true or false"),
            ValueType::Int => (self.read_number(field).and_then(exact_int).map(f64::from), "a 32-bit integer"),
            ValueType::Ref => {
                let pointer = field.plain_str().filter(|text| is_json_pointer(text));
                (pointer.map(|pointer| self.reference(pointer)), "a JSON pointer such as \"/nodes/0\"")
            }
            _ => (self.read_number(field), "a number"),
        };
        component.or_else(|| self.fault(field, format_args!("a value of the type {kind} needs {wanted} here")))
    }

    /// The 2025 draft's exporters put NaN, the infinities and some other numbers in quotation marks.
    fn read_number(&self, field: Field) -> Option<f64> {
        let Some(text) = field.plain_str() else { return object_model::number(field) };
        let number = text.parse().ok()?;
        if !self.is_draft {
            field.warn(Code::LenientValue, format_args!("the number {} is in quotation marks", quoted(text)));
        }
        Some(number)
    }

    /// The encoded reference that a pointer is or leads to. It is null if there is no such object.
    fn reference(&mut self, pointer: &str) -> f64 {
        let template = Template::parse(pointer);
        let target =
            template.and_then(|template| self.model.resolve(&template.pattern, template.fixed_indices()?, self.scene));
        match target {
            Some(Target::ReadOnly(Pointee::Object(reference))) => reference.encode(),
            _ => Reference::NULL,
        }
    }
}
