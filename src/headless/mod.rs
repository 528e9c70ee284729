//! The front with no window: `run` and `render`, which step the scene's clock themselves.

mod capture;
mod render;
mod runner;

use bevy::prelude::*;
pub(crate) use render::render;
use runner::Session;

use crate::{
    player::OxplayPlugin,
    session::{
        Failure, engine,
        loading::SceneLoad,
        options::{CommonOptions, RunOptions},
        script::Script,
    },
};

/// `oxplay run`.
pub(crate) fn run(run: &RunOptions, common: &CommonOptions) -> Result<(), Failure> {
    let script = Script::load(run.view.script.as_deref())?;
    let scene = SceneLoad::start(run.scene.as_deref(), common).wait()?;
    let mut app = App::new();
    app.add_plugins((MinimalPlugins, AssetPlugin::default(), OxplayPlugin { manual_clock: true }));
    app.world_mut().spawn(engine::viewer(&run.view, 16.0 / 9.0));
    let mut session = Session::new(app);
    session.trace(run.every);
    session.open(scene)?;
    let outcome = session.play(&script, run.length);
    session.print_state();
    Ok(outcome?)
}
