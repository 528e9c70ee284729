//! Materials for geometry that has none, and textures whose layout differs from glTF's.

use ::image::{RgbImage, RgbaImage, imageops};
use glam::{Affine2, Vec2, Vec3};

use super::Importer;
use crate::{
    image,
    scene::{
        AlphaMode, Code, ImageId, Material, MaterialId, Texture, TextureSlot, Topology,
        color::{LINEAR, to_linear},
    },
};

/// Converts between texture coordinates whose V points up and the scene's, whose V points down.
pub(in crate::formats) const FLIP_V: Affine2 = Affine2::from_cols(Vec2::X, Vec2::NEG_Y, Vec2::Y);

/// The value in [`Texture::channels`] for a factor that has no texture.
const NO_CHANNEL: u8 = 4;

/// A channel of an image.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::formats) enum Channel {
    Red,
    Green,
    Blue,
    Alpha,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct PlainMaterial {
    is_lit: bool,
    has_colors: bool,
    is_translucent: bool,
}

/// What only an image's pixels tell.
#[derive(Clone, Copy, Default)]
pub(super) struct ImageTraits {
    has_transparency: bool,
    is_normal_map: bool,
}

/// The linear colour for sRGB bytes with alpha.
#[inline]
pub(in crate::formats) fn linear_color([red, green, blue, alpha]: [u8; 4]) -> [f32; 4] {
    let linear = &*LINEAR;
    [linear[usize::from(red)], linear[usize::from(green)], linear[usize::from(blue)], f32::from(alpha) / 255.0]
}

/// The bytes for a colour whose components reach `full`.
#[inline]
pub(in crate::formats) fn srgb_bytes(color: [f32; 4], full: f32) -> [u8; 4] {
    let byte = |component: usize| (color[component] * 255.0 / full + 0.5) as u8;
    [byte(0), byte(1), byte(2), byte(3)]
}

impl Importer<'_> {
    /// The material for geometry that has none: light grey, or white so as not to darken its vertex colours.
    pub(in crate::formats) fn plain_material(&mut self, topology: Topology, colors: &[[f32; 4]]) -> MaterialId {
        self.add_plain_material(PlainMaterial {
            is_lit: topology == Topology::Triangles,
            has_colors: !colors.is_empty(),
            is_translucent: colors.iter().any(|color| color[3] < 1.0),
        })
    }

    /// As [`Importer::plain_material`], for opaque geometry.
    pub(in crate::formats) fn opaque_material(&mut self, topology: Topology, has_colors: bool) -> MaterialId {
        self.add_plain_material(PlainMaterial {
            is_lit: topology == Topology::Triangles,
            has_colors,
            is_translucent: false,
        })
    }

    fn add_plain_material(&mut self, kind: PlainMaterial) -> MaterialId {
        *self.plain_materials.entry(kind).or_insert_with(|| {
            let brightness = if kind.has_colors { 1.0 } else { to_linear(0.8) };
            self.scene.add_material(Material {
                color: Vec3::splat(brightness).extend(1.0),
                roughness: 0.6,
                alpha: if kind.is_translucent { AlphaMode::Blend } else { AlphaMode::Opaque },
                double_sided: true,
                unlit: !kind.is_lit,
                ..Material::default()
            })
        })
    }

    /// Adds a material, with its textures in the order in which they are kept where a GPU cannot bind them all.
    pub(in crate::formats) fn add_material(&mut self, mut material: Material) -> MaterialId {
        material.textures.sort_by_key(|&(slot, _)| slot as u8);
        self.scene.add_material(material)
    }

    /// An image's pixels. If it is damaged, that is reported where it is decoded for drawing.
    pub(in crate::formats) fn pixels(&self, image: ImageId) -> Option<RgbaImage> {
        image::decode_files(&self.scene[image].source)?.ok().map(image::to_rgba8)
    }

    fn traits_of(&mut self, image: ImageId) -> ImageTraits {
        if let Some(&known) = self.image_traits.get(&image) {
            return known;
        }
        let traits = self.pixels(image).map(|pixels| measure(&pixels)).unwrap_or_default();
        self.image_traits.insert(image, traits);
        traits
    }

    pub(in crate::formats) fn has_transparency(&mut self, image: ImageId) -> bool {
        self.traits_of(image).has_transparency
    }

    /// Sets a texture that a format calls a bump map. Exporters put both height maps and normal maps there.
    pub(in crate::formats) fn set_bump_texture(&mut self, material: &mut Material, texture: Texture) {
        if material.texture(TextureSlot::Normal).is_some() {
            return;
        }
        let slot = if self.traits_of(texture.image).is_normal_map { TextureSlot::Normal } else { TextureSlot::Bump };
        material.textures.push((slot, texture));
    }

    /// Sets a texture whose alpha is the opacity, or whose brightness is if it has no transparent pixel.
    ///
    /// The colour texture has to be set first.
    pub(in crate::formats) fn set_opacity_texture(&mut self, material: &mut Material, mut texture: Texture) {
        // The colour texture's alpha applies anyway.
        if material.texture(TextureSlot::Color).is_some_and(|color| color.image == texture.image) {
            return;
        }
        if self.has_transparency(texture.image) {
            texture.channels[0] = Channel::Alpha as u8;
        }
        material.alpha = AlphaMode::Blend;
        material.textures.push((TextureSlot::Opacity, texture));
    }

    /// Sets the metallic and the roughness texture. A material has one slot for both, so two images become one.
    pub(in crate::formats) fn set_metallic_roughness(
        &mut self,
        material: &mut Material,
        metallic: Option<(Texture, Channel)>,
        roughness: Option<(Texture, Channel)>,
    ) {
        let Some((mut texture, _)) = roughness.or(metallic) else { return };
        texture.channels = [metallic, roughness].map(|input| input.map_or(NO_CHANNEL, |(_, channel)| channel as u8));

        if let Some((other, metallic_channel)) = metallic
            && let Some((_, roughness_channel)) = roughness
            && other.image != texture.image
        {
            let inputs = [(other.image, metallic_channel), (texture.image, roughness_channel)];
            let Some(image) = self.packed_image(inputs) else { return };
            texture = Texture { image, channels: [Channel::Blue as u8, Channel::Green as u8], ..texture };
        }

        if metallic.is_some() {
            material.metallic = 1.0;
        }
        if roughness.is_some() {
            material.roughness = 1.0;
        }
        material.textures.push((TextureSlot::MetallicRoughness, texture));
    }

    fn packed_image(&mut self, inputs: [(ImageId, Channel); 2]) -> Option<ImageId> {
        if let Some(&known) = self.packed_images.get(&inputs) {
            return known;
        }
        let image = self.pack(inputs).map(|pixels| image::from_pixels("metallic and roughness", &pixels.into()));
        let image = image.map(|image| self.scene.add_image(image));
        self.packed_images.insert(inputs, image);
        image
    }

    /// An image in glTF's layout: the first input in blue, and the second in green.
    fn pack(
        &self,
        [(metallic, metallic_channel), (roughness, roughness_channel)]: [(ImageId, Channel); 2],
    ) -> Option<RgbImage> {
        let metallic = self.pixels(metallic)?;
        let roughness = self.pixels(roughness)?;
        let width = metallic.width().max(roughness.width());
        let height = metallic.height().max(roughness.height());
        if let Err(error) = self.fetcher.spend(width as usize * height as usize * 3) {
            self.warn(
                self.file(),
                Code::Limit,
                format_args!("a metallic and a roughness texture are left out: {error}"),
            );
            return None;
        }

        let [metallic, roughness] = [metallic, roughness].map(|pixels| {
            if pixels.dimensions() == (width, height) {
                pixels
            } else {
                imageops::resize(&pixels, width, height, imageops::Triangle)
            }
        });
        let mut packed = RgbImage::new(width, height);
        for ((pixel, metallic), roughness) in packed.pixels_mut().zip(metallic.pixels()).zip(roughness.pixels()) {
            pixel.0 = [255, roughness[roughness_channel as usize], metallic[metallic_channel as usize]];
        }
        Some(packed)
    }
}

fn measure(pixels: &RgbaImage) -> ImageTraits {
    // A prime stride does not keep to one column.
    let samples = pixels.pixels().step_by(if pixels.len() > 1 << 16 { 97 } else { 1 });
    let sum: Vec3 = samples.map(|pixel| Vec3::new(pixel[0].into(), pixel[1].into(), pixel[2].into())).sum();
    ImageTraits {
        has_transparency: pixels.pixels().any(|pixel| pixel[3] < 255),
        // A height map is grey, and a tangent-space normal map is mostly (128, 128, 255).
        is_normal_map: sum.z > sum.x.max(sum.y) * 1.25,
    }
}
