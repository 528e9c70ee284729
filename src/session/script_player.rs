//! Runs a script's steps, by writing the same messages as the mouse and the controllers do.

use std::{collections::VecDeque, time::Duration};

use bevy::{ecs::system::SystemParam, prelude::*, window::RequestRedraw};

use super::{
    output,
    script::{Expectation, Script, Step},
    trace::SceneState,
};
use crate::{
    player::{
        ClickRay, FrameSystems, RunAction, Viewer,
        framing::{ViewState, from_file_space},
        instance::SceneInstance,
        physics::Grip,
        picking::Hand,
        triggers::{Cause, TriggerEvent},
    },
    scene::{Action, Code, Diagnostic, NodeId, SourceLocation, quoted},
};

/// How near, in metres, an element must be to where it is expected.
const POSITION_TOLERANCE: f32 = 0.01;

#[derive(SystemParam)]
pub(crate) struct StepRunner<'w, 's> {
    commands: Commands<'w, 's>,
    state: SceneState<'w, 's>,
    viewers: Query<'w, 's, Entity, With<Viewer>>,
    parents: Query<'w, 's, &'static ChildOf>,
    clicks: MessageWriter<'w, ClickRay>,
    triggers: MessageWriter<'w, TriggerEvent>,
    grips: MessageWriter<'w, Grip>,
    actions: MessageWriter<'w, RunAction>,
}

fn ray(origin: Vec3, direction: Vec3) -> Option<Ray3d> {
    Some(Ray3d::new(origin, Dir3::new(direction).ok()?))
}

impl StepRunner<'_, '_> {
    /// Runs any step but `wait`, which is the caller's to do. It takes effect in the next tick.
    pub(crate) fn run(&mut self, location: &SourceLocation, step: &Step) -> Result<(), Diagnostic> {
        let Some(instance) = self.state.instance() else { return Ok(()) };
        let find = |name: &str| {
            let scene = instance.scene();
            scene.find(name).ok_or_else(|| location.clone().error(Code::Script, scene.no_such_node(name)))
        };

        let in_scene = |point: Vec3| from_file_space(instance, point.as_dvec3());
        match step {
            Step::Wait(_) => {}
            Step::Reset => {
                self.actions.write(RunAction::new(Action::ResetScene));
            }
            &Step::Grab { origin, direction } => {
                self.grips.write(Grip { hand: Hand::Mouse, ray: ray(in_scene(origin), direction) });
            }
            Step::Release => {
                self.grips.write(Grip { hand: Hand::Mouse, ray: None });
            }
            &Step::Viewer(position) => {
                let position = in_scene(position);
                self.move_viewers(position);
            }
            Step::Click(name) => {
                let node = find(name)?;
                if self.state.is_visible(instance, node) {
                    let cause = Cause::Click { element: Some(instance.node_entity(node)), position: None };
                    self.triggers.write(TriggerEvent { instance: instance.entity, cause });
                }
            }
            &Step::Ray { origin, direction } => {
                self.clicks.write_batch(ray(in_scene(origin), direction).map(ClickRay::new));
            }
            Step::Expect(name, expectation) => {
                let found = self.observe(instance, find(name)?, *expectation);
                if found != *expectation {
                    let message = format!(
                        "expected {} to be {}, but it is {}",
                        quoted(name),
                        describe(*expectation),
                        describe(found)
                    );
                    return Err(location.clone().error(Code::Expect, message));
                }
            }
        }
        Ok(())
    }

    fn move_viewers(&mut self, position: Vec3) {
        for viewer in &self.viewers {
            // A viewer with a parent, such as a headset's tracking root, is moved by moving that.
            let offset = position - self.state.global_transform(viewer).translation();
            let root = self.parents.root_ancestor(viewer);
            self.commands.entity(root).entry::<Transform>().and_modify(move |mut root| root.translation += offset);
            self.commands.entity(viewer).entry::<ViewState>().and_modify(|mut view| view.scene_camera = None);
        }
    }

    /// The actual state, in the form of an expectation. A position that is near enough counts as the expected one.
    fn observe(&self, instance: &SceneInstance, node: NodeId, expectation: Expectation) -> Expectation {
        match expectation {
            Expectation::Visible(_) => Expectation::Visible(self.state.is_visible(instance, node)),
            Expectation::Playing(_) => Expectation::Playing(self.state.is_playing(instance, node)),
            Expectation::At(wanted) => {
                let world_from_node = self.state.global_transform(instance.node_entity(node)).affine();
                let found = instance.scene().authored_position(node, world_from_node).as_vec3();
                let is_near = found.distance(wanted) <= POSITION_TOLERANCE.max(wanted.length() * 1e-5);
                Expectation::At(if is_near { wanted } else { found })
            }
        }
    }
}

fn describe(expectation: Expectation) -> String {
    match expectation {
        Expectation::Visible(true) => "visible".to_owned(),
        Expectation::Visible(false) => "hidden".to_owned(),
        Expectation::Playing(true) => "playing".to_owned(),
        Expectation::Playing(false) => "paused".to_owned(),
        Expectation::At(position) => format!("at {}", output::tidy(position).map(|part| part.to_string()).join(",")),
    }
}

/// The steps that are still to be played in a window or a headset.
#[derive(Resource)]
struct RemainingSteps {
    steps: VecDeque<(SourceLocation, Step)>,
    /// On the scene's clock.
    next_due: Duration,
}

/// Plays a script against the wall clock, from the moment that the first scene starts. A failed step ends the app.
pub(crate) fn play(app: &mut App, script: Script) {
    app.insert_resource(RemainingSteps { steps: script.steps.into(), next_due: Duration::ZERO });
    app.add_systems(Update, run_next_step.in_set(FrameSystems::Input));
}

fn run_next_step(
    mut script: ResMut<RemainingSteps>,
    mut runner: StepRunner,
    mut exit: MessageWriter<AppExit>,
    mut redraws: MessageWriter<RequestRedraw>,
) {
    if script.steps.is_empty() {
        return;
    }
    redraws.write(RequestRedraw);

    let Some(instance) = runner.state.instance() else { return };
    if !instance.started || instance.scene().preview || instance.clock < script.next_due {
        return;
    }
    let Some((location, step)) = script.steps.pop_front() else { return };
    if let Step::Wait(time) = step {
        script.next_due = instance.clock + time;
    } else if let Err(failure) = runner.run(&location, &step) {
        output::eprint_line(failure);
        exit.write(AppExit::error());
    }
}
