//! Animation clips.

use super::{accessor::Accessor, buffers::Buffers, nodes::Tree};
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

pub(super) fn read<'a>(buffers: &Buffers<'a>, tree: &Tree, scene: &mut Scene) {
    for clip in buffers.root.get("animations").items() {
        let channels = clip
            .get("channels")
            .items()
            .filter_map(|channel| read_channel(buffers, tree, clip, channel, scene))
            .collect();
        scene.clips.push(Clip { name: clip.get("name").text().unwrap_or_default(), channels });
    }
    scene.autoplay = (0..Clip::autoplay_count(&scene.clips)).collect();
}

fn read_channel<'a>(buffers: &Buffers<'a>, tree: &Tree, clip: Field, channel: Field, scene: &Scene) -> Option<Channel> {
    let (target, skipped) = (channel.get("target"), "the channel is skipped");
    let node = *tree.ids.get(&buffers.root.get("nodes").lookup(target.get("node"), "node")?.0)?;
    let property = target.require("path", skipped).choice("animated property", PATHS, skipped)?;
    let (_, sampler) = clip.get("samplers").lookup(channel.require("sampler", skipped), "sampler")?;
    let interpolation = sampler
        .get("interpolation")
        .choice("interpolation", INTERPOLATIONS, "LINEAR is used")
        .unwrap_or(Interpolation::Linear);
    let input = Accessor::new(buffers, sampler.require("input", skipped))?;
    let output = Accessor::new(buffers, sampler.require("output", skipped))?;
    buffers.spend(sampler, input.count.saturating_add(output.count.saturating_mul(output.width)).saturating_mul(4))?;
    let (times, values) = (input.floats::<1>(None).into_flattened(), output.flat());

    let parts = times.len() * if interpolation == Interpolation::Cubic { 3 } else { 1 };
    let width = match property {
        Property::Position | Property::Scale => 3,
        Property::Rotation => 4,
        Property::Weights if scene[node].weights.is_empty() => return None,
        _ => (values.len() / parts.max(1)).max(1),
    };
    if times.is_empty() || values.len() != parts * width {
        sampler.warn(
            Code::BadAnimation,
            format_args!(
                "{} keys need {} numbers, but there are {}; {skipped}",
                times.len(),
                parts * width,
                values.len()
            ),
        );
        return None;
    }
    if !times.is_sorted() {
        sampler.warn(Code::BadAnimation, format_args!("the keys' times do not rise; {skipped}"));
        return None;
    }
    Some(Channel {
        path: PropertyPath::of(node, property),
        owner: Some(node),
        own_loop: None,
        interpolation,
        times: times.into(),
        values: values.into(),
    })
}
