//! Long sounds and soundtracks, which are decoded as they play.
//!
//! They go straight to the device, since only it can say when a sample will be heard, and pictures follow that.

use std::{
    sync::{
        Arc, Mutex, MutexGuard, PoisonError, Weak,
        mpsc::{Receiver, SyncSender, TryRecvError, sync_channel},
    },
    time::{Duration, Instant},
};

use kira::{
    Frame, Panning,
    backend::cpal::cpal::{
        self, FromSample, SampleFormat, SizedSample,
        traits::{DeviceTrait, HostTrait, StreamTrait},
    },
};

use super::sound::Level;
use crate::{
    media::{MediaError, samples::Samples},
    scene::Media,
    source::threads::contained,
};

/// Stretches that are decoded ahead: some seconds, which covers starting the decoder again for a loop.
const AHEAD: usize = 64;
/// A loop up to this many seconds is kept in memory, since it may be shorter than it takes to start a decoder.
const KEPT: f64 = 10.0;
/// A device or a decoder that has given nothing for this long no longer holds up the picture.
const PATIENCE: Duration = Duration::from_secs(3);

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[derive(Default)]
struct Board {
    taps: Vec<Weak<Mutex<Tap>>>,
    fault: Option<String>,
}

pub(super) struct Mixer {
    board: Arc<Mutex<Board>>,
    _stream: cpal::Stream,
}

/// The default device and its settings.
pub(super) fn device() -> Result<(cpal::Device, cpal::SupportedStreamConfig), String> {
    // ALSA would print a page about every device that it fails to find.
    #[cfg(target_os = "linux")]
    alsa::Output::local_error_handler().ok();
    let device = cpal::default_host().default_output_device().ok_or("none was found")?;
    let config = device.default_output_config().map_err(|error| error.to_string())?;
    Ok((device, config))
}

impl Mixer {
    pub(super) fn open() -> Result<Self, String> {
        let (device, config) = device()?;
        let board = Arc::<Mutex<Board>>::default();
        let stream = match config.sample_format() {
            SampleFormat::I16 => open_stream::<i16>(&device, config.config(), &board),
            SampleFormat::I32 => open_stream::<i32>(&device, config.config(), &board),
            _ => open_stream::<f32>(&device, config.config(), &board),
        };
        let stream = stream.and_then(|stream| stream.play().map(|()| stream)).map_err(|error| error.to_string())?;
        Ok(Self { board, _stream: stream })
    }

    /// Why the device has stopped, if it has.
    pub(super) fn fault(&self) -> Option<String> {
        lock(&self.board).fault.clone()
    }

    /// Starts to decode a sound, which waits to be told to play.
    pub(super) fn stream(&self, media: &Media, from: Duration) -> StreamVoice {
        let (sender, stretches) = sync_channel(AHEAD);
        let tap = Tap {
            stretches,
            stretch: Vec::new().into_iter(),
            rate: 1,
            window: [Frame::ZERO; 4],
            between: 0.0,
            played: 0,
            as_mono: media.positional.is_some(),
            playing: false,
            gains: None,
            wanted_gains: Frame::ZERO,
            ended: false,
            mark: None,
            fault: None,
        };
        let tap = Arc::new(Mutex::new(tap));
        lock(&self.board).taps.push(Arc::downgrade(&tap));
        let (media, listener) = (media.clone(), Arc::downgrade(&tap));
        std::thread::spawn(move || {
            let outcome = contained(|| decode(&media, from.as_secs_f64(), &sender).map_err(|error| error.to_string()))
                .map_err(str::to_owned)
                .flatten();
            if let (Err(fault), Some(tap)) = (outcome, listener.upgrade()) {
                lock(&tap).fault = Some(fault);
            }
        });
        StreamVoice { tap, since: Instant::now() }
    }
}

fn open_stream<T: SizedSample + FromSample<f32>>(
    device: &cpal::Device,
    config: cpal::StreamConfig,
    board: &Arc<Mutex<Board>>,
) -> Result<cpal::Stream, cpal::Error> {
    let (channels, rate) = (usize::from(config.channels).max(1), config.sample_rate);
    let (board, faulty, mut mix) = (board.clone(), board.clone(), Vec::new());
    let fill = move |out: &mut [T], info: &cpal::OutputCallbackInfo| {
        let heard_at = Instant::now() + info.timestamp().playback.saturating_duration_since(info.timestamp().callback);
        mix.clear();
        mix.resize(out.len() / channels, Frame::ZERO);
        lock(&board).taps.retain(|tap| tap.upgrade().map(|tap| lock(&tap).add_to(&mut mix, rate, heard_at)).is_some());
        for (out, frame) in out.chunks_exact_mut(channels).zip(&mix) {
            let frame = if channels == 1 { frame.as_mono() } else { *frame };
            for (out, sample) in out.iter_mut().zip([frame.left, frame.right].into_iter().chain(std::iter::repeat(0.0)))
            {
                *out = T::from_sample(sample.clamp(-1.0, 1.0));
            }
        }
    };
    let fail = move |error: cpal::Error| {
        if matches!(error.kind(), cpal::ErrorKind::DeviceNotAvailable | cpal::ErrorKind::StreamInvalidated) {
            lock(&faulty).fault = Some(error.to_string());
        }
    };
    device.build_output_stream(config, fill, fail, None)
}

/// Samples, and how many of them make a second.
type Stretch = (Vec<[f32; 2]>, u32);

/// Decodes until the end, or until nobody listens.
fn decode(media: &Media, mut from: f64, sender: &SyncSender<Stretch>) -> Result<(), MediaError> {
    let mut kept = Vec::new();
    loop {
        let (is_whole, mut samples) = (from == 0.0, Samples::open_at(&media.file, std::mem::take(&mut from))?);
        while let Some(stretch) = samples.next()? {
            if media.looping && is_whole && media.file.duration <= KEPT {
                kept.extend_from_slice(&stretch);
            }
            if sender.send((stretch, samples.rate)).is_err() {
                return Ok(());
            }
        }
        if !kept.is_empty() {
            let kept = kept.repeat(2048_usize.div_ceil(kept.len()));
            kept.chunks(2048).cycle().try_for_each(|stretch| sender.send((stretch.to_vec(), samples.rate))).ok();
        }
        if !media.looping || !kept.is_empty() {
            return Ok(());
        }
    }
}

/// One sound on its way to the device.
struct Tap {
    stretches: Receiver<Stretch>,
    stretch: std::vec::IntoIter<[f32; 2]>,
    rate: u32,
    /// The samples around the moment, which lies this far `between` the middle two.
    window: [Frame; 4],
    between: f64,
    played: u64,
    as_mono: bool,
    playing: bool,
    /// None until the first sample, which starts at its full level.
    gains: Option<Frame>,
    wanted_gains: Frame,
    ended: bool,
    /// The second of the sound that the last samples sent to the device began at, and when that is heard.
    mark: Option<(f64, Instant)>,
    fault: Option<String>,
}

impl Tap {
    fn seconds(&self) -> f64 {
        self.played as f64 / f64::from(self.rate)
    }

    fn pull(&mut self) -> Option<()> {
        while self.stretch.len() == 0 {
            let (stretch, rate) = self
                .stretches
                .try_recv()
                .inspect_err(|error| self.ended = *error == TryRecvError::Disconnected)
                .ok()?;
            (self.stretch, self.rate) = (stretch.into_iter(), rate);
        }
        let frame = self.stretch.next().map(|[left, right]| Frame::new(left, right))?;
        self.window =
            [self.window[1], self.window[2], self.window[3], if self.as_mono { frame.as_mono() } else { frame }];
        self.played += 1;
        Some(())
    }

    fn add_to(&mut self, mix: &mut [Frame], device_rate: u32, heard_at: Instant) {
        let wanted = if self.playing { self.wanted_gains } else { Frame::ZERO };
        let (start, played) = (self.seconds(), self.played);
        // Levels glide over about 5 ms, so that pausing does not click.
        let glide = 200.0 / device_rate as f32;
        'mix: for out in mix {
            if !self.playing && self.gains.is_none_or(|gains| gains.left + gains.right < 1e-3) {
                break;
            }
            while self.between >= 1.0 || self.played == 0 {
                let Some(()) = self.pull() else { break 'mix };
                self.between = (self.between - 1.0).max(0.0);
            }
            let gains = self.gains.get_or_insert(wanted);
            *gains += (wanted - *gains) * glide;
            let [a, b, c, d] = self.window;
            let frame = kira::interpolate_frame(a, b, c, d, self.between as f32);
            *out += Frame::new(frame.left * gains.left, frame.right * gains.right);
            self.between += f64::from(self.rate) / f64::from(device_rate);
        }
        if self.played > played {
            self.mark = Some((start, heard_at));
        }
    }
}

/// Dropping it ends the sound and its decoder.
pub(super) struct StreamVoice {
    tap: Arc<Mutex<Tap>>,
    /// When it was last told to play.
    since: Instant,
}

impl StreamVoice {
    pub(super) fn steer(&mut self, playing: bool, level: Level) {
        let mut tap = lock(&self.tap);
        if playing && !tap.playing && !tap.ended {
            (self.since, tap.mark) = (Instant::now(), None);
        }
        (tap.playing, tap.wanted_gains) = (playing, Frame::from_mono(level.gain).panned(Panning(level.pan)));
    }

    /// How far into the sound the listener is. Zero means no further than before, and none that it cannot be known.
    pub(super) fn heard(&self) -> Option<Duration> {
        let (tap, now) = (lock(&self.tap), Instant::now());
        let Some((second, heard_at)) = tap.mark else {
            return (!tap.ended && now < self.since + PATIENCE).then_some(Duration::ZERO);
        };
        let since_mark = now.saturating_duration_since(heard_at).as_secs_f64()
            - heard_at.saturating_duration_since(now).as_secs_f64();
        let limit = if tap.ended { f64::MAX } else { tap.seconds() };
        (tap.ended || now < heard_at + PATIENCE)
            .then(|| Duration::from_secs_f64((second + since_mark).min(limit).max(0.0)))
    }

    /// Why the decoder stopped, once.
    pub(super) fn take_fault(&self) -> Option<String> {
        lock(&self.tap).fault.take()
    }
}
