//! What the tests share: a folder to write scenes in, and ways to run the player on them.

pub mod babylon;
pub mod clips;
pub mod gltf;
#[cfg(target_os = "linux")]
pub mod headset;
#[cfg(feature = "player")]
pub mod host;
#[cfg(target_os = "linux")]
pub mod live;
pub mod picture;
pub mod scene;
#[cfg(target_os = "linux")]
pub mod screen;
pub mod server;
#[cfg(target_os = "linux")]
pub mod speakers;

use std::{
    path::PathBuf,
    process::{Command, Output},
    sync::{PoisonError, RwLock, RwLockReadGuard},
};

pub use gltf::Gltf;
pub use picture::Picture;
pub use scene::*;
pub use serde_json::{Value, json};

static MACHINE: RwLock<()> = RwLock::new(());

/// Held while doing heavy work, such as drawing on a software GPU.
pub fn busy() -> RwLockReadGuard<'static, ()> {
    MACHINE.read().unwrap_or_else(PoisonError::into_inner)
}

/// Held by a test of real-time sound, which would drop out if heavy work took the processor from it.
#[cfg(target_os = "linux")]
pub fn alone() -> std::sync::RwLockWriteGuard<'static, ()> {
    MACHINE.write().unwrap_or_else(PoisonError::into_inner)
}

/// A path in the corpus. A test that calls this is marked `#[ignore = "needs OXPLAY_CORPUS"]`.
pub fn corpus(path: &str) -> String {
    let folder = std::env::var("OXPLAY_CORPUS").expect("OXPLAY_CORPUS names the corpus folder");
    std::path::absolute(folder).unwrap().join(path).to_str().unwrap().to_owned()
}

/// A path in `tests/fixtures`.
pub fn fixture(path: &str) -> String {
    format!("{}/tests/fixtures/{path}", env!("CARGO_MANIFEST_DIR"))
}

pub struct Ran {
    pub code: i32,
    pub out: String,
    pub err: String,
}

impl From<Output> for Ran {
    fn from(output: Output) -> Self {
        let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert!(!err.contains("panicked"), "{err}");
        Self { code: output.status.code().unwrap_or(-1), out, err }
    }
}

impl Ran {
    /// Succeeded, perhaps with warnings.
    #[track_caller]
    pub fn ok(self) -> Self {
        assert_eq!(self.code, 0, "{}", self.err);
        self
    }

    /// Succeeded without a word.
    #[track_caller]
    pub fn clean(self) -> Self {
        assert_eq!((self.code, self.err.as_str()), (0, ""));
        self
    }

    /// As [`Self::clean`], for pictures of which some are meant to be empty.
    #[track_caller]
    pub fn clean_or_empty(mut self) -> Self {
        self.err = self.err.split_inclusive('\n').filter(|line| !line.contains("shows only background")).collect();
        self.clean()
    }

    pub fn lines(&self) -> Vec<Value> {
        self.out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// Each event and action as `TIME NAME NODE`.
    pub fn happenings(&self) -> Vec<String> {
        self.lines().iter().filter_map(|line| Some(format!("{} {}", line["t"].as_f64()?, happening(line)?))).collect()
    }

    /// A node in the last state at a time.
    #[track_caller]
    pub fn node_at(&self, time: f64, name: &str) -> Value {
        let state = self
            .lines()
            .into_iter()
            .rfind(|line| line["t"] == time && line["nodes"].is_array())
            .expect("a state at that time");
        state["nodes"]
            .as_array()
            .unwrap()
            .iter()
            .find(|node| node["name"] == name)
            .expect("a node of that name")
            .clone()
    }

    /// A node in the last state.
    #[track_caller]
    pub fn node(&self, name: &str) -> Value {
        self.node_at(self.lines().last().unwrap()["t"].as_f64().unwrap(), name)
    }
}

/// A line of the trace as `NAME NODE`, unless it is a state.
pub fn happening(line: &Value) -> Option<String> {
    if let Some(name) = line["xr"].as_str() {
        return Some(format!("xr {name}"));
    }
    let name = line["event"].as_str().or(line["action"].as_str())?;
    Some(format!("{name} {}", line["node"].as_str().unwrap_or("-")))
}

#[track_caller]
pub fn assert_near(found: &Value, wanted: &[f64], tolerance: f64) {
    let numbers: Vec<f64> = found.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect();
    let close = numbers.len() == wanted.len() && numbers.iter().zip(wanted).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(close, "{numbers:?} is not {wanted:?}");
}

/// A temporary folder, in which commands run.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> &Self {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), bytes).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    /// `oxplay`, with no display and no sound device. The arguments are split at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_oxplay"));
        command.args(arguments.split_whitespace()).current_dir(self.0.path());
        command.env("OXPLAY_CACHE", self.path("cache")).env_remove("DISPLAY").env("ALSA_CONFIG_PATH", "/dev/null");
        for variable in ["http_proxy", "https_proxy", "all_proxy", "no_proxy"] {
            command.env_remove(variable).env_remove(variable.to_uppercase());
        }
        command
    }

    pub fn oxplay(&self, arguments: &str) -> Ran {
        let _busy = busy();
        self.command(arguments).output().unwrap().into()
    }

    pub fn info(&self, scene: &Oxf) -> Value {
        self.write("scene.oxf", scene.text()).oxplay("info scene.oxf --json").ok().lines().remove(0)
    }

    /// Runs a script whose steps are separated by semicolons.
    pub fn run(&self, scene: &Oxf, script: &str, options: &str) -> Ran {
        self.write("scene.oxf", scene.text()).write("script", script.replace(';', "\n"));
        self.oxplay(&format!("run scene.oxf --script script {options}"))
    }

    /// Draws scenes in one go, and expects no warning. See [`picture::FRONT`].
    pub fn render<const N: usize>(&self, scenes: [Oxf; N], options: &str) -> [Picture; N] {
        let names: Vec<String> = (0..N).map(|index| format!("{index}.oxf")).collect();
        names.iter().zip(&scenes).for_each(|(name, scene)| _ = self.write(name, scene.text()));
        self.oxplay(&format!("render {} -o out/ {options}", names.join(" "))).clean_or_empty();
        std::array::from_fn(|index| self.picture(&format!("out/{index}.png")))
    }

    /// As [`Self::render`], for models that are opened alone.
    pub fn render_models<const N: usize>(&self, models: [gltf::Gltf; N], options: &str) -> [Picture; N] {
        let names: Vec<String> = (0..N).map(|index| format!("{index}.gltf")).collect();
        names.iter().zip(&models).for_each(|(name, model)| _ = self.write(name, model.text()));
        self.oxplay(&format!("render {} -o out/ {options}", names.join(" "))).clean_or_empty();
        std::array::from_fn(|index| self.picture(&format!("out/{index}.png")))
    }

    /// Draws files from `tests/fixtures` in one go. Also returns the warnings.
    pub fn render_fixtures<const N: usize>(&self, files: [&str; N], options: &str) -> ([Picture; N], String) {
        for file in files {
            self.write(file, std::fs::read(fixture(file)).unwrap());
        }
        let ran = self.oxplay(&format!("render {} -o out/ {options}", files.join(" "))).ok();
        let stem = |file: &str| PathBuf::from(file).file_stem().unwrap().display().to_string();
        (files.map(|file| self.picture(&format!("out/{}.png", stem(file)))), ran.err)
    }

    pub fn picture(&self, name: &str) -> Picture {
        Picture(image::open(self.path(name)).unwrap().into_rgba8())
    }
}
