//! A GLB as it grows: its lists, its one buffer, and the extensions that it uses.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};

#[derive(Default)]
pub(super) struct File {
    lists: BTreeMap<&'static str, Vec<Value>>,
    extensions: BTreeSet<String>,
    bytes: Vec<u8>,
}

pub(super) const VERTICES: Option<u32> = Some(34962);
pub(super) const INDICES: Option<u32> = Some(34963);

impl File {
    pub(super) fn add(&mut self, list: &'static str, item: Value) -> usize {
        let list = self.lists.entry(list).or_default();
        list.push(item);
        list.len() - 1
    }

    /// As `add`, unless one of the list's latest items is the same.
    pub(super) fn share(&mut self, list: &'static str, item: Value) -> usize {
        let known =
            self.lists.get(list).and_then(|items| (0..items.len()).rev().take(64).find(|&index| items[index] == item));
        known.unwrap_or_else(|| self.add(list, item))
    }

    pub(super) fn set(&mut self, list: &'static str, index: usize, item: Value) {
        self.lists.entry(list).or_default()[index] = item;
    }

    pub(super) fn extend(&mut self, object: &mut Value, extension: &str, content: Value) {
        self.extensions.insert(extension.to_owned());
        object["extensions"][extension] = content;
    }

    pub(super) fn view(&mut self, bytes: &[u8], target: Option<u32>) -> usize {
        let mut view = json!({ "buffer": 0, "byteOffset": self.bytes.len(), "byteLength": bytes.len() });
        target.into_iter().for_each(|target| view["target"] = target.into());
        self.bytes.extend_from_slice(bytes);
        self.bytes.resize(self.bytes.len().next_multiple_of(4), 0);
        self.add("bufferViews", view)
    }

    /// `accessor` lacks only its view.
    pub(super) fn accessor(&mut self, mut accessor: Value, bytes: &[u8], target: Option<u32>) -> usize {
        accessor["bufferView"] = self.view(bytes, target).into();
        self.add("accessors", accessor)
    }

    /// An accessor with the bounds that positions and times must have.
    pub(super) fn floats(&mut self, numbers: &[f32], shape: &str, of_vertices: bool) -> usize {
        let width = match shape {
            "SCALAR" => 1,
            "MAT4" => 16,
            vector => vector["VEC".len()..].parse().unwrap_or(1),
        };
        let numbers: Vec<f32> = numbers.iter().map(|&number| if number.is_finite() { number } else { 0.0 }).collect();
        let mut accessor = json!({ "componentType": 5126, "type": shape, "count": numbers.len() / width });
        if width == 1 || width == 3 && of_vertices {
            for (end, pick) in [("min", f32::min as fn(f32, f32) -> f32), ("max", f32::max)] {
                accessor[end] = (0..width)
                    .map(|part| numbers.iter().copied().skip(part).step_by(width).reduce(pick).map(f64::from))
                    .collect();
            }
        }
        self.accessor(accessor, bytemuck::cast_slice(&numbers), VERTICES.filter(|_| of_vertices))
    }

    pub(super) fn finish(mut self) -> Option<Vec<u8>> {
        let mut root = json!({ "asset": { "version": "2.0", "generator": "oxplay" }, "scene": 0 });
        if let Some(lights) = self.lists.remove("lights") {
            self.extend(&mut root, "KHR_lights_punctual", json!({ "lights": lights }));
        }
        if !self.bytes.is_empty() {
            self.add("buffers", json!({ "byteLength": self.bytes.len() }));
        }
        super::put_unless(&mut root, "extensionsUsed", json!(self.extensions), json!([]));
        self.lists.into_iter().for_each(|(name, items)| root[name] = items.into());
        let mut text = root.to_string().into_bytes();
        text.resize(text.len().next_multiple_of(4), b' ');
        let chunks = [(b"JSON", &text), (b"BIN\0", &self.bytes)].into_iter().filter(|(_, content)| !content.is_empty());
        let length = u32::try_from(12 + chunks.clone().map(|(_, content)| 8 + content.len()).sum::<usize>()).ok()?;
        let mut file = [*b"glTF", 2_u32.to_le_bytes(), length.to_le_bytes()].concat();
        for (kind, content) in chunks {
            [&(content.len() as u32).to_le_bytes(), kind, &content[..]]
                .into_iter()
                .for_each(|part| file.extend_from_slice(part));
        }
        Some(file)
    }
}
