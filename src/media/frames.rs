//! A video's pictures as sRGB pixels, each with its time.

use std::{
    io::Read,
    sync::mpsc::{Receiver, channel},
};

use super::{MediaError, ffmpeg::Process};
use crate::scene::MediaFile;

pub(crate) struct Frame {
    /// When it appears, in seconds from the start of the file.
    pub(crate) time: f64,
    /// RGBA, row by row from the top.
    pub(crate) pixels: Vec<u8>,
}

/// Where to begin, in seconds from the start of the file.
#[derive(Clone, Copy)]
pub(crate) enum Start {
    /// With the first frame that appears then or later.
    At(f64),
    /// With the last key frame that does not appear later.
    Before(f64),
}

/// One pass through a video. FFmpeg decodes only as far ahead as its pipe holds.
pub(crate) struct Frames {
    process: Process,
    /// Raw video carries no times, so they come from the log of a filter that every frame passes.
    times: Receiver<f64>,
    length: usize,
    /// How many frames it has given.
    pub(crate) count: usize,
    /// What FFmpeg last complained of, once it has ended well all the same.
    pub(crate) complaint: Option<String>,
}

impl Frames {
    /// Scales the upright picture to `size`.
    pub(crate) fn open(file: &MediaFile, size: [u32; 2], start: Start) -> Result<Self, MediaError> {
        let (Start::At(from) | Start::Before(from)) = start;
        let track = file.video.ok_or(MediaError::Lacks("picture"))?;
        let ([width, height], matrix) = (size, track.assumed_matrix.unwrap_or("auto"));
        let filter = format!(
            "settb=1/1000000,showinfo=checksum=0,scale={width}:{height}:in_color_matrix={matrix}:flags=bilinear,format=rgba"
        );
        let (seek, stream) = (format!("{from:.6}"), format!("0:{}", track.stream));
        let mut before = vec!["-nostdin", "-nostats", "-loglevel", "level+info", "-copyts", "-start_at_zero"];
        if from > 1e-6 {
            before.extend([
                if matches!(start, Start::At(_)) { "-accurate_seek" } else { "-noaccurate_seek" },
                "-ss",
                &seek,
            ]);
        }
        let after = ["-map", &stream, "-vf", &filter, "-fps_mode", "passthrough", "-f", "rawvideo", "pipe:1"];
        let (sender, times) = channel();
        let mut last = 0.0;
        let on_line = move |line: &str| {
            let Some((_, rest)) = line.strip_prefix("[Parsed_showinfo").and_then(|line| line.split_once(" pts:"))
            else {
                return;
            };
            last = rest
                .split_whitespace()
                .next()
                .and_then(|micros| micros.parse().ok())
                .map_or(last, |micros: f64| micros / 1e6);
            sender.send(last).ok();
        };
        let process = Process::start("ffmpeg", file, &before, &after, on_line)?;
        Ok(Self { process, times, length: width as usize * height as usize * 4, count: 0, complaint: None })
    }

    /// The next frame, or none at the end. `pixels` is memory to use again.
    pub(crate) fn next(&mut self, mut pixels: Vec<u8>) -> Result<Option<Frame>, MediaError> {
        pixels.resize(self.length, 0);
        if self.process.output.read_exact(&mut pixels).is_err() {
            self.complaint = self.process.finish()?;
            return Ok(None);
        }
        self.count += 1;
        let time = self.times.recv_timeout(std::time::Duration::from_secs(10));
        Ok(Some(Frame { time: time.map_err(|_| MediaError::Died("it gave a frame without a time".into()))?, pixels }))
    }
}

/// The pixels that are showing at a time: the last frame's that has appeared, or else the very first's.
pub(crate) fn frame_at(file: &MediaFile, size: [u32; 2], time: f64) -> Result<Vec<u8>, MediaError> {
    // A seek goes by the order of decoding, so it may land a few frames late.
    for from in [time, time - 1.0, 0.0] {
        let mut frames = Frames::open(file, size, Start::Before(from))?;
        let (mut showing, mut spare) = (None, Vec::new());
        while let Some(frame) = frames.next(std::mem::take(&mut spare))? {
            if frame.time > time && (showing.is_some() || from > 0.0) {
                break;
            }
            spare = showing.replace(frame.pixels).unwrap_or_default();
        }
        match (showing, frames.complaint) {
            (Some(pixels), _) => return Ok(pixels),
            (None, Some(complaint)) => return Err(MediaError::Damaged(complaint)),
            (None, None) => {}
        }
    }
    Err(MediaError::Lacks("frames"))
}
