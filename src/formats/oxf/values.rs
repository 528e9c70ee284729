//! OXF's small values: vectors, angles and colours.

use std::f32::consts::TAU;

use glam::{EulerRot, Quat, Vec3};

use crate::{
    formats::json::{Field, Value},
    scene::{Code, color::LINEAR, quoted},
};

/// An `{x, y, z}` object. A missing part is `default`.
pub(super) fn vector(field: Field, default: f32) -> Option<Vec3> {
    if let Value::Array(_) = field.value()? {
        let vector = Vec3::from(field.floats()?);
        field.warn(Code::LenientValue, "a list is read as x, y and z; write it as {\"x\": …, \"y\": …, \"z\": …}");
        return Some(vector);
    }
    field.only(&["x", "y", "z"]);
    field.is_object().then(|| parts(field, default))
}

/// The `x`, `y` and `z` of an object that may have other members too.
pub(super) fn parts(field: Field, default: f32) -> Vec3 {
    ["x", "y", "z"].map(|key| field.get(key).f32().unwrap_or(default)).into()
}

/// Passes angles on, with a warning if they look like degrees: beyond a full turn, and round or very large.
pub(super) fn radians(field: Field, angles: Vec3) -> Vec3 {
    let suspect = |angle: &f32| angle.abs() > TAU + 0.3 && ((angle * 2.0).fract() == 0.0 || angle.abs() > 4.1 * TAU);
    if let Some(angle) = angles.to_array().into_iter().find(suspect) {
        let meant = angle.to_radians();
        field.warn(
            Code::Degrees,
            format_args!("{angle} looks like degrees, but angles are radians: {angle}° is {meant:.4}"),
        );
    }
    angles
}

pub(super) fn angles(field: Field) -> Option<Vec3> {
    vector(field, 0.0).map(|angles| radians(field, angles))
}

pub(super) fn rotation(angles: Vec3) -> Quat {
    Quat::from_euler(EulerRot::XYZ, angles.x, angles.y, angles.z)
}

/// A CSS colour as sRGB with alpha.
pub(super) fn color(field: Field) -> Option<[u8; 4]> {
    let text = field.str()?;
    let color = csscolorparser::parse(text).ok();
    if color.is_none() {
        field.warn(
            Code::BadColor,
            format_args!("{} is not a colour such as #rrggbb, so the default is used", quoted(text)),
        );
    }
    color.map(|color| color.to_rgba8())
}

/// A light's colour, made linear. Light has no alpha.
pub(super) fn light_color(field: Field) -> Option<Vec3> {
    color(field).map(|[red, green, blue, _]| [red, green, blue].map(|byte| LINEAR[usize::from(byte)]).into())
}

/// The specification stops at 1, but a point light that is to reach past a metre needs more.
pub(super) fn intensity(field: Field) -> f32 {
    field.within(0.0..=1e9).unwrap_or(1.0)
}
