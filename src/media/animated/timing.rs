//! Reads an animated image's frame delays and loop count from its chunk headers, without decoding any pixels.
//!
//! A file that is cut off has the frames that come before the cut.

use std::iter::from_fn;

/// Browsers show a frame with a delay of up to 10 ms for this long, and files are authored to match.
const DEFAULT_DELAY: f64 = 0.1;

#[derive(Debug, Default)]
pub(super) struct Timing {
    /// How long each frame is shown, in seconds.
    pub(super) delays: Vec<f64>,
    /// How many times the frames are played. 0 is for ever.
    pub(super) plays: u32,
    /// A later frame may make pixels transparent that were opaque in the first.
    pub(super) may_clear_pixels: bool,
}

impl Timing {
    fn add_frame(&mut self, delay: f64) {
        self.delays.push(if delay > 0.0105 { delay } else { DEFAULT_DELAY });
    }

    pub(super) fn of_gif(bytes: &[u8]) -> Self {
        let mut timing = Self { plays: 1, ..Self::default() };
        // The blocks end with the trailer, or where the file is damaged.
        timing.read_gif_blocks(bytes);
        timing
    }

    fn read_gif_blocks(&mut self, bytes: &[u8]) -> Option<()> {
        const EXTENSION: u8 = 0x21;
        const GRAPHIC_CONTROL: u8 = 0xf9;
        const APPLICATION: u8 = 0xff;
        const IMAGE: u8 = 0x2c;
        let palette_bytes = |flags: u8| if flags & 0x80 == 0 { 0 } else { 6_usize << (flags & 7) };

        let mut rest = bytes.get(13 + palette_bytes(*bytes.get(10)?)..)?;
        let mut delay = 0.0;
        loop {
            match *rest {
                [EXTENSION, GRAPHIC_CONTROL, _, flags, low, high, ..] => {
                    delay = f64::from(u16::from_le_bytes([low, high])) / 100.0;
                    let restores_background_or_previous = matches!(flags >> 2 & 7, 2 | 3);
                    self.may_clear_pixels |= restores_background_or_previous;
                }
                [EXTENSION, APPLICATION, 11, ref content @ ..] if content.starts_with(b"NETSCAPE2.0\x03\x01") => {
                    // This counts the repeats after the first play.
                    let repeats = u32::from(u16::from_le_bytes(*content.get(13..)?.first_chunk()?));
                    self.plays = if repeats == 0 { 0 } else { repeats + 1 };
                }
                _ => {}
            }
            match *rest.first()? {
                EXTENSION => rest = skip_sub_blocks(rest.get(2..)?)?,
                IMAGE => {
                    rest = skip_sub_blocks(rest.get(11 + palette_bytes(*rest.get(9)?)..)?)?;
                    self.add_frame(delay);
                    delay = 0.0;
                }
                _ => return None,
            }
        }
    }

    pub(super) fn of_png(bytes: &[u8]) -> Self {
        let mut timing = Self::default();
        let mut is_animated = false;
        for (name, content) in png_chunks(bytes) {
            match (name, content) {
                (b"IHDR", &[.., color_type, _, _, _]) => timing.may_clear_pixels = color_type & 4 != 0,
                (b"tRNS", _) => timing.may_clear_pixels = true,
                (b"acTL", &[_, _, _, _, a, b, c, d]) => {
                    is_animated = true;
                    timing.plays = u32::from_be_bytes([a, b, c, d]);
                }
                (b"IDAT", _) if !is_animated => break,
                (b"fcTL", &[.., a, b, c, d, _, _]) if is_animated => {
                    let numerator = u16::from_be_bytes([a, b]);
                    let denominator = match u16::from_be_bytes([c, d]) {
                        0 => 100,
                        other => other,
                    };
                    timing.add_frame(f64::from(numerator) / f64::from(denominator));
                }
                _ => {}
            }
        }
        timing
    }

    pub(super) fn of_webp(bytes: &[u8]) -> Self {
        let mut timing = Self::default();
        for (name, content) in webp_chunks(bytes) {
            match (name, content) {
                (b"VP8X", &[flags, ..]) => timing.may_clear_pixels = flags & 0x10 != 0,
                (b"ANIM", &[_, _, _, _, low, high]) => timing.plays = u16::from_le_bytes([low, high]).into(),
                (b"ANMF", _) => {
                    if let Some(&[low, middle, high]) = content.get(12..15) {
                        timing.add_frame(f64::from(u32::from_le_bytes([low, middle, high, 0])) / 1000.0);
                    }
                }
                _ => {}
            }
        }
        timing
    }
}

/// Skips a GIF block's content: pieces that each start with their length, up to an empty one.
fn skip_sub_blocks(mut bytes: &[u8]) -> Option<&[u8]> {
    loop {
        let (&length, rest) = bytes.split_first()?;
        if length == 0 {
            return Some(rest);
        }
        bytes = rest.get(usize::from(length)..)?;
    }
}

/// Each chunk's name and content.
fn png_chunks(bytes: &[u8]) -> impl Iterator<Item = (&[u8; 4], &[u8])> {
    let mut rest = bytes.get(8..).unwrap_or_default();
    from_fn(move || {
        let (length, after_length) = rest.split_first_chunk()?;
        let (name, after_name) = after_length.split_first_chunk()?;
        let (content, checksum_onward) = after_name.split_at_checked(u32::from_be_bytes(*length) as usize)?;
        rest = checksum_onward.get(4..)?;
        Some((name, content))
    })
}

/// Each chunk's name and content.
fn webp_chunks(bytes: &[u8]) -> impl Iterator<Item = (&[u8; 4], &[u8])> {
    let mut rest = bytes.get(12..).unwrap_or_default();
    from_fn(move || {
        let (name, after_name) = rest.split_first_chunk()?;
        let (length, after_length) = after_name.split_first_chunk()?;
        let (content, padding_onward) = after_length.split_at_checked(u32::from_le_bytes(*length) as usize)?;
        rest = padding_onward.get(content.len() % 2..).unwrap_or_default();
        Some((name, content))
    })
}
