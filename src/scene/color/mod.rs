//! Colour spaces. Everything that is decoded ends up as sRGB, whose transfer function is here.

pub(crate) mod hdr;
pub(crate) mod profile;

use std::sync::LazyLock;

/// The linear value of each sRGB byte, from 0 to 1.
pub(crate) static LINEAR: LazyLock<[f32; 256]> =
    LazyLock::new(|| std::array::from_fn(|byte| to_linear(byte as f32 / 255.0)));

pub(crate) fn to_linear(srgb: f32) -> f32 {
    if srgb <= 0.04045 { srgb / 12.92 } else { ((srgb + 0.055) / 1.055).powf(2.4) }
}

pub(crate) fn to_srgb(linear: f32) -> f32 {
    if linear <= 0.003_130_8 { linear * 12.92 } else { 1.055 * linear.powf(1.0 / 2.4) - 0.055 }
}

/// The greatest index of [`SRGB_TABLE`].
pub(crate) const SRGB_TABLE_STEPS: usize = 1 << 14;
/// The sRGB byte for each linear value from 0 to 1, in even steps.
pub(crate) static SRGB_TABLE: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let encode = |step: usize| (to_srgb(step as f32 / SRGB_TABLE_STEPS as f32) * 255.0).round() as u8;
    (0..=SRGB_TABLE_STEPS).map(encode).collect()
});
