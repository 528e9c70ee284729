//! Textures for text that a front end draws beside the scene.

use bevy::{ecs::system::SystemParam, prelude::*};
use image::RgbaImage;

use super::{textures, upload::GpuLimits};

#[derive(SystemParam)]
pub(crate) struct CardTextures<'w> {
    images: ResMut<'w, Assets<Image>>,
    limits: Res<'w, GpuLimits>,
}

impl CardTextures<'_> {
    /// With mipmaps, filtered as a label's texture is.
    pub(crate) fn add(&mut self, pixels: RgbaImage) -> Handle<Image> {
        self.images.add(textures::card_texture(pixels, *self.limits))
    }
}
