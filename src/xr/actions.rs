//! The OpenXR action set and hand trackers, which give each hand's aim pose and buttons.

use bevy::prelude::*;
use bevy_mod_openxr::{
    helper_traits::{ToTransform, ToVec2, ToVec3},
    session::OxrSession,
};
use openxr::{
    Action, ActionSet, Binding, HandJoint, HandTracker, Haptic, HapticVibration, Posef, Space, SpaceLocationFlags,
    Vector2f,
};

use super::{
    hands::Side,
    profiles::{InteractionProfile, PROFILES, Stick},
};
use crate::session::output;

/// The arrays are indexed by [`Side::index`].
#[derive(Resource)]
pub(super) struct InputActions {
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
    /// None where the runtime has no hand tracking.
    hand_trackers: [Option<HandTracker>; 2],
}

/// One hand's input in one frame.
#[derive(Clone, Copy)]
pub(super) struct HandInput {
    /// The aim pose, which points along its -Z.
    pub(super) floor_from_aim: Transform,
    /// From 0 to 1.
    pub(super) select: f32,
    /// From 0 to 1.
    pub(super) grab: f32,
    pub(super) menu: bool,
    pub(super) stick: Vec2,
    /// It comes from hand tracking, not from a controller.
    pub(super) is_bare_hand: bool,
}

impl InputActions {
    /// Creates the actions, suggests their bindings and attaches them to the session.
    pub(super) fn new(session: &OxrSession) -> openxr::Result<Self> {
        let instance = session.instance();
        let set = instance.create_action_set("oxplay", "oxplay", 0)?;
        let left = instance.string_to_path("/user/hand/left")?;
        let right = instance.string_to_path("/user/hand/right")?;
        let hand_paths = [left, right];

        let aim: Action<Posef> = set.create_action("aim", "Point", &hand_paths)?;
        let aim_spaces =
            [aim.create_space(session, left, Posef::IDENTITY)?, aim.create_space(session, right, Posef::IDENTITY)?];
        let actions = Self {
            aim,
            select: set.create_action("select", "Click", &hand_paths)?,
            grab: set.create_action("grab", "Grab", &hand_paths)?,
            menu: set.create_action("menu", "Menu", &hand_paths)?,
            thumbstick: set.create_action("stick", "Teleport and turn", &hand_paths)?,
            trackpad: set.create_action("pad", "Teleport and turn by touch pad", &hand_paths)?,
            trackpad_pressed: set.create_action("pad_pressed", "Press the touch pad", &hand_paths)?,
            haptic: set.create_action("buzz", "Tick", &hand_paths)?,
            hand_trackers: [openxr::Hand::LEFT, openxr::Hand::RIGHT].map(|hand| session.create_hand_tracker(hand).ok()),
            set,
            hand_paths,
            aim_spaces,
        };

        for profile in &PROFILES {
            if let Err(error) = actions.suggest_bindings(instance, profile) {
                let name = profile.name;
                output::eprint_line(format_args!(
                    "oxplay: warning: the runtime refuses the bindings for {name} ({error})"
                ));
            }
        }
        session.attach_action_sets(&[&actions.set])?;
        Ok(actions)
    }

    fn suggest_bindings(&self, instance: &openxr::Instance, profile: &InteractionProfile) -> openxr::Result<()> {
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

        let profile_path = instance.string_to_path(&format!("/interaction_profiles/{}", profile.name))?;
        instance.suggest_interaction_profile_bindings(profile_path, &bindings)
    }

    /// Syncs the actions and reads both hands. A hand is none if neither its controller nor the hand itself is tracked.
    pub(super) fn read(
        &self,
        session: &OxrSession,
        floor: &Space,
        time: openxr::Time,
        floor_from_head: Transform,
    ) -> openxr::Result<[Option<HandInput>; 2]> {
        session.sync_actions(&[(&self.set).into()])?;

        let mut inputs = [None; 2];
        for side in Side::BOTH {
            let controller = self.read_controller(session, side, floor, time)?;
            inputs[side.index()] = controller.or_else(|| self.read_bare_hand(side, floor, time, floor_from_head));
        }
        Ok(inputs)
    }

    fn read_controller(
        &self,
        session: &OxrSession,
        side: Side,
        floor: &Space,
        time: openxr::Time,
    ) -> openxr::Result<Option<HandInput>> {
        let hand = self.hand_paths[side.index()];
        let location = self.aim_spaces[side.index()].locate(floor, time)?;
        if !self.aim.is_active(session, hand)? || !has_position(location.location_flags) {
            return Ok(None);
        }

        let is_trackpad_pressed = self.trackpad_pressed.state(session, hand)?.current_state;
        let stick = if is_trackpad_pressed { &self.trackpad } else { &self.thumbstick };
        Ok(Some(HandInput {
            floor_from_aim: location.pose.to_transform(),
            select: self.select.state(session, hand)?.current_state,
            grab: self.grab.state(session, hand)?.current_state,
            menu: self.menu.state(session, hand)?.current_state,
            stick: stick.state(session, hand)?.current_state.to_vec2(),
            is_bare_hand: false,
        }))
    }

    /// A pinch both selects and grabs.
    fn read_bare_hand(
        &self,
        side: Side,
        floor: &Space,
        time: openxr::Time,
        floor_from_head: Transform,
    ) -> Option<HandInput> {
        let tracker = self.hand_trackers[side.index()].as_ref()?;
        let joints = floor.locate_hand_joints(tracker, time).ok().flatten()?;
        let position = |joint: HandJoint| {
            let location = joints[joint];
            has_position(location.location_flags).then(|| location.pose.position.to_vec3())
        };

        let knuckle = position(HandJoint::INDEX_PROXIMAL)?;
        let pinch = pinch_strength(position(HandJoint::THUMB_TIP)?, position(HandJoint::INDEX_TIP)?);
        Some(HandInput {
            floor_from_aim: bare_hand_aim(side, floor_from_head, knuckle),
            select: pinch,
            grab: pinch,
            menu: false,
            stick: Vec2::ZERO,
            is_bare_hand: true,
        })
    }

    /// A short haptic pulse in one controller.
    pub(super) fn pulse(&self, session: &OxrSession, side: Side) -> openxr::Result<()> {
        let duration = openxr::Duration::from_nanos(15_000_000);
        let vibration = HapticVibration::new().amplitude(0.35).duration(duration);
        self.haptic.apply_feedback(session, self.hand_paths[side.index()], &vibration)
    }
}

fn has_position(flags: SpaceLocationFlags) -> bool {
    flags.contains(SpaceLocationFlags::POSITION_VALID)
}

/// From 0 with the fingertips apart to 1 with them together.
fn pinch_strength(thumb_tip: Vec3, index_tip: Vec3) -> f32 {
    const OPEN_GAP: f32 = 0.05;
    const CLOSED_GAP: f32 = 0.01;

    let gap = thumb_tip.distance(index_tip);
    ((OPEN_GAP - gap) / (OPEN_GAP - CLOSED_GAP)).clamp(0.0, 1.0)
}

/// A bare hand points from the shoulder through the index finger's knuckle, which stays still during a pinch.
fn bare_hand_aim(side: Side, floor_from_head: Transform, knuckle: Vec3) -> Transform {
    /// How far a shoulder is taken to be beside the head, and below it, in metres.
    const SHOULDER_OFFSET: f32 = 0.15;

    let right = floor_from_head.right().with_y(0.0).normalize_or_zero();
    let outward = match side {
        Side::Left => -right,
        Side::Right => right,
    };
    let shoulder = floor_from_head.translation + (outward - Vec3::Y) * SHOULDER_OFFSET;
    Transform::from_translation(knuckle).looking_to(knuckle - shoulder, Vec3::Y)
}
