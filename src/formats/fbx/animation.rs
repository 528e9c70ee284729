//! Animation stacks. ufbx bakes their layers, curves and pivots into linear keyframes.

use std::{collections::HashMap, ops::Range};

use glam::Quat;

use super::{
    Reader, allocator,
    deformers::{blend_channels, target_weights},
    explain,
    nodes::quat,
    vec3,
};
use crate::{
    formats::import::{Timeline, linear_channel},
    scene::{Channel, Clip, Code, Diagnostic, Property, quoted, unit_quat},
};

/// The least number of samples a second that a curve is baked with.
const MIN_SAMPLE_RATE: f64 = 30.0;
/// The property that holds a blend channel's weight, in percent.
const BLEND_WEIGHT: &str = "DeformPercent";

impl Reader<'_> {
    pub(super) fn add_clips(&mut self) -> Result<(), Diagnostic> {
        let stacks =
            self.fbx.anim_stacks.iter().filter(|stack| stack.layers.iter().any(|layer| !layer.anim_props.is_empty()));
        let stacks: Vec<_> = stacks.collect();

        for stack in &stacks {
            let baked = match ufbx::bake_anim(self.fbx, &stack.anim, self.bake_options()) {
                Ok(baked) => baked,
                Err(error) => {
                    let (code, cause) = explain(&error);
                    // A file that has gone beyond the limit once would take as long again for each further stack.
                    self.warn(
                        &stack.element,
                        code,
                        format_args!("this animation and any later ones are left out: {cause}"),
                    );
                    break;
                }
            };
            self.importer.spend(baked.metadata.result_memory_used)?;

            let has_range = stack.time_end > stack.time_begin;
            let range: Range<f64> =
                if has_range { stack.time_begin..stack.time_end } else { baked.key_time_min..baked.key_time_max };
            let timeline = Timeline::new(range, stacks.len() == 1);

            let mut channels = self.node_channels(&baked, &timeline);
            channels.extend(self.weight_channels(&baked, &timeline)?);
            self.warn_of_other_properties(&baked);
            if !channels.is_empty() {
                self.importer.scene.clips.push(Clip { name: stack.element.name.to_string(), channels });
            }
        }

        let scene = &mut self.importer.scene;
        scene.autoplay = (0..Clip::autoplay_count(&scene.clips)).collect();
        Ok(())
    }

    /// The sample rate is a multiple of the file's frame rate, so that each frame is exact.
    fn bake_options(&self) -> ufbx::BakeOpts {
        let frame_rate = Some(self.fbx.settings.frames_per_second).filter(|rate| (1.0..=240.0).contains(rate));
        ufbx::BakeOpts {
            temp_allocator: allocator(self.importer.source),
            result_allocator: allocator(self.importer.source),
            resample_rate: frame_rate.map_or(MIN_SAMPLE_RATE, |rate| rate * (MIN_SAMPLE_RATE / rate).ceil()),
            max_keyframe_segments: 1024,
            key_reduction_enabled: true,
            ..Default::default()
        }
    }

    fn node_channels(&self, baked: &ufbx::BakedAnim, timeline: &Timeline) -> Vec<Channel> {
        let mut channels = Vec::new();
        for keys in &baked.nodes {
            let Some(&node) = self.nodes.get(&keys.element_id) else { continue };
            for (property, keys) in [(Property::Position, &keys.translation_keys), (Property::Scale, &keys.scale_keys)]
            {
                let times = timeline.key_times(keys.iter().map(|key| key.time));
                let values = times.iter().flat_map(|&time| vec3(ufbx::evaluate_baked_vec3(keys, time)).to_array());
                channels.extend(
                    (!keys.is_empty()).then(|| linear_channel(node, property, timeline, &times, values.collect())),
                );
            }

            let keys = &keys.rotation_keys;
            let times = timeline.key_times(keys.iter().map(|key| key.time));
            let rotation_at =
                |time: f64| unit_quat(quat(ufbx::evaluate_baked_quat(keys, time)).into()).unwrap_or(Quat::IDENTITY);
            let values = times.iter().flat_map(|&time| rotation_at(time).to_array());
            channels.extend(
                (!keys.is_empty())
                    .then(|| linear_channel(node, Property::Rotation, timeline, &times, values.collect())),
            );
        }
        channels
    }

    /// A channel holds all of a node's weights, so it has a key wherever any of the node's blend channels has one.
    fn weight_channels(&self, baked: &ufbx::BakedAnim, timeline: &Timeline) -> Result<Vec<Channel>, Diagnostic> {
        let mut curves: HashMap<u32, &[ufbx::BakedVec3]> = HashMap::new();
        for element in &baked.elements {
            let weight =
                element.props.iter().find(|property| property.name == BLEND_WEIGHT && !property.keys.is_empty());
            curves.extend(weight.map(|weight| (element.element_id, &*weight.keys)));
        }

        let mut channels = Vec::new();
        for fbx_node in self.fbx.nodes.iter().filter(|_| !curves.is_empty()) {
            let Some((mesh, &node)) = fbx_node.mesh.as_ref().zip(self.nodes.get(&fbx_node.element.element_id)) else {
                continue;
            };
            let blends = blend_channels(mesh);
            let curve_of = |blend: &ufbx::BlendChannel| curves.get(&blend.element.element_id).copied();
            let width = self.importer.scene[node].weights().len();
            if width == 0 || !blends.iter().any(|blend| curve_of(blend).is_some()) {
                continue;
            }

            let times = timeline
                .key_times(blends.iter().flat_map(|blend| bend_times(blend, curve_of(blend).unwrap_or_default())));
            self.importer.spend(times.len() * width * size_of::<f32>())?;

            let mut values = Vec::new();
            for &time in &times {
                for blend in &blends {
                    let weight =
                        curve_of(blend).map_or(blend.weight, |keys| ufbx::evaluate_baked_vec3(keys, time).x / 100.0);
                    values.extend(target_weights(blend, weight));
                }
            }
            channels.push(linear_channel(node, Property::Weights, timeline, &times, values));
        }
        Ok(channels)
    }

    fn warn_of_other_properties(&self, baked: &ufbx::BakedAnim) {
        for keys in &baked.elements {
            let Some(element) = self.fbx.elements.get(keys.element_id as usize) else { continue };
            for property in
                keys.props.iter().filter(|property| !property.constant_value && property.name != BLEND_WEIGHT)
            {
                let message = format!("animation of {} is not supported, and is ignored", quoted(&property.name));
                self.warn(element, Code::Unsupported, message);
            }
        }
    }
}

/// The times of a blend channel's keys, and those at which its weight passes an in-between shape.
fn bend_times(blend: &ufbx::BlendChannel, keys: &[ufbx::BakedVec3]) -> Vec<f64> {
    let mut times: Vec<f64> = keys.iter().map(|key| key.time).collect();
    for [from, to] in keys.array_windows() {
        for in_between in blend.keyframes.iter().rev().skip(1) {
            let fraction = (in_between.target_weight * 100.0 - from.value.x) / (to.value.x - from.value.x);
            if fraction > 0.0 && fraction < 1.0 {
                times.push(from.time + (to.time - from.time) * fraction);
            }
        }
    }
    times
}
