//! Where each sound and video is, and whether it plays. This needs no device: `audio` and `video` follow it.

use std::time::Duration;

use bevy::prelude::*;

use super::{
    SceneTick, TickSystems,
    actions::{ActionEvent, SceneReset},
    elements::{Flags, SceneMember, SceneNode},
    instance::{SceneInstance, SceneSpawned},
    property::{EntityPath, Properties},
    triggers::{Cause, TriggerEvent},
};
use crate::scene::{Action, Media, Property};

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<MasterVolume>().register_type::<MasterVolume>().register_type::<MediaPlayback>();
    app.add_observer(insert_playbacks).add_observer(play_or_pause).add_observer(rewind).add_observer(restart);
    app.add_systems(SceneTick, (take_seeks.in_set(TickSystems::Prepare), advance.in_set(TickSystems::Tween)));
    app.add_systems(SceneTick, follow_emitters.in_set(TickSystems::Sync));
}

/// The volume of all that scenes play.
#[derive(Resource, Reflect, Clone, Copy, Debug, PartialEq)]
#[reflect(Resource, Default, PartialEq)]
#[non_exhaustive]
pub struct MasterVolume {
    /// A factor on the amplitude, from 0 to 1. The default is 1.
    pub level: f32,
    /// Silences everything without forgetting the level. Off by default.
    pub muted: bool,
}

impl Default for MasterVolume {
    fn default() -> Self {
        Self { level: 1.0, muted: false }
    }
}

/// Plays an element's sound or video. It starts out as the file says.
#[derive(Component, Reflect, Clone, Copy, Debug, PartialEq)]
#[reflect(Component, PartialEq)]
#[non_exhaustive]
pub struct MediaPlayback {
    /// False pauses. At the end it becomes false, and the position zero.
    pub playing: bool,
    /// Whether it starts again at its end.
    pub looping: bool,
    /// A factor on the amplitude, from 0 to 1.
    pub volume: f32,
    /// Silences it without forgetting the volume.
    pub muted: bool,
    /// How much has been played, which goes on growing through loops. Set it to seek.
    pub position: Duration,
}

impl MediaPlayback {
    fn as_authored(media: &Media) -> Self {
        Self {
            playing: media.autoplay,
            looping: media.looping,
            volume: media.volume,
            muted: media.muted,
            position: Duration::ZERO,
        }
    }
}

/// The file that a [`MediaPlayback`] plays, and what the decoders need in order to follow it.
#[derive(Component)]
pub(super) struct MediaState {
    /// Its `looping` follows the playback's.
    pub(super) media: Media,
    /// The playback's position as this module left it. Any other is a seek.
    known_position: Duration,
    /// Where the last seek went to.
    pub(super) seek_position: Duration,
    /// Counts seeks and rewinds, so that decoders can tell when to start again.
    pub(super) generation: u32,
    /// The last rewind came from reaching the end.
    pub(super) reached_end: bool,
    /// Where the sound device says that the sound is. It takes the place of the scene's clock for one tick.
    pub(super) device_position: Option<Duration>,
}

impl MediaState {
    fn seek(&mut self, playback: &mut MediaPlayback, position: Duration) {
        playback.position = position;
        self.known_position = position;
        self.seek_position = position;
        self.media.looping = playback.looping;
        self.generation = self.generation.wrapping_add(1);
        self.reached_end = false;
        self.device_position = None;
    }

    /// The seconds into the file that a position stands for.
    pub(super) fn seconds_into_file(&self, position: Duration) -> f64 {
        position.as_secs_f64() % self.media.file.duration
    }
}

fn insert_playbacks(spawned: On<SceneSpawned>, mut commands: Commands, instances: Query<&SceneInstance>) {
    let Ok(instance) = instances.get(spawned.entity) else { return };
    for (entity, media) in instance.media() {
        let state = MediaState {
            media: media.clone(),
            known_position: Duration::ZERO,
            seek_position: Duration::ZERO,
            generation: 0,
            reached_end: false,
            device_position: None,
        };
        let mut playback = MediaPlayback::as_authored(media);
        playback.playing &= !instance.scene().resting;
        commands.entity(entity).insert((playback, state));
    }
}

fn play_or_pause(event: On<ActionEvent>, mut properties: Properties) {
    let Some(target) = event.target else { return };
    let path = EntityPath::of(target, Property::Playing);
    let playing = match event.action {
        Action::Play => true,
        Action::Pause | Action::Stop => false,
        Action::PlayOrPause => !properties.is_true(path),
        _ => return,
    };
    properties.set(path, playing);
}

fn rewind(event: On<ActionEvent>, mut media: Query<(&mut MediaPlayback, &mut MediaState)>) {
    if (event.action == Action::Stop || event.modifiers.restart)
        && let Some((mut playback, mut state)) = event.target.and_then(|target| media.get_mut(target).ok())
    {
        state.seek(&mut playback, Duration::ZERO);
    }
}

fn restart(
    reset: On<SceneReset>,
    instances: Query<&SceneInstance>,
    mut media: Query<(&mut MediaPlayback, &mut MediaState)>,
) {
    let Ok(instance) = instances.get(reset.entity) else { return };
    for (entity, authored) in instance.media() {
        if let Ok((mut playback, mut state)) = media.get_mut(entity) {
            *playback = MediaPlayback::as_authored(authored);
            playback.playing &= !instance.scene().resting;
            state.seek(&mut playback, Duration::ZERO);
        }
    }
}

/// A graph or an animation may change the settings of a glTF audio emitter.
fn follow_emitters(mut sounds: Query<(&Flags, &mut MediaPlayback, &mut MediaState), Changed<Flags>>) {
    for (flags, mut playback, mut state) in &mut sounds {
        if let Some(emitter) = &flags.emitter {
            playback.volume = emitter.volume();
            state.media.positional = emitter.spatial_audio();
        }
    }
}

/// Follows what the app or the inspector has done to the position, or to looping.
fn take_seeks(mut media: Query<(&mut MediaPlayback, &mut MediaState), Changed<MediaPlayback>>) {
    /// A seek stops this many seconds short of the end, where there is no frame left to show.
    const END_MARGIN: f64 = 0.1;

    for (mut playback, mut state) in &mut media {
        let is_seek = playback.position != state.known_position;
        if !is_seek && playback.looping == state.media.looping {
            continue;
        }
        let is_past_end = playback.position.as_secs_f64() > state.media.file.duration;
        let wraps = is_past_end && (playback.looping || !is_seek);
        let seconds = if wraps { state.seconds_into_file(playback.position) } else { playback.position.as_secs_f64() };
        let last = (state.media.file.duration - END_MARGIN).max(0.0);
        state.seek(&mut playback, Duration::from_secs_f64(seconds.min(last)));
    }
}

fn advance(
    instances: Query<&SceneInstance>,
    mut media: Query<(&SceneNode, &SceneMember, &mut MediaPlayback, &mut MediaState)>,
    mut events: MessageWriter<TriggerEvent>,
) {
    for (_, member, mut playback, mut state) in media.iter_mut().sort::<&SceneNode>() {
        let Some(instance) = instances.get(member.instance).ok().filter(|_| playback.playing) else { continue };
        playback.position = match state.device_position.take() {
            Some(heard) => heard.max(playback.position),
            None => playback.position + instance.delta,
        };
        state.known_position = playback.position;

        if !playback.looping && playback.position.as_secs_f64() >= state.media.file.duration - 1e-9 {
            playback.playing = false;
            state.seek(&mut playback, Duration::ZERO);
            state.reached_end = true;
            events.write(TriggerEvent { instance: member.instance, cause: Cause::Finish(member.element) });
        }
    }
}
