//! One animation's keys, as channels.

use std::sync::Arc;

use glam::Vec4;

use super::{
    Reader,
    lenient::Lenient,
    property_paths::{Located, Subject},
};
use crate::{
    formats::json::{Field, Value},
    scene::{Channel, ChannelLoop, Code, Interpolation, NodeId, NodeTransform, Property, Repeat, quoted},
};

/// Which frames to play, and how.
#[derive(Clone, Copy)]
pub(super) struct Span {
    pub(super) from: f32,
    pub(super) to: f32,
    pub(super) speed: f32,
    pub(super) looping: bool,
    /// Frames beyond the keys count too. Otherwise an end that lies outside them stands for theirs.
    pub(super) exact: bool,
}

impl Span {
    pub(super) const WHOLE: Self = Self { from: f32::MIN, to: f32::MAX, speed: 1.0, looping: true, exact: false };
}

#[derive(Clone, Copy)]
struct Key {
    frame: f32,
    value: Vec4,
    /// For each frame, on the way in and on the way out.
    slopes: [Option<Vec4>; 2],
    /// The value stays until the next key.
    holds: bool,
}

/// After the value may come two slopes and a mode: as numbers, or for vectors as lists.
fn key(field: Field, width: usize) -> Option<Key> {
    let entries: Vec<Field> = field.get("values").items().collect();
    let vector = |parts: &[Field]| {
        let mut vector = Vec4::ZERO;
        for (index, part) in parts.get(..width)?.iter().enumerate() {
            vector[index] = part.number()?;
        }
        Some(vector)
    };
    let extra = entries.get(width..)?;
    let is_nested = extra.iter().any(|entry| matches!(entry.value(), Some(Value::Array(_))))
        || extra.len() < width.max(2) * 2 && width > 1;
    let slope =
        |side: usize| if is_nested { vector(&extra.get(side)?.list()) } else { vector(extra.get(side * width..)?) };
    let mode = extra.get(if is_nested { 2 } else { 2 * width }).copied().unwrap_or(field.get("interpolation"));
    // The writer fills the place of a missing quaternion with zeros.
    let slopes = [0, 1].map(|side| slope(side).filter(|slope| width != 4 || *slope != Vec4::ZERO));
    Some(Key {
        frame: field.get("frame").number()?,
        value: vector(&entries)?,
        slopes,
        holds: mode.number() == Some(1.0),
    })
}

impl<'a> Reader<'a> {
    pub(super) fn channels(
        &self,
        subject: Subject<'a>,
        owner: Option<NodeId>,
        animation: Field,
        span: Span,
    ) -> Vec<Channel> {
        let (path, fields) = (animation.get("property").name().unwrap_or_default(), animation.get("keys").list());
        if fields.is_empty() || self.spend(animation, fields.len() * 64).is_none() {
            return Vec::new();
        }
        let tracks: Vec<(&str, usize, Option<Vec<Key>>)> =
            match animation.get("dataType").number().map(|kind| kind as u8) {
                Some(3) => {
                    let pose = |key: &Field| {
                        Some((
                            key.get("frame").number()?,
                            NodeTransform::from_matrix(self.space.matrix(key.get("values").first()?)),
                        ))
                    };
                    let poses: Option<Vec<(f32, NodeTransform)>> = fields.iter().map(pose).collect();
                    let track = |part: &dyn Fn(&NodeTransform) -> Vec4| {
                        Some(
                            poses
                                .as_ref()?
                                .iter()
                                .map(|(frame, pose)| Key {
                                    frame: *frame,
                                    value: part(pose),
                                    slopes: [None; 2],
                                    holds: false,
                                })
                                .collect(),
                        )
                    };
                    // Back in the file's space, as all keys are.
                    let position = track(&|pose| self.space.point(pose.position).extend(0.0));
                    let rotation = track(&|pose| self.space.angles(pose.rotation.xyz()).extend(pose.rotation.w));
                    vec![
                        ("position", 3, position),
                        ("rotationQuaternion", 4, rotation),
                        ("scaling", 3, track(&|pose| pose.scale.extend(0.0))),
                    ]
                }
                kind => {
                    let width =
                        kind.and_then(|kind| [1, 3, 4, 0, 3, 2, 2, 4].get(usize::from(kind)).copied()).unwrap_or(1);
                    vec![(&*path, width, fields.iter().map(|&field| key(field, width)).collect())]
                }
            };
        let channel = |(path, width, keys): (&str, usize, Option<Vec<Key>>)| {
            let Some(located) = self.locate(subject, path) else {
                animation.get("property").warn(
                    Code::Unsupported,
                    format_args!("{} cannot be animated; the animation is skipped", quoted(path)),
                );
                return None;
            };
            let Some(mut keys) = keys.filter(|_| width == 4 || located.address.property != Property::Rotation) else {
                animation
                    .warn(Code::BadAnimation, "a key lacks its frame or some of its values; the animation is skipped");
                return None;
            };
            keys.sort_by(|a, b| a.frame.total_cmp(&b.frame));
            Some(Channel { owner, ..channel(animation, located, &keys, width, span) })
        };
        tracks.into_iter().filter_map(channel).collect()
    }
}

fn channel(animation: Field, located: Located, keys: &[Key], width: usize, span: Span) -> Channel {
    let (first, last) = (keys[0].frame, keys[keys.len() - 1].frame);
    let end = |frame: f32, own: f32| if span.exact || (first..=last).contains(&frame) { frame } else { own };
    let (from, to) = (end(span.from, first), end(span.to, last));
    let rate = (animation.get("framePerSecond").number().unwrap_or(30.0) * span.speed.abs()).clamp(1e-6, 1e9);
    let is_backward = (from > to) != (span.speed < 0.0);

    let mut shaped: Vec<Key> = Vec::with_capacity(keys.len());
    for (index, &key) in keys.iter().enumerate() {
        shaped.push(key);
        shaped.extend(keys.get(index + 1).filter(|_| key.holds).map(|next| Key {
            frame: next.frame,
            slopes: [None; 2],
            ..key
        }));
    }
    // A stretch is curved only if both of its ends give a slope.
    let is_curved = shaped.array_windows().any(|[a, b]| a.slopes[1].and(b.slopes[0]).is_some());
    for index in (1..shaped.len()).take_while(|_| is_curved) {
        let (a, b) = (shaped[index - 1], shaped[index]);
        if a.slopes[1].and(b.slopes[0]).is_none() {
            let even = Some((b.value - a.value) / (b.frame - a.frame).max(1e-6));
            (shaped[index - 1].slopes[1], shaped[index].slopes[0]) = (even, even);
        }
    }
    let (start, way) = if is_backward { (from.max(to), -1.0) } else { (from.min(to), 1.0) };
    if is_backward {
        shaped.reverse();
        shaped.iter_mut().for_each(|key| key.slopes.reverse());
    }
    let numbers = |key: &Key| {
        let ([before, after], value) = (
            key.slopes.map(|slope| slope.unwrap_or_default() * located.signs * rate * way),
            key.value * located.signs + located.offset,
        );
        let parts = if is_curved { vec![before, value, after] } else { vec![value] };
        parts.into_iter().flat_map(move |part| part.to_array().into_iter().take(width))
    };
    let repeat = match animation.get("loopBehavior").number().map_or(1, |behaviour| behaviour as u8) {
        _ if !span.looping => Repeat::Never,
        0 | 5 if animation.get("dataType").number() != Some(3.0) => Repeat::Relative,
        2 => Repeat::Never,
        4 => Repeat::PingPong,
        _ => Repeat::Restart,
    };
    Channel {
        path: located.address,
        owner: None,
        own_loop: Some(ChannelLoop { length: ((to - from).abs() / rate).min(1e30), repeat }),
        interpolation: if is_curved { Interpolation::Cubic } else { Interpolation::Linear },
        times: shaped.iter().map(|key| ((key.frame - start) * way / rate).clamp(-1e30, 1e30)).collect::<Arc<[f32]>>(),
        values: shaped.iter().flat_map(numbers).collect(),
    }
}
