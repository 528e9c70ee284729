//! The card with the graph of frame times.

use bevy::prelude::*;
use bevy_egui::{
    EguiContexts,
    egui::{self, Align2, Color32},
};

use super::widgets::{Card, FAINT};
use crate::{player::picking::mouse::Mouse, session::frame_times::FrameTimes};

const SIZE: egui::Vec2 = egui::vec2(270.0, 72.0);

pub(super) fn draw(mut contexts: EguiContexts, times: Res<FrameTimes>, mut mouse: ResMut<Mouse>) {
    let Some(context) = contexts.ctx_mut().ok().filter(|_| times.is_shown()) else { return };
    Card::new("frame times", Align2::LEFT_TOP, SIZE.x).with_padding(10).show(context, &mut mouse, |ui| {
        ui.label(times.caption());
        let (response, painter) = ui.allocate_painter(SIZE, egui::Sense::hover());
        let on_screen = |point: Vec2| response.rect.lerp_inside(egui::vec2(point.x, 1.0 - point.y));

        for bar in times.bars().flatten() {
            let [red, green, blue] = bar.color.to_u8_array_no_alpha();
            let rect = egui::Rect::from_two_pos(on_screen(bar.rect.min), on_screen(bar.rect.max));
            painter.rect_filled(rect, 0.0, Color32::from_rgb(red, green, blue));
        }
        let line = [0.0, 1.0].map(|x| on_screen(Vec2::new(x, FrameTimes::BUDGET_LINE)));
        painter.line_segment(line, (1.0, FAINT));
    });
}
