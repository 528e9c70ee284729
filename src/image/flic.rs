//! The first frame of an Autodesk FLIC animation (`.fli`, `.flc`), which VDF worlds use as textures.

use std::iter::{from_fn, repeat_n};

use image::RgbaImage;

use super::{ImageError, Size, palette_color, read_u16};

const HEADER_BYTES: usize = 128;
const CHUNK_HEADER_BYTES: usize = 6;
/// What a frame chunk holds before its own chunks.
const FRAME_HEADER_BYTES: usize = 10;

const FRAME: u16 = 0xf1fa;
const PALETTE_8_BIT: u16 = 4;
const PALETTE_6_BIT: u16 = 11;
const ALL_BLACK: u16 = 13;
const RUN_LENGTH_PIXELS: u16 = 15;
const RAW_PIXELS: u16 = 16;

pub(super) fn recognises(bytes: &[u8]) -> bool {
    bytes.len() >= HEADER_BYTES && matches!(read_u16(bytes, 4), Some(0xaf11 | 0xaf12))
}

pub(super) fn size(bytes: &[u8]) -> Result<Size, ImageError> {
    let [width, height] = [8, 10].map(|offset| u32::from(read_u16(bytes, offset).unwrap_or(0)));
    Size::checked(width, height)
}

/// Decodes a file that [`recognises`] has accepted.
pub(super) fn decode(bytes: &[u8]) -> Result<RgbaImage, ImageError> {
    first_frame(bytes, size(bytes)?).ok_or_else(ImageError::bad_pixels)
}

fn first_frame(bytes: &[u8], size: Size) -> Option<RgbaImage> {
    let bits_per_pixel = bytes[12];
    if !matches!(bits_per_pixel, 0 | 8) {
        return None;
    }
    let (_, frame) = chunks(&bytes[HEADER_BYTES..]).find(|&(kind, _)| kind == FRAME)?;

    let pixel_count = size.pixel_count() as usize;
    let mut palette = [0; 768];
    let mut indices = Vec::new();
    for (kind, content) in chunks(frame.get(FRAME_HEADER_BYTES..)?) {
        match kind {
            PALETTE_8_BIT => read_palette(content, &mut palette, |value| value)?,
            PALETTE_6_BIT => read_palette(content, &mut palette, |value| value << 2 | value >> 4)?,
            ALL_BLACK => indices = vec![0; pixel_count],
            RUN_LENGTH_PIXELS => indices = unpack_rows(content, size)?,
            RAW_PIXELS => indices = content.to_vec(),
            _ => {}
        }
    }
    if indices.len() < pixel_count {
        return None;
    }

    let color_at = |x, y| palette_color(&palette, indices[(y * size.width + x) as usize].into());
    Some(RgbaImage::from_fn(size.width, size.height, color_at))
}

/// The type and the content of each chunk in a sequence. The last may be cut off.
fn chunks(mut bytes: &[u8]) -> impl Iterator<Item = (u16, &[u8])> {
    from_fn(move || {
        let stated_length = u32::from_le_bytes(*bytes.first_chunk()?) as usize;
        let length = stated_length.min(bytes.len()).max(CHUNK_HEADER_BYTES);
        let (chunk, rest) = bytes.split_at_checked(length)?;
        bytes = rest;
        Some((read_u16(chunk, 4)?, &chunk[CHUNK_HEADER_BYTES..]))
    })
}

/// Applies packets that each skip some colours and then set some.
fn read_palette(content: &[u8], palette: &mut [u8], to_8_bit: fn(u8) -> u8) -> Option<()> {
    let packet_count = read_u16(content, 0)?;
    let mut content = content.iter().copied().skip(2);
    let mut offset = 0;
    for _ in 0..packet_count {
        offset += usize::from(content.next()?) * 3;
        let color_count = match content.next()? {
            0 => 256,
            count => usize::from(count),
        };
        for _ in 0..color_count * 3 {
            *palette.get_mut(offset)? = to_8_bit(content.next()?);
            offset += 1;
        }
    }
    Some(())
}

fn unpack_rows(content: &[u8], size: Size) -> Option<Vec<u8>> {
    let mut content = content.iter().copied();
    let mut indices = Vec::new();
    for row in 1..=size.height as usize {
        // A row starts with a packet count, which overflows in wide images and is ignored.
        content.next()?;
        while indices.len() < row * size.width as usize {
            let count = content.next()? as i8;
            if count >= 0 {
                indices.extend(repeat_n(content.next()?, count as usize));
            } else {
                indices.extend(content.by_ref().take(count.unsigned_abs().into()));
            }
        }
    }
    Some(indices)
}
