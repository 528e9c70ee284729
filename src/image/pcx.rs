//! PCX images, which VDF worlds use as textures.

use std::iter::repeat_n;

use image::{Rgba, RgbaImage};

use super::{ImageError, Size, palette_color, read_u16};

const HEADER_BYTES: usize = 128;

pub(super) fn recognises(bytes: &[u8]) -> bool {
    // The manufacturer, the version, the compression and the bits in a plane's pixel.
    let starts_right = matches!(bytes, [0x0a, 0 | 2..=5, 0 | 1, 1 | 2 | 4 | 8, ..]);
    starts_right && bytes.len() >= HEADER_BYTES && matches!(bytes[65], 1..=4)
}

pub(super) fn size(bytes: &[u8]) -> Result<Size, ImageError> {
    let [left, top, right, bottom] = [4, 6, 8, 10].map(|offset| u32::from(read_u16(bytes, offset).unwrap_or(0)));
    Size::checked((right + 1).saturating_sub(left), (bottom + 1).saturating_sub(top))
}

/// Decodes a file that [`recognises`] has accepted.
pub(super) fn decode(bytes: &[u8]) -> Result<RgbaImage, ImageError> {
    decode_pixels(bytes, size(bytes)?).ok_or_else(ImageError::bad_pixels)
}

fn decode_pixels(bytes: &[u8], Size { width, height }: Size) -> Option<RgbaImage> {
    let is_compressed = bytes[2] == 1;
    let bits = usize::from(bytes[3]);
    let planes = usize::from(bytes[65]);
    let stride = usize::from(read_u16(bytes, 66)?);
    let is_supported = bits * planes <= 4 || (bits == 8 && planes != 2);
    if !is_supported || stride * 8 < width as usize * bits {
        return None;
    }

    // Each row holds its planes one after the other.
    let rows = unpack(&bytes[HEADER_BYTES..], stride * planes * height as usize, is_compressed)?;
    let palette = palette(bytes, bits * planes);
    Some(RgbaImage::from_fn(width, height, |x, y| {
        let first_bit = x as usize * bits;
        let sample = |plane: usize| {
            let byte = rows[(y as usize * planes + plane) * stride + first_bit / 8];
            (byte >> (8 - bits - first_bit % 8)) & (u8::MAX >> (8 - bits))
        };
        match (bits, planes) {
            (8, 3) => Rgba([sample(0), sample(1), sample(2), 255]),
            (8, 4) => Rgba([sample(0), sample(1), sample(2), sample(3)]),
            _ => {
                let index = (0..planes).map(|plane| usize::from(sample(plane)) << (plane * bits)).sum();
                palette_color(&palette, index)
            }
        }
    }))
}

/// Undoes the run-length encoding, until there are `length` bytes.
fn unpack(packed: &[u8], length: usize, is_compressed: bool) -> Option<Vec<u8>> {
    let mut packed = packed.iter().copied();
    let mut unpacked = Vec::new();
    while unpacked.len() < length {
        match packed.next()? {
            run @ 0xc0.. if is_compressed => unpacked.extend(repeat_n(packed.next()?, usize::from(run & 0x3f))),
            byte => unpacked.push(byte),
        }
    }
    Some(unpacked)
}

/// A palette of 256 colours follows the pixels, after a marker. One of 16 is in the header.
fn palette(bytes: &[u8], bits_per_pixel: usize) -> Vec<u8> {
    match (bits_per_pixel, bytes.last_chunk::<769>()) {
        (8, Some([0x0c, colors @ ..])) => colors.to_vec(),
        (8, _) => (0..=255).flat_map(|grey| [grey; 3]).collect(),
        (1, _) => vec![0, 0, 0, 255, 255, 255],
        _ => bytes[16..64].to_vec(),
    }
}
