//! Spreads points over the surfaces that per-mesh lights reach.

use glam::{Affine3A, Vec2, Vec3};

use super::is_visible;
use crate::scene::{Material, NodeId, Primitive, Scene};

const SAMPLES: usize = 512;
/// Of more than these, evenly spaced ones stand for the rest.
const MAX_PRIMITIVES: usize = 512;
const MAX_TRIANGLES_PER_PRIMITIVE: usize = 127;

/// A point on a surface, in world space.
pub(super) struct Sample<'a> {
    pub(super) position: Vec3,
    pub(super) normal: Vec3,
    pub(super) material: &'a Material,
    /// The lights that its mesh lists.
    pub(super) lights: &'a [NodeId],
}

struct Triangle<'a> {
    corners: [Vec3; 3],
    normal: Vec3,
    material: &'a Material,
    lights: &'a [NodeId],
    /// How likely it is to get a sample.
    weight: f32,
}

pub(super) fn on_lit_surfaces<'a>(scene: &'a Scene, world_from_nodes: &[Affine3A]) -> Vec<Sample<'a>> {
    /// The steps of the R2 sequence, which covers a square evenly.
    const R2_STEP: Vec2 = Vec2::new(0.754_877_7, 0.569_840_3);

    let primitives = lit_primitives(scene);
    let mut triangles = Vec::new();
    for &(node, primitive) in primitives.iter().step_by(primitives.len().div_ceil(MAX_PRIMITIVES).max(1)) {
        triangles.extend(weighted_triangles(scene, node, primitive, world_from_nodes[node.0]));
    }

    let total_weight: f32 = triangles.iter().map(|triangle| triangle.weight).sum();
    let mut samples = Vec::new();
    let mut due = 0.5;
    for Triangle { corners: [a, b, c], normal, material, lights, weight } in triangles {
        due += weight / total_weight * SAMPLES as f32;
        while samples.len() < due as usize {
            let in_square = (R2_STEP * samples.len() as f32 + 0.5).fract();
            let Vec2 { x, y } = if in_square.element_sum() > 1.0 { 1.0 - in_square } else { in_square };
            samples.push(Sample { position: a + (b - a) * x + (c - a) * y, normal, material, lights });
        }
    }
    samples
}

fn lit_primitives(scene: &Scene) -> Vec<(NodeId, &Primitive)> {
    let mut primitives = Vec::new();
    for node in scene.node_ids() {
        let flags = scene[node].flags();
        let Some(mesh) = scene[node].mesh else { continue };
        if !flags.mesh_visible || !flags.in_first_view || !is_visible(scene, node) {
            continue;
        }
        for primitive in &scene[mesh].primitives {
            let material = &scene[primitive.material];
            if !material.unlit && material.light_response.direct_intensity > 0.0 {
                primitives.push((node, primitive));
            }
        }
    }
    primitives
}

fn weighted_triangles<'a>(
    scene: &'a Scene,
    node: NodeId,
    primitive: &Primitive,
    world_from_node: Affine3A,
) -> Vec<Triangle<'a>> {
    let material = &scene[primitive.material];
    let lights = scene[node].flags().lights.as_deref().unwrap_or_default();
    let world_from_normal = world_from_node.matrix3.inverse().transpose();
    let stride = primitive.triangle_count().div_ceil(MAX_TRIANGLES_PER_PRIMITIVE).max(1);

    let mut triangles = Vec::new();
    for index in (0..primitive.triangle_count()).step_by(stride) {
        let Some(own_corners @ [a, b, c]) = corner_values(primitive, &primitive.positions, index) else { continue };
        let own_normal = match corner_values(primitive, &primitive.normals, index) {
            Some(normals) => normals.iter().sum(),
            None => (b - a).cross(c - a),
        };
        let Some(normal) = (world_from_normal * own_normal).try_normalize() else { continue };

        let corners @ [a, b, c] = own_corners.map(|corner| world_from_node.transform_point3(corner));
        let area = (b - a).cross(c - a).length() / 2.0 * stride as f32;
        // Undersides are seldom seen.
        let weight = area * (1.0 + normal.y).min(1.0);
        if weight.is_normal() && weight > 0.0 {
            triangles.push(Triangle { corners, normal, material, lights, weight });
        }
    }

    // A primitive counts by its width and not by its area, or a floor would outweigh all that stands on it.
    let width = triangles.iter().map(|triangle| triangle.weight).sum::<f32>().sqrt();
    for triangle in &mut triangles {
        triangle.weight /= width;
    }
    triangles
}

/// An attribute at the corners of a triangle.
fn corner_values(primitive: &Primitive, attribute: &[[f32; 3]], triangle: usize) -> Option<[Vec3; 3]> {
    let value = |corner: usize| {
        let position = triangle * 3 + corner;
        let vertex = match &primitive.indices {
            Some(indices) => *indices.get(position)? as usize,
            None => position,
        };
        attribute.get(vertex).copied().map(Vec3::from)
    };
    Some([value(0)?, value(1)?, value(2)?])
}
