//! Lays out a label's text and draws it on its card.

use std::cell::RefCell;

use glam::Vec2;
use image::RgbaImage;
use parley::{
    Alignment, AlignmentOptions, FontFamily, FontFamilyName, FontStyle, FontWeight, GenericFamily, GlyphRun,
    LayoutContext, LineHeight, PositionedLayoutItem, StyleProperty,
};
use resvg::tiny_skia::{Color, Pixmap, PremultipliedColorU8};
use swash::{
    scale::{Render, ScaleContext, Source, StrikeWith, image::Content},
    zeno,
};
use unicode_segmentation::UnicodeSegmentation;

use super::fonts;
use crate::scene::{Align, Label};

thread_local! {
    static SCRATCH: RefCell<LayoutContext<()>> = RefCell::default();
}

/// A label's text, set in the label's own pixels.
pub(crate) struct Typeset {
    layout: parley::Layout<()>,
    /// The card's width and height.
    pub(crate) size: Vec2,
    /// None of the families that the label names is installed.
    pub(crate) family_missing: bool,
    /// The characters that no installed font has.
    pub(crate) missing: Vec<char>,
}

/// Breaks lines between words, or wherever else their script allows, so that none has more than `limit` characters.
/// A longer word keeps a line to itself.
fn wrap(text: &str, limit: usize) -> String {
    let text = text.replace("\r\n", "\n").replace('\r', "\n").replace('\t', "    ");
    let text: String = text.chars().filter(|&c| c == '\n' || !c.is_control()).collect();
    let mut lines = Vec::new();
    for paragraph in text.split('\n') {
        let (mut line_start, mut word_start, mut length) = (0, 0, 0);
        for (word_end, _) in unicode_linebreak::linebreaks(paragraph).filter(|_| limit > 0) {
            let word = &paragraph[word_start..word_end];
            if length > 0 && length + word.trim_end().graphemes(true).count() > limit {
                lines.push(paragraph[line_start..word_start].trim_end());
                (line_start, length) = (word_start, 0);
            }
            length += word.graphemes(true).count();
            word_start = word_end;
        }
        lines.push(&paragraph[line_start..]);
    }
    lines.join("\n")
}

pub(crate) fn typeset(label: &Label) -> Typeset {
    let first = typeset_with(label, &[]);
    match first.missing.is_empty() {
        true => first,
        false => typeset_with(label, &fonts::families_with(&first.missing)),
    }
}

fn typeset_with(label: &Label, last_resort: &[FontFamilyName<'static>]) -> Typeset {
    // Few fonts have small capitals of their own, so lower-case letters become smaller upper-case ones.
    let (mut text, mut small) = (String::new(), Vec::new());
    for character in wrap(&label.text, label.wrap).chars() {
        if label.small_caps && character.is_lowercase() {
            let start = text.len();
            text.extend(character.to_uppercase());
            small.push(start..text.len());
        } else {
            text.push(character);
        }
    }
    let (mut layout, family_missing) = fonts::with_fonts(label, |fonts, choice| {
        SCRATCH.with_borrow_mut(|scratch| {
            let mut builder = scratch.ranged_builder(fonts, &text, 1.0, false);
            builder.push_default(StyleProperty::FontFamily(FontFamily::List(
                [&choice.families, last_resort].concat().into(),
            )));
            builder.push_default(StyleProperty::FontSize(Label::FONT_SIZE));
            builder.push_default(StyleProperty::LineHeight(LineHeight::Absolute(Label::FONT_SIZE * 1.25)));
            builder.push_default(StyleProperty::FontWeight(FontWeight::new(label.weight.into())));
            builder.push_default(StyleProperty::FontStyle(if label.italic {
                FontStyle::Italic
            } else {
                FontStyle::Normal
            }));
            for range in small {
                builder.push(StyleProperty::FontSize(Label::FONT_SIZE * 0.75), range);
            }
            // This selector asks for the emoji, where a text font has the same character in plain ink.
            for (start, emoji) in text.grapheme_indices(true).filter(|(_, grapheme)| grapheme.contains('\u{fe0f}')) {
                builder.push(StyleProperty::FontFamily(GenericFamily::Emoji.into()), start..start + emoji.len());
            }
            (builder.build(&text), choice.family_missing)
        })
    });
    layout.break_all_lines(None);
    let align = match label.align {
        Align::Left => Alignment::Left,
        Align::Center => Alignment::Center,
        Align::Right => Alignment::Right,
    };
    layout.align(align, AlignmentOptions::default());

    let mut missing = Vec::new();
    for run in layout.lines().flat_map(|line| line.runs()) {
        for cluster in run.clusters().filter(|cluster| cluster.glyphs().any(|glyph| glyph.id == 0)) {
            missing.extend(text.get(cluster.text_range()).unwrap_or_default().chars().filter(|c| !c.is_whitespace()));
        }
    }
    missing.sort_unstable();
    missing.dedup();
    let text_size = Vec2::new(layout.full_width(), layout.height()).max(Vec2::new(0.25, 1.25) * Label::FONT_SIZE);
    let size = text_size + 2.0 * f32::from(label.padding);
    let size = if label.squared { Vec2::splat(size.max_element()) } else { size };
    Typeset { layout, size, family_missing, missing }
}

/// Draws the label as sharply as reading needs, within a longest side and a number of pixels.
pub(crate) fn draw(label: &Label, longest_side: u32, most_pixels: f32) -> RgbaImage {
    let Typeset { layout, size, .. } = typeset(label);
    // Wide enough to fill a screen, but a single letter needs less, and a page of text more.
    let wanted = (2048.0 / size.x).clamp(2.0, 12.0);
    let scale = wanted.min(longest_side as f32 / size.max_element()).min((most_pixels / size.element_product()).sqrt());
    let pixels = (size * scale).floor().max(Vec2::ONE);
    let Some(mut card) = Pixmap::new(pixels.x as u32, pixels.y as u32) else { return RgbaImage::new(1, 1) };
    let [red, green, blue, alpha] = label.background;
    card.fill(Color::from_rgba8(red, green, blue, alpha));
    round_corners(&mut card, (f32::from(label.radius) * scale).min(pixels.min_element() / 2.0));

    let (spare, padding) = (size - Vec2::new(layout.width(), layout.height()), f32::from(label.padding));
    let left = match label.align {
        Align::Left => padding,
        Align::Center => spare.x / 2.0,
        Align::Right => spare.x - padding,
    };
    let mut scalers = ScaleContext::new();
    for item in layout.lines().flat_map(|line| line.items()) {
        if let PositionedLayoutItem::GlyphRun(run) = item {
            draw_run(&mut card, &mut scalers, &run, Vec2::new(left, spare.y / 2.0), scale, label.foreground);
        }
    }
    super::straighten(&card)
}

fn round_corners(card: &mut Pixmap, radius: f32) {
    let (width, height) = (card.width() as usize, card.height() as usize);
    let reach = radius.ceil() as usize;
    let near_edge = |length: usize| (0..length).filter(move |&at| at.min(length - 1 - at) < reach);
    for (x, y) in near_edge(height).flat_map(|y| near_edge(width).map(move |x| (x, y))) {
        let inset = Vec2::new(x.min(width - 1 - x) as f32, y.min(height - 1 - y) as f32) + 0.5;
        let cover = (radius + 0.5 - (radius - inset).max(Vec2::ZERO).length()).clamp(0.0, 1.0);
        for channel in &mut card.data_mut()[(y * width + x) * 4..][..4] {
            *channel = (f32::from(*channel) * cover).round() as u8;
        }
    }
}

fn draw_run(
    card: &mut Pixmap,
    scalers: &mut ScaleContext,
    glyphs: &GlyphRun<()>,
    origin: Vec2,
    scale: f32,
    ink: [u8; 4],
) {
    let run = glyphs.run();
    let Some(font) = swash::FontRef::from_index(run.font().data.as_ref(), run.font().index as usize) else { return };
    let size = run.font_size() * scale;
    let mut scaler = scalers.builder(font).size(size).normalized_coords(run.normalized_coords()).build();
    let mut render = Render::new(&[Source::ColorOutline(0), Source::ColorBitmap(StrikeWith::BestFit), Source::Outline]);
    let slant = |degrees| zeno::Transform::skew(zeno::Angle::from_degrees(degrees), zeno::Angle::ZERO);
    render.transform(run.synthesis().skew().map(slant));
    render.embolden(if run.synthesis().embolden() { size / 48.0 } else { 0.0 });
    let (width, height) = (card.width() as i32, card.height() as i32);
    for glyph in glyphs.positioned_glyphs() {
        let at = (origin + Vec2::new(glyph.x, glyph.y)) * scale;
        render.offset(zeno::Vector::new(at.x.fract(), 0.0));
        let Some(image) = render.render(&mut scaler, glyph.id as u16) else { continue };
        let (left, top) = (at.x as i32 + image.placement.left, at.y.round() as i32 - image.placement.top);
        let step = if image.content == Content::Mask { 1 } else { 4 };
        for (y, row) in (top..).zip(image.data.chunks_exact((image.placement.width as usize * step).max(1))) {
            for (x, pixel) in (left..).zip(row.chunks_exact(step)) {
                let (color, cover) = match *pixel {
                    [red, green, blue, cover] => ([red, green, blue], cover),
                    _ => ([ink[0], ink[1], ink[2]], pixel[0]),
                };
                if cover > 0 && (0..width).contains(&x) && (0..height).contains(&y) {
                    let alpha = u32::from(cover) * u32::from(ink[3]) / 255;
                    paint(&mut card.pixels_mut()[(y * width + x) as usize], color, alpha);
                }
            }
        }
    }
}

fn paint(pixel: &mut PremultipliedColorU8, [red, green, blue]: [u8; 3], alpha: u32) {
    let over = |new: u8, old: u8| ((u32::from(new) * alpha + u32::from(old) * (255 - alpha) + 127) / 255) as u8;
    let (red, green, blue) = (over(red, pixel.red()), over(green, pixel.green()), over(blue, pixel.blue()));
    *pixel = PremultipliedColorU8::from_rgba(red, green, blue, over(255, pixel.alpha())).unwrap_or(*pixel);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_break_at_words() {
        assert_eq!(wrap("one two three four", 7), "one two\nthree\nfour");
        assert_eq!(wrap("one two three four", 0), "one two three four");
        assert_eq!(wrap("a marvellous day\r\n\nend", 5), "a\nmarvellous\nday\n\nend");
    }

    #[test]
    fn characters_are_counted_as_a_reader_sees_them() {
        assert_eq!(wrap("e\u{301}te\u{301} été", 7), "e\u{301}te\u{301} été");
        assert_eq!(wrap("東京都庁舎", 2), "東京\n都庁\n舎");
    }

    #[test]
    fn the_default_font_has_the_metrics_of_arial() {
        // Arial's H, e, l, l and o advance 1479, 1139, 455, 455 and 1139 of 2048.
        let size = typeset(&Label { text: "Hello".into(), padding: 0, ..Label::default() }).size;
        assert!((size.x - 4667.0 / 2048.0 * Label::FONT_SIZE).abs() < 0.1, "{size}");
    }
}
