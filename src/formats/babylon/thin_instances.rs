//! Thin instances: copies of a mesh that have a matrix and perhaps a colour, but no node.
//!
//! They are merged into one mesh, so that they hide, fade, collide and cast shadows as the one object that they are.

use glam::{Affine3A, Vec3, Vec4};

use super::{Reader, geometry::into_vectors, lenient::Lenient, primitives::transform_vertices};
use crate::{
    formats::json::Field,
    scene::{Code, Mesh, Primitive, color::to_linear},
};

struct ThinInstance {
    mesh_from_instance: Affine3A,
    /// As the file has it. It multiplies the vertex colours.
    color: Option<Vec4>,
}

impl Reader<'_> {
    /// Replaces a mesh by all of its thin instances. `field` is the mesh's `thinInstances`.
    pub(super) fn merge_thin_instances(&self, mesh: Mesh, field: Field, has_vertex_alpha: bool) -> Mesh {
        let instances = self.read_thin_instances(field);
        let bytes_each: usize = mesh.primitives.iter().map(memory_cost).sum();
        if instances.is_empty() || self.reserve_memory(field, bytes_each.saturating_mul(instances.len())).is_none() {
            return mesh;
        }

        let mut merged = Mesh::default();
        for primitive in &mesh.primitives {
            let is_srgb = self.scene[primitive.material].blinn_phong.is_some();
            let mut all_copies = primitive.select_vertices(&[]);
            for instance in &instances {
                let mut copy = primitive.clone();
                transform_vertices(&mut copy, instance.mesh_from_instance);
                if let Some(color) = instance.color {
                    let rgb = color.truncate().max(Vec3::ZERO);
                    let linear = if is_srgb { rgb.map(to_linear) } else { rgb };
                    tint(&mut copy, linear.extend(if has_vertex_alpha { color.w } else { 1.0 }));
                }
                append(&mut all_copies, copy);
            }
            merged.primitives.push(all_copies);
        }
        merged
    }

    fn read_thin_instances(&self, field: Field) -> Vec<ThinInstance> {
        let mut matrices: Vec<[f32; 16]> = into_vectors(field.get("matrixData").numbers(|number| number as f32));
        let count = field.get("instancesCount").index().unwrap_or(matrices.len());
        if count > matrices.len() {
            let message = format!("the count is {count}, but there are {} matrices", matrices.len());
            field.get("instancesCount").warn(Code::Count, message);
        }
        // The buffer may have room for more instances than are in use.
        matrices.truncate(count);

        let color_field = field.get("userThinInstance").get("data").first_of(&["instanceColor", "color"]);
        let colors: Vec<[f32; 4]> = into_vectors(color_field.numbers(|number| number as f32));

        let mut instances = Vec::new();
        for (index, matrix) in matrices.iter().enumerate() {
            let color = colors.get(index).map_or(Vec4::ONE, |&color| color.into());
            let color = (!colors.is_empty()).then_some(color);
            instances.push(ThinInstance { mesh_from_instance: self.space.matrix(matrix), color });
        }
        instances
    }
}

fn memory_cost(primitive: &Primitive) -> usize {
    primitive.positions.len() * (64 + primitive.morphs.len() * 36) + primitive.index_count() * 4
}

fn tint(primitive: &mut Primitive, factor: Vec4) {
    primitive.colors.resize(primitive.positions.len(), [1.0; 4]);
    for color in &mut primitive.colors {
        *color = (Vec4::from(*color) * factor).into();
    }
}

/// Both primitives have the same attributes, unless `merged` is still empty.
fn append(merged: &mut Primitive, copy: Primitive) {
    if let Some(indices) = copy.indices {
        let first_vertex = merged.positions.len() as u32;
        merged.indices.get_or_insert_default().extend(indices.into_iter().map(|index| first_vertex + index));
    }

    merged.positions.extend(copy.positions);
    merged.normals.extend(copy.normals);
    merged.tangents.extend(copy.tangents);
    merged.colors.extend(copy.colors);
    merged.joints.extend(copy.joints);
    merged.weights.extend(copy.weights);
    for (uvs, more) in merged.uvs.iter_mut().zip(copy.uvs) {
        uvs.extend(more);
    }
    for (morph, more) in merged.morphs.iter_mut().zip(copy.morphs) {
        morph.positions.extend(more.positions);
        morph.normals.extend(more.normals);
        morph.tangents.extend(more.tangents);
    }
}
