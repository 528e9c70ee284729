//! Objects: instances of shapes, attached to each other in any order.

use std::collections::{HashMap, HashSet, hash_map::Entry};

use glam::{Quat, Vec3};

use super::{
    materials::MaterialList,
    shapes::{self, Shape},
    tag::Tag,
};
use crate::{
    formats::hierarchy::{TooDeep, parents_first},
    scene::{Code, Diagnostic, MeshId, Node, NodeId, NodeKind, NodeTransform, Scene, from_euler_yxz},
    source::{Fetcher, limits::NODE_DEPTH},
};

/// Resolves references to the `Identifier` of one kind of entity.
pub(super) struct Identifiers {
    /// The kind of entity, for messages.
    kind: &'static str,
    indices: HashMap<u32, usize>,
}

impl Identifiers {
    fn new<'a>(kind: &'static str, entities: impl Iterator<Item = Tag<'a>>) -> Self {
        let mut indices = HashMap::new();
        for (index, entity) in entities.enumerate() {
            let Some(tag) = entity.get("identifier") else { continue };
            let Some(id) = tag.integer() else { continue };
            match indices.entry(id) {
                Entry::Vacant(entry) => {
                    entry.insert(index);
                }
                Entry::Occupied(_) => tag.warn(
                    Code::DuplicateOid,
                    format_args!("an earlier {kind} has the identifier {id:#x} too; references go to that one"),
                ),
            }
        }
        Self { kind, indices }
    }

    /// The index of the entity that a tag refers to, with a warning if there is no such entity.
    fn resolve(&self, reference: Option<Tag>) -> Option<usize> {
        let reference = reference?;
        let id = reference.integer()?;
        let index = self.indices.get(&id).copied();
        if index.is_none() {
            reference.warn(Code::BadReference, format_args!("no {} has the identifier {id:#x}", self.kind));
        }
        index
    }
}

/// The nodes that a world's objects have become.
pub(super) struct ObjectNodes {
    identifiers: Identifiers,
    /// In the file's order.
    nodes: Vec<NodeId>,
}

impl ObjectNodes {
    /// The node of the object that a camera, a light or a sound is associated with.
    pub(super) fn associated_with(&self, attachment: Tag) -> Option<NodeId> {
        self.identifiers.resolve(attachment.get("associated_with")).map(|index| self.nodes[index])
    }
}

/// Makes one mesh for each pair of a shape and a material table.
struct MeshCache<'a> {
    shapes: &'a [Shape<'a>],
    materials: &'a MaterialList,
    fetcher: &'a Fetcher,
    meshes: HashMap<(usize, Option<Vec<u32>>), MeshId>,
}

impl MeshCache<'_> {
    fn mesh(&mut self, shape_index: usize, table: Option<Vec<u32>>, scene: &mut Scene) -> Result<MeshId, Diagnostic> {
        let key = (shape_index, table.clone());
        if let Some(&mesh) = self.meshes.get(&key) {
            return Ok(mesh);
        }

        let shape = &self.shapes[shape_index];
        self.fetcher.spend(shape.memory_cost()).map_err(|error| shape.tag.location().error(Code::Limit, error))?;
        let mesh = shape.build_mesh(table.as_deref(), self.materials, scene);
        let mesh = scene.add_mesh(mesh);
        self.meshes.insert(key, mesh);
        Ok(mesh)
    }
}

pub(super) fn read(
    world: Tag,
    materials: &MaterialList,
    scene: &mut Scene,
    fetcher: &Fetcher,
) -> Result<ObjectNodes, Diagnostic> {
    let shapes: Vec<Shape> = world.all("shape").into_iter().map(Shape::read).collect();
    let objects: Vec<Tag> = world.all("object");
    let shape_identifiers = Identifiers::new("shape", shapes.iter().map(|shape| shape.tag));
    let identifiers = Identifiers::new("object", objects.iter().copied());

    let mut parents: Vec<_> = objects.iter().map(|object| identifiers.resolve(object.get("attached_to"))).collect();
    let order = hierarchy_order(&objects, &mut parents)?;

    // The objects that other objects, cameras, lights or sounds are attached to.
    let mut has_children: HashSet<usize> = parents.iter().flatten().copied().collect();
    for attachment in ["camera", "light", "sound"].into_iter().flat_map(|kind| world.all(kind)) {
        has_children.extend(identifiers.resolve(attachment.get("associated_with")));
    }

    let mut meshes = MeshCache { shapes: &shapes, materials, fetcher, meshes: HashMap::new() };
    let mut nodes = vec![NodeId(0); objects.len()];
    for index in order {
        let object = objects[index];

        // The draft defines the first of these tags, and its example uses the second.
        let shape_reference = object.get("instance_of_shape").or(object.get("instance_of"));
        let table = shapes::material_table(object);
        let mesh = match shape_identifiers.resolve(shape_reference) {
            Some(shape_index) => Some(meshes.mesh(shape_index, table, scene)?),
            None => None,
        };

        let node = Node {
            id: format!("object:{index}").into(),
            name: object.name().into(),
            kind: if mesh.is_some() { NodeKind::Mesh } else { NodeKind::Group },
            parent: parents[index].map(|parent| nodes[parent]),
            transform: transform(object),
            mesh,
            visible: object.flag("is_invisible") != Some(true),
            ..Node::default()
        };
        let hides_only_its_shape = !node.visible && has_children.contains(&index);
        nodes[index] = if hides_only_its_shape { add_with_hidden_shape(node, scene) } else { scene.add_node(node) };
    }

    // A file with no objects is a library of shapes, which would otherwise open as an empty scene.
    if objects.is_empty() {
        for (index, shape) in shapes.iter().enumerate() {
            let mesh = Some(meshes.mesh(index, None, scene)?);
            let id = format!("shape:{index}");
            scene.add_node(Node {
                id: id.into(),
                name: shape.tag.name().into(),
                kind: NodeKind::Mesh,
                mesh,
                ..Node::default()
            });
        }
    }
    Ok(ObjectNodes { identifiers, nodes })
}

/// The objects' indices with parents first. Cycles are broken, with a warning.
fn hierarchy_order(objects: &[Tag], parents: &mut [Option<usize>]) -> Result<Vec<usize>, Diagnostic> {
    let warn_of_cycle = |index: usize| {
        let message = "the object is attached to itself, directly or through others; it is left unattached";
        objects[index].get("attached_to").unwrap_or(objects[index]).warn(Code::Cycle, message);
    };
    parents_first(parents, warn_of_cycle).map_err(|TooDeep { node }| {
        objects[node].location().error(Code::Limit, format!("objects are attached more than {NODE_DEPTH} deep"))
    })
}

/// Adds an invisible object as a visible group with a hidden mesh, so that its children are still seen and heard.
fn add_with_hidden_shape(node: Node, scene: &mut Scene) -> NodeId {
    let mesh = node.mesh;
    let id = format!("{}:shape", node.id);
    let group = scene.add_node(Node { kind: NodeKind::Group, mesh: None, visible: true, ..node });

    if mesh.is_some() {
        scene.add_node(Node {
            id: id.into(),
            parent: Some(group),
            kind: NodeKind::Mesh,
            mesh,
            visible: false,
            ..Node::default()
        });
    }
    group
}

fn transform(object: Tag) -> NodeTransform {
    // Negating Z reverses rotations about X and Y.
    let rotation = object.reals("rotation").map_or(Quat::IDENTITY, |[x, y, z]| from_euler_yxz(Vec3::new(-x, -y, z)));
    let location = object.vector("location").unwrap_or_default();
    let pivot = object.vector("pivot").unwrap_or_default();
    NodeTransform { position: location + pivot - rotation * pivot, rotation, scale: Vec3::ONE }
}
