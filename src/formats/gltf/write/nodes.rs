//! Writes the node hierarchy, with its skins and the models that its nodes use.

use std::collections::{BTreeMap, HashMap, HashSet};

use glam::{Affine3A, Mat4, Quat, Vec2, Vec3};
use serde_json::{Value, json};

use super::{
    Selection, Writer, audio::Sound, behaviour::Target, glb::AccessorType, lights::camera_entry, numbers,
    pointers::NodeFlag,
};
use crate::{
    formats::{
        relight::{Relighting, reference_distance},
        view_hints,
    },
    scene::{Bounds, Camera, MaterialId, Node, NodeId, NodeTransform, PropertyTarget, Scene, SkinId},
};

/// One use of a scene or a model, while its nodes are being written.
pub(super) struct Instance<'a> {
    pub(super) scene: &'a Scene,
    pub(super) selection: &'a Selection<'a>,
    /// `None` for the outermost scene.
    pub(super) owner: Option<Owner<'a>>,
    /// Each node's index in the file.
    pub(super) indices: HashMap<NodeId, usize>,
    /// The index of the glTF node that holds each node's mesh, and so its morph weights.
    pub(super) mesh_holders: HashMap<NodeId, usize>,
    pub(super) lights: HashMap<NodeId, usize>,
    pub(super) sounds: HashMap<NodeId, Sound>,
    /// A clip changes a material, so this use of the scene has materials of its own.
    pub(super) animates_materials: bool,
    /// The copies that each of those has become, by their indices, each with the opacity that is in its alpha.
    pub(super) materials: HashMap<MaterialId, BTreeMap<usize, f32>>,
    /// The indices of each node's children. The roots are under `None`.
    children: HashMap<Option<NodeId>, Vec<usize>>,
    /// Multiplied down the tree, since glTF has opacity only in materials.
    pub(super) opacities: HashMap<NodeId, f32>,
    skins: HashMap<SkinId, Option<usize>>,
    /// Measured when the first light or camera needs it.
    layout: Option<Layout>,
}

/// The node whose model a scene is.
#[derive(Clone, Copy)]
pub(super) struct Owner<'a> {
    pub(super) name: &'a str,
    /// An element, or for a model inside a model, the part that holds it.
    pub(super) target: Target,
}

struct Layout {
    bounds: Option<Bounds>,
    world_from_nodes: Vec<Affine3A>,
}

impl Instance<'_> {
    /// The node as events and actions name it. They cannot name those of a model inside a model.
    pub(super) fn own_target(&self, node: NodeId) -> Option<Target> {
        match self.owner {
            None => Some(Target::element(node)),
            Some(Owner { target, .. }) => target.part.is_none().then_some(Target { part: Some(node), ..target }),
        }
    }

    /// The node, or the nearest above it that events and actions can name.
    pub(super) fn target(&self, node: NodeId) -> Target {
        self.own_target(node).or(self.owner.map(|owner| owner.target)).unwrap_or(Target::element(node))
    }

    /// The index of the first node, which no other use of a scene has.
    pub(super) fn first_index(&self) -> Option<usize> {
        self.indices.get(self.selection.nodes.first()?).copied()
    }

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
pub(super) struct NodeEntry {
    pub(super) json: Value,
    pub(super) children: Vec<usize>,
}

impl Writer<'_> {
    /// Writes one use of a scene, and returns the indices of its root nodes.
    pub(super) fn write_instance(
        &mut self,
        scene: &Scene,
        selection: &Selection,
        opacity: f32,
        owner: Option<Owner>,
    ) -> Vec<usize> {
        let mut channels = scene.clips.iter().flat_map(|clip| &clip.channels);
        let mut instance = Instance {
            scene,
            selection,
            owner,
            indices: HashMap::new(),
            mesh_holders: HashMap::new(),
            lights: HashMap::new(),
            sounds: HashMap::new(),
            animates_materials: channels.any(|channel| matches!(channel.path.target, PropertyTarget::Material(_))),
            materials: HashMap::new(),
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
            self.written.nodes.extend(instance.own_target(node).map(|target| (target, index)));
            instance.children.entry(parent).or_default().push(index);
            instance.opacities.insert(node, scene[node].opacity * inherited);
        }

        for &node in selection.nodes {
            self.write_node(&mut instance, node);
        }
        self.write_animations(&instance);
        if owner.is_none() {
            self.written.sources = instance.sounds.iter().map(|(&node, sound)| (node, sound.source)).collect();
            self.written.lights = instance.lights;
        }
        instance.children.remove(&None).unwrap_or_default()
    }

    fn write_node(&mut self, instance: &mut Instance, id: NodeId) {
        let scene = instance.scene;
        let node = &scene[id];
        let is_root = instance.selection.root == Some(id);
        let mut entry =
            NodeEntry { json: json!({}), children: instance.children.remove(&Some(id)).unwrap_or_default() };

        if !is_root && !node.name.is_empty() {
            entry.json["name"] = json!(node.name.as_str());
        }
        if !is_root || instance.selection.keeps_root_transform {
            write_transform(node.transform, &mut entry.json);
        }
        write_extras(node, &mut entry.json);
        self.attach_mesh(instance, id, &mut entry);
        if !is_root && !node.visible {
            self.hide(&mut entry.json);
        }

        for (flag, is_on) in
            [(NodeFlag::Selectable, node.flags().selectable), (NodeFlag::Hoverable, node.flags().hoverable)]
        {
            if !is_on {
                flag.switch_off(&mut self.glb, &mut entry.json);
            }
        }

        if let Some(model) = node.model {
            let roots = self.write_model(instance, id, &scene[model]);
            if self.separates_content(instance, id) && !roots.is_empty() {
                self.add_content(instance, id, json!({ "children": roots }), &mut entry);
            } else {
                entry.children.extend(roots);
            }
        }
        // Of a model's sounds, only its glTF emitters play.
        if instance.owner.is_none() || node.flags().emitter.is_some() {
            instance.sounds.extend(self.attach_sound(node, &mut entry.json).map(|sound| (id, sound)));
        }
        if let Some(light) = node.light() {
            let light = self.write_light(id, light, instance.distance_to_scene(id), instance.selection.relighting);
            self.glb.add_extension(&mut entry.json, "KHR_lights_punctual", json!({ "light": light }));
            instance.lights.insert(id, light);
        }
        // A model's cameras do not count in the scene that uses it.
        if let Some(camera) = node.camera().filter(|_| instance.owner.is_none()) {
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

    /// In a file with a graph, what is hidden lets pointers through, as it does in an OXF.
    pub(super) fn hide(&mut self, node: &mut Value) {
        let flags =
            if self.plan.has_graph() || self.host.is_some() { &NodeFlag::ALL[..] } else { &[NodeFlag::Visible] };
        for flag in flags {
            flag.switch_off(&mut self.glb, node);
        }
    }

    /// Writes the model that a node shows, and returns the indices of its roots.
    fn write_model(&mut self, instance: &Instance, id: NodeId, model: &Scene) -> Vec<usize> {
        let target = instance.target(id);
        if let Some(host) = self.host.filter(|host| instance.owner.is_none() && host.element == id) {
            let file_nodes = model.graph.iter().flat_map(|graph| graph.objects.nodes.iter().enumerate());
            let parts = file_nodes.filter(|(_, part)| part.is_some());
            self.written.nodes.extend(parts.map(|(index, &part)| (Target { part, ..target }, index)));
            let is_faded = self.plan.fades(target);
            self.losses.add_if(is_faded, "the fading of a model that keeps its own graph");
            return host.roots.clone();
        }

        let nodes: Vec<NodeId> = model.node_ids().collect();
        let owner = Owner { name: instance.scene[id].display_name(), target };
        // A model is lit by the scene too, so its own lights have no brightness to be fitted to.
        let relighting = Relighting::default();
        self.write_instance(model, &Selection::without_root(&nodes, &relighting), instance.opacities[&id], Some(owner))
    }

    pub(super) fn skin_index(
        &mut self,
        instance: &mut Instance,
        skin: SkinId,
        children: &mut Vec<usize>,
    ) -> Option<usize> {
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
pub(super) fn set_extra(entry: &mut Value, key: &str, value: Value) {
    let extras = &mut entry["extras"];
    if !extras.is_object() && !extras.is_null() {
        *extras = json!({ "data": extras.take() });
    }
    extras[key] = value;
}
