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
