//! How glTF's material properties map to [`Material`].
//!
//! The reader, the writer and the list of supported extensions all follow these tables, so a material extension is one
//! row of [`EXTENSIONS`]. An absent factor keeps its value from [`default_material`].

use glam::{Vec3, Vec4};
use serde_json::Value;

use super::write::{number, numbers};
use crate::{
    formats::json::Field,
    scene::{Factor, Material, TextureSlot},
};

/// The properties of one JSON object: the material itself, its `pbrMetallicRoughness`, or an extension.
pub(super) struct PropertyGroup {
    /// The object's key.
    pub(super) name: &'static str,
    pub(super) factors: &'static [FactorProperty],
    pub(super) textures: &'static [TextureProperty],
    /// Whether a material needs this object when it is written.
    pub(super) is_used: fn(&Material) -> bool,
    /// Reads and writes whatever is neither a [`Factor`] nor a texture. These run after the factors.
    pub(super) read_rest: fn(Field, &mut Material),
    pub(super) write_rest: fn(&Material, &mut Value),
}

#[derive(Clone, Copy)]
pub(super) struct FactorProperty {
    pub(super) key: &'static str,
    pub(super) factor: Factor,
    pub(super) range: Range,
}

/// The values that a factor may take.
#[derive(Clone, Copy)]
pub(super) enum Range {
    Any,
    /// From 0 to this. A single number beyond it is clamped with a warning, and a colour silently.
    UpTo(f32),
    /// Any other value counts as absent.
    Positive,
}

pub(super) struct TextureProperty {
    pub(super) key: &'static str,
    pub(super) slot: TextureSlot,
    /// A factor that is stored inside the texture's own object.
    pub(super) factor: Option<FactorProperty>,
}

const fn factor(key: &'static str, factor: Factor, range: Range) -> FactorProperty {
    FactorProperty { key, factor, range }
}

const fn texture(key: &'static str, slot: TextureSlot) -> TextureProperty {
    TextureProperty { key, slot, factor: None }
}

const fn scaled_texture(key: &'static str, slot: TextureSlot, factor: FactorProperty) -> TextureProperty {
    TextureProperty { key, slot, factor: Some(factor) }
}

const UNIT: Range = Range::UpTo(1.0);
/// For colours that may be brighter than white.
const HDR: Range = Range::UpTo(1e6);
const MAX_IOR: f32 = 1000.0;

/// The defaults of a row.
const GROUP: PropertyGroup = PropertyGroup {
    name: "",
    factors: &[],
    textures: &[],
    is_used: |_| true,
    read_rest: |_, _| {},
    write_rest: |_, _| {},
};

/// The material object itself.
pub(super) const MATERIAL: PropertyGroup = PropertyGroup {
    textures: &[
        scaled_texture("normalTexture", TextureSlot::Normal, factor("scale", Factor::NormalScale, Range::Any)),
        scaled_texture("occlusionTexture", TextureSlot::Occlusion, factor("strength", Factor::OcclusionStrength, UNIT)),
        texture("emissiveTexture", TextureSlot::Emissive),
    ],
    read_rest: |object, material| factor("emissiveFactor", Factor::Emissive, HDR).read(object, material),
    write_rest: |material, object| {
        let color = (material.emissive / emissive_strength(material)).max(Vec3::ZERO);
        if color != Vec3::ZERO {
            object["emissiveFactor"] = numbers(color.as_ref());
        }
    },
    ..GROUP
};

pub(super) const METALLIC_ROUGHNESS: PropertyGroup = PropertyGroup {
    name: "pbrMetallicRoughness",
    factors: &[
        factor("baseColorFactor", Factor::Color, UNIT),
        factor("metallicFactor", Factor::Metallic, UNIT),
        factor("roughnessFactor", Factor::Roughness, UNIT),
    ],
    textures: &[
        texture("baseColorTexture", TextureSlot::Color),
        texture("metallicRoughnessTexture", TextureSlot::MetallicRoughness),
    ],
    ..GROUP
};

/// The extension that replaces [`METALLIC_ROUGHNESS`], which is then only a fallback for other readers.
pub(super) const SPECULAR_GLOSSINESS: &str = "KHR_materials_pbrSpecularGlossiness";

pub(super) const EMISSIVE_STRENGTH: &str = "KHR_materials_emissive_strength";

pub(super) const EXTENSIONS: &[PropertyGroup] = &[
    PropertyGroup {
        name: "KHR_materials_unlit",
        is_used: |material| material.unlit,
        read_rest: |_, material| material.unlit = true,
        ..GROUP
    },
    PropertyGroup {
        name: EMISSIVE_STRENGTH,
        is_used: |material| !material.unlit && emissive_strength(material) > 1.0,
        read_rest: |object, material| {
            material.emissive *= object.get("emissiveStrength").within(0.0..=1e9).unwrap_or(1.0);
        },
        write_rest: |material, object| object["emissiveStrength"] = number(emissive_strength(material)),
        ..GROUP
    },
    PropertyGroup {
        name: SPECULAR_GLOSSINESS,
        factors: &[factor("diffuseFactor", Factor::Color, UNIT)],
        textures: &[
            texture("diffuseTexture", TextureSlot::Color),
            texture("specularGlossinessTexture", TextureSlot::SpecularGlossiness),
        ],
        is_used: |material| !material.unlit && material.specular_glossiness.is_some(),
        read_rest: |object, material| {
            let specular = object.get("specularFactor").floats().map_or(Vec3::ONE, Vec3::from);
            let glossiness = object.get("glossinessFactor").within(0.0..=1.0).unwrap_or(1.0);
            material.specular_glossiness = Some(specular.clamp(Vec3::ZERO, Vec3::ONE).extend(glossiness));
        },
        write_rest: |material, object| {
            let factors = material.specular_glossiness.unwrap_or(Vec4::ONE);
            object["specularFactor"] = numbers(factors.truncate().as_ref());
            object["glossinessFactor"] = number(factors.w.clamp(0.0, 1.0));
        },
    },
    PropertyGroup {
        name: "KHR_materials_ior",
        factors: &[factor("ior", Factor::Ior, Range::UpTo(MAX_IOR))],
        is_used: |material| is_metallic_roughness(material) && material.ior != 1.5,
        // An index of 0 asks for a surface that reflects everything. Otherwise it is at least 1.
        read_rest: |_, material| material.ior = if material.ior == 0.0 { MAX_IOR } else { material.ior.max(1.0) },
        write_rest: |material, object| object["ior"] = number(material.ior.max(1.0)),
        ..GROUP
    },
    PropertyGroup {
        name: "KHR_materials_transmission",
        factors: &[factor("transmissionFactor", Factor::Transmission, UNIT)],
        textures: &[texture("transmissionTexture", TextureSlot::Transmission)],
        is_used: |material| is_metallic_roughness(material) && material.transmission > 0.0,
        ..GROUP
    },
    PropertyGroup {
        name: "KHR_materials_volume",
        factors: &[
            factor("thicknessFactor", Factor::Thickness, Range::UpTo(1e9)),
            factor("attenuationDistance", Factor::AttenuationDistance, Range::Positive),
            factor("attenuationColor", Factor::AttenuationColor, UNIT),
        ],
        textures: &[texture("thicknessTexture", TextureSlot::Thickness)],
        is_used: |material| {
            let lets_light_in = material.transmission > 0.0 || material.diffuse_transmission > 0.0;
            is_metallic_roughness(material) && lets_light_in && material.thickness > 0.0
        },
        ..GROUP
    },
    PropertyGroup {
        name: "KHR_materials_clearcoat",
        factors: &[
            factor("clearcoatFactor", Factor::Clearcoat, UNIT),
            factor("clearcoatRoughnessFactor", Factor::ClearcoatRoughness, UNIT),
        ],
        textures: &[
            texture("clearcoatTexture", TextureSlot::Clearcoat),
            texture("clearcoatRoughnessTexture", TextureSlot::ClearcoatRoughness),
            scaled_texture(
                "clearcoatNormalTexture",
                TextureSlot::ClearcoatNormal,
                factor("scale", Factor::ClearcoatNormalScale, Range::Any),
            ),
        ],
        is_used: |material| is_metallic_roughness(material) && material.clearcoat > 0.0,
        ..GROUP
    },
    PropertyGroup {
        name: "KHR_materials_specular",
        factors: &[
            factor("specularFactor", Factor::Specular, UNIT),
            factor("specularColorFactor", Factor::SpecularColor, HDR),
        ],
        textures: &[
            texture("specularTexture", TextureSlot::Specular),
            texture("specularColorTexture", TextureSlot::SpecularColor),
        ],
        is_used: |material| {
            let has_factor = material.specular != 1.0 || material.specular_color != Vec3::ONE;
            let texture = material.texture(TextureSlot::Specular).or(material.texture(TextureSlot::SpecularColor));
            is_metallic_roughness(material) && (has_factor || texture.is_some())
        },
        ..GROUP
    },
    PropertyGroup {
        name: "KHR_materials_sheen",
        factors: &[
            factor("sheenColorFactor", Factor::SheenColor, UNIT),
            factor("sheenRoughnessFactor", Factor::SheenRoughness, UNIT),
        ],
        textures: &[
            texture("sheenColorTexture", TextureSlot::SheenColor),
            texture("sheenRoughnessTexture", TextureSlot::SheenRoughness),
        ],
        is_used: |material| is_metallic_roughness(material) && material.sheen_color != Vec3::ZERO,
        ..GROUP
    },
    PropertyGroup {
        name: "KHR_materials_iridescence",
        factors: &[
            factor("iridescenceFactor", Factor::Iridescence, UNIT),
            factor("iridescenceIor", Factor::IridescenceIor, Range::UpTo(MAX_IOR)),
            factor("iridescenceThicknessMinimum", Factor::IridescenceThicknessMin, Range::UpTo(1e9)),
            factor("iridescenceThicknessMaximum", Factor::IridescenceThicknessMax, Range::UpTo(1e9)),
        ],
        textures: &[
            texture("iridescenceTexture", TextureSlot::Iridescence),
            texture("iridescenceThicknessTexture", TextureSlot::IridescenceThickness),
        ],
        is_used: |material| is_metallic_roughness(material) && material.iridescence > 0.0,
        read_rest: |_, material| material.iridescence_ior = material.iridescence_ior.max(1.0),
        ..GROUP
    },
    PropertyGroup {
        name: "KHR_materials_anisotropy",
        factors: &[
            factor("anisotropyStrength", Factor::Anisotropy, UNIT),
            factor("anisotropyRotation", Factor::AnisotropyRotation, Range::Any),
        ],
        textures: &[texture("anisotropyTexture", TextureSlot::Anisotropy)],
        is_used: |material| is_metallic_roughness(material) && material.anisotropy > 0.0,
        ..GROUP
    },
    PropertyGroup {
        name: "KHR_materials_dispersion",
        factors: &[factor("dispersion", Factor::Dispersion, Range::UpTo(1e6))],
        is_used: |material| is_metallic_roughness(material) && material.dispersion > 0.0,
        ..GROUP
    },
    PropertyGroup {
        name: "KHR_materials_diffuse_transmission",
        factors: &[
            factor("diffuseTransmissionFactor", Factor::DiffuseTransmission, UNIT),
            factor("diffuseTransmissionColorFactor", Factor::DiffuseTransmissionColor, UNIT),
        ],
        textures: &[
            texture("diffuseTransmissionTexture", TextureSlot::DiffuseTransmission),
            texture("diffuseTransmissionColorTexture", TextureSlot::DiffuseTransmissionColor),
        ],
        is_used: |material| is_metallic_roughness(material) && material.diffuse_transmission > 0.0,
        ..GROUP
    },
];

/// The material that glTF describes by an empty object.
pub(super) fn default_material() -> Material {
    Material { metallic: 1.0, ..Material::default() }
}

/// Whether the material uses the lighting model that most extensions add to.
fn is_metallic_roughness(material: &Material) -> bool {
    !material.unlit && material.specular_glossiness.is_none()
}

/// The factor that brings the emissive colour within 1, as core glTF demands.
fn emissive_strength(material: &Material) -> f32 {
    material.emissive.max_element().max(1.0)
}

impl FactorProperty {
    /// Copies the factor from its JSON object into the material, unless it is absent or unusable.
    pub(super) fn read(self, object: Field, material: &mut Material) {
        let field = object.get(self.key);
        match material.factor_mut(self.factor) {
            [value] => *value = self.range.read_number(field).unwrap_or(*value),
            rgb @ [_, _, _] => self.range.read_color::<3>(field, rgb),
            rgba => self.range.read_color::<4>(field, rgba),
        }
    }

    pub(super) fn write(self, material: &Material, object: &mut Value) {
        let values: Vec<f32> = material.factor(self.factor).iter().map(|&value| self.range.clamp(value)).collect();
        object[self.key] = match values[..] {
            [value] => number(value),
            _ => numbers(&values),
        };
    }
}

impl Range {
    fn read_number(self, field: Field) -> Option<f32> {
        match self {
            Self::Any => field.f32(),
            Self::UpTo(max) => field.within(0.0..=max),
            Self::Positive => field.f32().filter(|&value| value > 0.0),
        }
    }

    fn read_color<const N: usize>(self, field: Field, color: &mut [f32]) {
        if let Some(values) = field.floats::<N>() {
            color.copy_from_slice(&values.map(|value| self.clamp(value)));
        }
    }

    fn clamp(self, value: f32) -> f32 {
        match self {
            Self::Any | Self::Positive => value,
            Self::UpTo(max) => value.clamp(0.0, max),
        }
    }
}
