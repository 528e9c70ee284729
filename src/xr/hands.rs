//! The state of the two hands from frame to frame, in which a bare hand's gestures stand for a controller's buttons.

use bevy::prelude::*;
use openxr::HandJoint;

use super::{
    HeadsetSystems,
    backend::{ControllerInput, HandTracking, TrackedHand},
    gestures::{Posture, Skeleton},
    rig::{self, Rig},
    trace::Trace,
};

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<Hands>();
    app.add_systems(Update, update_hands.in_set(HeadsetSystems::Track).after(rig::track_head));
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Side {
    Left,
    Right,
}

impl Side {
    pub(super) const BOTH: [Self; 2] = [Self::Left, Self::Right];

    /// Its position in an array that has an item for each hand.
    pub(super) fn index(self) -> usize {
        self as usize
    }

    pub(super) fn other(self) -> Self {
        Self::BOTH[1 - self.index()]
    }

    /// The sign of X on this side.
    pub(super) fn sign(self) -> f32 {
        match self {
            Self::Left => -1.0,
            Self::Right => 1.0,
        }
    }

    /// As in OpenXR's paths and in the trace.
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Left => "left",
            Self::Right => "right",
        }
    }
}

#[derive(Resource, Default)]
pub(super) struct Hands([HandState; 2]);

impl Hands {
    pub(super) fn get(&self, side: Side) -> &HandState {
        &self.0[side.index()]
    }

    pub(super) fn get_mut(&mut self, side: Side) -> &mut HandState {
        &mut self.0[side.index()]
    }
}

#[derive(Default)]
pub(super) struct HandState {
    /// None while the hand is not tracked, or another app has the input focus.
    pub(super) tracked: Option<TrackedHand>,
    /// It points along its -Z.
    pub(super) floor_from_aim: Option<Transform>,
    pub(super) select: ButtonState,
    pub(super) grab: ButtonState,
    pub(super) menu: ButtonState,
    /// A bare hand's, in any posture.
    pub(super) pinch: ButtonState,
    pub(super) posture: Posture,
    /// The hand shows a teleport arc, and has no pointer ray meanwhile.
    pub(super) is_aiming_teleport: bool,
}

impl HandState {
    pub(super) fn controller(&self) -> Option<&ControllerInput> {
        match self.tracked.as_ref()? {
            TrackedHand::Controller(controller) => Some(controller),
            TrackedHand::Bare(_) => None,
        }
    }

    pub(super) fn skeleton(&self) -> Option<&Skeleton> {
        match self.tracked.as_ref()? {
            TrackedHand::Controller(_) => None,
            TrackedHand::Bare(skeleton) => Some(skeleton),
        }
    }

    /// The aim pose, unless the hand is doing something other than pointing.
    pub(super) fn pointing_aim(&self) -> Option<Transform> {
        self.floor_from_aim.filter(|_| !self.is_aiming_teleport && self.posture == Posture::Pointing)
    }

    /// How the hand itself is turned. A bare hand's aim does not follow its wrist.
    pub(super) fn rotation(&self) -> Option<Quat> {
        self.skeleton().map(|skeleton| skeleton.palm_rotation).or(self.floor_from_aim.map(|aim| aim.rotation))
    }

    /// The tip of a bare hand's index finger, while that is free to poke.
    pub(super) fn fingertip(&self) -> Option<Vec3> {
        let is_free = self.posture == Posture::Pointing && !self.grab.pressed;
        self.skeleton().filter(|_| is_free).map(|skeleton| skeleton.position(HandJoint::INDEX_TIP))
    }

    pub(super) fn stick(&self) -> Vec2 {
        self.controller().map_or(Vec2::ZERO, |controller| controller.stick)
    }

    fn is_bare(&self) -> Option<bool> {
        self.tracked.as_ref().map(|_| self.skeleton().is_some())
    }

    fn update(&mut self, side: Side, tracked: Option<TrackedHand>, floor_from_head: Transform) {
        let was_bare = self.is_bare();
        self.tracked = tracked;
        // A button that is already down when its hand appears was pressed for something else.
        let is_continued = was_bare == self.is_bare();

        let (select, grab, menu) = match tracked {
            Some(TrackedHand::Bare(skeleton)) => {
                self.floor_from_aim = Some(skeleton.aim(side, floor_from_head));
                // A pinch keeps the meaning that it began with, however the hand then turns.
                if !self.pinch.pressed {
                    self.posture = skeleton.posture(floor_from_head.translation, self.posture);
                }
                self.pinch.update(skeleton.pinch(), is_continued);

                let pinch_in = |posture| f32::from(self.pinch.pressed && self.posture == posture);
                let select = pinch_in(Posture::Pointing);
                (select, select.max(skeleton.fist()), pinch_in(Posture::PalmToFace))
            }
            Some(TrackedHand::Controller(_)) | None => {
                self.floor_from_aim = self.controller().map(|controller| controller.floor_from_aim);
                self.posture = Posture::Pointing;
                self.pinch = default();
                self.controller().map_or((0.0, 0.0, 0.0), |input| (input.select, input.grab, f32::from(input.menu)))
            }
        };
        self.select.update(select, is_continued);
        self.grab.update(grab, is_continued);
        self.menu.update(menu, is_continued);
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct ButtonState {
    pub(super) pressed: bool,
    pub(super) just_pressed: bool,
}

impl ButtonState {
    /// The thresholds differ (hysteresis), so that a trembling finger clicks only once.
    const PRESS_THRESHOLD: f32 = 0.7;
    const RELEASE_THRESHOLD: f32 = 0.35;

    fn update(&mut self, value: f32, is_continued: bool) {
        let was_pressed = self.pressed;
        let threshold = if was_pressed { Self::RELEASE_THRESHOLD } else { Self::PRESS_THRESHOLD };
        self.pressed = value > threshold;
        self.just_pressed = self.pressed && !was_pressed && is_continued;
    }
}

fn update_hands(tracking: HandTracking, rig: Res<Rig>, mut hands: ResMut<Hands>, trace: Trace) {
    let Some(floor_from_head) = rig.floor_from_head else { return };
    for (side, tracked) in Side::BOTH.into_iter().zip(tracking.read()) {
        let hand = hands.get_mut(side);
        let was_bare = hand.is_bare();
        let was_selecting = hand.select.pressed;
        let previous_posture = hand.posture;
        hand.update(side, tracked, floor_from_head);

        // A change between a controller and a bare hand counts as finding the hand again.
        let which = || ("hand", side.name().into());
        match hand.is_bare() {
            is_bare if is_bare == was_bare => {}
            Some(is_bare) => trace.print("handFound", [which(), ("bare", is_bare.into())]),
            None => trace.print("handLost", [which()]),
        }
        if hand.posture != previous_posture {
            trace.print("posture", [which(), ("posture", format!("{:?}", hand.posture).into())]);
        }
        if hand.select.pressed != was_selecting {
            trace.print(if was_selecting { "selectEnd" } else { "select" }, [which()]);
        }
    }
}
