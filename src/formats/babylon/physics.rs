//! Turns physics impostors into rigid bodies and colliders.

use std::{
    collections::{HashMap, HashSet},
    f64::consts::FRAC_PI_2,
};

use glam::{Affine3A, DMat3, DQuat, DVec3, Vec3};

use super::{
    Reader,
    lenient::Lenient,
    nodes::{FileNode, NodeClass},
};
use crate::{
    formats::json::Field,
    scene::{
        Code, Mesh, NodeId, NodeTransform,
        physics::{Body, BodyId, Geom, Isometry, Mass, Physics, Shape},
    },
    source::limits::{RIG_MASS, RIG_NUMBER, RIG_PARTS, RIG_SMALLEST_SIZE},
};

/// Each impostor may take a body and a collider.
const MAX_IMPOSTORS: usize = RIG_PARTS / 2;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Impostor {
    Sphere,
    Box,
    Capsule,
    Cylinder,
    TriangleMesh,
    ConvexHull,
}

impl Impostor {
    fn read(field: Field) -> Self {
        match field.constant().unwrap_or(0) {
            // 8 is a particle, 3 a plane and 9 a height map.
            1 | 8 => Self::Sphere,
            2 | 3 => Self::Box,
            4 | 9 => Self::TriangleMesh,
            6 => Self::Capsule,
            7 => Self::Cylinder,
            10 => Self::ConvexHull,
            other => {
                field.warn(Code::Approximated, format_args!("the impostor {other} is not supported, so a box is used"));
                Self::Box
            }
        }
    }

    fn uses_triangles(self) -> bool {
        matches!(self, Self::TriangleMesh | Self::ConvexHull)
    }
}

/// A collision shape that has been fitted to a scaled mesh.
struct Collider {
    shape: Shape,
    mesh_from_shape: Isometry,
    /// The size of its bounding box.
    size: DVec3,
}

impl Collider {
    /// Returns `None` for a mesh that is too small, too large or too far out to simulate.
    fn fit(impostor: Impostor, mesh: &Mesh, scale: Vec3) -> Option<Self> {
        let bounds = mesh.bounds()?.transformed(Affine3A::from_scale(scale))?;
        let mesh_size = bounds.size().as_dvec3();
        let longest_side = mesh_size.max_element();
        let mut mesh_from_shape = Isometry { position: bounds.center().as_dvec3(), rotation: DQuat::IDENTITY };
        let is_usable = (RIG_SMALLEST_SIZE * 1e3..RIG_NUMBER).contains(&longest_side)
            && mesh_from_shape.position.length() < RIG_NUMBER;
        if !is_usable {
            return None;
        }

        let mut size = mesh_size.max(DVec3::splat(longest_side * 1e-3));
        let radius = size.x.max(size.z) / 2.0;
        // The scene's capsules and cylinders run along Z, and Babylon's along Y.
        let upright = DQuat::from_rotation_x(FRAC_PI_2);

        let shape = match impostor {
            Impostor::Sphere => Shape::Sphere(longest_side / 2.0),
            Impostor::Capsule => {
                mesh_from_shape.rotation = upright;
                Shape::Capsule { radius, length: (size.y - 2.0 * radius).max(0.0) }
            }
            Impostor::Cylinder => {
                mesh_from_shape.rotation = upright;
                Shape::Cylinder { radius, length: size.y }
            }
            Impostor::TriangleMesh | Impostor::ConvexHull => {
                mesh_from_shape = Isometry::default();
                triangle_mesh(mesh, scale)?
            }
            Impostor::Box => {
                // A ground has no thickness. It gets some below its surface, so that nothing falls through.
                if mesh_size.y < size.y {
                    size.y = longest_side * 0.05;
                    mesh_from_shape.position.y += (mesh_size.y - size.y) / 2.0;
                }
                Shape::Box(size)
            }
        };
        Some(Self { shape, mesh_from_shape, size })
    }

    /// Every shape but a sphere has the inertia of its bounding box.
    fn mass(&self, total: f64) -> Mass {
        let unit_inertia = if let Shape::Sphere(radius) = self.shape {
            DVec3::splat(0.4 * radius * radius)
        } else {
            let squares = self.size * self.size;
            (squares.element_sum() - squares) / 12.0
        };
        let center = if let Shape::Mesh { vertices, .. } = &self.shape {
            vertices.iter().sum::<DVec3>() / vertices.len() as f64
        } else {
            self.mesh_from_shape.position
        };
        Mass { total, center, inertia: DMat3::from_diagonal(unit_inertia * total) }
    }
}

/// A mesh's triangles, without those that are degenerate or given twice.
fn triangle_mesh(mesh: &Mesh, scale: Vec3) -> Option<Shape> {
    let mut vertices = Vec::new();
    let mut triangles = Vec::new();
    let mut seen = HashSet::new();

    for primitive in &mesh.primitives {
        let first_vertex = vertices.len();
        vertices.extend(primitive.positions.iter().map(|&position| (Vec3::from(position) * scale).as_dvec3()));

        for triangle in 0..primitive.triangle_count() {
            let mut indices = primitive.triangle(triangle).map(|vertex| (first_vertex + vertex) as u32);
            let [a, b, c] = indices.map(|vertex| vertices[vertex as usize]);
            let has_area = (b - a).cross(c - a).length() > 1e-18;
            indices.sort_unstable();
            if has_area && seen.insert(indices) {
                triangles.push(indices);
            }
        }
    }
    (!triangles.is_empty()).then_some(Shape::Mesh { vertices, triangles })
}

#[derive(Default)]
struct PhysicsBuilder {
    physics: Physics,
    bodies_by_node: HashMap<NodeId, BodyId>,
}

impl Reader<'_> {
    pub(super) fn read_physics(&mut self) {
        let mut meshes = self.tree.filter(NodeClass::is_mesh_or_instance);
        meshes.retain(|mesh| mesh.field.number_or("physicsImpostor", 0.0) > 0.0);
        if meshes.is_empty() || !self.root.flag_or("physicsEnabled", true) {
            return;
        }

        if let Some(first_dropped) = meshes.get(MAX_IMPOSTORS) {
            let message = format!("only the first {MAX_IMPOSTORS} impostors are simulated");
            first_dropped.field.warn(Code::Limit, message);
        }
        meshes.truncate(MAX_IMPOSTORS);
        // Parents first, so that a child finds its parent's body.
        meshes.sort_by_key(|mesh| mesh.node);

        let world_from_nodes = self.scene.world_from_nodes(Affine3A::IDENTITY);
        let mut builder = PhysicsBuilder::default();
        for mesh in meshes {
            self.add_impostor(mesh, NodeTransform::from_matrix(world_from_nodes[mesh.node.0]), &mut builder);
        }

        let gravity = self.space.read_vector(self.root.first_of(&["gravity", "physicsGravity"]));
        self.scene.gravity = gravity.filter(|gravity| f64::from(gravity.length()) < RIG_NUMBER);
        self.scene.physics = Some(builder.physics);
    }

    fn fit_collider(&self, file_node: FileNode, impostor: Impostor, in_world: NodeTransform) -> Option<Collider> {
        let mesh = &self.scene[self.scene[file_node.node].mesh?];
        let is_usable = in_world.scale.is_finite() && f64::from(in_world.position.length()) < RIG_NUMBER;
        if !is_usable {
            return None;
        }

        if impostor.uses_triangles() {
            let bytes = mesh.primitives.iter().map(|primitive| primitive.index_count() * 128).sum();
            self.reserve_memory(file_node.field, bytes)?;
        }
        Collider::fit(impostor, mesh, in_world.scale)
    }

    fn add_impostor(&self, file_node: FileNode, in_world: NodeTransform, builder: &mut PhysicsBuilder) {
        let FileNode { field, node, .. } = file_node;
        let impostor = Impostor::read(field.get("physicsImpostor"));
        let Some(collider) = self.fit_collider(file_node, impostor, in_world) else {
            field.get("physicsImpostor").warn(Code::NoEffect, "the mesh has no usable size, and is not simulated");
            return;
        };
        let name = self.scene[node].display_name().to_owned();
        let world_from_mesh =
            Isometry { position: in_world.position.as_dvec3(), rotation: in_world.rotation.as_dquat().normalize() };

        // An impostor below another is a part of that one's body. One without mass is static.
        let mass = f64::from(field.number_or("physicsMass", 0.0)).min(*RIG_MASS.end());
        let mut body = self.scene.self_and_ancestors(node).find_map(|node| builder.bodies_by_node.get(&node)).copied();
        if body.is_none() && RIG_MASS.contains(&mass) {
            let id = BodyId(builder.physics.bodies.len());
            let at_rest = Body::at_rest(name.clone(), world_from_mesh, collider.mass(mass), field.location());
            builder.physics.bodies.push(Body { node: Some(file_node.position_node), ..at_rest });
            builder.bodies_by_node.insert(node, id);
            body = Some(id);
        }

        let world_from_body = body.map_or_else(Isometry::default, |body| builder.physics.bodies[body.0].pose);
        let body_from_world = world_from_body.rotation.inverse();
        let shape_position = world_from_mesh.position + world_from_mesh.rotation * collider.mesh_from_shape.position;
        let body_from_shape = Isometry {
            position: body_from_world * (shape_position - world_from_body.position),
            rotation: body_from_world * world_from_mesh.rotation * collider.mesh_from_shape.rotation,
        };

        builder.physics.geoms.push(Geom {
            name,
            body,
            pose: body_from_shape,
            shape: collider.shape,
            convex: impostor == Impostor::ConvexHull || body.is_some(),
            friction: Some(field.number_or("physicsFriction", 0.2).clamp(0.0, 100.0).into()),
            restitution: Some(field.number_or("physicsRestitution", 0.2).clamp(0.0, 1.0).into()),
            node: body.is_none().then_some(node),
        });
    }
}
