//! Which of a rig's bodies move as one, and the mass and momentum that each such cluster has.

use bevy::math::DVec3;

use crate::scene::physics::{Body, BodyId, Joint, JointKind, Mass, ODE_STEP, Physics};

/// Groups of bodies that joints connect, each named by its lowest index. The world counts as the last body.
pub(super) struct Groups(Vec<usize>);

/// Whether joints to the world connect bodies with it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum WorldJoints {
    Count,
    Ignore,
}

impl Groups {
    /// A union-find over the chosen joints. A body that is affixed counts as jointed to the world.
    pub(super) fn new(physics: &Physics, connects: impl Fn(&Joint) -> bool, world_joints: WorldJoints) -> Self {
        let world = physics.bodies.len();
        let affixed = physics.body_ids().filter(|body| physics.bodies[body.0].affixed).map(|body| [Some(body), None]);
        let pairs = physics.joints.iter().filter(|joint| connects(joint)).map(|joint| joint.ends).chain(affixed);

        let mut groups = Self((0..=world).collect());
        for ends in pairs.filter(|ends| world_joints == WorldJoints::Count || !ends.contains(&None)) {
            let [one, other] = ends.map(|end| groups.find(end.map_or(world, |body| body.0)));
            groups.0[one.max(other)] = one.min(other);
        }
        Self((0..=world).map(|index| groups.find(index)).collect())
    }

    fn find(&mut self, mut index: usize) -> usize {
        while self.0[index] != index {
            self.0[index] = self.0[self.0[index]];
            index = self.0[index];
        }
        index
    }

    /// The group of a body, or with none, of the world.
    pub(super) fn of(&self, body: Option<BodyId>) -> usize {
        self.0[body.map_or(self.0.len() - 1, |body| body.0)]
    }
}

/// Bodies as one, in the scene's space.
pub(super) struct Combined {
    pub(super) mass: Mass,
    pub(super) linear_momentum: DVec3,
    /// About the centre of mass.
    pub(super) angular_momentum: DVec3,
    /// The part of the mass that gravity acts on.
    pub(super) falling_mass: f64,
}

impl Combined {
    /// `bodies` is not empty. Their initial forces act for one of ODE's steps.
    pub(super) fn new(bodies: &[&Body]) -> Self {
        let masses: Vec<Mass> = bodies.iter().map(|body| body.mass.transformed(body.pose)).collect();
        let mass = masses[1..].iter().copied().fold(masses[0], Mass::combined);

        let mut whole = Self { mass, linear_momentum: DVec3::ZERO, angular_momentum: DVec3::ZERO, falling_mass: 0.0 };
        for (body, own) in bodies.iter().zip(&masses) {
            let momentum = body.linear_velocity * own.total + body.force * ODE_STEP;
            let spin = own.inertia * body.angular_velocity + body.torque * ODE_STEP;
            whole.linear_momentum += momentum;
            whole.angular_momentum += spin + (own.center - mass.center).cross(momentum);
            if body.has_gravity {
                whole.falling_mass += own.total;
            }
        }
        whole
    }
}

/// A link may be this many times lighter than the loads on both sides of it.
const MAX_MASS_RATIO: f64 = 100.0;
/// Links that are followed from each joint, which bounds the work on a huge mechanism.
const MAX_LINKS_SEARCHED: usize = 64;

/// The inertial mass that each of `welds` needs if it is not to be pulled out of its joints.
///
/// Rapier passes a force along a chain one link at a time, and next to nothing gets through a link that is far
/// lighter than what is on both sides of it. Such a link is made harder to move, though it weighs no more.
pub(super) fn minimum_masses(physics: &Physics, welds: &Groups) -> Vec<f64> {
    let count = physics.bodies.len() + 1;
    let mut masses = vec![0.0; count];
    for body in physics.body_ids() {
        masses[welds.of(Some(body))] += physics.bodies[body.0].mass.total;
    }
    masses[welds.of(None)] = f64::INFINITY;

    let mut neighbours = vec![Vec::new(); count];
    for joint in physics.joints.iter().filter(|joint| joint.kind != JointKind::Motor) {
        let [one, other] = joint.ends.map(|end| welds.of(end));
        neighbours[one].push(other);
        neighbours[other].push(one);
    }

    let minimum = |link: usize| {
        let mut sides: Vec<usize> = neighbours[link].iter().copied().filter(|&other| other != link).collect();
        sides.sort_unstable();
        sides.dedup();
        sides.truncate(MAX_LINKS_SEARCHED);

        let mut loads: Vec<f64> = sides.iter().map(|&side| heaviest_beyond(link, side, &neighbours, &masses)).collect();
        loads.sort_by(|a, b| b.total_cmp(a));
        loads.get(1).filter(|load| load.is_finite()).map_or(0.0, |load| load / MAX_MASS_RATIO)
    };
    (0..count).map(minimum).collect()
}

/// The greatest mass that is reached from `link` by way of `first`.
fn heaviest_beyond(link: usize, first: usize, neighbours: &[Vec<usize>], masses: &[f64]) -> f64 {
    let mut reached = vec![link, first];
    let mut next = 1;
    while next < reached.len() && reached.len() < MAX_LINKS_SEARCHED {
        for &further in neighbours[reached[next]].iter().take(MAX_LINKS_SEARCHED) {
            if !reached.contains(&further) {
                reached.push(further);
            }
        }
        next += 1;
    }
    reached[1..].iter().map(|&group| masses[group]).fold(0.0, f64::max)
}
