//! Runs a scene's rig on `bevy_rapier3d`, in the world that the app's own bodies are in.
//!
//! Bodies, colliders and joints are helper entities outside the scene's hierarchy, since an element may be scaled,
//! nested and offset from its body. [`binding`] keeps each element and its body together.

mod binding;
mod bodies;
mod colliders;
mod contacts;
mod drift;
mod grab;
mod joints;
mod mass;
mod rig;
#[cfg(test)]
mod tests;
mod workers;
mod world;

use bevy::{ecs::system::SystemParam, prelude::*};
use bevy_rapier3d::prelude::{ExternalImpulse, RigidBody, Sleeping};
pub(super) use grab::Grabbables;
pub(crate) use grab::Grip;
pub(crate) use rig::{BodyPoses, Rig};
pub(super) use world::finish;

use super::{SceneTick, TickSystems, actions::ActionEvent};
use crate::scene::{Action, physics::BodyId};

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<PhysicsControls>().register_type::<ElementBody>();
    app.configure_sets(
        SceneTick,
        (PhysicsSystems::Input, PhysicsSystems::Step, PhysicsSystems::Output).chain().in_set(TickSystems::Simulate),
    );
    app.add_plugins((
        world::plugin,
        rig::plugin,
        bodies::plugin,
        joints::plugin,
        contacts::plugin,
        drift::plugin,
        grab::plugin,
        binding::plugin,
    ));
    app.add_observer(apply_impulse);
}

/// The order within [`TickSystems::Simulate`].
#[derive(SystemSet, Clone, Debug, PartialEq, Eq, Hash)]
enum PhysicsSystems {
    /// Actions and hands move bodies.
    Input,
    /// Rapier steps: see [`world`].
    Step,
    /// Bodies move their elements.
    Output,
}

/// On an element that a rigid body moves.
///
/// Moving the element's `Transform` puts the body there, at rest. Despawning the element removes the body.
#[derive(Component, Reflect, Clone, Copy, Debug, PartialEq, Eq)]
#[reflect(Component, PartialEq)]
#[component(immutable)]
#[non_exhaustive]
pub struct ElementBody {
    /// The entity with `bevy_rapier3d`'s `RigidBody`, `Velocity` and `ExternalImpulse`. Its children have the
    /// colliders. Bodies that a fixed joint holds together share one. A reset replaces it.
    pub body: Entity,
    #[reflect(ignore, default = "first_body")]
    id: BodyId,
}

fn first_body() -> BodyId {
    BodyId(0)
}

/// What the viewer has chosen for all rigs. Pausing has no effect in an app that steps Rapier itself.
#[derive(Resource, Default)]
pub(crate) struct PhysicsControls {
    pub(crate) paused: bool,
    /// Steps to take although it is paused.
    pub(crate) single_steps: u32,
    /// Colliders and joints are drawn.
    pub(crate) outlined: bool,
}

/// Whether any body may still move by itself.
#[derive(SystemParam)]
pub(super) struct PhysicsActivity<'w, 's> {
    controls: Res<'w, PhysicsControls>,
    bodies: Query<'w, 's, (&'static RigidBody, &'static Sleeping), With<bodies::RigBody>>,
    held: Res<'w, grab::Holds>,
}

impl PhysicsActivity<'_, '_> {
    pub(super) fn is_busy(&self) -> bool {
        let is_awake = |(body, sleep): (&RigidBody, &Sleeping)| *body == RigidBody::Dynamic && !sleep.sleeping;
        !self.controls.paused && (!self.held.is_empty() || self.bodies.iter().any(is_awake))
    }
}

/// Finds the body that moves an entity: its own, or that of its nearest ancestor with one.
#[derive(SystemParam)]
struct Carriers<'w, 's> {
    bodies: Query<'w, 's, &'static ElementBody>,
    parents: Query<'w, 's, &'static ChildOf>,
}

impl Carriers<'_, '_> {
    /// The element that is bound to the body, and the body.
    fn of(&self, entity: Entity) -> Option<(Entity, ElementBody)> {
        let mut lineage = std::iter::once(entity).chain(self.parents.iter_ancestors(entity));
        lineage.find_map(|entity| Some((entity, *self.bodies.get(entity).ok()?)))
    }
}

fn apply_impulse(event: On<ActionEvent>, mut commands: Commands) {
    if let (&Action::ApplyImpulse(impulse), Some(target)) = (&event.action, event.target) {
        // A body that is placed and then struck must not be brought to rest afterwards.
        commands.run_system_cached(binding::follow_actions);
        commands.run_system_cached_with(strike, (event.entity, target, impulse));
    }
}

/// Strikes the body that carries an element at its centre of mass. The impulse is along the scene's axes.
fn strike(
    In((instance, element, impulse)): In<(Entity, Entity, Vec3)>,
    rigs: Query<&Rig>,
    carriers: Carriers,
    mut bodies: Query<(&Transform, &mut ExternalImpulse, &mut bodies::RigBody)>,
) {
    let Ok(rig) = rigs.get(instance) else { return };
    let Some((_, carrier)) = carriers.of(element) else { return };
    let Some(member) = rig.members.get(carrier.id.0).filter(|member| member.cluster == carrier.body) else { return };
    let Ok((transform, mut pending, mut body)) = bodies.get_mut(carrier.body) else { return };

    let impulse = rig.world_from_scene.compute_affine().transform_vector3(impulse);
    *pending += ExternalImpulse::at_point(impulse, transform.transform_point(member.center), transform.translation);
    body.stays_asleep = false;
}
