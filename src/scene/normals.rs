//! Normals for meshes that have none: smooth over gentle bends, and sharp at edges.

use glam::Vec3;

use super::Primitive;

/// The cosine of the crease angle, about 40°. Sharper bends are not smoothed.
const CREASE_COSINE: f32 = 0.77;
/// A vertex with more triangles than this is shaded flat, since comparing them costs the square of their number.
const MAX_NEIGHBORS: usize = 256;

/// One use of a vertex by a triangle.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Corner {
    vertex: u32,
    /// The position in the index list.
    index: u32,
}

impl Corner {
    fn triangle(self) -> usize {
        self.index as usize / 3
    }
}

impl Primitive {
    /// The face normal, with a length of twice the triangle's area.
    fn area_normal(&self, triangle: usize) -> Vec3 {
        let [a, b, c] = self.triangle(triangle).map(|vertex| Vec3::from(self.positions[vertex]));
        (b - a).cross(c - a)
    }

    /// Whether over a tenth of the triangles have vertex normals that lie in their plane or point behind it.
    pub(crate) fn normals_contradict_faces(&self) -> bool {
        if self.normals.is_empty() {
            return false;
        }

        // A few thousand samples are enough. An odd stride meets both triangles of a quad.
        let stride = (self.triangle_count() / 5000) | 1;
        let samples = (0..self.triangle_count()).step_by(stride);
        let mut contradictions = 0;
        for triangle in samples.clone() {
            let Some(face_normal) = self.area_normal(triangle).try_normalize() else { continue };
            let sum: Vec3 = self.triangle(triangle).into_iter().map(|vertex| Vec3::from(self.normals[vertex])).sum();
            if face_normal.dot(sum.normalize_or_zero()) < 0.05 {
                contradictions += 1;
            }
        }
        contradictions * 10 > samples.len()
    }

    /// Replaces the normals with area-weighted ones. A vertex on a crease is split, one for each side.
    pub(crate) fn with_creased_normals(self) -> Self {
        let area_normals: Vec<Vec3> = (0..self.triangle_count()).map(|triangle| self.area_normal(triangle)).collect();
        let unit_normals: Vec<Vec3> = area_normals.iter().map(|normal| normal.normalize_or_zero()).collect();
        let smoothed_normal = |corner: Corner, fan: &[Corner]| {
            let own = unit_normals[corner.triangle()];
            let smooth = fan.iter().filter(|other| unit_normals[other.triangle()].dot(own) > CREASE_COSINE);
            smooth.map(|other| area_normals[other.triangle()]).sum::<Vec3>().normalize_or_zero().to_array()
        };

        let mut corners: Vec<Corner> = (0..self.triangle_count() * 3)
            .map(|index| Corner { vertex: self.triangle(index / 3)[index % 3] as u32, index: index as u32 })
            .collect();
        corners.sort_unstable();
        let fans = corners
            .chunk_by(|a, b| a.vertex == b.vertex)
            .flat_map(|fan| fan.chunks(if fan.len() > MAX_NEIGHBORS { 1 } else { fan.len() }));

        let mut source_vertices = Vec::new();
        let mut normals: Vec<[f32; 3]> = Vec::new();
        let mut indices = vec![0; corners.len()];
        for fan in fans {
            let first = normals.len();
            for &corner in fan {
                let normal = smoothed_normal(corner, fan);
                let new_vertex = match normals[first..].iter().position(|other| *other == normal) {
                    Some(offset) => first + offset,
                    None => {
                        source_vertices.push(corner.vertex);
                        normals.push(normal);
                        normals.len() - 1
                    }
                };
                indices[corner.index as usize] = new_vertex as u32;
            }
        }
        Self { normals, indices: Some(indices), ..self.select_vertices(&source_vertices) }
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
