//! Normals for meshes that have none: smooth over gentle bends, and sharp at edges.

use glam::Vec3;
use rayon::prelude::*;

use super::{Primitive, VertexSet};

/// The cosine of the crease angle, about 40°. Sharper bends are not smoothed.
const CREASE_COSINE: f32 = 0.77;
/// The cosine of half the crease angle. Faces that are this close to one direction have no crease between them.
const HALF_CREASE_COSINE: f32 = 0.941;
/// A vertex on a crease is shaded flat if it has more triangles than this, since comparing them costs the square of
/// their number.
const MAX_NEIGHBORS: usize = 256;
/// The least number of vertices or triangles that is worth a task of its own.
const MIN_TASK: usize = 1 << 14;
/// More tasks that each look at all triangles would only compete for the memory's bandwidth.
const MAX_SUM_TASKS: usize = 4;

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

/// The corners at the vertices that a crease may run through. A corner is a position in the index list.
#[derive(Default)]
struct Fans {
    /// In rising order, each with its number of corners.
    vertices: Vec<(u32, u32)>,
    /// Those of one vertex after another.
    corners: Vec<u32>,
}

/// The normals on each side of the creases at some vertices.
#[derive(Default)]
struct Sides {
    /// Those of one vertex after another.
    normals: Vec<[f32; 3]>,
    /// For each corner, which of its vertex's normals it has. They are numbered as they first come up.
    of_corners: Vec<u32>,
}

/// One of the triangles around a vertex.
struct Face {
    area_normal: Vec3,
    unit_normal: Vec3,
    group: SmoothingGroup,
}

impl Face {
    #[inline]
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
        let (triangles, _) = indices.as_chunks();
        let normals = smooth_normals(positions, triangles);
        let on_creases = crease_vertices(positions, triangles, &normals, groups);
        let fans = Fans::new(&on_creases, positions.len(), triangles.as_flattened());

        let tasks = fans.tasks();
        let sides: Vec<Sides> = tasks.par_iter().map(|&task| Sides::new(task, positions, triangles, groups)).collect();

        let mut creased = Self { normals, split_from: Vec::new() };
        for (task, sides) in tasks.into_iter().zip(sides) {
            creased.split_vertices(task, &sides, indices);
        }
        creased
    }

    /// Gives each vertex the normal of its first side, and adds a vertex for each other side.
    fn split_vertices(&mut self, (vertices, corners): FanTask, sides: &Sides, indices: &mut [u32]) {
        let mut next_corner = 0;
        let mut next_normal = 0;
        for &(vertex, count) in vertices {
            self.normals[vertex as usize] = sides.normals[next_normal];
            next_normal += 1;

            let first_split = self.normals.len();
            for _ in 0..count {
                if let Some(split) = (sides.of_corners[next_corner] as usize).checked_sub(1) {
                    if first_split + split == self.normals.len() {
                        self.normals.push(sides.normals[next_normal]);
                        self.split_from.push(vertex);
                        next_normal += 1;
                    }
                    indices[corners[next_corner] as usize] = (first_split + split) as u32;
                }
                next_corner += 1;
            }
        }
    }
}

/// Some of [`Fans::vertices`], and their corners.
type FanTask<'a> = (&'a [(u32, u32)], &'a [u32]);

impl Fans {
    /// The corners are sorted by counting, since in a rough scan most vertices are on a crease.
    fn new(vertices: &VertexSet, vertex_count: usize, indices: &[u32]) -> Self {
        if vertices.len() == 0 {
            return Self::default();
        }

        let corners_in = |(number, chunk): (usize, &[u32])| {
            let corners = (number * MIN_TASK..).zip(chunk);
            corners.filter(|&(_, &vertex)| vertices.contains(vertex)).map(|(corner, _)| corner as u32).collect()
        };
        let unsorted: Vec<Vec<u32>> = indices.par_chunks(MIN_TASK).enumerate().map(corners_in).collect();

        // Each vertex's count becomes the place of its next corner.
        let mut places = vec![0_u32; vertex_count];
        for &corner in unsorted.iter().flatten() {
            places[indices[corner as usize] as usize] += 1;
        }
        let mut fans = Self::default();
        let mut total = 0;
        for (vertex, place) in places.iter_mut().enumerate().filter(|(_, count)| **count > 0) {
            fans.vertices.push((vertex as u32, *place));
            total += std::mem::replace(place, total);
        }

        fans.corners = vec![0; total as usize];
        for &corner in unsorted.iter().flatten() {
            let place = &mut places[indices[corner as usize] as usize];
            fans.corners[*place as usize] = corner;
            *place += 1;
        }
        fans
    }

    fn tasks(&self) -> Vec<FanTask<'_>> {
        let mut corners = &self.corners[..];
        let mut tasks = Vec::new();
        for vertices in self.vertices.chunks(MIN_TASK) {
            let count: usize = vertices.iter().map(|&(_, count)| count as usize).sum();
            tasks.push((vertices, corners.split_off(..count).unwrap_or_default()));
        }
        tasks
    }
}

impl Sides {
    fn new(
        (vertices, mut corners): FanTask,
        positions: &[[f32; 3]],
        triangles: &[[u32; 3]],
        groups: &[SmoothingGroup],
    ) -> Self {
        let mut sides = Self { normals: Vec::new(), of_corners: Vec::with_capacity(corners.len()) };
        let mut faces = Vec::new();
        for &(_, count) in vertices {
            faces.clear();
            for &corner in corners.split_off(..count as usize).unwrap_or_default() {
                let triangle = corner as usize / 3;
                let area_normal = area_normal(positions, triangles[triangle]);
                let group = groups.get(triangle).copied().unwrap_or(SmoothingGroup::BY_ANGLE);
                faces.push(Face { area_normal, unit_normal: area_normal.normalize_or_zero(), group });
            }
            sides.add_vertex(&faces);
        }
        sides
    }

    fn add_vertex(&mut self, faces: &[Face]) {
        let first = self.normals.len();
        let neighbors = if faces.len() > MAX_NEIGHBORS { &[] } else { faces };

        for face in faces {
            let smooth = neighbors.iter().filter(|other| face.blends_with(other));
            let sum: Vec3 = smooth.map(|other| other.area_normal).sum();
            let normal = sum.normalize_or(face.unit_normal).to_array();

            let own = &self.normals[first..];
            let known = own.iter().take(neighbors.len() + 1).position(|&other| other == normal);
            self.of_corners.push(known.unwrap_or(own.len()) as u32);
            if known.is_none() {
                self.normals.push(normal);
            }
        }
    }
}

/// The normal that each vertex has if no crease runs through it.
fn smooth_normals(positions: &[[f32; 3]], triangles: &[[u32; 3]]) -> Vec<[f32; 3]> {
    // Each task has a range of the vertices and looks at all triangles, so no sum depends on the number of threads.
    let tasks = rayon::current_num_threads().min(MAX_SUM_TASKS);
    let range_size = positions.len().div_ceil(tasks).max(MIN_TASK);

    let mut normals = vec![[0.0; 3]; positions.len()];
    normals.par_chunks_mut(range_size).enumerate().for_each(|(number, sums)| {
        sum_area_normals(positions, triangles, number * range_size, bytemuck::cast_slice_mut(sums));
        for sum in sums {
            *sum = Vec3::from(*sum).normalize_or_zero().into();
        }
    });
    normals
}

/// Adds each triangle's area normal to those of its vertices that `sums` is for, which start at `first`.
fn sum_area_normals(positions: &[[f32; 3]], triangles: &[[u32; 3]], first: usize, sums: &mut [Vec3]) {
    for &triangle in triangles {
        let place = |corner: usize| (triangle[corner] as usize).wrapping_sub(first);
        let [a, b, c] = [place(0), place(1), place(2)];
        if a >= sums.len() && b >= sums.len() && c >= sums.len() {
            continue;
        }

        let normal = area_normal(positions, triangle);
        let mut add_to = |place: usize| {
            if let Some(sum) = sums.get_mut(place) {
                *sum += normal;
            }
        };
        add_to(a);
        add_to(b);
        add_to(c);
    }
}

/// The vertices that a crease or the border of a smoothing group may run through.
fn crease_vertices(
    positions: &[[f32; 3]],
    triangles: &[[u32; 3]],
    smooth_normals: &[[f32; 3]],
    groups: &[SmoothingGroup],
) -> VertexSet {
    let vertices = VertexSet::new(positions.len());
    triangles.par_chunks(MIN_TASK).for_each(|triangles| {
        for &triangle @ [a, b, c] in triangles {
            let normal = area_normal(positions, triangle);
            let least = normal.length() * HALF_CREASE_COSINE;
            let test = |vertex: u32| {
                if normal.dot(smooth_normals[vertex as usize].into()) < least {
                    vertices.insert(vertex);
                }
            };
            test(a);
            test(b);
            test(c);
        }
    });

    let mut first_groups = vec![None; if groups.is_empty() { 0 } else { positions.len() }];
    for (triangle, &group) in triangles.iter().zip(groups) {
        for &vertex in triangle {
            let first_group = *first_groups[vertex as usize].get_or_insert(group);
            if group != first_group || group == SmoothingGroup::FLAT {
                vertices.insert(vertex);
            }
        }
    }
    vertices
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
        let mut indices = self.indices.take().unwrap_or_else(|| (0..self.positions.len() as u32).collect());
        self.normals = Vec::new();
        let CreasedNormals { normals, split_from } = CreasedNormals::new(&self.positions, &mut indices, &[]);

        self.repeat_vertices(&split_from);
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
