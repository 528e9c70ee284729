//! The picture formats that the `image` crate lacks: Basis Universal, PCX, and the first frame of a FLIC film.

use basisu::{DecodeFlags, TargetFormat, Transcoder};
use image::{Rgba, RgbaImage};

use super::ImageError;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Special {
    Basis,
    Pcx,
    Flic,
}

fn word(bytes: &[u8], at: usize) -> Option<usize> {
    Some(u16::from_le_bytes(*bytes.get(at..)?.first_chunk()?).into())
}

fn damaged(cause: impl std::fmt::Debug) -> ImageError {
    ImageError::Damaged(format!("{cause:?}"))
}

impl Special {
    pub(super) fn of(bytes: &[u8]) -> Option<Self> {
        match bytes {
            [0xab, b'K', b'T', b'X', b' ', b'2', ..] | [b's', b'B', 0x13, 0, ..] => Some(Self::Basis),
            [0x0a, 0 | 2..=5, 0 | 1, 1 | 2 | 4 | 8, ..] if bytes.len() >= 128 && matches!(bytes[65], 1..=4) => {
                Some(Self::Pcx)
            }
            [_, _, _, _, 0x11 | 0x12, 0xaf, ..] if bytes.len() >= 128 => Some(Self::Flic),
            _ => None,
        }
    }

    pub(super) fn size(self, bytes: &[u8]) -> Result<(u32, u32), ImageError> {
        let word = |at| word(bytes, at).unwrap_or(0) as u32;
        super::within_limits(match self {
            Self::Basis => Transcoder::new(bytes).map_err(damaged)?.base_dimensions(),
            Self::Pcx => ((word(8) + 1).saturating_sub(word(4)), (word(10) + 1).saturating_sub(word(6))),
            Self::Flic => (word(8), word(10)),
        })
    }

    pub(super) fn decode(self, bytes: &[u8]) -> Result<RgbaImage, ImageError> {
        let (width, height) = self.size(bytes)?;
        let picture = match self {
            Self::Basis => {
                let pixels = Transcoder::new(bytes)
                    .and_then(|texture| texture.transcode(0, TargetFormat::Rgba32, DecodeFlags::NONE));
                RgbaImage::from_raw(width, height, pixels.map_err(damaged)?)
            }
            Self::Pcx => pcx(bytes, width, height),
            Self::Flic => flic(bytes, width, height),
        };
        picture.ok_or_else(|| {
            ImageError::Damaged("its pixels end too soon, or are stored in a way that is not supported".into())
        })
    }
}

fn from_palette(palette: &[u8], index: usize) -> Rgba<u8> {
    palette.as_chunks().0.get(index).map_or(Rgba([0, 0, 0, 255]), |&[red, green, blue]| Rgba([red, green, blue, 255]))
}

fn pcx(bytes: &[u8], width: u32, height: u32) -> Option<RgbaImage> {
    let (bits, planes, line) = (usize::from(bytes[3]), usize::from(bytes[65]), word(bytes, 66)?);
    let length = line * planes * height as usize;
    if line * 8 < width as usize * bits || bits * planes > 4 && (bits != 8 || planes == 2) {
        return None;
    }
    let (mut rows, mut packed) = (Vec::new(), bytes[128..].iter().copied());
    while rows.len() < length {
        match packed.next()? {
            run @ 0xc0.. if bytes[2] == 1 => rows.extend(std::iter::repeat_n(packed.next()?, usize::from(run & 0x3f))),
            byte => rows.push(byte),
        }
    }
    // 256 colours follow the pixels, and 16 are in the header.
    let grey: Vec<u8> = (0..=255).flat_map(|shade| [shade; 3]).collect();
    let palette = match (bits * planes, bytes.last_chunk::<769>()) {
        (8, Some([0x0c, colors @ ..])) => colors,
        (8, _) => &grey[..],
        (1, _) => &[0, 0, 0, 255, 255, 255],
        _ => &bytes[16..64],
    };
    Some(RgbaImage::from_fn(width, height, |x, y| {
        let (bit, mask) = (x as usize * bits, u8::MAX >> (8 - bits));
        let part = |plane: usize| rows[(y as usize * planes + plane) * line + bit / 8] >> (8 - bits - bit % 8) & mask;
        match (bits, planes) {
            (8, 3 | 4) => Rgba([part(0), part(1), part(2), if planes == 4 { part(3) } else { 255 }]),
            _ => from_palette(palette, (0..planes).map(|plane| usize::from(part(plane)) << (plane * bits)).sum()),
        }
    }))
}

/// The type and the content of each chunk in a row of them.
fn chunks(mut bytes: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
    std::iter::from_fn(move || {
        let length = (u32::from_le_bytes(*bytes.first_chunk()?) as usize).clamp(6, bytes.len().max(6));
        let (chunk, rest) = bytes.split_at_checked(length)?;
        bytes = rest;
        Some((word(chunk, 4)?, &chunk[6..]))
    })
}

fn flic(bytes: &[u8], width: u32, height: u32) -> Option<RgbaImage> {
    let (_, frame) = chunks(&bytes[128..]).find(|&(kind, _)| kind == 0xf1fa).filter(|_| matches!(bytes[12], 0 | 8))?;
    let (mut palette, mut pixels, length) = ([0; 768], Vec::new(), width as usize * height as usize);
    for (kind, content) in chunks(frame.get(10..)?) {
        let mut content = content.iter().copied();
        match kind {
            // Colours with 256 shades, or with 64.
            4 | 11 => {
                let (packets, mut at) = (u16::from_le_bytes([content.next()?, content.next()?]), 0);
                for _ in 0..packets {
                    at += usize::from(content.next()?) * 3;
                    for _ in 0..(usize::from(content.next()?.wrapping_sub(1)) + 1) * 3 {
                        *palette.get_mut(at)? =
                            content.next().map(|shade| if kind == 11 { shade << 2 | shade >> 4 } else { shade })?;
                        at += 1;
                    }
                }
            }
            13 => pixels = vec![0; length],
            15 => {
                pixels.clear();
                for row_end in (1..=height as usize).map(|row| row * width as usize) {
                    content.next()?;
                    while pixels.len() < row_end {
                        match content.next()? as i8 {
                            run @ 0.. => pixels.extend(std::iter::repeat_n(content.next()?, run as usize)),
                            literal => pixels.extend(content.by_ref().take(literal.unsigned_abs().into())),
                        }
                    }
                }
            }
            16 => pixels = content.collect(),
            _ => {}
        }
    }
    (pixels.len() >= length).then(|| {
        RgbaImage::from_fn(width, height, |x, y| from_palette(&palette, pixels[(y * width + x) as usize].into()))
    })
}

#[cfg(test)]
mod tests {
    use crate::image::decode;

    fn pixels(bytes: &[u8]) -> Vec<u8> {
        decode(bytes, false).unwrap().into_rgb8().into_raw()
    }

    fn header(fields: &[(usize, u8)]) -> Vec<u8> {
        let mut header = vec![0; 128];
        fields.iter().for_each(|&(at, byte)| header[at] = byte);
        header
    }

    #[test]
    fn pcx_is_read_with_a_palette_and_in_true_colour() {
        let pcx = |planes| header(&[(0, 10), (1, 5), (2, 1), (3, 8), (8, 2), (65, planes), (66, 4)]);
        let palette: Vec<u8> = [12, 1, 2, 3, 4, 5, 6].into_iter().chain([0; 762]).collect();
        assert_eq!(pixels(&[pcx(1), vec![0xc2, 1, 0, 0], palette].concat()), [4, 5, 6, 4, 5, 6, 1, 2, 3]);
        assert_eq!(pixels(&[pcx(3), vec![0xc4, 255, 1, 2, 3, 0, 0xc4, 9]].concat()), [255, 1, 9, 255, 2, 9, 255, 3, 9]);
        assert!(decode(&[pcx(3), vec![0xc4, 255]].concat(), false).is_err());
    }

    #[test]
    fn a_films_first_frame_is_read() {
        let chunk = |kind: u16, content: &[u8]| {
            [&(content.len() as u32 + 6).to_le_bytes()[..], &kind.to_le_bytes(), content].concat()
        };
        let frame =
            [vec![0; 10], chunk(4, &[1, 0, 1, 2, 10, 20, 30, 40, 50, 60]), chunk(15, &[2, 2, 1, 0xff, 2])].concat();
        let film =
            [header(&[(4, 0x12), (5, 0xaf), (8, 3), (10, 1), (12, 8)]), chunk(0xf100, &[0; 4]), chunk(0xf1fa, &frame)]
                .concat();
        assert_eq!(pixels(&film), [10, 20, 30, 10, 20, 30, 40, 50, 60]);
        assert!((128..film.len()).all(|length| decode(&film[..length], false).is_err()));
    }
}
