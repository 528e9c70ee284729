//! Meshes, mended to what glTF demands: unit normals, whole weights, and every attribute that a material reads.

use glam::{Vec3, Vec4};
use serde_json::{Value, json};

use super::{
    Writer,
    glb::{INDICES, VERTICES},
    key, put_unless,
};
use crate::scene::{Material, MeshId, NodeId, Primitive, Scene, Topology, color::LINEAR};

impl Writer<'_> {
    /// None if there is nothing to draw. Meshes that differ only in opacity share their geometry.
    pub(super) fn mesh(
        &mut self,
        scene: &Scene,
        node: NodeId,
        mesh: MeshId,
        skinned: bool,
        opacity: f32,
    ) -> Option<usize> {
        let own = key(scene, mesh.0);
        if let Some(&known) = self.meshes.get(&(own, skinned, opacity.to_bits())) {
            return known;
        }
        let parts = || scene[mesh].primitives.iter().filter(|part| part.index_count() > 0);
        let mut primitives = match self.geometry.get(&(own, skinned)) {
            Some(known) => known.clone(),
            None => parts()
                .map(|part| self.primitive(part, &scene[part.material], skinned, scene[node].weights.len()))
                .collect(),
        };
        self.geometry.insert((own, skinned), primitives.clone());
        for (entry, part) in primitives.iter_mut().zip(parts()) {
            entry["material"] = self.material(scene, node, part.material, opacity).into();
        }
        let number = (!primitives.is_empty()).then(|| self.file.add("meshes", json!({ "primitives": primitives })));
        *self.meshes.entry((own, skinned, opacity.to_bits())).or_insert(number)
    }

    fn primitive(&mut self, part: &Primitive, material: &Material, skinned: bool, targets: usize) -> Value {
        let (count, file) = (part.positions.len(), &mut self.file);
        let unit = |vector: &[f32]| Vec3::from_slice(vector).normalize_or(Vec3::Y);
        let uvs = |set: usize| match [&part.uvs[set], &part.uvs[0]].into_iter().find(|uvs| !uvs.is_empty()) {
            _ if part.uvs[set..].iter().all(Vec::is_empty)
                && material.textures.iter().all(|(_, texture)| texture.uv_set < set) =>
            {
                Vec::new()
            }
            uvs => uvs.map_or(vec![0.0; count * 2], |uvs| uvs.as_flattened().to_vec()),
        };
        let of_points = part.point_colors.iter().flat_map(|&[red, green, blue, alpha]| {
            [LINEAR[usize::from(red)], LINEAR[usize::from(green)], LINEAR[usize::from(blue)], f32::from(alpha) / 255.0]
        });
        let lists: [(&str, &str, Vec<f32>); 6] = [
            ("POSITION", "VEC3", part.positions.as_flattened().to_vec()),
            ("NORMAL", "VEC3", part.normals.iter().flat_map(|normal| unit(normal).to_array()).collect()),
            (
                "TANGENT",
                "VEC4",
                part.tangents.iter().flat_map(|tangent| unit(tangent).extend(tangent[3].signum()).to_array()).collect(),
            ),
            ("TEXCOORD_0", "VEC2", uvs(0)),
            ("TEXCOORD_1", "VEC2", uvs(1)),
            (
                "COLOR_0",
                "VEC4",
                part.colors.as_flattened().iter().map(|part| part.clamp(0.0, 1.0)).chain(of_points).collect(),
            ),
        ];
        let mut attributes: Value = lists
            .into_iter()
            .filter(|list| !list.2.is_empty())
            .map(|(name, shape, numbers)| (name, file.floats(&numbers, shape, true)))
            .collect();
        if skinned {
            let (joints, weights): (Vec<[u16; 4]>, Vec<[f32; 4]>) =
                (0..count).map(|vertex| influences(part, vertex)).unzip();
            attributes["JOINTS_0"] = file
                .accessor(
                    json!({ "componentType": 5123, "type": "VEC4", "count": count }),
                    bytemuck::cast_slice(&joints),
                    VERTICES,
                )
                .into();
            attributes["WEIGHTS_0"] = file.floats(weights.as_flattened(), "VEC4", true).into();
        }
        let mut entry = json!({ "attributes": attributes });
        put_unless(
            &mut entry,
            "mode",
            json!(match part.topology {
                Topology::Points => 0,
                Topology::Lines => 1,
                Topology::Triangles => 4,
            }),
            json!(4),
        );
        if let Some(indices) = &part.indices {
            let (component, bytes): (u32, Vec<u8>) = match count < usize::from(u16::MAX) {
                true => (5123, indices.iter().flat_map(|&index| (index as u16).to_le_bytes()).collect()),
                false => (5125, bytemuck::cast_slice(indices).to_vec()),
            };
            entry["indices"] = file
                .accessor(
                    json!({ "componentType": component, "type": "SCALAR", "count": indices.len() }),
                    &bytes,
                    INDICES,
                )
                .into();
        }
        let target = |number: usize| {
            let mut morph = part.morphs.get(number).cloned().unwrap_or_default();
            morph.positions.resize(count, [0.0; 3]);
            let lists = [
                ("POSITION", morph.positions, count),
                ("NORMAL", morph.normals, part.normals.len()),
                ("TANGENT", morph.tangents, part.tangents.len()),
            ];
            lists
                .into_iter()
                .filter(|(_, list, base)| list.len().min(*base) == count)
                .map(|(name, list, _)| (name, file.floats(list.as_flattened(), "VEC3", true)))
                .collect::<Value>()
        };
        put_unless(&mut entry, "targets", (0..targets).map(target).collect(), json!([]));
        entry
    }
}

/// No joint may pull twice.
fn influences(part: &Primitive, vertex: usize) -> ([u16; 4], [f32; 4]) {
    let (Some(&joints), Some(&given)) = (part.joints.get(vertex), part.weights.get(vertex)) else {
        return ([0; 4], Vec4::X.into());
    };
    let mut weights = Vec4::ZERO;
    for (index, joint) in joints.iter().enumerate() {
        weights[joints.iter().position(|other| other == joint).unwrap_or(index)] += given[index];
    }
    (
        std::array::from_fn(|index| if weights[index] > 0.0 { joints[index] } else { 0 }),
        (weights / weights.element_sum()).into(),
    )
}
