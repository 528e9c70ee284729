//! Views of the scene's tree, and of the lights, cameras and media that nodes carry.

use std::fmt;

use glam::{Affine3A, Quat, Vec2, Vec3};

use super::{Body, Mesh, TextureSlot, Trigger, list_view};
use crate::scene::{self, CameraProjection, NodeId, Scene};

list_view! {
    /// A node of the scene's tree. OXF calls it an element.
    Node
}

impl<'a> Node<'a> {
    fn inner(&self) -> &'a scene::Node {
        &self.scene.nodes[self.index]
    }

    /// An identifier that is unique in the scene: the file's own, such as an OXF `oid`, or else a generated one.
    pub fn id(&self) -> &'a str {
        &self.inner().id
    }

    /// The name, which may be empty and need not be unique.
    pub fn name(&self) -> &'a str {
        &self.inner().name
    }

    /// What the node is to its author.
    pub fn kind(&self) -> NodeKind {
        match self.inner().kind {
            scene::NodeKind::Group => NodeKind::Group,
            scene::NodeKind::Model => NodeKind::Model,
            scene::NodeKind::Mesh => NodeKind::Mesh,
            scene::NodeKind::Image => NodeKind::Image,
            scene::NodeKind::Label => NodeKind::Label,
            scene::NodeKind::Audio => NodeKind::Audio,
            scene::NodeKind::Video => NodeKind::Video,
            scene::NodeKind::Light => NodeKind::Light,
            scene::NodeKind::Camera => NodeKind::Camera,
        }
    }

    /// The author's free-form data as JSON text: OXF's `data` or glTF's `extras`.
    pub fn data(&self) -> Option<&'a str> {
        self.inner().data.as_deref()
    }

    /// The parent, or `None` for a root node.
    pub fn parent(&self) -> Option<Node<'a>> {
        self.inner().parent.map(|parent| Node::new(self.scene, parent.0))
    }

    /// The children, in the scene's order.
    pub fn children(&self) -> impl ExactSizeIterator<Item = Node<'a>> + use<'a> {
        let scene = self.scene;
        scene.hierarchy().children(NodeId(self.index)).iter().map(move |child| Node::new(scene, child.0))
    }

    /// The position in the parent's space, in metres.
    pub fn translation(&self) -> Vec3 {
        self.inner().transform.position
    }

    /// The rotation in the parent's space.
    pub fn rotation(&self) -> Quat {
        self.inner().transform.rotation
    }

    /// The scale along the node's own axes.
    pub fn scale(&self) -> Vec3 {
        self.inner().transform.scale
    }

    /// The transform from the node's space to its parent's.
    pub fn transform(&self) -> Affine3A {
        self.inner().transform.matrix()
    }

    /// The transform from the node's space to its scene's.
    pub fn world_transform(&self) -> Affine3A {
        let mut world_from_node = Affine3A::IDENTITY;
        for node in self.scene.self_and_ancestors(NodeId(self.index)) {
            world_from_node = self.scene[node].transform.matrix() * world_from_node;
        }
        world_from_node
    }

    /// The node's own visibility at the start. A hidden ancestor hides it all the same.
    pub fn is_visible(&self) -> bool {
        self.inner().visible
    }

    /// The node's own opacity, from 0 to 1. Its ancestors' opacities multiply it.
    pub fn opacity(&self) -> f32 {
        self.inner().opacity
    }

    /// Whether the node's asset could not be loaded, so that its mesh is only a placeholder.
    pub fn is_placeholder(&self) -> bool {
        self.inner().placeholder
    }

    /// The node's own mesh. For an image, label or video, that is a textured rectangle.
    pub fn mesh(&self) -> Option<Mesh<'a>> {
        self.inner().mesh.map(|mesh| Mesh::new(self.scene, mesh.0))
    }

    /// The model that the node shows. Nodes that use the same asset share one.
    pub fn model(&self) -> Option<&'a Scene> {
        self.inner().model.map(|model| &*self.scene[model])
    }

    /// The light at the node's origin.
    pub fn light(&self) -> Option<Light<'a>> {
        self.inner().attachments.as_ref()?.light.as_ref().map(Light)
    }

    /// The camera at the node's origin.
    pub fn camera(&self) -> Option<Camera<'a>> {
        self.inner().attachments.as_ref()?.camera.as_ref().map(Camera)
    }

    /// The sound, video or animated image that the node plays.
    pub fn media(&self) -> Option<Media<'a>> {
        self.inner().media().map(Media)
    }

    /// The text, if the node is a label.
    pub fn label_text(&self) -> Option<&'a str> {
        let material = self.mesh()?.primitives().next()?.material();
        material.texture(TextureSlot::BaseColor)?.image().label_text()
    }

    /// The rigid body that moves the node.
    pub fn body(&self) -> Option<Body<'a>> {
        let body = self.scene.physics.as_ref()?.body_of(NodeId(self.index))?;
        Some(Body::new(self.scene, body.0))
    }

    /// The triggers that listen for events on this node.
    pub fn triggers(&self) -> impl Iterator<Item = Trigger<'a>> + use<'a> {
        let node = *self;
        self.scene.triggers().filter(move |trigger| trigger.node() == Some(node))
    }
}

/// What a node is to its author. It displays in lower case, as `oxplay info` prints it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum NodeKind {
    /// Only holds other nodes.
    Group,
    /// Shows another file: see [`Node::model`].
    Model,
    /// Has geometry of its own: see [`Node::mesh`].
    Mesh,
    /// Shows an image on a rectangle.
    Image,
    /// Shows text on a rectangle: see [`Node::label_text`].
    Label,
    /// Plays a sound: see [`Node::media`].
    Audio,
    /// Plays a video on a rectangle: see [`Node::media`].
    Video,
    /// See [`Node::light`].
    Light,
    /// See [`Node::camera`].
    Camera,
}

impl fmt::Display for NodeKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// A light. One that has a direction shines along its node's -Z.
#[derive(Clone, Copy, Debug)]
pub struct Light<'a>(&'a scene::Light);

impl Light<'_> {
    /// The light's shape.
    pub fn kind(&self) -> LightKind {
        match self.0.kind {
            scene::LightKind::Directional => LightKind::Directional,
            scene::LightKind::Point => LightKind::Point,
            scene::LightKind::Spot { inner, outer } => LightKind::Spot { inner_angle: inner, outer_angle: outer },
            scene::LightKind::Rect(size) => LightKind::Rect { size },
            scene::LightKind::Hemisphere => LightKind::Hemisphere,
        }
    }

    /// The colour, in linear RGB.
    pub fn color(&self) -> Vec3 {
        self.0.color
    }

    /// The brightness. At 1, a matte surface that faces the light shows its own colour: at any distance from a
    /// directional light, at 1 m from a point or spot light, and right in front of a rectangle.
    pub fn intensity(&self) -> f32 {
        self.0.intensity
    }

    /// The distance in metres at which a point or spot light has faded to nothing, if it has one.
    pub fn range(&self) -> Option<f32> {
        self.0.range
    }
}

/// The shape of a [`Light`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum LightKind {
    /// Parallel rays, as from the sun.
    Directional,
    /// Shines from a point in all directions.
    Point,
    /// Shines from a point in a cone.
    #[non_exhaustive]
    Spot {
        /// The light is full within this angle of its axis, in radians.
        inner_angle: f32,
        /// There is no light beyond this angle.
        outer_angle: f32,
    },
    /// Shines from a rectangle.
    #[non_exhaustive]
    Rect {
        /// The width and the height, in metres.
        size: Vec2,
    },
    /// Shines from half of the sky.
    Hemisphere,
}

/// A camera, which looks along its node's -Z.
#[derive(Clone, Copy, Debug)]
pub struct Camera<'a>(&'a scene::Camera);

impl Camera<'_> {
    /// How the camera projects the scene.
    pub fn projection(&self) -> Projection {
        match self.0.projection {
            CameraProjection::Perspective(vertical_fov) => Projection::Perspective { vertical_fov },
            CameraProjection::PerspectiveHorizontal(horizontal_fov) => {
                Projection::PerspectiveHorizontal { horizontal_fov }
            }
            CameraProjection::Orthographic(height) => Projection::Orthographic { height },
        }
    }
}

/// The projection of a [`Camera`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Projection {
    /// A perspective projection with a fixed vertical field of view.
    #[non_exhaustive]
    Perspective {
        /// From the bottom of the view to its top, in radians.
        vertical_fov: f32,
    },
    /// A perspective projection with a fixed horizontal field of view.
    #[non_exhaustive]
    PerspectiveHorizontal {
        /// From the left of the view to its right, in radians.
        horizontal_fov: f32,
    },
    /// A parallel projection.
    #[non_exhaustive]
    Orthographic {
        /// The height of the view, in metres.
        height: f32,
    },
}

/// A sound or video, and how its node plays it.
#[derive(Clone, Copy)]
pub struct Media<'a>(&'a scene::Media);

impl<'a> Media<'a> {
    /// The file's name, as diagnostics give it.
    pub fn name(&self) -> &'a str {
        &self.0.file.name
    }

    /// The duration, in seconds.
    pub fn duration(&self) -> f64 {
        self.0.file.duration
    }

    /// Whether the file has a sound track.
    pub fn has_sound(&self) -> bool {
        self.0.file.has_sound
    }

    /// The width and height of a video in pixels, as it is shown. `None` for a sound.
    pub fn video_size(&self) -> Option<[u32; 2]> {
        self.0.file.video.map(|track| track.size)
    }

    /// The factor on the sound's amplitude.
    pub fn volume(&self) -> f32 {
        self.0.volume
    }

    /// Whether it starts when the scene does.
    pub fn autoplays(&self) -> bool {
        self.0.autoplay
    }

    /// Whether it starts again at its end.
    pub fn is_looping(&self) -> bool {
        self.0.looping
    }
}

impl fmt::Debug for Media<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Media").field(&self.name()).finish()
    }
}
