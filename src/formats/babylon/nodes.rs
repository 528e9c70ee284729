//! The node hierarchy. Any kind of node may be the parent of any other, in any order.

use std::{collections::HashSet, f32::consts::PI, mem};

use glam::{Affine3A, Mat3A, Vec3};

use super::{Reader, index::Index, lenient::Lenient};
use crate::{
    formats::{
        hierarchy::{TooDeep, parents_first},
        json::Field,
    },
    scene::{Code, Constraint, Diagnostic, Node, NodeId, NodeKind, NodeTransform, from_euler_yxz},
    source::limits::NODE_DEPTH,
};

/// Of equal ids the last counts. Meshes come last here, because an ambiguous id most often means one.
const NODE_LISTS: [(&str, NodeClass); 4] = [
    ("cameras", NodeClass::Camera),
    ("lights", NodeClass::Light),
    ("transformNodes", NodeClass::TransformNode),
    ("meshes", NodeClass::Mesh),
];

const DEFAULT_LAYER_MASK: u32 = 0x0fff_ffff;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum NodeClass {
    TransformNode,
    Mesh,
    /// An instance of the mesh with this index in the [`NodeTree`].
    Instance(usize),
    Camera,
    Light,
}

impl NodeClass {
    pub(super) fn is_mesh_or_instance(self) -> bool {
        matches!(self, Self::Mesh | Self::Instance(_))
    }
}

/// One of the file's nodes, and the scene nodes that it has become.
///
/// A pivot, a billboard or a light with children needs helper nodes above the named one. Otherwise the ids are equal.
#[derive(Clone, Copy)]
pub(super) struct FileNode<'a> {
    pub(super) field: Field<'a>,
    pub(super) class: NodeClass,
    /// The node that has the name and the content.
    pub(super) node: NodeId,
    /// The node that its children are attached to.
    children_node: NodeId,
    /// The node whose position is the file's `position` plus `position_offset`.
    pub(super) position_node: NodeId,
    pub(super) position_offset: Vec3,
    /// The node that has the file's rotation and scale.
    pub(super) rotation_node: NodeId,
    /// The part of the pivot matrix that a [`NodeTransform`] cannot hold. It is baked into the vertices.
    pub(super) shear: Option<Affine3A>,
}

#[derive(Default)]
pub(super) struct NodeTree<'a> {
    pub(super) index: Index<'a>,
    /// In the order of `index`.
    pub(super) nodes: Vec<FileNode<'a>>,
    used_ids: HashSet<String>,
}

impl<'a> NodeTree<'a> {
    /// The node that a field refers to, with a warning if there is none.
    pub(super) fn resolve(&self, reference: Field) -> Option<FileNode<'a>> {
        self.index.resolve(reference, "node").map(|index| self.nodes[index])
    }

    /// The nodes that a list of ids refers to. Unknown ids get no warning: exporters list what they have left out.
    pub(super) fn resolve_list(&self, ids: Field) -> Vec<NodeId> {
        let indices = ids.list().into_iter().filter_map(|id| self.index.get(id));
        indices.map(|index| self.nodes[index].node).collect()
    }

    pub(super) fn filter(&self, is_wanted: impl Fn(NodeClass) -> bool) -> Vec<FileNode<'a>> {
        self.nodes.iter().filter(|node| is_wanted(node.class)).copied().collect()
    }

    /// The mesh that an instance repeats. Any other node is its own source.
    pub(super) fn source_of(&self, node: FileNode<'a>) -> FileNode<'a> {
        if let NodeClass::Instance(source) = node.class { self.nodes[source] } else { node }
    }
}

/// The layers that a mesh is on, or that a camera sees. A camera draws the meshes with which it shares one.
pub(super) fn layer_mask(field: Field) -> u32 {
    field.mask("layerMask").filter(|&mask| mask != 0).unwrap_or(DEFAULT_LAYER_MASK)
}

/// A node that is not in the scene yet.
#[derive(Clone, Copy)]
struct PendingNode<'a> {
    field: Field<'a>,
    class: NodeClass,
    /// The mesh that an instance repeats, and otherwise `field`.
    source: Field<'a>,
}

/// Every node of the file. A mesh's instances come right after it.
fn collect_nodes(root: Field<'_>) -> Vec<PendingNode<'_>> {
    let mut nodes = Vec::new();
    for (key, class) in NODE_LISTS {
        for field in root.get(key).list().into_iter().filter(|field| field.is_object()) {
            let source_index = nodes.len();
            nodes.push(PendingNode { field, class, source: field });
            if class == NodeClass::Mesh {
                for instance in field.get("instances").list() {
                    nodes.push(PendingNode {
                        field: instance,
                        class: NodeClass::Instance(source_index),
                        source: field,
                    });
                }
            }
        }
    }
    nodes
}

fn find_parent(field: Field, nodes: &[PendingNode], index: &Index) -> Option<usize> {
    let parent = index.resolve(field.get("parentId"), "node")?;
    if let Some(instance_number) = field.get("parentInstanceIndex").index() {
        let instance = instance_number.saturating_add(parent + 1);
        if nodes.get(instance).is_some_and(|node| node.class == NodeClass::Instance(parent)) {
            return Some(instance);
        }
    }
    Some(parent)
}

/// The helper nodes above one of the file's nodes, from the top down.
struct HelperChain<'i> {
    /// The id of the file's node.
    id: &'i str,
    /// The parent of the next node.
    parent: Option<NodeId>,
}

impl<'a> Reader<'a> {
    pub(super) fn read_nodes(&mut self) -> Result<(), Diagnostic> {
        let pending = collect_nodes(self.root);
        let index = Index::new(pending.iter().map(|node| node.field).collect());
        let mut parents: Vec<_> = pending.iter().map(|node| find_parent(node.field, &pending, &index)).collect();

        let warn_of_cycle = |node: usize| {
            let message = "the node is its own ancestor; it is left without a parent";
            pending[node].field.get("parentId").warn(Code::Cycle, message);
        };
        let order = parents_first(&mut parents, warn_of_cycle).map_err(|TooDeep { node }| {
            pending[node].field.error(Code::Limit, format!("nodes are nested more than {NODE_DEPTH} deep"))
        })?;

        let with_children: HashSet<usize> = parents.iter().flatten().copied().collect();
        let mut nodes: Vec<Option<FileNode>> = vec![None; pending.len()];
        for position in order {
            let parent = parents[position].and_then(|parent| nodes[parent]).map(|parent| parent.children_node);
            nodes[position] = Some(self.add_file_node(pending[position], parent, with_children.contains(&position)));
        }

        self.tree.index = index;
        self.tree.nodes = nodes.into_iter().flatten().collect();
        Ok(())
    }

    /// Adds a node to the scene, and makes its id unique.
    pub(super) fn add_node(&mut self, mut node: Node) -> NodeId {
        while node.id.is_empty() || !self.tree.used_ids.insert(node.id.to_string()) {
            node.id = format!("{}#{}", node.id, self.scene.nodes.len()).into();
        }
        self.scene.add_node(node)
    }

    fn add_helper(&mut self, chain: &mut HelperChain, purpose: &str, transform: NodeTransform) -> NodeId {
        let id = format!("{}:{purpose}", chain.id);
        let helper = self.add_node(Node { id: id.into(), parent: chain.parent, transform, ..Node::default() });
        chain.parent = Some(helper);
        helper
    }

    /// A node's transform, and its Euler angles if it has no quaternion.
    fn read_transform(&self, field: Field) -> (NodeTransform, Option<Vec3>) {
        let position = self.space.read_vector(field.get("position")).unwrap_or_default();
        let scale = field.get("scaling").vector().unwrap_or(Vec3::ONE);
        let angles = field.get("rotation");

        if let Some(rotation) = self.space.read_quaternion(field.get("rotationQuaternion")) {
            return (NodeTransform { position, rotation, scale }, None);
        }
        let angles = self.space.angles(angles.vector().unwrap_or_default());
        (NodeTransform { position, rotation: from_euler_yxz(angles), scale }, Some(angles))
    }

    /// The matrix that applies to the vertices before the node's transform, unless it does nothing or is singular.
    fn read_pivot(&self, field: Field) -> Option<Affine3A> {
        let pivot = self.space.read_matrix(field.first_of(&["localMatrix", "pivotMatrix"]))?;
        let is_usable = !pivot.abs_diff_eq(Affine3A::IDENTITY, 1e-7) && pivot.inverse().is_finite();
        is_usable.then_some(pivot)
    }

    fn add_file_node(&mut self, pending: PendingNode<'a>, parent: Option<NodeId>, has_children: bool) -> FileNode<'a> {
        let PendingNode { field, class, source } = pending;
        let name = field.get("name").text().unwrap_or_default();
        let id = field.get("id").name().unwrap_or_else(|| name.clone());
        let (mut transform, euler_angles) = self.read_transform(field);
        let mut chain = HelperChain { id: &id, parent };

        let is_at_infinity = source.flag_or("infiniteDistance", false) && field.get("parentId").name().is_none();
        if is_at_infinity {
            let helper = self.add_helper(&mut chain, "distance", NodeTransform::default());
            self.scene[helper].flags_mut().constraint = Some(Constraint::AtViewer);
        }

        // A `pivotMatrix` is undone again after the rotation and the scale. A `localMatrix` is not.
        let pivot = self.read_pivot(source);
        let undone_pivot = pivot.filter(|_| !field.get("localMatrix").exists());
        let inverse_pivot = undone_pivot.map(|pivot| NodeTransform::from_matrix(pivot.inverse())).unwrap_or_default();
        let billboard = billboard_constraint(source);

        // A light is aimed by rotating its node, but its children inherit only its position.
        let is_light_with_children = class == NodeClass::Light && has_children;

        let mut position_node = None;
        if billboard.is_some() || undone_pivot.is_some() || is_light_with_children {
            let position = mem::take(&mut transform.position) + inverse_pivot.position;
            let helper = self.add_helper(&mut chain, "position", NodeTransform { position, ..inverse_pivot });
            if billboard.is_some() {
                self.scene[helper].flags_mut().constraint = billboard;
            }
            position_node = Some(helper);
        }

        // A billboard turns the file's -Z to the viewer in either handedness.
        if billboard.is_some() && !self.space.is_left_handed {
            let half_turn = NodeTransform { rotation: from_euler_yxz(Vec3::Y * PI), ..NodeTransform::default() };
            self.add_helper(&mut chain, "front", half_turn);
        }

        let mut rotation_node = None;
        let mut shear = None;
        if let Some(pivot) = pivot {
            rotation_node = Some(self.add_helper(&mut chain, "rotation", transform));
            transform = NodeTransform::from_matrix(pivot);
            shear = remaining_shear(pivot, transform);
        }

        let kind = match class {
            NodeClass::Camera => NodeKind::Camera,
            NodeClass::Light => NodeKind::Light,
            NodeClass::TransformNode | NodeClass::Mesh | NodeClass::Instance(_) => NodeKind::Group,
        };
        let parent = chain.parent;
        let visible = field.flag_or("isEnabled", true);
        let node = self.add_node(Node {
            id: id.into(),
            name: name.into(),
            kind,
            parent,
            transform,
            visible,
            ..Node::default()
        });

        let rotation_node = rotation_node.unwrap_or(node);
        let position_node = position_node.unwrap_or(rotation_node);
        self.scene[rotation_node].flags_mut().euler_yxz = euler_angles;
        self.scene[node].flags_mut().in_first_view = !is_at_infinity;

        let children_node = if is_light_with_children { position_node } else { node };
        self.scene[children_node].visible = visible;
        FileNode {
            field,
            class,
            node,
            children_node,
            position_node,
            position_offset: inverse_pivot.position,
            rotation_node,
            shear,
        }
    }
}

/// `billboardMode` has one bit for each of X, Y and Z.
fn billboard_constraint(field: Field) -> Option<Constraint> {
    let mode = field.number_or("billboardMode", 0.0) as u32;
    let axes = [1, 2, 4].map(|bit| mode & bit != 0);
    axes.contains(&true).then_some(Constraint::Billboard(axes))
}

/// What is left of a matrix once its nearest transform has been taken out, unless that is nothing.
fn remaining_shear(matrix: Affine3A, nearest: NodeTransform) -> Option<Affine3A> {
    let shear = nearest.matrix().inverse() * matrix;
    let is_significant = shear.is_finite() && !shear.matrix3.abs_diff_eq(Mat3A::IDENTITY, 1e-4);
    is_significant.then_some(shear)
}
