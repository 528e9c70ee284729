//! Shapes and positions a label's text with Parley.

use std::{cell::RefCell, collections::HashMap, ops::Range};

use glam::Vec2;
use parley::{
    FontContext, FontFamily, FontFamilyName, FontStyle, FontWeight, GenericFamily, GlyphRun, Layout, LayoutContext,
    Line, LineHeight, PositionedLayoutItem, StyleProperty,
};
use unicode_segmentation::UnicodeSegmentation;

use super::wrap::{wrap, wrap_to_width};
use crate::{image::fonts, scene::Label};

const LINE_HEIGHT: f32 = Label::FONT_SIZE * 1.25;
const SMALL_CAPS_SIZE: f32 = Label::FONT_SIZE * 0.75;
/// The size of the text area of an empty label.
const MIN_TEXT_SIZE: Vec2 = Vec2::new(Label::FONT_SIZE * 0.25, LINE_HEIGHT);
/// Asks for the colour emoji of the character before it, which text fonts have in monochrome.
const EMOJI_SELECTOR: char = '\u{fe0f}';
/// On Windows the generic family is only Segoe UI Emoji, which Wine lacks.
const EMOJI_FAMILIES: &[FontFamilyName] = &[
    FontFamilyName::Generic(GenericFamily::Emoji),
    FontFamilyName::Named(std::borrow::Cow::Borrowed("Noto Color Emoji")),
];

thread_local! {
    static LAYOUT_CONTEXT: RefCell<LayoutContext<()>> = RefCell::default();
}

/// A label's laid-out text. Lengths are in pixels at [`Label::FONT_SIZE`].
pub(crate) struct Typeset {
    pub(super) layout: Layout<()>,
    /// The label's width and height, with its padding.
    pub(crate) size: Vec2,
    /// None of the families that the label names is installed.
    pub(crate) family_missing: bool,
    /// The characters that no installed font has.
    pub(crate) missing: Vec<char>,
}

pub(crate) fn typeset(label: &Label) -> Typeset {
    let first_try = typeset_with(label, &[]);
    if first_try.missing.is_empty() {
        return first_try;
    }
    typeset_with(label, &fonts::families_with(&first_try.missing))
}

/// A text with the byte ranges that are set in small capitals or as emoji.
#[derive(Default)]
struct StyledText {
    text: String,
    small_caps: Vec<Range<usize>>,
    emoji: Vec<Range<usize>>,
}

impl StyledText {
    fn new(text: &str, label: &Label) -> Self {
        let mut styled = Self::default();
        for grapheme in text.graphemes(true) {
            let start = styled.text.len();
            if grapheme.contains(EMOJI_SELECTOR) {
                // Emoji fonts do not map the selector itself, so with it Parley would prefer a text font that does.
                styled.text.extend(grapheme.chars().filter(|&c| c != EMOJI_SELECTOR));
                styled.emoji.push(start..styled.text.len());
            } else if label.small_caps && grapheme.starts_with(char::is_lowercase) {
                // Few fonts have small capitals of their own, so lower-case letters become smaller upper-case ones.
                styled.text.push_str(&grapheme.to_uppercase());
                styled.small_caps.push(start..styled.text.len());
            } else {
                styled.text.push_str(grapheme);
            }
        }
        styled
    }
}

fn typeset_with(label: &Label, fallbacks: &[FontFamilyName<'static>]) -> Typeset {
    let padding = 2.0 * f32::from(label.padding);
    let fixed_width = label.size.and_then(|size| Some(size.width? / size.units_per_pixel()));

    let (layout, styled, family_missing) = fonts::with_fonts(label, |context, stack| {
        let families = [&stack.families, fallbacks].concat();
        let mut lay_out = |styled: &StyledText| shape(label, styled, families.clone(), context);

        let mut text = wrap(&label.text, label.wrap);
        if let Some(fixed_width) = fixed_width {
            let mut known: HashMap<String, f32> = HashMap::new();
            let mut measure = |piece: &str| {
                *known.entry(piece.to_owned()).or_insert_with(|| text_width(&lay_out(&StyledText::new(piece, label))))
            };
            text = wrap_to_width(&text, fixed_width - padding, &mut measure);
        }
        let styled = StyledText::new(&text, label);
        (lay_out(&styled), styled, stack.family_missing)
    });

    let mut size = Vec2::new(text_width(&layout), layout.height()).max(MIN_TEXT_SIZE) + padding;
    size.x = fixed_width.unwrap_or(size.x);
    if label.squared {
        size = Vec2::splat(size.max_element());
    }
    let missing = missing_characters(&layout, &styled.text);
    Typeset { layout, size, family_missing, missing }
}

fn text_width(layout: &Layout<()>) -> f32 {
    layout.lines().map(|line| line_width(&line)).fold(0.0, f32::max)
}

pub(super) fn glyph_runs<'a>(line: &Line<'a, ()>) -> impl Iterator<Item = GlyphRun<'a, ()>> {
    line.items().filter_map(|item| match item {
        PositionedLayoutItem::GlyphRun(run) => Some(run),
        PositionedLayoutItem::InlineBox(_) => None,
    })
}

/// The sum of the glyphs' advances. Parley's own measure of a line falls short in scripts such as Devanagari.
pub(super) fn line_width(line: &Line<()>) -> f32 {
    glyph_runs(line).map(|run| run.advance()).sum()
}

fn shape(
    label: &Label,
    styled: &StyledText,
    families: Vec<FontFamilyName<'static>>,
    fonts: &mut FontContext,
) -> Layout<()> {
    let style = if label.italic { FontStyle::Italic } else { FontStyle::Normal };
    LAYOUT_CONTEXT.with_borrow_mut(|context| {
        let mut builder = context.ranged_builder(fonts, &styled.text, 1.0, false);
        builder.push_default(StyleProperty::FontFamily(FontFamily::List(families.into())));
        builder.push_default(StyleProperty::FontSize(Label::FONT_SIZE));
        builder.push_default(StyleProperty::LineHeight(LineHeight::Absolute(LINE_HEIGHT)));
        builder.push_default(StyleProperty::FontWeight(FontWeight::new(label.weight.into())));
        builder.push_default(StyleProperty::FontStyle(style));

        for range in &styled.small_caps {
            builder.push(StyleProperty::FontSize(SMALL_CAPS_SIZE), range.clone());
        }
        for range in &styled.emoji {
            builder.push(StyleProperty::FontFamily(EMOJI_FAMILIES.into()), range.clone());
        }
        let mut layout = builder.build(&styled.text);
        layout.break_all_lines(None);
        layout
    })
}

/// The characters that were shaped as glyph 0, a font's "missing glyph" box.
fn missing_characters(layout: &Layout<()>, text: &str) -> Vec<char> {
    let mut missing = Vec::new();
    for run in layout.lines().flat_map(|line| line.runs()) {
        for cluster in run.clusters() {
            if cluster.glyphs().any(|glyph| glyph.id == 0) {
                let characters = text.get(cluster.text_range()).unwrap_or_default().chars();
                missing.extend(characters.filter(|c| !c.is_whitespace()));
            }
        }
    }
    missing.sort_unstable();
    missing.dedup();
    missing
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_new_roman_has_its_own_metrics_or_a_stand_in_with_them() {
        // Its H, e, l, l and o advance 1479, 909, 569, 569 and 1024 of 2048.
        let label = Label { text: "Hello".into(), family: "Times New Roman".into(), padding: 0, ..Label::default() };
        let set = typeset(&label);
        assert!(!set.family_missing);
        assert!((set.size.x - 4550.0 / 2048.0 * Label::FONT_SIZE).abs() < 0.1, "{}", set.size);
    }

    #[test]
    fn a_fixed_width_holds_the_text_and_its_padding() {
        let size = crate::scene::LabelSize::new(Some(0.1), Some(1.0));
        let text = "Wide words wrap within the width, Antidisestablishmentarianism too".into();
        let set = typeset(&Label { text, size, wrap: 0, ..Label::default() });

        assert!((set.size.x - 320.0).abs() < 1e-3, "{}", set.size);
        assert!((250.0..=288.0).contains(&text_width(&set.layout)), "{}", text_width(&set.layout));
        assert_eq!(set.layout.lines().count(), 4);
    }

    #[test]
    fn the_default_font_has_the_metrics_of_arial() {
        // Arial's H, e, l, l and o advance 1479, 1139, 455, 455 and 1139 of 2048.
        let size = typeset(&Label { text: "Hello".into(), padding: 0, ..Label::default() }).size;
        assert!((size.x - 4667.0 / 2048.0 * Label::FONT_SIZE).abs() < 0.1, "{size}");
    }
}
