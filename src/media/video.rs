//! Decodes video with FFmpeg, and tone-maps it if it is HDR.

use std::{
    io::Read,
    sync::mpsc::{Receiver, channel},
    time::Duration,
};

use rayon::prelude::*;

use super::{
    MediaError,
    ffmpeg::Process,
    frames::{Frame, Start},
};
use crate::scene::{MediaFile, VideoAlpha, VideoTrack, color::hdr::ToneMapper};

/// FFmpeg decodes only as far ahead as its pipe holds.
pub(super) struct VideoDecoder {
    process: Process,
    /// Raw video carries no timestamps, so they come from the log of the `showinfo` filter.
    times: Receiver<f64>,
    pixel_count: usize,
    hdr: Option<HdrStage>,
}

impl VideoDecoder {
    pub(super) fn open(file: &MediaFile, container: &str, size: [u32; 2], start: Start) -> Result<Self, MediaError> {
        let track = file.video.ok_or(MediaError::Lacks("picture"))?;
        let hdr = HdrStage::of(&track);

        let seek_time = format!("{:.6}", start.seconds());
        let mut input_options = vec!["-nostdin", "-nostats", "-loglevel", "level+info", "-copyts", "-start_at_zero"];
        if start.seconds() > 1e-6 {
            let seek_mode = match start {
                Start::At(_) => "-accurate_seek",
                Start::Before(_) => "-noaccurate_seek",
            };
            input_options.extend([seek_mode, "-ss", &seek_time]);
        }
        let codec_option = format!("-c:{}", track.stream);
        if let VideoAlpha::InSideData(decoder) = track.alpha {
            input_options.extend([&codec_option, decoder]);
        }

        let [width, height] = size;
        let matrix = track.assumed_matrix.unwrap_or("auto");
        let scale = format!("scale={width}:{height}:in_color_matrix={matrix}:flags=bilinear");
        let pixel_format = hdr.as_ref().map_or("rgba", HdrStage::pixel_format);
        let filters = format!("settb=1/1000000,showinfo=checksum=0,{scale},format={pixel_format}");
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
        let process = Process::start("ffmpeg", &file.data, container, &input_options, &output_options, on_log_line)?;
        Ok(Self { process, times, pixel_count: width as usize * height as usize, hdr })
    }

    /// The next frame, or `None` at the end. `pixels` is a buffer to reuse.
    pub(super) fn next(&mut self, mut pixels: Vec<u8>) -> Result<Option<Frame>, MediaError> {
        pixels.resize(self.pixel_count * 4, 0);
        let raw = match &mut self.hdr {
            Some(hdr) => hdr.buffer(self.pixel_count),
            None => &mut pixels,
        };
        if self.process.output.read_exact(raw).is_err() {
            return Ok(None);
        }
        if let Some(hdr) = &self.hdr {
            hdr.tone_map_into(&mut pixels);
        }

        match self.times.recv_timeout(Duration::from_secs(10)) {
            Ok(time) => Ok(Some(Frame { time, pixels })),
            Err(_) => Err(MediaError::Died("it gave a frame without a time".into())),
        }
    }

    /// Once the video has ended, the last error that FFmpeg recovered from.
    pub(super) fn finish(&mut self) -> Result<Option<String>, MediaError> {
        self.process.finish()
    }
}

/// The `pts` field, if this is the line that `showinfo` logs for a frame.
fn logged_timestamp(line: &str) -> Option<&str> {
    let (_, rest) = line.strip_prefix("[Parsed_showinfo")?.split_once(" pts:")?;
    Some(rest.split_whitespace().next().unwrap_or_default())
}

/// Takes frames with 16 bits a channel and tone-maps them. FFmpeg's own filters for that need zimg, which many of
/// its builds lack.
struct HdrStage {
    tone_mapper: ToneMapper,
    has_alpha: bool,
    raw_frame: Vec<u8>,
}

impl HdrStage {
    fn of(track: &VideoTrack) -> Option<Self> {
        Some(Self { tone_mapper: ToneMapper::new(track.hdr?), has_alpha: track.has_alpha(), raw_frame: Vec::new() })
    }

    fn pixel_format(&self) -> &'static str {
        if self.has_alpha { "rgba64le" } else { "rgb48le" }
    }

    fn pixel_bytes(&self) -> usize {
        if self.has_alpha { 8 } else { 6 }
    }

    /// The buffer to read a raw frame into.
    fn buffer(&mut self, pixel_count: usize) -> &mut [u8] {
        self.raw_frame.resize(pixel_count * self.pixel_bytes(), 0);
        &mut self.raw_frame
    }

    fn tone_map_into(&self, rgba: &mut [u8]) {
        const PIXELS_PER_TASK: usize = 1 << 15;
        let pixel_bytes = self.pixel_bytes();
        let inputs = self.raw_frame.par_chunks(PIXELS_PER_TASK * pixel_bytes);
        let outputs = rgba.as_chunks_mut::<4>().0.par_chunks_mut(PIXELS_PER_TASK);

        inputs.zip(outputs).for_each(|(input, output)| {
            for (raw, pixel) in input.chunks_exact(pixel_bytes).zip(output) {
                let channel = |index: usize| u16::from_le_bytes([raw[index * 2], raw[index * 2 + 1]]);
                let [red, green, blue] = self.tone_mapper.map([channel(0), channel(1), channel(2)]);
                let alpha = if self.has_alpha { (channel(3) >> 8) as u8 } else { 255 };
                *pixel = [red, green, blue, alpha];
            }
        });
    }
}
