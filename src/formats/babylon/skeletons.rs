//! Skeletons. Babylon's bones are in the space of the mesh that they deform, so each mesh gets its own copy of them.

use glam::{Affine3A, Mat4};

use super::{Reader, animation::Bone, lenient::Lenient};
use crate::{
    formats::{
        hierarchy::{TooDeep, parents_first},
        json::Field,
    },
    scene::{Code, Diagnostic, Node, NodeId, NodeTransform, Skin},
    source::limits::NODE_DEPTH,
};

/// A bone's node, or the node at the root of the skeleton.
#[derive(Clone, Copy)]
struct Joint {
    node: NodeId,
    /// In the bind pose.
    mesh_from_joint: Affine3A,
}

/// The number by which vertices refer to the bone at this position in the list.
fn joint_index(bones: &[Field], position: usize) -> usize {
    let index = bones[position].get("index").number();
    index.filter(|&index| index >= 0.0).map_or(position, |index| index as usize)
}

fn parent_position(bone: Field, bone_count: usize) -> Option<usize> {
    let position = bone.get("parentBoneIndex").number()?;
    (0.0..bone_count as f32).contains(&position).then_some(position as usize)
}

/// The bones' positions with parents first. Cycles are broken, with a warning.
fn hierarchy_order(bones: &[Field], parents: &mut [Option<usize>]) -> Result<Vec<usize>, Diagnostic> {
    let warn_of_cycle = |position: usize| {
        bones[position].warn(Code::Cycle, "the bone is its own ancestor; it is left without a parent")
    };
    parents_first(parents, warn_of_cycle).map_err(|TooDeep { node }| {
        bones[node].error(Code::Limit, format!("bones are nested more than {NODE_DEPTH} deep"))
    })
}

impl<'a> Reader<'a> {
    /// Adds a skeleton's bones under the node `mesh`, and binds its mesh to them. `mesh_field` names the skeleton.
    pub(super) fn add_skin(
        &mut self,
        mesh: NodeId,
        mesh_field: Field<'a>,
        skeleton: Field<'a>,
    ) -> Result<(), Diagnostic> {
        let bones = skeleton.get("bones").list();
        let Some(last_joint) = skeleton.skip_if_none(self.highest_joint_index(mesh)) else { return Ok(()) };
        if (0..bones.len()).all(|position| joint_index(&bones, position) < last_joint) {
            let message =
                format!("the mesh uses bone {last_joint}, but the skeleton has {}; it stays rigid", bones.len());
            mesh_field.get("skeletonId").warn(Code::BadSkin, message);
            skeleton.skip();
            return Ok(());
        }
        if skeleton.skip_if_none(self.reserve_memory(skeleton, bones.len() * 4096)).is_none() {
            return Ok(());
        }

        let mut parents: Vec<_> = bones.iter().map(|&bone| parent_position(bone, bones.len())).collect();
        let order = hierarchy_order(&bones, &mut parents)?;
        let root = self.add_skeleton_root(mesh, skeleton);

        let joint_count = last_joint + 1;
        let mut skin = Skin {
            joints: vec![mesh; joint_count],
            joint_from_mesh: vec![Mat4::IDENTITY; joint_count],
            keeps_shape: true,
        };
        let mut joints = vec![root; bones.len()];
        for position in order {
            let field = bones[position];
            let parent = parents[position].map_or(root, |parent| joints[parent]);
            let bind_pose =
                self.space.read_matrix(field.get("matrix")).map(NodeTransform::from_matrix).unwrap_or_default();

            // A bone that is linked to a transform node copies that node's transform.
            let link = self.linked_node(field);
            let transform = link.map_or(bind_pose, |link| self.scene[self.tree.nodes[link].rotation_node].transform);
            let node = self.add_node(Node {
                id: format!("{}:bone:{position}", self.scene[mesh].id).into(),
                name: field.get("name").text().unwrap_or_default().into(),
                parent: Some(parent.node),
                transform,
                ..Node::default()
            });
            self.animation_targets.add_bone(Bone { field, skeleton, mesh_field, node, mesh }, link);

            let mesh_from_joint = parent.mesh_from_joint * bind_pose.matrix();
            joints[position] = Joint { node, mesh_from_joint };

            let inverse_bind_matrix = mesh_from_joint.inverse();
            let index = joint_index(&bones, position);
            if index < joint_count && inverse_bind_matrix.is_finite() {
                skin.joints[index] = node;
                skin.joint_from_mesh[index] = inverse_bind_matrix.into();
            }
        }

        let skin = self.scene.add_skin(skin);
        self.scene[mesh].set_skin(Some(skin));
        Ok(())
    }

    /// `None` if the node's mesh has no skin weights.
    fn highest_joint_index(&self, node: NodeId) -> Option<usize> {
        let primitives = &self.scene[self.scene[node].mesh?].primitives;
        let joints = primitives.iter().flat_map(|primitive| primitive.joints.as_flattened());
        joints.max().map(|&joint| usize::from(joint))
    }

    /// The index in the node tree of the node that a bone is linked to.
    fn linked_node(&self, bone: Field) -> Option<usize> {
        let by_unique_id = self.tree.index.get(bone.get("linkedTransformNodeUniqueId"));
        by_unique_id.or(self.tree.index.get(bone.get("linkedTransformNodeId")))
    }

    fn add_skeleton_root(&mut self, mesh: NodeId, skeleton: Field) -> Joint {
        // With `needInitialSkinMatrix` the bones are in world space, so the root undoes the mesh's transform.
        let mut transform = NodeTransform::default();
        if skeleton.flag_or("needInitialSkinMatrix", false) {
            let mut world_from_mesh = Affine3A::IDENTITY;
            for node in self.scene.self_and_ancestors(mesh) {
                world_from_mesh = self.scene[node].transform.matrix() * world_from_mesh;
            }
            let mesh_from_world = world_from_mesh.inverse();
            if mesh_from_world.is_finite() {
                transform = NodeTransform::from_matrix(mesh_from_world);
            }
        }

        let id = format!("{}:skeleton", self.scene[mesh].id);
        let node = self.add_node(Node { id: id.into(), parent: Some(mesh), transform, ..Node::default() });
        Joint { node, mesh_from_joint: transform.matrix() }
    }
}
