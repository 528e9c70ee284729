//! Materials and textures. Every format's materials are converted to glTF's metallic-roughness model.

use glam::{Affine2, Mat3, Vec2, Vec3, Vec4};

use super::{BlinnPhong, ImageId, LightResponse, color::to_linear, from_euler_yxz};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Material {
    pub(crate) name: String,
    pub(crate) color: Vec4,
    pub(crate) metallic: f32,
    pub(crate) roughness: f32,
    /// A value of 1 displays as that colour with no other light.
    pub(crate) emissive: Vec3,
    /// The colour in XYZ and the strength in W whose product is `emissive`, kept where they may be animated.
    pub(crate) emissive_factors: Option<Vec4>,
    pub(crate) normal_scale: f32,
    pub(crate) occlusion_strength: f32,
    pub(crate) alpha: AlphaMode,
    pub(crate) double_sided: bool,
    /// Displayed in its base colour, with no lighting.
    pub(crate) unlit: bool,
    /// Drawn with a depth bias, so that it wins over a coplanar surface.
    pub(crate) decal: bool,
    /// The index of refraction, which also sets the reflectance of a dielectric.
    pub(crate) ior: f32,
    /// The strength and the tint of a dielectric's specular reflection.
    pub(crate) specular: f32,
    pub(crate) specular_color: Vec3,
    /// Specular colour in XYZ and glossiness in W. Replaces `metallic` and `roughness`.
    pub(crate) specular_glossiness: Option<Vec4>,
    pub(crate) clearcoat: f32,
    pub(crate) clearcoat_roughness: f32,
    pub(crate) clearcoat_normal_scale: f32,
    /// The fraction of light that passes through the surface, as through glass.
    pub(crate) transmission: f32,
    /// The volume's thickness in mesh space; 0 is thin-walled.
    pub(crate) thickness: f32,
    /// The distance inside the volume after which white light has become `attenuation_color`.
    pub(crate) attenuation_distance: f32,
    pub(crate) attenuation_color: Vec3,
    /// How far the index of refraction varies with the wavelength: 20 over the Abbe number.
    pub(crate) dispersion: f32,
    /// The fraction of diffuse light that passes through the surface, as through a leaf, and its tint.
    pub(crate) diffuse_transmission: f32,
    pub(crate) diffuse_transmission_color: Vec3,
    /// The back-scattering of cloth. Black is none.
    pub(crate) sheen_color: Vec3,
    pub(crate) sheen_roughness: f32,
    /// The strength of thin-film interference, with the film's index of refraction and thickness in nanometres.
    pub(crate) iridescence: f32,
    pub(crate) iridescence_ior: f32,
    pub(crate) iridescence_thickness_min: f32,
    pub(crate) iridescence_thickness_max: f32,
    /// How far highlights are stretched, and at what angle from the tangent.
    pub(crate) anisotropy: f32,
    pub(crate) anisotropy_rotation: f32,
    pub(crate) blend_mode: BlendMode,
    /// Only the edges of its triangles are drawn.
    pub(crate) wireframe: bool,
    /// Writes to the depth buffer. Blended surfaces never do.
    pub(crate) writes_depth: bool,
    pub(crate) light_response: LightResponse,
    /// If present, this is what is drawn, and the PBR fields are only an approximation for export.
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
            emissive_factors: None,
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
            dispersion: 0.0,
            diffuse_transmission: 0.0,
            diffuse_transmission_color: Vec3::ONE,
            sheen_color: Vec3::ZERO,
            sheen_roughness: 0.0,
            iridescence: 0.0,
            iridescence_ior: 1.3,
            iridescence_thickness_min: 100.0,
            iridescence_thickness_max: 400.0,
            anisotropy: 0.0,
            anisotropy_rotation: 0.0,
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
    Dispersion => dispersion,
    DiffuseTransmission => diffuse_transmission,
    DiffuseTransmissionColor => diffuse_transmission_color,
    SheenColor => sheen_color,
    SheenRoughness => sheen_roughness,
    Iridescence => iridescence,
    IridescenceIor => iridescence_ior,
    IridescenceThicknessMin => iridescence_thickness_min,
    IridescenceThicknessMax => iridescence_thickness_max,
    Anisotropy => anisotropy,
    AnisotropyRotation => anisotropy_rotation,
}

impl Factor {
    /// Factors that switch a layer on. While one is not zero, shaders are compiled with `HAS_<FIELD>`.
    pub(crate) const LAYERS: &[Self] = &[
        Self::Clearcoat,
        Self::Transmission,
        Self::Dispersion,
        Self::DiffuseTransmission,
        Self::SheenColor,
        Self::Iridescence,
        Self::Anisotropy,
    ];
}

impl Material {
    /// An unlit, double-sided material that shows an image unchanged.
    pub(crate) fn unlit_image(image: ImageId) -> Self {
        let texture = Texture { wrap: [Wrap::Clamp; 2], ..Texture::new(image) };
        let textures = vec![(TextureSlot::Color, texture)];
        Self { alpha: AlphaMode::FromImage, double_sided: true, unlit: true, decal: true, textures, ..Self::default() }
    }

    /// The PBR approximation of a Phong material, whose colours are sRGB.
    pub(crate) fn phong(diffuse: Vec3, specular: Vec3, exponent: f32, alpha: f32) -> Self {
        let diffuse = diffuse.clamp(Vec3::ZERO, Vec3::ONE).map(to_linear);
        let specular = specular.clamp(Vec3::ZERO, Vec3::ONE).map(to_linear);
        let alpha = alpha.clamp(0.0, 1.0);
        let strength = specular.max_element();

        Self {
            color: diffuse.extend(alpha),
            roughness: if strength > 0.0 { (2.0 / (exponent.max(0.0) + 2.0)).powf(0.25) } else { 1.0 },
            specular: (strength * 4.0).min(1.0),
            specular_color: if strength > 0.0 { specular / strength } else { Vec3::ONE },
            alpha: if alpha < 1.0 { AlphaMode::Blend } else { AlphaMode::Opaque },
            ..Self::default()
        }
    }

    /// As `clone_from`, but with no allocation once the name and the list of textures have room.
    pub(crate) fn copy_from(&mut self, other: &Self) {
        let mut name = std::mem::take(&mut self.name);
        let mut textures = std::mem::take(&mut self.textures);
        name.clone_from(&other.name);
        textures.clone_from(&other.textures);
        *self = Self { name, textures, blinn_phong: other.blinn_phong.clone(), ..*other };
    }

    pub(crate) fn texture(&self, slot: TextureSlot) -> Option<&Texture> {
        self.textures.iter().find(|(other, _)| *other == slot).map(|(_, texture)| texture)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum AlphaMode {
    Opaque,
    /// Fragments with an alpha below this cutoff are discarded.
    Mask(f32),
    Blend,
    /// `Blend` if the base colour image has transparent pixels, else `Opaque`.
    FromImage,
}

/// How a blended surface is composited with what is behind it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum BlendMode {
    #[default]
    Over,
    /// Additive, ignoring alpha.
    Add,
    /// Additive, scaled by alpha.
    AddByAlpha,
    Multiply,
}

/// The material input that a texture drives. Channels are laid out as in glTF.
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
    /// A height map, read from the image's luminance.
    Bump,
    /// Environment maps for reflection and refraction. Both are added to the lit colour.
    Reflection,
    Refraction,
    /// Baked lighting.
    Lightmap,
    SheenColor,
    SheenRoughness,
    Iridescence,
    IridescenceThickness,
    Anisotropy,
    DiffuseTransmission,
    DiffuseTransmissionColor,
}

impl TextureSlot {
    /// Whether the image holds sRGB colours rather than linear data.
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
                | Self::SheenColor
                | Self::DiffuseTransmissionColor
        )
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Texture {
    pub(crate) image: ImageId,
    /// An index into [`Primitive::uvs`](super::Primitive): 0 or 1.
    pub(crate) uv_set: usize,
    pub(crate) image_from_uv: Affine2,
    pub(crate) wrap: [Wrap; 2],
    /// Magnify with nearest-neighbour filtering.
    pub(crate) nearest: bool,
    pub(crate) min_filter: MinFilter,
    /// Multiplies the sampled value.
    pub(crate) level: f32,
    /// The channels that hold metallic and roughness, from 0 for red to 3 for alpha; 4 is none.
    /// An opacity texture reads alpha if the first is 3, and luminance otherwise.
    pub(crate) channels: [u8; 2],
    /// How a reflection or refraction texture is looked up.
    pub(crate) mapping: EnvMapping,
    /// The components of `image_from_uv`, kept where they may be animated.
    pub(crate) uv_transform: Option<UvTransform>,
    /// The same for a glTF texture. At most one of the two is set.
    pub(crate) gltf_transform: Option<TextureTransform>,
}

/// The properties of `KHR_texture_transform`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct TextureTransform {
    pub(crate) offset: Vec2,
    pub(crate) rotation: f32,
    pub(crate) scale: Vec2,
}

impl TextureTransform {
    pub(crate) fn image_from_uv(&self) -> Affine2 {
        // glTF's angle runs counter-clockwise on screen, where V points down.
        Affine2::from_scale_angle_translation(self.scale, -self.rotation, self.offset)
    }
}

/// How a texture is sampled where its texels are smaller than pixels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct MinFilter {
    /// Take the nearest texel of a level, and do not blend four.
    pub(crate) nearest: bool,
    pub(crate) mipmaps: Mipmaps,
}

impl MinFilter {
    pub(crate) const TRILINEAR: Self = Self { nearest: false, mipmaps: Mipmaps::Linear };
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Mipmaps {
    /// Only the full-size image is sampled, which keeps the cells of an atlas from bleeding into each other.
    None,
    /// The nearest level is sampled.
    Nearest,
    /// The two nearest levels are blended.
    Linear,
}

/// How a reflected or refracted direction maps to UVs. [`Texture::image_from_uv`] then applies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum EnvMapping {
    /// A sphere map in view space.
    Spherical,
    /// The direction's X and Y.
    Planar,
    /// The direction's longitude and latitude.
    Equirectangular,
    /// As `Equirectangular`, but with the view direction in place of the reflected one.
    Skybox,
    /// The fragment's screen position.
    Screen,
    /// The cube map of a [`ReflectionProbe`](super::ReflectionProbe).
    Probe,
}

/// A texture transform in coordinates whose V points up: scale, then rotation about `pivot`, then offset.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct UvTransform {
    pub(crate) offset: Vec2,
    pub(crate) scale: Vec2,
    /// Angles about U, V and W.
    pub(crate) rotation: Vec3,
    pub(crate) pivot: Vec2,
    pub(crate) flip_v: bool,
}

impl UvTransform {
    pub(crate) fn image_from_uv(&self) -> Affine2 {
        let rotation = Mat3::from_quat(from_euler_yxz(self.rotation));
        let pivot = self.pivot * self.scale;
        let origin = (rotation * (-pivot).extend(-0.5)).truncate() + pivot + self.offset;
        let u_axis = rotation.x_axis.truncate() * self.scale.x;
        let v_axis = rotation.y_axis.truncate() * self.scale.y;
        let tiled = Affine2::from_cols(u_axis, v_axis, origin);

        let flip = Affine2::from_cols(Vec2::X, Vec2::NEG_Y, Vec2::Y);
        if self.flip_v { tiled * flip } else { flip * tiled * flip }
    }
}

impl Texture {
    pub(crate) fn new(image: ImageId) -> Self {
        Self {
            image,
            uv_set: 0,
            image_from_uv: Affine2::IDENTITY,
            wrap: [Wrap::Repeat; 2],
            nearest: false,
            min_filter: MinFilter::TRILINEAR,
            level: 1.0,
            channels: [2, 1],
            mapping: EnvMapping::Spherical,
            uv_transform: None,
            gltf_transform: None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Wrap {
    Repeat,
    Mirror,
    Clamp,
}
