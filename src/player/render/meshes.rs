//! A scene's geometry as Bevy's meshes.

use bevy::{
    asset::RenderAssetUsages,
    camera::primitives::Aabb,
    mesh::{Indices, PrimitiveTopology, VertexAttributeValues, morph::MorphAttributes},
    prelude::*,
};

use super::{Workshop, points};
use crate::scene::{self, AlphaMode, Bounds, MaterialId, Primitive, Topology, color::to_srgb};

/// A megabyte or two of a usual mesh.
const FRAME_CORNERS: usize = 150_000;

/// What one entity draws.
pub(super) struct Piece {
    pub(super) mesh: Handle<Mesh>,
    pub(super) material: MaterialId,
    pub(super) bounds: Aabb,
    pub(super) topology: Topology,
    pub(super) skinned: bool,
    pub(super) morphed: bool,
    /// The points that the mesh is a blank for.
    pub(super) dots: Option<points::Dots>,
}

impl Piece {
    pub(super) fn new(mesh: Handle<Mesh>, primitive: &Primitive, bounds: Option<Bounds>) -> Self {
        let bounds = bounds.map_or_else(Aabb::default, |bounds| Aabb::from_min_max(bounds.min, bounds.max));
        Self {
            mesh,
            material: primitive.material,
            bounds,
            topology: primitive.topology,
            skinned: false,
            morphed: false,
            dots: None,
        }
    }
}

pub(super) fn pieces(scene: &scene::Scene, mesh: &scene::Mesh, has_skin: bool, workshop: &Workshop) -> Vec<Piece> {
    let targets = mesh.primitives.iter().map(|primitive| primitive.morphs.len()).max().unwrap_or(0);
    let mut pieces = Vec::new();
    for primitive in mesh.primitives.iter().filter(|primitive| primitive.index_count() > 0) {
        let wires = (scene[primitive.material].wireframe && primitive.topology == Topology::Triangles)
            .then(|| primitive.wireframe());
        let primitive = wires.as_ref().unwrap_or(primitive);
        let (skinned, morphed) = (has_skin && !primitive.joints.is_empty(), !primitive.morphs.is_empty());
        if primitive.topology == Topology::Points && !skinned && !morphed {
            pieces.extend(points::pieces(primitive, workshop));
            continue;
        }
        // A vertex takes up to 100 bytes. A mesh is cut to fit a buffer, or to be uploaded within a frame.
        let is_spaced = workshop.turn.is_some() && scene[primitive.material].alpha != AlphaMode::Blend;
        let most_corners =
            if is_spaced { FRAME_CORNERS } else { (workshop.largest_buffer.min(1 << 30) / 100) as usize };
        for part in primitive.split(most_corners) {
            let mut mesh = convert(&part, skinned, targets);
            // The classic kind mixes its colours as sRGB, between vertices too.
            if let (Some(_), Some(VertexAttributeValues::Float32x4(colors))) =
                (&scene[part.material].blinn_phong, mesh.attribute_mut(Mesh::ATTRIBUTE_COLOR))
            {
                colors.iter_mut().flat_map(|color| &mut color[..3]).for_each(|light| *light = to_srgb(*light));
            }
            let bytes = mesh.get_vertex_buffer_size() + part.index_count() * 4;
            let handle = workshop.upload(mesh, bytes);
            pieces.push(Piece { skinned, morphed, ..Piece::new(handle, &part, part.bounds()) });
        }
    }
    pieces
}

/// `targets` is how many weights the mesh's node has.
pub(super) fn convert(primitive: &Primitive, skinned: bool, targets: usize) -> Mesh {
    let topology = match primitive.topology {
        Topology::Points => PrimitiveTopology::PointList,
        Topology::Lines => PrimitiveTopology::LineList,
        Topology::Triangles => PrimitiveTopology::TriangleList,
    };
    let mut mesh = Mesh::new(topology, RenderAssetUsages::RENDER_WORLD);
    let [uv, second_uv] = &primitive.uvs;
    let mut attributes: Vec<(_, VertexAttributeValues)> = vec![
        (Mesh::ATTRIBUTE_POSITION, primitive.positions.clone().into()),
        (Mesh::ATTRIBUTE_NORMAL, primitive.normals.clone().into()),
        (Mesh::ATTRIBUTE_TANGENT, primitive.tangents.clone().into()),
        (Mesh::ATTRIBUTE_UV_0, uv.clone().into()),
        (Mesh::ATTRIBUTE_UV_1, second_uv.clone().into()),
        (Mesh::ATTRIBUTE_COLOR, primitive.colors.clone().into()),
    ];
    if skinned {
        attributes.push((Mesh::ATTRIBUTE_JOINT_INDEX, VertexAttributeValues::Uint16x4(primitive.joints.clone())));
        attributes.push((Mesh::ATTRIBUTE_JOINT_WEIGHT, primitive.weights.clone().into()));
    }
    for (attribute, values) in attributes.into_iter().filter(|(_, values)| !values.is_empty()) {
        mesh.insert_attribute(attribute, values);
    }
    if let Some(indices) = &primitive.indices {
        mesh.insert_indices(Indices::U32(indices.clone()));
    }
    if !primitive.morphs.is_empty() {
        let offsets = |target: usize, vertex: usize| {
            let lists = primitive.morphs.get(target).map(|morph| [&morph.positions, &morph.normals, &morph.tangents]);
            MorphAttributes::from(lists.map_or([Vec3::ZERO; 3], |lists| {
                lists.map(|list| list.get(vertex).map_or(Vec3::ZERO, |&offset| offset.into()))
            }))
        };
        mesh.set_morph_targets(
            (0..targets)
                .flat_map(|target| (0..primitive.positions.len()).map(move |vertex| offsets(target, vertex)))
                .collect(),
        );
    }
    mesh
}
