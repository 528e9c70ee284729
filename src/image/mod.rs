//! Turns a scene's images into pixels: image files, SVG drawings and labels.

mod avif;
mod basis;
mod codec;
pub(crate) mod cube;
mod dds;
mod flic;
mod fonts;
pub(crate) mod ground_shadow;
pub(crate) mod label;
pub(crate) mod mipmaps;
pub(crate) mod panorama;
mod pcx;
mod raster;
mod svg;
pub(crate) mod svg_links;
#[cfg(test)]
mod tests;

use std::io::Cursor;

use bytes::Bytes;
use codec::Codec;
use glam::Vec3;
use image::{DynamicImage, ImageFormat, RgbImage, Rgba, RgbaImage};
use resvg::tiny_skia::Pixmap;

use crate::{
    scene::{Image, ImageSource, SourceLocation, color::to_srgb},
    source::{
        limits::{IMAGE_PIXELS, IMAGE_SIDE},
        sniff::{self, FileKind},
        threads::contained,
    },
};

#[derive(Debug, thiserror::Error)]
pub(crate) enum ImageError {
    #[error(
        "it is {0}, not an image that can be read (PNG, JPEG, SVG, WebP, AVIF, KTX2, DDS, GIF, BMP, TGA, PCX or HDR)"
    )]
    NotAnImage(&'static str),
    #[error("its {0}x{1} pixels are beyond the limit of {IMAGE_SIDE} a side and {IMAGE_PIXELS} in all")]
    TooLarge(u32, u32),
    #[error("it has no pixels")]
    Empty,
    #[error("it is damaged or cut off ({0})")]
    Raster(#[from] image::ImageError),
    #[error("it is damaged or cut off ({0})")]
    Damaged(String),
    #[error("it cannot be decoded ({0})")]
    Unsupported(String),
    #[error("its SVG cannot be read ({0})")]
    Svg(#[from] resvg::usvg::Error),
}

impl ImageError {
    fn bad_pixels() -> Self {
        Self::Damaged("its pixels end too soon, or are stored in a way that is not supported".into())
    }
}

/// An image's dimensions in pixels, which are within the limits and not zero.
#[derive(Clone, Copy)]
struct Size {
    width: u32,
    height: u32,
}

impl Size {
    fn checked(width: u32, height: u32) -> Result<Self, ImageError> {
        let size = Self { width, height };
        if width.max(height) > IMAGE_SIDE || size.pixel_count() > IMAGE_PIXELS {
            return Err(ImageError::TooLarge(width, height));
        }
        if width == 0 || height == 0 {
            return Err(ImageError::Empty);
        }
        Ok(size)
    }

    fn pixel_count(self) -> u64 {
        u64::from(self.width) * u64::from(self.height)
    }

    fn aspect(self) -> f32 {
        self.height as f32 / self.width as f32
    }
}

/// An image for a model's texture, if the file's header can be read. If not, the cause.
pub(crate) fn checked(name: String, bytes: Bytes, location: SourceLocation) -> Result<Image, String> {
    contained(|| aspect(&bytes))?.map_err(|error| error.to_string())?;
    Ok(Image { source: ImageSource::File { name, bytes, upright: false }, location })
}

/// Encodes an image as PNG.
pub(crate) fn png(image: &DynamicImage) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    // Writing to memory cannot fail, and callers pass only pixel types that PNG has.
    image.write_to(&mut bytes, ImageFormat::Png).ok();
    bytes.into_inner()
}

/// An image for pixels that a reader has generated.
pub(crate) fn from_pixels(name: &str, image: &DynamicImage) -> Image {
    Image {
        source: ImageSource::File { name: name.into(), bytes: png(image).into(), upright: false },
        location: SourceLocation::default(),
    }
}

/// Whether the file is a FLIC animation, of which only the first frame is decoded.
pub(crate) fn is_film(bytes: &[u8]) -> bool {
    Codec::of(bytes) == Codec::Flic
}

/// An image's height over its width once its EXIF orientation is applied, from its header alone.
pub(crate) fn aspect(bytes: &[u8]) -> Result<f32, ImageError> {
    Codec::of(bytes).aspect(bytes)
}

/// An image's width and height in pixels, from its header alone. `None` for a drawing or a damaged file.
pub(crate) fn dimensions(bytes: &[u8]) -> Option<[u32; 2]> {
    let size = contained(|| Codec::of(bytes).size(bytes)).ok()?.ok()??;
    Some([size.width, size.height])
}

/// How many pixels a file has, if it is in a format whose decoder is this crate's own.
#[cfg(any(test, fuzzing))]
pub(crate) fn pixel_count(bytes: &[u8]) -> Option<u64> {
    let size = match Codec::of(bytes) {
        Codec::Dds => dds::Dds::open(bytes).map(|dds| dds.size),
        Codec::Basis => basis::size(bytes),
        Codec::Pcx => pcx::size(bytes),
        Codec::Flic => flic::size(bytes),
        Codec::Avif => avif::size(bytes),
        Codec::Svg | Codec::Raster => return None,
    };
    size.ok().map(Size::pixel_count)
}

/// The media type of a PNG or JPEG file that can be handed on as it is, to a reader that ignores its metadata.
///
/// With `upright`, a file that has an orientation or a colour profile cannot: it has to be decoded.
pub(crate) fn plain_media_type(bytes: &[u8], upright: bool) -> Option<&'static str> {
    let media_type = match sniff::kind(bytes) {
        FileKind::Png => "image/png",
        FileKind::Jpeg => "image/jpeg",
        _ => return None,
    };
    let needs_decoding = upright && raster::metadata_changes_pixels(bytes);
    (!needs_decoding).then_some(media_type)
}

/// Decodes an image file. `upright` applies its orientation and its colour profile.
pub(crate) fn decode(bytes: &[u8], upright: bool) -> Result<DynamicImage, ImageError> {
    Codec::of(bytes).decode(bytes, upright)
}

/// Whether the pixels are linear light, as in an HDR file, rather than sRGB.
fn is_linear(image: &DynamicImage) -> bool {
    matches!(image, DynamicImage::ImageRgb32F(_) | DynamicImage::ImageRgba32F(_))
}

/// Converts to 8-bit sRGB. Linear values above 1 are clipped.
pub(crate) fn to_rgba8(image: DynamicImage) -> RgbaImage {
    if let DynamicImage::ImageRgb8(image) = image {
        return add_alpha(image);
    }
    if !is_linear(&image) {
        return image.into_rgba8();
    }
    let mut image = image.into_rgb32f();
    for value in image.iter_mut() {
        *value = to_srgb(*value);
    }
    DynamicImage::from(image).into_rgba8()
}

/// Widens the pixels within their buffer. Memory that is touched for the first time costs more than the copying does.
fn add_alpha(image: RgbImage) -> RgbaImage {
    let (width, height) = image.dimensions();
    let [rgb_row, rgba_row] = [3, 4].map(|channels| width as usize * channels);
    let mut bytes = image.into_raw();
    let length = rgba_row * height as usize;
    bytes.reserve_exact(length.saturating_sub(bytes.len()));
    bytes.resize(length, 0);

    // From the last row to the first, none is overwritten before it has been read.
    let mut row = vec![0; rgb_row];
    for y in (0..height as usize).rev() {
        row.copy_from_slice(&bytes[y * rgb_row..][..rgb_row]);
        let (pixels, _) = bytes[y * rgba_row..][..rgba_row].as_chunks_mut();
        for (pixel, &[red, green, blue]) in pixels.iter_mut().zip(row.as_chunks().0) {
            *pixel = [red, green, blue, 255];
        }
    }
    RgbaImage::from_raw(width, height, bytes).unwrap_or_default()
}

/// Decodes an image that is stored in files, or gives the cause of failure. Other sources give `None`.
pub(crate) fn decode_files(source: &ImageSource) -> Option<Result<DynamicImage, String>> {
    let decoded = match source {
        ImageSource::File { bytes, upright, .. } => contained(|| decode(bytes, *upright)),
        ImageSource::Cube { files, .. } => contained(|| cube::panorama(files)),
        ImageSource::Probe | ImageSource::Label(_) | ImageSource::Video | ImageSource::Placeholder => return None,
    };
    Some(match decoded {
        Ok(result) => result.map_err(|error| error.to_string()),
        Err(bug) => Err(bug.to_owned()),
    })
}

/// The texture for an asset that could not be loaded: grey, with a pink border and cross.
pub(crate) fn placeholder() -> RgbaImage {
    const SIDE: u32 = 256;
    const GREY: Vec3 = Vec3::new(96.0, 100.0, 110.0);
    const PINK: Vec3 = Vec3::new(240.0, 110.0, 150.0);

    RgbaImage::from_fn(SIDE, SIDE, |column, row| {
        // The pattern is symmetric, so only the distances from the centre matter.
        let [x, y] = [column, row].map(|index| (index as f32 + 0.5 - SIDE as f32 / 2.0).abs());
        let inside_border = x.max(y) - 121.0;
        let inside_cross = (7.0 - (x - y).abs()).min(80.0 - x - y);
        let coverage = inside_border.max(inside_cross).clamp(0.0, 1.0);

        let color = GREY + (PINK - GREY) * coverage;
        Rgba([color.x as u8, color.y as u8, color.z as u8, 255])
    })
}

/// Converts premultiplied alpha to straight alpha.
fn unpremultiply(pixmap: &Pixmap) -> RgbaImage {
    let mut image = RgbaImage::new(pixmap.width(), pixmap.height());
    for (straight, premultiplied) in image.pixels_mut().zip(pixmap.pixels()) {
        let color = premultiplied.demultiply();
        straight.0 = [color.red(), color.green(), color.blue(), color.alpha()];
    }
    image
}

/// The little-endian number at this offset.
fn read_u16(bytes: &[u8], offset: usize) -> Option<u16> {
    Some(u16::from_le_bytes(*bytes.get(offset..)?.first_chunk()?))
}

/// A colour from a palette of RGB bytes. An index beyond its end is black.
fn palette_color(palette: &[u8], index: usize) -> Rgba<u8> {
    let (colors, _) = palette.as_chunks();
    let [red, green, blue] = colors.get(index).copied().unwrap_or([0; 3]);
    Rgba([red, green, blue, 255])
}
