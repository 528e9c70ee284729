//! `animation/start`, `animation/stop` and `animation/stopAt`.

use super::machine::{Machine, TIME_TOLERANCE};
use crate::scene::graph::{AnimationState, Flow, ObjectInput, ObjectKind, Slot};

/// A running animation. Its times lie on a timeline that repeats the clip for ever in both directions.
#[derive(Clone, Copy)]
pub(super) struct Playback {
    start_time: f64,
    end_time: f64,
    stop_time: f64,
    speed: f64,
    /// The graph's clock when it began.
    began_at: f64,
    on_end: Flow,
    on_stop: Flow,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Playhead {
    /// On the endless timeline.
    requested: f64,
    /// Within the clip.
    effective: f64,
}

impl Playback {
    /// The time on the timeline, and the flow to activate if the animation is over.
    fn position(&self, now: f64) -> (f64, Option<Flow>) {
        // With the sign applied, a reversed animation runs forwards too.
        let sign = if self.start_time > self.end_time { -1.0 } else { 1.0 };
        let [start, stop, end] = [self.start_time, self.stop_time, self.end_time].map(|time| time * sign);
        let current = start + (now - self.began_at) * self.speed;
        let has_reached = |time: f64| current + TIME_TOLERANCE * self.speed >= time;

        if (start..end).contains(&stop) && has_reached(stop) {
            (self.stop_time, Some(self.on_stop))
        } else if has_reached(end) {
            (self.end_time, Some(self.on_end))
        } else {
            (current * sign, None)
        }
    }
}

/// The time within a clip. A positive multiple of its duration is the clip's end, and any other multiple its start.
fn effective_time(requested: f64, duration: f64) -> f64 {
    if duration <= 0.0 || !requested.is_finite() {
        return 0.0;
    }
    let iteration = if requested > 0.0 { ((requested - duration) / duration).ceil() } else { requested / duration };
    (requested - iteration.floor() * duration).clamp(0.0, duration)
}

impl Machine<'_> {
    /// Each of these three returns whether its inputs are valid.
    pub(super) fn start_animation(
        &mut self,
        input: ObjectInput,
        start: Slot,
        end: Slot,
        speed: Slot,
        done: Flow,
    ) -> bool {
        let Some(index) = self.animation_index(input) else { return false };
        let [start_time, end_time, speed] = [start, end, speed].map(|slot| self.number(slot));
        let has_valid_times = start_time.is_finite() && !end_time.is_nan() && speed.is_finite() && speed > 0.0;
        if !has_valid_times || self.graph.animations[index].max_time.is_nan() {
            return false;
        }

        let began_at = self.state.now;
        let playback =
            Playback { start_time, end_time, stop_time: end_time, speed, began_at, on_end: done, on_stop: None };
        self.state.animations.insert(index, playback);
        true
    }

    pub(super) fn stop_animation(&mut self, input: ObjectInput) -> bool {
        let Some(index) = self.animation_index(input) else { return false };
        self.state.animations.remove(index);
        true
    }

    pub(super) fn stop_animation_at(&mut self, input: ObjectInput, stop_time: Slot, done: Flow) -> bool {
        let stop_time = self.number(stop_time);
        let Some(index) = self.animation_index(input).filter(|_| !stop_time.is_nan()) else { return false };
        if let Some(playback) = self.state.animations.get_mut(index) {
            playback.stop_time = stop_time;
            playback.on_stop = done;
        }
        true
    }

    fn animation_index(&self, input: ObjectInput) -> Option<usize> {
        self.object_index(input, ObjectKind::Animation).filter(|&index| index < self.graph.animations.len())
    }

    pub(super) fn update_animations(&mut self) {
        for position in 0..self.state.animations.position_count() {
            let Some((index, playback)) = self.state.animations.at(position) else { continue };
            let (requested, done) = playback.position(self.state.now);

            let animation = &self.graph.animations[index];
            let effective = effective_time(requested, animation.max_time);
            self.state.playheads[index] = Playhead { requested, effective };
            for channel in &animation.channels {
                channel.sample(effective as f32, &mut self.state.samples);
                self.host.set(channel.path, &self.state.samples);
            }

            if let Some(done) = done {
                self.state.animations.remove(index);
                self.run(done);
            }
        }
        self.state.animations.compact();
    }

    pub(super) fn animation_state(&mut self, index: usize, property: AnimationState) -> f64 {
        let animation = &self.graph.animations[index];
        let playhead = self.state.playheads[index];
        match property {
            AnimationState::IsPlaying => f64::from(self.state.animations.get_mut(index).is_some()),
            AnimationState::MinTime => animation.min_time,
            AnimationState::MaxTime => animation.max_time,
            AnimationState::Playhead | AnimationState::VirtualPlayhead if animation.max_time.is_nan() => f64::NAN,
            AnimationState::Playhead => playhead.effective,
            AnimationState::VirtualPlayhead => playhead.requested,
        }
    }
}
