//! Free, arc-rotate and follow cameras, and which of them is active.

use glam::{Affine3A, Quat, Vec3};

use super::{
    Reader,
    lenient::Lenient,
    nodes::{Placed, Role},
};
use crate::scene::{AimTarget, Camera, CameraProjection, Code, Constraint, look_rotation};

impl Reader<'_> {
    pub(super) fn cameras(&mut self) {
        let (cameras, matrices) =
            (self.tree.all(|role| role == Role::Camera), self.scene.world_from_nodes(Affine3A::IDENTITY));
        cameras.iter().for_each(|&placed| self.camera(placed, &matrices));
        let wanted =
            ["activeCameraID", "activeCamera", "activeCamera_"].into_iter().find_map(|key| self.root.get(key).name());
        let is_wanted = |placed: &&Placed| {
            wanted.is_some() && ["id", "name"].iter().any(|key| placed.field.get(key).name() == wanted)
        };
        self.scene.camera = cameras.iter().find(is_wanted).or(cameras.first()).map(|placed| placed.node);
    }

    fn camera(&mut self, Placed { field, node, .. }: Placed, matrices: &[Affine3A]) {
        let number = |key: &str, usual: f32| field.get(key).number().unwrap_or(usual);
        let kind = field.get("type").name().unwrap_or_default();
        let locked = self.tree.find(field.get("lockedTargetId")).map(|placed| placed.node);
        let parent_from_world =
            self.scene[node].parent.map_or(Affine3A::IDENTITY, |parent| matrices[parent.0].inverse());
        let locked_at = locked.map(|locked| parent_from_world.transform_point3(matrices[locked.0].translation.into()));
        let mut target = locked_at.filter(|point| point.is_finite()).or(self.space.vector(field.get("target")));
        let mut pose = self.scene[node].transform;

        let steering = if kind.contains("ArcRotate") {
            let middle = *target.get_or_insert_default();
            let away =
                Some(pose.position - middle).filter(|away| field.get("position").exists() && away.length().is_normal());
            let written =
                Vec3::new(number("alpha", 0.0) * self.space.sign(), number("beta", 0.0), number("radius", 1.0));
            let orbit = away
                .map_or(written, |away| Vec3::new(away.z.atan2(away.x), away.angle_between(Vec3::Y), away.length()));
            pose.position = middle + Constraint::orbit_offset(orbit);
            Some(Constraint::Orbit(locked.map_or(AimTarget::Point(middle), AimTarget::Node), orbit))
        } else if kind.contains("Follow") {
            let back =
                Quat::from_rotation_y(number("rotationOffset", 0.0).to_radians()) * Vec3::Z * number("radius", 12.0);
            let (offset, pull) = (
                self.space.point(back.with_y(number("heightOffset", 4.0))),
                (number("cameraAcceleration", 0.05) * 2.0).clamp(0.0, 1.0),
            );
            locked.map(|node| Constraint::Follow { node, offset, pull })
        } else {
            locked.map(|node| Constraint::LookAt(AimTarget::Node(node)))
        };
        let ahead = target.map(|target| target - pose.position).filter(|ahead| ahead.length().is_normal());
        let fov = number("fov", 0.8).clamp(1e-3, 3.1);
        let lens = match (number("mode", 0.0) == 1.0, number("orthoTop", 0.0) - number("orthoBottom", 0.0)) {
            (true, height) if height.is_normal() => CameraProjection::Orthographic(height.abs()),
            _ if number("fovMode", 0.0) == 1.0 => CameraProjection::PerspectiveHorizontal(fov),
            _ => CameraProjection::Perspective(fov),
        };
        if number("cameraRigMode", 0.0) != 0.0 || kind.contains("Anaglyph") || kind.contains("Stereoscopic") {
            self.once(
                field,
                Code::Unsupported,
                "stereo cameras are shown as plain ones; --xr shows any scene in stereo",
            );
        }
        let node = &mut self.scene[node];
        if let Some(ahead) = ahead {
            (pose.rotation, node.flags_mut().euler_yxz) = (look_rotation(ahead), None);
        }
        (node.transform, node.camera, node.flags_mut().constraint) =
            (pose, Some(Camera { projection: lens, focus_distance: ahead.map(Vec3::length) }), steering);
    }
}
