//! Splits a sheared matrix in two, since a node's translation, rotation and scale cannot hold it.

use glam::{DMat3, DQuat, DVec3, Quat};

/// The cosine between two axes up to which a matrix counts as free of shear, since files round their numbers.
const SHEAR_TOLERANCE: f64 = 2e-3;

/// A matrix that is free of shear, and the rotation that applies before it. `None` if there is no shear to remove.
pub(super) fn split(linear: DMat3) -> Option<(DMat3, Quat)> {
    let rotation = is_sheared(linear).then(|| right_singular_vectors(linear))?;
    Some((without_noise(linear * DMat3::from_quat(rotation)), rotation.inverse().as_quat()))
}

fn is_sheared(linear: DMat3) -> bool {
    let [x, y, z] = [linear.x_axis, linear.y_axis, linear.z_axis].map(DVec3::normalize_or_zero);
    [x.dot(y), y.dot(z), z.dot(x)].iter().any(|cosine| cosine.abs() > SHEAR_TOLERANCE)
}

/// Zeroes the columns that are only rounding error, as a singular matrix leaves them. Their directions mean nothing.
fn without_noise(linear: DMat3) -> DMat3 {
    let columns = [linear.x_axis, linear.y_axis, linear.z_axis];
    let noise = columns.map(DVec3::length).into_iter().fold(0.0, f64::max) * 1e-9;
    let [x, y, z] = columns.map(|column| if column.length() > noise { column } else { DVec3::ZERO });
    DMat3::from_cols(x, y, z)
}

/// The rotation V for which `linear * V` has perpendicular columns, found by one-sided Jacobi rotations.
fn right_singular_vectors(linear: DMat3) -> DQuat {
    const SWEEPS: usize = 10;
    let mut rotation = DQuat::IDENTITY;
    for _ in 0..SWEEPS {
        for axis in 0..3 {
            let current = linear * DMat3::from_quat(rotation);
            let first = current.col((axis + 1) % 3);
            let second = current.col((axis + 2) % 3);
            let product = first.dot(second);
            if product != 0.0 {
                let angle = (2.0 * product / (first.length_squared() - second.length_squared())).atan() / 2.0;
                rotation *= DQuat::from_axis_angle(DVec3::AXES[axis], angle);
            }
        }
    }
    rotation.normalize()
}
