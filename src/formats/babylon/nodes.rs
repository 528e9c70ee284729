//! The tree. Any kind of node may be any other's parent, in any order.

use std::collections::HashSet;

use glam::{Affine3A, Vec3};

use super::{
    Reader,
    lenient::{Index, Lenient},
};
use crate::{
    formats::{hierarchy::parents_first, json::Field},
    scene::{Code, Constraint, Diagnostic, Node, NodeId, NodeKind, NodeTransform, from_euler_yxz},
    source::limits::NODE_DEPTH,
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Transform,
    Mesh,
    /// Of the mesh with this number.
    Instance(usize),
    Camera,
    Light,
}

/// One of the file's nodes. A pivot or a billboard takes unnamed nodes above the one that has its name.
#[derive(Clone, Copy)]
pub(super) struct Placed<'a> {
    pub(super) field: Field<'a>,
    pub(super) role: Role,
    pub(super) node: NodeId,
    /// The node that has its position, plus `offset`.
    pub(super) mover: NodeId,
    pub(super) offset: Vec3,
    /// The node that has its rotation and scale.
    pub(super) turner: NodeId,
    /// The part of its pivot that a pose cannot hold, and that the vertices must.
    pub(super) shear: Option<Affine3A>,
}

#[derive(Default)]
pub(super) struct Tree<'a> {
    pub(super) index: Index<'a>,
    /// In the order of the index.
    pub(super) placed: Vec<Placed<'a>>,
    ids: HashSet<String>,
}

impl<'a> Tree<'a> {
    pub(super) fn find(&self, reference: Field) -> Option<Placed<'a>> {
        self.index.find(reference, "node").map(|number| self.placed[number])
    }

    pub(super) fn all(&self, wanted: impl Fn(Role) -> bool) -> Vec<Placed<'a>> {
        self.placed.iter().filter(|placed| wanted(placed.role)).copied().collect()
    }

    /// The nodes that a list of ids names. Exporters list ids of what they have left out.
    pub(super) fn listed(&self, list: Field) -> Vec<NodeId> {
        list.list().into_iter().filter_map(|id| self.index.get(id)).map(|number| self.placed[number].node).collect()
    }
}

impl<'a> Reader<'a> {
    pub(super) fn nodes(&mut self) -> Result<(), Diagnostic> {
        // Of equal ids the last wins, and a mesh is most often meant.
        let mut entries: Vec<(Field, Role)> = Vec::new();
        for (list, role) in [
            ("cameras", Role::Camera),
            ("lights", Role::Light),
            ("transformNodes", Role::Transform),
            ("meshes", Role::Mesh),
        ] {
            for field in self.root.get(list).list().into_iter().filter(|field| field.is_object()) {
                let source = Role::Instance(entries.len());
                entries.push((field, role));
                entries.extend(
                    field
                        .get("instances")
                        .list()
                        .into_iter()
                        .filter(|_| role == Role::Mesh)
                        .map(|instance| (instance, source)),
                );
            }
        }
        let index = Index::new(entries.iter().map(|entry| entry.0).collect());
        let parent = |(field, _): &(Field, Role)| {
            let parent = index.find(field.get("parentId"), "node")?;
            let instance = field.get("parentInstanceIndex").index().map(|instance| instance.saturating_add(parent + 1));
            Some(
                instance
                    .filter(|&instance| entries.get(instance).is_some_and(|entry| entry.1 == Role::Instance(parent)))
                    .unwrap_or(parent),
            )
        };
        let mut parents: Vec<Option<usize>> = entries.iter().map(parent).collect();
        let on_cycle = |number: usize| {
            entries[number]
                .0
                .get("parentId")
                .warn(Code::Cycle, "the node is its own ancestor; it is left without a parent")
        };
        let order = parents_first(&mut parents, on_cycle).map_err(|number| {
            entries[number].0.error(Code::Limit, format!("nodes are nested more than {NODE_DEPTH} deep"))
        })?;
        let mut placed: Vec<Option<Placed>> = vec![None; entries.len()];
        for number in order {
            let (field, role) = entries[number];
            let source = if let Role::Instance(source) = role { entries[source].0 } else { field };
            placed[number] = Some(self.place(
                field,
                source,
                role,
                parents[number].and_then(|parent| placed[parent]).map(|parent| parent.node),
            ));
        }
        (self.tree.index, self.tree.placed) = (index, placed.into_iter().flatten().collect());
        Ok(())
    }

    /// Adds a node, and makes its id unique.
    pub(super) fn add(&mut self, mut node: Node) -> NodeId {
        while node.id.is_empty() || !self.tree.ids.insert(node.id.clone()) {
            node.id = format!("{}#{}", node.id, self.scene.nodes.len());
        }
        self.scene.add_node(node)
    }

    /// The position, the rotation and the scale that a field gives, and the rotation's angles if it is given so.
    fn pose(&self, field: Field) -> (NodeTransform, Option<Vec3>) {
        let quaternion = self.space.rotation(field.get("rotationQuaternion"));
        let angles =
            quaternion.is_none().then(|| self.space.angles(field.get("rotation").vector().unwrap_or_default()));
        let (position, scale) = (
            self.space.vector(field.get("position")).unwrap_or_default(),
            field.get("scaling").vector().unwrap_or(Vec3::ONE),
        );
        (
            NodeTransform { position, rotation: quaternion.or(angles.map(from_euler_yxz)).unwrap_or_default(), scale },
            angles,
        )
    }

    /// `source` is the mesh that an instance repeats, and otherwise the field itself.
    fn place(&mut self, field: Field<'a>, source: Field<'a>, role: Role, mut parent: Option<NodeId>) -> Placed<'a> {
        let name = field.get("name").text().unwrap_or_default();
        let id = field.get("id").name().unwrap_or_else(|| name.clone());
        let (mut pose, angles) = self.pose(field);
        let pivot =
            source.get("localMatrix").or(source.get("pivotMatrix")).first().map(|numbers| self.space.matrix(numbers));
        let pivot = pivot.filter(|pivot| !pivot.abs_diff_eq(Affine3A::IDENTITY, 1e-7) && pivot.inverse().is_finite());
        let undone = pivot
            .filter(|_| !field.get("localMatrix").exists())
            .map(|pivot| NodeTransform::from_matrix(pivot.inverse()));
        let axes = source.get("billboardMode").number().unwrap_or(0.0) as u32 & 7;

        let mut helper = |reader: &mut Self, purpose: &str, pose: NodeTransform, steering: Option<Constraint>| {
            let mut node = Node { id: format!("{id}:{purpose}"), parent, transform: pose, ..Node::default() };
            if steering.is_some() {
                node.flags_mut().constraint = steering;
            }
            *parent.insert(reader.add(node))
        };
        let is_distant = source.get("infiniteDistance").flag() == Some(true) && field.get("parentId").name().is_none();
        if is_distant {
            helper(self, "distance", NodeTransform::default(), Some(Constraint::AtViewer));
        }
        let offset = undone.unwrap_or_default().position;
        let mover = (axes != 0 || undone.is_some()).then(|| {
            let place =
                NodeTransform { position: std::mem::take(&mut pose.position) + offset, ..undone.unwrap_or_default() };
            helper(
                self,
                "position",
                place,
                (axes != 0).then_some(Constraint::Billboard([1, 2, 4].map(|axis| axes & axis != 0))),
            )
        });
        // A billboard shows the viewer its -Z, whichever hand the space has.
        if axes != 0 && !self.space.mirrored {
            helper(
                self,
                "front",
                NodeTransform { rotation: from_euler_yxz(Vec3::Y * std::f32::consts::PI), ..NodeTransform::default() },
                None,
            );
        }
        let turner = pivot.map(|pivot| {
            helper(self, "rotation", std::mem::replace(&mut pose, NodeTransform::from_matrix(pivot)), None)
        });
        let shear = pivot
            .map(|pivot| pose.matrix().inverse() * pivot)
            .filter(|shear| shear.is_finite() && !shear.matrix3.abs_diff_eq(glam::Mat3A::IDENTITY, 1e-4));

        let kind = match role {
            Role::Camera => NodeKind::Camera,
            Role::Light => NodeKind::Light,
            _ => NodeKind::Group,
        };
        let node = self.add(Node {
            id,
            name,
            kind,
            parent,
            transform: pose,
            visible: field.get("isEnabled").flag() != Some(false),
            ..Node::default()
        });
        let turner = turner.unwrap_or(node);
        self.scene[turner].flags_mut().euler_yxz = angles;
        self.scene[node].flags_mut().in_first_view = !is_distant;
        Placed { field, role, node, mover: mover.unwrap_or(turner), offset, turner, shear }
    }
}
