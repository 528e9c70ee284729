//! JSON pointers into glTF's object model, resolved as far as they can be before a graph runs.

use super::{ObjectKind, Reference, Slot, ValueType};
use crate::scene::{Factor, NodeId, Property, PropertyPath};

/// The pointer of one `pointer/` node.
#[derive(Debug)]
pub(crate) struct Pointer {
    /// The type that the node expects. A pointer to a property of another type is invalid.
    pub(crate) kind: ValueType,
    pub(crate) address: Address,
}

#[derive(Debug)]
pub(crate) enum Address {
    /// `None` leads to nothing.
    Fixed(Option<Pointee>),
    /// An entry of one of [`Graph::pointer_tables`](super::Graph).
    Table { table: usize, indices: [Index; 2] },
    /// The delay itself, while it is pending.
    Delay(Index),
    /// The event itself.
    Event(Index),
}

/// An array index in a pointer.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Index {
    Fixed(usize),
    Int(Slot),
    /// A reference, which must be to an object of the array's kind. With `None`, no reference is.
    Ref(Slot, Option<ObjectKind>),
}

impl Index {
    /// `None` for a negative integer, and for a reference that is null or of another kind.
    pub(crate) fn get(self, memory: &[f64]) -> Option<usize> {
        match self {
            Self::Fixed(index) => Some(index),
            Self::Int(slot) => (memory[slot] >= 0.0).then_some(memory[slot] as usize),
            Self::Ref(slot, kind) => {
                let reference = Reference::decode(memory[slot])?;
                (Some(reference.kind) == kind).then_some(reference.index)
            }
        }
    }
}

/// What a pointer leads to. All but `Property` are read-only.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Pointee {
    /// One of [`Graph::bindings`](super::Graph).
    Property(usize),
    Bool(bool),
    Int(i32),
    /// Read as a `ref`, or as the `int` that the 2025 draft has in its place.
    Object(Reference),
    /// `outer` is the parent that holds a part of a sheared matrix.
    LocalMatrix {
        node: NodeId,
        outer: Option<NodeId>,
    },
    GlobalMatrix(NodeId),
    Animation(usize, AnimationState),
    Viewer(ViewerProperty),
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum AnimationState {
    IsPlaying,
    MinTime,
    MaxTime,
    Playhead,
    VirtualPlayhead,
}

/// A property of `activeCamera`.
#[derive(Clone, Copy, Debug)]
pub(crate) enum ViewerProperty {
    Position,
    Rotation,
    AspectRatio,
    VerticalFov,
    PerspectiveNear,
    PerspectiveFar,
    HalfWidth,
    HalfHeight,
    OrthographicNear,
    OrthographicFar,
}

/// A mutable property of the file, and the values in the scene that stand for it.
///
/// The scene holds single precision, and may clamp or normalise. So the graph keeps the exact value too, and reads
/// that for as long as the scene's has not changed.
#[derive(Debug)]
pub(crate) struct Binding {
    pub(crate) kind: ValueType,
    /// Several for a light, camera, mesh or sound that several nodes share. None for one that nothing shows.
    pub(crate) paths: Vec<PropertyPath>,
    /// The scene's value is the file's times this.
    pub(crate) scale: f64,
    /// The exact value. The scene's value for it follows.
    pub(crate) slot: Slot,
    /// Whether any node may read it.
    pub(crate) is_read: bool,
    pub(crate) is_rotation: bool,
}

impl Binding {
    /// One component of the file's value as the scene holds it. An infinite distance is a very large one there.
    pub(crate) fn to_scene(&self, component: f64) -> f32 {
        match (component, self.paths.first().map(|path| path.property)) {
            (f64::INFINITY, Some(Property::Range)) => f32::MAX,
            (f64::INFINITY, Some(Property::FarPlane | Property::Factor(Factor::AttenuationDistance))) => 1e30,
            _ => (component * self.scale) as f32,
        }
    }
}
