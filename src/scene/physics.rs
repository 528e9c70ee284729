//! Rigid bodies, their collision shapes and their joints, in their initial state.
//!
//! The reader has checked all of it: masses and sizes are positive, inertias positive definite, axes of unit length
//! and indices in range. Numbers are `f64`, as ODE's are.

use bytes::Bytes;
use glam::{DMat3, DQuat, DVec3, Vec3, Vec4};

use super::{NodeId, NodeTransform, SourceLocation, did_you_mean, quoted};

/// An index into [`Physics::bodies`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct BodyId(pub(crate) usize);

/// An index into [`Physics::geoms`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct GeomId(pub(crate) usize);

/// An index into [`Physics::joints`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct JointId(pub(crate) usize);

/// The time step, in seconds, that is assumed wherever the meaning of an ODE parameter depends on one.
pub(crate) const ODE_STEP: f64 = 0.01;

/// A physics rig. Lists are in file order, and unnamed items have an empty name.
#[derive(Clone, Debug, Default)]
pub(crate) struct Physics {
    pub(crate) bodies: Vec<Body>,
    pub(crate) geoms: Vec<Geom>,
    pub(crate) joints: Vec<Joint>,
    /// Sets of geoms that pass through each other.
    pub(crate) pass_sets: Vec<Vec<GeomId>>,
    /// Whether two bodies that a joint holds together still collide with each other.
    pub(crate) jointed_collide: bool,
    /// The rig's own gravity. [`Scene::gravity`](super::Scene) holds it too, unless the scene gives another.
    pub(crate) gravity: Option<Vec3>,
    /// The body for the camera to follow.
    pub(crate) center_on: Option<BodyId>,
    pub(crate) extensions: Vec<Extension>,
    /// The XODE file that the rig was read from, if any, which `convert` embeds as it is.
    pub(crate) xode: Option<Bytes>,
}

impl Physics {
    pub(crate) fn body_ids(&self) -> impl Iterator<Item = BodyId> + use<> {
        (0..self.bodies.len()).map(BodyId)
    }

    /// The body that moves this node.
    pub(crate) fn body_of(&self, node: NodeId) -> Option<BodyId> {
        self.bodies.iter().position(|body| body.node == Some(node)).map(BodyId)
    }

    /// Whether the node is bound to a body or a static geom. For `None`, whether the rig has any body.
    pub(crate) fn can_collide(&self, node: Option<NodeId>) -> bool {
        if node.is_none() {
            return !self.bodies.is_empty();
        }
        self.bodies.iter().any(|body| body.node == node) || self.geoms.iter().any(|geom| geom.node == node)
    }

    /// The first joint with this name, or a message that says what may have been meant.
    pub(crate) fn find_joint(&self, name: &str) -> Result<JointId, String> {
        let names = || self.joints.iter().map(|joint| joint.name.as_str());
        match names().position(|other| other == name && !name.is_empty()) {
            Some(index) => Ok(JointId(index)),
            None => Err(format!("no joint has the name {}{}", quoted(name), did_you_mean(name, names()))),
        }
    }
}

/// A position and a rotation.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Isometry {
    pub(crate) position: DVec3,
    pub(crate) rotation: DQuat,
}

impl Isometry {
    pub(crate) fn to_transform(self) -> NodeTransform {
        NodeTransform { position: self.position.as_vec3(), rotation: self.rotation.as_quat(), scale: Vec3::ONE }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Body {
    pub(crate) name: String,
    /// In the world.
    pub(crate) pose: Isometry,
    pub(crate) mass: Mass,
    /// Of the centre of mass. Velocities, `force` and `torque` are in world space.
    pub(crate) linear_velocity: DVec3,
    pub(crate) angular_velocity: DVec3,
    /// Acts for one [`ODE_STEP`] at the start, as does `torque`.
    pub(crate) force: DVec3,
    pub(crate) torque: DVec3,
    /// If false, the body sleeps until something disturbs it.
    pub(crate) awake: bool,
    /// Whether gravity acts on the body.
    pub(crate) has_gravity: bool,
    /// Fixed to the world at its initial pose.
    pub(crate) affixed: bool,
    /// sRGB and alpha, from 0 to 1.
    pub(crate) color: Option<Vec4>,
    /// The node that it moves.
    pub(crate) node: Option<NodeId>,
    pub(crate) location: SourceLocation,
}

impl Body {
    /// An awake body with no velocity, bound to no node.
    pub(crate) fn at_rest(name: String, pose: Isometry, mass: Mass, location: SourceLocation) -> Self {
        Self {
            name,
            pose,
            mass,
            linear_velocity: DVec3::ZERO,
            angular_velocity: DVec3::ZERO,
            force: DVec3::ZERO,
            torque: DVec3::ZERO,
            awake: true,
            has_gravity: true,
            affixed: false,
            color: None,
            node: None,
            location,
        }
    }
}

/// Mass properties, in the body's frame.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Mass {
    pub(crate) total: f64,
    pub(crate) center: DVec3,
    /// The inertia tensor about `center`.
    pub(crate) inertia: DMat3,
}

impl Mass {
    /// The inertia of a point mass at `offset`, about the origin: the parallel-axis term.
    pub(crate) fn point_inertia(total: f64, offset: DVec3) -> DMat3 {
        let outer = DMat3::from_cols(offset * offset.x, offset * offset.y, offset * offset.z);
        (DMat3::IDENTITY * offset.length_squared() - outer) * total
    }

    pub(crate) fn transformed(self, new_from_old: Isometry) -> Self {
        let rotation = DMat3::from_quat(new_from_old.rotation);
        let center = new_from_old.position + rotation * self.center;
        Self { center, inertia: rotation * self.inertia * rotation.transpose(), ..self }
    }

    /// The mass properties of both as one rigid body.
    pub(crate) fn combined(self, other: Self) -> Self {
        let total = self.total + other.total;
        let center = self.center.lerp(other.center, other.total / total);
        let about = |part: Self| part.inertia + Self::point_inertia(part.total, part.center - center);
        Self { total, center, inertia: about(self) + about(other) }
    }
}

/// A collision shape. It has no mass.
#[derive(Clone, Debug)]
pub(crate) struct Geom {
    pub(crate) name: String,
    /// `None` for a static geom.
    pub(crate) body: Option<BodyId>,
    /// In its body's frame, else in the world.
    pub(crate) pose: Isometry,
    pub(crate) shape: Shape,
    /// A mesh collides as its convex hull.
    pub(crate) convex: bool,
    pub(crate) friction: Option<f64>,
    /// From 0 to 1.
    pub(crate) restitution: Option<f64>,
    /// The node that a static geom is bound to.
    pub(crate) node: Option<NodeId>,
}

/// Shapes are centred on their frame's origin, and their length runs along Z.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Shape {
    /// The full lengths of the edges.
    Box(DVec3),
    /// The radius.
    Sphere(f64),
    /// The length leaves out the caps, and may be 0.
    Capsule {
        radius: f64,
        length: f64,
    },
    Cylinder {
        radius: f64,
        length: f64,
    },
    /// The tip is at +Z.
    Cone {
        radius: f64,
        length: f64,
    },
    /// All of space below z = 0.
    Plane,
    /// A line of this length from the origin along +Z. Nothing collides with it.
    Ray(f64),
    /// There is at least one triangle, none is given twice, and each has an area. They may face either way.
    Mesh {
        vertices: Vec<DVec3>,
        triangles: Vec<[u32; 3]>,
    },
}

impl Shape {
    /// The distance from the origin to the farthest point. A plane has none.
    pub(crate) fn bounding_radius(&self) -> Option<f64> {
        match self {
            Self::Box(size) => Some(size.length() / 2.0),
            Self::Sphere(reach) | Self::Ray(reach) => Some(*reach),
            Self::Capsule { radius, length } => Some(radius + length / 2.0),
            Self::Cylinder { radius, length } | Self::Cone { radius, length } => Some(radius.hypot(length / 2.0)),
            Self::Plane => None,
            Self::Mesh { vertices, .. } => vertices.iter().map(|vertex| vertex.length()).reduce(f64::max),
        }
    }
}

/// Every coordinate of a joint is zero at the start, and measures the first end relative to the second.
#[derive(Clone, Debug)]
pub(crate) struct Joint {
    pub(crate) name: String,
    pub(crate) kind: JointKind,
    /// `None` is the world.
    pub(crate) ends: [Option<BodyId>; 2],
    /// In the world. Kinds without an anchor have zero.
    pub(crate) anchor: DVec3,
    /// As many as the kind takes. Those of a universal or hinge2 joint are not parallel.
    pub(crate) axes: Vec<Axis>,
    /// The spring of a hinge2 joint along its first axis.
    pub(crate) suspension: Option<Spring>,
}

impl Joint {
    /// The index of the axis that an action's motor drives: the axle of a hinge2 joint, else the first.
    pub(crate) fn driven_axis(&self) -> Option<usize> {
        let index = if self.kind == JointKind::Hinge2 { 1 } else { 0 };
        (index < self.axes.len()).then_some(index)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum JointKind {
    Ball,
    Fixed,
    Hinge,
    Slider,
    Universal,
    Hinge2,
    /// Holds nothing together, and drives the spin about up to three axes that are fixed in the world.
    Motor,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Axis {
    /// In the world, at the start.
    pub(crate) direction: DVec3,
    /// The joint limits, lower then upper. Angles lie within ±π.
    pub(crate) stops: Option<[f64; 2]>,
    /// The motor's target velocity.
    pub(crate) velocity: f64,
    /// The motor's greatest force or torque. With 0 there is no motor.
    pub(crate) max_force: f64,
    /// The speed that the motor loses for each unit of force.
    pub(crate) slip: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Spring {
    /// In N/m.
    pub(crate) stiffness: f64,
    /// In N s/m.
    pub(crate) damping: f64,
}

/// An `ext` element, as it was written.
#[derive(Clone, Debug, serde::Serialize)]
pub(crate) struct Extension {
    pub(crate) name: String,
    pub(crate) xml: String,
}
