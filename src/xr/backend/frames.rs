//! The main world's half of a frame: waits until the runtime wants one, and locates the eyes for when it is shown.

use std::time::Duration;

use bevy::{
    prelude::*,
    render::extract_resource::{ExtractResource, ExtractResourcePlugin},
    time::{TimeSystems, TimeUpdateStrategy},
};
use openxr::{FrameState, ViewConfigurationType, ViewStateFlags};

use super::{
    OrExit,
    session::{Session, poll_events},
    spaces::{FloorSpace, OriginChange},
    to_transform,
};
use crate::xr::rig::STANDING_EYE_HEIGHT;

pub(super) fn add(app: &mut App, waiter: openxr::FrameWaiter) {
    app.insert_resource(FrameWaiter(waiter)).init_resource::<Frame>().add_message::<OriginChange>();
    app.add_plugins(ExtractResourcePlugin::<Frame>::default());
    app.add_systems(First, (poll_events, wait_for_frame, locate_eyes).chain().before(TimeSystems));
}

/// How long a frame takes while the session is not running, and `xrWaitFrame` does not pace the app.
const IDLE_FRAME_TIME: Duration = Duration::from_millis(20);
/// Assumed while the eyes' positions are not known, in metres.
const EYE_DISTANCE: f32 = 0.063;

#[derive(Resource)]
struct FrameWaiter(openxr::FrameWaiter);

#[derive(Resource, ExtractResource, Clone, Copy, Default)]
pub(in crate::xr) struct Frame {
    /// None while the session is not running.
    state: Option<FrameState>,
    /// The left eye and the right, where they were last known to be.
    pub(in crate::xr) views: Option<[EyeView; 2]>,
}

#[derive(Clone, Copy)]
pub(in crate::xr) struct EyeView {
    pub(in crate::xr) floor_from_eye: Transform,
    pub(super) fov: openxr::Fovf,
}

impl EyeView {
    /// In real metres. It is short, since a held model may come close to the face.
    pub(in crate::xr) const NEAR_PLANE: f32 = 0.03;

    /// What the eye sees of a plane at distance 1, with Y up.
    pub(in crate::xr) fn tangents(&self) -> Rect {
        let openxr::Fovf { angle_left, angle_right, angle_up, angle_down } = self.fov;
        Rect { min: Vec2::new(angle_left.tan(), angle_down.tan()), max: Vec2::new(angle_right.tan(), angle_up.tan()) }
    }
}

impl Frame {
    /// When the runtime expects to show this frame.
    pub(super) fn display_time(&self) -> Option<openxr::Time> {
        self.state.map(|state| state.predicted_display_time)
    }

    /// From one frame to the next, in seconds.
    pub(in crate::xr) fn display_period(&self) -> Option<f32> {
        self.state.map(|state| state.predicted_display_period.as_nanos() as f32 * 1e-9).filter(|&period| period > 0.0)
    }

    /// None in a frame that the runtime would not show.
    pub(in crate::xr) fn views_to_draw(&self) -> Option<[EyeView; 2]> {
        self.views.filter(|_| self.state.is_some_and(|state| state.should_render))
    }
}

/// The clock advances from one display time to the next, so that motion is even however long each frame took to make.
fn wait_for_frame(
    session: Res<Session>,
    mut waiter: ResMut<FrameWaiter>,
    mut frame: ResMut<Frame>,
    mut clock: ResMut<TimeUpdateStrategy>,
) {
    let previous_time = frame.display_time();
    frame.state = session.is_running.then(|| waiter.0.wait().or_exit());
    if frame.state.is_none() {
        std::thread::sleep(IDLE_FRAME_TIME);
    }

    let step = match (previous_time, frame.display_time()) {
        (Some(previous), Some(next)) => Duration::from_nanos((next.as_nanos() - previous.as_nanos()).max(0) as u64),
        _ => IDLE_FRAME_TIME,
    };
    *clock = TimeUpdateStrategy::ManualDuration(step);
}

fn locate_eyes(
    session: Res<Session>,
    mut floor: ResMut<FloorSpace>,
    mut frame: ResMut<Frame>,
    mut changes: MessageWriter<OriginChange>,
) {
    let Some(time) = frame.display_time() else { return };
    changes.write_batch(floor.take_changes_until(time));

    let located = session.raw.locate_views(ViewConfigurationType::PRIMARY_STEREO, time, &floor.space);
    if let Ok((flags, views)) = located
        && let [left, right] = views[..]
    {
        let views = [left, right].map(|view| EyeView { floor_from_eye: to_transform(view.pose), fov: view.fov });
        frame.views = valid_views(frame.views, views, flags);
    }
}

/// Without a valid position the head turns where it last was. Without a valid orientation it stays as it was.
fn valid_views(last: Option<[EyeView; 2]>, mut located: [EyeView; 2], flags: ViewStateFlags) -> Option<[EyeView; 2]> {
    if !flags.contains(ViewStateFlags::ORIENTATION_VALID) {
        return last;
    }
    if !flags.contains(ViewStateFlags::POSITION_VALID) {
        let head = last.map_or(Vec3::Y * STANDING_EYE_HEIGHT, |[left, right]| {
            left.floor_from_eye.translation.midpoint(right.floor_from_eye.translation)
        });
        let rightward = located[0].floor_from_eye.rotation.slerp(located[1].floor_from_eye.rotation, 0.5) * Vec3::X;
        for (view, side) in located.iter_mut().zip([-0.5, 0.5]) {
            view.floor_from_eye.translation = head + rightward * side * EYE_DISTANCE;
        }
    }
    Some(located)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn views(head: Vec3, yaw: f32) -> [EyeView; 2] {
        let floor_from_eye = Transform::from_translation(head).with_rotation(Quat::from_rotation_y(yaw));
        [EyeView { floor_from_eye, fov: default() }; 2]
    }

    #[test]
    fn only_the_valid_parts_of_a_pose_are_used() {
        let last = Some(views(Vec3::ONE, 0.0));
        let located = views(Vec3::splat(9.0), std::f32::consts::PI);
        let left_eye = |last, flags| valid_views(last, located, flags).map(|[left, _]| left.floor_from_eye);

        let both = ViewStateFlags::ORIENTATION_VALID | ViewStateFlags::POSITION_VALID;
        assert_eq!(left_eye(last, both), Some(located[0].floor_from_eye));
        assert_eq!(left_eye(last, ViewStateFlags::POSITION_VALID), Some(Transform::from_translation(Vec3::ONE)));
        assert_eq!(left_eye(None, ViewStateFlags::POSITION_VALID), None);

        let turned = left_eye(last, ViewStateFlags::ORIENTATION_VALID).unwrap();
        assert_eq!(turned.rotation, located[0].floor_from_eye.rotation);
        assert!(turned.translation.abs_diff_eq(Vec3::new(1.0315, 1.0, 1.0), 1e-4), "{turned:?}");
    }
}
