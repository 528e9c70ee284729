//! Babylon's `StandardMaterial`, which is Blinn-Phong.

use glam::{Affine2, Vec2, Vec3};

use super::{
    Reader,
    lenient::Lenient,
    materials::{read_color, texture_mut},
};
use crate::{
    formats::json::Field,
    scene::{BlinnPhong, EnvMapping, Falloff, Fresnel, Material, TextureSlot, color::to_linear},
};

/// In the order of [`BlinnPhong::fresnel`].
const FRESNEL_KEYS: [&str; 5] = [
    "diffuseFresnelParameters",
    "opacityFresnelParameters",
    "reflectionFresnelParameters",
    "refractionFresnelParameters",
    "emissiveFresnelParameters",
];

const FLIP_V: Affine2 = Affine2::from_cols(Vec2::X, Vec2::NEG_Y, Vec2::Y);

impl<'a> Reader<'a> {
    /// Completes `material`, which has the settings that all kinds of material share.
    pub(super) fn standard_material(&mut self, field: Field<'a>, mut material: Material) -> Material {
        if let Some(texture) = self.read_reflection_texture(field.get("reflectionTexture")) {
            material.textures.push((TextureSlot::Reflection, texture));
        }
        if let Some(texture) = self.read_reflection_texture(field.get("refractionTexture")) {
            material.textures.push((TextureSlot::Refraction, texture));
        }
        if field.flag_or("invertRefractionY", true)
            && let Some(texture) = texture_mut(&mut material, TextureSlot::Refraction)
            && texture.mapping != EnvMapping::Probe
        {
            texture.image_from_uv = FLIP_V * texture.image_from_uv;
        }
        material.light_response.falloff = Falloff::Linear;

        // The PBR factors are only a likeness, for converting to formats that have no Blinn-Phong.
        let phong = read_blinn_phong(field);
        let likeness = Material::phong(phong.diffuse, phong.specular, phong.shininess, material.color.w);
        let has_emissive_texture = material.texture(TextureSlot::Emissive).is_some();
        let emissive = if has_emissive_texture { Vec3::ONE } else { phong.emissive.min(Vec3::ONE).map(to_linear) };

        Material {
            color: likeness.color,
            roughness: likeness.roughness,
            specular: likeness.specular,
            specular_color: likeness.specular_color,
            emissive,
            blinn_phong: Some(Box::new(phong)),
            ..material
        }
    }
}

fn read_blinn_phong(field: Field) -> BlinnPhong {
    BlinnPhong {
        diffuse: read_color(field, &["diffuse", "diffuseColor"], 1.0),
        specular: read_color(field, &["specular"], 1.0),
        emissive: read_color(field, &["emissive"], 0.0),
        shininess: field.number_or("specularPower", 64.0),
        fresnel: FRESNEL_KEYS.map(|key| read_fresnel(field.get(key))),
        refraction_ratio: field.number_or("indexOfRefraction", 0.98),
        reflection_blur: field.number_or("roughness", 0.0),
        alpha_from_texture: field.flag_or("useAlphaFromDiffuseTexture", false),
        emissive_as_illumination: field.flag_or("useEmissiveAsIllumination", false),
        emissive_times_diffuse: field.flag_or("linkEmissiveWithDiffuse", false),
        specular_over_alpha: field.flag_or("useSpecularOverAlpha", false),
        reflection_over_alpha: field.flag_or("useReflectionOverAlpha", false),
        shininess_from_texture: field.flag_or("useGlossinessFromSpecularMapAlpha", false),
        reflection_from_specular: field.flag_or("useReflectionFresnelFromSpecular", false),
        two_sided_lighting: field.flag_or("twoSidedLighting", false),
    }
}

pub(super) fn read_fresnel(field: Field) -> Option<Fresnel> {
    if !field.is_object() || !field.flag_or("isEnabled", true) {
        return None;
    }
    Some(Fresnel {
        edge: read_color(field, &["leftColor"], 1.0),
        facing: read_color(field, &["rightColor"], 0.0),
        bias: field.number_or("bias", 0.0),
        power: field.number_or("power", 1.0).max(1e-3),
    })
}
