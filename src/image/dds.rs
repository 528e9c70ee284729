//! DirectDraw Surface files: plain pixels, floats and the DXT block formats, as one picture or the faces of a cube.

use image::{DynamicImage, Rgb32FImage, Rgba, RgbaImage};

use super::ImageError;

pub(super) const SIGNATURE: &[u8] = b"DDS |";

#[derive(Clone, Copy)]
enum Layout {
    /// The bytes in a pixel, and the masks of red, green, blue and alpha.
    Plain(usize, [u32; 4]),
    Half,
    Float,
    /// 1, 3 or 5.
    Dxt(u8),
}

pub(super) struct Dds<'a> {
    pub(super) size: (u32, u32),
    pub(super) is_cube: bool,
    levels: u32,
    layout: Layout,
    data: &'a [u8],
}

fn little(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

impl<'a> Dds<'a> {
    pub(super) fn open(bytes: &'a [u8]) -> Result<Self, ImageError> {
        let word = |at: usize| bytes.get(at..at + 4).map_or(0, little) as u32;
        let is_extended = bytes.get(84..88) == Some(b"DX10");
        let layout = match (word(80) & 4 != 0, &word(84).to_le_bytes(), word(128)) {
            (false, ..) if matches!(word(88), 8 | 16 | 24 | 32) => {
                Layout::Plain(word(88) as usize / 8, [word(92), word(96), word(100), word(104) * (word(80) & 1)])
            }
            (_, b"DX10", 28 | 29) => Layout::Plain(4, [0xff, 0xff00, 0xff_0000, 0xff00_0000]),
            (_, [113, 0, 0, 0], _) | (_, b"DX10", 10) => Layout::Half,
            (_, [116, 0, 0, 0], _) | (_, b"DX10", 2) => Layout::Float,
            (_, b"DXT1", _) | (_, b"DX10", 71 | 72) => Layout::Dxt(1),
            (_, b"DXT3", _) | (_, b"DX10", 74 | 75) => Layout::Dxt(3),
            (_, b"DXT5", _) | (_, b"DX10", 77 | 78) => Layout::Dxt(5),
            _ => {
                return Err(ImageError::NotAnImage(
                    "a DDS file in a pixel format other than plain, float, DXT1, DXT3 and DXT5",
                ));
            }
        };
        let data = bytes.get(if is_extended { 148 } else { 128 }..).unwrap_or_default();
        Ok(Self {
            size: super::within_limits((word(16), word(12)))?,
            is_cube: word(112) & 0x200 != 0,
            levels: word(28).clamp(1, 16),
            layout,
            data,
        })
    }

    fn bytes_in(&self, level: u32) -> usize {
        let [width, height] = [self.size.0, self.size.1].map(|side| (side >> level).max(1) as usize);
        match self.layout {
            Layout::Plain(bytes, _) => width * height * bytes,
            Layout::Half => width * height * 8,
            Layout::Float => width * height * 16,
            Layout::Dxt(kind) => width.div_ceil(4) * height.div_ceil(4) * if kind == 1 { 8 } else { 16 },
        }
    }

    /// A face at its full size.
    pub(super) fn face(&self, number: usize) -> Result<DynamicImage, ImageError> {
        let start = number * (0..self.levels).map(|level| self.bytes_in(level)).sum::<usize>();
        let data = self
            .data
            .get(start..start + self.bytes_in(0))
            .ok_or_else(|| ImageError::Damaged("its pixels end too soon".into()))?;
        let (width, height) = self.size;
        let pixel = |x: u32, y: u32, bytes: usize| &data[(y as usize * width as usize + x as usize) * bytes..][..bytes];
        let floats = |size: usize, read: fn(u64) -> f32| {
            Rgb32FImage::from_fn(width, height, |x, y| {
                [0, 1, 2].map(|part| read(little(&pixel(x, y, size * 4)[part * size..][..size]))).into()
            })
        };
        Ok(match self.layout {
            Layout::Half => floats(2, |bits| half::f16::from_bits(bits as u16).into()).into(),
            Layout::Float => floats(4, |bits| f32::from_bits(bits as u32)).into(),
            Layout::Plain(bytes, [red, green, blue, alpha]) => {
                let masks =
                    if green | blue == 0 { [red, red, red, alpha] } else { [red, green, blue, alpha] }.map(u64::from);
                RgbaImage::from_fn(width, height, |x, y| {
                    Rgba(
                        masks.map(|mask| {
                            ((little(pixel(x, y, bytes)) & mask) * 255).checked_div(mask).unwrap_or(255) as u8
                        }),
                    )
                })
                .into()
            }
            Layout::Dxt(kind) => {
                let size = if kind == 1 { 8 } else { 16 };
                let block = |x: u32, y: u32| {
                    &data[((y / 4) as usize * width.div_ceil(4) as usize + (x / 4) as usize) * size..][..size]
                };
                RgbaImage::from_fn(width, height, |x, y| from_block(block(x, y), kind, y % 4 * 4 + x % 4)).into()
            }
        })
    }
}

/// One of a block's sixteen pixels. Each lies at one of a few steps between two colours, and between two alphas.
fn from_block(block: &[u8], kind: u8, pixel: u32) -> Rgba<u8> {
    let (alphas, colors) = block.split_at(block.len() - 8);
    let (ends, choice) =
        ([little(&colors[..2]), little(&colors[2..4])], (little(&colors[4..]) >> (pixel * 2) & 3) as usize);
    let has_holes = kind == 1 && ends[0] <= ends[1];
    let sixths = if has_holes { [0, 6, 3, 0] } else { [0, 6, 2, 4] }[choice];
    let part = |shift: u32, most: u64| {
        (((ends[0] >> shift & most) * (6 - sixths) + (ends[1] >> shift & most) * sixths) * 255 / (most * 6)) as u8
    };
    let alpha = match kind {
        1 if has_holes && choice == 3 => return Rgba([0; 4]),
        1 => 255,
        3 => (little(alphas) >> (pixel * 4) & 15) * 17,
        _ => {
            let ([first, second], step) =
                ([alphas[0], alphas[1]].map(u64::from), little(&alphas[2..]) >> (pixel * 3) & 7);
            let steps = if first > second { 7 } else { 5 };
            match step {
                0 => first,
                1 => second,
                6 | 7 if steps == 5 => (step - 6) * 255,
                _ => (first * (steps + 1 - step) + second * (step - 1)) / steps,
            }
        }
    };
    Rgba([part(11, 31), part(5, 63), part(0, 31), alpha as u8])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_block_steps_between_its_two_colours_and_alphas() {
        let red_to_blue = [0x00, 0xf8, 0x1f, 0x00, 0b1110_0100, 0, 0, 0];
        assert_eq!(
            [0, 1, 2].map(|pixel| from_block(&red_to_blue, 1, pixel).0),
            [[255, 0, 0, 255], [0, 0, 255, 255], [170, 0, 85, 255]]
        );
        let fading = [[210, 0, 0b1000_1000, 0, 0, 0, 0, 0], red_to_blue].concat();
        assert_eq!([0, 1, 2].map(|pixel| from_block(&fading, 5, pixel)[3]), [210, 0, 180]);
    }
}
