//! The selected element's values in edit mode, as fields that can be dragged and typed in.

use std::{f32::consts::FRAC_PI_2, ops::RangeInclusive};

use bevy::{ecs::query::QueryData, prelude::*};
use bevy_egui::egui::{self, DragValue, Ui};

use super::widgets::faint;
use crate::{
    formats::oxf::edit::Property,
    player::{
        ElementLabel, ElementLight, ElementLightKind, ElementOpacity, elements::EulerAngles, variables::TextTemplate,
    },
    scene::{LabelSize, Node, NodeKind},
};

const NUMBER_SIZE: [f32; 2] = [68.0, 20.0];
const TEXT_WIDTH: f32 = 220.0;

#[derive(QueryData)]
pub(super) struct FieldValues {
    transform: &'static Transform,
    angles: &'static EulerAngles,
    visibility: &'static Visibility,
    opacity: &'static ElementOpacity,
    label: Option<&'static ElementLabel>,
    template: Option<&'static TextTemplate>,
    light: Option<&'static ElementLight>,
}

/// Adds rows to a grid. Returns the values that the user has changed in this frame.
pub(super) fn show(ui: &mut Ui, node: &Node, values: &FieldValuesItem) -> Vec<Property> {
    let mut rows = Rows { ui, changes: Vec::new() };
    rows.transform(node, values);

    let mut is_visible = values.visibility != Visibility::Hidden;
    rows.row("Visible", |ui| {
        ui.checkbox(&mut is_visible, "at the start").changed().then_some(Property::Visible(is_visible))
    });
    if !matches!(node.kind, NodeKind::Light | NodeKind::Audio | NodeKind::Camera) {
        rows.number("Opacity", values.opacity.value, 0.0..=1.0, Property::Opacity);
    }
    if let Some(label) = values.label {
        rows.label(label, values.template.map_or(&label.text, |template| &template.text));
    }
    if let Some(light) = values.light {
        rows.light(light);
    }
    rows.changes
}

struct Rows<'a> {
    ui: &'a mut Ui,
    changes: Vec<Property>,
}

impl Rows<'_> {
    fn row(&mut self, name: &str, field: impl FnOnce(&mut Ui) -> Option<Property>) {
        self.ui.label(faint(name));
        let change = self.ui.push_id(name, |ui| ui.horizontal_top(field).inner).inner;
        self.changes.extend(change);
        self.ui.end_row();
    }

    fn transform(&mut self, node: &Node, values: &FieldValuesItem) {
        let transform = values.transform;
        self.row("Position", |ui| vector_field(ui, transform.translation, PLAIN).map(Property::Position));
        // A billboard turns by itself.
        if node.flags().constraint.is_none() {
            let angles = values.angles.xyz_of(transform.rotation);
            self.row("Rotation", |ui| vector_field(ui, angles, DEGREES).map(Property::Rotation));
        }
        self.row("Scale", |ui| vector_field(ui, transform.scale, PLAIN).map(Property::Scale));
    }

    /// `text` has the braces that the label shows variables in place of.
    fn label(&mut self, label: &ElementLabel, text: &str) {
        let mut text = text.to_owned();
        self.row("Text", |ui| {
            let field = egui::TextEdit::multiline(&mut text).desired_rows(2).desired_width(TEXT_WIDTH);
            ui.add(field).changed().then_some(Property::Text(text))
        });
        self.row("Colour", |ui| color_field(ui, label.color).map(Property::TextColor));
        self.row("Background", |ui| color_field(ui, label.background).map(Property::BackgroundColor));
        if let Some(size) = label.font_size {
            self.number("Font size", size, LabelSize::RANGE, Property::FontSize);
        }
    }

    fn light(&mut self, light: &ElementLight) {
        self.row("Colour", |ui| color_field(ui, light.color).map(Property::LightColor));
        self.number("Intensity", light.intensity, 0.0..=1e9, Property::Intensity);
        if matches!(light.kind, ElementLightKind::Point | ElementLightKind::Spot { .. }) {
            self.number("Distance", light.range.unwrap_or(0.0), 0.0..=1e9, Property::Distance);
            self.number("Decay", light.decay, 0.0..=2.0, Property::Decay);
        }

        match light.kind {
            ElementLightKind::Spot { inner_angle, outer_angle } => {
                self.row("Angle", |ui| number_field(ui, outer_angle, 1e-3..=FRAC_PI_2, DEGREES).map(Property::Angle));
                let penumbra = 1.0 - inner_angle / outer_angle.max(f32::MIN_POSITIVE);
                self.number("Penumbra", penumbra, 0.0..=1.0, Property::Penumbra);
            }
            ElementLightKind::Rect(size) => {
                self.number("Width", size.x, 1e-4..=1e6, Property::Width);
                self.number("Height", size.y, 1e-4..=1e6, Property::Height);
            }
            ElementLightKind::Directional | ElementLightKind::Point | ElementLightKind::Hemisphere => {}
        }
    }

    fn number(&mut self, name: &str, value: f32, range: RangeInclusive<f32>, property: fn(f32) -> Property) {
        self.row(name, |ui| number_field(ui, value, range, PLAIN).map(property));
    }
}

#[derive(Clone, Copy)]
struct Unit {
    /// From the value to the number that is shown.
    factor: f64,
    /// How much that number changes for each pixel of a drag.
    speed: f64,
    decimals: i32,
    suffix: &'static str,
}

const PLAIN: Unit = Unit { factor: 1.0, speed: 0.01, decimals: 4, suffix: "" };
const DEGREES: Unit = Unit { factor: 1_f64.to_degrees(), speed: 0.5, decimals: 2, suffix: "°" };

/// Returns the new value, if the user has changed it.
fn number_field(ui: &mut Ui, value: f32, range: RangeInclusive<f32>, unit: Unit) -> Option<f32> {
    let Unit { factor, speed, decimals, suffix } = unit;
    let format = |number: f64| {
        let scale = 10_f64.powi(decimals);
        // Adding zero turns -0 into 0.
        ((number * scale).round() / scale + 0.0).to_string()
    };
    ui.spacing_mut().button_padding = egui::vec2(2.0, 1.0);

    let before = f64::from(value) * factor;
    let mut shown = before;
    let field = DragValue::new(&mut shown).speed(speed).suffix(suffix).max_decimals(6);
    ui.add_sized(NUMBER_SIZE, field.custom_formatter(|number, _| format(number)));

    // Leaving a field parses the rounded number that it showed, which is no edit.
    let is_changed = shown != before && format(before).parse() != Ok(shown);
    let new = ((shown / factor) as f32).clamp(*range.start(), *range.end());
    Some(new).filter(|&new| is_changed && new.is_finite() && new != value)
}

fn vector_field(ui: &mut Ui, vector: Vec3, unit: Unit) -> Option<Vec3> {
    ui.spacing_mut().item_spacing.x = 4.0;
    let edited = vector.to_array().map(|value| number_field(ui, value, f32::MIN..=f32::MAX, unit).unwrap_or(value));
    Some(Vec3::from(edited)).filter(|&edited| edited != vector)
}

/// A swatch that opens a colour picker, and a field that takes any CSS colour.
fn color_field(ui: &mut Ui, color: Color) -> Option<[u8; 4]> {
    let before = color.to_srgba().to_u8_array();
    let mut edited = before;
    if !ui.color_edit_button_srgba_unmultiplied(&mut edited).changed() {
        edited = before;
    }

    // What is being typed is not a colour yet, so it is kept until the field is left.
    let id = ui.id().with("css");
    let typed: Option<String> = ui.data(|data| data.get_temp(id)).filter(|_| ui.memory(|memory| memory.has_focus(id)));
    let mut text = typed.unwrap_or_else(|| Srgba::from_u8_array(before).to_hex().to_lowercase());
    if ui.add(egui::TextEdit::singleline(&mut text).id(id).desired_width(110.0)).changed()
        && let Ok(parsed) = csscolorparser::parse(&text)
    {
        edited = parsed.to_rgba8();
    }
    ui.data_mut(|data| data.insert_temp(id, text));
    Some(edited).filter(|&edited| edited != before)
}
