//! Free, arc-rotate and follow cameras, and which of them is active.

use glam::{Affine3A, Quat, Vec2, Vec3};

use super::{
    Reader,
    lenient::{HUGE, Lenient},
    nodes::{FileNode, NodeClass, layer_mask},
};
use crate::{
    formats::json::Field,
    scene::{AimTarget, Camera, CameraProjection, Code, Constraint, NodeId},
};

/// Values of `mode` and `fovMode`.
const ORTHOGRAPHIC_CAMERA: f32 = 1.0;
const FOVMODE_HORIZONTAL_FIXED: f32 = 1.0;

impl<'a> Reader<'a> {
    pub(super) fn read_cameras(&mut self) {
        let cameras = self.tree.filter(|class| class == NodeClass::Camera);
        let world_from_nodes = self.scene.world_from_nodes(Affine3A::IDENTITY);
        for &camera in &cameras {
            self.read_camera(camera, &world_from_nodes);
        }

        let active = self.named_active_camera(&cameras).or(cameras.first().copied());
        self.scene.camera = active.map(|camera| camera.node);

        let active_field = active.map_or(self.root.absent(), |camera| camera.field);
        self.hide_other_layers(layer_mask(active_field));
        self.read_collisions(active_field);
    }

    fn hide_other_layers(&mut self, visible_layers: u32) {
        for mesh in self.tree.filter(NodeClass::is_mesh_or_instance) {
            if layer_mask(self.tree.source_of(mesh).field) & visible_layers == 0 {
                let flags = self.scene[mesh.node].flags_mut();
                flags.mesh_visible = false;
                flags.in_first_view = false;
            }
        }
    }

    fn named_active_camera(&self, cameras: &[FileNode<'a>]) -> Option<FileNode<'a>> {
        let keys = ["activeCameraID", "activeCamera", "activeCamera_"];
        let wanted = keys.into_iter().find_map(|key| self.root.get(key).name())?;
        let is_wanted = |camera: &FileNode| {
            ["id", "name"].iter().any(|key| camera.field.get(key).name().is_some_and(|name| name == wanted))
        };
        cameras.iter().copied().find(is_wanted)
    }

    fn read_camera(&mut self, FileNode { field, node, .. }: FileNode, world_from_nodes: &[Affine3A]) {
        let camera_type = field.get("type").name().unwrap_or_default();
        let is_stereo = field.number_or("cameraRigMode", 0.0) != 0.0
            || camera_type.contains("Anaglyph")
            || camera_type.contains("Stereoscopic");
        if is_stereo {
            let message = "stereo cameras are shown as plain ones; --xr shows any scene in stereo";
            self.warn_once(field, Code::Unsupported, message);
        }

        // Both `position` and `target` are in the parent's space.
        let locked_target = self.tree.resolve(field.get("lockedTargetId")).map(|target| target.node);
        let locked_position = locked_target.and_then(|target| self.position_seen_from(node, target, world_from_nodes));
        let mut target = locked_position.or(self.space.read_vector(field.get("target")));
        let mut position = self.scene[node].transform.position;

        let up = self.space.read_vector(field.get("upVector")).and_then(Vec3::try_normalize).unwrap_or(Vec3::Y);
        self.scene[node].flags_mut().aim_up = up;
        let parent_from_upright = self.scene[node].flags().parent_from_upright();

        let constraint = if camera_type.contains("ArcRotate") {
            let center = *target.get_or_insert(Vec3::ZERO);
            let orbit = self.read_orbit(field, parent_from_upright.inverse() * (position - center));
            position = center + parent_from_upright * Constraint::orbit_offset(orbit);
            Some(Constraint::Orbit(locked_target.map_or(AimTarget::Point(center), AimTarget::Node), orbit))
        } else if camera_type.contains("Follow") {
            locked_target.map(|target| self.follow_constraint(field, target))
        } else {
            locked_target.map(|target| Constraint::LookAt(AimTarget::Node(target)))
        };
        let to_target = target.map(|target| target - position).filter(|offset| offset.length().is_normal());

        let node = &mut self.scene[node];
        node.transform.position = position;
        // Without a target, the up vector still rolls the camera, unless its rotation has that roll already.
        let forward = to_target.unwrap_or(node.transform.rotation * Vec3::NEG_Z);
        let aimed = node.flags().aim_rotation(forward);
        let is_rolled_by_up = up != Vec3::Y && aimed.angle_between(node.transform.rotation) > 0.01;
        if to_target.is_some() || is_rolled_by_up {
            node.transform.rotation = aimed;
            node.flags_mut().euler_yxz = None;
        }
        node.set_camera(Some(Camera { focus_distance: to_target.map(Vec3::length), ..read_projection(field) }));
        node.flags_mut().constraint = constraint;
    }

    /// Where `target` is in the space of the camera's parent.
    fn position_seen_from(&self, camera: NodeId, target: NodeId, world_from_nodes: &[Affine3A]) -> Option<Vec3> {
        let world_from_parent =
            self.scene[camera].parent.map_or(Affine3A::IDENTITY, |parent| world_from_nodes[parent.0]);
        let position = world_from_parent.inverse().transform_point3(world_from_nodes[target.0].translation.into());
        position.is_finite().then_some(position)
    }

    /// An arc-rotate camera's longitude, polar angle and radius. A `position` overrides the ones that are written.
    fn read_orbit(&self, field: Field, offset_from_target: Vec3) -> Vec3 {
        let alpha = field.number_or("alpha", 0.0) * self.space.z_sign();
        let beta = field.number_or("beta", 0.0);
        let radius = field.number_or("radius", 1.0);

        let offset = offset_from_target;
        if field.get("position").exists() && offset.length().is_normal() {
            Vec3::new(offset.z.atan2(offset.x), offset.angle_between(Vec3::Y), offset.length())
        } else {
            Vec3::new(alpha, beta, radius)
        }
    }

    fn follow_constraint(&self, field: Field, target: NodeId) -> Constraint {
        let heading = Quat::from_rotation_y(field.number_or("rotationOffset", 0.0).to_radians());
        let horizontal = heading * Vec3::Z * field.number_or("radius", 12.0);
        let offset = self.space.point(horizontal.with_y(field.number_or("heightOffset", 4.0)));
        let pull = (field.number_or("cameraAcceleration", 0.05) * 2.0).clamp(0.0, 1.0);
        Constraint::Follow { node: target, offset, pull }
    }
}

fn read_projection(field: Field) -> Camera {
    let mut camera = read_orthographic(field).unwrap_or(Camera::new(read_perspective(field)));

    // Babylon.js replaces a perspective camera's near plane of 0 or less, and takes a far plane of 0 as infinite.
    let is_orthographic = matches!(camera.projection, CameraProjection::Orthographic(_));
    camera.near = field.get("minZ").number().map(|near| if near > 0.0 || is_orthographic { near } else { 0.1 });
    let far = field.get("maxZ").number();
    if !field.flag_or("ignoreCameraMaxZ", false) {
        camera.far = far.filter(|&far| far != 0.0 && far > camera.near.unwrap_or(0.0) && far < HUGE);
    }
    camera
}

fn read_perspective(field: Field) -> CameraProjection {
    let fov = field.number_or("fov", 0.8).clamp(1e-3, 3.1);
    if field.number_or("fovMode", 0.0) == FOVMODE_HORIZONTAL_FIXED {
        CameraProjection::PerspectiveHorizontal(fov)
    } else {
        CameraProjection::Perspective(fov)
    }
}

fn read_orthographic(field: Field) -> Option<Camera> {
    let min = Vec2::new(field.number_or("orthoLeft", 0.0), field.number_or("orthoBottom", 0.0));
    let max = Vec2::new(field.number_or("orthoRight", 0.0), field.number_or("orthoTop", 0.0));
    if field.number_or("mode", 0.0) != ORTHOGRAPHIC_CAMERA {
        return None;
    }

    let size = (max - min).abs();
    if !size.y.is_normal() {
        let message = "an orthographic camera needs \"orthoTop\" and \"orthoBottom\"; it is shown in perspective";
        field.get("mode").warn(Code::Approximated, message);
        return None;
    }
    Some(Camera {
        aspect: Some(size.x / size.y).filter(|aspect| aspect.is_normal()),
        ortho_center: min.midpoint(max),
        ..Camera::new(CameraProjection::Orthographic(size.y))
    })
}
