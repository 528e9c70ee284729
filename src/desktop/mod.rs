//! The front with a window.

mod keys;
mod opening;
mod orbit;
mod overlay;

use std::time::Duration;

use bevy::prelude::*;
pub(crate) use opening::Status;

use crate::{
    cli::{Common, Failure, args::Play},
    engine::{self, Reading},
    player::{
        FrameSystems, MasterVolume, OxplayPlugin, SceneEvent, SceneEventKind, scripted,
        trace::{self, Observer},
    },
    script::Script,
    source::Location,
};

const SIZE: [u32; 2] = [1280, 720];

/// `oxplay [SCENE]`.
pub(crate) fn play(play: &Play, common: &Common) -> Result<(), Failure> {
    let script = Script::load(play.staging.script.as_deref())?;
    let reading = Reading::start(play.scene.as_deref(), common);
    // A name that leads nowhere was typed in a terminal, and is best answered there.
    if play
        .scene
        .as_deref()
        .map(Location::from_user)
        .is_some_and(|location| matches!(location, Location::File(path) if !path.exists()))
    {
        return reading.wait().map(drop).map_err(Failure::from);
    }
    let size = UVec2::from(play.size.unwrap_or(SIZE));
    let mut app = engine::start(engine::plugins(common).set(window(size)), common)?;
    add_player(&mut app, play, common, script, reading);
    app.add_plugins((orbit::plugin, overlay::plugin, keys::plugin));
    app.world_mut().spawn((engine::plain_camera(), engine::viewer(&play.staging, size.x as f32 / size.y as f32)));
    if app.run().is_success() { Ok(()) } else { Err(Failure::Reported) }
}

fn window(size: UVec2) -> WindowPlugin {
    let window = Window { title: "oxplay".into(), name: Some("oxplay".into()), resolution: size.into(), ..default() };
    WindowPlugin { primary_window: Some(window), ..default() }
}

/// Adds the player with its first scene, its script and its trace.
fn add_player(app: &mut App, play: &Play, common: &Common, script: Script, reading: Reading) {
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
