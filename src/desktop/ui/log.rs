//! The inspector's Log tab: the scene's events and actions as they happen.

use std::collections::VecDeque;

use bevy_egui::egui::{self, RichText, Ui};

use super::widgets::{ACCENT, faint, truncated_label};
use crate::{player::SceneEvent, session::trace::TraceName};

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
    /// Empty for the scene itself.
    element: String,
}

impl EventLog {
    /// Ignores the events that `--trace` ignores.
    pub(super) fn record(&mut self, event: &SceneEvent) {
        let Some(name) = TraceName::of(&event.kind) else { return };
        if self.entries.len() == MAX_ENTRIES {
            self.entries.pop_front();
        }
        let element = event.element.clone().unwrap_or_default();
        self.entries.push_back(LogEntry { seconds: event.time.as_secs_f32(), name, element });
    }

    pub(super) fn show(&self, ui: &mut Ui) {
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

impl LogEntry {
    fn show(&self, ui: &mut Ui) {
        let name = match self.name {
            TraceName::Event(name) => RichText::new(name).color(ACCENT),
            TraceName::Action(name) => RichText::new(format!("   {name}")),
        };
        ui.label(faint(&format!("{:7.2}", self.seconds)).monospace());
        ui.label(name);
        truncated_label(ui, faint(&self.element));
    }
}
