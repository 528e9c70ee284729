//! Plays animation clips: a model's, and those of the scene's own nodes.

use std::{collections::BTreeMap, time::Duration};

use bevy::{platform::collections::HashSet, prelude::*};

use super::{
    SceneTick, TickSystems,
    actions::{ActionEvent, SceneReset},
    elements::{SceneMember, SceneNode},
    instance::{ModelInstance, SceneInstance, SceneSpawned},
    property::{EntityPath, Properties},
    triggers::{Cause, TriggerEvent},
};
use crate::scene::{Action, Channel, NodeId, Property, PropertyTarget, Repeat};

pub(super) fn plugin(app: &mut App) {
    app.register_type::<AnimationPlayback>();
    app.add_observer(insert_players).add_observer(play_or_stop).add_observer(restart);
    app.add_systems(SceneTick, advance.in_set(TickSystems::Animate));
}

/// Plays the animation clips of the model that an element shows. It is on every element whose model has clips. A
/// scene's own clips play on the parent of its top-level elements.
#[derive(Component, Reflect, Clone, Debug, Default, PartialEq, Eq)]
#[reflect(Component, Default, PartialEq)]
#[non_exhaustive]
pub struct AnimationPlayback {
    /// The indices of the clips that apply, together. With none, the model is in its rest pose.
    pub clips: Vec<usize>,
    /// While this is false the model holds its pose. It becomes false when the clips end.
    pub playing: bool,
    /// Whether each clip starts again at its end.
    pub looping: bool,
    /// The time since the clips started, which goes on growing through loops. Set it to seek.
    pub position: Duration,
}

impl AnimationPlayback {
    fn starting(clips: Vec<usize>, looping: bool) -> Self {
        Self { playing: !clips.is_empty(), clips, looping, position: Duration::ZERO }
    }
}

/// Applies an entity's [`AnimationPlayback`].
#[derive(Component)]
#[require(AnimationPlayback)]
pub(super) struct Animator {
    instance: Entity,
    /// An index into [`SceneInstance::models`].
    model: usize,
    /// It plays a clip that belongs to one of the scene's own nodes, and not to a whole model.
    single_node: Option<NodeId>,
    /// The playback as it was last applied, by which changes to it are told.
    applied: AnimationPlayback,
    /// The index and the duration of each valid clip in `applied`.
    clips: Vec<(usize, f32)>,
    /// The nodes that an action has stopped, or given a clip of their own.
    released: HashSet<NodeId>,
    /// When the channels of each [`Channel::owner`] end.
    owner_ends: BTreeMap<Option<NodeId>, f32>,
}

impl Animator {
    fn new(instance: Entity, model: usize, single_node: Option<NodeId>) -> Self {
        Self {
            instance,
            model,
            single_node,
            applied: default(),
            clips: Vec::new(),
            released: HashSet::new(),
            owner_ends: BTreeMap::new(),
        }
    }

    /// Whether anything will still move by itself.
    pub(super) fn is_busy(&self, playback: &AnimationPlayback) -> bool {
        let has_live_channel = self.owner_ends.values().any(|&end| playback.position.as_secs_f32() < end);
        *playback != self.applied || playback.playing && (!playback.looping || has_live_channel)
    }

    /// The channels that apply, each with its clip's duration.
    fn channels<'a>(&'a self, model: &'a ModelInstance) -> impl Iterator<Item = (&'a Channel, f32)> {
        let all = self.clips.iter().flat_map(|&(clip, duration)| {
            model.scene().clips[clip].channels.iter().map(move |channel| (channel, duration))
        });
        all.filter(|(channel, _)| channel.owner.is_none_or(|owner| !self.released.contains(&owner)))
    }

    fn has_ended(&self, playback: &AnimationPlayback) -> bool {
        let seconds = playback.position.as_secs_f64() as f32;
        !playback.looping && self.clips.iter().all(|&(_, duration)| seconds >= duration)
    }

    /// Changes over to the playback's clips. A whole model returns to its rest pose first; a single node stays as it is.
    fn bind(&mut self, playback: &AnimationPlayback, model: &ModelInstance, properties: &mut Properties) {
        if self.single_node.is_none() {
            for (channel, _) in self.channels(model) {
                if let PropertyTarget::Node(node) = channel.path.target {
                    set_rest_pose(model, node, properties);
                }
                properties.set(model.resolve(channel.path), &model.scene().authored_value(channel.path)[..]);
            }
        }

        let clip_with_duration = |&index: &usize| Some((index, model.scene().clips.get(index)?.duration()));
        self.clips = playback.clips.iter().filter_map(clip_with_duration).collect();
        self.released.clear();

        let mut owner_ends = BTreeMap::new();
        for (channel, _) in self.channels(model) {
            let end = single_play_length(channel).unwrap_or(f32::MAX);
            let latest = owner_ends.entry(channel.owner).or_insert(end);
            *latest = end.max(*latest);
        }
        self.owner_ends = owner_ends;
        self.apply(playback, Duration::ZERO, model, properties);
    }

    /// Samples every channel that had not played out by `since`. One that has leaves its value to actions and physics.
    fn apply(
        &mut self,
        playback: &AnimationPlayback,
        since: Duration,
        model: &ModelInstance,
        properties: &mut Properties,
    ) {
        let mut value = Vec::new();
        for (channel, duration) in self.channels(model) {
            if single_play_length(channel).is_some_and(|length| since.as_secs_f32() > length) {
                continue;
            }
            channel.sample_after(playback.position.as_secs_f64(), playback.looping.then_some(duration), &mut value);
            properties.set(model.resolve(channel.path), &value[..]);
        }
        self.applied.clone_from(playback);
    }

    /// Follows what the app or the inspector has done to the playback.
    fn take_changes(&mut self, playback: &mut AnimationPlayback, model: &ModelInstance, properties: &mut Properties) {
        if playback.clips != self.applied.clips {
            self.bind(playback, model, properties);
            return;
        }
        // Playing what has ended starts it again.
        if playback.playing && !self.applied.playing && self.has_ended(playback) {
            playback.position = Duration::ZERO;
        }
        self.apply(playback, Duration::ZERO, model, properties);
    }
}

/// The length of a channel that plays once, whatever its clip does.
fn single_play_length(channel: &Channel) -> Option<f32> {
    channel.own_loop.filter(|own| own.repeat == Repeat::Never).map(|own| own.length)
}

fn set_rest_pose(model: &ModelInstance, node: NodeId, properties: &mut Properties) {
    let authored = &model.scene()[node];
    let path = |property| EntityPath::of(model.nodes[node.0], property);
    properties.set(path(Property::Position), &authored.transform.position.to_array()[..]);
    properties.set(path(Property::Rotation), &authored.transform.rotation.to_array()[..]);
    properties.set(path(Property::Scale), &authored.transform.scale.to_array()[..]);
    properties.set(path(Property::Weights), authored.weights());
}

pub(super) type Animators<'w, 's> = Query<'w, 's, (&'static Animator, &'static AnimationPlayback)>;

/// Whether a clip is playing on one of the scene's own nodes, or on the model that it shows.
pub(super) fn is_animating(animators: &Animators, instance: &SceneInstance, node: NodeId) -> bool {
    [instance.node_entity(node), instance.entity].into_iter().any(|entity| {
        let Ok((animator, playback)) = animators.get(entity) else { return false };
        let moves_node =
            || animator.owner_ends.get(&Some(node)).is_some_and(|&end| playback.position.as_secs_f32() < end);
        playback.playing && (animator.model != 0 || moves_node())
    })
}

/// What a model plays when its scene starts.
fn autoplay(instance: &SceneInstance, animator: &Animator) -> AnimationPlayback {
    let is_scene = animator.model == 0 && animator.single_node.is_none();
    if is_scene { AnimationPlayback::starting(instance.scene().autoplay.clone(), true) } else { default() }
}

fn insert_players(
    spawned: On<SceneSpawned>,
    mut commands: Commands,
    instances: Query<&SceneInstance>,
    mut properties: Properties,
) {
    let Ok(instance) = instances.get(spawned.entity) else { return };
    for (index, model) in instance.models.iter().enumerate().filter(|(_, model)| !model.scene().clips.is_empty()) {
        let mut animator = Animator::new(instance.entity, index, None);
        let playback = autoplay(instance, &animator);
        animator.bind(&playback, model, &mut properties);
        commands.entity(model.root).insert((animator, playback));
    }
}

fn restart(
    reset: On<SceneReset>,
    instances: Query<&SceneInstance>,
    mut animators: Query<(&mut Animator, &mut AnimationPlayback)>,
    mut properties: Properties,
) {
    let Ok(instance) = instances.get(reset.entity) else { return };
    for (mut animator, mut playback) in animators.iter_mut().filter(|(animator, _)| animator.instance == reset.entity) {
        *playback = autoplay(instance, &animator);
        let model = &instance.models[animator.model];
        animator.bind(&playback, model, &mut properties);
    }
}

fn play_or_stop(
    event: On<ActionEvent>,
    mut commands: Commands,
    instances: Query<&SceneInstance>,
    nodes: Query<&SceneNode>,
    mut animators: Query<(&mut Animator, &mut AnimationPlayback)>,
    mut properties: Properties,
) {
    let wanted = match &event.action {
        Action::PlayAnimation(playback) => Some(playback),
        Action::StopAnimation => None,
        _ => return,
    };
    let Ok(instance) = instances.get(event.entity) else { return };
    let Some(target) = event.target else { return };
    let Ok(&SceneNode { node, .. }) = nodes.get(target) else { return };

    // A node that shows no model plays one of the scene's own clips.
    let shows_model = instance.scene()[node].model.is_some();
    let clips = if shows_model { instance.scene().clips_of(node) } else { &instance.scene().clips };
    let new_playback = match wanted {
        Some(wanted) => AnimationPlayback::starting(wanted.clip.indices_in(clips), wanted.looping),
        None => default(),
    };
    if wanted.is_some() && new_playback.clips.is_empty() {
        return;
    }
    if !shows_model && let Ok((mut whole_scene, _)) = animators.get_mut(instance.entity) {
        whole_scene.released.insert(node);
        whole_scene.owner_ends.remove(&Some(node));
    }

    if let Ok((mut animator, mut playback)) = animators.get_mut(target) {
        *playback = new_playback;
        let model = &instance.models[animator.model];
        animator.bind(&playback, model, &mut properties);
    } else if !shows_model {
        let mut animator = Animator::new(instance.entity, 0, Some(node));
        animator.bind(&new_playback, &instance.models[0], &mut properties);
        commands.entity(target).insert((animator, new_playback));
    }
}

fn advance(
    instances: Query<&SceneInstance>,
    mut animators: Query<(&mut Animator, &mut AnimationPlayback, Option<&SceneMember>)>,
    mut properties: Properties,
    mut events: MessageWriter<TriggerEvent>,
) {
    let mut finished = Vec::new();
    for (mut animator, mut playback, member) in &mut animators {
        if !playback.playing && *playback == animator.applied {
            continue;
        }
        let Ok(instance) = instances.get(animator.instance) else { continue };
        let model = &instance.models[animator.model];
        if *playback != animator.applied {
            animator.take_changes(&mut playback, model, &mut properties);
        }
        if !playback.playing {
            continue;
        }

        let since = playback.position;
        playback.position = since.saturating_add(instance.delta);
        playback.playing = !animator.has_ended(&playback);
        animator.apply(&playback, since, model, &mut properties);

        if let Some(member) = member.filter(|_| !playback.playing) {
            let event = TriggerEvent { instance: instance.entity, cause: Cause::Finish(member.element) };
            finished.push(((animator.model, animator.single_node), event));
        }
    }

    finished.sort_by_key(|(order, _)| *order);
    events.write_batch(finished.into_iter().map(|(_, event)| event));
}
