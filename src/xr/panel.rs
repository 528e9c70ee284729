//! The one panel in the headset. It shows an address to agree to, an error, the progress of a load, or the menu.

use bevy::prelude::*;
use bevy_mod_openxr::session::OxrSession;
use bevy_mod_xr::session::XrTracker;

use super::{HeadsetSystems, Trace, hands::Hands, rig::Rig, session::lost};
use crate::{
    Action,
    desktop::Status,
    player::{FrameSystems, RunAction, render::Overlays},
    scene::{Align, Label, printable},
};

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<Panel>().add_message::<Choice>();
    app.add_systems(
        Update,
        (obey.after(HeadsetSystems::Point).in_set(FrameSystems::Input), show.after(FrameSystems::Output)),
    );
}

/// Metres: from the head to the panel, and the height of its letters.
const DISTANCE: f32 = 1.2;
const LETTERS: f32 = 0.055;

/// A button on the panel.
#[derive(Message, Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Choice {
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

/// A piece of text, which is a button if it has a choice.
type Row = (String, Option<Choice>);

#[derive(Resource, Default)]
pub(super) struct Panel {
    menu_is_open: bool,
    rows: Vec<Row>,
    /// Each row's entity, and its place on the panel.
    cards: Vec<(Entity, Rect)>,
    floor_from_panel: Transform,
    pub(super) pointed_at: Vec<Choice>,
}

impl Panel {
    /// How far a hand's ray goes to the panel, and the button that it meets there.
    pub(super) fn hit(&self, floor_from_aim: Transform) -> Option<(f32, Option<Choice>)> {
        let panel_from_aim = self.floor_from_panel.compute_affine().inverse() * floor_from_aim.compute_affine();
        let (origin, direction) = (panel_from_aim.translation, -panel_from_aim.z_axis);
        let distance = Some(-origin.z / direction.z).filter(|&distance| distance > 0.0)?;
        let spot = (origin + direction * distance).xy();
        self.cards
            .iter()
            .zip(&self.rows)
            .find(|((_, area), _)| area.contains(spot))
            .map(|(_, (_, choice))| (distance, *choice))
    }
}

/// Text for the panel, cut into lines even where it has no spaces, and cut short if it would not fit.
fn broken(text: &str) -> String {
    let characters: Vec<char> = printable(text).chars().collect();
    let pieces = characters[..characters.len().min(400)]
        .split_inclusive(|&character| character == ' ')
        .flat_map(|word| word.chunks(36));
    pieces.map(String::from_iter).collect::<Vec<_>>().join("\u{200b}") + if characters.len() > 400 { "…" } else { "" }
}

fn rows(status: &Status, rig: &Rig, menu_is_open: bool) -> Vec<Row> {
    let button = |text: &str, choice| (text.to_owned(), Some(choice));
    let switch = |name: &str, on: bool, choice| button(&format!("{name}: {}", if on { "on" } else { "off" }), choice);
    if let Some(address) = &status.question {
        vec![
            (format!("The scene would like to open this address on your computer:\n{}", broken(address)), None),
            button("Open", Choice::Open),
            button("Cancel", Choice::Cancel),
        ]
    } else if let Some(error) = &status.error {
        vec![
            (format!("This file cannot be opened.\n{}", broken(&error.cause())), None),
            button("Dismiss", Choice::Dismiss),
        ]
    } else if let Some(loading) = &status.loading {
        vec![(format!("Opening {}\n{:.0}%", broken(&loading.name), (loading.share * 10.0).floor() * 10.0), None)]
    } else if menu_is_open {
        vec![
            button("Recentre", Choice::Recentre),
            switch("Tabletop", rig.tabletop, Choice::Tabletop),
            switch("Seated", rig.seated, Choice::Seated),
            switch("Smooth movement", rig.smooth, Choice::Smooth),
            button("Start the scene over", Choice::Reset),
            button("Exit", Choice::Exit),
        ]
    } else {
        Vec::new()
    }
}

fn obey(
    mut choices: MessageReader<Choice>,
    (hands, session): (Res<Hands>, Res<OxrSession>),
    (mut panel, mut status, mut rig): (ResMut<Panel>, ResMut<Status>, ResMut<Rig>),
    mut actions: MessageWriter<RunAction>,
) {
    panel.menu_is_open ^= hands.0.iter().any(|hand| hand.menu.just_pressed);
    for &choice in choices.read() {
        panel.menu_is_open = false;
        match choice {
            Choice::Open | Choice::Cancel => status.answer(choice == Choice::Open),
            Choice::Dismiss => status.error = None,
            Choice::Recentre => {}
            Choice::Tabletop => rig.tabletop ^= true,
            Choice::Seated => rig.seated ^= true,
            Choice::Smooth => rig.smooth ^= true,
            Choice::Reset => _ = actions.write(RunAction::new(Action::ResetScene)),
            Choice::Exit => session.request_exit().unwrap_or_else(|error| lost(error)),
        }
        if matches!(choice, Choice::Recentre | Choice::Tabletop | Choice::Seated) {
            rig.recentre();
        }
    }
}

fn label((text, choice): &Row) -> Label {
    let card = Label {
        text: text.clone(),
        wrap: 36,
        radius: 12,
        align: Align::Center,
        foreground: [236, 238, 242, 255],
        background: [20, 22, 27, 255],
        ..default()
    };
    if choice.is_some() { Label { padding: 10, weight: 700, background: [38, 104, 178, 255], ..card } } else { card }
}

fn show(
    mut commands: Commands,
    mut panel: ResMut<Panel>,
    (status, rig): (Res<Status>, Res<Rig>),
    mut overlays: Overlays,
    trace: Trace,
) {
    let (Some(head), panel) = (rig.head, &mut *panel) else { return };
    let wanted = rows(&status, &rig, panel.menu_is_open);
    let before_the_head =
        Transform::from_translation(head.translation + rig.gaze() * Vec3::NEG_Z * DISTANCE).with_rotation(rig.gaze());
    // The panel stays put while it is in view, and follows a viewer who has turned or walked away from it.
    let to_panel = panel.floor_from_panel.translation - head.translation;
    if panel.rows.is_empty()
        || to_panel.angle_between(rig.gaze() * Vec3::NEG_Z) > 1.1
        || to_panel.length() > 2.0 * DISTANCE
    {
        panel.floor_from_panel = before_the_head;
    }
    if wanted != panel.rows {
        panel.cards.drain(..).for_each(|(card, _)| commands.entity(card).despawn());
        let cards: Vec<_> = wanted.iter().map(|row| overlays.label(&label(row), LETTERS)).collect();
        let gap = LETTERS * 0.3;
        let mut top = cards.iter().map(|(_, size)| size.y + gap).sum::<f32>() / 2.0;
        for (card, size) in cards {
            panel.cards.push((
                commands.spawn((card, XrTracker)).id(),
                Rect::from_center_size(Vec2::new(0.0, top - size.y / 2.0), size),
            ));
            top -= size.y + gap;
        }
        let place = |area: &Rect| {
            (rig.world_from_floor * (panel.floor_from_panel * area.center().extend(0.0))).to_array().map(f64::from)
        };
        let told = wanted.iter().zip(&panel.cards).map(|((text, _), (_, area))| serde_json::json!({ "text": text.replace('\u{200b}', ""), "position": place(area) }));
        trace.say("panel", [("rows", told.collect())]);
        panel.rows = wanted;
    }
    for ((card, area), (_, choice)) in panel.cards.iter().zip(&panel.rows) {
        let is_pointed_at = choice.is_some_and(|choice| panel.pointed_at.contains(&choice));
        let place = Transform::from_translation(area.center().extend(0.0)).with_scale(Vec3::splat(if is_pointed_at {
            1.12
        } else {
            1.0
        }));
        commands.entity(*card).insert(panel.floor_from_panel * place);
    }
}
