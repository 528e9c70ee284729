//! Runs a scene's triggers: each event runs its actions in order, at once or after their delay.

use std::{
    collections::{BTreeMap, HashMap},
    time::Duration,
};

use bevy::{ecs::message::MessageCursor, prelude::*};

use super::{
    RunAction, SceneEventKind, SceneTick, TickSystems,
    stage::{Stage, Staged},
    values,
};
use crate::{
    scene::{Action, Code, NodeId, SourceLocation, TriggerKind, checked_url},
    source::limits::ACTIONS,
};

pub(super) fn plugin(app: &mut App) {
    app.add_message::<Occurrence>().add_observer(prepare).add_systems(SceneTick, act.in_set(TickSystems::Act));
}

/// An event, as the features that sense it report it.
#[derive(Message, Clone, Copy, Debug)]
pub(crate) struct Occurrence {
    pub(crate) stage: Entity,
    pub(crate) what: Sensed,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Sensed {
    /// On a node, or on nothing.
    Click(Option<NodeId>),
    /// What the trigger with this number waits for.
    Trigger(usize),
    Finish(NodeId),
    Collision(NodeId),
}

/// An action to carry out now. Each feature observes this, and does its own part.
#[derive(EntityEvent, Clone, Debug)]
pub(super) struct Perform {
    /// The stage.
    pub(super) entity: Entity,
    pub(super) action: Action,
    /// Never none for an action that has a target.
    pub(super) node: Option<NodeId>,
    pub(super) time: Duration,
}

#[derive(Component, Default)]
pub(super) struct Behaviour {
    /// The numbers of each owner's triggers.
    triggers: HashMap<Option<NodeId>, Vec<usize>>,
    /// By when they are due, and then in the order in which they were put off.
    delayed: BTreeMap<(Duration, u64), Perform>,
    ever_delayed: u64,
    /// Actions have been dropped, and that has been said.
    overrun: bool,
    /// The next link of each trigger that has run.
    next_links: HashMap<usize, usize>,
    /// The `load` events have run since the start or the last reset.
    loaded: bool,
}

impl Behaviour {
    pub(super) fn is_busy(&self) -> bool {
        !self.delayed.is_empty() || !self.loaded
    }

    fn listeners<'a>(
        &'a self,
        stage: &'a Stage,
        owner: Option<NodeId>,
        when: TriggerKind,
    ) -> impl Iterator<Item = usize> + 'a {
        self.triggers
            .get(&owner)
            .into_iter()
            .flatten()
            .copied()
            .filter(move |&index| stage.scene().triggers[index].kind == when)
    }

    /// The triggers that a click on a node runs: its own, then each ancestor's, then the scene's.
    pub(super) fn on_click<'a>(&'a self, stage: &'a Stage, hit: Option<NodeId>) -> impl Iterator<Item = usize> + 'a {
        let owners = hit.into_iter().flat_map(|hit| stage.scene().self_and_ancestors(hit)).map(Some).chain([None]);
        let hears = move |owner: Option<NodeId>, index: usize| {
            owner == hit || owner.is_none() || stage.scene().triggers[index].bubbles
        };
        owners.flat_map(move |owner| {
            self.listeners(stage, owner, TriggerKind::Click).filter(move |&index| hears(owner, index))
        })
    }
}

fn prepare(staged: On<Staged>, mut commands: Commands, stages: Query<&Stage>) {
    let Ok(stage) = stages.get(staged.entity) else { return };
    let mut behaviour = Behaviour::default();
    for (index, trigger) in stage.scene().triggers.iter().enumerate() {
        behaviour.triggers.entry(trigger.owner).or_default().push(index);
    }
    commands.entity(staged.entity).insert(behaviour);
}

fn act(
    world: &mut World,
    stages: &mut QueryState<Entity, With<Behaviour>>,
    mut sensed: Local<MessageCursor<Occurrence>>,
    mut requested: Local<MessageCursor<RunAction>>,
) {
    let sensed: Vec<Occurrence> = sensed.read(world.resource()).copied().collect();
    let requested: Vec<RunAction> = requested.read(world.resource()).cloned().collect();
    for entity in stages.iter(world).collect::<Vec<_>>() {
        let mut director = Director { world, entity, spent: 0 };
        director.load();
        while director.run_next_due().is_some() {}
        for occurrence in sensed.iter().filter(|occurrence| occurrence.stage == entity) {
            director.react(occurrence.what);
        }
        for request in &requested {
            director.obey(request);
        }
    }
}

/// Runs one stage's events and actions. Its methods give up, with none, if the stage has gone.
struct Director<'w> {
    world: &'w mut World,
    entity: Entity,
    /// The actions of this tick so far.
    spent: usize,
}

impl Director<'_> {
    fn stage(&self) -> Option<&Stage> {
        self.world.get(self.entity)
    }

    fn behaviour(&mut self) -> Option<Mut<'_, Behaviour>> {
        self.world.get_mut(self.entity)
    }

    fn tell(&mut self, kind: SceneEventKind, node: Option<NodeId>) -> Option<()> {
        self.world.write_message(self.stage()?.event(kind, node)).map(drop)
    }

    fn load(&mut self) -> Option<()> {
        if std::mem::replace(&mut self.behaviour()?.loaded, true) {
            return None;
        }
        let scene = self.stage()?.scene().clone();
        for (index, trigger) in
            scene.triggers.iter().enumerate().filter(|(_, trigger)| trigger.kind == TriggerKind::Load)
        {
            self.tell(SceneEventKind::Load, trigger.owner);
            self.run_trigger(index, None);
        }
        Some(())
    }

    fn run_next_due(&mut self) -> Option<()> {
        let clock = self.stage()?.clock;
        let perform = self.behaviour()?.delayed.first_entry().filter(|next| next.key().0 <= clock)?.remove();
        self.perform(perform)
    }

    fn react(&mut self, what: Sensed) -> Option<()> {
        let (stage, behaviour) = (self.stage()?, self.world.get::<Behaviour>(self.entity)?);
        let own_then_scene = |node, when| {
            [Some(node), None].into_iter().flat_map(|owner| behaviour.listeners(stage, owner, when)).collect()
        };
        let (kind, node, triggers): (_, _, Vec<usize>) = match what {
            Sensed::Click(hit) => (SceneEventKind::Click, hit, behaviour.on_click(stage, hit).collect()),
            Sensed::Finish(node) => (SceneEventKind::Finish, Some(node), own_then_scene(node, TriggerKind::Finish)),
            Sensed::Collision(node) => {
                (SceneEventKind::Collision, Some(node), own_then_scene(node, TriggerKind::Collision))
            }
            Sensed::Trigger(index) => {
                let trigger = stage.scene().triggers.get(index)?;
                let kind = match trigger.kind {
                    TriggerKind::Frame => return self.run_trigger(index, None),
                    TriggerKind::ProximityEnter(_) => SceneEventKind::ProximityEnter,
                    TriggerKind::ProximityExit(_) => SceneEventKind::ProximityExit,
                    other => SceneEventKind::Other(other.name()),
                };
                (kind, trigger.owner, vec![index])
            }
        };
        if node.is_some() || !triggers.is_empty() {
            self.tell(kind, node);
        }
        triggers.into_iter().try_for_each(|index| self.run_trigger(index, node))
    }

    /// Counts an action, unless events that feed each other have run away.
    fn afford(&mut self) -> Option<()> {
        self.spent += 1;
        let spent = self.spent;
        let mut behaviour = self.behaviour()?;
        if spent.max(behaviour.delayed.len()) <= ACTIONS {
            return Some(());
        }
        if !std::mem::replace(&mut behaviour.overrun, true) {
            let message = format!("more than {ACTIONS} actions are due or waiting at once; further ones are dropped");
            self.tell(
                SceneEventKind::Warning(
                    SourceLocation::file(&self.stage()?.scene().name).warning(Code::Limit, message),
                ),
                None,
            );
        }
        None
    }

    /// `subject` is the node that the event was about.
    fn run_trigger(&mut self, index: usize, subject: Option<NodeId>) -> Option<()> {
        let scene = self.stage()?.scene().clone();
        let (trigger, next) = (&scene.triggers[index], self.behaviour()?.next_links.get(&index).copied().unwrap_or(0));
        if let Some(condition) = trigger.lists[next].condition
            && !self.world.run_system_cached_with(values::holds, (self.entity, condition)).ok()?
        {
            return Some(());
        }
        self.behaviour()?.next_links.insert(index, (next + 1) % trigger.lists.len());
        for step in trigger.lists[next].steps.iter() {
            self.afford()?;
            let node = step.target.or(trigger.owner).or(subject).filter(|_| step.action.has_target());
            if node.is_some() || !step.action.has_target() {
                let perform = Perform {
                    entity: self.entity,
                    action: step.action.clone(),
                    node,
                    time: Duration::from_secs_f64(step.duration),
                };
                // Sixty reports a second would drown all others.
                if trigger.kind == TriggerKind::Frame {
                    self.world.trigger(perform);
                } else {
                    self.schedule(perform, Duration::from_secs_f64(step.delay))?;
                }
            }
        }
        Some(())
    }

    fn obey(&mut self, request: &RunAction) -> Option<()> {
        let stage = self.stage().filter(|stage| request.scene.is_none_or(|root| root == stage.root))?;
        let (scene, mut action) = (stage.scene(), request.action.clone());
        let name = request.element.as_deref().filter(|_| action.has_target());
        let node = name.and_then(|name| scene.find(name));
        let fault = match (&mut action, node) {
            (Action::LaunchUrl(url), _) => checked_url(url).map(|checked| *url = checked).err(),
            (Action::Change(_), _) => Some("only a scene's own triggers can change its values".to_owned()),
            (action, _) if !action.is_finite() => {
                Some(format!("{} was given a number that is not finite", action.name()))
            }
            (Action::SetMotor(motor), _) => scene.motor_joint(&motor.joint).err(),
            (action, Some(node)) => scene.cannot_apply(action, node),
            (action, None) if action.has_target() => Some(scene.no_such_node(name.unwrap_or_default())),
            _ => None,
        };
        match fault {
            Some(fault) => self
                .tell(SceneEventKind::Warning(SourceLocation::file(&scene.name).warning(Code::BadTarget, fault)), None),
            None => self.schedule(Perform { entity: self.entity, action, node, time: request.time }, request.delay),
        }
    }

    fn schedule(&mut self, perform: Perform, delay: Duration) -> Option<()> {
        if delay.is_zero() {
            return self.perform(perform);
        }
        let due = self.stage()?.clock.saturating_add(delay);
        let behaviour = self.behaviour()?.into_inner();
        behaviour.ever_delayed += 1;
        behaviour.delayed.insert((due, behaviour.ever_delayed), perform);
        Some(())
    }

    fn perform(&mut self, perform: Perform) -> Option<()> {
        self.tell(SceneEventKind::Action(perform.action.clone()), perform.node)?;
        if perform.action == Action::ResetScene {
            let mut behaviour = self.behaviour()?;
            behaviour.delayed.clear();
            behaviour.next_links.clear();
            // The load events wait for the next tick, so that one of them may itself reset the scene.
            behaviour.loaded = false;
        }
        self.world.trigger(perform);
        self.world.flush();
        Some(())
    }
}
