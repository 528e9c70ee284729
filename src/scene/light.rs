//! Lights, the environment (ambient light, background and fog), and shadows.
//!
//! Intensity 1 shows a matte surface in its own colour: everywhere for ambient light, face-on for a directional
//! light, face-on at 1 m for a point or spot light, and right in front of a rectangle.

use glam::{Vec2, Vec3};

use super::Look;
use super::{ImageId, PerMeshLight};

/// A light at its node's origin. Those with a direction shine along the node's -Z.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Light {
    pub(crate) kind: LightKind,
    pub(crate) color: Vec3,
    pub(crate) intensity: f32,
    /// The distance at which a point or spot light has faded to nothing.
    pub(crate) range: Option<f32>,
    /// A point or spot light is divided by the distance raised to this power. 2 is physically correct.
    pub(crate) decay: f32,
    /// If set, the light reaches only the meshes that list it, and is shaded as Babylon.js does.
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
    /// At full intensity within the angle `inner` of its axis, and dark beyond `outer`.
    Spot {
        inner: f32,
        outer: f32,
    },
    /// An area light of this width and height.
    Rect(Vec2),
    /// Light from the half of the sky around the node's +Z. Only a per-mesh light can be one.
    Hemisphere,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Environment {
    /// Colour times intensity.
    pub(crate) ambient: Vec3,
    /// An equirectangular image for image-based lighting and reflections.
    pub(crate) map: Option<ImageId>,
    /// The map's rotation about Y.
    pub(crate) rotation: f32,
    /// If set, the map is also the background, blurred as its reflection in a surface of this roughness would be.
    pub(crate) background_blur: Option<f32>,
    /// If set, the scene uses per-mesh lights, and this is their ambient colour.
    pub(crate) per_mesh_ambient: Option<Vec3>,
    /// Alpha blending is meant to happen on sRGB values, as in a WebGL canvas.
    pub(crate) blends_in_srgb: bool,
    /// The player adds studio lighting, as it does for a file that has no lighting of its own.
    pub(crate) studio: bool,
    /// The lights' intensities are meant as they are, so even under the studio they are never dimmed to fit.
    pub(crate) has_fixed_exposure: bool,
    pub(crate) look: Look,
    /// The background colour. With `ground`, only above the horizon.
    pub(crate) sky: Option<Vec3>,
    /// The background colour below the horizon.
    pub(crate) ground: Option<Vec3>,
    pub(crate) fog: Option<Fog>,
    /// The viewer's body when walking, if the file gives one.
    pub(crate) walker: Option<Walker>,
}

impl Environment {
    /// For a model, which has no lighting or look of its own.
    pub(crate) fn of_model() -> Self {
        Self { studio: true, look: Look::MODEL, ..Self::default() }
    }

    /// A map takes the studio's place.
    pub(crate) fn has_studio_light(&self) -> bool {
        self.studio && self.map.is_none()
    }
}

/// The size of a walking viewer, in the scene's units. Both lengths are positive.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Walker {
    /// Above the floor.
    pub(crate) eye_height: f32,
    /// How near the eye comes to a wall.
    pub(crate) radius: f32,
    /// Whether the viewer falls to the floor. Otherwise they keep their height, and only collide.
    pub(crate) has_gravity: bool,
}

/// Distance fog.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Fog {
    pub(crate) color: Vec3,
    pub(crate) mode: FogMode,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum FogMode {
    /// No fog at the first distance, and only fog at the second.
    Linear([f32; 2]),
    /// A density. A surface's visibility is `exp(-density * distance)`.
    Exponential(f32),
    /// A density. A surface's visibility is `exp(-(density * distance)²)`.
    Squared(f32),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Shadows {
    pub(crate) enabled: bool,
    /// Add a shadow catcher: a plane at y = 0 that is invisible but for the shadows on it.
    pub(crate) plane: bool,
}
