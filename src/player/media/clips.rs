//! Short sounds, which are decoded beforehand and played by `bevy_kira_audio` the moment that they are asked for.

use std::{collections::HashMap, sync::Arc, time::Duration};

use bevy::prelude::*;
use bevy_kira_audio::{Audio, AudioControl, AudioInstance, AudioPlugin, AudioSource, AudioTween};
use kira::{Decibels, Frame, sound::static_sound::StaticSoundData};
use rayon::prelude::*;

use super::sound::Level;
use crate::{
    media::samples::Samples,
    scene::{Media, MediaFile, Scene},
    source::threads::contained,
};

/// A longer sound is streamed.
const LONGEST: f64 = 30.0;
/// So is every sound beyond this many seconds in one scene.
const IN_ALL: f64 = 300.0;

/// By the file's address in memory, and whether it is mixed to one channel to come from one place.
#[derive(Default)]
pub(crate) struct Clips(HashMap<(usize, bool), StaticSoundData>);

fn key(media: &Media) -> (usize, bool) {
    (Arc::as_ptr(&media.file).addr(), media.positional.is_some())
}

impl Clips {
    pub(super) fn get(&self, media: &Media) -> Option<&StaticSoundData> {
        self.0.get(&key(media)).filter(|_| media.file.video.is_none())
    }
}

/// A sound that fails here is left to be streamed, which reports the failure when it comes to it.
pub(crate) fn decode_clips(scene: &Scene) -> Clips {
    let mut short: HashMap<_, &Media> = HashMap::new();
    let mut total = 0.0;
    for media in scene.nodes.iter().filter_map(|node| node.media.as_ref()) {
        let MediaFile { duration, video, .. } = *media.file;
        if video.is_none()
            && duration <= LONGEST
            && total + duration <= IN_ALL
            && short.insert(key(media), media).is_none()
        {
            total += duration;
        }
    }
    Clips(short.into_par_iter().filter_map(|(key, media)| Some((key, contained(|| decode(media)).ok()??))).collect())
}

fn decode(media: &Media) -> Option<StaticSoundData> {
    let mut samples = Samples::open(&media.file).ok()?;
    let mut frames = Vec::new();
    while let Some(stretch) = samples.next().ok()? {
        let stereo = stretch.into_iter().map(|[left, right]| Frame::new(left, right));
        frames.extend(stereo.map(|frame| if media.positional.is_some() { frame.as_mono() } else { frame }));
    }
    Some(StaticSoundData { sample_rate: samples.rate, frames: frames.into(), settings: default(), slice: None })
}

/// `bevy_kira_audio` in an app of its own. Its plugin opens the sound device as it is added; this way that waits for
/// the first scene with a sound, and does not clash with the audio of an app that embeds the player.
pub(super) struct ClipPlayer(App);

pub(super) struct ClipVoice {
    instance: Handle<AudioInstance>,
    playing: bool,
    level: Level,
}

/// Long enough to avoid a click.
const SOON: AudioTween = AudioTween::linear(Duration::from_millis(10));
/// Long enough to smooth over the steps between frames.
const GLIDE: AudioTween = AudioTween::linear(Duration::from_millis(30));

fn decibels(gain: f32) -> Decibels {
    Decibels((20.0 * gain.log10()).max(Decibels::SILENCE.0))
}

impl ClipPlayer {
    pub(super) fn new() -> Self {
        let mut app = App::new();
        app.add_plugins((AssetPlugin { watch_for_changes_override: Some(false), ..default() }, AudioPlugin));
        Self(app)
    }

    pub(super) fn start(&mut self, sound: StaticSoundData, looping: bool, from: Duration, level: Level) -> ClipVoice {
        let source = self.0.world_mut().resource_mut::<Assets<AudioSource>>().add(AudioSource { sound });
        let mut command = self.0.world().resource::<Audio>().play(source);
        command.with_volume(decibels(level.gain)).with_panning(level.pan).start_from(from.as_secs_f64());
        if looping {
            command.looped();
        }
        let instance = command.handle();
        drop(command);
        self.update();
        ClipVoice { instance, playing: true, level }
    }

    fn with(&mut self, voice: &ClipVoice, change: impl FnOnce(&mut AudioInstance)) {
        if let Some(instance) =
            self.0.world_mut().resource_mut::<Assets<AudioInstance>>().get_mut_untracked(&voice.instance)
        {
            change(instance);
        }
    }

    pub(super) fn steer(&mut self, voice: &mut ClipVoice, playing: bool, level: Level) {
        if std::mem::replace(&mut voice.playing, playing) != playing {
            self.with(voice, |instance| if playing { instance.resume(SOON) } else { instance.pause(SOON) });
        }
        if std::mem::replace(&mut voice.level, level) != level {
            self.with(voice, |instance| {
                instance.set_decibels(decibels(level.gain), GLIDE);
                instance.set_panning(level.pan, GLIDE);
            });
        }
    }

    pub(super) fn stop(&mut self, voice: &ClipVoice) {
        self.with(voice, |instance| instance.stop(SOON));
    }

    pub(super) fn update(&mut self) {
        self.0.update();
    }
}
