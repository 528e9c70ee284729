//! Ever smaller copies of a picture, so that it does not shimmer from afar.

use std::sync::LazyLock;

use image::RgbaImage;
use rayon::prelude::*;

use crate::scene::color::{LINEAR, to_srgb};

const STEPS: usize = 1 << 14;
static SRGB: LazyLock<Vec<u8>> =
    LazyLock::new(|| (0..=STEPS).map(|step| (to_srgb(step as f32 / STEPS as f32) * 255.0).round() as u8).collect());

/// What a picture's bytes mean, which decides how they are averaged.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum PixelUsage {
    /// Four unrelated numbers.
    Data,
    /// An sRGB colour, and a fourth number that does not hide it.
    Color,
    /// An sRGB colour that shows only as far as its alpha says.
    Cutout,
}

/// The picture, halved until `fits` accepts its size, and then each further half down to one pixel.
pub(crate) fn chain(mut image: RgbaImage, meaning: PixelUsage, fits: impl Fn(u32, u32) -> bool) -> Vec<RgbaImage> {
    let is_last = |image: &RgbaImage| image.width().max(image.height()) <= 1;
    while !fits(image.width(), image.height()) && !is_last(&image) {
        image = halve(&image, meaning);
    }
    let mut levels: Vec<RgbaImage> =
        std::iter::successors(Some(image), |level| (!is_last(level)).then(|| halve(level, meaning))).collect();
    if meaning == PixelUsage::Cutout {
        for level in (1..levels.len()).rev() {
            if let [.., fine, coarse] = &mut levels[..=level] {
                bleed(fine, coarse);
            }
        }
    }
    levels
}

fn halve(image: &RgbaImage, meaning: PixelUsage) -> RgbaImage {
    let (width, height) = (image.width() as usize, image.height() as usize);
    let (half_width, half_height) = ((width / 2).max(1), (height / 2).max(1));
    let mut half = RgbaImage::new(half_width as u32, half_height as u32);
    let (pixels, linear, srgb) = (image.as_raw().as_chunks::<4>().0, &*LINEAR, &SRGB[..]);
    // An odd size is spread over the whole row, so that the smaller copy does not shift.
    let pair = |at: usize, half: usize, whole: usize| {
        let first = (at * whole + half / 2) / half;
        [first.min(whole - 1), (first + 1).min(whole - 1)]
    };
    let columns: Vec<[usize; 2]> = (0..half_width).map(|x| pair(x, half_width, width)).collect();
    half.par_chunks_mut(half_width * 4).with_min_len(32).enumerate().for_each(|(y, row)| {
        let [upper, lower] = pair(y, half_height, height).map(|y| &pixels[y * width..][..width]);
        for (out, &[left, right]) in row.as_chunks_mut::<4>().0.iter_mut().zip(&columns) {
            let four = [upper[left], upper[right], lower[left], lower[right]];
            if four[0] == four[1] && four[0] == four[2] && four[0] == four[3] {
                *out = four[0];
                continue;
            }
            let sum = |i: usize| {
                u16::from(four[0][i]) + u16::from(four[1][i]) + u16::from(four[2][i]) + u16::from(four[3][i])
            };
            *out = [
                ((sum(0) + 2) / 4) as u8,
                ((sum(1) + 2) / 4) as u8,
                ((sum(2) + 2) / 4) as u8,
                ((sum(3) + 2) / 4) as u8,
            ];
            if meaning != PixelUsage::Data {
                let mut light = glam::Vec4::ZERO;
                for [red, green, blue, alpha] in four {
                    let weight = if meaning == PixelUsage::Cutout { f32::from(alpha) + 1e-3 } else { 1.0 };
                    light += glam::Vec4::new(linear[red as usize], linear[green as usize], linear[blue as usize], 1.0)
                        * weight;
                }
                let step = light * (STEPS as f32 / light.w) + 0.5;
                [out[0], out[1], out[2]] = [srgb[step.x as usize], srgb[step.y as usize], srgb[step.z as usize]];
            }
        }
    });
    half
}

/// Gives invisible pixels the colour around them, since the GPU mixes that colour into the edges next to them.
fn bleed(fine: &mut RgbaImage, coarse: &RgbaImage) {
    for (x, y, pixel) in fine.enumerate_pixels_mut().filter(|(_, _, pixel)| pixel[3] == 0) {
        let around = coarse.get_pixel((x / 2).min(coarse.width() - 1), (y / 2).min(coarse.height() - 1));
        pixel.0 = [around[0], around[1], around[2], 0];
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pair(left: [u8; 4], right: [u8; 4], meaning: PixelUsage) -> Vec<RgbaImage> {
        chain(RgbaImage::from_raw(2, 1, [left, right].concat()).unwrap(), meaning, |_, _| true)
    }

    #[test]
    fn colours_are_averaged_as_light_and_data_as_numbers() {
        assert_eq!(pair([0, 0, 0, 255], [255; 4], PixelUsage::Color)[1].as_raw(), &[188, 188, 188, 255]);
        assert_eq!(pair([0, 0, 0, 255], [255; 4], PixelUsage::Data)[1].as_raw(), &[128, 128, 128, 255]);
    }

    #[test]
    fn an_invisible_colour_does_not_darken_the_edge() {
        let levels = pair([0; 4], [255, 0, 0, 255], PixelUsage::Cutout);
        assert_eq!(levels[0].as_raw(), &[255, 0, 0, 0, 255, 0, 0, 255]);
        assert_eq!(levels[1].as_raw(), &[255, 0, 0, 128]);
    }

    #[test]
    fn a_picture_that_does_not_fit_is_halved_until_it_does() {
        let levels = chain(RgbaImage::new(45, 5), PixelUsage::Color, |width, _| width <= 16);
        assert_eq!(levels.iter().map(RgbaImage::dimensions).collect::<Vec<_>>(), [(11, 1), (5, 1), (2, 1), (1, 1)]);
    }
}
