//! The node hierarchy: each node's kind, transform and attachments.

use glam::{Affine3A, DMat3, DQuat, DVec3, DVec4, EulerRot, Quat, Vec2, Vec3};
use smol_str::SmolStr;

use super::{MeshId, ModelId, NodeFlags, NodeId, attachments::Attachments};

/// The node's type as authored, for display. The player goes by the node's attachments instead.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum NodeKind {
    #[default]
    Group,
    Model,
    Mesh,
    Image,
    Label,
    Audio,
    Video,
    Light,
    Camera,
}

impl NodeKind {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Group => "group",
            Self::Model => "model",
            Self::Mesh => "mesh",
            Self::Image => "image",
            Self::Label => "label",
            Self::Audio => "audio",
            Self::Video => "video",
            Self::Light => "light",
            Self::Camera => "camera",
        }
    }
}

/// A node's transform relative to its parent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct NodeTransform {
    pub(crate) position: Vec3,
    pub(crate) rotation: Quat,
    pub(crate) scale: Vec3,
}

impl Default for NodeTransform {
    fn default() -> Self {
        Self { position: Vec3::ZERO, rotation: Quat::IDENTITY, scale: Vec3::ONE }
    }
}

/// The rotation that points -Z along `direction` with no roll. Also works straight up or down.
pub(crate) fn look_rotation(direction: Vec3) -> Quat {
    let forward = direction.normalize_or(Vec3::NEG_Z);
    let up = if forward.x.hypot(forward.z) < 1e-6 { Vec3::Z * forward.y } else { Vec3::Y };
    Quat::look_to_rh(forward, up).inverse().normalize()
}

/// The rotation of intrinsic angles about X, then Y, then Z, as OXF gives them.
pub(crate) fn from_euler_xyz(angles: Vec3) -> Quat {
    Quat::from_euler(EulerRot::XYZ, angles.x, angles.y, angles.z)
}

/// The rotation of angles about Z, then X, then Y.
pub(crate) fn from_euler_yxz(angles: Vec3) -> Quat {
    Quat::from_euler(EulerRot::YXZ, angles.y, angles.x, angles.z)
}

pub(crate) fn to_euler_yxz(rotation: Quat) -> Vec3 {
    let (y, x, z) = rotation.to_euler(EulerRot::YXZ);
    Vec3::new(x, y, z)
}

/// Normalises a quaternion, in double precision because a tiny one's squared length underflows in single.
pub(crate) fn unit_quat(parts: [f32; 4]) -> Option<Quat> {
    DVec4::from(parts.map(f64::from)).try_normalize().map(|unit| Quat::from_vec4(unit.as_vec4()))
}

impl NodeTransform {
    pub(crate) fn matrix(&self) -> Affine3A {
        Affine3A::from_scale_rotation_translation(self.scale, self.rotation, self.position)
    }

    /// Decomposes a matrix. Shear is lost, and a matrix of rank below 2 gets no rotation.
    pub(crate) fn from_matrix(matrix: Affine3A) -> Self {
        let axes = [matrix.x_axis, matrix.y_axis, matrix.z_axis].map(|axis| axis.as_dvec3());
        let mut scale = DVec3::from(axes.map(|axis| axis.length()));
        let is_mirrored = axes[0].cross(axes[1]).dot(axes[2]) < 0.0;
        if is_mirrored {
            scale.x = -scale.x;
        }

        // An axis that is scaled to zero is rebuilt from the other two.
        let [x, y, z] = [0, 1, 2].map(|index| axes[index] / scale[index]);
        let or_cross = |axis: DVec3, a: DVec3, b: DVec3| if axis.is_finite() { axis } else { a.cross(b) };
        let basis = DMat3::from_cols(or_cross(x, y, z), or_cross(y, z, x), or_cross(z, x, y));
        let rotation = DQuat::from_mat3(&basis).normalize().as_quat();

        Self {
            position: matrix.translation.into(),
            rotation: if rotation.is_finite() { rotation } else { Quat::IDENTITY },
            scale: scale.as_vec3(),
        }
    }
}

/// A scene may have millions, so an empty one allocates nothing, and what few nodes have is boxed.
#[derive(Clone, Debug)]
pub(crate) struct Node {
    /// Unique in its scene.
    pub(crate) id: SmolStr,
    pub(crate) name: SmolStr,
    /// Free-form data for the host app, as JSON text: OXF's `data` or glTF's `extras`.
    pub(crate) data: Option<Box<str>>,
    pub(crate) kind: NodeKind,
    pub(crate) parent: Option<NodeId>,
    pub(crate) transform: NodeTransform,
    /// The rotation as authored, if it was in XYZ Euler angles. A timed `setRotation` interpolates from these.
    pub(crate) euler_xyz: Option<Vec3>,
    pub(crate) visible: bool,
    /// From 0 to 1, and multiplied down the tree.
    pub(crate) opacity: f32,
    pub(crate) mesh: Option<MeshId>,
    /// The mesh stands in for an asset that could not be loaded, and is not counted.
    pub(crate) placeholder: bool,
    /// The mesh stands for something infinite, such as a ground plane, and is left out of the bounds.
    pub(crate) backdrop: bool,
    pub(crate) model: Option<ModelId>,
    pub(crate) attachments: Option<Box<Attachments>>,
    pub(crate) flags: Option<Box<NodeFlags>>,
}

impl Default for Node {
    fn default() -> Self {
        Self {
            id: SmolStr::default(),
            name: SmolStr::default(),
            data: None,
            kind: NodeKind::Group,
            parent: None,
            transform: NodeTransform::default(),
            euler_xyz: None,
            visible: true,
            opacity: 1.0,
            mesh: None,
            placeholder: false,
            backdrop: false,
            model: None,
            attachments: None,
            flags: None,
        }
    }
}

impl Node {
    /// What to call the node in output: its name, else its id.
    pub(crate) fn display_name(&self) -> &str {
        if self.name.is_empty() { &self.id } else { &self.name }
    }
}

/// A camera that looks along its node's -Z.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Camera {
    pub(crate) projection: CameraProjection,
    /// The distance to the camera's target, which the viewer orbits.
    pub(crate) focus_distance: Option<f32>,
    /// The distance to the near clip plane, if the file gives one. It is above 0 for a perspective camera.
    pub(crate) near: Option<f32>,
    /// The distance to the far clip plane, which is beyond `near`. `None` reaches the whole scene.
    pub(crate) far: Option<f32>,
    /// The width over the height of the view as authored. A viewport of another shape is to show at least that view.
    pub(crate) aspect: Option<f32>,
    /// The middle of an orthographic view along the node's X and Y, for bounds that are off centre.
    pub(crate) ortho_center: Vec2,
}

impl Camera {
    /// A camera that leaves its clip planes and its aspect ratio to the viewer.
    pub(crate) fn new(projection: CameraProjection) -> Self {
        Self { projection, focus_distance: None, near: None, far: None, aspect: None, ortho_center: Vec2::ZERO }
    }

    /// `None` for an orthographic camera. Without an aspect ratio of its own, 16:9 is assumed.
    pub(crate) fn vertical_fov(&self) -> Option<f32> {
        self.projection.vertical_fov(self.aspect.unwrap_or(16.0 / 9.0))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum CameraProjection {
    /// The vertical field of view.
    Perspective(f32),
    /// The horizontal field of view.
    PerspectiveHorizontal(f32),
    /// The height of the view.
    Orthographic(f32),
}

impl CameraProjection {
    /// In a view of this width over height. `None` for an orthographic projection.
    pub(crate) fn vertical_fov(self, aspect: f32) -> Option<f32> {
        match self {
            Self::Perspective(fov) => Some(fov),
            Self::PerspectiveHorizontal(fov) => Some(2.0 * ((fov / 2.0).tan() / aspect).atan()),
            Self::Orthographic(_) => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_million_nodes_fit_in_200_mebibytes() {
        assert!(size_of::<Node>() * 1_000_000 <= 200 << 20);
    }

    #[test]
    fn mirrored_and_flattened_matrices_come_apart() {
        for scale in [Vec3::new(-1.0, 2.0, 3.0), Vec3::new(1.0, 0.0, 3.0), Vec3::ZERO, Vec3::splat(1e-20)] {
            let matrix = NodeTransform { position: Vec3::X, rotation: Quat::from_rotation_y(1.0), scale }.matrix();
            assert!(NodeTransform::from_matrix(matrix).matrix().abs_diff_eq(matrix, 1e-5), "{scale}");
        }
    }
}
