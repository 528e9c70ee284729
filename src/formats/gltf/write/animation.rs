//! Writes clips. A channel that glTF has a counterpart of keeps its keyframes, and the rest are resampled.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::{
    Writer,
    behaviour::{RestValue, Target, WrittenClip},
    glb::{AccessorType, GlbBuilder},
    nodes::Instance,
};
use crate::{
    formats::Format,
    scene::{Channel, Clip, Interpolation, Node, NodeId, NodePose, Property, PropertyTarget, Repeat, unit_quat},
};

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

/// A glTF animation that is being built.
#[derive(Default)]
struct AnimationEntry {
    samplers: Vec<Value>,
    channels: Vec<Value>,
    /// The time of the last keyframe.
    end: f32,
    rest_pose: Vec<RestValue>,
}

impl Writer<'_> {
    /// A clip that changes nothing that was written is left out.
    pub(super) fn write_animations(&mut self, instance: &Instance) {
        for (clip_index, clip) in instance.scene.clips.iter().enumerate() {
            let AnimationEntry { samplers, channels, end, rest_pose } = self.animation_entry(instance, clip);
            if channels.is_empty() {
                continue;
            }

            let name = match instance.owner {
                Some(owner) => format!("{}: {}", owner.name, clip.name),
                None => clip.name.clone(),
            };
            let index = self.glb.add("animations", json!({ "name": name, "samplers": samplers, "channels": channels }));
            match instance.owner.map(|owner| owner.target) {
                None => self.clips.push(clip_index),
                Some(Target { element, part: None }) => {
                    self.written.clips.insert((element, clip_index), WrittenClip { index, end, rest_pose });
                }
                Some(_) => {}
            }
        }
    }

    fn animation_entry(&mut self, instance: &Instance, clip: &Clip) -> AnimationEntry {
        let duration = clip.duration();
        let mut entry = AnimationEntry::default();
        let mut groups: BTreeMap<(NodeId, TargetPath), Vec<&Channel>> = BTreeMap::new();
        for channel in &clip.channels {
            match (channel.path.target, TargetPath::of(channel.path.property)) {
                (PropertyTarget::Node(node), Some(path)) => groups.entry((node, path)).or_default().push(channel),
                _ => self.add_pointer_channels(instance, channel, &mut entry),
            }
            if let Some(Repeat::Relative | Repeat::PingPong) = channel.own_loop.map(|own| own.repeat) {
                self.losses.add("loops that go onward, or back and forth");
            }
        }

        for ((id, path), channels) in groups {
            let node = &instance.scene[id];
            let index = match path {
                TargetPath::Weights => instance.mesh_holders.get(&id).filter(|_| !node.weights().is_empty()),
                TargetPath::Rotation | TargetPath::Scale | TargetPath::Translation => instance.indices.get(&id),
            };
            let Some(&index) = index else { continue };

            let track = Track { node, path, channels, duration };
            let mut keyframes = track.original_keyframes().unwrap_or_else(|| track.resample());
            if path == TargetPath::Rotation {
                keyframes.normalize_rotations();
            }
            let output = |glb: &mut GlbBuilder| glb.add_floats(&keyframes.values, path.accessor_type());
            self.add_channel(json!({ "node": index, "path": path.name() }), &keyframes, output, &mut entry);
            entry.rest_pose.extend(track.rest_values(index));
        }
        entry
    }

    /// Writes a glTF model's channel with `KHR_animation_pointer`. Other formats' properties have other meanings.
    fn add_pointer_channels(&mut self, instance: &Instance, channel: &Channel, entry: &mut AnimationEntry) {
        let is_gltf = Format::of(instance.scene).is_some_and(|format| ["gltf", "glb"].contains(&format.name));
        if !is_gltf {
            return self.losses.add("animations of anything but poses and morph targets");
        }
        let properties = has_valid_times(channel).then(|| self.file_properties(instance, channel.path)).flatten();
        let Some(properties) = properties else {
            return self.losses.add("pointer animations of cameras or of absent textures, or with faulty times");
        };

        let values_per_key = if channel.interpolation == Interpolation::Cubic { 3 } else { 1 };
        let width = channel.values.len() / channel.times.len() / values_per_key;
        for property in properties {
            let mut keyframes = Keyframes {
                times: channel.times.to_vec(),
                values: property.to_file(&channel.values, width),
                interpolation: channel.interpolation,
            };
            if property.is_boolean {
                keyframes.values =
                    keyframes.values.into_iter().skip(values_per_key / 2).step_by(values_per_key).collect();
                keyframes.interpolation = Interpolation::Step;
            }

            let mut target = json!({ "path": "pointer" });
            self.glb.add_extension(&mut target, "KHR_animation_pointer", json!({ "pointer": property.pointer }));
            let output = |glb: &mut GlbBuilder| match width {
                _ if property.is_boolean => glb.add_booleans(&keyframes.values),
                2 => glb.add_floats(&keyframes.values, AccessorType::Vec2),
                3 => glb.add_floats(&keyframes.values, AccessorType::Vec3),
                4 => glb.add_floats(&keyframes.values, AccessorType::Vec4),
                _ => glb.add_floats(&keyframes.values, AccessorType::Scalar),
            };
            self.add_channel(target, &keyframes, output, entry);

            let numbers = property.to_file(&instance.scene.authored_value(channel.path), width);
            if numbers.len() == width {
                entry.rest_pose.push(RestValue { pointer: property.pointer, numbers, is_boolean: property.is_boolean });
            }
        }
    }

    /// `write_output` adds the accessor of the keyframes' values.
    fn add_channel(
        &mut self,
        target: Value,
        keyframes: &Keyframes,
        write_output: impl FnOnce(&mut GlbBuilder) -> usize,
        entry: &mut AnimationEntry,
    ) {
        let interpolation = match keyframes.interpolation {
            Interpolation::Step => "STEP",
            Interpolation::Linear => "LINEAR",
            Interpolation::Cubic => "CUBICSPLINE",
        };
        entry.end = keyframes.times.iter().copied().fold(entry.end, f32::max);
        entry.channels.push(json!({ "sampler": entry.samplers.len(), "target": target }));
        entry.samplers.push(json!({
            "input": self.glb.add_floats(&keyframes.times, AccessorType::Scalar),
            "output": write_output(&mut self.glb),
            "interpolation": interpolation,
        }));
    }
}

/// Whether glTF allows the times of a channel's keyframes.
fn has_valid_times(Channel { times, interpolation, .. }: &Channel) -> bool {
    times[0] >= 0.0 && times.is_sorted_by(|a, b| a < b) && (times.len() > 1 || *interpolation != Interpolation::Cubic)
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
    /// What the track changes, as authored. `index` is that of the glTF node. A graph sets morph weights one by one.
    fn rest_values(&self, index: usize) -> Vec<RestValue> {
        let pointer = format!("/nodes/{index}/{}", self.path.name());
        let rest = |pointer: String, numbers: &[f32]| RestValue { pointer, numbers: numbers.into(), is_boolean: false };
        let transform = self.node.transform;
        match self.path {
            TargetPath::Rotation => vec![rest(pointer, transform.rotation.normalize().as_ref())],
            TargetPath::Scale => vec![rest(pointer, transform.scale.as_ref())],
            TargetPath::Translation => vec![rest(pointer, transform.position.as_ref())],
            TargetPath::Weights => {
                let weights = self.node.weights().iter().enumerate();
                weights.map(|(target, &weight)| rest(format!("{pointer}/{target}"), &[weight])).collect()
            }
        }
    }

    /// The keyframes of the track's only channel, if glTF can hold them as they are.
    fn original_keyframes(&self) -> Option<Keyframes> {
        let [channel] = self.channels[..] else { return None };
        let Channel { times, values, interpolation, .. } = channel;
        let is_cubic = *interpolation == Interpolation::Cubic;
        let width = match self.path {
            TargetPath::Rotation => 4,
            TargetPath::Scale | TargetPath::Translation => 3,
            TargetPath::Weights => self.node.weights().len(),
        };
        let values_per_key = if is_cubic { 3 * width } else { width };

        let is_whole_value = channel.path.component.is_none() && values.len() == times.len() * values_per_key;
        let fits = is_whole_value && has_valid_times(channel) && channel.own_loop.is_none();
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
