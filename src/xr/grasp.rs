//! How a model follows the one or two hands that hold it. All is in the tracking space.

use std::ops::RangeInclusive;

use bevy::prelude::*;

use super::rig::yaw_of;

/// A scale within this factor of 1 snaps to it.
const SNAP_FACTOR: f32 = 1.08;
/// Hands nearer together than this, in metres, say little about scale or direction.
const MIN_SPAN: f32 = 0.02;

/// The hands that hold a model.
#[derive(Clone, Copy)]
pub(super) enum Holders {
    /// A hand's aim pose, and how the hand itself is turned.
    One {
        floor_from_aim: Transform,
        rotation: Quat,
    },
    Two {
        left: Vec3,
        right: Vec3,
    },
}

impl Holders {
    /// The space in which the anchor stays still.
    fn floor_from_hands(self) -> Transform {
        match self {
            Self::One { floor_from_aim, .. } => floor_from_aim,
            Self::Two { left, right } => Transform::from_translation(left.midpoint(right)),
        }
    }

    pub(super) fn center(self) -> Vec3 {
        self.floor_from_hands().translation
    }
}

/// How things were when the present hands took hold.
#[derive(Clone)]
pub(super) struct Grasp {
    holders: Holders,
    floor_from_scene: Transform,
    /// The point that the model turns and grows about.
    anchor: Vec3,
    /// Where the anchor is from the hands. It is zero for a model that is held in them, and not at the end of a ray.
    reach: Vec3,
    /// It may only turn about the vertical.
    stays_upright: bool,
    scales: RangeInclusive<f32>,
}

impl Grasp {
    /// With no `far_anchor`, the model is held in the hands.
    pub(super) fn new(
        holders: Holders,
        floor_from_scene: Transform,
        far_anchor: Option<Vec3>,
        stays_upright: bool,
        scales: RangeInclusive<f32>,
    ) -> Self {
        let anchor = far_anchor.unwrap_or(holders.center());
        let hands = holders.floor_from_hands();
        let reach = hands.rotation.inverse() * (anchor - hands.translation);
        Self { holders, floor_from_scene, anchor, reach, stays_upright, scales }
    }

    /// The grasp of other hands, which take over from these without moving the model.
    pub(super) fn hand_over(&self, last: Holders, next: Holders) -> Self {
        let far_anchor = (self.reach != Vec3::ZERO).then(|| last.floor_from_hands() * self.reach);
        Self::new(next, self.floor_from_scene(last), far_anchor, self.stays_upright, self.scales.clone())
    }

    /// Multiplies the distance of a model that is held at the end of a ray.
    pub(super) fn reel(&mut self, factor: f32) {
        if self.reach != Vec3::ZERO {
            self.reach = (self.reach * factor).clamp_length(0.05, 100.0);
        }
    }

    pub(super) fn floor_from_scene(&self, now: Holders) -> Transform {
        let start = self.floor_from_scene;
        let (turn, scale) = match (self.holders, now) {
            (Holders::One { rotation: from, .. }, Holders::One { rotation: to, .. }) => {
                let turn = to * from.inverse();
                (if self.stays_upright { yaw_of(turn) } else { turn }, start.scale.x)
            }
            (Holders::Two { left, right }, Holders::Two { left: new_left, right: new_right }) => {
                let [from, to] = [right - left, new_right - new_left];
                let scale = start.scale.x * to.length().max(MIN_SPAN) / from.length().max(MIN_SPAN);
                (self.turn_between(from, to), snapped(scale).clamp(*self.scales.start(), *self.scales.end()))
            }
            (Holders::One { .. }, Holders::Two { .. }) | (Holders::Two { .. }, Holders::One { .. }) => return start,
        };

        let from_anchor = turn * (start.translation - self.anchor) * (scale / start.scale.x);
        Transform {
            translation: now.floor_from_hands() * self.reach + from_anchor,
            rotation: (turn * start.rotation).normalize(),
            scale: Vec3::splat(scale),
        }
    }

    fn turn_between(&self, from: Vec3, to: Vec3) -> Quat {
        let [from, to] = [from, to].map(|span| if self.stays_upright { span.with_y(0.0) } else { span });
        if from.length().min(to.length()) < MIN_SPAN {
            Quat::IDENTITY
        } else if self.stays_upright {
            Quat::from_rotation_y(to.xz().angle_to(from.xz()))
        } else {
            Quat::from_rotation_arc(from.normalize(), to.normalize())
        }
    }
}

fn snapped(scale: f32) -> f32 {
    if (1.0 / SNAP_FACTOR..SNAP_FACTOR).contains(&scale) { 1.0 } else { scale }
}

/// As on a drawing: "1:20" for a model that is shown smaller than it is.
pub(super) fn scale_text(scale: f32) -> String {
    let number = |ratio: f32| format!("{ratio:.*}", usize::from(ratio < 9.95));
    if scale == 1.0 {
        "True size".to_owned()
    } else if scale < 1.0 {
        format!("1:{}", number(1.0 / scale))
    } else {
        format!("{}:1", number(scale))
    }
}

#[cfg(test)]
mod tests {
    use std::f32::consts::FRAC_PI_2;

    use super::*;

    fn one(position: Vec3, rotation: Quat) -> Holders {
        Holders::One { floor_from_aim: Transform::from_translation(position).with_rotation(rotation), rotation }
    }

    fn two(half_span: Vec3) -> Holders {
        Holders::Two { left: Vec3::Y - half_span, right: Vec3::Y + half_span }
    }

    fn grasp(holders: Holders, far_anchor: Option<Vec3>, stays_upright: bool) -> Grasp {
        Grasp::new(holders, Transform::IDENTITY, far_anchor, stays_upright, 0.01..=10.0)
    }

    #[track_caller]
    fn assert_at(found: Vec3, wanted: [f32; 3]) {
        assert!(found.abs_diff_eq(wanted.into(), 1e-5), "{found} is not {wanted:?}");
    }

    #[test]
    fn one_hand_carries_the_point_that_it_took_and_turns_the_model_about_it() {
        let rolled = one(Vec3::new(2.0, 1.0, 0.0), Quat::from_rotation_z(FRAC_PI_2));
        let free = grasp(one(Vec3::Y, Quat::IDENTITY), None, false).floor_from_scene(rolled);
        assert_at(free * Vec3::Y, [2.0, 1.0, 0.0]);
        assert_at(free * Vec3::ZERO, [3.0, 1.0, 0.0]);

        let upright = grasp(one(Vec3::Y, Quat::IDENTITY), None, true).floor_from_scene(rolled);
        assert_at(upright * Vec3::ZERO, [2.0, 0.0, 0.0]);
    }

    #[test]
    fn two_hands_scale_and_turn_it_and_it_snaps_to_true_size() {
        for stays_upright in [false, true] {
            let grasp = grasp(two(Vec3::X * 0.1), None, stays_upright);
            let moved = grasp.floor_from_scene(two(Vec3::NEG_Z * 0.3));
            assert_at(moved * Vec3::new(0.1, 1.0, 0.0), [0.0, 1.0, -0.3]);
            assert_at(moved.scale, [3.0; 3]);

            let scales = [0.105, 0.094, 0.11, 9.0].map(|half| grasp.floor_from_scene(two(Vec3::X * half)).scale.x);
            assert_eq!(scales.map(scale_text), ["True size", "True size", "1.1:1", "10:1"]);
        }
        assert_eq!(scale_text(0.05), "1:20");
    }

    #[test]
    fn a_far_model_grows_where_it_is_and_can_be_reeled_in() {
        let far = Vec3::new(0.0, 1.0, -2.0);
        let first = one(Vec3::Y, Quat::IDENTITY);
        let mut grasp = grasp(first, Some(far), false);
        let doubled = grasp.hand_over(first, two(Vec3::X * 0.1)).floor_from_scene(two(Vec3::X * 0.2));
        assert_at(doubled * far, far.into());

        grasp.reel(0.25);
        assert_at(grasp.floor_from_scene(first) * far, [0.0, 1.0, -0.5]);
    }
}
