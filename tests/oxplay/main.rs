//! Tests of the `oxplay` command and the plugin. They are one binary because each binary has to link Bevy.
#![allow(clippy::unwrap_used, reason = "a test that cannot go on should panic")]
#![cfg_attr(
    not(feature = "player"),
    allow(dead_code, unused_imports, reason = "most helpers serve the player's tests")
)]

mod caching;
mod checking;
mod converting;
mod layers;
mod logic_checks;
mod media_files;
mod proxies;
mod reading;
mod remote;
mod support;
mod templates;

#[cfg(feature = "player")]
mod babylon_behaviour;
#[cfg(feature = "player")]
mod babylon_looks;
#[cfg(feature = "player")]
mod behaviour;
#[cfg(feature = "player")]
mod commands;
#[cfg(feature = "player")]
mod corpus;
#[cfg(feature = "player")]
mod crowds;
#[cfg(all(feature = "player", target_os = "linux"))]
mod editing;
#[cfg(feature = "player")]
mod elements;
#[cfg(feature = "player")]
mod embedding;
#[cfg(feature = "player")]
mod fields_drawn;
#[cfg(feature = "player")]
mod first_view;
#[cfg(feature = "player")]
mod flush;
#[cfg(feature = "player")]
mod formats;
#[cfg(feature = "player")]
mod graphs;
#[cfg(all(feature = "player", target_os = "linux"))]
mod headset;
#[cfg(feature = "player")]
mod host_elements;
#[cfg(feature = "player")]
mod host_logic;
#[cfg(feature = "player")]
mod host_physics;
#[cfg(all(feature = "player", target_os = "linux"))]
mod host_sound;
#[cfg(all(feature = "player", target_os = "linux"))]
mod installing;
#[cfg(feature = "player")]
mod large_files;
#[cfg(feature = "player")]
mod layout;
#[cfg(feature = "player")]
mod lights;
#[cfg(feature = "player")]
mod logic;
#[cfg(feature = "player")]
mod looks;
#[cfg(feature = "player")]
mod materials;
#[cfg(feature = "player")]
mod models;
#[cfg(feature = "player")]
mod physics;
#[cfg(feature = "player")]
mod released;
#[cfg(all(feature = "player", target_os = "linux"))]
mod sound;
#[cfg(feature = "player")]
mod stereo;
#[cfg(feature = "player")]
mod transparency;
#[cfg(feature = "player")]
mod video;
#[cfg(all(feature = "player", target_os = "linux"))]
mod viewer;
#[cfg(all(feature = "player", target_os = "linux"))]
mod window;
#[cfg(windows)]
mod windows;
