//! Sound and video. This file keeps where each is and whether it plays, which needs no device; the others put it out.

mod clips;
mod mixer;
mod projector;
mod sound;
pub(crate) mod video;

use std::{collections::BTreeMap, time::Duration};

use bevy::prelude::*;
pub(super) use clips::Clips;
pub(super) use clips::decode_clips;
pub use sound::MasterVolume;

use super::{
    SceneTick, TickSystems,
    behaviour::{Occurrence, Perform, Sensed},
    stage::{Stage, Staged},
};
use crate::scene::{Action, Media, NodeId};

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<MasterVolume>().add_observer(prepare).add_observer(perform);
    app.add_systems(SceneTick, advance.in_set(TickSystems::Advance));
}

pub(super) fn output_plugin(app: &mut App) {
    app.add_plugins((sound::plugin, video::plugin));
}

/// The state of each node that has a sound or a video.
#[derive(Component)]
pub(crate) struct Decks(BTreeMap<NodeId, Deck>);

struct Deck {
    media: Media,
    playing: bool,
    /// How much has been played since the last rewind. It goes on growing through loops.
    position: Duration,
    /// Where the outputs are to start from after the last rewind, which a seek counts as.
    origin: Duration,
    /// Counts the rewinds, so that the outputs can tell when to start again.
    take: u32,
    /// The last rewind came from reaching the end.
    ran_out: bool,
    /// Where the sound device says that the sound is, which takes the place of the scene's clock.
    heard: Option<Duration>,
}

impl Deck {
    fn rewind(&mut self, ran_out: bool) {
        (self.position, self.heard, self.take, self.ran_out) = (Duration::ZERO, None, self.take + 1, ran_out);
        (self.playing, self.origin) = (self.media.autoplay && !ran_out, Duration::ZERO);
    }
}

impl Decks {
    pub(super) fn is_busy(&self) -> bool {
        self.0.values().any(|deck| deck.playing)
    }

    pub(super) fn position(&self, node: NodeId) -> f32 {
        self.0.get(&node).map_or(0.0, |deck| (deck.position.as_secs_f64() % deck.media.file.duration) as f32)
    }

    /// With no moment, it only plays or pauses.
    pub(super) fn seek(&mut self, node: NodeId, to: Option<Duration>, playing: bool) {
        let Some(deck) = self.0.get_mut(&node) else { return };
        if let Some(to) = to.map(|to| to.min(Duration::from_secs_f64((deck.media.file.duration - 0.1).max(0.0)))) {
            deck.rewind(false);
            (deck.position, deck.origin) = (to, to);
        }
        deck.playing = playing;
    }

    pub(super) fn is_playing(&self, node: NodeId) -> bool {
        self.0.get(&node).is_some_and(|deck| deck.playing)
    }
}

fn prepare(staged: On<Staged>, mut commands: Commands, stages: Query<&Stage>) {
    let Ok(scene) = stages.get(staged.entity).map(Stage::scene) else { return };
    let deck = |media: Media| Deck {
        playing: media.autoplay,
        media,
        position: Duration::ZERO,
        origin: Duration::ZERO,
        take: 0,
        ran_out: false,
        heard: None,
    };
    commands
        .entity(staged.entity)
        .insert(Decks(scene.node_ids().filter_map(|node| Some((node, deck(scene[node].media.clone()?)))).collect()));
}

fn perform(perform: On<Perform>, mut stages: Query<&mut Decks>) {
    let Ok(mut decks) = stages.get_mut(perform.entity) else { return };
    match (&perform.action, perform.node.and_then(|node| decks.0.get_mut(&node))) {
        (Action::Play, Some(deck)) => deck.playing = true,
        (Action::Pause, Some(deck)) => deck.playing = false,
        (Action::Stop, Some(deck)) => {
            deck.rewind(false);
            deck.playing = false;
        }
        (Action::PlayOrPause, Some(deck)) => deck.playing ^= true,
        (Action::ResetScene, _) => decks.0.values_mut().for_each(|deck| deck.rewind(false)),
        _ => {}
    }
}

fn advance(mut stages: Query<(Entity, &Stage, &mut Decks)>, mut sensed: MessageWriter<Occurrence>) {
    for (entity, stage, mut decks) in &mut stages {
        for (&node, deck) in decks.0.iter_mut().filter(|(_, deck)| deck.playing) {
            deck.position = deck.heard.take().map_or(deck.position + stage.step, |heard| heard.max(deck.position));
            if !deck.media.looping && deck.position.as_secs_f64() >= deck.media.file.duration - 1e-9 {
                deck.rewind(true);
                sensed.write(Occurrence { stage: entity, what: Sensed::Finish(node) });
            }
        }
    }
}
