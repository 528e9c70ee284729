//! The inspector's Play tab: a play button and a seek slider for each animation clip, sound and video.

use bevy::prelude::{Entity, MessageWriter};
use bevy_egui::egui::{self, Response, Ui};

use super::widgets::{SMALL_SIZE, faint, sanitized, truncated_label};
use crate::player::{
    instance::SceneInstance,
    timeline::{Seek, Track, TrackId, Tracks, track_ids},
};

const ROW_HEIGHT: f32 = 52.0;
/// The room to the right of a slider, for the position and the length.
const TIME_LABEL_WIDTH: f32 = 96.0;

pub(super) struct Timeline {
    track_ids: Vec<TrackId>,
    scrub: Option<Scrub>,
}

/// A sound's or a video's slider while it is held. The seek waits for its release, since it restarts the decoder.
#[derive(Clone, Copy)]
struct Scrub {
    track: TrackId,
    /// In seconds.
    position: f32,
}

impl Timeline {
    pub(super) fn new(instance: &SceneInstance) -> Self {
        Self { track_ids: track_ids(instance), scrub: None }
    }

    pub(super) fn show(
        &mut self,
        ui: &mut Ui,
        instance: &SceneInstance,
        tracks: &Tracks,
        seeks: &mut MessageWriter<Seek>,
    ) {
        if self.track_ids.is_empty() {
            ui.label(faint("The scene has no animation, sound or video."));
        }

        let scroll_area = egui::ScrollArea::vertical().auto_shrink(false);
        scroll_area.show_rows(ui, ROW_HEIGHT, self.track_ids.len(), |ui, visible_rows| {
            for row in visible_rows {
                let Some(track) = tracks.get(instance, self.track_ids[row]) else { continue };
                ui.allocate_ui(egui::vec2(ui.available_width(), ROW_HEIGHT), |ui| {
                    ui.set_height(ROW_HEIGHT);
                    if let Some(seek) = self.show_track(ui, instance.entity, &track) {
                        seeks.write(seek);
                    }
                });
            }
        });
    }

    /// Returns what the user has asked of the track in this frame.
    fn show_track(&mut self, ui: &mut Ui, instance: Entity, track: &Track) -> Option<Seek> {
        let scrub = self.scrub.filter(|scrub| scrub.track == track.id);
        let mut position = scrub.map_or(track.position, |scrub| scrub.position);

        truncated_label(ui, sanitized(&track.name));
        let row = ui.horizontal(|ui| {
            let button = ui.add_sized([60.0, 22.0], egui::Button::new(if track.playing { "Pause" } else { "Play" }));
            let slider = seek_slider(ui, &mut position, track.length);
            let time = format!("{} / {}", format_time(position), format_time(track.length));
            ui.label(faint(&time).size(SMALL_SIZE));
            (button, slider)
        });
        let (button, slider) = row.inner;

        let is_media = matches!(track.id, TrackId::Media(_));
        if is_media && slider.is_pointer_button_down_on() {
            self.scrub = Some(Scrub { track: track.id, position });
            return None;
        }
        let was_released = scrub.is_some();
        if was_released {
            self.scrub = None;
        }

        if was_released || slider.changed() {
            // Seeking pauses an animation clip, but not a sound or a video.
            Some(Seek { instance, track: track.id, to: Some(position), playing: track.playing && is_media })
        } else if button.clicked() {
            Some(Seek { instance, track: track.id, to: None, playing: !track.playing })
        } else {
            None
        }
    }
}

fn seek_slider(ui: &mut Ui, position: &mut f32, length: f32) -> Response {
    ui.spacing_mut().slider_width = ui.available_width() - TIME_LABEL_WIDTH;
    let mut slider = ui.add(egui::Slider::new(position, 0.0..=length.max(1e-3)).show_value(false).smart_aim(false));

    // egui's slider follows only a drag, and misses a click that begins and ends within one frame.
    let was_tapped = ui.input(|input| input.pointer.primary_pressed() && input.pointer.primary_released());
    if was_tapped
        && slider.contains_pointer()
        && let Some(cursor) = ui.input(|input| input.pointer.interact_pos())
    {
        *position = egui::remap_clamp(cursor.x, slider.rect.x_range(), 0.0..=length);
        slider.mark_changed();
    }
    slider
}

/// Such as `7.5` or `1:05`.
fn format_time(seconds: f32) -> String {
    if seconds < 60.0 {
        return format!("{seconds:.1}");
    }
    let whole_seconds = seconds as u64;
    format!("{}:{:02}", whole_seconds / 60, whole_seconds % 60)
}
