//! Gives each playing sound a voice, and sets its level from its volume and from where the viewer is.
//!
//! Short sounds are [`clips`], which `bevy_kira_audio` plays. Long sounds and soundtracks are [`streams`].

mod backend;
mod binaural;
mod clips;
mod device;
mod streams;

use std::{collections::BTreeMap, time::Duration};

use bevy::{math::Affine3A, prelude::*};
pub(crate) use binaural::BinauralAudio;
use clips::ClipPlayer;
pub(super) use clips::Clips;
use device::DeviceWatcher;
pub(crate) use device::describe_device;
use kira::Decibels;
use streams::{StreamPlayer, StreamVoice};

use super::{
    FrameSystems, MasterVolume, MediaPlayback, SceneEvent, Viewer,
    elements::{SceneMember, SceneNode},
    instance::SceneInstance,
    playback::MediaState,
    prepare::PreparedScene,
};
use crate::scene::{Code, SpatialAudio};

pub(super) fn plugin(app: &mut App) {
    app.init_non_send::<AudioOutput>();
    app.add_systems(
        Update,
        (
            read_device_clock.in_set(FrameSystems::Input),
            (update_voices, apply_clip_commands).chain().in_set(FrameSystems::Output),
        ),
    );
}

/// Pausing and stopping fade over this time, which avoids a click.
const PAUSE_FADE: Duration = Duration::from_millis(10);
/// Levels change over this time, which smooths the steps between frames.
const LEVEL_FADE: Duration = Duration::from_millis(30);

#[derive(Clone, Copy, Debug, PartialEq)]
struct Level {
    /// A factor on the amplitude.
    gain: f32,
    /// From -1, the left, to 1.
    pan: f32,
    /// From the head, if the sound has a place.
    direction: Option<Dir3>,
}

impl Level {
    const FULL: Self = Self { gain: 1.0, pan: 0.0, direction: None };

    fn spatial(head_from_source: Affine3A, spatial: SpatialAudio) -> Option<Self> {
        let source = Vec3::from(head_from_source.translation);
        let gain = spatial.gain(source.length(), head_from_source.inverse().translation.into());
        // The far ear always hears a little, and a source inside the head has no side.
        let pan = 0.9 * source.x / source.length().max(0.2);
        let direction = Dir3::new(source).unwrap_or(Dir3::NEG_Z);
        (gain + pan).is_finite().then_some(Self { gain, pan, direction: Some(direction) })
    }

    fn decibels(self) -> Decibels {
        Decibels((20.0 * self.gain.log10()).max(Decibels::SILENCE.0))
    }
}

/// A volume as a gain from 0 to 1, whatever the app has set it to.
fn gain(volume: f32, muted: bool) -> f32 {
    if muted || volume.is_nan() { 0.0 } else { volume.clamp(0.0, 1.0) }
}

struct Voice {
    /// The [`MediaState::generation`] that it plays.
    generation: u32,
    /// The playback's position when it started.
    start: Duration,
    output: VoiceOutput,
}

enum VoiceOutput {
    /// The [`ClipPlayer`] knows it by its element.
    Clip,
    Stream(Box<StreamVoice>),
}

/// The sound device is opened only when a scene first needs it.
#[derive(Default)]
struct AudioOutput {
    clips: ClipPlayer,
    streams: Option<StreamPlayer>,
    /// The scene instance that has found no device. The next one tries again, as does this when a device appears.
    silent_instance: Option<Entity>,
    /// The last scene instance that has said so.
    warned_instance: Option<Entity>,
    watcher: Option<DeviceWatcher>,
    /// By element.
    voices: BTreeMap<Entity, Voice>,
}

/// What a voice is started from.
struct Sound<'a> {
    element: Entity,
    /// The scene or the model that it is in.
    prepared: &'a PreparedScene,
    state: &'a MediaState,
    position: Duration,
    level: Level,
    is_binaural: bool,
}

impl AudioOutput {
    /// Lets go of a device that has failed or is no longer the default. The voices then start again where they were.
    fn follow_device(&mut self) {
        let has_failed = self.streams.as_mut().is_some_and(StreamPlayer::has_failed);
        let has_changed = self.watcher.as_ref().is_some_and(DeviceWatcher::take_change);
        if !has_failed && !has_changed {
            return;
        }

        self.streams = None;
        self.silent_instance = None;
        if self.clips.close() {
            self.voices.clear();
        }
    }

    /// The error says why there is no device.
    fn start_voice(&mut self, sound: &Sound) -> Result<(), String> {
        self.watcher.get_or_insert_with(DeviceWatcher::start);
        let media = &sound.state.media;
        let from = sound.state.seconds_into_file(sound.position);
        let clip = sound.prepared.render.as_ref().and_then(|render| render.clips.get(media));

        let output = if let Some(clip) = clip.filter(|_| !sound.is_binaural) {
            self.clips.play(sound.element, clip.clone(), media.looping, from, sound.level)?;
            VoiceOutput::Clip
        } else {
            if self.streams.is_none() {
                self.streams = Some(StreamPlayer::open()?);
            }
            VoiceOutput::Stream(Box::new(StreamVoice::start_decoding(media, clip.cloned(), from)))
        };
        self.voices.insert(sound.element, Voice { generation: sound.state.generation, start: sound.position, output });
        Ok(())
    }

    /// Ends the voices whose element has gone or has been rewound.
    fn end_stale_voices(&mut self, states: &Query<&MediaState, With<MediaPlayback>>) {
        self.voices.retain(|&element, voice| {
            let state = states.get(element).ok();
            let is_current = state.is_some_and(|state| state.generation == voice.generation);
            match voice.output {
                VoiceOutput::Stream(_) => is_current && self.streams.is_some(),
                VoiceOutput::Clip if is_current => true,
                VoiceOutput::Clip => {
                    // The device is a little behind the scene's clock, so a clip that has ended there may die away.
                    let has_just_ended = state
                        .is_some_and(|state| state.reached_end && state.generation == voice.generation.wrapping_add(1));
                    if has_just_ended {
                        self.clips.forget(element)
                    } else {
                        self.clips.stop(element)
                    }
                    false
                }
            }
        });
    }
}

/// Lets each stream set its playback's position, so that video follows what is heard.
fn read_device_clock(mut output: NonSendMut<AudioOutput>, mut media: Query<(&MediaPlayback, &mut MediaState)>) {
    let AudioOutput { voices, streams: Some(streams), .. } = &mut *output else { return };
    for (&element, voice) in voices {
        let VoiceOutput::Stream(stream) = &mut voice.output else { continue };
        let Ok((playback, mut state)) = media.get_mut(element) else { continue };
        if playback.playing && state.generation == voice.generation {
            state.device_position = stream.heard(streams).map(|heard| voice.start + heard);
        }
    }
}

fn update_voices(
    mut output: NonSendMut<AudioOutput>,
    media: Query<(Entity, &SceneMember, &SceneNode, &MediaPlayback, &MediaState)>,
    states: Query<&MediaState, With<MediaPlayback>>,
    instances: Query<&SceneInstance>,
    viewers: Query<Entity, With<Viewer>>,
    transforms: TransformHelper,
    master: Res<MasterVolume>,
    mut binaural: Option<ResMut<BinauralAudio>>,
    mut events: MessageWriter<SceneEvent>,
) {
    let output = &mut *output;
    output.follow_device();
    output.end_stale_voices(&states);

    let world_from = |entity| transforms.compute_global_transform(entity).ok().map(|transform| transform.affine());
    let head_from_world = viewers.iter().find_map(world_from).map(|head| head.inverse());
    for (element, member, node, playback, state) in media.iter().filter(|(.., state)| state.media.file.has_sound) {
        let Some(instance) = instances.get(member.instance).ok().filter(|instance| instance.started) else { continue };
        let file = &state.media.file;
        let spatial_level = |spatial| Level::spatial(head_from_world? * world_from(element)?, spatial);
        let mut level = state.media.positional.and_then(spatial_level).unwrap_or(Level::FULL);
        level.gain *= gain(playback.volume, playback.muted) * gain(master.level, master.muted);

        let needs_voice = playback.playing && !playback.muted && !output.voices.contains_key(&element);
        if needs_voice && output.silent_instance != Some(instance.entity) {
            let prepared = &instance.models[node.model].prepared;
            let is_binaural = binaural.is_some() && level.direction.is_some();
            let sound = Sound { element, prepared, state, position: playback.position, level, is_binaural };
            if let Err(cause) = output.start_voice(&sound) {
                output.silent_instance = Some(instance.entity);
                output.watcher.iter().for_each(DeviceWatcher::report_loss);
                if output.warned_instance.replace(instance.entity) != Some(instance.entity) {
                    let message = format!("there is no sound device ({cause}), so the scene plays in silence");
                    events.write(instance.warning(file.location.clone().warning(Code::NoSoundDevice, message)));
                }
            }
        }

        match (output.voices.get_mut(&element).map(|voice| &mut voice.output), &mut output.streams) {
            (Some(VoiceOutput::Clip), _) => output.clips.update(element, playback.playing, level),
            (Some(VoiceOutput::Stream(stream)), Some(streams)) => {
                stream.update(streams, playback.playing, level, binaural.as_deref_mut());
                events.write_batch(stream.take_error().map(|cause| instance.warning(file.failed(cause))));
            }
            (Some(VoiceOutput::Stream(_)), None) | (None, _) => {}
        }
    }
}

fn apply_clip_commands(world: &mut World) {
    let Some(mut output) = world.get_non_send_mut::<AudioOutput>().filter(|output| output.clips.is_in_use()) else {
        return;
    };
    let mut clips = std::mem::take(&mut output.clips);
    clips.apply(world);
    world.non_send_mut::<AudioOutput>().clips = clips;
}
