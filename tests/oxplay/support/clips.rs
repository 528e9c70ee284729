//! Makes sounds and videos with FFmpeg.

use std::process::Command;

use super::Folder;

/// The colours of [`Folder::colour_clip`], a quarter of a second each.
pub const COLOURS: [[u8; 3]; 4] = [[200, 40, 40], [40, 200, 40], [40, 40, 200], [220, 180, 60]];

pub const H264: &str = "-c:v libx264 -pix_fmt yuv420p";
pub const H265: &str = "-c:v libx265 -x265-params log-level=error -pix_fmt yuv420p";

impl Folder {
    pub fn ffmpeg(&self, arguments: &str) -> &Self {
        let mut command = Command::new("ffmpeg");
        let output = command
            .args(["-loglevel", "error", "-y"])
            .args(arguments.split_whitespace())
            .current_dir(self.path(""))
            .output()
            .unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        self
    }

    /// A steady tone with an amplitude of 0.125.
    pub fn tone(&self, name: &str, hertz: u32, seconds: f64) -> &Self {
        self.ffmpeg(&format!("-f lavfi -i sine=frequency={hertz}:duration={seconds}:sample_rate=44100 {name}"))
    }

    /// A second of video at 20 frames a second, in [`COLOURS`], with a white top left corner.
    pub fn colour_clip(&self, name: &str, [width, height]: [u32; 2], options: &str) -> &Self {
        let frame = |colour: [u8; 3]| {
            (0..width * height)
                .flat_map(move |at| if at % width < width / 4 && at / width < height / 4 { [255; 3] } else { colour })
        };
        self.write(
            "frames.rgb",
            COLOURS.into_iter().flat_map(|colour| frame(colour).collect::<Vec<u8>>().repeat(5)).collect::<Vec<u8>>(),
        );
        self.ffmpeg(&format!("-f rawvideo -pix_fmt rgb24 -s {width}x{height} -r 20 -i frames.rgb {options} {name}"))
    }
}
