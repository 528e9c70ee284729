//! Keeps a body awake while it drifts, however slowly.
//!
//! Rapier puts a body to sleep by its motion within each step, and its threshold has to be above the trembling of a
//! resting pile. Over many steps trembling leads nowhere, and a drift does.

use std::time::Duration;

use bevy::prelude::*;
use bevy_rapier3d::prelude::*;

use super::world::{PhysicsClock, PhysicsStep, StepSystems};

pub(super) fn plugin(app: &mut App) {
    app.add_systems(PhysicsStep, wake_drifting_bodies.in_set(StepSystems::After));
}

/// How long a body is watched at a time. It is well below the time that a body takes to fall asleep.
const INTERVAL: Duration = Duration::from_millis(400);
/// The slowest drift, in the world's length units a second, or in radians a second.
const MIN_SPEED: f32 = 2e-4;

/// Where a body was at the start of the interval.
#[derive(Component, Default)]
pub(super) struct DriftWatch {
    start: Option<Transform>,
    elapsed: Duration,
}

fn wake_drifting_bodies(
    mut bodies: Query<(&mut DriftWatch, &RapierRigidBodyHandle)>,
    context: Single<(&mut RapierRigidBodySet, &RapierContextSimulation), With<DefaultRapierContext>>,
    clock: Res<PhysicsClock>,
) {
    let (mut raw_bodies, simulation) = context.into_inner();
    let length_unit = simulation.integration_parameters.length_unit;

    for (mut watch, handle) in &mut bodies {
        watch.elapsed += clock.step;
        if watch.start.is_some() && watch.elapsed < INTERVAL {
            continue;
        }
        let Some(raw) = raw_bodies.bodies.get(handle.0) else { continue };
        let now = Transform::from_translation(raw.translation()).with_rotation(*raw.rotation());
        let seconds = std::mem::take(&mut watch.elapsed).as_secs_f32();
        let Some(start) = watch.start.replace(now).filter(|_| !raw.is_sleeping()) else { continue };

        let distance = start.translation.distance(now.translation) / length_unit;
        let angle = (now.rotation * start.rotation.inverse()).xyz().length() * 2.0;
        if distance.max(angle) > MIN_SPEED * seconds
            && let Some(raw) = raw_bodies.bodies.get_mut(handle.0)
        {
            raw.activation_mut().time_since_can_sleep = 0.0;
        }
    }
}
