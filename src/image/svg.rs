//! SVG drawings. They read no file here: [`svg_links`](super::svg_links) has embedded the images that they link to.

use std::sync::Arc;

use image::RgbaImage;
use resvg::{
    tiny_skia::{Pixmap, Transform},
    usvg::{
        self,
        fontdb::{Database, Family, Query, Source},
    },
};

use super::{ImageError, fonts, unpremultiply};
use crate::source::text::{Text, opening};

/// Pixels along the longer side: a drawing has no resolution of its own.
const LONGER_SIDE: f32 = 2048.0;

pub(super) fn recognises(bytes: &[u8]) -> bool {
    if !opening(bytes, 256).starts_with('<') {
        return false;
    }
    let start = opening(bytes, 1 << 16);
    (start.contains("<svg") || start.contains(":svg")) && !start.contains("<html")
}

fn parse(bytes: &[u8], font: &dyn usvg::FontResolver) -> Result<usvg::Tree, usvg::Error> {
    let options = usvg::Options { font_family: fonts::FAMILY.into(), ..Default::default() };
    // The default resolver would read any local file.
    let image_href = usvg::ImageHrefResolver { resolve_string: Box::new(|_, _, _| None), ..Default::default() };
    let (text, _) = Text::new(String::new(), &bytes.to_vec().into(), None);
    usvg::Tree::from_str(text.as_str().trim_start(), &options, &usvg::Resolvers { image_href, font })
}

pub(super) fn aspect(bytes: &[u8]) -> Result<f32, ImageError> {
    let size = parse(bytes, &usvg::FontdbResolver::default())?.size();
    Ok((size.height() / size.width()).clamp(1e-6, 1e6))
}

pub(super) fn render(bytes: &[u8]) -> Result<RgbaImage, ImageError> {
    let tree = parse(bytes, &usvg::FontdbResolver::new(font_database))?;
    let size = tree.size();
    let scale = LONGER_SIDE / size.width().max(size.height());
    let [width, height] = [size.width(), size.height()].map(|side| (side * scale).round().max(1.0));

    let mut pixmap = Pixmap::new(width as u32, height as u32).ok_or(ImageError::Empty)?;
    let pixels_from_drawing = Transform::from_scale(width / size.width(), height / size.height());
    resvg::render(&tree, pixels_from_drawing, &mut pixmap.as_mut());
    Ok(unpremultiply(&pixmap))
}

/// The system's fonts, with the bundled one for every generic family that the system lacks.
fn font_database() -> Database {
    let mut database = Database::new();
    for face in fonts::FACES {
        database.load_font_source(Source::Binary(Arc::new(face)));
    }
    database.load_system_fonts();

    database.set_sans_serif_family(fonts::FAMILY);
    // Serif is also what a family that is not installed falls back to.
    if database.query(&Query { families: &[Family::Serif], ..Default::default() }).is_none() {
        database.set_serif_family(fonts::FAMILY);
    }
    database
}
