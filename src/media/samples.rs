//! A file's sound as a stream of stereo samples, whichever decoder it needs.

use std::io::Read;

use super::{MediaError, downmix, ffmpeg::Process, native};
use crate::scene::{MediaData, MediaDecoder, MediaFile};

const FFMPEG_RATE: u32 = 48_000;
/// Stereo samples that are read from FFmpeg, or made as silence, at a time.
const BLOCK_LENGTH: usize = 2048;

pub(crate) struct Samples {
    decoder: Decoder,
    /// Samples a second.
    pub(crate) rate: u32,
    /// How many are still to come. A track is cut or padded to its file's duration, so that loops keep time.
    remaining: usize,
}

enum Decoder {
    Native(native::Decoder),
    Ffmpeg(Process),
    Ended,
}

impl Samples {
    pub(crate) fn open(file: &MediaFile) -> Result<Self, MediaError> {
        Self::open_at(file, 0.0)
    }

    /// Opens the file and seeks to `start`, in seconds.
    pub(crate) fn open_at(file: &MediaFile, start: f64) -> Result<Self, MediaError> {
        let (rate, decoder) = match file.decoder {
            MediaDecoder::Ffmpeg { container, is_mono } => {
                (FFMPEG_RATE, Decoder::Ffmpeg(start_ffmpeg(&file.data, container, is_mono, start)?))
            }
            MediaDecoder::Native => {
                let decoder = start_native(&file.data, start)?;
                (decoder.rate, Decoder::Native(decoder))
            }
            MediaDecoder::AnimatedImage { .. } => return Err(MediaError::Lacks("sound")),
        };
        let remaining = ((file.duration - start) * f64::from(rate)).round().max(1.0) as usize;
        Ok(Self { decoder, rate, remaining })
    }

    /// The next block of left and right samples, or `None` at the end.
    pub(crate) fn next(&mut self) -> Result<Option<Vec<[f32; 2]>>, MediaError> {
        if self.remaining == 0 {
            return Ok(None);
        }
        let decoded = match &mut self.decoder {
            Decoder::Native(decoder) => decoder.next()?,
            Decoder::Ffmpeg(process) => read_block(process)?,
            Decoder::Ended => None,
        };
        if decoded.is_none() {
            self.decoder = Decoder::Ended;
        }

        let mut block = decoded.unwrap_or_else(|| vec![[0.0; 2]; BLOCK_LENGTH]);
        block.truncate(self.remaining);
        self.remaining -= block.len();
        Ok(Some(block))
    }
}

fn start_native(data: &MediaData, start: f64) -> Result<native::Decoder, MediaError> {
    let mut decoder = native::Decoder::open(data)?;
    let mut to_skip = start * f64::from(decoder.rate);
    while to_skip > 0.0
        && let Some(block) = decoder.next()?
    {
        to_skip -= block.len() as f64;
    }
    Ok(decoder)
}

fn start_ffmpeg(data: &MediaData, container: &str, is_mono: bool, start: f64) -> Result<Process, MediaError> {
    let seek_time = format!("{start:.6}");
    let mut input_options = vec!["-nostdin", "-loglevel", "level+error"];
    if start > 0.0 {
        input_options.extend(["-ss", &seek_time]);
    }

    // The resampler fills a late start and any gaps with silence, so that counting samples gives the video's time.
    let resample = format!("aresample={FFMPEG_RATE}:async=1:first_pts=0:out_sample_fmt=flt");
    let filters = format!("{resample},{}", downmix::ffmpeg_filter(is_mono));
    let output_options = ["-map", "0:a:0", "-af", &filters, "-ac", "2", "-f", "f32le", "pipe:1"];
    Process::start("ffmpeg", data, container, &input_options, &output_options, |_| {})
}

fn read_block(process: &mut Process) -> Result<Option<Vec<[f32; 2]>>, MediaError> {
    const BLOCK_BYTES: usize = BLOCK_LENGTH * size_of::<[f32; 2]>();
    let mut bytes = Vec::with_capacity(BLOCK_BYTES);
    process.output.by_ref().take(BLOCK_BYTES as u64).read_to_end(&mut bytes)?;
    if bytes.is_empty() {
        process.finish()?;
        return Ok(None);
    }

    let (samples, _) = bytes.as_chunks::<4>();
    let (pairs, _) = samples.as_chunks::<2>();
    Ok(Some(pairs.iter().map(|pair| pair.map(f32::from_le_bytes)).collect()))
}
