//! Where a click becomes an action: each trigger event runs its listeners' actions in order, at once or after their
//! delay.

use std::{
    collections::{BTreeMap, HashSet},
    sync::Arc,
    time::Duration,
};

use bevy::{
    ecs::{message::MessageCursor, system::SystemParam},
    prelude::*,
};

use super::{ActionEvent, logic::ChangeListeners, requests::check_request};
use crate::{
    player::{
        Element, ElementClicked, ElementCollided, ElementListener, ElementListeners, ElementProximity, ListenerKind,
        RunAction, SceneEventKind, SceneTick, TickSystems,
        elements::{SceneMember, SceneNode},
        instance::{SceneInstance, SceneSpawned},
        property::Properties,
        triggers::{Cause, Click, ListenerId, TriggerEvent},
    },
    scene::{Action, ActionStep, Code, Condition, Expression, SourceLocation, TriggerKind},
    source::limits::ACTIONS,
};

pub(super) fn plugin(app: &mut App) {
    app.add_observer(insert_queue).add_systems(SceneTick, run_actions.in_set(TickSystems::Act));
}

/// On a [`SceneInstance`]: the actions that are waiting.
#[derive(Component, Default)]
pub(in crate::player) struct ActionQueue {
    /// By when they are due, and then in the order in which they were queued.
    delayed: BTreeMap<(Duration, u64), PendingAction>,
    next_serial: u64,
    /// The `load` listeners have run since the start or the last reset.
    has_loaded: bool,
    pub(super) limit_warnings: HashSet<String>,
}

/// An action whose turn has not come yet.
struct PendingAction {
    event: ActionEvent,
    condition: Option<Arc<Expression>>,
}

impl ActionQueue {
    pub(in crate::player) fn is_busy(&self) -> bool {
        !self.delayed.is_empty() || !self.has_loaded
    }
}

fn insert_queue(spawned: On<SceneSpawned>, mut commands: Commands) {
    commands.entity(spawned.entity).insert(ActionQueue::default());
}

/// Finds the listeners that a click runs.
#[derive(SystemParam)]
pub(in crate::player) struct ClickListeners<'w, 's> {
    listeners: Query<'w, 's, &'static ElementListeners>,
    parents: Query<'w, 's, &'static ChildOf>,
    members: Query<'w, 's, &'static SceneMember>,
}

impl ClickListeners<'_, '_> {
    /// The element's own, then those of its ancestors that bubble, then the scene's.
    ///
    /// `node` is an element, or a part of its model.
    pub(in crate::player) fn of(&self, instance: Entity, node: Option<Entity>) -> Vec<ListenerId> {
        let clicked = node.and_then(|node| self.members.get(node).ok()).map(|member| member.element);
        let is_on = |part: Entity| {
            node.is_some_and(|node| node == part || self.parents.iter_ancestors(node).any(|above| above == part))
        };
        let ancestors = clicked.into_iter().flat_map(|clicked| self.parents.iter_ancestors(clicked));
        let owners = clicked.into_iter().chain(ancestors.take_while(|&owner| owner != instance)).chain([instance]);

        let mut found = Vec::new();
        for owner in owners {
            let Ok(listeners) = self.listeners.get(owner) else { continue };
            let is_direct = Some(owner) == clicked || owner == instance;
            for (index, listener) in listeners.iter().enumerate() {
                if listener.kind == ListenerKind::Click
                    && (is_direct || listener.bubbles)
                    && listener.state.part.is_none_or(is_on)
                {
                    found.push(ListenerId { owner, index });
                }
            }
        }
        found
    }
}

fn run_actions(
    world: &mut World,
    instances: &mut QueryState<Entity, With<ActionQueue>>,
    mut event_cursor: Local<MessageCursor<TriggerEvent>>,
    mut request_cursor: Local<MessageCursor<RunAction>>,
) {
    let events: Vec<TriggerEvent> = event_cursor.read(world.resource()).copied().collect();
    let requests: Vec<RunAction> = request_cursor.read(world.resource()).cloned().collect();

    for instance in instances.iter(world).collect::<Vec<_>>() {
        let mut runner = ActionRunner { world, instance, actions_run: 0, change_listeners: None };
        runner.run_load_listeners();
        while runner.run_next_due().is_some() {}
        runner.run_change_events();
        for event in events.iter().filter(|event| event.instance == instance) {
            runner.handle_event(event.cause);
            runner.run_change_events();
        }
        for request in &requests {
            runner.handle_request(request);
            runner.run_change_events();
        }
    }
}

/// Runs one scene's events and actions for one tick.
///
/// An observer may despawn the scene at any point. The methods then return none, as they do at the limit of actions.
pub(super) struct ActionRunner<'w> {
    pub(super) world: &'w mut World,
    pub(super) instance: Entity,
    actions_run: usize,
    /// Listed when the first variable changes.
    pub(super) change_listeners: Option<ChangeListeners>,
}

impl ActionRunner<'_> {
    pub(super) fn instance(&self) -> Option<&SceneInstance> {
        self.world.get(self.instance)
    }

    pub(super) fn queue(&mut self) -> Option<Mut<'_, ActionQueue>> {
        self.world.get_mut(self.instance)
    }

    /// The element that has the listener, or none for one of the scene's own.
    pub(super) fn element_of(&self, listener: ListenerId) -> Option<Entity> {
        Some(listener.owner).filter(|&owner| owner != self.instance)
    }

    /// Writes a [`SceneEvent`](crate::player::SceneEvent) about an element, or about a part of its model.
    pub(super) fn report(&mut self, kind: SceneEventKind, node: Option<Entity>) -> Option<()> {
        let element = node.and_then(|node| self.element_holding(node));
        let part = node.filter(|&node| element.is_some_and(|element| element != node));

        let mut event = self.instance()?.event(kind);
        event = event.about(element.and_then(|entity| Some((entity, self.world.get::<Element>(entity)?))));
        event.part = part.and_then(|part| self.world.get::<Name>(part)).map(ToString::to_string);
        self.world.write_message(event);
        Some(())
    }

    /// The node itself if it is an element, else the element whose model it is a part of.
    fn element_holding(&self, node: Entity) -> Option<Entity> {
        self.world.get::<SceneMember>(node).map(|member| member.element)
    }

    fn listener(&self, id: ListenerId) -> Option<&ElementListener> {
        self.world.get::<ElementListeners>(id.owner)?.get(id.index)
    }

    pub(super) fn warn(&mut self, code: Code, message: String) -> Option<()> {
        let warning = SourceLocation::file(&self.instance()?.scene().name).warning(code, message);
        self.report(SceneEventKind::Warning(warning), None)
    }

    fn listeners_on(&self, owner: Entity, kind: ListenerKind) -> impl Iterator<Item = (usize, ListenerId)> {
        let listeners = self.world.get::<ElementListeners>(owner).into_iter().flat_map(|listeners| listeners.iter());
        let matching = listeners.enumerate().filter(move |(_, listener)| listener.kind == kind);
        matching.map(move |(index, listener)| (listener.state.order, ListenerId { owner, index }))
    }

    fn own_then_scenes(&self, element: Entity, kind: ListenerKind) -> Vec<ListenerId> {
        self.listeners_on(element, kind).chain(self.listeners_on(self.instance, kind)).map(|(_, id)| id).collect()
    }

    fn run_load_listeners(&mut self) -> Option<()> {
        if self.queue()?.has_loaded {
            return Some(());
        }
        self.queue()?.has_loaded = true;

        let owners = self.instance()?.models[0].nodes.iter().copied().chain([self.instance]);
        let mut listeners: Vec<_> = owners.flat_map(|owner| self.listeners_on(owner, ListenerKind::Load)).collect();
        listeners.sort_by_key(|(order, _)| *order);
        for (_, listener) in listeners {
            self.report(SceneEventKind::Load, self.element_of(listener));
            self.run_listener(listener, None);
        }
        Some(())
    }

    fn run_next_due(&mut self) -> Option<()> {
        let clock = self.instance()?.clock;
        let action = self.queue()?.delayed.first_entry().filter(|next| next.key().0 <= clock)?.remove();
        self.perform(action)
    }

    fn handle_event(&mut self, cause: Cause) -> Option<()> {
        match cause {
            Cause::Click(Click { node, position, .. }) => {
                let element = node.and_then(|node| self.element_holding(node));
                let listeners = self.world.run_system_cached_with(click_listeners, (self.instance, node)).ok()?;
                if element.is_some() || !listeners.is_empty() {
                    let part = listeners.iter().find_map(|&listener| self.listener(listener)?.state.part);
                    self.report(SceneEventKind::Click, part.or(element));
                }
                self.run_listeners(listeners, element);
                self.world.trigger(ElementClicked { entity: element?, position });
            }
            Cause::Custom { element, id } => {
                let mut listeners = self.own_then_scenes(element, ListenerKind::Custom);
                listeners.retain(|&own| {
                    self.listener(own).is_some_and(|own| own.state.source == Some(TriggerKind::Custom(id)))
                });
                self.run_listeners(listeners, Some(element));
            }
            Cause::Finish(element) => {
                self.report(SceneEventKind::Finish, Some(element));
                self.run_listeners(self.own_then_scenes(element, ListenerKind::Finish), Some(element));
            }
            Cause::Collision { element, other } => {
                self.report(SceneEventKind::Collision, Some(element));
                self.run_listeners(self.own_then_scenes(element, ListenerKind::Collision), Some(element));
                self.world.trigger(ElementCollided { entity: element, other });
            }
            Cause::Listener(listener) => self.handle_listener_event(listener, self.element_of(listener))?,
            Cause::Hover { listener, element } => self.handle_listener_event(listener, Some(element))?,
        }
        self.world.flush();
        Some(())
    }

    fn handle_listener_event(&mut self, listener: ListenerId, element: Option<Entity>) -> Option<()> {
        let own = self.listener(listener)?;
        let kind = own.kind;
        if let Some(reported) = SceneEventKind::of_listener(own) {
            self.report(reported, own.state.part.or(element));
        }
        self.run_listener(listener, element);

        if let ListenerKind::ProximityEnter(distance) | ListenerKind::ProximityExit(distance) = kind {
            let entered = matches!(kind, ListenerKind::ProximityEnter(_));
            self.world.trigger(ElementProximity { entity: listener.owner, entered, distance });
        }
        Some(())
    }

    fn run_listeners(&mut self, listeners: Vec<ListenerId>, subject: Option<Entity>) -> Option<()> {
        listeners.into_iter().try_for_each(|listener| self.run_listener(listener, subject))
    }

    /// Runs a listener's next list of actions. `subject` is the element that the event was about.
    pub(super) fn run_listener(&mut self, id: ListenerId, subject: Option<Entity>) -> Option<()> {
        let Some(listener) = self.listener(id) else { return Some(()) };
        let Some(list) = listener.state.lists.get(listener.state.next_list).cloned() else { return Some(()) };
        // Sixty reports a second would drown all others.
        let is_silent = listener.kind == ListenerKind::Frame;

        let guard = listener.state.guard.clone();
        if !self.holds(guard.as_deref()) {
            return Some(());
        }
        if let Some(condition) = list.condition
            && !self.world.run_system_cached_with(condition_holds, (self.instance, condition)).ok()?
        {
            return Some(());
        }
        let mut listeners = self.world.get_mut::<ElementListeners>(id.owner)?;
        let state = &mut listeners.bypass_change_detection().get_mut(id.index)?.state;
        state.next_list = (state.next_list + 1) % state.lists.len();

        for step in list.steps.iter() {
            self.count_action()?;
            let target = self.target_of(step, self.element_of(id).or(subject));
            if target.is_none() && step.action.has_target() {
                continue;
            }

            let event = ActionEvent {
                entity: self.instance,
                action: step.action.clone(),
                target,
                duration: Duration::from_secs_f64(step.duration),
                modifiers: step.modifiers,
            };
            if is_silent {
                self.world.trigger(event);
                self.world.flush();
            } else {
                let action = PendingAction { event, condition: step.condition.clone() };
                self.schedule(action, Duration::from_secs_f64(step.delay))?;
            }
        }
        Some(())
    }

    /// The element or the part that a step applies to. `default` serves for a step that names no element.
    fn target_of(&self, step: &ActionStep, default: Option<Entity>) -> Option<Entity> {
        let instance = self.instance()?;
        let named = step.target.and_then(|node| instance.models[0].nodes.get(node.0).copied());
        let element = named.or(default).filter(|_| step.action.has_target())?;
        let Some(part) = &step.part else { return Some(element) };

        let node = self.world.get::<SceneNode>(element)?.node;
        instance.part_entity(node, instance.scene().model_of(node)?.find_part(part)?)
    }

    /// Returns none once events that feed each other have run away.
    pub(super) fn count_action(&mut self) -> Option<()> {
        self.actions_run += 1;
        let actions_run = self.actions_run;
        if actions_run.max(self.queue()?.delayed.len()) <= ACTIONS {
            return Some(());
        }
        self.warn_once(format!("more than {ACTIONS} actions are due or waiting at once; further ones are dropped"));
        None
    }

    fn handle_request(&mut self, request: &RunAction) -> Option<()> {
        let root = self.instance()?.root;
        if request.scene.is_some_and(|scene| scene != root) {
            return Some(());
        }
        match self.world.run_system_cached_with(check_request, (self.instance, request.clone())).ok()? {
            Ok(event) => self.schedule(PendingAction { event, condition: None }, request.delay),
            Err(fault) => self.warn(Code::BadTarget, fault),
        }
    }

    fn schedule(&mut self, action: PendingAction, delay: Duration) -> Option<()> {
        if delay.is_zero() {
            return self.perform(action);
        }
        let due = self.instance()?.clock.saturating_add(delay);
        let queue = self.queue()?.into_inner();
        queue.delayed.insert((due, queue.next_serial), action);
        queue.next_serial += 1;
        Some(())
    }

    fn perform(&mut self, PendingAction { event: mut action, condition }: PendingAction) -> Option<()> {
        let is_target_gone = action.target.is_some_and(|target| self.world.get_entity(target).is_err());
        if is_target_gone || !self.holds(condition.as_deref()) {
            return Some(());
        }
        self.evaluate_assignment(&mut action.action)?;

        self.report(SceneEventKind::Action(action.action.clone()), action.target)?;
        if action.action == Action::ResetScene {
            let mut queue = self.queue()?;
            queue.delayed.clear();
            // The load listeners wait for the next tick, so that one of them may itself reset the scene.
            queue.has_loaded = false;
        }
        self.world.trigger(action);
        self.world.flush();
        Some(())
    }
}

fn click_listeners(
    In((instance, clicked)): In<(Entity, Option<Entity>)>,
    listeners: ClickListeners,
) -> Vec<ListenerId> {
    listeners.of(instance, clicked)
}

fn condition_holds(
    In((instance, condition)): In<(Entity, Condition)>,
    instances: Query<&SceneInstance>,
    mut properties: Properties,
) -> bool {
    let Ok(instance) = instances.get(instance) else { return false };
    condition.holds_for(&properties.numbers(instance.models[0].resolve(condition.path)))
}
