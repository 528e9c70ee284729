//! What `convert` records so that its output gets the same first view and lighting as its source.
//!
//! Neither glTF nor OXF has a place for these. They go into an object named `oxplay` in the free-form data of a scene
//! or a node: glTF's `extras`, or OXF's `data`. Other programs ignore it.

use glam::Vec3;
use serde_json::{Map, Value};

use super::{
    Format,
    gltf::write::shortest_f64,
    json::{self, Field},
};
use crate::scene::{Look, Node, Scene};

pub(super) const KEY: &str = "oxplay";
/// If this hint is false, none of the scene's cameras gives the first view.
pub(super) const USE_CAMERA: &str = "useCamera";

/// The hints for a scene. `is_model_by_default` is how the target format's files are viewed without any.
pub(super) fn of_scene(scene: &Scene, is_model_by_default: bool) -> Map<String, Value> {
    let mut hints = Map::new();
    if scene.is_viewed_as_model() != is_model_by_default {
        hints.insert("viewAsModel".into(), scene.is_viewed_as_model().into());
    }
    if scene.has_no_front {
        hints.insert("hasNoFront".into(), true.into());
    }
    if scene.followed_body.is_some() {
        hints.insert("followBody".into(), true.into());
    }
    hints
}

/// Applies the hints in a scene's free-form data, once the scene has its rig.
pub(super) fn apply_to_scene(data: Field, scene: &mut Scene) {
    scene.view_as_model = read_flag(data, "viewAsModel");
    scene.has_no_front = read_flag(data, "hasNoFront").unwrap_or(false);
    if read_flag(data, USE_CAMERA) == Some(false) {
        scene.camera = None;
    }
    if read_flag(data, "followBody") == Some(true) {
        scene.followed_body = scene.physics.as_ref().and_then(|physics| physics.center_on);
    }
}

/// The hints for a GLB, which otherwise gets studio lighting and has its lights dimmed to fit.
///
/// There are none for a composition, whose GLB is a model like any other.
pub(super) fn of_lighting(scene: &Scene, added_ambient: Vec3) -> Map<String, Value> {
    let environment = &scene.environment;
    let has_lights = scene.nodes.iter().any(|node| node.light().is_some());
    let needs_studio = environment.studio || environment.map.is_some();

    let mut hints = Map::new();
    if has_lights && !needs_studio && !Format::of(scene).is_some_and(Format::is_composition) {
        let ambient = environment.ambient + added_ambient;
        hints.insert("ambientLight".into(), ambient.to_array().map(shortest_f64).to_vec().into());
    }
    hints
}

/// Applies the hints of [`of_lighting`], after [`apply_to_scene`].
pub(super) fn apply_lighting(data: Field, scene: &mut Scene) {
    let Some(ambient) = read_color(data, "ambientLight") else { return };

    // The first view would otherwise change with the lighting.
    scene.view_as_model = Some(scene.is_viewed_as_model());
    scene.environment.ambient = ambient;
    scene.environment.studio = false;
    scene.environment.look = Look::default();
    scene.environment.has_fixed_exposure = true;
}

pub(super) fn of_node(node: &Node) -> Map<String, Value> {
    let mut hints = Map::new();
    if node.backdrop {
        hints.insert("backdrop".into(), true.into());
    }
    if !node.flags().in_first_view {
        hints.insert("inFirstView".into(), false.into());
    }
    hints
}

pub(super) fn apply_to_node(data: Field, node: &mut Node) {
    node.backdrop = read_flag(data, "backdrop").unwrap_or(false);
    if read_flag(data, "inFirstView") == Some(false) {
        node.flags_mut().in_first_view = false;
    }
}

/// The data is free-form, so anything else in a hint's place gets no warning.
fn hint<'a>(data: Field<'a>, key: &str) -> Option<Field<'a>> {
    let hints = if data.is_object() { data.peek(KEY) } else { return None };
    hints.is_object().then(|| hints.peek(key))
}

fn read_flag(data: Field, key: &str) -> Option<bool> {
    match hint(data, key)?.value()? {
        json::Value::Bool(value) => Some(value),
        _ => None,
    }
}

fn read_color(data: Field, key: &str) -> Option<Vec3> {
    let text = hint(data, key)?.peek_compact_json()?;
    let color: [f32; 3] = serde_json::from_str(&text).ok()?;
    Some(Vec3::from(color).clamp(Vec3::ZERO, Vec3::splat(1e9)))
}
