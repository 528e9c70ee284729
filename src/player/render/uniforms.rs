//! A material's numbers, laid out as `material.wgsl` reads them.

use bevy::{prelude::*, render::render_resource::ShaderType};

use super::material::MAX_SLOTS;
use crate::{
    scene::{self, BlinnPhong, Factor, Falloff, Texture, TextureSlot},
    source::limits::LIGHTS_PER_MESH,
};

/// The length of `factors` in `material.wgsl`.
const MAX_FACTORS: usize = 32;
const _: () = assert!(Factor::ALL.len() <= MAX_FACTORS);

// The bits of `options`.
const LINEAR_FALLOFF: u32 = 1;
const LIGHTMAP_MULTIPLIES: u32 = 1 << 1;
const ALPHA_FROM_TEXTURE: u32 = 1 << 2;
const EMISSIVE_AS_ILLUMINATION: u32 = 1 << 3;
const EMISSIVE_TIMES_DIFFUSE: u32 = 1 << 4;
const SPECULAR_OVER_ALPHA: u32 = 1 << 5;
const REFLECTION_OVER_ALPHA: u32 = 1 << 6;
const SHININESS_FROM_TEXTURE: u32 = 1 << 7;
const REFLECTION_FROM_SPECULAR: u32 = 1 << 8;
const TWO_SIDED_LIGHTING: u32 = 1 << 9;

#[derive(ShaderType, Clone, PartialEq)]
pub(in crate::player) struct MaterialUniforms {
    /// Indexed by [`Factor`].
    factors: [Vec4; MAX_FACTORS],
    texture_transforms: [TextureTransform; MAX_SLOTS],
    /// The specular colour, and the glossiness or the shininess, of a material that is not metallic-roughness.
    specular_glossiness: Vec4,
    pub(super) alpha_cutoff: f32,
    /// As a share of the view's height.
    pub(super) point_diameter: f32,
    /// How many times the reflection texture is halved in size.
    pub(super) reflection_blur: f32,
    options: u32,
    /// The channels that hold metalness, roughness and opacity.
    channels: UVec3,
    pub(super) light_count: u32,
    pub(super) ambient: Vec3,
    direct_intensity: f32,
    normal_signs: Vec2,
    environment_intensity: f32,
    /// 1 if fog is kept off it.
    pub(super) ignores_fog: u32,
    exposure: f32,
    contrast: f32,
    /// The look's factor on the light, which applies before tone mapping.
    pub(super) view_exposure: f32,
    /// In world space. What is on its positive side is cut away.
    pub(super) section_plane: Vec4,
    /// For each term, its edge colour and bias, and then its facing colour and power. A power of 0 is no term.
    fresnel: [Vec4; 10],
    pub(super) lights: [LightUniforms; LIGHTS_PER_MESH],
}

#[derive(ShaderType, Clone, Copy, PartialEq)]
struct TextureTransform {
    /// The rows of the matrix that takes (u, v, 1) to the image.
    u_row: Vec3,
    /// The set of coordinates, or for a reflection or refraction, the `EnvMapping`.
    source: u32,
    v_row: Vec3,
    level: f32,
}

#[derive(ShaderType, Clone, Copy, Default, PartialEq)]
pub(super) struct LightUniforms {
    pub(super) position: Vec3,
    pub(super) range: f32,
    pub(super) direction: Vec3,
    pub(super) kind: u32,
    pub(super) color: Vec3,
    /// The cosine of a spot light's outer angle.
    pub(super) cos_outer: f32,
    pub(super) specular: Vec3,
    pub(super) exponent: f32,
    pub(super) ground: Vec3,
    /// The share of the light that is left in its shadows.
    pub(super) shadow: f32,
}

impl TextureTransform {
    const IDENTITY: Self = Self { u_row: Vec3::X, source: 0, v_row: Vec3::Y, level: 1.0 };

    fn of(slot: TextureSlot, texture: &Texture) -> Self {
        let rows = Mat3::from(texture.image_from_uv).transpose();
        let is_directional = matches!(slot, TextureSlot::Reflection | TextureSlot::Refraction);
        let source = if is_directional { texture.mapping as u32 } else { texture.uv_set as u32 };
        Self { u_row: rows.x_axis, source, v_row: rows.y_axis, level: texture.level }
    }
}

impl Default for MaterialUniforms {
    fn default() -> Self {
        Self::of(&scene::Material::default(), &[])
    }
}

fn bits<const N: usize>(options: [(bool, u32); N]) -> u32 {
    options.into_iter().filter(|(is_set, _)| *is_set).map(|(_, bit)| bit).sum()
}

impl MaterialUniforms {
    /// `slots` says what each of the material's textures is for.
    pub(super) fn of(material: &scene::Material, slots: &[Option<TextureSlot>]) -> Self {
        let response = material.light_response;
        let channels = |slot| material.texture(slot).map_or([0; 2], |texture| texture.channels.map(u32::from));
        let mut uniforms = Self {
            factors: [Vec4::ZERO; MAX_FACTORS],
            texture_transforms: [TextureTransform::IDENTITY; MAX_SLOTS],
            specular_glossiness: material.specular_glossiness.unwrap_or_default(),
            alpha_cutoff: if let scene::AlphaMode::Mask(cutoff) = material.alpha { cutoff } else { 0.0 },
            point_diameter: 0.0,
            reflection_blur: 0.0,
            options: bits([
                (response.falloff == Falloff::Linear, LINEAR_FALLOFF),
                (response.lightmap_multiplies, LIGHTMAP_MULTIPLIES),
            ]),
            channels: UVec2::from(channels(TextureSlot::MetallicRoughness)).extend(channels(TextureSlot::Opacity)[0]),
            light_count: 0,
            ambient: Vec3::ZERO,
            direct_intensity: response.direct_intensity,
            normal_signs: response.normal_signs,
            environment_intensity: response.environment_intensity,
            ignores_fog: 0,
            exposure: response.exposure,
            contrast: response.contrast,
            view_exposure: 1.0,
            section_plane: Vec4::ZERO,
            fresnel: default(),
            lights: default(),
        };

        for &factor in Factor::ALL {
            let components = material.factor(factor);
            uniforms.factors[factor as usize].as_mut()[..components.len()].copy_from_slice(components);
        }
        for (transform, slot) in uniforms.texture_transforms.iter_mut().zip(slots) {
            if let Some((slot, texture)) = slot.and_then(|slot| Some((slot, material.texture(slot)?))) {
                *transform = TextureTransform::of(slot, texture);
            }
        }
        if let Some(blinn_phong) = &material.blinn_phong {
            uniforms.use_blinn_phong(blinn_phong, material.color.w);
        }
        uniforms
    }

    pub(super) fn get(&self, factor: Factor) -> Vec4 {
        self.factors[factor as usize]
    }

    pub(super) fn set(&mut self, factor: Factor, value: Vec4) {
        self.factors[factor as usize] = value;
    }

    fn use_blinn_phong(&mut self, material: &BlinnPhong, alpha: f32) {
        self.set(Factor::Color, material.diffuse.extend(alpha));
        self.set(Factor::Emissive, material.emissive.extend(0.0));
        self.set(Factor::Ior, Vec4::splat(material.refraction_ratio));
        self.specular_glossiness = material.specular.extend(material.shininess);
        self.reflection_blur = material.reflection_blur;

        for (rows, term) in self.fresnel.chunks_mut(2).zip(material.fresnel) {
            if let Some(term) = term {
                rows.copy_from_slice(&[term.edge.extend(term.bias), term.facing.extend(term.power)]);
            }
        }
        self.options |= bits([
            (material.alpha_from_texture, ALPHA_FROM_TEXTURE),
            (material.emissive_as_illumination, EMISSIVE_AS_ILLUMINATION),
            (material.emissive_times_diffuse, EMISSIVE_TIMES_DIFFUSE),
            (material.specular_over_alpha, SPECULAR_OVER_ALPHA),
            (material.reflection_over_alpha, REFLECTION_OVER_ALPHA),
            (material.shininess_from_texture, SHININESS_FROM_TEXTURE),
            (material.reflection_from_specular, REFLECTION_FROM_SPECULAR),
            (material.two_sided_lighting, TWO_SIDED_LIGHTING),
        ]);
    }
}
