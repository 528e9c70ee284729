//! Casts a ray on one mesh's triangles, as they are drawn.

use std::sync::{
    Arc, OnceLock,
    atomic::{AtomicBool, Ordering},
};

use bevy::{math::Affine3A, prelude::*};
use bevy_rapier3d::parry::{
    bounding_volume::Aabb,
    partitioning::{Bvh, BvhBuildStrategy},
    query::Ray,
};

use crate::{
    player::elements::NodeMesh,
    scene::{self, Bounds, Primitive, TextureSlot},
};

/// A primitive with fewer triangles than this gets no BVH.
const MIN_BVH_TRIANGLES: usize = 256;

/// What speeds up rays on one primitive.
pub(in crate::player) struct PickShape {
    pub(in crate::player) bounds: Option<Bounds>,
    /// Built in the background once a ray has come near. Until then every triangle is tried.
    bvh: OnceLock<Bvh>,
    wants_bvh: AtomicBool,
}

impl PickShape {
    /// One for each primitive.
    pub(in crate::player) fn of_mesh(mesh: &scene::Mesh) -> Vec<Arc<Self>> {
        let shape = |primitive: &Primitive| Self {
            bounds: primitive.bounds(),
            bvh: OnceLock::new(),
            wants_bvh: AtomicBool::new(primitive.triangle_count() >= MIN_BVH_TRIANGLES),
        };
        mesh.primitives.iter().map(shape).map(Arc::new).collect()
    }
}

pub(super) struct TriangleHit {
    pub(super) distance: f32,
    /// In world space, of any length, and to either side.
    pub(super) normal: Vec3,
    /// It is on a transparent pixel of a picture.
    pub(super) is_clear: bool,
}

/// A mesh with all that moves its vertices.
pub(super) struct PosedMesh<'a> {
    pub(super) mesh: &'a NodeMesh,
    pub(super) world_from_mesh: Affine3A,
    /// The skin's matrices, from the mesh's space to the world's.
    pub(super) joints: Vec<Mat4>,
    pub(super) weights: &'a [f32],
}

impl PosedMesh<'_> {
    fn shapes(&self) -> &[Arc<PickShape>] {
        &self.mesh.prepared.shapes[self.mesh.mesh.0]
    }

    fn is_deformed(&self) -> bool {
        self.mesh.skin.is_some() || self.weights.iter().any(|&weight| weight != 0.0)
    }

    fn is_near(&self, shape: &PickShape, ray: Ray3d, reach: f32) -> bool {
        self.is_deformed() || shape.bounds.is_some_and(|bounds| passes_near(ray, bounds, self.world_from_mesh, reach))
    }

    /// A quick test that most meshes fail.
    pub(super) fn may_be_hit(&self, ray: Ray3d, reach: f32) -> bool {
        self.shapes().iter().any(|shape| self.is_near(shape, ray, reach))
    }

    /// The nearest hit within `reach`.
    pub(super) fn cast(&self, ray: Ray3d, mut reach: f32) -> Option<TriangleHit> {
        let mut nearest = None;
        for (index, shape) in self.shapes().iter().enumerate() {
            if !self.is_near(shape, ray, reach) {
                continue;
            }
            if let Some(hit) = self.cast_on_primitive(index, ray, reach) {
                reach = hit.distance;
                nearest = Some(hit);
            }
            if !self.is_deformed() && shape.wants_bvh.swap(false, Ordering::Relaxed) {
                self.start_building_bvh(index);
            }
        }
        nearest
    }

    fn cast_on_primitive(&self, index: usize, ray: Ray3d, reach: f32) -> Option<TriangleHit> {
        let scene = self.mesh.scene();
        let primitive = &scene[self.mesh.mesh].primitives[index];
        if primitive.triangle_count() == 0 {
            return None;
        }

        let deformed =
            self.is_deformed().then(|| primitive.deformed_positions(self.world_from_mesh, &self.joints, self.weights));
        let corners = |triangle: usize| {
            primitive.triangle(triangle).map(|vertex| match &deformed {
                Some(positions) => positions[vertex],
                None => self.world_from_mesh.transform_point3(primitive.positions[vertex].into()),
            })
        };
        // A back face that is not drawn lets the ray through. Mirroring swaps front and back.
        let is_double_sided = scene[primitive.material].double_sided;
        let side = if is_double_sided { 0.0 } else { self.world_from_mesh.matrix3.determinant().signum() };
        let distance_to =
            |triangle: usize| intersect_triangle(ray, corners(triangle), side).filter(|&distance| distance <= reach);

        let mesh_from_world = self.world_from_mesh.inverse();
        let bvh = self.shapes()[index].bvh.get().filter(|_| deformed.is_none() && mesh_from_world.is_finite());
        let (triangle, distance) = match bvh {
            Some(bvh) => {
                let origin = mesh_from_world.transform_point3(ray.origin);
                let local_ray = Ray::new(origin, mesh_from_world.transform_vector3(*ray.direction));
                let (triangle, distance) = bvh.cast_ray(&local_ray, reach, |leaf, _| distance_to(leaf as usize))?;
                (triangle as usize, distance)
            }
            None => (0..primitive.triangle_count())
                .filter_map(|triangle| Some((triangle, distance_to(triangle)?)))
                .min_by(|a, b| a.1.total_cmp(&b.1))?,
        };
        let [a, b, c] = corners(triangle);
        let is_clear = self.mesh.is_card() && self.is_clear_at(primitive, triangle, [a, b, c], ray.get_point(distance));
        Some(TriangleHit { distance, normal: (b - a).cross(c - a), is_clear })
    }

    fn is_clear_at(&self, primitive: &Primitive, triangle: usize, [a, b, c]: [Vec3; 3], point: Vec3) -> bool {
        let scene = self.mesh.scene();
        let material = &scene[primitive.material];
        let Some(texture) = material.texture(TextureSlot::Color).filter(|_| material.unlit) else { return false };

        // Each corner weighs as much as the part of the triangle that lies opposite it.
        let areas = [(b, c), (c, a), (a, b)].map(|(from, to)| (from - point).cross(to - point).length());
        let uv_of = |vertex: usize| primitive.uvs[0].get(vertex).map_or(Vec2::ZERO, |&uv| uv.into());
        let weighted: Vec2 =
            primitive.triangle(triangle).into_iter().zip(areas).map(|(vertex, area)| uv_of(vertex) * area).sum();
        let uv = texture.image_from_uv.transform_point2(weighted / areas.iter().sum::<f32>());
        self.mesh.prepared.alpha_masks.is_clear_at(scene, texture.image, uv)
    }

    fn start_building_bvh(&self, index: usize) {
        let scene = self.mesh.prepared.scene.clone();
        let shape = self.shapes()[index].clone();
        let mesh = self.mesh.mesh;
        rayon::spawn(move || {
            shape.bvh.get_or_init(|| build_bvh(&scene[mesh].primitives[index]));
        });
    }
}

fn build_bvh(primitive: &Primitive) -> Bvh {
    let leaf = |triangle: usize| {
        let corners = primitive.triangle(triangle).map(|vertex| Vec3::from(primitive.positions[vertex]));
        (triangle, Aabb::from_points(corners))
    };
    Bvh::from_iter(BvhBuildStrategy::Binned, (0..primitive.triangle_count()).map(leaf))
}

/// Whether a ray enters the sphere around a box before `reach`.
fn passes_near(ray: Ray3d, bounds: Bounds, world_from_box: Affine3A, reach: f32) -> bool {
    let radius = (world_from_box.matrix3.abs() * bounds.size()).length() * 0.501;
    let to_center = world_from_box.transform_point3(bounds.center()) - ray.origin;
    let along = to_center.dot(*ray.direction);
    along + radius >= 0.0 && along - radius <= reach && (to_center - ray.direction * along).length() <= radius
}

/// The distance along a ray to a triangle, by Möller and Trumbore's method. `side` is 1 to hit only its front, -1
/// only its back, and 0 either.
fn intersect_triangle(ray: Ray3d, [a, b, c]: [Vec3; 3], side: f32) -> Option<f32> {
    /// A ray through an edge that two triangles share must not slip between them.
    const OVERLAP: f32 = 1e-5;

    let edge_ab = b - a;
    let edge_ac = c - a;
    let to_origin = ray.origin - a;
    let p = ray.direction.cross(edge_ac);
    let determinant = edge_ab.dot(p);
    let u = to_origin.dot(p) / determinant;
    if determinant * side < 0.0 || !(-OVERLAP..=1.0 + OVERLAP).contains(&u) {
        return None;
    }

    let q = to_origin.cross(edge_ab);
    let v = ray.direction.dot(q) / determinant;
    let distance = edge_ac.dot(q) / determinant;
    (v >= -OVERLAP && u + v <= 1.0 + OVERLAP && distance >= 0.0).then_some(distance)
}
