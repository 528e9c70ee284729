//! Babylon's `PBRMaterial`, and the two simpler PBR materials that follow glTF.

use glam::Vec3;

use super::{
    Reader,
    lenient::Lenient,
    materials::{read_color, texture_mut, unlit_material},
    reflections::SKYBOX_MODE,
    textures::{ALPHA_CHANNEL, BLUE_CHANNEL, GREEN_CHANNEL, NO_CHANNEL, RED_CHANNEL},
};
use crate::{
    formats::json::Field,
    scene::{Code, Falloff, Material, TextureSlot},
};

const ENVIRONMENT_KEYS: &[&str] = &["reflectionTexture", "environmentTexture"];

/// The first of these factors that exists, else 1.
pub(super) fn factor(field: Field, keys: &[&str]) -> f32 {
    field.first_of(keys).number().unwrap_or(1.0).clamp(0.0, 1e6)
}

/// As [`factor`], but at most 1.
pub(super) fn unit_factor(field: Field, keys: &[&str]) -> f32 {
    factor(field, keys).min(1.0)
}

fn has_own_environment(material: Field) -> bool {
    ENVIRONMENT_KEYS.iter().any(|key| material.peek(key).exists())
        && material.peek("customType").name().is_some_and(|class| class.contains("PBR"))
}

impl<'a> Reader<'a> {
    /// A `PBRMaterial`, which also says in which channels its metallic-roughness texture has each value.
    pub(super) fn full_pbr_material(&mut self, field: Field<'a>, base: Material) -> Material {
        let metallic_channel =
            if field.flag_or("useMetallnessFromMetallicTextureBlue", false) { BLUE_CHANNEL } else { RED_CHANNEL };
        let roughness_in_alpha = field.flag_or("useRoughnessFromMetallicTextureAlpha", true);
        let roughness_in_green = field.flag_or("useRoughnessFromMetallicTextureGreen", false);
        let roughness_channel = if roughness_in_alpha {
            ALPHA_CHANNEL
        } else if roughness_in_green {
            GREEN_CHANNEL
        } else {
            NO_CHANNEL
        };

        let mut material = self.pbr_material(field, base);
        if let Some(texture) = texture_mut(&mut material, TextureSlot::MetallicRoughness) {
            texture.channels = [metallic_channel, roughness_channel];
        }

        // Occlusion is always read from red, so the metallic texture can serve as it is.
        if field.flag_or("useAmbientOcclusionFromMetallicTextureRed", false)
            && material.texture(TextureSlot::Occlusion).is_none()
            && let Some(&texture) = material.texture(TextureSlot::MetallicRoughness)
        {
            material.textures.push((TextureSlot::Occlusion, texture));
        }
        material
    }

    /// Completes `material`, which has the settings that all kinds of material share.
    pub(super) fn pbr_material(&mut self, field: Field<'a>, mut material: Material) -> Material {
        let environment = field.first_of(ENVIRONMENT_KEYS);
        if environment.member("coordinatesMode").constant() == Some(SKYBOX_MODE) {
            return self.pbr_skybox(field, environment, material.name);
        }
        self.read_pbr_lighting(field, &mut material);
        self.read_pbr_environment(environment, &mut material);

        // Without any metallic-roughness setting, the material uses the specular-glossiness workflow.
        let is_metallic_workflow = field.first_of(&["metallic", "roughness"]).exists()
            || material.texture(TextureSlot::MetallicRoughness).is_some();
        let specular_color = read_color(field, &["reflectivity", "specular"], 1.0).min(Vec3::ONE);
        let glossiness = unit_factor(field, &["microSurface", "glossiness"]);
        if is_metallic_workflow {
            material.textures.retain(|(slot, _)| *slot != TextureSlot::SpecularGlossiness);
        } else {
            material.specular_glossiness = Some(specular_color.extend(glossiness));
        }

        let mut material = Material {
            color: read_color(field, &["albedo", "baseColor", "diffuse"], 1.0).extend(material.color.w),
            metallic: unit_factor(field, &["metallic"]),
            roughness: unit_factor(field, &["roughness"]),
            specular: unit_factor(field, &["metallicF0Factor"]),
            emissive: read_color(field, &["emissive"], 0.0) * factor(field, &["emissiveIntensity"]),
            occlusion_strength: unit_factor(field, &["ambientTextureStrength", "occlusionStrength"]),
            unlit: field.flag_or("unlit", false),
            ..material
        };
        self.read_pbr_plugins(field, &mut material);
        material
    }

    /// A material that shows its environment texture, blurred by its roughness.
    fn pbr_skybox(&mut self, field: Field, environment: Field<'a>, name: String) -> Material {
        // None of its other settings shows.
        field.skip();
        let mut material = unlit_material(name, Vec3::ZERO);
        if let Some(texture) = self.read_reflection_texture(environment) {
            material.textures.push((TextureSlot::Reflection, texture));
        }
        let roughness = 1.0 - factor(field, &["microSurface"]);
        material.blinn_phong.get_or_insert_default().reflection_blur = roughness * 10.0;
        material
    }

    /// A probe or a mirror stays with its material. A cube map becomes the scene's environment, if it has none yet.
    fn read_pbr_environment(&mut self, environment: Field<'a>, material: &mut Material) {
        if environment.member("isRenderTarget").flag() == Some(true) {
            if let Some(texture) = self.read_reflection_texture(environment) {
                material.textures.push((TextureSlot::Reflection, texture));
            }
            return;
        }

        let Some(own_map) = environment.skip_if_none(self.load_cube_map(environment)) else { return };
        material.light_response.environment_intensity *=
            environment.member("level").number().unwrap_or(1.0).clamp(0.0, 1e6);
        let rotation = environment.member("rotationY").number().unwrap_or(0.0);
        if self.scene.environment.map.is_none() {
            self.scene.environment.rotation = self.space.angles(Vec3::Y * rotation).y;
        }

        let scene_map = *self.scene.environment.map.get_or_insert(own_map);
        if scene_map != own_map {
            let message = "all PBR materials reflect the same environment, which is the first";
            self.warn_once(environment, Code::Approximated, message);
        }
    }

    fn read_pbr_lighting(&self, field: Field, material: &mut Material) {
        let response = &mut material.light_response;
        response.direct_intensity *= factor(field, &["directIntensity"]);
        let scene_intensity = factor(self.root, &["environmentIntensity"]) * factor(self.root, &["iblIntensity"]);
        response.environment_intensity = factor(field, &["environmentIntensity"]) * scene_intensity;

        // Where the scene's environment was taken from another material, it must not light this one.
        let environment_is_borrowed = !has_own_environment(field)
            && !self.root.get("environmentTexture").exists()
            && self.materials.single.fields.iter().take(1000).any(|&other| has_own_environment(other));
        if environment_is_borrowed {
            response.environment_intensity = 0.0;
        }

        let is_physical = field.flag_or("usePhysicalLightFalloff", true);
        let is_gltf = field.flag_or("useGLTFLightFalloff", false);
        response.falloff = if is_physical || is_gltf { Falloff::Square } else { Falloff::Linear };
    }
}
