//! Holding a body: a damped spring from the point that was taken to where the hand is.

use std::collections::BTreeMap;

use glam::{DMat3, DVec3};
use rapier3d_f64::{dynamics::RigidBodyHandle, pipeline::PhysicsWorld};

/// The spring's rate in radians a second. It is scaled to each body's mass, so that all follow alike.
const RATE: f64 = 18.0;
/// The most that a hand can accelerate a body, in m/s², so that it cannot force one through a wall.
const STRENGTH: f64 = 250.0;
/// The share of its spin that a held body loses in a second, to the fingers.
const STEADYING: f64 = 6.0;

#[derive(Default)]
pub(super) struct Hands(BTreeMap<u8, Hold>);

struct Hold {
    body: RigidBodyHandle,
    /// In the body's frame.
    point: DVec3,
    target: DVec3,
}

impl Hands {
    pub(super) fn grab(&mut self, world: &PhysicsWorld, hand: u8, body: RigidBodyHandle, point: DVec3) {
        self.0.insert(
            hand,
            Hold { body, point: world.bodies[body].position().inverse_transform_point(point), target: point },
        );
    }

    pub(super) fn drag(&mut self, hand: u8, target: DVec3) {
        if let Some(hold) = self.0.get_mut(&hand).filter(|_| target.is_finite()) {
            hold.target = target;
        }
    }

    pub(super) fn release(&mut self, hand: u8) {
        self.0.remove(&hand);
    }

    pub(super) fn pull(&self, world: &mut PhysicsWorld) {
        let (step, strength) =
            (world.integration_parameters.dt, STRENGTH * world.integration_parameters.length_unit.max(1.0));
        for hold in self.0.values() {
            let body = &mut world.bodies[hold.body];
            let point = body.position().transform_point(hold.point);
            let wanted = (hold.target - point) * RATE * RATE
                - body.velocity_at_point(point) * 2.0 * RATE
                - world.gravity * body.gravity_scale();
            // How the point's velocity answers to an impulse there, for a body of unit mass.
            let (arm, turning) = (point - body.center_of_mass(), &body.mass_properties().effective_world_inv_inertia);
            let [x, y, z] = DVec3::AXES.map(|push| push + turning.mul_vec(arm.cross(push)).cross(arm) * body.mass());
            let impulse = DMat3::from_cols(x, y, z).inverse() * wanted.clamp_length_max(strength) * step * body.mass();
            if impulse.is_finite() {
                body.apply_impulse_at_point(impulse, point, true);
                body.set_angvel(body.angvel() * (1.0 - STEADYING * step), true);
            }
        }
    }
}
