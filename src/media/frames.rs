//! A video's frames as sRGB pixels, each with its time.

use std::{
    io::Read,
    mem,
    sync::mpsc::{Receiver, channel},
    time::Duration,
};

use super::{MediaError, ffmpeg::Process};
use crate::scene::MediaFile;

pub(crate) struct Frame {
    /// When it appears, in seconds from the start of the file.
    pub(crate) time: f64,
    /// RGBA, row by row from the top.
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

/// One pass through a video. FFmpeg decodes only as far ahead as its pipe holds.
pub(crate) struct Frames {
    process: Process,
    /// Raw video carries no timestamps, so they come from the log of the `showinfo` filter.
    times: Receiver<f64>,
    frame_bytes: usize,
    /// How many frames have been returned.
    pub(crate) count: usize,
    /// Once the video has ended, the last error that the decoder recovered from.
    pub(crate) complaint: Option<String>,
}

impl Frames {
    /// Starts decoding. Frames are rotated upright and scaled to `size`.
    pub(crate) fn open(file: &MediaFile, size: [u32; 2], start: Start) -> Result<Self, MediaError> {
        let track = file.video.ok_or(MediaError::Lacks("picture"))?;

        let (seconds, seek_mode) = match start {
            Start::At(seconds) => (seconds, "-accurate_seek"),
            Start::Before(seconds) => (seconds, "-noaccurate_seek"),
        };
        let seek_time = format!("{seconds:.6}");
        let mut input_options = vec!["-nostdin", "-nostats", "-loglevel", "level+info", "-copyts", "-start_at_zero"];
        if seconds > 1e-6 {
            input_options.extend([seek_mode, "-ss", &seek_time]);
        }

        let [width, height] = size;
        let matrix = track.assumed_matrix.unwrap_or("auto");
        let scale = format!("scale={width}:{height}:in_color_matrix={matrix}:flags=bilinear");
        let filters = format!("settb=1/1000000,showinfo=checksum=0,{scale},format=rgba");
        let stream = format!("0:{}", track.stream);
        let output_options = ["-map", &stream, "-vf", &filters, "-fps_mode", "passthrough", "-f", "rawvideo", "pipe:1"];

        let (sender, times) = channel();
        let mut time = 0.0;
        let on_log_line = move |line: &str| {
            if let Some(timestamp) = logged_timestamp(line) {
                // A frame without a timestamp takes the last one's.
                time = timestamp.parse().map_or(time, |microseconds: f64| microseconds / 1e6);
                sender.send(time).ok();
            }
        };
        let process = Process::start("ffmpeg", file, &input_options, &output_options, on_log_line)?;
        Ok(Self { process, times, frame_bytes: width as usize * height as usize * 4, count: 0, complaint: None })
    }

    /// The next frame, or `None` at the end. `pixels` is a buffer to reuse.
    pub(crate) fn next(&mut self, mut pixels: Vec<u8>) -> Result<Option<Frame>, MediaError> {
        pixels.resize(self.frame_bytes, 0);
        if self.process.output.read_exact(&mut pixels).is_err() {
            self.complaint = self.process.finish()?;
            return Ok(None);
        }
        self.count += 1;

        match self.times.recv_timeout(Duration::from_secs(10)) {
            Ok(time) => Ok(Some(Frame { time, pixels })),
            Err(_) => Err(MediaError::Died("it gave a frame without a time".into())),
        }
    }
}

/// The `pts` field, if this is the line that `showinfo` logs for a frame.
fn logged_timestamp(line: &str) -> Option<&str> {
    let (_, rest) = line.strip_prefix("[Parsed_showinfo")?.split_once(" pts:")?;
    Some(rest.split_whitespace().next().unwrap_or_default())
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
