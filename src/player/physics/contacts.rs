//! Detects when a rig's parts begin to touch each other, another rig, or the app's own colliders.

use std::time::Duration;

use bevy::{platform::collections::HashMap, prelude::*};
use bevy_rapier3d::prelude::{DefaultRapierContext, RapierContextColliders, RapierContextSimulation};

use super::{
    Rig,
    colliders::{RigCollider, RigPart},
    world::{PhysicsClock, PhysicsStep, STEP, StepSystems},
};
use crate::player::triggers::{Cause, TriggerEvent};

pub(super) fn plugin(app: &mut App) {
    app.add_systems(PhysicsStep, detect_collisions.in_set(StepSystems::After));
}

/// How long two things must have been apart before a touch counts again. A resting contact flickers.
const TIME_APART: Duration = Duration::from_millis(100);
/// What touches within this many steps of a rig's start was placed that way, and has not collided.
const SETTLING_STEPS: u32 = 2;

/// One side of a collision. A body with several colliders is one party.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum Party {
    Rig {
        part: RigPart,
        instance: Entity,
    },
    /// One of the app's own colliders.
    Foreign(Entity),
}

#[derive(Clone, Copy)]
struct Side {
    party: Party,
    collider: Entity,
    element: Option<Entity>,
}

#[derive(Default)]
struct Touches {
    now: Duration,
    last_touched: HashMap<[Party; 2], Duration>,
}

fn detect_collisions(
    context: Single<(&RapierContextSimulation, &RapierContextColliders), With<DefaultRapierContext>>,
    colliders: Query<&RigCollider>,
    mut rigs: Query<&mut Rig>,
    clock: Res<PhysicsClock>,
    mut touches: Local<Touches>,
    mut events: MessageWriter<TriggerEvent>,
) {
    let (simulation, raw_colliders) = *context;
    for mut rig in &mut rigs {
        rig.age += clock.step;
    }
    // While everything sleeps, no touch begins or ends.
    if simulation.islands.active_bodies().next().is_none() {
        return;
    }
    let now = touches.now + clock.step;
    touches.now = now;

    let side = |handle| {
        let collider = raw_colliders.collider_entity(handle)?;
        Some(match colliders.get(collider) {
            Ok(own) => {
                Side { party: Party::Rig { part: own.part, instance: own.instance }, collider, element: own.element }
            }
            Err(_) => Side { party: Party::Foreign(collider), collider, element: None },
        })
    };
    let mut begun = Vec::new();
    for pair in simulation.narrow_phase.contact_pairs().filter(|pair| pair.has_any_active_contact()) {
        let (Some(one), Some(other)) = (side(pair.collider1), side(pair.collider2)) else { continue };
        if one.element.is_none() && other.element.is_none() {
            continue;
        }
        let sides = if one.party <= other.party { [one, other] } else { [other, one] };
        let parties = sides.map(|side| side.party);

        // Rapier also lists what is about to touch. That keeps a touch alive, but only a push begins one.
        if let Some(last) = touches.last_touched.get_mut(&parties) {
            *last = now;
        } else if pair.total_impulse_magnitude() > 0.0 {
            touches.last_touched.insert(parties, now);
            begun.push(sides);
        }
    }
    touches.last_touched.retain(|_, last| now - *last < TIME_APART.max(clock.step * 2));

    begun.sort_by_key(|sides| sides.map(|side| side.party));
    let settling_time = STEP.max(clock.step) * SETTLING_STEPS;
    for (own, other) in begun.into_iter().flat_map(|[one, other]| [(one, other), (other, one)]) {
        let (Party::Rig { instance, .. }, Some(element)) = (own.party, own.element) else { continue };
        if rigs.get(instance).is_ok_and(|rig| rig.age > settling_time) {
            let cause = Cause::Collision { element, other: other.element.unwrap_or(other.collider) };
            events.write(TriggerEvent { instance, cause });
        }
    }
}
