//! Animation clips.

use super::{accessor::Accessor, buffers::Buffers, nodes::NodeMap};
use crate::{
    formats::json::Field,
    scene::{Channel, Clip, Code, Interpolation, Property, PropertyPath, Scene},
};

const PATHS: &[(&str, Property)] = &[
    ("translation", Property::Position),
    ("rotation", Property::Rotation),
    ("scale", Property::Scale),
    ("weights", Property::Weights),
];
const INTERPOLATIONS: &[(&str, Interpolation)] =
    &[("LINEAR", Interpolation::Linear), ("STEP", Interpolation::Step), ("CUBICSPLINE", Interpolation::Cubic)];
const SKIPPED: &str = "the channel is skipped";

pub(super) fn read(buffers: &Buffers, nodes: &NodeMap, scene: &mut Scene) {
    for animation in buffers.root.get("animations").items() {
        let samplers = animation.get("samplers");
        let mut channels = Vec::new();
        for channel in animation.get("channels").items() {
            channels.extend(channel.skip_if_none(read_channel(buffers, nodes, samplers, channel, scene)));
        }
        scene.clips.push(Clip { name: animation.get("name").text().unwrap_or_default(), channels });
    }
    scene.autoplay = (0..Clip::autoplay_count(&scene.clips)).collect();
}

fn read_channel(buffers: &Buffers, nodes: &NodeMap, samplers: Field, field: Field, scene: &Scene) -> Option<Channel> {
    let target = field.get("target");
    let node = nodes.resolve(buffers.root, target.get("node"))?;
    let property = target.require("path", SKIPPED).choice("animated property", PATHS, SKIPPED)?;

    let (_, sampler) = samplers.lookup(field.require("sampler", SKIPPED), "sampler")?;
    let interpolation = sampler.get("interpolation").choice("interpolation", INTERPOLATIONS, "LINEAR is used");
    let [input, output] = ["input", "output"].map(|key| Accessor::new(buffers, sampler.require(key, SKIPPED)));
    let (input, output) = input.zip(output)?;
    let number_count = input.count.saturating_add(output.count.saturating_mul(output.width));
    buffers.spend(sampler, number_count.saturating_mul(size_of::<f32>()))?;

    let channel = Channel {
        path: PropertyPath::of(node, property),
        owner: Some(node),
        own_loop: None,
        interpolation: interpolation.unwrap_or(Interpolation::Linear),
        times: input.floats::<1>(None).into_flattened().into(),
        values: output.flattened().into(),
    };
    if property == Property::Weights && scene[node].weights.is_empty() {
        return None;
    }
    if let Err(cause) = validate(&channel) {
        sampler.warn(Code::BadAnimation, format_args!("{cause}; {SKIPPED}"));
        return None;
    }
    Some(channel)
}

fn validate(channel: &Channel) -> Result<(), String> {
    let keys = channel.times.len();
    let found = channel.values.len();
    // A cubic key has two tangents besides its value.
    let elements = if channel.interpolation == Interpolation::Cubic { keys * 3 } else { keys };
    let width = match channel.path.property {
        Property::Position | Property::Scale => 3,
        Property::Rotation => 4,
        _ => (found / elements.max(1)).max(1),
    };

    let needed = elements * width;
    if keys == 0 || found != needed {
        return Err(format!("{keys} keys need {needed} numbers, but there are {found}"));
    }
    if !channel.times.is_sorted() {
        return Err("the keys' times do not rise".into());
    }
    Ok(())
}
