//! Keeps each element at the offset from its body that it had at the start, however it is nested or scaled.

use std::cell::Cell;

use bevy::{ecs::system::SystemParam, math::Affine3A, platform::collections::HashSet, prelude::*};
use bevy_rapier3d::prelude::{PhysicsSet, Sleeping, Velocity};

use super::{
    BodyPoses, ElementBody, PhysicsSystems, Rig,
    bodies::{Member, RigBody},
    colliders::RigCollider,
    grab::Holds,
    rig::follow_scene_roots,
    world::host_steps_rapier,
};
use crate::{
    player::{Element, SceneTick, TickSystems, actions::MovedByActions, framing::Framing, instance::SceneInstance},
    scene::{NodeTransform, physics::BodyId},
};

pub(super) fn plugin(app: &mut App) {
    app.add_systems(
        SceneTick,
        (
            (follow_scene_roots, remove_orphaned_bodies, follow_app).chain().in_set(TickSystems::Prepare),
            follow_actions.in_set(PhysicsSystems::Input).in_set(FollowActions),
            (move_elements, move_following_viewers).chain().in_set(PhysicsSystems::Output),
            (follow_actions, remember_poses).chain().in_set(TickSystems::Sync),
        ),
    );
    // An app's own plugin steps after the tick. Without this, elements would be drawn a frame behind their bodies.
    app.add_systems(
        PostUpdate,
        (follow_scene_roots, follow_app, move_elements, remember_poses)
            .chain()
            .run_if(host_steps_rapier)
            .after(PhysicsSet::Writeback)
            .before(TransformSystems::Propagate),
    );
}

/// Where bodies are taken to the elements that tweens have moved.
#[derive(SystemSet, Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct FollowActions;

pub(super) struct Binding {
    element: Entity,
    body: BodyId,
    /// Without the element's own scale, which the body leaves alone.
    body_from_element: Affine3A,
    /// Where the element was left by the last tick. If it is elsewhere now, the app has moved it.
    last_world_from_element: Option<Affine3A>,
}

impl Binding {
    pub(super) fn forget_pose(&mut self) {
        self.last_world_from_element = None;
    }
}

/// Links the elements to their bodies, parents first.
pub(super) fn bind(world: &mut World, instance: Entity, members: &[Member]) -> Vec<Binding> {
    let Some(instance) = world.get::<SceneInstance>(instance) else { return Vec::new() };
    let scene = instance.scene();
    let scene_from_nodes = scene.world_from_nodes(Affine3A::IDENTITY);

    let mut bound = Vec::new();
    for (index, body) in scene.physics.iter().flat_map(|physics| &physics.bodies).enumerate() {
        let Some(node) = body.node else { continue };
        let scene_from_parent = scene[node].parent.map_or(Affine3A::IDENTITY, |parent| scene_from_nodes[parent.0]);
        let scene_from_element = scene_from_parent * unscaled(&scene[node].transform.into());
        let binding = Binding {
            element: instance.node_entity(node),
            body: BodyId(index),
            body_from_element: body.pose.to_transform().matrix().inverse() * scene_from_element,
            last_world_from_element: None,
        };
        bound.push((node, binding));
    }
    bound.sort_by_key(|(node, _)| *node);

    for (_, binding) in &bound {
        if let Ok(mut element) = world.get_entity_mut(binding.element) {
            element.insert(ElementBody { body: members[binding.body.0].cluster, id: binding.body });
        }
    }
    bound.into_iter().map(|(_, binding)| binding).collect()
}

fn unscaled(transform: &Transform) -> Affine3A {
    Affine3A::from_rotation_translation(transform.rotation, transform.translation)
}

/// The transforms of all but the rigs' own bodies.
#[derive(SystemParam)]
pub(super) struct ElementTransforms<'w, 's> {
    transforms: Query<'w, 's, &'static mut Transform, Without<RigBody>>,
    parents: Query<'w, 's, &'static ChildOf>,
}

/// The last parent that was looked up, with its transform. Siblings follow each other, and moving one does not move
/// their parent. It is good for one pass over the bindings.
#[derive(Default)]
struct ParentCache(Cell<(Option<Entity>, Affine3A)>);

impl ElementTransforms<'_, '_> {
    fn world_from_parent(&self, entity: Entity, cache: &ParentCache) -> Affine3A {
        let parent = self.parents.get(entity).ok().map(ChildOf::parent);
        let (cached_parent, cached) = cache.0.get();
        if parent == cached_parent {
            return cached;
        }

        let ancestors = self.parents.iter_ancestors(entity).filter_map(|ancestor| self.transforms.get(ancestor).ok());
        let world_from_parent = ancestors.fold(Affine3A::IDENTITY, |below, above| above.compute_affine() * below);
        cache.0.set((parent, world_from_parent));
        world_from_parent
    }

    /// Without the element's own scale.
    fn world_from_element(&self, element: Entity, cache: &ParentCache) -> Option<Affine3A> {
        Some(self.world_from_parent(element, cache) * unscaled(self.transforms.get(element).ok()?))
    }
}

/// Puts bodies somewhere else.
#[derive(SystemParam)]
pub(super) struct Teleporter<'w, 's> {
    bodies: Query<
        'w,
        's,
        (&'static mut Transform, &'static mut GlobalTransform, &'static mut Velocity, &'static mut RigBody),
    >,
    sleep: Query<'w, 's, &'static mut Sleeping, With<RigBody>>,
}

impl Teleporter<'_, '_> {
    /// Puts a body somewhere, at rest. What is jointed to it comes along, unless that hangs from the world.
    pub(super) fn place(&mut self, rig: &Rig, body: BodyId, world_from_body: Transform) {
        let own = &rig.members[body.0];
        let Ok((&world_from_cluster, ..)) = self.bodies.get(own.cluster) else { return };
        let old = world_from_cluster * own.cluster_from_body;
        let rotation = world_from_body.rotation * old.rotation.inverse();
        if !(world_from_body.translation.length() < 1e15 && rotation.is_finite()) {
            return;
        }

        let is_carried =
            |other: &&Member| other.cluster == own.cluster || own.assembly.is_some() && other.assembly == own.assembly;
        for member in rig.members.iter().filter(|member| member.is_leader).filter(is_carried) {
            let Ok((mut transform, mut global, mut velocity, mut body)) = self.bodies.get_mut(member.cluster) else {
                continue;
            };
            transform.translation = world_from_body.translation + rotation * (transform.translation - old.translation);
            transform.rotation = (rotation * transform.rotation).normalize();
            *global = (*transform).into();
            *velocity = Velocity::zero();
            body.previous = *transform;
            body.stays_asleep = false;
        }
    }

    /// What rested on a body that has gone must notice.
    pub(super) fn wake_all(&mut self) {
        for mut sleep in self.sleep.iter_mut().filter(|sleep| sleep.sleeping) {
            sleep.sleeping = false;
        }
    }

    /// Takes to their elements the bodies of the bindings that pass the filter.
    fn follow(&mut self, rig: &Rig, transforms: &ElementTransforms, has_moved: impl Fn(&Binding) -> bool) {
        let cache = ParentCache::default();
        let mut any_moved = false;
        for binding in rig.bindings.iter().filter(|binding| has_moved(binding)) {
            let Some(world_from_element) = transforms.world_from_element(binding.element, &cache) else { continue };
            let world_from_body = NodeTransform::from_matrix(world_from_element * binding.body_from_element.inverse());
            self.place(rig, binding.body, world_from_body.into());
            any_moved = true;
        }
        if any_moved {
            self.wake_all();
        }
    }
}

/// Takes bodies to where actions have put their elements, or the ancestors of those.
pub(super) fn follow_actions(
    mut moved: ResMut<MovedByActions>,
    rigs: Query<&Rig>,
    transforms: ElementTransforms,
    mut teleporter: Teleporter,
) {
    if moved.0.is_empty() || rigs.is_empty() {
        moved.0.clear();
        return;
    }
    let moved: HashSet<Entity> = moved.0.drain(..).collect();
    let has_moved = |binding: &Binding| {
        moved.contains(&binding.element)
            || transforms.parents.iter_ancestors(binding.element).any(|ancestor| moved.contains(&ancestor))
    };
    for rig in &rigs {
        teleporter.follow(rig, &transforms, has_moved);
    }
}

/// Takes bodies to where the app has put their elements since the last tick.
fn follow_app(rigs: Query<&Rig>, transforms: ElementTransforms, mut teleporter: Teleporter) {
    let cache = ParentCache::default();
    let has_moved = |binding: &Binding| {
        let poses = binding.last_world_from_element.zip(transforms.world_from_element(binding.element, &cache));
        // Reparenting in place changes the last bits.
        poses.is_some_and(|(last, now)| !last.abs_diff_eq(now, 1e-6 * last.translation.length().max(1.0)))
    };
    for rig in &rigs {
        teleporter.follow(rig, &transforms, has_moved);
    }
}

fn remember_poses(mut rigs: Query<&mut Rig>, transforms: ElementTransforms) {
    let cache = ParentCache::default();
    for mut rig in &mut rigs {
        for binding in &mut rig.bindings {
            binding.last_world_from_element = transforms.world_from_element(binding.element, &cache);
        }
    }
}

fn move_elements(rigs: Query<&Rig>, poses: BodyPoses, mut transforms: ElementTransforms) {
    let cache = ParentCache::default();
    for rig in &rigs {
        for binding in &rig.bindings {
            let Some(world_from_body) = poses.world_from_body(rig, binding.body) else { continue };
            let parent_from_world = transforms.world_from_parent(binding.element, &cache).inverse();
            let parent_from_element = parent_from_world * world_from_body.compute_affine() * binding.body_from_element;
            if parent_from_element.is_finite()
                && let Ok(mut transform) = transforms.transforms.get_mut(binding.element)
            {
                let moved =
                    Transform::from(NodeTransform::from_matrix(parent_from_element)).with_scale(transform.scale);
                transform.set_if_neq(moved);
            }
        }
    }
}

/// Removes the colliders of the elements that the app has despawned, and each body that has no element left.
fn remove_orphaned_bodies(
    mut commands: Commands,
    mut despawned: RemovedComponents<Element>,
    rigs: Query<Ref<Rig>>,
    elements: Query<(), With<Element>>,
    colliders: Query<(Entity, &RigCollider)>,
    mut teleporter: Teleporter,
) {
    // A reset spawns all of a rig again.
    if despawned.read().count() == 0 && !rigs.iter().any(|rig| rig.is_added()) {
        return;
    }

    for (entity, collider) in &colliders {
        if collider.element.is_some_and(|element| !elements.contains(element)) {
            commands.entity(entity).try_despawn();
            teleporter.wake_all();
        }
    }
    for rig in &rigs {
        let is_orphan = |binding: &&Binding| !elements.contains(binding.element);
        let orphans: HashSet<usize> = rig.bindings.iter().filter(is_orphan).map(|binding| binding.body.0).collect();
        let others = rig.members.iter().enumerate().filter(|(index, _)| !orphans.contains(index));
        let in_use: HashSet<Entity> = others.map(|(_, member)| member.cluster).collect();
        for member in rig.members.iter().filter(|member| member.is_leader && !in_use.contains(&member.cluster)) {
            commands.entity(member.cluster).try_despawn();
        }
    }
}

/// Keeps the view up with the body that the file names, unless that is in a hand or the user has placed the camera.
fn move_following_viewers(
    rigs: Query<(&SceneInstance, Ref<Rig>)>,
    poses: BodyPoses,
    holds: Res<Holds>,
    mut viewers: Query<(&Framing, &mut Transform), Without<RigBody>>,
    mut last_position: Local<Option<Vec3>>,
) {
    let followed = rigs.iter().find_map(|(instance, rig)| {
        let position = poses.world_from_body(&rig, instance.scene().followed_body?)?.translation;
        Some((position, rig.is_added()))
    });
    let before = std::mem::replace(&mut *last_position, followed.map(|(position, _)| position));
    let (Some((position, false)), Some(before)) = (followed, before) else { return };

    let shift = (position - before).with_y(0.0);
    for (framing, mut transform) in &mut viewers {
        if framing.camera.is_none() && holds.is_empty() && shift != Vec3::ZERO {
            transform.translation += shift;
        }
    }
}
