//! The hierarchy, with its cameras and lights.

use std::f32::consts::{FRAC_PI_2, PI};

use glam::{DVec3, Quat, Vec3};
use ufbx::{LightDecay, LightType};

use super::{Reader, vec3};
use crate::{
    formats::import::finite,
    scene::{Camera, CameraProjection, Code, Light, LightKind, Node, NodeKind, NodeTransform},
};

pub(super) fn quat(rotation: ufbx::Quat) -> Quat {
    Quat::from_array([rotation.x, rotation.y, rotation.z, rotation.w].map(finite))
}

impl Reader<'_> {
    /// ufbx lists parents before their children, under a root of its own that is left out.
    pub(super) fn add_nodes(&mut self) {
        for fbx_node in self.fbx.nodes.iter().filter(|node| !node.is_root) {
            let ufbx::Transform { translation, rotation, scale } = fbx_node.local_transform;
            let transform = NodeTransform { position: vec3(translation), rotation: quat(rotation), scale: vec3(scale) };

            // Old files list the views of the program's own windows as cameras.
            let is_viewport = fbx_node.element.name.starts_with("Producer ");
            let camera = fbx_node.camera.as_deref().filter(|_| !is_viewport).map(convert_camera);
            let light = fbx_node.light.as_deref().and_then(|light| self.convert_light(light));
            let kind = match (camera, light) {
                (Some(_), _) => NodeKind::Camera,
                (None, Some(_)) => NodeKind::Light,
                (None, None) => NodeKind::Group,
            };

            let mut node = Node {
                name: (*fbx_node.element.name).into(),
                kind,
                parent: fbx_node.parent.as_ref().and_then(|parent| self.nodes.get(&parent.element.element_id)).copied(),
                transform: self.importer.finite_transform(transform),
                visible: !is_hidden(fbx_node) && !is_coarser_level(fbx_node),
                ..Node::default()
            };
            node.set_camera(camera);
            node.set_light(light);
            let id = self.importer.add_node(node);
            self.nodes.insert(fbx_node.element.element_id, id);

            let scene = &mut self.importer.scene;
            let exact_position = DVec3::new(translation.x, translation.y, translation.z);
            if (1e-6..1e6).contains(&exact_position.distance(scene[id].transform.position.as_dvec3())) {
                scene.recentering.exact_positions.insert(id, exact_position);
            }
            if camera.is_some() && *fbx_node.element.name == *self.fbx.settings.default_camera {
                scene.camera = Some(id);
            }
        }
    }

    /// FBX has no unit for intensity. 100 is taken as 1, except from Blender, which writes 100 for a watt.
    fn convert_light(&self, light: &ufbx::Light) -> Option<Light> {
        let half_angle = |degrees: f64| (finite(degrees).to_radians() / 2.0).clamp(0.0, FRAC_PI_2);
        let outer = half_angle(light.outer_angle.max(light.inner_angle)).max(1e-3);
        let kind = match light.type_ {
            _ if !light.cast_light => return None,
            LightType::Point => LightKind::Point,
            LightType::Directional => LightKind::Directional,
            LightType::Spot => LightKind::Spot { inner: half_angle(light.inner_angle).min(outer), outer },
            LightType::Area | LightType::Volume => {
                self.warn(&light.element, Code::Approximated, "an area or volume light is drawn as a point light");
                LightKind::Point
            }
        };
        let decay = match light.decay {
            LightDecay::None => 0.0,
            LightDecay::Linear => 1.0,
            LightDecay::Quadratic => 2.0,
            LightDecay::Cubic => 3.0,
        };

        let is_in_watts =
            self.fbx.metadata.exporter == ufbx::Exporter::BlenderBinary && light.decay == LightDecay::Quadratic;
        let unit = if is_in_watts && kind != LightKind::Directional { 1.0 / (4.0 * PI * PI) } else { 1.0 };
        Some(Light {
            color: vec3(light.color).clamp(Vec3::ZERO, Vec3::ONE),
            intensity: finite(light.intensity).clamp(0.0, 1e12) * unit,
            decay,
            ..Light::new(kind)
        })
    }
}

/// For files before version 6, ufbx fills in only the real value of `Visibility`, and so its own flag is false.
fn is_hidden(node: &ufbx::Node) -> bool {
    ufbx::find_prop(&node.element.props, "Visibility").is_some_and(|visibility| visibility.value_vec4.x == 0.0)
}

/// Whether a node is a child of an LOD group, other than the first.
fn is_coarser_level(node: &ufbx::Node) -> bool {
    let group = node.parent.as_ref().filter(|parent| parent.attrib_type == ufbx::ElementType::LodGroup);
    let finest = group.and_then(|group| group.children.first());
    finest.is_some_and(|finest| finest.element.element_id != node.element.element_id)
}

fn convert_camera(camera: &ufbx::Camera) -> Camera {
    let projection = match camera.projection_mode {
        ufbx::ProjectionMode::Perspective => {
            CameraProjection::Perspective(finite(camera.field_of_view_deg.y).to_radians().clamp(1e-3, 3.1))
        }
        ufbx::ProjectionMode::Orthographic => {
            CameraProjection::Orthographic(finite(camera.orthographic_size.y).abs().max(1e-6))
        }
    };

    let near = Some(finite(camera.near_plane)).filter(|&near| near > 0.0);
    Camera {
        near,
        far: Some(finite(camera.far_plane)).filter(|&far| far > near.unwrap_or(0.0)),
        aspect: Some(finite(camera.aspect_ratio)).filter(|aspect| (1e-3..=1e3).contains(aspect)),
        ..Camera::new(projection)
    }
}
