//! Writes a scene of any other format as an OXF document with its assets embedded.
//!
//! Meshes, materials and lights go into GLB models. A node that is clicked, acted on or simulated becomes an element of
//! its own, whose model holds those of its descendants that do not become elements in turn.

mod elements;
mod interaction;

use std::collections::{BTreeMap, HashMap};

use bson::{Document, doc};
use glam::{Affine3A, DVec3, Vec3};

use super::{document::binary, values::vector_document};
use crate::{
    formats::{
        gltf::write::{list_lost_behaviour, list_lost_effects, shortest_f64},
        losses::Losses,
        relight::Relighting,
        view_hints, xode,
    },
    scene::{Environment, NodeId, NodeTransform, Scene, ToneMapping, color::to_srgb, physics::Physics},
};

const SCENE_OID: &str = "scene";

struct Writer<'a> {
    scene: &'a Scene,
    /// What the assets' file names start with.
    stem: &'a str,
    losses: &'a mut Losses,
    relighting: Relighting,
    /// The nodes that become elements, with their oids.
    oids: BTreeMap<NodeId, String>,
    assets: Vec<Document>,
    /// Each asset's oid by its content, so that equal models are written once.
    asset_oids: HashMap<Vec<u8>, String>,
    /// For each element, the scene's indices of the clips that its model has. `None` is the model of all other nodes.
    clips: HashMap<Option<NodeId>, Vec<usize>>,
    events: Vec<Document>,
    action_groups: Vec<Document>,
}

pub(crate) fn document(scene: &Scene, stem: &str, losses: &mut Losses) -> Document {
    list_lost_effects(scene, losses);
    losses.add_if(scene.origin() != DVec3::ZERO, "the smooth drawing of a scene that is far from the origin");
    let mut writer = Writer {
        scene,
        stem,
        losses,
        relighting: Relighting::fit(scene),
        oids: element_oids(scene),
        assets: Vec::new(),
        asset_oids: HashMap::new(),
        clips: HashMap::new(),
        events: Vec::new(),
        action_groups: Vec::new(),
    };

    // A rig needs an element for each body, and a file that is split up cannot keep its indices.
    let mut elements = match scene.original.as_ref().filter(|_| scene.physics.is_none()) {
        Some(original) => Vec::from_iter(writer.write_whole_model(original)),
        None => {
            list_lost_behaviour(scene, writer.losses);
            writer.write_elements()
        }
    };
    elements.extend(first_view(scene, writer.losses));
    for trigger in &scene.triggers {
        writer.write_trigger(trigger);
    }
    let rig = scene.physics.as_ref().map(|physics| writer.rig_entry(physics));

    let environment = environment_entry(&scene.environment, writer.relighting.ambient);
    let mut entry = doc! { "name": &scene.name, "oid": SCENE_OID, "environment": environment };
    if scene.shadows.enabled {
        entry.insert("shadows", doc! { "enabled": true });
    }
    entry.insert("elements", elements);
    entry.insert("assets", writer.assets);
    entry.insert("interaction", doc! { "events": writer.events, "actionGroups": writer.action_groups });

    let mut data = Document::new();
    if let Some(rig) = rig {
        data.insert("xode", rig);
    }
    let hints = view_hints::of_scene(scene, false);
    if !hints.is_empty() {
        let flags = hints.into_iter().map(|(key, value)| (key, value.as_bool().into()));
        data.insert(view_hints::KEY, flags.collect::<Document>());
    }
    if !data.is_empty() {
        entry.insert("data", data);
    }
    doc! { "version": "1.0", "scene": entry }
}

/// Chooses the nodes that become elements, and their oids.
fn element_oids(scene: &Scene) -> BTreeMap<NodeId, String> {
    let mut nodes: Vec<NodeId> = scene.node_ids().filter(|&node| scene[node].media().is_some()).collect();
    for trigger in &scene.triggers {
        nodes.extend(trigger.owner);
        nodes.extend(trigger.lists.iter().flat_map(|list| list.steps.iter()).filter_map(|step| step.target));
    }
    let mut oids: BTreeMap<NodeId, String> = nodes.into_iter().map(|node| (node, format!("node:{}", node.0))).collect();

    // The reader binds body N to the element `body:N`, whatever their names.
    for (index, body) in scene.physics.iter().flat_map(|physics| &physics.bodies).enumerate() {
        if let Some(node) = body.node {
            oids.insert(node, format!("body:{index}"));
        }
    }
    oids
}

impl Writer<'_> {
    /// Adds an embedded asset unless there is one with the same bytes, and returns its oid.
    fn add_asset(&mut self, kind: &str, extension: &str, bytes: Vec<u8>) -> String {
        if let Some(oid) = self.asset_oids.get(&bytes) {
            return oid.clone();
        }

        let index = self.assets.len();
        let oid = format!("asset:{index}");
        let suffix = if index == 0 { String::new() } else { format!("-{index}") };
        let name = format!("{}{suffix}.{extension}", self.stem);
        let uri = name.replace('%', "%25");
        self.assets.push(doc! { "name": name, "oid": &oid, "type": kind, "uri": uri, "data": binary(&bytes) });
        self.asset_oids.insert(bytes, oid.clone());
        oid
    }

    /// The value of `scene.data.xode`. A rig that was read from XODE is embedded as it was written.
    fn rig_entry(&mut self, physics: &Physics) -> Document {
        let data = match &physics.xode {
            Some(bytes) => binary(bytes),
            None => {
                self.losses.add_if(!physics.joints.is_empty(), "joints");
                binary(xode::write::text(physics).as_bytes())
            }
        };

        let mut entry = doc! { "uri": format!("{}.xode", self.stem), "data": data };
        if let Some(gravity) = self.scene.gravity {
            entry.insert("gravity", vector_document(gravity));
        }
        entry
    }
}

/// The studio stands in for an environment map, which the output does not have.
fn environment_entry(environment: &Environment, added_ambient: Vec3) -> Document {
    let ambient = environment.ambient + added_ambient;
    let has_studio = environment.studio || environment.map.is_some();

    let mut entry = Document::new();
    if !has_studio || ambient != Vec3::ZERO {
        entry.insert("ambientLight", ambient_entry(ambient));
    }
    if has_studio {
        entry.insert("studio", true);
    }
    if environment.look.tone_mapping != ToneMapping::None {
        entry.insert("toneMapping", environment.look.tone_mapping.name());
    }
    entry
}

/// A colour holds no more than white, so the intensity holds the rest.
fn ambient_entry(ambient: Vec3) -> Document {
    let intensity = ambient.max_element().max(1.0);
    let [red, green, blue] = (ambient / intensity).to_array().map(|linear| (to_srgb(linear) * 255.0).round() as u8);
    let mut entry = doc! { "color": format!("#{red:02x}{green:02x}{blue:02x}"), "intensity": 1 };
    if intensity > 1.0 {
        entry.insert("intensity", shortest_f64(intensity));
    }
    entry
}

/// A Camera element for the camera that gives the scene's first view.
fn first_view(scene: &Scene, losses: &mut Losses) -> Option<Document> {
    let node = scene.camera?;
    let camera = scene[node].camera()?;
    let Some(fov) = camera.vertical_fov() else {
        losses.add("the first view, since OXF has no orthographic cameras");
        return None;
    };
    let has_more_cameras = scene.nodes.iter().filter(|node| node.camera().is_some()).count() > 1;
    losses.add_if(has_more_cameras, "all cameras but that of the first view");

    let mut transform = NodeTransform::from_matrix(scene.world_from_nodes(Affine3A::IDENTITY)[node.0]);
    transform.position = (scene.origin() + transform.position.as_dvec3()).as_vec3();
    Some(doc! {
        "name": scene[node].display_name(),
        "oid": "camera",
        "type": "Camera",
        "transform": elements::transform_entry(NodeTransform { scale: Vec3::ONE, ..transform }),
        "params": { "fov": shortest_f64(fov.to_degrees()) },
    })
}
