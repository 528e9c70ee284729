//! AVIF images: `avif-parse` reads the container, rav1d decodes the AV1 in it, and its YUV becomes RGB here.

mod av1;
mod properties;

use av1::{Plane, YuvFrame};
use avif_parse::AvifData;
use glam::{FloatExt, Mat3, Vec3};
use image::{DynamicImage, RgbaImage};
use properties::{Cicp, Mirror, Properties};
use rayon::prelude::*;

use super::{ImageError, Size};
use crate::{
    scene::color::{
        hdr::{HdrEncoding, Primaries, ToneMapper, Transfer},
        profile::ProfileConversion,
    },
    source::sniff::{self, FileKind},
};

impl From<avif_parse::Error> for ImageError {
    fn from(error: avif_parse::Error) -> Self {
        match error {
            avif_parse::Error::Unsupported(feature) => Self::Unsupported(feature.into()),
            other => Self::Damaged(other.to_string()),
        }
    }
}

pub(super) fn recognises(bytes: &[u8]) -> bool {
    sniff::kind(bytes) == FileKind::Avif
}

/// Reads the container, and refuses an image that is too large before anything is decompressed.
fn open(mut bytes: &[u8]) -> Result<(AvifData, Size), ImageError> {
    let container = avif_parse::read_avif(&mut bytes)?;
    let header = container.primary_item_metadata()?;
    let size = Size::checked(header.max_frame_width.get(), header.max_frame_height.get())?;
    Ok((container, size))
}

/// The size once the crop and the orientation are applied.
pub(super) fn size(bytes: &[u8]) -> Result<Size, ImageError> {
    let (_, size) = open(bytes)?;
    let properties = Properties::of(bytes);
    let [_, shown] = properties.crop([size.width, size.height].into());
    let is_sideways = properties.quarter_turns % 2 == 1;
    Ok(if is_sideways { Size { width: shown.y, height: shown.x } } else { Size { width: shown.x, height: shown.y } })
}

/// `upright` applies the orientation and the colour space, with tone mapping if that is HDR.
pub(super) fn decode(bytes: &[u8], upright: bool) -> Result<DynamicImage, ImageError> {
    let (container, _) = open(bytes)?;
    let properties = Properties::of(bytes);
    let decode_item = |bitstream| av1::decode(bitstream).ok_or_else(ImageError::bad_pixels);

    let frame = decode_item(&container.primary_item)?;
    let cicp = properties.cicp.unwrap_or(frame.cicp);
    let hdr = hdr_encoding(cicp).filter(|_| upright);
    let mut pixels = to_rgb(&frame, cicp, hdr.map(ToneMapper::new))?;
    if let Some(alpha_item) = &container.alpha_item {
        add_alpha(&mut pixels, &decode_item(alpha_item)?, container.premultiplied_alpha);
    }
    if !upright {
        return Ok(pixels.into());
    }

    if hdr.is_none() {
        let conversion = match properties.icc {
            Some(icc) => ProfileConversion::from_icc(icc),
            None => primaries(cicp).and_then(ProfileConversion::from_primaries),
        };
        if let Some(conversion) = conversion {
            conversion.apply(&mut pixels);
        }
    }
    Ok(orient(pixels.into(), &properties))
}

fn primaries(cicp: Cicp) -> Option<Primaries> {
    match cicp.primaries {
        1 => Some(Primaries::Bt709),
        9 => Some(Primaries::Bt2020),
        12 => Some(Primaries::DisplayP3),
        _ => None,
    }
}

fn hdr_encoding(cicp: Cicp) -> Option<HdrEncoding> {
    let transfer = match cicp.transfer {
        16 => Transfer::Pq,
        18 => Transfer::Hlg,
        _ => return None,
    };
    Some(HdrEncoding { transfer, primaries: primaries(cicp).unwrap_or(Primaries::Bt2020) })
}

fn orient(mut image: DynamicImage, properties: &Properties) -> DynamicImage {
    let full_size = [image.width(), image.height()].into();
    let [corner, size] = properties.crop(full_size);
    if size != full_size {
        image = image.crop_imm(corner.x, corner.y, size.x, size.y);
    }

    let rotated = match properties.quarter_turns {
        1 => image.rotate270(),
        2 => image.rotate180(),
        3 => image.rotate90(),
        _ => image,
    };
    match properties.mirror {
        Some(Mirror::TopToBottom) => rotated.flipv(),
        Some(Mirror::LeftToRight) => rotated.fliph(),
        None => rotated,
    }
}

/// Maps a plane's samples to 0 to 1 for luma, or to -0.5 to 0.5 for chroma.
#[derive(Clone, Copy)]
struct SampleRange {
    zero: f32,
    span: f32,
}

impl SampleRange {
    fn luma(bit_depth: u32, is_full_range: bool) -> Self {
        let scale = (1 << (bit_depth - 8)) as f32;
        if is_full_range {
            Self { zero: 0.0, span: 256.0 * scale - 1.0 }
        } else {
            Self { zero: 16.0 * scale, span: 219.0 * scale }
        }
    }

    fn chroma(bit_depth: u32, is_full_range: bool) -> Self {
        let scale = (1 << (bit_depth - 8)) as f32;
        Self { zero: 128.0 * scale, span: if is_full_range { 256.0 * scale - 1.0 } else { 224.0 * scale } }
    }

    fn normalise(self, sample: f32) -> f32 {
        (sample - self.zero) / self.span
    }
}

/// The code of the matrix with which the planes are simply green, blue and red.
const IDENTITY_MATRIX: u16 = 0;

fn rgb_from_yuv(matrix_code: u16) -> Result<Mat3, ImageError> {
    let (red_weight, blue_weight) = match matrix_code {
        IDENTITY_MATRIX => return Ok(Mat3::from_cols(Vec3::Y, Vec3::Z, Vec3::X)),
        // BT.709.
        1 => (0.2126, 0.0722),
        // BT.601, which is also assumed where the matrix is unspecified.
        2 | 5 | 6 => (0.299, 0.114),
        // YCgCo.
        8 => return Ok(Mat3::from_cols(Vec3::ONE, Vec3::new(-1.0, 1.0, -1.0), Vec3::new(1.0, 0.0, -1.0))),
        // BT.2020.
        9 => (0.2627, 0.0593),
        other => return Err(ImageError::Unsupported(format!("its colour matrix has the code {other}"))),
    };
    let green_weight = 1.0 - red_weight - blue_weight;
    let from_u = Vec3::new(0.0, -blue_weight / green_weight, 1.0) * 2.0 * (1.0 - blue_weight);
    let from_v = Vec3::new(1.0, -red_weight / green_weight, 0.0) * 2.0 * (1.0 - red_weight);
    Ok(Mat3::from_cols(Vec3::ONE, from_u, from_v))
}

/// Converts a frame to opaque RGBA.
fn to_rgb(frame: &YuvFrame, cicp: Cicp, tone_mapper: Option<ToneMapper>) -> Result<RgbaImage, ImageError> {
    let Plane { width, height, .. } = frame.luma;
    let size = Size::checked(width as u32, height as u32)?;
    let rgb_from_yuv = rgb_from_yuv(cicp.matrix)?;
    let luma_range = SampleRange::luma(frame.bit_depth, cicp.is_full_range);
    let chroma_range = match cicp.matrix {
        IDENTITY_MATRIX => luma_range,
        _ => SampleRange::chroma(frame.bit_depth, cicp.is_full_range),
    };

    let color_at = |x: usize, y: usize| {
        let luma = luma_range.normalise(frame.luma.sample(x, y));
        let Some(chroma) = &frame.chroma else { return Vec3::splat(luma) };
        let [u, v] = chroma.each_ref().map(|plane| chroma_range.normalise(plane.upsample(x, y, size)));
        rgb_from_yuv * Vec3::new(luma, u, v)
    };

    let mut image = RgbaImage::new(size.width, size.height);
    image.par_chunks_mut(width * 4).enumerate().for_each(|(y, row)| {
        for (x, pixel) in row.as_chunks_mut::<4>().0.iter_mut().enumerate() {
            // The casts saturate, which clips colours that are out of range.
            let color = color_at(x, y).to_array();
            let [red, green, blue] = match &tone_mapper {
                Some(tone_mapper) => tone_mapper.map(color.map(|value| (value * 65535.0) as u16)),
                None => color.map(|value| (value * 255.0 + 0.5) as u8),
            };
            *pixel = [red, green, blue, 255];
        }
    });
    Ok(image)
}

fn add_alpha(image: &mut RgbaImage, alpha_frame: &YuvFrame, is_premultiplied: bool) {
    let range = SampleRange::luma(alpha_frame.bit_depth, alpha_frame.cicp.is_full_range);
    let size = Size { width: image.width(), height: image.height() };
    for (x, y, pixel) in image.enumerate_pixels_mut() {
        let alpha = range.normalise(alpha_frame.luma.upsample(x as usize, y as usize, size)).clamp(0.0, 1.0);
        pixel[3] = (alpha * 255.0 + 0.5) as u8;
        if is_premultiplied && alpha > 0.0 {
            for channel in &mut pixel.0[..3] {
                *channel = (f32::from(*channel) / alpha + 0.5) as u8;
            }
        }
    }
}

impl Plane {
    /// Coordinates beyond the edge are clamped.
    fn sample(&self, x: usize, y: usize) -> f32 {
        self.samples[y.min(self.height - 1) * self.width + x.min(self.width - 1)].into()
    }

    /// The value at a pixel of an image of this size, interpolated bilinearly if the plane's size differs.
    fn upsample(&self, x: usize, y: usize, size: Size) -> f32 {
        if self.width == size.width as usize && self.height == size.height as usize {
            return self.sample(x, y);
        }
        let plane_x = ((x as f32 + 0.5) * self.width as f32 / size.width as f32 - 0.5).max(0.0);
        let plane_y = ((y as f32 + 0.5) * self.height as f32 / size.height as f32 - 0.5).max(0.0);
        let left = plane_x as usize;
        let top = plane_y as usize;

        let sample_row =
            |y: usize| FloatExt::lerp(self.sample(left, y), self.sample(left + 1, y), plane_x - left as f32);
        FloatExt::lerp(sample_row(top), sample_row(top + 1), plane_y - top as f32)
    }
}
