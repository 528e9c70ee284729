//! Decodes sound and video. MP3, WAV and Ogg Vorbis are decoded here; all else by FFmpeg, as a child process.

mod ffmpeg;
mod ffprobe;
pub(crate) mod frames;
mod native;
pub(crate) mod samples;

use std::io::Read;

use crate::{
    scene::{MediaData, MediaFile, SourceLocation},
    source::sniff,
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
    Io(#[from] std::io::Error),
}

/// FFmpeg's name for the container that these bytes begin. FFmpeg is never left to guess, because a file that it
/// took for a playlist could make it open others.
fn container(start: &[u8]) -> Option<&'static str> {
    let has = |at: usize, signature: &[u8]| start.get(at..).is_some_and(|rest| rest.starts_with(signature));
    if [b"ftyp", b"moov", b"mdat", b"wide", b"free"].iter().any(|name| has(4, *name)) {
        return Some("mov");
    }
    let signatures: [(usize, &[u8], &str); 4] =
        [(0, b"\x1a\x45\xdf\xa3", "matroska"), (0, b"OggS", "ogg"), (0, b"fLaC", "flac"), (8, b"WAVE", "wav")];
    signatures.into_iter().find(|(at, signature, _)| has(*at, signature)).map(|(_, _, name)| name)
}

/// Finds out how long a sound or video is and what it holds, without decoding it.
pub(crate) fn probe(
    name: String,
    data: MediaData,
    as_video: bool,
    place: SourceLocation,
) -> Result<MediaFile, MediaError> {
    let mut start = Vec::new();
    match &data {
        MediaData::File(path) => drop(std::fs::File::open(path)?.take(1024).read_to_end(&mut start)?),
        MediaData::Bytes(bytes) => start.extend(bytes.iter().take(1024)),
    }
    let file = MediaFile {
        name,
        data,
        duration: 0.0,
        container: container(&start),
        has_sound: true,
        video: None,
        location: place,
    };
    let file = match (file.container, as_video) {
        (None, true) => return Err(MediaError::NotVideo(sniff::describe(&start))),
        (Some("mov" | "matroska" | "flac"), _) | (_, true) => ffprobe::fill(file, as_video)?,
        (container, false) => match native::duration(&file.data) {
            Ok(duration) => MediaFile { duration, container: None, ..file },
            Err(_) if container.is_some() => ffprobe::fill(file, false)?,
            Err(error) if matches!(start[..], [b'I', b'D', b'3', ..] | [0xff, 0xe0..=0xff, ..]) => return Err(error),
            Err(_) => return Err(MediaError::NotSound(sniff::describe(&start))),
        },
    };
    if file.duration > 0.0 && file.duration.is_finite() { Ok(file) } else { Err(MediaError::Lacks("length")) }
}

/// A sound that another format's scene names, if it can be played. If not, a message that says why.
pub(crate) fn checked_sound(
    source: crate::source::Source,
    place: SourceLocation,
) -> Result<std::sync::Arc<MediaFile>, String> {
    let read =
        || probe(source.name.clone(), MediaData::Bytes(source.bytes), false, place).map_err(|error| error.to_string());
    let file = crate::source::threads::contained(read).map_err(str::to_owned).flatten();
    file.map(std::sync::Arc::new).map_err(|cause| format!("cannot play {}: {cause}", source.name))
}
