//! Jumps to a view: of the selection or the scene, from a standard side, or through one of the scene's cameras.

use bevy::prelude::*;

use super::{
    commands::Command,
    ui::{Panels, Toast},
};
use crate::{
    player::{
        FrameSystems,
        framing::{Extent, Framing, Gaze, facing},
        stage::Stage,
    },
    scene::{Bounds, CameraProjection, NodeId, from_euler_yxz, printable},
};

pub(super) fn plugin(app: &mut App) {
    app.add_systems(Update, jump.after(FrameSystems::Input).before(FrameSystems::Tick));
}

/// Something without a mesh is framed with a tenth of the scene around it.
fn extent_of(stage: &Stage, node: NodeId, places: &Query<&GlobalTransform>) -> Extent {
    let place = |entity: Entity| places.get(entity).copied().unwrap_or_default().affine();
    let mut boxes: Vec<Bounds> =
        stage.boxes_under(node).into_iter().filter_map(|(entity, bounds)| bounds.transformed(place(entity))).collect();
    if boxes.is_empty() {
        boxes.extend(Bounds::of(
            [-0.1, 0.1].map(|side| Vec3::from(place(stage.entity(node)).translation) + side * stage.extent.sphere().1),
        ));
    }
    Extent::of_boxes(boxes)
}

fn jump(
    mut commands: MessageReader<Command>,
    (stage, places): (Single<&Stage>, Query<&GlobalTransform>),
    (panels, mut toast): (Res<Panels>, ResMut<Toast>),
    viewer: Single<(&Framing, &mut Transform, &mut Gaze)>,
) {
    let ((framing, mut transform, mut gaze), scene) = (viewer.into_inner(), stage.scene());
    for command in commands.read() {
        let fitted = |rotation: Quat| {
            let fov =
                if let CameraProjection::Perspective(fov) = gaze.lens { fov } else { std::f32::consts::FRAC_PI_4 };
            let selection = panels.selected.map(|node| extent_of(&stage, node, &places));
            let (eye, target) = selection.as_ref().unwrap_or(&stage.extent).fit(rotation, fov, framing.aspect);
            (
                facing(eye, target),
                Gaze { distance: eye.distance(target), lens: CameraProjection::Perspective(fov), riding: None },
            )
        };
        (*transform, *gaze) = match *command {
            Command::Frame if panels.selected.is_some() => fitted(transform.rotation),
            Command::Frame => framing.first_view(&stage),
            Command::View([around, above]) => {
                fitted(from_euler_yxz(Vec3::new(-above.to_radians(), around.to_radians(), 0.0)))
            }
            Command::NextCamera => {
                let cameras = || scene.node_ids().filter(|&node| scene[node].camera.is_some());
                let next = cameras().find(|&camera| Some(camera) > gaze.riding).or_else(|| cameras().next());
                toast.show(
                    next.map_or("The scene has no camera".into(), |camera| printable(scene[camera].display_name())),
                );
                let Some(next) = next else { continue };
                Framing { camera: None, look_at: None, ..*framing }.view_from(&stage, Some(next))
            }
            _ => continue,
        };
    }
}
