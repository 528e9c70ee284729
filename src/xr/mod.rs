//! The front with a headset.

mod actions;
mod frames;
mod hands;
mod moving;
mod panel;
mod pointing;
mod rig;
mod runtime;
mod session;

use std::time::Duration;

use bevy::{
    app::ScheduleRunnerPlugin, prelude::*, render::pipelined_rendering::PipelinedRenderingPlugin,
    window::ExitCondition, winit::WinitPlugin,
};
use bevy_mod_xr::session::XrSessionPlugin;
use serde_json::Value;

use crate::{
    desktop::{self, Opening},
    player::{FrameSystems, instance::SceneInstance},
    session::{
        Failure, engine,
        options::{CommonOptions, PlayOptions},
        output, trace,
    },
};

/// The order of the headset's work within [`FrameSystems::Input`].
#[derive(SystemSet, Clone, Debug, PartialEq, Eq, Hash)]
enum HeadsetSystems {
    /// The head and the hands are located.
    Track,
    /// The floor moves under them.
    Move,
    /// The hands point, click and grab.
    Point,
}

/// `oxplay --xr [SCENE]`.
pub(crate) fn play(play: &PlayOptions, common: &CommonOptions) -> Result<(), Failure> {
    let opening = Opening::start(play, common)?;
    let has_display =
        !cfg!(target_os = "linux") || std::env::var_os("DISPLAY").is_some_and(|display| !display.is_empty());
    let runtime = match runtime::connect(common) {
        Ok(runtime) => runtime,
        Err(reason) if has_display => {
            output::eprint_line(format_args!("oxplay: {reason}; playing in a window instead"));
            return desktop::play_opened(play, common, opening, Some(format!("Playing in a window, because {reason}")));
        }
        Err(reason) => return Err(Failure::Other(reason.to_string())),
    };
    let mirror = has_display && !play.headset.no_mirror;
    // A frame that is drawn while the next is prepared would show where the head was one frame ago.
    let plugins = engine::plugins(common)
        .set(runtime.renderer())
        .disable::<PipelinedRenderingPlugin>()
        .add(XrSessionPlugin { auto_handle: false });
    let plugins = if mirror {
        plugins.set(desktop::window(play, bevy::window::PresentMode::AutoNoVsync))
    } else {
        let windowless = WindowPlugin { primary_window: None, exit_condition: ExitCondition::DontExit, ..default() };
        plugins.set(windowless).disable::<WinitPlugin>().add(ScheduleRunnerPlugin::run_loop(Duration::ZERO))
    };
    let mut app = engine::start(plugins, common)?;
    desktop::add_player(&mut app, play, opening);
    app.insert_resource(Tracing(play.trace));
    app.configure_sets(
        Update,
        (HeadsetSystems::Track, HeadsetSystems::Move, HeadsetSystems::Point).chain().in_set(FrameSystems::Input),
    );
    session::add(&mut app, runtime, play.headset.passthrough);
    rig::add(&mut app, play, mirror);
    app.add_plugins((frames::plugin, hands::plugin, moving::plugin, pointing::plugin, panel::plugin));
    if mirror {
        app.insert_resource(bevy::winit::WinitSettings::continuous()).add_plugins(desktop::controls);
    }
    if app.run().is_success() { Ok(()) } else { Err(Failure::Reported) }
}

#[derive(Resource)]
struct Tracing(bool);

/// Adds the headset's own lines to the trace: `{"t": 1.5, "xr": "teleport", …}`.
#[derive(bevy::ecs::system::SystemParam)]
struct Trace<'w, 's> {
    tracing: Res<'w, Tracing>,
    instances: Query<'w, 's, &'static SceneInstance>,
}

impl Trace<'_, '_> {
    fn say<const N: usize>(&self, what: &str, details: [(&str, Value); N]) {
        if self.tracing.0 {
            let time = self.instances.iter().next().map_or(0.0, |instance| trace::seconds(instance.clock));
            let fields = [("t", time.into()), ("xr", what.into())].into_iter().chain(details);
            output::json(&fields.map(|(key, value)| (key.to_owned(), value)).collect::<serde_json::Map<_, _>>());
        }
    }
}
