//! `--record`: writes what the viewer does as a script, while it happens. Each new scene restarts the file.

use std::{
    collections::BTreeMap,
    fs::File,
    io::{Seek, Write},
    path::Path,
    time::Duration,
};

use bevy::prelude::*;

use crate::{
    player::{
        ClickRay, FrameSystems, RunAction, Viewer,
        elements::{SceneMember, SceneNode},
        instance::SceneInstance,
        physics::Grip,
        picking::Hand,
        triggers::{hover::Hover, input::KeyEvent},
    },
    scene::Action,
    session::{Failure, names, output, script::quote},
};

/// The time that one step of a script takes when it is replayed.
const STEP_TIME: Duration = Duration::from_millis(10);

#[derive(Resource)]
pub(super) struct Recording {
    file: File,
    /// The scene instance that is being recorded.
    instance: Option<Entity>,
    /// The time that replaying the script so far would take.
    script_time: Duration,
    /// The viewer's last recorded position.
    viewer_position: Option<Vec3>,
    /// The hand whose grab is being recorded. A script has only one.
    grabbing_hand: Option<Hand>,
    /// What each pointer is on, as a script names it.
    hovered: BTreeMap<Hand, String>,
}

impl Recording {
    pub(super) fn create(path: &Path) -> Result<Self, Failure> {
        let file =
            File::create(path).map_err(|error| Failure::Other(format!("cannot write {}: {error}", path.display())))?;
        Ok(Self {
            file,
            instance: None,
            script_time: Duration::ZERO,
            viewer_position: None,
            grabbing_hand: None,
            hovered: BTreeMap::new(),
        })
    }

    pub(super) fn add_to(self, app: &mut App) {
        app.insert_resource(self).add_systems(
            Update,
            (restart_in_new_scene, record_hovering, record_keys, record).chain().in_set(FrameSystems::Output),
        );
    }

    fn restart(&mut self, instance: Entity) {
        self.instance = Some(instance);
        self.script_time = Duration::ZERO;
        self.viewer_position = None;
        self.grabbing_hand = None;
        self.hovered.clear();
        // A pipe cannot be rewound. Its scripts then follow each other.
        self.file.rewind().and_then(|()| self.file.set_len(0)).ok();
    }

    /// Writes a step that happened at `time` on the scene's clock.
    fn write_step(&mut self, time: Duration, step: &str) {
        self.write_wait_until(time);
        self.write_line(step);
        self.script_time += STEP_TIME;
    }

    /// The wait is in whole milliseconds, and is left out if there are none.
    fn write_wait_until(&mut self, time: Duration) {
        let wait = Duration::from_millis(time.saturating_sub(self.script_time).as_millis() as u64);
        if !wait.is_zero() {
            self.write_line(&format!("wait {}", wait.as_secs_f64()));
            self.script_time += wait;
        }
    }

    fn write_line(&mut self, line: &str) {
        if let Err(error) = self.file.write_all(format!("{line}\n").as_bytes()) {
            output::eprint_line(format_args!("oxplay: cannot write the recording: {error}"));
        }
    }
}

fn format_vector(Vec3 { x, y, z }: Vec3) -> String {
    format!("{x},{y},{z}")
}

fn format_ray(ray: Ray3d) -> String {
    format!("{} {}", format_vector(ray.origin), format_vector(*ray.direction))
}

fn restart_in_new_scene(mut recording: ResMut<Recording>, instance: Single<&SceneInstance>) {
    if recording.instance != Some(instance.entity) {
        recording.restart(instance.entity);
    }
}

/// A script has one pointer. It follows whichever has moved last, and falls back to another that is on something.
fn record_hovering(
    mut recording: ResMut<Recording>,
    instance: Single<&SceneInstance>,
    nodes: Query<(&SceneNode, &SceneMember)>,
    parents: Query<&ChildOf>,
    mut hovers: MessageReader<Hover>,
) {
    let name_of = |entity: Entity| {
        let (_, member) = nodes.get(entity).ok().filter(|(_, member)| member.instance == instance.entity)?;
        let element = nodes.get(member.element).ok()?.0.node;
        let lineage = std::iter::once(entity).chain(parents.iter_ancestors(entity));
        let is_part = |&entity: &Entity| {
            nodes.get(entity).is_ok_and(|(node, _)| instance.part_entity(element, node.node) == Some(entity))
        };
        let part = lineage.take_while(|&entity| entity != member.element).find(is_part);
        Some(names::quoted_name(&instance, element, part.and_then(|part| Some(nodes.get(part).ok()?.0))))
    };

    for hover in hovers.read().filter(|_| instance.scene().listens_for_hover()) {
        let name = hover.node.and_then(name_of);
        if recording.hovered.get(&hover.hand) == name.as_ref() {
            continue;
        }
        recording.hovered.remove(&hover.hand);
        recording.hovered.extend(name.clone().map(|name| (hover.hand, name)));

        let name = name.or_else(|| recording.hovered.values().next().cloned()).unwrap_or_default();
        recording.write_step(instance.clock, format!("hover {name}").trim_end());
    }
}

/// Only the keys that the scene listens for are written.
fn record_keys(mut recording: ResMut<Recording>, instance: Single<&SceneInstance>, mut keys: MessageReader<KeyEvent>) {
    for key in keys.read().filter(|event| event.pressed).filter_map(|event| event.key) {
        if instance.scene().listens_for_key(key) {
            recording.write_step(instance.clock, &format!("key {}", quote(&key.to_string())));
        }
    }
}

fn record(
    mut recording: ResMut<Recording>,
    instance: Single<&SceneInstance>,
    viewers: Query<Entity, With<Viewer>>,
    transforms: TransformHelper,
    mut clicks: MessageReader<ClickRay>,
    mut grips: MessageReader<Grip>,
    mut actions: MessageReader<RunAction>,
    exits: MessageReader<AppExit>,
) {
    let now = instance.clock;
    // Movement comes in every frame, and is skipped while the script already takes longer than the scene has played.
    let records_movement = recording.script_time <= now;

    let world_from_viewer = Viewer::find(&viewers, &transforms);
    if let Some(position) = world_from_viewer.map(|transform| transform.translation())
        && records_movement
        && recording.viewer_position != Some(position)
    {
        recording.viewer_position = Some(position);
        let in_file = (instance.scene().origin() + position.as_dvec3()).as_vec3();
        recording.write_step(now, &format!("viewer {}", format_vector(in_file)));
    }

    for click in clicks.read() {
        recording.write_step(now, &format!("ray {}", format_ray(click.ray)));
    }

    for grip in grips.read() {
        let is_recorded_hand = recording.grabbing_hand == Some(grip.hand);
        if let Some(ray) = grip.ray {
            if recording.grabbing_hand.is_none() || (is_recorded_hand && records_movement) {
                recording.grabbing_hand = Some(grip.hand);
                recording.write_step(now, &format!("grab {}", format_ray(ray)));
            }
        } else if is_recorded_hand {
            recording.grabbing_hand = None;
            recording.write_step(now, "release");
        }
    }

    for request in actions.read() {
        if request.action == Action::ResetScene {
            recording.write_step(now, "reset");
        }
    }

    if !exits.is_empty() {
        recording.write_wait_until(now);
    }
}
