//! A playing scene's events and state as the JSON lines that `run` and `--trace` print.

use std::time::Duration;

use bevy::{ecs::system::SystemParam, prelude::*};
use serde::Serialize;

use crate::player::{
    SceneEvent, SceneEventKind, animation::Animations, media::Decks, physics::Dynamics, stage::Stage,
    visibility::is_shown,
};
use crate::{
    scene::{Action, NodeId},
    session::output::{self, BodyLine, Placement},
};

/// Looks at the scene, in an app that plays one.
#[derive(SystemParam)]
pub(crate) struct Observer<'w, 's> {
    stages: Query<'w, 's, (Entity, &'static Stage, &'static Animations, &'static Decks)>,
    tree: Query<'w, 's, (&'static Visibility, Option<&'static ChildOf>)>,
    dynamics: Query<'w, 's, &'static Dynamics>,
    values: Query<'w, 's, &'static crate::player::values::Values>,
    places: TransformHelper<'w, 's>,
}

#[derive(Serialize)]
struct State<'a> {
    t: f64,
    nodes: Vec<NodeState<'a>>,
    bodies: Vec<BodyLine<'a>>,
}

#[derive(Serialize)]
struct NodeState<'a> {
    id: &'a str,
    name: &'a str,
    #[serde(flatten)]
    placement: Placement,
    visible: bool,
    playing: bool,
}

pub(crate) fn seconds(time: Duration) -> f64 {
    time.as_micros() as f64 / 1e6
}

impl Observer<'_, '_> {
    pub(crate) fn stage(&self) -> Option<(Entity, &Stage)> {
        self.stages.iter().next().map(|(entity, stage, ..)| (entity, stage))
    }

    pub(super) fn place(&self, entity: Entity) -> GlobalTransform {
        self.places.compute_global_transform(entity).unwrap_or_default()
    }

    pub(super) fn is_visible(&self, node: NodeId) -> bool {
        let shows_itself = |stage: &Stage| {
            self.values.get(stage.own).is_ok_and(|values| values.node(stage, 0, node).flags().mesh_visible)
        };
        self.stage().is_some_and(|(_, stage)| is_shown(stage.entity(node), &self.tree) && shows_itself(stage))
    }

    pub(super) fn is_playing(&self, node: NodeId) -> bool {
        self.stages
            .iter()
            .any(|(_, stage, animations, decks)| animations.is_playing(stage, node) || decks.is_playing(node))
    }

    pub(crate) fn print_state(&self) {
        let Some((entity, stage)) = self.stage() else { return };
        let scene = stage.scene();
        let rig = scene.physics.iter().zip(self.dynamics.get(entity));
        let bodies = rig.flat_map(|(physics, dynamics)| {
            physics.body_ids().map(|body| BodyLine::new(&physics.bodies[body.0], dynamics.frame(body)))
        });
        let nodes = scene.node_ids().map(|node| NodeState {
            id: &scene[node].id,
            name: &scene[node].name,
            placement: self.place(stage.entity(node)).affine().into(),
            visible: self.is_visible(node),
            playing: self.is_playing(node),
        });
        output::json(&State { t: seconds(stage.clock), nodes: nodes.collect(), bodies: bodies.collect() });
    }
}

/// Whether it is an `event` or an `action`, and which. Warnings and the scene's arrival are neither.
pub(crate) fn name_of(kind: &SceneEventKind) -> Option<(&'static str, &'static str)> {
    Some(match kind {
        SceneEventKind::Click => ("event", "click"),
        SceneEventKind::ProximityEnter => ("event", "proximityEnter"),
        SceneEventKind::ProximityExit => ("event", "proximityExit"),
        SceneEventKind::Load => ("event", "load"),
        SceneEventKind::Finish => ("event", "finish"),
        SceneEventKind::Collision => ("event", "collision"),
        SceneEventKind::Grab => ("event", "grab"),
        SceneEventKind::Release => ("event", "release"),
        SceneEventKind::Other(name) => ("event", *name),
        SceneEventKind::Action(action) => ("action", action.name()),
        SceneEventKind::Ready | SceneEventKind::Failed(_) | SceneEventKind::Warning(_) => return None,
    })
}

pub(crate) fn print_event(event: &SceneEvent) {
    let Some((key, name)) = name_of(&event.kind) else { return };
    let mut line = serde_json::json!({ "t": seconds(event.time), key: name, "node": event.element });
    match &event.kind {
        SceneEventKind::Action(Action::LaunchUrl(url)) => line["url"] = url.as_str().into(),
        SceneEventKind::Action(Action::SetMotor(motor)) => line["joint"] = motor.joint.as_str().into(),
        _ => {}
    }
    output::json(&line);
}
