//! Carries out a script's steps by the same messages as a mouse and a head would.

use std::{collections::VecDeque, time::Duration};

use bevy::{ecs::system::SystemParam, prelude::*};

use super::trace::Observer;
use crate::player::{
    ClickRay, FrameSystems, RunAction, Viewer,
    behaviour::{Occurrence, Sensed},
    framing::Gaze,
    physics::Grip,
};
use crate::{
    scene::{Code, Diagnostic, SourceLocation, quoted},
    session::{
        output,
        script::{Expectation, Script, Step},
    },
};

/// How near, in metres, an element must be to where it is expected.
const TOLERANCE: f32 = 0.01;

#[derive(SystemParam)]
pub(crate) struct Actor<'w, 's> {
    commands: Commands<'w, 's>,
    observer: Observer<'w, 's>,
    viewers: Query<'w, 's, Entity, With<Viewer>>,
    parents: Query<'w, 's, &'static ChildOf>,
    clicks: MessageWriter<'w, ClickRay>,
    sensed: MessageWriter<'w, Occurrence>,
    grips: MessageWriter<'w, Grip>,
    actions: MessageWriter<'w, RunAction>,
}

impl Actor<'_, '_> {
    /// Does any step but `wait`, which is the caller's to do. It takes effect in the next tick.
    pub(crate) fn act(&mut self, place: &SourceLocation, step: &Step) -> Result<(), Diagnostic> {
        let Some((entity, stage)) = self.observer.stage() else { return Ok(()) };
        let find = |name: &str| {
            stage.scene().find(name).ok_or_else(|| place.clone().error(Code::Script, stage.scene().no_such_node(name)))
        };
        match step {
            Step::Wait(_) => {}
            Step::Reset => _ = self.actions.write(RunAction::new(crate::Action::ResetScene)),
            Step::Grab(ray) => {
                let ray = ray.and_then(|[origin, direction]| Some(Ray3d::new(origin, Dir3::new(direction).ok()?)));
                self.grips.write(Grip { hand: 0, ray });
            }
            &Step::Viewer(position) => {
                for viewer in &self.viewers {
                    // A head that hangs from something, as from a headset's floor, takes that along.
                    let by = position - self.observer.place(viewer).translation();
                    self.commands
                        .entity(self.parents.root_ancestor(viewer))
                        .entry::<Transform>()
                        .and_modify(move |mut root| root.translation += by);
                    self.commands.entity(viewer).entry::<Gaze>().and_modify(|mut gaze| gaze.riding = None);
                }
            }
            Step::Click(name) => {
                let node = find(name)?;
                if self.observer.is_visible(node) {
                    self.sensed.write(Occurrence { stage: entity, what: Sensed::Click(Some(node)) });
                }
            }
            &Step::Ray { origin, direction } => {
                _ = self
                    .clicks
                    .write_batch(Dir3::new(direction).map(|direction| ClickRay::new(Ray3d::new(origin, direction))))
            }
            Step::Expect(name, expectation) => {
                let node = find(name)?;
                let words = |is: bool, [yes, no]: [&str; 2]| if is { yes } else { no }.to_owned();
                let at =
                    |position: Vec3| format!("at {}", output::tidy(position).map(|part| part.to_string()).join(","));
                let (wanted, found) = match *expectation {
                    Expectation::Visible(wanted) => {
                        [wanted, self.observer.is_visible(node)].map(|is| words(is, ["visible", "hidden"])).into()
                    }
                    Expectation::Playing(wanted) => {
                        [wanted, self.observer.is_playing(node)].map(|is| words(is, ["playing", "paused"])).into()
                    }
                    Expectation::At(wanted) => {
                        let found = self.observer.place(stage.entity(node)).translation();
                        (
                            at(wanted),
                            at(if found.distance(wanted) <= TOLERANCE.max(wanted.length() * 1e-5) {
                                wanted
                            } else {
                                found
                            }),
                        )
                    }
                };
                if wanted != found {
                    return Err(place
                        .clone()
                        .error(Code::Expect, format!("expected {} to be {wanted}, but it is {found}", quoted(name))));
                }
            }
        }
        Ok(())
    }
}

/// Plays a script against the wall clock, from the moment that the first scene starts. A failed step ends the app.
pub(crate) fn play(app: &mut App, script: Script) {
    let (mut steps, mut resume) = (VecDeque::from(script.0), Duration::ZERO);
    let system = move |mut actor: Actor,
                       mut exit: MessageWriter<AppExit>,
                       mut redraws: MessageWriter<bevy::window::RequestRedraw>| {
        redraws.write_batch((!steps.is_empty()).then_some(bevy::window::RequestRedraw));
        let Some((_, stage)) = actor
            .observer
            .stage()
            .filter(|(_, stage)| stage.started && !stage.scene().preview && stage.clock >= resume)
        else {
            return;
        };
        match steps.pop_front() {
            Some((_, Step::Wait(time))) => resume = stage.clock + time,
            Some((place, step)) => {
                if let Err(failure) = actor.act(&place, &step) {
                    output::eprint_line(failure);
                    exit.write(AppExit::error());
                }
            }
            None => {}
        }
    };
    app.add_systems(Update, system.in_set(FrameSystems::Input));
}
