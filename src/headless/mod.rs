//! The front end with no window: `run` and `render`, which step the scene's clock themselves.

mod capture;
mod empty_view;
mod render;
mod runner;

use bevy::prelude::*;
pub(crate) use render::render;
use runner::Runner;

use crate::{
    player::OxplayPlugin,
    scene::Scene,
    session::{
        Failure, engine,
        loading::SceneLoad,
        options::{CommonOptions, RunOptions},
        script::Script,
    },
    source::threads,
};

/// Nothing is drawn, but the viewer's first position depends on the shape of the view.
const ASPECT_RATIO: f32 = 16.0 / 9.0;

/// `oxplay run`.
pub(crate) fn run(options: &RunOptions, common: &CommonOptions) -> Result<(), Failure> {
    let script = Script::load(options.view.script.as_deref())?;
    let scene = SceneLoad::start(options.scene.as_deref(), common).wait()?;

    // Rapier steps in a pool. From outside one, handing each tick over would double the time of a small rig.
    threads::on_own_thread(|| run_scene(scene, &script, options))
}

fn run_scene(scene: Scene, script: &Script, options: &RunOptions) -> Result<(), Failure> {
    let mut app = App::new();
    app.add_plugins((MinimalPlugins, AssetPlugin::default(), OxplayPlugin { manual_clock: true }));
    app.world_mut().spawn(engine::viewer(&options.view, ASPECT_RATIO));

    let mut runner = Runner::new(app);
    runner.enable_trace(options.every);
    runner.open(scene)?;

    // The final state is printed even after a step has failed.
    let result = runner.play(script, options.length);
    runner.print_state();
    Ok(result?)
}
