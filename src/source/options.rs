//! The caller's choices for loading a scene.

use std::path::PathBuf;

use glam::Vec3;
use serde::{Deserialize, Serialize};

use super::coordinates::{Coordinates, UpAxis, is_usable_unit};

/// How to load a scene. These are also the settings of the Bevy asset loader, where paths are asset paths.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct LoadOptions {
    /// Make no network request, and count remote assets as missing. Off by default.
    pub offline: bool,
    /// An XODE file whose bodies move the scene's elements, in place of the scene's own physics. None by default.
    pub physics: Option<PathBuf>,
    /// Gravity in m/s². By default it is the scene's own, or else (0, -9.81, 0).
    pub gravity: Option<Vec3>,
    /// A panorama or cube map that lights the scene and is its background, in place of its own. None by default.
    pub environment: Option<PathBuf>,
    /// The material variant that models start in, if they have one of this name. None by default.
    pub variant: Option<String>,
    /// How to read XODE files. By default each file's content decides.
    pub xode_dialect: Option<XodeDialect>,
    /// Make no network request, and take remote assets from the cache, if they are there. Off by default.
    /// [`offline`](Self::offline) overrides it.
    pub cached: bool,
    /// The axis that points up in the opened file, if it is OBJ, STL or PLY. By default it is Z in STL, and else Y.
    pub up: Option<UpAxis>,
    /// The length in metres of one unit of the opened file, if it is OBJ, STL or PLY. By default it is 0.001 in STL,
    /// and else 1. A length that is not between 10⁻¹² and 10¹² is ignored.
    pub units: Option<f64>,
}

impl LoadOptions {
    pub(crate) fn coordinates(&self) -> Coordinates {
        Coordinates { up: self.up, units: self.units.filter(|&meters| is_usable_unit(meters)) }
    }
}

/// A way to read XODE. The two differ in the sign of Euler angles, the frame of anchors and some defaults.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum XodeDialect {
    /// As the specification has it.
    Standard,
    /// As PyODE and PyBrain read it.
    Pyode,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn settings_may_leave_out_any_field() {
        let options: LoadOptions = serde_json::from_str(r#"{"gravity": [0, -1, 0], "xode_dialect": "Pyode"}"#).unwrap();
        assert_eq!(options.gravity, Some(Vec3::NEG_Y));
        assert_eq!(options.xode_dialect, Some(XodeDialect::Pyode));
        assert!(!options.offline);
        assert!(!options.cached);
    }
}
