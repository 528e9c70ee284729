//! How long the last frames took, for the graph that the window and the headset can show.

use std::{collections::VecDeque, time::Instant};

use bevy::{
    prelude::*,
    render::{MainWorld, Render, RenderApp, RenderSystems},
    window::RequestRedraw,
};

pub(crate) fn plugin(app: &mut App) {
    app.init_resource::<FrameTimes>();
    app.add_systems(PreUpdate, |mut times: ResMut<FrameTimes>| times.update_start = Some(Instant::now()));
    app.add_systems(Last, record);

    // Waiting for the window's or the headset's next image lies before this stretch, and waiting for the GPU after it.
    let start = |mut timer: ResMut<RenderTimer>| timer.start = Some(Instant::now());
    let stop = |mut timer: ResMut<RenderTimer>| timer.seconds = seconds_since(timer.start);
    let render_app = app.sub_app_mut(RenderApp);
    render_app.init_resource::<RenderTimer>().add_systems(ExtractSchedule, pass_on_render_time);
    render_app.add_systems(Render, start.after(RenderSystems::PrepareViews).before(RenderSystems::Queue));
    render_app.add_systems(Render, stop.after(RenderSystems::Prepare).before(RenderSystems::Render));
}

/// The frames that the graph shows.
const FRAME_COUNT: usize = 90;
/// The time between two frames at 90 Hz, in seconds. The window is held to it, so that it speaks for a headset.
const HEADSET_BUDGET: f32 = 1.0 / 90.0;

const INTERVAL_COLOR: Srgba = Srgba::rgb(0.36, 0.4, 0.48);
const CPU_COLOR: Srgba = Srgba::rgb(0.35, 0.85, 0.65);
const OVER_BUDGET_COLOR: Srgba = Srgba::rgb(0.95, 0.4, 0.35);

/// Times are in seconds.
#[derive(Resource)]
pub(crate) struct FrameTimes {
    is_shown: bool,
    /// What a frame may take.
    pub(crate) budget: f32,
    /// The oldest first.
    frames: VecDeque<FrameTime>,
    /// The graph's caption, which changes slowly enough to be read.
    caption: String,
    caption_age: f32,
    update_start: Option<Instant>,
    render_seconds: f32,
}

#[derive(Clone, Copy)]
struct FrameTime {
    /// Since the frame before.
    interval: f32,
    /// Updating the scene and preparing its draw calls.
    cpu: f32,
}

/// A rectangle of the graph, which spans 0 to 1 each way with Y up.
pub(crate) struct Bar {
    pub(crate) rect: Rect,
    pub(crate) color: Srgba,
}

impl Default for FrameTimes {
    fn default() -> Self {
        Self {
            is_shown: false,
            budget: HEADSET_BUDGET,
            frames: VecDeque::new(),
            caption: String::new(),
            caption_age: 0.0,
            update_start: None,
            render_seconds: 0.0,
        }
    }
}

impl FrameTimes {
    const CAPTION_SECONDS: f32 = 0.5;
    /// The graph's height, in budgets.
    const HEIGHT: f32 = 3.0;
    /// The height of the budget's line.
    pub(crate) const BUDGET_LINE: f32 = 1.0 / Self::HEIGHT;

    pub(crate) fn is_shown(&self) -> bool {
        self.is_shown
    }

    pub(crate) fn toggle(&mut self) {
        *self = Self { is_shown: !self.is_shown, budget: self.budget, ..default() };
    }

    pub(crate) fn caption(&self) -> &str {
        &self.caption
    }

    /// For each frame, the bar of its interval and then that of its CPU time, which is drawn over it.
    pub(crate) fn bars(&self) -> impl Iterator<Item = [Bar; 2]> {
        (FRAME_COUNT - self.frames.len()..).zip(&self.frames).map(|(column, frame)| {
            let [left, right] = [0.0, 0.8].map(|edge| (column as f32 + edge) / FRAME_COUNT as f32);
            let bar = |seconds: f32, color| Bar {
                rect: Rect::new(left, 0.0, right, (seconds / self.budget / Self::HEIGHT).min(1.0)),
                color,
            };
            let cpu_color = if frame.cpu > self.budget { OVER_BUDGET_COLOR } else { CPU_COLOR };
            [bar(frame.interval, INTERVAL_COLOR), bar(frame.cpu, cpu_color)]
        })
    }

    fn add(&mut self, frame: FrameTime) {
        if self.frames.len() == FRAME_COUNT {
            self.frames.pop_front();
        }
        self.frames.push_back(frame);

        self.caption_age += frame.interval;
        if self.caption.is_empty() || self.caption_age >= Self::CAPTION_SECONDS {
            self.caption_age = 0.0;
            let [interval, longest] = self.median_and_longest(|frame| frame.interval);
            let [cpu, _] = self.median_and_longest(|frame| frame.cpu);
            self.caption = format!("Frame {interval:.1} ms, longest {longest:.1}, CPU {cpu:.1}");
        }
    }

    /// In milliseconds. There is at least one frame.
    fn median_and_longest(&self, time_of: fn(&FrameTime) -> f32) -> [f32; 2] {
        let mut times: Vec<f32> = self.frames.iter().map(time_of).collect();
        times.sort_by(f32::total_cmp);
        [times.len() / 2, times.len() - 1].map(|index| times[index] * 1e3)
    }
}

#[derive(Resource, Default)]
struct RenderTimer {
    start: Option<Instant>,
    seconds: f32,
}

fn seconds_since(start: Option<Instant>) -> f32 {
    start.map_or(0.0, |start| start.elapsed().as_secs_f32())
}

fn pass_on_render_time(timer: Res<RenderTimer>, mut main_world: ResMut<MainWorld>) {
    main_world.resource_mut::<FrameTimes>().render_seconds = timer.seconds;
}

/// While the graph is shown, the window does not idle.
fn record(mut times: ResMut<FrameTimes>, time: Res<Time<Real>>, mut redraws: MessageWriter<RequestRedraw>) {
    if !times.is_shown {
        return;
    }
    redraws.write(RequestRedraw);

    // The frame in which it was switched on has no start, and may have followed a long idle.
    if times.update_start.is_some() {
        let cpu = seconds_since(times.update_start) + times.render_seconds;
        times.add(FrameTime { interval: time.delta_secs(), cpu });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_graph_keeps_the_last_frames_and_marks_one_that_is_over_budget() {
        let mut times = FrameTimes { budget: 0.01, ..default() };
        for _ in 0..200 {
            times.add(FrameTime { interval: 0.01, cpu: 0.003 });
        }
        times.add(FrameTime { interval: 0.6, cpu: 0.015 });
        assert_eq!(times.caption(), "Frame 10.0 ms, longest 600.0, CPU 3.0");

        let bars: Vec<[Bar; 2]> = times.bars().collect();
        let shape = |bar: &Bar| ((bar.rect.height() * 100.0).round(), bar.color);
        assert_eq!(bars.len(), FRAME_COUNT);
        assert_eq!(bars[0].each_ref().map(shape), [(33.0, INTERVAL_COLOR), (10.0, CPU_COLOR)]);
        assert_eq!(bars[FRAME_COUNT - 1].each_ref().map(shape), [(100.0, INTERVAL_COLOR), (50.0, OVER_BUDGET_COLOR)]);
    }
}
