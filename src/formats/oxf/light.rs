//! A Light element's parameters.

use std::f32::consts::{FRAC_PI_2, FRAC_PI_3};

use glam::{Quat, Vec2, Vec3};

use super::{elements::Shared, values};
use crate::{
    formats::json::Field,
    scene::{Code, Light, LightKind, Node},
    source::limits::{DIRECTIONAL_LIGHTS, RECT_LIGHTS},
};

pub(super) const SUBTYPES: &[(&str, LightKind)] = &[
    ("DirectionalLight", LightKind::Directional),
    ("PointLight", LightKind::Point),
    ("SpotLight", LightKind::Spot { inner: 0.0, outer: 0.0 }),
    ("RectAreaLight", LightKind::Rect(Vec2::ZERO)),
];

pub(super) fn read(element: Field, node: &mut Node, shared: &mut Shared) {
    let dark = "it gives no light";
    let Some(kind) = element.require("subtype", dark).choice("kind of light", SUBTYPES, dark) else { return };
    let params = element.get("params");
    let only = |own: &[&str]| params.only(&[&["color", "intensity", "position", "rotation"], own].concat());
    if let Some(position) = values::vector(params.get("position"), 0.0) {
        node.transform.position = position;
    }
    if let Some(angles) = values::angles(params.get("rotation")) {
        (node.transform.rotation, node.euler_xyz) = (values::rotation(angles), Some(angles));
    }
    let mut light = Light {
        color: values::light_color(params.get("color")).unwrap_or(Vec3::ONE),
        intensity: values::intensity(params.get("intensity")),
        ..Light::new(kind)
    };
    let count = |count: &mut usize, most: usize| {
        *count += 1;
        if *count > most {
            element.warn(Code::Limit, format_args!("only {most} lights of this kind can shine at once"));
        }
    };
    match &mut light.kind {
        LightKind::Directional => {
            only(&["direction"]);
            count(&mut shared.directional_lights, DIRECTIONAL_LIGHTS);
            let candidates =
                [values::vector(params.get("direction"), 0.0).unwrap_or_default(), node.transform.position];
            let to_source = candidates.into_iter().find_map(Vec3::try_normalize).unwrap_or(Vec3::Y);
            (node.transform.rotation, node.euler_xyz) = (Quat::from_rotation_arc(Vec3::Z, to_source), None);
        }
        LightKind::Point | LightKind::Hemisphere => only(&["decay", "distance"]),
        LightKind::Spot { inner, outer } => {
            only(&["decay", "distance", "angle", "penumbra"]);
            let angle = params.get("angle");
            values::radians(angle, Vec3::splat(angle.f32().unwrap_or_default()));
            *outer = angle.within(0.0..=FRAC_PI_2).unwrap_or(FRAC_PI_3);
            *inner = *outer * (1.0 - params.get("penumbra").within(0.0..=1.0).unwrap_or(0.0));
        }
        LightKind::Rect(size) => {
            only(&["width", "height"]);
            count(&mut shared.rect_lights, RECT_LIGHTS);
            *size = ["width", "height"].map(|key| params.get(key).within(1e-4..=1e6).unwrap_or(10.0)).into();
        }
    }
    if matches!(light.kind, LightKind::Point | LightKind::Spot { .. }) {
        light.decay = params.get("decay").within(0.0..=2.0).unwrap_or(2.0);
        light.range = params.get("distance").within(0.0..=f32::MAX).filter(|&range| range > 0.0);
    }
    node.light = Some(light);
}
