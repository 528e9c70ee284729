//! A playing scene's events and state as the JSON lines that `run` and `--trace` print.

use std::time::Duration;

use bevy::{ecs::system::SystemParam, math::DVec3, prelude::*};
use serde::Serialize;

use super::output::{self, BodyLine, Placement};
use crate::{
    player::{
        SceneEvent, SceneEventKind,
        elements::{Flags, VisibilityHelper},
        instance::SceneInstance,
        physics::{BodyPoses, Rig},
        timeline::Tracks,
    },
    scene::{Action, NodeId, NodeTransform},
};

/// Reads the state of the scene, in an app that plays one.
#[derive(SystemParam)]
pub(crate) struct SceneState<'w, 's> {
    instances: Query<'w, 's, (&'static SceneInstance, Option<&'static Rig>)>,
    flags: Query<'w, 's, &'static Flags>,
    visibility: VisibilityHelper<'w, 's>,
    transforms: TransformHelper<'w, 's>,
    tracks: Tracks<'w, 's>,
    bodies: BodyPoses<'w, 's>,
}

#[derive(Serialize)]
struct StateLine<'a> {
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

/// To the microsecond, so that it prints without noise.
pub(crate) fn seconds(time: Duration) -> f64 {
    time.as_micros() as f64 / 1e6
}

impl SceneState<'_, '_> {
    pub(crate) fn instance(&self) -> Option<&SceneInstance> {
        self.instances.iter().next().map(|(instance, _)| instance)
    }

    pub(super) fn global_transform(&self, entity: Entity) -> GlobalTransform {
        self.transforms.compute_global_transform(entity).unwrap_or_default()
    }

    pub(super) fn is_visible(&self, instance: &SceneInstance, node: NodeId) -> bool {
        let entity = instance.node_entity(node);
        self.visibility.is_visible(entity) && self.flags.get(entity).is_ok_and(|flags| flags.mesh_visible)
    }

    pub(super) fn is_playing(&self, instance: &SceneInstance, node: NodeId) -> bool {
        self.tracks.is_playing(instance, node)
    }

    /// In the file's own coordinates, also for a scene that has been moved to the origin.
    fn placement(&self, instance: &SceneInstance, node: NodeId) -> Placement {
        let mut world_from_node = self.global_transform(instance.node_entity(node)).affine();
        if instance.scene().origin() != DVec3::ZERO {
            world_from_node.translation = instance.scene().authored_position(node, world_from_node).as_vec3a();
        }
        world_from_node.into()
    }

    pub(crate) fn print(&self) {
        let Some((instance, rig)) = self.instances.iter().next() else { return };
        let scene = instance.scene();
        let nodes = scene.node_ids().map(|node| NodeState {
            id: &scene[node].id,
            name: &scene[node].name,
            placement: self.placement(instance, node),
            visible: self.is_visible(instance, node),
            playing: self.is_playing(instance, node),
        });

        let mut bodies = Vec::new();
        if let Some((physics, rig)) = scene.physics.as_ref().zip(rig) {
            for id in physics.body_ids() {
                let Some(pose) = self.bodies.world_from_body(rig, id) else { continue };
                let transform =
                    NodeTransform { position: pose.translation, rotation: pose.rotation.normalize(), scale: Vec3::ONE };
                bodies.push(BodyLine::new(&physics.bodies[id.0], transform));
            }
        }
        output::json(&StateLine { t: seconds(instance.clock), nodes: nodes.collect(), bodies });
    }
}

/// What the trace calls something that happened.
#[derive(Clone, Copy)]
pub(crate) enum TraceName {
    Event(&'static str),
    Action(&'static str),
}

impl TraceName {
    /// Warnings and the scene's arrival are not traced.
    pub(crate) fn of(kind: &SceneEventKind) -> Option<Self> {
        Some(match kind {
            SceneEventKind::Click => Self::Event("click"),
            SceneEventKind::ProximityEnter => Self::Event("proximityEnter"),
            SceneEventKind::ProximityExit => Self::Event("proximityExit"),
            SceneEventKind::Load => Self::Event("load"),
            SceneEventKind::Finish => Self::Event("finish"),
            SceneEventKind::Collision => Self::Event("collision"),
            SceneEventKind::Grab => Self::Event("grab"),
            SceneEventKind::Release => Self::Event("release"),
            SceneEventKind::Other(name) => Self::Event(name),
            SceneEventKind::Action(action) => Self::Action(action.name()),
            SceneEventKind::Ready | SceneEventKind::Failed(_) | SceneEventKind::Warning(_) => return None,
        })
    }
}

pub(crate) fn print_event(event: &SceneEvent) {
    let (key, name) = match TraceName::of(&event.kind) {
        Some(TraceName::Event(name)) => ("event", name),
        Some(TraceName::Action(name)) => ("action", name),
        None => return,
    };
    let mut line = serde_json::json!({ "t": seconds(event.time), key: name, "node": event.element });
    match &event.kind {
        SceneEventKind::Action(Action::LaunchUrl(url)) => line["url"] = url.as_str().into(),
        SceneEventKind::Action(Action::SetMotor(motor)) => line["joint"] = motor.joint.as_str().into(),
        _ => {}
    }
    output::json(&line);
}
