//! Keeps each element at the offset from its body that it had at the start, however it is nested or scaled.

use std::collections::BTreeMap;

use bevy::{math::Affine3A, prelude::*};

use crate::{
    player::stage::Stage,
    scene::{
        NodeId, NodeTransform, Scene,
        physics::{BodyId, Isometry, Physics},
    },
};

/// Each bound node's body, and the node's place in that body's frame without its own scale. Parents come first.
pub(super) struct Bindings(BTreeMap<NodeId, (BodyId, Affine3A)>);

fn rigid(position: Vec3, rotation: Quat) -> Affine3A {
    Affine3A::from_rotation_translation(rotation, position)
}

/// The matrix of a node's parent as it is now, in the scene's space.
fn scene_from_parent(stage: &Stage, node: NodeId, transforms: &Query<&Transform>) -> Affine3A {
    let ancestors = stage
        .scene()
        .self_and_ancestors(node)
        .skip(1)
        .filter_map(|ancestor| transforms.get(stage.entity(ancestor)).ok());
    ancestors.fold(Affine3A::IDENTITY, |below, above| above.compute_affine() * below)
}

impl Bindings {
    pub(super) fn new(scene: &Scene, physics: &Physics) -> Self {
        let matrices = scene.world_from_nodes(Affine3A::IDENTITY);
        let bind = |body: BodyId| {
            let (node, scene_from_body) =
                (physics.bodies[body.0].node?, physics.bodies[body.0].pose.to_transform().matrix());
            let parent = scene[node].parent.map_or(Affine3A::IDENTITY, |parent| matrices[parent.0]);
            Some((
                node,
                (
                    body,
                    scene_from_body.inverse()
                        * parent
                        * rigid(scene[node].transform.position, scene[node].transform.rotation),
                ),
            ))
        };
        Self(physics.body_ids().filter_map(bind).collect())
    }

    /// The body that moves a node, or the nearest of its ancestors.
    pub(super) fn carrier(&self, scene: &Scene, node: NodeId) -> Option<BodyId> {
        scene.self_and_ancestors(node).find_map(|node| self.0.get(&node)).map(|&(body, _)| body)
    }

    pub(super) fn pose_nodes(
        &self,
        stage: &Stage,
        frame: impl Fn(BodyId) -> Isometry,
        transforms: &mut Query<&mut Transform>,
    ) {
        for (&node, &(body, body_from_node)) in &self.0 {
            let parent_from_node = scene_from_parent(stage, node, &transforms.as_readonly()).inverse()
                * frame(body).to_transform().matrix()
                * body_from_node;
            if let (true, Ok(mut transform)) = (parent_from_node.is_finite(), transforms.get_mut(stage.entity(node))) {
                let pose = NodeTransform::from_matrix(parent_from_node);
                transform.set_if_neq(NodeTransform { scale: transform.scale, ..pose }.into());
            }
        }
    }

    /// Where the bodies belong whose nodes are among these, or under them.
    pub(super) fn frames_under(
        &self,
        stage: &Stage,
        posed: &[NodeId],
        transforms: &Query<&Transform>,
    ) -> Vec<(BodyId, Isometry)> {
        let frame = |(&node, &(body, body_from_node)): (&NodeId, &(BodyId, Affine3A))| {
            stage.scene().self_and_ancestors(node).find(|node| posed.contains(node))?;
            let own = transforms.get(stage.entity(node)).ok()?;
            let pose = NodeTransform::from_matrix(
                scene_from_parent(stage, node, transforms)
                    * rigid(own.translation, own.rotation)
                    * body_from_node.inverse(),
            );
            Some((
                body,
                Isometry { position: pose.position.as_dvec3(), rotation: pose.rotation.as_dquat().normalize() },
            ))
        };
        if posed.is_empty() { Vec::new() } else { self.0.iter().filter_map(frame).collect() }
    }
}
