//! An exported scene does what its OXF does.

mod actions;
mod events;
mod logic;

use serde_json::{Value, json};

fn set(variable: &str, expression: &str) -> Value {
    json!({ "type": "setVariable", "variable": variable, "expression": expression })
}

/// Appends a digit to the variable `log`, which so records the order of events.
fn log(digit: u8) -> Value {
    set("log", &format!("log * 10 + {digit}"))
}

fn on_click(element: &str, actions: Value) -> Value {
    json!({ "on": element, "type": "click", "do": actions })
}

fn groups(names: &str) -> Vec<Value> {
    names.split(' ').map(|name| json!({ "oid": name })).collect()
}

fn model(name: &str) -> Value {
    json!({ "oid": name, "type": "Model", "asset": "model" })
}

fn label(name: &str, text: &str) -> Value {
    json!({ "oid": name, "type": "Label", "params": { "text": text, "padding": 0 } })
}

/// An object with more members.
fn with(mut object: Value, more: Value) -> Value {
    object.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
    object
}
