//! What the front ends share: options, starting the engine, loading in the background, scripts and the trace.

#[cfg(feature = "player")]
pub(crate) mod demo;
#[cfg(feature = "player")]
pub(crate) mod draw_calls;
#[cfg(feature = "player")]
pub(crate) mod drops;
#[cfg(feature = "player")]
pub(crate) mod engine;
#[cfg(feature = "player")]
mod executors;
#[cfg(feature = "player")]
pub(crate) mod frame_times;
#[cfg(feature = "player")]
pub(crate) mod gpu;
#[cfg(feature = "player")]
pub(crate) mod loading;
#[cfg(feature = "player")]
pub(crate) mod measuring;
#[cfg(feature = "player")]
mod mesh_buffers;
#[cfg(feature = "player")]
pub(crate) mod names;
pub(crate) mod options;
pub(crate) mod output;
#[cfg(feature = "player")]
pub(crate) mod preprocessing;
pub(crate) mod progress;
pub(crate) mod script;
#[cfg(feature = "player")]
pub(crate) mod script_player;
#[cfg(feature = "player")]
pub(crate) mod trace;
#[cfg(feature = "player")]
mod unused_shaders;
#[cfg(feature = "player")]
mod unused_systems;

use crate::scene::Diagnostic;

/// Why a command ends with status 1.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Failure {
    #[error(transparent)]
    File(#[from] Diagnostic),
    #[error("oxplay: {0}")]
    Other(String),
    /// The errors have already been printed.
    #[error("")]
    Reported,
}
