//! The rig's bodies as Rapier's. Bodies that fixed joints hold together become one, which no mass ratio can pull apart.
//!
//! Each of Rapier's bodies starts unturned at its centre of mass, so a direction at the start is also a local one.

use std::collections::BTreeMap;

use glam::DVec3;
use rapier3d_f64::{
    dynamics::{MassProperties, RigidBodyBuilder, RigidBodyHandle},
    math::Pose,
    pipeline::PhysicsWorld,
};

use crate::scene::physics::{Body, BodyId, Joint, JointKind, Mass, ODE_STEP, Physics};

/// Below these speeds for this many seconds, a body sleeps. The first is in usual sizes a second.
const STILL: (f64, f64, f64) = (0.004, 0.01, 1.0);

pub(super) struct Clusters {
    members: Vec<Member>,
    /// What joints to the world hold on to, and static geoms belong to.
    ground: RigidBodyHandle,
}

struct Member {
    handle: RigidBodyHandle,
    cluster_from_body: Pose,
    /// In the cluster's frame.
    center: DVec3,
    /// The same for all bodies that joints hold together, unless they hang from the world.
    assembly: Option<usize>,
}

/// For each body, the lowest number among those that the chosen joints connect it to. The world is the last.
fn connected(physics: &Physics, connects: impl Fn(&Joint) -> bool, with_world: bool) -> Vec<usize> {
    let world = physics.bodies.len();
    let mut leaders: Vec<usize> = (0..=world).collect();
    let leader = |leaders: &mut [usize], mut item: usize| {
        while leaders[item] != item {
            leaders[item] = leaders[leaders[item]];
            item = leaders[item];
        }
        item
    };
    let affixed = physics.body_ids().filter(|body| physics.bodies[body.0].affixed).map(|body| [Some(body), None]);
    let pairs = physics.joints.iter().filter(|joint| connects(joint)).map(|joint| joint.ends).chain(affixed);
    for ends in pairs.filter(|ends| with_world || !ends.contains(&None)) {
        let [one, other] = ends.map(|end| leader(&mut leaders, end.map_or(world, |body| body.0)));
        leaders[one.max(other)] = one.min(other);
    }
    (0..=world).map(|item| leader(&mut leaders, item)).collect()
}

impl Clusters {
    pub(super) fn new(physics: &Physics, world: &mut PhysicsWorld) -> Self {
        let count = physics.bodies.len();
        let is_fixed = |joint: &Joint| joint.kind == JointKind::Fixed;
        let (leaders, welds) = (connected(physics, is_fixed, false), connected(physics, is_fixed, true));
        let assemblies = connected(physics, |joint| joint.kind != JointKind::Motor, true);
        let mut groups: BTreeMap<usize, Vec<&Body>> = BTreeMap::new();
        for (body, &leader) in physics.bodies.iter().zip(&leaders) {
            groups.entry(leader).or_default().push(body);
        }
        let least = least_masses(physics, &welds);
        let handles: BTreeMap<usize, _> = groups
            .into_iter()
            .map(|(leader, bodies)| (leader, add(&bodies, welds[leader] == welds[count], least[leader], world)))
            .collect();
        let member = |(index, body): (usize, &Body)| {
            let handle = handles[&leaders[index]];
            let cluster_from_body = world.bodies[handle].position().inverse() * Pose::from(body.pose);
            let assembly = Some(assemblies[index]).filter(|&assembly| assembly != assemblies[count]);
            Member { handle, cluster_from_body, center: cluster_from_body.transform_point(body.mass.center), assembly }
        };
        let members = physics.bodies.iter().enumerate().map(member).collect();
        Self { members, ground: world.insert_body(RigidBodyBuilder::fixed()) }
    }

    /// None is the world.
    pub(super) fn handle(&self, body: Option<BodyId>) -> RigidBodyHandle {
        body.map_or(self.ground, |body| self.members[body.0].handle)
    }

    pub(super) fn cluster_from(&self, body: Option<BodyId>) -> Pose {
        body.map_or(Pose::IDENTITY, |body| self.members[body.0].cluster_from_body)
    }

    pub(super) fn pose(&self, world: &PhysicsWorld, body: BodyId) -> Pose {
        *world.bodies[self.handle(Some(body))].position() * self.cluster_from(Some(body))
    }

    /// The body's own centre of mass, in the world.
    pub(super) fn center_of(&self, world: &PhysicsWorld, body: BodyId) -> DVec3 {
        world.bodies[self.handle(Some(body))].position().transform_point(self.members[body.0].center)
    }

    /// What moves when this body is put somewhere.
    pub(super) fn carried_with(&self, body: BodyId) -> Vec<RigidBodyHandle> {
        let own = &self.members[body.0];
        let together = self
            .members
            .iter()
            .filter(|other| other.handle == own.handle || own.assembly.is_some() && other.assembly == own.assembly);
        let mut handles: Vec<RigidBodyHandle> = together.map(|member| member.handle).collect();
        handles.sort_by_key(|handle| handle.into_raw_parts());
        handles.dedup();
        handles
    }
}

/// The inertial mass that each cluster needs, by its leader, if it is not to be pulled out of its joints.
///
/// Rapier passes a force along a chain one link at a time, and next to nothing gets through a link that is far
/// lighter than what is on both sides of it. Such a link is made harder to move, though it weighs no more.
fn least_masses(physics: &Physics, welds: &[usize]) -> Vec<f64> {
    const RATIO: f64 = 100.0;
    /// Links that are followed from each joint, which bounds the work on a huge mechanism.
    const LOOKED_AT: usize = 64;
    let world = physics.bodies.len();
    let (mut masses, mut neighbours) = (vec![0.0; world + 1], vec![Vec::new(); world + 1]);
    physics.bodies.iter().zip(welds).for_each(|(body, &leader)| masses[leader] += body.mass.total);
    masses[welds[world]] = f64::INFINITY;
    for joint in physics.joints.iter().filter(|joint| joint.kind != JointKind::Motor) {
        let [one, other] = joint.ends.map(|end| welds[end.map_or(world, |body| body.0)]);
        neighbours[one].push(other);
        neighbours[other].push(one);
    }
    let heaviest_beyond = |link: usize, first: usize| {
        let (mut reached, mut next) = (vec![link, first], 1);
        while next < reached.len() && reached.len() < LOOKED_AT {
            for &further in neighbours[reached[next]].iter().take(LOOKED_AT) {
                if !reached.contains(&further) {
                    reached.push(further);
                }
            }
            next += 1;
        }
        reached[1..].iter().map(|&cluster| masses[cluster]).fold(0.0, f64::max)
    };
    let least = |link: usize| {
        let mut sides: Vec<usize> = neighbours[link].iter().copied().filter(|&other| other != link).collect();
        sides.sort_unstable();
        sides.dedup();
        let mut loads: Vec<f64> = sides.into_iter().take(LOOKED_AT).map(|side| heaviest_beyond(link, side)).collect();
        loads.sort_by(|a, b| b.total_cmp(a));
        loads.get(1).filter(|load| load.is_finite()).map_or(0.0, |load| load / RATIO)
    };
    (0..=world).map(least).collect()
}

/// Adds bodies as one, with the momentum that they have between them. `bodies` is not empty.
fn add(bodies: &[&Body], is_welded: bool, least_mass: f64, world: &mut PhysicsWorld) -> RigidBodyHandle {
    let masses: Vec<Mass> = bodies.iter().map(|body| body.mass.transformed(body.pose)).collect();
    let whole = masses[1..].iter().copied().fold(masses[0], Mass::combined);
    if is_welded {
        return world.insert_body(RigidBodyBuilder::fixed().translation(whole.center));
    }
    let (mut momentum, mut spin, mut falling) = (DVec3::ZERO, DVec3::ZERO, 0.0);
    for (body, mass) in bodies.iter().zip(&masses) {
        let own = body.linear_velocity * mass.total + body.force * ODE_STEP;
        momentum += own;
        spin += mass.inertia * body.angular_velocity + body.torque * ODE_STEP + (mass.center - whole.center).cross(own);
        falling += if body.has_gravity { mass.total } else { 0.0 };
    }
    let ballast = (least_mass / whole.total).max(1.0);
    // Scaling keeps the inverse and the principal axes exact, however small the body is.
    let size = whole.inertia.x_axis.x + whole.inertia.y_axis.y + whole.inertia.z_axis.z;
    let unit = MassProperties::with_inertia_matrix(DVec3::ZERO, 1.0, whole.inertia / size);
    let properties = MassProperties::with_principal_inertia_frame(
        DVec3::ZERO,
        whole.total * ballast,
        unit.principal_inertia() * size * ballast,
        unit.principal_inertia_local_frame,
    );
    let mut body = RigidBodyBuilder::dynamic()
        .translation(whole.center)
        .additional_mass_properties(properties)
        .linvel(momentum / whole.total)
        .angvel((whole.inertia / size).inverse() * spin / size)
        .gravity_scale(falling / whole.total / ballast)
        .gyroscopic_forces_enabled(true)
        .allow_fast_rotation(true)
        .sleeping(bodies.iter().all(|body| !body.awake))
        .build();
    let activation = body.activation_mut();
    (activation.normalized_linear_threshold, activation.angular_threshold, activation.time_until_sleep) = STILL;
    body.recompute_mass_properties_from_colliders(&world.colliders);
    world.insert_body(body)
}
