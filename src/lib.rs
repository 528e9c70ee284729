//! A player for interactive 3D scenes, and the Bevy plugin that it is built from.
//!
//! [`load`] reads OXF, OXB, glTF, OBJ, STL, PLY, FBX, 3MF, USD, .babylon, XODE, REX or VDF, also from inside a ZIP,
//! and needs no engine:
//!
//! ```
//! let scene = oxplay::load("assets/starter/scene.oxf", &Default::default())?;
//! assert!(scene.diagnostics().is_empty());
//! # Ok::<(), oxplay::Diagnostic>(())
//! ```
//!
//! [`check`] and [`convert`] do what the commands of those names do, and need no engine either.
//!
//! The module `player` plays scenes in a Bevy app. The feature `plugin` gives it without the desktop UI and OpenXR,
//! which the default feature `player` adds. The feature `physics` gives it without a renderer and sound.
//!
//! | Format | Not supported, and warned about |
//! |---|---|
//! | glTF | Version 1.0; unlisted extensions |
//! | OBJ | Free-form curves and surfaces; sheen, anisotropy and displacement |
//! | FBX | Constraints, geometry caches, and animation of anything but transforms and blend shapes |
//! | 3MF | Painted filaments, beam lattices and slices |
//! | USD | Lights, curves, volumes, and shaders other than the preview surface |
//! | .babylon | Code, shader materials, sprites, post-processes, procedural textures |
//! | XODE | Soft or bouncing stops and contacts |
//! | REX | Raw images; big-endian files |
//! | VDF | Version 1.0; all but the first frame of an FLC |
//!
//! `docs/formats.md` has the whole list.
#![cfg_attr(
    not(feature = "player"),
    allow(dead_code, unused_imports, reason = "the player is what reads most of a scene")
)]

mod behaviour;
mod check;
#[doc(hidden)]
pub mod cli;
mod convert;
#[cfg(feature = "player")]
mod desktop;
mod formats;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
#[cfg(feature = "player")]
mod headless;
mod image;
mod media;
#[cfg(feature = "physics")]
pub mod player;
mod scene;
mod session;
mod source;
#[cfg(test)]
mod testing;
#[cfg(feature = "player")]
mod xr;

pub use check::check;
pub use convert::{Conversion, ConvertError, ConvertOptions, convert};
pub use formats::load;
pub use scene::{
    Action, Assignment, Change, ClipChoice, Code, CustomEvent, Diagnostic, Motor, Playback, Scene, Severity,
    VariableValue, view,
};
pub use source::{LoadOptions, UpAxis, XodeDialect};
