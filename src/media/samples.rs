//! A file's sound as a run of stereo samples, whichever decoder it needs.

use std::io::Read;

use super::{MediaError, ffmpeg::Process, native};
use crate::scene::MediaFile;

const FFMPEG_RATE: u32 = 48_000;

pub(crate) struct Samples {
    decoder: Decoder,
    /// Samples a second.
    pub(crate) rate: u32,
    /// How many are still to come. A track is cut or padded to its file's length, so that loops keep time.
    left: usize,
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

    /// Starts so many seconds in.
    pub(crate) fn open_at(file: &MediaFile, from: f64) -> Result<Self, MediaError> {
        let (rate, decoder) = if file.container.is_some() {
            // The filter fills a late start and any gaps with silence, so that counting samples gives the picture's time.
            let filter = format!("aresample={FFMPEG_RATE}:async=1:first_pts=0:rematrix_maxval=1");
            let output =
                ["-map", "0:a:0", "-af", &format!("{filter}{MONO_AT_FULL_LEVEL}"), "-ac", "2", "-f", "f32le", "pipe:1"];
            let input = ["-nostdin", "-loglevel", "level+error", "-ss", &format!("{from:.6}")];
            let process = Process::start("ffmpeg", file, &input[..if from > 0.0 { 5 } else { 3 }], &output, |_| {})?;
            (FFMPEG_RATE, Decoder::Ffmpeg(process))
        } else {
            let mut decoder = native::Decoder::open(&file.data)?;
            let mut to_skip = from * f64::from(decoder.rate);
            while to_skip > 0.0
                && let Some(stretch) = decoder.next()?
            {
                to_skip -= stretch.len() as f64;
            }
            (decoder.rate, Decoder::Native(decoder))
        };
        Ok(Self { decoder, rate, left: ((file.duration - from) * f64::from(rate)).round().max(1.0) as usize })
    }

    /// The next stretch of left and right samples, or none at the end.
    pub(crate) fn next(&mut self) -> Result<Option<Vec<[f32; 2]>>, MediaError> {
        const STRETCH: usize = 2048;
        if self.left == 0 {
            return Ok(None);
        }
        let decoded = match &mut self.decoder {
            Decoder::Native(decoder) => decoder.next()?,
            Decoder::Ffmpeg(process) => {
                let mut bytes = Vec::with_capacity(STRETCH * 8);
                if (&mut process.output).take(STRETCH as u64 * 8).read_to_end(&mut bytes)? == 0 {
                    process.finish()?;
                }
                let samples = bytes.as_chunks().0.as_chunks::<2>().0.iter().map(|pair| pair.map(f32::from_le_bytes));
                (!bytes.is_empty()).then(|| samples.collect())
            }
            Decoder::Ended => None,
        };
        let mut stretch = decoded.unwrap_or_else(|| {
            self.decoder = Decoder::Ended;
            vec![[0.0; 2]; STRETCH]
        });
        stretch.truncate(self.left);
        self.left -= stretch.len();
        Ok(Some(stretch))
    }
}

/// Mixes any layout to stereo as the native decoder does: FFmpeg's own mix makes a mono track 3 dB quieter.
const MONO_AT_FULL_LEVEL: &str = ",pan=stereo|FL<FL+FC+0.5*BL+0.5*SL|FR<FR+FC+0.5*BR+0.5*SR";
