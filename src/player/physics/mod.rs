//! Lets a scene's rig move its elements, and its actions and its viewer move the rig.

mod binding;
mod grabbing;
mod outlines;

use std::time::Duration;

use bevy::prelude::*;
use binding::Bindings;
pub(crate) use grabbing::Grip;
pub(super) use outlines::plugin as outlines_plugin;

use super::{
    SceneTick, TickSystems,
    behaviour::{Occurrence, Perform, Sensed},
    framing::Framing,
    pose::Moves,
    stage::{Stage, Staged},
};
use crate::{
    scene::{
        Action, Format, NodeId, Scene,
        physics::{BodyId, Isometry},
    },
    simulation::{Party, STEP, Simulation},
};

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<PhysicsView>().add_message::<Grip>().add_observer(prepare).add_observer(perform);
    app.add_systems(SceneTick, (follow_actions, grabbing::grab, simulate).chain().in_set(TickSystems::Simulate));
    app.add_systems(SceneTick, follow_actions.after(TickSystems::Act));
}

const GRAVITY: Vec3 = Vec3::new(0.0, -9.81, 0.0);
/// The most that one frame catches up on. A rig that cannot keep up then slows down, and the window stays alive.
const LONGEST_FRAME: Duration = Duration::from_millis(250);

/// What the viewer has chosen for all rigs.
#[derive(Resource, Default)]
pub(crate) struct PhysicsView {
    pub(crate) paused: bool,
    /// Steps to take although it is paused.
    pub(crate) single_steps: u32,
    /// Colliders and joints are drawn.
    pub(crate) outlined: bool,
}

/// On a stage whose scene has a rig.
#[derive(Component)]
pub(crate) struct Dynamics {
    simulation: Simulation,
    bindings: Bindings,
    holds: grabbing::Holds,
    /// How far the simulation is ahead of the clock: less than a step. What is shown lies within that step.
    ahead: Duration,
}

impl Dynamics {
    fn new(scene: &Scene) -> Option<Self> {
        let physics = scene.physics.as_ref()?;
        let simulation = Simulation::new(physics, scene.gravity.unwrap_or(GRAVITY).as_dvec3());
        Some(Self { simulation, bindings: Bindings::new(scene, physics), holds: default(), ahead: Duration::ZERO })
    }

    pub(super) fn is_busy(&self) -> bool {
        !self.holds.is_empty() || self.simulation.is_awake()
    }

    /// Where a body is at the scene's time.
    pub(super) fn frame(&self, body: BodyId) -> Isometry {
        self.simulation.frame_during(body, 1.0 - self.ahead.div_duration_f64(STEP))
    }

    /// Takes the bodies to where actions have put their elements.
    fn follow(&mut self, stage: &Stage, moves: &mut Moves, transforms: &Query<&Transform>) {
        for (body, frame) in self.bindings.frames_under(stage, &std::mem::take(&mut moves.posed), transforms) {
            self.simulation.place(body, frame);
        }
    }

    /// The body that a hand on this node would take hold of.
    pub(super) fn graspable(&self, scene: &Scene, node: NodeId) -> Option<BodyId> {
        self.bindings.carrier(scene, node).filter(|&body| self.simulation.is_free(body))
    }
}

fn prepare(staged: On<Staged>, mut commands: Commands, stages: Query<&Stage>) {
    if let Some(dynamics) = stages.get(staged.entity).ok().and_then(|stage| Dynamics::new(stage.scene())) {
        commands.entity(staged.entity).insert(dynamics);
    }
}

fn perform(
    perform: On<Perform>,
    mut stages: Query<(&Stage, &mut Moves, &mut Dynamics)>,
    transforms: Query<&Transform>,
) {
    let Ok((stage, mut moves, mut dynamics)) = stages.get_mut(perform.entity) else { return };
    // A body that is placed and then struck must not be brought to rest afterwards.
    if matches!(perform.action, Action::ApplyImpulse(_)) {
        dynamics.follow(stage, &mut moves, &transforms);
    }
    let (scene, dynamics) = (stage.scene(), &mut *dynamics);
    match (&perform.action, perform.node.and_then(|node| dynamics.bindings.carrier(scene, node))) {
        (Action::ApplyImpulse(impulse), Some(body)) => dynamics.simulation.apply_impulse(body, impulse.as_dvec3()),
        (Action::SetMotor(motor), _) => {
            if let Ok(joint) = scene.motor_joint(&motor.joint) {
                dynamics.simulation.set_motor(
                    joint,
                    motor.velocity.into(),
                    motor.max_force.map(|force| f64::from(force).max(0.0)),
                );
            }
        }
        (Action::ResetScene, _) => {
            if let Some(fresh) = Dynamics::new(scene) {
                *dynamics = fresh;
            }
        }
        _ => {}
    }
}

fn follow_actions(mut stages: Query<(&Stage, &mut Moves, &mut Dynamics)>, transforms: Query<&Transform>) {
    for (stage, mut moves, mut dynamics) in &mut stages {
        dynamics.follow(stage, &mut moves, &transforms);
    }
}

fn simulate(
    mut stages: Query<(Entity, &Stage, &mut Dynamics)>,
    mut view: ResMut<PhysicsView>,
    (mut transforms, viewers): (Query<&mut Transform>, Query<(Entity, &Framing)>),
    mut sensed: MessageWriter<Occurrence>,
) {
    let single_steps = STEP * std::mem::take(&mut view.single_steps);
    for (entity, stage, mut dynamics) in &mut stages {
        let Some(physics) = &stage.scene().physics else { continue };
        let followed = physics
            .center_on
            .filter(|_| stage.scene().format == Format::Xode)
            .map(|body| (body, dynamics.frame(body).position));
        let elapsed = if view.paused { single_steps } else { stage.step.min(LONGEST_FRAME) };
        while dynamics.ahead < elapsed {
            dynamics.simulation.step();
            dynamics.ahead += STEP;
        }
        dynamics.ahead -= elapsed;
        dynamics.bindings.pose_nodes(stage, |body| dynamics.frame(body), &mut transforms);

        for party in dynamics.simulation.take_collisions().into_iter().flatten() {
            let node = match party {
                Party::Body(body) => physics.bodies[body.0].node,
                Party::Geom(geom) => physics.geoms[geom.0].node,
            };
            sensed.write_batch(node.map(|node| Occurrence { stage: entity, what: Sensed::Collision(node) }));
        }
        // The view keeps up with the body that the file names, unless that is in a hand or the user has placed it.
        let Some((body, before)) = followed.filter(|_| dynamics.holds.is_empty()) else { continue };
        for (viewer, _) in viewers.iter().filter(|(_, framing)| framing.camera.is_none()) {
            if let Ok(mut transform) = transforms.get_mut(viewer) {
                transform.translation += (dynamics.frame(body).position - before).as_vec3().with_y(0.0);
            }
        }
    }
}
