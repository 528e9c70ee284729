//! Converts from the file's coordinate system to the scene's.

use glam::{Affine3A, Mat4, Quat, Vec3};

use super::lenient::Lenient;
use crate::{
    formats::json::Field,
    scene::{Primitive, unit_quat},
};

/// A file is left-handed unless it says otherwise, and then Z is negated. Each conversion is its own inverse.
#[derive(Clone, Copy)]
pub(super) struct Space {
    pub(super) is_left_handed: bool,
}

impl Space {
    /// The factor on Z.
    pub(super) fn z_sign(self) -> f32 {
        if self.is_left_handed { -1.0 } else { 1.0 }
    }

    /// Converts a point or a direction.
    pub(super) fn point(self, point: Vec3) -> Vec3 {
        point * Vec3::new(1.0, 1.0, self.z_sign())
    }

    /// Converts angles about X, Y and Z. Negating Z reverses rotations about the other two.
    pub(super) fn angles(self, angles: Vec3) -> Vec3 {
        self.point(angles) * self.z_sign()
    }

    pub(super) fn quaternion(self, rotation: Quat) -> Quat {
        Quat::from_vec4(self.angles(rotation.xyz()).extend(rotation.w))
    }

    pub(super) fn read_vector(self, field: Field) -> Option<Vec3> {
        field.vector().map(|point| self.point(point))
    }

    pub(super) fn read_quaternion(self, field: Field) -> Option<Quat> {
        Some(self.quaternion(unit_quat(field.leading()?)?))
    }

    pub(super) fn read_matrix(self, field: Field) -> Option<Affine3A> {
        Some(self.matrix(&field.leading()?))
    }

    /// Converts a matrix whose translation is in elements 12 to 14.
    pub(super) fn matrix(self, elements: &[f32; 16]) -> Affine3A {
        let mirror = Affine3A::from_scale(self.point(Vec3::ONE));
        mirror * Affine3A::from_mat4(Mat4::from_cols_array(elements)) * mirror
    }

    /// Converts vertices, and flips V, which points up in the file.
    pub(super) fn convert_vertices(self, primitive: &mut Primitive) {
        let z_sign = self.z_sign();
        for vector in primitive.positions.iter_mut().chain(&mut primitive.normals) {
            vector[2] *= z_sign;
        }
        for tangent in &mut primitive.tangents {
            tangent[2] *= z_sign;
            tangent[3] *= z_sign;
        }
        for uv in primitive.uvs.iter_mut().flatten() {
            uv[1] = 1.0 - uv[1];
        }
    }
}
