//! Normals for meshes that have none: smooth over gentle bends, and sharp at edges.

use glam::Vec3;
use rayon::prelude::*;

use super::Primitive;

/// The cosine of the crease angle, about 40°. Sharper bends are not smoothed.
const CREASE_COSINE: f32 = 0.77;
/// The cosine of half the crease angle. Faces that are this close to one direction have no crease between them.
const HALF_CREASE_COSINE: f32 = 0.941;
/// A vertex on a crease is shaded flat if it has more triangles than this, since comparing them costs the square of
/// their number.
const MAX_NEIGHBORS: usize = 256;
/// The least number of vertices or triangles that is worth a task of its own.
const MIN_TASK: usize = 1 << 14;

/// A triangle shares normals only with its neighbours in the same group.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct SmoothingGroup(pub(crate) u32);

impl SmoothingGroup {
    /// Its triangles share no normals.
    pub(crate) const FLAT: Self = Self(0);
    /// Its triangles share normals unless they meet at a crease.
    pub(crate) const BY_ANGLE: Self = Self(u32::MAX);
}

/// Area-weighted normals: one for each position, and then one for each further side of a vertex on a crease.
pub(crate) struct CreasedNormals {
    pub(crate) normals: Vec<[f32; 3]>,
    /// The position that each of the further normals belongs to.
    pub(crate) split_from: Vec<u32>,
}

/// One use of a vertex by a triangle.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Corner {
    vertex: u32,
    /// The position in the index list.
    index: u32,
}

/// One of the triangles around a vertex.
struct Face {
    area_normal: Vec3,
    unit_normal: Vec3,
    group: SmoothingGroup,
}

impl Face {
    fn blends_with(&self, other: &Self) -> bool {
        let is_gentle =
            self.group != SmoothingGroup::BY_ANGLE || self.unit_normal.dot(other.unit_normal) > CREASE_COSINE;
        self.group == other.group && self.group != SmoothingGroup::FLAT && is_gentle
    }
}

/// The face normal, with a length of twice the triangle's area.
#[inline]
fn area_normal(positions: &[[f32; 3]], [a, b, c]: [u32; 3]) -> Vec3 {
    let origin = Vec3::from(positions[a as usize]);
    (Vec3::from(positions[b as usize]) - origin).cross(Vec3::from(positions[c as usize]) - origin)
}

impl CreasedNormals {
    /// Makes the normals of a triangle list, and changes `indices` so that they index those normals.
    ///
    /// `groups` has an entry for each triangle, or none if all are [`SmoothingGroup::BY_ANGLE`].
    pub(crate) fn new(positions: &[[f32; 3]], indices: &mut [u32], groups: &[SmoothingGroup]) -> Self {
        let normals = smooth_normals(positions, indices.as_chunks().0);
        let corners = corners_on_creases(positions, indices, &normals, groups);
        let mut creased = Self { normals, split_from: Vec::new() };

        let mut faces = Vec::new();
        let mut new_vertices = Vec::with_capacity(corners.len());
        for fan in corners.chunk_by(|a, b| a.vertex == b.vertex) {
            faces.clear();
            for corner in fan {
                let triangle = corner.index as usize / 3;
                let area_normal = area_normal(positions, indices.as_chunks().0[triangle]);
                let group = groups.get(triangle).copied().unwrap_or(SmoothingGroup::BY_ANGLE);
                faces.push(Face { area_normal, unit_normal: area_normal.normalize_or_zero(), group });
            }
            creased.split_vertex(fan[0].vertex, &faces, &mut new_vertices);
        }

        for (corner, vertex) in corners.iter().zip(new_vertices) {
            indices[corner.index as usize] = vertex;
        }
        creased
    }

    /// Gives a vertex a normal for each side of its creases, and appends the index of each face's normal to `indices`.
    fn split_vertex(&mut self, vertex: u32, faces: &[Face], indices: &mut Vec<u32>) {
        let first_split = self.normals.len();
        let neighbors = if faces.len() > MAX_NEIGHBORS { &[] } else { faces };

        for (number, face) in faces.iter().enumerate() {
            let smooth = neighbors.iter().filter(|other| face.blends_with(other));
            let sum: Vec3 = smooth.map(|other| other.area_normal).sum();
            let normal = sum.normalize_or(face.unit_normal).to_array();
            if number == 0 {
                self.normals[vertex as usize] = normal;
            }

            let splits = (first_split..self.normals.len()).take(neighbors.len());
            let known = std::iter::once(vertex as usize).chain(splits).find(|&index| self.normals[index] == normal);
            indices.push(known.unwrap_or(self.normals.len()) as u32);
            if known.is_none() {
                self.normals.push(normal);
                self.split_from.push(vertex);
            }
        }
    }
}

/// The normal that each vertex has if no crease runs through it.
fn smooth_normals(positions: &[[f32; 3]], triangles: &[[u32; 3]]) -> Vec<[f32; 3]> {
    let mut sums = vec![Vec3::ZERO; positions.len()];
    for &triangle @ [a, b, c] in triangles {
        let normal = area_normal(positions, triangle);
        sums[a as usize] += normal;
        sums[b as usize] += normal;
        sums[c as usize] += normal;
    }
    sums.par_iter_mut().with_min_len(MIN_TASK).for_each(|sum| *sum = sum.normalize_or_zero());
    bytemuck::cast_vec(sums)
}

/// The corners of all vertices that a crease or the border of a smoothing group may run through, sorted by vertex.
fn corners_on_creases(
    positions: &[[f32; 3]],
    indices: &[u32],
    smooth_normals: &[[f32; 3]],
    groups: &[SmoothingGroup],
) -> Vec<Corner> {
    let triangles: &[[u32; 3]] = indices.as_chunks().0;
    let bent_vertices = triangles.par_chunks(MIN_TASK).map(|triangles| {
        let mut bent = Vec::new();
        for &triangle in triangles {
            let normal = area_normal(positions, triangle);
            let least = normal.length() * HALF_CREASE_COSINE;
            for vertex in triangle {
                if normal.dot(smooth_normals[vertex as usize].into()) < least {
                    bent.push(vertex);
                }
            }
        }
        bent
    });

    let mut is_on_crease = vec![false; positions.len()];
    for &vertex in bent_vertices.collect::<Vec<_>>().iter().flatten() {
        is_on_crease[vertex as usize] = true;
    }

    let mut first_groups = vec![None; if groups.is_empty() { 0 } else { positions.len() }];
    for (triangle, &group) in triangles.iter().zip(groups) {
        for &vertex in triangle {
            let first_group = *first_groups[vertex as usize].get_or_insert(group);
            is_on_crease[vertex as usize] |= group != first_group || group == SmoothingGroup::FLAT;
        }
    }

    let mut corners = Vec::new();
    if is_on_crease.contains(&true) {
        for (index, &vertex) in triangles.as_flattened().iter().enumerate() {
            if is_on_crease[vertex as usize] {
                corners.push(Corner { vertex, index: index as u32 });
            }
        }
    }
    corners.par_sort_unstable();
    corners
}

impl Primitive {
    /// Whether over a tenth of the triangles have vertex normals that lie in their plane or point behind it.
    pub(crate) fn normals_contradict_faces(&self) -> bool {
        if self.normals.is_empty() {
            return false;
        }

        // A few thousand samples are enough. An odd stride meets both triangles of a quad.
        let stride = (self.triangle_count() / 5000) | 1;
        let samples = (0..self.triangle_count()).step_by(stride);
        let mut contradictions = 0;
        for number in samples.clone() {
            let triangle = self.triangle(number);
            let area_normal = area_normal(&self.positions, triangle.map(|vertex| vertex as u32));
            let Some(face_normal) = area_normal.try_normalize() else { continue };
            let sum: Vec3 = triangle.into_iter().map(|vertex| Vec3::from(self.normals[vertex])).sum();
            if face_normal.dot(sum.normalize_or_zero()) < 0.05 {
                contradictions += 1;
            }
        }
        contradictions * 10 > samples.len()
    }

    /// Replaces the normals with area-weighted ones. A vertex on a crease is split, one for each side.
    pub(crate) fn with_creased_normals(mut self) -> Self {
        let vertices = 0..self.positions.len() as u32;
        let mut indices = self.indices.take().unwrap_or_else(|| vertices.clone().collect());
        let CreasedNormals { normals, split_from } = CreasedNormals::new(&self.positions, &mut indices, &[]);

        if !split_from.is_empty() {
            self = self.select_vertices(&Vec::from_iter(vertices.chain(split_from)));
        }
        Self { normals, indices: Some(indices), ..self }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scene::{MaterialId, Topology};

    /// Two triangles along the Z axis, bent down from level by an angle each.
    fn roof(degrees: f32) -> Primitive {
        let (sin, cos) = degrees.to_radians().sin_cos();
        let positions = vec![[0.0; 3], [0.0, 0.0, 1.0], [cos, -sin, 0.0], [-cos, -sin, 0.0]];
        Primitive {
            indices: Some(vec![0, 1, 2, 1, 0, 3]),
            ..Primitive::new(Topology::Triangles, MaterialId(0), positions)
        }
        .with_creased_normals()
    }

    #[test]
    fn a_gentle_bend_is_smooth_and_a_right_angle_is_sharp() {
        assert_eq!((roof(10.0).positions.len(), roof(10.0).normals[0]), (4, [0.0, 1.0, 0.0]));
        assert_eq!(roof(45.0).positions.len(), 6);
        assert!(Vec3::from(roof(45.0).normals[0]).abs_diff_eq(Vec3::new(1.0, 1.0, 0.0).normalize(), 1e-6));
    }
}
