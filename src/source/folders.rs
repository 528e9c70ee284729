//! The system's usual folders for what oxplay keeps between runs.

use std::path::PathBuf;

use etcetera::{BaseStrategy, base_strategy::choose_native_strategy};

/// A relative path, as an empty variable gives, would put files wherever the program was started.
fn ours_in(folder: PathBuf) -> Option<PathBuf> {
    folder.is_absolute().then(|| folder.join("oxplay"))
}

/// For what the user has chosen.
pub(crate) fn settings() -> Option<PathBuf> {
    let system = choose_native_strategy().ok()?;
    // macOS keeps its Preferences folder for property lists.
    ours_in(if cfg!(target_os = "macos") { system.data_dir() } else { system.config_dir() })
}

/// For what belongs to this computer, such as the paths of recent scenes.
pub(crate) fn state() -> Option<PathBuf> {
    let system = choose_native_strategy().ok()?;
    // On Windows the cache's folder is the one that does not roam.
    let otherwise = || if cfg!(windows) { system.cache_dir() } else { system.data_dir() };
    ours_in(system.state_dir().unwrap_or_else(otherwise))
}
