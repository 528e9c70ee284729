//! Views of materials, their textures and the images that those sample.

use std::fmt;

use glam::{Affine2, Vec3, Vec4};

use super::list_view;
use crate::scene::{self, ImageSource, Scene};

list_view! {
    /// A material in glTF's metallic-roughness model. For a format with another model, it is the nearest equivalent.
    Material
}

impl<'a> Material<'a> {
    fn inner(&self) -> &'a scene::Material {
        &self.scene.materials[self.index]
    }

    /// The name, which may be empty and need not be unique.
    pub fn name(&self) -> &'a str {
        &self.inner().name
    }

    /// The base colour factor, in linear RGB with alpha.
    pub fn base_color(&self) -> Vec4 {
        self.inner().color
    }

    /// The metallic factor, from 0 to 1.
    pub fn metallic(&self) -> f32 {
        self.inner().metallic
    }

    /// The perceptual roughness factor, from 0 to 1.
    pub fn roughness(&self) -> f32 {
        self.inner().roughness
    }

    /// The emitted colour times its strength, in linear RGB.
    pub fn emissive(&self) -> Vec3 {
        self.inner().emissive
    }

    /// How alpha is used.
    pub fn alpha_mode(&self) -> AlphaMode {
        match self.inner().alpha {
            scene::AlphaMode::Opaque => AlphaMode::Opaque,
            scene::AlphaMode::Mask(cutoff) => AlphaMode::Mask { cutoff },
            scene::AlphaMode::Blend | scene::AlphaMode::FromImage => AlphaMode::Blend,
        }
    }

    /// Whether back faces are drawn.
    pub fn is_double_sided(&self) -> bool {
        self.inner().double_sided
    }

    /// Whether the base colour is shown as it is, whatever the lighting.
    pub fn is_unlit(&self) -> bool {
        self.inner().unlit
    }

    /// The textures, at most one for each slot.
    pub fn textures(&self) -> impl Iterator<Item = Texture<'a>> + use<'a> {
        let scene = self.scene;
        self.inner().textures.iter().map(move |(slot, inner)| Texture { scene, slot: TextureSlot::of(*slot), inner })
    }

    /// The texture in a slot.
    pub fn texture(&self, slot: TextureSlot) -> Option<Texture<'a>> {
        self.textures().find(|texture| texture.slot == slot)
    }
}

/// How a [`Material`] uses alpha.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum AlphaMode {
    /// Alpha is ignored.
    Opaque,
    /// The surface is either opaque or absent.
    #[non_exhaustive]
    Mask {
        /// The least alpha that is drawn.
        cutoff: f32,
    },
    /// The surface is blended with what is behind it.
    Blend,
}

/// An image as a material samples it.
#[derive(Clone, Copy)]
pub struct Texture<'a> {
    scene: &'a Scene,
    slot: TextureSlot,
    inner: &'a scene::Texture,
}

impl<'a> Texture<'a> {
    /// What the material uses the texture for.
    pub fn slot(&self) -> TextureSlot {
        self.slot
    }

    /// The image that is sampled.
    pub fn image(&self) -> Image<'a> {
        Image::new(self.scene, self.inner.image.0)
    }

    /// Which of a primitive's [`uvs`](super::Primitive::uvs) it is sampled with.
    pub fn uv_set(&self) -> usize {
        self.inner.uv_set
    }

    /// The transform that is applied to those coordinates before sampling.
    pub fn uv_transform(&self) -> Affine2 {
        self.inner.image_from_uv
    }

    /// What is sampled outside the image, along U and along V.
    pub fn wrap_modes(&self) -> [WrapMode; 2] {
        self.inner.wrap.map(|wrap| match wrap {
            scene::Wrap::Repeat => WrapMode::Repeat,
            scene::Wrap::Mirror => WrapMode::MirroredRepeat,
            scene::Wrap::Clamp => WrapMode::ClampToEdge,
        })
    }
}

impl fmt::Debug for Texture<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Texture").field("slot", &self.slot).field("image", &self.image()).finish_non_exhaustive()
    }
}

/// What a [`Texture`] gives outside its image.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum WrapMode {
    /// The image is tiled.
    Repeat,
    /// The image is tiled, with every other tile mirrored.
    MirroredRepeat,
    /// The nearest pixel of its edge.
    ClampToEdge,
}

/// What a [`Material`] uses a texture for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum TextureSlot {
    /// Multiplies the base colour and alpha.
    BaseColor,
    /// Multiplies the alpha.
    Opacity,
    /// Multiplies the metallic and roughness factors.
    MetallicRoughness,
    /// A normal map in tangent space.
    Normal,
    /// Ambient occlusion.
    Occlusion,
    /// Multiplies the emitted colour.
    Emissive,
    /// Multiplies the specular colour and the glossiness.
    SpecularGlossiness,
    /// Multiplies the share of light that passes through.
    Transmission,
    /// Multiplies the volume's thickness.
    Thickness,
    /// Multiplies the clear coat's strength.
    Clearcoat,
    /// Multiplies the clear coat's roughness.
    ClearcoatRoughness,
    /// The clear coat's normal map.
    ClearcoatNormal,
    /// Multiplies the strength of the specular reflection.
    Specular,
    /// Multiplies the colour of the specular reflection.
    SpecularColor,
    /// A height map.
    Bump,
    /// An environment that the surface reflects.
    Reflection,
    /// An environment that is seen through the surface.
    Refraction,
    /// Baked lighting.
    Lightmap,
    /// Multiplies the sheen's colour.
    SheenColor,
    /// Multiplies the sheen's roughness.
    SheenRoughness,
    /// Multiplies the strength of the iridescence.
    Iridescence,
    /// Blends between the iridescent film's least and greatest thickness.
    IridescenceThickness,
    /// The anisotropy's direction and strength.
    Anisotropy,
    /// Multiplies the share of diffuse light that passes through.
    DiffuseTransmission,
    /// Multiplies the colour of the diffuse light that passes through.
    DiffuseTransmissionColor,
}

impl TextureSlot {
    fn of(slot: scene::TextureSlot) -> Self {
        match slot {
            scene::TextureSlot::Color => Self::BaseColor,
            scene::TextureSlot::Opacity => Self::Opacity,
            scene::TextureSlot::MetallicRoughness => Self::MetallicRoughness,
            scene::TextureSlot::Normal => Self::Normal,
            scene::TextureSlot::Occlusion => Self::Occlusion,
            scene::TextureSlot::Emissive => Self::Emissive,
            scene::TextureSlot::SpecularGlossiness => Self::SpecularGlossiness,
            scene::TextureSlot::Transmission => Self::Transmission,
            scene::TextureSlot::Thickness => Self::Thickness,
            scene::TextureSlot::Clearcoat => Self::Clearcoat,
            scene::TextureSlot::ClearcoatRoughness => Self::ClearcoatRoughness,
            scene::TextureSlot::ClearcoatNormal => Self::ClearcoatNormal,
            scene::TextureSlot::Specular => Self::Specular,
            scene::TextureSlot::SpecularColor => Self::SpecularColor,
            scene::TextureSlot::Bump => Self::Bump,
            scene::TextureSlot::Reflection => Self::Reflection,
            scene::TextureSlot::Refraction => Self::Refraction,
            scene::TextureSlot::Lightmap => Self::Lightmap,
            scene::TextureSlot::SheenColor => Self::SheenColor,
            scene::TextureSlot::SheenRoughness => Self::SheenRoughness,
            scene::TextureSlot::Iridescence => Self::Iridescence,
            scene::TextureSlot::IridescenceThickness => Self::IridescenceThickness,
            scene::TextureSlot::Anisotropy => Self::Anisotropy,
            scene::TextureSlot::DiffuseTransmission => Self::DiffuseTransmission,
            scene::TextureSlot::DiffuseTransmissionColor => Self::DiffuseTransmissionColor,
        }
    }
}

list_view! {
    /// An image: a file, or something that the player draws, such as a label or a video's frames.
    Image
}

impl<'a> Image<'a> {
    fn source(&self) -> &'a ImageSource {
        &self.scene.images[self.index].source
    }

    /// The file's name, as diagnostics give it. `None` if the image is not from a file.
    pub fn name(&self) -> Option<&'a str> {
        self.source().file_name()
    }

    /// The file's bytes, still encoded as PNG, JPEG or the like. `None` unless the image is a single file.
    pub fn bytes(&self) -> Option<&'a [u8]> {
        match self.source() {
            ImageSource::File { bytes, .. } => Some(bytes),
            ImageSource::Cube { files, .. } if files.len() == 1 => Some(&files[0]),
            _ => None,
        }
    }

    pub(super) fn label_text(&self) -> Option<&'a str> {
        let ImageSource::Label(label) = self.source() else { return None };
        Some(&label.text)
    }
}
