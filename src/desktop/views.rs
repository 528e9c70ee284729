//! Jumps to a view: of the selection or the scene, from a standard side, or through one of the scene's cameras.

use bevy::prelude::*;

use super::{
    commands::Command,
    ui::{Panels, Toast},
};
use crate::{
    player::{
        FrameSystems,
        framing::{Framing, SceneBounds, ViewState, looking_at},
        instance::SceneInstance,
    },
    scene::{Bounds, CameraProjection, NodeId, from_euler_yxz, printable},
};

pub(super) fn plugin(app: &mut App) {
    app.add_systems(Update, jump.after(FrameSystems::Input).before(FrameSystems::Tick));
}

/// Something without a mesh is framed with a tenth of the scene around it.
fn extent_of(instance: &SceneInstance, node: NodeId, places: &Query<&GlobalTransform>) -> SceneBounds {
    let place = |entity: Entity| places.get(entity).copied().unwrap_or_default().affine();
    let mut boxes: Vec<Bounds> = instance
        .mesh_bounds_under(node)
        .into_iter()
        .filter_map(|(entity, bounds)| bounds.transformed(place(entity)))
        .collect();
    if boxes.is_empty() {
        boxes.extend(Bounds::of(
            [-0.1, 0.1].map(|side| {
                Vec3::from(place(instance.node_entity(node)).translation) + side * instance.bounds.radius()
            }),
        ));
    }
    SceneBounds::from_boxes(boxes)
}

fn jump(
    mut commands: MessageReader<Command>,
    (instance, places): (Single<&SceneInstance>, Query<&GlobalTransform>),
    (panels, mut toast): (Res<Panels>, ResMut<Toast>),
    viewer: Single<(&Framing, &mut Transform, &mut ViewState)>,
) {
    let ((framing, mut transform, mut gaze), scene) = (viewer.into_inner(), instance.scene());
    for command in commands.read() {
        let fitted = |rotation: Quat| {
            let fov = if let CameraProjection::Perspective(fov) = gaze.projection {
                fov
            } else {
                std::f32::consts::FRAC_PI_4
            };
            let selection = panels.selected.map(|node| extent_of(&instance, node, &places));
            let (eye, target) = selection.as_ref().unwrap_or(&instance.bounds).fit(rotation, fov, framing.aspect);
            (
                looking_at(eye, target),
                ViewState {
                    focus_distance: eye.distance(target),
                    projection: CameraProjection::Perspective(fov),
                    scene_camera: None,
                },
            )
        };
        (*transform, *gaze) = match *command {
            Command::Frame if panels.selected.is_some() => fitted(transform.rotation),
            Command::Frame => framing.first_view(&instance),
            Command::View([around, above]) => {
                fitted(from_euler_yxz(Vec3::new(-above.to_radians(), around.to_radians(), 0.0)))
            }
            Command::NextCamera => {
                let cameras = || scene.node_ids().filter(|&node| scene[node].camera.is_some());
                let next = cameras().find(|&camera| Some(camera) > gaze.scene_camera).or_else(|| cameras().next());
                toast.show(
                    next.map_or("The scene has no camera".into(), |camera| printable(scene[camera].display_name())),
                );
                let Some(next) = next else { continue };
                Framing { camera: None, look_at: None, ..*framing }.view_through(&instance, Some(next))
            }
            _ => continue,
        };
    }
}
