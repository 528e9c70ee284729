//! Sound and video: a file whose duration and tracks are known, and how a node plays it.

use std::{fmt::Display, path::PathBuf, sync::Arc};

use bytes::Bytes;
use glam::Vec3;

use super::{
    AlphaMode, Code, Diagnostic, Image, ImageSource, Material, MeshId, Primitive, Scene, SourceLocation,
    color::hdr::HdrEncoding,
};

#[derive(Clone, Debug)]
pub(crate) struct Media {
    pub(crate) file: Arc<MediaFile>,
    /// A factor on the amplitude.
    pub(crate) volume: f32,
    pub(crate) muted: bool,
    pub(crate) autoplay: bool,
    pub(crate) looping: bool,
    /// If set, the sound is panned and attenuated by the node's position.
    pub(crate) positional: Option<SpatialAudio>,
}

/// How a sound is attenuated by distance and direction, as by Web Audio's `PannerNode`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct SpatialAudio {
    pub(crate) distance_model: DistanceModel,
    /// The sound is at full volume within this distance, which is above zero.
    pub(crate) ref_distance: f32,
    pub(crate) rolloff: f32,
    /// The sound gets no quieter beyond this distance.
    pub(crate) max_distance: f32,
    pub(crate) cone: Option<Cone>,
}

/// Makes a sound directional.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Cone {
    /// The cone's axis, in its node's space.
    pub(crate) direction: Vec3,
    /// The sound is at full volume within this angle of the axis, in radians.
    pub(crate) inner: f32,
    /// Beyond this angle, the sound is scaled by `gain`.
    pub(crate) outer: f32,
    pub(crate) gain: f32,
}

impl Cone {
    fn gain_towards(&self, to_listener: Vec3) -> f32 {
        let angle = self.direction.angle_between(to_listener);
        let fade = ((angle - self.inner) / (self.outer - self.inner).max(1e-6)).clamp(0.0, 1.0);
        1.0 + (self.gain - 1.0) * fade
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum DistanceModel {
    Inverse,
    /// Fades evenly up to this maximum distance.
    Linear(f32),
    Exponential,
}

impl Default for SpatialAudio {
    /// Full volume within a metre, and half as loud with each doubling of the distance.
    fn default() -> Self {
        Self {
            distance_model: DistanceModel::Inverse,
            ref_distance: 1.0,
            rolloff: 1.0,
            max_distance: f32::MAX,
            cone: None,
        }
    }
}

impl SpatialAudio {
    /// The factor on the amplitude for a listener at this distance, and in this direction in the node's space.
    pub(crate) fn gain(&self, distance: f32, to_listener: Vec3) -> f32 {
        let cone_gain = match self.cone {
            Some(cone) if to_listener.length().is_normal() => cone.gain_towards(to_listener),
            _ => 1.0,
        };
        cone_gain * self.distance_gain(distance)
    }

    fn distance_gain(&self, distance: f32) -> f32 {
        let excess = (distance.min(self.max_distance) - self.ref_distance).max(0.0);
        match self.distance_model {
            DistanceModel::Inverse => self.ref_distance / (self.ref_distance + self.rolloff * excess),
            DistanceModel::Linear(max_distance) => {
                let fade = (excess / (max_distance - self.ref_distance).max(1e-6)).min(1.0);
                1.0 - self.rolloff.min(1.0) * fade
            }
            DistanceModel::Exponential => (1.0 + excess / self.ref_distance).powf(-self.rolloff),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct MediaFile {
    pub(crate) name: String,
    pub(crate) data: MediaData,
    /// In seconds, and above zero.
    pub(crate) duration: f64,
    pub(crate) decoder: MediaDecoder,
    pub(crate) has_sound: bool,
    pub(crate) video: Option<VideoTrack>,
    /// Where the scene refers to the file, for a warning if playing fails.
    pub(crate) location: SourceLocation,
}

impl MediaFile {
    /// The warning for a fault that shows only in playing.
    pub(crate) fn failed(&self, cause: impl Display) -> Diagnostic {
        self.location.clone().warning(Code::BadAsset, format!("cannot play {}: {cause}", self.name))
    }
}

impl Scene {
    /// Adds a plane, 1 wide, that shows the frames of one node's video. `None` if the file has no video track.
    pub(crate) fn add_video_plane(&mut self, file: &MediaFile) -> Option<MeshId> {
        let track = file.video?;
        let image = self.add_image(Image { source: ImageSource::Video, location: file.location.clone() });
        let mut material = Material::unlit_image(image);
        if track.has_alpha() {
            material.alpha = AlphaMode::Blend;
        }

        let [width, height] = track.size;
        let plane = Primitive::plane(height as f32 / width as f32, self.add_material(material));
        Some(self.add_mesh(plane.into()))
    }
}

/// What decodes a file.
#[derive(Clone, Debug)]
pub(crate) enum MediaDecoder {
    /// Symphonia, for sound only.
    Native,
    Ffmpeg {
        /// The name of FFmpeg's demuxer.
        container: &'static str,
        is_mono: bool,
    },
    /// The `image` crate, for an animated GIF, WebP or PNG. Its frames repeat until the file's duration is over.
    AnimatedImage {
        /// How long each frame is shown, in seconds.
        delays: Arc<[f64]>,
    },
}

/// A file on disk is left there, since it may be hours long.
#[derive(Clone, Debug)]
pub(crate) enum MediaData {
    File(PathBuf),
    Bytes(Bytes),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct VideoTrack {
    /// The stream's index in its container.
    pub(crate) stream: u32,
    /// As shown: upright, in square pixels.
    pub(crate) size: [u32; 2],
    /// The colour matrix to assume because the file names none.
    pub(crate) assumed_matrix: Option<&'static str>,
    /// Set if the frames have to be tone-mapped.
    pub(crate) hdr: Option<HdrEncoding>,
    pub(crate) alpha: VideoAlpha,
    /// Once it has ended, the last frame stays in view rather than the first. True for an animated image.
    pub(crate) holds_last_frame: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum VideoAlpha {
    Opaque,
    /// The pixel format has an alpha channel.
    InPixels,
    /// WebM keeps alpha in a second bitstream, which only this decoder of FFmpeg's reads.
    InSideData(&'static str),
    /// As `InSideData`, but the installed FFmpeg lacks that decoder, so the video is opaque.
    Undecodable,
}

impl VideoTrack {
    /// Whether the decoded frames may have transparent pixels.
    pub(crate) fn has_alpha(&self) -> bool {
        match self.alpha {
            VideoAlpha::InPixels | VideoAlpha::InSideData(_) => true,
            VideoAlpha::Opaque | VideoAlpha::Undecodable => false,
        }
    }
}

#[cfg(test)]
mod tests {
    use glam::Vec3;

    use super::*;

    #[test]
    fn each_model_fades_by_its_own_law_and_a_cone_by_the_angle() {
        let at_ten = |distance_model, rolloff| {
            SpatialAudio { distance_model, ref_distance: 2.0, rolloff, ..SpatialAudio::default() }.gain(10.0, Vec3::X)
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
