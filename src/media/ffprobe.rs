//! Asks `ffprobe` what a container holds.

use std::io::Read;

use serde_json::Value;

use super::{MediaError, ffmpeg::Process};
use crate::scene::{MediaFile, VideoTrack};

const ENTRIES: &str = "format=duration:stream=index,codec_type,codec_name,width,height,sample_aspect_ratio,color_space\
    :stream_disposition=attached_pic:stream_side_data=rotation";

/// Fills in the duration and the tracks of a file whose container is known.
pub(super) fn probe(file: MediaFile, as_video: bool) -> Result<MediaFile, MediaError> {
    let report = run_ffprobe(&file)?;
    let has_sound = streams(&report, "audio").next().is_some();

    let mut video = None;
    if as_video {
        let mut moving = streams(&report, "video").filter(|stream| stream["disposition"]["attached_pic"] != 1);
        video = Some(moving.find_map(video_track).ok_or(MediaError::Lacks("picture"))?);
    } else if !has_sound {
        return Err(MediaError::Lacks("sound"));
    }

    let duration = report["format"]["duration"].as_str().and_then(|seconds| seconds.parse().ok()).unwrap_or(0.0);
    Ok(MediaFile { duration, has_sound, video, ..file })
}

fn run_ffprobe(file: &MediaFile) -> Result<Value, MediaError> {
    let options = ["-loglevel", "level+error", "-of", "json", "-show_entries", ENTRIES];
    let mut process = Process::start("ffprobe", file, &options, &[], |_| {})?;
    let mut json = Vec::new();
    process.output.read_to_end(&mut json)?;
    process.finish()?;
    serde_json::from_slice(&json).map_err(|error| MediaError::Died(error.to_string()))
}

fn streams<'a>(report: &'a Value, codec_type: &'a str) -> impl Iterator<Item = &'a Value> {
    report["streams"].as_array().into_iter().flatten().filter(move |stream| stream["codec_type"] == codec_type)
}

fn video_track(stream: &Value) -> Option<VideoTrack> {
    let width = stream["width"].as_f64().filter(|&width| width >= 1.0)?;
    let height = stream["height"].as_f64().filter(|&height| height >= 1.0)?;

    let mut size = [width * pixel_aspect(stream).unwrap_or(1.0), height];
    if is_sideways(stream) {
        size.reverse();
    }

    // Players take untagged video for high definition from this size on.
    let usual_matrix = if width >= 1280.0 || height > 576.0 { "bt709" } else { "bt601" };
    let names_matrix = stream["color_space"].as_str().is_some_and(|name| !matches!(name, "unknown" | "reserved"));
    Some(VideoTrack {
        stream: stream["index"].as_u64()? as u32,
        size: size.map(|side| side.round().max(1.0) as u32),
        assumed_matrix: (!names_matrix).then_some(usual_matrix),
    })
}

/// A pixel's width over its height, if the stream states a plausible one.
fn pixel_aspect(stream: &Value) -> Option<f64> {
    let (width, height) = stream["sample_aspect_ratio"].as_str()?.split_once(':')?;
    let aspect = width.parse::<f64>().ok()? / height.parse::<f64>().ok()?;
    (0.01..100.0).contains(&aspect).then_some(aspect)
}

/// Whether the stream is to be shown rotated by a quarter turn, as phones record in portrait.
fn is_sideways(stream: &Value) -> bool {
    let mut side_data = stream["side_data_list"].as_array().into_iter().flatten();
    let degrees = side_data.find_map(|data| data["rotation"].as_f64()).unwrap_or(0.0);
    (degrees.rem_euclid(180.0) - 90.0).abs() < 1.0
}
