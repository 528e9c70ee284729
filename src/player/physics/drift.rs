//! Keeps a body going while it drifts, however slowly.
//!
//! Rapier puts a body to sleep by its motion within each step, and its threshold has to be above the trembling of a
//! resting pile. Over many steps trembling leads nowhere, and a drift does. A pile also creeps as it settles, so a body
//! that touches another counts as drifting only if its velocity is steady.
//!
//! At a steady velocity, single precision also rounds every sub-step the same way. 100 m from the origin, a body at
//! 5 mm/s would not move at all.

use std::time::Duration;

use bevy::{math::DVec3, prelude::*};
use bevy_rapier3d::prelude::*;

use super::world::{PhysicsClock, PhysicsStep, STEP, StepSystems, host_steps_rapier};

pub(super) fn plugin(app: &mut App) {
    app.add_systems(
        PhysicsStep,
        (undo_rounding.run_if(not(host_steps_rapier)), wake_drifting_bodies).chain().in_set(StepSystems::After),
    );
}

/// How long a body is watched at a time. It is well below the time that a body takes to fall asleep.
const INTERVAL: Duration = Duration::from_millis(400);
/// The slowest drift, in the world's length units a second, or in radians a second.
const MIN_SPEED: f32 = 2e-4;

/// The share by which a steady velocity may change within the interval.
const STEADY: f32 = 0.01;

#[derive(Clone, Copy)]
struct Motion {
    position: Vec3,
    rotation: Quat,
    linear: Vec3,
    angular: Vec3,
}

#[derive(Component, Default)]
pub(super) struct DriftWatch {
    /// At the start of the interval.
    start: Option<Motion>,
    elapsed: Duration,
    /// After the last step.
    velocity: Vec3,
    exact_position: DVec3,
}

fn undo_rounding(
    mut bodies: Query<(&mut DriftWatch, &RapierRigidBodyHandle)>,
    mut raw_bodies: Single<&mut RapierRigidBodySet, With<DefaultRapierContext>>,
) {
    /// The most that a step's sub-steps can round a coordinate by, as a share of it.
    const MAX_ROUNDING: f32 = 8.0 * f32::EPSILON;

    for (mut watch, handle) in &mut bodies {
        let Some(raw) = raw_bodies.bodies.get(handle.0) else { continue };
        let position = raw.translation();
        let is_steady = raw.linvel() == watch.velocity && watch.velocity != Vec3::ZERO;
        let expected = watch.exact_position + watch.velocity.as_dvec3() * STEP.as_secs_f64();
        watch.velocity = raw.linvel();

        let is_only_rounded = (expected.as_vec3() - position).abs().cmple(position.abs() * MAX_ROUNDING).all();
        watch.exact_position = if is_steady && is_only_rounded { expected } else { position.as_dvec3() };
        if watch.exact_position.as_vec3() != position
            && let Some(raw) = raw_bodies.bodies.get_mut(handle.0)
        {
            raw.set_translation(watch.exact_position.as_vec3(), false);
        }
    }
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
        let now = Motion {
            position: raw.translation(),
            rotation: *raw.rotation(),
            linear: raw.linvel(),
            angular: raw.angvel(),
        };
        let seconds = std::mem::take(&mut watch.elapsed).as_secs_f32();
        let Some(start) = watch.start.replace(now).filter(|_| !raw.is_sleeping()) else { continue };

        let touches = |&own| simulation.narrow_phase.contact_pairs_with(own).any(|pair| pair.has_any_active_contact());
        let is_free = !raw.colliders().iter().any(touches);
        let drifts = |mean_velocity: Vec3, [before, after]: [Vec3; 2]| {
            // A resting body may keep a velocity that its contacts cancel, so that must match how it has really moved.
            let is_steady = before.distance(after) < after.length() * STEADY
                && mean_velocity.distance(after) < after.length() * 0.3;
            mean_velocity.length() > MIN_SPEED && (is_free || is_steady)
        };
        let mean_linear = (now.position - start.position) / seconds / length_unit;
        let mean_angular = (now.rotation * start.rotation.inverse()).xyz() * 2.0 / seconds;

        if (drifts(mean_linear, [start.linear / length_unit, now.linear / length_unit])
            || drifts(mean_angular, [start.angular, now.angular]))
            && let Some(raw) = raw_bodies.bodies.get_mut(handle.0)
        {
            raw.activation_mut().time_since_can_sleep = 0.0;
        }
    }
}
