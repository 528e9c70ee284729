//! The rig's geoms as Rapier's colliders, which have no mass, and which pairs of them pass through each other.

use std::{collections::HashSet, f64::consts::FRAC_PI_2};

use glam::{DQuat, DVec3};
use rapier3d_f64::{
    dynamics::CoefficientCombineRule,
    geometry::{Collider, ColliderBuilder, SharedShape, SolverFlags},
    math::Pose,
    pipeline::{ActiveHooks, PairFilterContext, PhysicsHooks, PhysicsWorld},
};

use super::{Party, clusters::Clusters};
use crate::scene::physics::{BodyId, GeomId, JointKind, Physics, Shape};

/// XODE says nothing of friction.
const FRICTION: f64 = 0.8;

/// The size of a middling moving shape. Rapier's tolerances are shares of it.
pub(super) fn usual_size(physics: &Physics) -> f64 {
    let mut sizes: Vec<f64> = physics
        .geoms
        .iter()
        .filter(|geom| geom.body.is_some())
        .filter_map(|geom| geom.shape.bounding_radius())
        .collect();
    sizes.sort_by(f64::total_cmp);
    sizes.get(sizes.len() / 2).map_or(1.0, |&size| size.max(1e-4))
}

/// Rapier's shape, and the turn that lays its axis along Z.
fn shape(shape: &Shape) -> Option<(SharedShape, DQuat)> {
    let upright = DQuat::from_rotation_x(FRAC_PI_2);
    Some(match *shape {
        Shape::Box(size) => (SharedShape::cuboid(size.x / 2.0, size.y / 2.0, size.z / 2.0), DQuat::IDENTITY),
        Shape::Sphere(radius) | Shape::Capsule { radius, length: 0.0 } => (SharedShape::ball(radius), DQuat::IDENTITY),
        Shape::Capsule { radius, length } => (SharedShape::capsule_y(length / 2.0, radius), upright),
        Shape::Cylinder { radius, length } => (SharedShape::cylinder(length / 2.0, radius), upright),
        Shape::Cone { radius, length } => (SharedShape::cone(length / 2.0, radius), upright),
        Shape::Plane => (SharedShape::halfspace(DVec3::Z), DQuat::IDENTITY),
        Shape::Mesh { ref vertices, ref triangles } => {
            (SharedShape::trimesh(vertices.clone(), triangles.clone()).ok()?, DQuat::IDENTITY)
        }
        Shape::Ray(_) => return None,
    })
}

pub(super) struct Filter {
    /// For each geom, its body and the pass sets that it is in.
    geoms: Vec<(Option<BodyId>, Vec<usize>)>,
    /// Pairs of bodies that do not collide, both ways round.
    jointed: HashSet<[Option<BodyId>; 2]>,
}

pub(super) fn add(physics: &Physics, clusters: &Clusters, world: &mut PhysicsWorld) -> Filter {
    let mut geoms: Vec<_> = physics.geoms.iter().map(|geom| (geom.body, Vec::new())).collect();
    for (index, set) in physics.pass_sets.iter().enumerate() {
        set.iter().for_each(|geom| geoms[geom.0].1.push(index));
    }
    let holding = physics
        .joints
        .iter()
        .filter(|joint| !physics.jointed_collide && joint.kind != JointKind::Motor && !joint.ends.contains(&None));
    let jointed: HashSet<_> = holding.flat_map(|joint| [joint.ends, [joint.ends[1], joint.ends[0]]]).collect();
    let has_joint: HashSet<_> = jointed.iter().map(|pair| pair[0]).collect();
    for (index, geom) in physics.geoms.iter().enumerate() {
        let hull = match &geom.shape {
            Shape::Mesh { vertices, .. } if geom.convex => {
                SharedShape::convex_hull(vertices).map(|hull| (hull, DQuat::IDENTITY))
            }
            _ => None,
        };
        let Some((shape, turn)) = hull.or_else(|| shape(&geom.shape)) else { continue };
        let is_filtered = has_joint.contains(&geom.body) || !geoms[index].1.is_empty();
        // A value that the file gives counts for more than the other side's default.
        let rule = if geom.friction.is_some() { CoefficientCombineRule::Min } else { CoefficientCombineRule::Average };
        let collider = ColliderBuilder::new(shape)
            .position(clusters.cluster_from(geom.body) * Pose::from(geom.pose) * Pose::from_parts(DVec3::ZERO, turn))
            .density(0.0)
            .friction(geom.friction.unwrap_or(FRICTION))
            .friction_combine_rule(rule)
            .restitution(geom.restitution.unwrap_or(0.0))
            .restitution_combine_rule(CoefficientCombineRule::Max)
            .active_hooks(if is_filtered { ActiveHooks::FILTER_CONTACT_PAIRS } else { ActiveHooks::empty() })
            .user_data(index as u128);
        world.insert_collider(collider, Some(clusters.handle(geom.body)));
    }
    Filter { geoms, jointed }
}

impl Filter {
    pub(super) fn party(&self, collider: &Collider) -> Party {
        let geom = collider.user_data as usize;
        self.geoms[geom].0.map_or(Party::Geom(GeomId(geom)), Party::Body)
    }
}

impl PhysicsHooks for Filter {
    fn filter_contact_pair(&self, context: &PairFilterContext) -> Option<SolverFlags> {
        let [one, other] = [context.collider1, context.collider2]
            .map(|collider| &self.geoms[context.colliders[collider].user_data as usize]);
        let passes =
            self.jointed.contains(&[one.0, other.0]) || one.1.iter().any(|set| other.1.binary_search(set).is_ok());
        (!passes).then_some(SolverFlags::COMPUTE_IMPULSES)
    }
}
