//! Draws a rig's colliders and joints over the scene.

use std::f32::consts::FRAC_PI_2;

use bevy::{math::Affine3A, prelude::*};

use super::{Dynamics, PhysicsView};
use crate::{
    player::{FrameSystems, stage::Stage},
    scene::physics::{BodyId, JointKind, Shape},
};

pub(crate) fn plugin(app: &mut App) {
    if app.is_plugin_added::<bevy::gizmos::GizmoPlugin>() {
        app.insert_gizmo_config(Outlines, GizmoConfig { depth_bias: -1.0, ..default() });
        app.add_systems(Update, draw.in_set(FrameSystems::Output).run_if(|view: Res<PhysicsView>| view.outlined));
    }
}

#[derive(Default, Reflect, GizmoConfigGroup)]
#[reflect(no_auto_register)]
struct Outlines;

const MOVING: Color = Color::srgb(0.1, 1.0, 0.5);
const STATIC: Color = Color::srgb(0.3, 0.65, 1.0);
const JOINT: Color = Color::srgb(1.0, 0.2, 0.9);

fn draw(stages: Query<(&Stage, &GlobalTransform, &Dynamics)>, mut gizmos: Gizmos<Outlines>) {
    for (stage, place, dynamics) in &stages {
        let (Some(physics), size) = (&stage.scene().physics, stage.extent.sphere().1) else { continue };
        let world_from = |body: Option<BodyId>| {
            place.affine() * body.map_or(Affine3A::IDENTITY, |body| dynamics.frame(body).to_transform().matrix())
        };
        for geom in &physics.geoms {
            let color = if geom.body.is_some() { MOVING } else { STATIC };
            outline(&mut gizmos, &geom.shape, world_from(geom.body) * geom.pose.to_transform().matrix(), size, color);
        }
        for joint in &physics.joints {
            // What has become of the start, as each end has carried it.
            let carried = joint.ends.map(|end| {
                world_from(end)
                    * end.map_or(Affine3A::IDENTITY, |body| {
                        physics.bodies[body.0].pose.to_transform().matrix().inverse()
                    })
            });
            let origins: Vec<Vec3> =
                joint.ends.into_iter().flatten().map(|body| world_from(Some(body)).translation.into()).collect();
            let has_anchor = !matches!(joint.kind, JointKind::Fixed | JointKind::Slider | JointKind::Motor);
            let anchor = origins
                .first()
                .copied()
                .filter(|_| !has_anchor)
                .unwrap_or(carried[0].transform_point3(joint.anchor.as_vec3()));
            gizmos.sphere(anchor, size * 0.008, JOINT).resolution(10);
            origins.into_iter().for_each(|origin| gizmos.line(anchor, origin, JOINT));
            for (index, axis) in joint.axes.iter().enumerate() {
                let carrier = if joint.kind == JointKind::Motor { place.affine() } else { carried[index.min(1)] };
                gizmos.arrow(anchor, anchor + carrier.transform_vector3(axis.direction.as_vec3()) * size * 0.07, JOINT);
            }
        }
    }
}

fn outline(gizmos: &mut Gizmos<Outlines>, shape: &Shape, world_from_shape: Affine3A, scene_size: f32, color: Color) {
    let (_, rotation, translation) = world_from_shape.to_scale_rotation_translation();
    // Bevy's round shapes stand along Y.
    let (place, upright) = (
        Isometry3d::new(translation, rotation),
        Isometry3d::new(translation, rotation * Quat::from_rotation_x(FRAC_PI_2)),
    );
    match *shape {
        Shape::Box(size) => gizmos.primitive_3d(&Cuboid::from_size(size.as_vec3()), place, color),
        Shape::Sphere(radius) => _ = gizmos.sphere(place, radius as f32, color),
        Shape::Capsule { radius, length } => {
            _ = gizmos.primitive_3d(&Capsule3d::new(radius as f32, length as f32), upright, color)
        }
        Shape::Cylinder { radius, length } => {
            _ = gizmos.primitive_3d(&Cylinder::new(radius as f32, length as f32), upright, color).resolution(16)
        }
        Shape::Cone { radius, length } => {
            _ = gizmos.primitive_3d(&Cone::new(radius as f32, length as f32), upright, color).resolution(16)
        }
        Shape::Plane => {
            _ = gizmos.grid(place, UVec2::splat(8), Vec2::splat(scene_size / 4.0), color.with_alpha(0.35)).outer_edges()
        }
        Shape::Ray(length) => gizmos.line(translation, place * (Vec3::Z * length as f32), color),
        Shape::Mesh { ref vertices, ref triangles } => {
            for &[a, b, c] in triangles {
                gizmos.linestrip([a, b, c, a].map(|corner| place * vertices[corner as usize].as_vec3()), color);
            }
        }
    }
}
