//! Follows the OpenXR session's state, and exits when the runtime ends it or is lost.

use bevy::prelude::*;
use openxr::{Event, EventDataBuffer, SessionState, ViewConfigurationType, Vulkan};

use super::{OrExit, exit_on_runtime_loss, spaces::FloorSpace, to_transform};
use crate::{session::output, xr::trace::Trace};

#[derive(Resource)]
pub(in crate::xr) struct Session {
    pub(super) raw: openxr::Session<Vulkan>,
    /// It has begun, so the runtime expects frames.
    pub(super) is_running: bool,
    /// It has the input focus.
    pub(super) is_focused: bool,
}

impl Session {
    pub(super) fn new(raw: openxr::Session<Vulkan>) -> Self {
        Self { raw, is_running: false, is_focused: false }
    }

    /// The runtime then stops the session, and the app exits.
    pub(in crate::xr) fn request_exit(&self) {
        if self.is_running {
            self.raw.request_exit().or_exit();
        }
    }
}

pub(super) fn poll_events(
    mut session: ResMut<Session>,
    mut floor: ResMut<FloorSpace>,
    trace: Trace,
    mut exit: MessageWriter<AppExit>,
) {
    let instance = session.raw.instance().clone();
    let mut buffer = EventDataBuffer::new();
    while let Some(event) = instance.poll_event(&mut buffer).or_exit() {
        let state = match event {
            Event::SessionStateChanged(change) => change.state(),
            Event::InstanceLossPending(_) => exit_on_runtime_loss("it is shutting down"),
            Event::ReferenceSpaceChangePending(change) => {
                let old_from_new = change.pose_valid().then(|| to_transform(change.pose_in_previous_space()));
                floor.expect_change(change.reference_space_type(), change.change_time(), old_from_new);
                continue;
            }
            _ => continue,
        };

        let is_focused = state == SessionState::FOCUSED;
        if is_focused != session.is_focused {
            session.is_focused = is_focused;
            trace.print(if is_focused { "focused" } else { "unfocused" }, []);
        }

        match state {
            SessionState::READY => {
                session.raw.begin(ViewConfigurationType::PRIMARY_STEREO).or_exit();
                session.is_running = true;
            }
            SessionState::STOPPING => {
                session.raw.end().or_exit();
                session.is_running = false;
            }
            SessionState::EXITING => {
                output::eprint_line("oxplay: the headset's session has ended");
                exit.write(AppExit::Success);
            }
            SessionState::LOSS_PENDING => exit_on_runtime_loss("the headset was disconnected"),
            _ => {}
        }
    }
}
