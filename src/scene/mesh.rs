//! Geometry: lists of points, lines or triangles, with their skins and morph targets.

use std::{borrow::Cow, ops::Range};

use glam::{Affine3A, Mat3A, Mat4, Vec3};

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
    /// The materials that take its place, each with an index into [`Scene::variants`](super::Scene).
    pub(crate) variants: Vec<(usize, MaterialId)>,
    pub(crate) positions: Vec<[f32; 3]>,
    /// Without them, triangles are shaded flat.
    pub(crate) normals: Vec<[f32; 3]>,
    pub(crate) tangents: Vec<[f32; 4]>,
    /// The origin is the image's top left corner.
    pub(crate) uvs: [Vec<[f32; 2]>; 2],
    pub(crate) colors: Vec<[f32; 4]>,
    /// sRGB with alpha. Point clouds use this in place of `colors`, at a quarter of the memory.
    pub(crate) point_colors: Vec<[u8; 4]>,
    pub(crate) joints: Vec<[u16; 4]>,
    /// Joint weights, which sum to 1 for each vertex.
    pub(crate) weights: Vec<[f32; 4]>,
    /// Front faces run counter-clockwise. Without indices, the vertices are taken in order.
    pub(crate) indices: Option<Vec<u32>>,
    pub(crate) morphs: Vec<Morph>,
}

/// A morph target's vertex offsets. Each list is empty, or as long as the primitive's positions.
#[derive(Clone, Debug, Default)]
pub(crate) struct Morph {
    pub(crate) positions: Vec<[f32; 3]>,
    pub(crate) normals: Vec<[f32; 3]>,
    pub(crate) tangents: Vec<[f32; 3]>,
}

/// The joints that deform a mesh. The transform of the mesh's own node does not apply.
#[derive(Clone, Debug)]
pub(crate) struct Skin {
    pub(crate) joints: Vec<NodeId>,
    /// The inverse bind matrices, one for each joint.
    pub(crate) joint_from_mesh: Vec<Mat4>,
    /// The bind pose is the mesh as its node places it, so bounds can be measured without skinning.
    pub(crate) keeps_shape: bool,
}

impl Primitive {
    pub(crate) fn new(topology: Topology, material: MaterialId, positions: Vec<[f32; 3]>) -> Self {
        Self {
            topology,
            material,
            variants: Vec::new(),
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
        let x = 0.5;
        let y = height / 2.0;
        Self {
            normals: vec![[0.0, 0.0, 1.0]; 4],
            uvs: [vec![[0.0, 1.0], [1.0, 1.0], [1.0, 0.0], [0.0, 0.0]], Vec::new()],
            indices: Some(vec![0, 1, 2, 0, 2, 3]),
            ..Self::new(Topology::Triangles, material, vec![[-x, -y, 0.0], [x, -y, 0.0], [x, y, 0.0], [-x, y, 0.0]])
        }
    }

    /// A centred box with the whole image on each face.
    pub(crate) fn cuboid(size: Vec3, material: MaterialId) -> Self {
        let mut cuboid = Self::new(Topology::Triangles, material, Vec::new());
        let face = Self::plane(1.0, material);
        let normals_and_ups = [
            (Vec3::Z, Vec3::Y),
            (-Vec3::Z, Vec3::Y),
            (Vec3::X, Vec3::Y),
            (-Vec3::X, Vec3::Y),
            (Vec3::Y, -Vec3::Z),
            (-Vec3::Y, Vec3::Z),
        ];

        for (normal, up) in normals_and_ups {
            let first = cuboid.positions.len() as u32;
            for &[x, y, _] in &face.positions {
                let corner = normal * 0.5 + up.cross(normal) * x + up * y;
                cuboid.positions.push((corner * size).to_array());
            }
            cuboid.normals.extend([normal.to_array(); 4]);
            cuboid.uvs[0].extend(&face.uvs[0]);
            cuboid.indices.get_or_insert_default().extend([0, 1, 2, 0, 2, 3].map(|index| first + index));
        }
        cuboid
    }

    /// The material in one of the scene's variants, or with `None` the default one.
    pub(crate) fn material_in(&self, variant: Option<usize>) -> MaterialId {
        Self::mapped_material(&self.variants, variant).unwrap_or(self.material)
    }

    /// Looks a variant up in a list such as [`Primitive::variants`].
    pub(crate) fn mapped_material(variants: &[(usize, MaterialId)], variant: Option<usize>) -> Option<MaterialId> {
        variants.iter().find(|(own, _)| Some(*own) == variant).map(|&(_, material)| material)
    }

    /// The number of indices, or of vertices if there are no indices.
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

    /// A primitive of only these vertices, with all of their attributes and no indices.
    pub(crate) fn select_vertices(&self, vertices: &[u32]) -> Self {
        fn pick<T: Copy>(list: &[T], vertices: &[u32]) -> Vec<T> {
            vertices.iter().map_while(|&vertex| list.get(vertex as usize).copied()).collect()
        }
        Self {
            variants: self.variants.clone(),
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

    /// Appends a copy of each of these vertices, with all of its attributes.
    pub(super) fn repeat_vertices(&mut self, vertices: &[u32]) {
        fn append<T>(list: &mut Vec<T>, more: Vec<T>) {
            list.reserve_exact(more.len());
            list.extend(more);
        }

        let copies = self.select_vertices(vertices);
        append(&mut self.positions, copies.positions);
        append(&mut self.normals, copies.normals);
        append(&mut self.tangents, copies.tangents);
        append(&mut self.colors, copies.colors);
        append(&mut self.point_colors, copies.point_colors);
        append(&mut self.joints, copies.joints);
        append(&mut self.weights, copies.weights);
        for (uvs, copies) in self.uvs.iter_mut().zip(copies.uvs) {
            append(uvs, copies);
        }
        for (morph, copies) in self.morphs.iter_mut().zip(copies.morphs) {
            append(&mut morph.positions, copies.positions);
            append(&mut morph.normals, copies.normals);
            append(&mut morph.tangents, copies.tangents);
        }
    }

    /// Splits the geometry into primitives that each have at most `max_indices` indices and vertices.
    pub(crate) fn split(&self, max_indices: usize) -> impl Iterator<Item = Cow<'_, Self>> {
        let count = self.index_count();
        // A multiple of six splits neither a line nor a triangle.
        let length = (max_indices / 6).max(1) * 6;
        let fits_whole = count.max(self.positions.len()) <= length;

        (0..count).step_by(length).map(move |start| {
            if fits_whole { Cow::Borrowed(self) } else { Cow::Owned(self.section(start..count.min(start + length))) }
        })
    }

    /// A range of the indices, with only the vertices that they use.
    pub(crate) fn section(&self, range: Range<usize>) -> Self {
        let Some(indices) = &self.indices else {
            let vertices: Vec<u32> = range.map(|vertex| vertex as u32).collect();
            return self.select_vertices(&vertices);
        };

        let mut indices = indices[range].to_vec();
        let used = Self::compact_indices(&mut indices);
        Self { indices: Some(indices), ..self.select_vertices(&used) }
    }

    /// Renumbers indices so that no vertex is unused. Returns the old numbers of the vertices, in rising order.
    pub(crate) fn compact_indices(indices: &mut [u32]) -> Vec<u32> {
        let first = indices.iter().copied().min().unwrap_or(0);
        let last = indices.iter().copied().max().unwrap_or(0);
        let span = (last - first) as usize + 1;

        // Indices that are scattered over a long array are sorted. Usually a lookup table is small, and faster.
        if span > indices.len() * 8 {
            let mut used = indices.to_vec();
            used.sort_unstable();
            used.dedup();
            for index in indices {
                *index = used.partition_point(|other| other < index) as u32;
            }
            return used;
        }

        const UNUSED: u32 = u32::MAX;
        let mut new_indices = vec![UNUSED; span];
        for &index in &*indices {
            new_indices[(index - first) as usize] = 0;
        }

        let mut used = Vec::new();
        for (offset, new_index) in new_indices.iter_mut().enumerate() {
            if *new_index != UNUSED {
                *new_index = used.len() as u32;
                used.push(first + offset as u32);
            }
        }

        for index in indices {
            *index = new_indices[(*index - first) as usize];
        }
        used
    }

    /// The edges of the triangles, as a line list.
    pub(crate) fn wireframe(&self) -> Self {
        let mut edges = Vec::with_capacity(self.triangle_count() * 6);
        for triangle in 0..self.triangle_count() {
            let [a, b, c] = self.triangle(triangle).map(|vertex| vertex as u32);
            edges.extend([a, b, b, c, c, a]);
        }
        Self { topology: Topology::Lines, indices: Some(edges), ..self.clone() }
    }

    /// Appends a vertex's four strongest joints, with normalised weights.
    ///
    /// `influences` holds at least four pairs of a joint and its weight.
    pub(crate) fn push_influences(&mut self, influences: &mut [(u16, f32)]) {
        for (_, weight) in influences.iter_mut() {
            *weight = weight.clamp(0.0, 1e6);
        }
        influences.sort_by(|(_, a), (_, b)| b.total_cmp(a));

        let strongest: [(u16, f32); 4] = std::array::from_fn(|rank| influences[rank]);
        let total: f32 = strongest.iter().map(|(_, weight)| weight).sum();
        self.joints.push(strongest.map(|(joint, weight)| if weight > 0.0 { joint } else { 0 }));
        self.weights.push(if total > 0.0 { strongest.map(|(_, weight)| weight / total) } else { [1.0, 0.0, 0.0, 0.0] });
    }

    pub(crate) fn bounds(&self) -> Option<Bounds> {
        Bounds::of_transformed(&self.positions, Mat3A::IDENTITY)
    }

    /// World positions after morphing by `weights` and skinning. With no joints, `world_from_node` applies instead.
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
            for point in &mut points {
                *point = world_from_node.transform_point3(*point);
            }
            return points;
        }

        for ((point, joints), joint_weights) in points.iter_mut().zip(&self.joints).zip(&self.weights) {
            let mut skinned = Vec3::ZERO;
            for (&joint, &weight) in joints.iter().zip(joint_weights) {
                if let Some(world_from_joint) = world_from_joints.get(usize::from(joint)) {
                    skinned += world_from_joint.transform_point3(*point) * weight;
                }
            }
            *point = skinned;
        }
        points
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn splitting_keeps_every_triangle() {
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
