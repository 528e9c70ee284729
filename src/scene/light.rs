//! Lights, the light that comes from all around, and shadows.
//!
//! Intensity 1 shows a matte surface in its own colour: everywhere for ambient light, face-on for a directional
//! light, face-on at 1 m for a point or spot light, and right in front of a rectangle.

use glam::{Vec2, Vec3};

use super::{ImageId, PerMeshLight};

/// A light at its node's origin. Those with a direction shine along the node's -Z.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Light {
    pub(crate) kind: LightKind,
    pub(crate) color: Vec3,
    pub(crate) intensity: f32,
    /// The distance at which a point or spot light has faded to nothing.
    pub(crate) range: Option<f32>,
    /// A point or spot light falls off as the distance to this power. 2 is nature's.
    pub(crate) decay: f32,
    pub(crate) per_mesh: Option<PerMeshLight>,
}

impl Light {
    /// White, at intensity 1.
    pub(crate) fn new(kind: LightKind) -> Self {
        Self { kind, color: Vec3::ONE, intensity: 1.0, range: None, decay: 2.0, per_mesh: None }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum LightKind {
    Directional,
    Point,
    /// Full within `inner` of its axis, and dark beyond `outer`.
    Spot {
        inner: f32,
        outer: f32,
    },
    /// The width and the height.
    Rect(Vec2),
    /// The whole half of the sky that is behind it. Only a lamp can be one.
    Hemisphere,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Environment {
    /// Colour times intensity.
    pub(crate) ambient: Vec3,
    /// An equirectangular picture that lights the scene and is reflected, but is not the background.
    pub(crate) map: Option<ImageId>,
    /// How far the map is turned about Y.
    pub(crate) rotation: f32,
    /// The map is the background after all, as blurred as a surface of this roughness mirrors it.
    pub(crate) background_blur: Option<f32>,
    /// The scene is lit by lamps, and this is the ambient colour that goes with them.
    pub(crate) per_mesh_ambient: Option<Vec3>,
    /// What is see-through is meant to be mixed as sRGB.
    pub(crate) blends_in_srgb: bool,
    /// The format leaves the lighting to the viewer, so the player adds its own.
    pub(crate) studio: bool,
    /// The background, or with `ground` the part of it above the horizon.
    pub(crate) sky: Option<Vec3>,
    pub(crate) ground: Option<Vec3>,
    pub(crate) fog: Option<Fog>,
}

/// Surfaces take on the colour with their distance.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Fog {
    pub(crate) color: Vec3,
    pub(crate) mode: FogMode,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum FogMode {
    /// Not at all at the first distance, and wholly at the second.
    Linear([f32; 2]),
    /// What is left of a surface is e to the minus this density times the distance...
    Exponential(f32),
    /// ...or to the minus the square of that product.
    Squared(f32),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Shadows {
    pub(crate) enabled: bool,
    /// The plane y = 0 shows the shadows that fall on it, and is otherwise invisible.
    pub(crate) plane: bool,
}
