//! Plays a scene on a fixed clock, as fast as it can.

use std::time::Duration;

use bevy::{
    app::PluginsState,
    ecs::{schedule::SingleThreadedExecutor, system::SystemState},
    prelude::*,
    transform::systems::{
        StaticTransformOptimizations, mark_dirty_trees, propagate_parent_transforms, sync_simple_transforms,
    },
};

use crate::{
    Diagnostic, Scene,
    player::{self, SceneEvent, SceneEventKind, loading},
    scene::Code,
    session::{
        output,
        script::{Script, Step},
        script_player::StepRunner,
        trace::{self, SceneState},
    },
};

/// One tick. A shorter one lands on a moment that falls between two.
const TICK: Duration = Duration::from_millis(10);

pub(super) struct Session {
    pub(super) app: App,
    root: Entity,
    clock: Duration,
    /// Between ticks, brings the world's transforms up to date as a frame would.
    settle: Schedule,
    tracing: bool,
    /// The time between states.
    period: Option<Duration>,
    /// The last line that was printed is the state as it still is.
    state_printed: bool,
}

impl Session {
    pub(super) fn new(mut app: App) -> Self {
        while app.plugins_state() == PluginsState::Adding {
            std::thread::yield_now();
        }
        app.finish();
        app.cleanup();
        let mut settle = Schedule::default();
        settle.set_executor(SingleThreadedExecutor::new());
        settle.add_systems((mark_dirty_trees, propagate_parent_transforms, sync_simple_transforms).chain());
        let root = app
            .init_resource::<StaticTransformOptimizations>()
            .world_mut()
            .spawn((Transform::IDENTITY, Visibility::Inherited))
            .id();
        Self { app, root, clock: Duration::ZERO, settle, tracing: false, period: None, state_printed: false }
    }

    /// Prints what happens, and the state at the start and at each multiple of `period`.
    pub(super) fn trace(&mut self, period: Option<Duration>) {
        (self.tracing, self.period) = (true, period);
    }

    /// Puts a scene on stage in the place of the last, and plays its moment zero.
    pub(super) fn open(&mut self, scene: Scene) -> Result<(), Diagnostic> {
        loading::play_blocking(self.app.world_mut(), self.root, scene);
        self.clock = Duration::ZERO;
        self.report()?;
        self.tick(Duration::ZERO)?;
        self.print_state();
        Ok(())
    }

    /// Plays the script, and then on to `end`. A script that is longer is cut short there.
    pub(super) fn play(&mut self, script: &Script, end: Option<Duration>) -> Result<(), Diagnostic> {
        let last = end.unwrap_or(Duration::MAX);
        let mut actor = SystemState::<StepRunner>::new(self.app.world_mut());
        let mut due = Duration::ZERO;
        for (place, step) in &script.0 {
            if due > last {
                output::eprint_line(
                    place.clone().warning(Code::Script, "the time is up, so the script is not played from here on"),
                );
                break;
            }
            if let Step::Wait(time) = step {
                due += *time;
            } else {
                let world = self.app.world_mut();
                actor.get_mut(world).map_or(Ok(()), |mut actor| actor.run(place, step))?;
                actor.apply(world);
                self.tick(Duration::ZERO)?;
                due += TICK;
            }
            self.advance_to(due.min(last))?;
        }
        self.advance_to(end.unwrap_or(self.clock))
    }

    fn advance_to(&mut self, moment: Duration) -> Result<(), Diagnostic> {
        while self.clock < moment {
            let next_multiple =
                |period: Duration| period - Duration::from_nanos((self.clock.as_nanos() % period.as_nanos()) as u64);
            let to_state = self.period.map_or(Duration::MAX, next_multiple);
            let length = next_multiple(TICK).min(to_state).min(moment - self.clock);
            self.tick(length)?;
            if length == to_state {
                self.print_state();
            }
        }
        Ok(())
    }

    fn tick(&mut self, length: Duration) -> Result<(), Diagnostic> {
        let world = self.app.world_mut();
        self.clock += length;
        self.state_printed &= length.is_zero();
        player::tick(world, length);
        self.settle.run(world);
        self.report()
    }

    /// Prints the warnings and events since the last call.
    pub(super) fn report(&mut self) -> Result<(), Diagnostic> {
        for event in self.app.world_mut().resource_mut::<Messages<SceneEvent>>().drain() {
            match event.kind {
                SceneEventKind::Failed(error) => return Err(error),
                SceneEventKind::Warning(warning) => output::diagnostics([&warning]),
                _ if self.tracing => {
                    self.state_printed = false;
                    trace::print_event(&event);
                }
                _ => {}
            }
        }
        Ok(())
    }

    pub(super) fn print_state(&mut self) {
        if self.tracing && !std::mem::replace(&mut self.state_printed, true) {
            self.app.world_mut().run_system_cached(|observer: SceneState| observer.print()).ok();
        }
    }
}
