//! The OpenXR action set and hand trackers, which give each controller's pose and buttons, and each bare hand's joints.

use bevy::{ecs::system::SystemParam, prelude::*};
use openxr::{
    Action, ActionSet, Binding, HandJoint, HandTracker, Haptic, HapticVibration, Posef, Space, SpaceLocationFlags,
    SystemId, Vector2f, Vulkan,
};

use super::{
    frames::Frame,
    profiles::{InteractionProfile, PROFILES, SIMPLE, Stick},
    session::Session,
    spaces::FloorSpace,
    to_transform,
};
use crate::{
    session::output,
    xr::{gestures::Skeleton, hands::Side},
};

/// The arrays are indexed by [`Side::index`].
#[derive(Resource)]
pub(in crate::xr) struct InputActions {
    set: ActionSet,
    aim: Action<Posef>,
    select: Action<f32>,
    grab: Action<f32>,
    menu: Action<bool>,
    thumbstick: Action<Vector2f>,
    trackpad: Action<Vector2f>,
    trackpad_pressed: Action<bool>,
    haptic: Action<Haptic>,
    /// The subaction paths.
    hand_paths: [openxr::Path; 2],
    aim_spaces: [Space; 2],
    /// None where the headset has no hand tracking.
    hand_trackers: [Option<HandTracker>; 2],
    /// Those whose bindings the runtime has accepted.
    profiles: Vec<(openxr::Path, &'static InteractionProfile)>,
}

#[derive(Clone, Copy)]
#[expect(clippy::large_enum_variant, reason = "there are two, and they last for a frame")]
pub(in crate::xr) enum TrackedHand {
    Controller(ControllerInput),
    Bare(Skeleton),
}

#[derive(Clone, Copy)]
pub(in crate::xr) struct ControllerInput {
    /// The aim pose, which points along its -Z.
    pub(in crate::xr) floor_from_aim: Transform,
    /// From 0 to 1.
    pub(in crate::xr) select: f32,
    /// From 0 to 1.
    pub(in crate::xr) grab: f32,
    pub(in crate::xr) menu: bool,
    pub(in crate::xr) stick: Vec2,
    pub(in crate::xr) profile: &'static InteractionProfile,
}

impl InputActions {
    /// Creates the actions, suggests their bindings and attaches them to the session.
    pub(super) fn new(session: &openxr::Session<Vulkan>, system: SystemId) -> openxr::Result<Self> {
        let instance = session.instance();
        let set = instance.create_action_set("oxplay", "oxplay", 0)?;
        let left = instance.string_to_path("/user/hand/left")?;
        let right = instance.string_to_path("/user/hand/right")?;
        let hand_paths = [left, right];

        let aim: Action<Posef> = set.create_action("aim", "Point", &hand_paths)?;
        let aim_spaces =
            [aim.create_space(session, left, Posef::IDENTITY)?, aim.create_space(session, right, Posef::IDENTITY)?];
        let tracks_hands = instance.supports_hand_tracking(system).unwrap_or(false);
        let tracker = |hand| tracks_hands.then(|| session.create_hand_tracker(hand).ok()).flatten();
        let mut actions = Self {
            aim,
            select: set.create_action("select", "Click", &hand_paths)?,
            grab: set.create_action("grab", "Grab", &hand_paths)?,
            menu: set.create_action("menu", "Menu", &hand_paths)?,
            thumbstick: set.create_action("stick", "Teleport and turn", &hand_paths)?,
            trackpad: set.create_action("pad", "Teleport and turn by touch pad", &hand_paths)?,
            trackpad_pressed: set.create_action("pad_pressed", "Press the touch pad", &hand_paths)?,
            haptic: set.create_action("buzz", "Tick", &hand_paths)?,
            hand_trackers: [openxr::Hand::LEFT, openxr::Hand::RIGHT].map(tracker),
            set,
            hand_paths,
            aim_spaces,
            profiles: Vec::new(),
        };

        for profile in &PROFILES {
            match actions.suggest_bindings(instance, profile) {
                Ok(path) => actions.profiles.push((path, profile)),
                Err(error) => output::eprint_line(format_args!(
                    "oxplay: warning: the runtime refuses the bindings for {} ({error})",
                    profile.name
                )),
            }
        }
        session.attach_action_sets(&[&actions.set])?;
        Ok(actions)
    }

    /// Returns the profile's path.
    fn suggest_bindings(
        &self,
        instance: &openxr::Instance,
        profile: &InteractionProfile,
    ) -> openxr::Result<openxr::Path> {
        let mut bindings = Vec::new();
        for side in Side::BOTH {
            let hand = format!("/user/hand/{}", side.name());
            let input = |component: &str| instance.string_to_path(&format!("{hand}/input/{component}"));
            let haptic_output = instance.string_to_path(&format!("{hand}/output/haptic"))?;

            bindings.push(Binding::new(&self.aim, input("aim/pose")?));
            bindings.push(Binding::new(&self.select, input(profile.select)?));
            bindings.push(Binding::new(&self.grab, input(profile.grab)?));
            bindings.push(Binding::new(&self.menu, input(profile.menu(side))?));
            bindings.push(Binding::new(&self.haptic, haptic_output));
            match profile.stick {
                Stick::None => {}
                Stick::Thumbstick => bindings.push(Binding::new(&self.thumbstick, input("thumbstick")?)),
                Stick::Trackpad => {
                    bindings.push(Binding::new(&self.trackpad, input("trackpad")?));
                    bindings.push(Binding::new(&self.trackpad_pressed, input("trackpad/click")?));
                }
            }
        }

        let path = instance.string_to_path(&format!("/interaction_profiles/{}", profile.name))?;
        instance.suggest_interaction_profile_bindings(path, &bindings)?;
        Ok(path)
    }

    fn read_controller(
        &self,
        session: &openxr::Session<Vulkan>,
        side: Side,
        floor: &Space,
        time: openxr::Time,
    ) -> openxr::Result<Option<ControllerInput>> {
        let hand = self.hand_paths[side.index()];
        let location = self.aim_spaces[side.index()].locate(floor, time)?;
        let Some(floor_from_aim) = valid_pose(location.pose, location.location_flags) else { return Ok(None) };
        if !self.aim.is_active(session, hand)? {
            return Ok(None);
        }

        let profile_path = session.current_interaction_profile(hand)?;
        let profile = self.profiles.iter().find(|(path, _)| *path == profile_path);
        let is_trackpad_pressed = self.trackpad_pressed.state(session, hand)?.current_state;
        let stick = if is_trackpad_pressed { &self.trackpad } else { &self.thumbstick };
        let Vector2f { x, y } = stick.state(session, hand)?.current_state;
        Ok(Some(ControllerInput {
            floor_from_aim,
            select: self.select.state(session, hand)?.current_state,
            grab: self.grab.state(session, hand)?.current_state,
            menu: self.menu.state(session, hand)?.current_state,
            stick: Vec2::new(x, y),
            profile: profile.map_or(&SIMPLE, |(_, profile)| profile),
        }))
    }

    fn read_skeleton(&self, side: Side, floor: &Space, time: openxr::Time) -> Option<Skeleton> {
        let tracker = self.hand_trackers[side.index()].as_ref()?;
        let joints = floor.locate_hand_joints(tracker, time).ok().flatten()?;
        let palm = joints[HandJoint::PALM];
        let palm_rotation = valid_pose(palm.pose, palm.location_flags)?.rotation;
        let are_placed = joints.iter().all(|joint| joint.location_flags.contains(SpaceLocationFlags::POSITION_VALID));
        are_placed.then(|| Skeleton {
            positions: joints.map(|joint| to_transform(joint.pose).translation),
            radii: joints.map(|joint| joint.radius),
            palm_rotation,
        })
    }
}

/// A ray needs both parts of a pose, and a runtime may know only one.
fn valid_pose(pose: Posef, flags: SpaceLocationFlags) -> Option<Transform> {
    let both = SpaceLocationFlags::POSITION_VALID | SpaceLocationFlags::ORIENTATION_VALID;
    flags.contains(both).then(|| to_transform(pose)).filter(Transform::is_finite)
}

#[derive(SystemParam)]
pub(in crate::xr) struct HandTracking<'w> {
    session: Res<'w, Session>,
    actions: Res<'w, InputActions>,
    floor: Res<'w, FloorSpace>,
    frame: Res<'w, Frame>,
}

impl HandTracking<'_> {
    /// Syncs the actions and reads both hands. A hand is none while it is not tracked, or another app has the focus.
    ///
    /// An error counts as a loss of tracking. If the runtime has gone, waiting for the next frame says so.
    pub(in crate::xr) fn read(&self) -> [Option<TrackedHand>; 2] {
        let session = &self.session.raw;
        let Some(time) = self.frame.display_time().filter(|_| self.session.is_focused) else { return [None; 2] };
        if session.sync_actions(&[(&self.actions.set).into()]).is_err() {
            return [None; 2];
        }

        Side::BOTH.map(|side| {
            let controller = self.actions.read_controller(session, side, &self.floor.space, time).ok().flatten();
            // Some runtimes make a simple controller of a bare hand, and others make joints up for a real controller.
            let may_be_bare = controller.is_none_or(|controller| controller.profile.name == SIMPLE.name);
            let skeleton = may_be_bare.then(|| self.actions.read_skeleton(side, &self.floor.space, time)).flatten();
            skeleton.map(TrackedHand::Bare).or(controller.map(TrackedHand::Controller))
        })
    }
}

#[derive(SystemParam)]
pub(in crate::xr) struct Haptics<'w> {
    session: Res<'w, Session>,
    actions: Res<'w, InputActions>,
}

impl Haptics<'_> {
    /// A short pulse in one controller. Returns whether the runtime has taken it.
    pub(in crate::xr) fn pulse(&self, side: Side) -> bool {
        let duration = openxr::Duration::from_nanos(15_000_000);
        let vibration = HapticVibration::new().amplitude(0.35).duration(duration);
        self.actions.haptic.apply_feedback(&self.session.raw, self.actions.hand_paths[side.index()], &vibration).is_ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pose_of_which_only_a_part_is_valid_is_not_used() {
        let position = SpaceLocationFlags::POSITION_VALID;
        let orientation = SpaceLocationFlags::ORIENTATION_VALID;
        assert_eq!(valid_pose(Posef::IDENTITY, position), None);
        assert_eq!(valid_pose(Posef::IDENTITY, orientation), None);
        assert_eq!(valid_pose(Posef::IDENTITY, position | orientation), Some(Transform::IDENTITY));
    }
}
