//! Objects: instances of shapes, attached to each other in any order.

use std::collections::{HashMap, HashSet};

use glam::{Quat, Vec3};

use super::{
    materials::Paint,
    shapes::{self, Shape},
    tag::Tag,
};
use crate::{
    formats::{Context, hierarchy::parents_first},
    scene::{Code, Diagnostic, MeshId, Node, NodeId, NodeKind, NodeTransform, Scene, from_euler_yxz},
    source::limits::NODE_DEPTH,
};

const TAGS: &str = "instance_of_shape instance_of material_table location rotation attached_to contained_within is_invisible layer text pivot facet_behind";

/// Entities by their `Identifier`.
pub(super) struct Directory<T>(HashMap<u32, T>, &'static str);

impl<T: Copy> Directory<T> {
    fn new<'a>(what: &'static str, entities: impl Iterator<Item = (Tag<'a>, T)>) -> Self {
        let mut known = HashMap::new();
        for (tag, id, entity) in entities
            .filter_map(|(tag, entity)| Some((tag.get("identifier")?, tag.get("identifier")?.number()?, entity)))
        {
            if known.contains_key(&id) {
                tag.warn(
                    Code::DuplicateOid,
                    format_args!("an earlier {what} has the identifier {id:#x} too; references go to that one"),
                );
            }
            known.entry(id).or_insert(entity);
        }
        Self(known, what)
    }

    pub(super) fn find(&self, reference: Option<Tag>) -> Option<T> {
        let (reference, id) = (reference?, reference?.number()?);
        let found = self.0.get(&id).copied();
        if found.is_none() {
            reference.warn(Code::BadReference, format_args!("no {} has the identifier {id:#x}", self.1));
        }
        found
    }
}

fn pose(object: Tag) -> NodeTransform {
    // Mirroring Z reverses the turns about X and Y.
    let rotation = object.reals("rotation").map_or(Quat::IDENTITY, |[x, y, z]| from_euler_yxz(Vec3::new(-x, -y, z)));
    let pivot = object.vector("pivot").unwrap_or_default();
    NodeTransform {
        position: object.vector("location").unwrap_or_default() + pivot - rotation * pivot,
        rotation,
        ..NodeTransform::default()
    }
}

pub(super) fn read(
    world: Tag,
    paints: &[Paint],
    scene: &mut Scene,
    context: &Context,
) -> Result<Directory<NodeId>, Diagnostic> {
    let shapes: Vec<Shape> = world.all("shape").map(Shape::read).collect();
    let objects: Vec<Tag> = world.all("object").map(|object| object.only(TAGS)).collect();
    let shape_numbers = Directory::new("shape", shapes.iter().map(|shape| shape.tag).zip(0..));
    let numbers = Directory::new("object", objects.iter().copied().zip(0..));
    let mut parents: Vec<Option<usize>> =
        objects.iter().map(|object| numbers.find(object.get("attached_to"))).collect();
    let on_cycle = |number: usize| {
        let message = "the object is attached to itself, directly or through others; it is left unattached";
        objects[number].get("attached_to").unwrap_or(objects[number]).warn(Code::Cycle, message);
    };
    let too_deep = |number: usize| {
        world
            .texts
            .place(objects[number].item)
            .error(Code::Limit, format!("objects are attached more than {NODE_DEPTH} deep"))
    };
    let order = parents_first(&mut parents, on_cycle).map_err(too_deep)?;
    let fixtures = ["camera", "light", "sound"].into_iter().flat_map(|kind| world.all(kind));
    let carriers: HashSet<usize> = fixtures
        .filter_map(|fixture| numbers.find(fixture.get("associated_with")))
        .chain(parents.iter().flatten().copied())
        .collect();

    let mut meshes: HashMap<(usize, Option<Vec<u32>>), MeshId> = HashMap::new();
    let mut mesh = |shape: usize, table: Option<Vec<u32>>, scene: &mut Scene| -> Result<MeshId, Diagnostic> {
        let key = (shape, table);
        if !meshes.contains_key(&key) {
            context
                .fetcher
                .spend(shapes[shape].cost())
                .map_err(|error| world.texts.place(shapes[shape].tag.item).error(Code::Limit, error))?;
            let mesh = shapes[shape].mesh(key.1.as_deref(), paints, scene);
            meshes.insert(key.clone(), scene.add_mesh(mesh));
        }
        Ok(meshes[&key])
    };
    let mut nodes = vec![NodeId(0); objects.len()];
    for number in order {
        let (object, id) = (objects[number], format!("object:{number}"));
        let shape = shape_numbers.find(object.get("instance_of_shape").or(object.get("instance_of")));
        let mesh = shape.map(|shape| mesh(shape, shapes::table(object), scene)).transpose()?;
        let looks = Node {
            kind: mesh.map_or(NodeKind::Group, |_| NodeKind::Mesh),
            mesh,
            visible: object.flag("is_invisible") != Some(true),
            ..Node::default()
        };
        // What an invisible object carries is still seen and heard, so only its shape is hidden.
        let (own, hidden) =
            if !looks.visible && carriers.contains(&number) { (Node::default(), Some(looks)) } else { (looks, None) };
        nodes[number] = scene.add_node(Node {
            id: id.clone(),
            name: object.name(),
            parent: parents[number].map(|parent| nodes[parent]),
            transform: pose(object),
            ..own
        });
        if let Some(hidden) = hidden.filter(|hidden| hidden.mesh.is_some()) {
            scene.add_node(Node { id: format!("{id}:shape"), parent: Some(nodes[number]), ..hidden });
        }
    }
    // A library of shapes has no objects, and is best opened to show them.
    for (number, shape) in shapes.iter().enumerate().filter(|_| objects.is_empty()) {
        let mesh = Some(mesh(number, None, scene)?);
        scene.add_node(Node {
            id: format!("shape:{number}"),
            name: shape.tag.name(),
            kind: NodeKind::Mesh,
            mesh,
            ..Node::default()
        });
    }
    Ok(Directory(numbers.0.into_iter().map(|(id, number)| (id, nodes[number])).collect(), "object"))
}
