//! Keyframe animation, and its value at a moment.

use std::{collections::HashSet, sync::Arc};

use glam::{Quat, Vec4};

use super::{NodeId, Property, PropertyPath};

#[derive(Clone, Debug)]
pub(crate) struct Clip {
    pub(crate) name: String,
    pub(crate) channels: Vec<Channel>,
}

impl Clip {
    /// The time of the last key, in seconds.
    pub(crate) fn duration(&self) -> f32 {
        let length = |channel: &Channel| channel.own_loop.map(|cycle| cycle.length).or(channel.times.last().copied());
        self.channels.iter().filter_map(length).fold(0.0, f32::max)
    }

    /// How many of the clips, from the first, belong together. Clips that move different things are parts of one
    /// show, and clips that move the same thing are alternatives.
    pub(crate) fn autoplay_count(clips: &[Self]) -> usize {
        let mut moved = HashSet::new();
        if clips.iter().flat_map(|clip| &clip.channels).all(|channel| moved.insert(channel.path)) {
            clips.len()
        } else {
            1
        }
    }
}

/// A channel's own length and way of looping, which need not be its clip's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct ChannelLoop {
    pub(crate) length: f32,
    pub(crate) repeat: Repeat,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Repeat {
    Never,
    Restart,
    /// Each round starts from where the last one ended.
    Relative,
    PingPong,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Interpolation {
    Step,
    Linear,
    /// Each key holds an in-tangent, a value and an out-tangent. Tangents are per second.
    Cubic,
}

#[derive(Clone, Debug)]
pub(crate) struct Channel {
    pub(crate) path: PropertyPath,
    /// The node that counts as playing while this does.
    pub(crate) owner: Option<NodeId>,
    pub(crate) own_loop: Option<ChannelLoop>,
    pub(crate) interpolation: Interpolation,
    /// In seconds; never empty and never falling.
    pub(crate) times: Arc<[f32]>,
    /// The same number of values for each key.
    pub(crate) values: Arc<[f32]>,
}

impl Channel {
    /// As [`Channel::sample`], so long after the start of a clip that loops with this period, or with none plays once.
    pub(crate) fn sample_after(&self, elapsed: f64, period: Option<f32>, out: &mut Vec<f32>) {
        let of_clip = ChannelLoop { length: period.unwrap_or(f32::MAX), repeat: Repeat::Restart };
        let ChannelLoop { length, repeat } = self.own_loop.unwrap_or(of_clip);
        let (rounds, time) = ((elapsed / f64::from(length)).floor(), (elapsed % f64::from(length)) as f32);
        match if period.is_some() && length > 0.0 { repeat } else { Repeat::Never } {
            Repeat::Never => self.sample((elapsed as f32).min(length), out),
            Repeat::PingPong if rounds % 2.0 == 1.0 => self.sample(length - time, out),
            Repeat::Relative if rounds > 0.0 && self.path.property != Property::Rotation => {
                let [mut first, mut last] = [Vec::new(), Vec::new()];
                self.sample(0.0, &mut first);
                self.sample(length, &mut last);
                self.sample(time, out);
                out.iter_mut()
                    .zip(first.iter().zip(last))
                    .for_each(|(value, (first, last))| *value += (last - first) * rounds as f32);
            }
            _ => self.sample(time, out),
        }
    }

    /// Replaces `out` by the value at `time`. The first and last keys hold outside their range.
    pub(crate) fn sample(&self, time: f32, out: &mut Vec<f32>) {
        let parts = if self.interpolation == Interpolation::Cubic { 3 } else { 1 };
        let width = self.values.len() / self.times.len() / parts;
        let part = |key: usize, part: usize| &self.values[(key * parts + part) * width..][..width];
        let value = |key: usize| part(key, parts / 2);
        let next = self.times.partition_point(|&key| key <= time);
        out.clear();
        if next == 0 || next == self.times.len() || self.interpolation == Interpolation::Step {
            out.extend(value(next.saturating_sub(1)));
        } else {
            let (key, span) = (next - 1, self.times[next] - self.times[next - 1]);
            let t = (time - self.times[key]) / span;
            let (from, to) = (value(key), value(next));
            if self.interpolation == Interpolation::Cubic {
                let (leave, arrive, ease) = (t * (t - 1.0).powi(2), t * t * (t - 1.0), t * t * (3.0 - 2.0 * t));
                let bend = |i: usize| span * (leave * part(key, 2)[i] + arrive * part(next, 0)[i]);
                out.extend((0..width).map(|i| from[i] + (to[i] - from[i]) * ease + bend(i)));
            } else if self.path.property == Property::Rotation {
                out.extend(unit(from).slerp(unit(to), t).to_array());
            } else {
                out.extend(from.iter().zip(to).map(|(from, to)| from + (to - from) * t));
            }
        }
        if self.path.property == Property::Rotation {
            let rotation = unit(out);
            rotation.write_to_slice(out);
        }
    }
}

fn unit(values: &[f32]) -> Quat {
    Vec4::from_slice(values).try_normalize().map_or(Quat::IDENTITY, Quat::from_vec4)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(time: f32, property: Property, interpolation: Interpolation, values: &[f32]) -> Vec<f32> {
        let channel = Channel {
            path: PropertyPath::of(NodeId(0), property),
            owner: None,
            own_loop: None,
            interpolation,
            times: [1.0, 3.0].into(),
            values: values.into(),
        };
        let mut out = Vec::new();
        channel.sample(time, &mut out);
        out
    }

    #[test]
    fn steps_and_lines_hold_their_ends() {
        for (time, step, line) in [(0.0, 2.0, 2.0), (1.5, 2.0, 3.0), (3.0, 6.0, 6.0), (9.0, 6.0, 6.0)] {
            assert_eq!(at(time, Property::Weights, Interpolation::Step, &[2.0, 6.0]), [step]);
            assert_eq!(at(time, Property::Weights, Interpolation::Linear, &[2.0, 6.0]), [line]);
        }
    }

    #[test]
    fn a_spline_through_a_parabola_is_that_parabola() {
        // y = t², with slopes 2 and 6 at the keys. The outer tangents play no part.
        assert_eq!(at(1.5, Property::Weights, Interpolation::Cubic, &[99.0, 1.0, 2.0, 6.0, 9.0, 99.0]), [2.25]);
    }

    #[test]
    fn rotations_turn_evenly_the_short_way() {
        let keys = [Quat::IDENTITY.to_array(), (-Quat::from_rotation_y(2.0)).to_array()].concat();
        let turned = Quat::from_slice(&at(1.5, Property::Rotation, Interpolation::Linear, &keys));
        assert!(turned.angle_between(Quat::from_rotation_y(0.5)) < 1e-3);
    }
}
