//! Decodes each image once, and makes of it the textures that its materials need.

use std::collections::{BTreeMap, HashMap, HashSet};

use ::image::RgbaImage;
use bevy::{
    asset::RenderAssetUsages,
    image::{ImageAddressMode, ImageFilterMode, ImageSampler, ImageSamplerDescriptor},
    prelude::*,
    render::render_resource::{Extent3d, TextureDimension, TextureFormat},
};
use rayon::prelude::*;

use super::{
    GpuUploader,
    upload::{GpuLimits, filled},
};
use crate::{
    image::{
        self, label,
        mipmaps::{self, PixelUsage},
    },
    player::picking::AlphaMasks,
    scene::{self, BlendMode, Diagnostic, ImageId, ImageSource, MinFilter, Mipmaps, Scene, Texture, TextureSlot, Wrap},
    source::threads::contained,
};

/// The most pixels in one texture: with its mipmaps, a third of a gigabyte.
const MAX_PIXELS: u64 = 8192 * 8192;
/// The most pixels in all of a scene's labels, and in one of them.
const MAX_TOTAL_LABEL_PIXELS: f32 = 64e6;
const MAX_LABEL_PIXELS: f32 = 16e6;

/// One way of sampling an image. Bevy ties the sampler to the texture, so each needs its own.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Sampling {
    usage: PixelUsage,
    wrap: [Wrap; 2],
    nearest: bool,
    min_filter: MinFilter,
}

impl Sampling {
    /// For a label or a placeholder.
    const CARD: Self =
        Self { usage: PixelUsage::Cutout, wrap: [Wrap::Clamp; 2], nearest: false, min_filter: MinFilter::TRILINEAR };

    fn of(material: &scene::Material, slot: TextureSlot, texture: &Texture) -> Self {
        let blends_by_texture = matches!(material.alpha, scene::AlphaMode::FromImage | scene::AlphaMode::Blend)
            && material.blend_mode == BlendMode::Over
            && material.blinn_phong.as_ref().is_none_or(|blinn_phong| blinn_phong.alpha_from_texture);
        let usage = if slot == TextureSlot::Color && blends_by_texture {
            PixelUsage::Cutout
        } else if slot.is_color() {
            PixelUsage::Color
        } else {
            PixelUsage::Data
        };
        Self { usage, wrap: texture.wrap, nearest: texture.nearest, min_filter: texture.min_filter }
    }

    fn sampler(self, limits: GpuLimits) -> ImageSampler {
        let [address_mode_u, address_mode_v] = self.wrap.map(|wrap| match wrap {
            Wrap::Repeat => ImageAddressMode::Repeat,
            Wrap::Mirror => ImageAddressMode::MirrorRepeat,
            Wrap::Clamp => ImageAddressMode::ClampToEdge,
        });
        let filter = |is_nearest| if is_nearest { ImageFilterMode::Nearest } else { ImageFilterMode::Linear };
        // Anisotropic filtering needs every filter to be linear.
        let is_linear = !self.nearest && self.min_filter == MinFilter::TRILINEAR;
        ImageSampler::Descriptor(ImageSamplerDescriptor {
            address_mode_u,
            address_mode_v,
            mag_filter: filter(self.nearest),
            min_filter: filter(self.min_filter.nearest),
            mipmap_filter: filter(self.min_filter.mipmaps == Mipmaps::Nearest),
            anisotropy_clamp: if is_linear { limits.anisotropy } else { 1 },
            ..ImageSamplerDescriptor::linear()
        })
    }
}

#[derive(Clone)]
pub(super) struct LoadedTexture {
    pub(super) image: Handle<Image>,
    /// Some of its pixels are not opaque.
    pub(super) has_transparency: bool,
    /// It changes while playing, and has no mipmaps.
    pub(super) is_live: bool,
}

pub(super) struct Textures {
    loaded: HashMap<(ImageId, Sampling), LoadedTexture>,
    /// The images that change: videos, and what probes see.
    pub(super) live: HashMap<ImageId, Handle<Image>>,
    /// For an image element whose image has failed.
    placeholder: Option<Handle<Image>>,
    pub(super) warnings: Vec<Diagnostic>,
}

impl Textures {
    pub(super) fn new(
        scene: &Scene,
        skybox: Option<&scene::Material>,
        uploader: &GpuUploader,
        alpha_masks: &AlphaMasks,
    ) -> Self {
        let labels = scene.images.iter().filter(|image| matches!(image.source, ImageSource::Label(_))).count();
        let label_pixels = (MAX_TOTAL_LABEL_PIXELS / labels as f32).min(MAX_LABEL_PIXELS);
        let decals = scene.materials.iter().filter(|material| material.decal);
        let mut pictures: HashSet<ImageId> =
            decals.filter_map(|decal| Some(decal.texture(TextureSlot::Color)?.image)).collect();
        pictures.retain(|&id| matches!(scene[id].source, ImageSource::File { .. }));

        let load = |(id, samplings): (ImageId, Vec<Sampling>)| {
            let pixels = pixels_of(&scene[id], uploader.limits, label_pixels);
            if let Ok(Some(pixels)) = &pixels
                && pictures.contains(&id)
            {
                alpha_masks.set_from_pixels(id, pixels);
            }
            (id, pixels.map(|pixels| upload_for_each(pixels, samplings, uploader)))
        };
        let outcomes: Vec<_> = samplings_by_image(scene, skybox).into_par_iter().map(load).collect();

        let mut textures =
            Self { loaded: HashMap::new(), live: HashMap::new(), placeholder: None, warnings: Vec::new() };
        for (id, outcome) in outcomes {
            let loaded = outcome.unwrap_or_else(|warning| {
                textures.warnings.push(warning);
                Vec::new()
            });
            if loaded.is_empty() && textures.placeholder.is_none() {
                textures.placeholder = Some(upload(image::placeholder(), Sampling::CARD, uploader).image);
            }
            textures.loaded.extend(loaded.into_iter().map(|(sampling, texture)| ((id, sampling), texture)));
        }
        textures
    }

    /// None if the image has failed and the material can do without it.
    pub(super) fn get(
        &self,
        material: &scene::Material,
        slot: TextureSlot,
        texture: &Texture,
    ) -> Option<LoadedTexture> {
        if let Some(loaded) = self.loaded.get(&(texture.image, Sampling::of(material, slot, texture))) {
            return Some(loaded.clone());
        }
        let live = self.live.get(&texture.image);
        let placeholder = self.placeholder.as_ref().filter(|_| material.alpha == scene::AlphaMode::FromImage);
        let image = live.or(placeholder)?.clone();
        Some(LoadedTexture { image, has_transparency: false, is_live: live.is_some() })
    }
}

fn samplings_by_image(scene: &Scene, skybox: Option<&scene::Material>) -> BTreeMap<ImageId, Vec<Sampling>> {
    let mut by_image: BTreeMap<ImageId, Vec<Sampling>> = BTreeMap::new();
    for material in scene.materials.iter().chain(skybox) {
        for (slot, texture) in &material.textures {
            let sampling = Sampling::of(material, *slot, texture);
            let samplings = by_image.entry(texture.image).or_default();
            if !samplings.contains(&sampling) {
                samplings.push(sampling);
            }
        }
    }
    by_image
}

/// None for an image that is only made while playing.
fn pixels_of(image: &scene::Image, limits: GpuLimits, label_pixels: f32) -> Result<Option<RgbaImage>, Diagnostic> {
    let make = || match &image.source {
        ImageSource::File { .. } | ImageSource::Cube { .. } => {
            image::decode_files(&image.source).transpose().map(|decoded| decoded.map(image::to_rgba8))
        }
        ImageSource::Label(label) => Ok(Some(label::draw(label, limits.max_texture_side, label_pixels))),
        ImageSource::Placeholder => Ok(Some(image::placeholder())),
        ImageSource::Video | ImageSource::Probe => Ok(None),
    };
    contained(make).map_err(|bug| image.failed(bug))?.map_err(|cause| image.failed(cause))
}

fn upload_for_each(
    pixels: Option<RgbaImage>,
    samplings: Vec<Sampling>,
    uploader: &GpuUploader,
) -> Vec<(Sampling, LoadedTexture)> {
    let Some(pixels) = pixels else { return Vec::new() };
    let copies = std::iter::repeat_n(pixels, samplings.len());
    copies.zip(samplings).map(|(pixels, sampling)| (sampling, upload(pixels, sampling, uploader))).collect()
}

fn upload(pixels: RgbaImage, sampling: Sampling, uploader: &GpuUploader) -> LoadedTexture {
    let has_transparency = sampling.usage == PixelUsage::Cutout && pixels.pixels().any(|pixel| pixel[3] < 255);
    // Weighting mipmaps by alpha is wasted on an opaque image.
    let usage =
        if sampling.usage == PixelUsage::Cutout && !has_transparency { PixelUsage::Color } else { sampling.usage };
    let (image, levels) = with_mipmaps(pixels, Sampling { usage, ..sampling }, uploader.limits);
    LoadedTexture { image: uploader.add_texture(image, levels), has_transparency, is_live: false }
}

/// A texture with transparent parts, for something that is not in a scene.
pub(super) fn card_texture(pixels: RgbaImage, limits: GpuLimits) -> Image {
    let (image, levels) = with_mipmaps(pixels, Sampling::CARD, limits);
    filled(image, levels)
}

/// A texture with no data yet, and its mip levels. One that is too large for the GPU starts at the first that fits.
fn with_mipmaps(pixels: RgbaImage, sampling: Sampling, limits: GpuLimits) -> (Image, Vec<RgbaImage>) {
    let fits = |width: u32, height: u32| {
        width.max(height) <= limits.max_texture_side && u64::from(width) * u64::from(height) <= MAX_PIXELS
    };
    let mut levels = mipmaps::chain(pixels, sampling.usage, fits);
    if sampling.min_filter.mipmaps == Mipmaps::None {
        levels.truncate(1);
    }
    let (width, height) = levels[0].dimensions();
    let size = Extent3d { width, height, depth_or_array_layers: 1 };

    let format =
        if sampling.usage == PixelUsage::Data { TextureFormat::Rgba8Unorm } else { TextureFormat::Rgba8UnormSrgb };
    let mut image = Image::new_uninit(size, TextureDimension::D2, format, RenderAssetUsages::RENDER_WORLD);
    image.texture_descriptor.mip_level_count = levels.len() as u32;
    image.sampler = sampling.sampler(limits);
    (image, levels)
}
