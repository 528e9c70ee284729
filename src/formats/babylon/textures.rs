//! UV-mapped textures, and their images from files or base64 text.

use glam::{Vec2, Vec3};

use super::{Reader, animation::allow_unplayed_animations, lenient::Lenient};
use crate::{
    formats::{
        json::{Field, Value},
        texture_warnings::warn_of_omissions,
    },
    image,
    scene::{Code, Image, ImageId, Texture, UvTransform, Wrap},
    source::is_data,
};

/// Values of [`Texture::channels`].
pub(super) const RED_CHANNEL: u8 = 0;
pub(super) const GREEN_CHANNEL: u8 = 1;
pub(super) const BLUE_CHANNEL: u8 = 2;
pub(super) const ALPHA_CHANNEL: u8 = 3;
pub(super) const NO_CHANNEL: u8 = 4;

/// Identifies an image, so that it is loaded once however many textures use it.
#[derive(PartialEq, Eq, Hash)]
pub(super) enum ImageKey {
    /// A path, or base64 text.
    Flat(String),
    /// A path, or the prefix of six.
    Cube(String),
    /// The JSON pointer of a reflection probe or a mirror.
    Probe(String),
}

impl<'a> Reader<'a> {
    pub(super) fn read_texture(&mut self, field: Field<'a>) -> Option<Texture> {
        let is_procedural = field.get("customType").name().is_some_and(|class| class.contains("Procedural"));
        if is_procedural || field.flag_or("isRenderTarget", false) {
            let message = "procedural textures and render targets are not supported, and are left out";
            self.warn_once(field, Code::Unsupported, message);
            return None;
        }
        let image = self.load_image(field)?;
        allow_unplayed_animations(field);

        let uv_set = field.number_or("coordinatesIndex", 0.0) as usize;
        if uv_set > 1 {
            let message = "only two sets of texture coordinates are supported, so the first is used";
            self.warn_once(field, Code::Unsupported, message);
        }

        let uv_transform = read_uv_transform(field);
        Some(Texture {
            uv_set: if uv_set == 1 { 1 } else { 0 },
            image_from_uv: uv_transform.image_from_uv(),
            uv_transform: Some(uv_transform),
            wrap: [read_wrap(field.get("wrapU")), read_wrap(field.get("wrapV"))],
            // These are the sampling modes that magnify with the nearest texel.
            nearest: matches!(field.get("samplingMode").constant(), Some(1 | 4..=8)),
            level: field.number_or("level", 1.0),
            ..Texture::new(image)
        })
    }

    /// Adds the image that `load` returns to the scene, unless this key has been tried before.
    pub(super) fn cached_image(&mut self, key: ImageKey, load: impl FnOnce(&Self) -> Option<Image>) -> Option<ImageId> {
        if let Some(&known) = self.images.get(&key) {
            return known;
        }
        let id = load(self).map(|image| self.scene.add_image(image));
        self.images.insert(key, id);
        id
    }

    /// Loads the image of a texture object, or of a plain file name.
    pub(super) fn load_image(&mut self, field: Field<'a>) -> Option<ImageId> {
        let base64 = field.member("base64String");
        let mut references = vec![base64, field.member("url"), field.member("name").or(field)];
        references.retain(|&reference| is_image_reference(reference));
        let first = *references.first()?;
        let text = first.name()?;
        let is_bare_base64 = is_image_reference(base64) && !is_data(&text);

        self.cached_image(ImageKey::Flat(text.clone()), |reader| {
            let source = if is_bare_base64 {
                let source = reader.fetcher.follow(reader.source, &format!("data:;base64,{text}"));
                source.map_err(|error| base64.warn(Code::MissingAsset, error)).ok()?
            } else {
                reader.open_first(&references)?
            };

            warn_of_omissions(first, &source.name, &source.bytes);
            let image = image::checked(source.name.clone(), source.bytes, first.location());
            image.map_err(|cause| first.warn(Code::BadAsset, format_args!("cannot use {}: {cause}", source.name))).ok()
        })
    }
}

/// An embedded image's name may start with `data:` and still hold no data.
fn is_image_reference(field: Field) -> bool {
    !field.is_object() && field.name().is_some_and(|name| !is_data(&name) || name.contains(','))
}

fn read_uv_transform(field: Field) -> UvTransform {
    UvTransform {
        offset: Vec2::new(field.number_or("uOffset", 0.0), field.number_or("vOffset", 0.0)),
        scale: Vec2::new(field.number_or("uScale", 1.0), field.number_or("vScale", 1.0)),
        rotation: Vec3::from(["uAng", "vAng", "wAng"].map(|key| field.number_or(key, 0.0))),
        pivot: Vec2::new(field.number_or("uRotationCenter", 0.5), field.number_or("vRotationCenter", 0.5)),
        flip_v: !field.flag_or("invertY", true),
    }
}

fn read_wrap(field: Field) -> Wrap {
    // Old exporters write booleans, and Babylon.js repeats for either.
    if matches!(field.value(), Some(Value::Bool(_))) {
        return Wrap::Repeat;
    }
    match field.constant() {
        Some(0) => Wrap::Clamp,
        Some(1) | None => Wrap::Repeat,
        Some(_) => Wrap::Mirror,
    }
}
