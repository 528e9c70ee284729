//! Lights, cameras and sounds. Each takes its transform from the object that it is associated with.

use std::{
    f32::consts::{FRAC_PI_2, FRAC_PI_4},
    ops::Range,
};

use glam::{Affine3A, Vec3};

use super::{objects::ObjectNodes, tag::Tag};
use crate::{
    media,
    scene::{
        Camera, CameraProjection, Code, Light, LightKind, Media, Mesh, Node, NodeId, NodeKind, Scene, SpatialAudio,
        color::to_linear,
    },
    source::Fetcher,
};

/// Fields of view, in radians. The draft has no default.
const VALID_FOV: Range<f32> = 0.001..3.1;
const DEFAULT_FOV: f32 = FRAC_PI_4;
const MAX_WIDENED_FOV: f32 = 2.1;
const VALID_ASPECT_RATIO: Range<f32> = 0.001..1000.0;

pub(super) fn read(world: Tag, objects: &ObjectNodes, scene: &mut Scene, fetcher: &Fetcher) {
    add_lights(world, objects, scene);
    add_cameras(world, objects, scene);
    add_sounds(world, objects, scene, fetcher);
}

fn attached_node(tag: Tag, index: usize, kind: NodeKind, objects: &ObjectNodes) -> Node {
    let id = format!("{}:{index}", kind.name());
    Node { id: id.into(), name: tag.name().into(), kind, parent: objects.associated_with(tag), ..Node::default() }
}

fn add_lights(world: Tag, objects: &ObjectNodes, scene: &mut Scene) {
    for (index, tag) in world.all("light").into_iter().enumerate() {
        scene.shadows.enabled |= tag.flag("casts_shadows") == Some(true);

        if tag.flag("show_cone") == Some(true) {
            tag.warn(Code::Unsupported, "Show_cone is not supported, so the light's cone is not drawn");
        }

        let mut node = attached_node(tag, index, NodeKind::Light, objects);
        node.visible = tag.flag("is_on") != Some(false);
        node.set_light(Some(read_light(tag)));
        scene.add_node(node);
    }
}

fn read_light(tag: Tag) -> Light {
    // The draft's angles span the whole cone, and the scene's are measured from its axis.
    let hotspot = tag.real("hotspot");
    let falloff = tag.real("falloff").or(hotspot).unwrap_or(FRAC_PI_2);
    let outer = (falloff / 2.0).clamp(0.0, 1.55);
    let inner = hotspot.map_or(outer, |angle| (angle / 2.0).clamp(0.0, outer));

    let is_spot = tag.flag("is_spot") == Some(true);
    let kind = if is_spot { LightKind::Spot { inner, outer } } else { LightKind::Directional };
    let color = tag.color("color").map_or(Vec3::ONE, |color| color.map(to_linear));

    // The draft has no unit of length, so no light fades with distance.
    Light { color, decay: 0.0, ..Light::new(kind) }
}

/// The first camera is the active one.
fn add_cameras(world: Tag, objects: &ObjectNodes, scene: &mut Scene) {
    for (index, tag) in world.all("camera").into_iter().enumerate() {
        let node = scene.add_node(attached_node(tag, index, NodeKind::Camera, objects));

        let projection = match read_field_of_view(tag) {
            Some(fov) => CameraProjection::PerspectiveHorizontal(fov),
            None if index == 0 => CameraProjection::Perspective(fov_that_shows_something(scene, node)),
            None => CameraProjection::Perspective(DEFAULT_FOV),
        };
        scene[node].set_camera(Some(Camera { aspect: read_aspect_ratio(tag), ..Camera::new(projection) }));
        scene.camera.get_or_insert(node);
    }
}

fn read_field_of_view(camera: Tag) -> Option<f32> {
    let fov = camera.real("field_of_view")?;
    if !VALID_FOV.contains(&fov) {
        camera.warn(Code::OutOfRange, format_args!("the field of view is {fov}, but must be radians below π"));
        return None;
    }
    Some(fov)
}

/// Width over height.
fn read_aspect_ratio(camera: Tag) -> Option<f32> {
    let aspect = camera.real("aspect_ratio")?;
    if !VALID_ASPECT_RATIO.contains(&aspect) {
        camera.warn(Code::OutOfRange, format_args!("{aspect} is not a usable aspect ratio; it is ignored"));
        return None;
    }
    Some(aspect)
}

/// The default vertical field of view, widened if it would show none of the meshes in front of the camera.
fn fov_that_shows_something(scene: &Scene, camera: NodeId) -> f32 {
    let world_from_nodes = scene.world_from_nodes(Affine3A::IDENTITY);
    let camera_from_world = world_from_nodes[camera.0].inverse();
    let mesh_bounds: Vec<_> = scene.meshes.iter().map(Mesh::bounds).collect();

    let mut widest = 0.0_f32;
    for (node, &world_from_node) in scene.nodes.iter().zip(&world_from_nodes) {
        let Some(bounds) = node.mesh.and_then(|mesh| mesh_bounds[mesh.0]) else { continue };
        let center = (camera_from_world * world_from_node).transform_point3(bounds.center());
        if center.z < 0.0 {
            // The field of view that reaches this mesh's centre on a 4:3 screen.
            let needed = 2.0 * f32::atan2(center.y.abs().max(center.x.abs() * 0.75), -center.z);
            if needed < DEFAULT_FOV {
                return DEFAULT_FOV;
            }
            widest = widest.max(needed);
        }
    }
    (widest * 1.15).clamp(DEFAULT_FOV, MAX_WIDENED_FOV)
}

fn add_sounds(world: Tag, objects: &ObjectNodes, scene: &mut Scene, fetcher: &Fetcher) {
    // With no unit of length to go by, a sound has its full volume within a quarter of the world's size.
    let ref_distance = scene.bounds().map_or(1.0, |bounds| bounds.size().length().clamp(1e-6, 1e30) / 4.0);
    let spatial_audio = SpatialAudio { ref_distance, ..SpatialAudio::default() };

    for (index, tag) in world.all("sound").into_iter().enumerate() {
        let mut node = attached_node(tag, index, NodeKind::Audio, objects);
        node.set_media(read_sound(tag, node.parent.is_some().then_some(spatial_audio), fetcher));
        scene.add_node(node);
    }
}

/// A sound that is on loops from the start.
fn read_sound(tag: Tag, positional: Option<SpatialAudio>, fetcher: &Fetcher) -> Option<Media> {
    let volume = tag.real("volume").unwrap_or(1.0).clamp(0.0, 1.0);
    let autoplay = tag.flag("is_on") != Some(false);
    let Some(data) = tag.get("data") else {
        tag.warn(Code::MissingField, "the sound has no Data, and is silent");
        return None;
    };

    let source = data.open_file(fetcher)?;
    let file = media::checked_sound(source, data.location()).map_err(|cause| data.warn(Code::BadAsset, cause)).ok()?;
    Some(Media { file, volume, muted: false, autoplay, looping: true, positional })
}
