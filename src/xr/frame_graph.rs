//! The graph of frame times, which rides above the other hand, or else low in the view.

use bevy::prelude::*;

use super::{
    HeadsetSystems,
    backend::Frame,
    hands::Hands,
    overlay::{BACKGROUND, Brush, Layer, Painter, Pattern, Shape, TEXT_COLOR},
    panel::Panel,
    settings::Preferences,
};
use crate::session::frame_times::FrameTimes;

pub(super) fn plugin(app: &mut App) {
    app.add_systems(Update, draw.in_set(HeadsetSystems::Draw));
}

/// As a share of its distance from the head.
const SIZE: Vec2 = Vec2::new(0.5, 0.14);
/// In metres.
const ABOVE_HAND: f32 = 0.09;
const IN_VIEW: Vec3 = Vec3::new(0.0, -0.3, -1.0);

fn draw(
    mut times: ResMut<FrameTimes>,
    frame: Res<Frame>,
    hands: Res<Hands>,
    preferences: Res<Preferences>,
    panel: Res<Panel>,
    mut painter: Painter,
) {
    times.budget = frame.display_period().unwrap_or(times.budget);
    let Some(head) = painter.floor_from_head().filter(|_| times.is_shown() && !panel.is_shown()) else { return };

    let hand = hands.get(preferences.main_hand().other()).floor_from_aim;
    let center = hand.map_or(head * IN_VIEW, |hand| hand.translation + head.up() * ABOVE_HAND);
    let from_head = center - head.translation;
    let facing = Transform::from_translation(center).looking_to(from_head, head.up());
    let floor_from_graph = facing.with_scale((SIZE * from_head.length()).extend(1.0));

    let mut rectangle = |rect: Rect, layer: Layer, color: Color| {
        let graph_from_quad =
            Transform::from_translation((rect.center() - 0.5).extend(0.0)).with_scale(rect.size().extend(1.0));
        painter.shape(Shape::Quad, floor_from_graph * graph_from_quad, Brush::new(layer, Pattern::Flat, color));
    };
    rectangle(Rect::new(0.0, 0.0, 1.0, 1.0), Layer::Annotation, BACKGROUND);
    for [interval, cpu] in times.bars() {
        rectangle(interval.rect, Layer::Tag, interval.color.into());
        rectangle(cpu.rect, Layer::TagText, cpu.color.into());
    }
    let line = Rect::new(0.0, FrameTimes::BUDGET_LINE, 1.0, FrameTimes::BUDGET_LINE + 0.015);
    rectangle(line, Layer::Veil, TEXT_COLOR);

    painter.tag(times.caption(), floor_from_graph * (Vec3::Y * 0.5), Vec2::NEG_Y * 0.5, TEXT_COLOR);
}
