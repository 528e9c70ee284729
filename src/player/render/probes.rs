//! Live reflections: six cameras for each reflection probe, which draw side by side on one image.

use std::f32::consts::FRAC_PI_2;

use bevy::{
    camera::{RenderTarget, Viewport, visibility::RenderLayers},
    prelude::*,
    render::render_resource::TextureFormat,
};

use super::{Eye, plain_camera};
use crate::{
    player::{
        FrameSystems, Viewer,
        instance::{SceneInstance, SceneSpawned},
    },
    scene::{AimTarget, NodeId, ProbePosition, ReflectionProbe, Scene, TextureSlot, look_rotation},
    source::limits::PROBES,
};

pub(super) fn plugin(app: &mut App) {
    app.add_observer(spawn_cameras).add_systems(Update, move_cameras.in_set(FrameSystems::Output));
}

/// The first probe's render layer, well above those that an app is likely to use.
const FIRST_LAYER: usize = 48;
/// The first probe camera's order, well before an app's own.
const FIRST_ORDER: isize = -100;

/// The camera of one face of a probe.
#[derive(Component)]
struct ProbeCamera(ProbePosition);

/// Three faces wide and two high: +X, +Y and +Z, and below them their opposites.
pub(super) fn render_target(probe: &ReflectionProbe) -> Image {
    Image::new_target_texture(probe.face_size * 3, probe.face_size * 2, TextureFormat::Rgba8UnormSrgb, None)
}

pub(super) fn all_render_layers() -> RenderLayers {
    (FIRST_LAYER..FIRST_LAYER + PROBES).chain([0]).collect()
}

/// The default layer, and that of each probe that shows the node. No probe shows what reflects it.
pub(super) fn render_layers(scene: &Scene, node: NodeId) -> RenderLayers {
    let reflects = |probe: &ReflectionProbe| {
        let mut primitives = scene[node].mesh.iter().flat_map(|&mesh| &scene[mesh].primitives);
        primitives.any(|part| {
            scene[part.material].texture(TextureSlot::Reflection).is_some_and(|own| own.image == probe.image)
        })
    };

    let mut layers = RenderLayers::default();
    for (layer, probe) in (FIRST_LAYER..).zip(&scene.probes) {
        let is_listed = probe.render_list.as_ref().is_none_or(|nodes| nodes.contains(&node));
        if is_listed && !reflects(probe) {
            layers = layers.with(layer);
        }
    }
    layers
}

fn spawn_cameras(spawned: On<SceneSpawned>, mut commands: Commands, instances: Query<&SceneInstance>) {
    let Ok(instance) = instances.get(spawned.entity) else { return };
    let Some(render) = &instance.prepared().render else { return };
    let radius = instance.bounds.radius();
    let near = (radius * 1e-3).min(0.01);
    let projection = PerspectiveProjection {
        fov: FRAC_PI_2,
        aspect_ratio: 1.0,
        near,
        far: radius * 1e4,
        near_clip_plane: Vec4::new(0.0, 0.0, -1.0, -near),
    };

    for (index, (probe, target)) in instance.scene().probes.iter().zip(&render.probe_targets).enumerate() {
        for face in 0..6 {
            let cell = UVec2::new(face % 3, face / 3);
            let size = UVec2::splat(probe.face_size);
            let direction = Vec3::AXES[cell.x as usize] * if cell.y == 0 { 1.0 } else { -1.0 };
            let camera = Camera {
                order: FIRST_ORDER + index as isize * 6 + face as isize,
                viewport: Some(Viewport { physical_position: cell * size, physical_size: size, ..default() }),
                ..default()
            };
            commands.spawn((
                ProbeCamera(probe.position),
                plain_camera(),
                camera,
                Eye,
                Msaa::Off,
                Projection::Perspective(projection.clone()),
                RenderTarget::from(target.clone()),
                RenderLayers::layer(FIRST_LAYER + index),
                Transform::from_rotation(look_rotation(direction)),
                ChildOf(instance.entity),
            ));
        }
    }
}

fn move_cameras(
    cameras: Query<(Entity, &ProbeCamera, &ChildOf)>,
    instances: Query<&SceneInstance>,
    viewers: Query<Entity, With<Viewer>>,
    mut transforms: ParamSet<(TransformHelper, Query<&mut Transform>)>,
) {
    for (camera, &ProbeCamera(position), parent) in &cameras {
        let Ok(instance) = instances.get(parent.parent()) else { continue };
        let helper = transforms.p0();
        let world_from = |entity| helper.compute_global_transform(entity).unwrap_or_default().affine();
        let in_scene = |entity| Vec3::from((world_from(instance.entity).inverse() * world_from(entity)).translation);

        let position = match position {
            ProbePosition::At(AimTarget::Point(point)) => point,
            ProbePosition::At(AimTarget::Node(node)) => in_scene(instance.node_entity(node)),
            ProbePosition::Mirrored(plane) => {
                let mirror = |head: Vec3| head - 2.0 * plane.dot(head.extend(1.0)) * plane.truncate();
                viewers.iter().next().map(in_scene).map_or(Vec3::ZERO, mirror)
            }
        };
        if position.is_finite()
            && let Ok(mut transform) = transforms.p1().get_mut(camera)
        {
            transform.translation = position;
        }
    }
}
