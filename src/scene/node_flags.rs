//! The settings that few nodes have.

use std::sync::Arc;

use glam::Vec3;

use super::{Node, NodeId};

/// None of these passes down to a node's children.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct NodeFlags {
    /// Its own mesh is drawn.
    pub(crate) mesh_visible: bool,
    pub(crate) mesh_opacity: f32,
    pub(crate) pickable: bool,
    pub(crate) casts_shadow: bool,
    pub(crate) receives_shadow: bool,
    pub(crate) receives_fog: bool,
    pub(crate) occludes_flares: bool,
    /// A first view is to hold it. A sky is not.
    pub(crate) in_first_view: bool,
    /// The lamps that may light it, by priority.
    pub(crate) lights: Option<Arc<[NodeId]>>,
    /// The rotation as its author wrote it, where that was in angles about Z, then X, then Y.
    pub(crate) euler_yxz: Option<Vec3>,
    /// A number that only actions and their conditions give a meaning to.
    pub(crate) state: f32,
    pub(crate) constraint: Option<Constraint>,
}

static DEFAULT_FLAGS: NodeFlags = NodeFlags {
    mesh_visible: true,
    mesh_opacity: 1.0,
    pickable: true,
    casts_shadow: true,
    receives_shadow: true,
    receives_fog: true,
    occludes_flares: false,
    in_first_view: true,
    lights: None,
    euler_yxz: None,
    state: 0.0,
    constraint: None,
};

impl Node {
    pub(crate) fn flags(&self) -> &NodeFlags {
        self.flags.as_deref().unwrap_or(&DEFAULT_FLAGS)
    }

    pub(crate) fn flags_mut(&mut self) -> &mut NodeFlags {
        self.flags.get_or_insert_with(|| Box::new(DEFAULT_FLAGS.clone()))
    }
}

/// What sets a node's pose in every tick.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Constraint {
    /// It turns as the viewer does, about these axes.
    Billboard([bool; 3]),
    /// It is where the viewer is.
    AtViewer,
    /// Its -Z points there.
    LookAt(AimTarget),
    /// It looks there, from the longitude, the angle from straight up and the distance that the vector gives.
    Orbit(AimTarget, Vec3),
    /// It looks at a node, and is drawn to a spot that turns with that node about Y. `pull` is the share of the way
    /// that it goes in a sixtieth of a second.
    Follow { node: NodeId, offset: Vec3, pull: f32 },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum AimTarget {
    /// In the parent's space.
    Point(Vec3),
    Node(NodeId),
}

impl Constraint {
    /// The way from an orbit's middle to its node.
    pub(crate) fn orbit_offset(Vec3 { x: longitude, y: tilt, z: distance }: Vec3) -> Vec3 {
        Vec3::new(longitude.cos() * tilt.sin(), tilt.cos(), longitude.sin() * tilt.sin()) * distance
    }
}
