//! Writes glTF files briefly, with their buffers inline.

use base64::{Engine, prelude::BASE64_STANDARD};
use serde_json::{Value, json};

use super::{Build, picture::linear};

pub fn data_uri(bytes: &[u8]) -> String {
    format!("data:application/octet-stream;base64,{}", BASE64_STANDARD.encode(bytes))
}

#[derive(Clone)]
pub struct Gltf(pub Value);

impl Gltf {
    pub fn empty() -> Self {
        Self(json!({ "asset": { "version": "2.0" } }))
    }

    /// One node with a square, 1 wide and facing +Z, in a matte sRGB colour.
    pub fn square(colour: [u8; 3]) -> Self {
        let mut gltf = Self::empty();
        let corners = [[0.0, 1.0], [1.0, 1.0], [1.0, 0.0], [0.0, 1.0], [1.0, 0.0], [0.0, 0.0]];
        let position = gltf.floats("VEC3", corners.map(|[u, v]| [u - 0.5, 0.5 - v, 0.0]).as_flattened());
        let (normal, uv) =
            (gltf.floats("VEC3", &[0.0, 0.0, 1.0].repeat(6)), gltf.floats("VEC2", corners.as_flattened()));
        let [red, green, blue] = colour.map(linear);
        gltf.add(
            "materials",
            json!({ "pbrMetallicRoughness": { "baseColorFactor": [red, green, blue, 1], "metallicFactor": 0 } }),
        );
        gltf.add("meshes", json!({ "primitives": [{ "attributes": { "POSITION": position, "NORMAL": normal, "TEXCOORD_0": uv }, "material": 0 }] }));
        gltf.add("nodes", json!({ "name": "Square", "mesh": 0 }));
        gltf
    }

    /// One node with a sphere of radius 1, whose U runs around Y.
    pub fn sphere(material: Value) -> Self {
        use std::f32::consts::{PI, TAU};
        const STEPS: u16 = 32;

        let grid = (0..=STEPS).flat_map(|row| (0..=STEPS).map(move |column| [column, row]));
        let uvs: Vec<[f32; 2]> =
            grid.clone().map(|place| place.map(|step| f32::from(step) / f32::from(STEPS))).collect();
        let point =
            |[u, v]: [f32; 2]| [-(u * TAU).sin() * (v * PI).sin(), (v * PI).cos(), -(u * TAU).cos() * (v * PI).sin()];
        let points: Vec<f32> = uvs.iter().copied().flat_map(point).collect();
        let cells = grid.filter(|place| !place.contains(&STEPS)).map(|[column, row]| row * (STEPS + 1) + column);
        let indices: Vec<u16> =
            cells.flat_map(|first| [0, STEPS + 1, 1, 1, STEPS + 1, STEPS + 2].map(|offset| first + offset)).collect();

        let mut gltf = Self::empty();
        let position = gltf.floats("VEC3", &points);
        let attributes =
            json!({ "POSITION": position, "NORMAL": position, "TEXCOORD_0": gltf.floats("VEC2", uvs.as_flattened()) });
        let indices = gltf.accessor("SCALAR", 5123, indices.len(), bytemuck::cast_slice(&indices));
        gltf.add("materials", material);
        gltf.add("meshes", json!({ "primitives": [{ "attributes": attributes, "indices": indices, "material": 0 }] }));
        gltf.add("nodes", json!({ "name": "Sphere", "mesh": 0 }));
        gltf
    }

    /// Adds a node with a quad, whose corners run counter-clockwise.
    pub fn add_quad(&mut self, [a, b, c, d]: [[f32; 3]; 4], material: usize) {
        let position = self.floats("VEC3", [a, b, c, a, c, d].as_flattened());
        let mesh = self
            .add("meshes", json!({ "primitives": [{ "attributes": { "POSITION": position }, "material": material }] }));
        self.add("nodes", json!({ "mesh": mesh }));
    }

    /// Adds a sun that shows a matte surface in its own colour. Without a rotation it shines along -Z.
    pub fn with_sun(mut self, rotation: [f64; 4]) -> Self {
        let sun = json!({ "type": "directional", "intensity": std::f64::consts::PI });
        self.0["extensions"]["KHR_lights_punctual"] = json!({ "lights": [sun] });
        self.add("nodes", json!({ "rotation": rotation, "extensions": { "KHR_lights_punctual": { "light": 0 } } }));
        self
    }

    /// Two unlit white squares, 0.5 wide, that share a mesh: the parts `Left` and `Right`, of which the second has
    /// an empty child `Knob`. The variants `Ruby` and `Ocean` make them red and blue.
    pub fn cabinet() -> Self {
        let mut gltf = Self::square([255; 3]);
        let unlit = |color: [u8; 4]| json!({ "pbrMetallicRoughness": { "baseColorFactor": color }, "extensions": { "KHR_materials_unlit": {} } });
        gltf.0["materials"] = json!([unlit([1, 1, 1, 1]), unlit([1, 0, 0, 1]), unlit([0, 0, 1, 1])]);
        gltf.0["nodes"] = json!([
            { "name": "Left", "mesh": 0, "translation": [-0.5, 0, 0], "scale": [0.5, 0.5, 0.5] },
            { "name": "Right", "mesh": 0, "translation": [0.5, 0, 0], "scale": [0.5, 0.5, 0.5], "children": [2] },
            { "name": "Knob" },
        ]);

        let mappings = json!([{ "material": 1, "variants": [0] }, { "material": 2, "variants": [1] }]);
        gltf.primitive()["extensions"] = json!({ "KHR_materials_variants": { "mappings": mappings } });
        gltf.0["extensions"] =
            json!({ "KHR_materials_variants": { "variants": [{ "name": "Ruby" }, { "name": "Ocean" }] } });
        gltf.0["extensionsUsed"] = json!(["KHR_materials_variants", "KHR_materials_unlit"]);
        gltf
    }

    pub fn with_graph(mut self, graph: Value) -> Self {
        self.0["extensions"]["KHR_interactivity"] = json!({ "graphs": [graph] });
        let used = ["KHR_interactivity", "KHR_node_selectability", "KHR_node_hoverability", "KHR_node_visibility"];
        self.0["extensionsUsed"].as_array_mut().unwrap().extend(used.map(Value::from));
        self
    }

    /// The cabinet with a behaviour graph. Selecting `Left` raises the variable `count`, keeps the `point`, hides
    /// `Right`, sends `counted` and logs. The event `add` raises `count` by its `amount`. `hovered` follows `Right`.
    pub fn counting_cabinet() -> Self {
        let [int, bool, float3] = [0, 1, 2];
        let operations = [
            "event/onSelect",
            "variable/get",
            "math/add",
            "variable/set",
            "pointer/set",
            "event/send",
            "debug/log",
            "event/receive",
            "event/onHoverIn",
            "event/onHoverOut",
        ];
        let declarations = operations.map(|op| match op {
            "event/onSelect" => json!({ "op": op, "extension": "KHR_node_selectability" }),
            "event/onHoverIn" | "event/onHoverOut" => json!({ "op": op, "extension": "KHR_node_hoverability" }),
            _ => json!({ "op": op }),
        });
        let node = |op: &str, configuration: Value, values: Value, next: Option<usize>| {
            let mut node = json!({ "declaration": operations.iter().position(|other| *other == op) });
            for (key, value) in configuration.as_object().into_iter().flatten() {
                node["configuration"][key]["value"] = if value.is_array() { value.clone() } else { json!([value]) };
            }
            if !values.is_null() {
                node["values"] = values;
            }
            next.into_iter().fold(node, |node, next| node.with("flows", json!({ "out": { "node": next } })))
        };
        let constant = |kind: usize, value: Value| json!({ "type": kind, "value": [value] });
        let count = json!({ "node": 1 });
        let visible = json!({ "pointer": "/nodes/1/extensions/KHR_node_visibility/visible", "type": bool });

        let nodes = [
            node("event/onSelect", json!({ "nodeIndex": 0 }), Value::Null, Some(3)),
            node("variable/get", json!({ "variable": 0 }), Value::Null, None),
            node("math/add", Value::Null, json!({ "a": count, "b": constant(int, 1.into()) }), None),
            node(
                "variable/set",
                json!({ "variables": [0, 1] }),
                json!({ "0": { "node": 2 }, "1": { "node": 0, "socket": "selectionPoint" } }),
                Some(4),
            ),
            node("pointer/set", visible, json!({ "value": constant(bool, false.into()) }), Some(5)),
            node("event/send", json!({ "event": 0 }), json!({ "count": count }), Some(6)),
            node("debug/log", json!({ "severity": 0, "message": "count is {n}" }), json!({ "n": count }), None),
            node("event/receive", json!({ "event": 1 }), Value::Null, Some(9)),
            node("math/add", Value::Null, json!({ "a": count, "b": { "node": 7, "socket": "amount" } }), None),
            node("variable/set", json!({ "variables": [0] }), json!({ "0": { "node": 8 } }), None),
            node("event/onHoverIn", json!({ "nodeIndex": 1 }), Value::Null, Some(11)),
            node("variable/set", json!({ "variables": [2] }), json!({ "2": constant(bool, true.into()) }), None),
            node("event/onHoverOut", json!({ "nodeIndex": 1 }), Value::Null, Some(13)),
            node("variable/set", json!({ "variables": [2] }), json!({ "2": constant(bool, false.into()) }), None),
        ];
        Self::cabinet().with_graph(json!({
            "types": [{ "signature": "int" }, { "signature": "bool" }, { "signature": "float3" }],
            "variables": [{ "name": "count", "type": int }, { "name": "point", "type": float3 }, { "name": "hovered", "type": bool }],
            "events": [
                { "id": "counted", "values": { "count": { "type": int } } },
                { "id": "add", "values": { "amount": constant(int, 1.into()) } },
            ],
            "declarations": declarations,
            "nodes": nodes,
        }))
    }

    pub fn add(&mut self, list: &str, item: Value) -> usize {
        let mut items = self.0[list].as_array().cloned().unwrap_or_default();
        items.push(item);
        self.0[list] = items.clone().into();
        items.len() - 1
    }

    pub fn accessor(&mut self, shape: &str, component: u32, count: usize, bytes: &[u8]) -> usize {
        let buffer = self.add("buffers", json!({ "uri": data_uri(bytes), "byteLength": bytes.len() }));
        let view = self.add("bufferViews", json!({ "buffer": buffer, "byteLength": bytes.len() }));
        self.add("accessors", json!({ "bufferView": view, "type": shape, "componentType": component, "count": count }))
    }

    pub fn floats(&mut self, shape: &str, values: &[f32]) -> usize {
        let width = shape.strip_prefix("VEC").map_or(1, |width| width.parse().unwrap());
        self.accessor(shape, 5126, values.len() / width, bytemuck::cast_slice(values))
    }

    pub fn material(&mut self) -> &mut Value {
        &mut self.0["materials"][0]
    }

    pub fn primitive(&mut self) -> &mut Value {
        &mut self.0["meshes"][0]["primitives"][0]
    }

    /// A reference to a new texture that is enlarged as squares.
    pub fn texture(&mut self, png: &[u8]) -> Value {
        let (source, sampler) =
            (self.add("images", json!({ "uri": data_uri(png) })), self.add("samplers", json!({ "magFilter": 9728 })));
        json!({ "index": self.add("textures", json!({ "source": source, "sampler": sampler })) })
    }

    /// Adds a clip in which a node's property goes from one value to another.
    pub fn animated(mut self, name: &str, node: usize, path: &str, seconds: f32, [from, to]: [&[f32]; 2]) -> Self {
        let shape = if from.len() == 1 { "SCALAR".to_owned() } else { format!("VEC{}", from.len()) };
        let sampler = json!({ "input": self.floats("SCALAR", &[0.0, seconds]), "output": self.floats(&shape, &[from, to].concat()) });
        let channel = json!({ "sampler": 0, "target": { "node": node, "path": path } });
        self.add("animations", json!({ "name": name, "samplers": [sampler], "channels": [channel] }));
        self
    }

    /// Binds the square to one joint, which becomes node 1.
    pub fn skinned(mut self) -> Self {
        let (joints, weights) =
            (self.accessor("VEC4", 5121, 6, &[0; 24]), self.floats("VEC4", &[1.0, 0.0, 0.0, 0.0].repeat(6)));
        let attributes = self.primitive()["attributes"].take();
        self.primitive()["attributes"] = attributes.with("JOINTS_0", joints).with("WEIGHTS_0", weights);
        let joint = self.add("nodes", json!({ "name": "Joint" }));
        self.0["nodes"][0]["skin"] = self.add("skins", json!({ "joints": [joint] })).into();
        self
    }

    pub fn text(&self) -> String {
        self.0.to_string()
    }
}
