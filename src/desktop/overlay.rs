//! What the window shows over the scene: progress, errors, warnings and the question before an address is opened.

use std::time::{Duration, Instant};

use bevy::{
    camera::CameraOutputMode, core_pipeline::tonemapping::Tonemapping, prelude::*, render::render_resource::BlendState,
};
use bevy_egui::{
    EguiContexts, EguiGlobalSettings, EguiPlugin, EguiPrimaryContextPass, PrimaryEguiContext,
    egui::{self, Align2, Color32, RichText, Ui},
};

use super::Status;
use crate::{player::mouse::Mouse, scene::printable};

pub(super) fn plugin(app: &mut App) {
    app.add_plugins(EguiPlugin { bindless_mode_array_size: None })
        .init_resource::<Toast>()
        .add_systems(EguiPrimaryContextPass, draw);
    // The overlay has a camera of its own, since a scene may have its colours mixed as sRGB.
    let output_mode = CameraOutputMode::Write {
        blend_state: Some(BlendState::PREMULTIPLIED_ALPHA_BLENDING),
        clear_color: ClearColorConfig::None,
    };
    let camera = Camera { order: 1, clear_color: Color::NONE.into(), output_mode, ..default() };
    app.world_mut().spawn((Camera2d, camera, Msaa::Off, Tonemapping::None, PrimaryEguiContext));
    // The cursor is the scene's to choose.
    let mut settings = app.world_mut().resource_mut::<EguiGlobalSettings>();
    (settings.enable_cursor_icon_updates, settings.auto_create_primary_context) = (false, false);
}

const ACCENT: Color32 = Color32::from_rgb(0x5a, 0xa9, 0xf0);
const ERROR: Color32 = Color32::from_rgb(0xff, 0x8a, 0x80);
const WARNING: Color32 = Color32::from_rgb(0xf2, 0xc1, 0x4e);
const MARGIN: f32 = 16.0;

/// A few words that show for a moment.
#[derive(Resource, Default)]
pub(super) struct Toast(Option<(String, Instant)>);

impl Toast {
    pub(super) fn show(&mut self, text: String) {
        let reading_time = Duration::from_millis(1200 + 90 * text.len() as u64);
        self.0 = Some((text, Instant::now() + reading_time));
    }
}

fn set_style(style: &mut egui::Style) {
    style.visuals = egui::Visuals { override_text_color: Some(Color32::from_gray(228)), ..egui::Visuals::dark() };
    style.visuals.selection.bg_fill = ACCENT;
    (style.spacing.item_spacing, style.spacing.button_padding) = (egui::vec2(10.0, 8.0), egui::vec2(14.0, 6.0));
    style.interaction.selectable_labels = false;
    style.text_styles.values_mut().for_each(|font| font.size = font.size.max(13.0) + 1.5);
}

/// Lays cards over the scene, and remembers where, so that the mouse does not reach through them.
struct Cards<'a> {
    context: &'a egui::Context,
    covered: Vec<Rect>,
}

impl Cards<'_> {
    fn add(&mut self, name: &str, anchor: Align2, width: f32, contents: impl FnOnce(&mut Ui)) {
        let frame =
            egui::Frame::new().fill(Color32::from_rgba_unmultiplied(20, 22, 27, 246)).corner_radius(8).inner_margin(14);
        let width = width.min(self.context.content_rect().width() - 4.0 * MARGIN).max(40.0);
        let area = egui::Area::new(egui::Id::new(name)).anchor(anchor, anchor.to_sign() * -MARGIN).fade_in(false);
        let shown = area.show(self.context, |ui| {
            frame.show(ui, |ui| {
                ui.set_max_width(width);
                contents(ui);
            })
        });
        let egui::Rect { min, max } = shown.response.rect;
        self.covered.push(Rect::new(min.x, min.y, max.x, max.y));
    }
}

fn draw(
    mut contexts: EguiContexts,
    mut status: ResMut<Status>,
    (toast, stages): (Res<Toast>, Query<(), With<crate::player::stage::Stage>>),
    mut mouse: ResMut<Mouse>,
    (mut styled, mut unfolded): (Local<bool>, Local<bool>),
) {
    let Ok(context) = contexts.ctx_mut() else { return };
    if !std::mem::replace(&mut *styled, true) {
        context.all_styles_mut(set_style);
    }
    let mut cards = Cards { context, covered: Vec::new() };
    if let Some(loading) = &status.loading {
        cards.add(
            "loading",
            if !stages.is_empty() { Align2::CENTER_BOTTOM } else { Align2::CENTER_CENTER },
            340.0,
            |ui| {
                ui.add(egui::Label::new(RichText::new(format!("Opening {}", loading.name)).size(17.0)).truncate());
                ui.add(egui::ProgressBar::new(loading.share).desired_height(6.0).desired_width(340.0));
                ui.add(egui::Label::new(RichText::new(&loading.step).color(Color32::GRAY)).truncate());
            },
        );
    } else if status.hovering || !status.has_scene {
        cards.add("hint", Align2::CENTER_CENTER, 400.0, |ui| {
            _ = ui.heading(if status.hovering { "Drop to open" } else { "Drop a scene here" })
        });
    }
    if status.error.is_some() {
        cards.add("error", Align2::CENTER_TOP, 640.0, |ui| error(ui, &mut status));
    }
    if !status.warnings.is_empty() {
        cards.add("warnings", Align2::LEFT_BOTTOM, 640.0, |ui| warnings(ui, &status, &mut unfolded));
    }
    if let Some((text, _)) = toast.0.as_ref().filter(|(_, until)| Instant::now() < *until) {
        cards.add("toast", Align2::RIGHT_TOP, 420.0, |ui| _ = ui.label(text));
    }
    if status.question.is_some() {
        cards.add("question", Align2::CENTER_CENTER, 460.0, |ui| question(ui, &mut status));
        cards.covered.push(Rect::from_center_size(Vec2::ZERO, Vec2::MAX));
    }
    mouse.covered = cards.covered;
}

fn error(ui: &mut Ui, status: &mut Status) {
    let Some(error) = &status.error else { return };
    ui.label(RichText::new("This file cannot be opened").size(17.0).color(ERROR));
    ui.label(RichText::new(printable(&error.place.to_string())).monospace().color(Color32::from_gray(170)));
    ui.label(printable(&error.message));
    if ui.button("Dismiss").clicked() {
        status.error = None;
    }
}

fn warnings(ui: &mut Ui, status: &Status, unfolded: &mut bool) {
    if *unfolded {
        egui::ScrollArea::vertical().max_height(300.0).min_scrolled_height(300.0).show(ui, |ui| {
            for warning in status.warnings.iter().take(200) {
                ui.label(
                    RichText::new(printable(&warning.place.to_string())).monospace().color(Color32::from_gray(170)),
                );
                ui.add_space(-6.0);
                ui.label(printable(&warning.message));
            }
        });
    }
    let count = status.warnings.len();
    let summary =
        format!("{count} warning{} · {}", if count == 1 { "" } else { "s" }, if *unfolded { "hide" } else { "show" });
    *unfolded ^=
        ui.add(egui::Label::new(RichText::new(summary).color(WARNING)).extend().sense(egui::Sense::click())).clicked();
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
