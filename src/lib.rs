//! A player for interactive 3D scenes, and the Bevy plugin that it is built from.
#![cfg_attr(
    not(feature = "player"),
    allow(dead_code, unused_imports, reason = "the player is what reads most of a scene")
)]

#[doc(hidden)]
pub mod cli;
mod formats;
mod media;
mod picture;
mod scene;
mod script;
mod source;
#[cfg(test)]
mod testing;

pub use formats::load;
pub use scene::{Action, ClipChoice, Diagnostic, Playback, Scene, Severity};
pub use source::LoadOptions;
