//! What the panel's buttons and sliders do.

use std::path::PathBuf;

use bevy::{ecs::system::SystemParam, prelude::*};

use super::{Panel, pages::Page};
use crate::{
    desktop::{SceneOpener, Status},
    player::{
        MasterVolume, RunAction,
        instance::SceneInstance,
        timeline::{Seek, TrackId, Tracks},
    },
    scene::{Action, NodeId},
    session::frame_times::FrameTimes,
    xr::{
        HeadsetSystems,
        backend::Session,
        hands::{Hands, Side},
        rig::Rig,
        settings::{Preferences, TURN_ANGLES},
        tape::HeadsetTape,
    },
};

pub(super) fn plugin(app: &mut App) {
    app.add_message::<PanelCommand>();
    // After the tape has had its turn, or the press that switches it on would place an end.
    app.add_systems(
        Update,
        (toggle_menu, run_commands).chain().after(HeadsetSystems::Act).before(HeadsetSystems::Move),
    );
}

/// The trace prints these names.
#[derive(Message, Clone, Debug, PartialEq)]
pub(super) enum PanelCommand {
    /// Opens the URL that the scene has asked for.
    Open,
    Cancel,
    Dismiss,
    Show(Page),
    /// Shows that screenful of the page's list.
    Leaf(usize),
    Close,
    Recentre,
    Tabletop,
    Tape,
    Turn(Side),
    Reset,
    Exit,
    Seated,
    Smooth,
    Vignette,
    TurnAngle,
    LeftHanded,
    Hints,
    FrameTimes,
    OpenFile(PathBuf),
    PlayOrPause(TrackId),
    /// With no element it is for the scene's own meshes, and with no name it is the default look.
    Variant {
        element: Option<NodeId>,
        name: Option<String>,
    },
    /// `share` is from 0 to 1.
    Slide {
        slider: SliderId,
        share: f32,
        is_released: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum SliderId {
    Volume,
    Track(TrackId),
}

impl PanelCommand {
    /// Whether what it does is to be seen or done without the menu in the way.
    fn closes_menu(&self) -> bool {
        matches!(
            self,
            Self::Close
                | Self::Recentre
                | Self::Tabletop
                | Self::Tape
                | Self::Reset
                | Self::Hints
                | Self::FrameTimes
                | Self::OpenFile(_)
        )
    }
}

fn toggle_menu(hands: Res<Hands>, mut panel: ResMut<Panel>) {
    if Side::BOTH.into_iter().any(|side| hands.get(side).menu.just_pressed) {
        panel.menu = panel.menu.xor(Some(Page::Scene));
    }
}

/// What commands change in the playing scene.
#[derive(SystemParam)]
struct SceneControls<'w, 's> {
    instances: Query<'w, 's, &'static SceneInstance>,
    tracks: Tracks<'w, 's>,
    actions: MessageWriter<'w, RunAction>,
    seeks: MessageWriter<'w, Seek>,
}

impl SceneControls<'_, '_> {
    fn play_or_pause(&mut self, id: TrackId) -> Option<()> {
        let instance = self.instances.iter().next()?;
        let track = self.tracks.get(instance, id)?;
        self.seeks.write(Seek { instance: instance.entity, track: id, to: None, playing: !track.playing });
        Some(())
    }

    /// A sound or a video waits for the slider's release, since a seek restarts its decoder. A clip follows, and pauses.
    fn seek(&mut self, id: TrackId, share: f32, is_released: bool) -> Option<()> {
        let is_media = matches!(id, TrackId::Media(_));
        let instance = self.instances.iter().next().filter(|_| is_released || !is_media)?;
        let track = self.tracks.get(instance, id)?;
        let to = Some(share * track.length);
        self.seeks.write(Seek { instance: instance.entity, track: id, to, playing: track.playing && is_media });
        Some(())
    }

    fn set_variant(&mut self, element: Option<NodeId>, name: Option<String>) -> Option<()> {
        let scene = self.instances.iter().next()?.scene();
        let mut request = RunAction::new(Action::SetVariant(name));
        request.element = element.map(|element| scene[element].id.to_string());
        self.actions.write(request);
        Some(())
    }
}

fn run_commands(
    mut commands: MessageReader<PanelCommand>,
    session: Res<Session>,
    mut panel: ResMut<Panel>,
    mut status: ResMut<Status>,
    mut rig: ResMut<Rig>,
    mut preferences: ResMut<Preferences>,
    mut tape: ResMut<HeadsetTape>,
    mut volume: ResMut<MasterVolume>,
    mut frame_times: ResMut<FrameTimes>,
    mut opener: ResMut<SceneOpener>,
    mut scene: SceneControls,
) {
    // The sheet that a command came from was made for the scene of the last frame, and its ids may not fit a new one.
    let is_scene_new = scene.instances.iter().any(|instance| !instance.started);
    for command in commands.read().filter(|_| !is_scene_new) {
        if command.closes_menu() {
            panel.menu = None;
        }

        let before = (**preferences).clone();
        match *command {
            PanelCommand::Open => status.answer(true),
            PanelCommand::Cancel => status.answer(false),
            PanelCommand::Dismiss => status.error = None,
            PanelCommand::Show(page) => {
                panel.menu = Some(page);
                panel.screenful = 0;
            }
            PanelCommand::Leaf(screenful) => panel.screenful = screenful,
            PanelCommand::Close => {}
            PanelCommand::Recentre => rig.recenter(),
            PanelCommand::Tabletop => {
                rig.tabletop = !rig.tabletop;
                rig.recenter();
            }
            PanelCommand::Tape => {
                tape.is_on = !tape.is_on;
                tape.ends.clear();
            }
            PanelCommand::Turn(side) => rig.snap_turn(side, before.turn_degrees),
            PanelCommand::Reset => _ = scene.actions.write(RunAction::new(Action::ResetScene)),
            PanelCommand::Exit => session.request_exit(),
            PanelCommand::Seated => {
                preferences.change(|settings| settings.seated = !before.seated);
                rig.recenter();
            }
            PanelCommand::Smooth => preferences.change(|settings| settings.smooth_movement = !before.smooth_movement),
            PanelCommand::Vignette => preferences.change(|settings| settings.vignette = !before.vignette),
            PanelCommand::LeftHanded => preferences.change(|settings| settings.left_handed = !before.left_handed),
            PanelCommand::TurnAngle => {
                let wider = TURN_ANGLES.into_iter().find(|&degrees| degrees > before.turn_degrees);
                preferences.change(|settings| settings.turn_degrees = wider.unwrap_or(TURN_ANGLES[0]));
            }
            PanelCommand::Hints => preferences.change(|settings| {
                settings.controller_hints = true;
                settings.gesture_hints = true;
            }),
            PanelCommand::FrameTimes => frame_times.toggle(),
            PanelCommand::OpenFile(ref path) => opener.open(path),
            PanelCommand::PlayOrPause(track) => _ = scene.play_or_pause(track),
            PanelCommand::Variant { element, ref name } => _ = scene.set_variant(element, name.clone()),
            PanelCommand::Slide { slider: SliderId::Track(track), share, is_released } => {
                scene.seek(track, share, is_released);
            }
            PanelCommand::Slide { slider: SliderId::Volume, share, is_released } => {
                let level = (share * 20.0).round() / 20.0;
                *volume = MasterVolume { level, muted: false };
                if is_released {
                    preferences.change(|settings| settings.volume = level);
                }
            }
        }
    }
}
