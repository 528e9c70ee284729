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

    struct Rig {
        folder: Folder,
        screen: Screen,
        speakers: Speakers,
    }

    impl Rig {
        /// Plays a scene whose video fills the middle of a small window, which keeps the rasteriser out of the way.
        fn play(&self, video: Value) -> Live {
            self.folder.write("s.oxf", Oxf::new([video]).text());
            Live::start(self.speakers.connect(self.screen.command(&self.folder, "s.oxf --size 320x180")))
        }

        /// How far the picture is behind the sound at each flash, in milliseconds.
        fn offsets(&self, size: &str, codec: &str, seconds: usize) -> Vec<f64> {
            // Each second begins with a fifth of a second of white and of tone, on a busy picture.
            let picture = format!(
                "testsrc2=s={size}:r=30:d=10,drawbox=iw/4:ih/4:iw/2:ih/2:black:fill,drawbox=iw/4:ih/4:iw/2:ih/2:white:fill:enable=lt(mod(n\\,30)\\,6)"
            );
            let sound = format!("aevalsrc=0.5*sin(6283*t)*lt(mod(t\\,1)\\,0.2):d={seconds}:s=48000");
            self.folder.ffmpeg(&format!("-f lavfi -i {picture} {codec} -preset veryfast -b:v 8M part.mp4"));
            self.folder
                .ffmpeg(&format!("-stream_loop -1 -i part.mp4 -f lavfi -i {sound} -c:v copy -t {seconds} sync.mp4"));
            let player = self.play(showing("Video", "sync.mp4").with("params", json!({ "autoplay": true })));
            player.scene();
            // The first seconds go to compiling shaders.
            let (start, mut flashes, mut was_white) = (self.speakers.now() + 3.0, Vec::new(), true);
            while self.speakers.now() < start + seconds as f64 - 5.0 {
                let is_white = self.screen.pixel(160, 90)[1] > 128;
                if is_white && !was_white && self.speakers.now() > start {
                    flashes.push(self.speakers.now());
                }
                was_white = is_white;
                std::thread::sleep(Duration::from_millis(2));
            }
            let offset = |&flash: &f64| {
                let beep =
                    self.speakers.between(flash - 0.5, flash + 0.4).0.iter().position(|frame| frame[0].abs() > 0.1);
                beep.map_or(f64::INFINITY, |beep| 500.0 - beep as f64 / 48.0)
            };
            flashes.iter().map(offset).collect()
        }

        fn report_offsets(&self, name: &str, size: &str, codec: &str, seconds: usize) {
            let mut offsets = self.offsets(size, codec, seconds);
            offsets.sort_by(f64::total_cmp);
            let (count, [least, median, most]) =
                (offsets.len(), [0, offsets.len() / 2, offsets.len() - 1].map(|at| offsets[at]));
            println!(
                "{name}: {count} of {} flashes seen; picture behind sound by {least:.0} to {most:.0} ms, median {median:.0}",
                seconds - 5
            );
        }

        /// Seconds from the click to the sound and to a moving picture, and the memory in MB a little later.
        fn start(&self, video: Value) -> (f64, f64, f64) {
            let is_video = video["type"] == "Video";
            self.folder.write("s.oxf", Oxf::new([video]).on("click", "", [act("play", "Video")]).text());
            let player = Live::start(self.speakers.connect(self.screen.command(&self.folder, "s.oxf --size 320x180")));
            eventually("the first frame", || (self.screen.pixel(160, 90)[0] > 200).then_some(()));
            let (click, heard_from) = (Instant::now(), self.speakers.now());
            self.screen.click([160, 90]);
            let (mut picture, mut sound) = (0.0, 0.0);
            if is_video {
                eventually("the second frame", || (self.screen.pixel(160, 90)[0] < 100).then_some(()));
                picture = click.elapsed().as_secs_f64();
                sound = self.speakers.until(heard_from, |sound| !sound.is_silent()) - heard_from;
            }
            self.speakers.between(heard_from, heard_from + 15.0);
            (
                picture,
                sound,
                player
                    .children()
                    .into_iter()
                    .chain([player.process.0.id().to_string()])
                    .map(|process| megabytes(&process))
                    .sum(),
            )
        }
    }

    /// A process's share of the memory, with what it shares with others divided among them.
    fn megabytes(process: &str) -> f64 {
        let sizes = std::fs::read_to_string(format!("/proc/{process}/smaps_rollup")).unwrap();
        sizes
            .lines()
            .find_map(|line| line.strip_prefix("Pss:")?.trim().strip_suffix(" kB")?.parse::<f64>().ok())
            .unwrap()
            * 1024.0
            / 1e6
    }

    pub fn main() {
        let rig = Rig { folder: Folder::new(), screen: Screen::new(), speakers: Speakers::new() };
        let wanted =
            |name: &str| std::env::args().nth(1).is_none_or(|only| only.starts_with('-') || name.contains(&only));
        if wanted("sync") {
            rig.report_offsets("360p30 H.264 for two minutes", "640x360", H264, 125);
        }
        if wanted("1080") {
            rig.report_offsets("1080p30 H.264", "1920x1080", H264, 25);
            rig.report_offsets("1080p30 H.265, 10-bit", "1920x1080", &format!("{H265}10le"), 25);
        }
        if wanted("hour") {
            // Only the first frame of each ten seconds is white.
            let picture = "testsrc2=s=1920x1080:r=30:d=10,drawbox=0:0:iw:ih:white:fill:enable=eq(n\\,0),drawbox=iw/4:ih/4:iw/2:ih/2:black:fill:enable=gt(n\\,0)";
            rig.folder.ffmpeg(&format!(
                "-f lavfi -i {picture} -f lavfi -i sine=d=10 {H264} -preset veryfast -b:v 2M part.mp4"
            ));
            rig.folder.ffmpeg("-stream_loop 359 -i part.mp4 -c copy hour.mp4");
            let began = Instant::now();
            rig.folder.write("s.oxf", Oxf::new([showing("Video", "hour.mp4")]).text()).oxplay("info s.oxf").clean();
            let opening = began.elapsed().as_secs_f64();
            let ((.., without), (picture, sound, with)) =
                (rig.start(card("Video", "white")), rig.start(showing("Video", "hour.mp4")));
            println!(
                "An hour of 1080p30: opened in {opening:.2} s; from the click, moving after {picture:.2} s and heard by {sound:.1} s; adds {:.0} MB",
                with - without
            );
        }
    }
}

fn main() {
    #[cfg(target_os = "linux")]
    linux::main();
}
