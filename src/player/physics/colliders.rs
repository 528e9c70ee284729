//! The rig's geoms as `Collider` entities, which have no mass, and which pairs of them pass through each other.

use std::f32::consts::FRAC_PI_2;

use bevy::{ecs::system::SystemParam, math::DVec3, prelude::*};
use bevy_rapier3d::{prelude::*, rapier::geometry::SharedShape};

use super::{bodies::SpawnedBodies, rig::RigSpawner};
use crate::{
    player::instance::SceneInstance,
    scene::physics::{BodyId, Geom, GeomId, Joint, JointKind, Physics, Shape},
};

/// XODE says nothing of friction.
const DEFAULT_FRICTION: f64 = 0.8;

/// What a collider belongs to in its file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum RigPart {
    Body(BodyId),
    /// A geom that has no body.
    StaticGeom(GeomId),
}

/// On each of a rig's `Collider` entities.
#[derive(Component, Clone)]
pub(super) struct RigCollider {
    /// The [`SceneInstance`].
    pub(super) instance: Entity,
    pub(super) part: RigPart,
    /// The element that stands for the part.
    pub(super) element: Option<Entity>,
    /// The indices of the pass sets that the geom is in, in order.
    pass_sets: Vec<usize>,
    /// The bodies that are jointed to its own and do not collide with it, in order.
    jointed: Vec<BodyId>,
}

impl RigCollider {
    fn passes_through(&self, other: &Self) -> bool {
        let is_jointed = matches!(other.part, RigPart::Body(body) if self.jointed.binary_search(&body).is_ok());
        let shares_pass_set = || self.pass_sets.iter().any(|set| other.pass_sets.binary_search(set).is_ok());
        self.instance == other.instance && (is_jointed || shares_pass_set())
    }
}

/// The hooks of the `RapierPhysicsPlugin` that oxplay adds.
#[derive(SystemParam)]
pub(super) struct RigHooks<'w, 's> {
    colliders: Query<'w, 's, &'static RigCollider>,
}

impl BevyPhysicsHooks for RigHooks<'_, '_> {
    fn filter_contact_pair(&self, context: PairFilterContextView) -> Option<SolverFlags> {
        match self.colliders.get_many([context.collider1(), context.collider2()]) {
            Ok([one, other]) if one.passes_through(other) => None,
            _ => Some(SolverFlags::COMPUTE_IMPULSES),
        }
    }

    fn filter_intersection_pair(&self, _: PairFilterContextView) -> bool {
        true
    }
}

/// Whether a joint keeps its two bodies from colliding with each other.
pub(super) fn disables_contacts(physics: &Physics, joint: &Joint) -> bool {
    !physics.jointed_collide && joint.kind != JointKind::Motor && !joint.ends.contains(&None)
}

/// The bounding radius of the median moving shape.
pub(super) fn median_size(physics: &Physics) -> f64 {
    let moving = physics.geoms.iter().filter(|geom| geom.body.is_some());
    let mut sizes: Vec<f64> = moving.filter_map(|geom| geom.shape.bounding_radius()).collect();
    sizes.sort_by(f64::total_cmp);
    sizes.get(sizes.len() / 2).map_or(1.0, |&size| size.max(1e-4))
}

/// What stands for a geom's shape: one collider, two for a triangle mesh, and none for a ray.
fn colliders_of(geom: &Geom) -> Vec<Collider> {
    let collider = match geom.shape {
        Shape::Box(size) => {
            let half = size.as_vec3() / 2.0;
            Collider::cuboid(half.x, half.y, half.z)
        }
        Shape::Sphere(radius) | Shape::Capsule { radius, length: 0.0 } => Collider::ball(radius as f32),
        Shape::Capsule { radius, length } => Collider::capsule_y(length as f32 / 2.0, radius as f32),
        Shape::Cylinder { radius, length } => Collider::cylinder(length as f32 / 2.0, radius as f32),
        Shape::Cone { radius, length } => Collider::cone(length as f32 / 2.0, radius as f32),
        Shape::Plane => SharedShape::halfspace(Vec3::Z).into(),
        Shape::Mesh { ref vertices, ref triangles } => return mesh_colliders(vertices, triangles, geom.convex),
        Shape::Ray(_) => return Vec::new(),
    };
    vec![collider]
}

/// Rapier's shapes have their axis along Y, and ODE's along Z.
fn axis_rotation(shape: &Shape) -> Quat {
    match shape {
        Shape::Capsule { .. } | Shape::Cylinder { .. } | Shape::Cone { .. } => Quat::from_rotation_x(FRAC_PI_2),
        Shape::Box(_) | Shape::Sphere(_) | Shape::Plane | Shape::Mesh { .. } | Shape::Ray(_) => Quat::IDENTITY,
    }
}

fn mesh_colliders(vertices: &[DVec3], triangles: &[[u32; 3]], is_convex: bool) -> Vec<Collider> {
    let vertices: Vec<Vec3> = vertices.iter().map(|vertex| vertex.as_vec3()).collect();
    if is_convex && let Some(hull) = Collider::convex_hull(&vertices) {
        return vec![hull];
    }

    // Fixing the inner edges, which a sliding body would bump into, leaves a mesh solid only from its front.
    let flags = TriMeshFlags::FIX_INTERNAL_EDGES;
    let back = triangles.iter().map(|&[a, b, c]| [a, c, b]).collect();
    let side = |triangles| Collider::trimesh_with_flags(vertices.clone(), triangles, flags).ok();
    [triangles.to_vec(), back].into_iter().filter_map(side).collect()
}

pub(super) fn spawn(spawner: &mut RigSpawner, bodies: &SpawnedBodies) {
    let physics = spawner.physics;
    let mut pass_sets = vec![Vec::new(); physics.geoms.len()];
    for (index, set) in physics.pass_sets.iter().enumerate() {
        for geom in set {
            pass_sets[geom.0].push(index);
        }
    }

    let mut jointed = vec![Vec::new(); physics.bodies.len()];
    for joint in physics.joints.iter().filter(|joint| disables_contacts(physics, joint)) {
        let [Some(one), Some(other)] = joint.ends else { continue };
        jointed[one.0].push(other);
        jointed[other.0].push(one);
    }
    jointed.iter_mut().for_each(|others| others.sort_unstable());

    for (index, (geom, pass_sets)) in physics.geoms.iter().zip(pass_sets).enumerate() {
        let node = geom.body.map_or(geom.node, |body| physics.bodies[body.0].node);
        let instance = spawner.world.get::<SceneInstance>(spawner.instance);
        let own = RigCollider {
            instance: spawner.instance,
            part: geom.body.map_or(RigPart::StaticGeom(GeomId(index)), RigPart::Body),
            element: instance.zip(node).map(|(instance, node)| instance.node_entity(node)),
            pass_sets,
            jointed: geom.body.map(|body| jointed[body.0].clone()).unwrap_or_default(),
        };
        for collider in colliders_of(geom) {
            spawn_collider(spawner, geom, collider, own.clone(), bodies);
        }
    }
}

fn spawn_collider(spawner: &mut RigSpawner, geom: &Geom, collider: Collider, own: RigCollider, bodies: &SpawnedBodies) {
    let cluster = bodies.cluster(geom.body).entity;
    let cluster_from_body = geom.body.map_or(Transform::IDENTITY, |body| bodies.members[body.0].cluster_from_body);
    let transform = cluster_from_body
        * Transform::from(geom.pose.to_transform())
        * Transform::from_rotation(axis_rotation(&geom.shape));

    // A value that the file gives counts for more than the other side's default.
    let combine_rule =
        if geom.friction.is_some() { CoefficientCombineRule::Min } else { CoefficientCombineRule::Average };
    let friction = Friction { coefficient: geom.friction.unwrap_or(DEFAULT_FRICTION) as f32, combine_rule };
    let restitution =
        Restitution { coefficient: geom.restitution.unwrap_or(0.0) as f32, combine_rule: CoefficientCombineRule::Max };

    // An app's own hooks know nothing of these colliders, and by default would drop all of their contacts.
    let collides_with_all = own.jointed.is_empty() && own.pass_sets.is_empty();
    let is_filtered = !spawner.is_hosted && !collides_with_all;
    let scale = ColliderScale::Absolute(spawner.world_from_scene.scale);
    let mut entity = spawner.world.spawn((
        own,
        collider,
        scale,
        ColliderMassProperties::Density(0.0),
        friction,
        restitution,
        transform,
        ChildOf(cluster),
    ));
    if is_filtered {
        entity.insert(ActiveHooks::FILTER_CONTACT_PAIRS);
    }
}
