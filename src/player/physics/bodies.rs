//! The rig's bodies as `RigidBody` entities. Bodies that fixed joints hold together become one cluster, which no mass
//! ratio can pull apart.
//!
//! Each cluster starts at its centre of mass and along the scene's axes, so a direction at the start is a local one too.

use std::collections::BTreeMap;

use bevy::{math::DVec3, prelude::*};
use bevy_rapier3d::{prelude::*, rapier::dynamics::MassProperties as RawMassProperties};

use super::{
    drift::DriftWatch,
    mass::{Combined, Groups, WorldJoints, minimum_masses},
    rig::RigSpawner,
    world::{PhysicsStep, StepSystems},
};
use crate::scene::physics::{Body, BodyId, Isometry, Joint, JointKind};

pub(super) fn plugin(app: &mut App) {
    app.add_observer(finish_raw_body).add_systems(PhysicsStep, put_sleepers_back.in_set(StepSystems::After));
}

/// A body sleeps once it has been slower than both thresholds for this many seconds.
const TIME_UNTIL_SLEEP: f32 = 1.0;
/// In the world's length units a second.
const LINEAR_SLEEP_THRESHOLD: f32 = 0.004;
/// In radians a second.
const ANGULAR_SLEEP_THRESHOLD: f32 = 0.01;

/// On each of a rig's `RigidBody` entities.
#[derive(Component)]
pub(super) struct RigBody {
    /// Before the last step.
    pub(super) previous: Transform,
    /// The force that stands for the scene's own gravity.
    weight: Vec3,
    /// It starts asleep, and nothing has disturbed it before its first step.
    pub(super) stays_asleep: bool,
}

/// One of the file's bodies within its cluster.
pub(super) struct Member {
    pub(super) cluster: Entity,
    /// It is the first of its cluster.
    pub(super) is_leader: bool,
    pub(super) cluster_from_body: Transform,
    /// Its own centre of mass, in the cluster's space.
    pub(super) center: Vec3,
    /// The same for all bodies that joints hold together, unless they hang from the world.
    pub(super) assembly: Option<usize>,
}

/// A cluster as it starts.
#[derive(Clone, Copy)]
pub(super) struct Cluster {
    pub(super) entity: Entity,
    /// In the scene's space.
    pub(super) origin: DVec3,
    /// None if it is fixed.
    pub(super) mass: Option<f64>,
}

pub(super) struct SpawnedBodies {
    pub(super) members: Vec<Member>,
    pub(super) ground: Entity,
    /// For each of the file's bodies.
    clusters: Vec<Cluster>,
}

impl SpawnedBodies {
    /// None is the world.
    pub(super) fn cluster(&self, body: Option<BodyId>) -> Cluster {
        body.map_or(Cluster { entity: self.ground, origin: DVec3::ZERO, mass: None }, |body| self.clusters[body.0])
    }
}

pub(super) fn spawn(spawner: &mut RigSpawner) -> SpawnedBodies {
    let physics = spawner.physics;
    let is_fixed = |joint: &Joint| joint.kind == JointKind::Fixed;
    let rigid_groups = Groups::new(physics, is_fixed, WorldJoints::Ignore);
    let welds = Groups::new(physics, is_fixed, WorldJoints::Count);
    let assemblies = Groups::new(physics, |joint| joint.kind != JointKind::Motor, WorldJoints::Count);
    let minimum_masses = minimum_masses(physics, &welds);

    let mut groups: BTreeMap<usize, Vec<&Body>> = BTreeMap::new();
    for id in physics.body_ids() {
        groups.entry(rigid_groups.of(Some(id))).or_default().push(&physics.bodies[id.0]);
    }
    let mut by_leader = BTreeMap::new();
    for (leader, bodies) in groups {
        let is_welded_to_world = welds.of(Some(BodyId(leader))) == welds.of(None);
        let cluster = if is_welded_to_world {
            spawn_fixed(spawner, &bodies[0].name, Combined::new(&bodies).mass.center)
        } else {
            spawn_dynamic(spawner, &bodies, minimum_masses[leader])
        };
        by_leader.insert(leader, cluster);
    }

    let clusters: Vec<Cluster> = physics.body_ids().map(|id| by_leader[&rigid_groups.of(Some(id))]).collect();
    let member = |id: BodyId| {
        let body = &physics.bodies[id.0];
        let cluster = clusters[id.0];
        let offset = Isometry { position: body.pose.position - cluster.origin, ..body.pose };
        Member {
            cluster: cluster.entity,
            is_leader: rigid_groups.of(Some(id)) == id.0,
            cluster_from_body: offset.to_transform().into(),
            center: (offset.position + offset.rotation * body.mass.center).as_vec3(),
            assembly: Some(assemblies.of(Some(id))).filter(|&assembly| assembly != assemblies.of(None)),
        }
    };
    let members = physics.body_ids().map(member).collect();
    SpawnedBodies { members, ground: spawn_fixed(spawner, "ground", DVec3::ZERO).entity, clusters }
}

/// What every body has. `origin` is in the scene's space.
fn common(spawner: &RigSpawner, name: &str, origin: DVec3, weight: Vec3, asleep: bool) -> impl Bundle + use<> {
    let transform = spawner.world_from_scene * Transform::from_translation(origin.as_vec3());
    (
        Name::new(format!("{name} (body)")),
        RigBody { previous: transform, weight, stays_asleep: asleep },
        transform,
        GlobalTransform::from(transform),
        ExternalImpulse::default(),
        Sleeping {
            normalized_linear_threshold: LINEAR_SLEEP_THRESHOLD,
            angular_threshold: ANGULAR_SLEEP_THRESHOLD,
            sleeping: asleep,
        },
    )
}

fn spawn_fixed(spawner: &mut RigSpawner, name: &str, origin: DVec3) -> Cluster {
    let common = common(spawner, name, origin, Vec3::ZERO, false);
    let entity = spawner.world.spawn((common, RigidBody::Fixed, Velocity::zero())).id();
    Cluster { entity, origin, mass: None }
}

fn spawn_dynamic(spawner: &mut RigSpawner, bodies: &[&Body], minimum_mass: f64) -> Cluster {
    let whole = Combined::new(bodies);
    let ballast = (minimum_mass / whole.mass.total).max(1.0);
    let mass = whole.mass.total * ballast;
    let scale = spawner.scale();

    // Normalising the inertia keeps its inverse and its principal axes exact, however small the body is.
    let inertia = whole.mass.inertia;
    let trace = inertia.x_axis.x + inertia.y_axis.y + inertia.z_axis.z;
    let unit_inertia = inertia / trace;
    let principal = RawMassProperties::with_inertia_matrix(Vec3::ZERO, 1.0, unit_inertia.as_mat3());
    let mass_properties = MassProperties {
        local_center_of_mass: Vec3::ZERO,
        mass: mass as f32,
        principal_inertia: principal.principal_inertia() * (trace * ballast) as f32 * scale * scale,
        principal_inertia_local_frame: principal.principal_inertia_local_frame,
    };

    let is_asleep = bodies.iter().all(|body| !body.awake);
    let linear = (whole.linear_momentum / whole.mass.total).as_vec3();
    let angular = (unit_inertia.inverse() * whole.angular_momentum / trace).as_vec3();
    let rotation = spawner.world_from_scene.rotation;
    let velocity = if is_asleep {
        Velocity::zero()
    } else {
        Velocity { linear: rotation * linear * scale, angular: rotation * angular }
    };

    // Gravity scales with the scene, so that a miniature moves as the original does.
    let (gravity_scale, weight) = match spawner.gravity {
        Some(gravity) => (0.0, gravity * whole.falling_mass as f32),
        None => ((whole.falling_mass / mass) as f32 * scale, Vec3::ZERO),
    };

    let common = common(spawner, &bodies[0].name, whole.mass.center, weight, is_asleep);
    let dynamics = (velocity, GravityScale(gravity_scale), AdditionalMassProperties::MassProperties(mass_properties));
    let entity = spawner.world.spawn((common, RigidBody::Dynamic, dynamics, DriftWatch::default())).id();
    Cluster { entity, origin: whole.mass.center, mass: Some(mass) }
}

/// Sets what `bevy_rapier3d` has no component for, before the body's first step.
fn finish_raw_body(
    added: On<Add, RapierRigidBodyHandle>,
    bodies: Query<(&RigBody, &RapierRigidBodyHandle)>,
    mut context: Single<(&mut RapierRigidBodySet, &RapierContextColliders), With<DefaultRapierContext>>,
) {
    let Ok((body, handle)) = bodies.get(added.entity) else { return };
    let (raw_bodies, colliders) = &mut *context;
    let Some(raw) = raw_bodies.bodies.get_mut(handle.0) else { return };

    raw.set_allow_fast_rotation(true);
    raw.activation_mut().time_until_sleep = TIME_UNTIL_SLEEP;
    // An `ExternalForce` would wake a body that starts asleep.
    raw.add_force(body.weight, false);
    // Otherwise it has no mass until it is stepped, and an impulse before that is lost.
    raw.recompute_mass_properties_from_colliders(&colliders.colliders);
}

/// `bevy_rapier3d` wakes both bodies of each joint that it inserts, also those that the file wants asleep.
fn put_sleepers_back(
    mut bodies: Query<(&mut RigBody, &RapierRigidBodyHandle), Added<RapierRigidBodyHandle>>,
    mut context: Single<(&mut RapierRigidBodySet, &RapierContextJoints), With<DefaultRapierContext>>,
) {
    let (raw_bodies, joints) = &mut *context;
    for (body, handle) in bodies.iter_mut().filter(|(body, _)| body.stays_asleep) {
        let is_jointed = joints.impulse_joints.attached_joints(handle.0).next().is_some();
        if let Some(raw) = raw_bodies.bodies.get_mut(handle.0).filter(|_| is_jointed) {
            raw.set_translation(body.previous.translation, false);
            raw.set_rotation(body.previous.rotation, false);
            raw.sleep();
        }
    }
}

/// Notes where each body is, before the last step of a tick.
pub(super) fn remember_poses(
    mut bodies: Query<(&mut RigBody, &RapierRigidBodyHandle)>,
    raw_bodies: Single<&RapierRigidBodySet, With<DefaultRapierContext>>,
) {
    for (mut body, handle) in &mut bodies {
        if let Some(raw) = raw_bodies.bodies.get(handle.0) {
            body.previous.translation = raw.translation();
            body.previous.rotation = *raw.rotation();
        }
    }
}
