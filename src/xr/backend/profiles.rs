//! The OpenXR interaction profiles that have bindings, and which input does what on each.

use crate::xr::hands::Side;

/// A controller's inputs, as the part of their paths after `/user/hand/SIDE/input/`.
pub(in crate::xr) struct InteractionProfile {
    /// The part of its path after `/interaction_profiles/`.
    pub(super) name: &'static str,
    pub(super) select: &'static str,
    pub(super) grab: &'static str,
    left_menu: &'static str,
    right_menu: &'static str,
    pub(in crate::xr) stick: Stick,
}

/// The input that teleports and turns.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::xr) enum Stick {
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

    /// What the menu button is called on the controller.
    pub(in crate::xr) fn menu_name(&self, side: Side) -> &'static str {
        match self.menu(side) {
            "b/click" => "B",
            "y/click" => "Y",
            _ => "Menu button",
        }
    }

    /// Whether one button both selects and grabs.
    pub(in crate::xr) fn has_no_grip(&self) -> bool {
        self.grab == self.select
    }
}

pub(super) const SIMPLE: InteractionProfile = InteractionProfile {
    name: "khr/simple_controller",
    select: "select/click",
    grab: "select/click",
    left_menu: "menu/click",
    right_menu: "menu/click",
    stick: Stick::None,
};

pub(super) const PROFILES: [InteractionProfile; 5] = [
    SIMPLE,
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
