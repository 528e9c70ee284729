//! What `convert` records so that its output gets the same first view as its source.
//!
//! Neither glTF nor OXF has a place for these. They go into an object named `oxplay` in the free-form data of a scene
//! or a node: glTF's `extras`, or OXF's `data`. Other programs ignore it.

use serde_json::{Map, Value};

use super::json::{self, Field};
use crate::scene::{Node, Scene};

pub(super) const KEY: &str = "oxplay";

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
    if read_flag(data, "followBody") == Some(true) {
        scene.followed_body = scene.physics.as_ref().and_then(|physics| physics.center_on);
    }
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

/// The data is free-form, so anything else in the hint's place gets no warning.
fn read_flag(data: Field, key: &str) -> Option<bool> {
    let hints = if data.is_object() { data.peek(KEY) } else { return None };
    let flag = if hints.is_object() { hints.peek(key) } else { return None };
    match flag.value()? {
        json::Value::Bool(value) => Some(*value),
        _ => None,
    }
}
