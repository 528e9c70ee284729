//! Runs a rig on Rapier, in double precision and with no engine. The same calls always give the same numbers.

mod clusters;
mod colliders;
mod contacts;
mod hands;
mod joints;
#[cfg(test)]
mod tests;

use std::time::Duration;

use clusters::Clusters;
pub(crate) use contacts::Party;
use glam::DVec3;
use rapier3d_f64::{math::Pose, pipeline::PhysicsWorld};

use crate::scene::physics::{BodyId, Isometry, JointId, Physics};

/// The fixed step, which Rapier divides further.
pub(crate) const STEP: Duration = Duration::from_millis(5);

pub(crate) struct Simulation {
    world: PhysicsWorld,
    clusters: Clusters,
    filter: colliders::Filter,
    links: Vec<joints::Link>,
    hands: hands::Hands,
    contacts: contacts::Contacts,
    /// Of each body, before the last step.
    previous: Vec<Isometry>,
}

impl From<Isometry> for Pose {
    fn from(frame: Isometry) -> Self {
        Self::from_parts(frame.position, frame.rotation)
    }
}

impl Simulation {
    pub(crate) fn new(physics: &Physics, gravity: DVec3) -> Self {
        let mut world = PhysicsWorld::new();
        let unit = colliders::usual_size(physics);
        world.gravity = gravity;
        let settings = &mut world.integration_parameters;
        (settings.dt, settings.length_unit) = (STEP.as_secs_f64(), unit);
        // Short sub-steps are what keeps joints true. A crowd of bodies makes do with fewer, to stay in real time.
        settings.num_solver_iterations = (1000 / physics.bodies.len().max(1)).clamp(2, 10);
        settings.num_internal_pgs_iterations = if physics.joints.is_empty() { 1 } else { 2 };
        settings.warmstart_joints = true;
        settings.normalized_max_linear_velocity = 1000.0 / unit.min(1.0);
        settings.normalized_max_corrective_velocity = 3.0 / unit.min(1.0);

        let clusters = Clusters::new(physics, &mut world);
        let filter = colliders::add(physics, &clusters, &mut world);
        let links = physics.joints.iter().map(|joint| joints::Link::new(joint, &clusters, &mut world)).collect();
        let previous = physics.bodies.iter().map(|body| body.pose).collect();
        Self { world, clusters, filter, links, hands: Default::default(), contacts: Default::default(), previous }
    }

    /// Advances by [`STEP`].
    pub(crate) fn step(&mut self) {
        for index in 0..self.previous.len() {
            self.previous[index] = self.frame(BodyId(index));
        }
        self.hands.pull(&mut self.world);
        self.links.iter().for_each(|link| link.prepare(&mut self.world));
        self.world.step_with_events(&self.filter, &());
        self.contacts.notice(&self.world, &self.filter);
    }

    /// Where a body's origin is.
    pub(crate) fn frame(&self, body: BodyId) -> Isometry {
        let pose = self.clusters.pose(&self.world, body);
        Isometry { position: pose.translation, rotation: pose.rotation.normalize() }
    }

    /// Where it was this share of the way through the last step.
    pub(crate) fn frame_during(&self, body: BodyId, share: f64) -> Isometry {
        let (from, to) = (self.previous[body.0], self.frame(body));
        if share >= 1.0 {
            to
        } else {
            Isometry {
                position: from.position.lerp(to.position, share),
                rotation: from.rotation.lerp(to.rotation, share),
            }
        }
    }

    /// Whether any body may still move by itself.
    pub(crate) fn is_awake(&self) -> bool {
        self.world.bodies.iter().any(|(_, body)| body.is_dynamic() && !body.is_sleeping())
    }

    /// Whether anything can move the body.
    pub(crate) fn is_free(&self, body: BodyId) -> bool {
        self.world.bodies[self.clusters.handle(Some(body))].is_dynamic()
    }

    /// Puts a body somewhere, at rest. What is jointed to it comes along, unless that hangs from the world.
    pub(crate) fn place(&mut self, body: BodyId, frame: Isometry) {
        let new_from_old = Pose::from(frame) * self.clusters.pose(&self.world, body).inverse();
        if !(new_from_old.translation.length() < 1e15 && new_from_old.rotation.is_finite()) {
            return;
        }
        for handle in self.clusters.carried_with(body) {
            let moved = &mut self.world.bodies[handle];
            let pose = new_from_old * *moved.position();
            moved.set_position(Pose::from_parts(pose.translation, pose.rotation.normalize()), true);
            moved.set_linvel(DVec3::ZERO, true);
            moved.set_angvel(DVec3::ZERO, true);
        }
        // What rested on it must notice that it has gone.
        self.world.wake_up_all(true);
        for index in 0..self.previous.len() {
            self.previous[index] = self.frame(BodyId(index));
        }
    }

    /// Strikes a body at its centre of mass, in N s along the world's axes.
    pub(crate) fn apply_impulse(&mut self, body: BodyId, impulse: DVec3) {
        let at = self.clusters.center_of(&self.world, body);
        self.world.bodies[self.clusters.handle(Some(body))].apply_impulse_at_point(impulse, at, true);
    }

    /// Sets the speed of a joint's motor. With no force given, it keeps the file's, or else gets ample.
    pub(crate) fn set_motor(&mut self, joint: JointId, velocity: f64, max_force: Option<f64>) {
        self.links[joint.0].set_motor(&mut self.world, velocity, max_force);
    }

    /// Takes hold of a body by a point in the world.
    pub(crate) fn grab(&mut self, hand: u8, body: BodyId, point: DVec3) {
        self.hands.grab(&self.world, hand, self.clusters.handle(Some(body)), point);
    }

    pub(crate) fn drag(&mut self, hand: u8, to: DVec3) {
        self.hands.drag(hand, to);
    }

    /// Lets go, and the body flies on as it was moving.
    pub(crate) fn release(&mut self, hand: u8) {
        self.hands.release(hand);
    }

    /// The pairs that have begun to touch since the last call.
    pub(crate) fn take_collisions(&mut self) -> Vec<[Party; 2]> {
        std::mem::take(&mut self.contacts.begun)
    }
}
