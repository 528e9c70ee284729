//! The scene's own settings: background, ambient colour, fog and environment map.

use glam::Vec3;

use super::{Reader, lenient::Lenient};
use crate::{
    formats::json::Field,
    scene::{AlphaMode, Environment, Fog, FogMode, color::to_linear},
};

/// Babylon.js's default `clearColor` and `fogColor`, as sRGB.
const DEFAULT_BACKGROUND: Vec3 = Vec3::new(0.2, 0.2, 0.3);

impl Reader<'_> {
    pub(super) fn read_environment(&mut self) {
        let root = self.root;
        let texture = root.get("environmentTexture");
        let rotation = root.get("environmentTextureRotationY").or(texture.member("rotationY")).number().unwrap_or(0.0);
        let has_skybox = root.flag_or("createDefaultSkybox", false);

        self.scene.environment = Environment {
            sky: Some(background_color(root.get("clearColor"))),
            fog: fog_mode(root).map(|mode| Fog { color: background_color(root.get("fogColor")), mode }),
            per_mesh_ambient: Some(root.get("ambientColor").vector().unwrap_or_default()),
            map: self.load_cube_map(texture),
            rotation: self.space.angles(Vec3::Y * rotation).y,
            background_blur: has_skybox.then(|| root.number_or("skyboxBlurLevel", 0.0).clamp(0.0, 1.0)),
            ..Environment::default()
        };
        if self.scene.environment.map.is_none() {
            texture.skip();
        }
    }

    /// Sets what depends on the scene's materials and lights.
    pub(super) fn finish_environment(&mut self) {
        let scene = &mut self.scene;
        let has_blending = scene.materials.iter().any(|material| material.alpha == AlphaMode::Blend)
            || scene.nodes.iter().any(|node| node.flags().mesh_opacity < 1.0);
        let has_transmission = scene.materials.iter().any(|material| material.transmission != 0.0);
        scene.environment.blends_in_srgb = has_blending && !has_transmission;

        // Studio lighting also stands in for an environment map that could not be loaded.
        let has_lights = scene.nodes.iter().any(|node| node.light().is_some());
        let needs_environment = self.root.get("environmentTexture").exists() || !has_lights;
        scene.environment.studio = needs_environment && scene.environment.map.is_none();
    }
}

/// Returns a linear colour.
fn background_color(field: Field) -> Vec3 {
    field.vector().unwrap_or(DEFAULT_BACKGROUND).clamp(Vec3::ZERO, Vec3::ONE).map(to_linear)
}

fn fog_mode(root: Field) -> Option<FogMode> {
    let density = root.number_or("fogDensity", 0.1).abs();
    match root.get("fogMode").constant()? {
        1 => Some(FogMode::Exponential(density)),
        2 => Some(FogMode::Squared(density)),
        3 => Some(FogMode::Linear([root.number_or("fogStart", 0.0), root.number_or("fogEnd", 1000.0)])),
        _ => None,
    }
}
