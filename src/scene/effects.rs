//! What is drawn without being a mesh: particles, lens flares and live reflections.

use glam::{Vec3, Vec4};

use super::{ImageId, MaterialId, NodeId};

/// A source of particles. Times are in seconds, and each pair is a range that a particle draws its own value from.
#[derive(Clone, Debug)]
pub(crate) struct ParticleEmitter {
    /// Particles start in its space, and then move in the scene's.
    pub(crate) node: NodeId,
    /// Its colour says how far each channel of its colour map counts.
    pub(crate) material: MaterialId,
    pub(crate) capacity: usize,
    /// Particles a second.
    pub(crate) rate: f32,
    pub(crate) duration: Option<f32>,
    pub(crate) start: [Vec3; 2],
    /// With none, it is away from the middle, and `start` is the box around a ball.
    pub(crate) direction: Option<[Vec3; 2]>,
    /// A factor on the direction that gives the velocity.
    pub(crate) speed: [f32; 2],
    pub(crate) gravity: Vec3,
    pub(crate) life: [f32; 2],
    pub(crate) size: [f32; 2],
    pub(crate) spin: [f32; 2],
    /// sRGB, as is `last_color`.
    pub(crate) color: [Vec4; 2],
    pub(crate) last_color: Vec4,
}

/// Spots on the line from a bright node through the middle of the view.
#[derive(Clone, Debug)]
pub(crate) struct LensFlareSystem {
    pub(crate) node: NodeId,
    /// They fade while the node is within this many pixels of the view's edge.
    pub(crate) border: f32,
    pub(crate) flares: Vec<LensFlare>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct LensFlare {
    /// 1 is at the node, and 0 in the middle.
    pub(crate) position: f32,
    /// 2 is the view's width.
    pub(crate) size: f32,
    /// sRGB.
    pub(crate) color: Vec3,
    pub(crate) material: MaterialId,
}

/// A picture of everything around a point, drawn anew in each frame.
#[derive(Clone, Debug)]
pub(crate) struct ReflectionProbe {
    pub(crate) image: ImageId,
    pub(crate) position: ProbePosition,
    /// The nodes that it shows; with none, all.
    pub(crate) render_list: Option<Vec<NodeId>>,
    /// Pixels along one face.
    pub(crate) face_size: u32,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum ProbePosition {
    At(super::AimTarget),
    /// The viewer's image behind the plane where this, times a point, is 0.
    Mirrored(Vec4),
}
