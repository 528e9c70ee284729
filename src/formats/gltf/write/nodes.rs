//! Writes the node hierarchy, with its skins and the models that its nodes use.

use std::collections::{HashMap, HashSet};

use glam::{Affine3A, Mat4, Quat, Vec2, Vec3};
use serde_json::{Value, json};

use super::{Selection, Writer, glb::AccessorType, lights::camera_entry, numbers};
use crate::{
    formats::{
        relight::{Relighting, reference_distance},
        view_hints,
    },
    scene::{Bounds, Camera, Node, NodeId, NodeTransform, Scene, SkinId},
};

/// One use of a scene or a model, while its nodes are being written.
pub(super) struct Instance<'a> {
    pub(super) scene: &'a Scene,
    selection: &'a Selection<'a>,
    /// The name of the node whose model this is, or `None` for the outermost scene.
    pub(super) owner: Option<&'a str>,
    /// Each node's index in the file.
    pub(super) indices: HashMap<NodeId, usize>,
    /// The index of the glTF node that holds each node's mesh, and so its morph weights.
    pub(super) mesh_holders: HashMap<NodeId, usize>,
    /// The indices of each node's children. The roots are under `None`.
    children: HashMap<Option<NodeId>, Vec<usize>>,
    /// Multiplied down the tree, since glTF has opacity only in materials.
    opacities: HashMap<NodeId, f32>,
    skins: HashMap<SkinId, Option<usize>>,
    /// Measured when the first light or camera needs it.
    layout: Option<Layout>,
}

struct Layout {
    bounds: Option<Bounds>,
    world_from_nodes: Vec<Affine3A>,
}

impl Instance<'_> {
    /// A typical distance from a node to what it lights or looks at.
    fn distance_to_scene(&mut self, node: NodeId) -> f32 {
        let layout = self.layout.get_or_insert_with(|| Layout {
            bounds: self.scene.bounds(),
            world_from_nodes: self.scene.world_from_nodes(Affine3A::IDENTITY),
        });
        reference_distance(layout.bounds, layout.world_from_nodes[node.0].translation.into())
    }
}

/// A glTF node that is being built.
struct NodeEntry {
    json: Value,
    children: Vec<usize>,
}

impl Writer<'_> {
    /// Writes one use of a scene, and returns the indices of its root nodes. `owner` names the node whose model it is.
    pub(super) fn write_instance(
        &mut self,
        scene: &Scene,
        selection: &Selection,
        opacity: f32,
        owner: Option<&str>,
    ) -> Vec<usize> {
        let mut instance = Instance {
            scene,
            selection,
            owner,
            indices: HashMap::new(),
            mesh_holders: HashMap::new(),
            children: HashMap::new(),
            opacities: HashMap::new(),
            skins: HashMap::new(),
            layout: None,
        };

        // Every index is reserved first, since parents and skins refer to nodes that come later.
        for &node in selection.nodes {
            let index = self.glb.add("nodes", Value::Null);
            let parent = scene[node].parent.filter(|parent| instance.indices.contains_key(parent));
            let inherited = parent.map_or(opacity, |parent| instance.opacities[&parent]);
            instance.indices.insert(node, index);
            instance.children.entry(parent).or_default().push(index);
            instance.opacities.insert(node, scene[node].opacity * inherited);
        }

        for &node in selection.nodes {
            self.write_node(&mut instance, node);
        }
        self.write_animations(&instance);
        instance.children.remove(&None).unwrap_or_default()
    }

    fn write_node(&mut self, instance: &mut Instance, id: NodeId) {
        let scene = instance.scene;
        let node = &scene[id];
        let is_root = instance.selection.root == Some(id);
        let mut entry =
            NodeEntry { json: json!({}), children: instance.children.remove(&Some(id)).unwrap_or_default() };

        if !is_root && !node.name.is_empty() {
            entry.json["name"] = json!(node.name);
        }
        if !is_root || instance.selection.keeps_root_transform {
            write_transform(node.transform, &mut entry.json);
        }
        write_extras(node, &mut entry.json);
        self.attach_mesh(instance, id, &mut entry);
        if !is_root && !node.visible {
            self.hide(&mut entry.json);
        }

        if let Some(model) = node.model {
            let nodes: Vec<NodeId> = scene[model].node_ids().collect();
            // A model is lit by the scene too, so its own lights have no brightness to be fitted to.
            let relighting = Relighting::default();
            let selection = Selection::without_root(&nodes, &relighting);
            let owner = Some(node.display_name());
            entry.children.extend(self.write_instance(&scene[model], &selection, instance.opacities[&id], owner));
        }
        if let Some(light) = node.light {
            let light = self.write_light(id, light, instance.distance_to_scene(id), instance.selection.relighting);
            self.glb.add_extension(&mut entry.json, "KHR_lights_punctual", json!({ "light": light }));
        }
        // A model's cameras do not count in the scene that uses it.
        if let Some(camera) = node.camera.filter(|_| instance.owner.is_none()) {
            self.attach_camera(camera, instance.distance_to_scene(id), scene.camera == Some(id), &mut entry);
        }

        if !entry.children.is_empty() {
            entry.json["children"] = json!(entry.children);
        }
        self.glb.set("nodes", instance.indices[&id], entry.json);
    }

    fn attach_camera(&mut self, camera: Camera, distance: f32, is_active: bool, entry: &mut NodeEntry) {
        // glTF's orthographic bounds are centred, so an off-centre camera moves to a child at their middle.
        let needs_child = camera.ortho_center != Vec2::ZERO;
        let mut child = json!({ "translation": numbers(camera.ortho_center.extend(0.0).as_ref()) });
        let holder = if needs_child { &mut child } else { &mut entry.json };

        holder["camera"] = self.glb.add("cameras", camera_entry(camera, distance)).into();
        if is_active {
            set_extra(holder, "activeCamera", true.into());
        }
        if needs_child {
            entry.children.push(self.glb.add("nodes", child));
        }
    }

    /// Gives a node its mesh, skin and morph weights.
    fn attach_mesh(&mut self, instance: &mut Instance, id: NodeId, entry: &mut NodeEntry) {
        let scene = instance.scene;
        let node = &scene[id];
        let skin = node.skin.and_then(|skin| self.skin_index(instance, skin, &mut entry.children));
        let opacity = instance.opacities[&id] * node.flags().mesh_opacity;
        let Some(mesh) = node.mesh.filter(|_| !node.placeholder) else { return };
        let Some(mesh) = self.mesh_index(scene, id, mesh, skin.is_some(), opacity) else { return };

        // glTF's visibility is inherited, so a hidden mesh with visible children moves to a child of its own.
        let is_hidden = instance.selection.root != Some(id) && !node.flags().mesh_visible;
        let needs_child = is_hidden && !entry.children.is_empty();
        let mut child = json!({});
        let holder = if needs_child { &mut child } else { &mut entry.json };

        holder["mesh"] = mesh.into();
        if let Some(skin) = skin {
            holder["skin"] = skin.into();
        }
        if !node.weights.is_empty() {
            holder["weights"] = numbers(&node.weights);
        }
        if is_hidden {
            self.hide(holder);
        }
        let hints = view_hints::of_node(node);
        if !hints.is_empty() {
            set_extra(holder, view_hints::KEY, hints.into());
        }

        let mut index = instance.indices[&id];
        if needs_child {
            index = self.glb.add("nodes", child);
            entry.children.push(index);
        }
        instance.mesh_holders.insert(id, index);
    }

    fn hide(&mut self, node: &mut Value) {
        self.glb.add_extension(node, "KHR_node_visibility", json!({ "visible": false }));
    }

    fn skin_index(&mut self, instance: &mut Instance, skin: SkinId, children: &mut Vec<usize>) -> Option<usize> {
        if let Some(&index) = instance.skins.get(&skin) {
            return index;
        }
        let index = self.write_skin(instance, skin, children);
        instance.skins.insert(skin, index);
        index
    }

    /// glTF lists each joint once, so a repeated one is replaced by a new node, which is added to `children`.
    fn write_skin(&mut self, instance: &Instance, skin: SkinId, children: &mut Vec<usize>) -> Option<usize> {
        let skin = &instance.scene[skin];
        let joints: Option<Vec<usize>> = skin.joints.iter().map(|joint| instance.indices.get(joint).copied()).collect();
        let Some(mut joints) = joints else {
            self.losses.add("a skin whose joints are acted on");
            return None;
        };

        let mut seen = HashSet::new();
        for joint in &mut joints {
            if !seen.insert(*joint) {
                *joint = self.glb.add("nodes", json!({}));
                children.push(*joint);
            }
        }

        // The last row must be exactly (0, 0, 0, 1).
        let to_affine = |&matrix: &Mat4| Mat4::from(Affine3A::from_mat4(matrix)).to_cols_array();
        let matrices: Vec<f32> = skin.joint_from_mesh.iter().flat_map(to_affine).collect();
        let matrices = self.glb.add_floats(&matrices, AccessorType::Mat4);
        self.has_skin = true;
        Some(self.glb.add("skins", json!({ "joints": joints, "inverseBindMatrices": matrices })))
    }
}

/// Sets those of a node's translation, rotation and scale that are not glTF's defaults.
fn write_transform(transform: NodeTransform, node: &mut Value) {
    let rotation = transform.rotation.normalize();
    if transform.position != Vec3::ZERO {
        node["translation"] = numbers(transform.position.as_ref());
    }
    if rotation != Quat::IDENTITY {
        node["rotation"] = numbers(rotation.as_ref());
    }
    if transform.scale != Vec3::ONE {
        node["scale"] = numbers(transform.scale.as_ref());
    }
}

/// Writes a node's free-form data, without what an earlier conversion added to it.
fn write_extras(node: &Node, entry: &mut Value) {
    let Some(mut extras) = node.data.as_deref().and_then(|data| serde_json::from_str::<Value>(data).ok()) else {
        return;
    };
    if let Some(members) = extras.as_object_mut() {
        members.retain(|key, _| key != "activeCamera" && key != view_hints::KEY);
    }
    entry["extras"] = extras;
}

/// Sets a member of a node's `extras`. Extras that are not an object move into one, under `data`.
fn set_extra(entry: &mut Value, key: &str, value: Value) {
    let extras = &mut entry["extras"];
    if !extras.is_object() && !extras.is_null() {
        *extras = json!({ "data": extras.take() });
    }
    extras[key] = value;
}
