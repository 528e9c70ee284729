//! Writes clips. A channel that glTF has a counterpart of keeps its keyframes, and the rest are resampled.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::{Writer, glb::AccessorType, nodes::Instance};
use crate::scene::{Channel, Clip, Interpolation, Node, NodeId, NodePose, Property, PropertyTarget, Repeat, unit_quat};

const SAMPLES_PER_SECOND: f32 = 30.0;
const MAX_SAMPLES: f32 = 20_000.0;

/// What a glTF channel can animate.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum TargetPath {
    Rotation,
    Scale,
    Translation,
    Weights,
}

impl TargetPath {
    fn of(property: Property) -> Option<Self> {
        match property {
            Property::Position => Some(Self::Translation),
            Property::Rotation | Property::EulerYxz | Property::Direction | Property::AimPoint => Some(Self::Rotation),
            Property::Scale => Some(Self::Scale),
            Property::Weights => Some(Self::Weights),
            _ => None,
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Rotation => "rotation",
            Self::Scale => "scale",
            Self::Translation => "translation",
            Self::Weights => "weights",
        }
    }

    fn accessor_type(self) -> AccessorType {
        match self {
            Self::Rotation => AccessorType::Vec4,
            Self::Scale | Self::Translation => AccessorType::Vec3,
            Self::Weights => AccessorType::Scalar,
        }
    }
}

/// Whether a property is a part of a node's transform.
pub(crate) fn is_transform(property: Property) -> bool {
    TargetPath::of(property).is_some_and(|path| path != TargetPath::Weights)
}

/// All of a clip's channels that drive one path of one node. Together they become one glTF channel.
struct Track<'a> {
    node: &'a Node,
    path: TargetPath,
    channels: Vec<&'a Channel>,
    /// Of the whole clip.
    duration: f32,
}

struct Keyframes {
    times: Vec<f32>,
    values: Vec<f32>,
    interpolation: Interpolation,
}

impl Writer<'_> {
    pub(super) fn write_animations(&mut self, instance: &Instance) {
        for (index, clip) in instance.scene.clips.iter().enumerate() {
            let Some(animation) = self.animation_entry(instance, clip) else { continue };
            self.glb.add("animations", animation);
            if instance.owner.is_none() {
                self.clips.push(index);
            }
        }
    }

    /// The glTF animation for a clip, unless the clip moves none of the nodes that are written.
    fn animation_entry(&mut self, instance: &Instance, clip: &Clip) -> Option<Value> {
        let duration = clip.duration();
        let mut samplers = Vec::new();
        let mut targets = Vec::new();

        for ((id, path), channels) in self.group_channels(clip) {
            let node = &instance.scene[id];
            let index = match path {
                TargetPath::Weights => instance.mesh_holders.get(&id).filter(|_| !node.weights.is_empty()),
                TargetPath::Rotation | TargetPath::Scale | TargetPath::Translation => instance.indices.get(&id),
            };
            let Some(index) = index else { continue };

            targets.push(json!({ "sampler": samplers.len(), "target": { "node": index, "path": path.name() } }));
            samplers.push(self.write_sampler(&Track { node, path, channels, duration }));
        }

        let name = match instance.owner {
            Some(owner) => format!("{owner}: {}", clip.name),
            None => clip.name.clone(),
        };
        (!targets.is_empty()).then(|| json!({ "name": name, "samplers": samplers, "channels": targets }))
    }

    fn group_channels<'c>(&mut self, clip: &'c Clip) -> BTreeMap<(NodeId, TargetPath), Vec<&'c Channel>> {
        let mut groups: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for channel in &clip.channels {
            match (channel.path.target, TargetPath::of(channel.path.property)) {
                (PropertyTarget::Node(node), Some(path)) => groups.entry((node, path)).or_default().push(channel),
                _ => self.losses.add("animations of anything but poses and morph targets"),
            }
            if let Some(Repeat::Relative | Repeat::PingPong) = channel.own_loop.map(|own| own.repeat) {
                self.losses.add("loops that go onward, or back and forth");
            }
        }
        groups
    }

    fn write_sampler(&mut self, track: &Track) -> Value {
        let mut keyframes = track.original_keyframes().unwrap_or_else(|| track.resample());
        if track.path == TargetPath::Rotation {
            keyframes.normalize_rotations();
        }

        let interpolation = match keyframes.interpolation {
            Interpolation::Step => "STEP",
            Interpolation::Linear => "LINEAR",
            Interpolation::Cubic => "CUBICSPLINE",
        };
        json!({
            "input": self.glb.add_floats(&keyframes.times, AccessorType::Scalar),
            "output": self.glb.add_floats(&keyframes.values, track.path.accessor_type()),
            "interpolation": interpolation,
        })
    }
}

impl Keyframes {
    fn normalize_rotations(&mut self) {
        let is_cubic = self.interpolation == Interpolation::Cubic;
        let (quaternions, _) = self.values.as_chunks_mut();
        for (index, quaternion) in quaternions.iter_mut().enumerate() {
            let is_tangent = is_cubic && index % 3 != 1;
            if !is_tangent {
                *quaternion = unit_quat(*quaternion).unwrap_or_default().into();
            }
        }
    }
}

impl Track<'_> {
    /// The keyframes of the track's only channel, if glTF can hold them as they are.
    fn original_keyframes(&self) -> Option<Keyframes> {
        let [channel] = self.channels[..] else { return None };
        let Channel { times, values, interpolation, .. } = channel;
        let is_cubic = *interpolation == Interpolation::Cubic;
        let width = match self.path {
            TargetPath::Rotation => 4,
            TargetPath::Scale | TargetPath::Translation => 3,
            TargetPath::Weights => self.node.weights.len(),
        };
        let values_per_key = if is_cubic { 3 * width } else { width };

        let is_whole_value = channel.path.component.is_none() && values.len() == times.len() * values_per_key;
        let has_valid_times = times[0] >= 0.0 && times.is_sorted_by(|a, b| a < b) && (times.len() > 1 || !is_cubic);
        let fits = is_whole_value && has_valid_times && channel.own_loop.is_none();
        fits.then(|| Keyframes { times: times.to_vec(), values: values.to_vec(), interpolation: *interpolation })
    }

    /// Samples the track at even intervals and at each of its own keyframes.
    fn resample(&self) -> Keyframes {
        let intervals = (self.duration * SAMPLES_PER_SECOND).ceil().clamp(1.0, MAX_SAMPLES);
        let mut times: Vec<f32> =
            (0..=intervals as usize).map(|step| self.duration * step as f32 / intervals).collect();
        for channel in &self.channels {
            times.extend(channel.times.iter().filter(|time| (0.0..=self.duration).contains(time)));
        }
        times.sort_by(f32::total_cmp);
        times.dedup_by(|later, earlier| *later - *earlier < 1e-4);

        let values = times.iter().flat_map(|&time| self.sample(time)).collect();
        Keyframes { times, values, interpolation: Interpolation::Linear }
    }

    /// The path's value once every channel has been applied to the node at rest.
    fn sample(&self, time: f32) -> Vec<f32> {
        let mut pose = NodePose::at_rest(self.node);
        for channel in &self.channels {
            pose.apply(channel, time, self.duration);
        }

        let NodePose { transform, weights, .. } = pose;
        match self.path {
            TargetPath::Rotation => transform.rotation.to_array().into(),
            TargetPath::Scale => transform.scale.to_array().into(),
            TargetPath::Translation => transform.position.to_array().into(),
            TargetPath::Weights => weights,
        }
    }
}
