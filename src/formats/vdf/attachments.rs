//! What objects carry (cameras, lights and sounds), and the attributes of the whole world.

use std::f32::consts::FRAC_PI_4;

use glam::{Affine3A, Vec3};

use super::{objects::Directory, tag::Tag};
use crate::{
    formats::Context,
    media,
    scene::{
        Camera, CameraProjection, Code, Environment, Fog, FogMode, Light, LightKind, Media, Node, NodeId, NodeKind,
        Scene, SpatialAudio, color::to_linear,
    },
};

const LIGHT_TAGS: &str = "is_spot associated_with color hotspot falloff is_on casts_shadows shadow_bias shadow_range shadow_map_size show_cone";
const GLOBAL_TAGS: &str = "gravity_vector ambient_light temperature has_horizon sky_color ground_color fog";
/// In a world that has lights and says nothing of ambient light, so that what they miss is not black.
const AMBIENT: f32 = 0.3;

pub(super) fn read(world: Tag, objects: &Directory<NodeId>, scene: &mut Scene, context: &Context) {
    let node = |(number, tag): (usize, Tag), kind: NodeKind| {
        let parent = objects.find(tag.get("associated_with"));
        Node { id: format!("{}:{number}", tag.item.tag), name: tag.name(), kind, parent, ..Node::default() }
    };
    for (number, tag) in world.all("light").enumerate() {
        let visible = tag.only(LIGHT_TAGS).flag("is_on") != Some(false);
        scene.shadows.enabled |= tag.flag("casts_shadows") == Some(true);
        scene.add_node(Node { light: Some(light(tag)), visible, ..node((number, tag), NodeKind::Light) });
    }
    for (number, tag) in world.all("camera").enumerate() {
        let id =
            scene.add_node(node((number, tag.only("field_of_view aspect_ratio associated_with")), NodeKind::Camera));
        let given = tag.real("field_of_view").inspect(|angle| {
            if !(0.001..3.1).contains(angle) {
                tag.warn(Code::OutOfRange, format_args!("the field of view is {angle}, but must be radians below π"));
            }
        });
        let lens = given.filter(|angle| (0.001..3.1).contains(angle)).map(CameraProjection::PerspectiveHorizontal);
        let lens = lens.unwrap_or_else(|| {
            CameraProjection::Perspective(if number == 0 { angle_that_sees(scene, id) } else { FRAC_PI_4 })
        });
        (scene[id].camera, scene.camera) =
            (Some(Camera { projection: lens, focus_distance: None }), scene.camera.or(Some(id)));
    }
    // With no unit of length to go by, a sound is at its loudest within a quarter of the world.
    let near = scene.bounds().map_or(1.0, |bounds| bounds.size().length().clamp(1e-6, 1e30) / 4.0);
    let hearing = SpatialAudio { ref_distance: near, ..SpatialAudio::default() };
    for (number, tag) in world.all("sound").enumerate() {
        let node = node((number, tag.only("associated_with is_on volume data")), NodeKind::Audio);
        scene.add_node(Node { media: sound(tag, node.parent.map(|_| hearing), context), ..node });
    }
    attributes(world, scene);
}

/// The draft gives no unit of length, so no light fades with distance. Its angles are those of the whole cone.
fn light(tag: Tag) -> Light {
    let outer = (tag.real("falloff").or(tag.real("hotspot")).unwrap_or(FRAC_PI_4 * 2.0) / 2.0).clamp(0.0, 1.55);
    let inner = tag.real("hotspot").map_or(outer, |angle| (angle / 2.0).clamp(0.0, outer));
    let kind =
        if tag.flag("is_spot") == Some(true) { LightKind::Spot { inner, outer } } else { LightKind::Directional };
    Light { color: tag.color("color").map_or(Vec3::ONE, |color| color.map(to_linear)), decay: 0.0, ..Light::new(kind) }
}

/// The draft has no default field of view. The usual one is taken, unless it would show nothing of what is ahead.
fn angle_that_sees(scene: &Scene, camera: NodeId) -> f32 {
    const WIDEST: f32 = 2.1;
    let matrices = scene.world_from_nodes(Affine3A::IDENTITY);
    let middles: Vec<_> = scene.meshes.iter().map(crate::scene::Mesh::bounds).collect();
    let seen = scene.nodes.iter().zip(&matrices).filter_map(|(node, place)| {
        Some((matrices[camera.0].inverse() * *place).transform_point3(middles[node.mesh?.0]?.center()))
    });
    let angles: Vec<f32> = seen
        .filter(|middle| middle.z < 0.0)
        .map(|middle| 2.0 * f32::atan2(middle.y.abs().max(middle.x.abs() * 0.75), -middle.z))
        .collect();
    if angles.iter().any(|&angle| angle < FRAC_PI_4) {
        FRAC_PI_4
    } else {
        (angles.into_iter().fold(0.0, f32::max) * 1.15).clamp(FRAC_PI_4, WIDEST)
    }
}

/// A sound that is on plays from the start, over and over.
fn sound(tag: Tag, positional: Option<SpatialAudio>, context: &Context) -> Option<Media> {
    let Some(data) = tag.get("data") else {
        tag.warn(Code::MissingField, "the sound has no Data, and is silent");
        return None;
    };
    let source = context
        .fetcher
        .follow(tag.texts.source(data.item), &data.text())
        .map_err(|error| data.warn(Code::MissingAsset, error))
        .ok()?;
    let file =
        media::checked_sound(source, tag.texts.place(data.item)).map_err(|message| data.warn(Code::BadAsset, message));
    let (volume, autoplay) = (tag.real("volume").unwrap_or(1.0).clamp(0.0, 1.0), tag.flag("is_on") != Some(false));
    Some(Media { file: file.ok()?, volume, muted: false, autoplay, looping: true, positional })
}

fn attributes(world: Tag, scene: &mut Scene) {
    let global = world.get("global_attributes").map(|global| global.only(GLOBAL_TAGS));
    let color = |name| Some(global?.color(name)?.map(to_linear));
    let has_lights = scene.nodes.iter().any(|node| node.light.is_some());
    let (bounds, eye) =
        (scene.bounds(), scene.camera.map(|camera| scene.world_from_nodes(Affine3A::IDENTITY)[camera.0].translation));
    let size = bounds.map_or(1.0, |bounds| bounds.size().length().max(1e-6));
    // Fog has only a colour. It takes half of what is farthest from the camera.
    let farthest =
        bounds.zip(eye).map_or(size * 2.0, |(bounds, eye)| bounds.center().distance(eye.into()) + size / 2.0);
    scene.environment = Environment {
        ambient: color("ambient_light").unwrap_or(Vec3::splat(if has_lights { AMBIENT } else { 0.0 })),
        studio: !has_lights && color("ambient_light").is_none(),
        sky: color("sky_color"),
        ground: color("ground_color").filter(|_| global.and_then(|global| global.flag("has_horizon")) != Some(false)),
        fog: color("fog").map(|color| Fog { color, mode: FogMode::Linear([0.0, farthest * 2.0]) }),
        ..Environment::default()
    };
    scene.gravity = global.and_then(|global| global.vector("gravity_vector"));
    scene.metadata.extend(scene.gravity.map(|gravity| ("gravity".to_owned(), gravity.to_array().to_vec().into())));
}
