//! A player for interactive 3D scenes, and the Bevy plugin that it is built from.
#![cfg_attr(
    not(feature = "player"),
    allow(dead_code, unused_imports, reason = "the player is what reads most of a scene")
)]

mod checking;
#[doc(hidden)]
pub mod cli;
mod convert;
#[cfg(feature = "player")]
mod demo;
#[cfg(feature = "player")]
mod desktop;
#[cfg(feature = "player")]
mod engine;
mod formats;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
#[cfg(feature = "player")]
mod headless;
mod media;
mod picture;
#[cfg(feature = "player")]
pub mod player;
#[cfg(feature = "player")]
mod reading;
mod scene;
mod script;
#[cfg(feature = "physics")]
mod simulation;
mod source;
#[cfg(test)]
mod testing;
#[cfg(feature = "player")]
mod xr;

pub use formats::load;
pub use scene::{Action, Change, ClipChoice, Diagnostic, Motor, Playback, Scene, Severity};
pub use source::{LoadOptions, XodeDialect};
