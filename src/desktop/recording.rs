//! `--record`: what the viewer does, as a script. It is written as it happens, and starts anew with each scene.

use std::{
    fs::File,
    io::{Seek, Write},
    path::Path,
    time::Duration,
};

use bevy::prelude::*;

use crate::{
    Action,
    player::{ClickRay, FrameSystems, RunAction, Viewer, instance::SceneInstance, physics::Grip, picking::Hand},
    session::{Failure, output},
};

/// What a step takes when it is replayed.
const TICK: Duration = Duration::from_millis(10);

#[derive(Resource)]
pub(super) struct Recording {
    file: File,
    instance: Option<Entity>,
    /// The time that the steps so far take.
    clock: Duration,
    head: Option<Vec3>,
    /// The pointer whose grip is being recorded. A script has only one.
    gripping: Option<Hand>,
}

impl Recording {
    pub(super) fn create(path: &Path) -> Result<Self, Failure> {
        let file =
            File::create(path).map_err(|error| Failure::Other(format!("cannot write {}: {error}", path.display())))?;
        Ok(Self { file, instance: None, clock: Duration::ZERO, head: None, gripping: None })
    }

    pub(super) fn add_to(self, app: &mut App) {
        app.insert_resource(self).add_systems(Update, record.in_set(FrameSystems::Output));
    }

    /// Writes a step that came at this time. With none, only the wait until then.
    fn write(&mut self, time: Duration, step: Option<String>) {
        let wait = Duration::from_millis(time.saturating_sub(self.clock).as_millis() as u64);
        self.clock += wait + TICK * u32::from(step.is_some());
        let lines = (!wait.is_zero()).then(|| format!("wait {}", wait.as_secs_f64())).into_iter().chain(step);
        if let Err(error) = self.file.write_all(lines.map(|line| line + "\n").collect::<String>().as_bytes()) {
            output::eprint_line(format_args!("oxplay: cannot write the recording: {error}"));
        }
    }
}

fn words(Vec3 { x, y, z }: Vec3) -> String {
    format!("{x},{y},{z}")
}

fn record(
    (mut recording, instance): (ResMut<Recording>, Single<&SceneInstance>),
    (viewers, places): (Query<Entity, With<Viewer>>, TransformHelper),
    (mut clicks, mut grips, mut actions): (MessageReader<ClickRay>, MessageReader<Grip>, MessageReader<RunAction>),
    exits: MessageReader<AppExit>,
) {
    if recording.instance.replace(instance.entity) != Some(instance.entity) {
        (recording.clock, recording.head, recording.gripping) = default();
        // A pipe cannot be rewound, and then the scripts follow each other.
        recording.file.rewind().and_then(|()| recording.file.set_len(0)).ok();
    }
    let head =
        viewers.iter().find_map(|viewer| places.compute_global_transform(viewer).ok()).map(|place| place.translation());
    // What comes in every frame is left out while the script is behind the clock.
    let has_time = recording.clock <= instance.clock;
    let mut steps = Vec::from_iter(
        head.filter(|_| has_time && std::mem::replace(&mut recording.head, head) != head)
            .map(|head| format!("viewer {}", words(head))),
    );
    steps.extend(clicks.read().map(|click| format!("ray {} {}", words(click.ray.origin), words(*click.ray.direction))));
    for &Grip { hand, ray } in grips.read() {
        match (ray, recording.gripping) {
            (Some(ray), holder) if holder.is_none() || holder == Some(hand) && has_time => {
                steps.push(format!("grab {} {}", words(ray.origin), words(*ray.direction)));
                recording.gripping = Some(hand);
            }
            (None, _) => steps.extend(recording.gripping.take_if(|holder| *holder == hand).map(|_| "release".into())),
            _ => {}
        }
    }
    steps.extend(actions.read().filter(|request| request.action == Action::ResetScene).map(|_| "reset".into()));
    steps.into_iter().for_each(|step| recording.write(instance.clock, Some(step)));
    if !exits.is_empty() {
        recording.write(instance.clock, None);
    }
}
