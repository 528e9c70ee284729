//! What a bare hand is doing, as functions of its joints.

use bevy::prelude::*;
use openxr::{HAND_JOINT_COUNT, HandJoint};

use super::hands::Side;

/// The joints of each digit, from the wrist to its tip. The thumb comes first.
pub(super) const DIGITS: [std::ops::RangeInclusive<usize>; 5] = [2..=5, 6..=10, 11..=15, 16..=20, 21..=25];
const FINGERTIPS: [HandJoint; 4] =
    [HandJoint::INDEX_TIP, HandJoint::MIDDLE_TIP, HandJoint::RING_TIP, HandJoint::LITTLE_TIP];

/// A hand's joints in the tracking space, in OpenXR's order.
#[derive(Clone, Copy)]
pub(super) struct Skeleton {
    pub(super) positions: [Vec3; HAND_JOINT_COUNT],
    pub(super) radii: [f32; HAND_JOINT_COUNT],
    /// Its -Z points along the fingers, and its +Y out of the back of the hand.
    pub(super) palm_rotation: Quat,
}

/// How the hand is turned, which decides what a pinch does.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Posture {
    /// A pinch clicks and grabs.
    #[default]
    Pointing,
    /// It shows a teleport arc, and a pinch goes there.
    PalmUp,
    /// A pinch opens or closes the menu.
    PalmToFace,
}

impl Skeleton {
    pub(super) fn position(&self, joint: HandJoint) -> Vec3 {
        self.positions[joint]
    }

    /// From 0 with the tips of the thumb and the index finger apart, to 1 with them together. A fist is no pinch.
    pub(super) fn pinch(&self) -> f32 {
        const OPEN_GAP: f32 = 0.05;
        const CLOSED_GAP: f32 = 0.01;

        let gap = self.position(HandJoint::THUMB_TIP).distance(self.position(HandJoint::INDEX_TIP));
        if self.is_closing() { 0.0 } else { f32::inverse_lerp(OPEN_GAP, CLOSED_GAP, gap).clamp(0.0, 1.0) }
    }

    /// From 0 with any finger stretched out, to 1 with all four on the palm.
    pub(super) fn fist(&self) -> f32 {
        // From the palm to a fingertip, as shares of the palm's length.
        const OPEN: f32 = 0.8;
        const CLOSED: f32 = 0.5;

        let palm = self.position(HandJoint::PALM);
        let palm_length = self.position(HandJoint::WRIST).distance(self.position(HandJoint::MIDDLE_PROXIMAL));
        let farthest = FINGERTIPS.into_iter().map(|tip| self.position(tip).distance(palm)).fold(0.0, f32::max);
        f32::inverse_lerp(OPEN, CLOSED, farthest / palm_length.max(0.01)).clamp(0.0, 1.0)
    }

    fn is_closing(&self) -> bool {
        self.fist() > 0.35
    }

    /// `previous` is kept a little longer than it would be taken up, so that a hand on the border does not flicker.
    pub(super) fn posture(&self, head: Vec3, previous: Posture) -> Posture {
        /// A hand that is farther below the head, in metres, is resting.
        const MAX_DROP: f32 = 0.6;

        let palm = self.position(HandJoint::PALM);
        let normal = self.palm_rotation * Vec3::NEG_Y;
        let faces = |direction: Vec3, posture: Posture, degrees: f32| {
            let margin = if posture == previous { 8.0 } else { 0.0 };
            normal.angle_between(direction).to_degrees() < degrees + margin
        };

        if self.is_closing() || head.y - palm.y > MAX_DROP {
            Posture::Pointing
        } else if faces(head - palm, Posture::PalmToFace, 30.0) {
            Posture::PalmToFace
        } else if faces(Vec3::Y, Posture::PalmUp, 40.0) {
            Posture::PalmUp
        } else {
            Posture::Pointing
        }
    }

    /// A bare hand points from the shoulder through the index finger's knuckle, which stays still during a pinch.
    pub(super) fn aim(&self, side: Side, floor_from_head: Transform) -> Transform {
        /// How far a shoulder is taken to be beside the head, and below it, in metres.
        const SHOULDER_OFFSET: f32 = 0.15;

        let outward = floor_from_head.right().with_y(0.0).normalize_or_zero() * side.sign();
        let shoulder = floor_from_head.translation + (outward - Vec3::Y) * SHOULDER_OFFSET;
        let knuckle = self.position(HandJoint::INDEX_PROXIMAL);
        Transform::from_translation(knuckle).looking_to(knuckle - shoulder, Vec3::Y)
    }
}

#[cfg(test)]
mod tests {
    use std::f32::consts::{FRAC_PI_2, PI};

    use super::*;

    const HEAD: Vec3 = Vec3::new(0.0, 1.6, 0.0);

    /// A hand whose palm is 9 cm long. The tips are relative to the palm, before it is turned.
    fn hand(palm: Vec3, palm_rotation: Quat, thumb: Vec3, index: Vec3, others: Vec3) -> Skeleton {
        let mut local = [Vec3::ZERO; HAND_JOINT_COUNT];
        local[HandJoint::WRIST] = Vec3::Z * 0.045;
        local[HandJoint::MIDDLE_PROXIMAL] = Vec3::Z * -0.045;
        local[HandJoint::THUMB_TIP] = thumb;
        for (tip, position) in FINGERTIPS.into_iter().zip([index, others, others, others]) {
            local[tip] = position;
        }
        Skeleton { positions: local.map(|joint| palm + palm_rotation * joint), radii: [0.01; 26], palm_rotation }
    }

    const STRETCHED: Vec3 = Vec3::new(0.0, 0.0, -0.13);
    const CURLED: Vec3 = Vec3::new(0.0, -0.03, -0.01);
    const PINCHED: Vec3 = Vec3::new(-0.03, -0.05, -0.05);
    const THUMB_OUT: Vec3 = Vec3::new(-0.08, 0.0, -0.02);

    #[test]
    fn a_pinch_is_no_fist_and_a_fist_is_no_pinch() {
        let strengths = |thumb, index, others| {
            let hand = hand(Vec3::ZERO, Quat::IDENTITY, thumb, index, others);
            [hand.pinch(), hand.fist()].map(f32::round)
        };
        assert_eq!(strengths(THUMB_OUT, STRETCHED, STRETCHED), [0.0, 0.0]);
        assert_eq!(strengths(THUMB_OUT, STRETCHED, CURLED), [0.0, 0.0]);
        assert_eq!(strengths(PINCHED, PINCHED, STRETCHED), [1.0, 0.0]);
        assert_eq!(strengths(PINCHED, PINCHED, CURLED), [1.0, 0.0]);
        assert_eq!(strengths(CURLED, CURLED, CURLED), [0.0, 1.0]);
    }

    #[test]
    fn the_palm_decides_the_posture_unless_the_hand_rests() {
        let posture = |palm: Vec3, rotation: Quat, previous| {
            hand(palm, rotation, THUMB_OUT, STRETCHED, STRETCHED).posture(HEAD, previous)
        };
        let held_out = Vec3::new(0.2, 1.3, -0.45);
        let up = Quat::from_rotation_z(PI);
        assert_eq!(posture(held_out, Quat::IDENTITY, Posture::PalmUp), Posture::Pointing);
        assert_eq!(posture(held_out, up, Posture::Pointing), Posture::PalmUp);
        assert_eq!(posture(held_out.with_y(0.9), up, Posture::Pointing), Posture::Pointing);
        let raised = Quat::from_rotation_x(FRAC_PI_2) * up;
        assert_eq!(posture(held_out.with_y(1.5), raised, Posture::Pointing), Posture::PalmToFace);

        let on_border = Quat::from_rotation_z(PI - 44_f32.to_radians());
        assert_eq!(posture(held_out, on_border, Posture::Pointing), Posture::Pointing);
        assert_eq!(posture(held_out, on_border, Posture::PalmUp), Posture::PalmUp);
    }
}
