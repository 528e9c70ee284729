//! How a running graph reaches the scene that it belongs to.

use glam::{Affine3A, Quat, Vec3};
use serde_json::{Map, Value};

use super::json::to_json;
use crate::scene::{Diagnostic, NodeId, PropertyPath, graph::CustomEvent};

/// One instance of a scene. All positions are in the space of that scene's roots, which is glTF's global space.
pub(crate) trait Host {
    /// Fills `out` with the property's numbers. Returns false if the target lacks the property.
    fn get(&mut self, path: PropertyPath, out: &mut [f32]) -> bool;

    /// The numbers may be any, even NaN: the host keeps out what it cannot show.
    fn set(&mut self, path: PropertyPath, numbers: &[f32]);

    /// The node's transform, with every [`Host::set`] so far applied.
    fn scene_from_node(&mut self, node: NodeId) -> Affine3A;

    fn viewer(&mut self) -> Option<Viewer>;

    /// The graph has sent a custom event that has an id.
    fn custom_event(&mut self, event: SentEvent);

    /// A message from `debug/log`.
    fn log(&mut self, message: &str);

    fn warn(&mut self, warning: Diagnostic);
}

/// The camera that a graph knows as `activeCamera`. It looks along its -Z.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Viewer {
    pub(crate) position: Vec3,
    pub(crate) rotation: Quat,
    pub(crate) projection: Option<ViewerProjection>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum ViewerProjection {
    /// `far` may be infinite.
    Perspective {
        aspect_ratio: f32,
        vertical_fov: f32,
        near: f32,
        far: f32,
    },
    Orthographic {
        half_width: f32,
        half_height: f32,
        near: f32,
        far: f32,
    },
}

/// A click, or its like from a controller or hand.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Selection {
    pub(crate) node: NodeId,
    /// 0 where there is only one pointer.
    pub(crate) controller: i32,
    /// Where the ray hit, if there was one.
    pub(crate) point: Option<Vec3>,
    pub(crate) ray_origin: Option<Vec3>,
}

/// A custom event on its way out of a graph.
#[derive(Clone, Copy)]
pub(crate) struct SentEvent<'a> {
    pub(crate) id: &'a str,
    pub(super) definition: &'a CustomEvent,
    pub(super) payload: &'a [f64],
}

impl SentEvent<'_> {
    /// The event's values by name, in the file's order.
    pub(crate) fn values(&self) -> Map<String, Value> {
        let mut values = Map::new();
        for (name, value) in &self.definition.values {
            let offset = value.slot - self.definition.payload.start;
            values.insert(name.clone(), to_json(value.kind, &self.payload[offset..][..value.kind.width()]));
        }
        values
    }
}
