//! Read-only views of a [`Scene`], the same for every format. They need no Bevy.
//!
//! ```
//! let scene = oxplay::load("assets/starter/scene.oxf", &Default::default())?;
//! for node in scene.nodes() {
//!     println!("{} is a {} at {}", node.name(), node.kind(), node.translation());
//! }
//! let button = scene.node("Button").expect("the starter scene has a button");
//! assert_eq!(button.triggers().count(), 1);
//! # Ok::<(), oxplay::Diagnostic>(())
//! ```
//!
//! A view borrows its scene and is cheap to copy. Two views are equal if they show the same item of the same scene.
//! Views describe the scene as it was loaded, and playing it does not change them.
//!
//! Space is right-handed with Y up, in metres, radians and seconds. Colours are linear. A model that a node shows is
//! a scene of its own, reached by [`Node::model`], and its parts are not in the outer scene's lists.

mod behaviour;
mod material;
mod mesh;
mod node;
mod physics;
#[cfg(test)]
mod tests;

pub use behaviour::{ActionList, ActionStep, Animation, Trigger, TriggerKind};
use glam::Vec3;
pub use material::{AlphaMode, Image, Material, Texture, TextureSlot, WrapMode};
pub use mesh::{Mesh, Primitive, Topology};
pub use node::{Camera, Light, LightKind, Media, Node, NodeKind, Projection};
pub use physics::{Body, Joint, JointKind};

use super::{Bounds, Scene};

/// Declares a view of one item in a list of the scene. The view's own file says which list.
macro_rules! list_view {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy)]
        pub struct $name<'a> {
            scene: &'a $crate::scene::Scene,
            index: usize,
        }

        impl<'a> $name<'a> {
            pub(super) fn new(scene: &'a $crate::scene::Scene, index: usize) -> Self {
                Self { scene, index }
            }

            /// The position in its scene's list of these, counted from 0. It need not be the position in the file.
            pub fn index(&self) -> usize {
                self.index
            }
        }

        impl PartialEq for $name<'_> {
            fn eq(&self, other: &Self) -> bool {
                std::ptr::eq(self.scene, other.scene) && self.index == other.index
            }
        }

        impl Eq for $name<'_> {}

        impl std::hash::Hash for $name<'_> {
            fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
                self.index.hash(state);
            }
        }

        impl std::fmt::Debug for $name<'_> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_tuple(stringify!($name)).field(&self.index).finish()
            }
        }
    };
}
use list_view;

/// An axis-aligned bounding box.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct BoundingBox {
    /// The corner with the least coordinates.
    pub min: Vec3,
    /// The corner with the greatest coordinates.
    pub max: Vec3,
}

impl BoundingBox {
    fn of(bounds: Bounds) -> Self {
        Self { min: bounds.min, max: bounds.max }
    }
}

impl Scene {
    /// The format that the scene was read from, in lower case, such as `oxf`, `glb` or `babylon`.
    pub fn format(&self) -> &'static str {
        self.format
    }

    /// Every node. A parent comes before its children.
    pub fn nodes(&self) -> impl ExactSizeIterator<Item = Node<'_>> {
        (0..self.nodes.len()).map(|index| Node::new(self, index))
    }

    /// The nodes that have no parent.
    pub fn root_nodes(&self) -> impl ExactSizeIterator<Item = Node<'_>> {
        self.hierarchy().roots().iter().map(|root| Node::new(self, root.0))
    }

    /// The node with this id, else the first with this name.
    pub fn node(&self, id_or_name: &str) -> Option<Node<'_>> {
        self.find(id_or_name).map(|node| Node::new(self, node.0))
    }

    /// Every mesh, including the rectangles that show images, labels and video.
    pub fn meshes(&self) -> impl ExactSizeIterator<Item = Mesh<'_>> {
        (0..self.meshes.len()).map(|index| Mesh::new(self, index))
    }

    /// Every material.
    pub fn materials(&self) -> impl ExactSizeIterator<Item = Material<'_>> {
        (0..self.materials.len()).map(|index| Material::new(self, index))
    }

    /// Every image that a texture or the environment uses.
    pub fn images(&self) -> impl ExactSizeIterator<Item = Image<'_>> {
        (0..self.images.len()).map(|index| Image::new(self, index))
    }

    /// Every animation clip.
    pub fn animations(&self) -> impl ExactSizeIterator<Item = Animation<'_>> {
        (0..self.clips.len()).map(|index| Animation::new(self, index))
    }

    /// Every trigger: an event, with the actions that it runs.
    pub fn triggers(&self) -> impl ExactSizeIterator<Item = Trigger<'_>> {
        (0..self.triggers.len()).map(|index| Trigger::new(self, index))
    }

    /// Every rigid body.
    pub fn bodies(&self) -> impl ExactSizeIterator<Item = Body<'_>> {
        (0..physics::bodies(self).len()).map(|index| Body::new(self, index))
    }

    /// Every joint between rigid bodies.
    pub fn joints(&self) -> impl ExactSizeIterator<Item = Joint<'_>> {
        (0..physics::joints(self).len()).map(|index| Joint::new(self, index))
    }

    /// The box around all geometry as authored, models included, in world space. `None` if there is no geometry.
    ///
    /// This visits every vertex.
    pub fn bounding_box(&self) -> Option<BoundingBox> {
        self.bounds().map(BoundingBox::of)
    }
}
