//! Opens the first scene and each one that is dropped, and keeps what the viewer has to be told about that.

use bevy::{platform::cell::SyncCell, prelude::*, window::ExitSystems};

use crate::{
    Action, Diagnostic, Severity,
    cli::{Common, output},
    player::{
        FrameSystems, PlayScene, SceneAsset, SceneEvent, SceneEventKind,
        stage::{Arriving, Stage},
    },
    reading::Reading,
    scene::printable,
};

/// `unattended` says that a program is watching and not a person, so that a first scene that fails ends the app.
pub(super) fn open_first(app: &mut App, reading: Reading, mut common: Common, unattended: bool) {
    // A rig that was chosen for the first scene does not fit the next.
    common.load.physics = None;
    let root = app.world_mut().spawn_empty().id();
    app.insert_resource(Opener {
        root,
        previews: SyncCell::new(reading.previews()),
        reading: Some(reading),
        common,
        unattended,
    })
    .init_resource::<Status>();
    app.add_message::<FileDragAndDrop>();
    app.add_systems(
        Update,
        ((take_drops, hand_over).chain().before(FrameSystems::Load), listen.in_set(FrameSystems::Output)),
    );
    app.add_systems(Last, fail_without_a_scene.after(ExitSystems));
}

#[derive(Resource)]
struct Opener {
    root: Entity,
    reading: Option<Reading>,
    previews: SyncCell<std::sync::mpsc::Receiver<crate::Scene>>,
    common: Common,
    unattended: bool,
}

/// What the window and the headset show besides the scene.
#[derive(Resource, Default)]
pub(crate) struct Status {
    pub(crate) loading: Option<Loading>,
    /// Why the last file could not be opened, until that is dismissed.
    pub(crate) error: Option<Diagnostic>,
    /// Of the scene that is playing.
    pub(crate) warnings: Vec<Diagnostic>,
    /// An address that the scene would like to open.
    pub(crate) question: Option<String>,
    /// A file is being held over the window.
    pub(crate) hovering: bool,
    pub(crate) has_scene: bool,
}

#[derive(Clone, PartialEq)]
pub(crate) struct Loading {
    pub(crate) name: String,
    /// From 0 to 1.
    pub(crate) share: f32,
    pub(crate) step: String,
}

impl Status {
    /// Answers the question about an address.
    pub(crate) fn answer(&mut self, open: bool) {
        if let Some(address) = self.question.take().filter(|_| open) {
            std::thread::spawn(move || {
                open::that_detached(&address)
                    .map_err(|error| output::say(format_args!("oxplay: cannot open {address}: {error}")))
            });
        }
    }
}

fn take_drops(mut drops: MessageReader<FileDragAndDrop>, mut opener: ResMut<Opener>, mut status: ResMut<Status>) {
    let mut dropped = Vec::new();
    for drop in drops.read() {
        status.hovering = matches!(drop, FileDragAndDrop::HoveredFile { .. });
        if let FileDragAndDrop::DroppedFile { path_buf, .. } = drop {
            dropped.push(path_buf);
        }
    }
    // Of a scene that is dropped together with its assets, the scene is meant.
    let rank = |path: &&&std::path::PathBuf| {
        let extension = path.extension().unwrap_or_default();
        ["oxf", "oxb", "gltf", "glb", "babylon", "rex", "vdf", "xode"]
            .iter()
            .position(|known| extension.eq_ignore_ascii_case(known))
            .unwrap_or(usize::MAX)
    };
    if let Some(path) = dropped.iter().min_by_key(rank) {
        let reading = Reading::start(Some(path), &opener.common);
        (opener.previews, opener.reading) = (SyncCell::new(reading.previews()), Some(reading));
        status.error = None;
    }
}

fn hand_over(
    mut commands: Commands,
    (mut opener, mut status): (ResMut<Opener>, ResMut<Status>),
    mut scenes: ResMut<Assets<SceneAsset>>,
    arriving: Query<(), With<Arriving>>,
    mut events: MessageWriter<SceneEvent>,
) {
    // Reading is the first half of the wait, and decoding the second.
    let Some(reading) = &opener.reading else {
        status.loading.take_if(|_| arriving.is_empty());
        return;
    };
    let ((done, total, latest), name) = (reading.fetcher.progress.now(), printable(&reading.name));
    let file = printable(latest.rsplit(['/', '\\']).next().unwrap_or_default());
    status.loading = Some(Loading {
        name: name.clone(),
        share: 0.1 + 0.6 * done as f32 / total.max(1) as f32,
        step: match reading.fetcher.progress.received() {
            0 => format!("Reading {file}"),
            bytes => format!("Downloading {file} ({} so far)", indicatif::HumanBytes(bytes)),
        },
    });
    match opener.reading.take_if(|reading| reading.is_done()).map(Reading::wait) {
        Some(Ok(scene)) => {
            commands.entity(opener.root).insert(PlayScene::new(scenes.add(scene)));
            status.loading = Some(Loading { name, share: 0.8, step: "Preparing pictures and meshes".into() });
        }
        Some(Err(error)) => _ = events.write(SceneEvent::of_loading(opener.root, SceneEventKind::Failed(error))),
        None => {
            if let Some(preview) = opener.previews.get().try_iter().last() {
                commands.entity(opener.root).insert(PlayScene::new(scenes.add(preview)));
            }
        }
    }
}

fn listen(
    mut events: MessageReader<SceneEvent>,
    (opener, mut status): (Res<Opener>, ResMut<Status>),
    (stages, mut windows): (Query<&Stage>, Query<&mut Window>),
    mut exit: MessageWriter<AppExit>,
) {
    for event in events.read() {
        match &event.kind {
            SceneEventKind::Ready => {
                *status = Status { has_scene: true, error: status.error.take(), ..default() };
                for (stage, mut window) in stages.iter().zip(&mut windows) {
                    window.title =
                        format!("{} - oxplay", printable(&stage.scene().name.chars().take(200).collect::<String>()));
                }
            }
            SceneEventKind::Failed(error) => {
                output::say(error);
                status.error = Some(error.clone());
                exit.write_batch((opener.unattended && !status.has_scene).then(AppExit::error));
            }
            SceneEventKind::Warning(warning)
                if warning.severity > Severity::Note && !status.warnings.contains(warning) =>
            {
                output::say(warning);
                status.warnings.push(warning.clone());
            }
            // An address is never swapped for another while the viewer is reading it.
            SceneEventKind::Action(Action::LaunchUrl(address)) => {
                _ = status.question.get_or_insert_with(|| address.clone())
            }
            _ => {}
        }
    }
}

fn fail_without_a_scene(status: Res<Status>, mut exits: ResMut<Messages<AppExit>>) {
    if !exits.is_empty() && !status.has_scene && status.loading.is_none() {
        exits.write(AppExit::error());
    }
}
