//! Views of rigid bodies and joints, as they stand at the start.

use glam::{Quat, Vec3};

use super::{Node, list_view};
use crate::scene::{Scene, physics};

pub(super) fn bodies(scene: &Scene) -> &[physics::Body] {
    scene.physics.as_ref().map_or(&[], |physics| &physics.bodies)
}

pub(super) fn joints(scene: &Scene) -> &[physics::Joint] {
    scene.physics.as_ref().map_or(&[], |physics| &physics.joints)
}

list_view! {
    /// A rigid body.
    Body
}

impl<'a> Body<'a> {
    fn inner(&self) -> &'a physics::Body {
        &bodies(self.scene)[self.index]
    }

    /// The name, which may be empty and need not be unique.
    pub fn name(&self) -> &'a str {
        &self.inner().name
    }

    /// The node that the body moves.
    pub fn node(&self) -> Option<Node<'a>> {
        self.inner().node.map(|node| Node::new(self.scene, node.0))
    }

    /// The mass, in kilograms.
    pub fn mass(&self) -> f32 {
        self.inner().mass.total as f32
    }

    /// The position in world space, in metres.
    pub fn translation(&self) -> Vec3 {
        self.inner().pose.position.as_vec3()
    }

    /// The rotation in world space.
    pub fn rotation(&self) -> Quat {
        self.inner().pose.rotation.as_quat()
    }

    /// Whether the body is welded to the world, and so never moves.
    pub fn is_fixed(&self) -> bool {
        self.inner().affixed
    }
}

list_view! {
    /// A joint between two rigid bodies, or between one and the world.
    Joint
}

impl<'a> Joint<'a> {
    fn inner(&self) -> &'a physics::Joint {
        &joints(self.scene)[self.index]
    }

    /// The name by which a [`Motor`](crate::Motor) drives the joint. It may be empty.
    pub fn name(&self) -> &'a str {
        &self.inner().name
    }

    /// Which movements the joint allows.
    pub fn kind(&self) -> JointKind {
        match self.inner().kind {
            physics::JointKind::Ball => JointKind::Ball,
            physics::JointKind::Fixed => JointKind::Fixed,
            physics::JointKind::Hinge => JointKind::Hinge,
            physics::JointKind::Slider => JointKind::Slider,
            physics::JointKind::Universal => JointKind::Universal,
            physics::JointKind::Hinge2 => JointKind::Hinge2,
            physics::JointKind::Motor => JointKind::AngularMotor,
        }
    }

    /// The first and the second body. `None` stands for the world.
    pub fn bodies(&self) -> [Option<Body<'a>>; 2] {
        self.inner().ends.map(|end| end.map(|body| Body::new(self.scene, body.0)))
    }

    /// The pivot in world space, in metres, for the kinds of joint that have one.
    pub fn anchor(&self) -> Option<Vec3> {
        match self.kind() {
            JointKind::Ball | JointKind::Hinge | JointKind::Universal | JointKind::Hinge2 => {
                Some(self.inner().anchor.as_vec3())
            }
            JointKind::Fixed | JointKind::Slider | JointKind::AngularMotor => None,
        }
    }

    /// The joint's axes as unit vectors in world space: as many as its kind has.
    pub fn axes(&self) -> impl ExactSizeIterator<Item = Vec3> + use<'a> {
        self.inner().axes.iter().map(|axis| axis.direction.as_vec3())
    }
}

/// Which movements a [`Joint`] allows. The kinds are ODE's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum JointKind {
    /// Any rotation about the anchor.
    Ball,
    /// None.
    Fixed,
    /// Rotation about one axis.
    Hinge,
    /// Translation along one axis.
    Slider,
    /// Rotation about two perpendicular axes.
    Universal,
    /// Steering about the first axis and rolling about the second, as of a car's wheel.
    Hinge2,
    /// All; it only drives the rotation about up to three axes.
    AngularMotor,
}
