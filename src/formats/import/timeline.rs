//! Turns a stretch of a file's timeline into a clip's keyframes.

use std::ops::Range;

use crate::scene::{Channel, Interpolation, NodeId, Property, PropertyPath};

/// The most seconds for which a file's only clip waits for its first frame.
const MAX_LEAD_IN: f64 = 5.0;
/// The most seconds that a time may be from zero.
const MAX_TIME: f64 = 1e9;

/// The part of a file's timeline that one clip plays, in seconds.
pub(in crate::formats) struct Timeline {
    range: Range<f64>,
    /// The moment at which the clip's own time is 0.
    zero: f64,
}

impl Timeline {
    /// A file's only clip keeps the file's times, so that a moment is the same here as in the program that made it.
    /// Any other clip, and one that starts late or before 0, is moved to start at once.
    pub(in crate::formats) fn new(range: Range<f64>, is_only_clip: bool) -> Self {
        let [start, end] = [range.start, range.end].map(|time| if time.abs() < MAX_TIME { time } else { 0.0 });
        let keeps_times = is_only_clip && (0.0..=MAX_LEAD_IN).contains(&start);
        Self { range: start..end.max(start), zero: if keeps_times { 0.0 } else { start } }
    }

    fn in_clip(&self, time: f64) -> f32 {
        (time - self.zero) as f32
    }

    /// Both ends of the clip and those of the times that lie between, in order. No two are the same in the clip.
    pub(in crate::formats) fn key_times(&self, times: impl Iterator<Item = f64>) -> Vec<f64> {
        let mut times: Vec<f64> = times.filter(|time| self.range.contains(time)).collect();
        times.extend([self.range.start, self.range.end]);
        times.sort_by(f64::total_cmp);
        times.dedup_by_key(|time| self.in_clip(*time));
        times
    }
}

/// `times` come from [`Timeline::key_times`], and `values` has the same number of values for each.
pub(in crate::formats) fn linear_channel(
    node: NodeId,
    property: Property,
    timeline: &Timeline,
    times: &[f64],
    values: Vec<f32>,
) -> Channel {
    Channel {
        path: PropertyPath::of(node, property),
        owner: Some(node),
        own_loop: None,
        interpolation: Interpolation::Linear,
        times: times.iter().map(|&time| timeline.in_clip(time)).collect(),
        values: values.into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_lone_clip_that_starts_soon_keeps_its_times() {
        let times = |range: Range<f64>, is_only_clip: bool| {
            let timeline = Timeline::new(range, is_only_clip);
            let times = timeline.key_times([9.0, 2.0, 2.0, f64::NAN, 41.0].into_iter());
            Vec::from_iter(times.into_iter().map(|time| timeline.in_clip(time)))
        };
        assert_eq!(times(1.0..3.0, true), [1.0, 2.0, 3.0]);
        assert_eq!(times(1.0..3.0, false), [0.0, 1.0, 2.0]);
        assert_eq!(times(40.0..43.0, true), [0.0, 1.0, 3.0]);
    }
}
