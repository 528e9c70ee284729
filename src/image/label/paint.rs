//! Rasterises a label: its background, and its glyphs with Swash.

use glam::Vec2;
use image::RgbaImage;
use parley::GlyphRun;
use resvg::tiny_skia::{Color, Pixmap, PremultipliedColorU8};
use swash::{
    FontRef,
    scale::{
        Render, ScaleContext, Source, StrikeWith,
        image::{Content, Image as GlyphImage},
    },
    zeno::{Angle, Transform, Vector},
};

use super::layout::{Typeset, glyph_runs, line_width, typeset};
use crate::{
    image::unpremultiply,
    scene::{Align, Label},
};

/// Colour glyphs are preferred where a font has them.
const GLYPH_SOURCES: &[Source] = &[Source::ColorOutline(0), Source::ColorBitmap(StrikeWith::BestFit), Source::Outline];

/// Draws a label at the resolution that reading needs, within a longest side and a number of pixels.
pub(crate) fn draw(label: &Label, max_side: u32, max_pixels: f32) -> RgbaImage {
    let Typeset { layout, size, .. } = typeset(label);

    // Wide enough to fill a screen, but a single letter needs less, and a page of text more.
    let wanted_scale = (2048.0 / size.x).clamp(2.0, 12.0);
    let scale_for_side = max_side as f32 / size.max_element();
    let scale_for_pixels = (max_pixels / size.element_product()).sqrt();
    let scale = wanted_scale.min(scale_for_side).min(scale_for_pixels);
    let resolution = (size * scale).floor().max(Vec2::ONE);
    let Some(mut pixmap) = Pixmap::new(resolution.x as u32, resolution.y as u32) else { return RgbaImage::new(1, 1) };

    let [red, green, blue, alpha] = label.background;
    pixmap.fill(Color::from_rgba8(red, green, blue, alpha));
    let radius = (f32::from(label.radius) * scale).min(resolution.min_element() / 2.0);
    round_corners(&mut pixmap, radius);

    let top = (size.y - layout.height()) / 2.0;
    let mut painter = TextPainter { pixmap, scale, color: label.foreground };
    let mut scale_context = ScaleContext::new();
    for line in layout.lines() {
        let margins = size.x - line_width(&line);
        let left = match label.align {
            Align::Left => f32::from(label.padding),
            Align::Center => margins / 2.0,
            Align::Right => margins - f32::from(label.padding),
        };
        for run in glyph_runs(&line) {
            painter.draw_run(&run, Vec2::new(left, top), &mut scale_context);
        }
    }
    unpremultiply(&painter.pixmap)
}

/// Makes the corners transparent, with anti-aliasing.
fn round_corners(pixmap: &mut Pixmap, radius: f32) {
    let width = pixmap.width() as usize;
    let height = pixmap.height() as usize;
    let to_edge = |index: usize, length: usize| index.min(length - 1 - index);
    let near_edge = |length: usize| (0..length).filter(move |&index| (to_edge(index, length) as f32) < radius);

    for y in near_edge(height) {
        for x in near_edge(width) {
            let from_corner = Vec2::new(to_edge(x, width) as f32, to_edge(y, height) as f32) + 0.5;
            let from_arc_center = (radius - from_corner).max(Vec2::ZERO).length();
            let coverage = (radius + 0.5 - from_arc_center).clamp(0.0, 1.0);
            for channel in &mut pixmap.data_mut()[(y * width + x) * 4..][..4] {
                *channel = (f32::from(*channel) * coverage).round() as u8;
            }
        }
    }
}

struct TextPainter {
    pixmap: Pixmap,
    /// Pixels for each of the layout's units.
    scale: f32,
    /// sRGB with alpha.
    color: [u8; 4],
}

impl TextPainter {
    /// `origin` is added to the glyphs' positions, in the layout's units.
    fn draw_run(&mut self, glyphs: &GlyphRun<()>, origin: Vec2, context: &mut ScaleContext) {
        let run = glyphs.run();
        let Some(font) = FontRef::from_index(run.font().data.as_ref(), run.font().index as usize) else { return };
        let font_size = run.font_size() * self.scale;
        let mut scaler = context.builder(font).size(font_size).normalized_coords(run.normalized_coords()).build();

        // Italic and bold are synthesised for a family that lacks them.
        let synthesis = run.synthesis();
        let mut render = Render::new(GLYPH_SOURCES);
        render.transform(synthesis.skew().map(|degrees| Transform::skew(Angle::from_degrees(degrees), Angle::ZERO)));
        render.embolden(if synthesis.embolden() { font_size / 48.0 } else { 0.0 });

        for glyph in glyphs.positioned_glyphs() {
            let position = (origin + Vec2::new(glyph.x, glyph.y)) * self.scale;
            render.offset(Vector::new(position.x.fract(), 0.0));
            if let Some(image) = render.render(&mut scaler, glyph.id as u16) {
                self.draw_glyph(&image, position);
            }
        }
    }

    /// `position` is the glyph's origin on its baseline, in pixels.
    fn draw_glyph(&mut self, image: &GlyphImage, position: Vec2) {
        let width = self.pixmap.width() as i32;
        let height = self.pixmap.height() as i32;
        let left = position.x as i32 + image.placement.left;
        let top = position.y.round() as i32 - image.placement.top;
        let pixel_bytes = if image.content == Content::Mask { 1 } else { 4 };
        let row_bytes = (image.placement.width as usize * pixel_bytes).max(1);
        let [text_rgb @ .., text_alpha] = self.color;

        for (y, row) in (top..).zip(image.data.chunks_exact(row_bytes)) {
            for (x, pixel) in (left..).zip(row.chunks_exact(pixel_bytes)) {
                let (rgb, coverage) = match *pixel {
                    [red, green, blue, alpha] => ([red, green, blue], alpha),
                    _ => (text_rgb, pixel[0]),
                };
                if coverage > 0 && (0..width).contains(&x) && (0..height).contains(&y) {
                    let alpha = u32::from(coverage) * u32::from(text_alpha) / 255;
                    blend_over(&mut self.pixmap.pixels_mut()[(y * width + x) as usize], rgb, alpha);
                }
            }
        }
    }
}

/// Composites a colour with straight alpha, from 0 to 255, over a premultiplied pixel.
fn blend_over(pixel: &mut PremultipliedColorU8, [red, green, blue]: [u8; 3], alpha: u32) {
    let over = |new: u8, old: u8| ((u32::from(new) * alpha + u32::from(old) * (255 - alpha) + 127) / 255) as u8;
    let blended = PremultipliedColorU8::from_rgba(
        over(red, pixel.red()),
        over(green, pixel.green()),
        over(blue, pixel.blue()),
        over(255, pixel.alpha()),
    );
    *pixel = blended.unwrap_or(*pixel);
}

#[cfg(test)]
mod tests {
    use super::*;

    fn label(text: &str) -> Label {
        Label { text: text.into(), ..Label::default() }
    }

    /// The blank space to the left and to the right of the text, in the layout's units.
    fn margins(label: &Label) -> [f32; 2] {
        let image = draw(label, 512, 1e6);
        let has_ink = |x: &u32| (0..image.height()).any(|y| image[(*x, y)][0] > 127);
        let first = (0..image.width()).find(has_ink).unwrap();
        let last = (0..image.width()).rfind(has_ink).unwrap();
        [first, image.width() - 1 - last].map(|pixels| pixels as f32 / image.width() as f32 * typeset(label).size.x)
    }

    #[test]
    fn every_script_stays_inside_its_padding() {
        for text in ["नमस्ते दुनिया क्षत्रिय", "สวัสดีครับยินดีต้อนรับสู่พิพิธภัณฑ์ของเรา", "שלום עולם abc", "مرحبا بالعالم"]
        {
            for align in [Align::Left, Align::Center, Align::Right] {
                let margins = margins(&Label { align, ..label(text) });
                assert!(margins.iter().all(|margin| (13.0..22.0).contains(margin)), "{text} {align:?}: {margins:?}");
            }
        }
    }

    #[test]
    fn a_heart_with_the_emoji_selector_is_red() {
        let image = draw(&label("❤\u{fe0f}"), 128, 1e6);
        let [red, green, blue, _] = image[(image.width() / 2, image.height() / 2)].0;
        assert!(red > 180 && green < 110 && blue < 110, "{red} {green} {blue}");
    }
}
