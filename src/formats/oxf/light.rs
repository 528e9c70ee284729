//! A Light element's parameters.

use std::f32::consts::{FRAC_PI_2, FRAC_PI_3};

use glam::{Quat, Vec2, Vec3};

use super::values;
use crate::{
    formats::json::Field,
    scene::{Code, Light, LightKind, Node, from_euler_xyz},
    source::limits::{DIRECTIONAL_LIGHTS, RECT_LIGHTS},
};

pub(super) const SUBTYPES: &[(&str, LightKind)] = &[
    ("DirectionalLight", LightKind::Directional),
    ("PointLight", LightKind::Point),
    ("SpotLight", LightKind::Spot { inner: 0.0, outer: 0.0 }),
    ("RectAreaLight", LightKind::Rect(Vec2::ZERO)),
];

const COMMON_PARAMS: &[&str] = &["color", "intensity", "position", "rotation"];

/// How many lights have been read of the kinds that the renderer limits.
#[derive(Default)]
pub(super) struct LightCounts {
    directional: usize,
    rect: usize,
}

/// Gives a node its light. `params.position` and `params.rotation` override the node's transform.
pub(super) fn read(element: Field, node: &mut Node, counts: &mut LightCounts) {
    let otherwise = "it gives no light";
    let params = element.get("params");
    let kind = element.require("subtype", otherwise).choice("kind of light", SUBTYPES, otherwise);
    let Some(kind) = params.skip_if_none(kind) else { return };
    params.only(&[COMMON_PARAMS, own_params(kind)].concat());

    if let Some(position) = values::vector(params.get("position"), 0.0) {
        node.transform.position = position;
    }
    if let Some(angles) = values::angles(params.get("rotation")) {
        node.transform.rotation = from_euler_xyz(angles);
        node.euler_xyz = Some(angles);
    }

    let mut light = Light {
        color: values::light_color(params.get("color")).unwrap_or(Vec3::ONE),
        intensity: values::intensity(params.get("intensity")),
        ..Light::new(kind)
    };
    match kind {
        LightKind::Directional => {
            count_light(element, &mut counts.directional, DIRECTIONAL_LIGHTS);
            aim_directional(params, node);
        }
        LightKind::Point => read_falloff(params, &mut light),
        LightKind::Spot { .. } => {
            light.kind = read_cone(params);
            read_falloff(params, &mut light);
        }
        LightKind::Rect(_) => {
            count_light(element, &mut counts.rect, RECT_LIGHTS);
            let size = ["width", "height"].map(|key| params.get(key).within(1e-4..=1e6).unwrap_or(10.0));
            light.kind = LightKind::Rect(size.into());
        }
        LightKind::Hemisphere => {}
    }
    node.set_light(Some(light));
}

fn own_params(kind: LightKind) -> &'static [&'static str] {
    match kind {
        LightKind::Directional => &["direction"],
        LightKind::Point => &["decay", "distance"],
        LightKind::Spot { .. } => &["decay", "distance", "angle", "penumbra"],
        LightKind::Rect(_) => &["width", "height"],
        LightKind::Hemisphere => &[],
    }
}

fn count_light(element: Field, count: &mut usize, limit: usize) {
    *count += 1;
    if *count > limit {
        element.warn(Code::Limit, format_args!("only {limit} lights of this kind can shine at once"));
    }
}

/// The light comes from `direction`, else from the node's position, else from overhead.
fn aim_directional(params: Field, node: &mut Node) {
    let direction = values::vector(params.get("direction"), 0.0).and_then(Vec3::try_normalize);
    let to_source = direction.or(node.transform.position.try_normalize()).unwrap_or(Vec3::Y);
    node.transform.rotation = Quat::from_rotation_arc(Vec3::Z, to_source);
    node.euler_xyz = None;
}

fn read_cone(params: Field) -> LightKind {
    let angle = params.get("angle");
    values::warn_if_degrees(angle, Vec3::splat(angle.f32().unwrap_or_default()));

    let outer = angle.within(0.0..=FRAC_PI_2).unwrap_or(FRAC_PI_3);
    let penumbra = params.get("penumbra").within(0.0..=1.0).unwrap_or(0.0);
    LightKind::Spot { inner: outer * (1.0 - penumbra), outer }
}

fn read_falloff(params: Field, light: &mut Light) {
    light.decay = params.get("decay").within(0.0..=2.0).unwrap_or(2.0);
    light.range = params.get("distance").within(0.0..=f32::MAX).filter(|&range| range > 0.0);
}
