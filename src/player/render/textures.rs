//! Decodes each picture once, and makes of it the textures that its materials need.

use std::collections::{BTreeMap, HashMap};

use ::image::RgbaImage;
use bevy::{
    ::image::{ImageAddressMode, ImageFilterMode, ImageSampler, ImageSamplerDescriptor},
    asset::RenderAssetUsages,
    prelude::*,
    render::render_resource::{Extent3d, TextureDimension, TextureFormat},
};
use rayon::prelude::*;

use super::Workshop;
use crate::{
    image::{
        self, label,
        mipmaps::{self, PixelUsage},
    },
    scene::{AlphaMode, BlendMode, Diagnostic, ImageId, ImageSource, Material, Scene, Texture, TextureSlot, Wrap},
    source::threads::contained,
};

/// The most pixels in one texture: with its smaller copies, a third of a gigabyte.
const MOST_PIXELS: u64 = 8192 * 8192;
/// The most pixels in all of a scene's labels.
const LABEL_PIXELS: f32 = 64e6;

/// One way of reading a picture. Bevy ties the sampler to the texture, so each needs its own.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Use {
    meaning: PixelUsage,
    wrap: [Wrap; 2],
    pixelated: bool,
}

impl Use {
    fn of(material: &Material, slot: TextureSlot, texture: &Texture) -> Self {
        let meaning = match slot {
            TextureSlot::Color
                if matches!(material.alpha, AlphaMode::FromImage | AlphaMode::Blend)
                    && material.blend_mode == BlendMode::Over
                    && material.blinn_phong.as_ref().is_none_or(|classic| classic.alpha_from_texture) =>
            {
                PixelUsage::Cutout
            }
            _ if slot.is_color() => PixelUsage::Color,
            _ => PixelUsage::Data,
        };
        Self { meaning, wrap: texture.wrap, pixelated: texture.nearest }
    }
}

#[derive(Clone)]
pub(super) struct Loaded {
    pub(super) image: Handle<Image>,
    /// Some of its pixels are not opaque.
    pub(super) translucent: bool,
}

pub(super) struct Textures {
    loaded: HashMap<(ImageId, Use), Loaded>,
    /// The pictures that change: videos, and what probes see.
    pub(super) videos: HashMap<ImageId, Handle<Image>>,
    /// For a poster whose picture has failed.
    placeholder: Option<Handle<Image>>,
    pub(super) warnings: Vec<Diagnostic>,
}

impl Textures {
    pub(super) fn new(scene: &Scene, backdrop: Option<&Material>, workshop: &Workshop) -> Self {
        let mut uses: BTreeMap<ImageId, Vec<Use>> = BTreeMap::new();
        for (material, (slot, texture)) in scene
            .materials
            .iter()
            .chain(backdrop)
            .flat_map(|material| material.textures.iter().map(move |pair| (material, pair)))
        {
            let (list, new) = (uses.entry(texture.image).or_default(), Use::of(material, *slot, texture));
            if !list.contains(&new) {
                list.push(new);
            }
        }
        let labels = scene.images.iter().filter(|picture| matches!(picture.source, ImageSource::Label(_))).count();
        let maker = Maker { workshop, label_pixels: (LABEL_PIXELS / labels as f32).min(16e6) };
        let made: Vec<_> = uses.into_par_iter().map(|(id, uses)| (id, maker.make(&scene[id], &uses), uses)).collect();

        let mut textures =
            Self { loaded: HashMap::new(), videos: HashMap::new(), placeholder: None, warnings: Vec::new() };
        for (id, (loaded, warning), uses) in made {
            if loaded.is_empty() && textures.placeholder.is_none() {
                textures.placeholder = Some(poster(image::placeholder(), workshop));
            }
            textures.loaded.extend(uses.into_iter().map(|usage| (id, usage)).zip(loaded));
            textures.warnings.extend(warning);
        }
        textures
    }

    /// None if the picture has failed and the material can do without it.
    pub(super) fn get(&self, material: &Material, slot: TextureSlot, texture: &Texture) -> Option<Loaded> {
        let placeholder = self.placeholder.as_ref().filter(|_| material.alpha == AlphaMode::FromImage);
        let opaque = self
            .videos
            .get(&texture.image)
            .or(placeholder)
            .map(|image| Loaded { image: image.clone(), translucent: false });
        self.loaded.get(&(texture.image, Use::of(material, slot, texture))).cloned().or(opaque)
    }
}

struct Maker<'a> {
    workshop: &'a Workshop,
    label_pixels: f32,
}

impl Maker<'_> {
    fn fits(&self, width: u32, height: u32) -> bool {
        width.max(height) <= self.workshop.longest_side && u64::from(width) * u64::from(height) <= MOST_PIXELS
    }

    /// A texture for each use, or none at all.
    fn make(&self, picture: &crate::scene::Image, uses: &[Use]) -> (Vec<Loaded>, Option<Diagnostic>) {
        let pixels = contained(|| match &picture.source {
            ImageSource::File { .. } | ImageSource::Cube { .. } => {
                image::decode_files(&picture.source).transpose().map(|image| image.map(image::to_rgba8))
            }
            ImageSource::Label(label) => Ok(Some(label::draw(label, self.workshop.longest_side, self.label_pixels))),
            ImageSource::Placeholder => Ok(Some(image::placeholder())),
            ImageSource::Video | ImageSource::Probe => Ok(None),
        });
        match pixels.map_err(str::to_owned).flatten() {
            Ok(Some(pixels)) => (
                std::iter::repeat_n(pixels, uses.len())
                    .zip(uses)
                    .map(|(pixels, &usage)| self.upload(pixels, usage))
                    .collect(),
                None,
            ),
            Ok(None) => (Vec::new(), None),
            Err(cause) => (Vec::new(), Some(picture.failed(cause))),
        }
    }

    fn upload(&self, pixels: RgbaImage, usage: Use) -> Loaded {
        let translucent = usage.meaning == PixelUsage::Cutout
            && pixels.as_raw().as_chunks::<4>().0.iter().any(|pixel| pixel[3] < 255);
        let meaning =
            if usage.meaning == PixelUsage::Cutout && !translucent { PixelUsage::Color } else { usage.meaning };
        let mut levels = mipmaps::chain(pixels, meaning, |width, height| self.fits(width, height)).into_iter();
        let (count, first) = (levels.len() as u32, levels.next().unwrap_or_default());
        let size = Extent3d { width: first.width(), height: first.height(), depth_or_array_layers: 1 };
        let mut bytes = first.into_raw();
        bytes.reserve_exact(levels.as_slice().iter().map(|level| level.len()).sum());
        levels.for_each(|level| bytes.extend_from_slice(&level));

        let format =
            if meaning == PixelUsage::Data { TextureFormat::Rgba8Unorm } else { TextureFormat::Rgba8UnormSrgb };
        let mut image = Image::new_uninit(size, TextureDimension::D2, format, RenderAssetUsages::RENDER_WORLD);
        (image.data, image.texture_descriptor.mip_level_count) = (Some(bytes), count);
        let [address_mode_u, address_mode_v] = usage.wrap.map(|wrap| match wrap {
            Wrap::Repeat => ImageAddressMode::Repeat,
            Wrap::Mirror => ImageAddressMode::MirrorRepeat,
            Wrap::Clamp => ImageAddressMode::ClampToEdge,
        });
        let (mag_filter, anisotropy_clamp) = if usage.pixelated {
            (ImageFilterMode::Nearest, 1)
        } else {
            (ImageFilterMode::Linear, self.workshop.anisotropy)
        };
        image.sampler = ImageSampler::Descriptor(ImageSamplerDescriptor {
            address_mode_u,
            address_mode_v,
            mag_filter,
            anisotropy_clamp,
            ..ImageSamplerDescriptor::linear()
        });
        let bytes = image.data.as_ref().map_or(0, Vec::len);
        Loaded { image: self.workshop.upload(image, bytes), translucent }
    }
}

/// A texture with see-through parts, for something that is not in a scene.
pub(super) fn poster(pixels: RgbaImage, workshop: &Workshop) -> Handle<Image> {
    let usage = Use { meaning: PixelUsage::Cutout, wrap: [Wrap::Clamp; 2], pixelated: false };
    Maker { workshop, label_pixels: 0.0 }.upload(pixels, usage).image
}
