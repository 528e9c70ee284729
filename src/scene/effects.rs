//! Effects that are not meshes: particle emitters, lens flares and reflection probes.

use glam::{Vec3, Vec4};

use super::{AimTarget, ImageId, MaterialId, NodeId};

/// A source of particles. Times are in seconds. Each pair is a range from which a particle draws a random value.
#[derive(Clone, Debug)]
pub(crate) struct ParticleEmitter {
    /// Particles spawn in this node's space, and then move in the scene's.
    pub(crate) node: NodeId,
    /// Its colour is a mask: how much each channel of its colour texture counts.
    pub(crate) material: MaterialId,
    /// The most particles that are alive at once.
    pub(crate) capacity: usize,
    /// Particles a second.
    pub(crate) rate: f32,
    /// How long it emits. `None` is for ever.
    pub(crate) duration: Option<f32>,
    /// Opposite corners of the box in which particles spawn.
    pub(crate) start: [Vec3; 2],
    /// With `None`, particles spawn in the sphere that fits in `start`, and move away from its centre.
    pub(crate) direction: Option<[Vec3; 2]>,
    /// The initial velocity is the direction times this.
    pub(crate) speed: [f32; 2],
    /// An acceleration, in the scene's space.
    pub(crate) gravity: Vec3,
    /// The lifetime.
    pub(crate) life: [f32; 2],
    /// The side of a particle's square.
    pub(crate) size: [f32; 2],
    /// In radians a second.
    pub(crate) spin: [f32; 2],
    /// The colour at birth, as sRGB with alpha.
    pub(crate) color: [Vec4; 2],
    /// The colour that a particle fades to over its life, as sRGB with alpha.
    pub(crate) last_color: Vec4,
}

/// Sprites on the screen-space line from a bright node through the centre of the view.
#[derive(Clone, Debug)]
pub(crate) struct LensFlareSystem {
    pub(crate) node: NodeId,
    /// The flares fade while the node is within this many pixels of the view's edge.
    pub(crate) border: f32,
    pub(crate) flares: Vec<LensFlare>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct LensFlare {
    /// Along the line: 1 is at the node, and 0 at the centre of the view.
    pub(crate) position: f32,
    /// In clip space, where the view is 2 wide.
    pub(crate) size: f32,
    /// sRGB.
    pub(crate) color: Vec3,
    pub(crate) material: MaterialId,
}

/// A cube map of the surroundings of a point, rendered in every frame.
#[derive(Clone, Debug)]
pub(crate) struct ReflectionProbe {
    /// The image by which materials refer to it.
    pub(crate) image: ImageId,
    pub(crate) position: ProbePosition,
    /// The nodes that it renders. `None` is all of them.
    pub(crate) render_list: Option<Vec<NodeId>>,
    /// Pixels along one face.
    pub(crate) face_size: u32,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum ProbePosition {
    At(AimTarget),
    /// The viewer's mirror image in the plane `dot(xyz, point) + w = 0`.
    Mirrored(Vec4),
}
