//! Converts pixels from the colour space of an ICC profile to sRGB.

use std::sync::Arc;

use moxcms::{ColorProfile, DataColorSpace, Layout, Transform8BitExecutor};

use super::hdr::Primaries;

/// A conversion to sRGB that changes something.
pub(crate) enum ProfileConversion {
    Rgb(Arc<Transform8BitExecutor>),
    /// The sRGB colour of each shade of grey.
    Grey(Vec<[u8; 3]>),
}

impl ProfileConversion {
    /// `None` if the profile is as good as sRGB, or cannot be used: browsers ignore such a one too.
    pub(crate) fn from_icc(icc: &[u8]) -> Option<Self> {
        Self::from_profile(&ColorProfile::new_from_slice(icc).ok()?)
    }

    /// For pixels with sRGB's transfer function and these primaries.
    pub(crate) fn from_primaries(primaries: Primaries) -> Option<Self> {
        match primaries {
            Primaries::Bt709 => None,
            Primaries::DisplayP3 => Self::from_profile(&ColorProfile::new_display_p3()),
            Primaries::Bt2020 => Self::from_profile(&ColorProfile::new_bt2020()),
        }
    }

    fn from_profile(profile: &ColorProfile) -> Option<Self> {
        let srgb = ColorProfile::new_srgb();
        let transform = |from, to| profile.create_transform_8bit(from, &srgb, to, Default::default()).ok();
        match profile.color_space {
            DataColorSpace::Rgb => {
                let conversion = Self::Rgb(transform(Layout::Rgba, Layout::Rgba)?);
                conversion.changes_colors().then_some(conversion)
            }
            DataColorSpace::Gray => {
                let shades: Vec<u8> = (0..=255).collect();
                let mut colors = vec![[0; 3]; shades.len()];
                transform(Layout::Gray, Layout::Rgb)?.transform(&shades, colors.as_flattened_mut()).ok()?;
                Some(Self::Grey(colors))
            }
            // A CMYK file has been turned into RGB by its decoder.
            _ => None,
        }
    }

    /// Most files that have a profile have one of the many copies of sRGB's, and are best left exactly as they are.
    fn changes_colors(&self) -> bool {
        const SAMPLES: [[u8; 4]; 5] =
            [[20, 20, 20, 255], [128, 128, 128, 255], [200, 80, 80, 255], [80, 200, 80, 255], [80, 80, 200, 255]];
        let mut converted = SAMPLES;
        self.apply(converted.as_flattened_mut());
        SAMPLES.as_flattened().iter().zip(converted.as_flattened()).any(|(before, &after)| before.abs_diff(after) > 1)
    }

    /// Converts RGBA pixels in place.
    pub(crate) fn apply(&self, pixels: &mut [u8]) {
        match self {
            Self::Rgb(transform) => {
                const CHUNK_BYTES: usize = 1 << 16;
                let mut original = Vec::new();
                for chunk in pixels.chunks_mut(CHUNK_BYTES) {
                    chunk.clone_into(&mut original);
                    // This fails only if the lengths differ, or are not of whole pixels.
                    transform.transform(&original, chunk).ok();
                }
            }
            Self::Grey(colors) => {
                for pixel in pixels.as_chunks_mut::<4>().0 {
                    let color = colors[usize::from(pixel[0])];
                    pixel[..3].copy_from_slice(&color);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_srgb_or_damaged_profile_changes_nothing() {
        assert!(ProfileConversion::from_icc(&ColorProfile::new_srgb().encode().unwrap()).is_none());
        assert!(ProfileConversion::from_icc(b"not a profile").is_none());
    }

    #[test]
    fn a_grey_profile_applies_its_gamma_and_keeps_alpha() {
        let linear = ColorProfile::new_gray_with_gamma(1.0).encode().unwrap();
        let mut pixel = [128, 128, 128, 77];
        ProfileConversion::from_icc(&linear).unwrap().apply(&mut pixel);
        assert_eq!(pixel, [188, 188, 188, 77]);
    }
}
