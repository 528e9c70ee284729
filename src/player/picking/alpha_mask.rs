//! Which pixels of a picture are transparent, so that a click can pass through them.

use std::sync::OnceLock;

use bevy::prelude::*;
use image::RgbaImage;

use crate::{
    image::{decode_files, to_rgba8},
    scene::{ImageId, Scene},
    source::threads::contained,
};

/// A larger image is sampled at this many points along a side.
const MAX_SIDE: u32 = 512;
/// Lossy formats leave this much alpha, of 255, in what was fully transparent.
const MAX_CLEAR_ALPHA: u8 = 2;

#[derive(Default)]
struct AlphaMask {
    size: UVec2,
    /// Row by row. It is empty if no pixel is transparent.
    is_clear: Vec<bool>,
}

impl AlphaMask {
    fn new(image_size: UVec2, alpha_at: impl Fn(UVec2) -> u8) -> Self {
        let size = image_size.min(UVec2::splat(MAX_SIDE));
        let cells = (0..size.y).flat_map(|y| (0..size.x).map(move |x| UVec2::new(x, y)));
        let middle_of = |cell: UVec2| ((cell.as_vec2() + 0.5) * image_size.as_vec2() / size.as_vec2()).as_uvec2();
        let is_clear: Vec<bool> = cells.map(|cell| alpha_at(middle_of(cell)) <= MAX_CLEAR_ALPHA).collect();
        if is_clear.contains(&true) { Self { size, is_clear } } else { Self::default() }
    }

    fn of_pixels(pixels: &RgbaImage) -> Self {
        Self::new(pixels.dimensions().into(), |pixel| pixels.get_pixel(pixel.x, pixel.y)[3])
    }

    fn is_clear_at(&self, uv: Vec2) -> bool {
        let cell = (uv * self.size.as_vec2()).as_uvec2().min(self.size.saturating_sub(UVec2::ONE));
        self.is_clear.get((cell.y * self.size.x + cell.x) as usize).is_some_and(|&is_clear| is_clear)
    }
}

/// A mask for each of a scene's images. The renderer sets them as it decodes; without one they are made when needed.
pub(in crate::player) struct AlphaMasks(Vec<OnceLock<AlphaMask>>);

impl AlphaMasks {
    pub(in crate::player) fn new(scene: &Scene) -> Self {
        Self(scene.images.iter().map(|_| OnceLock::new()).collect())
    }

    #[cfg(feature = "plugin")]
    pub(in crate::player) fn set_from_pixels(&self, image: ImageId, pixels: &RgbaImage) {
        self.0[image.0].get_or_init(|| AlphaMask::of_pixels(pixels));
    }

    /// For an app's own image. One that is compressed, or only on the GPU, counts as opaque.
    pub(in crate::player) fn set_from_asset(&mut self, image: ImageId, asset: &Image) {
        let alpha_at = |pixel: UVec2| asset.get_color_at(pixel.x, pixel.y).map_or(1.0, |color| color.alpha());
        self.0[image.0] = AlphaMask::new(asset.size(), |pixel| (alpha_at(pixel) * 255.0) as u8).into();
    }

    /// Labels and moving pictures count as opaque.
    pub(super) fn is_clear_at(&self, scene: &Scene, image: ImageId, uv: Vec2) -> bool {
        let decode = || match contained(|| decode_files(&scene[image].source)) {
            Ok(Some(Ok(decoded))) => AlphaMask::of_pixels(&to_rgba8(decoded)),
            Ok(Some(Err(_)) | None) | Err(_) => AlphaMask::default(),
        };
        self.0[image.0].get_or_init(decode).is_clear_at(uv)
    }
}
