//! An element's light.

use bevy::prelude::*;

use crate::scene::{Light, LightKind, PerMeshLight};

/// A light at an element's origin. Those with a direction shine along the element's -Z.
///
/// The plugin keeps one of Bevy's lights in step with it, on a child entity.
#[derive(Component, Reflect, Clone, Copy, Debug, PartialEq)]
#[reflect(Component, Default, PartialEq)]
#[require(Transform, Visibility)]
#[non_exhaustive]
pub struct ElementLight {
    /// Its shape. The default is a point.
    pub kind: ElementLightKind,
    /// The default is white.
    pub color: Color,
    /// At 1, the default, a matte surface that faces the light shows its own colour: at any distance from a
    /// directional light, at 1 m from a point or spot light, and right in front of a rectangle.
    pub intensity: f32,
    /// The distance in metres at which a point or spot light has faded to nothing. None by default.
    pub range: Option<f32>,
    /// A point or spot light falls off as the distance to this power, from 0 to 2. The default is 2.
    pub decay: f32,
    #[reflect(ignore)]
    pub(in crate::player) per_mesh: Option<PerMeshLight>,
}

/// The shape of an [`ElementLight`].
#[derive(Reflect, Clone, Copy, Debug, Default, PartialEq)]
#[reflect(Default, PartialEq)]
#[non_exhaustive]
pub enum ElementLightKind {
    /// Parallel rays, as from the sun.
    Directional,
    /// From a point, in all directions.
    #[default]
    Point,
    /// From a point, in a cone.
    Spot {
        /// The angle from the axis, in radians, within which it is at full strength.
        inner_angle: f32,
        /// The angle from the axis, in radians, beyond which it is dark.
        outer_angle: f32,
    },
    /// From a rectangle of this width and height, in metres. It casts no shadows.
    Rect(Vec2),
    /// From half of the sky. Only a light from a .babylon file can be one; any other gives no light.
    Hemisphere,
}

impl Default for ElementLight {
    fn default() -> Self {
        Self::new(ElementLightKind::Point)
    }
}

impl ElementLight {
    /// A white light of intensity 1.
    pub fn new(kind: ElementLightKind) -> Self {
        Self { kind, color: Color::WHITE, intensity: 1.0, range: None, decay: 2.0, per_mesh: None }
    }

    pub(super) fn from_scene(light: Light) -> Self {
        let kind = match light.kind {
            LightKind::Directional => ElementLightKind::Directional,
            LightKind::Point => ElementLightKind::Point,
            LightKind::Spot { inner, outer } => ElementLightKind::Spot { inner_angle: inner, outer_angle: outer },
            LightKind::Rect(size) => ElementLightKind::Rect(size),
            LightKind::Hemisphere => ElementLightKind::Hemisphere,
        };
        Self {
            kind,
            color: LinearRgba::from_vec3(light.color).into(),
            intensity: light.intensity,
            range: light.range,
            decay: light.decay,
            per_mesh: light.per_mesh,
        }
    }
}
