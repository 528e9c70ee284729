//! Draws a rig's colliders and joints over the scene.

use std::f32::consts::FRAC_PI_2;

use bevy::{gizmos::GizmoPlugin, math::Affine3A, prelude::*};

use crate::{
    player::{
        FrameSystems,
        instance::SceneInstance,
        physics::{BodyPoses, PhysicsControls, Rig},
    },
    scene::physics::{BodyId, Joint, JointKind, Physics, Shape},
};

pub(super) fn plugin(app: &mut App) {
    if app.is_plugin_added::<GizmoPlugin>() {
        let is_wanted = |controls: Res<PhysicsControls>| controls.outlined;
        app.insert_gizmo_config(Outlines, GizmoConfig { depth_bias: -1.0, ..default() });
        app.add_systems(Update, draw_rigs.in_set(FrameSystems::Output).run_if(is_wanted));
    }
}

#[derive(Default, Reflect, GizmoConfigGroup)]
#[reflect(no_auto_register)]
struct Outlines;

const MOVING_COLOR: Color = Color::srgb(0.1, 1.0, 0.5);
const STATIC_COLOR: Color = Color::srgb(0.3, 0.65, 1.0);
const JOINT_COLOR: Color = Color::srgb(1.0, 0.2, 0.9);

fn draw_rigs(rigs: Query<(&SceneInstance, &GlobalTransform, &Rig)>, poses: BodyPoses, mut gizmos: Gizmos<Outlines>) {
    for (instance, world_from_scene, rig) in &rigs {
        let Some(physics) = &instance.scene().physics else { continue };
        let size = instance.bounds.radius();
        let world_from = |body: Option<BodyId>| {
            let pose = body.and_then(|body| poses.world_from_body(rig, body));
            pose.map_or(world_from_scene.affine(), |pose| pose.compute_affine())
        };

        for geom in &physics.geoms {
            let color = if geom.body.is_some() { MOVING_COLOR } else { STATIC_COLOR };
            draw_shape(
                &mut gizmos,
                &geom.shape,
                world_from(geom.body) * geom.pose.to_transform().matrix(),
                size,
                color,
            );
        }
        for joint in &physics.joints {
            draw_joint(&mut gizmos, physics, joint, &world_from, size);
        }
    }
}

/// `world_from` gives a body's transform, or with none the scene's.
fn draw_joint(
    gizmos: &mut Gizmos<Outlines>,
    physics: &Physics,
    joint: &Joint,
    world_from: &dyn Fn(Option<BodyId>) -> Affine3A,
    scene_size: f32,
) {
    // Where each end has carried the scene's space since the start.
    let world_from_start = joint.ends.map(|end| {
        let start = end.map_or(Affine3A::IDENTITY, |body| physics.bodies[body.0].pose.to_transform().matrix());
        world_from(end) * start.inverse()
    });
    let origins: Vec<Vec3> =
        joint.ends.into_iter().flatten().map(|body| world_from(Some(body)).translation.into()).collect();
    let has_anchor = !matches!(joint.kind, JointKind::Fixed | JointKind::Slider | JointKind::Motor);
    let anchor = match origins.first() {
        Some(&origin) if !has_anchor => origin,
        _ => world_from_start[0].transform_point3(joint.anchor.as_vec3()),
    };

    gizmos.sphere(anchor, scene_size * 0.008, JOINT_COLOR).resolution(10);
    for origin in origins {
        gizmos.line(anchor, origin, JOINT_COLOR);
    }
    for (index, axis) in joint.axes.iter().enumerate() {
        let carrier = if joint.kind == JointKind::Motor { world_from(None) } else { world_from_start[index.min(1)] };
        gizmos.arrow(
            anchor,
            anchor + carrier.transform_vector3(axis.direction.as_vec3()) * scene_size * 0.07,
            JOINT_COLOR,
        );
    }
}

fn draw_shape(gizmos: &mut Gizmos<Outlines>, shape: &Shape, world_from_shape: Affine3A, scene_size: f32, color: Color) {
    let (_, rotation, translation) = world_from_shape.to_scale_rotation_translation();
    let isometry = Isometry3d::new(translation, rotation);
    // Bevy's round shapes stand along Y.
    let along_z = Isometry3d::new(translation, rotation * Quat::from_rotation_x(FRAC_PI_2));

    match *shape {
        Shape::Box(size) => gizmos.primitive_3d(&Cuboid::from_size(size.as_vec3()), isometry, color),
        Shape::Sphere(radius) => {
            gizmos.sphere(isometry, radius as f32, color);
        }
        Shape::Capsule { radius, length } => {
            gizmos.primitive_3d(&Capsule3d::new(radius as f32, length as f32), along_z, color);
        }
        Shape::Cylinder { radius, length } => {
            gizmos.primitive_3d(&Cylinder::new(radius as f32, length as f32), along_z, color).resolution(16);
        }
        Shape::Cone { radius, length } => {
            gizmos.primitive_3d(&Cone::new(radius as f32, length as f32), along_z, color).resolution(16);
        }
        Shape::Plane => {
            gizmos.grid(isometry, UVec2::splat(8), Vec2::splat(scene_size / 4.0), color.with_alpha(0.35)).outer_edges();
        }
        Shape::Ray(length) => gizmos.line(translation, isometry * (Vec3::Z * length as f32), color),
        Shape::Mesh { ref vertices, ref triangles } => {
            for &[a, b, c] in triangles {
                gizmos.linestrip([a, b, c, a].map(|corner| isometry * vertices[corner as usize].as_vec3()), color);
            }
        }
    }
}
