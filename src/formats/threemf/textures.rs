//! Textures, and the images that come of laying them over a colour and over each other.

use std::collections::HashMap;

use ::image::{RgbaImage, imageops};
use roxmltree::Node;

use super::{Package, Part, attribute, properties::blend};
use crate::{
    formats::import::Importer,
    image,
    scene::{Code, Texture, Wrap},
    source::limits,
};

/// A texture in a stack of properties.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Layer<'a> {
    /// The id of a `texture2d`.
    pub(super) texture: &'a str,
    /// It multiplies what is below, and is not mixed with it by its alpha.
    pub(super) multiplies: bool,
}

#[derive(Default)]
pub(super) struct Textures<'a> {
    by_id: HashMap<&'a str, Texture>,
    flattened_count: usize,
}

impl<'a> Textures<'a> {
    pub(super) fn add(&mut self, id: &'a str, element: Node, part: &Part, package: &mut Package) {
        let location = part.location(element);
        let image = match package.open(attribute(element, "path").unwrap_or_default()) {
            Ok(file) => package.importer.add_image(file.name, file.bytes, &location),
            Err(error) => return package.importer.warn(location, Code::MissingAsset, error),
        };

        let wrap = ["tilestyleu", "tilestylev"].map(|name| match attribute(element, name) {
            Some("mirror") => Wrap::Mirror,
            Some("clamp" | "none") => Wrap::Clamp,
            _ => Wrap::Repeat,
        });
        let nearest = attribute(element, "filter") == Some("nearest");
        self.by_id.extend(image.map(|image| (id, Texture { wrap, nearest, ..Texture::new(image) })));
    }

    /// One texture that shows the layers over a colour. They all have the same texture coordinates.
    pub(super) fn flatten(&mut self, color: [u8; 4], layers: &[Layer], importer: &mut Importer) -> Option<Texture> {
        let layers: Vec<(Texture, bool)> =
            layers.iter().filter_map(|layer| Some((*self.by_id.get(layer.texture)?, layer.multiplies))).collect();
        let &(top, multiplies) = layers.last()?;
        if !multiplies && !importer.has_transparency(top.image) {
            return Some(top);
        }

        self.flattened_count += 1;
        let size = importer
            .pixels(top.image)
            .filter(|_| self.flattened_count <= limits::LAYERED_TEXTURES)
            .map(|pixels| pixels.dimensions());
        let Some((width, height)) =
            size.filter(|&(width, height)| importer.spend(width as usize * height as usize * 4).is_ok())
        else {
            importer.warn(importer.file(), Code::Approximated, "a texture is drawn without the layers beneath it");
            return Some(top);
        };

        let mut flat = RgbaImage::from_pixel(width, height, color.into());
        for (texture, multiplies) in layers {
            let Some(mut pixels) = importer.pixels(texture.image) else { continue };
            if pixels.dimensions() != (width, height) {
                pixels = imageops::resize(&pixels, width, height, imageops::Triangle);
            }
            for (below, above) in flat.pixels_mut().zip(pixels.pixels()) {
                below.0 = blend(below.0, above.0, multiplies);
            }
        }
        Some(Texture { image: importer.scene.add_image(image::from_pixels("layers", &flat.into())), ..top })
    }
}
