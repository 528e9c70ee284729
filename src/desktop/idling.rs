//! Draws only while something is happening.

use std::time::{Duration, Instant};

use bevy::{
    prelude::*,
    window::{RequestRedraw, WindowEvent},
    winit::{EventLoopProxy, EventLoopProxyWrapper, UpdateMode, WinitSettings, WinitUserEvent},
};

use super::Status;
use crate::player::{SceneEvent, activity::Activity, timeline::Seek};

pub(super) fn plugin(app: &mut App) {
    let mode = UpdateMode::reactive_low_power(Duration::from_secs(3600));
    app.insert_resource(WinitSettings { focused_mode: mode, unfocused_mode: mode }).add_systems(Last, stay_awake);
}

/// A change takes some frames to reach the screen, and a chain of triggers or a decoder some time to answer it.
const FRAMES: u32 = 6;
const TIME: Duration = Duration::from_millis(700);

/// Lets another thread ask for a frame.
#[derive(Clone)]
pub(super) struct Waker(Option<EventLoopProxy<WinitUserEvent>>);

impl Waker {
    pub(super) fn new(proxy: Option<&EventLoopProxyWrapper>) -> Self {
        Self(proxy.map(|proxy| (**proxy).clone()))
    }

    pub(super) fn wake(&self) {
        self.0.as_ref().map(|proxy| proxy.send_event(WinitUserEvent::WakeUp));
    }
}

fn stay_awake(
    (activity, status): (Activity, Res<Status>),
    (mut input, mut events, mut seeks): (MessageReader<WindowEvent>, MessageReader<SceneEvent>, MessageReader<Seek>),
    mut redraws: MessageWriter<RequestRedraw>,
    mut since: Local<Option<(Instant, u32)>>,
) {
    if input.read().count() + events.read().count() + seeks.read().count() > 0
        || status.loading.is_some()
        || activity.is_busy()
    {
        *since = None;
    }
    let (start, frames) = since.get_or_insert((Instant::now(), 0));
    *frames = frames.saturating_add(1);
    redraws.write_batch((*frames <= FRAMES || start.elapsed() < TIME).then_some(RequestRedraw));
}
