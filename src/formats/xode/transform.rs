//! The `transform` element, and the frames that it builds up.

use glam::{DMat3, DQuat, DVec3, EulerRot};

use super::{XodeDialect, element::Element};
use crate::{
    scene::{Code, Diagnostic, physics::Isometry, quoted},
    source::limits,
};

const ROTATIONS: &[&str] = &["euler", "axisangle", "quaternion"];
const MATRICES: &[&str] = &["matrix4f", "matrix"];
/// How far a matrix may be from orthonormal, since files round its numbers.
const TOLERANCE: f64 = 0.01;

/// An element's coordinate frame in the world.
#[derive(Clone, Copy, Default)]
pub(super) struct Frame {
    pub(super) pose: Isometry,
    /// Rotation and scale. Scale stretches the offsets of what is inside the element, and nothing else.
    world_from_offset: DMat3,
}

/// The content of a `transform` element.
struct LocalTransform {
    pose: Isometry,
    scale: DVec3,
}

impl Frame {
    pub(super) fn transform_point(&self, offset: DVec3) -> DVec3 {
        self.pose.position + self.world_from_offset * offset
    }

    /// The frame of an element that lies in this one.
    pub(super) fn enter(self, element: Element, dialect: XodeDialect) -> Result<Self, Diagnostic> {
        let Some(transform) = element.child("transform") else { return Ok(self) };
        let parent = if transform.flag("absolute", false) { Self::default() } else { self };
        let local = read_transform(transform, dialect)?;
        if !local.scale.abs_diff_eq(DVec3::ONE, 1e-4) {
            let message = "scale moves what is inside this element, but changes no size or mass";
            transform.warn_at("scale", Code::Scale, message);
        }

        let pose = Isometry {
            position: parent.transform_point(local.pose.position),
            rotation: (parent.pose.rotation * local.pose.rotation).normalize(),
        };
        let world_from_offset =
            parent.world_from_offset * DMat3::from_quat(local.pose.rotation) * DMat3::from_diagonal(local.scale);

        let mut numbers = world_from_offset.to_cols_array().into_iter().chain(pose.position.to_array());
        if numbers.any(|number| number.abs() > limits::RIG_NUMBER) {
            let message = format_args!("with its parents', the transform goes beyond {:e}", limits::RIG_NUMBER);
            return Err(transform.error(Code::BadTransform, message));
        }
        Ok(Self { pose, world_from_offset })
    }
}

fn read_transform(transform: Element, dialect: XodeDialect) -> Result<LocalTransform, Diagnostic> {
    transform.only(&[&["position", "rotation", "scale"], MATRICES, ROTATIONS]);
    let scale = read_scale(transform)?;
    if let Some(matrix) = transform.one_of(MATRICES) {
        transform.only(&[&["scale"], MATRICES]);
        let local = read_matrix(matrix, dialect)?;
        return Ok(LocalTransform { scale: scale * local.scale, ..local });
    }

    // Some files leave out the `rotation` element around the rotation itself.
    let wrapper = transform.child("rotation");
    if let Some(wrapper) = wrapper {
        wrapper.only(&[ROTATIONS]);
    }
    let rotation = match wrapper.unwrap_or(transform).one_of(ROTATIONS) {
        Some(element) => read_rotation(element, dialect)?,
        None => DQuat::IDENTITY,
    };
    Ok(LocalTransform { pose: Isometry { position: transform.vector_in("position")?, rotation }, scale })
}

/// The product of the attribute `scale` and the child element `scale`.
fn read_scale(transform: Element) -> Result<DVec3, Diagnostic> {
    let mut scale = DVec3::splat(transform.number("scale")?.unwrap_or(1.0));
    if let Some(element) = transform.child("scale") {
        let factor = |key: &str| element.number(key).map(|factor| factor.unwrap_or(1.0));
        scale *= factor("scale")? * DVec3::new(factor("x")?, factor("y")?, factor("z")?);
    }
    Ok(scale)
}

fn read_rotation(element: Element, dialect: XodeDialect) -> Result<DQuat, Diagnostic> {
    let vector = element.vector()?;
    match element.tag() {
        "euler" => {
            let sign = if dialect == XodeDialect::Pyode { -1.0 } else { 1.0 };
            let angles = vector * sign * angle_unit(element)?;
            Ok(DQuat::from_euler(EulerRot::XYZ, angles.x, angles.y, angles.z))
        }
        "axisangle" => {
            let angle = element.required("angle")? * angle_unit(element)?;
            if angle == 0.0 {
                return Ok(DQuat::IDENTITY);
            }
            let no_axis = || element.error(Code::ZeroAxis, "the rotation's axis has no length");
            Ok(DQuat::from_axis_angle(vector.try_normalize().ok_or_else(no_axis)?, angle))
        }
        _ => {
            let unit = vector.extend(element.number("w")?.unwrap_or(0.0)).try_normalize();
            unit.map(DQuat::from_vec4).ok_or_else(|| element.error(Code::BadTransform, "the quaternion is zero"))
        }
    }
}

/// Radians per unit of the element's angles.
fn angle_unit(element: Element) -> Result<f64, Diagnostic> {
    match element.str("aformat").map(|word| word.trim().to_lowercase()).as_deref() {
        None | Some("radians") => Ok(1.0),
        Some("degrees") => Ok(1_f64.to_radians()),
        Some(other) => {
            let message = format_args!("{} is neither \"radians\" nor \"degrees\"", quoted(other));
            Err(element.error_at("aformat", Code::BadTransform, message))
        }
    }
}

/// The upper left 3x3 of the attributes `m00` and so on, which name the row first.
pub(super) fn read_matrix3(element: Element) -> Result<DMat3, Diagnostic> {
    let columns = element.numbers(["m00", "m10", "m20", "m01", "m11", "m21", "m02", "m12", "m22"])?;
    Ok(DMat3::from_cols_array(&columns))
}

fn read_matrix(element: Element, dialect: XodeDialect) -> Result<LocalTransform, Diagnostic> {
    let linear = read_matrix3(element)?;
    let not_rigid = |fault: &str| {
        Err(element.error(Code::BadTransform, format_args!("the matrix {fault}, which no rigid thing can follow")))
    };

    let axes = [linear.x_axis, linear.y_axis, linear.z_axis];
    let [Some(x), Some(y), Some(z)] = axes.map(DVec3::try_normalize) else { return not_rigid("flattens space") };
    if [x.dot(y), y.dot(z), z.dot(x)].iter().any(|cosine| cosine.abs() > TOLERANCE) {
        return not_rigid("is sheared");
    }
    if x.cross(y).dot(z) < 0.0 {
        return not_rigid("is mirrored");
    }

    let scale = axes.map(DVec3::length).map(|length| if (length - 1.0).abs() < TOLERANCE { 1.0 } else { length });
    let rotation = DQuat::from_mat3(&DMat3::from_cols(x, y, z)).normalize();
    let position = read_matrix_translation(element, dialect)?;
    Ok(LocalTransform { pose: Isometry { position, rotation }, scale: scale.into() })
}

/// Files put the translation in the last column or in the last row. The dialect decides only if both hold one.
fn read_matrix_translation(element: Element, dialect: XodeDialect) -> Result<DVec3, Diagnostic> {
    let column = DVec3::from(element.numbers(["m03", "m13", "m23"])?);
    let row = DVec3::from(element.numbers(["m30", "m31", "m32"])?);
    if column == DVec3::ZERO {
        return Ok(row);
    }
    if row == DVec3::ZERO {
        return Ok(column);
    }

    let (translation, name) = match dialect {
        XodeDialect::Standard => (column, "column"),
        XodeDialect::Pyode => (row, "row"),
    };
    let message = format!("both the last row and the last column hold a translation; the {name} is used");
    element.warn(Code::NoEffect, message);
    Ok(translation)
}
