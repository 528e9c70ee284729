//! The messages and entity events by which an app follows a scene and commands it.

use std::time::Duration;

use bevy::prelude::*;

use super::{Element, ElementListener, ListenerKind, picking::Hand};
use crate::scene::{Action, CustomEvent, Diagnostic, TriggerKind};

pub(super) fn plugin(app: &mut App) {
    app.add_message::<SceneEvent>().add_message::<RunAction>().add_message::<ClickRay>();
}

/// Something that happened in a scene.
#[derive(Message, Clone, Debug)]
#[non_exhaustive]
pub struct SceneEvent {
    /// The entity with the [`PlayScene`](super::PlayScene).
    pub scene: Entity,
    /// What happened.
    pub kind: SceneEventKind,
    /// The name of the element that it happened to, or its id if it has no name.
    pub element: Option<String>,
    /// That element's entity.
    pub entity: Option<Entity>,
    /// The name of the part of that element's model, where the event or the action is about only that.
    pub part: Option<String>,
    /// How long the scene had been playing.
    pub time: Duration,
}

impl SceneEvent {
    /// An event of a scene that is not playing yet.
    pub(crate) fn of_loading(scene: Entity, kind: SceneEventKind) -> Self {
        Self { scene, kind, element: None, entity: None, part: None, time: Duration::ZERO }
    }

    /// Names the element that it happened to.
    pub(super) fn about(self, element: Option<(Entity, &Element)>) -> Self {
        Self {
            entity: element.map(|(entity, _)| entity),
            element: element.map(|(_, element)| element.display_name().to_owned()),
            ..self
        }
    }
}

/// The kinds of [`SceneEvent`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum SceneEventKind {
    /// The scene's entities exist, and it starts to play.
    Ready,
    /// The scene cannot be played. Whatever the entity was playing before plays on.
    Failed(Diagnostic),
    /// A part of the scene cannot be played as written.
    Warning(Diagnostic),
    /// The viewer clicked an element, or clicked nothing in a scene that listens for that.
    Click,
    /// The viewer came within the distance of a `proximityEnter` event.
    ProximityEnter,
    /// The viewer left the distance of a `proximityExit` event.
    ProximityExit,
    /// A `load` event ran, at the start or after a reset.
    Load,
    /// An element's sound, video or animation ended.
    Finish,
    /// An element's body touched something.
    Collision,
    /// The viewer took hold of an element's body.
    Grab,
    /// The viewer let go of it.
    Release,
    /// One of the further triggers of a .babylon file fired: `pointerOver`, `keyDown`, `intersectionEnter` or their opposites.
    Other(&'static str),
    /// An action ran. [`Action::LaunchUrl`] opens nothing by itself: ask the viewer, and then open the address.
    Action(Action),
    /// A pointer came onto an element that has a `hoverEnter` event.
    HoverEnter,
    /// The last pointer left an element that has a `hoverExit` event.
    HoverExit,
    /// A `timer` event's period passed.
    Timer,
    /// The key of a `key` event was pressed. It is named as in a script.
    Key(String),
    /// The variable of a `change` event, which has this name, got another value.
    Change(String),
    /// A glTF's behaviour graph sent a custom event. The element is the one that shows that glTF, if any does.
    Custom(CustomEvent),
    /// A behaviour graph's `debug/log` wrote this message.
    Log(String),
}

impl SceneEventKind {
    /// What is reported when a listener fires. Frames are too many to report.
    pub(super) fn of_listener(listener: &ElementListener) -> Option<Self> {
        if let Some(TriggerKind::Key(key)) = listener.state.source {
            return Some(Self::Key(key.to_string()));
        }
        Some(match listener.kind {
            ListenerKind::Click => Self::Click,
            ListenerKind::ProximityEnter(_) => Self::ProximityEnter,
            ListenerKind::ProximityExit(_) => Self::ProximityExit,
            ListenerKind::Load => Self::Load,
            ListenerKind::Finish => Self::Finish,
            ListenerKind::Collision => Self::Collision,
            ListenerKind::PointerOver => Self::Other("pointerOver"),
            ListenerKind::PointerOut => Self::Other("pointerOut"),
            ListenerKind::KeyDown(_) => Self::Other("keyDown"),
            ListenerKind::KeyUp(_) => Self::Other("keyUp"),
            ListenerKind::OverlapEnter(_) => Self::Other("intersectionEnter"),
            ListenerKind::OverlapExit(_) => Self::Other("intersectionExit"),
            ListenerKind::HoverEnter => Self::HoverEnter,
            ListenerKind::HoverExit => Self::HoverExit,
            ListenerKind::Timer(_) => Self::Timer,
            ListenerKind::Frame | ListenerKind::Key | ListenerKind::Change | ListenerKind::Custom => return None,
        })
    }
}

/// An element was clicked: by the mouse, a controller, a script or a [`ClickRay`]. A drag is no click.
///
/// Like the other entity events, it is triggered after the element's own actions, and propagates to its ancestors.
/// An observer on the [`PlayScene`](super::PlayScene) entity thus gets those of the whole scene, and finds the element
/// in `original_event_target`.
#[derive(EntityEvent, Clone, Copy, Debug)]
#[entity_event(propagate, auto_propagate)]
#[non_exhaustive]
pub struct ElementClicked {
    /// The element, or the ancestor that the event has propagated to.
    pub entity: Entity,
    /// Where the ray hit it, in world space. A script's `click` has no ray.
    pub position: Option<Vec3>,
}

/// The viewer crossed the distance of one of an element's proximity [listeners](super::ElementListeners).
#[derive(EntityEvent, Clone, Copy, Debug)]
#[entity_event(propagate, auto_propagate)]
#[non_exhaustive]
pub struct ElementProximity {
    /// The element, or the ancestor that the event has propagated to.
    pub entity: Entity,
    /// True if the viewer came near, and false if they left.
    pub entered: bool,
    /// The listener's distance, in metres.
    pub distance: f32,
}

/// An element's body began to touch something.
#[derive(EntityEvent, Clone, Copy, Debug)]
#[entity_event(propagate, auto_propagate)]
#[non_exhaustive]
pub struct ElementCollided {
    /// The element, or the ancestor that the event has propagated to.
    pub entity: Entity,
    /// The other element. Where the other side has none, as for the app's own bodies, it is the collider's entity.
    pub other: Entity,
}

/// Tells scenes to run an action.
#[derive(Message, Clone, Debug)]
#[non_exhaustive]
pub struct RunAction {
    /// What to do.
    pub action: Action,
    /// The id or name of the element to do it to. Without one, [`Action::SetVariant`] and
    /// [`Action::SendEvent`] apply to the whole scene.
    pub element: Option<String>,
    /// The entity with the [`PlayScene`](super::PlayScene). The default, none, is every scene.
    pub scene: Option<Entity>,
    /// How long to wait first. The default is not at all.
    pub delay: Duration,
    /// How long a move or a fade takes. The default is no time.
    pub time: Duration,
}

impl RunAction {
    /// Runs the action at once.
    pub fn new(action: Action) -> Self {
        Self { action, element: None, scene: None, delay: Duration::ZERO, time: Duration::ZERO }
    }

    /// Applies it to the element with this id or name.
    #[must_use]
    pub fn on(self, element: impl Into<String>) -> Self {
        Self { element: Some(element.into()), ..self }
    }

    /// Spreads a move or a fade over this time.
    #[must_use]
    pub fn over(self, time: Duration) -> Self {
        Self { time, ..self }
    }
}

/// Clicks whatever a ray hits first. The mouse, controllers and scripts all click by this message.
#[derive(Message, Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ClickRay {
    /// In world space.
    pub ray: Ray3d,
    pub(crate) hand: Hand,
}

impl ClickRay {
    /// A click along this ray.
    pub fn new(ray: Ray3d) -> Self {
        Self { ray, hand: Hand::Mouse }
    }
}
