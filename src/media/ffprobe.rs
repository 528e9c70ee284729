//! Asks `ffprobe` what a container holds.

use std::io::Read;

use serde_json::Value;

use super::{MediaError, ffmpeg::Process};
use crate::scene::{MediaFile, VideoTrack};

const ENTRIES: &str = "format=duration:stream=index,codec_type,codec_name,width,height,sample_aspect_ratio,color_space\
    :stream_disposition=attached_pic:stream_side_data=rotation";

/// Completes the description of a file whose container is known.
pub(super) fn fill(file: MediaFile, as_video: bool) -> Result<MediaFile, MediaError> {
    let options = ["-loglevel", "level+error", "-of", "json", "-show_entries", ENTRIES];
    let mut process = Process::start("ffprobe", &file, &options, &[], |_| {})?;
    let mut answer = Vec::new();
    process.output.read_to_end(&mut answer)?;
    process.finish()?;
    let answer: Value = serde_json::from_slice(&answer).map_err(|error| MediaError::Died(error.to_string()))?;
    let streams = |kind: &'static str| {
        answer["streams"].as_array().into_iter().flatten().filter(move |stream| stream["codec_type"] == kind)
    };
    let has_sound = streams("audio").next().is_some();
    let video =
        streams("video").filter(|stream| as_video && stream["disposition"]["attached_pic"] != 1).find_map(video_track);
    if as_video && video.is_none() {
        return Err(MediaError::Lacks("picture"));
    }
    if !as_video && !has_sound {
        return Err(MediaError::Lacks("sound"));
    }
    let duration = answer["format"]["duration"].as_str().and_then(|seconds| seconds.parse().ok()).unwrap_or(0.0);
    Ok(MediaFile { duration, has_sound, video, ..file })
}

fn video_track(stream: &Value) -> Option<VideoTrack> {
    let side = |key: &str| stream[key].as_f64().filter(|&side| side >= 1.0);
    let (mut width, mut height) = (side("width")?, side("height")?);
    // Players take untagged video for high definition from this size on.
    let usual_matrix = if width >= 1280.0 || height > 576.0 { "bt709" } else { "bt601" };
    let is_tagged = stream["color_space"].as_str().is_some_and(|name| name != "unknown" && name != "reserved");
    let ratio = stream["sample_aspect_ratio"].as_str().and_then(|ratio| ratio.split_once(':'));
    let ratio = ratio.and_then(|(wide, high)| Some(wide.parse::<f64>().ok()? / high.parse::<f64>().ok()?));
    width *= ratio.filter(|ratio| (0.01..100.0).contains(ratio)).unwrap_or(1.0);
    let mut side_data = stream["side_data_list"].as_array().into_iter().flatten();
    if side_data
        .find_map(|data| data["rotation"].as_f64())
        .is_some_and(|degrees| (degrees.rem_euclid(180.0) - 90.0).abs() < 1.0)
    {
        (width, height) = (height, width);
    }
    Some(VideoTrack {
        stream: stream["index"].as_u64()? as u32,
        size: [width, height].map(|side| side.round().max(1.0) as u32),
        assumed_matrix: (!is_tagged).then_some(usual_matrix),
    })
}
