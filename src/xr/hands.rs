//! The two hands from frame to frame: where they point, and which buttons have just gone down.

use bevy::prelude::*;
use bevy_mod_openxr::{
    resources::{OxrFrameState, OxrSessionStarted},
    session::OxrSession,
};

use super::{
    HeadsetSystems, Trace,
    actions::{Controls, Reading, SIDES},
    rig::{self, Rig},
    session::{Floor, lost},
};

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<Hands>().add_systems(Update, read.in_set(HeadsetSystems::Track).after(rig::follow_head));
}

#[derive(Resource, Default)]
pub(super) struct Hands(pub(super) [Hand; 2]);

#[derive(Default)]
pub(super) struct Hand {
    /// None while the hand cannot be seen, or another program has the focus.
    pub(super) reading: Option<Reading>,
    pub(super) select: Button,
    pub(super) grab: Button,
    pub(super) menu: Button,
    /// It is choosing where to teleport, and points at nothing meanwhile.
    pub(super) aiming: bool,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Button {
    pub(super) down: bool,
    pub(super) just_pressed: bool,
}

impl Button {
    /// Going down takes more than staying down, so that a trembling finger clicks once. A button that is already down
    /// when its hand appears was pressed for something else.
    fn follow(&mut self, pressure: f32, was_seen: bool) {
        let down = pressure > if self.down { 0.35 } else { 0.7 };
        *self = Self { down, just_pressed: down && !self.down && was_seen };
    }
}

impl Hand {
    /// In the world.
    pub(super) fn ray(&self, rig: &Rig) -> Option<Ray3d> {
        let aim = rig.world_from_floor * self.reading?.aim;
        Some(Ray3d::new(aim.translation, Dir3::new(aim.rotation * Vec3::NEG_Z).ok()?))
    }

    pub(super) fn stick(&self) -> Vec2 {
        self.reading.map_or(Vec2::ZERO, |reading| reading.stick)
    }
}

fn read(
    (session, started, frame): (Res<OxrSession>, Res<OxrSessionStarted>, Option<Res<OxrFrameState>>),
    (controls, floor, rig): (Res<Controls>, Res<Floor>, Res<Rig>),
    (mut hands, trace): (ResMut<Hands>, Trace),
) {
    let moment = frame.filter(|_| started.0 && rig.focused).map(|frame| frame.predicted_display_time);
    let readings = moment
        .zip(rig.head)
        .map(|(time, head)| controls.read(&session, &floor.0, time, head).unwrap_or_else(|error| lost(error)));
    for ((hand, reading), side) in hands.0.iter_mut().zip(readings.unwrap_or_default()).zip(SIDES) {
        let before = std::mem::replace(&mut hand.reading, reading).map(|before| before.bare);
        match reading.map(|reading| reading.bare) {
            now if now == before => {}
            Some(bare) => trace.say("handFound", [("hand", side.into()), ("bare", bare.into())]),
            None => trace.say("handLost", [("hand", side.into())]),
        }
        let [select, grab, menu] =
            reading.map_or([0.0; 3], |reading| [reading.select, reading.grab, reading.menu.into()]);
        let was_selecting = hand.select.down;
        for (button, pressure) in [(&mut hand.select, select), (&mut hand.grab, grab), (&mut hand.menu, menu)] {
            button.follow(pressure, before.is_some());
        }
        if hand.select.down != was_selecting {
            trace.say(if was_selecting { "selectEnd" } else { "select" }, [("hand", side.into())]);
        }
    }
}
