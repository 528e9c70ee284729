//! The command line's arguments. Scripts depend on these: add to them, but rename and remove nothing.

use std::{path::PathBuf, sync::LazyLock};

use clap::{Args, Parser, Subcommand};
use glam::Vec3;

use super::new::Template;
use crate::{
    formats::xode::COMPLIANCE,
    session::{
        options::{PlayOptions, RenderOptions, RunOptions},
        script::parse_vector,
    },
    source::{
        UpAxis, XodeDialect,
        coordinates::{UP_AXES, parse_units},
    },
};

/// XODE asks every reader to state its level of support.
static VERSION: LazyLock<String> = LazyLock::new(|| format!("{} ({COMPLIANCE})", env!("CARGO_PKG_VERSION")));

/// Plays interactive 3D scenes.
#[derive(Debug, Parser)]
#[command(name = "oxplay", version = VERSION.as_str(), subcommand_negates_reqs = true, subcommand_precedence_over_arg = true)]
pub(super) struct Arguments {
    #[command(subcommand)]
    pub(super) command: Option<Command>,
    /// Make no network request; remote assets count as missing
    #[arg(long, global = true)]
    pub(super) offline: bool,
    /// Make no network request; remote assets come from the cache, if they are there
    #[arg(long, global = true)]
    pub(super) cached: bool,
    /// An XODE rig for the scene, in place of its own
    #[arg(long, global = true, value_name = "FILE")]
    pub(super) physics: Option<PathBuf>,
    /// A panorama or cube map that lights the scene, in place of its own
    #[arg(long, global = true, value_name = "FILE")]
    pub(super) environment: Option<PathBuf>,
    /// The glTF material variant that models start in
    #[arg(long, global = true, value_name = "NAME")]
    pub(super) variant: Option<String>,
    /// In m/s² [default: the scene's, else 0,-9.81,0]
    #[arg(long, global = true, value_name = "X,Y,Z", value_parser = parse_vector, allow_hyphen_values = true)]
    pub(super) gravity: Option<Vec3>,
    /// How to read XODE: standard or pyode [default: as the file suggests]
    #[arg(long, global = true, value_name = "DIALECT", value_parser = parse_dialect)]
    pub(super) xode_dialect: Option<XodeDialect>,
    /// The axis that points up in an OBJ, STL or PLY file: x, y, z, -x, -y or -z [default: z for STL, else y]
    #[arg(long, global = true, value_name = "AXIS", value_parser = parse_up, allow_hyphen_values = true)]
    pub(super) up: Option<UpAxis>,
    /// The unit of such a file: um, mm, cm, m, km, in, ft, or its length in metres [default: mm for STL, else m]
    #[arg(long, global = true, value_name = "UNIT", value_parser = parse_unit)]
    pub(super) units: Option<f64>,
    /// Also print what the engine logs
    #[arg(short, long, global = true)]
    pub(super) verbose: bool,
    #[command(flatten)]
    pub(super) play: PlayOptions,
}

#[derive(Debug, Subcommand)]
pub(super) enum Command {
    /// Draw scenes to PNG files; needs no display
    Render(RenderOptions),
    /// Play a scene on a fixed clock and print what happens, as JSON lines; needs no GPU
    Run(RunOptions),
    /// Print a scene's tree, counts and bounds
    Info(Info),
    /// Report every problem in scenes and their assets
    Check(Check),
    /// Write a scene as OXF, OXB or GLB
    Convert(Convert),
    /// Check the GPU, display, sound, FFmpeg and headset, and say what to do about each lack
    Doctor(Doctor),
    /// Print the JSON Schema of OXF, for editors
    Schema,
    /// Write a small scene to start from
    New {
        /// The folder to write it in
        #[arg(value_name = "DIR")]
        folder: PathBuf,
        /// Write a complete scene of this kind, with a script that tests it
        #[arg(long, value_name = "NAME")]
        template: Option<Template>,
    },
    /// Register the file types; on Linux, also add a launcher, a thumbnailer, completions and man pages
    Install(Install),
    /// Remove what `install` added
    Uninstall(Install),
    /// Print a shell's completions
    Completions { shell: clap_complete::Shell },
    /// Print the man page
    Man,
    /// Draw a small image for a file manager, offline and in silence
    Thumbnail(Thumbnail),
}

#[derive(Debug, Args)]
pub(super) struct Doctor {
    /// Print one JSON object
    #[arg(long)]
    pub(super) json: bool,
}

#[derive(Debug, Args)]
pub(super) struct Thumbnail {
    #[arg(value_name = "SCENE")]
    pub(super) scene: PathBuf,
    #[arg(value_name = "OUT")]
    pub(super) output: PathBuf,
    /// Its width and height in pixels
    #[arg(long, default_value_t = 256, value_parser = clap::value_parser!(u32).range(1..=2048))]
    pub(super) size: u32,
}

#[derive(Debug, Args)]
pub(super) struct Info {
    /// The file to describe
    pub(super) scene: PathBuf,
    /// Print one JSON object
    #[arg(long)]
    pub(super) json: bool,
}

#[derive(Debug, Args)]
pub(super) struct Install {
    /// For all users on Linux, such as /usr/local [default: only for you, in ~/.local]
    #[arg(long, value_name = "DIR")]
    pub(super) prefix: Option<PathBuf>,
}

#[derive(Debug, Args)]
pub(super) struct Check {
    /// The files to check
    #[arg(value_name = "SCENE", required = true)]
    pub(super) scenes: Vec<PathBuf>,
    /// Print one JSON object for each
    #[arg(long)]
    pub(super) json: bool,
    /// Fail on warnings too
    #[arg(long)]
    pub(super) strict: bool,
}

#[derive(Debug, Args)]
pub(crate) struct Convert {
    /// The scene to read
    #[arg(value_name = "IN")]
    pub(crate) input: PathBuf,
    /// The file to write, ending in .oxf, .oxb or .glb
    #[arg(value_name = "OUT", value_parser = parse_output)]
    pub(crate) output: PathBuf,
    /// Leave an OXB's assets outside it
    #[arg(long)]
    pub(crate) no_embed: bool,
    /// Go on without the assets that are missing or damaged
    #[arg(long)]
    pub(crate) skip_missing: bool,
}

fn parse_output(text: &str) -> Result<PathBuf, String> {
    crate::convert::Target::of(text.as_ref())
        .map(|_| text.into())
        .ok_or_else(|| "expected a name that ends in .oxf, .oxb or .glb".into())
}

fn parse_up(text: &str) -> Result<UpAxis, String> {
    let axis = UP_AXES.iter().find(|(name, _)| name.eq_ignore_ascii_case(text.trim_start_matches('+')));
    axis.map(|&(_, axis)| axis).ok_or_else(|| "expected x, y, z, -x, -y or -z".into())
}

fn parse_unit(text: &str) -> Result<f64, String> {
    parse_units(text).ok_or_else(|| "expected um, mm, cm, m, km, in, ft, or a length in metres".into())
}

fn parse_dialect(text: &str) -> Result<XodeDialect, String> {
    match text.to_lowercase().as_str() {
        "standard" | "spec" => Ok(XodeDialect::Standard),
        "pyode" => Ok(XodeDialect::Pyode),
        _ => Err("expected standard or pyode".into()),
    }
}
