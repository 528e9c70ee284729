//! Lays out what the panel shows: a dialog, or a page of the menu.

use std::{ops::Range, path::Path};

use bevy::{ecs::system::SystemParam, prelude::*};

use super::{
    Panel,
    commands::{PanelCommand, SliderId},
    files::FolderScenes,
    widgets::{EM, GAP, ROW_HEIGHT, Sheet, WidgetKind, paragraph},
};
use crate::{
    desktop::{RecentFiles, SceneOpener, Status},
    player::{
        MasterVolume,
        instance::SceneInstance,
        render::WarmUp,
        timeline::{Tracks, track_ids},
    },
    scene::NodeId,
    session::{frame_times::FrameTimes, trace::SceneState},
    xr::{hands::Side, overlay::Painter, rig::Rig, settings::Preferences, tape::HeadsetTape},
};

const MENU_WIDTH: f32 = 0.86;
const MENU_ROWS: usize = 8;
const DIALOG_WIDTH: f32 = 0.74;
/// The rows between the tabs and the buttons that leaf through a list.
const LIST_ROWS: usize = MENU_ROWS - 2;
const LEFT: Range<u8> = 0..6;
const RIGHT: Range<u8> = 6..12;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Page {
    Scene,
    Files,
    Play,
    Variants,
}

#[derive(SystemParam)]
pub(super) struct Content<'w, 's> {
    status: Res<'w, Status>,
    warm_up: Res<'w, WarmUp>,
    rig: Res<'w, Rig>,
    tape: Res<'w, HeadsetTape>,
    preferences: Res<'w, Preferences>,
    volume: Res<'w, MasterVolume>,
    frame_times: Res<'w, FrameTimes>,
    opener: Res<'w, SceneOpener>,
    recent: Res<'w, RecentFiles>,
    folder: Res<'w, FolderScenes>,
    state: SceneState<'w, 's>,
    tracks: Tracks<'w, 's>,
}

impl Content<'_, '_> {
    pub(super) fn most_urgent(&self, panel: &Panel, painter: &mut Painter) -> Option<Sheet> {
        let mut dialog = |text: String, buttons: &[(&str, PanelCommand)]| Some(dialog(text, buttons, painter));
        if let Some(url) = &self.status.question {
            let text = format!("The scene would like to open this address on your computer:\n{url}");
            dialog(text, &[("Open", PanelCommand::Open), ("Cancel", PanelCommand::Cancel)])
        } else if let Some(error) = &self.status.error {
            dialog(format!("This file cannot be opened.\n{}", error.cause()), &[("Dismiss", PanelCommand::Dismiss)])
        } else if let Some(loading) = &self.status.loading {
            // In steps of ten, since each change of the text makes a new texture.
            dialog(format!("Opening {}\n{:.0}%", loading.name, (loading.share * 10.0).floor() * 10.0), &[])
        } else if let Some(instance) = self.state.instance().filter(|_| !self.warm_up.is_scene_shown()) {
            dialog(format!("Opening {}\nCompiling shaders", instance.scene().name), &[])
        } else {
            // With no scene to be in, the menu is the way to one.
            let page = panel.menu.or(self.state.instance().is_none().then_some(Page::Files))?;
            Some(self.menu(page, panel.screenful))
        }
    }

    fn menu(&self, page: Page, screenful: usize) -> Sheet {
        let mut sheet = Sheet::new(Vec2::new(MENU_WIDTH, MENU_ROWS as f32 * (ROW_HEIGHT + GAP)));
        let tabs = [(Page::Scene, 0..2), (Page::Files, 2..4), (Page::Play, 4..6), (Page::Variants, 6..9)];
        for (tab, columns) in tabs {
            sheet.button(sheet.cell(0.0, columns), format!("{tab:?}"), PanelCommand::Show(tab), tab == page);
        }
        sheet.button(sheet.cell(0.0, 10..12), "Close", PanelCommand::Close, false);

        match (page, self.state.instance()) {
            (Page::Scene, _) => self.scene_page(&mut sheet),
            (Page::Files, _) => self.files_page(&mut sheet, screenful),
            (Page::Play, Some(instance)) => self.play_page(&mut sheet, instance, screenful),
            (Page::Variants, Some(instance)) => self.variants_page(&mut sheet, instance, screenful),
            (Page::Play | Page::Variants, None) => note(&mut sheet, "No scene is open."),
        }
        sheet
    }

    fn scene_page(&self, sheet: &mut Sheet) {
        use PanelCommand as Command;
        let settings = &self.preferences;

        sheet.button(body(sheet, 0, LEFT), "Recentre", Command::Recentre, false);
        sheet.toggle(body(sheet, 1, LEFT), "Tabletop", Command::Tabletop, self.rig.tabletop);
        sheet.toggle(body(sheet, 2, LEFT), "Tape", Command::Tape, self.tape.is_on);
        sheet.button(body(sheet, 3, 0..3), "Turn left", Command::Turn(Side::Left), false);
        sheet.button(body(sheet, 3, 3..6), "Turn right", Command::Turn(Side::Right), false);
        sheet.button(body(sheet, 4, LEFT), "Start the scene over", Command::Reset, false);
        sheet.button(body(sheet, 5, LEFT), "Exit", Command::Exit, false);

        sheet.toggle(body(sheet, 0, RIGHT), "Seated", Command::Seated, settings.seated);
        sheet.toggle(body(sheet, 1, RIGHT), "Smooth movement", Command::Smooth, settings.smooth_movement);
        sheet.toggle(body(sheet, 2, RIGHT), "Vignette", Command::Vignette, settings.vignette);
        sheet.button(
            body(sheet, 3, RIGHT),
            format!("Snap turn: {}°", settings.turn_degrees),
            Command::TurnAngle,
            false,
        );
        sheet.toggle(body(sheet, 4, RIGHT), "Left-handed", Command::LeftHanded, settings.left_handed);
        sheet.button(body(sheet, 5, 6..8), "Hints", Command::Hints, false);
        sheet.button(body(sheet, 5, 8..12), "Frame times", Command::FrameTimes, self.frame_times.is_shown());

        let share = if self.volume.muted { 0.0 } else { self.volume.level };
        let slider = WidgetKind::Slider { id: SliderId::Volume, share };
        sheet.add(body(sheet, 6, 0..12), format!("Volume: {:.0}%", share * 100.0), slider);
    }

    fn files_page(&self, sheet: &mut Sheet, screenful: usize) {
        let longest = self.recent.paths.len().max(self.folder.paths.len());
        let shown = leaf(sheet, longest, LIST_ROWS - 1, screenful);

        for (title, paths, columns) in
            [("Recent", &self.recent.paths, LEFT), ("In this folder", &self.folder.paths, RIGHT)]
        {
            let caption = if paths.is_empty() { format!("{title}: none") } else { title.to_owned() };
            sheet.add(body(sheet, 0, columns.clone()), caption, WidgetKind::Caption);
            for (row, path) in (1..).zip(paths.iter().take(shown.end).skip(shown.start)) {
                let is_playing =
                    columns == RIGHT && self.opener.playing_path().map(Path::file_name) == Some(path.file_name());
                sheet.button(
                    body(sheet, row, columns.clone()),
                    file_name(path),
                    PanelCommand::OpenFile(path.clone()),
                    is_playing,
                );
            }
        }
    }

    fn play_page(&self, sheet: &mut Sheet, instance: &SceneInstance, screenful: usize) {
        let ids = track_ids(instance);
        if ids.is_empty() {
            note(sheet, "The scene has no animation, sound or video.");
        }

        let shown = &ids[leaf(sheet, ids.len(), LIST_ROWS, screenful)];
        for (row, track) in shown.iter().filter_map(|&id| self.tracks.get(instance, id)).enumerate() {
            sheet.add(body(sheet, row, 0..4), track.name, WidgetKind::Caption);
            let verb = if track.playing { "Pause" } else { "Play" };
            sheet.button(body(sheet, row, 4..6), verb, PanelCommand::PlayOrPause(track.id), track.playing);

            let share = (track.position / track.length.max(1e-3)).clamp(0.0, 1.0);
            let time = format!("{} / {}", clock_text(track.position), clock_text(track.length.ceil()));
            sheet.add(body(sheet, row, RIGHT), time, WidgetKind::Slider { id: SliderId::Track(track.id), share });
        }
    }

    fn variants_page(&self, sheet: &mut Sheet, instance: &SceneInstance, screenful: usize) {
        let scene = instance.scene();
        // The scene's own meshes, and then each element's model. None is the default look.
        let mut choices: Vec<(Option<NodeId>, Option<&str>)> = Vec::new();
        for element in [None].into_iter().chain(scene.node_ids().map(Some)) {
            let names = scene.variants_of(element);
            if !names.is_empty() {
                choices.extend([None].into_iter().chain(names.into_iter().map(Some)).map(|name| (element, name)));
            }
        }
        if choices.is_empty() {
            note(sheet, "The scene has no material variants.");
        }

        let shown = &choices[leaf(sheet, choices.len(), LIST_ROWS, screenful)];
        for (row, &(element, name)) in shown.iter().enumerate() {
            if row == 0 || name.is_none() {
                let owner = element.map_or(&*scene.name, |element| scene[element].display_name());
                sheet.add(body(sheet, row, 0..5), owner, WidgetKind::Caption);
            }
            let command = PanelCommand::Variant { element, name: name.map(str::to_owned) };
            let is_chosen = self.state.variant(instance, element) == name;
            sheet.button(body(sheet, row, 5..12), name.unwrap_or("Default"), command, is_chosen);
        }
    }
}

/// A place beneath the tabs.
fn body(sheet: &Sheet, row: usize, columns: Range<u8>) -> Rect {
    sheet.cell(row as f32 + 1.15, columns)
}

fn note(sheet: &mut Sheet, text: &str) {
    sheet.add(body(sheet, 0, 0..12), text, WidgetKind::Caption);
}

/// The part of a list that is shown. A list that does not fit gets buttons to leaf through it.
fn leaf(sheet: &mut Sheet, length: usize, rows: usize, screenful: usize) -> Range<usize> {
    let count = length.div_ceil(rows).max(1);
    let current = screenful.min(count - 1);
    if count > 1 {
        sheet.button(
            body(sheet, LIST_ROWS, 0..4),
            "Previous",
            PanelCommand::Leaf((current + count - 1) % count),
            false,
        );
        sheet.add(body(sheet, LIST_ROWS, 4..8), format!("{} of {count}", current + 1), WidgetKind::Paragraph);
        sheet.button(body(sheet, LIST_ROWS, 8..12), "Next", PanelCommand::Leaf((current + 1) % count), false);
    }
    current * rows..length.min((current + 1) * rows)
}

/// Text above a row of buttons, of which the last is the safe one.
fn dialog(text: String, buttons: &[(&str, PanelCommand)], painter: &mut Painter) -> Sheet {
    let text_height = painter.text_size(&paragraph(&text, DIALOG_WIDTH)).y * EM;
    let button_row = text_height / (ROW_HEIGHT + GAP) + 0.3;
    let height = if buttons.is_empty() { text_height } else { button_row * (ROW_HEIGHT + GAP) + ROW_HEIGHT };

    let mut sheet = Sheet::new(Vec2::new(DIALOG_WIDTH, height));
    let text_rect =
        Rect::from_center_size(Vec2::Y * (height - text_height) / 2.0, Vec2::new(DIALOG_WIDTH, text_height));
    sheet.add(text_rect, text, WidgetKind::Paragraph);

    let first_column = 6 - 2 * buttons.len() as u8;
    for (index, (name, command)) in buttons.iter().enumerate() {
        let column = first_column + 4 * index as u8;
        sheet.button(sheet.cell(button_row, column..column + 4), *name, command.clone(), index + 1 == buttons.len());
    }
    sheet
}

fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into_owned()
}

/// Such as `1:05`.
fn clock_text(seconds: f32) -> String {
    let whole_seconds = seconds as u64;
    format!("{}:{:02}", whole_seconds / 60, whole_seconds % 60)
}
