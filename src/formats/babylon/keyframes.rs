//! Turns one animation's keyframes into channels.

use glam::Vec4;

use super::{
    Reader,
    lenient::{HUGE, Lenient},
    property_paths::{Binding, PathRoot},
};
use crate::{
    formats::json::{Field, Value},
    scene::{Channel, ChannelLoop, Code, Interpolation, NodeId, NodeTransform, Property, Repeat, quoted},
};

/// The value of `dataType` for keyframes that are matrices.
const MATRIX_DATA_TYPE: u8 = 3;
/// The value of a keyframe's `interpolation` that holds it until the next.
const STEP_INTERPOLATION: u8 = 1;

/// Which frames to play, and how.
#[derive(Clone, Copy)]
pub(super) struct FrameRange {
    pub(super) from: f32,
    pub(super) to: f32,
    pub(super) speed: f32,
    pub(super) looping: bool,
    /// Whether an end outside the keyframes counts as it is. Otherwise the first or last keyframe replaces it.
    pub(super) is_exact: bool,
}

impl FrameRange {
    /// Loops over all keyframes.
    pub(super) const ALL: Self = Self { from: f32::MIN, to: f32::MAX, speed: 1.0, looping: true, is_exact: false };

    /// Loops between two frames, either of which may be left open.
    pub(super) fn between(from: Option<f32>, to: Option<f32>) -> Self {
        Self { from: from.unwrap_or(f32::MIN), to: to.unwrap_or(f32::MAX), ..Self::ALL }
    }
}

/// A keyframe in the file's space. Tangents are per frame.
#[derive(Clone, Copy)]
struct Keyframe {
    frame: f32,
    value: Vec4,
    in_tangent: Option<Vec4>,
    out_tangent: Option<Vec4>,
    /// The value holds until the next keyframe.
    is_step: bool,
}

impl Keyframe {
    fn linear(frame: f32, value: Vec4) -> Self {
        Self { frame, value, in_tangent: None, out_tangent: None, is_step: false }
    }
}

/// The keyframes of one property.
struct Track {
    property: String,
    /// The number of components in a value.
    width: usize,
    /// `None` if any of them is incomplete.
    keyframes: Option<Vec<Keyframe>>,
}

/// The number of components that a `dataType` has.
fn value_width(data_type: Option<u8>) -> usize {
    match data_type {
        // Vector2 and Size.
        Some(5 | 6) => 2,
        // Vector3 and Color3.
        Some(1 | 4) => 3,
        // Quaternion and Color4.
        Some(2 | 7) => 4,
        _ => 1,
    }
}

/// The first `width` numbers, padded with zeros.
fn read_vector(numbers: &[Field], width: usize) -> Option<Vec4> {
    let mut vector = Vec4::ZERO;
    for (index, number) in numbers.get(..width)?.iter().enumerate() {
        vector[index] = number.number()?;
    }
    Some(vector)
}

/// In `values`, the value may be followed by two tangents and an interpolation mode. A tangent is either `width`
/// numbers, or one nested list.
fn read_keyframe(field: Field, width: usize) -> Option<Keyframe> {
    let values: Vec<Field> = field.get("values").items().collect();
    let extras = values.get(width..)?;
    let has_list = extras.iter().any(|extra| matches!(extra.value(), Some(Value::Array(_))));
    let is_nested = has_list || (width > 1 && extras.len() < width * 2);

    let read_tangent = |index: usize| {
        let tangent = if is_nested {
            read_vector(&extras.get(index)?.list(), width)?
        } else {
            read_vector(extras.get(index * width..)?, width)?
        };
        // Babylon.js writes zeros in place of a quaternion's missing tangent.
        let is_placeholder = width == 4 && tangent == Vec4::ZERO;
        (!is_placeholder).then_some(tangent)
    };
    let mode_index = if is_nested { 2 } else { 2 * width };
    let mode = extras.get(mode_index).copied().unwrap_or(field.get("interpolation"));

    Some(Keyframe {
        frame: field.get("frame").number()?,
        value: read_vector(&values, width)?,
        in_tangent: read_tangent(0),
        out_tangent: read_tangent(1),
        is_step: mode.constant() == Some(STEP_INTERPOLATION),
    })
}

impl<'a> Reader<'a> {
    /// The channels of one entry of `animations`. `owner` counts as playing while they do.
    pub(super) fn read_channels(
        &self,
        root: PathRoot<'a>,
        owner: Option<NodeId>,
        animation: Field,
        range: FrameRange,
    ) -> Vec<Channel> {
        let property = animation.get("property").name().unwrap_or_default();
        let keys = animation.get("keys").list();
        if keys.is_empty() || self.reserve_memory(animation, keys.len() * 64).is_none() {
            animation.skip();
            return Vec::new();
        }

        let data_type = animation.get("dataType").constant();
        let tracks = if data_type == Some(MATRIX_DATA_TYPE) {
            self.decompose_matrix_keys(&keys)
        } else {
            let width = value_width(data_type);
            let keyframes = keys.iter().map(|&key| read_keyframe(key, width)).collect();
            vec![Track { property, width, keyframes }]
        };

        let channels = tracks
            .into_iter()
            .filter_map(|track| animation.skip_if_none(self.track_channel(root, animation, track, range)));
        channels.map(|channel| Channel { owner, ..channel }).collect()
    }

    /// Splits matrix keyframes into tracks of position, rotation and scale.
    fn decompose_matrix_keys(&self, keys: &[Field]) -> Vec<Track> {
        let read_key = |key: &Field| {
            let frame = key.get("frame").number()?;
            let matrix = self.space.read_matrix(key.get("values"))?;
            Some((frame, NodeTransform::from_matrix(matrix)))
        };
        let transforms: Option<Vec<(f32, NodeTransform)>> = keys.iter().map(read_key).collect();

        let track = |property: &str, width: usize, value_of: &dyn Fn(&NodeTransform) -> Vec4| {
            let keyframes = transforms.as_ref().map(|transforms| {
                transforms.iter().map(|(frame, transform)| Keyframe::linear(*frame, value_of(transform))).collect()
            });
            Track { property: property.to_owned(), width, keyframes }
        };
        // The values go back to the file's space, where all keyframes are.
        vec![
            track("position", 3, &|transform| self.space.point(transform.position).extend(0.0)),
            track("rotationQuaternion", 4, &|transform| self.space.quaternion(transform.rotation).into()),
            track("scaling", 3, &|transform| transform.scale.extend(0.0)),
        ]
    }

    fn track_channel(&self, root: PathRoot<'a>, animation: Field, track: Track, range: FrameRange) -> Option<Channel> {
        let Some(binding) = self.bind(root, &track.property) else {
            let message = format!("{} cannot be animated; the animation is skipped", quoted(&track.property));
            animation.get("property").warn(Code::Unsupported, message);
            return None;
        };

        let has_right_width = track.width == 4 || binding.path.property != Property::Rotation;
        let Some(mut keyframes) = track.keyframes.filter(|_| has_right_width) else {
            animation.warn(Code::BadAnimation, "a key lacks its frame or some of its values; the animation is skipped");
            return None;
        };

        keyframes.sort_by(|a, b| a.frame.total_cmp(&b.frame));
        Some(build_channel(animation, binding, &keyframes, track.width, range))
    }
}

/// `keyframes` are sorted, and there is at least one.
fn build_channel(
    animation: Field,
    binding: Binding,
    keyframes: &[Keyframe],
    width: usize,
    range: FrameRange,
) -> Channel {
    let keyed_frames = keyframes[0].frame..=keyframes[keyframes.len() - 1].frame;
    let is_kept = |frame: f32| range.is_exact || keyed_frames.contains(&frame);
    let from = if is_kept(range.from) { range.from } else { *keyed_frames.start() };
    let to = if is_kept(range.to) { range.to } else { *keyed_frames.end() };
    let frame_rate = (animation.number_or("framePerSecond", 30.0) * range.speed.abs()).clamp(1e-6, 1e9);

    let mut keyframes = expand_steps(keyframes);
    let is_cubic = keyframes.array_windows().any(|[start, end]| is_curved(start, end));
    if is_cubic {
        fill_in_tangents(&mut keyframes);
    }

    let is_backward = (from > to) != (range.speed < 0.0);
    let start_frame = if is_backward { from.max(to) } else { from.min(to) };
    let direction = if is_backward { -1.0 } else { 1.0 };
    if is_backward {
        keyframes.reverse();
        for keyframe in &mut keyframes {
            std::mem::swap(&mut keyframe.in_tangent, &mut keyframe.out_tangent);
        }
    }

    let per_second = |tangent: Option<Vec4>| tangent.unwrap_or_default() * binding.signs * frame_rate * direction;
    let mut times = Vec::with_capacity(keyframes.len());
    let mut values = Vec::new();
    for keyframe in &keyframes {
        times.push(((keyframe.frame - start_frame) * direction / frame_rate).clamp(-HUGE, HUGE));

        let value = binding.convert(keyframe.value);
        let vectors: &[Vec4] = if is_cubic {
            &[per_second(keyframe.in_tangent), value, per_second(keyframe.out_tangent)]
        } else {
            &[value]
        };
        for vector in vectors {
            values.extend_from_slice(&vector.to_array()[..width]);
        }
    }

    let repeat = read_loop_behaviour(animation);
    Channel {
        path: binding.path,
        owner: None,
        own_loop: Some(ChannelLoop {
            length: ((to - from).abs() / frame_rate).min(HUGE),
            repeat: if range.looping { repeat } else { Repeat::Never },
        }),
        interpolation: if is_cubic { Interpolation::Cubic } else { Interpolation::Linear },
        times: times.into(),
        values: values.into(),
    }
}

/// Repeats each step keyframe at the next one's frame, so that interpolating holds its value.
fn expand_steps(keyframes: &[Keyframe]) -> Vec<Keyframe> {
    let mut expanded = Vec::with_capacity(keyframes.len());
    for (index, &keyframe) in keyframes.iter().enumerate() {
        expanded.push(keyframe);
        if keyframe.is_step
            && let Some(next) = keyframes.get(index + 1)
        {
            expanded.push(Keyframe::linear(next.frame, keyframe.value));
        }
    }
    expanded
}

/// A segment is a Hermite curve only if both of its ends have a tangent.
fn is_curved(start: &Keyframe, end: &Keyframe) -> bool {
    start.out_tangent.is_some() && end.in_tangent.is_some()
}

/// Gives each straight segment the tangents that keep it straight in a cubic channel.
fn fill_in_tangents(keyframes: &mut [Keyframe]) {
    for index in 1..keyframes.len() {
        let start = keyframes[index - 1];
        let end = keyframes[index];
        if !is_curved(&start, &end) {
            let slope = (end.value - start.value) / (end.frame - start.frame).max(1e-6);
            keyframes[index - 1].out_tangent = Some(slope);
            keyframes[index].in_tangent = Some(slope);
        }
    }
}

fn read_loop_behaviour(animation: Field) -> Repeat {
    let is_matrix = animation.get("dataType").constant() == Some(MATRIX_DATA_TYPE);
    match animation.get("loopBehavior").constant() {
        Some(0 | 5) if !is_matrix => Repeat::Relative,
        Some(2) => Repeat::Never,
        Some(4) => Repeat::PingPong,
        _ => Repeat::Restart,
    }
}
