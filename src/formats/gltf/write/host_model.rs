//! Keeps the graph of one of an OXF's models, by writing the rest of the scene into that model's own file.
//!
//! A graph computes indices as it runs, so its file's objects must keep theirs. Only one model can have that.

use serde_json::Value;

use super::{behaviour::Plan, glb::GlbBuilder, original};
use crate::{
    formats::losses::Losses,
    scene::{NodeId, NodeTransform, Scene, quoted},
};

/// What a graph reads in the space of its own file, and so would read differently in a model that is placed elsewhere.
const GLOBAL_VALUES: &[&str] =
    &["/globalMatrix", "/activeCamera/position", "/activeCamera/rotation", "\"socket\":\"selection"];

/// What differs once other objects share the file.
const WHOLE_FILE_VALUES: &[&str] = &[
    "\"/scene",
    "/parent\"",
    "\"/nodes.length",
    "\"/meshes.length",
    "\"/materials.length",
    "\"/animations.length",
    "\"/cameras.length",
    "\"/skins.length",
    "/lights.length",
    "/emitters.length",
    "/sources.length",
];

/// What would keep a click or a hover from the elements above the model.
const STOPS: &[&str] = &["\"event/stopPropagation\"", "\"stopPropagation\":{\"value\":[true]"];

/// The element whose model's file the output starts from.
pub(super) struct HostModel {
    pub(super) element: NodeId,
    /// The root nodes of the model's scene.
    pub(super) roots: Vec<usize>,
    /// The `extensions` of that scene, which hold its global sounds.
    pub(super) scene_extensions: Option<Value>,
}

impl HostModel {
    /// Chooses the first model whose graph would play the same, and lists all others.
    pub(super) fn choose(scene: &Scene, plan: &Plan, losses: &mut Losses) -> Option<(Self, GlbBuilder)> {
        let mut chosen = None;
        for element in scene.node_ids() {
            let Some(model) = scene.model_of(element) else { continue };
            let name = quoted(scene[element].display_name());
            if model.models.iter().any(|inner| has_graph(inner)) {
                losses.add(format!("the behaviour graphs of the models inside {name}"));
            }
            let Some(graph) = &model.graph else { continue };

            let mut obstacle = obstacle(scene, element, &graph.json, plan);
            if chosen.is_some() {
                obstacle = Some("a GLB can keep only one model's");
            } else if obstacle.is_none() {
                chosen = Self::open(element, model, losses);
                obstacle = chosen.is_none().then_some("its file has no default scene");
            }

            match obstacle {
                Some(cause) => losses.add(format!("the behaviour graph of {name}: {cause}")),
                None if plan.has_reset => losses.add(format!("resetScene's restart of the graph of {name}")),
                None => {}
            }
        }
        chosen
    }

    fn open(element: NodeId, model: &Scene, losses: &mut Losses) -> Option<(Self, GlbBuilder)> {
        let mut glb = original::builder_from(model.original.as_ref()?, losses)?;
        let default_scene = glb.take_default_scene()?;
        let roots = default_scene["nodes"].as_array().into_iter().flatten();
        let roots = roots.filter_map(|index| Some(index.as_u64()? as usize)).collect();

        // A model's cameras do not count in the scene that uses it.
        for node in glb.list_mut("nodes") {
            if let Some(Value::Object(extras)) = node.get_mut("extras") {
                extras.shift_remove("activeCamera");
            }
        }
        Some((Self { element, roots, scene_extensions: default_scene.get("extensions").cloned() }, glb))
    }
}

fn has_graph(scene: &Scene) -> bool {
    scene.graph.is_some() || scene.models.iter().any(|model| has_graph(model))
}

/// Why the graph with this JSON text would not play the same in one file with the scene.
fn obstacle(scene: &Scene, element: NodeId, graph: &str, plan: &Plan) -> Option<&'static str> {
    let mentions = |values: &[&str]| values.iter().any(|value| graph.contains(value));
    let is_placed = |node: NodeId| {
        scene[node].transform != NodeTransform::default()
            || scene[node].flags().constraint.is_some()
            || plan.moves(node)
    };

    if plan.changes_inside(element) || scene.self_and_ancestors(element).any(|node| scene[node].opacity < 1.0) {
        Some("the scene changes its parts, clips or materials")
    } else if mentions(GLOBAL_VALUES) && scene.self_and_ancestors(element).any(is_placed) {
        Some("it reads global positions, and the element is not at the origin")
    } else if mentions(WHOLE_FILE_VALUES) || (mentions(STOPS) && !scene.triggers.is_empty()) {
        Some("it depends on having the file to itself")
    } else {
        None
    }
}
