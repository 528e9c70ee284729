//! Sound and video: a file whose length and shape are known, and how a node plays it.

use std::{path::PathBuf, sync::Arc};

use bytes::Bytes;

use super::{Code, SourceLocation};

#[derive(Clone, Debug)]
pub(crate) struct Media {
    pub(crate) file: Arc<MediaFile>,
    /// A factor on the amplitude.
    pub(crate) volume: f32,
    pub(crate) muted: bool,
    pub(crate) autoplay: bool,
    pub(crate) looping: bool,
    /// Heard from where the node is.
    pub(crate) positional: Option<SpatialAudio>,
}

/// How loud a sound is by where it is heard from, as in Web Audio.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct SpatialAudio {
    pub(crate) distance_model: DistanceModel,
    /// It is at its full volume within this distance, which is above zero.
    pub(crate) ref_distance: f32,
    pub(crate) rolloff: f32,
    pub(crate) cone: Option<Cone>,
}

/// A sound that is full within `inner` of a direction in its node's space, and has only `gain` beyond `outer`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Cone {
    pub(crate) direction: glam::Vec3,
    pub(crate) inner: f32,
    pub(crate) outer: f32,
    pub(crate) gain: f32,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum DistanceModel {
    Inverse,
    /// Evenly, until this distance.
    Linear(f32),
    Exponential,
}

impl Default for SpatialAudio {
    /// Full within a metre, and halving with each doubling beyond.
    fn default() -> Self {
        Self { distance_model: DistanceModel::Inverse, ref_distance: 1.0, rolloff: 1.0, cone: None }
    }
}

impl SpatialAudio {
    /// The factor on the amplitude for a listener at this distance, and this way from the source in its own space.
    pub(crate) fn gain(&self, distance: f32, way: glam::Vec3) -> f32 {
        let beyond = (distance - self.ref_distance).max(0.0);
        let aimed =
            self.cone.filter(|_| way.length().is_normal()).map_or(1.0, |Cone { direction, inner, outer, gain }| {
                1.0 + (gain - 1.0)
                    * ((direction.angle_between(way) - inner) / (outer - inner).max(1e-6)).clamp(0.0, 1.0)
            });
        aimed
            * match self.distance_model {
                DistanceModel::Linear(far) => {
                    1.0 - self.rolloff.min(1.0) * (beyond / (far - self.ref_distance).max(1e-6)).min(1.0)
                }
                DistanceModel::Exponential => (1.0 + beyond / self.ref_distance).powf(-self.rolloff),
                DistanceModel::Inverse => self.ref_distance / (self.ref_distance + self.rolloff * beyond),
            }
    }
}

#[derive(Debug)]
pub(crate) struct MediaFile {
    pub(crate) name: String,
    pub(crate) data: MediaData,
    /// In seconds, and above zero.
    pub(crate) duration: f64,
    /// FFmpeg's name for the container, if FFmpeg is what decodes it.
    pub(crate) container: Option<&'static str>,
    pub(crate) has_sound: bool,
    pub(crate) video: Option<VideoTrack>,
    /// What to blame if playing fails.
    pub(crate) location: SourceLocation,
}

impl MediaFile {
    /// The warning for a fault that shows only in playing.
    pub(crate) fn failed(&self, cause: impl std::fmt::Display) -> super::Diagnostic {
        self.location.clone().warning(Code::BadAsset, format!("cannot play {}: {cause}", self.name))
    }
}

/// A file on disk is left there, since it may be hours long.
#[derive(Clone, Debug)]
pub(crate) enum MediaData {
    File(PathBuf),
    Bytes(Bytes),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct VideoTrack {
    /// The stream's number in its container.
    pub(crate) stream: u32,
    /// As shown: upright, in square pixels.
    pub(crate) size: [u32; 2],
    /// The colour matrix to assume because the file names none.
    pub(crate) assumed_matrix: Option<&'static str>,
}

#[cfg(test)]
mod tests {
    use glam::Vec3;

    use super::*;

    #[test]
    fn each_model_fades_by_its_own_law_and_a_cone_by_the_angle() {
        let at_ten = |fading, rolloff| {
            SpatialAudio { distance_model: fading, ref_distance: 2.0, rolloff, cone: None }.gain(10.0, Vec3::X)
        };
        let gains = Vec3::new(
            at_ten(DistanceModel::Inverse, 1.0),
            at_ten(DistanceModel::Linear(18.0), 1.0),
            at_ten(DistanceModel::Exponential, 2.0),
        );
        assert!(gains.abs_diff_eq(Vec3::new(0.2, 0.5, 0.04), 1e-6), "{gains}");
        let cone = Some(Cone { direction: Vec3::X, inner: 0.5, outer: 1.5, gain: 0.2 });
        let gains = Vec3::new(0.0, 1.0, 3.0).map(|angle| {
            SpatialAudio { cone, ..SpatialAudio::default() }.gain(1.0, Vec3::new(angle.cos(), angle.sin(), 0.0))
        });
        assert!(gains.abs_diff_eq(Vec3::new(1.0, 0.6, 0.2), 1e-3), "{gains}");
    }
}
