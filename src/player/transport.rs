//! Every animation, sound and video of a scene as a track that can be played, paused and wound.

use std::time::Duration;

use bevy::{ecs::system::SystemParam, prelude::*};

use super::{FrameSystems, animation::Animations, media::Decks, stage::Stage, values::Properties};
use crate::scene::NodeId;

pub(super) fn plugin(app: &mut App) {
    app.add_message::<Seek>().add_systems(Update, seek.in_set(FrameSystems::Input));
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum TrackId {
    /// An instance, and one of its clips.
    Clip(usize, usize),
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

#[derive(Message, Clone, Copy)]
pub(crate) struct Seek {
    /// Also tells a scene from the one that has replaced it.
    pub(crate) stage: Entity,
    pub(crate) track: TrackId,
    /// With none, it stays where it is.
    pub(crate) to: Option<f32>,
    pub(crate) playing: bool,
}

#[derive(SystemParam)]
pub(crate) struct Transport<'w, 's>(Query<'w, 's, (&'static Stage, &'static Animations, &'static Decks)>);

impl Transport<'_, '_> {
    pub(crate) fn ids(stage: &Stage) -> Vec<TrackId> {
        let clips = stage.instances.iter().enumerate().flat_map(|(index, instance)| {
            (0..instance.kit.scene.clips.len()).map(move |clip| TrackId::Clip(index, clip))
        });
        stage
            .scene()
            .node_ids()
            .filter(|&node| stage.scene()[node].media.is_some())
            .map(TrackId::Media)
            .chain(clips)
            .collect()
    }

    pub(crate) fn track(&self, id: TrackId) -> Option<Track> {
        let (stage, animations, decks) = self.0.iter().next()?;
        Some(match id {
            TrackId::Media(node) => {
                let (name, length) = (
                    stage.scene()[node].display_name().to_owned(),
                    stage.scene()[node].media.as_ref()?.file.duration as f32,
                );
                Track { id, name, length, position: decks.position(node), playing: decks.is_playing(node) }
            }
            TrackId::Clip(index, number) => {
                let (instance, (position, playing)) =
                    (&stage.instances[index], animations.progress(index, number).unwrap_or_default());
                let clip = &instance.kit.scene.clips[number];
                let own = if clip.name.is_empty() { format!("Clip {number}") } else { clip.name.clone() };
                let name = instance
                    .owner
                    .map_or(own.clone(), |owner| format!("{}: {own}", stage.scene()[owner].display_name()));
                Track { id, name, length: clip.duration(), position, playing }
            }
        })
    }
}

fn seek(
    mut seeks: MessageReader<Seek>,
    mut stages: Query<(&Stage, &mut Animations, &mut Decks)>,
    mut properties: Properties,
) {
    for &Seek { stage, track, to, playing } in seeks.read() {
        let Ok((stage, mut animations, mut decks)) = stages.get_mut(stage) else { continue };
        let moment = |seconds: f32| Duration::try_from_secs_f32(seconds).unwrap_or_default();
        match track {
            TrackId::Media(node) => decks.seek(node, to.map(moment), playing),
            TrackId::Clip(instance, clip) => {
                // One that has ended starts again.
                let now = animations
                    .progress(instance, clip)
                    .map(|now| now.0)
                    .filter(|&now| now < stage.instances[instance].kit.scene.clips[clip].duration());
                animations.seek(stage, (instance, clip), moment(to.or(now).unwrap_or(0.0)), playing, &mut properties);
            }
        }
    }
}
