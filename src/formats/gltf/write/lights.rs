//! Writes lights and cameras.

use std::f32::consts::PI;

use glam::Vec3;
use serde_json::{Value, json};

use super::{Writer, number, numbers};
use crate::{
    formats::relight::Relighting,
    scene::{Camera, CameraProjection, Light, LightKind, NodeId},
};

/// Just under a right angle, which is the widest that glTF allows.
const MAX_CONE_ANGLE: f32 = 1.57;

impl Writer<'_> {
    /// Writes a light. glTF has only inverse-square falloff, so any other is matched at `distance`.
    pub(super) fn write_light(&mut self, node: NodeId, light: Light, distance: f32, relighting: &Relighting) -> usize {
        let is_directional = matches!(light.kind, LightKind::Directional | LightKind::Hemisphere);
        if light.per_mesh.is_some() {
            self.losses.add("Babylon's lighting: its falloff, hemispheres, shadows and lists of lit meshes");
        } else if light.decay != 2.0 && !is_directional {
            self.losses.add("falloff other than by the square");
        }
        self.losses.add_if(matches!(light.kind, LightKind::Rect(_)), "rectangular lights, which become spots");

        let light = relighting.physical(node, light);
        let falloff = distance.powf(2.0 - light.decay);
        let (kind, factor) = match light.kind {
            LightKind::Directional | LightKind::Hemisphere => ("directional", 1.0),
            LightKind::Point => ("point", falloff),
            LightKind::Spot { .. } => ("spot", falloff),
            LightKind::Rect(size) => ("spot", size.element_product() / PI),
        };
        let mut entry = json!({
            "type": kind,
            "color": numbers(light.color.clamp(Vec3::ZERO, Vec3::ONE).as_ref()),
            "intensity": number((light.intensity * factor * PI).max(0.0)),
        });

        match light.kind {
            LightKind::Spot { inner, outer } => entry["spot"] = cone(inner, outer),
            LightKind::Rect(_) => entry["spot"] = cone(0.0, MAX_CONE_ANGLE),
            LightKind::Directional | LightKind::Hemisphere | LightKind::Point => {}
        }
        if let Some(range) = light.range.filter(|_| !is_directional) {
            entry["range"] = number(range);
        }
        self.glb.add("lights", entry)
    }
}

/// A spot light's angles. glTF demands that the inner is the smaller.
fn cone(inner: f32, outer: f32) -> Value {
    let outer = outer.clamp(2e-3, MAX_CONE_ANGLE);
    let inner = inner.clamp(0.0, outer - 1e-3);
    json!({ "innerConeAngle": number(inner), "outerConeAngle": number(outer) })
}

/// A glTF camera. The clip planes that glTF demands and the camera lacks are chosen to suit a scene at `distance`.
pub(super) fn camera_entry(camera: Camera, distance: f32) -> Value {
    if let CameraProjection::Orthographic(height) = camera.projection {
        return orthographic_entry(camera, height, distance);
    }
    let vertical_fov = camera.vertical_fov().unwrap_or_default();
    let near = camera.near.unwrap_or(distance.min(camera.far.unwrap_or(f32::MAX)) * 1e-3);
    let mut perspective = json!({ "yfov": number(vertical_fov), "znear": number(near) });
    if let Some(far) = camera.far {
        perspective["zfar"] = number(far);
    }
    if let Some(aspect) = camera.aspect {
        perspective["aspectRatio"] = number(aspect);
    }
    json!({ "type": "perspective", "perspective": perspective })
}

fn orthographic_entry(camera: Camera, height: f32, distance: f32) -> Value {
    let near = camera.near.unwrap_or(0.0).max(0.0);
    let bounds = json!({
        "xmag": number(height / 2.0 * camera.aspect.unwrap_or(1.0)),
        "ymag": number(height / 2.0),
        "znear": number(near),
        "zfar": number(camera.far.filter(|&far| far > near).unwrap_or(near + distance * 100.0)),
    });
    json!({ "type": "orthographic", "orthographic": bounds })
}
