//! Runs a script's steps, by writing the same messages as the mouse and the controllers do.

use std::{collections::VecDeque, time::Duration};

use bevy::{ecs::system::SystemParam, prelude::*, window::RequestRedraw};
use serde_json::Value;

use super::{
    names::{self, Named},
    output,
    script::{Expectation, Script, Step},
    trace::SceneState,
};
use crate::{
    behaviour::graph::check_event,
    player::{
        ClickRay, FrameSystems, RunAction, Viewer,
        framing::{ViewState, from_file_space},
        instance::SceneInstance,
        physics::Grip,
        picking::Hand,
        triggers::{Cause, Click, TriggerEvent, hover::Hover, input::KeyEvent},
    },
    scene::{Action, Code, Diagnostic, SourceLocation, quoted},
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
    hovers: MessageWriter<'w, Hover>,
    keys: MessageWriter<'w, KeyEvent>,
}

fn ray(origin: Vec3, direction: Vec3) -> Option<Ray3d> {
    Some(Ray3d::new(origin, Dir3::new(direction).ok()?))
}

impl StepRunner<'_, '_> {
    /// Runs any step but `wait`, which is the caller's to do. It takes effect in the next tick.
    pub(crate) fn run(&mut self, location: &SourceLocation, step: &Step) -> Result<(), Diagnostic> {
        let Some(instance) = self.state.instance() else { return Ok(()) };
        let bad_step = |cause: String| location.clone().error(Code::Script, cause);
        let unmet = |message: String| Err(location.clone().error(Code::Expect, message));
        let find = |name: &str| names::find(instance, name).map_err(bad_step);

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
                let node = find(name)?.entity;
                if self.state.is_visible(node) {
                    let cause =
                        Cause::Click(Click { node: Some(node), hand: Hand::Script, position: None, ray_origin: None });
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
                    return unmet(message);
                }
            }
            Step::Hover(name) => {
                let node = name.as_deref().map(find).transpose()?.map(|named| named.entity);
                self.hovers.write(Hover { hand: Hand::Script, node });
            }
            &Step::Key(key) => {
                self.keys.write_batch([true, false].map(|pressed| KeyEvent { key: Some(key), pressed }));
            }
            Step::Send(event) => {
                check_event(instance.scene(), event).map_err(bad_step)?;
                self.actions.write(RunAction::new(Action::SendEvent(event.clone())));
            }
            Step::ExpectText { label, text } => {
                let name = quoted(label);
                let found = self.state.text(find(label)?.entity);
                let found = found.ok_or_else(|| bad_step(format!("{name} is not a label")))?;
                if found != text {
                    return unmet(format!("expected {name} to show {}, but it shows {}", quoted(text), quoted(found)));
                }
            }
            Step::ExpectVariable { name, value } => {
                let found = self.state.variable(instance, name).map_err(bad_step)?;
                if !is_same_value(&found, value) {
                    return unmet(format!("expected the variable {} to be {value}, but it is {found}", quoted(name)));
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
    fn observe(&self, instance: &SceneInstance, named: Named, expectation: Expectation) -> Expectation {
        match expectation {
            Expectation::Visible(_) => Expectation::Visible(self.state.is_visible(named.entity)),
            Expectation::Playing(_) => Expectation::Playing(self.state.is_playing(instance, named.element)),
            Expectation::At(wanted) => {
                let world_from_node = self.state.global_transform(named.entity).affine();
                let found = instance.scene().authored_position(named.element, world_from_node).as_vec3();
                let is_near = found.distance(wanted) <= POSITION_TOLERANCE.max(wanted.length() * 1e-5);
                Expectation::At(if is_near { wanted } else { found })
            }
        }
    }
}

/// Numbers may differ by a millionth, so that rounding errors do not count.
fn is_same_value(found: &Value, wanted: &Value) -> bool {
    if let Some((found, wanted)) = found.as_f64().zip(wanted.as_f64()) {
        let is_whole = found.fract() == 0.0 && wanted.fract() == 0.0;
        return found == wanted || !is_whole && (found - wanted).abs() <= 1e-6 * wanted.abs().max(1.0);
    }
    match (found, wanted) {
        (Value::Array(found), Value::Array(wanted)) => {
            found.len() == wanted.len() && found.iter().zip(wanted).all(|(found, wanted)| is_same_value(found, wanted))
        }
        _ => found == wanted,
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
