//! A graph's values as JSON and as text.
//!
//! A scalar is a number, boolean or string, and any other value an array. NaN and the infinities are strings. A
//! reference is a JSON pointer such as `"/nodes/2"`, and the null reference is `""`.

use std::fmt::Write;

use serde_json::Value;

use crate::scene::{
    self, Scene, did_you_mean,
    graph::{CustomEvent, Graph, Reference, ValueType},
    quoted,
};

/// Why a custom event cannot be sent to a graph.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum SendError {
    #[error("the graph has no custom event {}{hint}", quoted(id))]
    UnknownEvent { id: String, hint: String },
    #[error("an event's values must be a JSON object")]
    NotAnObject,
    #[error("the event has no value {}{hint}", quoted(name))]
    UnknownValue { name: String, hint: String },
    #[error("the value {} must be of the type {wanted}, but is {found}", quoted(name))]
    WrongType { name: String, wanted: ValueType, found: String },
}

impl SendError {
    pub(super) fn unknown_event<'a>(id: &str, known: impl Iterator<Item = &'a str>) -> Self {
        Self::UnknownEvent { id: id.into(), hint: did_you_mean(id, known) }
    }
}

pub(super) fn to_json(kind: ValueType, components: &[f64]) -> Value {
    match (kind, components) {
        (ValueType::Bool, &[flag]) => (flag != 0.0).into(),
        (ValueType::Int, &[number]) => (number as i32).into(),
        (ValueType::Ref | ValueType::Custom(_), &[reference]) => {
            Reference::decode(reference).map(|reference| reference.to_string()).unwrap_or_default().into()
        }
        (_, &[number]) => float_to_json(number),
        _ => components.iter().copied().map(float_to_json).collect(),
    }
}

fn float_to_json(number: f64) -> Value {
    name_if_not_finite(number).map_or(number.into(), Value::from)
}

fn name_if_not_finite(number: f64) -> Option<&'static str> {
    match number {
        f64::INFINITY => Some("Infinity"),
        f64::NEG_INFINITY => Some("-Infinity"),
        _ => number.is_nan().then_some("NaN"),
    }
}

/// Appends a value to a log message.
pub(super) fn write_value(text: &mut String, kind: ValueType, components: &[f64]) {
    match (kind, components) {
        (ValueType::Bool, &[flag]) => text.push_str(if flag != 0.0 { "true" } else { "false" }),
        (ValueType::Ref | ValueType::Custom(_), &[reference]) => match Reference::decode(reference) {
            Some(reference) => write!(text, "{reference}").unwrap_or_default(),
            None => text.push_str("null"),
        },
        (_, &[number]) => write_number(text, number),
        _ => {
            for (index, &number) in components.iter().enumerate() {
                text.push_str(if index == 0 { "(" } else { ", " });
                write_number(text, number);
            }
            text.push(')');
        }
    }
}

fn write_number(text: &mut String, number: f64) {
    let is_plain = number == 0.0 || (1e-6..1e21).contains(&number.abs());
    let written = match name_if_not_finite(number) {
        Some(name) => text.write_str(name),
        None if is_plain => write!(text, "{number}"),
        None => write!(text, "{number:e}"),
    };
    written.unwrap_or_default();
}

/// Whether an event can be sent to the graphs of a scene and of its models. The error says why not.
pub(crate) fn check_event(scene: &Scene, event: &scene::CustomEvent) -> Result<(), String> {
    if let Some(cause) = scene.lacks_custom_event(&event.id) {
        return Err(cause);
    }
    let values = Value::Object(event.values.clone());
    for graph in scene.all_graphs() {
        if let Some(index) = graph.find_event(&event.id) {
            payload_from_json(graph, &graph.events[index], &values).map_err(|error| error.to_string())?;
        }
    }
    Ok(())
}

/// The numbers of all of an event's values.
pub(super) fn payload_from_json(graph: &Graph, event: &CustomEvent, values: &Value) -> Result<Vec<f64>, SendError> {
    let mut payload = graph.memory[event.payload.clone()].to_vec();
    if values.is_null() {
        return Ok(payload);
    }

    for (name, json) in values.as_object().ok_or(SendError::NotAnObject)? {
        let Some((_, value)) = event.values.iter().find(|(other, _)| other == name) else {
            let hint = did_you_mean(name, event.values.iter().map(|(other, _)| other.as_str()));
            return Err(SendError::UnknownValue { name: name.clone(), hint });
        };

        // A scalar may be in an array too, as it is in a file.
        let items = json.as_array().map_or(std::slice::from_ref(json), Vec::as_slice);
        let components: Option<Vec<f64>> = items.iter().map(|item| component(graph, value.kind, item)).collect();
        let Some(components) = components.filter(|components| components.len() == value.kind.width()) else {
            return Err(SendError::WrongType { name: name.clone(), wanted: value.kind, found: json.to_string() });
        };
        payload[value.slot - event.payload.start..][..components.len()].copy_from_slice(&components);
    }
    Ok(payload)
}

fn component(graph: &Graph, kind: ValueType, json: &Value) -> Option<f64> {
    match (kind, json.as_str()) {
        (ValueType::Bool, _) => json.as_bool().map(f64::from),
        (ValueType::Int, _) => json.as_f64().filter(|&number| f64::from(number as i32) == number).map(|int| int + 0.0),
        (ValueType::Ref, Some("")) => Some(Reference::NULL),
        (ValueType::Ref, Some(pointer)) => graph.objects.reference(pointer).map(Reference::encode),
        (ValueType::Ref | ValueType::Custom(_), _) => json.is_null().then_some(Reference::NULL),
        (_, Some("NaN")) => Some(f64::NAN),
        (_, Some("Infinity")) => Some(f64::INFINITY),
        (_, Some("-Infinity")) => Some(f64::NEG_INFINITY),
        _ => json.as_f64(),
    }
}
