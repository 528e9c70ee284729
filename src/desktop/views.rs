//! Jumps to a view: of the selection or the scene, from a standard direction, or through one of the scene's cameras.

use std::f32::consts::FRAC_PI_4;

use bevy::prelude::*;

use super::{
    commands::{Command, ViewCommand},
    guides::world_from_entity,
    ui::{Panels, Toast},
};
use crate::{
    player::{
        FrameSystems,
        framing::{Framing, SceneBounds, ViewState, looking_at},
        instance::{MeshBounds, SceneInstance},
    },
    scene::{Bounds, CameraProjection, NodeId, Scene, from_euler_yxz, printable},
};

pub(super) fn plugin(app: &mut App) {
    app.add_systems(Update, jump_to_view.after(FrameSystems::Input).before(FrameSystems::Tick));
}

fn jump_to_view(
    mut commands: MessageReader<Command>,
    instance: Single<&SceneInstance>,
    transforms: Query<&GlobalTransform>,
    meshes: MeshBounds,
    panels: Res<Panels>,
    mut toast: ResMut<Toast>,
    viewer: Single<(&Framing, &mut Transform, &mut ViewState)>,
) {
    let (framing, mut transform, mut view) = viewer.into_inner();
    let scene = instance.scene();

    for &command in commands.read() {
        let Command::View(command) = command else { continue };
        let selection = panels.selected.map(|node| node_bounds(&instance, node, &meshes, &transforms));
        let bounds = selection.as_ref().unwrap_or(&instance.bounds);

        (*transform, *view) = match command {
            ViewCommand::Frame if selection.is_some() => fit_view(bounds, transform.rotation, &view, framing.aspect),
            ViewCommand::Frame => framing.first_view(&instance),
            ViewCommand::FromDirection { azimuth, elevation } => {
                let rotation = from_euler_yxz(Vec3::new(-elevation.to_radians(), azimuth.to_radians(), 0.0));
                fit_view(bounds, rotation, &view, framing.aspect)
            }
            ViewCommand::NextCamera => {
                let Some(camera) = next_camera(scene, view.scene_camera) else {
                    toast.show("The scene has no camera");
                    continue;
                };
                toast.show(printable(scene[camera].display_name()));
                framing.without_placement().view_through(&instance, Some(camera))
            }
        };
    }
}

/// The world-space bounds of the meshes under a node. With no mesh, a tenth of the scene around the node.
fn node_bounds(
    instance: &SceneInstance,
    node: NodeId,
    meshes: &MeshBounds,
    transforms: &Query<&GlobalTransform>,
) -> SceneBounds {
    let mut boxes = Vec::new();
    for (entity, bounds) in meshes.under(instance, node) {
        boxes.extend(bounds.transformed(world_from_entity(transforms, entity)));
    }

    if boxes.is_empty() {
        let origin = Vec3::from(world_from_entity(transforms, instance.node_entity(node)).translation);
        let half_size = instance.bounds.radius() * 0.1;
        boxes.extend(Bounds::of([origin - half_size, origin + half_size]));
    }
    SceneBounds::from_boxes(boxes)
}

/// A perspective view that `bounds` fills. It keeps the current vertical field of view, if there is one.
fn fit_view(bounds: &SceneBounds, rotation: Quat, current: &ViewState, aspect: f32) -> (Transform, ViewState) {
    let fov = match current.projection {
        CameraProjection::Perspective(fov) => fov,
        CameraProjection::PerspectiveHorizontal(_) | CameraProjection::Orthographic(_) => FRAC_PI_4,
    };
    let (eye, target) = bounds.fit(rotation, fov, aspect);
    let view = ViewState {
        focus_distance: eye.distance(target),
        projection: CameraProjection::Perspective(fov),
        scene_camera: None,
    };
    (looking_at(eye, target), view)
}

/// The scene's camera after `current`, wrapping around.
fn next_camera(scene: &Scene, current: Option<NodeId>) -> Option<NodeId> {
    let cameras = || scene.node_ids().filter(|&node| scene[node].camera().is_some());
    cameras().find(|&camera| Some(camera) > current).or_else(|| cameras().next())
}
