//! Asks `ffprobe` what a container holds.

use std::{
    collections::HashMap,
    io::{BufRead, BufReader, Read},
};

use serde_json::Value;

use super::{
    MediaError,
    ffmpeg::{Process, has_decoder},
};
use crate::scene::{
    MediaData, MediaDecoder, MediaFile, VideoAlpha, VideoTrack,
    color::hdr::{HdrEncoding, Primaries, Transfer},
};

const ENTRIES: &str = "format=duration\
    :stream=index,codec_type,codec_name,channels,width,height,sample_aspect_ratio,pix_fmt,\
    color_space,color_transfer,color_primaries\
    :stream_tags=alpha_mode:stream_disposition=attached_pic:stream_side_data=rotation";

/// The file with its duration and its tracks filled in.
pub(super) fn probe(file: &MediaFile, container: &'static str, as_video: bool) -> Result<MediaFile, MediaError> {
    let report = read_headers(&file.data, container)?;
    let sound = streams(&report, "audio").next();

    let mut video = None;
    if as_video {
        let mut moving = streams(&report, "video").filter(|stream| stream["disposition"]["attached_pic"] != 1);
        video = Some(moving.find_map(video_track).ok_or(MediaError::Lacks("picture"))?);
    } else if sound.is_none() {
        return Err(MediaError::Lacks("sound"));
    }

    // A browser's recording states no duration. Nor does raw AAC, whose is only an estimate from its bit rate.
    let duration = match report["format"]["duration"].as_str().and_then(|seconds| seconds.parse().ok()) {
        Some(stated) if stated > 0.0 && container != "aac" => stated,
        _ => measure_duration(&file.data, container)?,
    };
    let decoder = MediaDecoder::Ffmpeg { container, is_mono: sound.is_some_and(|stream| stream["channels"] == 1) };
    Ok(MediaFile { duration, decoder, has_sound: sound.is_some(), video, ..file.clone() })
}

fn read_headers(data: &MediaData, container: &str) -> Result<Value, MediaError> {
    let options = ["-loglevel", "level+error", "-of", "json", "-show_entries", ENTRIES];
    let mut process = Process::start("ffprobe", data, container, &options, &[], |_| {})?;
    let mut json = Vec::new();
    process.output.read_to_end(&mut json)?;
    process.finish()?;
    serde_json::from_slice(&json).map_err(|error| MediaError::Died(error.to_string()))
}

/// The seconds from the first packet to the end of the last. This reads the whole file, but decodes none of it.
fn measure_duration(data: &MediaData, container: &str) -> Result<f64, MediaError> {
    let entries = "packet=stream_index,pts_time,duration_time";
    let options = ["-loglevel", "level+error", "-of", "csv=print_section=0", "-show_entries", entries];
    let mut process = Process::start("ffprobe", data, container, &options, &[], |_| {})?;

    let mut start = f64::INFINITY;
    let mut previous_times: HashMap<String, f64> = HashMap::new();
    let mut end = f64::NEG_INFINITY;
    for line in BufReader::new(&mut process.output).lines() {
        let line = line?;
        let mut fields = line.split(',');
        let stream = fields.next().unwrap_or_default();
        let Some(time) = fields.next().and_then(|field| field.parse::<f64>().ok()) else { continue };
        let stated_duration = fields.next().and_then(|field| field.parse::<f64>().ok());

        // A packet without a duration is taken to last as long as the one before it, within reason.
        let interval = previous_times.insert(stream.to_owned(), time).map_or(0.0, |previous| time - previous);
        start = start.min(time);
        end = end.max(time + stated_duration.unwrap_or(interval.clamp(0.001, 0.1)));
    }
    process.finish()?;
    Ok(end - start)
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

    let hdr = hdr_encoding(stream);
    // Players take untagged video for high definition from this size on.
    let usual_matrix = if hdr.is_some() {
        "bt2020"
    } else if width >= 1280.0 || height > 576.0 {
        "bt709"
    } else {
        "bt601"
    };
    let names_matrix = stream["color_space"].as_str().is_some_and(|name| !matches!(name, "unknown" | "reserved"));
    Some(VideoTrack {
        stream: stream["index"].as_u64()? as u32,
        size: size.map(|side| side.round().max(1.0) as u32),
        assumed_matrix: (!names_matrix).then_some(usual_matrix),
        hdr,
        alpha: alpha(stream),
        holds_last_frame: false,
    })
}

fn hdr_encoding(stream: &Value) -> Option<HdrEncoding> {
    let transfer = match stream["color_transfer"].as_str()? {
        "arib-std-b67" => Transfer::Hlg,
        "smpte2084" => Transfer::Pq,
        _ => return None,
    };
    let primaries = match stream["color_primaries"].as_str() {
        Some("bt709") => Primaries::Bt709,
        Some("smpte432") => Primaries::DisplayP3,
        _ => Primaries::Bt2020,
    };
    Some(HdrEncoding { transfer, primaries })
}

fn alpha(stream: &Value) -> VideoAlpha {
    const FORMATS_WITH_ALPHA: [&str; 8] = ["yuva", "ayuv", "gbrap", "ya", "rgba", "bgra", "argb", "abgr"];
    let pixel_format = stream["pix_fmt"].as_str().unwrap_or_default();
    if FORMATS_WITH_ALPHA.iter().any(|prefix| pixel_format.starts_with(prefix)) {
        return VideoAlpha::InPixels;
    }

    let mut tags = stream["tags"].as_object().into_iter().flatten();
    let has_side_data = tags.any(|(name, value)| name.eq_ignore_ascii_case("alpha_mode") && value == "1");
    let decoder = match stream["codec_name"].as_str() {
        Some("vp8") if has_side_data => "libvpx",
        Some("vp9") if has_side_data => "libvpx-vp9",
        _ => return VideoAlpha::Opaque,
    };
    if has_decoder(decoder) { VideoAlpha::InSideData(decoder) } else { VideoAlpha::Undecodable }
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
