//! Holds bodies with the mouse or a controller. The point that was taken is pulled, by a damped spring, to where it
//! was on the pointer's ray.

use std::collections::{BTreeMap, BTreeSet};

use bevy::{ecs::system::SystemParam, prelude::*};
use bevy_rapier3d::{prelude::*, rapier::dynamics::RigidBody as RawBody};

use super::{
    Carriers, PhysicsSystems, Rig,
    bodies::RigBody,
    world::{PhysicsClock, PhysicsStep, StepSystems},
};
use crate::player::{
    Element, SceneEvent, SceneEventKind, SceneTick,
    instance::SceneInstance,
    picking::{Hand, Picker},
};

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<Holds>().add_message::<Grip>();
    app.add_systems(SceneTick, handle_grips.in_set(PhysicsSystems::Input).after(super::binding::FollowActions));
    app.add_systems(PhysicsStep, pull_held_bodies.in_set(StepSystems::Before));
}

/// The spring's natural frequency, in radians a second. It is scaled to each body's mass, so that all follow alike.
const SPRING_RATE: f32 = 18.0;
/// The most that a hand can accelerate a body, in m/s², so that it cannot force one through a wall.
const MAX_ACCELERATION: f32 = 250.0;
/// The share of its spin that a held body loses in a second.
const ANGULAR_DAMPING: f32 = 6.0;
/// The longest step, in seconds, over which the spring is stable.
const MAX_STEP: f32 = 1.0 / 40.0;

/// A hand's ray for as long as it is closed, and none when it opens. The first ray decides what it holds.
#[derive(Message, Clone, Copy, Debug)]
pub(crate) struct Grip {
    pub(crate) hand: Hand,
    pub(crate) ray: Option<Ray3d>,
}

#[derive(Resource, Default, Deref, DerefMut)]
pub(super) struct Holds(pub(super) BTreeMap<Hand, Hold>);

pub(super) struct Hold {
    pub(super) instance: Entity,
    /// The element that is bound to the body.
    pub(super) element: Entity,
    pub(super) body: Entity,
    /// In the body's space, unscaled.
    pub(super) local_point: Vec3,
    /// Along the hand's ray.
    pub(super) distance: f32,
    /// In world space.
    pub(super) target: Vec3,
}

/// Finds the bodies that a hand can move.
#[derive(SystemParam)]
pub(in crate::player) struct Grabbables<'w, 's> {
    carriers: Carriers<'w, 's>,
    bodies: Query<'w, 's, &'static RigidBody>,
}

impl Grabbables<'_, '_> {
    /// The bound element and the dynamic body that carry an entity.
    pub(in crate::player) fn carrier_of(&self, entity: Entity) -> Option<(Entity, Entity)> {
        let (element, carrier) = self.carriers.of(entity)?;
        (self.bodies.get(carrier.body) == Ok(&RigidBody::Dynamic)).then_some((element, carrier.body))
    }
}

fn handle_grips(
    mut grips: MessageReader<Grip>,
    mut holds: ResMut<Holds>,
    mut closed_hands: Local<BTreeSet<Hand>>,
    picker: Picker,
    grabbables: Grabbables,
    mut bodies: Query<(&Transform, &mut RigBody)>,
    instances: Query<&SceneInstance>,
    elements: Query<&Element>,
    mut events: MessageWriter<SceneEvent>,
) {
    // A reset or a new scene takes the body away.
    holds.retain(|_, hold| bodies.contains(hold.body));
    let mut report = |kind: SceneEventKind, hold: &Hold| {
        let element = elements.get(hold.element).ok().map(|element| (hold.element, element));
        events.write_batch(instances.get(hold.instance).map(|instance| instance.event(kind).about(element)));
    };

    for &Grip { hand, ray } in grips.read() {
        let Some(ray) = ray else {
            closed_hands.remove(&hand);
            if let Some(hold) = holds.remove(&hand) {
                report(SceneEventKind::Release, &hold);
            }
            continue;
        };

        let has_just_closed = closed_hands.insert(hand);
        if let Some(hold) = holds.get_mut(&hand) {
            hold.target = Some(ray.get_point(hold.distance)).filter(|target| target.is_finite()).unwrap_or(hold.target);
        } else if has_just_closed
            && let Some(hit) = picker.cast(ray)
            && let Some((element, body)) = grabbables.carrier_of(hit.element)
            && let Ok((transform, mut rig_body)) = bodies.get_mut(body)
        {
            let target = ray.get_point(hit.distance);
            let local_point = transform.rotation.inverse() * (target - transform.translation);
            let hold = Hold { instance: hit.instance, element, body, local_point, distance: hit.distance, target };
            rig_body.stays_asleep = false;
            report(SceneEventKind::Grab, &hold);
            holds.insert(hand, hold);
        }
    }
}

fn pull_held_bodies(
    holds: Res<Holds>,
    clock: Res<PhysicsClock>,
    rigs: Query<&Rig>,
    mut bodies: Query<(&RapierRigidBodyHandle, &mut Velocity)>,
    mut context: Single<(&mut RapierRigidBodySet, &RapierConfiguration), With<DefaultRapierContext>>,
) {
    let (raw_bodies, configuration) = &mut *context;
    let step = clock.step.as_secs_f32().min(MAX_STEP);
    for hold in holds.values() {
        let Ok(rig) = rigs.get(hold.instance) else { continue };
        let Ok((handle, mut velocity)) = bodies.get_mut(hold.body) else { continue };
        let Some(body) = raw_bodies.bodies.get_mut(handle.0) else { continue };

        let point = body.position().transform_point(hold.local_point);
        let gravity = configuration.gravity * body.gravity_scale() + body.user_force() / body.mass();
        let spring = (hold.target - point) * SPRING_RATE * SPRING_RATE;
        let damper = body.velocity_at_point(point) * 2.0 * SPRING_RATE;
        let limit = MAX_ACCELERATION * rig.length_unit.max(rig.world_from_scene.scale.x);
        let acceleration = (spring - damper - gravity).clamp_length_max(limit);

        let impulse = impulse_for(body, point, acceleration * step);
        if impulse.is_finite() {
            body.apply_impulse_at_point(impulse, point, true);
            body.set_angvel(body.angvel() * (1.0 - ANGULAR_DAMPING * step), true);
            // Otherwise an app's own plugin would put the old velocity back before it steps.
            *velocity = Velocity { linear: body.linvel(), angular: body.angvel() };
        }
    }
}

/// The impulse at a point that changes that point's velocity by so much.
fn impulse_for(body: &RawBody, point: Vec3, velocity_change: Vec3) -> Vec3 {
    let arm = point - body.center_of_mass();
    let inverse_inertia = &body.mass_properties().effective_world_inv_inertia;
    // How the point's velocity answers to an impulse along each axis, times the mass.
    let [x, y, z] = Vec3::AXES.map(|axis| axis + inverse_inertia.mul_vec(arm.cross(axis)).cross(arm) * body.mass());
    Mat3::from_cols(x, y, z).inverse() * velocity_change * body.mass()
}
