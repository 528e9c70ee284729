//! The OpenXR interaction profiles that have bindings, and which input does what on each.

use super::hands::Side;

/// A controller's inputs, as the part of their paths after `/user/hand/SIDE/input/`.
pub(super) struct InteractionProfile {
    /// The part of its path after `/interaction_profiles/`.
    pub(super) name: &'static str,
    pub(super) select: &'static str,
    pub(super) grab: &'static str,
    left_menu: &'static str,
    right_menu: &'static str,
    pub(super) stick: Stick,
}

/// The input that teleports and turns.
#[derive(Clone, Copy)]
pub(super) enum Stick {
    None,
    Thumbstick,
    /// It serves as a thumbstick only while it is pressed.
    Trackpad,
}

impl InteractionProfile {
    pub(super) fn menu(&self, side: Side) -> &'static str {
        match side {
            Side::Left => self.left_menu,
            Side::Right => self.right_menu,
        }
    }
}

pub(super) const PROFILES: [InteractionProfile; 5] = [
    InteractionProfile {
        name: "khr/simple_controller",
        select: "select/click",
        grab: "select/click",
        left_menu: "menu/click",
        right_menu: "menu/click",
        stick: Stick::None,
    },
    InteractionProfile {
        name: "oculus/touch_controller",
        select: "trigger/value",
        grab: "squeeze/value",
        left_menu: "y/click",
        right_menu: "b/click",
        stick: Stick::Thumbstick,
    },
    InteractionProfile {
        name: "valve/index_controller",
        select: "trigger/value",
        grab: "squeeze/value",
        left_menu: "b/click",
        right_menu: "b/click",
        stick: Stick::Thumbstick,
    },
    InteractionProfile {
        name: "htc/vive_controller",
        select: "trigger/value",
        grab: "squeeze/click",
        left_menu: "menu/click",
        right_menu: "menu/click",
        stick: Stick::Trackpad,
    },
    InteractionProfile {
        name: "microsoft/motion_controller",
        select: "trigger/value",
        grab: "squeeze/click",
        left_menu: "menu/click",
        right_menu: "menu/click",
        stick: Stick::Thumbstick,
    },
];
