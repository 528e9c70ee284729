//! Generates mipmaps, which Bevy does not.

use glam::Vec4;
use image::RgbaImage;
use rayon::prelude::*;

use crate::scene::color::{LINEAR, SRGB_TABLE, SRGB_TABLE_STEPS};

/// What a texture's channels hold, which decides how they are averaged.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum PixelUsage {
    /// Four independent linear values, as in a normal map.
    Data,
    /// An sRGB colour, and an independent fourth value.
    Color,
    /// An sRGB colour with straight alpha, by which it is weighted.
    Cutout,
}

/// The mip chain down to one pixel, starting at the largest level whose width and height `fits` accepts.
pub(crate) fn chain(mut image: RgbaImage, usage: PixelUsage, fits: impl Fn(u32, u32) -> bool) -> Vec<RgbaImage> {
    let can_halve = |image: &RgbaImage| image.width().max(image.height()) > 1;
    while !fits(image.width(), image.height()) && can_halve(&image) {
        image = halve(&image, usage);
    }

    let mut levels = vec![image];
    while let Some(last) = levels.last()
        && can_halve(last)
    {
        levels.push(halve(last, usage));
    }

    if usage == PixelUsage::Cutout {
        for level in (1..levels.len()).rev() {
            if let [.., fine, coarse] = &mut levels[..=level] {
                bleed(fine, coarse);
            }
        }
    }
    levels
}

/// Downsamples with a 2x2 box filter.
fn halve(image: &RgbaImage, usage: PixelUsage) -> RgbaImage {
    let width = image.width() as usize;
    let height = image.height() as usize;
    let half_width = (width / 2).max(1);
    let half_height = (height / 2).max(1);
    let (pixels, _) = image.as_raw().as_chunks::<4>();
    let columns: Vec<[usize; 2]> = (0..half_width).map(|x| source_pair(x, half_width, width)).collect();
    let tables = GammaTables { linear: &LINEAR, srgb: &SRGB_TABLE };

    let mut half = RgbaImage::new(half_width as u32, half_height as u32);
    half.par_chunks_mut(half_width * 4).with_min_len(32).enumerate().for_each(|(y, row)| {
        let [upper, lower] = source_pair(y, half_height, height).map(|y| &pixels[y * width..][..width]);
        let (row, _) = row.as_chunks_mut::<4>();
        for (pixel, &[left, right]) in row.iter_mut().zip(&columns) {
            *pixel = average([upper[left], upper[right], lower[left], lower[right]], usage, &tables);
        }
    });
    half
}

/// The two rows or columns that one of the smaller level averages. The remainder of an odd size is spread over the
/// whole length, so that the smaller level does not shift.
fn source_pair(index: usize, half_length: usize, length: usize) -> [usize; 2] {
    let first = (index * length + half_length / 2) / half_length;
    [first.min(length - 1), (first + 1).min(length - 1)]
}

/// The lookup tables, taken out of their locks once for a whole level.
struct GammaTables<'a> {
    linear: &'a [f32; 256],
    srgb: &'a [u8],
}

#[inline(always)]
fn average(quad: [[u8; 4]; 4], usage: PixelUsage, tables: &GammaTables) -> [u8; 4] {
    let [a, b, c, d] = quad;
    if a == b && a == c && a == d {
        return a;
    }
    let mean = |channel: usize| {
        let sum = u16::from(a[channel]) + u16::from(b[channel]) + u16::from(c[channel]) + u16::from(d[channel]);
        ((sum + 2) / 4) as u8
    };
    if usage == PixelUsage::Data {
        return [mean(0), mean(1), mean(2), mean(3)];
    }

    // Colours are averaged in linear space. `w` sums the weights.
    let GammaTables { linear, srgb } = tables;
    let mut sum = Vec4::ZERO;
    for [red, green, blue, alpha] in quad {
        let weight = if usage == PixelUsage::Cutout { f32::from(alpha) + 1e-3 } else { 1.0 };
        sum += Vec4::new(linear[red as usize], linear[green as usize], linear[blue as usize], 1.0) * weight;
    }
    let step = sum * (SRGB_TABLE_STEPS as f32 / sum.w) + 0.5;
    [srgb[step.x as usize], srgb[step.y as usize], srgb[step.z as usize], mean(3)]
}

/// Gives fully transparent pixels the colour around them, since bilinear filtering mixes it into visible edges.
fn bleed(fine: &mut RgbaImage, coarse: &RgbaImage) {
    for (x, y, pixel) in fine.enumerate_pixels_mut() {
        if pixel[3] == 0 {
            let around = coarse.get_pixel((x / 2).min(coarse.width() - 1), (y / 2).min(coarse.height() - 1));
            pixel.0 = [around[0], around[1], around[2], 0];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pair(left: [u8; 4], right: [u8; 4], usage: PixelUsage) -> Vec<RgbaImage> {
        chain(RgbaImage::from_raw(2, 1, [left, right].concat()).unwrap(), usage, |_, _| true)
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
    fn an_image_that_does_not_fit_is_halved_until_it_does() {
        let levels = chain(RgbaImage::new(45, 5), PixelUsage::Color, |width, _| width <= 16);
        assert_eq!(levels.iter().map(RgbaImage::dimensions).collect::<Vec<_>>(), [(11, 1), (5, 1), (2, 1), (1, 1)]);
    }
}
