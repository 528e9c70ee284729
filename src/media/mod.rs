//! Decodes sound and video. Common sound formats and animated images are decoded in this process, and all else by
//! FFmpeg, as a child process.

pub(crate) mod animated;
mod downmix;
mod ffmpeg;
mod ffprobe;
pub(crate) mod frames;
mod native;
pub(crate) mod samples;
#[cfg(test)]
mod tests;
mod video;

use std::{
    fs::File,
    io::{self, Read},
    sync::Arc,
};

pub(crate) use ffmpeg::ffmpeg_version;

use crate::{
    scene::{MediaData, MediaDecoder, MediaFile, SourceLocation},
    source::{Source, SourceError, limits::ANIMATION_SIDE, sniff, threads::contained},
};

#[derive(Debug, thiserror::Error)]
pub(crate) enum MediaError {
    #[error("FFmpeg is not installed, so video cannot play; install it so that `ffmpeg` and `ffprobe` are on the PATH")]
    NoFfmpeg,
    #[error("it is {0}, not a video that can be played (MP4, MOV, WebM, Matroska, or an animated GIF, WebP or PNG)")]
    NotVideo(&'static str),
    #[error("it is {0}, not a sound that can be played (MP3, WAV, Ogg, FLAC, AAC or M4A)")]
    NotSound(&'static str),
    #[error("it has no {0}")]
    Lacks(&'static str),
    #[error("it is damaged or cut off ({0})")]
    Damaged(String),
    #[error("it cannot be decoded ({0})")]
    Unsupported(String),
    #[error("it is larger than the limit of {ANIMATION_SIDE} pixels a side for an animated image")]
    AnimationTooLarge,
    #[error(transparent)]
    Unreadable(#[from] SourceError),
    #[error("FFmpeg stopped ({0})")]
    Died(String),
    #[error("{0}")]
    Io(#[from] io::Error),
}

/// The name of FFmpeg's demuxer for a file that starts with these bytes.
///
/// FFmpeg is never left to guess, because a file that it took for a playlist could make it open others.
fn container(start: &[u8]) -> Option<&'static str> {
    let four_bytes_at = |offset: usize| start.get(offset..offset + 4).unwrap_or_default();
    if matches!(four_bytes_at(4), b"ftyp" | b"moov" | b"mdat" | b"wide" | b"free") {
        return Some("mov");
    }
    match four_bytes_at(0) {
        b"\x1a\x45\xdf\xa3" => Some("matroska"),
        b"OggS" => Some("ogg"),
        b"fLaC" => Some("flac"),
        [0xff, 0xf0 | 0xf1 | 0xf8 | 0xf9, ..] => Some("aac"),
        _ if four_bytes_at(8) == b"WAVE" => Some("wav"),
        _ => None,
    }
}

/// The first kilobyte of a file, which tells its format.
fn read_start(data: &MediaData) -> io::Result<Vec<u8>> {
    const LENGTH: usize = 1024;
    match data {
        MediaData::File(path) => {
            let mut start = Vec::new();
            File::open(path)?.take(LENGTH as u64).read_to_end(&mut start)?;
            Ok(start)
        }
        MediaData::Bytes(bytes) => Ok(bytes[..bytes.len().min(LENGTH)].to_vec()),
    }
}

/// Finds a file's duration and tracks, without decoding it. Unless `as_video` is set, only its sound counts.
pub(crate) fn probe(
    name: String,
    data: MediaData,
    as_video: bool,
    location: SourceLocation,
) -> Result<MediaFile, MediaError> {
    let start = read_start(&data)?;
    let unprobed = MediaFile::unprobed(name, data, location);

    let file = if as_video { probe_video(unprobed, &start)? } else { probe_sound(unprobed, &start)? };
    if file.duration > 0.0 && file.duration.is_finite() { Ok(file) } else { Err(MediaError::Lacks("length")) }
}

impl MediaFile {
    /// A file of which nothing is known yet.
    fn unprobed(name: String, data: MediaData, location: SourceLocation) -> Self {
        Self { name, data, duration: 0.0, decoder: MediaDecoder::Native, has_sound: false, video: None, location }
    }
}

fn probe_video(file: MediaFile, start: &[u8]) -> Result<MediaFile, MediaError> {
    if let Some(container) = container(start) {
        return ffprobe::probe(&file, container, true);
    }
    animated::probe_as_video(file, start)?.ok_or_else(|| MediaError::NotVideo(sniff::describe(start)))
}

/// Tries both decoders, the better one for the container first.
fn probe_sound(file: MediaFile, start: &[u8]) -> Result<MediaFile, MediaError> {
    match container(start) {
        // FFmpeg is needed only for a codec that Symphonia lacks, such as Opus.
        Some(container @ ("ogg" | "wav")) => native::probe(&file).or_else(|_| ffprobe::probe(&file, container, false)),
        // FFmpeg seeks faster, and has HE-AAC, AAC in surround and MP4's edit lists.
        Some(container) => match ffprobe::probe(&file, container, false) {
            Err(MediaError::NoFfmpeg) => native::probe(&file).map_err(|_| MediaError::NoFfmpeg),
            result => result,
        },
        None => {
            let looks_like_mp3 = matches!(start, [b'I', b'D', b'3', ..] | [0xff, 0xe0..=0xff, ..]);
            match native::probe(&file) {
                Err(_) if !looks_like_mp3 => Err(MediaError::NotSound(sniff::describe(start))),
                result => result,
            }
        }
    }
}

/// Probes a sound that is in memory. If it cannot be played, returns a message that says why.
pub(crate) fn checked_sound(source: Source, location: SourceLocation) -> Result<Arc<MediaFile>, String> {
    let Source { name, bytes, .. } = source;
    match contained(|| probe(name.clone(), MediaData::Bytes(bytes), false, location)) {
        Ok(Ok(file)) => Ok(Arc::new(file)),
        Ok(Err(cause)) => Err(format!("cannot play {name}: {cause}")),
        Err(bug) => Err(format!("cannot play {name}: {bug}")),
    }
}
