//! Nodes whose transform follows something else: cameras with a target, billboards, and skyboxes.

use bevy::{math::Affine3A, prelude::*};

use super::{
    SceneTick, TickSystems, Viewer,
    elements::Flags,
    framing,
    instance::{ModelInstance, SceneInstance, SceneSpawned},
};
use crate::scene::{
    AimTarget, Constraint, NodeFlags, NodeId, NodeTransform, from_euler_yxz, look_rotation, to_euler_yxz,
};

pub(super) fn plugin(app: &mut App) {
    // The viewer may look through a constrained camera, and billboards face the viewer.
    let systems = (apply_constraints::<false>, framing::follow_scene_camera, apply_constraints::<true>);
    app.add_observer(list_constrained_nodes).add_systems(SceneTick, systems.chain().in_set(TickSystems::Constrain));
}

/// On a [`SceneInstance`]: the index of a model, and a node in it. Parents come first.
#[derive(Component)]
struct ConstrainedNodes(Vec<(usize, NodeId)>);

fn list_constrained_nodes(spawned: On<SceneSpawned>, mut commands: Commands, instances: Query<&SceneInstance>) {
    let Ok(instance) = instances.get(spawned.entity) else { return };
    let mut nodes = Vec::new();
    for (index, model) in instance.models.iter().enumerate() {
        let scene = model.scene();
        nodes.extend(
            scene.node_ids().filter(|&node| scene[node].flags().constraint.is_some()).map(|node| (index, node)),
        );
    }
    commands.entity(spawned.entity).insert(ConstrainedNodes(nodes));
}

fn depends_on_viewer(constraint: Constraint) -> bool {
    match constraint {
        Constraint::Billboard(_) | Constraint::FaceViewer { .. } | Constraint::AtViewer => true,
        Constraint::LookAt(_) | Constraint::Orbit(..) | Constraint::Follow { .. } => false,
    }
}

/// Applies either the constraints that depend on the viewer, or the others.
fn apply_constraints<const OF_VIEWER: bool>(
    instances: Query<(&SceneInstance, &ConstrainedNodes)>,
    nodes: Query<(&Flags, &ChildOf)>,
    viewers: Query<Entity, With<Viewer>>,
    mut transforms: ParamSet<(TransformHelper, Query<&mut Transform>)>,
) {
    for (instance, constrained) in &instances {
        for &(model, node) in &constrained.0 {
            let model = &instance.models[model];
            let entity = model.nodes[node.0];
            let Ok((flags, parent)) = nodes.get(entity) else { continue };
            let Some(constraint) = flags.constraint.filter(|&own| depends_on_viewer(own) == OF_VIEWER) else {
                continue;
            };
            let Ok(current) = transforms.p1().get(entity).copied() else { continue };

            let helper = transforms.p0();
            let world_from = |entity| helper.compute_global_transform(entity).unwrap_or_default().affine();
            let surroundings = Surroundings {
                model,
                world_from: &world_from,
                parent_from_world: world_from(parent.parent()).inverse(),
                world_from_viewer: viewers.iter().next().map_or(Affine3A::IDENTITY, world_from),
                seconds: instance.delta.as_secs_f32(),
            };
            let new = surroundings.constrain(current, constraint, flags);

            if new.is_finite()
                && let Ok(mut transform) = transforms.p1().get_mut(entity)
            {
                transform.set_if_neq(new);
            }
        }
    }
}

/// What one node's constraint can depend on.
struct Surroundings<'a> {
    model: &'a ModelInstance,
    world_from: &'a dyn Fn(Entity) -> Affine3A,
    parent_from_world: Affine3A,
    world_from_viewer: Affine3A,
    /// The length of the tick.
    seconds: f32,
}

impl Surroundings<'_> {
    fn world_from_node(&self, node: NodeId) -> Affine3A {
        (self.world_from)(self.model.nodes[node.0])
    }

    /// In the space of the constrained node's parent.
    fn position_of(&self, target: AimTarget) -> Vec3 {
        match target {
            AimTarget::Point(point) => point,
            AimTarget::Node(node) => (self.parent_from_world * self.world_from_node(node)).translation.into(),
        }
    }

    fn constrain(&self, transform: Transform, constraint: Constraint, flags: &NodeFlags) -> Transform {
        let looking_at = |position: Vec3, target: Vec3| {
            transform.with_translation(position).with_rotation(flags.aim_rotation(target - position))
        };
        match constraint {
            Constraint::AtViewer => {
                transform.with_translation((self.parent_from_world * self.world_from_viewer).translation.into())
            }
            Constraint::Billboard(axes) => {
                let viewer_angles = to_euler_yxz(rotation_of(self.world_from_viewer));
                let angles = Vec3::select(axes.into(), viewer_angles, Vec3::ZERO);
                transform.with_rotation(rotation_of(self.parent_from_world) * from_euler_yxz(angles))
            }
            Constraint::FaceViewer { upright } => {
                let position = self.parent_from_world.inverse().transform_point3(transform.translation);
                let to_viewer = Vec3::from(self.world_from_viewer.translation) - position;
                let facing = if upright { to_viewer.with_y(0.0) } else { to_viewer };
                let Some(facing) = facing.try_normalize() else { return transform };
                transform.with_rotation(rotation_of(self.parent_from_world) * look_rotation(-facing))
            }
            Constraint::LookAt(target) => looking_at(transform.translation, self.position_of(target)),
            Constraint::Orbit(target, orbit) => {
                let target = self.position_of(target);
                looking_at(target + flags.parent_from_upright() * Constraint::orbit_offset(orbit), target)
            }
            Constraint::Follow { node, offset, pull } => {
                let target = self.position_of(AimTarget::Node(node));
                let yaw = to_euler_yxz(rotation_of(self.world_from_node(node))).y;
                let goal = target + Quat::from_rotation_y(yaw) * offset;
                let remaining = (1.0 - pull).powf(self.seconds * 60.0);
                looking_at(goal.lerp(transform.translation, remaining), target)
            }
        }
    }
}

fn rotation_of(matrix: Affine3A) -> Quat {
    NodeTransform::from_matrix(matrix).rotation
}
