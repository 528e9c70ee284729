//! The geometry of the transform gizmo: where its handles are, and what dragging one does.
//!
//! Moves and turns are along the axes of the element's parent, so that one handle changes one number in the file.
//! Scaling is along the element's own axes.

use std::f32::consts::{PI, TAU};

use bevy::{math::Affine3A, prelude::*};

use crate::{formats::oxf::edit::Property, scene::from_euler_xyz};

const TURN_STEP: f32 = 15_f32.to_radians();
const SCALE_STEP: f32 = 0.1;
const RING_SEGMENTS: usize = 64;
/// A handle that is seen at a flatter angle than this sine cannot be dragged precisely.
const MIN_OPENING: f32 = 0.2;
/// How far the centre handle is dragged to double the scale, in logical pixels.
const PIXELS_PER_DOUBLING: f32 = 100.0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::desktop) enum Tool {
    #[default]
    Move,
    Turn,
    Scale,
}

impl Tool {
    pub(super) fn next(self) -> Self {
        match self {
            Self::Move => Self::Turn,
            Self::Turn => Self::Scale,
            Self::Scale => Self::Move,
        }
    }
}

/// Each holds an axis: 0 for X, 1 for Y and 2 for Z.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::desktop) enum Handle {
    /// Moves along the axis.
    Arrow(usize),
    /// Moves in the plane across the axis.
    Plane(usize),
    /// Turns about the axis.
    Ring(usize),
    /// Scales along the axis.
    Stretch(usize),
    /// Scales along all axes.
    Center,
}

/// The gizmo of one element.
#[derive(Clone, Copy)]
pub(in crate::desktop) struct Gizmo {
    pub(super) world_from_parent: Affine3A,
    /// The element's.
    pub(super) transform: Transform,
    /// Its rotation as the file has it.
    pub(super) angles: Vec3,
    /// The length of an arrow, in world units.
    pub(super) size: f32,
    /// The direction from the viewer to the element, in world space.
    pub(super) view_direction: Vec3,
}

/// Where the mouse is.
#[derive(Clone, Copy)]
pub(super) struct Pointer {
    /// In world space.
    pub(super) ray: Ray3d,
    /// In logical pixels.
    pub(super) position: Vec2,
}

impl Gizmo {
    /// A unit vector in the parent's space.
    fn axis(&self, handle: Handle) -> Vec3 {
        match handle {
            Handle::Arrow(axis) | Handle::Plane(axis) | Handle::Ring(axis) => Vec3::AXES[axis],
            Handle::Stretch(axis) => self.transform.rotation * Vec3::AXES[axis],
            Handle::Center => Vec3::Y,
        }
    }

    /// A direction in the parent's space as a vector in the world, of an arrow's length.
    fn arm(&self, direction: Vec3) -> Vec3 {
        self.world_from_parent.transform_vector3(direction).normalize_or_zero() * self.size
    }

    /// The cosine between a handle's axis and the line of sight.
    fn facing(&self, handle: Handle) -> f32 {
        self.arm(self.axis(handle)).normalize_or_zero().dot(self.view_direction).abs()
    }

    /// A tool's handles, but for those that point at the viewer or are seen edge-on. The first wins where they overlap.
    pub(super) fn handles(&self, tool: Tool) -> Vec<Handle> {
        let each_axis = |handle: fn(usize) -> Handle| (0..3).map(handle);
        let mut handles: Vec<Handle> = match tool {
            Tool::Move => each_axis(Handle::Arrow).chain(each_axis(Handle::Plane)).collect(),
            Tool::Turn => each_axis(Handle::Ring).collect(),
            Tool::Scale => [Handle::Center].into_iter().chain(each_axis(Handle::Stretch)).collect(),
        };
        handles.retain(|&handle| match handle {
            Handle::Arrow(_) | Handle::Stretch(_) => 1.0 - self.facing(handle).powi(2) > MIN_OPENING.powi(2),
            Handle::Plane(_) => self.facing(handle) > MIN_OPENING,
            Handle::Ring(_) | Handle::Center => true,
        });
        handles
    }

    /// A handle as a line strip in world space.
    pub(super) fn outline(&self, handle: Handle) -> Vec<Vec3> {
        let origin = self.world_from_parent.transform_point3(self.transform.translation);
        let across = |axis: usize| [1, 2].map(|offset| self.arm(Vec3::AXES[(axis + offset) % 3]));
        match handle {
            Handle::Arrow(_) | Handle::Stretch(_) => {
                [0.18, 1.0].map(|share| origin + self.arm(self.axis(handle)) * share).into()
            }
            Handle::Plane(axis) => {
                let [u, v] = across(axis);
                let corners = [(0.28, 0.28), (0.48, 0.28), (0.48, 0.48), (0.28, 0.48), (0.28, 0.28)];
                corners.map(|(x, y)| origin + u * x + v * y).into()
            }
            Handle::Ring(axis) => {
                let [u, v] = across(axis);
                let point = |index: usize| Vec2::from_angle(index as f32 / RING_SEGMENTS as f32 * TAU);
                (0..=RING_SEGMENTS).map(point).map(|point| origin + u * point.x + v * point.y).collect()
            }
            Handle::Center => vec![origin; 2],
        }
    }

    /// The element's new value when a handle is dragged between two places. With a `grid_step`, it snaps.
    pub(super) fn drag(&self, handle: Handle, from: Pointer, to: Pointer, grid_step: Option<f32>) -> Option<Property> {
        let axis = self.axis(handle);
        let snapped_factor = |factor: f32| {
            let step = if grid_step.is_some() { SCALE_STEP } else { 0.001 };
            snap(factor, step).max(step)
        };

        let property = match handle {
            Handle::Arrow(index) => {
                let offset = axis * (self.along_axis(axis, to)? - self.along_axis(axis, from)?);
                Property::Position(self.moved(offset, |other| other == index, grid_step))
            }
            Handle::Plane(index) => {
                let offset = self.in_plane(axis, to)? - self.in_plane(axis, from)?;
                Property::Position(self.moved(offset, |other| other != index, grid_step))
            }
            Handle::Ring(_) => {
                let angle = snap(self.turn(handle, from, to)?, if grid_step.is_some() { TURN_STEP } else { 0.001 });
                Property::Rotation(angles_near(
                    Quat::from_axis_angle(axis, angle) * self.transform.rotation,
                    self.angles,
                ))
            }
            Handle::Stretch(index) => {
                let mut scale = self.transform.scale;
                scale[index] =
                    tidy(scale[index] * snapped_factor(self.along_axis(axis, to)? / self.along_axis(axis, from)?));
                Property::Scale(scale)
            }
            Handle::Center => {
                let pixels = (to.position - from.position).dot(Vec2::new(1.0, -1.0));
                Property::Scale(
                    (self.transform.scale * snapped_factor((pixels / PIXELS_PER_DOUBLING).exp2())).map(tidy),
                )
            }
        };
        Some(property)
    }

    /// Only the components for which `is_free` holds change, so that the others keep their spelling in the file.
    fn moved(&self, offset: Vec3, is_free: impl Fn(usize) -> bool, grid_step: Option<f32>) -> Vec3 {
        // Without snapping, digits finer than a pixel mean nothing.
        let pixel = self.size / self.world_from_parent.matrix3.x_axis.length() / 100.0;
        let step = grid_step.unwrap_or(10_f32.powf(pixel.log10().floor()));

        let mut position = self.transform.translation;
        for index in (0..3).filter(|&index| is_free(index)) {
            position[index] = tidy(snap(position[index] + offset[index], step));
        }
        position
    }

    /// A ray's origin relative to the element, and its direction, in the parent's space.
    fn in_parent(&self, pointer: Pointer) -> (Vec3, Vec3) {
        let parent_from_world = self.world_from_parent.inverse();
        let origin = parent_from_world.transform_point3(pointer.ray.origin) - self.transform.translation;
        (origin, parent_from_world.transform_vector3(*pointer.ray.direction).normalize_or_zero())
    }

    /// Where the ray meets the plane through the element with this normal, relative to the element.
    fn in_plane(&self, normal: Vec3, pointer: Pointer) -> Option<Vec3> {
        let (origin, direction) = self.in_parent(pointer);
        let distance = -origin.dot(normal) / direction.dot(normal);
        (distance.is_finite() && distance > 0.0).then(|| origin + direction * distance)
    }

    /// How far along an axis the pointer is, measured in the plane through the axis that faces the viewer best.
    fn along_axis(&self, axis: Vec3, pointer: Pointer) -> Option<f32> {
        let view_direction = self.world_from_parent.inverse().transform_vector3(self.view_direction);
        let normal = view_direction.reject_from_normalized(axis).try_normalize()?;
        Some(self.in_plane(normal, pointer)?.dot(axis))
    }

    /// The angle that a ring is dragged by. One that is seen edge-on is rolled by its near side.
    fn turn(&self, ring: Handle, from: Pointer, to: Pointer) -> Option<f32> {
        let axis = self.axis(ring);
        if self.facing(ring) > MIN_OPENING {
            let start = self.in_plane(axis, from)?;
            let end = self.in_plane(axis, to)?;
            return Some(start.cross(end).dot(axis).atan2(start.dot(end)));
        }

        let to_viewer = self.world_from_parent.inverse().transform_vector3(-self.view_direction);
        let tangent = axis.cross(to_viewer).try_normalize()?;
        let radius = self.size / self.world_from_parent.transform_vector3(tangent).length();
        Some((self.along_axis(tangent, to)? - self.along_axis(tangent, from)?) / radius)
    }
}

fn snap(value: f32, step: f32) -> f32 {
    (value / step).round() * step
}

/// To six significant digits, which drops the rounding errors of `f32`.
pub(super) fn tidy(value: f32) -> f32 {
    format!("{value:.5e}").parse().unwrap_or(value)
}

/// Of the XYZ Euler angles that give a rotation, those nearest to `old`. One that has not changed stays as it is.
fn angles_near(rotation: Quat, old: Vec3) -> Vec3 {
    let difference = |angles: Vec3| (angles - old).map(|angle| (angle + PI).rem_euclid(TAU) - PI);
    let gives_rotation = |angles: &Vec3| {
        let candidate = from_euler_xyz(*angles);
        candidate.abs_diff_eq(rotation, 1e-5) || candidate.abs_diff_eq(-rotation, 1e-5)
    };

    // At a quarter turn about Y, the angles about X and Z are not determined. The turn about one axis alone is.
    let turn = rotation * from_euler_xyz(old).inverse();
    let about_one_axis = Vec3::AXES.map(|axis| old + axis * turn.to_scaled_axis().dot(axis));
    let usual = Vec3::from(rotation.to_euler(EulerRot::XYZ));
    let flipped = Vec3::new(usual.x + PI, PI - usual.y, usual.z + PI);

    let changes = about_one_axis.into_iter().filter(gives_rotation).chain([usual, flipped]).map(difference);
    let least = changes.min_by(|a, b| a.length().total_cmp(&b.length())).unwrap_or_default();
    let changed = (old + least).map(|angle| tidy(snap(angle, 1e-5)));
    Vec3::select(least.abs().cmplt(Vec3::splat(1e-4)), old, changed)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Seen along -Z, in a parent that doubles everything.
    fn gizmo(angles: Vec3) -> Gizmo {
        let rotation = from_euler_xyz(angles);
        Gizmo {
            world_from_parent: Affine3A::from_scale(Vec3::splat(2.0)),
            transform: Transform::from_xyz(0.0, 0.123, 0.0).with_rotation(rotation),
            angles,
            size: 1.0,
            view_direction: Vec3::NEG_Z,
        }
    }

    /// Relative to the element, in world units.
    fn at(x: f32, y: f32) -> Pointer {
        Pointer { ray: Ray3d::new(Vec3::new(x, y + 0.246, 5.0), Dir3::NEG_Z), position: Vec2::new(x, -y) * 100.0 }
    }

    #[test]
    fn an_arrow_changes_one_number_in_the_parents_units() {
        let drag = |step| gizmo(Vec3::ZERO).drag(Handle::Arrow(0), at(0.5, 0.0), at(1.126, 0.4), step);
        assert_eq!(drag(Some(0.1)), Some(Property::Position(Vec3::new(0.3, 0.123, 0.0))));
        assert_eq!(drag(None), Some(Property::Position(Vec3::new(0.313, 0.123, 0.0))));
    }

    #[test]
    fn a_ring_snaps_and_turns_one_angle_past_a_quarter_turn() {
        let about_z = gizmo(Vec3::ZERO).drag(Handle::Ring(2), at(1.0, 0.0), at(1.0, 0.6), Some(0.1));
        assert_eq!(about_z, Some(Property::Rotation(Vec3::Z * tidy(snap(30_f32.to_radians(), 1e-5)))));

        for (start, end) in [(60_f32, 90_f32), (90.0, 120.0), (170.0, 200.0)] {
            let edge_on =
                gizmo(Vec3::Y * start.to_radians()).drag(Handle::Ring(1), at(0.0, 0.0), at(0.5, 0.0), Some(0.1));
            let Some(Property::Rotation(angles)) = edge_on else { panic!("{edge_on:?}") };
            assert!(angles.xz() == Vec2::ZERO && (angles.y - end.to_radians()).abs() < 1e-4, "{angles}");
        }
    }

    #[test]
    fn scaling_follows_the_elements_own_axes_and_never_reaches_zero() {
        let turned = gizmo(Vec3::Z * PI / 2.0);
        let stretch = |to| turned.drag(Handle::Stretch(0), at(0.0, 1.0), at(0.0, to), Some(0.1));
        assert_eq!(stretch(1.52), Some(Property::Scale(Vec3::new(1.5, 1.0, 1.0))));
        assert_eq!(stretch(-1.0), Some(Property::Scale(Vec3::new(0.1, 1.0, 1.0))));
        assert_eq!(
            turned.drag(Handle::Center, at(0.0, 0.0), at(1.0, 0.0), None),
            Some(Property::Scale(Vec3::splat(2.0)))
        );
    }

    #[test]
    fn what_points_at_the_viewer_has_no_handle() {
        assert_eq!(gizmo(Vec3::ZERO).handles(Tool::Move), [Handle::Arrow(0), Handle::Arrow(1), Handle::Plane(2)]);
    }
}
