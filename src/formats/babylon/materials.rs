//! Standard, PBR and multi-materials. Only those that are drawn or acted on are read.

use std::collections::HashMap;

use glam::{Vec2, Vec3, Vec4};

use super::{
    Reader,
    lenient::{Index, Lenient},
};
use crate::{
    formats::json::Field,
    scene::{
        AlphaMode, BlendMode, BlinnPhong, Code, EnvMapping, Falloff, Fresnel, LightResponse, Material, MaterialId,
        Texture, TextureSlot, Wrap, color::to_linear, quoted,
    },
};

/// Each texture of a material by its keys, which are also its names in a property's path.
pub(super) const TEXTURES: &[(&[&str], TextureSlot)] = &[
    (&["diffuseTexture", "albedoTexture", "baseTexture"], TextureSlot::Color),
    (&["opacityTexture"], TextureSlot::Opacity),
    (&["metallicTexture", "metallicRoughnessTexture"], TextureSlot::MetallicRoughness),
    (&["reflectivityTexture", "specularGlossinessTexture"], TextureSlot::SpecularGlossiness),
    (&["bumpTexture", "normalTexture"], TextureSlot::Normal),
    (&["ambientTexture", "occlusionTexture"], TextureSlot::Occlusion),
    (&["emissiveTexture"], TextureSlot::Emissive),
    (&["specularTexture"], TextureSlot::SpecularColor),
    (&["lightmapTexture"], TextureSlot::Lightmap),
];

pub(super) struct Palette<'a> {
    pub(super) plain: Index<'a>,
    multiple: Index<'a>,
    /// By the number in `plain`; none is Babylon's default material.
    read: HashMap<Option<usize>, MaterialId>,
    /// The fields of each material's textures.
    pub(super) textures: HashMap<MaterialId, Vec<(TextureSlot, Field<'a>)>>,
}

impl<'a> Palette<'a> {
    pub(super) fn new(root: Field<'a>) -> Self {
        let [plain, multiple] = ["materials", "multiMaterials"].map(|list| Index::new(root.get(list).list()));
        Self { plain, multiple, read: HashMap::new(), textures: HashMap::new() }
    }
}

fn any<'a>(field: Field<'a>, keys: &[&str]) -> Field<'a> {
    keys.iter().fold(field.absent(), |found, key| found.or(field.get(key)))
}

fn color(field: Field, keys: &[&str], usual: f32) -> Vec3 {
    any(field, keys).vector().unwrap_or(Vec3::splat(usual)).clamp(Vec3::ZERO, Vec3::splat(1e6))
}

fn fresnel(field: Field) -> Option<Fresnel> {
    let number = |key: &str, usual: f32| field.get(key).number().unwrap_or(usual);
    let is_enabled = field.is_object() && field.get("isEnabled").flag() != Some(false);
    is_enabled.then(|| Fresnel {
        edge: color(field, &["leftColor"], 1.0),
        facing: color(field, &["rightColor"], 0.0),
        bias: number("bias", 0.0),
        power: number("power", 1.0).max(1e-3),
    })
}

/// Something that no light changes.
fn flat(name: String, shade: Vec3) -> Material {
    let classic = BlinnPhong { emissive: shade, ..BlinnPhong::default() };
    Material {
        name,
        color: shade.map(to_linear).extend(1.0),
        unlit: true,
        double_sided: true,
        blinn_phong: Some(Box::new(classic)),
        ..Material::default()
    }
}

impl<'a> Reader<'a> {
    /// A mesh's materials by their number in its sub-meshes, and the field of the first.
    pub(super) fn materials_of(&mut self, mesh: Field<'a>) -> (Vec<MaterialId>, Field<'a>) {
        let (unique, id, palette) = (mesh.get("materialUniqueId"), mesh.get("materialId"), &self.palette);
        let own = palette
            .plain
            .get(unique)
            .or_else(|| palette.plain.get(id).filter(|_| palette.multiple.get(unique).is_none()));
        let mut numbers = match (own, palette.multiple.get(unique).or_else(|| palette.multiple.get(id))) {
            (None, Some(multiple)) => {
                let list = any(palette.multiple.fields[multiple], &["materialsUniqueIds", "materials"]);
                list.items().map(|id| palette.plain.find(id, "material")).collect()
            }
            _ => vec![own.or_else(|| palette.plain.find(id, "material"))],
        };
        numbers.resize(numbers.len().max(1), None);
        let first = numbers[0].map_or(mesh.absent(), |number| palette.plain.fields[number]);
        (numbers.into_iter().map(|number| self.material(number)).collect(), first)
    }

    pub(super) fn material(&mut self, number: Option<usize>) -> MaterialId {
        if let Some(&id) = self.palette.read.get(&number) {
            return id;
        }
        let field = number.map_or(self.root.absent(), |number| self.palette.plain.fields[number]);
        let kind = field.get("customType").name().unwrap_or_default();
        let mut slots: Vec<(TextureSlot, Field)> = TEXTURES
            .iter()
            .map(|(keys, slot)| (*slot, any(field, keys)))
            .filter(|(_, texture)| texture.is_object())
            .collect();
        let textures = slots.iter().filter_map(|&(slot, texture)| Some((slot, self.texture(texture)?))).collect();
        let base = self.common(field, textures);
        let material = match kind.trim_start_matches("BABYLON.") {
            "" | "StandardMaterial" => self.standard(field, base),
            "PBRMaterial" | "PBRMetallicRoughnessMaterial" | "PBRSpecularGlossinessMaterial" => {
                self.physical(field, base, kind.ends_with("PBRMaterial"))
            }
            other => {
                let (material, instead) = match (other, field.get("colors4").member("color").vector()) {
                    ("SkyMaterial", _) => (self.sky(field, base.name), "a plain sky"),
                    (_, Some(shade)) => (flat(base.name, shade.clamp(Vec3::ZERO, Vec3::ONE)), "its colour"),
                    _ => (self.standard(field, base), "a standard material"),
                };
                field
                    .get("customType")
                    .warn(Code::Approximated, format_args!("{} is not supported; {instead} is shown", quoted(&kind)));
                material
            }
        };
        slots.retain(|(slot, _)| material.texture(*slot).is_some());
        let id = self.scene.add_material(material);
        self.palette.read.insert(number, id);
        self.palette.textures.insert(id, slots);
        id
    }

    /// What all kinds of material have.
    fn common(&self, field: Field, mut textures: Vec<(TextureSlot, Texture)>) -> Material {
        let is = |key: &str| field.get(key).flag() == Some(true);
        let sign = |inverted: bool| if inverted { -1.0 } else { 1.0 };
        let (mut normal_scale, mut normal_signs) =
            (1.0, Vec2::new(sign(is("invertNormalMapX")), sign(is("invertNormalMapY"))) * self.space.sign());
        for (slot, texture) in &mut textures {
            match slot {
                TextureSlot::Opacity if field.get("opacityTexture").get("getAlphaFromRGB").flag() != Some(true) => {
                    texture.channels[0] = 3
                }
                TextureSlot::Normal => {
                    normal_scale = std::mem::replace(&mut texture.level, 1.0);
                    normal_signs.y *= sign(texture.uv_transform.is_some_and(|tiling| tiling.flip_v));
                }
                _ => {}
            }
        }
        if is("useParallax") || is("useObjectSpaceNormalMap") {
            self.once(
                field,
                Code::Unsupported,
                "parallax and object-space normal maps are not supported; the map is read in tangent space",
            );
        }
        let opacity = field.get("alpha").number().unwrap_or(1.0).clamp(0.0, 1.0);
        let has_alpha = any(field, TEXTURES[0].0).member("hasAlpha").flag() == Some(true);
        let blends_map = has_alpha && (is("useAlphaFromDiffuseTexture") || is("useAlphaFromAlbedoTexture"));
        let cut = AlphaMode::Mask(field.get("alphaCutOff").number().unwrap_or(0.4));
        let alpha = match field.get("transparencyMode").number().map(|mode| mode as u8) {
            Some(0) => AlphaMode::Opaque,
            Some(1) => cut,
            Some(_) => AlphaMode::Blend,
            None if opacity < 1.0
                || blends_map
                || textures.iter().any(|(slot, _)| *slot == TextureSlot::Opacity)
                || fresnel(field.get("opacityFresnelParameters")).is_some() =>
            {
                AlphaMode::Blend
            }
            None if has_alpha => cut,
            None => AlphaMode::Opaque,
        };
        let mixing = match field.get("alphaMode").number().map_or(2, |mode| mode as u8) {
            0 | 2 | 7 | 8 => BlendMode::Over,
            1 => BlendMode::AddByAlpha,
            4 => BlendMode::Multiply,
            6 | 11 => BlendMode::Add,
            _ => {
                self.once(
                    field.get("alphaMode"),
                    Code::Approximated,
                    "this alpha mode is not supported; the colour is added",
                );
                BlendMode::AddByAlpha
            }
        };
        let lamplight = LightResponse {
            max_lights: field.get("maxSimultaneousLights").number().unwrap_or(4.0) as usize,
            direct_intensity: f32::from(!is("disableLighting")),
            ambient: color(field, &["ambient"], 0.0),
            lightmap_multiplies: is("useLightmapAsShadowmap"),
            normal_signs,
            ..LightResponse::default()
        };
        Material {
            name: field.get("name").text().unwrap_or_default(),
            color: Vec3::ONE.extend(opacity),
            double_sided: field.get("backFaceCulling").flag() == Some(false) || is("doubleSided"),
            wireframe: is("wireframe") || field.get("fillMode").number() == Some(1.0),
            writes_depth: !is("disableDepthWrite"),
            decal: field.get("zOffset").number().is_some_and(|offset| offset < 0.0),
            alpha,
            blend_mode: mixing,
            normal_scale,
            light_response: lamplight,
            textures,
            ..Material::default()
        }
    }

    fn standard(&mut self, field: Field<'a>, mut base: Material) -> Material {
        let is = |key: &str| field.get(key).flag() == Some(true);
        let classic = BlinnPhong {
            diffuse: color(field, &["diffuse", "diffuseColor"], 1.0),
            specular: color(field, &["specular"], 1.0),
            emissive: color(field, &["emissive"], 0.0),
            shininess: field.get("specularPower").number().unwrap_or(64.0),
            fresnel: ["diffuse", "opacity", "reflection", "refraction", "emissive"]
                .map(|term| fresnel(field.get(&format!("{term}FresnelParameters")))),
            refraction_ratio: field.get("indexOfRefraction").number().unwrap_or(0.98),
            reflection_blur: field.get("roughness").number().unwrap_or(0.0),
            alpha_from_texture: is("useAlphaFromDiffuseTexture"),
            emissive_as_illumination: is("useEmissiveAsIllumination"),
            emissive_times_diffuse: is("linkEmissiveWithDiffuse"),
            specular_over_alpha: is("useSpecularOverAlpha"),
            reflection_over_alpha: is("useReflectionOverAlpha"),
            shininess_from_texture: is("useGlossinessFromSpecularMapAlpha"),
            reflection_from_specular: is("useReflectionFresnelFromSpecular"),
            two_sided_lighting: is("twoSidedLighting"),
        };
        for (key, slot) in
            [("reflectionTexture", TextureSlot::Reflection), ("refractionTexture", TextureSlot::Refraction)]
        {
            base.textures.extend(self.surroundings(field.get(key)).map(|texture| (slot, texture)));
        }
        if field.get("invertRefractionY").flag() != Some(false)
            && let Some((_, texture)) = base
                .textures
                .iter_mut()
                .find(|(slot, texture)| *slot == TextureSlot::Refraction && texture.mapping != EnvMapping::Probe)
        {
            texture.image_from_uv = glam::Affine2::from_cols(Vec2::X, Vec2::NEG_Y, Vec2::Y) * texture.image_from_uv;
        }
        let likeness = Material::phong(classic.diffuse, classic.specular, classic.shininess, base.color.w);
        base.light_response.falloff = Falloff::Linear;
        let emissive = if base.texture(TextureSlot::Emissive).is_some() {
            Vec3::ONE
        } else {
            classic.emissive.min(Vec3::ONE).map(to_linear)
        };
        let Material { color, roughness, specular, specular_color, .. } = likeness;
        Material { color, roughness, specular, specular_color, emissive, blinn_phong: Some(Box::new(classic)), ..base }
    }

    /// `is_full` is false for the two simple kinds, which follow glTF.
    fn physical(&mut self, field: Field<'a>, mut base: Material, is_full: bool) -> Material {
        let is = |key: &str, usual: bool| field.get(key).flag().unwrap_or(usual);
        let number = |keys: &[&str], usual: f32| any(field, keys).number().unwrap_or(usual).clamp(0.0, 1e6);
        let surroundings = any(field, &["reflectionTexture", "environmentTexture"]);
        if surroundings.member("coordinatesMode").number() == Some(5.0) {
            let mut sky = flat(base.name, Vec3::ZERO);
            sky.textures.extend(self.surroundings(surroundings).map(|texture| (TextureSlot::Reflection, texture)));
            sky.blinn_phong.get_or_insert_default().reflection_blur = (1.0 - number(&["microSurface"], 1.0)) * 10.0;
            return sky;
        }
        if surroundings.member("isRenderTarget").flag() == Some(true) {
            base.textures.extend(self.surroundings(surroundings).map(|texture| (TextureSlot::Reflection, texture)));
        } else if let Some(own) = self.cube(surroundings)
            && *self.scene.environment.map.get_or_insert(own) != own
        {
            self.once(
                surroundings,
                Code::Approximated,
                "all PBR materials reflect the same environment, which is the first",
            );
        }

        let is_metal =
            any(field, &["metallic", "roughness"]).exists() || base.texture(TextureSlot::MetallicRoughness).is_some();
        base.textures.retain(|(slot, _)| {
            *slot != if is_metal { TextureSlot::SpecularGlossiness } else { TextureSlot::MetallicRoughness }
        });
        if let Some((_, texture)) =
            base.textures.iter_mut().find(|(slot, _)| *slot == TextureSlot::MetallicRoughness).filter(|_| is_full)
        {
            let rough = if is("useRoughnessFromMetallicTextureAlpha", true) {
                3
            } else if is("useRoughnessFromMetallicTextureGreen", false) {
                1
            } else {
                4
            };
            texture.channels = [if is("useMetallnessFromMetallicTextureBlue", false) { 2 } else { 0 }, rough];
        }
        let plugin = |old: &str, new: &str| field.get("plugins").member(new).or(field.get(old));
        let (coat, inside) =
            (plugin("clearCoat", "PBRClearCoatConfiguration"), plugin("subSurface", "PBRSubSurfaceConfiguration"));
        let amount = |plugin: Field, switch: &str, key: &str| {
            if plugin.member(switch).flag() == Some(true) {
                plugin.get(key).number().unwrap_or(1.0).clamp(0.0, 1.0)
            } else {
                0.0
            }
        };
        let others = [
            plugin("sheen", "PBRSheenConfiguration"),
            plugin("anisotropy", "PBRAnisotropicConfiguration"),
            plugin("iridescence", "PBRIridescenceConfiguration"),
            plugin("detailMap", "DetailMapConfiguration"),
        ];
        if let Some(used) = others.into_iter().find(|plugin| plugin.member("isEnabled").flag() == Some(true)) {
            self.once(
                used,
                Code::Unsupported,
                "sheen, anisotropy, iridescence and detail maps are not supported, and are ignored",
            );
        }
        let lamplight = &mut base.light_response;
        lamplight.direct_intensity *= number(&["directIntensity"], 1.0);
        lamplight.environment_intensity =
            number(&["environmentIntensity"], 1.0) * self.root.get("environmentIntensity").number().unwrap_or(1.0);
        // Another material's own map is not this one's.
        let has_own = |material: &Field| {
            any(*material, &["reflectionTexture", "environmentTexture"]).exists()
                && material.get("customType").name().is_some_and(|kind| kind.contains("PBR"))
        };
        if !has_own(&field)
            && !self.root.get("environmentTexture").exists()
            && self.palette.plain.fields.iter().take(1000).any(has_own)
        {
            lamplight.environment_intensity = 0.0;
        }
        lamplight.falloff = if is("usePhysicalLightFalloff", true) || is("useGLTFLightFalloff", false) {
            Falloff::Square
        } else {
            Falloff::Linear
        };
        let gloss: Vec4 = color(field, &["reflectivity", "specular"], 1.0)
            .min(Vec3::ONE)
            .extend(number(&["microSurface", "glossiness"], 1.0).min(1.0));
        Material {
            color: color(field, &["albedo", "baseColor", "diffuse"], 1.0).extend(base.color.w),
            metallic: number(&["metallic"], 1.0).min(1.0),
            roughness: number(&["roughness"], 1.0).min(1.0),
            specular_glossiness: (!is_metal).then_some(gloss),
            specular: number(&["metallicF0Factor"], 1.0).min(1.0),
            emissive: color(field, &["emissive"], 0.0) * number(&["emissiveIntensity"], 1.0),
            occlusion_strength: number(&["ambientTextureStrength", "occlusionStrength"], 1.0).min(1.0),
            unlit: is("unlit", false),
            clearcoat: amount(coat, "isEnabled", "intensity"),
            clearcoat_roughness: amount(coat, "isEnabled", "roughness"),
            transmission: amount(inside, "isRefractionEnabled", "refractionIntensity"),
            ..base
        }
    }

    /// A gradient for the time of day that the sun's height suggests.
    fn sky(&mut self, field: Field, name: String) -> Material {
        let sun = field.get("sunPosition").vector().map_or(1.0, |sun| sun.normalize_or(Vec3::Y).y);
        let (day, dusk) = ((sun * 4.0).clamp(0.0, 1.0), (sun * 8.0 + 1.0).clamp(0.05, 1.0));
        let horizon = Vec3::new(0.85, 0.6, 0.4).lerp(Vec3::new(0.7, 0.74, 0.73), day) * dusk;
        let zenith = Vec3::new(0.1, 0.2, 0.35).lerp(Vec3::new(0.08, 0.33, 0.58), day) * dusk;
        let shade = |_, y: u32| {
            horizon
                .lerp(zenith, (1.0 - y as f32 / 32.0).max(0.0).sqrt())
                .to_array()
                .map(|part| (part * 255.0) as u8)
                .into()
        };
        let picture =
            self.scene.add_image(crate::image::from_pixels("the sky", &image::RgbImage::from_fn(1, 64, shade).into()));
        let texture = Texture { mapping: EnvMapping::Skybox, wrap: [Wrap::Clamp; 2], ..Texture::new(picture) };
        Material {
            textures: vec![(TextureSlot::Reflection, texture)],
            color: zenith.map(to_linear).extend(1.0),
            ..flat(name, Vec3::ZERO)
        }
    }
}
