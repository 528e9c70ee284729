//! Skeletons. Bones live in the space of the mesh that they bend, so each mesh gets its own copy.

use glam::{Affine3A, Mat4};

use super::{Reader, animation::Bone, lenient::Lenient, nodes::Placed};
use crate::{
    formats::{hierarchy::parents_first, json::Field},
    scene::{Code, Diagnostic, Node, NodeId, NodeTransform, Skin},
    source::limits::NODE_DEPTH,
};

impl<'a> Reader<'a> {
    /// `source` is the mesh that an instance repeats.
    pub(super) fn skin(
        &mut self,
        placed: Placed<'a>,
        source: Field<'a>,
        skeleton: Field<'a>,
    ) -> Result<(), Diagnostic> {
        let (bones, mesh) = (skeleton.get("bones").list(), &self.scene[placed.node]);
        let Some(last) = mesh.mesh.and_then(|mesh| {
            self.scene[mesh].primitives.iter().flat_map(|part| part.joints.as_flattened()).copied().max()
        }) else {
            return Ok(());
        };
        let slot = |number: usize| {
            bones[number].get("index").number().filter(|&index| index >= 0.0).map_or(number, |index| index as usize)
        };
        if (0..bones.len()).all(|number| slot(number) < last.into()) {
            source.get("skeletonId").warn(
                Code::BadSkin,
                format_args!("the mesh uses bone {last}, but the skeleton has {}; it stays rigid", bones.len()),
            );
            return Ok(());
        }
        let id = mesh.id.clone();
        if self.spend(skeleton, bones.len() * 4096).is_none() {
            return Ok(());
        }
        let parent = |bone: &Field| {
            bone.get("parentBoneIndex")
                .number()
                .filter(|&index| (0.0..bones.len() as f32).contains(&index))
                .map(|index| index as usize)
        };
        let mut parents: Vec<Option<usize>> = bones.iter().map(parent).collect();
        let on_cycle = |number: usize| {
            bones[number].warn(Code::Cycle, "the bone is its own ancestor; it is left without a parent")
        };
        let order = parents_first(&mut parents, on_cycle).map_err(|number| {
            bones[number].error(Code::Limit, format!("bones are nested more than {NODE_DEPTH} deep"))
        })?;

        // Such a skeleton stands in the world, wherever the mesh is.
        let world_from_mesh = self
            .scene
            .self_and_ancestors(placed.node)
            .fold(Affine3A::IDENTITY, |below, node| self.scene[node].transform.matrix() * below);
        let stands_apart =
            skeleton.get("needInitialSkinMatrix").flag() == Some(true) && world_from_mesh.inverse().is_finite();
        let base =
            if stands_apart { NodeTransform::from_matrix(world_from_mesh.inverse()) } else { NodeTransform::default() };
        let top = self.add(Node {
            id: format!("{id}:skeleton"),
            parent: Some(placed.node),
            transform: base,
            ..Node::default()
        });

        let mut made: Vec<(NodeId, Affine3A)> = vec![(top, base.matrix()); bones.len()];
        let count = usize::from(last) + 1;
        let mut skin =
            Skin { joints: vec![placed.node; count], joint_from_mesh: vec![Mat4::IDENTITY; count], keeps_shape: true };
        for number in order {
            let (field, (parent, mesh_from_parent)) =
                (bones[number], parents[number].map_or((top, base.matrix()), |parent| made[parent]));
            let bound = field
                .get("matrix")
                .first()
                .map_or_else(NodeTransform::default, |numbers| NodeTransform::from_matrix(self.space.matrix(numbers)));
            let link = self
                .tree
                .index
                .get(field.get("linkedTransformNodeUniqueId"))
                .or(self.tree.index.get(field.get("linkedTransformNodeId")));
            let pose = link.map_or(bound, |link| self.scene[self.tree.placed[link].turner].transform);
            let name = field.get("name").text().unwrap_or_default();
            let node = self.add(Node {
                id: format!("{id}:bone:{number}"),
                name,
                parent: Some(parent),
                transform: pose,
                ..Node::default()
            });
            made[number] = (node, mesh_from_parent * bound.matrix());
            let inverse = made[number].1.inverse();
            if slot(number) < count && inverse.is_finite() {
                (skin.joints[slot(number)], skin.joint_from_mesh[slot(number)]) = (node, inverse.into());
            }
            self.animated.add_bone(Bone { field, skeleton, source, node, mesh: placed.node }, link);
        }
        self.scene[placed.node].skin = Some(self.scene.add_skin(skin));
        Ok(())
    }
}
