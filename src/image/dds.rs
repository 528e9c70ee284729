//! DirectDraw Surface files: uncompressed, floating-point or DXT pixels, as one image or the faces of a cube map.

use half::f16;
use image::{DynamicImage, Rgb32FImage, Rgba, RgbaImage};

use super::{ImageError, Size};

/// Byte offsets of the header's fields.
mod field {
    pub(super) const HEIGHT: usize = 12;
    pub(super) const WIDTH: usize = 16;
    pub(super) const MIP_COUNT: usize = 28;
    pub(super) const PIXEL_FLAGS: usize = 80;
    pub(super) const FOUR_CC: usize = 84;
    pub(super) const BITS_PER_PIXEL: usize = 88;
    /// Red, green, blue and alpha.
    pub(super) const MASKS: [usize; 4] = [92, 96, 100, 104];
    pub(super) const CAPS_2: usize = 112;
    /// Only in the DX10 extension of the header.
    pub(super) const DXGI_FORMAT: usize = 128;
}

const HAS_ALPHA: u32 = 0x1;
const HAS_FOUR_CC: u32 = 0x4;
const IS_CUBE_MAP: u32 = 0x200;

#[derive(Clone, Copy)]
enum PixelFormat {
    /// Each of red, green, blue and alpha is the bits of a mask.
    Masked {
        pixel_bytes: usize,
        masks: [u32; 4],
    },
    Rgba16Float,
    Rgba32Float,
    Compressed(Dxt),
}

/// A format that stores blocks of 4x4 pixels.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Dxt {
    Dxt1,
    Dxt3,
    Dxt5,
}

impl Dxt {
    fn block_bytes(self) -> usize {
        match self {
            Self::Dxt1 => 8,
            Self::Dxt3 | Self::Dxt5 => 16,
        }
    }
}

pub(super) struct Dds<'a> {
    pub(super) size: Size,
    pub(super) is_cube: bool,
    mip_count: u32,
    format: PixelFormat,
    /// Each face in turn, with all of its mip levels.
    data: &'a [u8],
}

pub(super) fn recognises(bytes: &[u8]) -> bool {
    bytes.starts_with(b"DDS |")
}

/// A little-endian number of up to eight bytes.
fn read_le(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

/// A field of the header, or 0 if the file ends before it.
fn header_field(bytes: &[u8], offset: usize) -> u32 {
    bytes.get(offset..offset + 4).map_or(0, read_le) as u32
}

fn pixel_format(bytes: &[u8]) -> Option<PixelFormat> {
    let flags = header_field(bytes, field::PIXEL_FLAGS);
    let bits = header_field(bytes, field::BITS_PER_PIXEL);
    if flags & HAS_FOUR_CC == 0 && matches!(bits, 8 | 16 | 24 | 32) {
        let mut masks = field::MASKS.map(|offset| header_field(bytes, offset));
        if flags & HAS_ALPHA == 0 {
            masks[3] = 0;
        }
        return Some(PixelFormat::Masked { pixel_bytes: bits as usize / 8, masks });
    }

    let four_cc = header_field(bytes, field::FOUR_CC).to_le_bytes();
    Some(match (&four_cc, header_field(bytes, field::DXGI_FORMAT)) {
        (b"DX10", 28 | 29) => PixelFormat::Masked { pixel_bytes: 4, masks: [0xff, 0xff00, 0xff_0000, 0xff00_0000] },
        ([113, 0, 0, 0], _) | (b"DX10", 10) => PixelFormat::Rgba16Float,
        ([116, 0, 0, 0], _) | (b"DX10", 2) => PixelFormat::Rgba32Float,
        (b"DXT1", _) | (b"DX10", 71 | 72) => PixelFormat::Compressed(Dxt::Dxt1),
        (b"DXT3", _) | (b"DX10", 74 | 75) => PixelFormat::Compressed(Dxt::Dxt3),
        (b"DXT5", _) | (b"DX10", 77 | 78) => PixelFormat::Compressed(Dxt::Dxt5),
        _ => return None,
    })
}

impl<'a> Dds<'a> {
    pub(super) fn open(bytes: &'a [u8]) -> Result<Self, ImageError> {
        const UNSUPPORTED: &str = "a DDS file in a pixel format other than plain, float, DXT1, DXT3 and DXT5";
        let format = pixel_format(bytes).ok_or(ImageError::NotAnImage(UNSUPPORTED))?;
        let has_extended_header = header_field(bytes, field::FOUR_CC).to_le_bytes() == *b"DX10";
        let header_bytes = if has_extended_header { 148 } else { 128 };

        Ok(Self {
            size: Size::checked(header_field(bytes, field::WIDTH), header_field(bytes, field::HEIGHT))?,
            is_cube: header_field(bytes, field::CAPS_2) & IS_CUBE_MAP != 0,
            mip_count: header_field(bytes, field::MIP_COUNT).clamp(1, 16),
            format,
            data: bytes.get(header_bytes..).unwrap_or_default(),
        })
    }

    fn mip_bytes(&self, level: u32) -> usize {
        let [width, height] = [self.size.width, self.size.height].map(|side| (side >> level).max(1) as usize);
        match self.format {
            PixelFormat::Masked { pixel_bytes, .. } => width * height * pixel_bytes,
            PixelFormat::Rgba16Float => width * height * 8,
            PixelFormat::Rgba32Float => width * height * 16,
            PixelFormat::Compressed(dxt) => width.div_ceil(4) * height.div_ceil(4) * dxt.block_bytes(),
        }
    }

    /// Decodes the largest mip level of a face. A file that is not a cube map has only face 0.
    pub(super) fn face(&self, index: usize) -> Result<DynamicImage, ImageError> {
        let face_bytes: usize = (0..self.mip_count).map(|level| self.mip_bytes(level)).sum();
        let start = index * face_bytes;
        let Some(data) = self.data.get(start..start + self.mip_bytes(0)) else {
            return Err(ImageError::Damaged("its pixels end too soon".into()));
        };

        let size = self.size;
        Ok(match self.format {
            PixelFormat::Masked { pixel_bytes, masks } => decode_masked(data, size, pixel_bytes, masks).into(),
            PixelFormat::Rgba16Float => decode_floats(data, size, 2, |bits| f16::from_bits(bits as u16).into()).into(),
            PixelFormat::Rgba32Float => decode_floats(data, size, 4, |bits| f32::from_bits(bits as u32)).into(),
            PixelFormat::Compressed(dxt) => decode_blocks(data, size, dxt).into(),
        })
    }
}

/// The bytes of one cell of a grid that is stored row by row.
fn cell(data: &[u8], x: u32, y: u32, columns: u32, cell_bytes: usize) -> &[u8] {
    let index = y as usize * columns as usize + x as usize;
    &data[index * cell_bytes..][..cell_bytes]
}

fn decode_masked(data: &[u8], size: Size, pixel_bytes: usize, masks: [u32; 4]) -> RgbaImage {
    let [red, green, blue, alpha] = masks.map(u64::from);
    let is_luminance = green == 0 && blue == 0;
    let masks = if is_luminance { [red, red, red, alpha] } else { [red, green, blue, alpha] };

    RgbaImage::from_fn(size.width, size.height, |x, y| {
        let bits = read_le(cell(data, x, y, size.width, pixel_bytes));
        // A channel without a mask is at its maximum.
        Rgba(masks.map(|mask| ((bits & mask) * 255).checked_div(mask).unwrap_or(255) as u8))
    })
}

fn decode_floats(data: &[u8], size: Size, channel_bytes: usize, from_bits: fn(u64) -> f32) -> Rgb32FImage {
    Rgb32FImage::from_fn(size.width, size.height, |x, y| {
        let pixel = cell(data, x, y, size.width, channel_bytes * 4);
        [0, 1, 2].map(|channel| from_bits(read_le(&pixel[channel * channel_bytes..][..channel_bytes]))).into()
    })
}

fn decode_blocks(data: &[u8], size: Size, dxt: Dxt) -> RgbaImage {
    RgbaImage::from_fn(size.width, size.height, |x, y| {
        let block = cell(data, x / 4, y / 4, size.width.div_ceil(4), dxt.block_bytes());
        block_pixel(block, dxt, y % 4 * 4 + x % 4)
    })
}

/// One of a block's sixteen pixels. Two bits choose its colour from those between two RGB565 endpoints.
fn block_pixel(block: &[u8], dxt: Dxt, pixel: u32) -> Rgba<u8> {
    let (alphas, colors) = block.split_at(block.len() - 8);
    let first = read_le(&colors[..2]);
    let second = read_le(&colors[2..4]);
    let selector = (read_le(&colors[4..]) >> (pixel * 2) & 3) as usize;

    // In DXT1, the order of the endpoints chooses a mode with three colours and transparency.
    let has_transparency = dxt == Dxt::Dxt1 && first <= second;
    if has_transparency && selector == 3 {
        return Rgba([0; 4]);
    }
    let sixths_of_second = if has_transparency { [0, 6, 3, 0] } else { [0, 6, 2, 4] }[selector];
    let channel = |shift: u32, max: u64| {
        let mixed = (first >> shift & max) * (6 - sixths_of_second) + (second >> shift & max) * sixths_of_second;
        (mixed * 255 / (max * 6)) as u8
    };

    let alpha = match dxt {
        Dxt::Dxt1 => 255,
        Dxt::Dxt3 => (read_le(alphas) >> (pixel * 4) & 15) as u8 * 17,
        Dxt::Dxt5 => interpolated_alpha(alphas, pixel),
    };
    Rgba([channel(11, 31), channel(5, 63), channel(0, 31), alpha])
}

/// DXT5's alpha: three bits choose a value between two endpoints.
fn interpolated_alpha(alphas: &[u8], pixel: u32) -> u8 {
    let first = u64::from(alphas[0]);
    let second = u64::from(alphas[1]);
    let steps = if first > second { 7 } else { 5 };
    let alpha = match read_le(&alphas[2..]) >> (pixel * 3) & 7 {
        0 => first,
        1 => second,
        6 if steps == 5 => 0,
        7 if steps == 5 => 255,
        selector => (first * (steps + 1 - selector) + second * (selector - 1)) / steps,
    };
    alpha as u8
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_block_steps_between_its_two_colours_and_alphas() {
        let red_to_blue = [0x00, 0xf8, 0x1f, 0x00, 0b1110_0100, 0, 0, 0];
        assert_eq!(
            [0, 1, 2].map(|pixel| block_pixel(&red_to_blue, Dxt::Dxt1, pixel).0),
            [[255, 0, 0, 255], [0, 0, 255, 255], [170, 0, 85, 255]]
        );
        let fading = [[210, 0, 0b1000_1000, 0, 0, 0, 0, 0], red_to_blue].concat();
        assert_eq!([0, 1, 2].map(|pixel| block_pixel(&fading, Dxt::Dxt5, pixel)[3]), [210, 0, 180]);
    }
}
