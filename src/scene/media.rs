//! Sound and video: a file whose length and shape are known, and how a node plays it.

use std::{path::PathBuf, sync::Arc};

use bytes::Bytes;

use super::Place;

#[derive(Clone, Debug)]
pub(crate) struct Media {
    pub(crate) file: Arc<MediaFile>,
    /// A factor on the amplitude.
    pub(crate) volume: f32,
    pub(crate) muted: bool,
    pub(crate) autoplay: bool,
    pub(crate) looping: bool,
    /// Heard from where the node is.
    pub(crate) positional: Option<Hearing>,
}

/// How loud a sound is by where it is heard from, as in Web Audio.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Hearing {
    pub(crate) fading: Fading,
    /// It is at its full volume within this distance, which is above zero.
    pub(crate) near: f32,
    pub(crate) rolloff: f32,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Fading {
    Inverse,
}

impl Default for Hearing {
    /// Full within a metre, and halving with each doubling beyond.
    fn default() -> Self {
        Self { fading: Fading::Inverse, near: 1.0, rolloff: 1.0 }
    }
}

impl Hearing {
    /// The factor on the amplitude at a distance.
    pub(crate) fn gain(&self, distance: f32) -> f32 {
        let beyond = (distance - self.near).max(0.0);
        match self.fading {
            Fading::Inverse => self.near / (self.near + self.rolloff * beyond),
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
    pub(crate) place: Place,
}

impl MediaFile {
    /// The warning for a fault that shows only in playing.
    pub(crate) fn failed(&self, cause: impl std::fmt::Display) -> super::Diagnostic {
        self.place.clone().warning("bad-asset", format!("cannot play {}: {cause}", self.name))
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
