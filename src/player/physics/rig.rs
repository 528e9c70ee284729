//! A scene's rig as entities: spawning it, restarting it, and keeping it with the scene's root.

use std::time::Duration;

use bevy::{
    ecs::{lifecycle::HookContext, system::SystemParam, world::DeferredWorld},
    math::Affine3A,
    prelude::*,
};
use bevy_rapier3d::prelude::{DefaultRapierContext, RapierConfiguration, TimestepMode, Velocity};

use super::{
    binding::{self, Binding},
    bodies::{self, Member, RigBody},
    colliders, joints,
    world::{PhysicsClock, STEP, is_stepped_by_host},
};
use crate::{
    player::{
        actions::SceneReset,
        instance::{SceneInstance, SceneSpawned},
    },
    scene::{
        Code, NodeTransform, Scene, SourceLocation,
        physics::{BodyId, Physics},
    },
};

pub(super) fn plugin(app: &mut App) {
    app.add_observer(|spawned: On<SceneSpawned>, mut commands: Commands| {
        let instance = spawned.entity;
        commands.queue(move |world: &mut World| {
            spawn_rig(world, instance);
            warn_of_host_settings(world, instance);
        });
    });
    app.add_observer(|reset: On<SceneReset>, mut commands: Commands| {
        let instance = reset.entity;
        commands.queue(move |world: &mut World| spawn_rig(world, instance));
    });
}

/// On a [`SceneInstance`] whose scene has a rig. Replacing or removing it despawns the rig's entities.
#[derive(Component)]
#[component(on_discard = despawn_helpers)]
pub(crate) struct Rig {
    /// Where the scene's space is in the world. Its scale is uniform.
    pub(super) world_from_scene: Transform,
    /// For each of the file's bodies.
    pub(super) members: Vec<Member>,
    /// The fixed body that joints to the world hold on to, and that static geoms belong to.
    pub(super) ground: Entity,
    /// For each of the file's joints, the entities that stand for it.
    pub(super) joints: Vec<Vec<Entity>>,
    /// Parents first.
    pub(super) bindings: Vec<Binding>,
    /// The size of a middling body in the world, of which Rapier's tolerances are shares.
    pub(super) length_unit: f32,
    /// How long it has been simulated.
    pub(super) age: Duration,
}

impl Rig {
    /// The entities with a `RigidBody`, each once, with the ground last.
    pub(super) fn bodies(&self) -> impl Iterator<Item = Entity> {
        let leaders = self.members.iter().filter(|member| member.is_leader);
        leaders.map(|member| member.cluster).chain([self.ground])
    }
}

fn despawn_helpers(mut world: DeferredWorld, context: HookContext) {
    let bodies: Vec<Entity> = world.get::<Rig>(context.entity).into_iter().flat_map(Rig::bodies).collect();
    for body in bodies {
        world.commands().entity(body).try_despawn();
    }
}

/// What the parts of a rig are spawned with.
pub(super) struct RigSpawner<'a> {
    pub(super) world: &'a mut World,
    pub(super) instance: Entity,
    pub(super) physics: &'a Physics,
    pub(super) world_from_scene: Transform,
    /// The scene's own gravity in world space, where that takes the place of the world's.
    pub(super) gravity: Option<Vec3>,
    /// The app's own Rapier plugin steps it, and so [`colliders::RigHooks`] do not run.
    pub(super) is_hosted: bool,
}

impl RigSpawner<'_> {
    /// The factor from the scene's lengths to the world's.
    pub(super) fn scale(&self) -> f32 {
        self.world_from_scene.scale.x
    }
}

/// The nearest transform with a uniform scale, since rigid bodies cannot be stretched.
fn similarity(matrix: Affine3A) -> Transform {
    let transform = Transform::from(NodeTransform::from_matrix(matrix));
    let scale = transform.scale.abs().element_product().cbrt();
    if !transform.is_finite() || !scale.is_normal() {
        return Transform::IDENTITY;
    }
    // Taking a matrix apart leaves a scale of 1 a hair off.
    transform.with_scale(Vec3::splat(if (scale - 1.0).abs() < 1e-5 { 1.0 } else { scale }))
}

fn world_from_scene(In(instance): In<Entity>, transforms: TransformHelper) -> Transform {
    similarity(transforms.compute_global_transform(instance).unwrap_or_default().affine())
}

/// Spawns a scene's rig as it stands at the start, in place of any that it has.
fn spawn_rig(world: &mut World, instance: Entity) {
    let Some(scene) = world.get::<SceneInstance>(instance).map(|instance| instance.scene().clone()) else { return };
    let Some(physics) = &scene.physics else { return };
    let world_from_scene = world.run_system_cached_with(world_from_scene, instance).unwrap_or_default();

    // Alone in the world, a rig's steps line up with its own start.
    if world.query_filtered::<Entity, With<Rig>>().iter(world).all(|other| other == instance) {
        world.resource_mut::<PhysicsClock>().ahead = Duration::ZERO;
    }

    let is_hosted = is_stepped_by_host(world);
    let own_gravity = scene.gravity.filter(|_| !is_hosted);
    let gravity = own_gravity.map(|gravity| world_from_scene.compute_affine().transform_vector3(gravity));
    let mut spawner = RigSpawner { world, instance, physics, world_from_scene, gravity, is_hosted };
    let bodies = bodies::spawn(&mut spawner);
    colliders::spawn(&mut spawner, &bodies);
    let joints = physics.joints.iter().map(|joint| joints::spawn(&mut spawner, joint, &bodies)).collect();
    let length_unit = colliders::median_size(physics) as f32 * spawner.scale();

    let rig = Rig {
        world_from_scene,
        bindings: binding::bind(world, instance, &bodies.members),
        members: bodies.members,
        ground: bodies.ground,
        joints,
        length_unit,
        age: Duration::ZERO,
    };
    world.entity_mut(instance).remove::<Rig>().insert(rig);
}

/// Takes each rig along when the app moves, rotates or scales its scene.
pub(super) fn follow_scene_roots(world: &mut World, rigs: &mut QueryState<(Entity, &Rig)>) {
    let placed: Vec<(Entity, Transform)> =
        rigs.iter(world).map(|(entity, rig)| (entity, rig.world_from_scene)).collect();
    for (instance, old) in placed {
        let new = world.run_system_cached_with(world_from_scene, instance).unwrap_or(old);
        if new != old {
            move_rig(world, instance, old, new);
        }
    }
}

fn move_rig(world: &mut World, instance: Entity, old: Transform, new: Transform) {
    let bodies_of = |world: &World| world.get::<Rig>(instance).into_iter().flat_map(Rig::bodies).collect::<Vec<_>>();
    let state_of = |body| Some((*world.get::<Transform>(body)?, *world.get::<Velocity>(body)?));
    let states: Vec<Option<(Transform, Velocity)>> = bodies_of(world).into_iter().map(state_of).collect();

    // Masses, joints and colliders depend on the scale.
    let is_rescaled = (new.scale.x / old.scale.x - 1.0).abs() > 1e-5;
    if is_rescaled {
        spawn_rig(world, instance);
    }

    let new_from_old = new.compute_affine() * old.compute_affine().inverse();
    let rotation = new.rotation * old.rotation.inverse();
    for (body, state) in bodies_of(world).into_iter().zip(states) {
        let Ok(mut body) = world.get_entity_mut(body) else { continue };
        let Some((transform, velocity)) = state else {
            body.despawn();
            continue;
        };
        let transform = Transform {
            translation: new_from_old.transform_point3(transform.translation),
            rotation: (rotation * transform.rotation).normalize(),
            scale: body.get::<Transform>().map_or(new.scale, |own| own.scale),
        };
        let velocity =
            Velocity { linear: new_from_old.transform_vector3(velocity.linear), angular: rotation * velocity.angular };
        body.insert((transform, GlobalTransform::from(transform), velocity));
        if let Some(mut body) = body.get_mut::<RigBody>() {
            body.previous = transform;
        }
    }

    if let Some(mut rig) = world.get_mut::<Rig>(instance) {
        rig.world_from_scene = new;
        rig.bindings.iter_mut().for_each(Binding::forget_pose);
    }
}

/// Says what a rig loses in a world that the app's own Rapier plugin steps.
fn warn_of_host_settings(world: &mut World, entity: Entity) {
    let mut contexts = world.query_filtered::<&RapierConfiguration, With<DefaultRapierContext>>();
    let Some(instance) = world.get::<SceneInstance>(entity).filter(|_| is_stepped_by_host(world)) else { return };
    let gravity = contexts.iter(world).next().map(|configuration| configuration.gravity);
    let Some(losses) = losses(instance.scene(), world.get_resource().copied(), gravity) else { return };

    let message = format!("the app's own RapierPhysicsPlugin runs the rig, so {}", losses.join("; "));
    let warning = instance.warning(SourceLocation::file(&instance.scene().name).warning(Code::HostPhysics, message));
    world.write_message(warning);
}

/// None if the scene has no rig.
fn losses(scene: &Scene, timestep: Option<TimestepMode>, world_gravity: Option<Vec3>) -> Option<Vec<String>> {
    let physics = scene.physics.as_ref()?;
    let mut losses = vec![match timestep {
        Some(TimestepMode::Fixed { dt, substeps } | TimestepMode::Interpolated { dt, substeps, .. })
            if dt / substeps as f32 <= STEP.as_secs_f32() =>
        {
            "the solver is not tuned to it, and its joints and contacts may be less accurate".to_owned()
        }
        _ => format!("it has neither its step of {STEP:?} nor its solver settings, and is less accurate"),
    }];

    if let Some((own, world)) = scene.gravity.zip(world_gravity).filter(|(own, world)| !own.abs_diff_eq(*world, 1e-3)) {
        losses.push(format!("its gravity is the app's {world}, not its own {own}"));
    }
    if !physics.pass_sets.is_empty() {
        losses.push("geoms that should pass through each other collide".to_owned());
    }
    if physics.joints.iter().any(joints::needs_update_every_step) {
        losses.push("the axes of its universal, hinge2 and motor joints are updated only once a frame".to_owned());
    }
    Some(losses)
}

/// Where the file's bodies are at the scenes' time, which lies within the last step.
#[derive(SystemParam)]
pub(crate) struct BodyPoses<'w, 's> {
    clock: Res<'w, PhysicsClock>,
    bodies: Query<'w, 's, (&'static Transform, &'static RigBody)>,
}

impl BodyPoses<'_, '_> {
    /// With the scene's scale. None once the body has been despawned.
    pub(crate) fn world_from_body(&self, rig: &Rig, body: BodyId) -> Option<Transform> {
        let member = &rig.members[body.0];
        let (&current, RigBody { previous, .. }) = self.bodies.get(member.cluster).ok()?;
        let share = self.clock.interpolation();

        let mut world_from_cluster = current;
        if share < 1.0 && *previous != current {
            world_from_cluster.translation = previous.translation.lerp(current.translation, share);
            world_from_cluster.rotation = previous.rotation.lerp(current.rotation, share);
        }
        Some(world_from_cluster * member.cluster_from_body)
    }
}
