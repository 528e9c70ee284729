//! Nodes whose pose follows something else: cameras with a target, billboards, and skies at no distance.

use bevy::{math::Affine3A, prelude::*};

use super::{
    SceneTick, TickSystems, Viewer, framing,
    stage::{Stage, Staged},
    values::Values,
};
use crate::scene::{AimTarget, Constraint, NodeId, NodeTransform, from_euler_yxz, look_rotation, to_euler_yxz};

pub(super) fn plugin(app: &mut App) {
    // The viewer may ride on a camera, and billboards face the viewer.
    app.add_observer(prepare)
        .add_systems(SceneTick, (steer::<false>, framing::ride, steer::<true>).chain().in_set(TickSystems::Steer));
}

/// Each with its instance, parents first.
#[derive(Component)]
struct Steered(Vec<(usize, NodeId)>);

fn prepare(staged: On<Staged>, mut commands: Commands, stages: Query<&Stage>) {
    let Ok(stage) = stages.get(staged.entity) else { return };
    let scenes = stage.instances.iter().map(|instance| &instance.kit.scene).enumerate();
    let nodes = scenes.flat_map(|(instance, scene)| {
        scene.node_ids().filter(|&node| scene[node].flags().constraint.is_some()).map(move |node| (instance, node))
    });
    commands.entity(staged.entity).insert(Steered(nodes.collect()));
}

fn steer<const BY_VIEWER: bool>(
    stages: Query<(&Stage, &Values, &Steered)>,
    (viewers, parents): (Query<Entity, With<Viewer>>, Query<&ChildOf>),
    mut transforms: ParamSet<(TransformHelper, Query<&mut Transform>)>,
) {
    for (stage, values, (instance, node)) in
        stages.iter().flat_map(|(stage, values, steered)| steered.0.iter().map(move |&one| (stage, values, one)))
    {
        let steering = values.node(stage, instance, node).flags().constraint;
        let Some(steering) = steering
            .filter(|steering| matches!(steering, Constraint::Billboard(_) | Constraint::AtViewer) == BY_VIEWER)
        else {
            continue;
        };
        let entities = &stage.instances[instance].nodes;
        let Ok(mut pose) = transforms.p1().get(entities[node.0]).copied() else { continue };
        let places = transforms.p0();
        let place = |entity: Option<Entity>| {
            entity
                .and_then(|entity| places.compute_global_transform(entity).ok())
                .map_or(Affine3A::IDENTITY, |place| place.affine())
        };
        let parent_from_world = place(parents.get(entities[node.0]).ok().map(ChildOf::parent)).inverse();
        let point = |aim: AimTarget| match aim {
            AimTarget::Point(point) => point,
            AimTarget::Node(node) => (parent_from_world * place(Some(entities[node.0]))).translation.into(),
        };
        let (head, mut target) = (place(viewers.iter().next()), None);
        match steering {
            Constraint::AtViewer => pose.translation = (parent_from_world * head).translation.into(),
            Constraint::Billboard(axes) => {
                let angles =
                    Vec3::select(axes.into(), to_euler_yxz(NodeTransform::from_matrix(head).rotation), Vec3::ZERO);
                pose.rotation = NodeTransform::from_matrix(parent_from_world).rotation * from_euler_yxz(angles);
            }
            Constraint::LookAt(aim) => target = Some(point(aim)),
            Constraint::Orbit(aim, orbit) => {
                pose.translation = *target.insert(point(aim)) + Constraint::orbit_offset(orbit)
            }
            Constraint::Follow { node, offset, pull } => {
                let turn = Quat::from_rotation_y(
                    to_euler_yxz(NodeTransform::from_matrix(place(Some(entities[node.0]))).rotation).y,
                );
                let spot = *target.insert(point(AimTarget::Node(node))) + turn * offset;
                pose.translation = spot.lerp(pose.translation, (1.0 - pull).powf(stage.step.as_secs_f32() * 60.0));
            }
        }
        pose.rotation = target.map_or(pose.rotation, |target| look_rotation(target - pose.translation));
        if let (true, Ok(mut transform)) = (pose.is_finite(), transforms.p1().get_mut(entities[node.0])) {
            transform.set_if_neq(pose);
        }
    }
}
