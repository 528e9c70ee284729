//! Every animation clip, sound and video of a scene as a track that can be played, paused and sought.

use std::time::Duration;

use bevy::{ecs::system::SystemParam, prelude::*};

use super::{
    AnimationPlayback, FrameSystems, MediaPlayback,
    animation::{Animators, is_animating},
    graph::Graphs,
    instance::SceneInstance,
};
use crate::scene::NodeId;

pub(super) fn plugin(app: &mut App) {
    app.add_message::<Seek>().add_systems(Update, seek.in_set(FrameSystems::Input));
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum TrackId {
    /// `model` is an index into [`SceneInstance::models`].
    Clip {
        model: usize,
        clip: usize,
    },
    Media(NodeId),
}

/// Times are in seconds.
pub(crate) struct Track {
    pub(crate) id: TrackId,
    pub(crate) name: String,
    pub(crate) length: f32,
    pub(crate) position: f32,
    pub(crate) playing: bool,
}

/// Plays, pauses or seeks a track.
#[derive(Message, Clone, Copy)]
pub(crate) struct Seek {
    /// The [`SceneInstance`], which also tells a scene from the one that has replaced it.
    pub(crate) instance: Entity,
    pub(crate) track: TrackId,
    /// In seconds. With none, it stays where it is.
    pub(crate) to: Option<f32>,
    pub(crate) playing: bool,
}

/// The sounds and videos, and then the clips of each model.
pub(crate) fn track_ids(instance: &SceneInstance) -> Vec<TrackId> {
    let scene = instance.scene();
    let mut ids: Vec<TrackId> =
        scene.node_ids().filter(|&node| scene[node].media().is_some()).map(TrackId::Media).collect();
    for (index, model) in instance.models.iter().enumerate() {
        ids.extend((0..model.scene().clips.len()).map(|clip| TrackId::Clip { model: index, clip }));
    }
    ids
}

/// Reads the state of tracks.
#[derive(SystemParam)]
pub(crate) struct Tracks<'w, 's> {
    animators: Animators<'w, 's>,
    media: Query<'w, 's, &'static MediaPlayback>,
    graphs: Query<'w, 's, &'static Graphs>,
}

impl Tracks<'_, '_> {
    pub(crate) fn get(&self, instance: &SceneInstance, id: TrackId) -> Option<Track> {
        match id {
            TrackId::Media(node) => self.media_track(instance, node),
            TrackId::Clip { model, clip } => self.clip_track(instance, model, clip),
        }
    }

    /// Whether a node's sound, video or animation is running.
    pub(crate) fn is_playing(&self, instance: &SceneInstance, node: NodeId) -> bool {
        let parts = instance.shown_model(node).map_or(&[][..], |model| &instance.models[model].nodes);
        let entities = std::iter::once(instance.node_entity(node)).chain(parts.iter().copied());
        self.media.iter_many(entities).any(|playback| playback.playing)
            || is_animating(&self.animators, instance, node)
            || self.graphs.get(instance.entity).is_ok_and(|graphs| graphs.is_animating(instance, node))
    }

    fn media_track(&self, instance: &SceneInstance, id: NodeId) -> Option<Track> {
        let node = &instance.scene()[id];
        let length = node.media()?.file.duration;
        let playback = self.media.get(instance.node_entity(id)).ok()?;
        Some(Track {
            id: TrackId::Media(id),
            name: node.display_name().to_owned(),
            length: length as f32,
            position: (playback.position.as_secs_f64() % length) as f32,
            playing: playback.playing,
        })
    }

    fn clip_track(&self, instance: &SceneInstance, model_index: usize, clip_index: usize) -> Option<Track> {
        let model = &instance.models[model_index];
        let clip = &model.scene().clips[clip_index];
        let (_, playback) = self.animators.get(model.root).ok()?;

        let mut name = if clip.name.is_empty() { format!("Clip {clip_index}") } else { clip.name.clone() };
        if let Some(owner) = model.owner {
            name = format!("{}: {name}", instance.scene()[owner].display_name());
        }
        let length = clip.duration();
        let is_active = playback.clips.contains(&clip_index);
        Some(Track {
            id: TrackId::Clip { model: model_index, clip: clip_index },
            name,
            length,
            position: if is_active { position_in_clip(playback, length) } else { 0.0 },
            playing: is_active && playback.playing,
        })
    }
}

fn position_in_clip(playback: &AnimationPlayback, length: f32) -> f32 {
    let elapsed = playback.position.as_secs_f32();
    if playback.looping && elapsed > length { elapsed % length.max(1e-6) } else { elapsed.min(length) }
}

fn seek(
    mut seeks: MessageReader<Seek>,
    instances: Query<&SceneInstance>,
    mut animations: Query<&mut AnimationPlayback>,
    mut media: Query<&mut MediaPlayback>,
) {
    for seek in seeks.read() {
        let Ok(instance) = instances.get(seek.instance) else { continue };
        let position = seek.to.map(|seconds| Duration::try_from_secs_f32(seconds).unwrap_or_default());
        match seek.track {
            TrackId::Media(node) => {
                let Ok(mut playback) = media.get_mut(instance.node_entity(node)) else { continue };
                playback.position = position.unwrap_or(playback.position);
                playback.playing = seek.playing;
            }
            TrackId::Clip { model, clip } => {
                let Ok(mut playback) = animations.get_mut(instance.models[model].root) else { continue };
                // A clip that was not active starts to loop.
                if !playback.clips.contains(&clip) {
                    *playback = AnimationPlayback { clips: vec![clip], looping: true, ..default() };
                }
                playback.position = position.unwrap_or(playback.position);
                playback.playing = seek.playing;
            }
        }
    }
}
