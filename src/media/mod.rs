//! Decodes sound and video. MP3, WAV and Ogg Vorbis are decoded here; all else by FFmpeg, as a child process.

mod ffmpeg;
mod ffprobe;
pub(crate) mod frames;
mod native;
pub(crate) mod samples;

use std::{
    fs::File,
    io::{self, Read},
    sync::Arc,
};

use crate::{
    scene::{MediaData, MediaFile, SourceLocation},
    source::{Source, sniff, threads::contained},
};

#[derive(Debug, thiserror::Error)]
pub(crate) enum MediaError {
    #[error("FFmpeg is not installed, so video cannot play; install it so that `ffmpeg` and `ffprobe` are on the PATH")]
    NoFfmpeg,
    #[error("it is {0}, not a video that can be played (MP4, MOV, WebM or Matroska)")]
    NotVideo(&'static str),
    #[error("it is {0}, not a sound that can be played (MP3, WAV, Ogg, FLAC or M4A)")]
    NotSound(&'static str),
    #[error("it has no {0}")]
    Lacks(&'static str),
    #[error("it is damaged or cut off ({0})")]
    Damaged(String),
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
    let container = container(&start);
    let unprobed = MediaFile { name, data, duration: 0.0, container, has_sound: true, video: None, location };

    let file = if as_video { probe_video(unprobed, &start)? } else { probe_sound(unprobed, &start)? };
    if file.duration > 0.0 && file.duration.is_finite() { Ok(file) } else { Err(MediaError::Lacks("length")) }
}

fn probe_video(file: MediaFile, start: &[u8]) -> Result<MediaFile, MediaError> {
    if file.container.is_none() {
        return Err(MediaError::NotVideo(sniff::describe(start)));
    }
    ffprobe::probe(file, true)
}

/// Prefers the native decoder, and falls back to FFmpeg for a codec that it lacks, such as Opus in Ogg.
fn probe_sound(file: MediaFile, start: &[u8]) -> Result<MediaFile, MediaError> {
    if matches!(file.container, Some("mov" | "matroska" | "flac")) {
        return ffprobe::probe(file, false);
    }
    let looks_like_mp3 = matches!(start, [b'I', b'D', b'3', ..] | [0xff, 0xe0..=0xff, ..]);
    match native::duration(&file.data) {
        Ok(duration) => Ok(MediaFile { duration, container: None, ..file }),
        Err(_) if file.container.is_some() => ffprobe::probe(file, false),
        Err(error) if looks_like_mp3 => Err(error),
        Err(_) => Err(MediaError::NotSound(sniff::describe(start))),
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
