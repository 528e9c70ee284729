//! Meshes: every primitive mode as a plain list, with its attributes and morph targets.

use std::collections::{BTreeMap, HashMap};

use rayon::prelude::*;

use super::{
    accessor::Accessor,
    buffers::Buffers,
    draco::Draco,
    gl,
    instances::skip_custom_attributes,
    material::Materials,
    nodes::NodeMap,
    variants::{self, PrimitiveMaterials},
};
use crate::{
    formats::json::Field,
    scene::{Code, Mesh, MeshId, Morph, Primitive, Scene, Topology},
    source::limits::MORPH_TARGETS,
};

/// Reads the meshes that the nodes use, and gives them to those nodes.
pub(super) fn read<'a>(
    buffers: &Buffers<'a>,
    nodes: &NodeMap<'a>,
    materials: &mut Materials<'a, '_>,
    scene: &mut Scene,
) {
    let meshes = buffers.root.get("meshes");
    let used: Vec<_> = nodes.fields.iter().map(|node| meshes.lookup(node.get("mesh"), "mesh")).collect();
    let ids = read_meshes(buffers, used.iter().flatten().copied().collect(), materials, scene);

    for (node, mesh) in scene.node_ids().zip(used) {
        let Some((index, mesh)) = mesh else { continue };
        let id = ids[&index];
        let morph_count = scene[id].primitives.iter().map(|primitive| primitive.morphs.len()).max().unwrap_or(0);
        let weights = nodes.fields[node.0].get("weights").or(mesh.get("weights"));
        let mut weights: Vec<f32> = weights.items().map(|weight| weight.f32().unwrap_or(0.0)).collect();
        weights.resize(morph_count, 0.0);

        scene[node].mesh = Some(id);
        scene[node].set_weights(weights);
    }
    remove_short_skins(nodes, scene);
}

/// Adds meshes to the scene, and returns their ids by their indices in the file.
fn read_meshes<'a>(
    buffers: &Buffers<'a>,
    meshes: BTreeMap<usize, Field<'a>>,
    materials: &mut Materials<'a, '_>,
    scene: &mut Scene,
) -> HashMap<usize, MeshId> {
    // Materials go into the scene in order, and then the geometry is read in parallel.
    let mut jobs: Vec<Vec<(Field, PrimitiveMaterials)>> = Vec::new();
    for mesh in meshes.values() {
        let primitives = mesh.require("primitives", "the mesh is empty").items();
        let with_materials = |field| (field, variants::read_materials(buffers.root, field, materials, scene));
        jobs.push(primitives.map(with_materials).collect());
    }

    let read_mesh = |job: Vec<(Field<'a>, PrimitiveMaterials)>| {
        let read = |(field, material): (Field<'a>, PrimitiveMaterials)| {
            field.skip_if_none(read_primitive(buffers, field, material))
        };
        let primitives = job.into_par_iter().filter_map(read);
        Mesh { primitives: primitives.collect() }
    };
    let read: Vec<Mesh> = jobs.into_par_iter().map(read_mesh).collect();
    meshes.into_keys().zip(read).map(|(index, mesh)| (index, scene.add_mesh(mesh))).collect()
}

/// Takes the skin from each node whose mesh uses a joint that the skin lacks.
fn remove_short_skins(nodes: &NodeMap, scene: &mut Scene) {
    let mut last_joints: HashMap<MeshId, Option<u16>> = HashMap::new();
    for (node, field) in scene.node_ids().zip(&nodes.fields) {
        let Some((mesh, skin)) = scene[node].mesh.zip(scene[node].skin()) else { continue };
        let find_last = || scene[mesh].primitives.iter().flat_map(|part| part.joints.as_flattened()).copied().max();
        let Some(last) = *last_joints.entry(mesh).or_insert_with(find_last) else { continue };

        let count = scene[skin].joints.len();
        if usize::from(last) >= count {
            let message = format!("the mesh uses joint {last}, but the skin has {count}; it stays rigid");
            field.get("skin").warn(Code::BadSkin, message);
            scene[node].set_skin(None);
        }
    }
}

fn read_primitive<'a>(buffers: &Buffers<'a>, field: Field<'a>, materials: PrimitiveMaterials) -> Option<Primitive> {
    let material = materials.default;
    let attributes = field.get("attributes");
    let compression = field.get("extensions").get("KHR_draco_mesh_compression");
    let draco = if compression.exists() { Some(Draco::decode(buffers, compression)?) } else { None };

    let mut reader = AttributeReader { buffers, draco: draco.as_ref(), vertex_count: 0, used_vertices: None };
    reader.vertex_count = reader.accessor("POSITION", attributes.require("POSITION", "nothing is drawn"))?.count;
    let IndexList { topology, mut indices } = reader.read_indices(field)?;
    let used_vertices = indices.as_mut().and_then(|indices| drop_unused_vertices(indices, reader.vertex_count));
    reader.used_vertices = used_vertices.as_deref();

    let mut primitive = Primitive::new(topology, material.id, reader.read(attributes, "POSITION", 3));
    primitive.variants = materials.variants;
    primitive.indices = indices;
    primitive.normals = reader.read(attributes, "NORMAL", 3);
    if !primitive.normals.is_empty() {
        primitive.tangents = reader.read(attributes, "TANGENT", 4);
    }
    primitive.uvs = material.tex_coords.map(|set| reader.read(attributes, &format!("TEXCOORD_{set}"), 2));
    primitive.colors = reader.read(attributes, "COLOR_0", 3);
    reader.read_influences(attributes, &mut primitive);
    primitive.morphs = reader.read_morph_targets(field.get("targets"), primitive.positions.len())?;

    skip_unused_attributes(attributes);
    skip_unused_attributes(compression.get("attributes"));

    (!primitive.positions.is_empty() && primitive.index_count() > 0).then_some(primitive)
}

/// Excuses the attributes that glTF defines but does not draw, such as UV sets that no texture samples.
fn skip_unused_attributes(attributes: Field) {
    for (name, attribute) in attributes.peek_members() {
        // Tangents count only beside normals, and what starts with an underscore is an application's own.
        if name == "TANGENT" || name.starts_with("TEXCOORD_") || name.starts_with("COLOR_") || name.starts_with('_') {
            attribute.skip();
        }
    }
}

/// A list of points, lines or triangles with no incomplete one at its end.
struct IndexList {
    topology: Topology,
    indices: Option<Vec<u32>>,
}

/// Reads one primitive's attributes.
struct AttributeReader<'a, 'b> {
    buffers: &'b Buffers<'a>,
    draco: Option<&'b Draco<'a>>,
    vertex_count: usize,
    /// The vertices that the indices use, if they do not use all.
    used_vertices: Option<&'b [u32]>,
}

impl<'a> AttributeReader<'a, '_> {
    fn accessor(&self, name: &str, reference: Field) -> Option<Accessor<'a>> {
        let decoded = self.draco.and_then(|draco| draco.attribute(self.buffers, name, reference));
        decoded.or_else(|| Accessor::new(self.buffers, reference))
    }

    fn read_indices(&self, primitive: Field) -> Option<IndexList> {
        let reference = primitive.get("indices");
        let indices = match self.draco {
            Some(draco) => draco.indices(),
            None if reference.exists() => {
                let accessor = Accessor::new(self.buffers, reference)?;
                // A strip or a fan triples as a list.
                self.buffers.spend(primitive, accessor.count.saturating_mul(3 * size_of::<u32>()))?;
                Some(accessor.integers())
            }
            None => None,
        };

        let count = self.vertex_count;
        if let Some(index) = indices.as_ref().and_then(|indices| indices.iter().find(|&&index| index as usize >= count))
        {
            let message = format!("the index {index} is beyond the {count} vertices; the primitive is left out");
            reference.warn(Code::OutOfRange, message);
            return None;
        }

        // Draco decodes strips as lists too.
        if self.draco.is_some() && indices.is_some() {
            primitive.get("mode").skip();
            return Some(IndexList { topology: Topology::Triangles, indices });
        }
        to_list(primitive.get("mode"), indices, count)
    }

    /// An attribute with at least `min_width` components. Empty if it is absent or broken.
    fn read<const N: usize>(&self, attributes: Field, name: &str, min_width: usize) -> Vec<[f32; N]> {
        let reference = attributes.get(name);
        let Some(accessor) = self.accessor(name, reference) else { return Vec::new() };

        let Accessor { count, width, .. } = accessor;
        let needed = self.vertex_count;
        if count < needed || !(min_width..=4).contains(&width) {
            let message = format!(
                "the attribute has {count} elements of {width} numbers, and needs {needed} of {N}; it is ignored"
            );
            reference.warn(Code::BadAttribute, message);
            return Vec::new();
        }

        let length = self.used_vertices.map_or(count, <[u32]>::len);
        if self.buffers.spend(reference, length.saturating_mul(size_of::<[f32; N]>())).is_none() {
            return Vec::new();
        }
        let mut elements = accessor.floats(self.used_vertices);
        elements.truncate(needed);
        elements
    }

    /// Reads every set of joints and weights, and keeps the four strongest joints of each vertex.
    fn read_influences(&self, attributes: Field, primitive: &mut Primitive) {
        const MAX_SETS: usize = 8;
        let mut sets = Vec::new();
        for set in 0..MAX_SETS {
            let joints = self.read::<4>(attributes, &format!("JOINTS_{set}"), 4);
            let weights = self.read::<4>(attributes, &format!("WEIGHTS_{set}"), 4);
            if joints.is_empty() || weights.is_empty() {
                break;
            }
            sets.push((joints, weights));
        }
        if sets.len() > 1 {
            let message = "only the four strongest joints of each vertex move it";
            attributes.get("JOINTS_1").warn(Code::Approximated, message);
        }

        let vertex_count = sets.first().map_or(0, |(joints, _)| joints.len());
        let mut influences = Vec::new();
        for vertex in 0..vertex_count {
            influences.clear();
            for (joints, weights) in &sets {
                influences.extend(joints[vertex].map(|joint| joint as u16).into_iter().zip(weights[vertex]));
            }
            primitive.push_influences(&mut influences);
        }
    }

    fn read_morph_targets(&self, targets: Field, vertex_count: usize) -> Option<Vec<Morph>> {
        if targets.items().len() > MORPH_TARGETS {
            targets.warn(Code::Limit, format_args!("only the first {MORPH_TARGETS} morph targets are used"));
        }

        // Draco never compresses morph targets.
        let reader = Self { draco: None, ..*self };
        let mut morphs = Vec::new();
        for target in targets.items().take(MORPH_TARGETS) {
            // The GPU holds offsets for every vertex, also where the file leaves them out.
            self.buffers.spend(target, vertex_count * size_of::<[f32; 3]>())?;
            skip_custom_attributes(target);
            morphs.push(Morph {
                positions: reader.read(target, "POSITION", 3),
                normals: reader.read(target, "NORMAL", 3),
                tangents: reader.read(target, "TANGENT", 3),
            });
        }
        Some(morphs)
    }
}

/// Converts any primitive mode to a plain list.
fn to_list(mode: Field, indices: Option<Vec<u32>>, vertex_count: usize) -> Option<IndexList> {
    let length = indices.as_ref().map_or(vertex_count, Vec::len);
    let index_at = |position: usize| indices.as_ref().map_or(position as u32, |indices| indices[position]);
    // Every other triangle of a strip is flipped, to keep the winding.
    let strip_triangle = |last: usize| [last - 2 + last % 2, last - 1 - last % 2, last];

    let (topology, list): (_, Vec<u32>) = match mode.index().unwrap_or(gl::TRIANGLES) {
        gl::POINTS => return Some(IndexList { topology: Topology::Points, indices }),
        gl::LINES if length.is_multiple_of(2) => return Some(IndexList { topology: Topology::Lines, indices }),
        gl::TRIANGLES if length.is_multiple_of(3) => return Some(IndexList { topology: Topology::Triangles, indices }),
        gl::LINES => (Topology::Lines, (0..length - 1).map(index_at).collect()),
        gl::LINE_LOOP => (Topology::Lines, (0..length).flat_map(|i| [i, (i + 1) % length]).map(index_at).collect()),
        gl::LINE_STRIP => (Topology::Lines, (1..length).flat_map(|i| [i - 1, i]).map(index_at).collect()),
        gl::TRIANGLES => (Topology::Triangles, (0..length / 3 * 3).map(index_at).collect()),
        gl::TRIANGLE_STRIP => (Topology::Triangles, (2..length).flat_map(strip_triangle).map(index_at).collect()),
        gl::TRIANGLE_FAN => (Topology::Triangles, (2..length).flat_map(|i| [0, i - 1, i]).map(index_at).collect()),
        other => {
            mode.warn(Code::UnknownType, format_args!("{other} is not a primitive mode; the primitive is left out"));
            return None;
        }
    };
    Some(IndexList { topology, indices: Some(list) })
}

/// If some vertices are unused, renumbers the indices to leave them out, and returns the vertices that remain.
///
/// This is [`Primitive::section`] before the attributes are read. Primitives often share one long vertex array, and
/// reading all of it for each would cost the square of its length.
fn drop_unused_vertices(indices: &mut [u32], vertex_count: usize) -> Option<Vec<u32>> {
    if indices.len() >= vertex_count {
        let mut is_used = vec![false; vertex_count];
        for &index in &*indices {
            is_used[index as usize] = true;
        }
        if !is_used.contains(&false) {
            return None;
        }
    }
    Some(Primitive::compact_indices(indices))
}
