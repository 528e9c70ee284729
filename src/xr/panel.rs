//! The headset's floating panel. It shows a URL to confirm, an error, the progress of a load, or the menu.

use bevy::prelude::*;
use bevy_mod_openxr::session::OxrSession;
use bevy_mod_xr::session::XrTracker;
use serde_json::json;

use super::{
    HeadsetSystems,
    hands::{Hands, Side},
    rig::Rig,
    session::OrExit,
    trace::Trace,
};
use crate::{
    desktop::Status,
    player::{FrameSystems, RunAction, render::Overlays},
    scene::{Action, Align, Label, printable},
};

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<Panel>().add_message::<PanelButton>();
    app.add_systems(
        Update,
        (
            handle_buttons.after(HeadsetSystems::Point).in_set(FrameSystems::Input),
            update_panel.after(FrameSystems::Output),
        ),
    );
}

/// From the head to the panel, in metres.
const PANEL_DISTANCE: f32 = 1.2;
/// The panel is out of view beyond this angle from where the head faces, in radians.
const MAX_VIEW_ANGLE: f32 = 1.1;
/// In metres.
const FONT_SIZE: f32 = 0.055;
/// In metres.
const ROW_GAP: f32 = FONT_SIZE * 0.3;
const HOVERED_SCALE: f32 = 1.12;
/// A line may break here.
const ZERO_WIDTH_SPACE: &str = "\u{200b}";

/// A button on the panel, and the message that it has been clicked. The trace prints the variants' names.
#[derive(Message, Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum PanelButton {
    Open,
    Cancel,
    Dismiss,
    Recentre,
    Tabletop,
    Seated,
    Smooth,
    Reset,
    Exit,
}

#[derive(Resource, Default)]
pub(super) struct Panel {
    is_menu_open: bool,
    /// From top to bottom. With none, the panel is hidden.
    cards: Vec<Card>,
    floor_from_panel: Transform,
    /// The buttons that a hand points at in this frame.
    pub(super) hovered: Vec<PanelButton>,
}

/// The content of one row: plain text or a button.
#[derive(PartialEq)]
struct Row {
    text: String,
    button: Option<PanelButton>,
}

/// A row that has been spawned.
struct Card {
    row: Row,
    entity: Entity,
    /// In the panel's XY plane.
    rect: Rect,
}

#[derive(Clone, Copy)]
pub(super) struct PanelHit {
    /// In real metres.
    pub(super) distance: f32,
    pub(super) button: Option<PanelButton>,
}

impl Row {
    fn text(text: String) -> Self {
        Self { text, button: None }
    }

    fn button(text: &str, button: PanelButton) -> Self {
        Self { text: text.to_owned(), button: Some(button) }
    }

    fn toggle(name: &str, is_on: bool, button: PanelButton) -> Self {
        let state = if is_on { "on" } else { "off" };
        Self::button(&format!("{name}: {state}"), button)
    }

    fn label(&self) -> Label {
        let plain = Label {
            text: self.text.clone(),
            wrap: 36,
            radius: 12,
            align: Align::Center,
            foreground: [236, 238, 242, 255],
            background: [20, 22, 27, 255],
            ..default()
        };
        match self.button {
            Some(_) => Label { padding: 10, weight: 700, background: [38, 104, 178, 255], ..plain },
            None => plain,
        }
    }
}

impl Panel {
    /// Where a hand's aim ray hits one of the panel's rows.
    pub(super) fn hit(&self, floor_from_aim: Transform) -> Option<PanelHit> {
        let panel_from_aim = self.floor_from_panel.compute_affine().inverse() * floor_from_aim.compute_affine();
        let origin = panel_from_aim.translation;
        let direction = -panel_from_aim.z_axis;

        let distance = -origin.z / direction.z;
        let point = (origin + direction * distance).xy();
        let card = self.cards.iter().find(|card| card.rect.contains(point))?;
        (distance > 0.0).then_some(PanelHit { distance, button: card.row.button })
    }

    /// The panel stays put while it is in view, and follows a viewer who has turned or walked away from it.
    fn keep_in_view(&mut self, head_position: Vec3, head_yaw: Quat) {
        let forward = head_yaw * Vec3::NEG_Z;
        let to_panel = self.floor_from_panel.translation - head_position;
        let is_out_of_view =
            to_panel.angle_between(forward) > MAX_VIEW_ANGLE || to_panel.length() > 2.0 * PANEL_DISTANCE;

        if self.cards.is_empty() || is_out_of_view {
            let position = head_position + forward * PANEL_DISTANCE;
            self.floor_from_panel = Transform::from_translation(position).with_rotation(head_yaw);
        }
    }

    fn shows(&self, rows: &[Row]) -> bool {
        self.cards.iter().map(|card| &card.row).eq(rows)
    }

    /// Replaces the cards with a column that is centred on the panel's origin.
    fn respawn_cards(&mut self, rows: Vec<Row>, commands: &mut Commands, overlays: &mut Overlays) {
        for card in self.cards.drain(..) {
            commands.entity(card.entity).despawn();
        }

        let labels: Vec<_> = rows.iter().map(|row| overlays.label(&row.label(), FONT_SIZE)).collect();
        let height: f32 = labels.iter().map(|(_, size)| size.y + ROW_GAP).sum();
        let mut top = height / 2.0;
        for (row, (bundle, size)) in rows.into_iter().zip(labels) {
            let entity = commands.spawn((bundle, XrTracker)).id();
            let rect = Rect::from_center_size(Vec2::new(0.0, top - size.y / 2.0), size);
            self.cards.push(Card { row, entity, rect });
            top -= size.y + ROW_GAP;
        }
    }

    /// Prints each row's text and its position in world space.
    fn trace_rows(&self, rig: &Rig, trace: &Trace) {
        let mut rows = Vec::new();
        for card in &self.cards {
            let text = card.row.text.replace(ZERO_WIDTH_SPACE, "");
            let position = rig.world_from_floor * (self.floor_from_panel * card.rect.center().extend(0.0));
            rows.push(json!({ "text": text, "position": position.to_array().map(f64::from) }));
        }
        trace.print("panel", [("rows", rows.into())]);
    }
}

/// Truncates text that would not fit on the panel, and lets lines break inside long words such as URLs.
fn fit_to_panel(text: &str) -> String {
    const MAX_CHARACTERS: usize = 400;
    const MAX_WORD_LENGTH: usize = 36;

    let mut characters: Vec<char> = printable(text).chars().collect();
    let ellipsis = if characters.len() > MAX_CHARACTERS { "…" } else { "" };
    characters.truncate(MAX_CHARACTERS);

    let mut pieces = Vec::new();
    for word in characters.split_inclusive(|&character| character == ' ') {
        pieces.extend(word.chunks(MAX_WORD_LENGTH).map(String::from_iter));
    }
    pieces.join(ZERO_WIDTH_SPACE) + ellipsis
}

/// The most urgent thing that there is to show.
fn current_rows(status: &Status, rig: &Rig, is_menu_open: bool) -> Vec<Row> {
    if let Some(url) = &status.question {
        let url = fit_to_panel(url);
        vec![
            Row::text(format!("The scene would like to open this address on your computer:\n{url}")),
            Row::button("Open", PanelButton::Open),
            Row::button("Cancel", PanelButton::Cancel),
        ]
    } else if let Some(error) = &status.error {
        let cause = fit_to_panel(&error.cause());
        vec![Row::text(format!("This file cannot be opened.\n{cause}")), Row::button("Dismiss", PanelButton::Dismiss)]
    } else if let Some(loading) = &status.loading {
        let name = fit_to_panel(&loading.name);
        // In steps of ten, since each change of the text renders a new texture.
        let percent = (loading.share * 10.0).floor() * 10.0;
        vec![Row::text(format!("Opening {name}\n{percent:.0}%"))]
    } else if is_menu_open {
        vec![
            Row::button("Recentre", PanelButton::Recentre),
            Row::toggle("Tabletop", rig.tabletop, PanelButton::Tabletop),
            Row::toggle("Seated", rig.seated, PanelButton::Seated),
            Row::toggle("Smooth movement", rig.smooth_movement, PanelButton::Smooth),
            Row::button("Start the scene over", PanelButton::Reset),
            Row::button("Exit", PanelButton::Exit),
        ]
    } else {
        Vec::new()
    }
}

fn handle_buttons(
    mut clicked: MessageReader<PanelButton>,
    hands: Res<Hands>,
    session: Res<OxrSession>,
    mut panel: ResMut<Panel>,
    mut status: ResMut<Status>,
    mut rig: ResMut<Rig>,
    mut actions: MessageWriter<RunAction>,
) {
    if Side::BOTH.into_iter().any(|side| hands.get(side).menu.just_pressed) {
        panel.is_menu_open = !panel.is_menu_open;
    }

    for button in clicked.read() {
        panel.is_menu_open = false;
        match button {
            PanelButton::Open => status.answer(true),
            PanelButton::Cancel => status.answer(false),
            PanelButton::Dismiss => status.error = None,
            PanelButton::Recentre => rig.recenter(),
            PanelButton::Tabletop => {
                rig.tabletop = !rig.tabletop;
                rig.recenter();
            }
            PanelButton::Seated => {
                rig.seated = !rig.seated;
                rig.recenter();
            }
            PanelButton::Smooth => rig.smooth_movement = !rig.smooth_movement,
            PanelButton::Reset => {
                actions.write(RunAction::new(Action::ResetScene));
            }
            PanelButton::Exit => session.request_exit().or_exit(),
        }
    }
}

fn update_panel(
    mut commands: Commands,
    mut panel: ResMut<Panel>,
    status: Res<Status>,
    rig: Res<Rig>,
    mut overlays: Overlays,
    trace: Trace,
) {
    let Some(floor_from_head) = rig.floor_from_head else { return };
    panel.keep_in_view(floor_from_head.translation, rig.head_yaw());

    let rows = current_rows(&status, &rig, panel.is_menu_open);
    if !panel.shows(&rows) {
        panel.respawn_cards(rows, &mut commands, &mut overlays);
        panel.trace_rows(&rig, &trace);
    }

    for card in &panel.cards {
        let is_hovered = card.row.button.is_some_and(|button| panel.hovered.contains(&button));
        let scale = if is_hovered { HOVERED_SCALE } else { 1.0 };
        let panel_from_card =
            Transform::from_translation(card.rect.center().extend(0.0)).with_scale(Vec3::splat(scale));
        commands.entity(card.entity).insert(panel.floor_from_panel * panel_from_card);
    }
}
