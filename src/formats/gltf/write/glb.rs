//! Builds a GLB: its top-level lists, its one buffer, and the list of extensions that it uses.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Map, Value, json};

use crate::formats::gltf::{audio, gl, variants};

/// The top-level lists that a writer adds to.
const LISTS: &[&str] = &[
    "accessors",
    "animations",
    "bufferViews",
    "buffers",
    "cameras",
    "images",
    "materials",
    "meshes",
    "nodes",
    "samplers",
    "scenes",
    "skins",
    "textures",
];

/// The lists that lie in an extension's top-level object, each with that extension.
const EXTENSION_LISTS: &[(&str, &str)] = &[
    ("lights", "KHR_lights_punctual"),
    ("variants", variants::EXTENSION),
    ("audio", audio::EXTENSION),
    ("sources", audio::EXTENSION),
    ("emitters", audio::EXTENSION),
];

pub(super) struct GlbBuilder {
    /// An object with all of the JSON but the lists.
    root: Value,
    /// By their keys, such as `nodes`. The binary chunk's own entry is not among the `buffers`: it goes before them.
    lists: BTreeMap<&'static str, Vec<Value>>,
    extensions_used: BTreeSet<&'static str>,
    buffer: Vec<u8>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum AccessorType {
    Scalar,
    Vec2,
    Vec3,
    Vec4,
    Mat4,
}

impl AccessorType {
    fn name_and_width(self) -> (&'static str, usize) {
        match self {
            Self::Scalar => ("SCALAR", 1),
            Self::Vec2 => ("VEC2", 2),
            Self::Vec3 => ("VEC3", 3),
            Self::Vec4 => ("VEC4", 4),
            Self::Mat4 => ("MAT4", 16),
        }
    }
}

impl Default for GlbBuilder {
    fn default() -> Self {
        let root = json!({ "asset": { "version": "2.0", "generator": "oxplay" }, "scene": 0 });
        Self { root, lists: BTreeMap::new(), extensions_used: BTreeSet::new(), buffer: Vec::new() }
    }
}

/// An object's member that is to be an object too. It is made, or replaced, if it is not.
fn object_member<'a>(object: &'a mut Value, key: &str) -> &'a mut Value {
    let member = &mut object[key];
    if !member.is_object() {
        *member = json!({});
    }
    member
}

fn take_list(object: Option<&mut Value>, key: &str) -> Vec<Value> {
    match object.and_then(Value::as_object_mut).and_then(|members| members.shift_remove(key)) {
        Some(Value::Array(items)) => items,
        _ => Vec::new(),
    }
}

impl GlbBuilder {
    /// Goes on from a file's JSON. Whatever is added comes after what that has.
    pub(super) fn from_json(root: Map<String, Value>) -> Self {
        let mut builder = Self { root: root.into(), ..Self::default() };
        for &list in LISTS {
            builder.lists.insert(list, take_list(Some(&mut builder.root), list));
        }
        for &(list, extension) in EXTENSION_LISTS {
            builder.lists.insert(list, take_list(builder.root.pointer_mut(&format!("/extensions/{extension}")), list));
        }
        builder
    }

    /// Removes all scenes, so that the next to be added is the default, and returns the one that was.
    pub(super) fn take_default_scene(&mut self) -> Option<Value> {
        let index = std::mem::replace(&mut self.root["scene"], 0.into()).as_u64().unwrap_or(0);
        std::mem::take(self.list_mut("scenes")).into_iter().nth(index as usize)
    }

    pub(super) fn take_root_extension(&mut self, name: &str) -> Option<Value> {
        self.root.get_mut("extensions")?.as_object_mut()?.shift_remove(name)
    }

    pub(super) fn add_root_extension(&mut self, name: &'static str, content: Value) {
        self.extensions_used.insert(name);
        object_member(&mut self.root, "extensions")[name] = content;
    }

    pub(super) fn list_mut(&mut self, list: &'static str) -> &mut Vec<Value> {
        self.lists.entry(list).or_default()
    }

    /// Appends an item to a list, and returns its index.
    pub(super) fn add(&mut self, list: &'static str, item: Value) -> usize {
        let list = self.lists.entry(list).or_default();
        list.push(item);
        list.len() - 1
    }

    /// As [`GlbBuilder::add`], but reuses an equal item if it is among the list's latest.
    pub(super) fn add_shared(&mut self, list: &'static str, item: Value) -> usize {
        const SEARCHED: usize = 64;
        let items = self.lists.entry(list).or_default();
        let existing = (0..items.len()).rev().take(SEARCHED).find(|&index| items[index] == item);
        existing.unwrap_or_else(|| self.add(list, item))
    }

    pub(super) fn set(&mut self, list: &'static str, index: usize, item: Value) {
        self.lists.entry(list).or_default()[index] = item;
    }

    /// Adds an extension's object to another object, and records the extension as used.
    pub(super) fn add_extension(&mut self, object: &mut Value, name: &'static str, content: Value) {
        self.extensions_used.insert(name);
        object["extensions"][name] = content;
    }

    /// Gives the object at a JSON pointer inside a list's item an extension's object, which is empty if it is new.
    pub(super) fn ensure_extension(&mut self, list: &'static str, index: usize, pointer: &str, name: &'static str) {
        let object = self.list_mut(list).get_mut(index).and_then(|item| item.pointer_mut(pointer));
        if let Some(object) = object.filter(|object| object.is_object()) {
            object_member(object_member(object, "extensions"), name);
            self.extensions_used.insert(name);
        }
    }

    /// Adds bytes to the binary chunk, and returns their offset.
    pub(super) fn append(&mut self, bytes: &[u8]) -> usize {
        let offset = self.buffer.len();
        self.buffer.extend_from_slice(bytes);
        self.buffer.resize(self.buffer.len().next_multiple_of(4), 0);
        offset
    }

    pub(super) fn add_view(&mut self, bytes: &[u8], target: Option<usize>) -> usize {
        let mut view = json!({ "buffer": 0, "byteOffset": self.append(bytes), "byteLength": bytes.len() });
        if let Some(target) = target {
            view["target"] = target.into();
        }
        self.add("bufferViews", view)
    }

    /// Adds an accessor that lacks only its `bufferView`, and a view of `bytes` for it.
    pub(super) fn add_accessor(&mut self, mut accessor: Value, bytes: &[u8], target: Option<usize>) -> usize {
        accessor["bufferView"] = self.add_view(bytes, target).into();
        self.add("accessors", accessor)
    }

    /// Adds an accessor for animation or skin data.
    pub(super) fn add_floats(&mut self, values: &[f32], kind: AccessorType) -> usize {
        self.add_float_accessor(values, kind, None)
    }

    /// Adds an accessor for the keyframes of a boolean, which is true where the value is not 0.
    pub(super) fn add_booleans(&mut self, values: &[f32]) -> usize {
        let bytes: Vec<u8> = values.iter().map(|&value| u8::from(value != 0.0)).collect();
        let accessor = json!({ "componentType": gl::UNSIGNED_BYTE, "type": "SCALAR", "count": bytes.len() });
        self.add_accessor(accessor, &bytes, None)
    }

    /// Adds an accessor for a vertex attribute.
    pub(super) fn add_attribute(&mut self, values: &[f32], kind: AccessorType) -> usize {
        self.add_float_accessor(values, kind, Some(gl::ARRAY_BUFFER))
    }

    fn add_float_accessor(&mut self, values: &[f32], kind: AccessorType, target: Option<usize>) -> usize {
        let (name, width) = kind.name_and_width();
        let values: Vec<f32> = values.iter().map(|&value| if value.is_finite() { value } else { 0.0 }).collect();
        let mut accessor = json!({ "componentType": gl::FLOAT, "type": name, "count": values.len() / width });

        // glTF demands bounds for keyframe times and for positions.
        if kind == AccessorType::Scalar || (kind == AccessorType::Vec3 && target.is_some()) {
            let component = |index: usize| values.iter().copied().skip(index).step_by(width);
            accessor["min"] = (0..width).map(|index| component(index).reduce(f32::min).map(f64::from)).collect();
            accessor["max"] = (0..width).map(|index| component(index).reduce(f32::max).map(f64::from)).collect();
        }
        self.add_accessor(accessor, bytemuck::cast_slice(&values), target)
    }

    /// The file's bytes, or `None` if their number does not fit in the header's 32 bits.
    pub(super) fn finish(mut self) -> Option<Vec<u8>> {
        let mut text = self.take_json().to_string().into_bytes();
        text.resize(text.len().next_multiple_of(4), b' ');

        let mut chunks = vec![(b"JSON", text)];
        if !self.buffer.is_empty() {
            chunks.push((b"BIN\0", self.buffer));
        }
        let length = 12 + chunks.iter().map(|(_, content)| 8 + content.len()).sum::<usize>();

        let mut file = [*b"glTF", 2_u32.to_le_bytes(), u32::try_from(length).ok()?.to_le_bytes()].concat();
        for (kind, content) in chunks {
            file.extend_from_slice(&(content.len() as u32).to_le_bytes());
            file.extend_from_slice(kind);
            file.extend_from_slice(&content);
        }
        Some(file)
    }

    fn take_json(&mut self) -> Value {
        let mut root = self.root.take();
        // Views count on the binary chunk being the first buffer, even if nothing has gone into it.
        if self.buffer.is_empty() && !self.list_mut("buffers").is_empty() {
            self.append(&[0]);
        }
        if !self.buffer.is_empty() {
            let chunk = json!({ "byteLength": self.buffer.len() });
            self.list_mut("buffers").insert(0, chunk);
        }
        self.lists.retain(|_, items| !items.is_empty());

        for &(list, extension) in EXTENSION_LISTS {
            if let Some(items) = self.lists.remove(list) {
                self.extensions_used.insert(extension);
                object_member(object_member(&mut root, "extensions"), extension)[list] = items.into();
            }
        }

        let mut used = take_list(Some(&mut root), "extensionsUsed");
        self.extensions_used.retain(|&name| used.iter().all(|declared| declared != name));
        used.extend(self.extensions_used.iter().map(|&name| Value::from(name)));
        if !used.is_empty() {
            root["extensionsUsed"] = used.into();
        }

        for (name, items) in std::mem::take(&mut self.lists) {
            root[name] = items.into();
        }
        root
    }
}
