//! Meshes: every primitive mode as a plain list, with its attributes and morph targets.

use std::collections::{BTreeMap, HashMap};

use rayon::prelude::*;

use super::{accessor::Accessor, buffers::Buffers, draco::Draco, material::Materials, nodes::Tree};
use crate::{
    formats::json::Field,
    scene::{Code, MaterialId, Mesh, MeshId, Morph, Primitive, Scene, Topology},
    source::limits::MORPH_TARGETS,
};

/// Reads the meshes that the nodes use, and gives them to those nodes.
pub(super) fn read<'a>(buffers: &Buffers<'a>, tree: &Tree<'a>, scene: &mut Scene) {
    let wanted: Vec<_> =
        tree.fields.iter().map(|node| buffers.root.get("meshes").lookup(node.get("mesh"), "mesh")).collect();
    let mut materials = Materials::new(buffers);
    let mut jobs = Vec::new();
    for (index, mesh) in wanted.iter().flatten().copied().collect::<BTreeMap<usize, Field>>() {
        let primitives = mesh.require("primitives", "the mesh is empty").items();
        jobs.push((
            index,
            primitives
                .map(|primitive| (primitive, materials.get(primitive.get("material"), scene)))
                .collect::<Vec<_>>(),
        ));
    }
    let read_mesh = |(index, primitives): (usize, Vec<(Field<'a>, MaterialId)>)| {
        let primitives = primitives.into_par_iter().filter_map(|(field, material)| primitive(buffers, field, material));
        (index, Mesh { primitives: primitives.collect() })
    };
    let meshes: Vec<(usize, Mesh)> = jobs.into_par_iter().map(read_mesh).collect();
    let ids: HashMap<usize, MeshId> = meshes.into_iter().map(|(index, mesh)| (index, scene.add_mesh(mesh))).collect();
    let mut last_joints: HashMap<MeshId, Option<u16>> = HashMap::new();
    for (node, (index, mesh)) in scene.node_ids().zip(wanted).filter_map(|(node, mesh)| Some((node, mesh?))) {
        let (id, field) = (ids[&index], tree.fields[node.0]);
        let targets = scene[id].primitives.iter().map(|primitive| primitive.morphs.len()).max().unwrap_or(0);
        let mut weights: Vec<f32> =
            field.get("weights").or(mesh.get("weights")).items().map(|weight| weight.f32().unwrap_or(0.0)).collect();
        weights.resize(targets, 0.0);
        (scene[node].mesh, scene[node].weights) = (Some(id), weights);
        if let Some(joints) = scene[node].skin.map(|skin| scene[skin].joints.len()) {
            let find_last =
                || scene[id].primitives.iter().flat_map(|primitive| primitive.joints.as_flattened()).copied().max();
            if let Some(last) =
                last_joints.entry(id).or_insert_with(find_last).filter(|&last| usize::from(last) >= joints)
            {
                field.get("skin").warn(
                    Code::BadSkin,
                    format_args!("the mesh uses joint {last}, but the skin has {joints}; it stays rigid"),
                );
                scene[node].skin = None;
            }
        }
    }
}

fn primitive<'a>(buffers: &Buffers<'a>, field: Field<'a>, material: MaterialId) -> Option<Primitive> {
    let attributes = field.get("attributes");
    let packed = field.get("extensions").get("KHR_draco_mesh_compression");
    let draco = if packed.exists() { Some(Draco::decode(buffers, packed)?) } else { None };
    let mut vertices = Vertices { buffers, draco: draco.as_ref(), count: 0, chosen: None };
    let count = vertices.accessor("POSITION", attributes.require("POSITION", "nothing is drawn"))?.count;
    let mut indices = draco.as_ref().and_then(Draco::indices);
    if draco.is_none() && field.get("indices").exists() {
        let accessor = Accessor::new(buffers, field.get("indices"))?;
        buffers.spend(field, accessor.count.saturating_mul(12))?;
        indices = Some(accessor.integers());
    }
    if let Some(index) = indices.iter().flatten().find(|&&index| index as usize >= count) {
        field.get("indices").warn(
            Code::OutOfRange,
            format_args!("the index {index} is beyond the {count} vertices; the primitive is left out"),
        );
        return None;
    }
    let (topology, mut indices) = match (&draco, &indices) {
        (Some(_), Some(_)) => (Topology::Triangles, indices),
        _ => plain_list(field.get("mode"), indices, count)?,
    };
    let chosen = indices.as_mut().and_then(|indices| compact(indices, count));
    (vertices.count, vertices.chosen) = (count, chosen.as_deref());

    let mut primitive = Primitive::new(topology, material, vertices.read(attributes, "POSITION", 3));
    primitive.indices = indices;
    primitive.normals = vertices.read(attributes, "NORMAL", 3);
    if !primitive.normals.is_empty() {
        primitive.tangents = vertices.read(attributes, "TANGENT", 4);
    }
    primitive.uvs = ["TEXCOORD_0", "TEXCOORD_1"].map(|set| vertices.read(attributes, set, 2));
    primitive.colors = vertices.read(attributes, "COLOR_0", 3);
    influences(&vertices, attributes, &mut primitive);
    let targets = field.get("targets");
    if targets.items().len() > MORPH_TARGETS {
        targets.warn(Code::Limit, format_args!("only the first {MORPH_TARGETS} morph targets are used"));
    }
    for target in targets.items().take(MORPH_TARGETS) {
        // The GPU holds all three offsets of every vertex, also those that the file leaves out.
        buffers.spend(target, primitive.positions.len() * 12)?;
        let [positions, normals, tangents] =
            ["POSITION", "NORMAL", "TANGENT"].map(|name| Vertices { draco: None, ..vertices }.read(target, name, 3));
        primitive.morphs.push(Morph { positions, normals, tangents });
    }
    (!primitive.positions.is_empty() && primitive.index_count() > 0).then_some(primitive)
}

/// Reads one primitive's attributes.
struct Vertices<'a, 'b> {
    buffers: &'b Buffers<'a>,
    draco: Option<&'b Draco<'a>>,
    count: usize,
    /// The vertices that are drawn, if they are not all.
    chosen: Option<&'b [u32]>,
}

impl<'a> Vertices<'a, '_> {
    fn accessor(&self, name: &str, reference: Field) -> Option<Accessor<'a>> {
        self.draco
            .and_then(|draco| draco.attribute(self.buffers, name, reference))
            .or_else(|| Accessor::new(self.buffers, reference))
    }

    /// An attribute with at least `least` components, or nothing if it is absent or broken.
    fn read<const N: usize>(&self, attributes: Field, name: &str, least: usize) -> Vec<[f32; N]> {
        let reference = attributes.get(name);
        let Some(accessor) = self.accessor(name, reference) else { return Vec::new() };
        if accessor.count < self.count || !(least..=4).contains(&accessor.width) {
            let (count, width, needed) = (accessor.count, accessor.width, self.count);
            reference.warn(
                Code::BadAttribute,
                format_args!(
                    "the attribute has {count} elements of {width} numbers, and needs {needed} of {N}; it is ignored"
                ),
            );
            return Vec::new();
        }
        let length = self.chosen.map_or(self.count, <[u32]>::len);
        if self
            .buffers
            .spend(reference, self.chosen.map_or(accessor.count, <[u32]>::len).saturating_mul(N * 4))
            .is_none()
        {
            return Vec::new();
        }
        let mut elements = accessor.floats(self.chosen);
        elements.truncate(length);
        elements
    }
}

/// Keeps the four strongest joints of each vertex, with weights that sum to 1.
fn influences(vertices: &Vertices, attributes: Field, primitive: &mut Primitive) {
    let set = |number: usize| {
        let [joints, weights] =
            ["JOINTS", "WEIGHTS"].map(|name| vertices.read::<4>(attributes, &format!("{name}_{number}"), 4));
        (!joints.is_empty() && !weights.is_empty()).then_some((joints, weights))
    };
    let sets: Vec<_> = (0..8).map_while(set).collect();
    if sets.len() > 1 {
        attributes.get("JOINTS_1").warn(Code::Approximated, "only the four strongest joints of each vertex move it");
    }
    let mut pulls = Vec::new();
    for vertex in 0..sets.first().map_or(0, |(joints, _)| joints.len()) {
        pulls.clear();
        pulls.extend(
            sets.iter().flat_map(|(joints, weights)| {
                joints[vertex].map(|joint| joint as u16).into_iter().zip(weights[vertex])
            }),
        );
        primitive.push_influences(&mut pulls);
    }
}

/// Turns any primitive mode into a list with no incomplete line or triangle at its end.
fn plain_list(mode: Field, indices: Option<Vec<u32>>, count: usize) -> Option<(Topology, Option<Vec<u32>>)> {
    let length = indices.as_ref().map_or(count, Vec::len);
    let at = |corner: usize| indices.as_ref().map_or(corner as u32, |indices| indices[corner]);
    let (topology, corners): (_, Vec<u32>) = match mode.index().unwrap_or(4) {
        0 => return Some((Topology::Points, indices)),
        1 if length.is_multiple_of(2) => return Some((Topology::Lines, indices)),
        4 if length.is_multiple_of(3) => return Some((Topology::Triangles, indices)),
        1 => (Topology::Lines, (0..length - 1).map(at).collect()),
        2 => (Topology::Lines, (0..length).flat_map(|i| [i, (i + 1) % length]).map(at).collect()),
        3 => (Topology::Lines, (1..length).flat_map(|i| [i - 1, i]).map(at).collect()),
        4 => (Topology::Triangles, (0..length / 3 * 3).map(at).collect()),
        5 => (Topology::Triangles, (2..length).flat_map(|i| [i - 2 + i % 2, i - 1 - i % 2, i]).map(at).collect()),
        6 => (Topology::Triangles, (2..length).flat_map(|i| [0, i - 1, i]).map(at).collect()),
        other => {
            mode.warn(Code::UnknownType, format_args!("{other} is not a primitive mode; the primitive is left out"));
            return None;
        }
    };
    Some((topology, Some(corners)))
}

/// If some vertices are not drawn, as when primitives share one long array, renumbers the indices to leave those
/// out, and returns the vertices that remain.
fn compact(indices: &mut [u32], count: usize) -> Option<Vec<u32>> {
    if indices.len() >= count {
        let mut used = vec![false; count];
        indices.iter().for_each(|&index| used[index as usize] = true);
        if !used.contains(&false) {
            return None;
        }
    }
    let mut chosen = indices.to_vec();
    chosen.sort_unstable();
    chosen.dedup();
    for index in indices {
        *index = chosen.partition_point(|other| other < index) as u32;
    }
    Some(chosen)
}
