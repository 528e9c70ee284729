//! How a scene's light becomes a picture.

use glam::{Vec3, Vec4};

use super::{Bounds, name_in};

/// The curve that fits a lit surface's radiance to the display.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum ToneMapping {
    /// What is brighter than white is clipped.
    #[default]
    None,
    /// Khronos PBR Neutral.
    Neutral,
    Aces,
    Agx,
}

impl ToneMapping {
    /// As OXF and the command line spell them.
    pub(crate) const NAMES: &[(&str, Self)] =
        &[("neutral", Self::Neutral), ("aces", Self::Aces), ("agx", Self::Agx), ("none", Self::None)];

    pub(crate) fn name(self) -> &'static str {
        name_in(Self::NAMES, self)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Look {
    pub(crate) tone_mapping: ToneMapping,
    /// In stops: each doubles the light of lit surfaces.
    pub(crate) exposure: f32,
    /// It is shown on a ground shadow, with ambient occlusion.
    pub(crate) is_staged: bool,
}

impl Look {
    /// For a model that is opened alone.
    pub(crate) const MODEL: Self = Self { tone_mapping: ToneMapping::Neutral, exposure: 0.0, is_staged: true };
    /// The exposure lies within this many stops of 0.
    pub(crate) const MAX_EXPOSURE: f32 = 20.0;
}

/// What the user chooses.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct LookSettings {
    /// In place of the scene's.
    pub(crate) tone_mapping: Option<ToneMapping>,
    pub(crate) exposure: Option<f32>,
    pub(crate) ground_shadow: bool,
    pub(crate) ambient_occlusion: bool,
    /// Without it, a scene that has the studio is lit evenly.
    pub(crate) studio_light: bool,
    pub(crate) view: SurfaceView,
    pub(crate) section: Option<Section>,
}

/// What a surface shows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum SurfaceView {
    #[default]
    Shaded,
    Wireframe,
    Normals,
    Uvs,
    BaseColor,
    Metallic,
    Roughness,
    Occlusion,
    Emissive,
    Alpha,
    Transmission,
}

impl SurfaceView {
    pub(crate) const NAMES: &[(&str, Self)] = &[
        ("shaded", Self::Shaded),
        ("wireframe", Self::Wireframe),
        ("normals", Self::Normals),
        ("uvs", Self::Uvs),
        ("base-color", Self::BaseColor),
        ("metallic", Self::Metallic),
        ("roughness", Self::Roughness),
        ("occlusion", Self::Occlusion),
        ("emissive", Self::Emissive),
        ("alpha", Self::Alpha),
        ("transmission", Self::Transmission),
    ];

    pub(crate) fn name(self) -> &'static str {
        name_in(Self::NAMES, self)
    }
}

/// A plane across one of the scene's axes, beyond which nothing is drawn.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Section {
    /// 0 for X, 1 for Y and 2 for Z.
    pub(crate) axis: usize,
    /// From 0 at the low side of the scene's bounds to 1 at the high side.
    pub(crate) fraction: f32,
    /// The low side is cut away, and not the high one.
    pub(crate) is_flipped: bool,
}

impl Section {
    /// Its dot product with a point of the scene is positive where that is cut away.
    pub(crate) fn plane(self, bounds: Bounds) -> Vec4 {
        let position = bounds.min.lerp(bounds.max, self.fraction)[self.axis];
        let plane = Vec3::AXES[self.axis].extend(-position);
        if self.is_flipped { -plane } else { plane }
    }
}
