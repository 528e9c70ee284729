//! The front with a window.

mod clearing;
mod commands;
mod guides;
mod idling;
mod browsing;
mod opening;
mod orbit;
mod recording;
mod ui;
mod views;
mod walking;
mod watching;

use std::time::Duration;

use bevy::{prelude::*, window::PresentMode};
use opening::Opener;
pub(crate) use opening::Status;
use recording::Recording;

use crate::{
    player::{FrameSystems, MasterVolume, OxplayPlugin, SceneEvent, SceneEventKind},
    session::{
        Failure, engine,
        options::{CommonOptions, PlayOptions},
        script::Script,
        script_player,
        trace::{self, SceneState},
    },
};

const SIZE: [u32; 2] = [1280, 720];

/// The first scene, which is read while the engine starts, with its script and its recording.
pub(crate) struct Opening {
    script: Script,
    opener: Opener,
    recording: Option<Recording>,
}

impl Opening {
    pub(crate) fn start(play: &PlayOptions, common: &CommonOptions) -> Result<Self, Failure> {
        let script = Script::load(play.view.script.as_deref())?;
        let opener = Opener::new(play.scene.as_deref(), common.clone(), play.trace || play.view.script.is_some())?;
        Ok(Self { script, opener, recording: play.record.as_deref().map(Recording::create).transpose()? })
    }
}

/// `oxplay [SCENE]`.
pub(crate) fn play(play: &PlayOptions, common: &CommonOptions) -> Result<(), Failure> {
    play_opened(play, common, Opening::start(play, common)?, None)
}

/// `notice` is shown in the window for a while.
pub(crate) fn play_opened(
    play: &PlayOptions,
    common: &CommonOptions,
    opening: Opening,
    notice: Option<String>,
) -> Result<(), Failure> {
    let mut app = engine::start(engine::plugins(common).set(window(play, PresentMode::AutoVsync)), common)?;
    add_player(&mut app, play, opening);
    app.add_plugins((controls, orbit::plugin, views::plugin, walking::plugin, idling::plugin));
    let [width, height] = play.size.unwrap_or(SIZE);
    app.world_mut()
        .spawn((crate::player::render::plain_camera(), engine::viewer(&play.view, width as f32 / height as f32)));
    if let Some(notice) = notice {
        app.world_mut().resource_mut::<ui::Toast>().show(notice);
    }
    if app.run().is_success() { Ok(()) } else { Err(Failure::Reported) }
}

pub(crate) fn window(play: &PlayOptions, present_mode: PresentMode) -> WindowPlugin {
    let resolution = UVec2::from(play.size.unwrap_or(SIZE)).into();
    let window = Window { title: "oxplay".into(), name: Some("oxplay".into()), resolution, present_mode, ..default() };
    WindowPlugin { primary_window: Some(window), ..default() }
}

/// The keys and the panels, which a headset's mirror window has too.
pub(crate) fn controls(app: &mut App) {
    app.add_plugins((clearing::plugin, ui::plugin, commands::plugin, guides::plugin, browsing::plugin));
}

/// Adds the player with its first scene, its script and its trace.
pub(crate) fn add_player(app: &mut App, play: &PlayOptions, Opening { script, opener, recording }: Opening) {
    app.add_plugins(OxplayPlugin::default());
    app.insert_resource(MasterVolume { level: play.volume.unwrap_or(1.0), muted: false });
    app.insert_resource(Time::<Virtual>::from_max_delta(Duration::from_millis(500)));
    opener.add_to(app);
    script_player::play(app, script);
    recording.into_iter().for_each(|recording| recording.add_to(app));
    if play.trace {
        app.add_systems(Update, print_trace.in_set(FrameSystems::Output));
        app.add_systems(
            Last,
            (|observer: SceneState| observer.print()).run_if(on_message::<AppExit>).after(bevy::window::ExitSystems),
        );
    }
}

fn print_trace(mut events: MessageReader<SceneEvent>, observer: SceneState) {
    let mut is_new = false;
    for event in events.read() {
        is_new |= event.kind == SceneEventKind::Ready;
        trace::print_event(event);
    }
    if is_new {
        observer.print();
    }
}
