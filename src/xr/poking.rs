//! A bare hand clicks what its index finger touches in the scene.

use bevy::prelude::*;

use super::{
    HeadsetSystems,
    hands::{Hands, Side},
    pointing::Pointers,
    rig::Rig,
    tape::HeadsetTape,
    trace::Trace,
};
use crate::player::{
    ClickRay,
    picking::{Hand, Picker},
};

pub(super) fn plugin(app: &mut App) {
    app.add_systems(Update, poke.in_set(HeadsetSystems::Act));
}

/// In real metres, as are the lengths below.
pub(super) const FINGERTIP_RADIUS: f32 = 0.008;
/// How far a finger must draw back before it can press again.
pub(super) const RELEASE_DISTANCE: f32 = 0.015;
/// A shorter move gives no direction to speak of, and adds up with the next.
const MIN_STEP: f32 = 0.002;
/// A longer move within a frame is a jump in the tracking.
const MAX_STEP: f32 = 0.25;
/// A finger this far from where it pressed has left, whichever way it went.
const LEAVE_DISTANCE: f32 = 0.15;

/// All is in the tracking space, so that a teleport pokes nothing.
#[derive(Default)]
struct Finger {
    last_position: Option<Vec3>,
    contact: Option<Contact>,
}

struct Contact {
    position: Vec3,
    /// Out of the surface.
    normal: Vec3,
}

impl Finger {
    /// Where the tip has come from, unless it is still on what it last pressed or has hardly moved.
    fn advance(&mut self, tip: Vec3) -> Option<Vec3> {
        let from = *self.last_position.get_or_insert(tip);
        if from.distance(tip) < MIN_STEP {
            return None;
        }
        self.last_position = Some(tip);

        let was_in_contact = self.contact.is_some();
        self.contact.take_if(|contact| {
            let offset = tip - contact.position;
            offset.dot(contact.normal) > FINGERTIP_RADIUS + RELEASE_DISTANCE || offset.length() > LEAVE_DISTANCE
        });
        (!was_in_contact && from.distance(tip) < MAX_STEP).then_some(from)
    }
}

fn poke(
    hands: Res<Hands>,
    pointers: Res<Pointers>,
    rig: Res<Rig>,
    tape: Res<HeadsetTape>,
    picker: Picker,
    mut clicks: MessageWriter<ClickRay>,
    trace: Trace,
    mut fingers: Local<[Finger; 2]>,
) {
    for side in Side::BOTH {
        let finger = &mut fingers[side.index()];
        let reaches_scene = pointers.get(side).scene_ray.is_some() && !tape.is_on;
        let Some(tip) = hands.get(side).fingertip().filter(|_| reaches_scene) else {
            finger.last_position = None;
            continue;
        };
        let Some(from) = finger.advance(tip) else { continue };

        let Some(ray) = rig.ray(Transform::from_translation(from).looking_at(tip, Vec3::Y)) else { continue };
        let reach = (from.distance(tip) + FINGERTIP_RADIUS) * rig.scale();
        if let Some(hit) = picker.cast(ray).filter(|&hit| hit.distance <= reach && picker.is_clickable(hit)) {
            let position = rig.in_floor_space(ray.get_point(hit.distance));
            finger.contact = Some(Contact { position, normal: rig.world_from_floor.rotation.inverse() * hit.normal });
            clicks.write(ClickRay { ray, hand: Hand::Controller(side.index()) });
            trace.print("poke", [("hand", side.name().into())]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_finger_presses_again_only_after_drawing_back() {
        let mut finger = Finger::default();
        let mut moved = |z: f32, presses: bool| {
            let from = finger.advance(Vec3::Z * z);
            if presses {
                finger.contact = Some(Contact { position: Vec3::ZERO, normal: Vec3::Z });
            }
            from.map(|from| from.z)
        };
        assert_eq!(moved(0.05, false), None);
        assert_eq!(moved(0.0495, false), None);
        assert_eq!(moved(0.0, true), Some(0.05));
        // Through the surface, and back out through it.
        assert_eq!([moved(-0.04, false), moved(0.01, false), moved(0.04, false)], [None; 3]);
        assert_eq!(moved(0.0, false), Some(0.04));
        assert_eq!(moved(3.0, false), None);
    }
}
