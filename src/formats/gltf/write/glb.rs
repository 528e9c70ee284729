//! Builds a GLB: its top-level lists, its one buffer, and the list of extensions that it uses.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};

use crate::formats::gltf::{gl, variants};

#[derive(Default)]
pub(super) struct GlbBuilder {
    /// By their keys, such as `nodes`.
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

impl GlbBuilder {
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

    pub(super) fn add_view(&mut self, bytes: &[u8], target: Option<usize>) -> usize {
        let mut view = json!({ "buffer": 0, "byteOffset": self.buffer.len(), "byteLength": bytes.len() });
        if let Some(target) = target {
            view["target"] = target.into();
        }

        self.buffer.extend_from_slice(bytes);
        self.buffer.resize(self.buffer.len().next_multiple_of(4), 0);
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
        let mut root = json!({ "asset": { "version": "2.0", "generator": "oxplay" }, "scene": 0 });
        if let Some(lights) = self.lists.remove("lights") {
            self.add_extension(&mut root, "KHR_lights_punctual", json!({ "lights": lights }));
        }
        if let Some(variants) = self.lists.remove("variants") {
            self.add_extension(&mut root, variants::EXTENSION, json!({ "variants": variants }));
        }
        if !self.buffer.is_empty() {
            self.add("buffers", json!({ "byteLength": self.buffer.len() }));
        }
        if !self.extensions_used.is_empty() {
            root["extensionsUsed"] = json!(self.extensions_used);
        }

        for (name, items) in std::mem::take(&mut self.lists) {
            root[name] = items.into();
        }
        root
    }
}
