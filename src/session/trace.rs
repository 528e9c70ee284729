//! A playing scene's events and state as the JSON lines that `run` and `--trace` print.

use std::time::Duration;

use bevy::{ecs::system::SystemParam, math::DVec3, prelude::*};
use serde::Serialize;
use serde_json::Value;

use super::output::{self, BodyLine, Placement};
use crate::{
    player::{
        ElementLabel, SceneEvent, SceneEventKind, SceneVariables,
        elements::{Flags, VisibilityHelper},
        graph::Graphs,
        instance::SceneInstance,
        physics::{BodyPoses, Rig},
        timeline::Tracks,
    },
    scene::{Action, NodeId, NodeTransform, VariableValue, did_you_mean, quoted},
};

/// Reads the state of the scene, in an app that plays one.
#[derive(SystemParam)]
pub(crate) struct SceneState<'w, 's> {
    instances: Query<'w, 's, (&'static SceneInstance, Option<&'static Rig>)>,
    flags: Query<'w, 's, &'static Flags>,
    labels: Query<'w, 's, &'static ElementLabel>,
    variables: Query<'w, 's, &'static SceneVariables>,
    graphs: Query<'w, 's, &'static Graphs>,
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
    #[serde(skip_serializing_if = "Vec::is_empty")]
    variables: Vec<VariableState>,
}

#[derive(Serialize)]
pub(crate) struct VariableState {
    name: String,
    pub(crate) value: Value,
    /// The element whose model's graph has it.
    #[serde(skip_serializing_if = "Option::is_none")]
    node: Option<String>,
}

impl VariableState {
    /// `ELEMENT/NAME` for a variable of a model's graph.
    pub(crate) fn full_name(&self) -> String {
        self.node.as_ref().map_or_else(|| self.name.clone(), |node| format!("{node}/{}", self.name))
    }
}

#[derive(Serialize)]
struct NodeState<'a> {
    id: &'a str,
    name: &'a str,
    #[serde(flatten)]
    placement: Placement,
    visible: bool,
    playing: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    text: Option<&'a str>,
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

    pub(super) fn is_visible(&self, entity: Entity) -> bool {
        self.visibility.is_visible(entity) && self.flags.get(entity).is_ok_and(|flags| flags.mesh_visible)
    }

    pub(super) fn is_playing(&self, instance: &SceneInstance, node: NodeId) -> bool {
        self.tracks.is_playing(instance, node)
    }

    /// A label's text.
    pub(super) fn text(&self, entity: Entity) -> Option<&str> {
        self.labels.get(entity).ok().map(|label| label.text.as_str())
    }

    /// The variant of the model that an element shows, or with none of the scene's own meshes: that of its first mesh.
    pub(crate) fn variant<'a>(&self, instance: &'a SceneInstance, element: Option<NodeId>) -> Option<&'a str> {
        let scene = &**instance.scene();
        let model = element.map_or(Some(scene), |element| scene.model_of(element))?;
        let node = model.node_ids().find(|&node| model[node].mesh.is_some())?;
        let entity =
            element.map_or_else(|| Some(instance.node_entity(node)), |element| instance.part_entity(element, node))?;
        model.variants().nth(self.flags.get(entity).ok()?.variant?)
    }

    /// An OXF's own in its order, and then those of each behaviour graph.
    pub(crate) fn variables(&self, instance: &SceneInstance) -> Vec<VariableState> {
        let own = self.variables.get(instance.entity).into_iter().flat_map(SceneVariables::iter);
        let own = own.map(|(name, value)| (None, name, value.to_json()));
        let of_graphs = self.graphs.get(instance.entity).into_iter().flat_map(|graphs| graphs.variables(instance));

        let state = |(element, name, value): (Option<NodeId>, &str, Value)| {
            let node = element.map(|element| instance.scene()[element].display_name().to_owned());
            VariableState { name: name.to_owned(), value, node }
        };
        own.chain(of_graphs).map(state).collect()
    }

    /// The value of the first variable with this name, or why there is none.
    pub(super) fn variable(&self, instance: &SceneInstance, name: &str) -> Result<Value, String> {
        let variables = self.variables(instance);
        let Some(found) = variables.iter().find(|variable| variable.name == name || variable.full_name() == name)
        else {
            let hint = did_you_mean(name, variables.iter().map(|variable| variable.name.as_str()));
            return Err(format!("there is no variable {}{hint}", quoted(name)));
        };
        Ok(found.value.clone())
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
            visible: self.is_visible(instance.node_entity(node)),
            playing: self.is_playing(instance, node),
            text: self.text(instance.node_entity(node)),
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
        output::json(&StateLine {
            t: seconds(instance.clock),
            nodes: nodes.collect(),
            bodies,
            variables: self.variables(instance),
        });
    }
}

/// What the trace calls something that happened.
#[derive(Clone, Copy)]
pub(crate) enum TraceName {
    Event(&'static str),
    Action(&'static str),
    Log,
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
            SceneEventKind::HoverEnter => Self::Event("hoverEnter"),
            SceneEventKind::HoverExit => Self::Event("hoverExit"),
            SceneEventKind::Timer => Self::Event("timer"),
            SceneEventKind::Key(_) => Self::Event("key"),
            SceneEventKind::Change(_) => Self::Event("change"),
            SceneEventKind::Custom(_) => Self::Event("custom"),
            SceneEventKind::Log(_) => Self::Log,
            SceneEventKind::Other(name) => Self::Event(name),
            SceneEventKind::Action(action) => Self::Action(action.name()),
            SceneEventKind::Ready | SceneEventKind::Failed(_) | SceneEventKind::Warning(_) => return None,
        })
    }
}

pub(crate) fn print_event(event: &SceneEvent) {
    let mut line = serde_json::json!({ "t": seconds(event.time) });
    match TraceName::of(&event.kind) {
        Some(TraceName::Event(name)) => line["event"] = name.into(),
        Some(TraceName::Action(name)) => line["action"] = name.into(),
        Some(TraceName::Log) => {}
        None => return,
    }

    let is_from_graph = matches!(event.kind, SceneEventKind::Custom(_) | SceneEventKind::Log(_));
    if event.element.is_some() || !is_from_graph {
        line["node"] = event.element.as_deref().into();
    }
    if let Some(part) = &event.part {
        line["part"] = part.as_str().into();
    }
    for (key, value) in details(&event.kind) {
        line[key] = value;
    }
    output::json(&line);
}

/// What the trace says of an event or an action, besides its name and its node.
pub(crate) fn details(kind: &SceneEventKind) -> Vec<(&'static str, Value)> {
    match kind {
        SceneEventKind::Action(Action::LaunchUrl(url)) => vec![("url", url.as_str().into())],
        SceneEventKind::Action(Action::SetMotor(motor)) => vec![("joint", motor.joint.as_str().into())],
        SceneEventKind::Action(Action::SetVariant(name)) => vec![("variant", name.as_deref().into())],
        SceneEventKind::Action(Action::SetVariable(assignment)) => {
            let value = assignment.value().map(VariableValue::to_json);
            vec![("variable", assignment.variable.as_str().into()), ("value", value.into())]
        }
        SceneEventKind::Custom(event) | SceneEventKind::Action(Action::SendEvent(event)) => {
            vec![("id", event.id.as_str().into()), ("values", event.values.clone().into())]
        }
        SceneEventKind::Log(message) => vec![("log", message.as_str().into())],
        SceneEventKind::Key(key) => vec![("key", key.as_str().into())],
        SceneEventKind::Change(name) => vec![("variable", name.as_str().into())],
        _ => Vec::new(),
    }
}
