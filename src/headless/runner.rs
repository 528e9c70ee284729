//! Plays a scene with a fixed time step, as fast as it can.

use std::{sync::Arc, time::Duration};

use bevy::{
    app::PluginsState,
    ecs::{schedule::SingleThreadedExecutor, system::SystemState},
    prelude::*,
    render::RenderApp,
    transform::systems::{
        StaticTransformOptimizations, mark_dirty_trees, propagate_parent_transforms, sync_simple_transforms,
    },
};

use crate::{
    player::{self, SceneEvent, SceneEventKind, loading::Preparation, picking},
    scene::{Code, Diagnostic, Scene},
    session::{
        output,
        script::{Script, Step},
        script_player::StepRunner,
        trace::{self, SceneState},
    },
    source::threads::Cores,
};

/// The length of a tick. A shorter one is used to reach a time that is not a multiple of this.
const TIME_STEP: Duration = Duration::from_millis(10);

pub(super) struct Runner {
    pub(super) app: App,
    /// The entity that scenes are played under.
    root: Entity,
    /// The time since the scene was opened.
    clock: Duration,
    /// Updates `GlobalTransform`s after a tick, as `PostUpdate` would after a frame.
    propagate_transforms: Schedule,
    needs_first_frame: bool,
    is_tracing: bool,
    /// How often the trace prints the state.
    state_period: Option<Duration>,
    /// The last line of the trace is the current state, which need not be printed again.
    is_state_printed: bool,
}

impl Runner {
    pub(super) fn new(mut app: App) -> Self {
        // `App::run` would do this.
        while app.plugins_state() == PluginsState::Adding {
            std::thread::yield_now();
        }
        app.finish();
        app.cleanup();

        let mut propagate_transforms = Schedule::default();
        propagate_transforms.set_executor(SingleThreadedExecutor::new());
        propagate_transforms.add_systems(
            (mark_dirty_trees, propagate_parent_transforms, sync_simple_transforms, picking::update_index).chain(),
        );
        app.init_resource::<StaticTransformOptimizations>();

        let root = app.world_mut().spawn((Transform::IDENTITY, Visibility::Inherited)).id();
        Self {
            needs_first_frame: app.get_sub_app(RenderApp).is_some(),
            app,
            root,
            clock: Duration::ZERO,
            propagate_transforms,
            is_tracing: false,
            state_period: None,
            is_state_printed: false,
        }
    }

    /// From now on, prints events, and the state at the start and at each multiple of `state_period`.
    pub(super) fn enable_trace(&mut self, state_period: Option<Duration>) {
        self.is_tracing = true;
        self.state_period = state_period;
    }

    /// Spawns a scene in place of the previous one, and runs its tick at time zero.
    pub(super) fn open(&mut self, scene: Scene) -> Result<(), Diagnostic> {
        let preparation = Preparation::start(self.app.world(), Arc::new(scene), Cores::All);
        // A renderer's first frame sets up much, and needs no scene for that.
        if std::mem::take(&mut self.needs_first_frame) {
            self.app.update();
        }
        preparation.finish(self.app.world_mut(), self.root)?;
        self.clock = Duration::ZERO;
        self.print_events()?;

        self.tick(Duration::ZERO)?;
        self.print_state();
        Ok(())
    }

    /// Plays the script, and then on until `end`. A longer script is cut short there.
    pub(super) fn play(&mut self, script: &Script, end: Option<Duration>) -> Result<(), Diagnostic> {
        let time_limit = end.unwrap_or(Duration::MAX);
        let mut step_runner = SystemState::<StepRunner>::new(self.app.world_mut());
        let mut next_due = Duration::ZERO;

        for (location, step) in &script.steps {
            if next_due > time_limit {
                let message = "the time is up, so the script is not played from here on";
                output::eprint_line(location.clone().warning(Code::Script, message));
                break;
            }

            if let Step::Wait(duration) = step {
                next_due += *duration;
            } else {
                let world = self.app.world_mut();
                if let Ok(mut step_runner) = step_runner.get_mut(world) {
                    step_runner.run(location, step)?;
                }
                step_runner.apply(world);

                // The step takes effect at the current time, and the next one comes a tick later.
                self.tick(Duration::ZERO)?;
                next_due += TIME_STEP;
            }
            self.advance_to(next_due.min(time_limit))?;
        }
        self.advance_to(end.unwrap_or(self.clock))
    }

    fn advance_to(&mut self, time: Duration) -> Result<(), Diagnostic> {
        while self.clock < time {
            let until_tick = self.until_multiple_of(TIME_STEP);
            let until_state = self.state_period.map_or(Duration::MAX, |period| self.until_multiple_of(period));
            let length = until_tick.min(until_state).min(time - self.clock);

            self.tick(length)?;
            if length == until_state {
                self.print_state();
            }
        }
        Ok(())
    }

    /// The time until the clock next reaches a multiple of `period`. It is never zero.
    fn until_multiple_of(&self, period: Duration) -> Duration {
        let nanos_since_last = self.clock.as_nanos() % period.as_nanos();
        period - Duration::from_nanos(nanos_since_last as u64)
    }

    fn tick(&mut self, length: Duration) -> Result<(), Diagnostic> {
        self.clock += length;
        if !length.is_zero() {
            self.is_state_printed = false;
        }

        let world = self.app.world_mut();
        player::tick(world, length);
        self.propagate_transforms.run(world);
        self.print_events()
    }

    /// Prints the warnings since the last call, and the events too if tracing. Fails if the scene has failed.
    pub(super) fn print_events(&mut self) -> Result<(), Diagnostic> {
        let mut events = self.app.world_mut().resource_mut::<Messages<SceneEvent>>();
        for event in events.drain() {
            match event.kind {
                SceneEventKind::Failed(error) => return Err(error),
                SceneEventKind::Warning(warning) => output::diagnostics([&warning]),
                _ if self.is_tracing => {
                    self.is_state_printed = false;
                    trace::print_event(&event);
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Prints the state if tracing, unless that would repeat the last line.
    pub(super) fn print_state(&mut self) {
        if !self.is_tracing || self.is_state_printed {
            return;
        }
        self.is_state_printed = true;
        self.app.world_mut().run_system_cached(|state: SceneState| state.print()).ok();
    }
}
