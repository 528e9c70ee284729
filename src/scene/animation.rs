//! Keyframe animation clips, and how to sample them.

use std::{collections::HashSet, sync::Arc};

use glam::Quat;

use super::{NodeId, Property, PropertyPath, unit_quat};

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

    /// How many clips, from the first, play by default.
    ///
    /// Clips that animate different properties play together. If two share a property they are alternatives, and only
    /// the first clip plays.
    pub(crate) fn autoplay_count(clips: &[Self]) -> usize {
        let mut animated = HashSet::new();
        for channel in clips.iter().flat_map(|clip| &clip.channels) {
            if !animated.insert(channel.path) {
                return 1;
            }
        }
        clips.len()
    }
}

/// A channel's own duration and loop mode, which override its clip's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct ChannelLoop {
    pub(crate) length: f32,
    pub(crate) repeat: Repeat,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Repeat {
    Never,
    Restart,
    /// Each cycle starts from the value at which the last one ended.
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
    /// The node that is reported as playing while this channel plays.
    pub(crate) owner: Option<NodeId>,
    pub(crate) own_loop: Option<ChannelLoop>,
    pub(crate) interpolation: Interpolation,
    /// Keyframe times in seconds: sorted, and never empty.
    pub(crate) times: Arc<[f32]>,
    /// The same number of values for each key.
    pub(crate) values: Arc<[f32]>,
}

/// The parts of a cubic keyframe, in the order in which they are stored.
#[derive(Clone, Copy)]
enum KeyPart {
    InTangent,
    Value,
    OutTangent,
}

impl Channel {
    /// Samples the channel `elapsed` seconds into a clip that loops with this period, or with `None` plays once.
    pub(crate) fn sample_after(&self, elapsed: f64, period: Option<f32>, out: &mut Vec<f32>) {
        let clip_loop = ChannelLoop { length: period.unwrap_or(f32::MAX), repeat: Repeat::Restart };
        let ChannelLoop { length, repeat } = self.own_loop.unwrap_or(clip_loop);
        let repeat = if period.is_some() && length > 0.0 { repeat } else { Repeat::Never };
        let cycles = (elapsed / f64::from(length)).floor();
        let time = (elapsed % f64::from(length)) as f32;

        match repeat {
            Repeat::Never => self.sample((elapsed as f32).min(length), out),
            Repeat::PingPong if cycles % 2.0 == 1.0 => self.sample(length - time, out),
            Repeat::Relative if cycles > 0.0 && !self.is_rotation() => {
                let mut start = Vec::new();
                let mut end = Vec::new();
                self.sample(0.0, &mut start);
                self.sample(length, &mut end);

                self.sample(time, out);
                for ((value, start), end) in out.iter_mut().zip(start).zip(end) {
                    *value += (end - start) * cycles as f32;
                }
            }
            Repeat::Restart | Repeat::PingPong | Repeat::Relative => self.sample(time, out),
        }
    }

    /// Replaces `out` by the value at `time`. The first and last keys hold outside their range.
    pub(crate) fn sample(&self, time: f32, out: &mut Vec<f32>) {
        out.clear();
        let next = self.times.partition_point(|&key_time| key_time <= time);
        if next == 0 || next == self.times.len() {
            out.extend(self.key(next.saturating_sub(1), KeyPart::Value));
        } else {
            self.interpolate(next - 1, time, out);
        }

        if self.is_rotation() {
            to_rotation(out).write_to_slice(out);
        }
    }

    /// Appends the value at `time`, which lies between `key` and the key after it.
    fn interpolate(&self, key: usize, time: f32, out: &mut Vec<f32>) {
        let span = self.times[key + 1] - self.times[key];
        let t = (time - self.times[key]) / span;
        let from = self.key(key, KeyPart::Value);
        let to = self.key(key + 1, KeyPart::Value);

        match self.interpolation {
            Interpolation::Step => out.extend(from),
            Interpolation::Linear if self.is_rotation() => {
                out.extend(to_rotation(from).slerp(to_rotation(to), t).to_array());
            }
            Interpolation::Linear => out.extend(from.iter().zip(to).map(|(from, to)| from + (to - from) * t)),
            Interpolation::Cubic => {
                let out_tangent = self.key(key, KeyPart::OutTangent);
                let in_tangent = self.key(key + 1, KeyPart::InTangent);

                // The cubic Hermite basis.
                let out_weight = t * (t - 1.0).powi(2);
                let in_weight = t * t * (t - 1.0);
                let blend = t * t * (3.0 - 2.0 * t);
                for index in 0..from.len() {
                    let tangents = span * (out_weight * out_tangent[index] + in_weight * in_tangent[index]);
                    out.push(from[index] + (to[index] - from[index]) * blend + tangents);
                }
            }
        }
    }

    /// One part of a keyframe. Only cubic channels have tangents.
    fn key(&self, key: usize, part: KeyPart) -> &[f32] {
        let stride = self.values.len() / self.times.len();
        let whole = &self.values[key * stride..][..stride];
        match self.interpolation {
            Interpolation::Step | Interpolation::Linear => whole,
            Interpolation::Cubic => &whole[part as usize * (stride / 3)..][..stride / 3],
        }
    }

    fn is_rotation(&self) -> bool {
        self.path.property == Property::Rotation
    }
}

/// The unit quaternion for four keyframe values, or the identity if they are all zero.
fn to_rotation(values: &[f32]) -> Quat {
    values.first_chunk().and_then(|&parts| unit_quat(parts)).unwrap_or(Quat::IDENTITY)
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
    fn a_tiny_quaternion_keeps_its_rotation() {
        let wanted = Quat::from_rotation_y(1.0);
        let keys = [(wanted * 1e-30).to_array(); 2].concat();
        assert!(Quat::from_slice(&at(2.0, Property::Rotation, Interpolation::Linear, &keys)).abs_diff_eq(wanted, 1e-5));
    }

    #[test]
    fn rotations_turn_evenly_the_short_way() {
        let keys = [Quat::IDENTITY.to_array(), (-Quat::from_rotation_y(2.0)).to_array()].concat();
        let turned = Quat::from_slice(&at(1.5, Property::Rotation, Interpolation::Linear, &keys));
        assert!(turned.angle_between(Quat::from_rotation_y(0.5)) < 1e-3);
    }
}
