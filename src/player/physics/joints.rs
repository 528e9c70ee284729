//! ODE's joints as `ImpulseJoint` entities. Each free axis is the X axis of one generic joint.
//!
//! Rapier has no universal joint, no hinge2 and no motor about the world's axes. Their axes do not stay put in both
//! bodies, so before each step their frames are set afresh to where the axes have got to. That needs no hidden
//! body, whose mass would change the motion.
//!
//! Rapier measures the second body against the first and ODE the first against the second, hence the minus signs.

use bevy::prelude::*;
use bevy_rapier3d::{
    prelude::*,
    rapier::{dynamics::GenericJoint as RawJoint, math::Pose},
};

use super::{
    Rig,
    bodies::{RigBody, SpawnedBodies},
    colliders::disables_contacts,
    rig::RigSpawner,
    world::{PhysicsStep, StepSystems},
};
use crate::{
    player::{actions::ActionEvent, instance::SceneInstance},
    scene::{
        Action,
        physics::{Axis, Joint, JointKind},
    },
};

pub(super) fn plugin(app: &mut App) {
    app.add_observer(set_motor);
    app.add_systems(PhysicsStep, (keep_motors_awake, update_moving_axes).chain().in_set(StepSystems::Before));
}

/// On the joint entity of one free axis: its motor, in the scene's units.
#[derive(Component)]
struct JointMotor {
    free_axis: JointAxis,
    velocity: f32,
    /// With 0 there is no motor.
    max_force: f32,
    /// The speed that it loses for each unit of force.
    slip: f32,
    /// The scene's scale in the world.
    scale: f32,
    /// Of both bodies.
    mass: f32,
}

impl JointMotor {
    fn apply(&self, joint: &mut RawJoint) {
        // A force grows with the scale and a torque with its square. Only a linear speed grows at all.
        let (speed_scale, force_scale) =
            if self.free_axis == JointAxis::LinX { (self.scale, self.scale) } else { (1.0, self.scale * self.scale) };
        let damping = force_scale / speed_scale / self.slip.max(1e-18);
        joint.set_motor_model(self.free_axis, MotorModel::ForceBased);
        joint.set_motor_velocity(self.free_axis, -self.velocity * speed_scale, damping);
        joint.set_motor_max_force(self.free_axis, self.max_force * force_scale);
        joint.motor_axes.set(self.free_axis.into(), self.max_force > 0.0);
    }
}

/// On the joint entity of an axis whose frame has to be set before each step.
#[derive(Component)]
struct MovingAxis {
    instance: Entity,
    kind: MovingAxisKind,
    stops: Option<[f32; 2]>,
}

/// Directions are as they were at the start, in the scene's space.
enum MovingAxisKind {
    /// A motor about a direction that is fixed in the scene.
    InScene(Vec3),
    /// The first or second axis of a universal or hinge2 joint. Each of the two is fixed in its own body.
    OfPair { directions: [Vec3; 2], index: usize },
}

pub(super) fn needs_update_every_step(joint: &Joint) -> bool {
    matches!(joint.kind, JointKind::Universal | JointKind::Hinge2 | JointKind::Motor)
}

fn frame_along(direction: Vec3) -> Quat {
    Quat::from_rotation_arc(Vec3::X, direction)
}

/// Spawns an entity for each axis, or one for a ball joint. There are none if nothing is left to hold.
pub(super) fn spawn(spawner: &mut RigSpawner, joint: &Joint, bodies: &SpawnedBodies) -> Vec<Entity> {
    let ends = joint.ends.map(|end| bodies.cluster(end));
    let dynamic_ends = ends.iter().filter_map(|end| Some((end.origin, end.mass?)));
    let mass: f64 = dynamic_ends.clone().map(|(_, mass)| mass).sum();
    let lightest = dynamic_ends.min_by(|a, b| a.1.total_cmp(&b.1));
    let Some((lightest_origin, _)) = lightest.filter(|_| ends[0].entity != ends[1].entity) else { return Vec::new() };

    // A slider may be anchored anywhere, and is best behaved at the centre of the body that slides.
    let anchor = if joint.kind == JointKind::Slider { lightest_origin } else { joint.anchor };
    let scale = spawner.scale();
    let anchors = ends.map(|end| (anchor - end.origin).as_vec3() * scale);

    let count = if joint.kind == JointKind::Ball { 1 } else { joint.axes.len() };
    let mut entities = Vec::new();
    for index in 0..count {
        let axis = joint.axes.get(index);
        let motor = axis.map(|axis| JointMotor {
            free_axis: free_axis(joint.kind),
            velocity: axis.velocity as f32,
            max_force: axis.max_force as f32,
            slip: axis.slip as f32,
            scale,
            mass: mass as f32,
        });
        let mut raw = raw_joint(joint, index, anchors, motor.as_ref(), scale);
        // Without the hooks, this is the nearest thing. It applies to whole clusters.
        raw.contacts_enabled = !(spawner.is_hosted && disables_contacts(spawner.physics, joint));

        let component = ImpulseJoint::new(ends[0].entity, TypedJoint::GenericJoint(GenericJoint { raw }));
        let mut entity = spawner.world.spawn((Name::new(joint.name.clone()), component, ChildOf(ends[1].entity)));
        if let Some(motor) = motor {
            entity.insert(motor);
        }
        if let Some(moving) = axis.and_then(|axis| moving_axis(spawner.instance, joint, axis, index)) {
            entity.insert(moving);
        }
        entities.push(entity.id());
    }
    entities
}

fn free_axis(kind: JointKind) -> JointAxis {
    if kind == JointKind::Slider { JointAxis::LinX } else { JointAxis::AngX }
}

/// The generic joint for one of a joint's axes.
fn raw_joint(joint: &Joint, index: usize, anchors: [Vec3; 2], motor: Option<&JointMotor>, scale: f32) -> RawJoint {
    let mut raw = RawJoint::new(match joint.kind {
        JointKind::Ball => JointAxesMask::LOCKED_SPHERICAL_AXES,
        JointKind::Hinge => JointAxesMask::LOCKED_REVOLUTE_AXES,
        JointKind::Slider => JointAxesMask::LOCKED_PRISMATIC_AXES,
        JointKind::Universal | JointKind::Hinge2 if index == 0 => JointAxesMask::LIN_AXES | JointAxesMask::ANG_Z,
        JointKind::Universal | JointKind::Hinge2 | JointKind::Motor | JointKind::Fixed => JointAxesMask::empty(),
    });

    let axis = joint.axes.get(index);
    let rotation = axis.map_or(Quat::IDENTITY, |axis| frame_along(axis.direction.as_vec3()));
    raw.local_frame1 = Pose::from_parts(anchors[0], rotation);
    raw.local_frame2 = Pose::from_parts(anchors[1], rotation);

    if let Some(motor) = motor {
        motor.apply(&mut raw);
    }
    if let Some([low, high]) = axis.and_then(|axis| axis.stops) {
        let unit = if joint.kind == JointKind::Slider { scale } else { 1.0 };
        raw.set_limits(free_axis(joint.kind), [-high as f32 * unit, -low as f32 * unit]);
    }
    if let Some(spring) = joint.suspension.filter(|_| index == 0) {
        raw.locked_axes.remove(JointAxesMask::LIN_X);
        raw.set_motor_model(JointAxis::LinX, MotorModel::ForceBased);
        raw.set_motor_position(JointAxis::LinX, 0.0, spring.stiffness as f32, spring.damping as f32);
    }
    raw
}

fn moving_axis(instance: Entity, joint: &Joint, axis: &Axis, index: usize) -> Option<MovingAxis> {
    let kind = match (joint.kind, &joint.axes[..]) {
        (JointKind::Motor, _) => MovingAxisKind::InScene(axis.direction.as_vec3()),
        (JointKind::Universal | JointKind::Hinge2, [first, second]) => {
            MovingAxisKind::OfPair { directions: [first, second].map(|axis| axis.direction.as_vec3()), index }
        }
        _ => return None,
    };
    Some(MovingAxis { instance, kind, stops: axis.stops.map(|stops| stops.map(|stop| stop as f32)) })
}

/// Where a moving axis has got to.
struct AxisState {
    /// In the world, with X along the axis.
    frame: Quat,
    /// How far the second body's frame has drifted from that.
    error: Quat,
    /// The joint's angle about the axis.
    angle: f32,
}

/// The rotation about `axis` from one direction to another.
fn angle_about(axis: Vec3, from: Vec3, to: Vec3) -> f32 {
    f32::atan2(axis.dot(from.cross(to)), from.dot(to) - from.dot(axis) * to.dot(axis))
}

/// Unlike `angle_between`, this keeps its precision at every angle.
fn angle_between(a: Vec3, b: Vec3) -> f32 {
    f32::atan2(a.cross(b).length(), a.dot(b))
}

/// None while the two axes are parallel.
fn pair_state(start: [Vec3; 2], index: usize, rotations: [Quat; 2]) -> Option<AxisState> {
    let now = [rotations[0] * start[0], rotations[1] * start[1]];
    let normal = now[0].cross(now[1]).try_normalize()?;
    let frame = Quat::from_mat3(&Mat3::from_cols(now[index], normal.cross(now[index]), normal)).normalize();
    Some(if index == 0 {
        AxisState {
            frame,
            error: Quat::from_rotation_z(angle_between(now[0], now[1]) - angle_between(start[0], start[1])),
            angle: angle_about(start[0], start[1], rotations[0].inverse() * now[1]),
        }
    } else {
        AxisState {
            frame,
            error: Quat::IDENTITY,
            angle: -angle_about(start[1], start[0], rotations[1].inverse() * now[0]),
        }
    })
}

fn update_moving_axes(
    axes: Query<(&MovingAxis, &RapierImpulseJointHandle)>,
    rigs: Query<&Rig>,
    mut context: Single<(&RapierRigidBodySet, &mut RapierContextJoints), With<DefaultRapierContext>>,
) {
    let (bodies, joints) = &mut *context;
    for (axis, handle) in &axes {
        let Some(joint) = joints.impulse_joints.get_mut(handle.0, false) else { continue };
        let rotations = [joint.body1(), joint.body2()].map(|body| *bodies.bodies[body].rotation());
        let state = match axis.kind {
            MovingAxisKind::InScene(direction) => rigs.get(axis.instance).ok().map(|rig| AxisState {
                frame: rig.world_from_scene.rotation * frame_along(direction),
                error: Quat::IDENTITY,
                angle: 0.0,
            }),
            MovingAxisKind::OfPair { directions, index } => pair_state(directions, index, rotations),
        };
        let Some(AxisState { frame, error, angle }) = state else { continue };

        joint.data.local_frame1.rotation = rotations[0].inverse() * frame;
        joint.data.local_frame2.rotation = rotations[1].inverse() * frame * error;
        if let Some([low, high]) = axis.stops {
            joint.data.set_limits(JointAxis::AngX, [-high - angle, -low - angle]);
        }
    }
}

/// A motor that is too slow to count as movement must not stop for that. One that starts asleep stays so.
fn keep_motors_awake(
    motors: Query<(&JointMotor, &RapierImpulseJointHandle)>,
    mut context: Single<(&mut RapierRigidBodySet, &RapierContextJoints), With<DefaultRapierContext>>,
) {
    let (bodies, joints) = &mut *context;
    for (_, handle) in motors.iter().filter(|(motor, _)| motor.velocity != 0.0 && motor.max_force > 0.0) {
        let Some(joint) = joints.impulse_joints.get(handle.0) else { continue };
        for end in [joint.body1(), joint.body2()] {
            if let Some(body) = bodies.bodies.get_mut(end).filter(|body| body.is_dynamic() && !body.is_sleeping()) {
                body.wake_up(true);
            }
        }
    }
}

/// Sets the speed of a joint's motor. With no force given, it keeps the one that it has, or else gets ample.
fn set_motor(
    event: On<ActionEvent>,
    rigs: Query<(&SceneInstance, &Rig)>,
    mut joints: Query<(&mut JointMotor, &mut ImpulseJoint, &ChildOf)>,
    mut bodies: Query<(&mut Sleeping, &mut RigBody)>,
) {
    let Action::SetMotor(wanted) = &event.action else { return };
    let Ok((instance, rig)) = rigs.get(event.entity) else { return };
    let Ok(id) = instance.scene().motor_joint(&wanted.joint) else { return };
    let driven_axis = instance.scene().physics.as_ref().and_then(|physics| physics.joints[id.0].driven_axis());
    let Some(&entity) = driven_axis.and_then(|index| rig.joints[id.0].get(index)) else { return };
    let Ok((mut motor, mut joint, second_body)) = joints.get_mut(entity) else { return };

    // Enough to lift both bodies several times over, at the end of an arm of their usual size.
    let ample = motor.mass * 100.0 * (rig.length_unit / motor.scale).max(1.0);
    let kept = if motor.max_force > 0.0 { motor.max_force } else { ample };
    motor.max_force = wanted.max_force.map_or(kept, |force| force.max(0.0));
    motor.velocity = wanted.velocity;
    motor.apply(&mut joint.data.as_mut().raw);

    for end in [joint.parent, second_body.parent()] {
        if let Ok((mut sleep, mut body)) = bodies.get_mut(end) {
            sleep.sleeping = false;
            body.stays_asleep = false;
        }
    }
}
