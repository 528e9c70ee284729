//! The desktop front end: a window, its camera controls and its panels.

mod browsing;
mod clearing;
mod commands;
mod editing;
mod guides;
mod idling;
mod keys;
mod measuring;
mod opening;
mod orbit;
mod recent;
mod recording;
mod status;
mod ui;
mod views;
mod walking;
mod watching;

use std::time::Duration;

use bevy::{
    prelude::*,
    render::settings::RenderResources,
    window::{ExitSystems, PresentMode},
};
pub(crate) use opening::SceneOpener;
pub(crate) use recent::RecentFiles;
use recording::Recording;
pub(crate) use status::Status;

use crate::{
    player::{
        FrameSystems, MasterVolume, OxplayPlugin, SceneEvent, SceneEventKind,
        loading::HurryFirstScene,
        render::{ChosenLook, is_software, plain_camera},
    },
    session::{
        Failure, draw_calls, engine, frame_times, gpu,
        options::{CommonOptions, PlayOptions},
        preprocessing,
        script::Script,
        script_player,
        trace::{self, SceneState},
    },
    source::variable,
};

const DEFAULT_WINDOW_SIZE: [u32; 2] = [1280, 720];
/// The most that one slow frame advances the scene's clock.
const MAX_FRAME_TIME: Duration = Duration::from_millis(500);

/// The first scene, which loads while the engine starts, with its script and its recording.
pub(crate) struct Opening {
    script: Script,
    opener: SceneOpener,
    recording: Option<Recording>,
}

impl Opening {
    pub(crate) fn start(options: &PlayOptions, common: &CommonOptions) -> Result<Self, Failure> {
        let script = Script::load(options.view.script.as_deref())?;
        let unattended = options.trace || options.view.script.is_some();
        let opener = SceneOpener::new(options.scene.as_deref(), common.clone(), unattended)?;
        let recording = options.record.as_deref().map(Recording::create).transpose()?;
        Ok(Self { script, opener, recording })
    }
}

/// Runs `oxplay [SCENE]`.
pub(crate) fn play(options: &PlayOptions, common: &CommonOptions) -> Result<(), Failure> {
    let opening = Opening::start(options, common)?;
    play_opened(options, common, opening, None)
}

/// Plays a scene that is already loading, until the window closes. `notice` is shown as a toast.
pub(crate) fn play_opened(
    options: &PlayOptions,
    common: &CommonOptions,
    opening: Opening,
    notice: Option<String>,
) -> Result<(), Failure> {
    engine::enable_shader_cache();
    let size @ [width, height] = options.size.unwrap_or(DEFAULT_WINDOW_SIZE);
    let plugins = engine::plugins(common).set(window(options, PresentMode::AutoVsync));
    let gpu = gpu::open(None, common)?;
    let RenderResources(_, _, adapter, ..) = &gpu;
    let is_on_cpu = match variable("OXPLAY_GPU_PREPROCESSING") {
        Some(value) => value == "0",
        None => is_software(adapter),
    };
    let mut app = engine::start(plugins.set(gpu::render_plugin(gpu, size)), common)?;
    app.add_plugins(if is_on_cpu { preprocessing::on_cpu } else { draw_calls::plugin });
    add_player(&mut app, options, opening);
    app.insert_resource(HurryFirstScene);
    app.add_plugins((controls, orbit::plugin, views::plugin, walking::plugin, idling::plugin));

    let aspect = width as f32 / height as f32;
    app.world_mut().spawn((plain_camera(), engine::viewer(&options.view, aspect)));
    if let Some(notice) = notice {
        app.world_mut().resource_mut::<ui::Toast>().show(notice);
    }

    if app.run().is_success() { Ok(()) } else { Err(Failure::Reported) }
}

/// The primary window, at the size that the user asked for.
pub(crate) fn window(options: &PlayOptions, present_mode: PresentMode) -> WindowPlugin {
    let size = options.size.unwrap_or(DEFAULT_WINDOW_SIZE);
    // Bevy would make a smaller window as large as its least size, and yet draw at the size that was asked for.
    let mut resize_constraints = WindowResizeConstraints::default();
    resize_constraints.min_width = resize_constraints.min_width.min(size[0] as f32);
    resize_constraints.min_height = resize_constraints.min_height.min(size[1] as f32);
    let window = Window {
        resize_constraints,
        title: "oxplay".into(),
        name: Some("oxplay".into()),
        resolution: UVec2::from(size).into(),
        present_mode,
        ..default()
    };
    // Closing may have to ask about unsaved edits first.
    WindowPlugin { primary_window: Some(window), close_when_requested: false, ..default() }
}

/// The plugin for keyboard shortcuts and panels, which a headset's mirror window has too.
pub(crate) fn controls(app: &mut App) {
    app.add_plugins((
        clearing::plugin,
        ui::plugin,
        commands::plugin,
        guides::plugin,
        measuring::plugin,
        browsing::plugin,
        editing::plugin,
    ));
}

/// Adds the player with its first scene, its script, its recording and its trace.
pub(crate) fn add_player(app: &mut App, options: &PlayOptions, opening: Opening) {
    app.add_plugins(OxplayPlugin::default());
    app.insert_resource(MasterVolume { level: options.volume.unwrap_or(1.0), muted: false });
    app.insert_resource(ChosenLook(options.look.settings()));
    app.insert_resource(Time::<Virtual>::from_max_delta(MAX_FRAME_TIME));

    opening.opener.add_to(app);
    app.add_plugins((recent::plugin, frame_times::plugin));
    script_player::play(app, opening.script);
    if let Some(recording) = opening.recording {
        recording.add_to(app);
    }

    if options.trace {
        app.add_systems(Update, print_trace.in_set(FrameSystems::Output));
        app.add_systems(Last, print_final_state.run_if(on_message::<AppExit>).after(ExitSystems));
    }
}

/// Prints each event, and the state of each new scene.
fn print_trace(mut events: MessageReader<SceneEvent>, state: SceneState) {
    let mut has_new_scene = false;
    for event in events.read() {
        has_new_scene |= event.kind == SceneEventKind::Ready;
        trace::print_event(event);
    }
    if has_new_scene {
        state.print();
    }
}

fn print_final_state(state: SceneState) {
    state.print();
}
