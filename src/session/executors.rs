//! Runs each schedule's systems one after the other.
//!
//! Nearly all of a frame's hundreds of systems take a microsecond or less, and handing each to another thread costs
//! several times that. A system with much to do still shares it out, and rendering can still have its own thread.

use bevy::{
    ecs::schedule::{ScheduleLabel, SingleThreadedExecutor},
    prelude::*,
    render::{Render, RenderApp},
};

pub(crate) struct SingleThreadedSchedules;

impl Plugin for SingleThreadedSchedules {
    fn build(&self, _: &mut App) {}

    /// By now every plugin has added its schedules.
    fn finish(&self, app: &mut App) {
        set_executors(app.world_mut());
        if let Some(render) = app.get_sub_app_mut(RenderApp) {
            set_executors(render.world_mut());
        }
    }
}

fn set_executors(world: &mut World) {
    for (_, schedule) in world.resource_mut::<Schedules>().iter_mut() {
        let label = schedule.label();
        // macOS makes a window's surface on the main thread, which only the other executor can reach from this one.
        if cfg!(target_os = "macos") && label == Render.intern() {
            continue;
        }
        schedule.set_executor(SingleThreadedExecutor::new());
        // The executor holds this setting. Extraction's commands are applied later, on the render thread.
        schedule.set_apply_final_deferred(label != ExtractSchedule.intern());
    }
}
