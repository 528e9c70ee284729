//! Renders only while something is happening. A still scene leaves the event loop asleep.

use std::time::{Duration, Instant};

use bevy::{
    prelude::*,
    window::{RequestRedraw, WindowEvent},
    winit::{EventLoopProxy, EventLoopProxyWrapper, UpdateMode, WinitSettings, WinitUserEvent},
};

use super::{MAX_FRAME_TIME, Status};
use crate::player::{SceneEvent, activity::Activity, timeline::Seek};

pub(super) fn plugin(app: &mut App) {
    app.insert_resource(waking_after(LONGEST_SLEEP));
    app.add_systems(Last, (request_redraws, wake_for_timers));
}

const LONGEST_SLEEP: Duration = Duration::from_secs(3600);

fn waking_after(wait: Duration) -> WinitSettings {
    let mode = UpdateMode::reactive_low_power(wait);
    WinitSettings { focused_mode: mode, unfocused_mode: mode }
}

/// A frame advances the scene's clock by only so much, so a long wait for a timer takes several.
fn wake_for_timers(activity: Activity, mut settings: ResMut<WinitSettings>) {
    *settings = waking_after(activity.next_timer().map_or(LONGEST_SLEEP, |wait| wait.min(MAX_FRAME_TIME / 2)));
}

/// Frames rendered after the last activity, since a change takes a few to reach the screen.
const GRACE_FRAMES: u32 = 6;
/// How long rendering goes on after the last activity, so that a chain of triggers or a decoder can respond.
const GRACE_TIME: Duration = Duration::from_millis(700);

/// Lets another thread wake the event loop for a frame. It does nothing in an app without winit.
#[derive(Clone)]
pub(super) struct Waker(Option<EventLoopProxy<WinitUserEvent>>);

impl Waker {
    pub(super) fn new(event_loop: Option<&EventLoopProxyWrapper>) -> Self {
        Self(event_loop.map(|wrapper| (**wrapper).clone()))
    }

    pub(super) fn wake(&self) {
        if let Some(proxy) = &self.0 {
            // This fails only when the app is exiting.
            proxy.send_event(WinitUserEvent::WakeUp).ok();
        }
    }
}

/// The time and the frames since the last activity.
struct IdlePeriod {
    start: Instant,
    frames: u32,
}

fn request_redraws(
    activity: Activity,
    status: Res<Status>,
    mut window_events: MessageReader<WindowEvent>,
    mut scene_events: MessageReader<SceneEvent>,
    mut seeks: MessageReader<Seek>,
    mut redraws: MessageWriter<RequestRedraw>,
    mut idle: Local<Option<IdlePeriod>>,
) {
    let message_count = window_events.read().count() + scene_events.read().count() + seeks.read().count();
    if message_count > 0 || status.loading.is_some() || activity.is_busy() {
        *idle = None;
    }

    let idle = idle.get_or_insert_with(|| IdlePeriod { start: Instant::now(), frames: 0 });
    idle.frames = idle.frames.saturating_add(1);
    if idle.frames <= GRACE_FRAMES || idle.start.elapsed() < GRACE_TIME {
        redraws.write(RequestRedraw);
    }
}
