//! Long sounds and soundtracks, which are decoded as they play. `bevy_kira_audio` cannot stream, so they go to a Kira
//! manager of their own. It has no effects either, so binaural voices go there too.

use std::{
    convert::Infallible,
    sync::mpsc::{Receiver, Sender, SyncSender, TryRecvError, channel, sync_channel},
    time::{Duration, Instant},
};

use kira::{
    AudioManager, AudioManagerSettings, Frame, Tween,
    sound::{
        PlaybackState,
        static_sound::StaticSoundData,
        streaming::{Decoder, StreamingSoundData, StreamingSoundHandle},
    },
    track::{TrackBuilder, TrackHandle},
};

use super::{
    LEVEL_FADE, Level, PAUSE_FADE,
    backend::TimedBackend,
    binaural::{BinauralAudio, Readiness, Spatializer},
    clips::to_frames,
};
use crate::{
    media::{MediaError, samples::Samples},
    scene::Media,
    source::threads::contained,
};

/// Chunks that are decoded ahead: some seconds, which covers starting the decoder again for a loop.
const CHUNKS_AHEAD: usize = 64;
/// The frames in a chunk that is not a decoder's.
const CHUNK_FRAMES: usize = 2048;
/// A loop up to this many seconds is kept in memory, since it may be shorter than it takes to start a decoder.
const MAX_CACHED_LOOP_SECONDS: f64 = 10.0;
/// A device or a decoder that has given nothing for this long no longer holds up the picture.
const STALL_TIMEOUT: Duration = Duration::from_secs(3);

fn fade(duration: Duration) -> Tween {
    Tween { duration, ..Tween::default() }
}

pub(super) struct StreamPlayer(AudioManager<TimedBackend>);

impl StreamPlayer {
    /// The error says why there is no device.
    pub(super) fn open() -> Result<Self, String> {
        AudioManager::new(AudioManagerSettings::default()).map(Self)
    }

    pub(super) fn has_failed(&mut self) -> bool {
        self.0.backend_mut().state().has_failed
    }
}

struct Chunk {
    frames: Vec<Frame>,
    sample_rate: u32,
}

/// One sound. Dropping it ends the sound and its decoder.
pub(super) struct StreamVoice {
    state: StreamState,
    /// From the start of the stream to the end of the file. A loop has no end.
    seconds: Option<f64>,
    errors: Receiver<String>,
    playing: bool,
    level: Option<Level>,
    /// The latest position that the device has reached, in seconds, and when that is heard.
    last_report: Option<(f64, Instant)>,
    /// When the position last advanced, or the sound was last told to play.
    last_progress: Instant,
    binaural: Option<BinauralTrack>,
}

/// A mixer track for one voice, with the effect that gives it a direction.
struct BinauralTrack {
    track: TrackHandle,
    spatializer: Spatializer,
}

enum StreamState {
    /// Kira needs the sample rate, which comes with the first chunk.
    Decoding(Receiver<Chunk>),
    Started(StreamingSoundHandle<Infallible>),
    /// The decoder gave nothing, or Kira has no room for another sound.
    Failed,
}

impl StreamVoice {
    /// Starts to decode from so many seconds into the file. `clip` is the file's sound, if that is decoded already.
    pub(super) fn start_decoding(media: &Media, clip: Option<StaticSoundData>, from: f64) -> Self {
        let (chunk_sender, chunks) = sync_channel(CHUNKS_AHEAD);
        let (error_sender, errors) = channel();
        let seconds = (!media.looping).then_some(media.file.duration - from);
        let media = media.clone();
        std::thread::spawn(move || match clip {
            Some(clip) => send_clip(&clip, media.looping, from, &chunk_sender),
            None => decode_or_report(&media, from, &chunk_sender, &error_sender),
        });

        Self {
            state: StreamState::Decoding(chunks),
            seconds,
            errors,
            playing: true,
            level: None,
            last_report: None,
            last_progress: Instant::now(),
            binaural: None,
        }
    }

    /// With `binaural`, a sound that has a direction is heard from there.
    pub(super) fn update(
        &mut self,
        player: &mut StreamPlayer,
        playing: bool,
        level: Level,
        binaural: Option<&mut BinauralAudio>,
    ) {
        let is_routed = self.route(player, level, binaural);
        let level = if self.binaural.is_some() { Level { pan: 0.0, direction: None, ..level } } else { level };

        let has_resumed = playing && !self.playing;
        let has_paused = !playing && self.playing;
        self.playing = playing;
        if has_resumed {
            self.last_progress = Instant::now();
        }

        match &mut self.state {
            StreamState::Decoding(_) if playing && is_routed => self.try_to_start(player, level),
            StreamState::Decoding(_) | StreamState::Failed => {}
            StreamState::Started(handle) => {
                if has_resumed {
                    handle.resume(fade(PAUSE_FADE));
                } else if has_paused {
                    handle.pause(fade(PAUSE_FADE));
                }
                if self.level.replace(level) != Some(level) {
                    handle.set_volume(level.decibels(), fade(LEVEL_FADE));
                    handle.set_panning(level.pan, fade(LEVEL_FADE));
                }
            }
        }
    }

    /// Gives a binaural voice its track and its direction. Returns false while it has to wait for that.
    fn route(&mut self, player: &mut StreamPlayer, level: Level, binaural: Option<&mut BinauralAudio>) -> bool {
        let Some((direction, audio)) = level.direction.zip(binaural) else { return true };
        if let Some(binaural) = &mut self.binaural {
            binaural.spatializer.set_direction(direction);
        } else if matches!(self.state, StreamState::Decoding(_)) {
            let hrtf = match audio.hrtf(player.0.backend_mut().sample_rate()) {
                Readiness::Preparing => return false,
                Readiness::Unavailable => return true,
                Readiness::Ready(hrtf) => hrtf,
            };
            // A voice that finds no room for a track is panned.
            self.binaural = Spatializer::new(hrtf, direction).and_then(|(spatializer, convolver)| {
                let builder =
                    TrackBuilder::new().with_built_effect(Box::new(convolver)).persist_until_sounds_finish(true);
                Some(BinauralTrack { track: player.0.add_sub_track(builder).ok()?, spatializer })
            });
        }
        true
    }

    fn try_to_start(&mut self, player: &mut StreamPlayer, level: Level) {
        let StreamState::Decoding(chunks) = std::mem::replace(&mut self.state, StreamState::Failed) else { return };
        let first = match chunks.try_recv() {
            Ok(first) => first,
            Err(TryRecvError::Empty) => return self.state = StreamState::Decoding(chunks),
            Err(TryRecvError::Disconnected) => return,
        };

        let frames =
            self.seconds.map_or(usize::MAX / 2, |seconds| (seconds * f64::from(first.sample_rate)).round() as usize);
        let decoder =
            ChunkDecoder { sample_rate: first.sample_rate, frames: frames.max(1), first: Some(first.frames), chunks };
        let sound = StreamingSoundData::from_decoder(decoder).volume(level.decibels()).panning(level.pan);
        let played = match &mut self.binaural {
            Some(binaural) => binaural.track.play(sound),
            None => player.0.play(sound),
        };
        if let Ok(handle) = played {
            self.state = StreamState::Started(handle);
            self.level = Some(level);
        }
    }

    /// How far into the stream the listener is. Zero means no further than before, and none that it cannot be known.
    pub(super) fn heard(&mut self, player: &mut StreamPlayer) -> Option<Duration> {
        let now = Instant::now();
        let handle = match &self.state {
            StreamState::Started(handle) => handle,
            StreamState::Decoding(_) => return (now < self.last_progress + STALL_TIMEOUT).then_some(Duration::ZERO),
            StreamState::Failed => return None,
        };

        let device = player.0.backend_mut().state();
        let has_ended = handle.state() == PlaybackState::Stopped;
        let position = handle.position();
        if position > self.last_report.map_or(0.0, |(last, _)| last) {
            self.last_report = device.heard_at.map(|heard_at| (position, heard_at));
            self.last_progress = now;
        }
        if has_ended && self.last_report.is_none() || !has_ended && now > self.last_progress + STALL_TIMEOUT {
            return None;
        }

        // A stream that is starved or just resumed has got no further than its position. One that has ended plays out.
        let (reported, heard_at) = match (self.last_report, device.heard_at) {
            (Some(report), _) if has_ended => report,
            (Some(_), Some(heard_at)) => (position, heard_at),
            _ => return Some(Duration::ZERO),
        };
        let since = now.saturating_duration_since(heard_at).as_secs_f64()
            - heard_at.saturating_duration_since(now).as_secs_f64();
        Some(Duration::from_secs_f64((reported + since).max(0.0)))
    }

    /// Why the decoder stopped, once.
    pub(super) fn take_error(&self) -> Option<String> {
        self.errors.try_recv().ok()
    }
}

impl Drop for StreamVoice {
    fn drop(&mut self) {
        if let StreamState::Started(handle) = &mut self.state {
            handle.stop(fade(PAUSE_FADE));
        }
    }
}

/// Hands Kira the chunks of a decoding thread. Loops and seeks are that thread's business.
struct ChunkDecoder {
    sample_rate: u32,
    frames: usize,
    first: Option<Vec<Frame>>,
    chunks: Receiver<Chunk>,
}

impl Decoder for ChunkDecoder {
    type Error = Infallible;

    fn sample_rate(&self) -> u32 {
        self.sample_rate
    }

    fn num_frames(&self) -> usize {
        self.frames
    }

    /// After a decoder has failed, silence keeps the time.
    fn decode(&mut self) -> Result<Vec<Frame>, Infallible> {
        let decoded = self.first.take().or_else(|| self.chunks.recv().ok().map(|chunk| chunk.frames));
        Ok(decoded.unwrap_or_else(|| vec![Frame::ZERO; CHUNK_FRAMES]))
    }

    /// Kira seeks only to the start, before it decodes.
    fn seek(&mut self, index: usize) -> Result<usize, Infallible> {
        Ok(index)
    }
}

fn decode_or_report(media: &Media, from: f64, chunks: &SyncSender<Chunk>, errors: &Sender<String>) {
    let error = match contained(|| decode(media, from, chunks)) {
        Ok(Ok(())) => return,
        Ok(Err(error)) => error.to_string(),
        Err(bug) => bug.to_string(),
    };
    errors.send(error).ok();
}

/// Decodes until the end, or until nobody listens.
fn decode(media: &Media, mut from: f64, chunks: &SyncSender<Chunk>) -> Result<(), MediaError> {
    loop {
        let mut samples = Samples::open_at(&media.file, from)?;
        let should_cache = media.looping && from == 0.0 && media.file.duration <= MAX_CACHED_LOOP_SECONDS;
        let mut cached = Vec::new();
        while let Some(decoded) = samples.next()? {
            let frames: Vec<Frame> = to_frames(decoded, media).collect();
            if should_cache {
                cached.extend_from_slice(&frames);
            }
            if chunks.send(Chunk { frames, sample_rate: samples.rate }).is_err() {
                return Ok(());
            }
        }

        if !cached.is_empty() {
            repeat_for_ever(&cached, samples.rate, chunks);
            return Ok(());
        }
        if !media.looping {
            return Ok(());
        }
        from = 0.0;
    }
}

fn send_clip(clip: &StaticSoundData, looping: bool, from: f64, chunks: &SyncSender<Chunk>) {
    let sample_rate = clip.sample_rate;
    let rest = clip.frames.get((from * f64::from(sample_rate)) as usize..).unwrap_or_default();
    let send = |frames: &[Frame]| chunks.send(Chunk { frames: frames.to_vec(), sample_rate }).is_ok();
    if rest.chunks(CHUNK_FRAMES).all(send) && looping && !clip.frames.is_empty() {
        repeat_for_ever(&clip.frames, sample_rate, chunks);
    }
}

/// Returns when nobody listens.
fn repeat_for_ever(frames: &[Frame], sample_rate: u32, chunks: &SyncSender<Chunk>) {
    let mut endless = frames.iter().copied().cycle();
    while chunks.send(Chunk { frames: endless.by_ref().take(CHUNK_FRAMES).collect(), sample_rate }).is_ok() {}
}
