//! ODE's joints as Rapier's generic ones. Each free axis is the X axis of one of those.
//!
//! Rapier has no universal joint, no hinge2 and no motor about the world's axes. Their axes do not stay put in both
//! bodies, so before each step their frames are set afresh to where the axes have got to. That needs no hidden
//! body, whose mass would change the motion.
//!
//! Rapier measures the second body against the first and ODE the first against the second, hence the minus signs.

use glam::{DMat3, DQuat, DVec3};
use rapier3d_f64::{
    dynamics::{GenericJoint, ImpulseJointHandle, JointAxesMask, JointAxis, MotorModel, RigidBodyHandle},
    math::Pose,
    pipeline::PhysicsWorld,
};

use super::clusters::Clusters;
use crate::scene::physics::{Axis, Joint, JointKind};

pub(super) struct Link {
    joint: Joint,
    ends: [RigidBodyHandle; 2],
    /// In each end's frame.
    anchors: [DVec3; 2],
    /// One for each axis, or one for a ball joint. There are none if nothing is left to hold.
    parts: Vec<ImpulseJointHandle>,
}

fn free_axis(kind: JointKind) -> JointAxis {
    if kind == JointKind::Slider { JointAxis::LinX } else { JointAxis::AngX }
}

fn along(direction: DVec3) -> DQuat {
    DQuat::from_rotation_arc(DVec3::X, direction)
}

fn drive(part: &mut GenericJoint, free: JointAxis, axis: &Axis) {
    part.set_motor_model(free, MotorModel::ForceBased).set_motor_velocity(
        free,
        -axis.velocity,
        1.0 / axis.slip.max(1e-18),
    );
    part.set_motor_max_force(free, axis.max_force).motor_axes.set(free.into(), axis.max_force > 0.0);
}

/// The turn about `axis` from one direction to another.
fn angle_about(axis: DVec3, from: DVec3, to: DVec3) -> f64 {
    f64::atan2(axis.dot(from.cross(to)), from.dot(to) - from.dot(axis) * to.dot(axis))
}

impl Link {
    pub(super) fn new(joint: &Joint, clusters: &Clusters, world: &mut PhysicsWorld) -> Self {
        let ends = joint.ends.map(|end| clusters.handle(end));
        // A slider may be anchored anywhere, and is best behaved at the centre of the body that slides.
        let sliding = ends
            .into_iter()
            .filter(|&end| world.bodies[end].is_dynamic())
            .min_by(|&a, &b| world.bodies[a].mass().total_cmp(&world.bodies[b].mass()));
        let anchor = sliding
            .filter(|_| joint.kind == JointKind::Slider)
            .map_or(joint.anchor, |end| world.bodies[end].translation());
        let mut link = Self {
            joint: joint.clone(),
            ends,
            anchors: ends.map(|end| anchor - world.bodies[end].translation()),
            parts: Vec::new(),
        };
        if ends[0] != ends[1] && sliding.is_some() {
            let count = if joint.kind == JointKind::Ball { 1 } else { joint.axes.len() };
            link.parts = (0..count)
                .map(|index| world.impulse_joints.insert(ends[0], ends[1], link.part(index), false))
                .collect();
        }
        link
    }

    fn part(&self, index: usize) -> GenericJoint {
        let (kind, axis) = (self.joint.kind, self.joint.axes.get(index));
        let mut part = GenericJoint::new(match (kind, index) {
            (JointKind::Ball, _) => JointAxesMask::LOCKED_SPHERICAL_AXES,
            (JointKind::Hinge, _) => JointAxesMask::LOCKED_REVOLUTE_AXES,
            (JointKind::Slider, _) => JointAxesMask::LOCKED_PRISMATIC_AXES,
            (JointKind::Universal | JointKind::Hinge2, 0) => JointAxesMask::LIN_AXES | JointAxesMask::ANG_Z,
            _ => JointAxesMask::empty(),
        });
        let rotation = axis.map_or(DQuat::IDENTITY, |axis| along(axis.direction));
        [part.local_frame1, part.local_frame2] = self.anchors.map(|anchor| Pose::from_parts(anchor, rotation));
        if let Some(axis) = axis {
            drive(&mut part, free_axis(kind), axis);
            if let Some([low, high]) = axis.stops {
                part.set_limits(free_axis(kind), [-high, -low]);
            }
        }
        if let Some(spring) = self.joint.suspension.filter(|_| index == 0) {
            part.locked_axes.remove(JointAxesMask::LIN_X);
            part.set_motor_model(JointAxis::LinX, MotorModel::ForceBased).set_motor_position(
                JointAxis::LinX,
                0.0,
                spring.stiffness,
                spring.damping,
            );
        }
        part
    }

    /// Gets ready for a step.
    pub(super) fn prepare(&self, world: &mut PhysicsWorld) {
        if !self.parts.is_empty() && self.joint.axes.iter().any(|axis| axis.velocity != 0.0 && axis.max_force > 0.0) {
            self.keep_awake(world);
        }
        let turns = self.ends.map(|end| *world.bodies[end].rotation());
        // Each part's frame in the world, what its second end is off by, and the angle that its axis has reached.
        let frames: Vec<(DQuat, DQuat, f64)> = match (self.joint.kind, &self.joint.axes[..]) {
            (JointKind::Motor, axes) => axes.iter().map(|axis| (along(axis.direction), DQuat::IDENTITY, 0.0)).collect(),
            (JointKind::Universal | JointKind::Hinge2, [first, second]) => {
                let (start, now) =
                    ([first.direction, second.direction], [turns[0] * first.direction, turns[1] * second.direction]);
                let Some(across) = now[0].cross(now[1]).try_normalize() else { return };
                let frame =
                    |axis: DVec3| DQuat::from_mat3(&DMat3::from_cols(axis, across.cross(axis), across)).normalize();
                let error = DQuat::from_rotation_z(now[0].angle_between(now[1]) - start[0].angle_between(start[1]));
                let angles = [
                    angle_about(start[0], start[1], turns[0].inverse() * now[1]),
                    -angle_about(start[1], start[0], turns[1].inverse() * now[0]),
                ];
                vec![(frame(now[0]), error, angles[0]), (frame(now[1]), DQuat::IDENTITY, angles[1])]
            }
            _ => return,
        };
        for ((&handle, axis), (frame, error, angle)) in self.parts.iter().zip(&self.joint.axes).zip(frames) {
            let Some(part) = world.impulse_joints.get_mut(handle, false).map(|joint| &mut joint.data) else { continue };
            (part.local_frame1.rotation, part.local_frame2.rotation) =
                (turns[0].inverse() * frame, turns[1].inverse() * frame * error);
            if let Some([low, high]) = axis.stops {
                part.set_limits(JointAxis::AngX, [-high - angle, -low - angle]);
            }
        }
    }

    /// A motor that is too slow to count as movement must not stop for that. One that starts asleep stays so.
    fn keep_awake(&self, world: &mut PhysicsWorld) {
        for end in self.ends {
            if !world.bodies[end].is_sleeping() {
                world.wake_up(end, true);
            }
        }
    }

    pub(super) fn set_motor(&mut self, world: &mut PhysicsWorld, velocity: f64, max_force: Option<f64>) {
        let Some((index, &handle)) = self.joint.driven_axis().and_then(|index| Some((index, self.parts.get(index)?)))
        else {
            return;
        };
        // Enough to lift both ends several times over, at the end of an arm of their usual size.
        let mass: f64 = self.ends.iter().map(|&end| world.bodies[end].mass()).sum();
        let ample = mass * 100.0 * world.integration_parameters.length_unit.max(1.0);
        let axis = &mut self.joint.axes[index];
        axis.velocity = velocity;
        axis.max_force = max_force.unwrap_or(if axis.max_force > 0.0 { axis.max_force } else { ample });
        if let Some(joint) = world.impulse_joints.get_mut(handle, true) {
            drive(&mut joint.data, free_axis(self.joint.kind), axis);
        }
    }
}
