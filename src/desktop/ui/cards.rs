//! The cards that come and go: progress, the drop hint, errors, toasts, the help sheet, and the prompt for a URL.

use bevy::prelude::*;
use bevy_egui::{
    EguiContexts,
    egui::{self, Align2, RichText, Ui, text::LayoutJob},
};

use super::{
    Panels, Toast,
    bar::show_recent_files,
    widgets::{
        ACCENT, Card, ERROR, FAINT, TITLE_SIZE, cover_window, faint, sanitized, short_location, truncated_label,
    },
};
use crate::{
    desktop::{
        commands::{BrowseCommand, Command},
        editing::Editor,
        keys::{SECTIONS, Section},
        recent::RecentFiles,
        status::{Excerpt, Loading, Status},
    },
    player::{instance::SceneInstance, picking::mouse::Mouse},
    scene::printable,
};

const PROGRESS_WIDTH: f32 = 340.0;
/// The other sections are in the second column.
const HELP_SECTIONS_IN_FIRST_COLUMN: usize = 2;

pub(super) fn draw(
    mut contexts: EguiContexts,
    mut status: ResMut<Status>,
    mut mouse: ResMut<Mouse>,
    toast: Res<Toast>,
    panels: Res<Panels>,
    editor: Res<Editor>,
    recent: Res<RecentFiles>,
    instances: Query<(), With<SceneInstance>>,
    mut commands: MessageWriter<Command>,
) {
    let Ok(context) = contexts.ctx_mut() else { return };
    let mouse = &mut *mouse;
    let has_scene = !instances.is_empty();

    if status.file_hovering {
        // While editing, the hint must not cover the place that the file is dropped on.
        let anchor = if editor.is_on { Align2::CENTER_BOTTOM } else { Align2::CENTER_CENTER };
        Card::new("hint", anchor, 330.0).show(context, mouse, |ui| show_drop_hint(ui, editor.is_on));
    } else if let Some(loading) = status.loading.as_ref().filter(|_| !editor.is_on) {
        let anchor = if has_scene { Align2::LEFT_TOP } else { Align2::CENTER_CENTER };
        Card::new("loading", anchor, PROGRESS_WIDTH).show(context, mouse, |ui| show_progress(ui, loading));
    } else if !has_scene {
        let card = Card::new("empty", Align2::CENTER_CENTER, 340.0);
        card.show(context, mouse, |ui| show_empty_state(ui, &recent, &mut commands));
    }

    if status.error.is_some() {
        Card::new("error", Align2::CENTER_TOP, 640.0).show(context, mouse, |ui| show_error(ui, &mut status));
    }
    if let Some(message) = &toast.0 {
        let above_toolbar = egui::vec2(0.0, -64.0);
        let card = Card::new("toast", Align2::CENTER_BOTTOM, 520.0).with_offset(above_toolbar).with_padding(10);
        card.show(context, mouse, |ui| {
            ui.label(sanitized(&message.text));
        });
    }
    if panels.help {
        Card::new("help", Align2::CENTER_CENTER, 860.0).in_front().show(context, mouse, show_help);
    }
    if status.question.is_some() {
        let card = Card::new("question", Align2::CENTER_CENTER, 460.0);
        card.show(context, mouse, |ui| show_url_prompt(ui, &mut status));
        cover_window(mouse);
    }
}

fn show_drop_hint(ui: &mut Ui, is_editing: bool) {
    if is_editing {
        ui.label("Drop a model or a picture to add it there");
        return;
    }
    ui.heading("Drop to open");
    ui.label(faint(
        "A scene, a folder, a picture, a video or a sound. An .hdr lights this scene, and an .xode moves it.",
    ));
}

fn show_progress(ui: &mut Ui, loading: &Loading) {
    truncated_label(ui, RichText::new(format!("Opening {}", loading.name)).size(TITLE_SIZE));
    ui.add(egui::ProgressBar::new(loading.share).fill(ACCENT).desired_height(6.0).desired_width(PROGRESS_WIDTH));
    truncated_label(ui, faint(&loading.step));
}

fn show_empty_state(ui: &mut Ui, recent: &RecentFiles, commands: &mut MessageWriter<Command>) {
    ui.heading("Drop a scene here");
    ui.label(faint("OXF, glTF, OBJ, STL, PLY, FBX, 3MF, USDZ, ZIP and more"));
    if ui.button("Open a file…").clicked() {
        commands.write(Command::Browse(BrowseCommand::FileDialog));
    }
    show_recent_files(ui, recent, commands);
}

fn show_error(ui: &mut Ui, status: &mut Status) {
    let Some(error) = &status.error else { return };
    ui.label(RichText::new("This file cannot be opened").size(TITLE_SIZE).color(ERROR));
    ui.label(short_location(error));
    ui.label(printable(&error.message));
    if let Some(excerpt) = &status.excerpt {
        show_excerpt(ui, excerpt);
    }

    ui.horizontal(|ui| {
        if ui.button("Dismiss").clicked() {
            status.error = None;
        }
        ui.label(faint("It opens again when you save it."));
    });
}

/// Underlines the part that is at fault.
fn show_excerpt(ui: &mut Ui, Excerpt { text, span }: &Excerpt) {
    let plain = egui::TextFormat::simple(egui::FontId::monospace(13.0), FAINT);
    let underlined = egui::TextFormat { color: ERROR, underline: (1.5, ERROR).into(), ..plain.clone() };

    let mut line = LayoutJob::default();
    line.append(text[..span.start].trim_start(), 0.0, plain.clone());
    line.append(&text[span.clone()], 0.0, underlined);
    line.append(&text[span.end..], 0.0, plain);

    let frame = egui::Frame::new().fill(egui::Color32::from_gray(8)).corner_radius(4).inner_margin(8);
    frame.show(ui, |ui| ui.label(line));
}

fn show_help(ui: &mut Ui) {
    let max_height = ui.ctx().content_rect().height() - 60.0;
    egui::ScrollArea::both().max_height(max_height).min_scrolled_height(max_height).show(ui, |ui| {
        ui.horizontal_top(|ui| {
            for (column, sections) in
                <[_; 2]>::from(SECTIONS.split_at(HELP_SECTIONS_IN_FIRST_COLUMN)).into_iter().enumerate()
            {
                if column > 0 {
                    ui.add_space(28.0);
                }
                egui::Grid::new(column).spacing([16.0, 5.0]).show(ui, |ui| show_help_column(ui, sections));
            }
        });
    });
}

fn show_help_column(ui: &mut Ui, sections: &[Section]) {
    for section in sections {
        ui.label(RichText::new(section.title).size(TITLE_SIZE));
        ui.end_row();
        for shortcut in section.shortcuts {
            ui.label(RichText::new(shortcut.label).monospace().color(ACCENT));
            ui.label(shortcut.description);
            ui.end_row();
        }
    }
}

fn show_url_prompt(ui: &mut Ui, status: &mut Status) {
    let Some(url) = &status.question else { return };
    ui.label(RichText::new("The scene would like to open this address").size(TITLE_SIZE));
    let url = RichText::new(url).monospace().color(ACCENT);
    egui::ScrollArea::vertical().max_height(160.0).show(ui, |ui| ui.label(url));

    ui.horizontal(|ui| {
        if ui.button("Open").clicked() {
            status.answer(true);
        }
        if ui.button("Cancel").clicked() {
            status.answer(false);
        }
    });
}
