//! A material's numbers, laid out as its shaders read them.

use bevy::{prelude::*, render::render_resource::ShaderType};

use super::material::MAPS;
use crate::{
    scene::{self, AlphaMode, Falloff, TextureSlot},
    source::limits::LIGHTS_PER_MESH,
};

/// As `Finish` in `finish.wgsl`.
#[derive(ShaderType, Clone, Default, PartialEq)]
pub(super) struct Factors {
    /// For each map, the rows that give its u and v from (u, v, 1). The first row's w is the set of coordinates, or
    /// the mapping of a direction, and the second's is the level.
    pub(super) map_from_uv: [Vec4; MAPS * 2],
    pub(super) color: Vec4,
    pub(super) emissive: Vec3,
    pub(super) cutoff: f32,
    /// The specular colour and the glossiness or shininess, or else the factors on a dielectric's reflection.
    specular: Vec4,
    attenuation: Vec3,
    attenuation_distance: f32,
    metallic: f32,
    /// For the classic kind and the sky, how blurred the reflection is.
    pub(super) roughness: f32,
    normal_scale: f32,
    occlusion_strength: f32,
    ior: f32,
    clearcoat: f32,
    clearcoat_roughness: f32,
    clearcoat_normal_scale: f32,
    transmission: f32,
    thickness: f32,
    pub(super) dot_diameter: f32,
    /// The bits that `finish.wgsl` names.
    options: u32,
    /// Of metal, roughness and opacity.
    channels: UVec3,
    pub(super) lamp_count: u32,
    pub(super) ambient: Vec3,
    direct: f32,
    normal_signs: Vec2,
    surroundings: f32,
    /// 1 if fog is kept off it.
    pub(super) clear_of_fog: u32,
    /// For each term, its edge and bias, and then its facing colour and power. A power of 0 is no term.
    fresnel: [Vec4; 10],
    pub(super) lamps: [LampFactors; LIGHTS_PER_MESH],
}

/// As `Lamp` in `finish.wgsl`.
#[derive(ShaderType, Clone, Copy, Default, PartialEq)]
pub(super) struct LampFactors {
    pub(super) position: Vec3,
    pub(super) range: f32,
    pub(super) ahead: Vec3,
    pub(super) kind: u32,
    pub(super) color: Vec3,
    /// The cosine of its cone's edge.
    pub(super) edge: f32,
    pub(super) specular: Vec3,
    pub(super) exponent: f32,
    pub(super) ground: Vec3,
    /// The light that is left in its shadows.
    pub(super) shadow: f32,
}

impl Factors {
    /// `slots` says what each map is for.
    pub(super) fn of(material: &scene::Material, slots: &[Option<TextureSlot>]) -> Self {
        let ((attenuation_distance, attenuation), lamplight) =
            ((material.attenuation_distance, material.attenuation_color), material.light_response);
        let channels =
            |slot: TextureSlot| material.texture(slot).map_or([0; 2], |texture| texture.channels.map(u32::from));
        let mut options = vec![lamplight.falloff == Falloff::Linear, lamplight.lightmap_multiplies];
        let mut factors = Self {
            color: material.color,
            emissive: material.emissive,
            cutoff: if let AlphaMode::Mask(cutoff) = material.alpha { cutoff } else { 0.0 },
            specular: material.specular_glossiness.unwrap_or(material.specular_color.extend(material.specular)),
            attenuation,
            attenuation_distance,
            metallic: material.metallic,
            roughness: material.roughness,
            normal_scale: material.normal_scale,
            occlusion_strength: material.occlusion_strength,
            ior: material.ior,
            clearcoat: material.clearcoat,
            clearcoat_roughness: material.clearcoat_roughness,
            clearcoat_normal_scale: material.clearcoat_normal_scale,
            transmission: material.transmission,
            thickness: material.thickness,
            channels: UVec2::from(channels(TextureSlot::MetallicRoughness)).extend(channels(TextureSlot::Opacity)[0]),
            direct: lamplight.direct_intensity,
            normal_signs: lamplight.normal_signs,
            surroundings: lamplight.environment_intensity,
            ..default()
        };
        if let Some(classic) = &material.blinn_phong {
            (factors.color, factors.emissive, factors.specular) = (
                classic.diffuse.extend(material.color.w),
                classic.emissive,
                classic.specular.extend(classic.shininess),
            );
            (factors.ior, factors.roughness) = (classic.refraction_ratio, classic.reflection_blur);
            for (rows, term) in
                factors.fresnel.chunks_mut(2).zip(classic.fresnel).filter_map(|(rows, term)| Some((rows, term?)))
            {
                rows.copy_from_slice(&[term.edge.extend(term.bias), term.facing.extend(term.power)]);
            }
            options.extend([
                classic.alpha_from_texture,
                classic.emissive_as_illumination,
                classic.emissive_times_diffuse,
                classic.specular_over_alpha,
            ]);
            options.extend([
                classic.reflection_over_alpha,
                classic.shininess_from_texture,
                classic.reflection_from_specular,
                classic.two_sided_lighting,
            ]);
        }
        factors.options = options.into_iter().rev().fold(0, |bits, is_set| bits << 1 | u32::from(is_set));
        for (rows, (slot, texture)) in
            factors.map_from_uv.chunks_mut(2).zip(slots.iter().map_while(|&slot| slot.zip(material.texture(slot?))))
        {
            let [u_x, u_y, v_x, v_y, x, y] = texture.image_from_uv.to_cols_array();
            let source = if matches!(slot, TextureSlot::Reflection | TextureSlot::Refraction) {
                texture.mapping as usize
            } else {
                texture.uv_set
            };
            rows.copy_from_slice(&[Vec4::new(u_x, v_x, x, source as f32), Vec4::new(u_y, v_y, y, texture.level)]);
        }
        factors
    }
}
