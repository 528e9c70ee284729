//! Skins: their joints and inverse bind matrices.

use std::collections::{BTreeSet, HashMap};

use glam::Mat4;

use super::{
    accessor::Accessor,
    buffers::Buffers,
    nodes::{Content, NodeMap, child_indices},
};
use crate::{
    formats::json::Field,
    scene::{Code, Diagnostic, NodeId, Scene, Skin, SkinId},
    source::limits::NODE_DEPTH,
};

/// Reads the skins that the nodes use, and gives them to those nodes.
pub(super) fn read<'a>(buffers: &Buffers<'a>, nodes: &mut NodeMap<'a>, scene: &mut Scene) -> Result<(), Diagnostic> {
    let root = buffers.root;
    let used: Vec<_> = nodes.fields.iter().map(|node| root.get("skins").lookup(node.get("skin"), "skin")).collect();
    add_outside_skeletons(root, used.iter().flatten().map(|&(_, skin)| skin), nodes, scene)?;

    let mut ids: HashMap<usize, Option<SkinId>> = HashMap::new();
    for (node, skin) in scene.node_ids().zip(used) {
        let Some((index, field)) = skin else { continue };
        let load = || field.skip_if_none(read_skin(buffers, field, nodes)).map(|skin| scene.add_skin(skin));
        let id = *ids.entry(index).or_insert_with(load);
        scene[node].set_skin(id);
    }
    Ok(())
}

/// Adds the trees that hold joints but are not part of the default scene.
fn add_outside_skeletons<'a>(
    root: Field<'a>,
    skins: impl Iterator<Item = Field<'a>>,
    nodes: &mut NodeMap<'a>,
    scene: &mut Scene,
) -> Result<(), Diagnostic> {
    let joints = skins.flat_map(|skin| skin.get("joints").items().filter_map(Field::index));
    let outside: BTreeSet<usize> = joints.filter(|&joint| nodes.id(joint).is_none()).collect();
    if outside.is_empty() {
        return Ok(());
    }

    let all: Vec<Field> = root.get("nodes").items().collect();
    let mut parents = HashMap::new();
    for (parent, node) in all.iter().enumerate() {
        parents.extend(child_indices(*node).map(|child| (child, parent)));
    }

    let mut roots = BTreeSet::new();
    for joint in outside {
        let ancestors = std::iter::successors(Some(joint), |node| parents.get(node).copied());
        roots.extend(ancestors.take(NODE_DEPTH).last().filter(|&root| nodes.id(root).is_none()));
    }
    let trees = roots.into_iter().filter_map(|index| Some((index, *all.get(index)?))).collect();
    nodes.add_trees(root, trees, Content::Whole, scene)
}

fn read_skin(buffers: &Buffers, field: Field, nodes: &NodeMap) -> Option<Skin> {
    let references = field.require("joints", "the mesh stays rigid").items();
    let joints: Vec<NodeId> = references.map(|joint| nodes.resolve(buffers.root, joint)).collect::<Option<_>>()?;
    let joint_from_mesh = read_inverse_bind_matrices(buffers, field.get("inverseBindMatrices"), joints.len())?;
    (!joints.is_empty()).then_some(Skin { joints, joint_from_mesh, keeps_shape: false })
}

fn read_inverse_bind_matrices(buffers: &Buffers, reference: Field, count: usize) -> Option<Vec<Mat4>> {
    if !reference.exists() {
        return Some(vec![Mat4::IDENTITY; count]);
    }

    let accessor = Accessor::new(buffers, reference)?;
    if accessor.width != 16 || accessor.count < count {
        reference.warn(Code::BadSkin, format_args!("the skin needs {count} matrices of 4 by 4; the mesh stays rigid"));
        return None;
    }
    let needed: Vec<u32> = (0..count as u32).collect();
    Some(accessor.floats(Some(&needed)).iter().map(Mat4::from_cols_array).collect())
}
