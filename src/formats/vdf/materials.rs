//! The lists of maps and of materials.

use glam::Vec3;

use super::tag::Tag;
use crate::{
    formats::Context,
    image,
    scene::{AlphaMode, Code, ImageId, Material, Scene, Texture, TextureSlot, quoted},
};

const TAGS: &str = "rendering_mode diffuse_color ambient_color transparency_color specular_color specular_exponent \
    refractive_index texture_map bump_map opacity_map reflection_map reflection_blur transparency_falloff";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mode {
    Wireframe,
    Unlit,
    Flat,
    /// Gouraud and Phong alike.
    Smooth,
}

#[derive(Clone)]
pub(super) struct Paint {
    pub(super) material: Material,
    pub(super) mode: Mode,
}

impl Default for Paint {
    fn default() -> Self {
        Self { material: Material::phong(Vec3::splat(0.8), Vec3::ZERO, 0.0, 1.0), mode: Mode::Smooth }
    }
}

pub(super) fn read(world: Tag, scene: &mut Scene, context: &Context) -> Vec<Paint> {
    let maps: Vec<Option<ImageId>> =
        world.list("map_list", "map").into_iter().map(|tag| map(tag, scene, context)).collect();
    world.list("material_list", "material").into_iter().map(|tag| paint(tag.only(TAGS), &maps)).collect()
}

fn map(tag: Tag, scene: &mut Scene, context: &Context) -> Option<ImageId> {
    let source = context
        .fetcher
        .follow(tag.texts.source(tag.item), &tag.text())
        .map_err(|error| tag.warn(Code::MissingAsset, error))
        .ok()?;
    if image::is_film(&source.bytes) {
        tag.warn(Code::Approximated, format_args!("only the first frame of {} is shown", source.name));
    }
    let picture = image::checked(source.name.clone(), source.bytes, tag.texts.place(tag.item));
    picture
        .map(|picture| scene.add_image(picture))
        .map_err(|cause| tag.warn(Code::BadAsset, format_args!("cannot use {}: {cause}", source.name)))
        .ok()
}

fn paint(tag: Tag, maps: &[Option<ImageId>]) -> Paint {
    let mode = tag.get("rendering_mode").map_or(Mode::Smooth, |mode| match mode.text().to_uppercase().as_str() {
        "WIREFRAME" => Mode::Wireframe,
        "UNLIT" => Mode::Unlit,
        "FLAT" => Mode::Flat,
        "GOURAUD" | "PHONG" => Mode::Smooth,
        other => {
            mode.warn(
                Code::UnknownType,
                format_args!("{} is not WIREFRAME, UNLIT, FLAT, GOURAUD or PHONG; GOURAUD is used", quoted(other)),
            );
            Mode::Smooth
        }
    });
    let (diffuse, specular) =
        (tag.color("diffuse_color").unwrap_or(Vec3::splat(0.8)), tag.color("specular_color").unwrap_or_default());
    let opacity = 1.0 - tag.color("transparency_color").unwrap_or_default().element_sum() / 3.0;
    let mut material = Material {
        name: tag.name(),
        unlit: matches!(mode, Mode::Unlit | Mode::Wireframe),
        ior: tag.real("refractive_index").filter(|&index| index > 1.0).unwrap_or(1.5),
        ..Material::phong(diffuse, specular, tag.real("specular_exponent").unwrap_or(20.0), opacity)
    };
    for (name, slot) in [
        ("texture_map", TextureSlot::Color),
        ("opacity_map", TextureSlot::Opacity),
        ("bump_map", TextureSlot::Bump),
        ("reflection_map", TextureSlot::Reflection),
    ] {
        let Some((reference, index)) = tag.get(name).and_then(|reference| Some((reference, reference.number()?)))
        else {
            continue;
        };
        match maps.get(index as usize) {
            // The second set of coordinates is the opacity map's, or else the bump map's.
            Some(&Some(picture)) => {
                let is_second = slot == TextureSlot::Opacity
                    || slot == TextureSlot::Bump && material.texture(TextureSlot::Opacity).is_none();
                material.textures.push((
                    slot,
                    Texture {
                        uv_set: is_second.into(),
                        level: if slot == TextureSlot::Reflection { 0.5 } else { 1.0 },
                        ..Texture::new(picture)
                    },
                ));
            }
            Some(None) => {}
            None => {
                reference.warn(Code::BadReference, format_args!("there is no map {index}; the file has {}", maps.len()))
            }
        }
    }
    // A texture takes the place of the colour, which is there for systems that have no textures.
    if material.texture(TextureSlot::Color).is_some() {
        material.color = Vec3::ONE.extend(material.color.w);
    }
    if material.texture(TextureSlot::Opacity).is_some() {
        material.alpha = AlphaMode::Blend;
    }
    for name in ["reflection_blur", "transparency_falloff"]
        .into_iter()
        .filter(|name| tag.real(name).is_some_and(|value| value != 0.0))
    {
        tag.get(name).unwrap_or(tag).warn(Code::Unsupported, format_args!("{name} is not supported, and is ignored"));
    }
    Paint { material, mode }
}
