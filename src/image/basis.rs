//! Basis Universal textures, in KTX2 or `.basis` files, transcoded to RGBA.

use std::fmt::Debug;

use basisu::{DecodeFlags, TargetFormat, Transcoder};
use image::RgbaImage;

use super::{ImageError, Size};

pub(super) fn recognises(bytes: &[u8]) -> bool {
    bytes.starts_with(b"\xabKTX 2") || bytes.starts_with(b"sB\x13\0")
}

pub(super) fn size(bytes: &[u8]) -> Result<Size, ImageError> {
    let (width, height) = Transcoder::new(bytes).map_err(damaged)?.base_dimensions();
    Size::checked(width, height)
}

/// Decodes the largest mip level.
pub(super) fn decode(bytes: &[u8]) -> Result<RgbaImage, ImageError> {
    let Size { width, height } = size(bytes)?;
    let transcoder = Transcoder::new(bytes).map_err(damaged)?;
    let pixels = transcoder.transcode(0, TargetFormat::Rgba32, DecodeFlags::NONE).map_err(damaged)?;
    RgbaImage::from_raw(width, height, pixels).ok_or_else(ImageError::bad_pixels)
}

fn damaged(cause: impl Debug) -> ImageError {
    ImageError::Damaged(format!("{cause:?}"))
}
