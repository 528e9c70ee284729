//! How surfaces look: glTF's metal and roughness model, into which every format's materials are turned.

use glam::{Affine2, Vec3, Vec4};

use super::PictureId;
use crate::picture::mipmaps::to_linear;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Material {
    pub(crate) name: String,
    pub(crate) color: Vec4,
    pub(crate) metallic: f32,
    pub(crate) roughness: f32,
    /// 1 shows as that colour in the dark.
    pub(crate) emissive: Vec3,
    pub(crate) normal_scale: f32,
    pub(crate) occlusion_strength: f32,
    pub(crate) alpha: Alpha,
    pub(crate) double_sided: bool,
    /// Shown in its own colour, whatever the light.
    pub(crate) unlit: bool,
    /// Drawn over another surface in the same plane.
    pub(crate) decal: bool,
    /// The index of refraction, which also sets how much a surface that is not metal reflects.
    pub(crate) ior: f32,
    /// Factors on that reflection.
    pub(crate) specular: f32,
    pub(crate) specular_color: Vec3,
    /// A specular colour and a glossiness, which take the place of `metallic` and `roughness`.
    pub(crate) specular_glossiness: Option<Vec4>,
    pub(crate) clearcoat: f32,
    pub(crate) clearcoat_roughness: f32,
    pub(crate) clearcoat_normal_scale: f32,
    /// The share of light that passes through, as through glass.
    pub(crate) transmission: f32,
    /// In the mesh's own space; 0 is a thin wall.
    pub(crate) thickness: f32,
    /// The distance after which white light has taken on the colour.
    pub(crate) attenuation: Option<(f32, Vec3)>,
    /// At most one for each slot.
    pub(crate) textures: Vec<(Slot, Texture)>,
}

impl Default for Material {
    /// Matte white.
    fn default() -> Self {
        Self {
            name: String::new(),
            color: Vec4::ONE,
            metallic: 0.0,
            roughness: 1.0,
            emissive: Vec3::ZERO,
            normal_scale: 1.0,
            occlusion_strength: 1.0,
            alpha: Alpha::Opaque,
            double_sided: false,
            unlit: false,
            decal: false,
            ior: 1.5,
            specular: 1.0,
            specular_color: Vec3::ONE,
            specular_glossiness: None,
            clearcoat: 0.0,
            clearcoat_roughness: 0.0,
            clearcoat_normal_scale: 1.0,
            transmission: 0.0,
            thickness: 0.0,
            attenuation: None,
            textures: Vec::new(),
        }
    }
}

impl Material {
    /// Shows a picture as it is, from both sides.
    pub(crate) fn poster(picture: PictureId) -> Self {
        let texture = Texture { wrap: [Wrap::Clamp; 2], ..Texture::new(picture) };
        let textures = vec![(Slot::Color, texture)];
        Self { alpha: Alpha::AsPicture, double_sided: true, unlit: true, textures, ..Self::default() }
    }

    /// The nearest thing to a material of Phong's model, whose colours are sRGB.
    pub(crate) fn phong(diffuse: Vec3, specular: Vec3, exponent: f32, alpha: f32) -> Self {
        let [diffuse, specular] = [diffuse, specular].map(|color| color.clamp(Vec3::ZERO, Vec3::ONE).map(to_linear));
        let (alpha, strength) = (alpha.clamp(0.0, 1.0), specular.max_element());
        Self {
            color: diffuse.extend(alpha),
            roughness: if strength > 0.0 { (2.0 / (exponent.max(0.0) + 2.0)).powf(0.25) } else { 1.0 },
            specular: (strength * 4.0).min(1.0),
            specular_color: if strength > 0.0 { specular / strength } else { Vec3::ONE },
            alpha: if alpha < 1.0 { Alpha::Blend } else { Alpha::Opaque },
            ..Self::default()
        }
    }

    pub(crate) fn texture(&self, slot: Slot) -> Option<&Texture> {
        self.textures.iter().find(|(other, _)| *other == slot).map(|(_, texture)| texture)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Alpha {
    Opaque,
    /// Drawn where alpha reaches this value, and not elsewhere.
    Mask(f32),
    Blend,
    /// Blended if the colour picture turns out to have transparent pixels.
    AsPicture,
}

/// What a texture multiplies. The channels are glTF's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Slot {
    Color,
    /// Its brightness times its alpha.
    Opacity,
    MetallicRoughness,
    Normal,
    Occlusion,
    Emissive,
    SpecularGlossiness,
    Transmission,
    Thickness,
    Clearcoat,
    ClearcoatRoughness,
    ClearcoatNormal,
    Specular,
    SpecularColor,
    /// Its brightness is a height.
    Bump,
    /// What the surface mirrors, as a mirror ball shows it. It is added.
    Reflection,
}

impl Slot {
    /// Whether the picture holds sRGB colours rather than plain numbers.
    pub(crate) fn is_color(self) -> bool {
        matches!(self, Self::Color | Self::Emissive | Self::SpecularGlossiness | Self::SpecularColor | Self::Reflection)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Texture {
    pub(crate) picture: PictureId,
    /// 0 or 1.
    pub(crate) uv_set: usize,
    pub(crate) picture_from_uv: Affine2,
    pub(crate) wrap: [Wrap; 2],
    /// Enlarged as squares, not smoothly.
    pub(crate) pixelated: bool,
}

impl Texture {
    pub(crate) fn new(picture: PictureId) -> Self {
        Self { picture, uv_set: 0, picture_from_uv: Affine2::IDENTITY, wrap: [Wrap::Repeat; 2], pixelated: false }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Wrap {
    Repeat,
    Mirror,
    Clamp,
}
