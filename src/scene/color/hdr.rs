//! Tone-maps HDR video and images, in HLG or PQ, to sRGB.
//!
//! The transfer functions are those of ITU-R BT.2100. Linear values are relative to HDR's reference white of
//! 203 cd/m², so that 1 is as bright as white is in ordinary video.

use glam::{Mat3A, Vec3A};

use super::{SRGB_TABLE, SRGB_TABLE_STEPS};

const REFERENCE_WHITE_NITS: f32 = 203.0;
/// HLG is relative to its display's peak. This is the nominal one.
const HLG_PEAK_NITS: f32 = 1000.0;
const PQ_PEAK_NITS: f32 = 10_000.0;
/// Values up to this are shown as they are. All brighter ones are compressed into the rest of sRGB's range.
const KNEE: f32 = 0.7;
const BT2020_LUMINANCE: Vec3A = Vec3A::new(0.2627, 0.6780, 0.0593);
/// The lookup tables resolve 12 bits.
const TABLE_MAX: usize = 4095;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Transfer {
    /// Hybrid log-gamma, as phones record.
    Hlg,
    /// The perceptual quantiser, as in HDR10.
    Pq,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Primaries {
    /// The same as sRGB's.
    Bt709,
    DisplayP3,
    Bt2020,
}

impl Primaries {
    /// The matrix from linear RGB in these primaries to linear sRGB.
    fn matrix_to_srgb(self) -> Mat3A {
        let rows = match self {
            Self::Bt709 => return Mat3A::IDENTITY,
            Self::DisplayP3 => [[1.2249, -0.2249, 0.0], [-0.0421, 1.0421, 0.0], [-0.0196, -0.0786, 1.0982]],
            Self::Bt2020 => [[1.6605, -0.5876, -0.0729], [-0.1246, 1.1329, -0.0083], [-0.0182, -0.1006, 1.1188]],
        };
        Mat3A::from_cols_array_2d(&rows).transpose()
    }
}

/// How HDR pixels are encoded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct HdrEncoding {
    pub(crate) transfer: Transfer,
    pub(crate) primaries: Primaries,
}

pub(crate) struct ToneMapper {
    /// The linear value of each signal. For HLG it is the scene's light, from 0 to 1.
    linear_by_signal: Vec<f32>,
    /// For HLG, the factor from the scene's light to the display's, by the square root of the scene's luminance.
    hlg_gain: Option<Vec<f32>>,
    srgb_from_source: Mat3A,
    srgb_bytes: &'static [u8],
}

impl ToneMapper {
    pub(crate) fn new(encoding: HdrEncoding) -> Self {
        let table = |function: fn(f32) -> f32| (0..=TABLE_MAX).map(|i| function(i as f32 / TABLE_MAX as f32)).collect();
        let (linear_by_signal, hlg_gain) = match encoding.transfer {
            Transfer::Hlg => (table(hlg_to_scene_light), Some(table(|root| hlg_display_gain(root * root)))),
            Transfer::Pq => (table(pq_to_linear), None),
        };
        let srgb_from_source = encoding.primaries.matrix_to_srgb();
        Self { linear_by_signal, hlg_gain, srgb_from_source, srgb_bytes: &SRGB_TABLE }
    }

    /// Maps a full-range 16-bit signal to sRGB bytes.
    #[inline]
    pub(crate) fn map(&self, [red, green, blue]: [u16; 3]) -> [u8; 3] {
        let to_linear = |signal: u16| self.linear_by_signal[usize::from(signal >> 4)];
        let mut color = Vec3A::new(to_linear(red), to_linear(green), to_linear(blue));
        if let Some(gains) = &self.hlg_gain {
            let index = color.dot(BT2020_LUMINANCE).sqrt() * TABLE_MAX as f32 + 0.5;
            color *= gains[(index as usize).min(TABLE_MAX)];
        }
        color = (self.srgb_from_source * color).max(Vec3A::ZERO);

        // Scaling all channels alike keeps the hue.
        let brightest = color.max_element();
        if brightest > KNEE {
            color *= compress_highlight(brightest) / brightest;
        }

        let step = color * SRGB_TABLE_STEPS as f32 + 0.5;
        [self.srgb_bytes[step.x as usize], self.srgb_bytes[step.y as usize], self.srgb_bytes[step.z as usize]]
    }
}

/// Reinhard's curve above the knee: it starts with a slope of 1, and approaches 1.
fn compress_highlight(value: f32) -> f32 {
    let headroom = 1.0 - KNEE;
    let excess = value - KNEE;
    KNEE + headroom * excess / (excess + headroom)
}

/// HLG's inverse OETF.
fn hlg_to_scene_light(signal: f32) -> f32 {
    const A: f32 = 0.178_832_77;
    const B: f32 = 0.284_668_92;
    const C: f32 = 0.559_910_7;
    if signal <= 0.5 { signal * signal / 3.0 } else { (((signal - C) / A).exp() + B) / 12.0 }
}

/// HLG's OOTF, which raises luminance to the power of a system gamma.
fn hlg_display_gain(scene_luminance: f32) -> f32 {
    const SYSTEM_GAMMA: f32 = 1.2;
    scene_luminance.powf(SYSTEM_GAMMA - 1.0) * HLG_PEAK_NITS / REFERENCE_WHITE_NITS
}

/// PQ's EOTF.
fn pq_to_linear(signal: f32) -> f32 {
    const M1: f32 = 2610.0 / 16384.0;
    const M2: f32 = 2523.0 / 32.0;
    const C1: f32 = 107.0 / 128.0;
    const C2: f32 = 2413.0 / 128.0;
    const C3: f32 = 2392.0 / 128.0;
    let power = signal.powf(1.0 / M2);
    let fraction_of_peak = ((power - C1).max(0.0) / (C2 - C3 * power)).powf(1.0 / M1);
    fraction_of_peak * PQ_PEAK_NITS / REFERENCE_WHITE_NITS
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reference_white_is_bright_and_highlights_are_brighter() {
        for (transfer, reference_white) in [(Transfer::Hlg, 0.75), (Transfer::Pq, 0.58)] {
            let mapper = ToneMapper::new(HdrEncoding { transfer, primaries: Primaries::Bt2020 });
            let grey = |signal: f32| mapper.map([(signal * 65535.0) as u16; 3]);
            assert_eq!(grey(0.0), [0; 3]);
            assert!(grey(reference_white).iter().all(|value| (235..=239).contains(value)), "{transfer:?}");
            assert!(grey(1.0).iter().all(|&value| value >= 252), "{transfer:?}");
        }
    }
}
