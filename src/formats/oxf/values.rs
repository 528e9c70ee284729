//! OXF's small values: vectors, angles and colours.

use std::f32::consts::TAU;

use bson::{Document, doc};
use glam::{EulerRot, Quat, Vec3};

use crate::{
    formats::{
        gltf::write::shortest_f64,
        json::{Field, Value},
    },
    scene::{Code, color::LINEAR, quoted},
};

/// An `{x, y, z}` object. A missing component is `default`.
pub(super) fn vector(field: Field, default: f32) -> Option<Vec3> {
    if let Value::Array(_) = field.value()? {
        let vector = Vec3::from(field.floats()?);
        field.warn(Code::LenientValue, "a list is read as x, y and z; write it as {\"x\": …, \"y\": …, \"z\": …}");
        return Some(vector);
    }

    field.only(&["x", "y", "z"]);
    field.is_object().then(|| components(field, default))
}

/// A scale: a vector, or one number for all three axes.
pub(super) fn scale(field: Field) -> Option<Vec3> {
    if !matches!(field.value()?, Value::Integer(_) | Value::Float(_)) {
        return vector(field, 1.0);
    }
    field.note(Code::NotPortable, "one number scales all three axes here, but other players may need x, y and z");
    field.f32().map(Vec3::splat)
}

/// The `x`, `y` and `z` of an object that may have other members too.
pub(super) fn components(field: Field, default: f32) -> Vec3 {
    ["x", "y", "z"].map(|key| field.get(key).f32().unwrap_or(default)).into()
}

pub(super) fn vector_document(vector: Vec3) -> Document {
    let [x, y, z] = vector.to_array().map(shortest_f64);
    doc! { "x": x, "y": y, "z": z }
}

/// Euler angles in radians.
pub(super) fn angles(field: Field) -> Option<Vec3> {
    let angles = vector(field, 0.0)?;
    warn_if_degrees(field, angles);
    Some(angles)
}

/// Warns of an angle that looks like degrees: beyond a full turn, and either a round number or very large.
pub(super) fn warn_if_degrees(field: Field, angles: Vec3) {
    for angle in angles.to_array() {
        let is_round = (angle * 2.0).fract() == 0.0;
        if angle.abs() > TAU + 0.3 && (is_round || angle.abs() > 4.1 * TAU) {
            let radians = angle.to_radians();
            let message = format!("{angle} looks like degrees, but angles are radians: {angle}° is {radians:.4}");
            field.warn(Code::Degrees, message);
            return;
        }
    }
}

pub(super) fn to_euler(rotation: Quat) -> Vec3 {
    rotation.to_euler(EulerRot::XYZ).into()
}

/// A CSS colour as sRGB with alpha.
pub(super) fn color(field: Field) -> Option<[u8; 4]> {
    color_or(field, "the default is used")
}

/// As [`color`], with a warning that ends in `otherwise`.
pub(super) fn color_or(field: Field, otherwise: &str) -> Option<[u8; 4]> {
    let text = field.str()?;
    let Ok(color) = csscolorparser::parse(text) else {
        let message = format!("{} is not a colour such as #rrggbb, so {otherwise}", quoted(text));
        field.warn(Code::BadColor, message);
        return None;
    };
    Some(color.to_rgba8())
}

/// A light's colour, made linear. Alpha is ignored.
pub(super) fn light_color(field: Field) -> Option<Vec3> {
    let [red, green, blue, _] = color(field)?.map(|byte| LINEAR[usize::from(byte)]);
    Some(Vec3::new(red, green, blue))
}

/// The specification stops at 1, but a point light that is to reach past a metre needs more.
pub(super) fn intensity(field: Field) -> f32 {
    field.within(0.0..=1e9).unwrap_or(1.0)
}
