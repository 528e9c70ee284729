//! Builds a mesh from a geometry: one primitive for each sub-mesh, with its material, winding and morph targets.

use std::ops::Range;

use glam::{Affine3A, Vec2, Vec3};

use super::{
    Reader,
    geometry::{Geometry, SubMesh, into_vectors},
    index::Index,
    lenient::Lenient,
};
use crate::{
    formats::{json::Field, little_endian},
    scene::{Code, MaterialId, Mesh, Morph, Primitive, Topology, color::to_linear},
    source::limits::MORPH_TARGETS,
};

/// Everything that decides what mesh is built from a geometry. Nodes with equal keys share one mesh.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct MeshKey {
    /// An index into the file's geometries.
    pub(super) geometry: usize,
    pub(super) sub_meshes: Vec<SubMesh>,
    /// By [`SubMesh::material_index`]. There is at least one.
    pub(super) materials: Vec<MaterialId>,
    pub(super) reverses_winding: bool,
    pub(super) topology: Topology,
    pub(super) has_vertex_alpha: bool,
    pub(super) is_flat_shaded: bool,
    /// The index in the node tree of the mesh whose thin instances apply.
    pub(super) thin_instances_of: Option<usize>,
    /// An index into `morphTargetManagers`.
    pub(super) morph_manager: Option<usize>,
    /// A matrix to bake into the vertices, as bits so that it can be hashed.
    pub(super) shear_bits: Option<[u32; 12]>,
}

/// The part of a geometry's indices, or of its vertices if it has none, that is drawn with one material.
struct DrawRange {
    material_index: usize,
    range: Range<usize>,
}

impl Reader<'_> {
    /// `field` is where warnings point.
    pub(super) fn build_mesh(&self, field: Field, geometry: Geometry, key: &MeshKey, morph_managers: &Index) -> Mesh {
        let mut vertices = geometry.vertices;
        vertices.topology = key.topology;
        if key.is_flat_shaded {
            // Triangles without normals are shaded flat.
            vertices.normals = Vec::new();
            vertices.tangents = Vec::new();
        }
        if let Some(manager) = key.morph_manager {
            vertices.morphs = self.read_morph_targets(morph_managers.fields[manager], &vertices);
        }
        if let Some(bits) = key.shear_bits {
            transform_vertices(&mut vertices, Affine3A::from_cols_array(&bits.map(f32::from_bits)));
        }

        let sub_meshes = if geometry.sub_meshes.is_empty() { &key.sub_meshes } else { &geometry.sub_meshes };
        let ranges = draw_ranges(field, sub_meshes, &vertices);
        if let [only] = &ranges[..]
            && only.range.len() == vertices.index_count()
        {
            return self.finish_primitive(vertices, only.material_index, key).into();
        }

        let mut mesh = Mesh::default();
        for DrawRange { material_index, range } in ranges {
            if self.reserve_memory(field, range.len() * 64).is_some() {
                mesh.primitives.push(self.finish_primitive(vertices.section(range), material_index, key));
            }
        }
        mesh
    }

    /// Assigns the material, and fits the winding and the vertex colours to it.
    fn finish_primitive(&self, mut primitive: Primitive, material_index: usize, key: &MeshKey) -> Primitive {
        primitive.material = key.materials[material_index.min(key.materials.len() - 1)];

        if key.reverses_winding && primitive.topology == Topology::Triangles {
            let vertex_count = primitive.positions.len() as u32;
            let indices = primitive.indices.get_or_insert_with(|| (0..vertex_count).collect());
            for triangle in indices.chunks_exact_mut(3) {
                triangle.reverse();
            }
        }

        // A standard material takes vertex colours as sRGB, and a PBR material as linear.
        let is_srgb = self.scene[primitive.material].blinn_phong.is_some();
        for color in &mut primitive.colors {
            let rgb = Vec3::from_slice(color).max(Vec3::ZERO);
            let linear = if is_srgb { rgb.map(to_linear) } else { rgb };
            let alpha = if key.has_vertex_alpha { color[3] } else { 1.0 };
            *color = linear.extend(alpha).into();
        }
        primitive
    }

    fn read_morph_targets(&self, manager: Field, base: &Primitive) -> Vec<Morph> {
        let targets = manager.get("targets").list();
        if let Some(first_dropped) = targets.get(MORPH_TARGETS) {
            first_dropped.warn(Code::Limit, format_args!("only the first {MORPH_TARGETS} morph targets are used"));
        }

        let mut morphs = Vec::new();
        for target in targets.into_iter().take(MORPH_TARGETS) {
            if target.skip_if_none(self.reserve_memory(target, base.positions.len() * 48)).is_none() {
                break;
            }
            if !changes_uvs(target, base) {
                target.skip_members(&["uvs"]);
            }
            let base_tangents: Vec<[f32; 3]> = base.tangents.iter().map(|&[x, y, z, _]| [x, y, z]).collect();
            morphs.push(Morph {
                positions: self.read_morph_offsets(target, "positions", &base.positions),
                normals: self.read_morph_offsets(target, "normals", &base.normals),
                tangents: self.read_morph_offsets(target, "tangents", &base_tangents),
            });
        }
        morphs
    }

    /// The file holds a target's absolute values, and the scene their offsets from the base mesh.
    fn read_morph_offsets(&self, target: Field, attribute: &str, base: &[[f32; 3]]) -> Vec<[f32; 3]> {
        let field = target.get(attribute);
        let mut values: Vec<[f32; 3]> = into_vectors(field.numbers(|number| number as f32));
        if values.is_empty() || base.is_empty() {
            return Vec::new();
        }
        if values.len() != base.len() {
            let message =
                format!("the target has {} {attribute}, and its mesh {}; they are ignored", values.len(), base.len());
            field.warn(Code::BadAttribute, message);
            return Vec::new();
        }

        for (value, &base) in values.iter_mut().zip(base) {
            *value = (self.space.point(Vec3::from(*value)) - Vec3::from(base)).into();
        }
        values
    }
}

/// Morphing UVs is not supported, but Babylon.js writes them for every target of a mesh that has some.
fn changes_uvs(target: Field, base: &Primitive) -> bool {
    let uvs: Vec<[f32; 2]> = into_vectors(target.peek("uvs").numbers(|number| number as f32));
    uvs.iter().zip(&base.uvs[0]).any(|(&[u, v], &base)| !Vec2::new(u, 1.0 - v).abs_diff_eq(base.into(), 1e-4))
}

/// The sub-meshes' ranges, cut to whole points, lines or triangles that exist. Empty ones are left out.
fn draw_ranges(field: Field, sub_meshes: &[SubMesh], vertices: &Primitive) -> Vec<DrawRange> {
    let total = vertices.index_count();
    let indices_per_element = match vertices.topology {
        Topology::Points => 1,
        Topology::Lines => 2,
        Topology::Triangles => 3,
    };
    let everything = [SubMesh { vertex_count: total, index_count: total, ..SubMesh::default() }];
    let sub_meshes = if sub_meshes.is_empty() { &everything } else { sub_meshes };

    let mut ranges = Vec::new();
    for sub_mesh in sub_meshes {
        let is_indexed = vertices.indices.is_some();
        let start = if is_indexed { sub_mesh.index_start } else { sub_mesh.vertex_start };
        let count = if is_indexed { sub_mesh.index_count } else { sub_mesh.vertex_count };
        if start.saturating_add(count) > total {
            let message = format!("a sub-mesh reaches beyond the mesh's {total} corners, and is cut short");
            field.warn(Code::OutOfRange, message);
        }

        let count = count.min(total.saturating_sub(start)) / indices_per_element * indices_per_element;
        if count > 0 {
            ranges.push(DrawRange { material_index: sub_mesh.material_index, range: start..start + count });
        }
    }
    ranges
}

pub(super) fn transform_vertices(primitive: &mut Primitive, matrix: Affine3A) {
    let normal_matrix = matrix.matrix3.inverse().transpose();
    let transform_normal = |normal: Vec3| (normal_matrix * normal).normalize_or_zero();

    // Morph targets are offsets from the vertices, so they go first.
    for morph in &mut primitive.morphs {
        for offset in morph.positions.iter_mut().chain(&mut morph.tangents) {
            *offset = matrix.transform_vector3(Vec3::from(*offset)).into();
        }
        for (offset, &base) in morph.normals.iter_mut().zip(&primitive.normals) {
            let morphed = Vec3::from(base) + Vec3::from(*offset);
            *offset = (transform_normal(morphed) - transform_normal(base.into())).into();
        }
    }

    for position in &mut primitive.positions {
        *position = matrix.transform_point3(Vec3::from(*position)).into();
    }
    little_endian::zero_non_finite(primitive.positions.as_flattened_mut());
    for normal in &mut primitive.normals {
        *normal = transform_normal(Vec3::from(*normal)).into();
    }
    for tangent in &mut primitive.tangents {
        let direction = matrix.transform_vector3(Vec3::from_slice(tangent)).normalize_or_zero();
        *tangent = direction.extend(tangent[3]).into();
    }
}
