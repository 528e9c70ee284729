//! The actions that set a property, and the one that reparents a node.

use bevy::prelude::*;

use super::{ActionEvent, tween::Tweener};
use crate::{
    player::{instance::SceneInstance, property::EntityPath},
    scene::{Action, Change, Edit, NodeTransform, Property, PropertyTarget},
};

pub(super) fn plugin(app: &mut App) {
    app.add_observer(set_transform).add_observer(change_value).add_observer(reparent);
}

fn set_transform(event: On<ActionEvent>, mut tweener: Tweener) {
    let (property, value) = match event.action {
        Action::SetPosition(position) => (Property::Position, position),
        Action::SetRotation(angles) => (Property::EulerXyz, angles),
        Action::SetScale(scale) => (Property::Scale, scale),
        _ => return,
    };
    let Some(target) = event.target else { return };

    let path = EntityPath::of(target, property);
    let mut value = value.extend(0.0);
    if event.modifiers.relative {
        let current = tweener.current(path);
        value = if property == Property::Scale { current * value } else { current + value };
    }
    tweener.start(&event, path, value);
}

fn change_value(event: On<ActionEvent>, instances: Query<&SceneInstance>, mut tweener: Tweener) {
    let Action::Change(change) = &event.action else { return };
    let Ok(instance) = instances.get(event.entity) else { return };
    let path = instance.models[0].resolve(change.path);
    let value = match change.edit {
        Edit::Set(value) => value,
        Edit::Add(amount) => tweener.current(path) + amount,
        Edit::Switch => Vec4::X * f32::from(tweener.current(path).x == 0.0),
        Edit::Parent(_) => return,
    };

    // Listeners that run in every frame mostly set what is already so, which must not stop a body.
    if !tweener.rests_at(event.entity, path, value) {
        tweener.start(&event, path, value);
    }
}

/// Gives a node another parent, and keeps it where it is in the world.
fn reparent(
    event: On<ActionEvent>,
    mut commands: Commands,
    instances: Query<&SceneInstance>,
    parents: Query<&ChildOf>,
    transforms: TransformHelper,
) {
    let Action::Change(Change { path, edit: Edit::Parent(parent) }) = &event.action else { return };
    let PropertyTarget::Node(node) = path.target else { return };
    let Ok(instance) = instances.get(event.entity) else { return };
    let child = instance.node_entity(node);
    let parent = parent.map_or(instance.entity, |parent| instance.node_entity(parent));
    if parent == child || parents.iter_ancestors(parent).any(|ancestor| ancestor == child) {
        return;
    }

    let Ok(world_from_child) = transforms.compute_global_transform(child) else { return };
    let Ok(world_from_parent) = transforms.compute_global_transform(parent) else { return };
    let parent_from_child = world_from_parent.affine().inverse() * world_from_child.affine();
    if parent_from_child.is_finite() {
        let transform = Transform::from(NodeTransform::from_matrix(parent_from_child));
        commands.entity(child).insert((ChildOf(parent), transform));
    }
}
