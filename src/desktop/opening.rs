//! Opens the first scene, each later one, and each again when it is saved. Keeps what the viewer is told about that.

use std::{
    path::{Path, PathBuf},
    sync::mpsc::Receiver,
};

use bevy::{platform::cell::SyncCell, prelude::*, window::ExitSystems, winit::EventLoopProxyWrapper};

use super::{idling::Waker, watching::Watch};
use crate::{
    Action, Diagnostic, Scene, Severity,
    player::{
        FrameSystems, PlayScene, SceneAsset, SceneEvent, SceneEventKind, instance::SceneInstance, loading::LoadState,
    },
    scene::printable,
    session::{
        drops::{self, Meant},
        loading::SceneLoad,
        options::CommonOptions,
        output,
    },
    source::{
        Fetcher, Location,
        text::{Text, excerpt},
    },
};

/// A scene with the options that it is read with. With no path, it is the demo.
#[derive(Clone)]
struct Wanted {
    path: Option<PathBuf>,
    common: CommonOptions,
}

struct Job {
    wanted: Wanted,
    reading: SceneLoad,
    previews: SyncCell<Receiver<Scene>>,
    is_reload: bool,
}

#[derive(Resource)]
pub(super) struct Opener {
    root: Entity,
    job: Option<Job>,
    /// What is on stage.
    playing: Option<Wanted>,
    /// What was last tried. Each is read again when one of its files is saved.
    watches: [Option<(Wanted, Watch)>; 2],
    /// The last path that was asked for, whether or not it opened.
    pub(super) latest: Option<PathBuf>,
    common: CommonOptions,
    /// A program is watching and not a person, so a first scene that fails ends the app.
    pub(super) unattended: bool,
}

impl Opener {
    pub(super) fn new(path: Option<&Path>, common: CommonOptions, unattended: bool) -> Result<Self, Diagnostic> {
        let path = path.map(drops::entered);
        // A name that leads nowhere was typed in a terminal, and is best answered there.
        if let Some(Location::File(path)) = path.as_deref().map(Location::from_user) {
            Fetcher::default().confirm(&path)?;
        }
        let mut opener = Self {
            root: Entity::PLACEHOLDER,
            job: None,
            playing: None,
            watches: default(),
            latest: None,
            common: common.clone(),
            unattended,
        };
        // A rig that was chosen for the first scene does not fit the next.
        opener.common.load.physics = None;
        opener.start(Wanted { path, common }, false);
        Ok(opener)
    }

    pub(super) fn add_to(self, app: &mut App) {
        let root = app.world_mut().spawn_empty().id();
        app.insert_resource(Self { root, ..self }).init_resource::<Status>().add_message::<FileDragAndDrop>();
        app.add_systems(
            Update,
            ((take_drops, reload, hand_over).chain().before(FrameSystems::Load), listen.in_set(FrameSystems::Output)),
        );
        app.add_systems(Last, fail_without_a_scene.after(ExitSystems));
    }

    fn start(&mut self, wanted: Wanted, is_reload: bool) {
        let reading = SceneLoad::of_anything(wanted.path.as_deref(), &wanted.common);
        self.latest.clone_from(&wanted.path);
        self.job = Some(Job { previews: SyncCell::new(reading.previews()), reading, wanted, is_reload });
    }

    /// Opens a file, a folder or a URL in the place of the scene that is playing.
    pub(super) fn open(&mut self, path: &Path) {
        self.start(Wanted { path: Some(drops::entered(path)), common: self.common.clone() }, false);
    }

    pub(super) fn playing(&self) -> Option<&Path> {
        self.playing.as_ref()?.path.as_deref()
    }
}

/// What the window and the headset show besides the scene.
#[derive(Resource, Default)]
pub(crate) struct Status {
    pub(crate) loading: Option<Loading>,
    /// Why the last file could not be opened, until that is dismissed.
    pub(crate) error: Option<Diagnostic>,
    /// The part of its line, and the bytes in it that are at fault.
    pub(super) excerpt: Option<(String, std::ops::Range<usize>)>,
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
                    .map_err(|error| output::eprint_line(format_args!("oxplay: cannot open {address}: {error}")))
            });
        }
    }
}

fn take_drops(
    mut drops: MessageReader<FileDragAndDrop>,
    mut opener: ResMut<Opener>,
    mut status: ResMut<Status>,
    instances: Query<&SceneInstance>,
) {
    let mut dropped = Vec::new();
    for drop in drops.read() {
        status.hovering = matches!(drop, FileDragAndDrop::HoveredFile { .. });
        if let FileDragAndDrop::DroppedFile { path_buf, .. } = drop {
            dropped.push(path_buf.clone());
        }
    }
    let Some(meant) = drops::meaning(&dropped, instances.iter().next().map(|instance| &**instance.scene())) else {
        return;
    };
    match (meant, opener.playing.clone()) {
        (Meant::Rig(path), Some(mut wanted)) => {
            wanted.common.load.physics = Some(path);
            opener.start(wanted, true);
        }
        (Meant::Environment(path), Some(mut wanted)) => {
            wanted.common.load.environment = Some(path);
            opener.start(wanted, true);
        }
        (Meant::Scene(path) | Meant::Rig(path) | Meant::Environment(path), _) => opener.open(&path),
    }
}

fn reload(mut opener: ResMut<Opener>) {
    let is_idle = opener.job.is_none();
    if let Some((wanted, _)) =
        opener.watches.iter_mut().rev().find_map(|slot| slot.take_if(|(_, watch)| is_idle && watch.has_changed()))
    {
        let is_same = opener.playing.as_ref().is_some_and(|playing| playing.path == wanted.path);
        opener.start(wanted, is_same);
    }
}

fn hand_over(
    mut commands: Commands,
    (mut opener, mut status): (ResMut<Opener>, ResMut<Status>),
    (mut scenes, proxy): (ResMut<Assets<SceneAsset>>, Option<Res<EventLoopProxyWrapper>>),
    arriving: Query<(), With<LoadState>>,
    mut events: MessageWriter<SceneEvent>,
) {
    let root = opener.root;
    let Some(Job { reading, previews, is_reload, .. }) = &mut opener.job else {
        status.loading.take_if(|_| arriving.is_empty());
        return;
    };
    // Reading is the first half of the wait, and decoding the second.
    let ((done, total, latest), name) = (reading.fetcher.progress.now(), printable(&reading.name));
    let file = printable(latest.rsplit(['/', '\\']).next().unwrap_or_default());
    let step = match reading.fetcher.progress.received() {
        0 => format!("Reading {file}"),
        bytes => format!("Downloading {file} ({} so far)", indicatif::HumanBytes(bytes)),
    };
    (status.loading, status.error) =
        (Some(Loading { name: name.clone(), share: 0.1 + 0.6 * done as f32 / total.max(1) as f32, step }), None);
    if let Some(preview) = previews.get().try_iter().last().filter(|_| !*is_reload) {
        commands.entity(root).insert(PlayScene::new(scenes.add(preview)));
    }
    let Some(Job { wanted, reading, is_reload, .. }) = opener.job.take_if(|job| job.reading.is_done()) else { return };
    let (fetcher, outcome) = (reading.fetcher.clone(), reading.wait());
    let watch = Some((wanted.clone(), Watch::new(fetcher.stamps().clone(), Waker::new(proxy.as_deref()))));
    match outcome {
        Ok(scene) => {
            commands.entity(root).insert(PlayScene::new(scenes.add(Scene { reloaded: is_reload, ..scene })));
            status.loading = Some(Loading { name, share: 0.8, step: "Preparing pictures and meshes".into() });
            (opener.playing, opener.watches) = (Some(wanted), [watch, None]);
        }
        Err(error) => {
            opener.watches[1] = watch;
            events.write(SceneEvent::of_loading(root, SceneEventKind::Failed(error)));
        }
    }
}

/// Large files are not read again for this.
fn excerpt_of(error: &Diagnostic) -> Option<(String, std::ops::Range<usize>)> {
    let ((line, column), path) = (error.position()?, Path::new(error.file()));
    let bytes = std::fs::read(
        Some(path).filter(|path| path.metadata().is_ok_and(|facts| facts.is_file() && facts.len() < 8 << 20))?,
    )
    .ok()?;
    Some(excerpt(Text::new(String::new(), &bytes.into(), None).0.line(line)?, column))
}

fn listen(
    mut events: MessageReader<SceneEvent>,
    (opener, mut status): (Res<Opener>, ResMut<Status>),
    (instances, mut windows): (Query<&SceneInstance>, Query<&mut Window>),
    mut exit: MessageWriter<AppExit>,
) {
    for event in events.read() {
        match &event.kind {
            SceneEventKind::Ready => {
                *status =
                    Status { has_scene: true, error: status.error.take(), excerpt: status.excerpt.take(), ..default() };
                for (instance, mut window) in instances.iter().zip(&mut windows) {
                    window.title =
                        format!("{} - oxplay", printable(&instance.scene().name.chars().take(200).collect::<String>()));
                }
            }
            SceneEventKind::Failed(error) => {
                output::eprint_line(error);
                (status.error, status.excerpt) = (Some(error.clone()), excerpt_of(error));
                exit.write_batch((opener.unattended && !status.has_scene).then(AppExit::error));
            }
            SceneEventKind::Warning(warning)
                if warning.severity > Severity::Note && !status.warnings.contains(warning) =>
            {
                output::eprint_line(warning);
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
