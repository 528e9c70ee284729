//! Behaviour: a trigger runs a list of actions on nodes.

use std::{sync::Arc, time::Duration};

use glam::Vec3;
use url::Url;

use super::{
    Assignment, Change, Clip, Condition, CustomEvent, Edit, Expression, Key, NodeId, NodeKind, Property,
    PropertyTarget, Scene, VariableId, graph::NodeTrigger, physics::JointId, quoted,
};

/// Something that a scene can be told to do. Most actions apply to one element.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Action {
    /// Shows the element.
    EnableVisibility,
    /// Hides the element and all that is under it.
    DisableVisibility,
    /// Shows the element if it is hidden, and hides it if it is shown.
    ToggleVisibility,
    /// Shows every element.
    EnableAll,
    /// Hides every element.
    DisableAll,
    /// Plays a model's animation from its start.
    PlayAnimation(Playback),
    /// Stops a model's animation and returns it to its rest pose.
    StopAnimation,
    /// Plays a sound or video from where it was paused.
    Play,
    /// Pauses a sound or video.
    Pause,
    /// Pauses a sound or video that is playing, and plays one that is not.
    PlayOrPause,
    /// Moves the element to this position in its parent's space, in metres.
    SetPosition(Vec3),
    /// Rotates the element to these angles in its parent's space: radians about X, then Y, then Z, intrinsic.
    SetRotation(Vec3),
    /// Gives the element this scale.
    SetScale(Vec3),
    /// Puts everything back as it was when the scene had loaded.
    ResetScene,
    /// Asks the viewer to open an `http`, `https`, `mailto` or `tel` URL.
    LaunchUrl(String),
    /// Applies an impulse to the element's body at its centre of mass, in N s along the scene's axes.
    ApplyImpulse(Vec3),
    /// Drives one of the rig's joints.
    SetMotor(Motor),
    /// Stops a sound or video, and rewinds it.
    Stop,
    /// Changes a value of a node, a material or the scene.
    Change(Change),
    /// Gives one of the scene's variables a new value.
    SetVariable(Assignment),
    /// Gives a label this text, in which `{name}` follows a variable.
    SetText(String),
    /// Gives the element this opacity, from 0 to 1.
    SetOpacity(f32),
    /// Sets a label's background, a light's colour, an image's tint or a model's base colour: sRGB with alpha.
    SetColor([u8; 4]),
    /// Draws a model in the material variant of this name, or with none in its default materials.
    SetVariant(Option<String>),
    /// Takes the viewer to a camera element. In an app of your own it is only reported, since the camera is yours.
    SetCamera,
    /// Sends a custom event to the behaviour graph of the model that the element shows.
    SendEvent(CustomEvent),
}

impl Action {
    /// What the trace calls the action, which for OXF's actions is their `type`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::EnableVisibility => "enableVisibility",
            Self::DisableVisibility => "disableVisibility",
            Self::ToggleVisibility => "toggleVisibility",
            Self::EnableAll => "enableAll",
            Self::DisableAll => "disableAll",
            Self::PlayAnimation(_) => "playAnimation",
            Self::StopAnimation => "stopAnimation",
            Self::Play => "play",
            Self::Pause => "pause",
            Self::PlayOrPause => "playOrPause",
            Self::SetPosition(_) => "setPosition",
            Self::SetRotation(_) => "setRotation",
            Self::SetScale(_) => "setScale",
            Self::ResetScene => "resetScene",
            Self::LaunchUrl(_) => "launchURL",
            Self::ApplyImpulse(_) => "applyImpulse",
            Self::SetMotor(_) => "setMotor",
            Self::Stop => "stop",
            Self::SetVariable(_) => "setVariable",
            Self::SetText(_) => "setText",
            Self::SetOpacity(_) => "setOpacity",
            Self::SetColor(_) => "setColor",
            Self::SetVariant(_) => "setVariant",
            Self::SetCamera => "setCamera",
            Self::SendEvent(_) => "sendEvent",
            Self::Change(change) => match change.edit {
                Edit::Set(_) if change.path.property == Property::State => "setState",
                Edit::Set(_) => "setValue",
                Edit::Add(_) => "incrementValue",
                Edit::Switch => "switchBoolean",
                Edit::Parent(_) => "setParent",
            },
        }
    }

    pub(crate) fn is_finite(&self) -> bool {
        match self {
            Self::SetPosition(vector)
            | Self::SetRotation(vector)
            | Self::SetScale(vector)
            | Self::ApplyImpulse(vector) => vector.is_finite(),
            Self::SetMotor(motor) => motor.velocity.is_finite() && motor.max_force.is_none_or(f32::is_finite),
            Self::SetOpacity(opacity) => opacity.is_finite(),
            _ => true,
        }
    }

    /// Whether the action applies to one element rather than to the scene.
    pub(crate) fn has_target(&self) -> bool {
        if let Self::Change(change) = self {
            return matches!(change.path.target, PropertyTarget::Node(_));
        }
        !matches!(
            self,
            Self::EnableAll
                | Self::DisableAll
                | Self::ResetScene
                | Self::LaunchUrl(_)
                | Self::SetMotor(_)
                | Self::SetVariable(_)
        )
    }
}

/// What a joint's motor is to do. It drives the joint's first axis, or the axle of a hinge2 joint.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Motor {
    /// The joint's name.
    pub joint: String,
    /// In radians or metres a second, of the joint's first body relative to its second.
    pub velocity: f32,
    /// The greatest force or torque; 0 lets the joint run free. The default keeps the last, or else is ample.
    pub max_force: Option<f32>,
}

impl Motor {
    /// Drives a joint at this speed.
    pub fn new(joint: impl Into<String>, velocity: f32) -> Self {
        Self { joint: joint.into(), velocity, max_force: None }
    }
}

/// How to play a model's animation. The default is its first clip, once, holding the last frame.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Playback {
    /// Which of the model's clips to play.
    pub clip: ClipChoice,
    /// Whether to start again at the end.
    pub looping: bool,
}

impl Playback {
    /// Plays the chosen clips once, or over and over.
    pub fn new(clip: ClipChoice, looping: bool) -> Self {
        Self { clip, looping }
    }
}

/// One of a model's animation clips, or all of them.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ClipChoice {
    /// The clip at this position, counted from 0.
    Index(usize),
    /// The first clip with this name.
    Name(String),
    /// Every clip at once.
    All,
}

impl Default for ClipChoice {
    fn default() -> Self {
        Self::Index(0)
    }
}

impl ClipChoice {
    /// The indices of the chosen clips. Empty if nothing matches.
    pub(crate) fn indices_in(&self, clips: &[Clip]) -> Vec<usize> {
        match self {
            Self::Index(index) => Vec::from_iter((*index < clips.len()).then_some(*index)),
            Self::Name(name) => Vec::from_iter(clips.iter().position(|clip| clip.name == *name)),
            Self::All => (0..clips.len()).collect(),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Trigger {
    /// The node whose event this is, or none for the scene's.
    pub(crate) owner: Option<NodeId>,
    pub(crate) kind: TriggerKind,
    /// A click on something under the owner counts too.
    pub(crate) bubbles: bool,
    /// Successive events run successive lists, wrapping around. There is at least one.
    pub(crate) lists: Vec<ActionList>,
    /// The node of the owner's model that the event is about, in place of the whole.
    pub(crate) part: Option<NodeId>,
    /// Proximity ignores height.
    pub(crate) horizontal: bool,
    /// While this is false, the event runs nothing.
    pub(crate) guard: Option<Arc<Expression>>,
}

impl Trigger {
    pub(crate) fn new(owner: Option<NodeId>, kind: TriggerKind, lists: Vec<ActionList>) -> Self {
        Self { owner, kind, bubbles: false, lists, part: None, horizontal: false, guard: None }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct ActionList {
    /// While this is false, an event does nothing and the trigger stays on this list.
    pub(crate) condition: Option<Condition>,
    pub(crate) steps: Arc<[ActionStep]>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum TriggerKind {
    Click,
    /// The viewer's head comes within this distance of the owner's origin.
    ProximityEnter(f32),
    ProximityExit(f32),
    Load,
    /// The owner's sound, video or animation has ended.
    Finish,
    /// The owner's body has touched another.
    Collision,
    /// Sixty times a second.
    Frame,
    PointerOver,
    PointerOut,
    /// The key's character in lower case, or `None` for any key.
    KeyDown(Option<char>),
    KeyUp(Option<char>),
    /// The bounding boxes of the owner's mesh and of this node's begin to overlap.
    OverlapEnter(NodeId),
    OverlapExit(NodeId),
    /// A pointer comes onto the owner or anything under it.
    HoverEnter,
    /// The last pointer leaves it.
    HoverExit,
    /// At each multiple of this period since the start or the last reset.
    Timer(Duration),
    Key(Key),
    /// The variable has been given another value.
    Change(VariableId),
    /// The graph of the owner's model has sent the custom event at this index of [`Scene::custom_event_ids`].
    Custom(usize),
}

impl TriggerKind {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Click => "click",
            Self::ProximityEnter(_) => "proximityEnter",
            Self::ProximityExit(_) => "proximityExit",
            Self::Load => "load",
            Self::Finish => "finish",
            Self::Collision => "collision",
            Self::Frame => "frame",
            Self::PointerOver => "pointerOver",
            Self::PointerOut => "pointerOut",
            Self::KeyDown(_) => "keyDown",
            Self::KeyUp(_) => "keyUp",
            Self::OverlapEnter(_) => "intersectionEnter",
            Self::OverlapExit(_) => "intersectionExit",
            Self::HoverEnter => "hoverEnter",
            Self::HoverExit => "hoverExit",
            Self::Timer(_) => "timer",
            Self::Key(_) => "key",
            Self::Change(_) => "change",
            Self::Custom(_) => "custom",
        }
    }

    /// Whether the event happens to some element, which is then the default target of the scene's own trigger.
    pub(crate) fn has_subject(self) -> bool {
        matches!(
            self,
            Self::Click | Self::Finish | Self::Collision | Self::HoverEnter | Self::HoverExit | Self::Custom(_)
        )
    }
}

#[derive(Clone, Debug)]
pub(crate) struct ActionStep {
    pub(crate) action: Action,
    /// If `None`, the action applies to the node that the event was about.
    pub(crate) target: Option<NodeId>,
    /// The name of the part of the target's model that the action applies to, in place of the whole.
    pub(crate) part: Option<Arc<str>>,
    /// Evaluated when the step's turn comes, which is after its delay.
    pub(crate) condition: Option<Arc<Expression>>,
    /// Seconds from the event to the action.
    pub(crate) delay: f64,
    /// Seconds that a move or a fade takes.
    pub(crate) duration: f64,
    pub(crate) modifiers: Modifiers,
}

impl ActionStep {
    /// A step that runs at once, and always.
    pub(crate) fn new(action: Action, target: Option<NodeId>) -> Self {
        Self { action, target, part: None, condition: None, delay: 0.0, duration: 0.0, modifiers: Modifiers::default() }
    }
}

/// What changes the meaning of an action. Each applies to only some actions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Modifiers {
    /// A position or a rotation is added to the present one, and a scale multiplies it.
    pub(crate) relative: bool,
    pub(crate) easing: Easing,
    /// Visibility is also set on every descendant, and when showing, on every ancestor.
    pub(crate) recursive: bool,
    /// A sound or video plays from its start.
    pub(crate) restart: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Easing {
    #[default]
    Linear,
    In,
    Out,
    InOut,
}

impl Easing {
    /// Maps the share of the time that has passed to the share of the way, both from 0 to 1.
    pub(crate) fn apply(self, t: f32) -> f32 {
        match self {
            Self::Linear => t,
            Self::In => t * t,
            Self::Out => t * (2.0 - t),
            Self::InOut => t * t * (3.0 - 2.0 * t),
        }
    }
}

impl Scene {
    pub(crate) fn listens_for_hover(&self) -> bool {
        let mut handlers = self.all_graphs().into_iter().flat_map(|graph| &graph.node_handlers);
        handlers.any(|handler| handler.trigger != NodeTrigger::Select)
            || self.triggers.iter().any(|trigger| {
                matches!(
                    trigger.kind,
                    TriggerKind::HoverEnter
                        | TriggerKind::HoverExit
                        | TriggerKind::PointerOver
                        | TriggerKind::PointerOut
                )
            })
    }

    pub(crate) fn listens_for_key(&self, key: Key) -> bool {
        self.triggers.iter().any(|trigger| match trigger.kind {
            TriggerKind::KeyDown(wanted) | TriggerKind::KeyUp(wanted) => {
                wanted.is_none_or(|own| Key::Character(own) == key)
            }
            kind => kind == TriggerKind::Key(key),
        })
    }

    /// Whether an OXF's `key` event names this key, which is then the scene's and not the window's.
    pub(crate) fn claims_key(&self, key: Key) -> bool {
        !self.resting && self.triggers.iter().any(|trigger| trigger.kind == TriggerKind::Key(key))
    }

    /// The clips that `playAnimation` on this node chooses from.
    pub(crate) fn clips_of(&self, node: NodeId) -> &[Clip] {
        self[node].model.map_or(&[], |model| &self[model].clips)
    }

    /// The warning for an action that would do nothing to a node. An asset that failed to load has had its own.
    pub(crate) fn cannot_apply(&self, action: &Action, target: NodeId) -> Option<String> {
        let cause = self.why_no_effect(action, target)?;
        let node = &self[target];
        let name = quoted(node.display_name());
        Some(format!("{} does nothing to the {} {name}: {cause}", action.name(), node.kind.name()))
    }

    fn why_no_effect(&self, action: &Action, target: NodeId) -> Option<String> {
        let node = &self[target];
        let clips = self.clips_of(target);
        let failed_to_load = node.kind == NodeKind::Model && node.placeholder;
        let is_media = node.media().is_some() || matches!(node.kind, NodeKind::Audio | NodeKind::Video);
        let has_color = !matches!(node.kind, NodeKind::Group | NodeKind::Audio | NodeKind::Video | NodeKind::Camera);
        let has_body = |node| self.physics.as_ref().is_some_and(|physics| physics.body_of(node).is_some());

        match action {
            Action::PlayAnimation(_) | Action::StopAnimation if failed_to_load => None,
            Action::PlayAnimation(_) | Action::StopAnimation if clips.is_empty() => Some("it has no animation".into()),
            Action::PlayAnimation(playback) if playback.clip.indices_in(clips).is_empty() => {
                let listed = clips.iter().take(20).enumerate();
                let names: Vec<String> =
                    listed.map(|(index, clip)| format!("{index} {}", quoted(&clip.name))).collect();
                Some(format!("it has no such animation, only {}", names.join(", ")))
            }
            Action::Play | Action::Pause | Action::PlayOrPause | Action::Stop if !is_media => {
                Some("it is not a sound or a video".into())
            }
            Action::SetText(_) if node.kind != NodeKind::Label => Some("it is not a label".into()),
            Action::SetCamera if node.camera().is_none() => Some("it is not a camera".into()),
            Action::SetOpacity(_) if matches!(node.kind, NodeKind::Light | NodeKind::Audio | NodeKind::Camera) => {
                Some("it has nothing to draw".into())
            }
            Action::SetColor(_) if !has_color => Some("it is not a label, a light, an image or a model".into()),
            Action::SetVariant(_) | Action::SendEvent(_) if failed_to_load => None,
            Action::SendEvent(event) => match self.model_of(target).or(self.graph.as_ref().map(|_| self)) {
                Some(model) => model.lacks_custom_event(&event.id),
                None => Some("it is not a model".into()),
            },
            Action::SetVariant(name) => match self.model_of(target).or(node.mesh.map(|_| self)) {
                Some(model) => model.lacks_variant(name.as_deref()?),
                None => Some("it is not a model".into()),
            },
            Action::ApplyImpulse(_) if !self.self_and_ancestors(target).any(has_body) => {
                Some("no body moves it".into())
            }
            _ => None,
        }
    }

    /// The joint that `setMotor` drives by this name, or why there is none.
    pub(crate) fn motor_joint(&self, name: &str) -> Result<JointId, String> {
        let Some(physics) = &self.physics else {
            return Err(format!("the scene has no physics, and so no joint {}", quoted(name)));
        };

        let joint = physics.find_joint(name)?;
        if physics.joints[joint.0].driven_axis().is_none() {
            return Err(format!("the joint {} has no axis to drive", quoted(name)));
        }
        Ok(joint)
    }

    /// Lists, for a message, the features that do not play when this scene is another's Model asset.
    pub(crate) fn parts_lost_as_model(&self) -> Option<String> {
        let features = [
            (!self.triggers.is_empty(), "events"),
            (self.nodes.iter().any(|node| node.media().is_some() && node.flags().emitter.is_none()), "sound and video"),
            (self.physics.is_some(), "physics"),
            (!self.emitters.is_empty() || !self.lens_flares.is_empty(), "particles and lens flares"),
            (!self.probes.is_empty(), "live reflections"),
        ];
        let lost: Vec<&str> =
            features.into_iter().filter_map(|(is_present, name)| is_present.then_some(name)).collect();
        (!lost.is_empty()).then(|| lost.join(", "))
    }
}

/// The URL as the viewer will be shown it, or why it must not be opened.
///
/// The result is plain ASCII, so that it cannot pass for another host's URL.
pub(crate) fn checked_url(text: &str) -> Result<String, String> {
    let url = Url::parse(text).map_err(|error| format!("{} is not a full address ({error})", quoted(text)))?;
    match url.scheme() {
        "http" | "https" | "mailto" | "tel" => Ok(url.into()),
        scheme => Err(format!("only http, https, mailto and tel addresses are opened, not {}", quoted(scheme))),
    }
}
