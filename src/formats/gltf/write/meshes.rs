//! Writes meshes as glTF demands them: with unit normals, normalised weights, and every UV set that is sampled.

use std::collections::BTreeMap;

use glam::{Vec3, Vec4};
use serde_json::{Value, json};

use super::{
    InScene, Writer,
    glb::{AccessorType, GlbBuilder},
    materials::MaterialStyle,
};
use crate::{
    formats::gltf::{gl, variants},
    scene::{MeshId, Morph, NodeId, Primitive, Scene, Topology, color::LINEAR},
};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct GeometryKey {
    mesh: InScene<MeshId>,
    is_skinned: bool,
}

/// Meshes that differ only in their materials share their geometry.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct MeshKey {
    geometry: GeometryKey,
    variant: Option<usize>,
    style: MaterialStyle,
}

/// A mesh as one node shows it.
#[derive(Clone, Copy)]
pub(super) struct MeshUse<'a> {
    pub(super) scene: &'a Scene,
    pub(super) node: NodeId,
    pub(super) mesh: MeshId,
    pub(super) is_skinned: bool,
    pub(super) variant: Option<usize>,
    pub(super) style: MaterialStyle,
}

impl<'a> MeshUse<'a> {
    /// Those that have something to draw.
    pub(super) fn primitives(self) -> impl Iterator<Item = &'a Primitive> {
        self.scene[self.mesh].primitives.iter().filter(|primitive| primitive.index_count() > 0)
    }
}

impl Writer<'_> {
    /// The index of a node's mesh, which is written on first use. `None` if it has nothing to draw.
    pub(super) fn mesh_index(&mut self, usage: MeshUse) -> Option<usize> {
        let MeshUse { scene, node, mesh, is_skinned, variant, style } = usage;
        let geometry = GeometryKey { mesh: InScene::new(scene, mesh), is_skinned };
        let key = MeshKey { geometry, variant, style };
        if let Some(&index) = self.meshes.get(&key) {
            return index;
        }

        let morph_count = scene[node].weights().len();
        let write = |primitive: &Primitive| {
            write_primitive(&mut self.glb, primitive, sampled_uv_sets(scene, primitive), is_skinned, morph_count)
        };
        let mut entries =
            self.geometry.entry(geometry).or_insert_with(|| usage.primitives().map(write).collect()).clone();
        for (entry, primitive) in entries.iter_mut().zip(usage.primitives()) {
            entry["material"] =
                self.material_index(scene, node, primitive, primitive.material_in(variant), style).into();
            self.write_variants(usage, primitive, entry);
        }

        let index =
            if entries.is_empty() { None } else { Some(self.glb.add("meshes", json!({ "primitives": entries }))) };
        self.meshes.insert(key, index);
        index
    }

    /// Variants of different models that have the same name become one.
    fn write_variants(&mut self, usage: MeshUse, primitive: &Primitive, entry: &mut Value) {
        let MeshUse { scene, node, style, .. } = usage;
        let mut materials = BTreeMap::new();
        for &(variant, material) in &primitive.variants {
            let variant = self.glb.add_shared("variants", json!({ "name": scene.variants[variant] }));
            materials.entry(variant).or_insert_with(|| self.material_index(scene, node, primitive, material, style));
        }

        if !materials.is_empty() {
            let mapping = |(variant, material)| json!({ "material": material, "variants": [variant] });
            let mappings: Value = materials.into_iter().map(mapping).collect();
            self.glb.add_extension(entry, variants::EXTENSION, json!({ "mappings": mappings }));
        }
    }
}

/// How many UV sets, from the first, the primitive's materials need.
fn sampled_uv_sets(scene: &Scene, primitive: &Primitive) -> usize {
    let materials = primitive.variants.iter().map(|&(_, material)| material).chain([primitive.material]);
    let textures = materials.flat_map(|material| &scene[material].textures);
    textures.map(|(_, texture)| texture.uv_set + 1).max().unwrap_or(0)
}

fn write_primitive(
    glb: &mut GlbBuilder,
    primitive: &Primitive,
    sampled_sets: usize,
    is_skinned: bool,
    morph_count: usize,
) -> Value {
    let mut attributes = write_attributes(glb, primitive, sampled_sets);
    if is_skinned {
        write_influences(glb, primitive, &mut attributes);
    }

    let mut entry = json!({ "attributes": attributes });
    match primitive.topology {
        Topology::Points => entry["mode"] = gl::POINTS.into(),
        Topology::Lines => entry["mode"] = gl::LINES.into(),
        Topology::Triangles => {}
    }
    if let Some(indices) = &primitive.indices {
        entry["indices"] = write_indices(glb, indices, primitive.positions.len()).into();
    }
    // Every primitive of a mesh must have the same number of targets.
    if morph_count > 0 {
        let morph = |index: usize| primitive.morphs.get(index).cloned().unwrap_or_default();
        entry["targets"] = (0..morph_count).map(|index| write_morph_target(glb, primitive, morph(index))).collect();
    }
    entry
}

fn write_attributes(glb: &mut GlbBuilder, primitive: &Primitive, sampled_sets: usize) -> Value {
    let normalize = |vector: &[f32]| Vec3::from_slice(vector).normalize_or(Vec3::Y);
    let normals: Vec<Vec3> = primitive.normals.iter().map(|normal| normalize(normal)).collect();
    let tangents: Vec<Vec4> =
        primitive.tangents.iter().map(|tangent| normalize(tangent).extend(tangent[3].signum())).collect();

    let mut attributes = json!({});
    let mut add = |name: &str, kind: AccessorType, values: &[f32]| {
        if !values.is_empty() {
            attributes[name] = glb.add_attribute(values, kind).into();
        }
    };
    add("POSITION", AccessorType::Vec3, primitive.positions.as_flattened());
    add("NORMAL", AccessorType::Vec3, bytemuck::cast_slice(&normals));
    add("TANGENT", AccessorType::Vec4, bytemuck::cast_slice(&tangents));
    add("TEXCOORD_0", AccessorType::Vec2, uv_set(primitive, sampled_sets, 0).as_flattened());
    add("TEXCOORD_1", AccessorType::Vec2, uv_set(primitive, sampled_sets, 1).as_flattened());
    add("COLOR_0", AccessorType::Vec4, linear_colors(primitive).as_flattened());
    attributes
}

/// A UV set to write. One that is needed but absent is a copy of the first, or else zeros.
fn uv_set(primitive: &Primitive, sampled_sets: usize, set: usize) -> Vec<[f32; 2]> {
    // Sets are numbered without gaps, so a later one makes this one needed too.
    let is_needed = primitive.uvs[set..].iter().any(|uvs| !uvs.is_empty()) || set < sampled_sets;
    if !is_needed {
        return Vec::new();
    }

    let available = [&primitive.uvs[set], &primitive.uvs[0]].into_iter().find(|uvs| !uvs.is_empty());
    available.cloned().unwrap_or_else(|| vec![[0.0; 2]; primitive.positions.len()])
}

fn linear_colors(primitive: &Primitive) -> Vec<[f32; 4]> {
    let mut colors: Vec<_> = primitive.colors.iter().map(|color| color.map(|value| value.clamp(0.0, 1.0))).collect();
    for &[red, green, blue, alpha] in &primitive.point_colors {
        let [red, green, blue] = [red, green, blue].map(|byte| LINEAR[usize::from(byte)]);
        colors.push([red, green, blue, f32::from(alpha) / 255.0]);
    }
    colors
}

fn write_influences(glb: &mut GlbBuilder, primitive: &Primitive, attributes: &mut Value) {
    let count = primitive.positions.len();
    let (joints, weights): (Vec<_>, Vec<_>) = (0..count).map(|vertex| merged_influences(primitive, vertex)).unzip();

    let accessor = json!({ "componentType": gl::UNSIGNED_SHORT, "type": "VEC4", "count": count });
    attributes["JOINTS_0"] = glb.add_accessor(accessor, bytemuck::cast_slice(&joints), Some(gl::ARRAY_BUFFER)).into();
    attributes["WEIGHTS_0"] = glb.add_attribute(weights.as_flattened(), AccessorType::Vec4).into();
}

/// A vertex's joints and weights, with a repeated joint's weights added up, since glTF allows each joint once.
fn merged_influences(primitive: &Primitive, vertex: usize) -> ([u16; 4], [f32; 4]) {
    let (Some(joints), Some(weights)) = (primitive.joints.get(vertex), primitive.weights.get(vertex)) else {
        return ([0; 4], Vec4::X.into());
    };

    let mut merged = Vec4::ZERO;
    for (index, joint) in joints.iter().enumerate() {
        let first = joints.iter().position(|other| other == joint).unwrap_or(index);
        merged[first] += weights[index];
    }
    let joints = std::array::from_fn(|index| if merged[index] > 0.0 { joints[index] } else { 0 });
    (joints, (merged / merged.element_sum()).into())
}

fn write_indices(glb: &mut GlbBuilder, indices: &[u32], vertex_count: usize) -> usize {
    let (component, bytes): (usize, Vec<u8>) = if vertex_count < usize::from(u16::MAX) {
        (gl::UNSIGNED_SHORT, indices.iter().flat_map(|&index| (index as u16).to_le_bytes()).collect())
    } else {
        (gl::UNSIGNED_INT, bytemuck::cast_slice(indices).to_vec())
    };
    let accessor = json!({ "componentType": component, "type": "SCALAR", "count": indices.len() });
    glb.add_accessor(accessor, &bytes, Some(gl::ELEMENT_ARRAY_BUFFER))
}

fn write_morph_target(glb: &mut GlbBuilder, primitive: &Primitive, mut morph: Morph) -> Value {
    morph.positions.resize(primitive.positions.len(), [0.0; 3]);
    let mut target = json!({ "POSITION": glb.add_attribute(morph.positions.as_flattened(), AccessorType::Vec3) });

    // A target may offset only the attributes that the primitive has.
    if !morph.normals.is_empty() && !primitive.normals.is_empty() {
        target["NORMAL"] = glb.add_attribute(morph.normals.as_flattened(), AccessorType::Vec3).into();
    }
    if !morph.tangents.is_empty() && !primitive.tangents.is_empty() {
        target["TANGENT"] = glb.add_attribute(morph.tangents.as_flattened(), AccessorType::Vec3).into();
    }
    target
}
