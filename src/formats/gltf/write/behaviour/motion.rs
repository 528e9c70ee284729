//! Moves, and the billboards that face the viewer.

use glam::{EulerRot, Vec3};
use serde_json::{Value, json};

use super::{
    Compiler, Track,
    builder::{Flow, Operand, Timing},
    plan::billboards,
    target::Target,
};
use crate::scene::{NodeId, graph::ValueType};

/// A billboard keeps its rotation while the viewer is nearer than this.
const MIN_FACING_DISTANCE: f64 = 1e-6;

impl Compiler<'_> {
    fn node_pointer(&self, target: Target, key: &str) -> Option<String> {
        Some(format!("/nodes/{}/{key}", self.written.nodes.get(&target)?))
    }

    pub(super) fn set_position(&mut self, target: Target, position: Vec3, is_relative: bool, timing: Timing) -> Flow {
        let pointer = self.node_pointer(target, "translation")?;
        self.restore_on_reset(&pointer, target.node(self.scene).transform.position.into());
        self.tween_vector(&pointer, position, is_relative.then_some("math/add"), timing)
    }

    pub(super) fn set_scale(&mut self, target: Target, scale: Vec3, is_relative: bool, timing: Timing) -> Flow {
        let pointer = self.node_pointer(target, "scale")?;
        self.restore_on_reset(&pointer, target.node(self.scene).transform.scale.into());
        self.tween_vector(&pointer, scale, is_relative.then_some("math/mul"), timing)
    }

    /// `op` combines the vector with the property's present value.
    fn tween_vector(&self, pointer: &str, vector: Vec3, op: Option<&'static str>, timing: Timing) -> Flow {
        let graph = self.graph;
        let to = op.map_or(vector.into(), |op| graph.binary(op, graph.get(pointer, ValueType::Float3), vector));
        graph.tween(pointer, ValueType::Float3, to, timing)
    }

    /// Interpolates the angles and not the quaternion, which would take the short way round.
    pub(super) fn set_rotation(&mut self, target: Target, angles: Vec3, is_relative: bool, timing: Timing) -> Flow {
        if target.node(self.scene).flags().constraint.is_some() {
            return None;
        }
        if target.part.is_some() && self.plan.clips.contains_key(&target.element) {
            self.losses
                .add_if(is_relative || !timing.is_instant(), "turns of a part from the pose that a clip gave it");
        }

        let track = self.angles(target)?;
        let to = if is_relative { self.graph.binary("math/add", track.value, angles) } else { angles.into() };
        self.drive(track, to, timing, None)
    }

    fn angles(&mut self, target: Target) -> Option<Track> {
        if let Some(&known) = self.angles.get(&target) {
            return Some(known);
        }

        let graph = self.graph;
        let pointer = self.node_pointer(target, "rotation")?;
        let node = target.node(self.scene);
        let authored = node.euler_xyz.unwrap_or_else(|| node.transform.rotation.to_euler(EulerRot::XYZ).into());
        let track = self.track(&target.label(self.scene, "angles"), authored.into(), graph.reserve());

        let parts = graph.unary("math/extract3", track.value);
        let inputs = [("x", parts.socket("0")), ("y", parts.socket("1")), ("z", parts.socket("2"))];
        let rotation = graph.value("math/quatFromAngles", json!({ "order": "xyz" }), &inputs);
        graph.fill(track.apply, vec![graph.set(&pointer, ValueType::Float4, rotation)]);
        self.angles.insert(target, track);
        Some(track)
    }

    /// The `translation` or `rotation` of a node in the scene's space.
    fn global(&self, target: Target, part: &'static str) -> Option<Operand> {
        let matrix = self.graph.get(&self.node_pointer(target, "globalMatrix")?, ValueType::Float4x4);
        Some(self.graph.unary("math/matDecompose", matrix).socket(part))
    }

    /// The vector to the viewer from a node, or else from the origin. It is NaN where there is no camera.
    pub(super) fn towards_viewer(&self, target: Option<Target>, is_horizontal: bool) -> Option<Operand> {
        let graph = self.graph;
        let viewer = graph.get("/extensions/KHR_interactivity/activeCamera/position", ValueType::Float3);
        let offset = match target {
            Some(target) => graph.binary("math/sub", viewer, self.global(target, "translation")?),
            None => viewer,
        };
        Some(if is_horizontal { graph.binary("math/mul", offset, Vec3::new(1.0, 0.0, 1.0)) } else { offset })
    }

    /// Turns every billboard, parents first.
    pub(super) fn turn_billboards(&self) -> Flow {
        self.graph.sequence(billboards(self.scene).map(|(element, is_upright)| self.face_viewer(element, is_upright)))
    }

    fn face_viewer(&self, element: NodeId, is_upright: bool) -> Flow {
        let graph = self.graph;
        let target = Target::element(element);
        let facing = self.towards_viewer(Some(target), is_upright)?;

        let axes = [("up", Vec3::Y.into()), ("forward", graph.unary("math/normalize", facing))];
        let mut rotation = graph.value("math/quatFromUpForward", Value::Null, &axes);
        if let Some(parent) = self.scene[element].parent {
            let parent_from_world =
                graph.unary("math/quatConjugate", self.global(Target::element(parent), "rotation")?);
            rotation = graph.binary("math/quatMul", parent_from_world, rotation);
        }

        let has_direction = graph.binary("math/gt", graph.unary("math/length", facing), MIN_FACING_DISTANCE);
        graph.branch(
            has_direction,
            graph.set(&self.node_pointer(target, "rotation")?, ValueType::Float4, rotation),
            None,
        )
    }
}
