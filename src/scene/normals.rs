//! Normals for meshes that have none: smooth over gentle bends, and sharp at edges.

use glam::Vec3;

use super::Primitive;

/// The cosine of the sharpest bend that is smoothed over, about 40°.
const CREASE: f32 = 0.77;
/// A vertex with more triangles than this is shaded flat, since each is compared with each.
const MOST_NEIGHBOURS: usize = 256;

impl Primitive {
    /// Along the normal, and as long as twice the area.
    fn face(&self, triangle: usize) -> Vec3 {
        let [a, b, c] = self.triangle(triangle).map(|vertex| Vec3::from(self.positions[vertex]));
        (b - a).cross(c - a)
    }

    /// Whether more than a few triangles have normals that lie in their plane or behind it.
    pub(crate) fn normals_contradict_faces(&self) -> bool {
        let contradicts = |&triangle: &usize| {
            let normal: Vec3 = self.triangle(triangle).map(|vertex| Vec3::from(self.normals[vertex])).into_iter().sum();
            self.face(triangle).try_normalize().is_some_and(|face| face.dot(normal.normalize_or_zero()) < 0.05)
        };
        // Some thousands, from all over the mesh, tell as well as millions. An odd stride meets both halves of quads.
        let sample = (0..self.triangle_count()).step_by((self.triangle_count() / 5000) | 1);
        !self.normals.is_empty() && sample.clone().filter(contradicts).count() * 10 > sample.len()
    }

    /// Replaces the normals. A vertex on an edge becomes one for each side.
    pub(crate) fn with_creased_normals(self) -> Self {
        let faces: Vec<Vec3> = (0..self.triangle_count()).map(|triangle| self.face(triangle)).collect();
        let units: Vec<Vec3> = faces.iter().map(|face| face.normalize_or_zero()).collect();
        let mut corners: Vec<(u32, u32)> =
            (0..faces.len() * 3).map(|corner| (self.triangle(corner / 3)[corner % 3] as u32, corner as u32)).collect();
        corners.sort_unstable();
        let (mut sources, mut normals, mut indices) = (Vec::new(), Vec::<[f32; 3]>::new(), vec![0; corners.len()]);
        for around in corners
            .chunk_by(|a, b| a.0 == b.0)
            .flat_map(|around| around.chunks(if around.len() > MOST_NEIGHBOURS { 1 } else { around.len() }))
        {
            let first = normals.len();
            for &(vertex, corner) in around {
                let neighbours = around.iter().map(|&(_, other)| other as usize / 3);
                let alike = neighbours.filter(|&other| units[other].dot(units[corner as usize / 3]) > CREASE);
                let normal = alike.map(|other| faces[other]).sum::<Vec3>().normalize_or_zero().to_array();
                let index = normals[first..]
                    .iter()
                    .position(|other| *other == normal)
                    .map_or(normals.len(), |found| first + found);
                if index == normals.len() {
                    sources.push(vertex);
                    normals.push(normal);
                }
                indices[corner as usize] = index as u32;
            }
        }
        Self { normals, indices: Some(indices), ..self.select_vertices(&sources) }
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
