//! The keyboard. Keys go by the character that they type, so that they are where the manual says on any layout.

use bevy::{
    input::keyboard::{Key, KeyboardInput},
    prelude::*,
};

use super::{Status, overlay::Toast};
use crate::player::{
    FrameSystems, MasterVolume, RunAction,
    framing::{Framing, Gaze},
    physics::PhysicsView,
    stage::Stage,
};

pub(super) fn plugin(app: &mut App) {
    app.add_systems(Update, obey.in_set(FrameSystems::Input));
}

fn obey(
    mut keys: MessageReader<KeyboardInput>,
    (mut status, mut toast, mut volume): (ResMut<Status>, ResMut<Toast>, ResMut<MasterVolume>),
    mut physics: ResMut<PhysicsView>,
    (stages, mut viewers): (Query<&Stage>, Query<(&Framing, &mut Transform, &mut Gaze)>),
    (mut actions, mut exit): (MessageWriter<RunAction>, MessageWriter<AppExit>),
) {
    for key in keys.read().filter(|key| key.state.is_pressed()) {
        let before = *volume;
        match &key.logical_key {
            Key::Escape => (status.error, status.question) = (None, None),
            Key::Space if !key.repeat => {
                physics.paused ^= true;
                toast.show(if physics.paused { "Physics paused" } else { "Physics running" }.into());
            }
            Key::Character(typed) => match (typed.to_lowercase().as_str(), key.repeat) {
                ("+" | "=" | "0", _) => {
                    *volume =
                        MasterVolume { level: ((volume.level * 10.0 + 1.0).round() / 10.0).min(1.0), muted: false }
                }
                ("-" | "9", _) => volume.level = ((volume.level * 10.0 - 1.0).round() / 10.0).max(0.0),
                (".", _) => (physics.paused, physics.single_steps) = (true, physics.single_steps + 1),
                ("c", false) => physics.outlined ^= true,
                ("m", false) => volume.muted ^= true,
                ("r", false) => _ = actions.write(RunAction::new(crate::Action::ResetScene)),
                ("q", false) => _ = exit.write(AppExit::Success),
                ("n", false) => {
                    for (stage, (framing, mut transform, mut gaze)) in stages.iter().zip(&mut viewers) {
                        let cameras: Vec<_> =
                            stage.scene().node_ids().filter(|&node| stage.scene()[node].camera.is_some()).collect();
                        let next =
                            cameras.iter().find(|&&camera| Some(camera) > gaze.riding).or(cameras.first()).copied();
                        (*transform, *gaze) =
                            Framing { camera: None, look_at: None, ..*framing }.view_from(stage, next);
                        toast.show(next.map_or("The scene has no camera".into(), |camera| {
                            crate::scene::printable(stage.scene()[camera].label())
                        }));
                    }
                }
                ("f", false) => {
                    for (stage, (framing, mut transform, mut gaze)) in stages.iter().zip(&mut viewers) {
                        (*transform, *gaze) = framing.first_view(stage);
                    }
                }
                _ => {}
            },
            _ => {}
        }
        if *volume != before {
            toast.show(if volume.muted { "Muted".into() } else { format!("Volume {:.0}%", volume.level * 100.0) });
        }
    }
}
