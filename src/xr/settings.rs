//! The volume and the comfort options, which are remembered from one run to the next.

use std::{
    io::ErrorKind,
    path::{Path, PathBuf},
    sync::mpsc::{Sender, channel},
    thread::{self, JoinHandle},
};

use bevy::prelude::*;
use serde::{Deserialize, Serialize};

use super::hands::Side;
use crate::{
    session::{options::PlayOptions, output},
    source::{folders, save},
};

/// The angles of a snap turn that the panel offers, in degrees.
pub(super) const TURN_ANGLES: [u8; 4] = [15, 30, 45, 90];

/// The contents of `headset.json`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(super) struct Settings {
    /// From 0 to 1.
    pub(super) volume: f32,
    pub(super) seated: bool,
    pub(super) smooth_movement: bool,
    /// The view narrows during smooth movement.
    pub(super) vignette: bool,
    pub(super) left_handed: bool,
    /// Of a snap turn.
    pub(super) turn_degrees: u8,
    /// These are true until the hints have been seen.
    pub(super) controller_hints: bool,
    pub(super) gesture_hints: bool,
    /// What another version has written.
    #[serde(flatten)]
    unknown: serde_json::Map<String, serde_json::Value>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            volume: 1.0,
            seated: false,
            smooth_movement: false,
            vignette: true,
            left_handed: false,
            turn_degrees: 30,
            controller_hints: true,
            gesture_hints: true,
            unknown: default(),
        }
    }
}

impl Settings {
    pub(super) fn main_hand(&self) -> Side {
        if self.left_handed { Side::Left } else { Side::Right }
    }

    /// With smooth movement on, the other hand's stick walks, and neither teleports nor turns.
    pub(super) fn walking_hand(&self) -> Option<Side> {
        self.smooth_movement.then(|| self.main_hand().other())
    }

    fn parse(json: &[u8]) -> serde_json::Result<Self> {
        let mut settings: Self = serde_json::from_slice(json.strip_prefix("\u{feff}".as_bytes()).unwrap_or(json))?;
        settings.volume = settings.volume.clamp(0.0, 1.0);
        settings.turn_degrees = settings.turn_degrees.clamp(1, 180);
        Ok(settings)
    }

    /// The error says why a file that is there cannot be used.
    fn read(path: &Path) -> Result<Self, String> {
        match std::fs::read(path) {
            Ok(json) => Self::parse(&json).map_err(|error| error.to_string()),
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(Self::default()),
            Err(error) => Err(error.to_string()),
        }
    }
}

/// The settings that are in force: those that were saved, with the command line's options over them.
#[derive(Resource, Deref)]
pub(super) struct Preferences {
    #[deref]
    current: Settings,
    /// Without the command line's options, which hold for one run.
    saved: Settings,
    /// None if there is nowhere to save, or the file there could not be read and must not be lost.
    writer: Option<Writer>,
}

impl Preferences {
    pub(super) fn load(options: &PlayOptions) -> Self {
        let path = folders::settings().map(|folder| folder.join("headset.json"));
        let (saved, writer) = match path.map(|path| (Settings::read(&path), path)) {
            Some((Ok(saved), path)) => (saved, Some(Writer::start(path))),
            Some((Err(cause), path)) => {
                let path = path.display();
                output::eprint_line(format_args!(
                    "oxplay: warning: the settings in {path} cannot be read ({cause}); mend or delete the file to have them remembered"
                ));
                (Settings::default(), None)
            }
            None => (Settings::default(), None),
        };

        let mut current = saved.clone();
        current.volume = options.volume.unwrap_or(saved.volume);
        current.seated |= options.headset.seated;
        current.smooth_movement |= options.headset.smooth;
        current.left_handed |= options.headset.left_handed;
        Self { current, saved, writer }
    }

    /// Makes a change now and for later runs.
    pub(super) fn change(&mut self, change: impl Fn(&mut Settings)) {
        change(&mut self.current);
        change(&mut self.saved);
        if let Some(sender) = self.writer.as_ref().and_then(|writer| writer.sender.as_ref()) {
            sender.send(self.saved.clone()).ok();
        }
    }
}

/// Saves on a thread of its own, so that no frame waits for the disk. Dropping it waits for the last save.
struct Writer {
    sender: Option<Sender<Settings>>,
    thread: Option<JoinHandle<()>>,
}

impl Writer {
    fn start(path: PathBuf) -> Self {
        let (sender, changes) = channel::<Settings>();
        let thread = thread::spawn(move || {
            for settings in changes {
                let json = serde_json::to_vec_pretty(&settings).unwrap_or_default();
                if let Err(error) = save::replace(&path, &[&json, b"\n"]) {
                    output::eprint_line(format_args!("oxplay: warning: cannot save {}: {error}", path.display()));
                    return;
                }
            }
        });
        Self { sender: Some(sender), thread: Some(thread) }
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        self.sender = None;
        if let Some(thread) = self.thread.take() {
            thread.join().ok();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_version_of_the_file_is_read_whole() {
        let settings = Settings::parse(include_bytes!("../../tests/fixtures/headset-1.json")).unwrap();
        let comfort = Settings { seated: true, smooth_movement: true, vignette: false, left_handed: true, ..default() };
        let wanted =
            Settings { volume: 0.5, turn_degrees: 45, controller_hints: false, gesture_hints: false, ..comfort };
        assert_eq!(settings, wanted);
    }

    #[test]
    fn missing_fields_have_defaults_and_unknown_ones_are_kept() {
        let settings = Settings::parse(br#"{"volume": 7, "later": [1]}"#).unwrap();
        assert_eq!((settings.volume, settings.turn_degrees), (1.0, 30));
        assert_eq!(serde_json::to_value(settings).unwrap()["later"][0], 1);
    }
}
