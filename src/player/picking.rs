//! Finds what a ray hits, by the scene's own triangles, so that it works without a renderer too.

use std::sync::{
    Arc, OnceLock,
    atomic::{AtomicBool, Ordering},
};

use bevy::{ecs::system::SystemParam, math::Affine3A, mesh::morph::MorphWeights, prelude::*};
use rapier3d_f64::parry::{
    bounding_volume::Aabb,
    partitioning::{Bvh, BvhBuildStrategy},
    query::Ray,
};

use super::{
    ClickRay, SceneTick, TickSystems,
    behaviour::{Behaviour, Occurrence, Sensed},
    physics::Dynamics,
    stage::{Instance, Stage},
    visibility::is_shown,
};
use crate::scene::{Bounds, MeshId, NodeFlags, NodeId, Primitive};

pub(super) fn plugin(app: &mut App) {
    app.add_systems(SceneTick, click.in_set(TickSystems::Sense));
}

/// What speeds up rays on one primitive.
pub(super) struct Shape {
    pub(super) bounds: Option<Bounds>,
    /// Built in the background once a ray has come near; until then every triangle is tried.
    tree: OnceLock<Bvh>,
    tree_ordered: AtomicBool,
}

impl Shape {
    pub(super) fn new(primitive: &Primitive) -> Self {
        Self {
            bounds: primitive.bounds(),
            tree: OnceLock::new(),
            tree_ordered: AtomicBool::new(primitive.triangle_count() < 256),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Hit {
    pub(crate) stage: Entity,
    /// One of the scene's own nodes: a hit inside a model is a hit on the element that shows it.
    pub(crate) node: NodeId,
    pub(crate) distance: f32,
    /// In world space, on the side that the ray came from.
    pub(crate) normal: Vec3,
}

#[derive(SystemParam)]
pub(crate) struct Picker<'w, 's> {
    stages: Query<'w, 's, (Entity, &'static Stage, &'static Behaviour)>,
    dynamics: Query<'w, 's, &'static Dynamics>,
    values: Query<'w, 's, &'static super::values::Values>,
    places: Query<'w, 's, &'static GlobalTransform>,
    weights: Query<'w, 's, &'static MorphWeights>,
    tree: Query<'w, 's, (&'static Visibility, Option<&'static ChildOf>)>,
}

impl Picker<'_, '_> {
    /// The nearest visible surface along a ray.
    pub(crate) fn cast(&self, ray: Ray3d) -> Option<Hit> {
        self.cast_within(ray, f32::MAX)
    }

    pub(crate) fn cast_within(&self, ray: Ray3d, limit: f32) -> Option<Hit> {
        self.cast_on_some(ray, limit, |traits| traits.pickable)
    }

    pub(crate) fn cast_on_some(&self, ray: Ray3d, limit: f32, wanted: impl Fn(&NodeFlags) -> bool) -> Option<Hit> {
        let mut nearest: Option<Hit> = None;
        for (entity, stage, _) in &self.stages {
            let Ok(values) = self.values.get(entity) else { continue };
            for (index, instance) in stage.instances.iter().enumerate() {
                let scene = &instance.kit.scene;
                let counts = |&node: &NodeId| {
                    let traits = values.node(stage, index, node).flags();
                    traits.mesh_visible && wanted(traits)
                };
                for (node, mesh) in scene.node_ids().filter(counts).filter_map(|node| Some((node, scene[node].mesh?))) {
                    // Of surfaces in one plane, the last in the file is drawn on top.
                    let reach = nearest.map_or(limit, |hit| hit.distance * (1.0 + 1e-6));
                    if let Some((distance, normal)) = self.cast_on(instance, node, mesh, ray, reach) {
                        let normal = normal.normalize_or(-*ray.direction) * -normal.dot(*ray.direction).signum();
                        nearest = Some(Hit { stage: entity, node: instance.owner.unwrap_or(node), distance, normal });
                    }
                }
            }
        }
        nearest
    }

    /// Whether a click on this would run any action.
    pub(crate) fn is_clickable(&self, hit: Hit) -> bool {
        self.stages
            .get(hit.stage)
            .is_ok_and(|(_, stage, behaviour)| behaviour.on_click(stage, Some(hit.node)).next().is_some())
    }

    /// Whether this belongs to a body that a hand can move.
    pub(crate) fn is_grabbable(&self, hit: Hit) -> bool {
        let rig = self.stages.get(hit.stage).ok().zip(self.dynamics.get(hit.stage).ok());
        rig.is_some_and(|((_, stage, _), dynamics)| dynamics.graspable(stage.scene(), hit.node).is_some())
    }

    fn cast_on(
        &self,
        instance: &Instance,
        node: NodeId,
        mesh: MeshId,
        ray: Ray3d,
        mut reach: f32,
    ) -> Option<(f32, Vec3)> {
        let (scene, entity) = (&instance.kit.scene, instance.nodes[node.0]);
        let world_from =
            |node: NodeId| self.places.get(instance.nodes[node.0]).map_or(Affine3A::IDENTITY, GlobalTransform::affine);
        let world_from_node = world_from(node);
        let weights = if scene[node].weights.is_empty() {
            &[]
        } else {
            self.weights.get(entity).map_or(&[][..], MorphWeights::weights)
        };
        let deformed = scene[node].skin.is_some() || weights.iter().any(|&weight| weight != 0.0);
        let mut nearest = None;
        for (index, (primitive, shape)) in scene[mesh].primitives.iter().zip(&instance.kit.shapes[mesh.0]).enumerate() {
            let in_reach =
                deformed || shape.bounds.is_some_and(|bounds| passes_near(ray, bounds, world_from_node, reach));
            if !in_reach || primitive.triangle_count() == 0 || !is_shown(entity, &self.tree) {
                continue;
            }
            let posed = deformed.then(|| {
                primitive.deformed_positions(
                    world_from_node,
                    &scene.world_from_joints(&scene[node], world_from),
                    weights,
                )
            });
            let corners = |number: usize| {
                primitive.triangle(number).map(|vertex| match &posed {
                    Some(posed) => posed[vertex],
                    None => world_from_node.transform_point3(primitive.positions[vertex].into()),
                })
            };
            // The back of a one-sided triangle is not drawn, so a click passes through it.
            let side = if scene[primitive.material].double_sided {
                0.0
            } else {
                world_from_node.matrix3.determinant().signum()
            };
            let distance_to =
                |number: usize| cross_triangle(ray, corners(number), side).filter(|&distance| distance <= reach);
            let node_from_world = world_from_node.inverse();
            let found = match shape.tree.get().filter(|_| !deformed && node_from_world.is_finite()) {
                Some(tree) => {
                    let (origin, direction) = (
                        node_from_world.transform_point3(ray.origin),
                        node_from_world.transform_vector3(*ray.direction),
                    );
                    let local = Ray::new(origin.as_dvec3(), direction.as_dvec3());
                    tree.cast_ray(&local, reach.into(), |number, _| distance_to(number as usize).map(f64::from))
                        .map(|(number, distance)| (number as usize, distance as f32))
                }
                None => (0..primitive.triangle_count())
                    .filter_map(|number| Some((number, distance_to(number)?)))
                    .min_by(|a, b| a.1.total_cmp(&b.1)),
            };
            if let Some((number, distance)) = found {
                let [a, b, c] = corners(number);
                (nearest, reach) = (Some((distance, (b - a).cross(c - a))), distance);
            }
            if !deformed && !shape.tree_ordered.swap(true, Ordering::Relaxed) {
                let (scene, shape): (Arc<_>, Arc<Shape>) = (scene.clone(), shape.clone());
                rayon::spawn(move || _ = shape.tree.set(build_tree(&scene[mesh].primitives[index])));
            }
        }
        nearest
    }
}

fn build_tree(primitive: &Primitive) -> Bvh {
    let leaf = |number: usize| {
        (
            number,
            Aabb::from_points(
                primitive.triangle(number).map(|vertex| Vec3::from(primitive.positions[vertex]).as_dvec3()),
            ),
        )
    };
    Bvh::from_iter(BvhBuildStrategy::Binned, (0..primitive.triangle_count()).map(leaf))
}

/// Whether a ray comes into the sphere around a box before `reach`.
fn passes_near(ray: Ray3d, bounds: Bounds, world_from_box: Affine3A, reach: f32) -> bool {
    let radius = (world_from_box.matrix3.abs() * bounds.size()).length() * 0.501;
    let to_centre = world_from_box.transform_point3(bounds.center()) - ray.origin;
    let along = to_centre.dot(*ray.direction);
    along + radius >= 0.0 && along - radius <= reach && (to_centre - ray.direction * along).length() <= radius
}

/// The distance along a ray to a triangle. `side` is 1 to hit only its front, -1 only its back, and 0 either.
fn cross_triangle(ray: Ray3d, [a, b, c]: [Vec3; 3], side: f32) -> Option<f32> {
    // A ray through an edge that two triangles share must not slip between them.
    const OVERLAP: f32 = 1e-5;
    let (edge, other_edge, from_corner) = (b - a, c - a, ray.origin - a);
    let across = ray.direction.cross(other_edge);
    let facing = edge.dot(across);
    let u = from_corner.dot(across) / facing;
    if facing * side < 0.0 || !(-OVERLAP..=1.0 + OVERLAP).contains(&u) {
        return None;
    }
    let along = from_corner.cross(edge);
    let (v, distance) = (ray.direction.dot(along) / facing, other_edge.dot(along) / facing);
    (v >= -OVERLAP && u + v <= 1.0 + OVERLAP && distance >= 0.0).then_some(distance)
}

pub(super) fn click(mut clicks: MessageReader<ClickRay>, picker: Picker, mut sensed: MessageWriter<Occurrence>) {
    for hit in clicks.read().map(|click| picker.cast(click.ray)) {
        for (stage, ..) in picker.stages.iter().filter(|(stage, ..)| hit.is_none_or(|hit| hit.stage == *stage)) {
            sensed.write(Occurrence { stage, what: Sensed::Click(hit.map(|hit| hit.node)) });
        }
    }
}
