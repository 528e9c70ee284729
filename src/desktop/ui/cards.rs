//! What comes and goes: progress, the hint for a drop, errors, the keys, and the question before an address is opened.

use bevy::prelude::*;
use bevy_egui::{
    EguiContexts,
    egui::{self, Align2, RichText, Ui},
};

use super::{ACCENT, Cards, ERROR, FAINT, Panels, Toast, faint, safe, short_place};
use crate::{
    desktop::{
        Status,
        commands::{Command, KEYS},
        browsing::Recent,
    },
    player::{instance::SceneInstance, picking::mouse::Mouse},
    scene::printable,
};

pub(super) fn draw(
    mut contexts: EguiContexts,
    (mut status, mut mouse): (ResMut<Status>, ResMut<Mouse>),
    (toast, panels, recent): (Res<Toast>, Res<Panels>, Res<Recent>),
    (instances, mut commands): (Query<(), With<SceneInstance>>, MessageWriter<Command>),
) {
    let Ok(context) = contexts.ctx_mut() else { return };
    let mut cards = Cards { context, mouse: &mut mouse };
    if status.hovering {
        cards.add("hint", Align2::CENTER_CENTER, 330.0, |ui| {
            ui.heading("Drop to open");
            ui.label(faint(
                "A scene, a folder, a picture, a video or a sound. An .hdr lights this scene, and an .xode moves it.",
            ));
        });
    } else if let Some(loading) = &status.loading {
        cards.add(
            "loading",
            if instances.is_empty() { Align2::CENTER_CENTER } else { Align2::LEFT_TOP },
            340.0,
            |ui| {
                ui.add(egui::Label::new(RichText::new(format!("Opening {}", loading.name)).size(17.0)).truncate());
                ui.add(egui::ProgressBar::new(loading.share).fill(ACCENT).desired_height(6.0).desired_width(340.0));
                ui.add(egui::Label::new(faint(&loading.step)).truncate());
            },
        );
    } else if instances.is_empty() {
        cards.add("empty", Align2::CENTER_CENTER, 340.0, |ui| {
            ui.heading("Drop a scene here");
            ui.label(faint("OXF, OXB, glTF, .babylon, XODE, REX or VDF"));
            commands.write_batch(ui.button("Open a file…").clicked().then_some(Command::Open));
            commands.write_batch(super::bar::recent_files(ui, &recent));
        });
    }
    if status.error.is_some() {
        cards.add("error", Align2::CENTER_TOP, 640.0, |ui| error(ui, &mut status));
    }
    if let Some((text, _)) = &toast.0 {
        cards
            .add_at("toast", Align2::CENTER_BOTTOM, egui::vec2(0.0, -64.0), (520.0, 10), |ui| _ = ui.label(safe(text)));
    }
    if panels.help {
        cards.add("help", Align2::CENTER_CENTER, 860.0, help);
    }
    if status.question.is_some() {
        cards.add("question", Align2::CENTER_CENTER, 460.0, |ui| question(ui, &mut status));
        mouse.covered.push(Rect::from_center_size(Vec2::ZERO, Vec2::MAX));
    }
}

fn error(ui: &mut Ui, status: &mut Status) {
    let Some(error) = &status.error else { return };
    ui.label(RichText::new("This file cannot be opened").size(17.0).color(ERROR));
    ui.label(short_place(error));
    ui.label(printable(&error.message));
    if let Some((line, span)) = &status.excerpt {
        let mut job = egui::text::LayoutJob::default();
        let plain = egui::TextFormat::simple(egui::FontId::monospace(13.0), FAINT);
        let marked = egui::TextFormat { color: ERROR, underline: (1.5, ERROR).into(), ..plain.clone() };
        for (part, format) in [
            (line[..span.start].trim_start(), plain.clone()),
            (&line[span.clone()], marked),
            (&line[span.end..], plain),
        ] {
            job.append(part, 0.0, format);
        }
        egui::Frame::new()
            .fill(egui::Color32::from_gray(8))
            .corner_radius(4)
            .inner_margin(8)
            .show(ui, |ui| ui.label(job));
    }
    let hint = faint("It opens again when you save it.");
    if ui.horizontal(|ui| (ui.button("Dismiss").clicked(), ui.label(hint))).inner.0 {
        status.error = None;
    }
}

fn help(ui: &mut Ui) {
    let room = ui.ctx().content_rect().size() - egui::vec2(60.0, 60.0);
    egui::ScrollArea::both().max_height(room.y).min_scrolled_height(room.y).show(ui, |ui| {
        ui.horizontal_top(|ui| {
            for (number, column) in KEYS.chunks(2).enumerate() {
                egui::Grid::new(number).spacing([16.0, 5.0]).show(ui, |ui| {
                    for (title, bindings) in column {
                        ui.label(RichText::new(*title).size(17.0));
                        ui.end_row();
                        for (keys, meaning, _) in *bindings {
                            ui.label(RichText::new(*keys).monospace().color(ACCENT));
                            ui.label(*meaning);
                            ui.end_row();
                        }
                    }
                });
                ui.add_space(if number == 0 { 28.0 } else { 0.0 });
            }
        });
    });
}

fn question(ui: &mut Ui, status: &mut Status) {
    let address = status.question.clone().unwrap_or_default();
    ui.label(RichText::new("The scene would like to open this address").size(17.0));
    egui::ScrollArea::vertical()
        .max_height(160.0)
        .show(ui, |ui| ui.label(RichText::new(address).monospace().color(ACCENT)));
    ui.horizontal(|ui| {
        for (text, open) in [("Open", true), ("Cancel", false)] {
            if ui.button(text).clicked() {
                status.answer(open);
            }
        }
    });
}
