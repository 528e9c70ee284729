//! Live reflections: six cameras for each probe, which draw side by side on one picture.

use bevy::{
    camera::{RenderTarget, Viewport, visibility::RenderLayers},
    core_pipeline::tonemapping::{DebandDither, Tonemapping},
    prelude::*,
    render::render_resource::TextureFormat,
};

use super::Eye;
use crate::{
    player::{
        FrameSystems, Viewer,
        stage::{Stage, Staged},
    },
    scene::{AimTarget, NodeId, ProbePosition, ReflectionProbe, Scene, TextureSlot, look_rotation},
    source::limits::PROBES,
};

pub(super) fn plugin(app: &mut App) {
    app.add_observer(spawn).add_systems(Update, place.in_set(FrameSystems::Output));
}

/// The first probe's layer, well above those that an app is likely to use.
const FIRST_LAYER: usize = 48;

#[derive(Component)]
struct Face(ProbePosition);

pub(super) fn blank(probe: &ReflectionProbe) -> Image {
    Image::new_target_texture(probe.face_size * 3, probe.face_size * 2, TextureFormat::Rgba8UnormSrgb, None)
}

pub(super) fn everywhere() -> RenderLayers {
    (FIRST_LAYER..FIRST_LAYER + PROBES).chain([0]).collect()
}

/// The usual layer, and that of each probe that shows the node. No probe shows what reflects it.
pub(super) fn layers(scene: &Scene, node: NodeId) -> RenderLayers {
    let textures = || {
        scene[node]
            .mesh
            .iter()
            .flat_map(|&mesh| &scene[mesh].primitives)
            .filter_map(|part| scene[part.material].texture(TextureSlot::Reflection))
    };
    let shows = |probe: &ReflectionProbe| {
        probe.render_list.as_ref().is_none_or(|nodes| nodes.contains(&node))
            && textures().all(|texture| texture.image != probe.image)
    };
    (FIRST_LAYER..).zip(&scene.probes).filter(|(_, probe)| shows(probe)).map(|(layer, _)| layer).chain([0]).collect()
}

fn spawn(staged: On<Staged>, mut commands: Commands, stages: Query<&Stage>, mut images: ResMut<Assets<Image>>) {
    let Some((stage, looks)) =
        stages.get(staged.entity).ok().and_then(|stage| Some((stage, stage.instances[0].kit.looks.as_ref()?)))
    else {
        return;
    };
    let radius = stage.extent.sphere().1;
    let near = (radius * 1e-3).min(0.01);
    let lens = PerspectiveProjection {
        fov: std::f32::consts::FRAC_PI_2,
        aspect_ratio: 1.0,
        near,
        far: radius * 1e4,
        near_clip_plane: Vec4::new(0.0, 0.0, -1.0, -near),
    };
    for (number, (probe, image)) in stage.scene().probes.iter().zip(&looks.probes).enumerate() {
        // A camera cannot wait for its target to arrive from the thread that made it.
        images.insert(image, blank(probe)).ok();
        for face in 0..6 {
            let (cell, side) = (UVec2::new(face % 3, face / 3), UVec2::splat(probe.face_size));
            let ahead = Vec3::AXES[cell.x as usize] * if cell.y == 0 { 1.0 } else { -1.0 };
            let viewport = Some(Viewport { physical_position: cell * side, physical_size: side, ..default() });
            commands.spawn((
                (
                    Camera3d::default(),
                    Tonemapping::None,
                    DebandDither::Disabled,
                    Msaa::Off,
                    Projection::Perspective(lens.clone()),
                ),
                Camera { order: number as isize * 6 + face as isize - 100, viewport, ..default() },
                (RenderTarget::from(image.clone()), RenderLayers::layer(FIRST_LAYER + number)),
                (Eye, Face(probe.position), Transform::from_rotation(look_rotation(ahead)), ChildOf(staged.entity)),
            ));
        }
    }
}

fn place(
    faces: Query<(Entity, &Face, &ChildOf)>,
    (stages, viewers): (Query<&Stage>, Query<Entity, With<Viewer>>),
    mut transforms: ParamSet<(TransformHelper, Query<&mut Transform>)>,
) {
    for (camera, Face(viewpoint), stage) in
        faces.iter().filter_map(|(camera, face, parent)| Some((camera, face, stages.get(parent.parent()).ok()?)))
    {
        let places = transforms.p0();
        let place = |entity: Entity| places.compute_global_transform(entity).unwrap_or_default().affine();
        let in_scene = |entity: Entity| Vec3::from((place(stage.own).inverse() * place(entity)).translation);
        let position = match *viewpoint {
            ProbePosition::At(AimTarget::Point(point)) => point,
            ProbePosition::At(AimTarget::Node(node)) => in_scene(stage.entity(node)),
            ProbePosition::Mirrored(plane) => viewers
                .iter()
                .next()
                .map(in_scene)
                .map_or(Vec3::ZERO, |head| head - 2.0 * plane.dot(head.extend(1.0)) * plane.truncate()),
        };
        if let (true, Ok(mut transform)) = (position.is_finite(), transforms.p1().get_mut(camera)) {
            transform.translation = position;
        }
    }
}
