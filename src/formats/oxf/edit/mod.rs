//! An OXF file that can be edited, with undo, and saved with nothing changed but the edited values.
//!
//! The file's bytes are the only state. An edit parses them as the reader does, works out a [`patch::Patch`] of the
//! text, and splices that into the bytes.

mod add;
mod camera;
mod container;
mod delete;
mod duplicate;
mod elements;
mod encode;
mod file;
mod names;
mod patch;
mod properties;
mod style;
#[cfg(test)]
mod tests;
mod transform;

use std::path::PathBuf;

pub(crate) use file::{OxfFile, Saved};
use glam::{Quat, Vec3};

use crate::scene::NodeTransform;

/// One undoable change. An element is named by its index in the reader's order, which is its `NodeId`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Edit {
    Set {
        element: usize,
        property: Property,
    },
    /// Adds a top-level element for a local file, and an asset unless the scene lists that file.
    Add {
        kind: FileKind,
        file: PathBuf,
        transform: NodeTransform,
    },
    /// Puts a copy of an element, with its descendants and their events, after it.
    Duplicate(usize),
    /// Removes an element with its descendants, their events and the actions that name them.
    Delete(usize),
    /// Gives the first Camera element this view, or adds one. The view is in world space.
    SetCamera {
        position: Vec3,
        rotation: Quat,
        /// In radians.
        vertical_fov: f32,
    },
}

/// A new value for one property of an element. A number is clamped to the range that the reader accepts.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Property {
    /// In the parent's space. A directional light with no `direction` shines from its position, so it turns too.
    Position(Vec3),
    /// XYZ Euler angles in radians. A directional light keeps only the direction of its +Z.
    Rotation(Vec3),
    Scale(Vec3),
    Visible(bool),
    /// Of anything but a light or a sound.
    Opacity(f32),
    Text(String),
    /// sRGB with alpha.
    TextColor([u8; 4]),
    /// sRGB with alpha.
    BackgroundColor([u8; 4]),
    /// A label's em, in the element's own units.
    FontSize(f32),
    /// sRGB. Alpha is ignored.
    LightColor([u8; 4]),
    Intensity(f32),
    /// The range of a point or spot light; 0 for no limit.
    Distance(f32),
    /// Of a point or spot light.
    Decay(f32),
    /// From a spot light's axis to its edge, in radians.
    Angle(f32),
    /// The share of a spot light's cone that fades.
    Penumbra(f32),
    /// Of a rectangular light.
    Width(f32),
    /// Of a rectangular light.
    Height(f32),
}

/// The type of element that shows an added file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FileKind {
    Model,
    Image,
}

/// Why an edit changed nothing.
#[derive(Debug, PartialEq, thiserror::Error)]
pub(crate) enum EditError {
    #[error("the scene has no element {0}")]
    NoSuchElement(usize),
    /// Holds the property's key in the file.
    #[error("an element of this type has no \"{0}\"")]
    NotApplicable(&'static str),
    #[error("the value is not a finite number")]
    NotFinite,
    #[error("the scene cannot refer to {}: the file is missing, or its name is not Unicode", .0.display())]
    UnreachableFile(PathBuf),
    #[error("the camera cannot be placed, since a parent of it has a scale of 0")]
    FlatParent,
    #[error("the file could not be read after this change; save it as UTF-8 first")]
    Encoding,
}
