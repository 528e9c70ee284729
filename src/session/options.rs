//! The command-line options of the front ends. The fields' doc comments are the text of `--help`.
//!
//! Users' scripts depend on these options: add to them, but rename and remove nothing.

use std::{ops::RangeInclusive, path::PathBuf, str::FromStr, time::Duration};

use clap::{
    Args,
    builder::{PossibleValuesParser, TypedValueParser},
};
use glam::DVec3;

use super::script::{parse_point, parse_seconds};
use crate::{
    scene::{Look, LookSettings, Section, SurfaceView, ToneMapping},
    source::LoadOptions,
};

/// The options of all commands.
#[derive(Clone)]
pub(crate) struct CommonOptions {
    pub(crate) load: LoadOptions,
    pub(crate) verbose: bool,
}

#[derive(Debug, Default, PartialEq, Args)]
pub(crate) struct PlayOptions {
    /// The file or URL to play; with none, the built-in demo
    pub(crate) scene: Option<PathBuf>,
    /// Print the lines of `run` while playing
    #[arg(long)]
    pub(crate) trace: bool,
    /// Save what the viewer does as a script that `run` replays
    #[arg(long, value_name = "FILE")]
    pub(crate) record: Option<PathBuf>,
    /// The window's size [default: 1280x720]
    #[arg(long, value_name = "WxH", value_parser = parse_size)]
    pub(crate) size: Option<[u32; 2]>,
    /// The master volume, from 0 to 1 [default: 1]
    #[arg(long, value_parser = parse_volume)]
    pub(crate) volume: Option<f32>,
    #[command(flatten)]
    pub(crate) view: ViewOptions,
    #[command(flatten)]
    pub(crate) look: LookOptions,
    #[command(flatten)]
    pub(crate) headset: HeadsetOptions,
}

#[derive(Debug, Default, PartialEq, Args)]
#[command(next_help_heading = "Headset")]
pub(crate) struct HeadsetOptions {
    /// Play in an OpenXR headset
    #[arg(long)]
    pub(crate) xr: bool,
    /// Open no window beside it
    #[arg(long, requires = "xr")]
    pub(crate) no_mirror: bool,
    /// Show the room behind the scene, where the runtime can
    #[arg(long, requires = "xr")]
    pub(crate) passthrough: bool,
    /// See from standing height while you sit
    #[arg(long, requires = "xr")]
    pub(crate) seated: bool,
    /// Shrink the scene to fit before you
    #[arg(long, requires = "xr")]
    pub(crate) tabletop: bool,
    /// Move smoothly with the left stick
    #[arg(long, requires = "xr")]
    pub(crate) smooth: bool,
    /// Swap the hands' roles, so that the right stick moves smoothly
    #[arg(long, requires = "xr")]
    pub(crate) left_handed: bool,
}

#[derive(Debug, Args)]
pub(crate) struct RenderOptions {
    /// The files to draw; with none, the built-in demo
    #[arg(value_name = "SCENE")]
    pub(crate) scenes: Vec<PathBuf>,
    /// The PNG file to write; for several scenes, a folder
    #[arg(short, long, value_name = "OUT")]
    pub(crate) output: PathBuf,
    /// The picture's size in pixels
    #[arg(long, value_name = "WxH", default_value = "1280x720", value_parser = parse_size)]
    pub(crate) size: [u32; 2],
    /// The moment to draw [default: 0, or the end of the script]
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    pub(crate) time: Option<Duration>,
    /// A CSS colour, such as white, #203040 or transparent
    #[arg(long, value_name = "COLOUR", value_parser = parse_color)]
    pub(crate) background: Option<[u8; 4]>,
    #[command(flatten)]
    pub(crate) view: ViewOptions,
    #[command(flatten)]
    pub(crate) look: LookOptions,
}

#[derive(Debug, Args)]
pub(crate) struct RunOptions {
    /// The file or URL to play; with none, the built-in demo
    pub(crate) scene: Option<PathBuf>,
    /// How long to play [default: the script's length]
    #[arg(long = "for", value_name = "SECONDS", value_parser = parse_seconds)]
    pub(crate) length: Option<Duration>,
    /// How often to print the state, besides at the start and the end
    #[arg(long, value_name = "SECONDS", value_parser = parse_period)]
    pub(crate) every: Option<Duration>,
    #[command(flatten)]
    pub(crate) view: ViewOptions,
}

/// The options of every command that plays a scene.
#[derive(Clone, Debug, Default, PartialEq, Args)]
pub(crate) struct ViewOptions {
    /// A file of steps to play: wait, viewer, click, ray, hover, key, send, grab, release, reset and expect
    #[arg(long, value_name = "FILE")]
    pub(crate) script: Option<PathBuf>,
    /// Where the viewer starts [default: the scene's camera, else a view that frames it]
    #[arg(long, value_name = "X,Y,Z", value_parser = parse_point, allow_hyphen_values = true)]
    pub(crate) camera: Option<DVec3>,
    /// What the viewer faces
    #[arg(long, value_name = "X,Y,Z", value_parser = parse_point, allow_hyphen_values = true)]
    pub(crate) look_at: Option<DVec3>,
    /// The vertical field of view [default: the scene's camera's, else 45]
    #[arg(long, value_name = "DEGREES", value_parser = parse_fov)]
    pub(crate) fov: Option<f32>,
}

/// The options of every command that draws.
#[derive(Clone, Debug, Default, PartialEq, Args)]
#[command(next_help_heading = "Look")]
pub(crate) struct LookOptions {
    /// For lit surfaces [default: the scene's; neutral for a model]
    #[arg(long, value_name = "CURVE", value_parser = one_of(ToneMapping::NAMES), ignore_case = true)]
    tone_mapping: Option<ToneMapping>,
    /// Each stop doubles the light on lit surfaces [default: the scene's, else 0]
    #[arg(long, value_name = "STOPS", value_parser = parse_exposure, allow_hyphen_values = true)]
    exposure: Option<f32>,
    /// Draw no shadow beneath a model
    #[arg(long)]
    no_ground_shadow: bool,
    /// Do not darken a model's creases
    #[arg(long)]
    no_ambient_occlusion: bool,
    /// Light evenly what would get the studio's light
    #[arg(long)]
    no_studio_light: bool,
    /// Show edges, or one input of each material
    #[arg(long = "view", id = "surface_view", value_name = "VIEW", value_parser = one_of(SurfaceView::NAMES), ignore_case = true)]
    view: Option<SurfaceView>,
    /// Cut away the x, y, z, -x, -y or -z side, in the middle or at a fraction of the size, as in z:0.3
    #[arg(long, value_name = "SIDE[:FRACTION]", value_parser = parse_section, allow_hyphen_values = true)]
    section: Option<Section>,
}

impl LookOptions {
    pub(crate) fn settings(&self) -> LookSettings {
        LookSettings {
            tone_mapping: self.tone_mapping,
            exposure: self.exposure,
            ground_shadow: !self.no_ground_shadow,
            ambient_occlusion: !self.no_ambient_occlusion,
            studio_light: !self.no_studio_light,
            view: self.view.unwrap_or_default(),
            section: self.section,
        }
    }
}

fn one_of<T: Copy + Default + Send + Sync>(choices: &'static [(&str, T)]) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices.iter().map(|(name, _)| name)).map(|given| {
        let choice = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(&given));
        choice.map(|&(_, value)| value).unwrap_or_default()
    })
}

fn parse_exposure(text: &str) -> Result<f32, String> {
    let most = Look::MAX_EXPOSURE;
    parse_in_range(text, -most..=most).ok_or_else(|| format!("expected stops from -{most} to {most}"))
}

fn parse_section(text: &str) -> Result<Section, String> {
    let (side, fraction) = text.split_once(':').unwrap_or((text, "0.5"));
    let letter = side.strip_prefix(['-', '+']).unwrap_or(side);
    let axis = ["x", "y", "z"].iter().position(|name| name.eq_ignore_ascii_case(letter));
    match (axis, parse_in_range(fraction, 0.0..=1.0)) {
        (Some(axis), Some(fraction)) => Ok(Section { axis, fraction, is_flipped: side.starts_with('-') }),
        _ => Err("expected x, y, z, -x, -y or -z, perhaps with a fraction from 0 to 1, as in z:0.3".into()),
    }
}

fn parse_size(text: &str) -> Result<[u32; 2], String> {
    if let Some((width, height)) = text.split_once(['x', 'X', '×'])
        && let Some(width) = parse_in_range(width.trim(), 1..=16_384)
        && let Some(height) = parse_in_range(height.trim(), 1..=16_384)
    {
        return Ok([width, height]);
    }
    Err("expected a width and a height from 1 to 16384, such as 800x600".into())
}

fn parse_color(text: &str) -> Result<[u8; 4], String> {
    let color = csscolorparser::parse(text).map_err(|_| "expected a colour such as white, #203040 or transparent")?;
    Ok(color.to_rgba8())
}

fn parse_period(text: &str) -> Result<Duration, String> {
    let period = parse_seconds(text)?;
    if period < Duration::from_micros(100) {
        return Err("expected at least 0.0001 seconds".into());
    }
    Ok(period)
}

fn parse_fov(text: &str) -> Result<f32, String> {
    parse_in_range(text, 0.01..=179.0).ok_or_else(|| "expected degrees from 0.01 to 179".into())
}

fn parse_volume(text: &str) -> Result<f32, String> {
    parse_in_range(text, 0.0..=1.0).ok_or_else(|| "expected a number from 0 to 1".into())
}

fn parse_in_range<T: FromStr + PartialOrd>(text: &str, range: RangeInclusive<T>) -> Option<T> {
    text.parse().ok().filter(|number| range.contains(number))
}
