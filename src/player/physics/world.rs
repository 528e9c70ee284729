//! Sets up `bevy_rapier3d`, and steps it on the scenes' clock unless the app has a `RapierPhysicsPlugin` of its own.

use std::time::Duration;

use bevy::{
    ecs::schedule::ScheduleLabel,
    prelude::*,
    transform::systems::{StaticTransformOptimizations, mark_dirty_trees},
};
use bevy_rapier3d::{
    prelude::*,
    rapier::dynamics::{IntegrationParameters, SpringCoefficients},
};

use super::{PhysicsControls, PhysicsSystems, Rig, bodies, colliders::RigHooks, workers::Workers};
use crate::{
    player::{SceneTick, TickLength, deterministic_schedule, instance::SceneInstance},
    source::threads,
};

/// The fixed step, which Rapier divides further.
pub(super) const STEP: Duration = Duration::from_millis(5);
/// The most that one tick catches up on. A rig that cannot keep up then slows down, and the window stays alive.
const LONGEST_TICK: Duration = Duration::from_millis(250);

type OwnPlugin = RapierPhysicsPlugin<RigHooks<'static, 'static>>;

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<PhysicsClock>().init_resource::<Workers>().init_resource::<StaticTransformOptimizations>();
    // Rapier's plugin never expires these, and an app that is only updated, and never finished, gets no plugin.
    app.add_message::<CollisionEvent>().add_message::<ContactForceEvent>().add_message::<MassModifiedEvent>();

    let mut sync = deterministic_schedule(SyncBackend);
    sync.add_systems((mark_dirty_trees, OwnPlugin::get_systems(PhysicsSet::SyncBackend)).chain());
    let mut step = deterministic_schedule(PhysicsStep);
    step.configure_sets((StepSystems::Before, PhysicsSet::StepSimulation, StepSystems::After).chain());
    step.add_systems(OwnPlugin::get_systems(PhysicsSet::StepSimulation).run_if(not(host_steps_rapier)));
    let mut writeback = deterministic_schedule(Writeback);
    writeback.add_systems(OwnPlugin::get_systems(PhysicsSet::Writeback));

    app.add_schedule(sync).add_schedule(step).add_schedule(writeback);
    app.add_systems(
        SceneTick,
        (tune_solver.run_if(not(host_steps_rapier)), simulate).chain().in_set(PhysicsSystems::Step),
    );
}

/// Adds Rapier's plugin once it is known that the app has none.
pub(in crate::player) fn finish(app: &mut App) {
    if app.world().contains_resource::<RapierContextInitialization>() {
        return;
    }
    let plugin = OwnPlugin::default()
        .in_schedule(SyncBackend)
        .with_default_system_setup(false)
        .with_custom_initialization(RapierContextInitialization::NoAutomaticRapierContext);
    app.add_plugins(plugin);
    own_rapier(app.world_mut());
}

/// Rapier is stepped by this module.
#[derive(Resource)]
pub(super) struct OwnRapier;

/// Whether the app has added a `RapierPhysicsPlugin`, whose step, gravity and hooks then apply.
pub(super) fn host_steps_rapier(plugin: Option<Res<RapierContextInitialization>>, own: Option<Res<OwnRapier>>) -> bool {
    plugin.is_some() && own.is_none()
}

pub(super) fn is_stepped_by_host(world: &World) -> bool {
    world.contains_resource::<RapierContextInitialization>() && !world.contains_resource::<OwnRapier>()
}

fn own_rapier(world: &mut World) {
    if world.contains_resource::<OwnRapier>() {
        return;
    }
    world.insert_resource(OwnRapier);
    world.insert_resource(TimestepMode::Fixed { dt: STEP.as_secs_f32(), substeps: 1 });
    world.spawn((
        Name::new("Rapier Context"),
        DefaultRapierContext,
        RapierContextSimulation::default(),
        RapierConfiguration::new(1.0),
    ));
}

/// Changed components go to Rapier.
#[derive(ScheduleLabel, Clone, Debug, PartialEq, Eq, Hash)]
struct SyncBackend;

/// One step. In an app that steps Rapier itself, only the [`StepSystems`] run, once a tick.
#[derive(ScheduleLabel, Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct PhysicsStep;

/// Rapier's results go to components.
#[derive(ScheduleLabel, Clone, Debug, PartialEq, Eq, Hash)]
struct Writeback;

/// What has to happen around every step. Between steps components are not synchronised, so these use Rapier's own sets.
#[derive(SystemSet, Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum StepSystems {
    Before,
    After,
}

#[derive(Resource, Default)]
pub(super) struct PhysicsClock {
    /// How far the simulation is ahead of the scenes: less than a step.
    pub(super) ahead: Duration,
    /// The time that one run of [`PhysicsStep`] stands for.
    pub(super) step: Duration,
}

impl PhysicsClock {
    /// How far through the last step the scenes' time lies, from 0 to 1.
    pub(super) fn interpolation(&self) -> f32 {
        1.0 - self.ahead.div_duration_f32(STEP)
    }

    /// Returns the number of steps that are due.
    fn advance(&mut self, elapsed: Duration) -> u32 {
        let steps = elapsed.saturating_sub(self.ahead).as_nanos().div_ceil(STEP.as_nanos()) as u32;
        self.ahead = self.ahead + STEP * steps - elapsed;
        self.step = STEP;
        steps
    }
}

fn simulate(
    world: &mut World,
    rigs: &mut QueryState<&SceneInstance, With<Rig>>,
    simulated: &mut QueryState<(), Or<(With<RigidBody>, With<Collider>)>>,
    colliders: &mut QueryState<(&RapierRigidBodySet, &RapierContextColliders)>,
) {
    let tick = world.resource::<TickLength>().0;
    if is_stepped_by_host(world) {
        world.resource_mut::<PhysicsClock>().step = tick;
        world.run_schedule(PhysicsStep);
        return;
    }

    let single_steps = std::mem::take(&mut world.resource_mut::<PhysicsControls>().single_steps);
    let has_leftovers =
        colliders.iter(world).any(|(bodies, own)| !bodies.bodies.is_empty() || !own.colliders.is_empty());
    if simulated.iter(world).next().is_none() && !has_leftovers {
        return;
    }
    own_rapier(world);
    world.run_schedule(SyncBackend);

    // A scene's first tick takes no time, and so a rig starts from its first pose unless another is running.
    let scene_time = rigs.iter(world).map(|instance| instance.delta).max().unwrap_or(tick);
    let is_paused = world.resource::<PhysicsControls>().paused;
    let elapsed = if is_paused { STEP * single_steps } else { scene_time.min(LONGEST_TICK) };
    let steps = world.resource_mut::<PhysicsClock>().advance(elapsed);
    if steps == 0 {
        return;
    }

    let bodies = colliders.iter(world).map(|(bodies, _)| bodies.bodies.len()).sum();
    let pool = world.resource_mut::<Workers>().pool_for(bodies);
    threads::in_pool(pool.as_deref(), || take_steps(world, steps));
    world.run_schedule(Writeback);
}

fn take_steps(world: &mut World, steps: u32) {
    for remaining in (0..steps).rev() {
        if remaining == 0 {
            world.run_system_cached(bodies::remember_poses).ok();
        }
        world.run_schedule(PhysicsStep);
    }
}

/// Suits the solver to the rigs, whenever one arrives. With several, the finest decides.
fn tune_solver(mut commands: Commands, new_rigs: Query<(), Added<Rig>>, rigs: Query<&Rig>) {
    if new_rigs.is_empty() {
        return;
    }
    let length_unit = rigs.iter().map(|rig| rig.length_unit).fold(f32::MAX, f32::min);
    let bodies: usize = rigs.iter().map(|rig| rig.members.len()).sum();
    let has_joints = rigs.iter().any(|rig| !rig.joints.is_empty());

    let parameters = IntegrationParameters {
        length_unit,
        // Short sub-steps are what keeps joints true. A crowd of bodies makes do with fewer, to stay in real time.
        num_solver_iterations: (1000 / bodies.max(1)).clamp(2, 10),
        num_internal_pgs_iterations: if has_joints { 2 } else { 1 },
        // Rapier makes contacts with fixed bodies this stiff. With its softer default, a stack sinks four times as far.
        contact_softness: SpringCoefficients::contact_static_defaults(),
        warmstart_joints: true,
        normalized_max_linear_velocity: 1000.0 / length_unit.min(1.0),
        normalized_max_corrective_velocity: 3.0 / length_unit.min(1.0),
        ..default()
    };
    commands.queue(move |world: &mut World| {
        own_rapier(world);
        for mut context in
            world.query_filtered::<&mut RapierContextSimulation, With<DefaultRapierContext>>().iter_mut(world)
        {
            context.integration_parameters = parameters;
        }
    });
}
