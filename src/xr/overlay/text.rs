//! The text of overlays, which is laid out once and kept as a texture for as long as it is in use.

use std::time::{Duration, Instant};

use bevy::{platform::collections::HashMap, prelude::*};

use crate::{
    image::label,
    player::render::CardTextures,
    scene::{Align, Label, LabelSize, printable},
};

/// An em is about 2° high, for which the sharpest headsets have some 70 pixels.
const PIXELS_PER_EM: f32 = 72.0;
const MAX_TEXTURE_SIDE: u32 = 4096;
const MAX_CHARACTERS: usize = 400;
/// No more text is rasterised in a frame once this share of the frame's time has been spent on it.
const SHARE_OF_FRAME: f32 = 0.2;
const FRAMES_KEPT_UNUSED: u32 = 200;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(in crate::xr) struct TextSpec {
    pub(in crate::xr) text: String,
    /// In ems.
    pub(in crate::xr) max_width: u16,
    /// It is broken into centred lines. Otherwise it is one line, which is cut short if it is too long.
    pub(in crate::xr) wraps: bool,
}

impl TextSpec {
    pub(in crate::xr) fn line(text: impl Into<String>, max_width: f32) -> Self {
        Self { text: text.into(), max_width: max_width as u16, wraps: false }
    }

    /// White on nothing, so that it can be given any colour.
    fn label(&self, characters: usize) -> Label {
        let lines: Vec<String> = self.text.split('\n').map(printable).collect();
        let whole = lines.join(if self.wraps { "\n" } else { " " });
        let mut text: String = whole.chars().take(characters).collect();
        if text.len() < whole.len() {
            text.push('…');
        }

        let size = LabelSize::new(Some(1.0), self.wraps.then_some(f32::from(self.max_width)));
        let colors = Label { foreground: [255; 4], background: [255, 255, 255, 0], ..default() };
        Label { text, size, wrap: 0, padding: 2, align: Align::Center, ..colors }
    }

    /// The label that fits, and its size in ems.
    fn fit(&self) -> (Label, Vec2) {
        let mut characters = self.text.chars().count().min(MAX_CHARACTERS);
        let mut label = self.label(MAX_CHARACTERS);
        loop {
            let size = label::typeset(&label).size / Label::FONT_SIZE;
            let share_that_fits = f32::from(self.max_width) / size.x;
            if self.wraps || share_that_fits >= 1.0 || characters == 0 {
                return (label, size);
            }
            characters = ((characters as f32 * share_that_fits) as usize).min(characters - 1);
            label = self.label(characters);
        }
    }
}

pub(super) struct CachedText {
    label: Label,
    /// In ems.
    pub(super) size: Vec2,
    texture: Option<Handle<Image>>,
    frames_unused: u32,
}

#[derive(Resource, Default)]
pub(super) struct TextCache {
    entries: HashMap<TextSpec, CachedText>,
    /// For rasterising, in this frame.
    time_left: Duration,
}

impl TextCache {
    pub(super) fn get(&mut self, spec: &TextSpec) -> &mut CachedText {
        let entry = self.entries.entry(spec.clone()).or_insert_with(|| {
            let (label, size) = spec.fit();
            CachedText { label, size, texture: None, frames_unused: 0 }
        });
        entry.frames_unused = 0;
        entry
    }

    /// None while it waits for a frame with time to spare.
    pub(super) fn texture(&mut self, spec: &TextSpec, textures: &mut CardTextures) -> Option<Handle<Image>> {
        let has_time = !self.time_left.is_zero();
        let entry = self.get(spec);
        if entry.texture.is_some() || !has_time {
            return entry.texture.clone();
        }

        let start = Instant::now();
        let pixels = label::draw(&entry.label, MAX_TEXTURE_SIDE, (entry.size * PIXELS_PER_EM).element_product());
        let texture = entry.texture.insert(textures.add(pixels)).clone();
        self.time_left = self.time_left.saturating_sub(start.elapsed());
        Some(texture)
    }

    pub(super) fn end_frame(&mut self, frame_time: Duration) {
        self.time_left = frame_time.mul_f32(SHARE_OF_FRAME);
        self.entries.retain(|_, entry| {
            entry.frames_unused += 1;
            entry.frames_unused < FRAMES_KEPT_UNUSED
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_line_is_cut_short_and_a_long_address_is_wrapped() {
        let (short, _) = TextSpec::line("bear.glb", 10.0).fit();
        assert_eq!(short.text, "bear.glb");

        let (cut, size) = TextSpec::line("W".repeat(1000), 10.0).fit();
        assert!(cut.text.ends_with("W…") && (8.0..=10.0).contains(&size.x), "{} {size}", cut.text);

        let address = TextSpec { text: format!("https://{}", "w".repeat(100)), max_width: 10, wraps: true };
        let (_, size) = address.fit();
        assert!(size.x <= 10.01 && size.y > 8.0, "{size}");
    }
}
