//! A video's frames as sRGB pixels, each with its time.

use std::mem;

use super::{MediaError, animated::AnimationDecoder, video::VideoDecoder};
use crate::scene::{MediaDecoder, MediaFile};

pub(crate) struct Frame {
    /// When it appears, in seconds from the start of the file.
    pub(crate) time: f64,
    /// RGBA with straight alpha, row by row from the top.
    pub(crate) pixels: Vec<u8>,
}

/// Where to seek to, in seconds from the start of the file.
#[derive(Clone, Copy)]
pub(crate) enum Start {
    /// The first frame that appears then or later.
    At(f64),
    /// The last key frame that does not appear later.
    Before(f64),
}

impl Start {
    pub(super) fn seconds(self) -> f64 {
        match self {
            Self::At(seconds) | Self::Before(seconds) => seconds,
        }
    }
}

/// One pass through a video or an animated image. It stays on the thread that opened it.
pub(crate) struct Frames {
    decoder: Decoder,
    /// How many frames have been returned.
    pub(crate) count: usize,
    /// Once the video has ended, the last error that the decoder recovered from.
    pub(crate) complaint: Option<String>,
}

enum Decoder {
    Video(VideoDecoder),
    Animation(AnimationDecoder),
}

impl Frames {
    /// Starts decoding. Frames are rotated upright and scaled to `size`.
    pub(crate) fn open(file: &MediaFile, size: [u32; 2], start: Start) -> Result<Self, MediaError> {
        let decoder = match &file.decoder {
            MediaDecoder::Ffmpeg { container, .. } => Decoder::Video(VideoDecoder::open(file, container, size, start)?),
            MediaDecoder::AnimatedImage { delays } => {
                Decoder::Animation(AnimationDecoder::open(file, delays.clone(), size, start.seconds())?)
            }
            MediaDecoder::Native => return Err(MediaError::Lacks("picture")),
        };
        Ok(Self { decoder, count: 0, complaint: None })
    }

    /// The next frame, or `None` at the end. `buffer` is memory to reuse.
    pub(crate) fn next(&mut self, buffer: Vec<u8>) -> Result<Option<Frame>, MediaError> {
        let frame = match &mut self.decoder {
            Decoder::Video(decoder) => decoder.next(buffer)?,
            Decoder::Animation(decoder) => decoder.next(),
        };
        if frame.is_some() {
            self.count += 1;
        } else {
            self.complaint = match &mut self.decoder {
                Decoder::Video(decoder) => decoder.finish()?,
                Decoder::Animation(decoder) => decoder.take_error(),
            };
        }
        Ok(frame)
    }
}

/// The pixels that are showing at a time: those of the last frame that has appeared, or else of the very first.
pub(crate) fn frame_at(file: &MediaFile, size: [u32; 2], time: f64) -> Result<Vec<u8>, MediaError> {
    // A seek goes by decoding order, so it may land a few frames late. Then an earlier one is tried.
    for seek_time in [time, time - 1.0, 0.0] {
        let mut frames = Frames::open(file, size, Start::Before(seek_time))?;
        let mut showing = None;
        let mut buffer = Vec::new();
        while let Some(frame) = frames.next(mem::take(&mut buffer))? {
            let is_very_first = showing.is_none() && seek_time <= 0.0;
            if frame.time > time && !is_very_first {
                break;
            }
            buffer = showing.replace(frame.pixels).unwrap_or_default();
        }

        if let Some(pixels) = showing {
            return Ok(pixels);
        }
        if let Some(complaint) = frames.complaint {
            return Err(MediaError::Damaged(complaint));
        }
    }
    Err(MediaError::Lacks("frames"))
}
