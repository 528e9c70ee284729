//! Writes a scene of any other format as an OXF document with its assets embedded.
//!
//! Meshes, materials and lights go into GLB models. A node that is clicked, acted on or simulated becomes an element of
//! its own, whose model holds those of its descendants that do not become elements in turn.

mod elements;
mod interaction;

use std::collections::{BTreeMap, HashMap};

use bson::{Document, doc};
use glam::{DVec3, Vec3};

use super::{document::binary, values::vector_document};
use crate::{
    formats::{gltf::write::list_lost_effects, losses::Losses, view_hints, xode},
    scene::{Environment, NodeId, Scene, color::to_srgb, physics::Physics},
};

const SCENE_OID: &str = "scene";

struct Writer<'a> {
    scene: &'a Scene,
    /// What the assets' file names start with.
    stem: &'a str,
    losses: &'a mut Losses,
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
    losses.add_if(scene.camera.is_some(), "the first view, since OXF has no cameras");
    losses.add_if(scene.origin() != DVec3::ZERO, "the smooth drawing of a scene that is far from the origin");
    let mut writer = Writer {
        scene,
        stem,
        losses,
        oids: element_oids(scene),
        assets: Vec::new(),
        asset_oids: HashMap::new(),
        clips: HashMap::new(),
        events: Vec::new(),
        action_groups: Vec::new(),
    };

    let mut elements = writer.write_elements();
    elements.extend(stand_in_sun(scene));
    for trigger in &scene.triggers {
        writer.write_trigger(trigger);
    }
    let rig = scene.physics.as_ref().map(|physics| writer.rig_entry(physics));

    let mut entry =
        doc! { "name": &scene.name, "oid": SCENE_OID, "environment": environment_entry(&scene.environment) };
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
    let mut nodes: Vec<NodeId> = scene.node_ids().filter(|&node| scene[node].media.is_some()).collect();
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

/// Whether the scene is lit by the studio or by a map, neither of which the output has.
fn has_image_based_light(environment: &Environment) -> bool {
    environment.studio || environment.map.is_some()
}

fn environment_entry(environment: &Environment) -> Document {
    let ambient = if has_image_based_light(environment) { Vec3::splat(0.5) } else { environment.ambient };
    let [red, green, blue] = ambient.to_array().map(|linear| (to_srgb(linear) * 255.0).round() as u8);
    doc! { "ambientLight": { "color": format!("#{red:02x}{green:02x}{blue:02x}"), "intensity": 1 } }
}

/// A directional light for a scene that has only image-based light, which would otherwise look flat.
fn stand_in_sun(scene: &Scene) -> Option<Document> {
    if !has_image_based_light(&scene.environment) || scene.nodes.iter().any(|node| node.light.is_some()) {
        return None;
    }
    let params = doc! { "intensity": 0.6, "direction": vector_document(Vec3::new(-0.4, 0.85, 0.65)) };
    Some(doc! { "name": "Sun", "oid": "sun", "type": "Light", "subtype": "DirectionalLight", "params": params })
}
