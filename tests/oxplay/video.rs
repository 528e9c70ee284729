//! Video, and the state of all media, without a sound device.

use crate::support::{clips::*, picture::*, *};

/// Compression and the two halvings of colour move a flat colour by about this much.
const LOSS: u8 = 5;

fn video(file: &str, params: Value) -> Oxf {
    Oxf::new([showing("Video", file).with("params", params)])
}

fn autoplay(file: &str) -> Oxf {
    video(file, json!({ "autoplay": true, "loop": true }))
}

#[test]
fn each_codec_shows_the_frame_of_the_moment_also_after_a_loop() {
    let folder = Folder::new();
    folder.colour_clip("264.mp4", [128, 64], &format!("{H264} -g 6")).colour_clip("265.mp4", [128, 64], H265);
    folder.colour_clip("10-bit.mp4", [128, 64], &format!("{H265}10le"));
    for (time, colour) in [(0.0, 0), (0.24, 0), (0.25, 1), (0.99, 3), (3.6, 2)] {
        let scenes = [
            autoplay("264.mp4"),
            autoplay("265.mp4"),
            autoplay("10-bit.mp4"),
            video("264.mp4", json!({})),
            video("264.mp4", json!({ "autoplay": true })),
        ];
        let [pictures @ .., idle, once] = folder.render(scenes, &format!("{FRONT} --time {time}"));
        for picture in pictures {
            assert_colour(picture.at(0.0, 0.0), COLOURS[colour], LOSS);
            assert_colour(picture.at(-0.45, 0.2), WHITE, LOSS);
        }
        assert_colour(idle.at(0.0, 0.0), COLOURS[0], LOSS);
        assert_colour(once.at(0.0, 0.0), COLOURS[if time < 1.0 { colour } else { 0 }], LOSS);
    }
}

#[test]
fn rotation_and_pixel_aspect_shape_the_screen() {
    let folder = Folder::new();
    folder.colour_clip("flat.mp4", [128, 64], H264).colour_clip("wide.mp4", [64, 64], &format!("{H264} -vf setsar=4"));
    // A phone held upright stores the picture on its side, with a matrix that turns it a quarter clockwise.
    let mut phone = folder.read("flat.mp4");
    let matrix = phone.windows(4).position(|name| name == b"tkhd").unwrap() + 44;
    phone[matrix..][..20].copy_from_slice([0, 1 << 16, 0, -1 << 16, 0].map(i32::to_be_bytes).as_flattened());
    let [phone, wide] = folder.write("phone.mp4", phone).render([autoplay("phone.mp4"), autoplay("wide.mp4")], FRONT);
    let [screen, corner] = [phone.patch(|colour| colour != BLACK), phone.patch_of(WHITE)].map(Option::unwrap);
    assert!(
        (screen.width(), screen.height()) == (100, 200) && corner.left > 120 && corner.top == 0,
        "{screen:?} {corner:?}"
    );
    assert!(wide.patch(|colour| colour != BLACK).unwrap().height().abs_diff(25) <= 1);
}

#[test]
fn colours_are_right_in_every_matrix_and_range() {
    let folder = Folder::new();
    folder.colour_clip("709.mp4", [128, 64], &format!("{H264} -vf scale=out_color_matrix=bt709 -colorspace bt709"));
    folder.colour_clip(
        "601.mp4",
        [1280, 720],
        &format!("{H264} -preset ultrafast -vf scale=out_color_matrix=bt601 -colorspace smpte170m"),
    );
    folder.colour_clip(
        "untagged.mp4",
        [1280, 720],
        &format!("{H264} -preset ultrafast -vf scale=out_color_matrix=bt709 -colorspace unknown"),
    );
    folder.colour_clip(
        "2020.mp4",
        [128, 64],
        &format!("{H265}10le -vf scale=out_color_matrix=bt2020 -colorspace bt2020nc"),
    );
    folder.colour_clip("full.mp4", [128, 64], "-c:v libx264 -pix_fmt yuvj420p");
    for picture in folder.render(
        ["709.mp4", "601.mp4", "untagged.mp4", "2020.mp4", "full.mp4"].map(autoplay),
        &format!("{FRONT} --time 0.3"),
    ) {
        assert_colour(picture.at(0.0, 0.0), COLOURS[1], LOSS);
    }
}

#[test]
fn frames_keep_their_own_times_when_the_rate_varies() {
    let folder = Folder::new();
    // The second colour's last frame is held for three more seconds.
    folder.colour_clip("a.mp4", [128, 64], &format!("{H264} -vf setpts=PTS+3*gte(N\\,10)/TB -fps_mode vfr -bf 0"));
    for (time, colour) in [(0.2, 0), (3.4, 1), (3.6, 2)] {
        let [picture] = folder.render([autoplay("a.mp4")], &format!("{FRONT} --time {time}"));
        assert_colour(picture.at(0.0, 0.0), COLOURS[colour], LOSS);
    }
}

#[test]
fn a_video_plays_from_inside_an_oxb_and_under_any_name() {
    let folder = Folder::new();
    let clip = folder.colour_clip("a.mp4", [128, 64], H264).read("a.mp4");
    folder.write("packed.oxb", autoplay("a.mp4").binary(&folder, "data"));
    for (index, name) in ["-i %d.mp4", "pipe:0.mp4"].into_iter().enumerate() {
        folder.write(name, &clip).write(&format!("{index}.oxf"), autoplay(name).text());
    }
    let mut command =
        folder.write("tmp/kept", "").command(&format!("render packed.oxb 0.oxf 1.oxf -o out {FRONT} --time 0.6"));
    Ran::from(command.env("TMPDIR", folder.path("tmp")).output().unwrap()).clean();
    for name in ["packed", "0", "1"] {
        assert_colour(folder.picture(&format!("out/{name}.png")).at(0.0, 0.0), COLOURS[2], LOSS);
    }
    assert_eq!(std::fs::read_dir(folder.path("tmp")).unwrap().count(), 1);
}

#[test]
fn every_kind_of_file_finishes_at_its_real_length() {
    let folder = Folder::new();
    folder
        .tone("a.wav", 440, 0.5)
        .tone("b.mp3", 440, 1.25)
        .tone("c.ogg", 440, 1.5)
        .tone("d.m4a", 440, 2.0)
        .colour_clip("e.mp4", [64, 64], H264);
    let elements = ["a.wav", "b.mp3", "c.ogg", "d.m4a", "e.mp4"]
        .map(|file| showing(&file[..1], file).with("params", json!({ "autoplay": true })));
    let ran = folder.run(&Oxf::new(elements), "", "--for 3 --every 1").clean();
    let ends: Vec<Value> = ran.lines().into_iter().filter(|line| line["event"] == "finish").collect();
    assert_eq!(ends.iter().map(|end| &end["node"]).collect::<Vec<_>>(), ["a", "e", "b", "c", "d"]);
    assert_near(&ends.iter().map(|end| end["t"].clone()).collect(), &[0.5, 1.0, 1.25, 1.5, 2.0], 0.031);
    assert_eq!([&ran.node_at(1.0, "a")["playing"], &ran.node_at(1.0, "b")["playing"]], [false, true]);
}

#[test]
fn an_mp3_with_no_length_in_its_header_plays_to_its_end() {
    let folder = Folder::new();
    // Noise takes far more bytes than the silence after it, so a guess from the start is much too short.
    folder.ffmpeg("-f lavfi -i anoisesrc=d=1 -af apad=whole_dur=6 -q:a 0 -write_xing 0 a.mp3");
    let ran = folder
        .run(&Oxf::new([showing("A", "a.mp3").with("params", json!({ "autoplay": true }))]), "wait 7", "")
        .clean();
    assert_near(&json!([ran.lines()[1]["t"]]), &[6.0], 0.08);
}

#[test]
fn pause_resumes_where_it_stopped_and_reset_rewinds() {
    let folder = Folder::new();
    let buttons = ["play", "pause", "playOrPause", "resetScene"];
    let elements =
        [showing("Sound", "a.wav"), showing("Loop", "a.wav").with("params", json!({ "loop": true, "autoplay": true }))];
    let scene = Oxf::new(elements.into_iter().chain(buttons.map(|name| card(name, "red")))).on(
        "finish",
        "Sound",
        [act("Toggle", "Loop")],
    );
    let scene = buttons.into_iter().fold(scene, |scene, name| scene.on("click", name, [act(name, "Sound")]));
    let script = "wait 1; click play; wait 0.39; click pause; expect Sound paused; wait 4.98; click playOrPause; wait 1.59; \
        click play; wait 0.49; click resetScene; expect Sound paused; wait 0.48; click playOrPause; wait 2; expect Loop playing";
    let ran = folder.tone("a.wav", 440, 1.0).run(&scene, script, "").clean();
    let ends: Vec<String> =
        ran.happenings().into_iter().filter(|line| line.contains("finish") || line.contains("toggle")).collect();
    assert_eq!(ends, ["7 finish Sound", "7 toggleVisibility Loop", "10 finish Sound", "10 toggleVisibility Loop"]);
}

#[test]
fn a_bad_file_gets_one_warning_and_a_playlist_is_never_followed() {
    let folder = Folder::new();
    let clip = folder.colour_clip("good.mp4", [64, 64], H264).tone("sound.m4a", 440, 0.2).read("good.mp4");
    folder
        .write("cut.mp4", &clip[..clip.len() / 2])
        .write("list.mp4", "ffconcat version 1.0\nfile good.mp4\n")
        .write("text.mp3", "Hello")
        .write("sound.mp4", folder.read("sound.m4a"));
    for (file, cause) in [
        ("cut.mp4", "damaged or cut off"),
        ("list.mp4", "it is a playlist"),
        ("text.mp3", "it is plain text"),
        ("sound.mp4", "it has no picture"),
    ] {
        let ran = folder
            .run(
                &Oxf::new([showing("A", file), card("B", "red")]).on(
                    "click",
                    "B",
                    [act("play", "A"), act("Disable", "")],
                ),
                "click B; expect B hidden",
                "",
            )
            .ok();
        assert!(ran.err.lines().count() == 1 && ran.err.contains(file) && ran.err.contains(cause), "{}", ran.err);
    }
}

#[test]
fn without_ffmpeg_there_is_one_warning_and_sound_still_plays() {
    let folder = Folder::new();
    folder.colour_clip("a.mp4", [64, 64], H264).write("b.mp4", folder.read("a.mp4")).tone("c.mp3", 440, 0.5);
    folder.write(
        "s.oxf",
        Oxf::new([
            showing("A", "a.mp4"),
            showing("B", "b.mp4"),
            showing("C", "c.mp3").with("params", json!({ "autoplay": true })),
        ])
        .text(),
    );
    let ran = Ran::from(folder.command("run s.oxf --for 1").env("PATH", "").output().unwrap()).ok();
    assert!(ran.err.lines().count() == 1 && ran.err.contains("FFmpeg is not installed"), "{}", ran.err);
    assert_eq!(ran.happenings(), ["0.5 finish C"]);
}
