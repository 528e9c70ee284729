//! Writes OXF documents briefly. An element's name is also its oid, and an asset's file name is its oid.

use serde_json::{Value, json};

pub fn xyz(x: f64, y: f64, z: f64) -> Value {
    json!({ "x": x, "y": y, "z": z })
}

pub fn element(kind: &str, name: &str) -> Value {
    json!({ "name": name, "oid": name, "type": kind })
}

/// An element that shows or plays a file, of the type that its extension suggests.
pub fn showing(name: &str, file: &str) -> Value {
    element(asset_type(file), name).with("asset", file)
}

pub fn label(name: &str, params: Value) -> Value {
    element("Label", name).with("params", params)
}

/// A square of one colour that needs no file.
pub fn card(name: &str, colour: &str) -> Value {
    label(name, json!({ "text": "", "squared": true, "backgroundColor": colour }))
}

pub fn light(subtype: &str, params: Value) -> Value {
    element("Light", subtype).with("subtype", subtype).with("params", params)
}

pub fn act(kind: &str, element: &str) -> Value {
    if element.is_empty() { json!({ "type": kind }) } else { json!({ "type": kind, "element": element }) }
}

pub fn set(variable: &str, expression: &str) -> Value {
    json!({ "type": "setVariable", "variable": variable, "expression": expression })
}

pub trait Build: Sized {
    fn with(self, key: &str, value: impl Into<Value>) -> Self;
    fn transformed(self, key: &str, vector: Value) -> Self;

    fn at(self, x: f64, y: f64, z: f64) -> Self {
        self.transformed("position", xyz(x, y, z))
    }

    fn sized(self, scale: f64) -> Self {
        self.transformed("scale", xyz(scale, scale, scale))
    }
}

impl Build for Value {
    fn with(mut self, key: &str, value: impl Into<Value>) -> Self {
        self[key] = value.into();
        self
    }

    fn transformed(mut self, key: &str, vector: Value) -> Self {
        self["transform"][key] = vector;
        self
    }
}

fn asset_type(file: &str) -> &'static str {
    match file.rsplit('.').next().unwrap() {
        "png" | "jpg" | "svg" | "hdr" => "Image",
        "mp3" | "wav" | "ogg" | "m4a" => "Audio",
        "mp4" => "Video",
        _ => "Model",
    }
}

#[derive(Clone)]
pub struct Oxf(pub Value);

impl Oxf {
    pub fn new(elements: impl IntoIterator<Item = Value>) -> Self {
        let elements = Vec::from_iter(elements);
        let interaction = json!({ "events": [], "actionGroups": [] });
        let mut scene = Self(
            json!({ "name": "Test", "oid": "scene", "elements": elements, "assets": [], "interaction": interaction }),
        );
        let mut waiting = elements;
        while let Some(element) = waiting.pop() {
            waiting.extend(element["children"].as_array().into_iter().flatten().cloned());
            scene = element["asset"].as_str().into_iter().fold(scene, Self::asset);
        }
        scene
    }

    pub fn asset(mut self, file: &str) -> Self {
        let (assets, asset) = (
            self.0["assets"].as_array_mut().unwrap(),
            json!({ "name": file, "oid": file, "type": asset_type(file), "uri": file }),
        );
        if !assets.contains(&asset) {
            assets.push(asset);
        }
        self
    }

    pub fn with(self, key: &str, value: Value) -> Self {
        Self(self.0.with(key, value))
    }

    pub fn ambient(self, intensity: f64) -> Self {
        self.with("environment", json!({ "ambientLight": { "intensity": intensity } }))
    }

    pub fn variables(mut self, variables: Value) -> Self {
        self.0["interaction"]["variables"] = variables;
        self
    }

    /// Adds an event, written as `TYPE` or `TYPE DISTANCE`. An empty owner is the scene.
    pub fn on(self, event: &str, owner: &str, actions: impl IntoIterator<Item = Value>) -> Self {
        let entry = match event.split_once(' ') {
            Some((kind, distance)) => json!({ "type": kind, "distance": distance.parse::<f64>().unwrap() }),
            None => json!({ "type": event }),
        };
        self.on_event(entry, owner, actions)
    }

    /// As [`Self::on`], for an event with any fields.
    pub fn on_event(mut self, event: Value, owner: &str, actions: impl IntoIterator<Item = Value>) -> Self {
        let groups = self.0["interaction"]["actionGroups"].as_array_mut().unwrap();
        let group = format!("group {}", groups.len());
        groups.push(json!({ "oid": group, "actions": Vec::from_iter(actions) }));
        let entry = event.with("actionGroup", group);
        let owner = if owner.is_empty() { json!({ "scene": "scene" }) } else { json!({ "element": owner }) };
        self.0["interaction"]["events"].as_array_mut().unwrap().push(owner.with("events", vec![entry]));
        self
    }

    pub fn document(&self) -> Value {
        json!({ "version": "1.0", "scene": self.0 })
    }

    pub fn text(&self) -> String {
        serde_json::to_string_pretty(&self.document()).unwrap()
    }

    /// As OXB, with each asset's file from the folder embedded in the given field.
    pub fn binary(&self, folder: &super::Folder, field: &str) -> Vec<u8> {
        let bson::Bson::Document(mut document) = to_bson(&self.document()) else { unreachable!() };
        for asset in document.get_document_mut("scene").unwrap().get_array_mut("assets").unwrap() {
            let asset = asset.as_document_mut().unwrap();
            let bytes = folder.read(asset.get_str("uri").unwrap());
            std::fs::remove_file(folder.path(asset.get_str("uri").unwrap())).unwrap();
            asset.insert(field, bson::Binary { subtype: bson::spec::BinarySubtype::Generic, bytes });
        }
        document.to_vec().unwrap()
    }
}

pub fn to_bson(value: &Value) -> bson::Bson {
    match value {
        Value::Null => bson::Bson::Null,
        Value::Bool(value) => (*value).into(),
        Value::Number(number) => number.as_i64().map_or(number.as_f64().unwrap().into(), bson::Bson::Int64),
        Value::String(text) => text.into(),
        Value::Array(items) => items.iter().map(to_bson).collect::<Vec<_>>().into(),
        Value::Object(members) => {
            members.iter().map(|(key, value)| (key.clone(), to_bson(value))).collect::<bson::Document>().into()
        }
    }
}
