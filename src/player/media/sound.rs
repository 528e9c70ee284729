//! Gives each playing sound a voice, and sets its level from its volume and from where the viewer is.

use std::collections::HashMap;

use bevy::{math::Affine3A, prelude::*};

use super::{
    Deck, Decks,
    clips::{ClipPlayer, ClipVoice},
    mixer::{self, Mixer, StreamVoice},
};
use crate::{
    player::{FrameSystems, SceneEvent, Viewer, stage::Stage},
    scene::{Code, NodeId, SpatialAudio},
};

pub(super) fn plugin(app: &mut App) {
    app.init_non_send::<Speakers>();
    app.add_systems(Update, (listen.in_set(FrameSystems::Input), sound.in_set(FrameSystems::Output)));
}

/// The volume of all that scenes play.
#[derive(Resource, Clone, Copy, Debug, PartialEq)]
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

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Level {
    pub(super) gain: f32,
    /// From -1, the left, to 1.
    pub(super) pan: f32,
}

impl Level {
    /// For a source that stands like this in the head's space.
    fn heard(head_from_source: Affine3A, hearing: SpatialAudio) -> Option<Self> {
        let source = Vec3::from(head_from_source.translation);
        let gain = hearing.gain(source.length(), head_from_source.inverse().translation.into());
        // The far ear always hears a little, and a source inside the head has no side.
        let pan = 0.9 * source.x / source.length().max(0.2);
        (gain + pan).is_finite().then_some(Self { gain, pan })
    }
}

enum Voice {
    Clip(ClipVoice),
    Stream(StreamVoice),
}

/// The sound device, which is opened when a scene first needs it.
#[derive(Default)]
struct Speakers {
    clips: Option<ClipPlayer>,
    mixer: Option<Mixer>,
    /// The stage that has found no device, and has said so. The next one tries again.
    deaf: Option<Entity>,
    /// Each with the take of its deck that it plays.
    voices: HashMap<(Entity, NodeId), (u32, Voice)>,
}

impl Speakers {
    fn voice(&mut self, stage: &Stage, deck: &Deck, level: Level) -> Result<Voice, String> {
        if let Some(clip) = stage.instances[0].kit.looks.as_ref().and_then(|looks| looks.clips.get(&deck.media)) {
            let player = match &mut self.clips {
                Some(player) => player,
                none => none.insert(mixer::device().map(|_| ClipPlayer::new())?),
            };
            return Ok(Voice::Clip(player.start(clip.clone(), deck.media.looping, deck.origin, level)));
        }
        let mixer = match &mut self.mixer {
            Some(mixer) => mixer,
            none => none.insert(Mixer::open()?),
        };
        Ok(Voice::Stream(mixer.stream(&deck.media, deck.origin)))
    }

    /// Ends the voices whose deck has gone or has been rewound.
    fn retire(&mut self, stages: &Query<(Entity, &Stage, &Decks)>) {
        let Self { voices, clips, mixer, .. } = self;
        voices.retain(|(stage, node), (take, voice)| {
            let deck = stages.get(*stage).ok().and_then(|(.., decks)| decks.0.get(node));
            match (voice, deck, &mut *clips) {
                (Voice::Stream(_), ..) if mixer.is_none() => return false,
                (_, Some(deck), _) if deck.take == *take => return true,
                // The device is a little behind the scene's clock, so a clip that has ended there is left to die away.
                (_, Some(deck), _) if deck.take == *take + 1 && deck.ran_out => {}
                (Voice::Clip(voice), _, Some(clips)) => clips.stop(voice),
                _ => {}
            }
            false
        });
    }
}

fn listen(speakers: NonSend<Speakers>, mut stages: Query<&mut Decks>) {
    for ((stage, node), (take, voice)) in &speakers.voices {
        let (Voice::Stream(voice), Ok(mut decks)) = (voice, stages.get_mut(*stage)) else { continue };
        if let Some(deck) = decks.0.get_mut(node).filter(|deck| deck.take == *take && deck.playing) {
            deck.heard = voice.heard().map(|heard| deck.origin + heard);
        }
    }
}

fn sound(
    mut speakers: NonSendMut<Speakers>,
    stages: Query<(Entity, &Stage, &Decks)>,
    (viewers, places): (Query<Entity, With<Viewer>>, TransformHelper),
    master: Res<MasterVolume>,
    mut events: MessageWriter<SceneEvent>,
) {
    let speakers = &mut *speakers;
    let mut device_fault = speakers.mixer.as_ref().and_then(Mixer::fault).inspect(|_| speakers.mixer = None);
    speakers.retire(&stages);
    let head = viewers.iter().find_map(|viewer| places.compute_global_transform(viewer).ok());
    for (entity, stage, decks) in &stages {
        for (&node, deck) in decks.0.iter().filter(|(_, deck)| deck.media.file.has_sound && !deck.media.muted) {
            let heard = |hearing| {
                Level::heard(
                    head?.affine().inverse() * places.compute_global_transform(stage.entity(node)).ok()?.affine(),
                    hearing,
                )
            };
            let mut level = deck.media.positional.and_then(heard).unwrap_or(Level { gain: 1.0, pan: 0.0 });
            level.gain *= deck.media.volume
                * if master.muted || master.level.is_nan() { 0.0 } else { master.level.clamp(0.0, 1.0) };

            if deck.playing && !speakers.voices.contains_key(&(entity, node)) && speakers.deaf != Some(entity) {
                match device_fault.take().map_or_else(|| speakers.voice(stage, deck, level), Err) {
                    Ok(voice) => _ = speakers.voices.insert((entity, node), (deck.take, voice)),
                    Err(cause) => {
                        speakers.deaf = Some(entity);
                        let message = format!("there is no sound device ({cause}), so the scene plays in silence");
                        events.write(
                            stage.warning(deck.media.file.location.clone().warning(Code::NoSoundDevice, message)),
                        );
                    }
                }
            }
            match (speakers.voices.get_mut(&(entity, node)), &mut speakers.clips) {
                (Some((_, Voice::Clip(voice))), Some(clips)) => clips.steer(voice, deck.playing, level),
                (Some((_, Voice::Stream(voice))), _) => {
                    voice.steer(deck.playing, level);
                    events.write_batch(voice.take_fault().map(|cause| stage.warning(deck.media.file.failed(cause))));
                }
                _ => {}
            }
        }
    }
    speakers.clips.iter_mut().for_each(ClipPlayer::update);
}
