//! MP3, WAV and Ogg Vorbis, decoded by Symphonia, so that sound needs nothing installed.

use std::io::Cursor;

use symphonia::core::{
    codecs::{
        CodecParameters,
        audio::{AudioDecoder, well_known::CODEC_ID_MP3},
    },
    errors::Error,
    formats::{FormatReader, TrackType},
    io::{MediaSource, MediaSourceStream},
    packet::Packet,
    units::Duration,
};

use super::MediaError;
use crate::scene::MediaData;

impl From<Error> for MediaError {
    fn from(error: Error) -> Self {
        Self::Damaged(error.to_string())
    }
}

pub(super) struct Decoder {
    reader: Box<dyn FormatReader>,
    decoder: Box<dyn AudioDecoder>,
    track: u32,
    pub(super) rate: u32,
    /// For MP3, whether the file says exactly where it ends.
    mp3: Option<bool>,
    samples: Vec<f32>,
}

impl Decoder {
    pub(super) fn open(data: &MediaData) -> Result<Self, MediaError> {
        let source: Box<dyn MediaSource> = match data {
            MediaData::File(path) => Box::new(std::fs::File::open(path)?),
            MediaData::Bytes(bytes) => Box::new(Cursor::new(bytes.clone())),
        };
        let stream = MediaSourceStream::new(source, Default::default());
        let reader = symphonia::default::get_probe().probe(
            &Default::default(),
            stream,
            Default::default(),
            Default::default(),
        )?;
        let track = reader.default_track(TrackType::Audio).ok_or(MediaError::Lacks("sound"))?;
        let Some(CodecParameters::Audio(parameters)) = &track.codec_params else {
            return Err(MediaError::Lacks("sound"));
        };
        let rate = parameters
            .sample_rate
            .filter(|rate| (1000..=768_000).contains(rate))
            .ok_or(MediaError::Lacks("usable sample rate"))?;
        let decoder = symphonia::default::get_codecs().make_audio_decoder(parameters, &Default::default())?;
        let mp3 = (parameters.codec == CODEC_ID_MP3).then_some(track.padding.is_some());
        Ok(Self { track: track.id, reader, decoder, rate, mp3, samples: Vec::new() })
    }

    fn packet(&mut self) -> Result<Option<Packet>, MediaError> {
        loop {
            match self.reader.next_packet() {
                Ok(Some(packet)) if packet.track_id != self.track => {}
                Ok(packet) => return Ok(packet.map(|packet| self.mend(packet))),
                // A file that is cut off plays as far as it goes.
                Err(Error::IoError(error)) if error.kind() == std::io::ErrorKind::UnexpectedEof => return Ok(None),
                Err(error) => return Err(error.into()),
            }
        }
    }

    /// Makes an MP3 packet's duration what decoding it gives, as it is for the other formats.
    fn mend(&self, mut packet: Packet) -> Packet {
        let Some(length_is_exact) = self.mp3 else { return packet };
        // Without the encoder's own header, the end that is trimmed to is a guess from the first few packets.
        if !length_is_exact {
            packet.trim_end = Duration::ZERO;
        }
        if matches!(packet.dur.get(), 576 | 1152) {
            packet.dur = packet.dur.saturating_sub(packet.trim_start).saturating_sub(packet.trim_end);
        }
        packet
    }

    /// The next stretch of left and right samples, or none at the end. A damaged stretch is skipped.
    pub(super) fn next(&mut self) -> Result<Option<Vec<[f32; 2]>>, MediaError> {
        while let Some(packet) = self.packet()? {
            let decoded = match self.decoder.decode(&packet) {
                Err(Error::DecodeError(_)) => continue,
                other => other?,
            };
            decoded.copy_to_vec_interleaved(&mut self.samples);
            let stereo = |frame: &[f32]| match *frame {
                [left, right, centre, ..] => [left + 0.7 * centre, right + 0.7 * centre],
                [left, right] => [left, right],
                _ => [frame[0]; 2],
            };
            let tame = |sample: f32| if sample.is_nan() { 0.0 } else { sample.clamp(-2.0, 2.0) };
            let channels = decoded.spec().channels().count().max(1);
            return Ok(Some(self.samples.chunks_exact(channels).map(|frame| stereo(frame).map(tame)).collect()));
        }
        Ok(None)
    }
}

/// The length in seconds. The packets are counted, since a header may guess, lie or say nothing.
pub(super) fn duration(data: &MediaData) -> Result<f64, MediaError> {
    let mut decoder = Decoder::open(data)?;
    let mut frames = 0;
    while let Some(packet) = decoder.packet()? {
        frames += packet.dur.get();
    }
    if frames == 0 { Err(MediaError::Lacks("sound")) } else { Ok(frames as f64 / f64::from(decoder.rate)) }
}
