//! The front with a window.

mod keys;
mod opening;
mod orbit;
mod overlay;

use std::time::Duration;

use bevy::{prelude::*, window::PresentMode};
pub(crate) use opening::Status;

use crate::{
    Diagnostic,
    cli::{Common, Failure, args::Play},
    engine,
    player::{
        FrameSystems, MasterVolume, OxplayPlugin, SceneEvent, SceneEventKind, scripted,
        trace::{self, Observer},
    },
    reading::Reading,
    script::Script,
    source::{Fetcher, Location},
};

const SIZE: [u32; 2] = [1280, 720];

/// The first scene and its script, which are read while the engine starts.
pub(crate) struct Opening {
    script: Script,
    reading: Reading,
}

impl Opening {
    pub(crate) fn start(play: &Play, common: &Common) -> Result<Self, Failure> {
        let script = Script::load(play.staging.script.as_deref())?;
        // A name that leads nowhere was typed in a terminal, and is best answered there.
        if let Some(Location::File(path)) = play.scene.as_deref().map(Location::from_user) {
            Fetcher::default().confirm(&path).map_err(Diagnostic::from)?;
        }
        Ok(Self { script, reading: Reading::start(play.scene.as_deref(), common) })
    }
}

/// `oxplay [SCENE]`.
pub(crate) fn play(play: &Play, common: &Common) -> Result<(), Failure> {
    play_opened(play, common, Opening::start(play, common)?, None)
}

/// `notice` is shown in the window for a while.
pub(crate) fn play_opened(
    play: &Play,
    common: &Common,
    opening: Opening,
    notice: Option<String>,
) -> Result<(), Failure> {
    let mut app = engine::start(engine::plugins(common).set(window(play, PresentMode::AutoVsync)), common)?;
    add_player(&mut app, play, common, opening);
    app.add_plugins((controls, orbit::plugin));
    let [width, height] = play.size.unwrap_or(SIZE);
    app.world_mut().spawn((engine::plain_camera(), engine::viewer(&play.staging, width as f32 / height as f32)));
    if let Some(notice) = notice {
        app.world_mut().resource_mut::<overlay::Toast>().show(notice);
    }
    if app.run().is_success() { Ok(()) } else { Err(Failure::Reported) }
}

pub(crate) fn window(play: &Play, present_mode: PresentMode) -> WindowPlugin {
    let resolution = UVec2::from(play.size.unwrap_or(SIZE)).into();
    let window = Window { title: "oxplay".into(), name: Some("oxplay".into()), resolution, present_mode, ..default() };
    WindowPlugin { primary_window: Some(window), ..default() }
}

/// The keys and the overlay, which a headset's mirror window has too.
pub(crate) fn controls(app: &mut App) {
    app.add_plugins((overlay::plugin, keys::plugin));
}

/// Adds the player with its first scene, its script and its trace.
pub(crate) fn add_player(app: &mut App, play: &Play, common: &Common, Opening { script, reading }: Opening) {
    app.add_plugins(OxplayPlugin::default());
    app.insert_resource(MasterVolume { level: play.volume.unwrap_or(1.0), muted: false });
    app.insert_resource(Time::<Virtual>::from_max_delta(Duration::from_millis(500)));
    opening::open_first(app, reading, common.clone(), play.trace || play.staging.script.is_some());
    scripted::play(app, script);
    if play.trace {
        app.add_systems(Update, print_trace.in_set(FrameSystems::Output));
        app.add_systems(
            Last,
            (|observer: Observer| observer.print_state())
                .run_if(on_message::<AppExit>)
                .after(bevy::window::ExitSystems),
        );
    }
}

fn print_trace(mut events: MessageReader<SceneEvent>, observer: Observer) {
    let mut is_new = false;
    for event in events.read() {
        is_new |= event.kind == SceneEventKind::Ready;
        trace::print_event(event);
    }
    if is_new {
        observer.print_state();
    }
}
