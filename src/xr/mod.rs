//! The headset front end: plays a scene through OpenXR, with an optional mirror window.

mod backend;
mod cameras;
mod frame_graph;
mod gestures;
mod grasp;
mod hand_models;
mod hands;
mod hints;
mod holding;
mod moving;
mod overlay;
mod panel;
mod pointing;
mod poking;
mod rig;
mod settings;
mod stereo;
mod tape;
mod teleport;
mod trace;
mod veil;

use std::time::Duration;

pub(crate) use backend::{EXTENSIONS, RuntimeReport};
use bevy::{
    app::{PluginGroupBuilder, ScheduleRunnerPlugin},
    prelude::*,
    render::pipelined_rendering::PipelinedRenderingPlugin,
    window::PresentMode,
    winit::{WinitPlugin, WinitSettings},
};

use self::{backend::Connection, settings::Preferences, trace::TraceEnabled};
use crate::{
    desktop::{self, Opening},
    player::{FrameSystems, MasterVolume, audio::BinauralAudio, render},
    session::{
        Failure, draw_calls, engine,
        options::{CommonOptions, PlayOptions},
        output,
    },
    source::variable,
};

/// The head-related transfer functions of the KEMAR dummy head. `assets/hrtf/LICENSE` has their credit.
static HRTF: &[u8] = include_bytes!("../../assets/hrtf/MIT_KEMAR_normal_pinna.sofa");

/// The order of the headset's work. All but the last lie within [`FrameSystems::Input`].
#[derive(SystemSet, Clone, Debug, PartialEq, Eq, Hash)]
enum HeadsetSystems {
    /// The head and the hands are located.
    Track,
    /// The hands work the panel, which comes before the scene.
    Panel,
    /// The hands point at the scene, click and grab.
    Point,
    /// The hands poke, measure and hold.
    Act,
    /// Teleporting, turning and smooth movement move the rig.
    Move,
    /// After the scene's own output, the overlays are painted and the cameras follow the eyes.
    Draw,
}

/// `oxplay --xr [SCENE]`. Without a usable headset, it plays in a window if there is a display.
pub(crate) fn play(options: &PlayOptions, common: &CommonOptions) -> Result<(), Failure> {
    let opening = Opening::start(options, common)?;
    let connection = match Connection::open(options.headset.passthrough, common) {
        Ok(connection) => connection,
        Err(reason) if has_display() => {
            output::eprint_line(format_args!("oxplay: {reason}; playing in a window instead"));
            let notice = format!("Playing in a window, because {reason}");
            return desktop::play_opened(options, common, opening, Some(notice));
        }
        Err(reason) => return Err(Failure::Other(reason.to_string())),
    };

    let has_mirror = has_display() && !options.headset.no_mirror;
    let mut app = engine::start(engine_plugins(&connection, options, common, has_mirror), common)?;
    desktop::add_player(&mut app, options, opening);
    let preferences = Preferences::load(options);
    app.insert_resource(MasterVolume { level: preferences.volume, muted: false })
        .insert_resource(preferences)
        .insert_resource(BinauralAudio::new(HRTF))
        .insert_resource(TraceEnabled(options.trace));

    let input = (
        HeadsetSystems::Track,
        HeadsetSystems::Panel,
        HeadsetSystems::Point,
        HeadsetSystems::Act,
        HeadsetSystems::Move,
    );
    app.configure_sets(Update, input.chain().in_set(FrameSystems::Input));
    app.configure_sets(Update, HeadsetSystems::Draw.after(FrameSystems::Output));

    app.add_plugins(draw_calls::plugin);
    connection.add_to(&mut app);
    rig::add(&mut app, options);
    app.add_plugins((render::warm_up::plugin, cameras::plugin, stereo::plugin, overlay::plugin, veil::plugin));
    app.add_plugins((hands::plugin, hand_models::plugin, hints::plugin, panel::plugin, frame_graph::plugin));
    app.add_plugins((
        pointing::plugin,
        poking::plugin,
        tape::plugin,
        holding::plugin,
        teleport::plugin,
        moving::plugin,
    ));
    if has_mirror {
        cameras::add_mirror(&mut app, options.view.fov);
        app.insert_resource(WinitSettings::continuous());
        app.add_plugins(desktop::controls);
    }

    if app.run().is_success() { Ok(()) } else { Err(Failure::Reported) }
}

fn has_display() -> bool {
    !cfg!(target_os = "linux") || variable("DISPLAY").or_else(|| variable("WAYLAND_DISPLAY")).is_some()
}

fn engine_plugins(
    connection: &Connection,
    options: &PlayOptions,
    common: &CommonOptions,
    has_mirror: bool,
) -> PluginGroupBuilder {
    let plugins = engine::plugins(common)
        .set(connection.render_plugin())
        // Pipelined rendering would draw each frame with the head pose of the frame before.
        .disable::<PipelinedRenderingPlugin>();

    // `xrWaitFrame` paces the app, so neither vsync nor the runner may wait as well.
    if has_mirror {
        plugins.set(desktop::window(options, PresentMode::AutoNoVsync))
    } else {
        plugins.set(engine::no_window()).disable::<WinitPlugin>().add(ScheduleRunnerPlugin::run_loop(Duration::ZERO))
    }
}
