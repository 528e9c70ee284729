//! glTF's object model: what each JSON pointer means in the scene. Animation channels and graphs both use it.
//!
//! A pointer is looked up as a *pattern*, in which each array index is `{}`, together with those indices.

mod attachments;
mod materials;
mod structure;
mod template;

use std::collections::HashMap;

pub(super) use template::{Template, TemplateIndex, is_json_pointer};

use super::{audio::Sounds, material::Materials, nodes::NodeMap};
use crate::{
    formats::json::{Field, Value},
    scene::{
        NodeId, Property, PropertyPath, Scene,
        graph::{FileObjects, ObjectKind, Pointee, Reference, ValueType},
    },
};

pub(super) struct ObjectModel<'a> {
    root: Field<'a>,
    pub(super) objects: FileObjects,
    /// The instances of each node with `EXT_mesh_gpu_instancing`.
    instances: HashMap<NodeId, Vec<NodeId>>,
    /// By the mesh's index, the nodes that take its morph weights because they have none of their own.
    default_weight_users: Vec<Vec<NodeId>>,
    extensions_used: Vec<&'a str>,
}

/// What a pointer leads to.
pub(super) enum Target {
    ReadOnly(Pointee),
    Mutable(MutableProperty),
    /// All morph weights of a node or mesh. Animations can set them, but graphs have no such type.
    Weights(Vec<PropertyPath>),
}

pub(super) struct MutableProperty {
    pub(super) kind: ValueType,
    /// The values in the scene that stand for it. There may be none, or several.
    pub(super) paths: Vec<PropertyPath>,
    /// The scene's value is the file's times this.
    pub(super) scale: f64,
    /// As in the file.
    pub(super) initial: Vec<f64>,
}

impl MutableProperty {
    /// A floating-point property. The length of `default` gives its type.
    fn floats(field: Field, default: &[f64], paths: Vec<PropertyPath>) -> Self {
        let kind = match default.len() {
            1 => ValueType::Float,
            2 => ValueType::Float2,
            3 => ValueType::Float3,
            _ => ValueType::Float4,
        };
        let given = numbers(field).filter(|numbers| numbers.len() == default.len());
        Self { kind, paths, scale: 1.0, initial: given.unwrap_or_else(|| default.to_vec()) }
    }

    /// A number that has no default, and so is no property unless the file gives it.
    fn explicit(field: Field, paths: Vec<PropertyPath>) -> Option<Self> {
        Some(Self::floats(field, &[number(field)?], paths))
    }

    fn flag(field: Field, default: bool, paths: Vec<PropertyPath>) -> Self {
        Self { kind: ValueType::Bool, paths, scale: 1.0, initial: vec![f64::from(flag(field).unwrap_or(default))] }
    }
}

impl<'a> ObjectModel<'a> {
    /// All of the scene's nodes must have been added.
    pub(super) fn new(
        root: Field<'a>,
        nodes: &NodeMap,
        materials: &Materials,
        instances: HashMap<NodeId, Vec<NodeId>>,
        sounds: Sounds,
        scene: &Scene,
    ) -> Self {
        let counts = std::array::from_fn(|kind| length(descend(root, ObjectKind::ALL[kind].list())));
        let count = |kind: ObjectKind| counts[kind as usize];
        let mut objects = FileObjects {
            nodes: (0..count(ObjectKind::Node)).map(|index| nodes.id(index)).collect(),
            parents: vec![None; count(ObjectKind::Node)],
            file_nodes: vec![None; scene.nodes.len()],
            materials: (0..count(ObjectKind::Material)).map(|index| materials.id(index)).collect(),
            cameras: vec![Vec::new(); count(ObjectKind::Camera)],
            lights: vec![Vec::new(); count(ObjectKind::Light)],
            emitters: sounds.emitters,
            sources: sounds.sources,
            counts,
        };
        link_hierarchy(&mut objects, scene);

        let mut default_weight_users = vec![Vec::new(); count(ObjectKind::Mesh)];
        for (node, &field) in scene.node_ids().zip(&nodes.fields) {
            let add_to = |users: &mut Vec<Vec<NodeId>>, path: &str| {
                if let Some(users) = index(descend(field, path)).and_then(|index| users.get_mut(index)) {
                    users.push(node);
                }
            };
            add_to(&mut objects.cameras, "/camera");
            add_to(&mut objects.lights, "/extensions/KHR_lights_punctual/light");
            if !field.peek("weights").exists() {
                add_to(&mut default_weight_users, "/mesh");
            }
        }

        let extensions_used = root.get("extensionsUsed").items().filter_map(Field::plain_str).collect();
        Self { root, objects, instances, default_weight_users, extensions_used }
    }

    /// Looks up a pointer. This also readies a material for having the property set on its own.
    pub(super) fn resolve(&self, pattern: &str, [first, second]: [usize; 2], scene: &mut Scene) -> Option<Target> {
        let Some((list, rest)) = pattern.split_once("/{}") else {
            return self.root_property(pattern).map(Target::ReadOnly);
        };
        let kind = ObjectKind::of_list(list)?;
        let object = item(descend(self.root, list), first);
        if !object.is_object() {
            return None;
        }

        match (kind, rest) {
            (_, "" | "/") => Some(Target::ReadOnly(Pointee::Object(Reference { kind, index: first }))),
            (ObjectKind::Node, _) => self.node_property(first, object, rest, second, scene),
            (ObjectKind::Mesh, _) => self.mesh_property(first, object, rest, second),
            (ObjectKind::Material, _) => self.material_property(first, object, rest, scene),
            (ObjectKind::Camera, _) => self.camera_property(first, object, rest).map(Target::Mutable),
            (ObjectKind::Light, _) => self.light_property(first, object, rest).map(Target::Mutable),
            (ObjectKind::AudioEmitter, _) => self.emitter_property(first, object, rest).map(Target::Mutable),
            (ObjectKind::AudioSource, _) => self.source_property(first, object, rest).map(Target::Mutable),
            _ => self.list_property(kind, first, object, rest, second).map(Target::ReadOnly),
        }
    }

    /// The length of the array that a pattern leads to.
    pub(super) fn array_length(&self, pattern: &str, first: usize, scene: &mut Scene) -> usize {
        match self.resolve(&format!("{pattern}.length"), [first, 0], scene) {
            Some(Target::ReadOnly(Pointee::Int(length))) => length as usize,
            _ => 0,
        }
    }

    /// The paths to the morph weights of a node, which its instances hold if it has any.
    pub(super) fn weights_paths(&self, node: NodeId) -> Vec<PropertyPath> {
        paths(self.instances.get(&node).map_or(&[node], Vec::as_slice), Property::Weights, None)
    }

    /// An extension's object that has only defaults may be left out, provided that the file declares the extension.
    fn has_extension(&self, object: Field, name: &str) -> bool {
        object.peek("extensions").peek(name).exists() || self.extensions_used.contains(&name)
    }
}

fn link_hierarchy(objects: &mut FileObjects, scene: &Scene) {
    for (index, node) in objects.nodes.iter().enumerate() {
        if let Some(node) = node {
            objects.file_nodes[node.0] = Some(index);
        }
    }
    for node in scene.node_ids() {
        let parent = scene[node].parent.and_then(|parent| objects.file_nodes[parent.0]);
        match objects.file_nodes[node.0] {
            Some(index) => objects.parents[index] = parent,
            None => objects.file_nodes[node.0] = parent,
        }
    }
}

fn paths(nodes: &[NodeId], property: Property, component: Option<u8>) -> Vec<PropertyPath> {
    nodes.iter().map(|&node| PropertyPath { component, ..PropertyPath::of(node, property) }).collect()
}

// These look at values without counting them as read. Warning of a wrong type is left to the value's own reader.

/// The value at a path of keys, such as `/spot/outerConeAngle`.
fn descend<'a>(object: Field<'a>, path: &str) -> Field<'a> {
    let member = |object: Field<'a>, key| if object.is_object() { object.peek(key) } else { object.absent() };
    path.split('/').skip(1).fold(object, member)
}

fn length(list: Field) -> usize {
    if let Some(Value::Array(items)) = list.value() { items.len() } else { 0 }
}

/// The entry of a list, which may be absent or of another type.
fn item(list: Field, index: usize) -> Field {
    if index < length(list) { list.peek_item(index) } else { list.absent() }
}

pub(super) fn number(field: Field) -> Option<f64> {
    match field.value()? {
        Value::Integer(number) => Some(number as f64),
        Value::Float(number) => Some(number),
        _ => None,
    }
}

/// A number, or a list of them.
fn numbers(field: Field) -> Option<Vec<f64>> {
    match field.value()? {
        Value::Array(items) => (0..items.len()).map(|index| number(field.peek_item(index))).collect(),
        _ => Some(vec![number(field)?]),
    }
}

pub(super) fn index(field: Field) -> Option<usize> {
    number(field).filter(|number| *number >= 0.0 && number.fract() == 0.0).map(|number| number as usize)
}

pub(super) fn flag(field: Field) -> Option<bool> {
    if let Value::Bool(flag) = field.value()? { Some(flag) } else { None }
}
