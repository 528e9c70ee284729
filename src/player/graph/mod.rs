//! Runs the behaviour graph of a glTF: the scene's own, and one for each element that shows a model with a graph.

mod host;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use bevy::prelude::*;
use host::GraphWorld;

use super::{
    SceneTick, TickSystems,
    actions::{ActionEvent, SceneReset},
    elements::SceneNode,
    instance::{SceneInstance, SceneSpawned},
    picking::{Hand, Reachability},
    triggers::{Cause, Click, TriggerEvent, hover::Pointers},
};
use crate::{
    behaviour::graph::{GraphInstance, Selection},
    scene::{Action, CustomEvent, NodeId},
};

pub(super) fn plugin(app: &mut App) {
    app.add_observer(insert_graphs).add_observer(restart).add_observer(queue_custom_event);
    app.add_systems(
        SceneTick,
        (
            advance.after(TickSystems::Animate).before(TickSystems::Tween),
            (find_hovered_nodes, deliver_inputs).chain().after(TickSystems::Act).before(TickSystems::Sync),
        ),
    );
}

/// On a [`SceneInstance`] that has any: its graphs, by their index into [`SceneInstance::models`].
#[derive(Component)]
pub(crate) struct Graphs {
    running: BTreeMap<usize, RunningGraph>,
    /// What each controller points at: the index of a model, and a node in it.
    hovered: [Option<SceneNode>; CONTROLLERS],
    /// The custom events that actions have sent in this tick, each to a model.
    inbox: Vec<(usize, CustomEvent)>,
}

struct RunningGraph {
    instance: GraphInstance,
    has_started: bool,
    /// What it was last told that each controller points at.
    hovered: [Option<NodeId>; CONTROLLERS],
}

/// The mouse and scripts count as the first controller.
const CONTROLLERS: usize = 2;

fn controller_index(hand: Hand) -> usize {
    match hand {
        Hand::Mouse | Hand::Script => 0,
        Hand::Controller(index) => index.min(CONTROLLERS - 1),
    }
}

impl Graphs {
    /// Whether the passing of time can change anything.
    pub(super) fn is_busy(&self) -> bool {
        self.running.values().any(|graph| !graph.has_started || graph.instance.is_busy())
    }

    pub(super) fn handles_select(&self, node: SceneNode) -> bool {
        self.running.get(&node.model).is_some_and(|graph| graph.instance.handles_select(node.node))
    }

    /// Whether a graph plays an animation on one of the scene's own nodes, or in the model that it shows.
    pub(super) fn is_animating(&self, instance: &SceneInstance, node: NodeId) -> bool {
        let animated =
            |model: usize| self.running.get(&model).into_iter().flat_map(|own| own.instance.animated_nodes());
        animated(0).any(|own| own == node)
            || instance.shown_model(node).is_some_and(|model| animated(model).next().is_some())
    }

    /// Each variable of each graph in order, with the element that shows its model.
    pub(crate) fn variables<'a>(
        &'a self,
        instance: &'a SceneInstance,
    ) -> impl Iterator<Item = (Option<NodeId>, &'a str, serde_json::Value)> {
        self.running.iter().flat_map(|(&model, graph)| {
            let element = instance.models[model].owner;
            graph.instance.variables().map(move |(name, value)| (element, name, value))
        })
    }
}

fn insert_graphs(spawned: On<SceneSpawned>, mut commands: Commands, instances: Query<&SceneInstance>) {
    let Some(instance) = instances.get(spawned.entity).ok().filter(|own| !own.scene().resting) else { return };
    let mut running = BTreeMap::new();
    for (index, model) in instance.models.iter().enumerate() {
        if let Some(graph) = &model.scene().graph {
            let instance = GraphInstance::new(graph.clone());
            running.insert(index, RunningGraph { instance, has_started: false, hovered: default() });
        }
    }
    if !running.is_empty() {
        commands.entity(spawned.entity).insert(Graphs { running, hovered: default(), inbox: Vec::new() });
    }
}

/// The reset has already restored the nodes and the materials.
fn restart(reset: On<SceneReset>, mut graphs: Query<&mut Graphs>) {
    let Ok(mut graphs) = graphs.get_mut(reset.entity) else { return };
    graphs.inbox.clear();
    for graph in graphs.running.values_mut() {
        graph.instance.reset();
        graph.has_started = false;
        graph.hovered = default();
    }
}

/// An event that is sent to the whole scene goes to every graph.
fn queue_custom_event(event: On<ActionEvent>, mut scenes: Query<(&SceneInstance, &mut Graphs)>) {
    let Action::SendEvent(custom) = &event.action else { return };
    let Ok((instance, graphs)) = scenes.get_mut(event.entity) else { return };
    let Graphs { running, inbox, .. } = graphs.into_inner();

    let is_addressed = |model: usize| {
        let element = instance.models[model].owner.map(|owner| instance.node_entity(owner));
        model == 0 || event.target == Some(instance.entity) || event.target == element
    };
    inbox.extend(running.keys().filter(|&&model| is_addressed(model)).map(|&model| (model, custom.clone())));
}

/// A script's steps are ticks of no length, which a graph does not hear of.
fn advance(mut scenes: Query<(&SceneInstance, &mut Graphs)>, mut world: GraphWorld) {
    for (instance, mut graphs) in &mut scenes {
        for (&model, graph) in &mut graphs.running {
            if graph.has_started && instance.delta.is_zero() {
                continue;
            }
            let elapsed = if graph.has_started { instance.delta.as_secs_f64() } else { 0.0 };
            graph.has_started = true;
            world.with_host(instance, model, |host| graph.instance.tick(elapsed, host));
        }
    }
}

fn find_hovered_nodes(
    mut scenes: Query<(&SceneInstance, &mut Graphs)>,
    pointers: Res<Pointers>,
    nodes: Query<&SceneNode>,
    reachability: Reachability,
) {
    for (instance, mut graphs) in &mut scenes {
        graphs.hovered = default();
        for (hand, entity) in pointers.iter().filter(|&(_, entity)| reachability.is_reachable(entity)) {
            let node = nodes.get(entity).ok().copied().filter(|&node| instance.entity_of(node) == Some(entity));
            let hovered = &mut graphs.hovered[controller_index(hand)];
            *hovered = node.or(*hovered);
        }
    }
}

/// Hovering comes first, then clicks, and then the custom events that the clicks' own actions may have sent.
fn deliver_inputs(
    mut scenes: Query<(&SceneInstance, &mut Graphs)>,
    nodes: Query<&SceneNode>,
    mut triggers: ParamSet<(MessageReader<TriggerEvent>, GraphWorld)>,
) {
    let as_click = |event: &TriggerEvent| match event.cause {
        Cause::Click(click) => Some((event.instance, click)),
        _ => None,
    };
    let clicks: Vec<(Entity, Click)> = triggers.p0().read().filter_map(as_click).collect();
    let mut world = triggers.p1();

    for (instance, graphs) in &mut scenes {
        let Graphs { running, hovered, inbox } = graphs.into_inner();
        for (&model, graph) in running.iter_mut() {
            for (controller, hovered) in hovered.iter().enumerate() {
                // A node under a resting pointer may become hoverable or cease to be, so it is stated in every tick.
                let node = hovered.filter(|node| node.model == model).map(|node| node.node);
                if std::mem::replace(&mut graph.hovered[controller], node).or(node).is_some() {
                    world.with_host(instance, model, |host| graph.instance.hover(controller as i32, node, host));
                }
            }
        }

        for (_, click) in clicks.iter().filter(|(clicked, _)| *clicked == instance.entity) {
            let Some(&SceneNode { model, node }) = click.node.and_then(|node| nodes.get(node).ok()) else { continue };
            let Some(graph) = running.get_mut(&model) else { continue };
            world.with_host(instance, model, |host| {
                let [point, ray_origin] =
                    [click.position, click.ray_origin].map(|own| own.map(|own| host.in_model(own)));
                let controller = controller_index(click.hand) as i32;
                graph.instance.select(Selection { node, controller, point, ray_origin }, host);
            });
        }

        for (model, CustomEvent { id, values }) in inbox.drain(..) {
            // The event has been checked against the graphs that declare it. The others have no use for it.
            if let Some(graph) = running.get_mut(&model) {
                world.with_host(instance, model, |host| drop(graph.instance.send(&id, &values.into(), host)));
            }
        }
    }
}
