//! Animated GIF, WebP and PNG files, played as silent videos. They need no FFmpeg.

mod timing;

use std::{
    io::{Cursor, Read},
    sync::Arc,
};

use bytes::Bytes;
use image::{
    AnimationDecoder as _, ImageDecoder, ImageError, Limits, Rgba, RgbaImage,
    codecs::{gif::GifDecoder, png::PngDecoder, webp::WebPDecoder},
    imageops::{self, FilterType},
};
use timing::Timing;

use super::{MediaError, frames::Frame};
use crate::{
    scene::{
        Media, MediaData, MediaDecoder, MediaFile, SourceLocation, VideoAlpha, VideoTrack,
        color::profile::ProfileConversion,
    },
    source::{
        SourceError,
        limits::{ANIMATION_SIDE, FILE_BYTES},
        open_file,
        sniff::{self, FileKind},
        threads::contained,
    },
};

impl From<ImageError> for MediaError {
    fn from(error: ImageError) -> Self {
        match error {
            ImageError::Limits(_) => Self::AnimationTooLarge,
            ImageError::Unsupported(cause) => Self::Unsupported(cause.to_string()),
            other => Self::Damaged(other.to_string()),
        }
    }
}

#[derive(Clone, Copy)]
enum Format {
    Gif,
    Png,
    WebP,
}

impl Format {
    fn of(bytes: &[u8]) -> Option<Self> {
        match sniff::kind(bytes) {
            FileKind::Gif => Some(Self::Gif),
            FileKind::Png => Some(Self::Png),
            FileKind::WebP => Some(Self::WebP),
            _ => None,
        }
    }
}

/// The file's timing, if it is an image with more than one frame.
fn timing_of(bytes: &[u8]) -> Option<Timing> {
    let timing = match Format::of(bytes)? {
        Format::Gif => Timing::of_gif(bytes),
        Format::Png => Timing::of_png(bytes),
        Format::WebP => Timing::of_webp(bytes),
    };
    (timing.delays.len() > 1).then_some(timing)
}

pub(crate) fn is_animated(bytes: &[u8]) -> bool {
    timing_of(bytes).is_some()
}

/// How an image element plays this file: from the start, and as often as the file says. `None` for a still image.
pub(crate) fn probe_as_image(name: &str, bytes: &Bytes, location: SourceLocation) -> Result<Option<Media>, MediaError> {
    let Some(timing) = timing_of(bytes) else { return Ok(None) };
    let unprobed = MediaFile::unprobed(name.to_owned(), MediaData::Bytes(bytes.clone()), location);
    let mut file = describe(unprobed, bytes, &timing)?;

    let looping = timing.plays == 0;
    file.duration *= f64::from(timing.plays.max(1));
    if let Some(track) = &mut file.video {
        track.holds_last_frame = true;
    }
    Ok(Some(Media { file: Arc::new(file), volume: 1.0, muted: true, autoplay: true, looping, positional: None }))
}

/// The file as a video that plays its frames once, whatever its loop count. `None` if it is not an animated image.
pub(super) fn probe_as_video(file: MediaFile, start: &[u8]) -> Result<Option<MediaFile>, MediaError> {
    if Format::of(start).is_none() {
        return Ok(None);
    }
    let bytes = read_whole(&file.data)?;
    timing_of(&bytes).map(|timing| describe(file, &bytes, &timing)).transpose()
}

fn read_whole(data: &MediaData) -> Result<Bytes, MediaError> {
    match data {
        MediaData::Bytes(bytes) => Ok(bytes.clone()),
        MediaData::File(path) => {
            let (file, length) = open_file(path)?;
            if length > FILE_BYTES {
                return Err(SourceError::TooLarge.into());
            }
            let mut bytes = Vec::new();
            file.take(length).read_to_end(&mut bytes)?;
            Ok(bytes.into())
        }
    }
}

/// Fills in the duration of one play, and the video track. Only the first frame is decoded.
fn describe(file: MediaFile, bytes: &Bytes, timing: &Timing) -> Result<MediaFile, MediaError> {
    let first_frame = Pass::start(bytes)?.next_image()?.ok_or(MediaError::Lacks("frames"))?;
    let has_alpha = timing.may_clear_pixels || first_frame.pixels().any(|pixel| pixel[3] < 255);
    let track = VideoTrack {
        stream: 0,
        size: first_frame.dimensions().into(),
        assumed_matrix: None,
        hdr: None,
        alpha: if has_alpha { VideoAlpha::InPixels } else { VideoAlpha::Opaque },
        holds_last_frame: false,
    };
    Ok(MediaFile {
        data: MediaData::Bytes(bytes.clone()),
        duration: timing.delays.iter().sum(),
        decoder: MediaDecoder::AnimatedImage { delays: timing.delays.as_slice().into() },
        video: Some(track),
        ..file
    })
}

/// One play of the frames. Each is drawn over those before it, so none can be skipped.
struct Pass {
    frames: image::Frames<'static>,
    profile: Option<ProfileConversion>,
}

impl Pass {
    fn start(bytes: &Bytes) -> Result<Self, MediaError> {
        let reader = Cursor::new(bytes.clone());
        match Format::of(bytes).ok_or(MediaError::Lacks("frames"))? {
            Format::Gif => {
                let mut decoder = GifDecoder::new(reader)?;
                Ok(Self { profile: prepare(&mut decoder)?, frames: decoder.into_frames() })
            }
            Format::Png => {
                let mut decoder = PngDecoder::with_limits(reader, limits())?;
                Ok(Self { profile: prepare(&mut decoder)?, frames: decoder.apng()?.into_frames() })
            }
            Format::WebP => {
                let mut decoder = WebPDecoder::new(reader)?;
                // Browsers clear to transparent, whatever background colour the file suggests.
                decoder.set_background_color(Rgba([0; 4]))?;
                Ok(Self { profile: prepare(&mut decoder)?, frames: decoder.into_frames() })
            }
        }
    }

    fn next_image(&mut self) -> Result<Option<RgbaImage>, MediaError> {
        let frame = contained(|| self.frames.next()).map_err(|bug| MediaError::Damaged(bug.into()))?;
        Ok(frame.transpose()?.map(image::Frame::into_buffer))
    }
}

fn limits() -> Limits {
    let mut limits = Limits::default();
    limits.max_image_width = Some(ANIMATION_SIDE);
    limits.max_image_height = Some(ANIMATION_SIDE);
    limits
}

/// Applies the limits, and returns the conversion that the file's colour profile needs.
fn prepare(decoder: &mut impl ImageDecoder) -> Result<Option<ProfileConversion>, MediaError> {
    decoder.set_limits(limits())?;
    let (width, height) = decoder.dimensions();
    if width == 0 || height == 0 {
        return Err(MediaError::Lacks("pixels"));
    }
    Ok(decoder.icc_profile().ok().flatten().and_then(|icc| ProfileConversion::from_icc(&icc)))
}

pub(super) struct AnimationDecoder {
    bytes: Bytes,
    delays: Arc<[f64]>,
    pass: Pass,
    /// Of the next frame, in its pass.
    index: usize,
    /// When the next frame appears, in seconds.
    time: f64,
    /// Frames that are over by this time are skipped.
    start: f64,
    end: f64,
    size: [u32; 2],
    error: Option<MediaError>,
}

/// Sums of delays that differ by less than this, in seconds, are the same time.
const ROUNDING: f64 = 1e-7;

impl AnimationDecoder {
    /// Begins with the frame that is showing at `start`, since one frame may last for seconds.
    pub(super) fn open(file: &MediaFile, delays: Arc<[f64]>, size: [u32; 2], start: f64) -> Result<Self, MediaError> {
        let bytes = read_whole(&file.data)?;
        let pass = Pass::start(&bytes)?;
        let start = start.max(0.0);
        let pass_duration: f64 = delays.iter().sum();
        let time = (start / pass_duration).floor() * pass_duration;
        Ok(Self { bytes, delays, pass, index: 0, time, start, end: file.duration, size, error: None })
    }

    /// The next frame, or `None` at the end. A damaged frame is the end too.
    pub(super) fn next(&mut self) -> Option<Frame> {
        self.decode_next().unwrap_or_else(|error| {
            self.error = Some(error);
            None
        })
    }

    /// Why the frames ended early, if they did.
    pub(super) fn take_error(&mut self) -> Option<String> {
        self.error.take().map(|error| match error {
            MediaError::Damaged(cause) => cause,
            other => other.to_string(),
        })
    }

    fn decode_next(&mut self) -> Result<Option<Frame>, MediaError> {
        while self.time < self.end - ROUNDING {
            if self.index == self.delays.len() {
                self.pass = Pass::start(&self.bytes)?;
                self.index = 0;
            }
            let Some(image) = self.pass.next_image()? else { break };
            let appears = self.time;
            self.time += self.delays[self.index];
            self.index += 1;

            if self.time > self.start + ROUNDING {
                let time = if appears > self.start + ROUNDING { appears } else { self.start };
                return Ok(Some(Frame { time, pixels: self.finish_image(image) }));
            }
        }
        Ok(None)
    }

    fn finish_image(&self, mut image: RgbaImage) -> Vec<u8> {
        let [width, height] = self.size;
        if image.dimensions() != (width, height) {
            image = imageops::resize(&image, width, height, FilterType::Triangle);
        }
        if let Some(profile) = &self.pass.profile {
            profile.apply(&mut image);
        }
        image.into_raw()
    }
}
