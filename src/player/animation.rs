//! Plays models' animation clips.

use std::{collections::BTreeMap, time::Duration};

use bevy::{mesh::morph::MorphWeights, prelude::*};

use super::{
    SceneTick, TickSystems,
    behaviour::{Occurrence, Perform, Sensed},
    stage::{Instance, Stage, Staged},
};
use crate::scene::{Action, NodeId, Property};

pub(super) fn plugin(app: &mut App) {
    app.add_observer(prepare).add_observer(perform).add_systems(SceneTick, advance.in_set(TickSystems::Advance));
}

/// The animation of each instance that has left its rest pose.
#[derive(Component, Default)]
pub(super) struct Animations(BTreeMap<usize, Run>);

struct Run {
    /// Each clip's number and duration.
    clips: Vec<(usize, f32)>,
    start: Duration,
    looping: bool,
    /// It holds its last frame.
    ended: bool,
}

type Poses<'w, 's> = Query<'w, 's, (&'static mut Transform, Option<&'static mut MorphWeights>)>;

impl Animations {
    pub(super) fn is_playing(&self, stage: &Stage, node: NodeId) -> bool {
        let running = |instance: &usize| self.0.get(instance).filter(|run| !run.ended);
        let moves_node = |run: &Run| {
            run.clips
                .iter()
                .any(|&(clip, _)| stage.scene().clips[clip].channels.iter().any(|channel| channel.node == node))
        };
        stage.instance_of.get(&node).and_then(running).is_some() || running(&0).is_some_and(moves_node)
    }

    fn play(&mut self, stage: &Stage, index: usize, clips: &[usize], looping: bool, poses: &mut Poses) {
        if clips.is_empty() {
            return;
        }
        self.stop(stage, index, poses);
        let instance = &stage.instances[index];
        let clips = clips.iter().map(|&clip| (clip, instance.kit.scene.clips[clip].duration())).collect();
        let run = Run { clips, start: stage.clock, looping, ended: false };
        run.apply(instance, 0.0, poses);
        self.0.insert(index, run);
    }

    fn stop(&mut self, stage: &Stage, index: usize, poses: &mut Poses) {
        let (Some(run), instance) = (self.0.remove(&index), &stage.instances[index]) else { return };
        let scene = &instance.kit.scene;
        for channel in run.clips.iter().flat_map(|&(clip, _)| &scene.clips[clip].channels) {
            let Ok((mut transform, weights)) = poses.get_mut(instance.nodes[channel.node.0]) else { continue };
            *transform = scene[channel.node].pose.into();
            set_weights(weights, &scene[channel.node].weights);
        }
    }
}

fn set_weights(weights: Option<Mut<MorphWeights>>, values: &[f32]) {
    if let Some(mut weights) = weights {
        weights.weights_mut().iter_mut().zip(values).for_each(|(weight, value)| *weight = *value);
    }
}

impl Run {
    fn apply(&self, instance: &Instance, elapsed: f64, poses: &mut Poses) {
        let mut value = Vec::new();
        for &(clip, duration) in &self.clips {
            let time = if self.looping && duration > 0.0 { elapsed % f64::from(duration) } else { elapsed };
            for channel in &instance.kit.scene.clips[clip].channels {
                channel.sample(time as f32, &mut value);
                let Ok((mut transform, weights)) = poses.get_mut(instance.nodes[channel.node.0]) else { continue };
                match channel.property {
                    _ if !value.iter().all(|number| number.is_finite()) => {}
                    Property::Position => transform.translation = Vec3::from_slice(&value),
                    Property::Rotation => transform.rotation = Quat::from_slice(&value),
                    Property::Scale => transform.scale = Vec3::from_slice(&value),
                    Property::Weights => set_weights(weights, &value),
                }
            }
        }
    }
}

fn prepare(staged: On<Staged>, mut commands: Commands, stages: Query<&Stage>, mut poses: Poses) {
    let Ok(stage) = stages.get(staged.entity) else { return };
    let mut animations = Animations::default();
    animations.play(stage, 0, &stage.scene().autoplay, true, &mut poses);
    commands.entity(staged.entity).insert(animations);
}

fn perform(perform: On<Perform>, mut stages: Query<(&Stage, &mut Animations)>, mut poses: Poses) {
    let Ok((stage, mut animations)) = stages.get_mut(perform.entity) else { return };
    match (&perform.action, perform.node.and_then(|node| stage.instance_of.get(&node).copied())) {
        (Action::PlayAnimation(playback), Some(index)) => {
            let clips = playback.clip.among(&stage.instances[index].kit.scene.clips);
            animations.play(stage, index, &clips, playback.looping, &mut poses);
        }
        (Action::StopAnimation, Some(index)) => animations.stop(stage, index, &mut poses),
        (Action::ResetScene, _) => {
            while let Some(&index) = animations.0.keys().next() {
                animations.stop(stage, index, &mut poses);
            }
            animations.play(stage, 0, &stage.scene().autoplay, true, &mut poses);
        }
        _ => {}
    }
}

fn advance(
    mut stages: Query<(Entity, &Stage, &mut Animations)>,
    mut poses: Poses,
    mut sensed: MessageWriter<Occurrence>,
) {
    for (entity, stage, mut animations) in &mut stages {
        for (&index, run) in animations.0.iter_mut().filter(|(_, run)| !run.ended) {
            let (instance, elapsed) = (&stage.instances[index], (stage.clock - run.start).as_secs_f64());
            run.apply(instance, elapsed, &mut poses);
            run.ended = !run.looping && run.clips.iter().all(|&(_, duration)| elapsed as f32 >= duration);
            if let Some(owner) = instance.owner.filter(|_| run.ended) {
                sensed.write(Occurrence { stage: entity, what: Sensed::Finish(owner) });
            }
        }
    }
}
