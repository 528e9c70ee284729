//! The optional layers of a PBR material, each read as the glTF extension that matches it.
//!
//! A setting that has no match is left unread, and so gets the warning about unread fields.

use std::f32::consts::FRAC_PI_2;

use glam::{Vec2, Vec3};

use super::{
    Reader,
    lenient::Lenient,
    materials::read_color,
    pbr_material::{factor, unit_factor},
};
use crate::{
    formats::json::Field,
    scene::{Code, Material, Texture, TextureSlot},
};

/// An optional group of settings. Older files have it in the material, and newer ones under `plugins`.
struct Plugin {
    key: &'static str,
    class: &'static str,
}

const CLEAR_COAT: Plugin = Plugin { key: "clearCoat", class: "PBRClearCoatConfiguration" };
const SUB_SURFACE: Plugin = Plugin { key: "subSurface", class: "PBRSubSurfaceConfiguration" };
const SHEEN: Plugin = Plugin { key: "sheen", class: "PBRSheenConfiguration" };
const ANISOTROPY: Plugin = Plugin { key: "anisotropy", class: "PBRAnisotropicConfiguration" };
const IRIDESCENCE: Plugin = Plugin { key: "iridescence", class: "PBRIridescenceConfiguration" };
const DETAIL_MAP: Plugin = Plugin { key: "detailMap", class: "DetailMapConfiguration" };

impl Plugin {
    /// The plugin's settings, if its flag `switch` is on.
    fn if_enabled<'a>(&self, material: Field<'a>, switch: &str) -> Option<Field<'a>> {
        let plugins = material.get("plugins");
        let is_under_plugins = plugins.peek_member(self.class).exists();
        let settings = if is_under_plugins { plugins.peek(self.class) } else { material.peek(self.key) };
        if settings.peek_member(switch).flag() != Some(true) {
            return None;
        }

        // Some versions write both forms.
        if is_under_plugins {
            material.skip_members(&[self.key]);
        }
        // Blender's exporter repeats the switch under its private name.
        settings.skip_members(&[switch, &format!("_{switch}")]);
        Some(settings)
    }
}

impl<'a> Reader<'a> {
    /// `material` has its base colour and its roughness already, since some layers follow them.
    pub(super) fn read_pbr_plugins(&mut self, field: Field<'a>, material: &mut Material) {
        if let Some(settings) = CLEAR_COAT.if_enabled(field, "isEnabled") {
            material.clearcoat = unit_factor(settings, &["intensity"]);
            material.clearcoat_roughness = unit_factor(settings, &["roughness"]);
        }
        if let Some(settings) = SUB_SURFACE.if_enabled(field, "isRefractionEnabled") {
            self.read_refraction(settings, material);
        }
        if let Some(settings) = SUB_SURFACE.if_enabled(field, "isTranslucencyEnabled") {
            self.read_translucency(settings, material);
        }
        if let Some(settings) = SHEEN.if_enabled(field, "isEnabled") {
            self.read_sheen(settings, material);
        }
        if let Some(settings) = IRIDESCENCE.if_enabled(field, "isEnabled") {
            self.read_iridescence(settings, material);
        }
        if let Some(settings) = ANISOTROPY.if_enabled(field, "isEnabled") {
            self.read_anisotropy(settings, material);
        }
        if let Some(settings) = DETAIL_MAP.if_enabled(field, "isEnabled") {
            settings.skip();
            self.warn_once(settings, Code::Unsupported, "detail maps are not supported, and are ignored");
        }
    }

    /// Gives the material the texture in `field`, if there is one. Its level is returned, and not applied.
    fn add_layer_texture(&mut self, field: Field<'a>, slot: TextureSlot, material: &mut Material) -> Option<f32> {
        if !field.is_object() {
            return None;
        }
        let texture = field.skip_if_none(self.read_texture(field))?;
        material.textures.push((slot, Texture { level: 1.0, ..texture }));
        Some(texture.level)
    }

    /// As [`Self::add_layer_texture`], for a sub-surface texture, whose channels are glTF's only if the file says so.
    fn add_sub_surface_texture(&mut self, settings: Field<'a>, key: &str, slot: TextureSlot, material: &mut Material) {
        let texture = settings.get(key);
        if settings.flag_or("useGltfStyleTextures", true) {
            self.add_layer_texture(texture, slot, material);
        } else if texture.is_object() {
            texture.skip();
            let message = format!("\"{key}\" is supported only with \"useGltfStyleTextures\", and is left out");
            texture.warn(Code::Unsupported, message);
        }
    }

    /// The thickness texture may stand in for a missing intensity texture, by another of its channels.
    fn add_intensity_texture(&mut self, settings: Field<'a>, key: &str, slot: TextureSlot, material: &mut Material) {
        let is_shared = settings.flag_or("useMaskFromThicknessTexture", false) && !settings.peek(key).exists();
        self.add_sub_surface_texture(settings, if is_shared { "thicknessTexture" } else { key }, slot, material);
    }

    fn read_refraction(&mut self, settings: Field<'a>, material: &mut Material) {
        material.transmission = unit_factor(settings, &["refractionIntensity"]);
        material.ior = read_ior(settings, 1.5);
        self.add_intensity_texture(settings, "refractionIntensityTexture", TextureSlot::Transmission, material);

        let dispersion = settings.number_or("dispersion", 0.0).clamp(0.0, 1e6);
        if settings.flag_or("isDispersionEnabled", false) {
            material.dispersion = dispersion;
        }

        // Colours part only on their way through a volume.
        if settings.flag_or("useThicknessAsDepth", false) || material.dispersion > 0.0 {
            material.thickness = factor(settings, &["maximumThickness"]);
            material.attenuation_color = read_color(settings, &["tintColor"], 1.0).min(Vec3::ONE);
            material.attenuation_distance = settings.number_or("tintColorAtDistance", 1.0).max(1e-5);
            self.add_sub_surface_texture(settings, "thicknessTexture", TextureSlot::Thickness, material);
        }

        // glTF has one index for both the surface and the volume.
        let volume_ior = settings.peek("_volumeIndexOfRefraction");
        let is_thin_walled = settings.peek("maximumThickness").number() == Some(0.0);
        if is_thin_walled {
            settings.skip_members(&["maximumThickness"]);
        }
        if is_thin_walled || volume_ior.number() == Some(material.ior) {
            volume_ior.skip();
        }
    }

    fn read_translucency(&mut self, settings: Field<'a>, material: &mut Material) {
        material.diffuse_transmission = unit_factor(settings, &["translucencyIntensity"]);
        material.ior = read_ior(settings, 1.5);
        self.add_intensity_texture(
            settings,
            "translucencyIntensityTexture",
            TextureSlot::DiffuseTransmission,
            material,
        );
        let color_slot = TextureSlot::DiffuseTransmissionColor;
        self.add_layer_texture(settings.get("translucencyColorTexture"), color_slot, material);

        let mut color = read_color(settings, &["translucencyColor", "tintColor"], 1.0) * transmittance(settings);
        if settings.flag_or("useAlbedoToTintTranslucency", false) {
            color *= material.color.truncate();
            share_texture(material, TextureSlot::Color, color_slot);
        }
        material.diffuse_transmission_color = color.min(Vec3::ONE);

        // These matter only to refraction.
        if material.transmission == 0.0 {
            let keys =
                ["_volumeIndexOfRefraction", "useThicknessAsDepth", "tintColorAtDistance", "refractionIntensity"];
            settings.skip_members(&keys);
        }
    }

    fn read_sheen(&mut self, settings: Field<'a>, material: &mut Material) {
        let intensity = factor(settings, &["intensity"]);
        if settings.flag_or("linkSheenWithAlbedo", false) {
            link_sheen_with_albedo(intensity.min(1.0), material);
            settings.skip_members(&["color", "roughness", "albedoScaling", "useRoughnessFromMainTexture"]);
            return;
        }
        // The base layer always loses the light that the sheen reflects, as in glTF.
        settings.skip_members(&["albedoScaling"]);

        let color_texture = settings.get("texture");
        let level = self.add_layer_texture(color_texture, TextureSlot::SheenColor, material).unwrap_or(1.0);
        let color = read_color(settings, &["color"], 1.0) * intensity * level.clamp(0.0, 1e6);
        material.sheen_color = color.min(Vec3::ONE);

        let own_roughness = settings.get("roughness").number();
        let base_roughness = material.specular_glossiness.map_or(material.roughness, |factors| 1.0 - factors.w);
        material.sheen_roughness = own_roughness.unwrap_or(base_roughness).clamp(0.0, 1.0);

        let is_in_color_texture = settings.flag_or("useRoughnessFromMainTexture", true);
        if own_roughness.is_none() {
            if color_texture.member("hasAlpha").flag() == Some(true) {
                let message = "a sheen texture's alpha is not supported as the sheen's intensity, and is ignored";
                self.warn_once(color_texture, Code::Unsupported, message);
            }
        } else if is_in_color_texture {
            share_texture(material, TextureSlot::SheenColor, TextureSlot::SheenRoughness);
        } else {
            self.add_layer_texture(settings.get("textureRoughness"), TextureSlot::SheenRoughness, material);
        }
    }

    fn read_iridescence(&mut self, settings: Field<'a>, material: &mut Material) {
        material.iridescence = unit_factor(settings, &["intensity"]);
        material.iridescence_ior = read_ior(settings, 1.3);
        material.iridescence_thickness_min = settings.number_or("minimumThickness", 100.0).clamp(0.0, 1e9);
        material.iridescence_thickness_max = settings.number_or("maximumThickness", 400.0).clamp(0.0, 1e9);
        self.add_layer_texture(settings.get("texture"), TextureSlot::Iridescence, material);
        self.add_layer_texture(settings.get("thicknessTexture"), TextureSlot::IridescenceThickness, material);
    }

    fn read_anisotropy(&mut self, settings: Field<'a>, material: &mut Material) {
        let intensity = settings.number_or("intensity", 1.0).clamp(-1.0, 1.0);
        let direction = settings.get("direction").leading().map_or(Vec2::X, Vec2::from);
        // A negative intensity stretches highlights across the direction.
        let turn = if intensity < 0.0 { FRAC_PI_2 } else { 0.0 };
        material.anisotropy = intensity.abs();
        material.anisotropy_rotation = direction.to_angle() + turn;
        self.add_layer_texture(settings.get("texture"), TextureSlot::Anisotropy, material);

        // Files from before the flag was added use the legacy model too.
        if settings.flag_or("legacy", true) {
            let message = "legacy anisotropy is drawn as glTF's, whose highlights have another shape";
            self.warn_once(settings, Code::Approximated, message);
        }
    }
}

fn read_ior(settings: Field, default: f32) -> f32 {
    settings.number_or("indexOfRefraction", default).clamp(1.0, 10.0)
}

/// Uses the texture of one slot for another too, unless that has its own.
fn share_texture(material: &mut Material, from: TextureSlot, to: TextureSlot) {
    if material.texture(to).is_none()
        && let Some(&texture) = material.texture(from)
    {
        material.textures.push((to, texture));
    }
}

/// The fraction of each colour that crosses a translucent surface, by Burley's diffusion profile.
fn transmittance(settings: Field) -> Vec3 {
    // With no thickness texture, Babylon.js takes the width of the range for the thickness.
    let minimum = settings.number_or("minimumThickness", 0.0);
    let thickness = (factor(settings, &["maximumThickness"]) - minimum).max(0.0);
    let depth = thickness / read_color(settings, &["diffusionDistance"], 1.0).max(Vec3::splat(1e-7));
    ((-depth).exp() + 3.0 * (-depth / 3.0).exp()) / 4.0
}

/// Moves a share of the base colour into the sheen. The intensity sets both that share and the roughness.
fn link_sheen_with_albedo(intensity: f32, material: &mut Material) {
    let base_share = (1.0 - intensity).powi(5);
    let color = material.color.truncate();
    material.color = (color * base_share).extend(material.color.w);
    material.sheen_color = (color * (1.0 - base_share)).min(Vec3::ONE);
    material.sheen_roughness = intensity;
    share_texture(material, TextureSlot::Color, TextureSlot::SheenColor);
}
