//! Impostors, as a rig.

use std::{
    collections::{HashMap, HashSet},
    f64::consts::FRAC_PI_2,
};

use glam::{Affine3A, DMat3, DQuat, DVec3, Vec3};

use super::{
    Reader,
    lenient::Lenient,
    nodes::{Placed, Role},
};
use crate::{
    scene::{
        Code, Mesh, NodeId, NodeTransform,
        physics::{Body, BodyId, Geom, Isometry, Mass, Physics, Shape},
    },
    source::limits::{RIG_MASS, RIG_NUMBER, RIG_PARTS, RIG_SMALLEST_SIZE},
};

fn triangles(mesh: &Mesh, scale: Vec3) -> Option<Shape> {
    let (mut vertices, mut triangles, mut seen) = (Vec::new(), Vec::new(), HashSet::new());
    for part in &mesh.primitives {
        let first = vertices.len();
        vertices.extend(part.positions.iter().map(|&point| (Vec3::from(point) * scale).as_dvec3()));
        for mut corners in
            (0..part.triangle_count()).map(|number| part.triangle(number).map(|vertex| (first + vertex) as u32))
        {
            let [a, b, c] = corners.map(|vertex| vertices[vertex as usize]);
            corners.sort_unstable();
            triangles.extend(((b - a).cross(c - a).length() > 1e-18 && seen.insert(corners)).then_some(corners));
        }
    }
    (!triangles.is_empty()).then_some(Shape::Mesh { vertices, triangles })
}

/// A shape in the frame of its mesh, and the size of the box around it.
fn shape(kind: u8, mesh: &Mesh, scale: Vec3) -> Option<(Shape, Isometry, DVec3)> {
    let bounds = mesh.bounds()?.transformed(Affine3A::from_scale(scale))?;
    let (mut middle, exact) = (bounds.center().as_dvec3(), bounds.size().as_dvec3());
    let widest = Some(exact.max_element())
        .filter(|widest| (RIG_SMALLEST_SIZE * 1e3..RIG_NUMBER).contains(widest) && middle.length() < RIG_NUMBER)?;
    let mut size = exact.max(DVec3::splat(widest * 1e-3));
    let (radius, upright) = (size.x.max(size.z) / 2.0, DQuat::from_rotation_x(FRAC_PI_2));
    let (shape, rotation) = match kind {
        1 | 8 => (Shape::Sphere(widest / 2.0), DQuat::IDENTITY),
        4 | 9 | 10 => return Some((triangles(mesh, scale)?, Isometry::default(), size)),
        6 => (Shape::Capsule { radius, length: (size.y - 2.0 * radius).max(0.0) }, upright),
        7 => (Shape::Cylinder { radius, length: size.y }, upright),
        _ => {
            // A ground has no thickness, and things must not fall through it.
            if exact.y < size.y {
                size.y = widest * 0.05;
                middle.y += (exact.y - size.y) / 2.0;
            }
            (Shape::Box(size), DQuat::IDENTITY)
        }
    };
    Some((shape, Isometry { position: middle, rotation }, size))
}

impl Reader<'_> {
    pub(super) fn physics(&mut self) {
        let mut impostors = self.tree.all(|role| matches!(role, Role::Mesh | Role::Instance(_)));
        impostors.retain(|placed| placed.field.get("physicsImpostor").number().is_some_and(|kind| kind > 0.0));
        if impostors.is_empty() || self.root.get("physicsEnabled").flag() == Some(false) {
            return;
        }
        if let Some(beyond) = impostors.get(RIG_PARTS / 2) {
            beyond.field.warn(Code::Limit, format_args!("only the first {} impostors are simulated", RIG_PARTS / 2));
        }
        impostors.truncate(RIG_PARTS / 2);
        impostors.sort_by_key(|placed| placed.node);
        let (matrices, mut physics) = (self.scene.world_from_nodes(Affine3A::IDENTITY), Physics::default());
        let mut bodies: HashMap<NodeId, BodyId> = HashMap::new();
        for Placed { field, node, mover, .. } in impostors {
            let (pose, kind) = (
                NodeTransform::from_matrix(matrices[node.0]),
                field.get("physicsImpostor").number().unwrap_or(0.0) as u8,
            );
            if !matches!(kind, 1..=4 | 6..=10) {
                field
                    .get("physicsImpostor")
                    .warn(Code::Approximated, format_args!("the impostor {kind} is not supported, so a box is used"));
            }
            let mesh = self.scene[node]
                .mesh
                .map(|mesh| &self.scene[mesh])
                .filter(|_| pose.scale.is_finite() && f64::from(pose.position.length()) < RIG_NUMBER);
            let cost = mesh
                .filter(|_| matches!(kind, 4 | 9 | 10))
                .map_or(0, |mesh| mesh.primitives.iter().map(|part| part.index_count() * 128).sum());
            let Some((shape, inner, size)) =
                self.spend(field, cost).and(mesh).and_then(|mesh| shape(kind, mesh, pose.scale))
            else {
                field.get("physicsImpostor").warn(Code::NoEffect, "the mesh has no usable size, and is not simulated");
                continue;
            };
            let own = Isometry { position: pose.position.as_dvec3(), rotation: pose.rotation.as_dquat().normalize() };
            let total = f64::from(field.get("physicsMass").number().unwrap_or(0.0)).min(*RIG_MASS.end());
            // An impostor under another is a part of that one's body.
            let mut body = self.scene.self_and_ancestors(node).find_map(|node| bodies.get(&node)).copied();
            if body.is_none() && RIG_MASS.contains(&total) {
                let squares = size * size;
                let inertia = if let Shape::Sphere(radius) = shape {
                    DVec3::splat(0.4 * radius * radius)
                } else {
                    (squares.element_sum() - squares) / 12.0
                };
                let center = if let Shape::Mesh { vertices, .. } = &shape {
                    vertices.iter().sum::<DVec3>() / vertices.len() as f64
                } else {
                    inner.position
                };
                body = Some(*bodies.entry(node).or_insert(BodyId(physics.bodies.len())));
                let mass = Mass { total, center, inertia: DMat3::from_diagonal(inertia * total) };
                physics.bodies.push(Body {
                    node: Some(mover),
                    ..Body::at_rest(self.scene[node].display_name().to_owned(), own, mass, field.place())
                });
            }
            let Isometry { position, rotation } =
                body.map_or_else(Isometry::default, |body| physics.bodies[body.0].pose);
            let frame = Isometry {
                position: rotation.inverse() * (own.position + own.rotation * inner.position - position),
                rotation: rotation.inverse() * own.rotation * inner.rotation,
            };
            let share = |key: &str, most: f32| Some(field.get(key).number().unwrap_or(0.2).clamp(0.0, most).into());
            let (name, convex) = (self.scene[node].display_name().to_owned(), kind == 10 || body.is_some());
            physics.geoms.push(Geom {
                name,
                body,
                pose: frame,
                shape,
                convex,
                friction: share("physicsFriction", 100.0),
                restitution: share("physicsRestitution", 1.0),
                node: body.is_none().then_some(node),
            });
        }
        let gravity = self.space.vector(self.root.get("gravity").or(self.root.get("physicsGravity")));
        (self.scene.gravity, self.scene.physics) =
            (gravity.filter(|gravity| f64::from(gravity.length()) < RIG_NUMBER), Some(physics));
    }
}
