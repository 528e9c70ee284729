//! The state of the two hands from frame to frame: where they point, and which buttons have just been pressed.

use bevy::prelude::*;
use bevy_mod_openxr::{
    resources::{OxrFrameState, OxrSessionStarted},
    session::OxrSession,
};

use super::{
    HeadsetSystems,
    actions::{HandInput, InputActions},
    rig::{self, Rig},
    session::{FloorSpace, OrExit},
    trace::Trace,
};

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<Hands>();
    app.add_systems(Update, update_hands.in_set(HeadsetSystems::Track).after(rig::track_head));
}

#[derive(Clone, Copy, PartialEq, Eq)]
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
    pub(super) input: Option<HandInput>,
    pub(super) select: ButtonState,
    pub(super) grab: ButtonState,
    pub(super) menu: ButtonState,
    /// The hand shows a teleport arc, and has no pointer ray meanwhile.
    pub(super) is_aiming_teleport: bool,
}

impl HandState {
    /// The aim ray, in world space.
    pub(super) fn ray(&self, rig: &Rig) -> Option<Ray3d> {
        let world_from_aim = rig.world_from_floor * self.input?.floor_from_aim;
        let direction = Dir3::new(world_from_aim.rotation * Vec3::NEG_Z).ok()?;
        Some(Ray3d::new(world_from_aim.translation, direction))
    }

    pub(super) fn stick(&self) -> Vec2 {
        self.input.map_or(Vec2::ZERO, |input| input.stick)
    }

    fn update(&mut self, input: Option<HandInput>) {
        let was_tracked = self.input.is_some();
        self.input = input;
        self.select.update(input.map_or(0.0, |input| input.select), was_tracked);
        self.grab.update(input.map_or(0.0, |input| input.grab), was_tracked);
        self.menu.update(input.map_or(0.0, |input| f32::from(input.menu)), was_tracked);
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

    fn update(&mut self, value: f32, was_tracked: bool) {
        let was_pressed = self.pressed;
        let threshold = if was_pressed { Self::RELEASE_THRESHOLD } else { Self::PRESS_THRESHOLD };
        self.pressed = value > threshold;
        // A button that is already down when its hand appears was pressed for something else.
        self.just_pressed = self.pressed && !was_pressed && was_tracked;
    }
}

fn update_hands(
    session: Res<OxrSession>,
    started: Res<OxrSessionStarted>,
    frame: Option<Res<OxrFrameState>>,
    actions: Res<InputActions>,
    floor: Res<FloorSpace>,
    rig: Res<Rig>,
    mut hands: ResMut<Hands>,
    trace: Trace,
) {
    let mut inputs = [None; 2];
    if started.0
        && rig.focused
        && let Some(frame) = frame
        && let Some(floor_from_head) = rig.floor_from_head
    {
        inputs = actions.read(&session, &floor.0, frame.predicted_display_time, floor_from_head).or_exit();
    }

    for side in Side::BOTH {
        let hand = hands.get_mut(side);
        let input = inputs[side.index()];
        trace_tracking_change(&trace, side, hand.input, input);

        let was_selecting = hand.select.pressed;
        hand.update(input);
        if hand.select.pressed != was_selecting {
            let event = if was_selecting { "selectEnd" } else { "select" };
            trace.print(event, [("hand", side.name().into())]);
        }
    }
}

/// A change between a controller and a bare hand counts as finding the hand again.
fn trace_tracking_change(trace: &Trace, side: Side, previous: Option<HandInput>, current: Option<HandInput>) {
    let was_bare = previous.map(|input| input.is_bare_hand);
    let is_bare = current.map(|input| input.is_bare_hand);
    if is_bare == was_bare {
        return;
    }
    match is_bare {
        Some(is_bare) => trace.print("handFound", [("hand", side.name().into()), ("bare", is_bare.into())]),
        None => trace.print("handLost", [("hand", side.name().into())]),
    }
}
