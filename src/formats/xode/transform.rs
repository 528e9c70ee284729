//! The `transform` element, and the frames that it builds up.

use glam::{DMat3, DQuat, DVec3, EulerRot};

use super::{XodeDialect, element::Element};
use crate::{
    scene::{Code, Diagnostic, physics::Isometry, quoted},
    source::limits,
};

const ROTATIONS: &[&str] = &["euler", "axisangle", "quaternion"];
const MATRICES: &[&str] = &["matrix4f", "matrix"];
/// How far from a rotation a matrix may be, since files round its numbers.
const ROUNDING: f64 = 0.01;

/// An element's frame. Scale stretches the offsets of what is inside it, and nothing else.
#[derive(Clone, Copy, Default)]
pub(super) struct Space {
    pub(super) frame: Isometry,
    world_from_offset: DMat3,
}

impl Space {
    pub(super) fn point(&self, offset: DVec3) -> DVec3 {
        self.frame.position + self.world_from_offset * offset
    }

    /// The space of an element that lies in this one.
    pub(super) fn enter(self, element: Element, dialect: XodeDialect) -> Result<Self, Diagnostic> {
        let Some(transform) = element.child("transform") else { return Ok(self) };
        let parent = if transform.flag("absolute", false) { Self::default() } else { self };
        let (local, scale) = read(transform, dialect)?;
        if !scale.abs_diff_eq(DVec3::ONE, 1e-4) {
            let message = "scale moves what is inside this element, but changes no size or mass";
            transform.warn("scale", Code::Scale, message);
        }
        let rotation = (parent.frame.rotation * local.rotation).normalize();
        let frame = Isometry { position: parent.point(local.position), rotation };
        let world_from_offset =
            parent.world_from_offset * DMat3::from_quat(local.rotation) * DMat3::from_diagonal(scale);
        let mut numbers = world_from_offset.to_cols_array().into_iter().chain(frame.position.to_array());
        if numbers.any(|number| number.abs() > limits::RIG_NUMBER) {
            let message = format_args!("with its parents', the transform goes beyond {:e}", limits::RIG_NUMBER);
            return Err(transform.error("", Code::BadTransform, message));
        }
        Ok(Self { frame, world_from_offset })
    }
}

fn read(transform: Element, dialect: XodeDialect) -> Result<(Isometry, DVec3), Diagnostic> {
    transform.only(&[&["position", "rotation", "scale"], MATRICES, ROTATIONS]);
    let mut scale = DVec3::splat(transform.number("scale")?.unwrap_or(1.0));
    if let Some(element) = transform.child("scale") {
        let [all, x, y, z] = ["scale", "x", "y", "z"].map(|key| element.number(key).map(|it| it.unwrap_or(1.0)));
        scale *= all? * DVec3::new(x?, y?, z?);
    }
    if let Some(element) = transform.one_of(MATRICES) {
        transform.only(&[&["scale"], MATRICES]);
        return matrix(element, dialect).map(|(frame, stretch)| (frame, scale * stretch));
    }
    let holder = transform.child("rotation").inspect(|holder| holder.only(&[ROTATIONS])).unwrap_or(transform);
    let rotation = holder.one_of(ROTATIONS).map_or(Ok(DQuat::IDENTITY), |element| rotation(element, dialect))?;
    Ok((Isometry { position: transform.vector_in("position")?, rotation }, scale))
}

fn rotation(element: Element, dialect: XodeDialect) -> Result<DQuat, Diagnostic> {
    let vector = element.vector()?;
    match element.tag() {
        "euler" => {
            let sign = if dialect == XodeDialect::Pyode { -1.0 } else { 1.0 };
            let angles = vector * sign * angle_unit(element)?;
            Ok(DQuat::from_euler(EulerRot::XYZ, angles.x, angles.y, angles.z))
        }
        "axisangle" => match (vector.try_normalize(), element.required("angle")? * angle_unit(element)?) {
            (_, 0.0) => Ok(DQuat::IDENTITY),
            (Some(axis), angle) => Ok(DQuat::from_axis_angle(axis, angle)),
            (None, _) => Err(element.error("", Code::ZeroAxis, "the rotation's axis has no length")),
        },
        _ => {
            let unit = vector.extend(element.number("w")?.unwrap_or(0.0)).try_normalize();
            unit.map(DQuat::from_vec4).ok_or_else(|| element.error("", Code::BadTransform, "the quaternion is zero"))
        }
    }
}

fn angle_unit(element: Element) -> Result<f64, Diagnostic> {
    match element.str("aformat").map(|word| word.trim().to_lowercase()).as_deref() {
        None | Some("radians") => Ok(1.0),
        Some("degrees") => Ok(1_f64.to_radians()),
        Some(other) => {
            let message = format_args!("{} is neither \"radians\" nor \"degrees\"", quoted(other));
            Err(element.error("aformat", Code::BadTransform, message))
        }
    }
}

/// The upper left 3x3 of the attributes `m00` and so on, which name the row first.
pub(super) fn matrix3(element: Element) -> Result<DMat3, Diagnostic> {
    let columns = element.numbers(["m00", "m10", "m20", "m01", "m11", "m21", "m02", "m12", "m22"])?;
    Ok(DMat3::from_cols_array(&columns))
}

fn matrix(element: Element, dialect: XodeDialect) -> Result<(Isometry, DVec3), Diagnostic> {
    let linear = matrix3(element)?;
    let refuse = |fault: &str| {
        Err(element.error("", Code::BadTransform, format_args!("the matrix {fault}, which no rigid thing can follow")))
    };
    let axes = [linear.x_axis, linear.y_axis, linear.z_axis];
    let [Some(x), Some(y), Some(z)] = axes.map(DVec3::try_normalize) else { return refuse("flattens space") };
    if [x.dot(y), y.dot(z), z.dot(x)].iter().any(|cosine| cosine.abs() > ROUNDING) {
        return refuse("is sheared");
    }
    if x.cross(y).dot(z) < 0.0 {
        return refuse("is mirrored");
    }
    let scale = axes.map(DVec3::length).map(|length| if (length - 1.0).abs() < ROUNDING { 1.0 } else { length });
    let column = DVec3::from(element.numbers(["m03", "m13", "m23"])?);
    let row = DVec3::from(element.numbers(["m30", "m31", "m32"])?);
    let (usual, other, side) = match dialect {
        XodeDialect::Standard => (column, row, "column"),
        XodeDialect::Pyode => (row, column, "row"),
    };
    if usual != DVec3::ZERO && other != DVec3::ZERO {
        let message = format_args!("both the last row and the last column hold a translation; the {side} is used");
        element.warn("", Code::NoEffect, message);
    }
    let position = if usual == DVec3::ZERO { other } else { usual };
    Ok((Isometry { position, rotation: DQuat::from_mat3(&DMat3::from_cols(x, y, z)).normalize() }, scale.into()))
}
