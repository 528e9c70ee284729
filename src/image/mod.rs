//! Turns a scene's pictures into pixels: image files, drawings and labels.

mod codec;
pub(crate) mod cube;
mod dds;
mod fonts;
pub(crate) mod label;
pub(crate) mod mipmaps;
pub(crate) mod panorama;
mod svg;

use std::io::Cursor;

use image::{DynamicImage, ImageDecoder, ImageFormat, ImageReader, Rgba, RgbaImage, metadata::Orientation};

use codec::Special;

use crate::{
    scene::{Image, ImageSource, SourceLocation},
    source::{
        limits::{IMAGE_PIXELS, IMAGE_SIDE},
        sniff,
        threads::contained,
    },
};

#[derive(Debug, thiserror::Error)]
pub(crate) enum ImageError {
    #[error("it is {0}, not an image that can be read (PNG, JPEG, SVG, WebP, KTX2, DDS, GIF, BMP, TGA, PCX or HDR)")]
    NotAnImage(&'static str),
    #[error("its {0}x{1} pixels are beyond the limit of {IMAGE_SIDE} a side and {IMAGE_PIXELS} in all")]
    TooLarge(u32, u32),
    #[error("it has no pixels")]
    Empty,
    #[error("it is damaged or cut off ({0})")]
    Raster(#[from] image::ImageError),
    #[error("it is damaged or cut off ({0})")]
    Damaged(String),
    #[error("its SVG cannot be read ({0})")]
    Svg(#[from] resvg::usvg::Error),
}

/// Opens an image file by its content, and refuses one that is too large before anything is unpacked.
fn decoder(bytes: &[u8]) -> Result<impl ImageDecoder, ImageError> {
    // TGA has no signature: its second and third bytes say how it is stored.
    let tga = matches!(bytes, [_, 0 | 1, 1..=3 | 9..=11, ..]).then_some(ImageFormat::Tga);
    let format = image::guess_format(bytes).ok().filter(|format| format.reading_enabled()).or(tga);
    let format = format.ok_or_else(|| ImageError::NotAnImage(sniff::describe(bytes)))?;
    let mut reader = ImageReader::with_format(Cursor::new(bytes), format);
    let mut limits = image::Limits::no_limits();
    limits.max_alloc = Some(IMAGE_PIXELS * 8);
    reader.limits(limits);
    let decoder = reader.into_decoder()?;
    within_limits(decoder.dimensions()).map(|_| decoder)
}

fn within_limits((width, height): (u32, u32)) -> Result<(u32, u32), ImageError> {
    if width.max(height) > IMAGE_SIDE || u64::from(width) * u64::from(height) > IMAGE_PIXELS {
        return Err(ImageError::TooLarge(width, height));
    }
    if width.min(height) == 0 { Err(ImageError::Empty) } else { Ok((width, height)) }
}

/// A model's texture, if its header can be read. If not, the cause.
pub(crate) fn checked(name: String, bytes: bytes::Bytes, place: SourceLocation) -> Result<Image, String> {
    contained(|| aspect(&bytes))?.map_err(|error| error.to_string())?;
    Ok(Image { source: ImageSource::File { name, bytes, upright: false }, location: place })
}

pub(crate) fn png(image: &DynamicImage) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    // Memory takes any bytes, and the pixels are of a type that PNG has.
    image.write_to(&mut bytes, ImageFormat::Png).ok();
    bytes.into_inner()
}

/// A picture that a reader has drawn itself.
pub(crate) fn from_pixels(name: &str, image: &DynamicImage) -> Image {
    Image {
        source: ImageSource::File { name: name.into(), bytes: png(image).into(), upright: false },
        location: SourceLocation::default(),
    }
}

/// Whether the file has further frames, which are not shown.
pub(crate) fn is_film(bytes: &[u8]) -> bool {
    Special::of(bytes) == Some(Special::Flic)
}

/// An upright image's height over its width, from its header alone.
pub(crate) fn aspect(bytes: &[u8]) -> Result<f32, ImageError> {
    if svg::is_svg(bytes) {
        return svg::aspect(bytes);
    }
    if bytes.starts_with(dds::SIGNATURE) {
        return dds::Dds::open(bytes).map(|dds| dds.size.1 as f32 / dds.size.0 as f32);
    }
    if let Some(special) = Special::of(bytes) {
        return special.size(bytes).map(|(width, height)| height as f32 / width as f32);
    }
    let mut decoder = decoder(bytes)?;
    let (width, height) = decoder.dimensions();
    let sideways = matches!(
        decoder.orientation(),
        Ok(Orientation::Rotate90 | Orientation::Rotate270 | Orientation::Rotate90FlipH | Orientation::Rotate270FlipH)
    );
    Ok(if sideways { width as f32 / height as f32 } else { height as f32 / width as f32 })
}

/// How many pixels a file has, in one of the formats that are decoded here.
#[cfg(any(test, fuzzing))]
pub(crate) fn pixel_count(bytes: &[u8]) -> Option<u64> {
    let size =
        Special::of(bytes).map_or_else(|| dds::Dds::open(bytes).map(|dds| dds.size), |special| special.size(bytes));
    size.ok().map(|(width, height)| u64::from(width) * u64::from(height))
}

/// Whether an image file says that it is to be turned or mirrored.
pub(crate) fn is_turned(bytes: &[u8]) -> bool {
    decoder(bytes).is_ok_and(|mut decoder| decoder.orientation().is_ok_and(|turn| turn != Orientation::NoTransforms))
}

/// Decodes an image file. `upright` applies its EXIF orientation.
pub(crate) fn decode(bytes: &[u8], upright: bool) -> Result<DynamicImage, ImageError> {
    if svg::is_svg(bytes) {
        return svg::draw(bytes).map(DynamicImage::from);
    }
    if bytes.starts_with(dds::SIGNATURE) {
        return dds::Dds::open(bytes)?.face(0);
    }
    if let Some(special) = Special::of(bytes) {
        return special.decode(bytes).map(DynamicImage::from);
    }
    let mut decoder = decoder(bytes)?;
    let orientation = decoder.orientation().ok().filter(|_| upright).unwrap_or(Orientation::NoTransforms);
    let mut image = DynamicImage::from_decoder(decoder)?;
    image.apply_orientation(orientation);
    Ok(image)
}

fn is_linear(image: &DynamicImage) -> bool {
    matches!(image, DynamicImage::ImageRgb32F(_) | DynamicImage::ImageRgba32F(_))
}

/// A picture as sRGB bytes. Light above 1 is cut off.
pub(crate) fn to_rgba8(image: DynamicImage) -> RgbaImage {
    if !is_linear(&image) {
        return image.into_rgba8();
    }
    let mut image = image.into_rgb32f();
    image.iter_mut().for_each(|light| *light = crate::scene::color::to_srgb(*light));
    DynamicImage::from(image).into_rgba8()
}

/// A picture's pixels, if it is kept in files. If they cannot be decoded, the cause.
pub(crate) fn decode_files(pixels: &ImageSource) -> Option<Result<DynamicImage, String>> {
    let decoded = contained(|| match pixels {
        ImageSource::File { bytes, upright, .. } => Some(decode(bytes, *upright)),
        ImageSource::Cube { files, .. } => Some(cube::panorama(files)),
        _ => None,
    });
    decoded.map_or_else(|bug| Some(Err(bug.to_owned())), |image| Some(image?.map_err(|error| error.to_string())))
}

/// What is shown for an asset that could not be loaded: a grey card, framed and crossed out.
pub(crate) fn placeholder() -> RgbaImage {
    const SIDE: u32 = 256;
    RgbaImage::from_fn(SIDE, SIDE, |x, y| {
        let [x, y] = [x, y].map(|at| (at as f32 + 0.5 - SIDE as f32 / 2.0).abs());
        let frame = x.max(y) - 121.0;
        let cross = (7.0 - (x - y).abs()).min(80.0 - x - y);
        let ink = frame.max(cross).clamp(0.0, 1.0);
        let [red, green, blue] =
            [(96.0, 240.0), (100.0, 110.0), (110.0, 150.0)].map(|(a, b)| (a + (b - a) * ink) as u8);
        Rgba([red, green, blue, 255])
    })
}

/// The pixels of a drawing, with their colours no longer multiplied by their alpha.
fn straighten(pixmap: &resvg::tiny_skia::Pixmap) -> RgbaImage {
    let mut image = RgbaImage::new(pixmap.width(), pixmap.height());
    for (out, pixel) in image.pixels_mut().zip(pixmap.pixels()) {
        let pixel = pixel.demultiply();
        out.0 = [pixel.red(), pixel.green(), pixel.blue(), pixel.alpha()];
    }
    image
}
