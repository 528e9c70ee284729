//! Measures video in the real player, through Xvfb and a PulseAudio null sink. `docs/media.md` has the results.
//!
//! Run it with `scripts/bench media`.
#![allow(clippy::unwrap_used, dead_code, unused_imports, reason = "it borrows a part of the tests' helpers")]

#[cfg(target_os = "linux")]
#[path = "../tests/oxplay/support/mod.rs"]
mod support;

#[cfg(target_os = "linux")]
mod linux {
    use std::time::{Duration, Instant};

    use crate::support::{clips::*, live::*, screen::Screen, speakers::Speakers, *};

    const SAMPLES_PER_MILLISECOND: f64 = 48.0;
    /// The start of a video goes to compiling shaders, and is not measured.
    const WARM_UP_SECONDS: f64 = 3.0;
    /// The warm-up, and a margin at the video's end.
    const UNMEASURED_SECONDS: usize = 5;

    struct Bench {
        folder: Folder,
        screen: Screen,
        speakers: Speakers,
    }

    /// What it costs to start a video with a click. The delays are 0 for an element that is no video.
    struct StartCost {
        seconds_to_motion: f64,
        seconds_to_sound: f64,
        /// Of the player and its child processes, 15 seconds after the click.
        megabytes: f64,
    }

    impl Bench {
        /// Plays a scene in a window that is small, so that the software rasteriser takes little time.
        fn play(&self, scene: &Oxf) -> Live {
            self.folder.write("s.oxf", scene.text());
            let command = self.screen.command(&self.folder, "s.oxf --size 320x180");
            Live::start(self.speakers.connect(command))
        }

        fn center_pixel(&self) -> [u8; 3] {
            self.screen.pixel(160, 90)
        }

        /// Writes `sync.mp4`: a busy test pattern in which each second begins with 0.2 s of a white flash and a beep.
        fn write_sync_video(&self, size: &str, codec: &str, seconds: usize) {
            let video = format!(
                "testsrc2=s={size}:r=30:d=10,drawbox=iw/4:ih/4:iw/2:ih/2:black:fill,drawbox=iw/4:ih/4:iw/2:ih/2:white:fill:enable=lt(mod(n\\,30)\\,6)"
            );
            let audio = format!("aevalsrc=0.5*sin(6283*t)*lt(mod(t\\,1)\\,0.2):d={seconds}:s=48000");
            self.folder.ffmpeg(&format!("-f lavfi -i {video} {codec} -preset veryfast -b:v 8M part.mp4"));
            self.folder
                .ffmpeg(&format!("-stream_loop -1 -i part.mp4 -f lavfi -i {audio} -c:v copy -t {seconds} sync.mp4"));
        }

        /// The times at which the screen turns white, on the clock of the audio recording.
        fn record_flashes(&self, seconds: usize) -> Vec<f64> {
            let start = self.speakers.now() + WARM_UP_SECONDS;
            let mut flashes = Vec::new();
            let mut was_white = true;
            while self.speakers.now() < start + seconds as f64 {
                let is_white = self.center_pixel()[1] > 128;
                if is_white && !was_white && self.speakers.now() > start {
                    flashes.push(self.speakers.now());
                }
                was_white = is_white;
                std::thread::sleep(Duration::from_millis(2));
            }
            flashes
        }

        /// How long after its beep a flash came, in milliseconds. It is infinite if there was no beep.
        fn delay_after_beep(&self, flash: f64) -> f64 {
            let recording = self.speakers.between(flash - 0.5, flash + 0.4);
            match recording.0.iter().position(|[left, _]| left.abs() > 0.1) {
                Some(sample) => 500.0 - sample as f64 / SAMPLES_PER_MILLISECOND,
                None => f64::INFINITY,
            }
        }

        /// Prints how far the video lags behind its audio.
        fn measure_sync(&self, name: &str, size: &str, codec: &str, seconds: usize) {
            self.write_sync_video(size, codec, seconds);
            let video = showing("Video", "sync.mp4").with("params", json!({ "autoplay": true }));
            let player = self.play(&Oxf::new([video]));
            player.scene();

            let expected = seconds - UNMEASURED_SECONDS;
            let flashes = self.record_flashes(expected);
            let mut delays: Vec<f64> = flashes.into_iter().map(|flash| self.delay_after_beep(flash)).collect();
            delays.sort_by(f64::total_cmp);

            let count = delays.len();
            let least = delays[0];
            let median = delays[count / 2];
            let most = delays[count - 1];
            println!(
                "{name}: {count} of {expected} flashes seen; picture behind sound by {least:.0} to {most:.0} ms, median {median:.0}"
            );
        }

        /// Clicks an element that is white until it plays.
        fn start_by_click(&self, element: Value) -> StartCost {
            let is_video = element["type"] == "Video";
            let player = self.play(&Oxf::new([element]).on("click", "", [act("play", "Video")]));
            eventually("the first frame", || (self.center_pixel()[0] > 200).then_some(()));

            let clicked = Instant::now();
            let click_time = self.speakers.now();
            self.screen.click([160, 90]);

            let mut seconds_to_motion = 0.0;
            let mut seconds_to_sound = 0.0;
            if is_video {
                eventually("the second frame", || (self.center_pixel()[0] < 100).then_some(()));
                seconds_to_motion = clicked.elapsed().as_secs_f64();
                seconds_to_sound = self.speakers.until(click_time, |sound| !sound.is_silent()) - click_time;
            }

            // This waits until so much has been recorded.
            self.speakers.between(click_time, click_time + 15.0);
            let mut processes = player.children();
            processes.push(player.process.0.id().to_string());
            let megabytes = processes.iter().map(|process| proportional_megabytes(process)).sum();
            StartCost { seconds_to_motion, seconds_to_sound, megabytes }
        }

        /// Prints how long an hour of video takes to open and to start, and how much memory it adds.
        fn measure_long_video(&self) {
            // Only the first frame of each ten seconds is white.
            let video = "testsrc2=s=1920x1080:r=30:d=10,drawbox=0:0:iw:ih:white:fill:enable=eq(n\\,0),drawbox=iw/4:ih/4:iw/2:ih/2:black:fill:enable=gt(n\\,0)";
            self.folder
                .ffmpeg(&format!("-f lavfi -i {video} -f lavfi -i sine=d=10 {H264} -preset veryfast -b:v 2M part.mp4"));
            self.folder.ffmpeg("-stream_loop 359 -i part.mp4 -c copy hour.mp4");

            let start = Instant::now();
            self.folder.write("s.oxf", Oxf::new([showing("Video", "hour.mp4")]).text());
            self.folder.oxplay("info s.oxf").clean();
            let seconds_to_open = start.elapsed().as_secs_f64();

            let baseline = self.start_by_click(card("Video", "white"));
            let StartCost { seconds_to_motion, seconds_to_sound, megabytes } =
                self.start_by_click(showing("Video", "hour.mp4"));
            let added = megabytes - baseline.megabytes;
            println!(
                "An hour of 1080p30: opened in {seconds_to_open:.2} s; from the click, moving after {seconds_to_motion:.2} s and heard by {seconds_to_sound:.1} s; adds {added:.0} MB"
            );
        }
    }

    /// A process's proportional set size (PSS), which divides shared pages among the processes that share them.
    fn proportional_megabytes(process_id: &str) -> f64 {
        let rollup = std::fs::read_to_string(format!("/proc/{process_id}/smaps_rollup")).unwrap();
        let pss = rollup.lines().find_map(|line| line.strip_prefix("Pss:")).unwrap();
        let kibibytes: f64 = pss.trim().strip_suffix(" kB").unwrap().parse().unwrap();
        kibibytes * 1024.0 / 1e6
    }

    /// The first argument selects the measurements whose names contain it, unless it is a flag such as `--bench`.
    fn is_selected(name: &str) -> bool {
        std::env::args().nth(1).is_none_or(|filter| filter.starts_with('-') || name.contains(&filter))
    }

    pub fn main() {
        let bench = Bench { folder: Folder::new(), screen: Screen::new(), speakers: Speakers::new() };
        if is_selected("sync") {
            bench.measure_sync("360p30 H.264 for two minutes", "640x360", H264, 125);
        }
        if is_selected("1080") {
            bench.measure_sync("1080p30 H.264", "1920x1080", H264, 25);
            bench.measure_sync("1080p30 H.265, 10-bit", "1920x1080", &format!("{H265}10le"), 25);
        }
        if is_selected("hour") {
            bench.measure_long_video();
        }
    }
}

fn main() {
    #[cfg(target_os = "linux")]
    linux::main();
}
