//! A node's transform: its matrix, or its translation, rotation and scale.

use glam::{Affine3A, DVec3, Mat4, Quat, Vec3, Vec4};

use crate::{
    formats::{json::Field, shear},
    scene::{Code, NodeTransform, unit_quat},
};

pub(super) struct FileTransform {
    pub(super) transform: NodeTransform,
    /// The translation in double precision, if single precision loses more than a micrometre of it.
    pub(super) exact_position: Option<DVec3>,
    /// For a sheared matrix, a rotation that applies before `transform`. No single node can hold both.
    pub(super) inner_rotation: Option<Quat>,
}

pub(super) fn read(node: Field) -> FileTransform {
    let matrix = node.get("matrix");
    if let Some(columns) = matrix.floats() {
        return read_matrix(matrix, Mat4::from_cols_array(&columns));
    }

    let translation = node.get("translation");
    let position = translation.floats().map(Vec3::from);
    let transform = NodeTransform {
        position: position.unwrap_or(Vec3::ZERO),
        rotation: node.get("rotation").floats().and_then(unit_quat).unwrap_or_default(),
        scale: node.get("scale").floats().map_or(Vec3::ONE, Vec3::from),
    };
    let exact_position = position.and_then(|_| exact_vector(translation, 0));
    FileTransform { transform, exact_position, inner_rotation: None }
}

fn read_matrix(field: Field, matrix: Mat4) -> FileTransform {
    if !matrix.row(3).abs_diff_eq(Vec4::W, 1e-3) {
        let message = "the matrix's last row is not 0, 0, 0, 1, so the file is invalid; that row is ignored";
        field.warn(Code::BadTransform, message);
    }

    let mut affine = Affine3A::from_mat4(matrix);
    let mut inner_rotation = None;
    if let Some((unsheared, rotation)) = shear::split(affine.as_daffine3().matrix3) {
        let message =
            "the matrix is sheared, so the file is invalid; it is drawn as written, but other programs may not";
        field.warn(Code::BadTransform, message);

        affine.matrix3 = unsheared.as_mat3().into();
        inner_rotation = Some(rotation);
    }

    let mut transform = NodeTransform::from_matrix(affine);
    // An axis may be longer than the largest `f32`, though none of its components is.
    transform.scale = if transform.scale.is_finite() { transform.scale } else { Vec3::ONE };
    FileTransform { transform, exact_position: exact_vector(field, 12), inner_rotation }
}

/// The three numbers of a list from `first` on, if rounding them to single precision would matter.
fn exact_vector(list: Field, first: usize) -> Option<DVec3> {
    let mut numbers = list.items().skip(first).map(Field::f64);
    let exact = DVec3::new(numbers.next()??, numbers.next()??, numbers.next()??);
    (exact.distance(exact.as_vec3().as_dvec3()) > 1e-6).then_some(exact)
}
