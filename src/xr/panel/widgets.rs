//! The panel's text, buttons and sliders. Lengths are in metres, for a panel that is 1 m away.

use bevy::prelude::*;

use super::{
    PanelPointers,
    commands::{PanelCommand, SliderId},
};
use crate::xr::overlay::{ACCENT, BACKGROUND, Brush, Layer, Painter, Pattern, Shape, TEXT_COLOR, TextSpec};

pub(super) const EM: f32 = 0.034;
/// Around the widgets.
pub(super) const MARGIN: f32 = 0.03;
pub(super) const ROW_HEIGHT: f32 = 0.068;
/// Between two widgets.
pub(super) const GAP: f32 = 0.012;

const CONTROL_COLOR: Color = Color::srgb(0.2, 0.22, 0.27);
const ON_COLOR: Color = Color::srgb_u8(38, 104, 178);
const FAINT_TEXT_COLOR: Color = Color::srgb(0.68, 0.71, 0.77);

pub(super) struct Widget {
    pub(super) rect: Rect,
    pub(super) text: String,
    pub(super) kind: WidgetKind,
}

pub(super) enum WidgetKind {
    /// One line, at the left.
    Caption,
    /// Centred lines.
    Paragraph,
    Button {
        command: PanelCommand,
        /// It is switched on, chosen, or the one to press.
        is_lit: bool,
    },
    /// `share` is from 0 to 1.
    Slider { id: SliderId, share: f32 },
}

impl Widget {
    pub(super) fn is_control(&self) -> bool {
        matches!(self.kind, WidgetKind::Button { .. } | WidgetKind::Slider { .. })
    }

    /// How far along the widget a point is, from 0 to 1.
    pub(super) fn share_at(&self, point: Vec2) -> f32 {
        ((point.x - self.rect.min.x) / self.rect.width()).clamp(0.0, 1.0)
    }
}

/// Text that is wrapped in a width.
pub(super) fn paragraph(text: &str, width: f32) -> TextSpec {
    TextSpec { wraps: true, ..TextSpec::line(text, width / EM) }
}

/// All that the panel shows at one time, centred on the origin.
pub(super) struct Sheet {
    pub(super) rect: Rect,
    pub(super) widgets: Vec<Widget>,
}

impl Sheet {
    /// `inner_size` is without the margins.
    pub(super) fn new(inner_size: Vec2) -> Self {
        Self { rect: Rect::from_center_size(Vec2::ZERO, inner_size + 2.0 * MARGIN), widgets: Vec::new() }
    }

    /// A place in a grid of twelve columns. Rows count from the top, and may be fractional.
    pub(super) fn cell(&self, row: f32, columns: std::ops::Range<u8>) -> Rect {
        let inner = self.rect.inflate(-MARGIN);
        let left_of = |column: u8| inner.min.x + (inner.width() + GAP) * f32::from(column) / 12.0;
        let top = inner.max.y - row * (ROW_HEIGHT + GAP);
        Rect::new(left_of(columns.start), top - ROW_HEIGHT, left_of(columns.end) - GAP, top)
    }

    pub(super) fn add(&mut self, rect: Rect, text: impl Into<String>, kind: WidgetKind) {
        self.widgets.push(Widget { rect, text: text.into(), kind });
    }

    pub(super) fn button(&mut self, rect: Rect, text: impl Into<String>, command: PanelCommand, is_lit: bool) {
        self.add(rect, text, WidgetKind::Button { command, is_lit });
    }

    pub(super) fn toggle(&mut self, rect: Rect, name: &str, command: PanelCommand, is_on: bool) {
        self.button(rect, format!("{name}: {}", if is_on { "on" } else { "off" }), command, is_on);
    }

    pub(super) fn draw(&self, floor_from_panel: Transform, pointers: &PanelPointers, painter: &mut Painter) {
        let covering = |rect: Rect| {
            floor_from_panel
                * Transform::from_translation(rect.center().extend(0.0)).with_scale(rect.size().extend(1.0))
        };
        painter.shape(Shape::Quad, covering(self.rect), Brush::new(Layer::Panel, Pattern::Card, BACKGROUND));

        for widget in &self.widgets {
            let rect = widget.rect;
            let lighter = if pointers.is_over(rect) { 0.12 } else { 0.0 };
            let mut plate = |rect: Rect, layer: Layer, color: Color| {
                let color = color.mix(&ACCENT.mix(&Color::WHITE, 0.5), lighter);
                painter.shape(Shape::Quad, covering(rect), Brush::new(layer, Pattern::Rounded, color));
            };
            match widget.kind {
                WidgetKind::Caption | WidgetKind::Paragraph => {}
                WidgetKind::Button { is_lit, .. } => {
                    plate(rect, Layer::Control, if is_lit { ON_COLOR } else { CONTROL_COLOR });
                }
                WidgetKind::Slider { id, share } => {
                    plate(rect, Layer::Control, CONTROL_COLOR);
                    let right = rect.min.x.lerp(rect.max.x, pointers.dragged_share(id).unwrap_or(share));
                    if right > rect.min.x {
                        plate(Rect { max: rect.max.with_x(right), ..rect }, Layer::ControlFill, ON_COLOR);
                    }
                }
            }

            let text = match widget.kind {
                WidgetKind::Paragraph => paragraph(&widget.text, rect.width()),
                _ => TextSpec::line(&widget.text, rect.width() / EM),
            };
            let (center, color) = match widget.kind {
                WidgetKind::Caption => {
                    (rect.center().with_x(rect.min.x + painter.text_size(&text).x * EM / 2.0), FAINT_TEXT_COLOR)
                }
                _ => (rect.center(), TEXT_COLOR),
            };
            let panel_from_text = Transform::from_translation(center.extend(0.0)).with_scale(Vec3::splat(EM));
            painter.text(&text, floor_from_panel * panel_from_text, Layer::PanelText, color);
        }
    }
}
