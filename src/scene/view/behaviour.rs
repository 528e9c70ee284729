//! Views of what changes a scene as it plays: animation clips, and triggers with their actions.

use std::{collections::BTreeSet, fmt};

use super::{Node, list_view};
use crate::scene::{self, Action, PropertyTarget, Scene, VariableValue};

impl Scene {
    /// The names and starting values of an OXF's variables, in the file's order.
    pub fn variables(&self) -> impl ExactSizeIterator<Item = (&str, &VariableValue)> {
        self.variables.all().iter().map(|variable| (variable.name.as_str(), &variable.initial))
    }

    /// The names of a glTF's material variants.
    pub fn variants(&self) -> impl ExactSizeIterator<Item = &str> {
        self.variants.iter().map(String::as_str)
    }
}

list_view! {
    /// An animation clip.
    Animation
}

impl<'a> Animation<'a> {
    fn inner(&self) -> &'a scene::Clip {
        &self.scene.clips[self.index]
    }

    /// The name, which may be empty and need not be unique.
    pub fn name(&self) -> &'a str {
        &self.inner().name
    }

    /// The time of its last keyframe, in seconds.
    pub fn duration(&self) -> f32 {
        self.inner().duration()
    }

    /// Whether it plays from the start when its scene is opened by itself, rather than as a model.
    pub fn autoplays(&self) -> bool {
        self.scene.autoplay.contains(&self.index)
    }

    /// The nodes that it animates, each once and in the scene's order.
    pub fn nodes(&self) -> impl Iterator<Item = Node<'a>> + use<'a> {
        let mut animated = BTreeSet::new();
        for channel in &self.inner().channels {
            if let PropertyTarget::Node(node) = channel.path.target {
                animated.insert(node);
            }
        }
        let scene = self.scene;
        animated.into_iter().map(move |node| Node::new(scene, node.0))
    }
}

list_view! {
    /// An event that the scene listens for, with the actions that it runs.
    Trigger
}

impl<'a> Trigger<'a> {
    fn inner(&self) -> &'a scene::Trigger {
        &self.scene.triggers[self.index]
    }

    /// The node that the event happens to, or `None` if it is the scene's.
    pub fn node(&self) -> Option<Node<'a>> {
        self.inner().owner.map(|owner| Node::new(self.scene, owner.0))
    }

    /// The event.
    pub fn kind(&self) -> TriggerKind<'a> {
        let node = |id: scene::NodeId| Node::new(self.scene, id.0);
        match self.inner().kind {
            scene::TriggerKind::Click => TriggerKind::Click,
            scene::TriggerKind::ProximityEnter(distance) => TriggerKind::ProximityEnter { distance },
            scene::TriggerKind::ProximityExit(distance) => TriggerKind::ProximityExit { distance },
            scene::TriggerKind::Load => TriggerKind::Load,
            scene::TriggerKind::Finish => TriggerKind::Finish,
            scene::TriggerKind::Collision => TriggerKind::Collision,
            scene::TriggerKind::Frame => TriggerKind::Frame,
            scene::TriggerKind::PointerOver => TriggerKind::PointerOver,
            scene::TriggerKind::PointerOut => TriggerKind::PointerOut,
            scene::TriggerKind::KeyDown(key) => TriggerKind::KeyDown { key },
            scene::TriggerKind::KeyUp(key) => TriggerKind::KeyUp { key },
            scene::TriggerKind::OverlapEnter(other) => TriggerKind::IntersectionEnter { other: node(other) },
            scene::TriggerKind::OverlapExit(other) => TriggerKind::IntersectionExit { other: node(other) },
            scene::TriggerKind::HoverEnter => TriggerKind::HoverEnter,
            scene::TriggerKind::HoverExit => TriggerKind::HoverExit,
            scene::TriggerKind::Timer(period) => TriggerKind::Timer { every: period.as_secs_f64() },
            scene::TriggerKind::Custom(index) => TriggerKind::Custom { id: &self.scene.custom_event_ids[index] },
            scene::TriggerKind::Key(_) => TriggerKind::Key,
            scene::TriggerKind::Change(id) => TriggerKind::Change { variable: &self.scene.variables[id].name },
        }
    }

    /// The expression that must be true for the event to run its actions, as it is written.
    pub fn condition(&self) -> Option<&'a str> {
        self.inner().guard.as_deref().map(|guard| guard.text.as_str())
    }

    /// What the trace of `oxplay run` calls the event, such as `click`.
    pub fn event_name(&self) -> &'static str {
        self.inner().kind.name()
    }

    /// Its lists of actions. Each event runs the next list, and the first follows the last. Most triggers have one.
    pub fn action_lists(&self) -> impl ExactSizeIterator<Item = ActionList<'a>> + use<'a> {
        let scene = self.scene;
        self.inner().lists.iter().map(move |inner| ActionList { scene, inner })
    }

    /// The steps of all of its lists, in order.
    pub fn steps(&self) -> impl Iterator<Item = ActionStep<'a>> + use<'a> {
        self.action_lists().flat_map(|list| list.steps())
    }
}

/// The event that a [`Trigger`] listens for.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum TriggerKind<'a> {
    /// The node is clicked.
    Click,
    /// The viewer comes near the node.
    #[non_exhaustive]
    ProximityEnter {
        /// From the node's origin to the viewer's head, in metres.
        distance: f32,
    },
    /// The viewer moves away from the node.
    #[non_exhaustive]
    ProximityExit {
        /// From the node's origin to the viewer's head, in metres.
        distance: f32,
    },
    /// The scene has loaded.
    Load,
    /// The node's sound, video or animation has ended.
    Finish,
    /// The node's body has touched another.
    Collision,
    /// Sixty times a second.
    Frame,
    /// The pointer moves onto the node.
    PointerOver,
    /// The pointer leaves the node.
    PointerOut,
    /// A key is pressed.
    #[non_exhaustive]
    KeyDown {
        /// The character that the key types, in lower case, or `None` for any key.
        key: Option<char>,
    },
    /// A key is released.
    #[non_exhaustive]
    KeyUp {
        /// The character that the key types, in lower case, or `None` for any key.
        key: Option<char>,
    },
    /// The node's bounding box begins to overlap another's.
    #[non_exhaustive]
    IntersectionEnter {
        /// The other node.
        other: Node<'a>,
    },
    /// The node's bounding box stops overlapping another's.
    #[non_exhaustive]
    IntersectionExit {
        /// The other node.
        other: Node<'a>,
    },
    /// A pointer comes onto the node, or onto anything under it.
    HoverEnter,
    /// The last pointer leaves it.
    HoverExit,
    /// A period has passed.
    #[non_exhaustive]
    Timer {
        /// The period, in seconds.
        every: f64,
    },
    /// The key that an OXF's `key` event names is pressed.
    #[non_exhaustive]
    Key,
    /// A variable gets another value.
    #[non_exhaustive]
    Change {
        /// The variable's name.
        variable: &'a str,
    },
    /// The behaviour graph of the node's model sends a custom event.
    #[non_exhaustive]
    Custom {
        /// The event's id.
        id: &'a str,
    },
}

/// The actions that one event runs.
#[derive(Clone, Copy)]
pub struct ActionList<'a> {
    scene: &'a Scene,
    inner: &'a scene::ActionList,
}

impl<'a> ActionList<'a> {
    /// Whether the list runs only while some condition holds.
    pub fn is_conditional(&self) -> bool {
        self.inner.condition.is_some()
    }

    /// The actions, with their targets and timing.
    pub fn steps(&self) -> impl ExactSizeIterator<Item = ActionStep<'a>> + use<'a> {
        let scene = self.scene;
        self.inner.steps.iter().map(move |inner| ActionStep { scene, inner })
    }
}

impl fmt::Debug for ActionList<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.steps()).finish()
    }
}

/// An action, with its target and timing.
#[derive(Clone, Copy)]
pub struct ActionStep<'a> {
    scene: &'a Scene,
    inner: &'a scene::ActionStep,
}

impl<'a> ActionStep<'a> {
    /// What is done.
    pub fn action(&self) -> &'a Action {
        &self.inner.action
    }

    /// The node that it is done to. With `None`, that is the node that the event happened to, or the action is one
    /// that applies to the whole scene.
    pub fn target(&self) -> Option<Node<'a>> {
        self.inner.target.map(|target| Node::new(self.scene, target.0))
    }

    /// The name of the part of the target's model that it is done to, in place of the whole.
    pub fn part(&self) -> Option<&'a str> {
        self.inner.part.as_deref()
    }

    /// The expression that must be true for it to be done, as it is written.
    pub fn condition(&self) -> Option<&'a str> {
        self.inner.condition.as_deref().map(|condition| condition.text.as_str())
    }

    /// The seconds from the event to the action.
    pub fn delay(&self) -> f64 {
        self.inner.delay
    }

    /// The seconds that a move or a fade takes. At 0 it is instant.
    pub fn duration(&self) -> f64 {
        self.inner.duration
    }
}

impl fmt::Debug for ActionStep<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ActionStep")
            .field("action", self.action())
            .field("target", &self.target())
            .finish_non_exhaustive()
    }
}
