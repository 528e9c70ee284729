//! The inspector's View tab: the look, the section plane, the size and the tape, and a bare mesh's axes and units.

use bevy::{ecs::system::SystemParam, prelude::*};
use bevy_egui::egui::{self, Ui};

use super::widgets::faint;
use crate::{
    desktop::opening::SceneOpener,
    player::render::ChosenLook,
    scene::{Look, Scene, Section, SurfaceView, ToneMapping},
    session::measuring::{Tape, length_text},
    source::coordinates::{UNITS, UP_AXES},
};

/// The exposure slider's reach, in stops. A greater value can be typed.
const EXPOSURE_SLIDER: f32 = 6.0;
const AXIS_NAMES: [&str; 3] = ["X", "Y", "Z"];

#[derive(SystemParam)]
pub(super) struct ViewTab<'w> {
    look: ResMut<'w, ChosenLook>,
    tape: ResMut<'w, Tape>,
    opener: ResMut<'w, SceneOpener>,
}

impl ViewTab<'_> {
    /// `size` is that of the scene's bounding box.
    pub(super) fn show(&mut self, ui: &mut Ui, scene: &Scene, size: Option<Vec3>) {
        egui::ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
            egui::Grid::new("view").num_columns(2).min_col_width(96.0).min_row_height(24.0).show(ui, |ui| {
                self.show_look(ui, scene);
                self.show_section(ui);
                if let Some(size) = size {
                    show_extents(ui, "Size in", size);
                }
                self.show_tape(ui);
                self.show_coordinates(ui, scene);
            });
        });
    }

    fn show_look(&mut self, ui: &mut Ui, scene: &Scene) {
        let own = scene.environment.look;
        let look = &mut self.look.0;
        if let Some(view) = choice(ui, "Show", SurfaceView::NAMES, look.view.name()) {
            look.view = view;
        }
        let tone_mapping = look.tone_mapping.unwrap_or(own.tone_mapping);
        if let Some(chosen) = choice(ui, "Tone mapping", ToneMapping::NAMES, tone_mapping.name()) {
            look.tone_mapping = Some(chosen);
        }

        row(ui, "Exposure", |ui| {
            let mut stops = look.exposure.unwrap_or(own.exposure);
            let slider = egui::Slider::new(&mut stops, -EXPOSURE_SLIDER..=EXPOSURE_SLIDER).fixed_decimals(1);
            if ui.add(slider.clamping(egui::SliderClamping::Never)).changed() && stops.is_finite() {
                look.exposure = Some(stops.clamp(-Look::MAX_EXPOSURE, Look::MAX_EXPOSURE));
            }
        });

        if scene.environment.has_studio_light() {
            row(ui, "", |ui| _ = ui.checkbox(&mut look.studio_light, "Studio light"));
        }
        if scene.is_staged() {
            row(ui, "", |ui| _ = ui.checkbox(&mut look.ground_shadow, "Ground shadow"));
            row(ui, "", |ui| _ = ui.checkbox(&mut look.ambient_occlusion, "Ambient occlusion"));
        }
    }

    fn show_section(&mut self, ui: &mut Ui) {
        let section = &mut self.look.section;
        row(ui, "Section", |ui| {
            ui.selectable_value(section, None, "Off");
            for (axis, name) in AXIS_NAMES.into_iter().enumerate() {
                let is_chosen = section.is_some_and(|section| section.axis == axis);
                if ui.selectable_label(is_chosen, name).clicked() && !is_chosen {
                    *section = Some(Section { axis, fraction: 0.5, is_flipped: false });
                }
            }
        });
        if let Some(section) = section {
            row(ui, "", |ui| {
                ui.add(egui::Slider::new(&mut section.fraction, 0.0..=1.0).show_value(false));
                ui.checkbox(&mut section.is_flipped, "Flip");
            });
        }
    }

    fn show_tape(&mut self, ui: &mut Ui) {
        let tape = &mut *self.tape;
        row(ui, "Measure", |ui| {
            if ui.checkbox(&mut tape.is_on, "").changed() {
                tape.ends.clear();
            }
            match tape.ends[..] {
                [from, to] => _ = ui.strong(length_text(from.distance(to))),
                [_] => _ = ui.label(faint("Click the second point")),
                _ if tape.is_on => _ = ui.label(faint("Click the first point")),
                _ => {}
            }
        });
        if let [from, to] = tape.ends[..] {
            show_extents(ui, "Along", (to - from).abs());
        }
    }

    /// Only for a format that states neither.
    fn show_coordinates(&mut self, ui: &mut Ui, scene: &Scene) {
        let Some(used) = scene.coordinates else { return };
        if let Some(up) = choice(ui, "Up axis", UP_AXES, used.up) {
            self.opener.reopen_with(|options| options.up = Some(up));
        }
        if let Some(meters) = choice(ui, "Units", UNITS, used.units) {
            self.opener.reopen_with(|options| options.units = Some(meters));
        }
    }
}

fn row(ui: &mut Ui, title: &str, add_contents: impl FnOnce(&mut Ui)) {
    ui.label(faint(title));
    ui.horizontal(add_contents);
    ui.end_row();
}

/// A row with a menu. Returns what has just been chosen in place of the entry named `current`.
fn choice<T: Copy>(ui: &mut Ui, title: &str, choices: &[(&str, T)], current: &str) -> Option<T> {
    let mut chosen = None;
    row(ui, title, |ui| {
        egui::ComboBox::from_id_salt(title).width(160.0).height(400.0).selected_text(current).show_ui(ui, |ui| {
            for &(name, value) in choices {
                if ui.selectable_label(name == current, name).clicked() && name != current {
                    chosen = Some(value);
                }
            }
        });
    });
    chosen
}

/// A row for each axis.
fn show_extents(ui: &mut Ui, title: &str, extents: Vec3) {
    for (name, length) in AXIS_NAMES.into_iter().zip(extents.to_array()) {
        row(ui, &format!("{title} {name}"), |ui| _ = ui.label(length_text(length)));
    }
}
