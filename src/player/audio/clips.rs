//! Short sounds, which are decoded beforehand and played by `bevy_kira_audio` the moment that they are asked for.

use std::{
    collections::{BTreeMap, HashMap},
    sync::Arc,
};

use bevy::prelude::*;
use bevy_kira_audio::{AudioControl, AudioInstance, AudioPlugin, AudioSource, AudioTween, DynamicAudioChannels};
use kira::{Frame, sound::static_sound::StaticSoundData};
use rayon::prelude::*;

use super::{LEVEL_FADE, Level, PAUSE_FADE, device};
use crate::{
    media::samples::Samples,
    player::prepare::Role,
    scene::{Media, Scene},
    source::threads::contained,
};

/// A sound of more seconds than this is streamed.
const MAX_CLIP_SECONDS: f64 = 30.0;
/// So is every sound beyond this many seconds in one scene.
const MAX_TOTAL_SECONDS: f64 = 300.0;
/// The dynamic audio channel that clips play on.
const CHANNEL: &str = "oxplay";

/// A scene's decoded clips.
#[derive(Default)]
pub(in crate::player) struct Clips(HashMap<ClipKey, StaticSoundData>);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct ClipKey {
    /// The address of the `MediaFile`.
    file: usize,
    /// It is mixed to one channel, to come from one place.
    is_mono: bool,
}

impl ClipKey {
    fn of(media: &Media) -> Self {
        Self { file: Arc::as_ptr(&media.file).addr(), is_mono: media.positional.is_some() }
    }
}

impl Clips {
    /// A sound that fails here is left to be streamed, which reports the failure when it comes to it.
    pub(in crate::player) fn decode(scene: &Scene, role: Role) -> Self {
        let mut short: HashMap<ClipKey, &Media> = HashMap::new();
        let mut total = 0.0;
        for media in scene.nodes.iter().filter_map(|node| role.media_of(node)) {
            let duration = media.file.duration;
            let fits = duration <= MAX_CLIP_SECONDS && total + duration <= MAX_TOTAL_SECONDS;
            if media.file.video.is_none() && fits && short.insert(ClipKey::of(media), media).is_none() {
                total += duration;
            }
        }
        Self(short.into_par_iter().filter_map(|(key, media)| Some((key, contained(|| decode(media)).ok()??))).collect())
    }

    pub(super) fn get(&self, media: &Media) -> Option<&StaticSoundData> {
        self.0.get(&ClipKey::of(media))
    }
}

/// A decoder's samples as Kira's frames.
pub(super) fn to_frames(samples: Vec<[f32; 2]>, media: &Media) -> impl Iterator<Item = Frame> {
    let stereo = samples.into_iter().map(|[left, right]| Frame::new(left, right));
    stereo.map(|frame| if media.positional.is_some() { frame.as_mono() } else { frame })
}

fn decode(media: &Media) -> Option<StaticSoundData> {
    let mut samples = Samples::open(&media.file).ok()?;
    let mut frames = Vec::new();
    while let Some(chunk) = samples.next().ok()? {
        frames.extend(to_frames(chunk, media));
    }
    Some(StaticSoundData { sample_rate: samples.rate, frames: frames.into(), settings: default(), slice: None })
}

/// Plays clips through the app's `AudioPlugin`, or else through one of its own.
#[derive(Default)]
pub(super) struct ClipPlayer {
    /// `AudioPlugin` opens the sound device as it is added. In an app of its own, that can wait for the first sound.
    own_app: Option<App>,
    has_device: bool,
    /// By element.
    voices: BTreeMap<Entity, ClipVoice>,
    /// Instances to stop. One that was started in this frame does not exist yet.
    stopping: Vec<Handle<AudioInstance>>,
}

struct ClipVoice {
    state: VoiceState,
    playing: bool,
    level: Level,
}

#[expect(clippy::large_enum_variant, reason = "there is one for each sound that plays")]
enum VoiceState {
    Requested {
        sound: StaticSoundData,
        looping: bool,
        from: f64,
    },
    /// `playing` and `level` are what the instance was last told.
    Started {
        instance: Handle<AudioInstance>,
        playing: bool,
        level: Level,
    },
}

impl ClipPlayer {
    /// The error says why there is no device.
    pub(super) fn play(
        &mut self,
        element: Entity,
        sound: StaticSoundData,
        looping: bool,
        from: f64,
        level: Level,
    ) -> Result<(), String> {
        if !self.has_device {
            device::default_device().map_err(|error| error.to_string())?;
            self.has_device = true;
        }
        self.voices
            .insert(element, ClipVoice { state: VoiceState::Requested { sound, looping, from }, playing: true, level });
        Ok(())
    }

    pub(super) fn update(&mut self, element: Entity, playing: bool, level: Level) {
        if let Some(voice) = self.voices.get_mut(&element) {
            voice.playing = playing;
            voice.level = level;
        }
    }

    pub(super) fn stop(&mut self, element: Entity) {
        if let Some(ClipVoice { state: VoiceState::Started { instance, .. }, .. }) = self.voices.remove(&element) {
            self.stopping.push(instance);
        }
    }

    /// Lets a clip play to its end.
    pub(super) fn forget(&mut self, element: Entity) {
        self.voices.remove(&element);
    }

    /// Ends all clips and lets go of the device, unless that is the app's own plugin's. Returns whether it has.
    pub(super) fn close(&mut self) -> bool {
        let is_own = self.own_app.is_some();
        if is_own {
            *self = default();
        }
        is_own
    }

    pub(super) fn is_in_use(&self) -> bool {
        self.has_device
    }

    /// Passes on what has been asked for since the last call.
    pub(super) fn apply(&mut self, host: &mut World) {
        let has_host_plugin = host.contains_resource::<DynamicAudioChannels>();
        let world = if has_host_plugin { host } else { self.own_app.get_or_insert_with(audio_app).world_mut() };

        let mut instances = world.resource_mut::<Assets<AudioInstance>>();
        for handle in self.stopping.drain(..) {
            if let Some(instance) = instances.get_mut_untracked(&handle) {
                instance.stop(AudioTween::linear(PAUSE_FADE));
            }
        }
        for voice in self.voices.values_mut() {
            voice.apply(world);
        }

        if let Some(app) = &mut self.own_app {
            app.update();
        }
    }
}

fn audio_app() -> App {
    let mut app = App::new();
    app.add_plugins((AssetPlugin { watch_for_changes_override: Some(false), ..default() }, AudioPlugin));
    app
}

impl ClipVoice {
    fn apply(&mut self, world: &mut World) {
        match &mut self.state {
            VoiceState::Requested { sound, looping, from } => {
                let source = world.resource_mut::<Assets<AudioSource>>().add(AudioSource { sound: sound.clone() });
                let mut channels = world.resource_mut::<DynamicAudioChannels>();
                if !channels.is_channel(CHANNEL) {
                    channels.create_channel(CHANNEL);
                }

                let mut command = channels.channel(CHANNEL).play(source);
                command.with_volume(self.level.decibels()).with_panning(self.level.pan).start_from(*from);
                if *looping {
                    command.looped();
                }
                self.state = VoiceState::Started { instance: command.handle(), playing: true, level: self.level };
            }
            VoiceState::Started { instance, playing, level } => {
                let mut instances = world.resource_mut::<Assets<AudioInstance>>();
                let Some(instance) = instances.get_mut_untracked(&*instance) else { return };
                match (*playing, self.playing) {
                    (false, true) => instance.resume(AudioTween::linear(PAUSE_FADE)),
                    (true, false) => instance.pause(AudioTween::linear(PAUSE_FADE)),
                    (false, false) | (true, true) => {}
                }
                if *level != self.level {
                    instance.set_decibels(self.level.decibels(), AudioTween::linear(LEVEL_FADE));
                    instance.set_panning(self.level.pan, AudioTween::linear(LEVEL_FADE));
                }
                *playing = self.playing;
                *level = self.level;
            }
        }
    }
}
