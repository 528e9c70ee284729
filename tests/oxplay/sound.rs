//! Sound and moving pictures from the real player, recorded through a real sound server.

use crate::support::{
    clips::*,
    live::{Live, eventually},
    picture::*,
    screen::Screen,
    speakers::{Sound, Speakers},
    *,
};

/// The amplitude of every tone as it is in its file.
const FULL: f64 = 0.125;
/// A sound this long is streamed, and a shorter one is held in memory.
const LONG: f64 = 40.0;

struct Rig {
    speakers: Speakers,
    screen: Screen,
    folder: Folder,
    _alone: std::sync::RwLockWriteGuard<'static, ()>,
}

impl Rig {
    fn new() -> Self {
        let _alone = alone();
        Self { speakers: Speakers::new(), screen: Screen::new(), folder: Folder::new(), _alone }
    }

    /// Plays with the viewer at the origin, facing -Z.
    fn play(&self, scene: &str) -> Live {
        let player =
            Live::start(self.speakers.connect(
                self.screen.command(&self.folder, &format!("{scene} --camera 0,0,0 --look-at 0,0,-1 --fov 90")),
            ));
        player.scene();
        player
    }

    /// Plays a scene with a button that fills the window and runs these actions.
    fn with_button(&self, elements: impl IntoIterator<Item = Value>, actions: impl IntoIterator<Item = Value>) -> Live {
        let scene = Oxf::new(elements.into_iter().chain([card("Button", "white").sized(20.0).at(0.0, 0.0, -5.0)]))
            .on("click", "", actions);
        self.folder.write("s.oxf", scene.text());
        let player = self.play("s.oxf");
        eventually("the button", || (self.screen.pixel(5, 5) == WHITE).then_some(()));
        player
    }

    fn press(&self) -> f64 {
        let now = self.speakers.now();
        self.screen.click([5, 5]);
        now
    }

    fn clip_with_tone(&self, name: &str, hertz: u32) {
        self.folder.colour_clip(
            name,
            [64, 64],
            &format!("-f lavfi -i sine=frequency={hertz}:duration=1 {H264} -c:a aac -b:a 160k"),
        );
    }
}

fn looping(name: &str, file: &str, params: Value) -> Value {
    showing(name, file).with("params", params.with("autoplay", true).with("loop", true))
}

/// Whether a tone is at this share of its amplitude on both sides.
///
/// Tests listen until that is so, and do not judge one chosen moment: on a busy machine any moment may drop out.
fn is_at(sound: &Sound, hertz: u32, level: f64) -> bool {
    sound.tone(hertz).iter().all(|found| (found / FULL - level).abs() < 0.01 + level * 0.06)
}

#[test]
fn volume_scales_the_amplitude_and_muted_is_silent() {
    let rig = Rig::new();
    rig.folder.tone("a.wav", 400, 1.0).tone("b.mp3", 600, 1.0).tone("c.ogg", 800, LONG).tone("d.wav", 1000, 1.0);
    rig.clip_with_tone("e.mp4", 1200);
    rig.clip_with_tone("f.mp4", 1400);
    let half = || json!({ "volume": 0.5 });
    let elements = [
        looping("A", "a.wav", json!({})).with("visible", false),
        looping("B", "b.mp3", half()),
        looping("C", "c.ogg", half()),
        showing("D", "d.wav"),
        looping("E", "e.mp4", half()),
        looping("F", "f.mp4", json!({ "muted": true })),
    ];
    rig.folder.write("s.oxb", Oxf::new(elements).binary(&rig.folder, "data"));
    let player = rig.play("s.oxb");
    let hears = |gain: f64| {
        let wanted = [(400, 1.0), (600, 0.5), (800, 0.5), (1000, 0.0), (1200, 0.5), (1400, 0.0)];
        rig.speakers
            .until(rig.speakers.now(), |sound| wanted.iter().all(|&(hertz, level)| is_at(sound, hertz, level * gain)));
    };
    hears(1.0);
    rig.screen.key("m");
    rig.speakers.until(rig.speakers.now(), Sound::is_silent);
    rig.screen.key("m minus minus minus minus minus");
    hears(0.5);
    assert_eq!(player.errors(), "");
}

#[test]
fn a_positional_sound_pans_fades_and_follows_its_element() {
    for seconds in [1.0, LONG] {
        let rig = Rig::new();
        rig.folder.tone("a.wav", 400, seconds).tone("b.wav", 700, seconds).tone("c.wav", 1000, seconds);
        let from = |x: f64, z: f64| json!({ "positional": true, "position": xyz(x, 0.0, z) });
        let cart = element("Group", "Cart").with("children", vec![looping("Left", "a.wav", from(-1.0, 0.0))]);
        let elements = [
            cart,
            looping("Far", "b.wav", from(0.0, -4.0)),
            looping("Near", "c.wav", from(0.0, -0.5).with("volume", 0.5)),
        ];
        let _player = rig.with_button(elements, [act("setPosition", "Cart").with("position", xyz(2.0, 0.0, 0.0))]);
        let is_left = |sound: &Sound| sound.has(400) && sound.tone(400)[0] > 3.0 * sound.tone(400)[1];
        rig.speakers
            .until(rig.speakers.now(), |sound| is_left(sound) && is_at(sound, 700, 0.25) && is_at(sound, 1000, 0.5));
        rig.speakers.until(rig.press(), |sound| sound.tone(400)[1] > FULL && sound.tone(400)[0] < FULL / 2.0);

        // The head goes half round the point 5 m ahead: the source is now on the left again.
        rig.screen.drag(1, [200, 200], [600, 200]);
        rig.speakers.until(rig.speakers.now(), |sound| {
            sound.tone(400)[0] > 0.002 && sound.tone(400)[0] > 1.08 * sound.tone(400)[1]
        });
    }
}

#[test]
fn pause_is_silent_and_play_goes_on_from_there() {
    for rest in [6.0, LONG] {
        let rig = Rig::new();
        // A low tone for the first second, and a high one from then on.
        rig.folder.ffmpeg(&format!(
            "-f lavfi -i sine=400:d=1 -f lavfi -i sine=900:d={rest} -filter_complex concat=n=2:v=0:a=1 a.wav"
        ));
        let _player = rig.with_button([showing("A", "a.wav")], [act("playOrPause", "A")]);
        assert!(rig.speakers.between(0.0, rig.speakers.now()).is_silent());
        let low = rig.speakers.until(rig.press(), |sound| sound.has(400));
        rig.speakers.until(low, |sound| sound.has(900));
        let paused = rig.speakers.until(rig.press(), Sound::is_silent);
        assert!(rig.speakers.between(paused, paused + 0.5).is_silent());
        let resumed = rig.speakers.until(rig.press(), |sound| !sound.is_silent());
        let sound = rig.speakers.between(resumed, resumed + 0.1);
        assert!(sound.has(900) && !sound.has(400));
        rig.screen.key("r");
        rig.speakers.until(resumed, Sound::is_silent);
        rig.speakers.until(rig.press(), |sound| sound.has(400));
    }
}

#[test]
fn a_loop_has_no_gap() {
    for file in ["a.wav", "a.mp3", "a.ogg", "a.mp4"] {
        let rig = Rig::new();
        if file.ends_with("mp4") {
            rig.clip_with_tone(file, 400);
        } else {
            rig.folder.tone(file, 400, 0.5);
        }
        let _player = rig.with_button([showing("A", file).with("params", json!({ "loop": true }))], [act("play", "A")]);
        let start = rig.speakers.until(rig.press(), |sound| sound.has(400));
        // Each stretch holds at least one seam, so the best of them shows the loop and not a busy machine.
        let mut gaps = (0..5)
            .map(|stretch| start + 1.2 * f64::from(stretch))
            .map(|from| rig.speakers.between(from, from + 1.2).longest_gap());
        assert!(gaps.any(|gap| gap < 0.002), "{file} has gaps");
    }
}

fn screen_of(file: &str, params: Value) -> Oxf {
    Oxf::new([showing("Video", file).at(0.0, 0.0, -1.0).with("params", params)])
}

fn shows(screen: &Screen, colour: usize) {
    screen.sees("the video's colour", |picture| is_like(picture.at(0.0, 0.0), COLOURS[colour], 8).then_some(()));
}

#[test]
fn a_video_with_sound_runs_in_the_window_finishes_and_returns_to_its_first_frame() {
    let rig = Rig::new();
    rig.folder.colour_clip(
        "a.mp4",
        [64, 64],
        &format!("-f lavfi -i sine=400:d=4 {H265} -vf setpts=4*PTS -fps_mode vfr"),
    );
    rig.folder.write("s.oxf", screen_of("a.mp4", json!({})).on("click", "Video", [act("playOrPause", "")]).text());
    let player = rig.play("s.oxf");
    shows(&rig.screen, 0);
    rig.screen.click([200, 200]);
    (1..4).for_each(|colour| shows(&rig.screen, colour));
    player.until("finish Video");
    shows(&rig.screen, 0);
    eventually("the decoders to end", || player.children().is_empty().then_some(()));
    assert_eq!(player.errors(), "");
}

fn is_running(process: &str) -> bool {
    std::fs::read_to_string(format!("/proc/{process}/stat")).is_ok_and(|state| !state.contains(") Z "))
}

fn long_video(rig: &Rig) -> Oxf {
    rig.folder.ffmpeg(&format!(
        "-f lavfi -i testsrc=s=320x240:r=5:d=120 -f lavfi -i sine=400:d=120 {H264} -preset ultrafast -ar 8000 a.mp4"
    ));
    screen_of("a.mp4", json!({ "autoplay": true })).on("click", "", [act("toggleVisibility", "Video")])
}

fn decoders(player: &Live) -> Vec<String> {
    eventually("a decoder each for picture and sound", || {
        Some(player.children()).filter(|children| children.len() == 2)
    })
}

#[test]
fn no_decoder_or_temporary_file_outlives_its_scene_or_a_killed_player() {
    let rig = Rig::new();
    rig.folder
        .write("s.oxb", long_video(&rig).binary(&rig.folder, "data"))
        .write("other.oxf", Oxf::new([card("A", "red")]).text())
        .write("tmp/kept", "");
    let mut command = rig.speakers.connect(rig.screen.command(&rig.folder, "s.oxb"));
    command.env("TMPDIR", rig.folder.path("tmp"));
    let player = Live::start(command);
    player.scene();
    decoders(&player);
    rig.screen.drop_file(&rig.folder.path("other.oxf"));
    player.scene();
    eventually("the old scene's decoders to end", || player.children().is_empty().then_some(()));
    rig.speakers.until(rig.speakers.now(), Sound::is_silent);

    rig.screen.drop_file(&rig.folder.path("s.oxb"));
    player.scene();
    let decoders = decoders(&player);
    drop(player);
    eventually("the decoders to follow the player", || {
        (!decoders.iter().any(|decoder| is_running(decoder))).then_some(())
    });
    assert_eq!(std::fs::read_dir(rig.folder.path("tmp")).unwrap().count(), 1);
}

#[test]
fn when_the_decoders_die_there_is_one_warning_and_the_scene_plays_on() {
    let rig = Rig::new();
    rig.folder.write("s.oxf", long_video(&rig).text());
    let player = rig.play("s.oxf");
    assert!(std::process::Command::new("kill").arg("-9").args(decoders(&player)).status().unwrap().success());
    player.await_error("cannot play a.mp4: FFmpeg stopped");
    rig.speakers.until(rig.speakers.now(), Sound::is_silent);
    rig.screen.click([200, 200]);
    player.until("toggleVisibility Video");
    assert_eq!(player.errors().lines().count(), 1, "{}", player.errors());
}

#[test]
fn without_a_sound_device_there_is_one_warning_and_everything_still_finishes() {
    let rig = Rig::new();
    rig.clip_with_tone("a.mp4", 400);
    let elements = [showing("Video", "a.mp4"), showing("Sound", "b.wav")]
        .map(|element| element.with("params", json!({ "autoplay": true })));
    let player = rig.screen.play(rig.folder.tone("b.wav", 400, 2.0).write("s.oxf", Oxf::new(elements).text()), "s.oxf");
    assert_eq!(player.until("finish Sound"), ["finish Video", "finish Sound"]);
    assert!(player.errors().lines().count() == 1 && player.errors().contains("no sound device"), "{}", player.errors());
}

#[test]
fn clips_and_streams_survive_the_loss_of_the_device_and_play_on_the_next() {
    let rig = Rig::new();
    rig.folder.tone("clip.wav", 400, 1.0).tone("stream.wav", 700, LONG);
    let player =
        rig.with_button([looping("Clip", "clip.wav", json!({})), looping("Stream", "stream.wav", json!({}))], []);
    let both = |sound: &Sound| is_at(sound, 400, 1.0) && is_at(sound, 700, 1.0);
    rig.speakers.until(rig.speakers.now(), both);

    let address = rig.speakers.stop();
    player.await_error("there is no sound device");
    Speakers::start(address).until(0.0, both);
    assert_eq!(player.errors().matches("warning").count(), 1, "{}", player.errors());
}
