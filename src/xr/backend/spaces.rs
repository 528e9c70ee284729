//! The reference space whose origin is on the room's floor, and what follows when the runtime moves an origin.

use std::sync::Arc;

use bevy::prelude::*;
use openxr::{ReferenceSpaceType, Vulkan};

use super::to_pose;
use crate::xr::rig::{STANDING_EYE_HEIGHT, yaw_of};

/// All poses are located in it.
#[derive(Resource)]
pub(in crate::xr) struct FloorSpace {
    pub(super) space: Arc<openxr::Space>,
    changes: PendingChanges,
}

/// The runtime has moved an origin, from this frame on.
#[derive(Message, Clone, Copy, Debug, PartialEq)]
pub(in crate::xr) enum OriginChange {
    /// The user has asked the runtime to recentre, or it has lost track of where the old origin was.
    Recentered,
    /// The floor's origin has moved, and the viewer is to stay where they are in the scene.
    Moved { old_from_new: Transform },
}

impl FloorSpace {
    pub(super) fn new(session: &openxr::Session<Vulkan>) -> openxr::Result<Self> {
        let (kind, floor_height) = choose(&session.enumerate_reference_spaces()?);
        let space = session.create_reference_space(kind, to_pose(Transform::from_xyz(0.0, floor_height, 0.0)))?;
        Ok(Self { space: Arc::new(space), changes: PendingChanges { floor: kind, changes: Vec::new() } })
    }

    pub(super) fn expect_change(
        &mut self,
        kind: ReferenceSpaceType,
        time: openxr::Time,
        old_from_new: Option<Transform>,
    ) {
        self.changes.add(kind, time, old_from_new);
    }

    /// The changes that poses for this time have undergone.
    pub(super) fn take_changes_until(&mut self, time: openxr::Time) -> Vec<OriginChange> {
        self.changes.take_until(time)
    }
}

/// A space, and the height of the floor in it.
fn choose(offered: &[ReferenceSpaceType]) -> (ReferenceSpaceType, f32) {
    let on_floor = [ReferenceSpaceType::STAGE, ReferenceSpaceType::LOCAL_FLOOR];
    match on_floor.into_iter().find(|kind| offered.contains(kind)) {
        Some(kind) => (kind, 0.0),
        // Its origin is where the head was at the start.
        None => (ReferenceSpaceType::LOCAL, -STANDING_EYE_HEIGHT),
    }
}

struct PendingChanges {
    /// The kind of the space that is in use.
    floor: ReferenceSpaceType,
    changes: Vec<(openxr::Time, OriginChange)>,
}

impl PendingChanges {
    fn add(&mut self, kind: ReferenceSpaceType, time: openxr::Time, old_from_new: Option<Transform>) {
        // Recentring moves the local space and never the stage.
        let change = if kind == ReferenceSpaceType::LOCAL {
            OriginChange::Recentered
        } else if kind == self.floor {
            old_from_new.map_or(OriginChange::Recentered, |pose| OriginChange::Moved { old_from_new: level(pose) })
        } else {
            return;
        };
        self.changes.push((time, change));
    }

    fn take_until(&mut self, now: openxr::Time) -> Vec<OriginChange> {
        let due = self.changes.extract_if(.., |(time, _)| time.as_nanos() <= now.as_nanos());
        due.map(|(_, change)| change).collect()
    }
}

/// A new height of the floor is a better measurement of it, and is not made up for.
fn level(pose: Transform) -> Transform {
    Transform::from_translation(pose.translation.with_y(0.0)).with_rotation(yaw_of(pose.rotation))
}

#[cfg(test)]
mod tests {
    use openxr::ReferenceSpaceType as Kind;

    use super::*;

    fn at(nanoseconds: i64) -> openxr::Time {
        openxr::Time::from_nanos(nanoseconds)
    }

    #[test]
    fn the_floor_is_guessed_only_if_no_space_has_one() {
        assert_eq!(choose(&[Kind::VIEW, Kind::LOCAL, Kind::LOCAL_FLOOR, Kind::STAGE]), (Kind::STAGE, 0.0));
        assert_eq!(choose(&[Kind::VIEW, Kind::LOCAL, Kind::LOCAL_FLOOR]), (Kind::LOCAL_FLOOR, 0.0));
        assert_eq!(choose(&[Kind::VIEW, Kind::LOCAL]), (Kind::LOCAL, -1.6));
    }

    #[test]
    fn a_change_waits_for_its_time_and_one_of_an_unused_space_is_ignored() {
        let mut pending = PendingChanges { floor: Kind::LOCAL_FLOOR, changes: Vec::new() };
        pending.add(Kind::STAGE, at(10), None);
        pending.add(Kind::LOCAL, at(20), None);
        assert_eq!(pending.take_until(at(19)), []);
        assert_eq!(pending.take_until(at(20)), [OriginChange::Recentered]);
        assert_eq!(pending.take_until(at(21)), []);
    }

    #[test]
    fn a_new_play_area_leaves_the_viewer_in_place_if_the_old_one_is_known() {
        let mut pending = PendingChanges { floor: Kind::STAGE, changes: Vec::new() };
        pending.add(Kind::STAGE, at(1), Some(Transform::from_xyz(1.0, 0.2, 3.0)));
        pending.add(Kind::STAGE, at(2), None);
        let moved = OriginChange::Moved { old_from_new: Transform::from_xyz(1.0, 0.0, 3.0) };
        assert_eq!(pending.take_until(at(2)), [moved, OriginChange::Recentered]);
    }
}
