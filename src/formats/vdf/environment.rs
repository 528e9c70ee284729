//! `Global_attributes`: ambient light, sky, ground, fog and gravity.

use glam::{Affine3A, Vec3};

use super::tag::Tag;
use crate::scene::{Environment, Fog, FogMode, Scene, color::to_linear};

const GLOBAL_TAGS: &[&str] =
    &["gravity_vector", "ambient_light", "temperature", "has_horizon", "sky_color", "ground_color", "fog"];
/// For a world that has lights and gives no ambient light, so that what they miss is not black.
const DEFAULT_AMBIENT: f32 = 0.3;

/// Call this last: the defaults depend on the scene's lights, camera and size.
pub(super) fn read(world: Tag, scene: &mut Scene) {
    let attributes = world.get("global_attributes");
    if let Some(attributes) = attributes {
        attributes.warn_of_unknown(GLOBAL_TAGS);
    }
    let linear_color = |name| Some(attributes?.color(name)?.map(to_linear));

    let has_lights = scene.nodes.iter().any(|node| node.light.is_some());
    let has_horizon = attributes.and_then(|attributes| attributes.flag("has_horizon")) != Some(false);
    let ambient = linear_color("ambient_light");
    let default_ambient = if has_lights { DEFAULT_AMBIENT } else { 0.0 };

    // The draft gives fog only a colour. It is made half opaque at the farthest point.
    let fog = linear_color("fog").map(|color| Fog { color, mode: FogMode::Linear([0.0, view_distance(scene) * 2.0]) });

    scene.environment = Environment {
        ambient: ambient.unwrap_or(Vec3::splat(default_ambient)),
        studio: !has_lights && ambient.is_none(),
        sky: linear_color("sky_color"),
        ground: linear_color("ground_color").filter(|_| has_horizon),
        fog,
        ..Environment::default()
    };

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
