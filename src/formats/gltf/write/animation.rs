//! Clips. A channel that glTF has a counterpart of keeps its keys; the rest are sampled.

use std::collections::{BTreeMap, HashMap};

use glam::Vec3;
use serde_json::json;

use super::Writer;
use crate::scene::{
    Channel, Interpolation, Node, NodeId, Property, PropertyTarget, Repeat, Scene, from_euler_yxz, look_rotation,
    to_euler_yxz,
};

const SAMPLES_A_SECOND: f32 = 30.0;
const MOST_SAMPLES: f32 = 20_000.0;

fn path(property: Property) -> Option<&'static str> {
    match property {
        Property::Position => Some("translation"),
        Property::Rotation | Property::EulerYxz | Property::Direction | Property::AimPoint => Some("rotation"),
        Property::Scale => Some("scale"),
        Property::Weights => Some("weights"),
        _ => None,
    }
}

/// What several channels, together, make of one of a node's paths at a moment of a clip.
fn sample(node: &Node, path: &str, channels: &[&Channel], time: f32, duration: f32) -> Vec<f32> {
    let (mut pose, mut weights, mut value) = (node.transform, node.weights.clone(), Vec::new());
    let mut angles = node.flags().euler_yxz.unwrap_or_else(|| to_euler_yxz(pose.rotation));
    for channel in channels {
        // The last moment shows the end of a loop, and not the start of the next.
        channel.sample_after(f64::from(time).min(f64::from(duration) * (1.0 - 1e-6)), Some(duration), &mut value);
        let put = |numbers: &mut [f32]| {
            numbers
                .iter_mut()
                .skip(channel.path.component.unwrap_or(0).into())
                .zip(&value)
                .for_each(|(number, value)| *number = *value)
        };
        let mut vector = Vec3::ZERO;
        put(vector.as_mut());
        match channel.path.property {
            Property::Position => put(pose.position.as_mut()),
            Property::Scale => put(pose.scale.as_mut()),
            Property::Weights => put(&mut weights),
            Property::Rotation => pose.rotation = glam::Quat::from_slice(&value),
            Property::EulerYxz => {
                put(angles.as_mut());
                pose.rotation = from_euler_yxz(angles);
            }
            Property::AimPoint => pose.rotation = look_rotation(vector - pose.position),
            _ => pose.rotation = look_rotation(vector),
        }
    }
    match path {
        "translation" => pose.position.to_array().into(),
        "rotation" => pose.rotation.to_array().into(),
        "scale" => pose.scale.to_array().into(),
        _ => weights,
    }
}

impl Writer<'_> {
    /// `carriers` are the nodes that have the meshes, and so the weights. `user` is the node whose model this is.
    pub(super) fn animations(
        &mut self,
        scene: &Scene,
        nodes: &HashMap<NodeId, usize>,
        carriers: &HashMap<NodeId, usize>,
        user: Option<&str>,
    ) {
        for (number, clip) in scene.clips.iter().enumerate() {
            let mut tracks: BTreeMap<(NodeId, &str), Vec<&Channel>> = BTreeMap::new();
            for channel in &clip.channels {
                match (channel.path.target, path(channel.path.property)) {
                    (PropertyTarget::Node(node), Some(path)) => tracks.entry((node, path)).or_default().push(channel),
                    _ => self.losses.add("animations of anything but poses and morph targets"),
                }
                let is_endless =
                    channel.own_loop.is_some_and(|cycle| matches!(cycle.repeat, Repeat::Relative | Repeat::PingPong));
                self.losses.add_where([(is_endless, "loops that go onward, or back and forth")]);
            }
            let (mut samplers, mut channels, duration) = (Vec::new(), Vec::new(), clip.duration());
            for ((node, path), track) in tracks {
                let Some(target) = (if path == "weights" {
                    carriers.get(&node).filter(|_| !scene[node].weights.is_empty())
                } else {
                    nodes.get(&node)
                }) else {
                    continue;
                };
                let (times, mut values, interpolation) = keys(&scene[node], path, &track, duration);
                if path == "rotation" {
                    let (first, stride) = if interpolation == "CUBICSPLINE" { (1, 3) } else { (0, 1) };
                    values
                        .as_chunks_mut()
                        .0
                        .iter_mut()
                        .skip(first)
                        .step_by(stride)
                        .for_each(|turn| *turn = crate::scene::unit_quat(*turn).unwrap_or_default().into());
                }
                let shape = match path {
                    "rotation" => "VEC4",
                    "weights" => "SCALAR",
                    _ => "VEC3",
                };
                channels.push(json!({ "sampler": samplers.len(), "target": { "node": target, "path": path } }));
                samplers.push(json!({ "input": self.file.floats(&times, "SCALAR", false), "output": self.file.floats(&values, shape, false), "interpolation": interpolation }));
            }
            if !channels.is_empty() {
                let name = user.map_or(clip.name.clone(), |user| format!("{user}: {}", clip.name));
                self.file.add("animations", json!({ "name": name, "samplers": samplers, "channels": channels }));
                self.clips.extend(user.is_none().then_some(number));
            }
        }
    }
}

fn keys(node: &Node, path: &str, track: &[&Channel], duration: f32) -> (Vec<f32>, Vec<f32>, &'static str) {
    if let [only] = track {
        let (name, parts) = match only.interpolation {
            Interpolation::Step => ("STEP", 1),
            Interpolation::Linear => ("LINEAR", 1),
            Interpolation::Cubic => ("CUBICSPLINE", 3),
        };
        let fits = only.values.len() == only.times.len() * parts * sample(node, path, &[], 0.0, 1.0).len()
            && only.times.len() * 2 > parts;
        let is_native = only.own_loop.is_none()
            && only.path.component.is_none()
            && only.times[0] >= 0.0
            && only.times.is_sorted_by(|a, b| a < b);
        if fits && is_native {
            return (only.times.to_vec(), only.values.to_vec(), name);
        }
    }
    let count = (duration * SAMPLES_A_SECOND).ceil().clamp(1.0, MOST_SAMPLES);
    let even = (0..=count as usize).map(|step| duration * step as f32 / count);
    let mut times: Vec<f32> = track
        .iter()
        .flat_map(|channel| channel.times.iter().copied())
        .filter(|time| (0.0..=duration).contains(time))
        .chain(even)
        .collect();
    times.sort_by(f32::total_cmp);
    times.dedup_by(|later, earlier| *later - *earlier < 1e-4);
    let values = times.iter().flat_map(|&time| sample(node, path, track, time, duration)).collect();
    (times, values, "LINEAR")
}
