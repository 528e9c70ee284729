//! A prim's stack of transform operations, at rest and over time.

use glam::{DAffine3, DQuat, DVec3, Quat, Vec3};
use openusd::usd::Prim;

use super::{
    Reader,
    values::{self, Samples},
};
use crate::{
    formats::import::linear_channel,
    scene::{Code, Diagnostic, Node, NodeId, NodeTransform, Property, quoted},
};

/// The entry of `xformOpOrder` that makes a prim ignore its ancestors' transforms.
const RESET: &str = "!resetXformStack!";
/// A turn that is given in angles gets a key at least this often, since keys in between take the shortest way.
const DEGREES_PER_KEY: f64 = 10.0;
const MAX_KEYS_PER_SAMPLE: f64 = 360.0;

struct Operation {
    /// Such as `translate` or `rotateXYZ`.
    kind: String,
    is_inverted: bool,
    samples: Samples,
}

fn axis_named(letter: char) -> Option<usize> {
    "XYZ".find(letter)
}

impl Operation {
    /// `None` if the kind is not known, or does not fit the value.
    fn at(&self, time: f64) -> Option<DAffine3> {
        let numbers = self.samples.at(time);
        let name = self.kind.trim_end_matches(['X', 'Y', 'Z']);
        let axes: Vec<usize> = self.kind[name.len()..].chars().filter_map(axis_named).collect();

        let matrix = match (name, &axes[..], &numbers[..]) {
            (_, _, []) => DAffine3::IDENTITY,
            ("translate", [], &[x, y, z]) => DAffine3::from_translation(DVec3::new(x, y, z)),
            ("translate", &[axis], &[distance]) => DAffine3::from_translation(DVec3::AXES[axis] * distance),
            ("scale", [], &[x, y, z]) => DAffine3::from_scale(DVec3::new(x, y, z)),
            ("scale", &[axis], &[factor]) => DAffine3::from_scale(DVec3::ONE + DVec3::AXES[axis] * (factor - 1.0)),
            ("rotate", &[axis], &[degrees]) => DAffine3::from_quat(rotation_about(axis, degrees)),
            ("rotate", [_, _, _], [_, _, _]) => {
                DAffine3::from_quat(axes.iter().rev().map(|&axis| rotation_about(axis, numbers[axis])).product())
            }
            ("orient", [], _) => DAffine3::from_quat(self.samples.rotation_at(time, 0)?),
            ("transform", [], _) => values::matrix(numbers.first_chunk()?),
            _ => return None,
        };
        Some(if self.is_inverted { matrix.inverse() } else { matrix })
    }

    /// The time codes of its samples, with more in between where it turns far.
    fn key_times(&self) -> Vec<f64> {
        let mut times = self.samples.times.clone();
        for &[from, to] in self.samples.times.array_windows().filter(|_| self.kind.starts_with("rotate")) {
            let angles = self.samples.at(from).into_iter().zip(self.samples.at(to));
            let turn = angles.map(|(from, to)| (to - from).abs()).fold(0.0, f64::max);
            let steps = (turn / DEGREES_PER_KEY).ceil().min(MAX_KEYS_PER_SAMPLE) as u32;
            times.extend((1..steps).map(|step| from + (to - from) * f64::from(step) / f64::from(steps)));
        }
        times
    }
}

/// An angle that is not finite gives no rotation.
fn rotation_about(axis: usize, degrees: f64) -> DQuat {
    DQuat::from_axis_angle(DVec3::AXES[axis], if degrees.is_finite() { degrees.to_radians() } else { 0.0 })
}

impl Reader<'_> {
    /// Adds a prim's node with its transform, and the channels that animate that. `root` is the parent of top prims.
    pub(super) fn add_transformed(
        &mut self,
        prim: &Prim,
        mut node: Node,
        root: Option<NodeId>,
    ) -> Result<NodeId, Diagnostic> {
        let start = self.stage.start_time_code();
        let mut operations = Vec::new();
        for entry in values::texts(prim, "xformOpOrder") {
            if entry == RESET {
                operations.clear();
                node.parent = root;
                continue;
            }

            let name = entry.trim_start_matches("!invert!");
            let kind = name.split(':').nth(1).unwrap_or_default().to_owned();
            let operation = Operation { kind, is_inverted: name != entry, samples: Samples::of(prim, name) };
            match operation.at(start) {
                Some(_) => operations.push(operation),
                None => self.warn(
                    prim,
                    Code::BadTransform,
                    format_args!("the operation {} is not valid, and is ignored", quoted(name)),
                ),
            }
        }
        let matrix_at = |time: f64| {
            let matrices = operations.iter().filter_map(|operation| operation.at(time));
            matrices.fold(DAffine3::IDENTITY, |outer, inner| outer * inner)
        };

        let animated: Vec<&Operation> = operations.iter().filter(|operation| operation.samples.is_animated()).collect();
        if animated.is_empty() || !self.is_animated() {
            return Ok(self.importer.add_node_at(matrix_at(start), node));
        }

        let times = self.key_times(animated.iter().flat_map(|operation| operation.key_times()));
        self.importer.spend(times.len() * operations.len() * size_of::<NodeTransform>())?;
        let transform_at =
            |&seconds: &f64| NodeTransform::from_matrix(matrix_at(seconds * self.time_codes_per_second).as_affine3a());
        let transforms: Vec<NodeTransform> = times.iter().map(transform_at).collect();

        let transform = self.importer.finite_transform(transforms[0]);
        let id = self.importer.add_node(Node { transform, ..node });
        self.add_transform_channels(id, &times, &transforms);
        Ok(id)
    }

    /// The times of a channel's keys in seconds, for samples at these time codes.
    pub(super) fn key_times(&self, time_codes: impl Iterator<Item = f64>) -> Vec<f64> {
        self.timeline.key_times(time_codes.map(|time_code| time_code / self.time_codes_per_second))
    }

    pub(super) fn add_transform_channels(&mut self, node: NodeId, times: &[f64], transforms: &[NodeTransform]) {
        let transforms: Vec<NodeTransform> =
            transforms.iter().map(|&transform| self.importer.finite_transform(transform)).collect();
        let positions: Vec<Vec3> = transforms.iter().map(|transform| transform.position).collect();
        let rotations: Vec<Quat> = transforms.iter().map(|transform| transform.rotation).collect();
        let scales: Vec<Vec3> = transforms.iter().map(|transform| transform.scale).collect();

        let properties: [(Property, &[f32]); 3] = [
            (Property::Position, bytemuck::cast_slice(&positions)),
            (Property::Rotation, bytemuck::cast_slice(&rotations)),
            (Property::Scale, bytemuck::cast_slice(&scales)),
        ];
        for (property, values) in properties {
            self.channels.push(linear_channel(node, property, &self.timeline, times, values.to_vec()));
        }
    }
}
