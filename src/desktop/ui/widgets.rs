//! What the panels share: the theme, the card that each is drawn on, and text styles.

use bevy::math::{Rect, Vec2};
use bevy_egui::egui::{self, Align2, Color32, RichText, Ui};
use indicatif::HumanCount;

use crate::{
    player::picking::mouse::Mouse,
    scene::{Diagnostic, printable},
};

pub(super) const ACCENT: Color32 = Color32::from_rgb(0x5a, 0xa9, 0xf0);
pub(super) const ERROR: Color32 = Color32::from_rgb(0xff, 0x8a, 0x80);
pub(super) const WARNING: Color32 = Color32::from_rgb(0xf2, 0xc1, 0x4e);
pub(super) const FAINT: Color32 = Color32::from_gray(160);
const CARD_BACKGROUND: Color32 = Color32::from_rgb(20, 22, 27);

/// The gap between a card and the window's edge, in logical pixels.
pub(super) const MARGIN: f32 = 12.0;
pub(super) const TITLE_SIZE: f32 = 17.0;
pub(super) const SMALL_SIZE: f32 = 12.5;
const MAX_TEXT_CHARS: usize = 300;

pub(super) fn apply_theme(style: &mut egui::Style) {
    style.visuals = egui::Visuals { override_text_color: Some(Color32::from_gray(228)), ..egui::Visuals::dark() };
    style.visuals.selection.bg_fill = Color32::from_rgb(0x26, 0x5a, 0x96);
    style.visuals.widgets.inactive.weak_bg_fill = Color32::from_rgb(0x33, 0x38, 0x42);
    style.visuals.widgets.inactive.bg_fill = Color32::from_rgb(0x3d, 0x43, 0x4f);
    style.visuals.slider_trailing_fill = true;

    style.spacing.item_spacing = egui::vec2(8.0, 6.0);
    style.spacing.button_padding = egui::vec2(10.0, 4.0);
    style.interaction.selectable_labels = false;
    for font in style.text_styles.values_mut() {
        font.size = font.size.max(13.0) + 1.0;
    }
}

/// A dark box over the scene, which the mouse does not reach through. Lengths are in logical pixels.
pub(super) struct Card {
    id: &'static str,
    anchor: Align2,
    offset: egui::Vec2,
    max_width: f32,
    padding: i8,
    order: egui::Order,
}

impl Card {
    /// A card that is [`MARGIN`] away from the edges that it is anchored to.
    pub(super) fn new(id: &'static str, anchor: Align2, max_width: f32) -> Self {
        Self { id, anchor, offset: anchor.to_sign() * -MARGIN, max_width, padding: 14, order: egui::Order::Middle }
    }

    pub(super) fn with_offset(self, offset: egui::Vec2) -> Self {
        Self { offset, ..self }
    }

    pub(super) fn with_padding(self, padding: i8) -> Self {
        Self { padding, ..self }
    }

    /// Over all other cards, as a prompt must be.
    pub(super) fn in_front(self) -> Self {
        Self { order: egui::Order::Foreground, ..self }
    }

    pub(super) fn show(self, context: &egui::Context, mouse: &mut Mouse, add_contents: impl FnOnce(&mut Ui)) {
        let available_width = context.content_rect().width() - 2.0 * (MARGIN + f32::from(self.padding));
        let width = self.max_width.min(available_width).max(40.0);

        let mut frame = egui::Frame::new().fill(CARD_BACKGROUND).corner_radius(8).inner_margin(self.padding);
        // A border sets it off from the cards beneath it.
        if self.order == egui::Order::Foreground {
            frame = frame.stroke((1.5, ACCENT));
        }
        let area =
            egui::Area::new(egui::Id::new(self.id)).anchor(self.anchor, self.offset).order(self.order).fade_in(false);
        let shown = area.show(context, |ui| {
            frame.show(ui, |ui| {
                ui.set_max_width(width);
                add_contents(ui);
            })
        });

        let egui::Rect { min, max } = shown.response.rect;
        mouse.covered.push(Rect::new(min.x, min.y, max.x, max.y));
    }
}

/// Keeps the mouse from all of the scene for this frame, as under a menu or a modal dialog.
pub(super) fn cover_window(mouse: &mut Mouse) {
    mouse.covered.push(Rect::from_center_size(Vec2::ZERO, Vec2::MAX));
}

/// Text that may come from a file, cut short and made printable.
pub(super) fn sanitized(text: &str) -> RichText {
    let shortened: String = text.chars().take(MAX_TEXT_CHARS).collect();
    printable(&shortened).into()
}

/// As [`sanitized`], in grey.
pub(super) fn faint(text: &str) -> RichText {
    sanitized(text).color(FAINT)
}

/// Adds a one-line label that ends in an ellipsis if it does not fit.
pub(super) fn truncated_label(ui: &mut Ui, text: RichText) {
    ui.add(egui::Label::new(text).truncate());
}

/// A diagnostic's location without the file's folders.
pub(super) fn short_location(diagnostic: &Diagnostic) -> RichText {
    let location = diagnostic.location.to_string();
    let file_name_start = diagnostic.file().rfind(['/', '\\']).map_or(0, |slash| slash + 1);
    faint(&location[file_name_start..]).monospace()
}

pub(super) fn plural_suffix(count: usize) -> &'static str {
    if count == 1 { "" } else { "s" }
}

/// Such as `1 node` or `12,000 triangles`.
pub(super) fn counted(count: usize, noun: &str) -> String {
    format!("{} {noun}{}", HumanCount(count as u64), plural_suffix(count))
}
