//! Plays animation clips: a model's, and those of the scene's own nodes.

use std::{
    collections::{BTreeMap, HashSet},
    time::Duration,
};

use bevy::prelude::*;

use super::{
    SceneTick, TickSystems,
    behaviour::{Occurrence, Perform, Sensed},
    stage::{Stage, Staged},
    values::Properties,
};
use crate::scene::{Action, Channel, NodeId, PropertyTarget};

pub(super) fn plugin(app: &mut App) {
    app.add_observer(prepare).add_observer(perform).add_systems(SceneTick, advance.in_set(TickSystems::Advance));
}

/// An instance, and the one of its nodes that is being played by itself, if it is not played as a whole.
type Lane = (usize, Option<NodeId>);

/// The animation of all that has left its rest pose.
#[derive(Component, Default)]
pub(super) struct Animations(BTreeMap<Lane, Run>);

struct Run {
    instance: usize,
    /// Each clip's number and duration.
    clips: Vec<(usize, f32)>,
    elapsed: Duration,
    /// The inspector holds it still.
    paused: bool,
    looping: bool,
    /// It holds its last frame.
    ended: bool,
    /// The nodes that an action has stopped, or taken over.
    released: HashSet<NodeId>,
    /// The nodes that it is moving, each with when it will stop.
    owners: BTreeMap<Option<NodeId>, f32>,
}

impl Animations {
    pub(super) fn is_playing(&self, stage: &Stage, node: NodeId) -> bool {
        let running = |lane: Lane| self.0.get(&lane).filter(|run| !run.ended && !run.paused);
        let moves_node = |run: &Run| run.owners.get(&Some(node)).is_some_and(|&end| run.elapsed.as_secs_f32() < end);
        stage.instance_of.get(&node).and_then(|&instance| running((instance, None))).is_some()
            || [None, Some(node)].into_iter().filter_map(|own| running((0, own))).any(moves_node)
    }

    pub(super) fn is_busy(&self) -> bool {
        self.0.values().any(|run| {
            !run.ended
                && !run.paused
                && (!run.looping || run.owners.values().any(|&end| run.elapsed.as_secs_f32() < end))
        })
    }

    /// How far an instance has come in a clip, and whether it is going on.
    pub(super) fn progress(&self, instance: usize, clip: usize) -> Option<(f32, bool)> {
        let run = self.0.get(&(instance, None))?;
        let (elapsed, &(_, duration)) =
            (run.elapsed.as_secs_f32(), run.clips.iter().find(|(other, _)| *other == clip)?);
        Some((
            if run.looping && elapsed > duration { elapsed % duration.max(1e-6) } else { elapsed.min(duration) },
            !run.ended && !run.paused,
        ))
    }

    /// Takes an instance to a moment of a clip. One that it was not playing starts to loop.
    pub(super) fn seek(
        &mut self,
        stage: &Stage,
        (instance, clip): (usize, usize),
        to: Duration,
        playing: bool,
        properties: &mut Properties,
    ) {
        if self.progress(instance, clip).is_none() {
            self.play(stage, (instance, None), &[clip], true, properties);
        }
        if let Some(run) = self.0.get_mut(&(instance, None)) {
            (run.elapsed, run.paused, run.ended) = (to, !playing, false);
            run.apply(stage, Duration::MAX, properties);
        }
    }

    fn play(&mut self, stage: &Stage, lane: Lane, clips: &[usize], looping: bool, properties: &mut Properties) {
        if clips.is_empty() {
            return;
        }
        self.stop(stage, lane, properties);
        let clips =
            clips.iter().map(|&clip| (clip, stage.instances[lane.0].kit.scene.clips[clip].duration())).collect();
        let (released, mut owners) = (HashSet::new(), BTreeMap::<Option<NodeId>, f32>::new());
        let run = Run {
            instance: lane.0,
            clips,
            elapsed: Duration::ZERO,
            paused: false,
            looping,
            ended: false,
            released,
            owners: BTreeMap::new(),
        };
        for (channel, _) in run.channels(stage) {
            let end = channel
                .own_loop
                .filter(|cycle| cycle.repeat == crate::scene::Repeat::Never)
                .map_or(f32::MAX, |cycle| cycle.length);
            owners.entry(channel.owner).and_modify(|latest| *latest = latest.max(end)).or_insert(end);
        }
        run.apply(stage, Duration::ZERO, properties);
        self.0.insert(lane, Run { owners, ..run });
    }

    /// A whole model returns to its pose at rest. A single node stays as it is.
    fn stop(&mut self, stage: &Stage, lane: Lane, properties: &mut Properties) {
        let run = self.0.remove(&lane);
        match (lane.1, self.0.get_mut(&(0, None))) {
            (Some(node), Some(whole)) => {
                whole.released.insert(node);
                whole.owners.remove(&Some(node));
            }
            (Some(_), None) => {}
            (None, _) => run.iter().for_each(|run| run.rest(stage, properties)),
        }
    }
}

impl Run {
    /// Each with its clip's duration.
    fn channels<'a>(&'a self, stage: &'a Stage) -> impl Iterator<Item = (&'a Channel, f32)> {
        let clips = &stage.instances[self.instance].kit.scene.clips;
        let all = self
            .clips
            .iter()
            .flat_map(|&(clip, duration)| clips[clip].channels.iter().map(move |channel| (channel, duration)));
        all.filter(|(channel, _)| channel.owner.is_none_or(|owner| !self.released.contains(&owner)))
    }

    /// Shows the present. `step` is the time since the last call.
    fn apply(&self, stage: &Stage, step: Duration, properties: &mut Properties) {
        let (mut value, elapsed) = (Vec::new(), self.elapsed);
        // What has played out leaves its value to actions and to the physics.
        let is_over = |channel: &Channel| {
            channel.own_loop.is_some_and(|cycle| {
                cycle.repeat == crate::scene::Repeat::Never && elapsed.saturating_sub(step).as_secs_f32() > cycle.length
            })
        };
        for (channel, duration) in self.channels(stage).filter(|(channel, _)| !is_over(channel)) {
            channel.sample_after(elapsed.as_secs_f64(), self.looping.then_some(duration), &mut value);
            properties.set(stage, self.instance, channel.path, &value);
        }
    }

    fn rest(&self, stage: &Stage, properties: &mut Properties) {
        for (channel, _) in self.channels(stage) {
            if let PropertyTarget::Node(node) = channel.path.target {
                properties.rest(stage, self.instance, node);
            }
        }
    }
}

fn prepare(staged: On<Staged>, mut commands: Commands, stages: Query<&Stage>, mut properties: Properties) {
    let Ok(stage) = stages.get(staged.entity) else { return };
    let mut animations = Animations::default();
    animations.play(stage, (0, None), &stage.scene().autoplay, true, &mut properties);
    commands.entity(staged.entity).insert(animations);
}

fn perform(perform: On<Perform>, mut stages: Query<(&Stage, &mut Animations)>, mut properties: Properties) {
    let Ok((stage, mut animations)) = stages.get_mut(perform.entity) else { return };
    let lane =
        perform.node.map(|node| stage.instance_of.get(&node).map_or((0, Some(node)), |&instance| (instance, None)));
    match (&perform.action, lane) {
        (Action::PlayAnimation(playback), Some(lane)) => {
            let clips = playback.clip.indices_in(&stage.instances[lane.0].kit.scene.clips);
            animations.play(stage, lane, &clips, playback.looping, &mut properties);
        }
        (Action::StopAnimation, Some(lane)) => animations.stop(stage, lane, &mut properties),
        (Action::ResetScene, _) => {
            std::mem::take(&mut animations.0).values().for_each(|run| run.rest(stage, &mut properties));
            animations.play(stage, (0, None), &stage.scene().autoplay, true, &mut properties);
        }
        _ => {}
    }
}

fn advance(
    mut stages: Query<(&Stage, &mut Animations)>,
    mut properties: Properties,
    mut sensed: MessageWriter<Occurrence>,
) {
    for (stage, mut animations) in &mut stages {
        for (&(instance, node), run) in animations.0.iter_mut().filter(|(_, run)| !run.ended && !run.paused) {
            run.elapsed += stage.step;
            run.apply(stage, stage.step, &mut properties);
            run.ended =
                !run.looping && run.clips.iter().all(|&(_, duration)| run.elapsed.as_secs_f64() as f32 >= duration);
            if let Some(owner) = node.or(stage.instances[instance].owner).filter(|_| run.ended) {
                sensed.write(Occurrence { stage: stage.own, what: Sensed::Finish(owner) });
            }
        }
    }
}
