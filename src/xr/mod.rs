//! The headset front end: plays a scene through OpenXR, with an optional mirror window.

mod actions;
mod frames;
mod hands;
mod moving;
mod panel;
mod pointing;
mod profiles;
mod rig;
mod runtime;
mod session;
mod trace;

use std::time::Duration;

use bevy::{
    app::{PluginGroupBuilder, ScheduleRunnerPlugin},
    prelude::*,
    render::pipelined_rendering::PipelinedRenderingPlugin,
    window::PresentMode,
    winit::{WinitPlugin, WinitSettings},
};
use bevy_mod_xr::session::XrSessionPlugin;

use self::{runtime::Runtime, trace::TraceEnabled};
use crate::{
    desktop::{self, Opening},
    player::FrameSystems,
    session::{
        Failure, engine,
        options::{CommonOptions, PlayOptions},
        output,
    },
};

/// The order of the headset's work within [`FrameSystems::Input`].
#[derive(SystemSet, Clone, Debug, PartialEq, Eq, Hash)]
enum HeadsetSystems {
    /// The head and the hands are located.
    Track,
    /// Teleporting, turning and smooth movement move the rig.
    Move,
    /// The hands point, click and grab.
    Point,
}

/// `oxplay --xr [SCENE]`. Without a usable headset, it plays in a window if there is a display.
pub(crate) fn play(options: &PlayOptions, common: &CommonOptions) -> Result<(), Failure> {
    let opening = Opening::start(options, common)?;
    let runtime = match runtime::connect(common) {
        Ok(runtime) => runtime,
        Err(reason) if has_display() => {
            output::eprint_line(format_args!("oxplay: {reason}; playing in a window instead"));
            let notice = format!("Playing in a window, because {reason}");
            return desktop::play_opened(options, common, opening, Some(notice));
        }
        Err(reason) => return Err(Failure::Other(reason.to_string())),
    };

    let has_mirror = has_display() && !options.headset.no_mirror;
    let mut app = engine::start(engine_plugins(&runtime, options, common, has_mirror), common)?;
    desktop::add_player(&mut app, options, opening);
    app.insert_resource(TraceEnabled(options.trace));
    app.configure_sets(
        Update,
        (HeadsetSystems::Track, HeadsetSystems::Move, HeadsetSystems::Point).chain().in_set(FrameSystems::Input),
    );

    session::add(&mut app, runtime, options.headset.passthrough);
    rig::add(&mut app, options, has_mirror);
    app.add_plugins((frames::plugin, hands::plugin, moving::plugin, pointing::plugin, panel::plugin));
    if has_mirror {
        app.insert_resource(WinitSettings::continuous());
        app.add_plugins(desktop::controls);
    }

    if app.run().is_success() { Ok(()) } else { Err(Failure::Reported) }
}

fn has_display() -> bool {
    let is_set = |name: &str| std::env::var_os(name).is_some_and(|value| !value.is_empty());
    !cfg!(target_os = "linux") || is_set("DISPLAY") || is_set("WAYLAND_DISPLAY")
}

fn engine_plugins(
    runtime: &Runtime,
    options: &PlayOptions,
    common: &CommonOptions,
    has_mirror: bool,
) -> PluginGroupBuilder {
    let plugins = engine::plugins(common)
        .set(runtime.render_plugin())
        // Pipelined rendering would draw each frame with the head pose of the frame before.
        .disable::<PipelinedRenderingPlugin>()
        .add(XrSessionPlugin { auto_handle: false });

    // `xrWaitFrame` paces the app, so neither vsync nor the runner may wait as well.
    if has_mirror {
        plugins.set(desktop::window(options, PresentMode::AutoNoVsync))
    } else {
        plugins.set(engine::no_window()).disable::<WinitPlugin>().add(ScheduleRunnerPlugin::run_loop(Duration::ZERO))
    }
}
