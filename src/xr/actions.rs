//! What the controllers' buttons mean, on each make of controller, and a bare hand's pinch.

use bevy::prelude::*;
use bevy_mod_openxr::{
    helper_traits::{ToTransform, ToVec2, ToVec3},
    session::OxrSession,
};
use openxr::{Action, ActionSet, Binding, HandJoint, HandTracker, Haptic, Posef, Space, SpaceLocationFlags, Vector2f};

/// A controller's inputs, as the ends of their paths. `|` divides the left hand's from the right's.
struct Profile {
    name: &'static str,
    select: &'static str,
    grab: &'static str,
    menu: &'static str,
    stick: Option<&'static str>,
    /// A touch pad serves as a stick only while it is pressed.
    pad: Option<(&'static str, &'static str)>,
}

const PROFILES: [Profile; 5] = [
    Profile {
        name: "khr/simple_controller",
        select: "select/click",
        grab: "select/click",
        menu: "menu/click",
        stick: None,
        pad: None,
    },
    Profile {
        name: "oculus/touch_controller",
        select: "trigger/value",
        grab: "squeeze/value",
        menu: "y/click|b/click",
        stick: Some("thumbstick"),
        pad: None,
    },
    Profile {
        name: "valve/index_controller",
        select: "trigger/value",
        grab: "squeeze/value",
        menu: "b/click",
        stick: Some("thumbstick"),
        pad: None,
    },
    Profile {
        name: "htc/vive_controller",
        select: "trigger/value",
        grab: "squeeze/click",
        menu: "menu/click",
        stick: None,
        pad: Some(("trackpad", "trackpad/click")),
    },
    Profile {
        name: "microsoft/motion_controller",
        select: "trigger/value",
        grab: "squeeze/click",
        menu: "menu/click",
        stick: Some("thumbstick"),
        pad: None,
    },
];

pub(super) const SIDES: [&str; 2] = ["left", "right"];

#[derive(Resource)]
pub(super) struct Controls {
    set: ActionSet,
    aim: Action<Posef>,
    select: Action<f32>,
    grab: Action<f32>,
    menu: Action<bool>,
    stick: Action<Vector2f>,
    pad: Action<Vector2f>,
    pad_pressed: Action<bool>,
    buzz: Action<Haptic>,
    paths: [openxr::Path; 2],
    aims: [Space; 2],
    trackers: [Option<HandTracker>; 2],
}

/// One hand in one frame, in the floor's space.
#[derive(Clone, Copy)]
pub(super) struct Reading {
    /// It points along its -Z.
    pub(super) aim: Transform,
    /// From 0 to 1.
    pub(super) select: f32,
    pub(super) grab: f32,
    pub(super) menu: bool,
    pub(super) stick: Vec2,
    /// It is a hand without a controller.
    pub(super) bare: bool,
}

const LOCATED: SpaceLocationFlags = SpaceLocationFlags::POSITION_VALID;

impl Controls {
    pub(super) fn new(session: &OxrSession) -> openxr::Result<Self> {
        let instance = session.instance();
        let hand = |side: usize| instance.string_to_path(&format!("/user/hand/{}", SIDES[side]));
        let (set, paths) = (instance.create_action_set("oxplay", "oxplay", 0)?, [hand(0)?, hand(1)?]);
        let aim: Action<Posef> = set.create_action("aim", "Point", &paths)?;
        let controls = Self {
            aims: [
                aim.create_space(session, paths[0], Posef::IDENTITY)?,
                aim.create_space(session, paths[1], Posef::IDENTITY)?,
            ],
            aim,
            select: set.create_action("select", "Click", &paths)?,
            grab: set.create_action("grab", "Grab", &paths)?,
            menu: set.create_action("menu", "Menu", &paths)?,
            stick: set.create_action("stick", "Teleport and turn", &paths)?,
            pad: set.create_action("pad", "Teleport and turn by touch pad", &paths)?,
            pad_pressed: set.create_action("pad_pressed", "Press the touch pad", &paths)?,
            buzz: set.create_action("buzz", "Tick", &paths)?,
            trackers: [openxr::Hand::LEFT, openxr::Hand::RIGHT].map(|hand| session.create_hand_tracker(hand).ok()),
            set,
            paths,
        };
        for profile in &PROFILES {
            if let Err(error) = controls.suggest(instance, profile) {
                crate::session::output::eprint_line(format_args!(
                    "oxplay: warning: the runtime refuses the bindings for {} ({error})",
                    profile.name
                ));
            }
        }
        session.attach_action_sets(&[&controls.set])?;
        Ok(controls)
    }

    fn suggest(&self, instance: &openxr::Instance, profile: &Profile) -> openxr::Result<()> {
        let mut bindings = Vec::new();
        for (index, side) in SIDES.into_iter().enumerate() {
            let input = |ends: &str| {
                instance
                    .string_to_path(&format!("/user/hand/{side}/input/{}", ends.split('|').nth(index).unwrap_or(ends)))
            };
            bindings.push(Binding::new(&self.aim, input("aim/pose")?));
            bindings.push(Binding::new(&self.select, input(profile.select)?));
            bindings.push(Binding::new(&self.grab, input(profile.grab)?));
            bindings.push(Binding::new(&self.menu, input(profile.menu)?));
            bindings
                .push(Binding::new(&self.buzz, instance.string_to_path(&format!("/user/hand/{side}/output/haptic"))?));
            if let Some(stick) = profile.stick {
                bindings.push(Binding::new(&self.stick, input(stick)?));
            }
            if let Some((pad, pressed)) = profile.pad {
                bindings
                    .extend([Binding::new(&self.pad, input(pad)?), Binding::new(&self.pad_pressed, input(pressed)?)]);
            }
        }
        instance.suggest_interaction_profile_bindings(
            instance.string_to_path(&format!("/interaction_profiles/{}", profile.name))?,
            &bindings,
        )
    }

    /// Both hands. One is none while its controller is off or out of sight and no bare hand is seen.
    pub(super) fn read(
        &self,
        session: &OxrSession,
        floor: &Space,
        time: openxr::Time,
        head: Transform,
    ) -> openxr::Result<[Option<Reading>; 2]> {
        session.sync_actions(&[(&self.set).into()])?;
        let side =
            |side| Ok(self.controller(session, side, floor, time)?.or_else(|| self.bare_hand(side, floor, time, head)));
        Ok([side(0)?, side(1)?])
    }

    fn controller(
        &self,
        session: &OxrSession,
        side: usize,
        floor: &Space,
        time: openxr::Time,
    ) -> openxr::Result<Option<Reading>> {
        let (path, location) = (self.paths[side], self.aims[side].locate(floor, time)?);
        if !self.aim.is_active(session, path)? || !location.location_flags.contains(LOCATED) {
            return Ok(None);
        }
        let stick = if self.pad_pressed.state(session, path)?.current_state { &self.pad } else { &self.stick };
        Ok(Some(Reading {
            aim: location.pose.to_transform(),
            select: self.select.state(session, path)?.current_state,
            grab: self.grab.state(session, path)?.current_state,
            menu: self.menu.state(session, path)?.current_state,
            stick: stick.state(session, path)?.current_state.to_vec2(),
            bare: false,
        }))
    }

    fn bare_hand(&self, side: usize, floor: &Space, time: openxr::Time, head: Transform) -> Option<Reading> {
        let joints = floor.locate_hand_joints(self.trackers[side].as_ref()?, time).ok()??;
        let joint = |joint: HandJoint| {
            Some(joints[joint])
                .filter(|joint| joint.location_flags.contains(LOCATED))
                .map(|joint| joint.pose.position.to_vec3())
        };
        Some(pinching(
            side,
            head,
            joint(HandJoint::INDEX_PROXIMAL)?,
            joint(HandJoint::THUMB_TIP)?.distance(joint(HandJoint::INDEX_TIP)?),
        ))
    }

    /// A short tick in one hand.
    pub(super) fn tick(&self, session: &OxrSession, side: usize) -> openxr::Result<()> {
        let pulse = openxr::HapticVibration::new().amplitude(0.35).duration(openxr::Duration::from_nanos(15_000_000));
        self.buzz.apply_feedback(session, self.paths[side], &pulse)
    }
}

/// A bare hand points from its shoulder through its knuckle, which stays still while the fingers close.
fn pinching(side: usize, head: Transform, knuckle: Vec3, gap: f32) -> Reading {
    const OPEN: f32 = 0.05;
    const CLOSED: f32 = 0.01;
    let sideways = head.right().with_y(0.0).normalize_or_zero() * if side == 0 { -0.15 } else { 0.15 };
    let shoulder = head.translation + sideways - Vec3::Y * 0.15;
    let pinch = ((OPEN - gap) / (OPEN - CLOSED)).clamp(0.0, 1.0);
    let aim = Transform::from_translation(knuckle).looking_to(knuckle - shoulder, Vec3::Y);
    Reading { aim, select: pinch, grab: pinch, menu: false, stick: Vec2::ZERO, bare: true }
}
