//! Reads and changes any of a scene's values by its address, for animations, actions and conditions.

use std::{collections::HashMap, time::Duration};

use bevy::{ecs::system::SystemParam, mesh::morph::MorphWeights, prelude::*};

use super::{
    SceneTick, TickSystems,
    behaviour::Perform,
    pose::{self, Moves},
    stage::Stage,
};
use crate::scene::{
    self, Action, Condition, Constraint, Edit, Environment, MaterialId, NodeId, NodeTransform, Property, PropertyPath,
    PropertyTarget, Visitor, as_number, from_euler_yxz, look_rotation, to_euler_yxz,
};

pub(super) fn plugin(app: &mut App) {
    app.add_observer(perform)
        .add_observer(adopt)
        .add_systems(SceneTick, glide.in_set(TickSystems::Advance).after(pose::advance));
}

/// Copies of those parts of a stage's scenes that have been changed, by their instance.
#[derive(Component, Default)]
pub(super) struct Values {
    nodes: HashMap<(usize, NodeId), scene::Node>,
    materials: HashMap<(usize, MaterialId), scene::Material>,
    environment: Option<Environment>,
    glides: Vec<Glide>,
}

#[derive(Clone, Copy)]
struct Glide {
    address: PropertyPath,
    ends: [Vec4; 2],
    start: Duration,
    time: Duration,
}

impl Values {
    /// A node as it is now, but for its pose, its weights and its visibility, which its entity has.
    pub(super) fn node<'a>(&'a self, stage: &'a Stage, instance: usize, node: NodeId) -> &'a scene::Node {
        self.nodes.get(&(instance, node)).unwrap_or(&stage.instances[instance].kit.scene[node])
    }

    pub(super) fn material<'a>(
        &'a self,
        stage: &'a Stage,
        instance: usize,
        material: MaterialId,
    ) -> &'a scene::Material {
        self.materials.get(&(instance, material)).unwrap_or(&stage.instances[instance].kit.scene[material])
    }

    pub(super) fn environment<'a>(&'a self, stage: &'a Stage, instance: usize) -> &'a Environment {
        self.environment.as_ref().filter(|_| instance == 0).unwrap_or(&stage.instances[instance].kit.scene.environment)
    }
}

#[derive(SystemParam)]
pub(super) struct Properties<'w, 's> {
    values: Query<'w, 's, &'static mut Values>,
    nodes: Query<'w, 's, (&'static mut Transform, &'static mut Visibility, Option<&'static mut MorphWeights>)>,
}

impl Properties<'_, '_> {
    fn get(&mut self, stage: &Stage, address: PropertyPath) -> Vec<f32> {
        let mut found = Vec::new();
        self.visit(stage, 0, address, false, &mut |numbers| found.extend_from_slice(numbers));
        found
    }

    /// Numbers that are not finite change nothing.
    pub(super) fn set(&mut self, stage: &Stage, instance: usize, address: PropertyPath, new: &[f32]) {
        if new.iter().all(|number| number.is_finite()) {
            self.visit(stage, instance, address, true, &mut |numbers| {
                numbers.iter_mut().zip(new).for_each(|(number, new)| *number = *new)
            });
        }
    }

    /// Puts a node's pose and weights back as the file has them.
    pub(super) fn rest(&mut self, stage: &Stage, instance: usize, node: NodeId) {
        let authored = &stage.instances[instance].kit.scene[node];
        self.set(stage, instance, PropertyPath::of(node, Property::Weights), &authored.weights);
        if let Ok((mut transform, ..)) = self.nodes.get_mut(stage.instances[instance].nodes[node.0]) {
            *transform = authored.transform.into();
        }
    }

    /// What the visitor does to the numbers lasts only with `keep`.
    fn visit(
        &mut self,
        stage: &Stage,
        instance: usize,
        PropertyPath { target, property, component: part }: PropertyPath,
        keep: bool,
        whole: Visitor,
    ) -> Option<()> {
        let visit = &mut |numbers: &mut [f32]| {
            whole(match part.map(usize::from) {
                Some(part) => numbers.get_mut(part..=part).unwrap_or_default(),
                None => numbers,
            })
        };
        let mut values = self.values.get_mut(stage.own).ok()?;
        let id = match target {
            PropertyTarget::Node(id) => id,
            PropertyTarget::Material(id) => {
                let mut material = values.material(stage, instance, id).clone();
                material.visit(property, visit);
                return keep.then(|| _ = values.materials.insert((instance, id), material));
            }
            PropertyTarget::Environment => {
                let mut environment = values.environment(stage, instance).clone();
                environment.visit(property, visit);
                return (keep && instance == 0).then(|| values.environment = Some(environment));
            }
        };
        let (mut transform, mut visibility, weights) =
            self.nodes.get_mut(stage.instances[instance].nodes[id.0]).ok()?;
        let (mut pose, mut changed) = (*transform, None);
        match property {
            Property::Position => visit(pose.translation.as_mut()),
            Property::Scale => visit(pose.scale.as_mut()),
            Property::Weights => visit(weights?.weights_mut()),
            Property::Rotation => {
                let mut parts = Vec4::from(pose.rotation);
                visit(parts.as_mut());
                pose.rotation = parts.try_normalize().map_or(pose.rotation, Quat::from_vec4);
            }
            Property::EulerYxz => {
                let node = changed.insert(values.node(stage, instance, id).clone());
                let angles = node.flags_mut().euler_yxz.get_or_insert_with(|| to_euler_yxz(pose.rotation));
                visit(angles.as_mut());
                pose.rotation = from_euler_yxz(*angles);
            }
            Property::Direction | Property::AimPoint
                if !matches!(values.node(stage, instance, id).flags().constraint, Some(Constraint::Orbit(..))) =>
            {
                let origin = if property == Property::AimPoint { pose.translation } else { Vec3::ZERO };
                let mut point = origin + *pose.forward();
                visit(point.as_mut());
                pose.rotation = look_rotation(point - origin);
            }
            Property::Visible => {
                let mut enabled = *visibility != Visibility::Hidden;
                as_number(&mut enabled, visit);
                visibility.set_if_neq(if enabled { Visibility::Inherited } else { Visibility::Hidden });
            }
            _ => changed.insert(values.node(stage, instance, id).clone()).visit(property, visit),
        }
        if let Some(node) = changed.filter(|_| keep) {
            values.nodes.insert((instance, id), node);
        }
        keep.then(|| _ = transform.set_if_neq(pose))
    }

    /// Sets a value of the scene itself, and lets the physics know of a new pose.
    fn put(&mut self, stage: &Stage, moves: &mut Moves, address: PropertyPath, value: Vec4) {
        self.set(stage, 0, address, value.as_ref());
        if let (PropertyTarget::Node(node), Property::Position | Property::Rotation | Property::EulerYxz) =
            (address.target, address.property)
        {
            moves.posed.push(node);
        }
    }
}

pub(super) fn holds(
    In((stage, condition)): In<(Entity, Condition)>,
    stages: Query<&Stage>,
    mut properties: Properties,
) -> bool {
    stages.get(stage).is_ok_and(|stage| condition.holds_for(&properties.get(stage, condition.path)))
}

fn perform(perform: On<Perform>, mut stages: Query<(&Stage, &mut Moves)>, mut properties: Properties) {
    let Ok((stage, mut moves)) = stages.get_mut(perform.entity) else { return };
    let Action::Change(change) = &perform.action else {
        if let (Action::ResetScene, Ok(mut values)) = (&perform.action, properties.values.get_mut(perform.entity)) {
            *values = Values::default();
        }
        return;
    };
    let (address, mut from) = (change.path, Vec4::ZERO);
    properties.get(stage, address).into_iter().take(4).enumerate().for_each(|(index, number)| from[index] = number);
    let to = match change.edit {
        Edit::Set(to) => to,
        Edit::Add(by) => from + by,
        Edit::Switch => Vec4::X * f32::from(from.x == 0.0),
        Edit::Parent(_) => return,
    };
    // Triggers that run in every frame mostly set what is already so.
    let is_gliding = properties.values.get(perform.entity).is_ok_and(|values| !values.glides.is_empty());
    if !is_gliding && properties.get(stage, address).iter().zip(to.to_array()).all(|(now, new)| *now == new) {
        return;
    }
    if let Ok(mut values) = properties.values.get_mut(perform.entity) {
        values.glides.retain(|glide| glide.address != address);
        values.glides.extend((!perform.time.is_zero()).then_some(Glide {
            address,
            ends: [from, to],
            start: stage.clock,
            time: perform.time,
        }));
    }
    if perform.time.is_zero() {
        properties.put(stage, &mut moves, address, to);
    }
}

fn glide(mut stages: Query<(&Stage, &mut Moves)>, mut properties: Properties) {
    for (stage, mut moves) in &mut stages {
        let Some(mut values) = properties.values.get_mut(stage.own).ok().filter(|values| !values.glides.is_empty())
        else {
            continue;
        };
        let glides = values.glides.clone();
        values.glides.retain(|glide| stage.clock - glide.start < glide.time);
        for Glide { address, ends: [from, to], start, time } in glides {
            properties.put(
                stage,
                &mut moves,
                address,
                from.lerp(to, (stage.clock - start).div_duration_f32(time).min(1.0)),
            );
        }
    }
}

/// Gives a node another parent, and on a reset each its own again.
fn adopt(
    perform: On<Perform>,
    mut commands: Commands,
    stages: Query<&Stage>,
    (parents, places): (Query<&ChildOf>, TransformHelper),
) {
    let Ok(stage) = stages.get(perform.entity) else { return };
    let or_stage = |parent: Option<NodeId>| parent.map_or(stage.own, |parent| stage.entity(parent));
    match &perform.action {
        Action::Change(scene::Change {
            path: PropertyPath { target: PropertyTarget::Node(node), .. },
            edit: Edit::Parent(parent),
        }) => {
            let (child, parent) = (stage.entity(*node), or_stage(*parent));
            let [own, above] =
                [child, parent].map(|entity| places.compute_global_transform(entity).unwrap_or_default().affine());
            let relative = above.inverse() * own;
            if relative.is_finite()
                && parent != child
                && !parents.iter_ancestors(parent).any(|ancestor| ancestor == child)
            {
                commands.entity(child).insert((ChildOf(parent), Transform::from(NodeTransform::from_matrix(relative))));
            }
        }
        Action::ResetScene => {
            for (child, parent) in
                stage.scene().node_ids().map(|node| (stage.entity(node), or_stage(stage.scene()[node].parent)))
            {
                if parents.get(child).is_ok_and(|now| now.parent() != parent) {
                    commands.entity(child).insert(ChildOf(parent));
                }
            }
        }
        _ => {}
    }
}
