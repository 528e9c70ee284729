//! Writes behaviour graphs in a short form, and runs them with no engine.
//!
//! A node is `{ "op": …, "config": { key: value }, "in": { id: value }, "to": { id: node } }`. A value's type follows
//! from its JSON: `1` is an int, `1.0` a float, `"/nodes/0"` a ref, and `{ "float2x2": […] }` states it. `"#3"` and
//! `"#3.index"` are outputs of node 3, and a flow goes to `3` or to `"3.reset"`. A pointer's `type` is a signature.

use serde_json::{Map, Value, json};

use crate::{
    behaviour::graph::{GraphInstance, Selection, scene_host::SceneHost},
    scene::{NodeId, Scene, graph::ValueType},
};

fn type_index(signature: &str) -> usize {
    ValueType::STANDARD.iter().position(|kind| kind.signature() == signature).unwrap()
}

fn as_list(value: &Value) -> Value {
    if value.is_array() { value.clone() } else { json!([value]) }
}

fn connection(text: &str) -> Value {
    match text.split_once('.') {
        Some((node, socket)) => json!({ "node": node.parse::<usize>().unwrap(), "socket": socket }),
        None => json!({ "node": text.parse::<usize>().unwrap() }),
    }
}

fn input(value: &Value) -> Value {
    let (signature, value) = match value {
        Value::String(text) if text.starts_with('#') => return connection(&text[1..]),
        Value::String(text) if text.is_empty() || text.starts_with('/') => ("ref", value),
        Value::Bool(_) => ("bool", value),
        Value::Number(number) if number.is_i64() => ("int", value),
        Value::Array(items) => match items.len() {
            2 => ("float2", value),
            3 => ("float3", value),
            4 => ("float4", value),
            9 => ("float3x3", value),
            _ => ("float4x4", value),
        },
        Value::Object(typed) => typed.iter().map(|(signature, value)| (signature.as_str(), value)).next().unwrap(),
        Value::Null | Value::Number(_) | Value::String(_) => ("float", value),
    };
    let mut input = json!({ "type": type_index(signature) });
    if !value.is_null() {
        input["value"] = as_list(value);
    }
    input
}

fn map(object: &Value, convert: impl Fn(&str, &Value) -> Value) -> Option<Value> {
    Some(
        object.as_object()?.iter().map(|(key, value)| (key.clone(), convert(key, value))).collect::<Map<_, _>>().into(),
    )
}

fn declaration(op: &str) -> Value {
    match op {
        "event/onSelect" => json!({ "op": op, "extension": "KHR_node_selectability" }),
        "event/onHoverIn" | "event/onHoverOut" => json!({ "op": op, "extension": "KHR_node_hoverability" }),
        _ => json!({ "op": op }),
    }
}

/// A glTF document with a graph. `document` has glTF's own fields, and in `graph` the short form of `nodes`, of
/// `variables` as `{ name: value }` and of `events` as `{ id: { name: value } }`.
pub(crate) fn gltf(mut document: Value) -> Value {
    let short = document.as_object_mut().unwrap().remove("graph").unwrap();
    let mut declarations = Vec::new();
    let mut nodes = Vec::new();
    for node in short["nodes"].as_array().unwrap() {
        let declaration = declaration(node["op"].as_str().unwrap());
        if !declarations.contains(&declaration) {
            declarations.push(declaration.clone());
        }

        let setting = |key: &str, value: &Value| match key {
            "type" => json!({ "value": [type_index(value.as_str().unwrap())] }),
            _ => json!({ "value": as_list(value) }),
        };
        nodes.push(json!({
            "declaration": declarations.iter().position(|other| *other == declaration),
            "configuration": map(&node["config"], setting),
            "values": map(&node["in"], |_, value| input(value)),
            "flows": map(&node["to"], |_, to| to.as_str().map_or(json!({ "node": to }), connection)),
        }));
    }

    let entries = |list: &str| short[list].as_object().into_iter().flatten();
    let variable = |(name, value): (&String, &Value)| {
        let mut variable = input(value);
        variable["name"] = json!(name);
        variable
    };
    let event = |(id, values): (&String, &Value)| json!({ "id": id, "values": map(values, |_, value| input(value)) });

    document["asset"] = json!({ "version": "2.0" });
    document["extensions"]["KHR_interactivity"] = json!({ "graphs": [{
        "types": ValueType::STANDARD.map(|kind| json!({ "signature": kind.signature() })),
        "variables": entries("variables").map(variable).collect::<Value>(),
        "events": entries("events").map(event).collect::<Value>(),
        "declarations": declarations,
        "nodes": nodes,
    }] });
    document
}

/// A `debug/log` node, which may have one parameter, `{v}`.
pub(crate) fn log(message: &str, value: impl Into<Value>) -> Value {
    json!({ "op": "debug/log", "config": { "severity": 0, "message": message }, "in": { "v": value.into() } })
}

/// A started graph, with its scene and its host.
pub(crate) struct Run {
    pub(crate) scene: Scene,
    pub(crate) instance: GraphInstance,
    pub(crate) host: SceneHost,
}

impl Run {
    #[track_caller]
    pub(crate) fn of_scene(scene: Scene) -> Self {
        let Some(graph) = scene.graph.clone() else { panic!("no graph: {:#?}", scene.diagnostics) };
        let mut run = Self { instance: GraphInstance::new(graph), host: SceneHost::new(&scene), scene };
        run.instance.start(&mut run.host);
        run
    }

    /// See [`gltf`].
    #[track_caller]
    pub(crate) fn new(document: Value) -> Self {
        Self::of_scene(super::read(gltf(document).to_string()).unwrap())
    }

    #[track_caller]
    pub(crate) fn of_nodes(nodes: Value) -> Self {
        Self::new(json!({ "graph": { "nodes": nodes } }))
    }

    /// Ticks at 60 Hz.
    pub(crate) fn wait(&mut self, seconds: f64) {
        for _ in 0..(seconds * 60.0).round() as usize {
            self.instance.tick(1.0 / 60.0, &mut self.host);
        }
    }

    /// The scene's node for an index in the file.
    pub(crate) fn node(&self, index: usize) -> NodeId {
        self.scene.find(&index.to_string()).unwrap()
    }

    pub(crate) fn select(&mut self, index: usize) {
        let selection = Selection { node: self.node(index), controller: 0, point: None, ray_origin: None };
        self.instance.select(selection, &mut self.host);
    }

    pub(crate) fn hover(&mut self, controller: i32, index: Option<usize>) {
        self.instance.hover(controller, index.map(|index| self.node(index)), &mut self.host);
    }

    pub(crate) fn variable(&self, name: &str) -> Value {
        self.instance.variables().find(|(other, _)| *other == name).unwrap().1
    }

    /// The log lines since the last call, joined by `|`.
    pub(crate) fn logged(&mut self) -> String {
        std::mem::take(&mut self.host.log).join("|")
    }
}
