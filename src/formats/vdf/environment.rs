//! `Global_attributes`: ambient light, sky, ground, fog and gravity.

use glam::{Affine3A, Vec3};

use super::{materials::MaterialList, tag::Tag};
use crate::scene::{Fog, FogMode, Look, Scene, color::to_linear};

/// For a world that has lights and gives no ambient light, so that what they miss is not black.
const DEFAULT_AMBIENT: f32 = 0.3;

fn linear_color(attributes: Option<Tag>, name: &'static str) -> Option<Vec3> {
    Some(attributes?.color(name)?.map(to_linear))
}

/// Call this before any mesh is built, since it may change the materials.
pub(super) fn read_lighting(world: Tag, materials: &mut MaterialList, scene: &mut Scene) {
    let has_lights = !world.all("light").is_empty();
    let given = linear_color(world.get("global_attributes"), "ambient_light");
    let ambient = given.unwrap_or(Vec3::splat(if has_lights { DEFAULT_AMBIENT } else { 0.0 }));
    if !has_lights && given.is_none() {
        scene.environment.studio = true;
        scene.environment.look = Look::MODEL;
    }

    if materials.has_ambient_colors() {
        materials.bake_ambient_light(ambient);
    } else {
        scene.environment.ambient = ambient;
    }
}

/// Reads sky, ground, fog and gravity. Call this last: the fog depends on the scene's camera and size.
pub(super) fn read_surroundings(world: Tag, scene: &mut Scene) {
    let attributes = world.get("global_attributes");
    let has_horizon = attributes.and_then(|attributes| attributes.flag("has_horizon")) != Some(false);
    scene.environment.sky = linear_color(attributes, "sky_color");
    scene.environment.ground = linear_color(attributes, "ground_color").filter(|_| has_horizon);

    // The draft gives fog only a colour. It is made half opaque at the farthest point.
    if let Some(color) = linear_color(attributes, "fog") {
        scene.environment.fog = Some(Fog { color, mode: FogMode::Linear([0.0, view_distance(scene) * 2.0]) });
    }

    scene.gravity = attributes.and_then(|attributes| attributes.vector("gravity_vector"));
    if let Some(gravity) = scene.gravity {
        scene.metadata.insert("gravity".to_owned(), gravity.to_array().to_vec().into());
    }
}

/// About how far the farthest point of the scene is from its camera.
fn view_distance(scene: &Scene) -> f32 {
    let Some(bounds) = scene.bounds() else { return 2.0 };
    let diagonal = bounds.size().length().max(1e-6);
    let Some(camera) = scene.camera else { return diagonal * 2.0 };

    let camera_position = scene.world_from_nodes(Affine3A::IDENTITY)[camera.0].translation;
    bounds.center().distance(camera_position.into()) + diagonal / 2.0
}
