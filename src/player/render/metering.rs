//! Keeps a model's own lights from burning it out.
//!
//! glTF gives lights in lux and candela and leaves the exposure to the viewer: a bulb may be 1, or 50,000.

use bevy::{
    math::{
        Affine3A,
        bounding::{Aabb3d, RayCast3d},
    },
    prelude::*,
};

use crate::scene::{Bounds, LightKind, Scene};

/// The most light that may reach the places that are metered.
const MAX_INTENSITY: f32 = 2.0;
/// A view is metered along so many rays across, and as many down.
const RAYS: usize = 5;

/// A place that is metered.
struct Spot {
    position: Vec3,
    /// A light counts as no nearer than this, since the place is only roughly that of a surface.
    min_distance: f32,
}

/// A factor on all of a scene's lights.
pub(super) fn exposure(scene: &Scene) -> f32 {
    let is_adjustable = scene.environment.studio && !scene.environment.has_fixed_exposure;
    let has_lights = is_adjustable && scene.nodes.iter().any(|node| node.light().is_some());
    let Some(bounds) = has_lights.then(|| scene.bounds()).flatten() else { return 1.0 };
    let scene_from_nodes = scene.world_from_nodes(Affine3A::IDENTITY);

    let mut spots = spots_in_view(scene, &scene_from_nodes, bounds).unwrap_or_default();
    if spots.is_empty() {
        spots.push(Spot { position: bounds.center(), min_distance: bounds.size().length() / 8.0 });
    }

    let mut intensities: Vec<f32> = spots.iter().map(|spot| intensity_at(spot, scene, &scene_from_nodes)).collect();
    intensities.sort_by(f32::total_cmp);
    // The brightest quarter may be highlights.
    (MAX_INTENSITY / intensities[intensities.len() * 3 / 4]).min(1.0)
}

/// Where rays from the scene's own camera first meet a mesh's box. The camera may see only a corner of the scene.
fn spots_in_view(scene: &Scene, scene_from_nodes: &[Affine3A], bounds: Bounds) -> Option<Vec<Spot>> {
    let camera = scene.camera?;
    let half_height = (scene[camera].camera()?.vertical_fov()? / 2.0).tan();
    let scene_from_camera = scene_from_nodes[camera.0];
    let eye = Vec3::from(scene_from_camera.translation);
    let boxes = scene.first_view_boxes().into_iter().filter(|drawn| drawn.is_visible);
    let boxes: Vec<Aabb3d> =
        boxes.map(|drawn| Aabb3d { min: drawn.bounds.min.into(), max: drawn.bounds.max.into() }).collect();

    let spot_along = |index: usize| {
        let cell = Vec2::new((index % RAYS) as f32, (index / RAYS) as f32);
        let in_view = ((cell + 0.5) / RAYS as f32 * 2.0 - 1.0) * half_height;
        let direction = Dir3::new(scene_from_camera.transform_vector3(in_view.extend(-1.0))).ok()?;
        let ray = RayCast3d::new(eye, direction, f32::MAX);
        // A box around the eye, such as a room's, says nothing of where the ray ends.
        let hits = boxes.iter().filter_map(|aabb| ray.aabb_intersection_at(aabb)).filter(|&distance| distance > 0.0);
        let distance = hits.min_by(f32::total_cmp)?;
        Some(Spot { position: eye + direction * distance, min_distance: distance.min(bounds.size().length()) / 8.0 })
    };
    Some((0..RAYS * RAYS).filter_map(spot_along).collect())
}

fn intensity_at(spot: &Spot, scene: &Scene, scene_from_nodes: &[Affine3A]) -> f32 {
    let mut sum = 0.0;
    for (node, scene_from_node) in scene.nodes.iter().zip(scene_from_nodes) {
        let Some(light) = node.light() else { continue };
        let distance = spot.position.distance(scene_from_node.translation.into()).max(spot.min_distance);
        let falloff = if light.kind == LightKind::Directional { 1.0 } else { distance.powf(light.decay).max(1e-4) };
        sum += light.intensity / falloff;
    }
    sum
}
