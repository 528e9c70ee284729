//! The settings of a sound from `KHR_audio_emitter`, kept as the file has them so that each can be animated.

use glam::Vec3;

use super::{Cone, DistanceModel, SpatialAudio};

/// One source of one emitter.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct AudioEmitter {
    /// `None` for a global emitter, which is heard alike everywhere.
    pub(crate) rolloff: Option<Rolloff>,
    pub(crate) has_cone: bool,
    /// By [`EmitterProperty`].
    pub(crate) numbers: [f32; 8],
}

/// How a positional emitter fades with distance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rolloff {
    Linear,
    Inverse,
    Exponential,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum EmitterProperty {
    EmitterGain,
    SourceGain,
    /// The cone's angles span it from side to side.
    ConeInnerAngle,
    ConeOuterAngle,
    ConeOuterGain,
    /// 0 is none.
    MaxDistance,
    RefDistance,
    RolloffFactor,
}

impl AudioEmitter {
    const MAX_VOLUME: f32 = 4.0;

    fn get(&self, property: EmitterProperty) -> f32 {
        self.numbers[property as usize].max(0.0)
    }

    /// The value for [`Media::volume`](super::Media).
    pub(crate) fn volume(&self) -> f32 {
        (self.get(EmitterProperty::EmitterGain) * self.get(EmitterProperty::SourceGain)).min(Self::MAX_VOLUME)
    }

    /// The value for [`Media::positional`](super::Media).
    pub(crate) fn spatial_audio(&self) -> Option<SpatialAudio> {
        let max_distance = Some(self.get(EmitterProperty::MaxDistance)).filter(|&max| max > 0.0).unwrap_or(f32::MAX);
        let distance_model = match self.rolloff? {
            Rolloff::Linear => DistanceModel::Linear(max_distance),
            Rolloff::Inverse => DistanceModel::Inverse,
            Rolloff::Exponential => DistanceModel::Exponential,
        };
        let cone = Cone {
            direction: Vec3::NEG_Z,
            inner: self.get(EmitterProperty::ConeInnerAngle) / 2.0,
            outer: self.get(EmitterProperty::ConeOuterAngle) / 2.0,
            gain: self.get(EmitterProperty::ConeOuterGain).min(1.0),
        };

        Some(SpatialAudio {
            distance_model,
            ref_distance: self.get(EmitterProperty::RefDistance).max(1e-6),
            rolloff: self.get(EmitterProperty::RolloffFactor),
            max_distance,
            cone: self.has_cone.then_some(cone),
        })
    }
}
