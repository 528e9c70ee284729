//! Geometry: lists of points, lines or triangles, with their skins and morph targets.

use std::borrow::Cow;

use glam::{Affine3A, Mat4, Vec3};

use super::{Bounds, MaterialId, NodeId};

#[derive(Clone, Debug, Default)]
pub(crate) struct Mesh {
    pub(crate) primitives: Vec<Primitive>,
}

impl Mesh {
    pub(crate) fn bounds(&self) -> Option<Bounds> {
        self.primitives.iter().filter_map(Primitive::bounds).reduce(Bounds::union)
    }
}

impl From<Primitive> for Mesh {
    fn from(primitive: Primitive) -> Self {
        Self { primitives: vec![primitive] }
    }
}

/// Readers turn strips, fans and loops into these plain lists.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Topology {
    Points,
    Lines,
    Triangles,
}

/// Geometry with one material. Each attribute is empty, or as long as `positions`.
#[derive(Clone, Debug)]
pub(crate) struct Primitive {
    pub(crate) topology: Topology,
    pub(crate) material: MaterialId,
    pub(crate) positions: Vec<[f32; 3]>,
    /// Without them, triangles are shaded flat.
    pub(crate) normals: Vec<[f32; 3]>,
    pub(crate) tangents: Vec<[f32; 4]>,
    /// The origin is the picture's top left corner.
    pub(crate) uvs: [Vec<[f32; 2]>; 2],
    pub(crate) colors: Vec<[f32; 4]>,
    /// sRGB with alpha. It takes the place of `colors` in a cloud of points, at a quarter of the memory.
    pub(crate) point_colors: Vec<[u8; 4]>,
    pub(crate) joints: Vec<[u16; 4]>,
    /// They sum to 1.
    pub(crate) weights: Vec<[f32; 4]>,
    /// Front faces run counter-clockwise. Without indices, the vertices are taken in order.
    pub(crate) indices: Option<Vec<u32>>,
    pub(crate) morphs: Vec<Morph>,
}

/// Offsets that a weight blends in. Each list is empty, or as long as the primitive's positions.
#[derive(Clone, Debug, Default)]
pub(crate) struct Morph {
    pub(crate) positions: Vec<[f32; 3]>,
    pub(crate) normals: Vec<[f32; 3]>,
    pub(crate) tangents: Vec<[f32; 3]>,
}

/// The nodes that move a mesh's vertices. The pose of the node that carries the mesh does not apply.
#[derive(Clone, Debug)]
pub(crate) struct Skin {
    pub(crate) joints: Vec<NodeId>,
    /// One for each joint.
    pub(crate) joint_from_mesh: Vec<Mat4>,
    /// The mesh is authored where its node puts it, and the joints only bend it from there.
    pub(crate) keeps_shape: bool,
}

impl Primitive {
    pub(crate) fn new(topology: Topology, material: MaterialId, positions: Vec<[f32; 3]>) -> Self {
        Self {
            topology,
            material,
            positions,
            normals: Vec::new(),
            tangents: Vec::new(),
            uvs: Default::default(),
            colors: Vec::new(),
            point_colors: Vec::new(),
            joints: Vec::new(),
            weights: Vec::new(),
            indices: None,
            morphs: Vec::new(),
        }
    }

    /// A rectangle 1 wide, centred in the XY plane and facing +Z.
    pub(crate) fn plane(height: f32, material: MaterialId) -> Self {
        let (x, y) = (0.5, height / 2.0);
        Self {
            normals: vec![[0.0, 0.0, 1.0]; 4],
            uvs: [vec![[0.0, 1.0], [1.0, 1.0], [1.0, 0.0], [0.0, 0.0]], Vec::new()],
            indices: Some(vec![0, 1, 2, 0, 2, 3]),
            ..Self::new(Topology::Triangles, material, vec![[-x, -y, 0.0], [x, -y, 0.0], [x, y, 0.0], [-x, y, 0.0]])
        }
    }

    /// A centred box with the whole picture on each face.
    pub(crate) fn cuboid(size: Vec3, material: MaterialId) -> Self {
        let mut cuboid = Self::new(Topology::Triangles, material, Vec::new());
        let face = Self::plane(1.0, material);
        let (x, y, z) = (Vec3::X, Vec3::Y, Vec3::Z);
        for (normal, up) in [(z, y), (-z, y), (x, y), (-x, y), (y, -z), (-y, z)] {
            let first = cuboid.positions.len() as u32;
            let corner = |p: &[f32; 3]| ((normal * 0.5 + up.cross(normal) * p[0] + up * p[1]) * size).to_array();
            cuboid.positions.extend(face.positions.iter().map(corner));
            cuboid.normals.extend([normal.to_array(); 4]);
            cuboid.uvs[0].extend(&face.uvs[0]);
            cuboid.indices.get_or_insert_default().extend([0, 1, 2, 0, 2, 3].map(|i| first + i));
        }
        cuboid
    }

    /// How many corners are drawn.
    pub(crate) fn index_count(&self) -> usize {
        self.indices.as_ref().map_or(self.positions.len(), Vec::len)
    }

    pub(crate) fn triangle_count(&self) -> usize {
        if self.topology == Topology::Triangles { self.index_count() / 3 } else { 0 }
    }

    /// The vertices of the triangle with this number.
    pub(crate) fn triangle(&self, number: usize) -> [usize; 3] {
        [0, 1, 2].map(|corner| match &self.indices {
            Some(indices) => indices[number * 3 + corner] as usize,
            None => number * 3 + corner,
        })
    }

    /// These vertices with all of their attributes, and no indices.
    pub(crate) fn select_vertices(&self, vertices: &[u32]) -> Self {
        fn pick<T: Copy>(list: &[T], vertices: &[u32]) -> Vec<T> {
            vertices.iter().map_while(|&vertex| list.get(vertex as usize).copied()).collect()
        }
        Self {
            normals: pick(&self.normals, vertices),
            tangents: pick(&self.tangents, vertices),
            uvs: self.uvs.each_ref().map(|uvs| pick(uvs, vertices)),
            colors: pick(&self.colors, vertices),
            point_colors: pick(&self.point_colors, vertices),
            joints: pick(&self.joints, vertices),
            weights: pick(&self.weights, vertices),
            morphs: Vec::from_iter(self.morphs.iter().map(|morph| Morph {
                positions: pick(&morph.positions, vertices),
                normals: pick(&morph.normals, vertices),
                tangents: pick(&morph.tangents, vertices),
            })),
            ..Self::new(self.topology, self.material, pick(&self.positions, vertices))
        }
    }

    /// The same geometry as primitives that each have at most so many corners and vertices.
    pub(crate) fn split(&self, most_corners: usize) -> impl Iterator<Item = Cow<'_, Self>> {
        // A multiple of six splits neither a line nor a triangle.
        let (count, length) = (self.index_count(), (most_corners / 6).max(1) * 6);
        (0..count).step_by(length).map(move |start| match count.max(self.positions.len()) <= length {
            true => Cow::Borrowed(self),
            false => Cow::Owned(self.section(start..count.min(start + length))),
        })
    }

    /// A run of its corners, with only the vertices that those use.
    pub(crate) fn section(&self, corners: std::ops::Range<usize>) -> Self {
        let Some(indices) = self.indices.as_ref().map(|indices| &indices[corners.clone()]) else {
            return self.select_vertices(&Vec::from_iter(corners.map(|corner| corner as u32)));
        };
        let (first, last) =
            indices.iter().fold((u32::MAX, 0), |(first, last), &index| (first.min(index), last.max(index)));
        // Most runs use a run of vertices, and then a table renumbers them without sorting.
        if let Some(span) = last.checked_sub(first).map(|span| span as usize).filter(|&span| span < indices.len() * 8) {
            let (mut numbers, mut used) = (vec![u32::MAX; span + 1], Vec::new());
            let renumber = |&index: &u32| {
                let number = &mut numbers[(index - first) as usize];
                if *number == u32::MAX {
                    *number = used.len() as u32;
                    used.push(index);
                }
                *number
            };
            return Self { indices: Some(indices.iter().map(renumber).collect()), ..self.select_vertices(&used) };
        }
        let mut used = indices.to_vec();
        used.sort_unstable();
        used.dedup();
        Self {
            indices: Some(indices.iter().map(|index| used.partition_point(|other| other < index) as u32).collect()),
            ..self.select_vertices(&used)
        }
    }

    /// The edges of its triangles, as lines.
    pub(crate) fn wireframe(&self) -> Self {
        let edges =
            (0..self.triangle_count()).map(|number| self.triangle(number)).flat_map(|[a, b, c]| [a, b, b, c, c, a]);
        Self { topology: Topology::Lines, indices: Some(edges.map(|vertex| vertex as u32).collect()), ..self.clone() }
    }

    /// Gives the next vertex the four strongest of these joints, with weights that sum to 1. There are at least four.
    pub(crate) fn push_influences(&mut self, pulls: &mut [(u16, f32)]) {
        pulls.iter_mut().for_each(|pull| pull.1 = pull.1.clamp(0.0, 1e6));
        pulls.sort_by(|a, b| b.1.total_cmp(&a.1));
        let total: f32 = pulls[..4].iter().map(|pull| pull.1).sum();
        self.joints.push(std::array::from_fn(|i| if pulls[i].1 > 0.0 { pulls[i].0 } else { 0 }));
        self.weights.push(if total > 0.0 { std::array::from_fn(|i| pulls[i].1 / total) } else { [1.0, 0.0, 0.0, 0.0] });
    }

    pub(crate) fn bounds(&self) -> Option<Bounds> {
        Bounds::of_transformed(&self.positions, glam::Mat3A::IDENTITY)
    }

    /// Where the vertices are once morphed by `weights`, then moved by their joints or, with none, as a whole.
    pub(crate) fn deformed_positions(
        &self,
        world_from_node: Affine3A,
        world_from_joints: &[Mat4],
        weights: &[f32],
    ) -> Vec<Vec3> {
        let mut points: Vec<Vec3> = self.positions.iter().map(|&position| position.into()).collect();
        for (morph, &weight) in self.morphs.iter().zip(weights).filter(|(_, weight)| **weight != 0.0) {
            for (point, &offset) in points.iter_mut().zip(&morph.positions) {
                *point += Vec3::from(offset) * weight;
            }
        }
        if world_from_joints.is_empty() || self.joints.is_empty() {
            points.iter_mut().for_each(|point| *point = world_from_node.transform_point3(*point));
            return points;
        }
        for ((point, joints), weights) in points.iter_mut().zip(&self.joints).zip(&self.weights) {
            let pull =
                |i: usize| Some(world_from_joints.get(usize::from(joints[i]))?.transform_point3(*point) * weights[i]);
            *point = (0..4).filter_map(pull).sum();
        }
        points
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cutting_keeps_every_triangle() {
        let positions: Vec<[f32; 3]> = (0..500).map(|vertex| [vertex as f32, 0.0, 0.0]).collect();
        let drawn = |part: &Primitive| {
            Vec::from_iter(
                (0..part.triangle_count())
                    .flat_map(|number| part.triangle(number))
                    .map(|vertex| part.positions[vertex]),
            )
        };
        for stride in [None, Some(1), Some(97)] {
            let indices = stride.map(|stride| (0..99).map(|corner| (corner / 3 + corner % 3) * stride % 500).collect());
            let whole = Primitive { indices, ..Primitive::new(Topology::Triangles, MaterialId(0), positions.clone()) };
            assert!(whole.split(12).all(|part| part.positions.len().max(part.index_count()) <= 12));
            assert_eq!(Vec::from_iter(whole.split(12).flat_map(|part| drawn(&part))), drawn(&whole));
        }
    }
}
