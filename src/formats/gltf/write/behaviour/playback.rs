//! Animation clips, sound and video, and the `finish` events at their ends.

use serde_json::Value;

use super::{
    Compiler, WrittenClip,
    builder::{Flow, Operand, Variable},
    target::Target,
};
use crate::{
    formats::gltf::write::pointers::source_pointer,
    scene::{Action, NodeId, Playback, TriggerKind, graph::ValueType},
};

pub(super) const NO_REWINDING: &str = "the rewinding of sounds, which go on from where they are";

/// The state of an element's model, whose clips start and stop together.
pub(super) struct Animator {
    /// For each clip that can play, whether it has changed the model's pose.
    applied: Vec<(usize, Variable)>,
    /// Stops the clips, and puts back what they have changed.
    pub(super) release: Flow,
}

/// The state of a sound or video. glTF cannot say when a sound has ended, so the graph keeps its time.
#[derive(Clone, Copy)]
pub(super) struct MediaState {
    is_playing: Variable,
    /// In seconds. There is none for a loop.
    position: Option<Variable>,
    /// Starts or pauses the sound, to match `is_playing`.
    apply: Flow,
}

impl<'a> Compiler<'a> {
    fn written_clip(&self, element: NodeId, clip: usize) -> Option<&'a WrittenClip> {
        self.written.clips.get(&(element, clip))
    }

    pub(super) fn declare_animators(&mut self) {
        let graph = self.graph;
        for (&element, clips) in &self.plan.clips {
            let mut applied = Vec::new();
            let mut releases = Vec::new();
            for &clip in clips {
                let Some(written) = self.written_clip(element, clip) else { continue };
                let name = Target::element(element).label(self.scene, &format!("clip {clip} applies"));
                let applies = graph.variable(&name, false);

                let animation = [("animation", Operand::Animation(written.index))];
                let mut flows = vec![graph.statement("animation/stop", Value::Null, &animation, &[])];
                for rest in &written.rest_pose {
                    let value =
                        if rest.is_boolean { (rest.numbers != [0.0]).into() } else { Operand::floats(&rest.numbers) };
                    flows.push(self.set_literal(&rest.pointer, value));
                }
                flows.push(graph.assign(applies, false));

                releases.push(graph.branch(applies, graph.sequence(flows), None));
                applied.push((clip, applies));
            }
            self.animators.insert(element, Animator { applied, release: graph.sequence(releases) });
        }
    }

    pub(super) fn stop_animation(&self, element: NodeId) -> Flow {
        self.animators.get(&element)?.release
    }

    pub(super) fn play_animation(&mut self, element: NodeId, playback: &Playback) -> Flow {
        let graph = self.graph;
        let finish = if playback.looping { None } else { self.send_finish(element) };
        let animator = self.animators.get(&element)?;

        let chosen = playback.clip.indices_in(self.scene.clips_of(element));
        let applied = animator.applied.iter().filter(|(clip, _)| chosen.contains(clip));
        let clips: Vec<_> =
            applied.filter_map(|&(clip, flag)| Some((self.written_clip(element, clip)?, flag))).collect();
        let longest = clips.iter().map(|(clip, _)| clip).max_by(|a, b| a.end.total_cmp(&b.end)).map(|clip| clip.index);

        let mut flows = vec![animator.release];
        for (clip, applies) in clips {
            let end = if playback.looping { f64::INFINITY } else { f64::from(clip.end) };
            let inputs = [
                ("animation", Operand::Animation(clip.index)),
                ("startTime", 0.0.into()),
                ("endTime", graph.number(end)),
                ("speed", 1.0.into()),
            ];
            let done = finish.filter(|_| longest == Some(clip.index));
            flows.push(graph.assign(applies, true));
            flows.push(graph.statement("animation/start", Value::Null, &inputs, &[("done", done)]));
        }
        graph.sequence(flows)
    }

    fn has_finish_listener(&self, element: NodeId) -> bool {
        let mut triggers = self.plan.triggers.iter();
        triggers.any(|trigger| trigger.kind == TriggerKind::Finish && trigger.owner.is_none_or(|own| own == element))
    }

    /// Declares the events of all elements that can finish, and that something listens to.
    pub(super) fn declare_finish_events(&mut self) {
        for element in self.scene.node_ids() {
            let can_finish = self.plan.clips.contains_key(&element) || self.scene[element].media().is_some();
            if can_finish && self.has_finish_listener(element) {
                let event = self.graph.custom_event(&Target::element(element).label(self.scene, "finish"), &[]);
                self.finish_events.insert(element, event);
                // What plays from the start may finish with no action on it.
                self.media_state(element);
            }
        }
    }

    fn send_finish(&self, element: NodeId) -> Flow {
        self.graph.send(*self.finish_events.get(&element)?, &[])
    }

    fn media_state(&mut self, element: NodeId) -> Option<MediaState> {
        if let Some(&known) = self.media.get(&element) {
            return Some(known);
        }

        let graph = self.graph;
        let media = self.scene[element].media()?;
        let target = Target::element(element);
        let is_playing = self.state(&target.label(self.scene, "playing"), media.autoplay);
        let source = self.written.sources.get(&element);
        let apply =
            source.and_then(|&source| graph.set(&source_pointer(source, "autoplay"), ValueType::Bool, is_playing));
        self.restores.push(apply);

        let position = (!media.looping).then(|| self.state(&target.label(self.scene, "position"), 0.0));
        if let Some(position) = position {
            let advance = graph.assign(position, graph.binary("math/add", position, self.tick_length()));
            let end = [graph.assign(is_playing, false), graph.assign(position, 0.0), apply, self.send_finish(element)];
            let check = graph.branch(graph.binary("math/ge", position, media.file.duration), graph.sequence(end), None);
            self.updates.push(graph.branch(is_playing, graph.sequence([advance, check]), None));
        }

        let state = MediaState { is_playing, position, apply };
        self.media.insert(element, state);
        Some(state)
    }

    /// For `play`, `pause`, `playOrPause` and `stop`.
    pub(super) fn control_media(&mut self, element: NodeId, action: &Action, restarts: bool) -> Flow {
        let graph = self.graph;
        let state = self.media_state(element)?;
        let is_playing = match action {
            Action::PlayOrPause => graph.unary("math/not", state.is_playing),
            _ => (*action == Action::Play).into(),
        };

        let rewinds = restarts || *action == Action::Stop;
        self.losses.add_if(rewinds && state.apply.is_some(), NO_REWINDING);
        let rewind = state.position.filter(|_| rewinds).and_then(|position| graph.assign(position, 0.0));
        graph.sequence([graph.assign(state.is_playing, is_playing), rewind, state.apply])
    }
}
