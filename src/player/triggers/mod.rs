//! What elements listen for, and the detection of those events. [`actions`](super::actions) runs the result.

mod clock;
pub(crate) mod hover;
pub(crate) mod input;
mod overlap;
mod proximity;

use std::{sync::Arc, time::Duration};

use bevy::{platform::collections::HashMap, prelude::*};
pub(super) use clock::NextTimer;

use super::{
    SceneTick, TickSystems,
    actions::SceneReset,
    elements::SceneMember,
    instance::{SceneInstance, SceneSpawned},
    picking::Hand,
};
use crate::scene::{Action, ActionList, Expression, TriggerKind};

pub(super) fn plugin(app: &mut App) {
    app.register_type::<ElementListeners>().add_message::<TriggerEvent>();
    app.init_resource::<NextTimer>();
    app.add_plugins((input::plugin, hover::plugin)).add_observer(insert_listeners).add_observer(rewind_listeners);
    app.add_systems(
        SceneTick,
        (mark_owners, proximity::detect, hover::detect, input::detect, overlap::detect, clock::detect)
            .chain()
            .in_set(TickSystems::Detect),
    );
}

/// The events that an element reacts to. The scene's own are on the parent of its top-level elements.
///
/// Removing a listener switches its actions off. Adding one for proximity makes the element get
/// [`ElementProximity`](super::ElementProximity) events. Clicks and collisions reach observers without a listener.
#[derive(Component, Reflect, Clone, Debug, Default, Deref, DerefMut)]
#[reflect(Component, Default)]
#[non_exhaustive]
pub struct ElementListeners {
    /// In the order in which they run.
    pub listeners: Vec<ElementListener>,
}

impl FromIterator<ListenerKind> for ElementListeners {
    fn from_iter<T: IntoIterator<Item = ListenerKind>>(kinds: T) -> Self {
        Self { listeners: kinds.into_iter().map(ElementListener::new).collect() }
    }
}

/// One event that an element reacts to, with the actions that its file runs for it.
#[derive(Reflect, Clone, Debug)]
#[non_exhaustive]
pub struct ElementListener {
    /// The event.
    pub kind: ListenerKind,
    /// Whether a click on a descendant counts too.
    pub bubbles: bool,
    #[reflect(ignore)]
    pub(super) state: ListenerState,
}

#[derive(Clone, Debug, Default)]
pub(super) struct ListenerState {
    /// Its position among the file's triggers, which orders those that fire in one tick.
    pub(super) order: usize,
    /// Each event runs the next list, and the first follows the last.
    pub(super) lists: Arc<[ActionList]>,
    pub(super) next_list: usize,
    /// The event as the file has it. An app's own listener has none.
    pub(super) source: Option<TriggerKind>,
    /// The part of the element's model that the event is about.
    pub(super) part: Option<Entity>,
    pub(super) guard: Option<Arc<Expression>>,
    /// Proximity ignores height.
    horizontal: bool,
    /// The time since a timer started, or last fired.
    elapsed: Duration,
    /// The viewer is within its distance, or its two meshes overlap.
    is_inside: bool,
}

impl ListenerState {
    fn resets_scene(&self) -> bool {
        self.lists.iter().flat_map(|list| list.steps.iter()).any(|step| step.action == Action::ResetScene)
    }
}

impl ElementListener {
    /// A listener that runs no actions, for an app that observes the event itself.
    pub fn new(kind: ListenerKind) -> Self {
        Self { kind, bubbles: true, state: ListenerState { order: usize::MAX, ..default() } }
    }
}

/// The events that an [`ElementListener`] can wait for.
#[derive(Reflect, Clone, Copy, Debug, PartialEq)]
#[reflect(PartialEq)]
#[non_exhaustive]
pub enum ListenerKind {
    /// The element is clicked.
    Click,
    /// The viewer's head comes within this many metres of the element's origin.
    ProximityEnter(f32),
    /// The viewer's head leaves this distance, in metres.
    ProximityExit(f32),
    /// The scene starts, or has been reset.
    Load,
    /// The element's sound, video or animation ends.
    Finish,
    /// The element's body begins to touch something.
    Collision,
    /// Sixty times a second.
    Frame,
    /// A mouse or controller begins to point at the element.
    PointerOver,
    /// Nothing points at it any more.
    PointerOut,
    /// The key that types this lower-case character is pressed, or with none, any key.
    KeyDown(Option<char>),
    /// That key is released.
    KeyUp(Option<char>),
    /// The bounding boxes of the element's mesh and of this entity's begin to overlap.
    OverlapEnter(Entity),
    /// They no longer overlap.
    OverlapExit(Entity),
    /// A mouse or controller begins to point at the element, or at anything under it.
    HoverEnter,
    /// Nothing points at any of those any more.
    HoverExit,
    /// Each time that this period has passed since the start or the last reset.
    Timer(Duration),
    /// The key that an OXF's `key` event names is pressed. Only a file's listener can be one.
    Key,
    /// The variable that an OXF's `change` event names gets another value. Only a file's listener can be one.
    Change,
    /// The graph of the element's model sends the event that an OXF's `custom` event names. Only a file's listener can
    /// be one.
    Custom,
}

impl ListenerKind {
    fn from_scene(kind: TriggerKind, instance: &SceneInstance) -> Self {
        match kind {
            TriggerKind::Click => Self::Click,
            TriggerKind::ProximityEnter(distance) => Self::ProximityEnter(distance),
            TriggerKind::ProximityExit(distance) => Self::ProximityExit(distance),
            TriggerKind::Load => Self::Load,
            TriggerKind::Finish => Self::Finish,
            TriggerKind::Collision => Self::Collision,
            TriggerKind::Frame => Self::Frame,
            TriggerKind::PointerOver => Self::PointerOver,
            TriggerKind::PointerOut => Self::PointerOut,
            TriggerKind::KeyDown(key) => Self::KeyDown(key),
            TriggerKind::KeyUp(key) => Self::KeyUp(key),
            TriggerKind::OverlapEnter(other) => Self::OverlapEnter(instance.node_entity(other)),
            TriggerKind::OverlapExit(other) => Self::OverlapExit(instance.node_entity(other)),
            TriggerKind::HoverEnter => Self::HoverEnter,
            TriggerKind::HoverExit => Self::HoverExit,
            TriggerKind::Timer(period) => Self::Timer(period),
            TriggerKind::Key(_) => Self::Key,
            TriggerKind::Change(_) => Self::Change,
            TriggerKind::Custom(_) => Self::Custom,
        }
    }
}

/// Something happened that may run actions.
#[derive(Message, Clone, Copy, Debug)]
pub(crate) struct TriggerEvent {
    /// The [`SceneInstance`] that it happened in.
    pub(crate) instance: Entity,
    pub(crate) cause: Cause,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Cause {
    Click(Click),
    /// What this one listener waits for.
    Listener(ListenerId),
    /// A pointer has come onto an element or left it, which a listener of the scene's own waits for.
    Hover {
        listener: ListenerId,
        element: Entity,
    },
    /// The graph of an element's model has sent a custom event: an index into the scene's `custom_event_ids`.
    Custom {
        element: Entity,
        id: usize,
    },
    Finish(Entity),
    Collision {
        element: Entity,
        other: Entity,
    },
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Click {
    /// An element, a part of its model, or nothing.
    pub(crate) node: Option<Entity>,
    pub(crate) hand: Hand,
    /// Where the ray hit, in world space. A script's `click` has no ray.
    pub(crate) position: Option<Vec3>,
    pub(crate) ray_origin: Option<Vec3>,
}

/// A position in an entity's [`ElementListeners`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ListenerId {
    pub(super) owner: Entity,
    pub(super) index: usize,
}

/// The listeners that a detector has found to fire in this tick.
#[derive(Default)]
struct Fired(Vec<(usize, TriggerEvent)>);

impl Fired {
    fn add(&mut self, member: Option<&SceneMember>, id: ListenerId, listener: &ElementListener) {
        // Listeners on anything but a member are the scene's own.
        let instance = member.map_or(id.owner, |member| member.instance);
        self.0.push((listener.state.order, TriggerEvent { instance, cause: Cause::Listener(id) }));
    }

    /// The events in the file's order, since queries have none that an author could rely on.
    fn sorted(mut self) -> impl Iterator<Item = TriggerEvent> {
        self.0.sort_by_key(|(order, _)| *order);
        self.0.into_iter().map(|(_, event)| event)
    }
}

fn insert_listeners(spawned: On<SceneSpawned>, mut commands: Commands, instances: Query<&SceneInstance>) {
    let Some(instance) = instances.get(spawned.entity).ok().filter(|own| !own.scene().resting) else { return };
    let mut by_owner: HashMap<Entity, ElementListeners> = HashMap::new();
    for (order, trigger) in instance.scene().triggers.iter().enumerate() {
        let state = ListenerState {
            order,
            lists: trigger.lists.as_slice().into(),
            source: Some(trigger.kind),
            part: trigger.owner.zip(trigger.part).and_then(|(owner, part)| instance.part_entity(owner, part)),
            guard: trigger.guard.clone(),
            horizontal: trigger.horizontal,
            ..default()
        };
        by_owner.entry(instance.owner_entity(trigger.owner)).or_default().push(ElementListener {
            kind: ListenerKind::from_scene(trigger.kind, instance),
            bubbles: trigger.bubbles,
            state,
        });
    }
    commands.insert_batch(by_owner);
}

/// Marks each owner for the detectors that run in every tick, so that those pass over all others.
fn mark_owners(mut commands: Commands, owners: Query<(Entity, &ElementListeners), Changed<ElementListeners>>) {
    fn mark<M: Component + Default>(owner: &mut EntityCommands, is_wanted: bool) {
        if is_wanted {
            owner.try_insert(M::default());
        } else {
            owner.try_remove::<M>();
        }
    }

    for (owner, listeners) in &owners {
        let has = |is_wanted: fn(ListenerKind) -> bool| listeners.iter().any(|listener| is_wanted(listener.kind));
        let owner = &mut commands.entity(owner);
        mark::<proximity::AwaitsViewer>(owner, has(proximity::detects));
        mark::<overlap::AwaitsOverlap>(owner, has(overlap::detects));
        mark::<clock::AwaitsTime>(owner, has(clock::detects));
    }
}

fn rewind_listeners(reset: On<SceneReset>, mut owners: Query<(Entity, Option<&SceneMember>, &mut ElementListeners)>) {
    for (owner, member, mut listeners) in &mut owners {
        if member.map_or(owner, |member| member.instance) != reset.entity {
            continue;
        }
        for listener in listeners.iter_mut() {
            listener.state.next_list = 0;
            listener.state.elapsed = Duration::ZERO;
            // A viewer who is near enters anew, unless that would reset the scene again, and so without end.
            if proximity::detects(listener.kind) && !listener.state.resets_scene() {
                listener.state.is_inside = false;
            }
        }
    }
}
