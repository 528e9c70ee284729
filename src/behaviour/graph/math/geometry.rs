//! Operations on vectors, matrices and quaternions.
//!
//! Many have a namesake in glam, which differs for input that is not normalised or not finite. Here such input goes
//! through the formula of `KHR_interactivity` unchanged.

use glam::{DMat2, DMat3, DMat4, DQuat, DVec2, DVec3, DVec4};

use super::kernels::{apply1, apply3, hypot};
use crate::scene::graph::{Kernel, Operands};

/// How far rounding to single precision, as exporters do, may take a cosine from ±1.
const ROUNDING: f64 = 1e-6;
/// A vector that is shorter has no direction.
const TINY: f64 = 1e-12;

fn is_near_one(cosine: f64) -> bool {
    (cosine - 1.0).abs() < ROUNDING
}

/// An arccosine that allows for rounding just beyond ±1.
fn angle_of(cosine: f64) -> f64 {
    if is_near_one(cosine.abs()) { cosine.clamp(-1.0, 1.0).acos() } else { cosine.acos() }
}

fn mix(a: f64, b: f64, c: f64) -> f64 {
    (1.0 - c) * a + c * b
}

fn perpendicular(direction: DVec3) -> DVec3 {
    direction.any_orthogonal_vector().normalize_or(DVec3::X)
}

pub(super) fn rotate_2d(a: DVec2, angle: f64) -> DVec2 {
    DVec2::from_angle(angle).rotate(a)
}

pub(super) fn rotate_3d(a: DVec3, rotation: DVec4) -> DVec3 {
    let axis = rotation.truncate();
    let tangent = axis.cross(a);
    a + 2.0 * (axis.cross(tangent) + rotation.w * tangent)
}

pub(super) fn slerp_2d(a: DVec2, b: DVec2, c: f64) -> DVec2 {
    let [a_length, b_length] = [a, b].map(|vector| hypot(vector.as_ref()));
    if a_length < TINY || b_length < TINY {
        return (1.0 - c) * a + c * b;
    }

    let from = a / a_length;
    let to = b / b_length;
    let angle = angle_of(from.dot(to));
    let signed_angle = if from.perp_dot(to) < 0.0 { -angle } else { angle };
    rotate_2d(from, c * signed_angle) * mix(a_length, b_length, c)
}

pub(super) fn slerp_3d(a: DVec3, b: DVec3, c: f64) -> DVec3 {
    let [a_length, b_length] = [a, b].map(|vector| hypot(vector.as_ref()));
    let from = a / a_length;
    let to = b / b_length;
    let cosine = from.dot(to);
    if a_length < TINY || b_length < TINY || is_near_one(cosine) {
        return (1.0 - c) * a + c * b;
    }

    let axis = if is_near_one(-cosine) { perpendicular(from) } else { unit(from.cross(to)) };
    rotate_3d(from, quat_from_axis_angle(axis, c * angle_of(cosine))) * mix(a_length, b_length, c)
}

/// NaN for a vector of no length.
fn unit(vector: DVec3) -> DVec3 {
    vector / vector.length()
}

macro_rules! inverses {
    ($($name:ident: $matrix:ty;)*) => {$(
        /// The inverse and true, or zeros and false.
        pub(super) fn $name(a: $matrix) -> ($matrix, bool) {
            let determinant = a.determinant();
            if determinant.is_finite() && determinant != 0.0 { (a.inverse(), true) } else { (<$matrix>::ZERO, false) }
        }
    )*};
}

inverses! {
    inverse_2x2: DMat2;
    inverse_3x3: DMat3;
    inverse_4x4: DMat4;
}

pub(super) fn compose(translation: DVec3, rotation: DVec4, scale: DVec3) -> DMat4 {
    let [x, y, z] = [0, 1, 2].map(|axis| (rotate_3d(DVec3::AXES[axis], rotation) * scale[axis]).extend(0.0));
    DMat4::from_cols(x, y, z, translation.extend(1.0))
}

/// The translation, and the rotation with the scale.
type Decomposed = (DVec3, (DQuat, DVec3));

pub(super) fn decompose(a: DMat4) -> Decomposed {
    let translation = a.w_axis.truncate();
    let linear = DMat3::from_mat4(a);
    let mut scale = DVec3::from([0, 1, 2].map(|axis| hypot(linear.col(axis).as_ref())));
    if !scale.is_finite() || scale.min_element() == 0.0 {
        return (translation, (DQuat::IDENTITY, scale));
    }

    let mut basis = DMat3::from_cols(linear.x_axis / scale.x, linear.y_axis / scale.y, linear.z_axis / scale.z);
    if basis.determinant() < 0.0 {
        scale.x = -scale.x;
        basis.x_axis = -basis.x_axis;
    }
    (translation, (quat_from_basis(basis), scale))
}

/// `math/matDecompose` as the 2025 draft has it: anything but a TRS matrix gives the identity, and is not valid.
pub(crate) fn decompose_or_identity(memory: &mut [f64], at: &Operands) {
    const TOLERANCE: f64 = 1e-3;
    apply1(memory, at, |a: DMat4| {
        let decomposed @ (_, (_, scale)) = decompose(a);
        let is_affine = a.row(3).truncate() == DVec3::ZERO && (a.w_axis.w - 1.0).abs() < TOLERANCE;
        let has_no_shear = (DMat3::from_mat4(a).determinant() / scale.element_product() - 1.0).abs() < TOLERANCE;
        if is_affine && has_no_shear {
            (decomposed, true)
        } else {
            ((DVec3::ZERO, (DQuat::IDENTITY, DVec3::ONE)), false)
        }
    });
}

/// Of the two quaternions for a rotation, this gives the one whose W is not negative.
fn quat_from_basis(basis: DMat3) -> DQuat {
    let rotation = DQuat::from_mat3(&basis);
    let length = rotation.length();
    rotation / if rotation.w < 0.0 { -length } else { length }
}

pub(super) fn quat_angle_between(a: DVec4, b: DVec4) -> f64 {
    2.0 * angle_of(a.dot(b))
}

pub(super) fn quat_from_axis_angle(axis: DVec3, angle: f64) -> DVec4 {
    let (sine, cosine) = (0.5 * angle).sin_cos();
    (axis * sine).extend(cosine)
}

pub(super) fn quat_to_axis_angle(a: DVec4) -> (DVec3, f64) {
    if (1.0 - TINY..1.0 + ROUNDING).contains(&a.w.abs()) {
        return (DVec3::X, 0.0);
    }
    (a.truncate() / (1.0 - a.w * a.w).sqrt(), 2.0 * a.w.acos())
}

pub(super) fn quat_from_directions(a: DVec3, b: DVec3) -> DVec4 {
    let cosine = a.dot(b);
    if is_near_one(cosine) {
        return DVec4::W;
    }
    if is_near_one(-cosine) {
        return perpendicular(a).extend(0.0);
    }
    (unit(a.cross(b)) * (0.5 - 0.5 * cosine).sqrt()).extend((0.5 + 0.5 * cosine).sqrt())
}

pub(super) fn quat_from_up_forward(up: DVec3, forward: DVec3) -> DQuat {
    let normal = up.cross(forward);
    let side = if normal.length() < ROUNDING { perpendicular(forward) } else { unit(normal) };
    quat_from_basis(DMat3::from_cols(side, forward.cross(side), forward))
}

/// Intrinsic rotations about three axes in turn, where 0 is X.
pub(super) fn quat_from_angles<const FIRST: usize, const SECOND: usize, const THIRD: usize>(
    memory: &mut [f64],
    at: &Operands,
) {
    apply3(memory, at, |x: f64, y: f64, z: f64| {
        let about = |axis: usize| DQuat::from_vec4(quat_from_axis_angle(DVec3::AXES[axis], [x, y, z][axis]));
        about(FIRST) * about(SECOND) * about(THIRD)
    });
}

/// The kernel of `math/quatFromAngles` for its `order`.
pub(crate) fn quat_from_angles_kernel(order: &str) -> Option<Kernel> {
    Some(match order {
        "xyz" => quat_from_angles::<0, 1, 2>,
        "xzy" => quat_from_angles::<0, 2, 1>,
        "yxz" => quat_from_angles::<1, 0, 2>,
        "yzx" => quat_from_angles::<1, 2, 0>,
        "zxy" => quat_from_angles::<2, 0, 1>,
        "zyx" => quat_from_angles::<2, 1, 0>,
        _ => return None,
    })
}

pub(in crate::behaviour::graph) fn quat_slerp(a: DVec4, b: DVec4, c: f64) -> DVec4 {
    let b = if a.dot(b) < 0.0 { -b } else { b };
    let cosine = a.dot(b);
    if cosine > 1.0 - ROUNDING {
        return a * (1.0 - c) + b * c;
    }

    let angle = cosine.acos();
    (a * (angle * (1.0 - c)).sin() + b * (angle * c).sin()) / angle.sin()
}
