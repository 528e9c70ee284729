//! Turns triangles whose attributes each have their own indices into primitives, which have one index for all.

use std::{borrow::Cow, collections::BTreeMap};

use glam::Vec3;

use crate::scene::{CreasedNormals, MaterialId, Primitive, SmoothingGroup, Topology};

/// The index of a corner that has no value for an attribute.
pub(in crate::formats) const NO_INDEX: u32 = u32::MAX;

/// How many of the vertices at a position a corner is compared with. A repeated vertex costs only memory.
const MAX_COMPARISONS: usize = 16;

/// An attribute's values, and an index into them for each corner of each triangle. Without indices it is absent.
#[derive(Default)]
pub(in crate::formats) struct Indexed<'a, T> {
    pub(in crate::formats) values: &'a [T],
    pub(in crate::formats) indices: Vec<u32>,
}

impl<T: Copy + PartialEq> Indexed<'_, T> {
    #[inline]
    fn at(&self, corner: u32) -> Option<T> {
        self.values.get(*self.indices.get(corner as usize)? as usize).copied()
    }

    #[inline]
    fn is_same(&self, one: u32, other: u32) -> bool {
        self.indices.get(one as usize) == self.indices.get(other as usize) || self.at(one) == self.at(other)
    }

    fn gather(&self, corners: &[u32], default: T) -> Vec<T> {
        if self.indices.is_empty() {
            return Vec::new();
        }
        corners.iter().map(|&corner| self.at(corner).unwrap_or(default)).collect()
    }
}

/// A triangle list as mesh formats store it.
#[derive(Default)]
pub(in crate::formats) struct TriangleMesh<'a> {
    /// Its indices must be valid. Those of the other attributes need not be.
    pub(in crate::formats) positions: Indexed<'a, [f32; 3]>,
    pub(in crate::formats) normals: Indexed<'a, [f32; 3]>,
    pub(in crate::formats) uvs: [Indexed<'a, [f32; 2]>; 2],
    pub(in crate::formats) colors: Indexed<'a, [f32; 4]>,
    /// One for each triangle, or none. They shape the normals that are missing.
    pub(in crate::formats) smoothing_groups: Vec<SmoothingGroup>,
}

impl TriangleMesh<'_> {
    /// The primitive, with any missing normals made, and for each of its vertices the index of its position.
    pub(in crate::formats) fn weld(mut self, material: MaterialId) -> (Primitive, Vec<u32>) {
        let mut indices = std::mem::take(&mut self.positions.indices);
        if indices.is_empty() {
            return (Primitive::new(Topology::Triangles, material, Vec::new()), Vec::new());
        }
        let used = Primitive::compact_indices(&mut indices);
        let positions: Vec<[f32; 3]> = used.iter().map(|&index| self.positions.values[index as usize]).collect();

        let (values, normal_indices) = complete_normals(self.normals, &positions, &indices, &self.smoothing_groups);
        let normals = Indexed { values: &values, indices: normal_indices };
        let is_same = |one: u32, other: u32| {
            let [first_uvs, second_uvs] = &self.uvs;
            normals.is_same(one, other)
                && first_uvs.is_same(one, other)
                && second_uvs.is_same(one, other)
                && self.colors.is_same(one, other)
        };
        let Vertices { corners, positions: vertex_positions } = share_vertices(&mut indices, used.len(), is_same);

        let positions = vertex_positions.iter().map(|&index| positions[index as usize]).collect();
        let mut primitive = Primitive {
            normals: normals.gather(&corners, [0.0; 3]),
            uvs: self.uvs.each_ref().map(|uvs| uvs.gather(&corners, [0.0; 2])),
            colors: self.colors.gather(&corners, [1.0; 4]),
            indices: Some(indices),
            ..Primitive::new(Topology::Triangles, material, positions)
        };
        for normal in &mut primitive.normals {
            *normal = Vec3::from(*normal).normalize_or(Vec3::Y).into();
        }
        (primitive, vertex_positions.iter().map(|&index| used[index as usize]).collect())
    }
}

/// Values and indices that give every corner a normal: its own, unless that is missing or zero.
fn complete_normals<'a>(
    given: Indexed<'a, [f32; 3]>,
    positions: &[[f32; 3]],
    position_indices: &[u32],
    groups: &[SmoothingGroup],
) -> (Cow<'a, [[f32; 3]]>, Vec<u32>) {
    let usable = |corner: u32| given.at(corner).filter(|normal| *normal != [0.0; 3]);
    if (0..position_indices.len() as u32).all(|corner| usable(corner).is_some()) {
        return (given.values.into(), given.indices);
    }

    let mut indices = position_indices.to_vec();
    let mut normals = CreasedNormals::new(positions, &mut indices, groups).normals;
    for (corner, index) in (0..given.indices.len() as u32).zip(&mut indices) {
        if let Some(normal) = usable(corner) {
            *index = normals.len() as u32;
            normals.push(normal);
        }
    }
    (normals.into(), indices)
}

/// What each vertex is made from.
struct Vertices {
    corners: Vec<u32>,
    positions: Vec<u32>,
}

/// Makes one vertex of the corners that have the same position and attributes, and turns `indices` into its numbers.
fn share_vertices(indices: &mut [u32], position_count: usize, is_same: impl Fn(u32, u32) -> bool) -> Vertices {
    let mut vertices = Vertices { corners: Vec::new(), positions: Vec::new() };
    // The vertices at one position form a linked list, with the latest first.
    let mut latest = vec![NO_INDEX; position_count];
    let mut earlier: Vec<u32> = Vec::new();

    for (corner, index) in (0..).zip(indices) {
        let position = *index;
        let mut vertex = latest[position as usize];
        let mut comparisons = 0;
        while vertex != NO_INDEX && !is_same(vertices.corners[vertex as usize], corner) {
            comparisons += 1;
            vertex = if comparisons < MAX_COMPARISONS { earlier[vertex as usize] } else { NO_INDEX };
        }

        if vertex == NO_INDEX {
            vertex = earlier.len() as u32;
            earlier.push(latest[position as usize]);
            latest[position as usize] = vertex;
            vertices.corners.push(corner);
            vertices.positions.push(position);
        }
        *index = vertex;
    }
    vertices
}

/// A primitive for each material. `materials` has one for each triangle.
pub(in crate::formats) fn split_by_material(whole: Primitive, materials: &[MaterialId]) -> Vec<Primitive> {
    let Some(&first) = materials.first() else { return Vec::new() };
    if materials.iter().all(|&material| material == first) {
        return vec![Primitive { material: first, ..whole }];
    }

    let mut parts: BTreeMap<MaterialId, Vec<u32>> = BTreeMap::new();
    for (triangle, &material) in materials.iter().enumerate() {
        parts.entry(material).or_default().extend(whole.triangle(triangle).map(|vertex| vertex as u32));
    }

    let to_primitive = |(material, mut indices): (MaterialId, Vec<u32>)| {
        let used = Primitive::compact_indices(&mut indices);
        Primitive { material, indices: Some(indices), ..whole.select_vertices(&used) }
    };
    parts.into_iter().map(to_primitive).collect()
}
