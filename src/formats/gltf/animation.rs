//! Animation clips, with `KHR_animation_pointer`.

use super::{
    accessor::Accessor,
    buffers::Buffers,
    nodes::NodeMap,
    object_model::{ObjectModel, Target, Template},
};
use crate::{
    formats::json::Field,
    scene::{
        Channel, Clip, Code, Interpolation, Property, PropertyPath, PropertyTarget, Scene, graph::ValueType, quoted,
    },
};

/// `None` stands for `KHR_animation_pointer`.
const PATHS: &[(&str, Option<Property>)] = &[
    ("translation", Some(Property::Position)),
    ("rotation", Some(Property::Rotation)),
    ("scale", Some(Property::Scale)),
    ("weights", Some(Property::Weights)),
    ("pointer", None),
];
const INTERPOLATIONS: &[(&str, Interpolation)] =
    &[("LINEAR", Interpolation::Linear), ("STEP", Interpolation::Step), ("CUBICSPLINE", Interpolation::Cubic)];
const SKIPPED: &str = "the channel is skipped";

/// What one of the file's channels animates.
struct ChannelTarget {
    /// Each gets a [`Channel`].
    paths: Vec<PropertyPath>,
    /// `None` for morph weights, which may be any number of floats.
    kind: Option<ValueType>,
    /// The scene's values are the file's times this.
    scale: f32,
}

pub(super) fn read(buffers: &Buffers, nodes: &NodeMap, model: &ObjectModel, scene: &mut Scene) {
    for animation in buffers.root.get("animations").items() {
        let samplers = animation.get("samplers");
        let mut channels = Vec::new();
        for channel in animation.get("channels").items() {
            let target = read_target(buffers.root, channel.get("target"), nodes, model, scene);
            let read = target.and_then(|target| read_channels(buffers, samplers, channel, target));
            channels.extend(channel.skip_if_none(read).unwrap_or_default());
        }
        scene.clips.push(Clip { name: animation.get("name").text().unwrap_or_default(), channels });
    }
    scene.autoplay = (0..Clip::autoplay_count(&scene.clips)).collect();
}

fn read_target(
    root: Field,
    field: Field,
    nodes: &NodeMap,
    model: &ObjectModel,
    scene: &mut Scene,
) -> Option<ChannelTarget> {
    let pointer = field.get("extensions").get("KHR_animation_pointer");
    let node = if pointer.exists() { None } else { Some(nodes.resolve(root, field.get("node"))?) };
    let property = field.require("path", SKIPPED).choice("animated property", PATHS, SKIPPED)?;

    let mut target = match node.zip(property) {
        Some((node, Property::Weights)) => ChannelTarget { paths: model.weights_paths(node), kind: None, scale: 1.0 },
        Some((node, property)) => {
            let kind = if property == Property::Rotation { ValueType::Float4 } else { ValueType::Float3 };
            ChannelTarget { paths: vec![PropertyPath::of(node, property)], kind: Some(kind), scale: 1.0 }
        }
        None => read_pointer(pointer.require("pointer", SKIPPED), model, scene)?,
    };
    target.paths.retain(|path| match path.target {
        PropertyTarget::Node(node) if path.property == Property::Weights => !scene[node].weights().is_empty(),
        PropertyTarget::Node(_) | PropertyTarget::Material(_) | PropertyTarget::Environment => true,
    });
    Some(target)
}

fn read_pointer(field: Field, model: &ObjectModel, scene: &mut Scene) -> Option<ChannelTarget> {
    let pointer = field.str()?;
    let target = Template::parse(pointer)
        .and_then(|template| model.resolve(&template.pattern, template.fixed_indices()?, scene));

    match target {
        Some(Target::Mutable(property)) => {
            Some(ChannelTarget { paths: property.paths, kind: Some(property.kind), scale: property.scale as f32 })
        }
        Some(Target::Weights(paths)) => Some(ChannelTarget { paths, kind: None, scale: 1.0 }),
        Some(Target::ReadOnly(_)) | None => {
            let message = format!("{} is not a property of this file that can be animated; {SKIPPED}", quoted(pointer));
            field.warn(Code::BadAnimation, message);
            None
        }
    }
}

fn read_channels(buffers: &Buffers, samplers: Field, field: Field, target: ChannelTarget) -> Option<Vec<Channel>> {
    let &first_path = target.paths.first()?;
    let (_, sampler) = samplers.lookup(field.require("sampler", SKIPPED), "sampler")?;
    let interpolation = sampler.get("interpolation").choice("interpolation", INTERPOLATIONS, "LINEAR is used");
    let mut interpolation = interpolation.unwrap_or(Interpolation::Linear);

    let [input, output] = ["input", "output"].map(|key| Accessor::new(buffers, sampler.require(key, SKIPPED)));
    let (input, output) = input.zip(output)?;
    let number_count = input.count.saturating_add(output.count.saturating_mul(output.width));
    buffers.spend(sampler, number_count.saturating_mul(size_of::<f32>()))?;
    buffers.spend(field, target.paths.len() * size_of::<Channel>())?;

    let mut values = output.flattened();
    let is_boolean = target.kind == Some(ValueType::Bool);
    for value in &mut values {
        *value = if is_boolean { f32::from(*value != 0.0) } else { *value * target.scale };
    }
    if is_boolean && interpolation == Interpolation::Linear {
        interpolation = Interpolation::Step;
    }

    let channel = Channel {
        path: first_path,
        owner: None,
        own_loop: None,
        interpolation,
        times: input.floats::<1>(None).into_flattened().into(),
        values: values.into(),
    };
    if let Err(cause) = validate(&channel, target.kind) {
        sampler.warn(Code::BadAnimation, format_args!("{cause}; {SKIPPED}"));
        return None;
    }

    let for_path = |path: PropertyPath| {
        let owner = if let PropertyTarget::Node(node) = path.target { Some(node) } else { None };
        Channel { path, owner, ..channel.clone() }
    };
    Some(target.paths.into_iter().map(for_path).collect())
}

fn validate(channel: &Channel, kind: Option<ValueType>) -> Result<(), String> {
    let keys = channel.times.len();
    let found = channel.values.len();
    // A cubic key has two tangents besides its value.
    let elements = if channel.interpolation == Interpolation::Cubic { keys * 3 } else { keys };
    let width = kind.map_or((found / elements.max(1)).max(1), ValueType::width);

    let needed = elements * width;
    if keys == 0 || found != needed {
        return Err(format!("{keys} keys need {needed} numbers, but there are {found}"));
    }
    if !channel.times.is_sorted() {
        return Err("the keys' times do not rise".into());
    }
    Ok(())
}
