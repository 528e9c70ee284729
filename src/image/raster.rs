//! The formats that the `image` crate decodes: PNG, JPEG, WebP, GIF, BMP, TGA and Radiance HDR.

use std::io::Cursor;

use image::{DynamicImage, ImageDecoder, ImageFormat, ImageReader, Limits, metadata::Orientation};

use super::{ImageError, Size};
use crate::{
    scene::color::profile::ProfileConversion,
    source::{limits::IMAGE_PIXELS, sniff},
};

fn format_of(bytes: &[u8]) -> Option<ImageFormat> {
    match image::guess_format(bytes) {
        Ok(format) if format.reading_enabled() => Some(format),
        // TGA has no signature: its second and third bytes say how it is stored.
        _ if matches!(bytes, [_, 0 | 1, 1..=3 | 9..=11, ..]) => Some(ImageFormat::Tga),
        _ => None,
    }
}

/// Reads a file's header, and refuses an image that is too large before anything is decompressed.
fn open(bytes: &[u8]) -> Result<impl ImageDecoder, ImageError> {
    let format = format_of(bytes).ok_or_else(|| ImageError::NotAnImage(sniff::describe(bytes)))?;
    let mut limits = Limits::no_limits();
    limits.max_alloc = Some(IMAGE_PIXELS * 8);
    let mut reader = ImageReader::with_format(Cursor::new(bytes), format);
    reader.limits(limits);

    let decoder = reader.into_decoder()?;
    let (width, height) = decoder.dimensions();
    Size::checked(width, height)?;
    Ok(decoder)
}

fn orientation(decoder: &mut impl ImageDecoder) -> Orientation {
    decoder.orientation().unwrap_or(Orientation::NoTransforms)
}

/// The size once the EXIF orientation is applied.
pub(super) fn upright_size(bytes: &[u8]) -> Result<Size, ImageError> {
    let mut decoder = open(bytes)?;
    let (width, height) = decoder.dimensions();
    let is_sideways = matches!(
        orientation(&mut decoder),
        Orientation::Rotate90 | Orientation::Rotate270 | Orientation::Rotate90FlipH | Orientation::Rotate270FlipH
    );
    Ok(if is_sideways { Size { width: height, height: width } } else { Size { width, height } })
}

fn profile_conversion(decoder: &mut impl ImageDecoder) -> Option<ProfileConversion> {
    ProfileConversion::from_icc(&decoder.icc_profile().ok()??)
}

/// Whether a file has an EXIF orientation that rotates or mirrors it, or a colour profile other than sRGB.
pub(super) fn metadata_changes_pixels(bytes: &[u8]) -> bool {
    let Ok(mut decoder) = open(bytes) else { return false };
    orientation(&mut decoder) != Orientation::NoTransforms || profile_conversion(&mut decoder).is_some()
}

pub(super) fn decode(bytes: &[u8], upright: bool) -> Result<DynamicImage, ImageError> {
    let mut decoder = open(bytes)?;
    if !upright {
        return Ok(DynamicImage::from_decoder(decoder)?);
    }
    let orientation = orientation(&mut decoder);
    let conversion = profile_conversion(&mut decoder);

    let mut image = DynamicImage::from_decoder(decoder)?;
    image.apply_orientation(orientation);
    if let Some(conversion) = conversion {
        let mut pixels = image.into_rgba8();
        conversion.apply(&mut pixels);
        image = pixels.into();
    }
    Ok(image)
}
