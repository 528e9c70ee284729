//! The Bevy plugin that plays scenes.
//!
//! Add [`OxplayPlugin`], put [`Viewer`] on a camera and spawn a [`PlayScene`].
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
//!
//! Each of a scene's elements is an entity with an [`Element`], a `Transform` and a `Visibility`. An app may change
//! its components, despawn it, reparent it, and spawn elements of its own under the scene.
//!
//! | To | Use |
//! |---|---|
//! | Find an element | [`Element`], [`ElementOf`], [`ElementData`] |
//! | Change how it looks | [`ElementLabel`], [`ElementImage`], [`ElementLight`], [`ElementOpacity`] |
//! | Play, pause and seek | [`MediaPlayback`], [`AnimationPlayback`], [`MasterVolume`] |
//! | Observe it | [`ElementClicked`], [`ElementProximity`], [`ElementCollided`], Bevy's `Pointer` events |
//! | Change what it reacts to | [`ElementListeners`] |
//! | Read and set a scene's variables | [`SceneVariables`] |
//! | Reach its rigid body | [`ElementBody`] |
//! | Talk to a glTF's behaviour graph | [`Action::SendEvent`](crate::Action::SendEvent), [`SceneEventKind::Custom`] |
//! | Hear and command whole scenes | The messages [`SceneEvent`], [`RunAction`] and [`ClickRay`] |

pub(crate) mod actions;
pub(crate) mod activity;
mod animation;
mod asset;
#[cfg(feature = "plugin")]
pub(crate) mod audio;
mod constraints;
pub(crate) mod elements;
pub(crate) mod framing;
pub(crate) mod graph;
pub(crate) mod instance;
pub(crate) mod loading;
mod messages;
pub(crate) mod physics;
pub(crate) mod picking;
mod playback;
mod prepare;
pub(crate) mod property;
#[cfg(feature = "plugin")]
pub(crate) mod render;
pub(crate) mod timeline;
pub(crate) mod triggers;
pub(crate) mod variables;
#[cfg(feature = "plugin")]
pub(crate) mod video;
#[cfg(feature = "player")]
pub(crate) mod walking;

use std::time::Duration;

pub use animation::AnimationPlayback;
pub use asset::SceneAsset;
use bevy::{
    ecs::schedule::{ScheduleLabel, SingleThreadedExecutor},
    prelude::*,
};
pub use elements::{
    Element, ElementData, ElementImage, ElementLabel, ElementLight, ElementLightKind, ElementOf, ElementOpacity,
    LabelAlignment,
};
pub use loading::PlayScene;
pub use messages::{
    ClickRay, ElementClicked, ElementCollided, ElementProximity, RunAction, SceneEvent, SceneEventKind,
};
pub use physics::ElementBody;
pub use playback::{MasterVolume, MediaPlayback};
pub use triggers::{ElementListener, ElementListeners, ListenerKind};
pub use variables::{SceneVariables, SetVariableError};

/// Plays the scenes of all [`PlayScene`] entities. Add it after Bevy's `DefaultPlugins`.
///
/// In an app without a renderer, scenes still play and report their events, but nothing is drawn or heard.
///
/// It adds `RapierPhysicsPlugin` unless the app has one, and plays short sounds through the app's
/// `bevy_kira_audio::AudioPlugin` if there is one. Either may be added before or after this plugin.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct OxplayPlugin {
    /// The app calls [`tick`] itself instead of following `Time`. No sound is played and no video is streamed.
    pub(crate) manual_clock: bool,
}

/// The systems in `Update` that load and play scenes. Change elements and write [`RunAction`]s before them, and read
/// [`SceneEvent`]s after them, to avoid a frame of delay.
#[derive(SystemSet, Clone, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct OxplaySystems;

/// Marks the camera that is the viewer's head. Proximity and sound follow it, the mouse clicks through it, and it
/// is given the scene's ambient light, environment map and fog.
#[derive(Component, Reflect, Clone, Debug, Default)]
#[reflect(Component, Default)]
#[require(Transform)]
#[non_exhaustive]
pub struct Viewer;

impl Viewer {
    /// Where the first viewer is now. Its `GlobalTransform` may be a frame old.
    pub(crate) fn find(viewers: &Query<Entity, With<Self>>, transforms: &TransformHelper) -> Option<GlobalTransform> {
        viewers.iter().find_map(|viewer| transforms.compute_global_transform(viewer).ok())
    }
}

/// The order within a frame.
#[derive(SystemSet, Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum FrameSystems {
    /// Finished loads become entities.
    Load,
    /// Devices and scripts write input messages.
    Input,
    /// The scenes' clocks advance: see [`TickSystems`].
    Tick,
    /// Meshes, materials, lights, sound and video catch up with the elements' components.
    Output,
}

/// One advance of every scene's clock. It is a schedule of its own so that it can run without drawing a frame.
#[derive(ScheduleLabel, Clone, Debug, PartialEq, Eq, Hash)]
struct SceneTick;

/// The order within a tick.
#[derive(SystemSet, Clone, Debug, PartialEq, Eq, Hash)]
enum TickSystems {
    /// Takes in what the app has changed since the last tick.
    Prepare,
    /// Animation clips advance, and then behaviour graphs.
    Animate,
    /// Timed actions advance. They come after clips, and so win over them.
    Tween,
    /// Rapier steps, and bodies move their elements.
    Simulate,
    /// Look-at, orbit and billboard constraints apply.
    Constrain,
    /// Distances, keys, hovering and timers become trigger events.
    Detect,
    /// Click rays become trigger events.
    Click,
    /// Trigger events run their actions.
    Act,
    /// What is derived from components catches up with the actions.
    Sync,
}

/// How far the current tick advances time.
#[derive(Resource, Default)]
struct TickLength(Duration);

impl Plugin for OxplayPlugin {
    fn build(&self, app: &mut App) {
        let mut schedule = deterministic_schedule(SceneTick);
        schedule.configure_sets(
            (
                TickSystems::Prepare,
                TickSystems::Animate,
                TickSystems::Tween,
                TickSystems::Simulate,
                TickSystems::Constrain,
                TickSystems::Detect,
                TickSystems::Click,
                TickSystems::Act,
                TickSystems::Sync,
            )
                .chain(),
        );
        app.add_schedule(schedule).init_resource::<TickLength>().register_type::<Viewer>();
        app.configure_sets(
            Update,
            (FrameSystems::Load, FrameSystems::Input, FrameSystems::Tick, FrameSystems::Output)
                .chain()
                .in_set(OxplaySystems),
        );

        app.add_plugins((
            messages::plugin,
            asset::plugin,
            loading::plugin,
            elements::plugin,
            triggers::plugin,
            actions::plugin,
            variables::plugin,
            (animation::plugin, graph::plugin),
            playback::plugin,
            picking::plugin,
            physics::plugin,
            constraints::plugin,
            framing::plugin,
            timeline::plugin,
        ));
        if !self.manual_clock {
            app.add_systems(Update, tick_by_frame_time.in_set(FrameSystems::Tick));
        }

        #[cfg(feature = "plugin")]
        if render::is_available(app) {
            app.add_plugins(render::plugin);
            if !self.manual_clock {
                app.add_plugins((picking::mouse::plugin, audio::plugin, video::plugin));
            }
        }
    }

    fn finish(&self, app: &mut App) {
        physics::finish(app);

        #[cfg(feature = "plugin")]
        if app.is_plugin_added::<bevy::pbr::PbrPlugin>() {
            render::finish(app, !self.manual_clock);
        }
    }
}

/// A schedule that runs on one thread in one order, so that two runs give the same result.
pub(crate) fn deterministic_schedule(label: impl ScheduleLabel) -> Schedule {
    let mut schedule = Schedule::new(label);
    schedule.set_executor(SingleThreadedExecutor::new());
    schedule
}

fn tick_by_frame_time(world: &mut World) {
    tick(world, world.resource::<Time>().delta());
}

/// Advances every scene.
pub(crate) fn tick(world: &mut World, length: Duration) {
    world.resource_mut::<TickLength>().0 = length;
    for mut instance in world.query::<&mut instance::SceneInstance>().iter_mut(world) {
        instance.advance_clock(length);
    }
    world.run_schedule(SceneTick);
}
