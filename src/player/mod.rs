//! The Bevy plugin that plays scenes.
//!
//! Add [`OxplayPlugin`], put [`Viewer`] on a camera and spawn a [`PlayScene`]. Read [`SceneEvent`]s to hear what
//! happens, and write [`RunAction`]s to join in.
//!
//! ```no_run
//! use bevy::prelude::*;
//! use oxplay::player::*;
//!
//! fn setup(mut commands: Commands, assets: Res<AssetServer>) {
//!     commands.spawn(PlayScene::new(assets.load("scene.oxf")));
//!     commands.spawn((Camera3d::default(), Viewer::default(), Transform::from_xyz(0.0, 1.6, 4.0)));
//! }
//!
//! App::new().add_plugins((DefaultPlugins, OxplayPlugin::default())).add_systems(Startup, setup).run();
//! ```

pub(crate) mod activity;
mod animation;
mod asset;
mod behaviour;
pub(crate) mod framing;
mod kit;
pub(crate) mod media;
mod messages;
pub(crate) mod mouse;
pub(crate) mod physics;
pub(crate) mod picking;
mod pose;
mod proximity;
pub(crate) mod render;
mod senses;
pub(crate) mod stage;
mod steering;
pub(crate) mod transport;
mod values;
mod visibility;

use std::time::Duration;

pub use asset::SceneAsset;
use bevy::{
    ecs::schedule::{ScheduleLabel, SingleThreadedExecutor},
    prelude::*,
};
pub use media::MasterVolume;
pub use messages::{ClickRay, RunAction, SceneEvent, SceneEventKind};
pub(crate) use senses::Pointing;
pub use stage::PlayScene;

/// Plays the scenes of all [`PlayScene`] entities. Add it after Bevy's `DefaultPlugins`.
///
/// In an app without a renderer, scenes still play and report their events, but nothing is drawn or heard.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct OxplayPlugin {
    /// The clock is not the wall's: the app calls [`tick`] itself, and no sound or moving picture is put out.
    pub(crate) stepped: bool,
}

/// The systems in `Update` that load and play scenes. Write [`RunAction`]s before them and read [`SceneEvent`]s
/// after them to avoid a frame of delay.
#[derive(SystemSet, Clone, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct OxplaySystems;

/// Marks the camera that is the viewer's head. Proximity and sound follow it, the mouse clicks through it, and it
/// is given the scene's ambient light, environment map and fog.
#[derive(Component, Clone, Debug, Default)]
#[require(Transform)]
#[non_exhaustive]
pub struct Viewer;

/// The order within a frame.
#[derive(SystemSet, Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum FrameSystems {
    /// Finished loads become entities.
    Load,
    /// Devices and scripts say what the viewer does.
    Input,
    /// The scene's clock advances: see [`TickSystems`].
    Tick,
    /// Materials, sound and video catch up with the scene.
    Output,
}

/// One advance of every scene's clock. It is a schedule of its own so that it can run without drawing a frame.
#[derive(ScheduleLabel, Clone, Debug, PartialEq, Eq, Hash)]
struct SceneTick;

/// The order within a tick.
#[derive(SystemSet, Clone, Debug, PartialEq, Eq, Hash)]
enum TickSystems {
    /// What is under way goes on: moves, fades, animation and media.
    Advance,
    /// Bodies fall and collide.
    Simulate,
    /// Cameras and billboards turn to what they follow.
    Steer,
    /// Clicks and distances become events.
    Sense,
    /// Events run their actions.
    Act,
}

impl Plugin for OxplayPlugin {
    fn build(&self, app: &mut App) {
        let mut schedule = Schedule::new(SceneTick);
        // One thread and one order, so that two runs do the same.
        schedule.set_executor(SingleThreadedExecutor::new());
        schedule.configure_sets(
            (TickSystems::Advance, TickSystems::Simulate, TickSystems::Steer, TickSystems::Sense, TickSystems::Act)
                .chain(),
        );
        let frame = (FrameSystems::Load, FrameSystems::Input, FrameSystems::Tick, FrameSystems::Output);
        app.add_schedule(schedule).configure_sets(Update, frame.chain().in_set(OxplaySystems));
        app.add_plugins((
            messages::plugin,
            asset::plugin,
            stage::plugin,
            behaviour::plugin,
            visibility::plugin,
            pose::plugin,
        ));
        app.add_plugins((
            animation::plugin,
            media::plugin,
            picking::plugin,
            physics::plugin,
            proximity::plugin,
            framing::plugin,
            senses::plugin,
            steering::plugin,
            transport::plugin,
            values::plugin,
        ));
        let draws = app.is_plugin_added::<bevy::pbr::PbrPlugin>() && app.get_sub_app(bevy::render::RenderApp).is_some();
        if draws {
            app.add_plugins((render::plugin, physics::outlines_plugin));
        }
        if !self.stepped {
            app.add_systems(Update, follow_the_clock.in_set(FrameSystems::Tick));
        }
        if draws && !self.stepped {
            app.add_plugins((mouse::plugin, media::output_plugin));
        }
    }

    fn finish(&self, app: &mut App) {
        if app.is_plugin_added::<bevy::pbr::PbrPlugin>() {
            render::finish(app, !self.stepped);
        }
    }
}

fn follow_the_clock(world: &mut World) {
    tick(world, world.resource::<Time>().delta());
}

/// Advances every scene.
pub(crate) fn tick(world: &mut World, length: Duration) {
    for mut stage in world.query::<&mut stage::Stage>().iter_mut(world) {
        // A scene's first tick is at time zero, however long the frame that loaded it took.
        let step = if stage.started { length } else { Duration::ZERO };
        stage.clock += step;
        (stage.step, stage.started) = (step, true);
    }
    world.run_schedule(SceneTick);
}
