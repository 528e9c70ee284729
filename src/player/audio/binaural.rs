//! Binaural sound for headphones: a voice is filtered as each ear would hear it from its direction.
//!
//! The filters are head-related transfer functions (HRTFs) from a SOFA file, and sofar convolves with them.

use std::{
    sync::{Arc, OnceLock},
    thread,
};

use bevy::{platform::collections::HashMap, prelude::*};
use kira::{Frame, effect::Effect, info::Info};
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex, num_complex::Complex32};
use sofar::{
    reader::{Filter, OpenOptions, Sofar},
    render::{FilterPublisher, FilterTransition, RealtimeRenderer, Renderer, RendererPlan},
};

/// The frames that are filtered at a time, which is also the delay that it adds.
const BLOCK: usize = 128;
/// Most devices have this sample rate, so its filters are prepared before any sound asks for them.
const USUAL_RATE: u32 = 48_000;
/// A new filter is looked up when the direction has changed by this many radians. The measurements are 5° apart.
const MIN_TURN: f32 = 0.03;
/// The level averaged over all directions. It leaves room for the nearer ear, which hears more.
const MEAN_GAIN: f32 = 0.7;
/// The most that the equaliser raises a frequency above the one that it raises least.
const MAX_BOOST: f32 = 20.0;

/// While the app has this, positional sound is binaural. Without it, such sound is panned.
#[derive(Resource)]
pub(crate) struct BinauralAudio {
    sofa_file: &'static [u8],
    /// By sample rate. Each is set by the thread that prepares it.
    prepared: HashMap<u32, Arc<OnceLock<Option<Arc<Hrtf>>>>>,
}

/// Whether there are filters for a sample rate.
pub(super) enum Readiness {
    Preparing,
    Ready(Arc<Hrtf>),
    /// They cannot be resampled to it.
    Unavailable,
}

impl BinauralAudio {
    pub(crate) fn new(sofa_file: &'static [u8]) -> Self {
        let mut audio = Self { sofa_file, prepared: default() };
        audio.hrtf(USUAL_RATE);
        audio
    }

    pub(super) fn hrtf(&mut self, sample_rate: u32) -> Readiness {
        let sofa_file = self.sofa_file;
        let slot = self.prepared.entry(sample_rate).or_insert_with(|| {
            let slot = Arc::new(OnceLock::new());
            let shared = slot.clone();
            thread::spawn(move || _ = shared.set(Hrtf::prepare(sofa_file, sample_rate).map(Arc::new)));
            slot
        });
        match slot.get() {
            None => Readiness::Preparing,
            Some(Some(hrtf)) => Readiness::Ready(hrtf.clone()),
            Some(None) => Readiness::Unavailable,
        }
    }
}

/// The measurements at one sample rate.
pub(super) struct Hrtf {
    sofa: Sofar,
    equalizer: Equalizer,
    plan: RendererPlan,
}

impl Hrtf {
    fn prepare(sofa_file: &[u8], sample_rate: u32) -> Option<Self> {
        let sofa = OpenOptions::new().sample_rate(sample_rate as f32).open_data(sofa_file).ok()?;
        let length = sofa.filter_len();
        let equalizer = Equalizer::flattening(sofa.hrtf().data_ir.values.chunks_exact(length), length)?;
        let plan = RendererPlan::builder(length).with_sample_rate(sample_rate as f32).with_partition_len(BLOCK);
        Some(Self { sofa, equalizer, plan: plan.build().ok()? })
    }

    /// `direction` is from the head, whose -Z is ahead.
    fn filter(&self, direction: Dir3) -> Option<Filter> {
        let mut filter = Filter::new(self.sofa.filter_len());
        // SOFA's axes point ahead, to the left and up. Mixing neighbours would smear the ears' delays.
        self.sofa.filter_nointerp(-direction.z, -direction.x, direction.y, &mut filter);
        self.equalizer.apply(&mut filter.left)?;
        self.equalizer.apply(&mut filter.right)?;
        Some(filter)
    }
}

/// Takes out what all directions have in common: the sound of the loudspeaker and the ear canal that were measured
/// with. The listener has an ear canal of their own. This is known as diffuse-field equalisation.
struct Equalizer {
    forward: Arc<dyn RealToComplex<f32>>,
    inverse: Arc<dyn ComplexToReal<f32>>,
    response: Vec<Complex32>,
}

impl Equalizer {
    fn flattening<'a>(filters: impl ExactSizeIterator<Item = &'a [f32]>, length: usize) -> Option<Self> {
        let size = (length * 4).next_power_of_two();
        let mut planner = RealFftPlanner::new();
        let mut equalizer = Self {
            forward: planner.plan_fft_forward(size),
            inverse: planner.plan_fft_inverse(size),
            response: Vec::new(),
        };

        let count = filters.len() as f32;
        let mut mean_power = vec![0.0; size / 2 + 1];
        for filter in filters {
            for (power, bin) in mean_power.iter_mut().zip(equalizer.spectrum(filter)?) {
                *power += bin.norm_sqr() / count;
            }
        }
        let weakest = mean_power.iter().copied().fold(0.0, f32::max).sqrt() / MAX_BOOST;
        let log_gains = mean_power.iter().map(|power| Complex32::from((MEAN_GAIN / power.sqrt().max(weakest)).ln()));

        // Folding the cepstrum onto its first half gives these gains the minimum phase, which adds no delay.
        let mut cepstrum = equalizer.signal(log_gains.collect())?;
        cepstrum[1..size / 2].iter_mut().for_each(|value| *value *= 2.0);
        cepstrum[size / 2 + 1..].fill(0.0);
        equalizer.response = equalizer.spectrum(&cepstrum)?.into_iter().map(Complex32::exp).collect();
        Some(equalizer)
    }

    fn spectrum(&self, signal: &[f32]) -> Option<Vec<Complex32>> {
        let mut padded = signal.to_vec();
        padded.resize(self.forward.len(), 0.0);
        let mut spectrum = self.forward.make_output_vec();
        self.forward.process(&mut padded, &mut spectrum).ok()?;
        Some(spectrum)
    }

    fn signal(&self, mut spectrum: Vec<Complex32>) -> Option<Vec<f32>> {
        let mut signal = self.inverse.make_output_vec();
        self.inverse.process(&mut spectrum, &mut signal).ok()?;
        let size = signal.len() as f32;
        Some(signal.into_iter().map(|value| value / size).collect())
    }

    fn apply(&self, filter: &mut [f32]) -> Option<()> {
        let spectrum = self.spectrum(filter)?.into_iter().zip(&self.response).map(|(bin, gain)| bin * gain);
        let equalized = self.signal(spectrum.collect())?;
        filter.copy_from_slice(&equalized[..filter.len()]);
        Some(())
    }
}

/// Tells one voice's [`Convolver`] where the voice is.
pub(super) struct Spatializer {
    hrtf: Arc<Hrtf>,
    publisher: FilterPublisher,
    direction: Option<Dir3>,
}

impl Spatializer {
    /// With the effect for the voice's mixer track.
    pub(super) fn new(hrtf: Arc<Hrtf>, direction: Dir3) -> Option<(Self, Convolver)> {
        let builder = Renderer::builder(&hrtf.plan).with_filter_transition(FilterTransition::crossfade(4 * BLOCK));
        let (publisher, renderer) = builder.build().ok()?.into_realtime();
        let mut spatializer = Self { hrtf, publisher, direction: None };
        spatializer.set_direction(direction);

        let convolver = Convolver { renderer, input: [0.0; BLOCK], left: [0.0; BLOCK], right: [0.0; BLOCK], filled: 0 };
        Some((spatializer, convolver))
    }

    pub(super) fn set_direction(&mut self, direction: Dir3) {
        let has_turned = self.direction.is_none_or(|last| last.angle_between(*direction) > MIN_TURN);
        if has_turned && let Some(filter) = self.hrtf.filter(direction) {
            self.direction = Some(direction);
            // This fails only once the track has gone.
            self.publisher.publish_filter(&filter).ok();
        }
    }
}

/// Runs on the audio thread. It plays one block while it gathers the next.
pub(super) struct Convolver {
    renderer: RealtimeRenderer,
    input: [f32; BLOCK],
    left: [f32; BLOCK],
    right: [f32; BLOCK],
    filled: usize,
}

impl Convolver {
    fn next(&mut self, frame: Frame) -> Frame {
        let output = Frame::new(self.left[self.filled], self.right[self.filled]);
        self.input[self.filled] = frame.left.midpoint(frame.right);
        self.filled = (self.filled + 1) % BLOCK;
        if self.filled == 0 {
            // This fails only for a length other than the plan's.
            self.renderer.process_block(&self.input, &mut self.left, &mut self.right).ok();
        }
        output
    }
}

impl Effect for Convolver {
    fn process(&mut self, frames: &mut [Frame], _: f64, _: &Info) {
        for frame in frames {
            *frame = self.next(*frame);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const KEMAR: &[u8] = include_bytes!("../../../assets/hrtf/MIT_KEMAR_normal_pinna.sofa");

    /// What the left ear and the right hear of a click.
    fn heard(hrtf: &Arc<Hrtf>, direction: Dir3) -> [Vec<f32>; 2] {
        let (_spatializer, mut convolver) = Spatializer::new(hrtf.clone(), direction).unwrap();
        let frames: Vec<Frame> =
            (0..2048).map(|index| convolver.next(Frame::from_mono(f32::from(index == 0)))).collect();
        [frames.iter().map(|frame| frame.left).collect(), frames.iter().map(|frame| frame.right).collect()]
    }

    fn onset(sound: &[f32]) -> usize {
        let peak = sound.iter().fold(0.0, |peak: f32, sample| peak.max(sample.abs()));
        sound.iter().position(|sample| sample.abs() > peak * 0.2).unwrap()
    }

    fn decibels_at(hrtf: &Hrtf, sound: &[f32], hertz: f32) -> f32 {
        let spectrum = hrtf.equalizer.spectrum(sound).unwrap();
        let bin = hertz / hrtf.sofa.sample_rate() * hrtf.equalizer.forward.len() as f32;
        20.0 * spectrum[bin as usize].norm().log10()
    }

    #[test]
    fn the_nearer_ear_hears_first_and_ahead_behind_and_above_differ() {
        for sample_rate in [44_100, 48_000] {
            let hrtf = Arc::new(Hrtf::prepare(KEMAR, sample_rate).unwrap());
            let [left, right] = heard(&hrtf, Dir3::X);
            let lead = (onset(&left) as f32 - onset(&right) as f32) / sample_rate as f32;
            assert!((0.5e-3..0.9e-3).contains(&lead), "{lead}");

            let tone = |direction: Dir3| {
                let [left, _] = heard(&hrtf, direction);
                [1000.0, 4000.0, 8000.0, 12_000.0].map(|hertz| decibels_at(&hrtf, &left, hertz))
            };
            let [ahead, behind, above] = [Dir3::NEG_Z, Dir3::Z, Dir3::Y].map(|direction| Vec4::from(tone(direction)));
            for (one, other) in [(ahead, behind), (ahead, above), (behind, above)] {
                assert!((one - other).abs().max_element() > 4.0, "{one} {other}");
            }
        }
    }

    #[test]
    fn a_sound_ahead_keeps_its_bass_and_is_not_shrill() {
        let hrtf = Arc::new(Hrtf::prepare(KEMAR, 48_000).unwrap());
        let [left, _] = heard(&hrtf, Dir3::NEG_Z);
        let levels = [100.0, 250.0, 500.0, 2500.0].map(|hertz| decibels_at(&hrtf, &left, hertz));
        assert!(levels.iter().all(|level| (-9.0..3.0).contains(level)), "{levels:?}");
    }
}
