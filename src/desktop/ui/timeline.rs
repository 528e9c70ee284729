//! Each animation, sound and video with a button to play it and a slider to wind it.

use bevy_egui::egui::{self, Ui};

use super::{faint, inspector::Player, safe};
use crate::player::{
    instance::SceneInstance,
    timeline::{Seek, Track, TrackId},
};

const ROW: f32 = 52.0;

pub(super) struct Timeline {
    tracks: Vec<TrackId>,
    /// A sound's or a video's slider while it is held. Its decoder starts again only once that is let go.
    held: Option<(TrackId, f32)>,
}

fn clock(seconds: f32) -> String {
    if seconds < 60.0 { format!("{seconds:.1}") } else { format!("{}:{:02}", seconds as u64 / 60, seconds as u64 % 60) }
}

impl Timeline {
    pub(super) fn new(instance: &SceneInstance) -> Self {
        Self { tracks: crate::player::timeline::track_ids(instance), held: None }
    }

    pub(super) fn show(&mut self, ui: &mut Ui, instance: &SceneInstance, player: &mut Player) {
        if self.tracks.is_empty() {
            ui.label(faint("The scene has no animation, sound or video."));
        }
        egui::ScrollArea::vertical().auto_shrink(false).show_rows(ui, ROW, self.tracks.len(), |ui, rows| {
            for track in rows.filter_map(|row| player.transport.get(instance, self.tracks[row])).collect::<Vec<_>>() {
                ui.allocate_ui(egui::vec2(ui.available_width(), ROW), |ui| {
                    ui.set_height(ROW);
                    player.seeks.write_batch(self.row(ui, &track).map(|(to, playing)| Seek {
                        instance: instance.entity,
                        track: track.id,
                        to,
                        playing,
                    }));
                });
            }
        });
    }

    /// Where the track is to go, and whether it is to play.
    fn row(&mut self, ui: &mut Ui, track: &Track) -> Option<(Option<f32>, bool)> {
        let mut position = self.held.filter(|held| held.0 == track.id).map_or(track.position, |held| held.1);
        ui.add(egui::Label::new(safe(&track.name)).truncate());
        let row = ui.horizontal(|ui| {
            let pressed =
                ui.add_sized([60.0, 22.0], egui::Button::new(if track.playing { "Pause" } else { "Play" })).clicked();
            ui.spacing_mut().slider_width = ui.available_width() - 96.0;
            let mut slider = ui
                .add(egui::Slider::new(&mut position, 0.0..=track.length.max(1e-3)).show_value(false).smart_aim(false));
            // A slider follows only a drag, and would miss a tap that begins and ends within one frame.
            let tap = ui.input(|input| {
                input
                    .pointer
                    .interact_pos()
                    .filter(|_| input.pointer.primary_pressed() && input.pointer.primary_released())
            });
            if let Some(at) = tap.filter(|_| slider.contains_pointer()) {
                position = egui::remap_clamp(at.x, slider.rect.x_range(), 0.0..=track.length);
                slider.mark_changed();
            }
            ui.label(faint(&format!("{} / {}", clock(position), clock(track.length))).size(12.5));
            (pressed, slider)
        });
        let ((pressed, slider), is_media) = (row.inner, matches!(track.id, TrackId::Media(_)));
        if is_media && slider.is_pointer_button_down_on() {
            self.held = Some((track.id, position));
            return None;
        }
        let is_wound = self.held.take_if(|held| held.0 == track.id).is_some() || slider.changed();
        if is_wound {
            Some((Some(position), track.playing && is_media))
        } else {
            pressed.then_some((None, !track.playing))
        }
    }
}
