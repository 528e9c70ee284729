//! Notices when two things begin to touch.

use std::collections::HashMap;

use rapier3d_f64::pipeline::PhysicsWorld;

use super::colliders::Filter;
use crate::scene::physics::{BodyId, GeomId};

/// Steps for which two things must have been apart before a touch counts again. A resting contact flickers.
const APART: u64 = 20;
/// What touches in the first steps was placed that way, and has not collided.
const SETTLING: u64 = 2;

/// One side of a collision.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Party {
    Body(BodyId),
    /// A geom that has no body.
    Geom(GeomId),
}

#[derive(Default)]
pub(super) struct Contacts {
    step: u64,
    last_touch: HashMap<[Party; 2], u64>,
    pub(super) begun: Vec<[Party; 2]>,
}

impl Contacts {
    pub(super) fn notice(&mut self, world: &PhysicsWorld, filter: &Filter) {
        self.step += 1;
        let known = self.begun.len();
        for pair in world.contact_pairs().filter(|pair| pair.has_any_active_contact()) {
            let mut parties = [pair.collider1, pair.collider2].map(|collider| filter.party(&world.colliders[collider]));
            parties.sort_unstable();
            // Rapier also lists what is about to touch. That keeps a touch alive, but only a push begins one.
            match self.last_touch.get_mut(&parties) {
                Some(last) => *last = self.step,
                None if pair.total_impulse_magnitude() > 0.0 => {
                    self.last_touch.insert(parties, self.step);
                    self.begun.extend((self.step > SETTLING).then_some(parties));
                }
                None => {}
            }
        }
        self.begun[known..].sort_unstable();
        self.last_touch.retain(|_, last| self.step - *last < APART);
    }
}
