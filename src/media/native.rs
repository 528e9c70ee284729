//! MP3, WAV, Ogg Vorbis, FLAC and AAC-LC, decoded by Symphonia, so that sound needs nothing installed.

use std::{
    fs::File,
    io::{Cursor, ErrorKind},
};

use symphonia::{
    core::{
        codecs::{
            CodecParameters,
            audio::{AudioDecoder, well_known::CODEC_ID_MP3},
        },
        errors::Error,
        formats::{FormatReader, TrackType},
        io::{MediaSource, MediaSourceStream},
        packet::Packet,
        units::Duration,
    },
    default::{get_codecs, get_probe},
};

use super::{MediaError, downmix};
use crate::scene::{MediaData, MediaDecoder, MediaFile};

impl From<Error> for MediaError {
    fn from(error: Error) -> Self {
        Self::Damaged(error.to_string())
    }
}

pub(super) struct Decoder {
    reader: Box<dyn FormatReader>,
    decoder: Box<dyn AudioDecoder>,
    track_id: u32,
    /// Samples a second.
    pub(super) rate: u32,
    is_mp3: bool,
    /// The file says how much padding the encoder added at its end.
    states_padding: bool,
    /// The last packet's samples, with the channels interleaved.
    interleaved: Vec<f32>,
}

impl Decoder {
    pub(super) fn open(data: &MediaData) -> Result<Self, MediaError> {
        let source: Box<dyn MediaSource> = match data {
            MediaData::File(path) => Box::new(File::open(path)?),
            MediaData::Bytes(bytes) => Box::new(Cursor::new(bytes.clone())),
        };
        let stream = MediaSourceStream::new(source, Default::default());
        let reader = get_probe().probe(&Default::default(), stream, Default::default(), Default::default())?;

        let track = reader.default_track(TrackType::Audio).ok_or(MediaError::Lacks("sound"))?;
        let Some(CodecParameters::Audio(parameters)) = &track.codec_params else {
            return Err(MediaError::Lacks("sound"));
        };
        let Some(rate @ 1000..=768_000) = parameters.sample_rate else {
            return Err(MediaError::Lacks("usable sample rate"));
        };

        Ok(Self {
            decoder: get_codecs().make_audio_decoder(parameters, &Default::default())?,
            track_id: track.id,
            rate,
            is_mp3: parameters.codec == CODEC_ID_MP3,
            states_padding: track.padding.is_some(),
            interleaved: Vec::new(),
            reader,
        })
    }

    fn next_packet(&mut self) -> Result<Option<Packet>, MediaError> {
        loop {
            match self.reader.next_packet() {
                Ok(Some(packet)) if packet.track_id != self.track_id => {}
                Ok(Some(packet)) if self.is_mp3 => return Ok(Some(self.correct_mp3_duration(packet))),
                Ok(packet) => return Ok(packet),
                // A file that is cut off plays as far as it goes.
                Err(Error::IoError(error)) if error.kind() == ErrorKind::UnexpectedEof => return Ok(None),
                Err(error) => return Err(error.into()),
            }
        }
    }

    /// Makes an MP3 packet's duration the number of samples that decoding it gives, as it is for other codecs.
    fn correct_mp3_duration(&self, mut packet: Packet) -> Packet {
        // Without the encoder's header, Symphonia trims to a length that it has guessed from the first few packets.
        if !self.states_padding {
            packet.trim_end = Duration::ZERO;
        }
        let is_untrimmed = matches!(packet.dur.get(), 576 | 1152);
        if is_untrimmed {
            packet.dur = packet.dur.saturating_sub(packet.trim_start).saturating_sub(packet.trim_end);
        }
        packet
    }

    /// The next block of left and right samples, or `None` at the end. A damaged packet is skipped.
    pub(super) fn next(&mut self) -> Result<Option<Vec<[f32; 2]>>, MediaError> {
        while let Some(packet) = self.next_packet()? {
            let decoded = match self.decoder.decode(&packet) {
                Ok(decoded) => decoded,
                Err(Error::DecodeError(_)) => continue,
                Err(error) => return Err(error.into()),
            };
            decoded.copy_to_vec_interleaved(&mut self.interleaved);

            let gains = downmix::gains(decoded.spec().channels());
            let frames = self.interleaved.chunks_exact(gains.len());
            return Ok(Some(frames.map(|frame| downmix::mix(frame, &gains).map(limit)).collect()));
        }
        Ok(None)
    }
}

/// Keeps a damaged floating-point file from sending NaN or a huge value to the speakers.
fn limit(sample: f32) -> f32 {
    if sample.is_nan() { 0.0 } else { sample.clamp(-2.0, 2.0) }
}

/// The file with its duration filled in. The packets are counted, since a header may be wrong or say nothing.
pub(super) fn probe(file: &MediaFile) -> Result<MediaFile, MediaError> {
    let mut decoder = Decoder::open(&file.data)?;
    let mut sample_count = 0;
    while let Some(packet) = decoder.next_packet()? {
        sample_count += packet.dur.get();
    }
    if sample_count == 0 {
        return Err(MediaError::Lacks("sound"));
    }
    let duration = sample_count as f64 / f64::from(decoder.rate);
    Ok(MediaFile { duration, decoder: MediaDecoder::Native, has_sound: true, ..file.clone() })
}
