//! Per-node settings that most nodes leave at their defaults, boxed so that [`Node`] stays small.

use std::sync::Arc;

use glam::{Quat, Vec3, Vec4};

use super::{AudioEmitter, MeshId, Node, NodeId, look_rotation};

/// A node's children inherit none of these but `selectable` and `hoverable`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct NodeFlags {
    /// Whether the node's own mesh is drawn. [`Node::visible`] hides its children too.
    pub(crate) mesh_visible: bool,
    /// A factor on the alpha of the node's own mesh, from 0 to 1.
    pub(crate) mesh_opacity: f32,
    /// The material variant that the node's own mesh is drawn in: an index into its scene's list.
    pub(crate) variant: Option<usize>,
    /// Takes the place of the base colour of each of the mesh's materials. Its alpha multiplies theirs.
    pub(crate) base_color: Option<Vec4>,
    /// Whether pointer rays hit the mesh.
    pub(crate) pickable: bool,
    /// If false, a click's ray passes through this node and its descendants.
    pub(crate) selectable: bool,
    /// If false, a hovering ray passes through this node and its descendants.
    pub(crate) hoverable: bool,
    pub(crate) casts_shadow: bool,
    pub(crate) receives_shadow: bool,
    pub(crate) receives_fog: bool,
    /// Whether the mesh hides the lens flares of a source behind it.
    pub(crate) occludes_flares: bool,
    /// Included in the bounds that the initial camera frames. False for skyboxes.
    pub(crate) in_first_view: bool,
    /// The per-mesh lights that may light the mesh, in order of priority.
    pub(crate) lights: Option<Arc<[NodeId]>>,
    /// The rotation as Euler angles (about Z, then X, then Y), if the file gives it so. Animations continue from these.
    pub(crate) euler_yxz: Option<Vec3>,
    /// A value that actions set and conditions test. It has no other effect.
    pub(crate) state: f32,
    pub(crate) constraint: Option<Constraint>,
    /// The up vector of the constraint, of unit length and in the parent's space.
    pub(crate) aim_up: Vec3,
    /// What replaces the node's mesh at a distance, nearest first. Levels have no skin and no morph weights.
    pub(crate) lod_levels: Vec<LodLevel>,
    /// Whether a walking viewer collides with the mesh, be it visible or not. With `None`, they do while it is drawn.
    pub(crate) blocks_walking: Option<bool>,
    /// For a glTF audio emitter, the settings that the volume and the spatial audio of the node's sound follow from.
    pub(crate) emitter: Option<AudioEmitter>,
}

/// A level of detail.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct LodLevel {
    /// The level applies beyond this distance, from the viewer to the centre of the node's own mesh.
    pub(crate) distance: f32,
    /// Drawn with the node's transform and flags. `None` draws nothing.
    pub(crate) mesh: Option<MeshId>,
}

static DEFAULT_FLAGS: NodeFlags = NodeFlags {
    mesh_visible: true,
    mesh_opacity: 1.0,
    variant: None,
    base_color: None,
    pickable: true,
    selectable: true,
    hoverable: true,
    casts_shadow: true,
    receives_shadow: true,
    receives_fog: true,
    occludes_flares: false,
    in_first_view: true,
    lights: None,
    euler_yxz: None,
    state: 0.0,
    constraint: None,
    aim_up: Vec3::Y,
    lod_levels: Vec::new(),
    blocks_walking: None,
    emitter: None,
};

impl NodeFlags {
    /// Rotates +Y to [`NodeFlags::aim_up`]. An orbit's offset is rotated by this too.
    pub(crate) fn parent_from_upright(&self) -> Quat {
        Quat::from_rotation_arc(Vec3::Y, self.aim_up)
    }

    /// The rotation whose -Z points this way, with no roll against [`NodeFlags::aim_up`].
    pub(crate) fn aim_rotation(&self, direction: Vec3) -> Quat {
        let parent_from_upright = self.parent_from_upright();
        parent_from_upright * look_rotation(parent_from_upright.inverse() * direction)
    }
}

impl Node {
    pub(crate) fn flags(&self) -> &NodeFlags {
        self.flags.as_deref().unwrap_or(&DEFAULT_FLAGS)
    }

    pub(crate) fn flags_mut(&mut self) -> &mut NodeFlags {
        self.flags.get_or_insert_with(|| Box::new(DEFAULT_FLAGS.clone()))
    }
}

/// A rule that sets a node's transform in every tick.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Constraint {
    /// Copies the viewer's rotation about each of X, Y and Z that is true.
    Billboard([bool; 3]),
    /// Points the node's +Z at the viewer's position. An upright one turns only about the world's Y.
    FaceViewer { upright: bool },
    /// Copies the viewer's position, as a skybox does.
    AtViewer,
    /// Points the node's -Z at the target.
    LookAt(AimTarget),
    /// Looks at the target from spherical coordinates around it: longitude, polar angle from +Y, and radius.
    Orbit(AimTarget, Vec3),
    /// Looks at `node`, and moves towards `offset` from it. The offset rotates with that node about Y. `pull` is the
    /// fraction of the remaining distance that is covered in a sixtieth of a second.
    Follow { node: NodeId, offset: Vec3, pull: f32 },
}

/// What a constraint looks at, or where a reflection probe is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum AimTarget {
    /// In the parent's space.
    Point(Vec3),
    Node(NodeId),
}

impl Constraint {
    /// The offset from an orbit's target to its node, given the coordinates of [`Constraint::Orbit`].
    pub(crate) fn orbit_offset(coordinates: Vec3) -> Vec3 {
        let [longitude, polar_angle, radius] = coordinates.to_array();
        let horizontal = Vec3::new(longitude.cos(), 0.0, longitude.sin()) * polar_angle.sin();
        horizontal.with_y(polar_angle.cos()) * radius
    }
}
