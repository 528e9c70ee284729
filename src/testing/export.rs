//! Writes OXF scenes in a short form, converts them to GLB, and runs the result with no engine.

use std::{fs, path::Path};

use base64::{Engine, prelude::BASE64_STANDARD};
use glam::{Quat, Vec3, Vec4};
use serde_json::{Value, json};

use super::graph::Run;
use crate::{
    behaviour::graph::{Selection, Viewer},
    scene::{Node, NodeId},
};

/// A model of two triangles with one material, `Body` and its child `Lid`. The variant `Red` changes only the lid.
///
/// The clip `Lift` raises the lid by 2 in a second, and `Grow` takes its scale from 1 to 3 in two.
pub(crate) fn box_model() -> Value {
    let positions = [0.0_f32, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0, 0.0];
    let times = [0.0, 1.0, 0.0, 2.0];
    let values = [0.0, 0.0, 0.0, 0.0, 2.0, 0.0, 1.0, 1.0, 1.0, 3.0, 3.0, 3.0];
    let numbers = [&positions[..], &times, &values].concat();
    let accessor = |offset: usize, kind: &str, count: usize| json!({ "bufferView": 0, "byteOffset": offset * 4, "componentType": 5126, "type": kind, "count": count });
    let clip = |name: &str, input: usize, path: &str| {
        let channel = json!({ "sampler": 0, "target": { "node": 1, "path": path } });
        json!({ "name": name, "samplers": [{ "input": input, "output": input + 2 }], "channels": [channel] })
    };

    let plain = json!({ "attributes": { "POSITION": 0 }, "material": 0 });
    let mut mapped = plain.clone();
    mapped["extensions"]["KHR_materials_variants"]["mappings"] = json!([{ "material": 1, "variants": [0] }]);
    json!({
        "asset": { "version": "2.0" },
        "extensions": { "KHR_materials_variants": { "variants": [{ "name": "Red" }] } },
        "scenes": [{ "nodes": [0] }],
        "nodes": [{ "name": "Body", "mesh": 0, "children": [1] }, { "name": "Lid", "mesh": 1 }],
        "meshes": [{ "primitives": [plain] }, { "primitives": [mapped] }],
        "materials": [
            { "pbrMetallicRoughness": { "baseColorFactor": [0.5, 0.5, 0.5, 1] } },
            { "pbrMetallicRoughness": { "baseColorFactor": [1, 0, 0, 1] } },
        ],
        "buffers": [{ "uri": format!("data:;base64,{}", BASE64_STANDARD.encode(bytemuck::cast_slice(&numbers))) }],
        "bufferViews": [{ "buffer": 0, "byteLength": numbers.len() * 4 }],
        "accessors": [
            accessor(0, "VEC3", 3), accessor(9, "SCALAR", 2), accessor(11, "SCALAR", 2),
            accessor(13, "VEC3", 2), accessor(19, "VEC3", 2),
        ],
        "animations": [clip("Lift", 1, "translation"), clip("Grow", 2, "scale")],
    })
}

/// An element is a Group unless it says otherwise, and its `oid` is its name too.
fn complete_elements(elements: &mut Value) {
    for element in elements.as_array_mut().unwrap() {
        element["name"] = element["oid"].clone();
        let members = element.as_object_mut().unwrap();
        members.entry("type").or_insert("Group".into());
        if let Some(children) = members.get_mut("children") {
            complete_elements(children);
        }
    }
}

/// Writes `scene.oxf` and its assets, `model` and `sound`.
///
/// `short` has `elements`, `variables`, `events` and perhaps a `model`. An event has its element in `on`, and its
/// actions in `do`.
pub(crate) fn write_scene(folder: &Path, mut short: Value) {
    let mut events = Vec::new();
    let mut groups = Vec::new();
    for (index, event) in short["events"].as_array().into_iter().flatten().enumerate() {
        let mut event = event.as_object().unwrap().clone();
        groups.push(json!({ "oid": format!("group {index}"), "actions": event.remove("do") }));
        event.insert("actionGroup".into(), format!("group {index}").into());
        events.push(match event.remove("on") {
            Some(element) => json!({ "element": element, "events": [event] }),
            None => json!({ "scene": "scene", "events": [event] }),
        });
    }

    complete_elements(&mut short["elements"]);
    let variables = short.get("variables").cloned().unwrap_or(json!({}));
    let scene = json!({
        "oid": "scene",
        "elements": short["elements"],
        "assets": [
            { "oid": "model", "type": "Model", "uri": "model.gltf" },
            { "oid": "sound", "type": "Audio", "uri": "sound.mp3" },
        ],
        "interaction": { "variables": variables, "events": events, "actionGroups": groups },
    });
    fs::write(folder.join("scene.oxf"), json!({ "version": "1.0", "scene": scene }).to_string()).unwrap();
    fs::write(folder.join("model.gltf"), short.get("model").cloned().unwrap_or_else(box_model).to_string()).unwrap();
    fs::write(folder.join("sound.mp3"), include_bytes!("../../assets/demo/launch.mp3")).unwrap();
}

/// The GLB of a scene, started. Nodes go by their names, or by a path of names such as `a/Lid`.
pub(crate) struct Exported {
    pub(crate) run: Run,
    pub(crate) losses: Vec<String>,
}

impl Exported {
    /// See [`write_scene`].
    #[track_caller]
    pub(crate) fn new(short: Value) -> Self {
        let folder = tempfile::tempdir().unwrap();
        write_scene(folder.path(), short);
        Self::of_file(&folder.path().join("scene.oxf"))
    }

    #[track_caller]
    pub(crate) fn of_file(file: &Path) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let output = folder.path().join("out.glb");
        let conversion = crate::convert(file, &output, &Default::default()).unwrap();
        let scene = crate::load(&output, &Default::default()).unwrap();
        let faults = scene.diagnostics.iter().filter(|diagnostic| diagnostic.kind() != crate::Code::EmptyView);
        assert_eq!(Vec::from_iter(faults), [] as [&crate::Diagnostic; 0]);

        let prefix = "left out or approximated: ";
        let losses = conversion.losses.iter().map(|loss| loss.message.replace(prefix, "")).collect();
        let mut run = Run::of_scene(scene);
        run.instance.tick(0.0, &mut run.host);
        Self { run, losses }
    }

    #[track_caller]
    pub(crate) fn id(&self, path: &str) -> NodeId {
        let scene = &self.run.scene;
        let (above, name) = path.split_once('/').map_or((None, path), |(above, name)| (Some(self.id(above)), name));
        let is_under = |node| above.is_none_or(|above| scene.self_and_ancestors(node).any(|other| other == above));
        scene.node_ids().find(|&node| scene[node].name == name && is_under(node)).unwrap()
    }

    pub(crate) fn node(&self, path: &str) -> &Node {
        &self.run.host.nodes[self.id(path).0]
    }

    pub(crate) fn wait(&mut self, seconds: f64) -> &mut Self {
        self.run.wait(seconds);
        assert_eq!(self.run.host.warnings, []);
        self
    }

    pub(crate) fn click(&mut self, path: &str) -> &mut Self {
        let selection = Selection { node: self.id(path), controller: 0, point: None, ray_origin: None };
        self.run.instance.select(selection, &mut self.run.host);
        self.wait(0.0)
    }

    pub(crate) fn hover(&mut self, controller: i32, node: Option<NodeId>) -> &mut Self {
        self.run.instance.hover(controller, node, &mut self.run.host);
        self
    }

    /// Moves the viewer, and lets one tick pass.
    pub(crate) fn view_from(&mut self, position: [f32; 3]) -> &mut Self {
        self.run.host.viewer = Some(Viewer { position: position.into(), rotation: Quat::IDENTITY, projection: None });
        self.wait(1.0 / 60.0)
    }

    pub(crate) fn number(&self, variable: &str) -> f64 {
        self.run.variable(variable).as_f64().unwrap()
    }

    /// Those of the nodes whose own flag says that they are visible, joined by spaces.
    pub(crate) fn shown(&self, paths: &str) -> String {
        Vec::from_iter(paths.split(' ').filter(|path| self.node(path).visible)).join(" ")
    }

    /// The one node with a mesh that stands for a node: itself, or the alternative that is shown.
    #[track_caller]
    pub(crate) fn surface(&self, path: &str) -> NodeId {
        let (scene, id) = (&self.run.scene, self.id(path));
        if scene[id].mesh.is_some() {
            return id;
        }
        let group = scene.hierarchy().children(id).iter().find(|&&child| scene[child].name.is_empty()).unwrap();
        let alternatives = scene.hierarchy().children(*group).iter().copied();
        let shown = Vec::from_iter(alternatives.filter(|node| self.run.host.nodes[node.0].visible));
        assert_eq!(shown.len(), 1);
        shown[0]
    }

    pub(crate) fn text(&self, label: &str) -> String {
        let extras: Value = serde_json::from_str(self.run.scene[self.surface(label)].data.as_ref().unwrap()).unwrap();
        extras["text"].as_str().unwrap().into()
    }

    #[track_caller]
    pub(crate) fn assert_color(&self, path: &str, wanted: [f32; 4]) {
        let scene = &self.run.scene;
        let material = scene[scene[self.surface(path)].mesh.unwrap()].primitives[0].material;
        let found = self.run.host.materials[material.0].color;
        assert!(found.abs_diff_eq(Vec4::from(wanted), 1e-4), "{found}");
    }

    #[track_caller]
    pub(crate) fn assert_at(&self, path: &str, wanted: [f32; 3]) {
        let found = self.node(path).transform.position;
        assert!(found.abs_diff_eq(Vec3::from(wanted), 1e-4), "{found}");
    }

    #[track_caller]
    pub(crate) fn assert_rotation(&self, path: &str, wanted: Quat) {
        let found = self.node(path).transform.rotation;
        assert!(found.abs_diff_eq(wanted, 1e-4) || found.abs_diff_eq(-wanted, 1e-4), "{found} is not {wanted}");
    }
}
