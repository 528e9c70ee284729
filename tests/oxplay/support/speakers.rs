//! A real sound server with no hardware, and a recording of all that is played through it.

use std::{
    process::{Command, Stdio},
    sync::{Arc, Mutex},
};

use super::{
    Folder,
    live::{Running, eventually, gather},
};

const RATE: f64 = 48_000.0;

pub struct Speakers {
    recording: Arc<Mutex<Vec<u8>>>,
    _recorder: Running,
    _server: Running,
    folder: Folder,
}

/// Left and right samples.
pub struct Sound(pub Vec<[f32; 2]>);

impl Speakers {
    pub fn new() -> Self {
        Self::start(Folder::new())
    }

    /// Kills the server, as when a device is unplugged. [`Self::start`] brings it back at the same address.
    pub fn stop(self) -> Folder {
        let Self { folder, _recorder: recorder, _server: server, .. } = self;
        drop((recorder, server));
        std::fs::remove_file(folder.path("socket")).unwrap();
        folder
    }

    pub fn start(folder: Folder) -> Self {
        let socket = folder.write("alsa.conf", "pcm.!default { type pulse }").path("socket");
        let listen = format!("module-native-protocol-unix socket={} auth-anonymous=1", socket.display());
        let mut server = Command::new("pulseaudio");
        server.args(["-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no", "--disable-shm"]);
        server.args(["-L", "module-null-sink sink_name=out rate=48000 format=float32le", "-L", &listen]);
        let server = server
            .env("HOME", folder.path(""))
            .env("XDG_RUNTIME_DIR", folder.path(""))
            .stderr(Stdio::null())
            .spawn()
            .map(Running)
            .expect("pulseaudio");
        eventually("the sound server", || socket.exists().then_some(()));
        let mut recorder = Command::new("parec");
        recorder.args(["-d", "out.monitor", "--format=float32le", "--rate=48000", "--channels=2", "--latency-msec=10"]);
        let mut recorder = recorder
            .env("PULSE_SERVER", &socket)
            .env("HOME", folder.path(""))
            .stdout(Stdio::piped())
            .spawn()
            .map(Running)
            .expect("parec");
        let speakers =
            Self { recording: gather(recorder.0.stdout.take().unwrap()), _recorder: recorder, _server: server, folder };
        speakers.between(0.0, 0.05);
        speakers
    }

    /// Makes a command play through these speakers.
    pub fn connect(&self, mut command: Command) -> Command {
        command.env("ALSA_CONFIG_PATH", self.folder.path("alsa.conf")).env("PULSE_SERVER", self.folder.path("socket"));
        command
    }

    /// The seconds recorded so far.
    pub fn now(&self) -> f64 {
        (self.recording.lock().unwrap().len() / 8) as f64 / RATE
    }

    /// Waits for a stretch of the recording.
    pub fn between(&self, start: f64, end: f64) -> Sound {
        let [start, end] = [start, end].map(|seconds| (seconds * RATE).round() as usize * 8);
        let bytes = eventually("the recording", || self.recording.lock().unwrap().get(start..end).map(<[u8]>::to_vec));
        Sound(
            bytes
                .chunks(8)
                .map(|pair| [0, 4].map(|at| f32::from_le_bytes(pair[at..at + 4].try_into().unwrap())))
                .collect(),
        )
    }

    /// Listens from `start` on, a tenth of a second at a time, until it hears something. Gives the end of that tenth.
    #[track_caller]
    pub fn until(&self, start: f64, hears: impl Fn(&Sound) -> bool) -> f64 {
        let mut ends = (1..400).map(|tenth| start + f64::from(tenth) / 10.0);
        ends.find(|&end| hears(&self.between(end - 0.1, end))).expect("the sound that was awaited")
    }
}

impl Sound {
    /// The amplitude of one tone, on the left and on the right.
    pub fn tone(&self, hertz: u32) -> [f64; 2] {
        [0, 1].map(|side| {
            let sum = self.0.iter().enumerate().fold((0.0, 0.0), |(along, across), (index, frame)| {
                let (sin, cos) = (std::f64::consts::TAU * f64::from(hertz) * index as f64 / RATE).sin_cos();
                (along + cos * f64::from(frame[side]), across + sin * f64::from(frame[side]))
            });
            f64::hypot(sum.0, sum.1) * 2.0 / self.0.len() as f64
        })
    }

    pub fn has(&self, hertz: u32) -> bool {
        self.tone(hertz).iter().sum::<f64>() > 0.02
    }

    pub fn is_silent(&self) -> bool {
        self.0.as_flattened().iter().all(|sample| sample.abs() < 1e-4)
    }

    /// The longest run of near silence, in seconds.
    pub fn longest_gap(&self) -> f64 {
        self.0.split(|frame| frame[0].abs() > 0.02).map(<[_]>::len).max().unwrap() as f64 / RATE
    }
}
