//! The inspector's Log tab: the scene's variables, and its events and actions as they happen.

use std::collections::VecDeque;

use bevy_egui::egui::{self, RichText, Ui};

use super::widgets::{ACCENT, faint, sanitized, truncated_label};
use crate::{
    player::SceneEvent,
    session::trace::{TraceName, VariableState, details},
};

const MAX_ENTRIES: usize = 2000;

/// The latest entries, oldest first.
#[derive(Default)]
pub(super) struct EventLog {
    entries: VecDeque<LogEntry>,
}

struct LogEntry {
    /// On the scene's clock.
    seconds: f32,
    name: TraceName,
    /// The element, its part and any arguments.
    about: String,
}

impl EventLog {
    /// Ignores the events that `--trace` ignores.
    pub(super) fn record(&mut self, event: &SceneEvent) {
        let Some(name) = TraceName::of(&event.kind) else { return };
        if self.entries.len() == MAX_ENTRIES {
            self.entries.pop_front();
        }
        let arguments = details(&event.kind)
            .into_iter()
            .map(|(_, value)| value.as_str().map_or_else(|| value.to_string(), str::to_owned));
        let words: Vec<String> = event.element.iter().chain(&event.part).cloned().chain(arguments).collect();
        self.entries.push_back(LogEntry { seconds: event.time.as_secs_f32(), name, about: words.join(" ") });
    }

    pub(super) fn show(&self, ui: &mut Ui, variables: &[VariableState]) {
        if !variables.is_empty() {
            show_variables(ui, variables);
            ui.separator();
        }
        if self.entries.is_empty() {
            ui.label(faint("Events and their actions appear here as they happen."));
        }

        let row_height = ui.spacing().interact_size.y;
        let scroll_area = egui::ScrollArea::vertical().auto_shrink(false).stick_to_bottom(true);
        scroll_area.show_rows(ui, row_height, self.entries.len(), |ui, visible_rows| {
            for entry in self.entries.range(visible_rows) {
                ui.horizontal(|ui| entry.show(ui));
            }
        });
    }
}

/// Takes at most the upper part of the tab.
fn show_variables(ui: &mut Ui, variables: &[VariableState]) {
    let row_height = ui.spacing().interact_size.y;
    let area = egui::ScrollArea::vertical().id_salt("variables").auto_shrink([false, true]);
    area.max_height(ui.available_height() * 0.4).show_rows(ui, row_height, variables.len(), |ui, visible_rows| {
        for variable in &variables[visible_rows] {
            ui.horizontal(|ui| {
                truncated_label(ui, faint(&variable.full_name()));
                truncated_label(ui, sanitized(&variable.value.to_string()));
            });
        }
    });
}

impl LogEntry {
    fn show(&self, ui: &mut Ui) {
        let name = match self.name {
            TraceName::Event(name) => RichText::new(name).color(ACCENT),
            TraceName::Log => RichText::new("log"),
            TraceName::Action(name) => RichText::new(format!("   {name}")),
        };
        ui.label(faint(&format!("{:7.2}", self.seconds)).monospace());
        ui.label(name);
        truncated_label(ui, faint(&self.about));
    }
}
