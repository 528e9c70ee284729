//! An element's opacity.

use bevy::prelude::*;

/// How opaque an element and all of its descendants are. Opacities multiply down the hierarchy.
///
/// An element at 0 is not drawn, but still takes clicks. Use `Visibility` to take it away altogether.
#[derive(Component, Reflect, Clone, Copy, Debug, PartialEq)]
#[reflect(Component, Default, PartialEq)]
#[cfg_attr(feature = "plugin", require(crate::player::render::InheritedOpacity))]
#[non_exhaustive]
pub struct ElementOpacity {
    /// From 0 to 1. The default is 1.
    pub value: f32,
}

impl ElementOpacity {
    /// An opacity from 0 to 1.
    pub fn new(value: f32) -> Self {
        Self { value }
    }
}

impl Default for ElementOpacity {
    fn default() -> Self {
        Self::new(1.0)
    }
}
