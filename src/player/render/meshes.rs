//! A scene's geometry as Bevy's meshes.

use bevy::{
    asset::RenderAssetUsages,
    camera::primitives::Aabb,
    mesh::{Indices, PrimitiveTopology, VertexAttributeValues, morph::MorphAttributes},
    prelude::*,
};

use super::{
    GpuUploader,
    data::MeshUse,
    points::{self, PointBatch},
};
use crate::scene::{self, Bounds, MaterialId, Morph, Primitive, Scene, Topology, color::to_srgb};

/// The indices in a part that can be uploaded within a frame: a megabyte or two of a usual mesh.
const MAX_INDICES_PER_FRAME: usize = 150_000;
/// The most bytes that a vertex takes.
const MAX_VERTEX_SIZE: u64 = 100;

/// What one entity draws: a primitive, or a run of a large one.
pub(super) struct MeshPart {
    pub(super) mesh: Handle<Mesh>,
    pub(super) material: MaterialId,
    /// As [`Primitive::variants`].
    pub(super) variants: Vec<(usize, MaterialId)>,
    pub(super) bounds: Aabb,
    pub(super) topology: Topology,
    pub(super) skinned: bool,
    pub(super) morphed: bool,
    /// The points that the mesh has a triangle for each of.
    pub(super) points: Option<PointBatch>,
    /// Whether it has normals, tangents, each set of UVs, and colours.
    pub(super) attributes: [bool; 5],
}

/// The part of a mesh that decides which pipeline draws it.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct MeshLayout {
    attributes: [bool; 5],
    topology: std::mem::Discriminant<Topology>,
    skinned: bool,
    morphed: bool,
}

impl MeshPart {
    pub(super) fn new(mesh: Handle<Mesh>, primitive: &Primitive, bounds: Option<Bounds>) -> Self {
        let Primitive { normals, tangents, uvs: [uv_0, uv_1], colors, .. } = primitive;
        Self {
            mesh,
            material: primitive.material,
            variants: primitive.variants.clone(),
            bounds: bounds.map_or_else(Aabb::default, |bounds| Aabb::from_min_max(bounds.min, bounds.max)),
            topology: primitive.topology,
            skinned: false,
            morphed: false,
            points: None,
            attributes: [normals.len(), tangents.len(), uv_0.len(), uv_1.len(), colors.len()].map(|count| count > 0),
        }
    }

    pub(super) fn layout(&self) -> MeshLayout {
        let Self { attributes, skinned, morphed, .. } = *self;
        MeshLayout { attributes, topology: std::mem::discriminant(&self.topology), skinned, morphed }
    }

    pub(super) fn material_in(&self, variant: Option<usize>) -> MaterialId {
        Primitive::mapped_material(&self.variants, variant).unwrap_or(self.material)
    }
}

pub(super) fn parts(scene: &Scene, usage: MeshUse, uploader: &GpuUploader) -> Vec<MeshPart> {
    let primitives = &scene[usage.mesh].primitives;
    let morph_targets = primitives.iter().map(|primitive| primitive.morphs.len()).max().unwrap_or(0);

    let mut parts = Vec::new();
    for primitive in primitives.iter().filter(|primitive| primitive.index_count() > 0) {
        let material = &scene[primitive.material];
        let wireframe =
            (material.wireframe && primitive.topology == Topology::Triangles).then(|| primitive.wireframe());
        let primitive = wireframe.as_ref().unwrap_or(primitive);
        let skinned = usage.has_skin && !primitive.joints.is_empty();
        let morphed = !primitive.morphs.is_empty();
        if primitive.topology == Topology::Points && !skinned && !morphed {
            parts.extend(points::parts(primitive, uploader));
            continue;
        }

        for run in primitive.split(max_indices(material, uploader)) {
            let mut mesh = to_bevy_mesh(&run, skinned, morph_targets);
            if material.blinn_phong.is_some() {
                encode_vertex_colors(&mut mesh);
            }
            parts.push(MeshPart { skinned, morphed, ..MeshPart::new(uploader.add_mesh(mesh), &run, run.bounds()) });
        }
    }
    parts
}

/// A mesh is split to be uploaded within a frame, or to fit a buffer. Blended parts would be sorted out of order.
fn max_indices(material: &scene::Material, uploader: &GpuUploader) -> usize {
    if uploader.limits.is_interactive && material.alpha != scene::AlphaMode::Blend {
        MAX_INDICES_PER_FRAME
    } else {
        (uploader.limits.max_buffer_size.min(1 << 30) / MAX_VERTEX_SIZE) as usize
    }
}

/// A Blinn-Phong material mixes its colours as sRGB, between vertices too.
fn encode_vertex_colors(mesh: &mut Mesh) {
    if let Some(VertexAttributeValues::Float32x4(colors)) = mesh.attribute_mut(Mesh::ATTRIBUTE_COLOR) {
        for channel in colors.iter_mut().flat_map(|color| &mut color[..3]) {
            *channel = to_srgb(*channel);
        }
    }
}

/// `morph_targets` is how many weights the mesh's node has.
fn to_bevy_mesh(primitive: &Primitive, skinned: bool, morph_targets: usize) -> Mesh {
    let [uv_0, uv_1] = &primitive.uvs;
    let mut attributes: Vec<(_, VertexAttributeValues)> = vec![
        (Mesh::ATTRIBUTE_POSITION, primitive.positions.clone().into()),
        (Mesh::ATTRIBUTE_NORMAL, primitive.normals.clone().into()),
        (Mesh::ATTRIBUTE_TANGENT, primitive.tangents.clone().into()),
        (Mesh::ATTRIBUTE_UV_0, uv_0.clone().into()),
        (Mesh::ATTRIBUTE_UV_1, uv_1.clone().into()),
        (Mesh::ATTRIBUTE_COLOR, primitive.colors.clone().into()),
    ];
    if skinned {
        attributes.push((Mesh::ATTRIBUTE_JOINT_INDEX, VertexAttributeValues::Uint16x4(primitive.joints.clone())));
        attributes.push((Mesh::ATTRIBUTE_JOINT_WEIGHT, primitive.weights.clone().into()));
    }

    let topology = match primitive.topology {
        Topology::Points => PrimitiveTopology::PointList,
        Topology::Lines => PrimitiveTopology::LineList,
        Topology::Triangles => PrimitiveTopology::TriangleList,
    };
    let mut mesh = Mesh::new(topology, RenderAssetUsages::RENDER_WORLD);
    for (attribute, values) in attributes.into_iter().filter(|(_, values)| !values.is_empty()) {
        mesh.insert_attribute(attribute, values);
    }
    if let Some(indices) = &primitive.indices {
        mesh.insert_indices(Indices::U32(indices.clone()));
    }
    if !primitive.morphs.is_empty() {
        mesh.set_morph_targets(morph_attributes(primitive, morph_targets));
    }
    mesh
}

/// Every vertex of every target. What a target lacks is zero.
fn morph_attributes(primitive: &Primitive, targets: usize) -> Vec<MorphAttributes> {
    let no_offsets = Morph::default();
    let mut attributes = Vec::with_capacity(targets * primitive.positions.len());
    for target in 0..targets {
        let morph = primitive.morphs.get(target).unwrap_or(&no_offsets);
        for vertex in 0..primitive.positions.len() {
            let offset = |list: &[[f32; 3]]| list.get(vertex).map_or(Vec3::ZERO, |&offset| offset.into());
            attributes.push(MorphAttributes::new(
                offset(&morph.positions),
                offset(&morph.normals),
                offset(&morph.tangents),
            ));
        }
    }
    attributes
}
