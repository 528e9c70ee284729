use std::fs;

use bytes::Bytes;

use super::{
    frames::{Frames, Start, frame_at},
    samples::Samples,
    *,
};
use crate::{
    scene::Media,
    testing::{assert_color, ffmpeg},
};

fn fixture(name: &str) -> Vec<u8> {
    fs::read(format!("tests/fixtures/media/{name}")).unwrap()
}

fn open(bytes: Vec<u8>, as_video: bool) -> MediaFile {
    probe("test".into(), MediaData::Bytes(bytes.into()), as_video, SourceLocation::default()).unwrap()
}

fn open_as_image(bytes: Vec<u8>) -> Option<Media> {
    animated::probe_as_image("test", &Bytes::from(bytes), SourceLocation::default()).unwrap()
}

/// The pixels of the middle row of the frame that is showing at a time.
fn middle_row(file: &MediaFile, time: f64) -> Vec<[u8; 4]> {
    let size = file.video.unwrap().size;
    let [width, height] = size.map(|side| side as usize);
    frame_at(file, size, time).unwrap().as_chunks().0[height / 2 * width..][..width].to_vec()
}

fn frame_times(file: &MediaFile, start: f64) -> Vec<f64> {
    let mut frames = Frames::open(file, [8, 8], Start::At(start)).unwrap();
    let mut times = Vec::new();
    while let Some(frame) = frames.next(Vec::new()).unwrap() {
        assert_eq!(frame.pixels.len(), 8 * 8 * 4);
        times.push((frame.time * 1000.0).round() / 1000.0);
    }
    assert_eq!(frames.complaint, None);
    times
}

#[test]
fn hlg_video_looks_like_the_same_scene_in_sdr() {
    let hlg = middle_row(&open(fixture("hlg.mp4"), true), 0.5);
    let control = middle_row(&open(fixture("hlg-control.mp4"), true), 0.5);
    assert!(hlg[32].iter().all(|&channel| channel > 220), "{:?}", hlg[32]);
    for x in [32, 96, 160] {
        assert_color(&hlg[x], &control[x], 30);
    }
}

#[test]
fn pq_video_is_tone_mapped() {
    // sRGB's (200, 50, 50), with white at 203 cd/m², as a PQ signal in BT.2020 primaries.
    let source = "-f lavfi -i color=0x7b5349:size=16x16:duration=0.2,format=rgb24";
    let filters = "scale=out_color_matrix=bt2020,format=yuv420p10le";
    let tags = "setparams=colorspace=bt2020nc:color_primaries=bt2020:color_trc=smpte2084";
    let file = open(ffmpeg(&format!("{source} -vf {filters},{tags} -c:v ffv1"), "pq.mkv"), true);
    assert_color(&middle_row(&file, 0.0)[8], &[200, 50, 50, 255], 8);
}

/// Red on the left, and transparent on the right.
const HALF_TRANSPARENT: &str = "-f lavfi -i color=red:size=16x16:duration=0.2,format=rgba,pad=32:16:color=black@0";

#[test]
fn video_keeps_its_alpha() {
    let encodings = [
        ("-c:v libvpx -auto-alt-ref 0 -pix_fmt yuva420p", "vp8.webm"),
        ("-c:v libvpx-vp9 -pix_fmt yuva420p", "vp9.webm"),
        ("-c:v prores_ks -pix_fmt yuva444p10le", "prores.mov"),
        ("-c:v qtrle", "animation.mov"),
    ];
    for (encoding, name) in encodings {
        let file = open(ffmpeg(&format!("{HALF_TRANSPARENT} {encoding}"), name), true);
        assert!(file.video.unwrap().has_alpha(), "{name}");
        let row = middle_row(&file, 0.1);
        assert_color(&row[4], &[255, 0, 0, 255], 6);
        assert!(row[28][3] < 3, "{name}");
    }
    assert!(!open(fixture("hlg-control.mp4"), true).video.unwrap().has_alpha());
}

#[test]
fn a_recording_with_no_stated_duration_plays_to_its_end() {
    let file = open(fixture("noduration.webm"), true);
    let times = frame_times(&file, 0.0);
    let end = times[times.len() - 1] + times[1];
    assert!((file.duration - end).abs() < 0.005, "{} and {end}", file.duration);

    let sound = open(ffmpeg("-f lavfi -i sine=duration=1.5 -c:a libopus -live 1", "live.webm"), false);
    assert!((sound.duration - 1.5).abs() < 0.03, "{}", sound.duration);
}

/// A red, a green and a blue frame, of half a second each.
fn three_frames(encoding: &str, name: &str) -> Vec<u8> {
    let colors = "geq=r=255*eq(N\\,0):g=255*eq(N\\,1):b=255*eq(N\\,2)";
    ffmpeg(&format!("-f lavfi -i color=size=16x16:rate=2:duration=1.5,format=gbrp,{colors} {encoding}"), name)
}

#[test]
fn animated_images_show_the_frame_of_the_moment() {
    let files = [
        three_frames("-loop 0", "a.gif"),
        three_frames("-plays 0 -pix_fmt rgb24", "a.apng"),
        three_frames("-c:v libwebp_anim -lossless 1 -pix_fmt bgra -loop 0", "a.webp"),
    ];
    for bytes in files {
        let media = open_as_image(bytes.clone()).unwrap();
        assert!(media.autoplay && media.looping);

        for file in [&*media.file, &open(bytes, true)] {
            assert!(matches!(file.decoder, MediaDecoder::AnimatedImage { .. }));
            assert!((file.duration - 1.5).abs() < 0.01, "{}", file.duration);
            assert_color(&middle_row(file, 0.0)[8], &[255, 0, 0, 255], 4);
            assert_color(&middle_row(file, 0.5)[8], &[0, 255, 0, 255], 4);
            assert_color(&middle_row(file, 1.4)[8], &[0, 0, 255, 255], 4);
            assert_eq!(frame_times(file, 0.7), [0.7, 1.0]);
        }
    }
}

#[test]
fn an_animated_image_repeats_as_often_as_it_says() {
    let once = open_as_image(three_frames("-loop -1", "a.gif")).unwrap();
    assert!(!once.looping);
    assert_eq!(frame_times(&once.file, 0.0), [0.0, 0.5, 1.0]);

    for twice in [three_frames("-loop 1", "a.gif"), three_frames("-plays 2", "a.apng")] {
        let media = open_as_image(twice.clone()).unwrap();
        assert!(!media.looping);
        assert_eq!(frame_times(&media.file, 0.0), [0.0, 0.5, 1.0, 1.5, 2.0, 2.5]);
        assert_color(&middle_row(&media.file, 2.2)[8], &[0, 255, 0, 255], 4);
        assert_eq!(open(twice, true).duration, 1.5);
    }
}

#[test]
fn a_still_image_is_no_animation_and_a_cut_one_plays_as_far_as_it_goes() {
    assert!(open_as_image(fixture("ref.png")).is_none());
    assert!(open_as_image(three_frames("-frames:v 1", "a.gif")).is_none());

    let whole = fixture("anim.gif");
    assert_eq!(open_as_image(whole[..whole.len() - 20].to_vec()).unwrap().file.duration, 2.0);
    for length in 0..whole.len() {
        if let Some(media) = open_as_image(whole[..length].to_vec()) {
            assert_eq!(frame_times(&media.file, 0.0).len() as f64, media.file.duration);
        }
    }
}

/// The amplitude of a tone on the left and on the right, as a share of that of FFmpeg's `sine` source.
fn levels(file: &MediaFile) -> [f32; 2] {
    let mut samples = Samples::open(file).unwrap();
    let mut all = Vec::new();
    while let Some(block) = samples.next().unwrap() {
        all.extend(block);
    }
    let middle = &all[all.len() / 4..all.len() * 3 / 4];
    [0, 1].map(|side| {
        let mean_square = middle.iter().map(|pair| pair[side].powi(2)).sum::<f32>() / middle.len() as f32;
        (mean_square * 2.0).sqrt() * 8.0
    })
}

#[track_caller]
fn assert_levels(file: &MediaFile, wanted: [f32; 2]) {
    let found = levels(file);
    assert!((0..2).all(|side| (found[side] - wanted[side]).abs() < 0.02), "found {found:?}, but wanted {wanted:?}");
}

#[test]
fn both_decoders_mix_every_channel_down_alike() {
    let speakers = [
        ("mono|FC", [1.0, 1.0]),
        ("stereo|FR", [0.0, 1.0]),
        ("quad|BL", [0.71, 0.0]),
        ("5.1|FL", [1.0, 0.0]),
        ("5.1|FC", [0.71, 0.71]),
        ("5.1|LFE", [0.5, 0.5]),
        ("5.1|BR", [0.0, 0.71]),
        ("6.1|BC", [0.5, 0.5]),
        ("7.1|SL", [0.71, 0.0]),
    ];
    for (speaker, wanted) in speakers {
        // With a gain of exactly 1, FFmpeg 5.1 does not leave the other channels silent.
        let wav = ffmpeg(&format!("-f lavfi -i sine=frequency=100:duration=0.2 -af pan={speaker}=0.999*c0"), "a.wav");
        let native = open(wav, false);
        assert!(matches!(native.decoder, MediaDecoder::Native));
        assert_levels(&native, wanted);
        assert_levels(&ffprobe::probe(&native, "wav", false).unwrap(), wanted);
    }

    // Vorbis stores its channels in another order.
    let dialogue = ffmpeg("-f lavfi -i sine=duration=0.4 -af pan=5.1|FC=0.999*c0 -c:a libvorbis -q:a 8", "a.ogg");
    assert_levels(&open(dialogue, false), [0.71, 0.71]);
}

#[test]
fn aac_and_flac_play_with_either_decoder() {
    for name in ["a.aac", "a.m4a", "a.flac"] {
        let by_ffmpeg = open(ffmpeg("-f lavfi -i sine=duration=1 -b:a 128k", name), false);
        let native = native::probe(&by_ffmpeg).unwrap();
        for file in [by_ffmpeg, native] {
            assert!((file.duration - 1.0).abs() < 0.06, "{name}: {}", file.duration);
            assert_levels(&file, [1.0, 1.0]);
        }
    }
}
