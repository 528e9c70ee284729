//! How surfaces look: glTF's metal and roughness model, into which every format's materials are turned.

use glam::{Affine2, Mat3, Vec2, Vec3, Vec4};

use super::{BlinnPhong, ImageId, LightResponse, from_euler_yxz};
use crate::scene::color::to_linear;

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
    pub(crate) alpha: AlphaMode,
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
    /// The distance inside the volume after which white light has become `attenuation_color`.
    pub(crate) attenuation_distance: f32,
    pub(crate) attenuation_color: Vec3,
    pub(crate) blend_mode: BlendMode,
    /// Only the edges of its triangles are drawn.
    pub(crate) wireframe: bool,
    /// It hides what is drawn behind it later. See-through surfaces never do.
    pub(crate) writes_depth: bool,
    pub(crate) light_response: LightResponse,
    /// What is really drawn, if the rest is only its nearest likeness.
    pub(crate) blinn_phong: Option<Box<BlinnPhong>>,
    /// At most one for each slot.
    pub(crate) textures: Vec<(TextureSlot, Texture)>,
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
            alpha: AlphaMode::Opaque,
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
            attenuation_distance: 1e30,
            attenuation_color: Vec3::ONE,
            blend_mode: BlendMode::Over,
            wireframe: false,
            writes_depth: true,
            light_response: LightResponse::default(),
            blinn_phong: None,
            textures: Vec::new(),
        }
    }
}

/// Declares [`Factor`], with the field of [`Material`] that each variant stands for.
macro_rules! factors {
    ($($variant:ident => $field:ident,)*) => {
        /// A numeric field of [`Material`]. Each can be animated, and shaders read it as `factors::<field>()`.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub(crate) enum Factor {
            $($variant,)*
        }

        impl Factor {
            pub(crate) const ALL: &[Self] = &[$(Self::$variant),*];

            /// The field's name.
            pub(crate) fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => stringify!($field),)*
                }
            }
        }

        impl Material {
            /// The factor's one, three or four components.
            pub(crate) fn factor(&self, factor: Factor) -> &[f32] {
                match factor {
                    $(Factor::$variant => bytemuck::cast_slice(std::slice::from_ref(&self.$field)),)*
                }
            }

            pub(crate) fn factor_mut(&mut self, factor: Factor) -> &mut [f32] {
                match factor {
                    $(Factor::$variant => bytemuck::cast_slice_mut(std::slice::from_mut(&mut self.$field)),)*
                }
            }
        }
    };
}

factors! {
    Color => color,
    Metallic => metallic,
    Roughness => roughness,
    Emissive => emissive,
    NormalScale => normal_scale,
    OcclusionStrength => occlusion_strength,
    Ior => ior,
    Specular => specular,
    SpecularColor => specular_color,
    Clearcoat => clearcoat,
    ClearcoatRoughness => clearcoat_roughness,
    ClearcoatNormalScale => clearcoat_normal_scale,
    Transmission => transmission,
    Thickness => thickness,
    AttenuationDistance => attenuation_distance,
    AttenuationColor => attenuation_color,
}

impl Factor {
    /// Factors that switch a layer on. While one is not zero, shaders are compiled with `HAS_<FIELD>`.
    pub(crate) const LAYERS: &[Self] = &[Self::Clearcoat, Self::Transmission];
}

impl Material {
    /// Shows a picture as it is, from both sides.
    pub(crate) fn unlit_image(picture: ImageId) -> Self {
        let texture = Texture { wrap: [Wrap::Clamp; 2], ..Texture::new(picture) };
        let textures = vec![(TextureSlot::Color, texture)];
        Self { alpha: AlphaMode::FromImage, double_sided: true, unlit: true, textures, ..Self::default() }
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
            alpha: if alpha < 1.0 { AlphaMode::Blend } else { AlphaMode::Opaque },
            ..Self::default()
        }
    }

    pub(crate) fn texture(&self, slot: TextureSlot) -> Option<&Texture> {
        self.textures.iter().find(|(other, _)| *other == slot).map(|(_, texture)| texture)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum AlphaMode {
    Opaque,
    /// Drawn where alpha reaches this value, and not elsewhere.
    Mask(f32),
    Blend,
    /// Blended if the colour picture turns out to have transparent pixels.
    FromImage,
}

/// How a blended surface is put together with what is behind it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum BlendMode {
    #[default]
    Over,
    /// Whatever its alpha.
    Add,
    AddByAlpha,
    Multiply,
}

/// What a texture multiplies. The channels are glTF's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum TextureSlot {
    Color,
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
    /// What the surface mirrors, and what is seen through it. Both are added.
    Reflection,
    Refraction,
    /// Light that was worked out beforehand.
    Lightmap,
}

impl TextureSlot {
    /// Whether the picture holds sRGB colours rather than plain numbers.
    pub(crate) fn is_color(self) -> bool {
        matches!(
            self,
            Self::Color
                | Self::Emissive
                | Self::SpecularGlossiness
                | Self::SpecularColor
                | Self::Reflection
                | Self::Refraction
                | Self::Lightmap
        )
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Texture {
    pub(crate) image: ImageId,
    /// 0 or 1.
    pub(crate) uv_set: usize,
    pub(crate) image_from_uv: Affine2,
    pub(crate) wrap: [Wrap; 2],
    /// Enlarged as squares, not smoothly.
    pub(crate) nearest: bool,
    /// A factor on what is read.
    pub(crate) level: f32,
    /// For metal and for roughness, from 0 for red to 3 for alpha; 4 is none. Opacity is alpha if the first says so,
    /// and otherwise brightness.
    pub(crate) channels: [u8; 2],
    /// For a reflection or a refraction.
    pub(crate) mapping: EnvMapping,
    /// What `picture_from_uv` is made of, where that may be animated.
    pub(crate) uv_transform: Option<UvTransform>,
}

/// How a direction finds its place in a picture. `picture_from_uv` then applies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum EnvMapping {
    /// As on a mirror ball that faces the viewer.
    Spherical,
    /// By its X and Y.
    Planar,
    /// By its longitude and latitude.
    Equirectangular,
    /// As `Panorama`, but by the direction of the gaze itself.
    Skybox,
    /// By the place in the view.
    Screen,
    /// In the six faces of a [`Probe`](super::Probe).
    Probe,
}

/// A picture's place in coordinates whose V points up: it is repeated, turned about a middle, and moved.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct UvTransform {
    pub(crate) offset: Vec2,
    pub(crate) scale: Vec2,
    /// About U, V and the axis across both.
    pub(crate) rotation: Vec3,
    pub(crate) pivot: Vec2,
    pub(crate) flip_v: bool,
}

impl UvTransform {
    pub(crate) fn image_from_uv(&self) -> Affine2 {
        let (turn, middle) = (Mat3::from_quat(from_euler_yxz(self.rotation)), self.pivot * self.scale);
        let origin = (turn * (-middle).extend(-0.5)).truncate() + middle + self.offset;
        let tiled =
            Affine2::from_cols(turn.x_axis.truncate() * self.scale.x, turn.y_axis.truncate() * self.scale.y, origin);
        let flip = Affine2::from_cols(Vec2::X, Vec2::NEG_Y, Vec2::Y);
        if self.flip_v { tiled * flip } else { flip * tiled * flip }
    }
}

impl Texture {
    pub(crate) fn new(picture: ImageId) -> Self {
        Self {
            image: picture,
            uv_set: 0,
            image_from_uv: Affine2::IDENTITY,
            wrap: [Wrap::Repeat; 2],
            nearest: false,
            level: 1.0,
            channels: [2, 1],
            mapping: EnvMapping::Spherical,
            uv_transform: None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Wrap {
    Repeat,
    Mirror,
    Clamp,
}
