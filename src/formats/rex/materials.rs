//! Turns image and material blocks into the scene's images and materials.

use std::{collections::HashMap, ops::Range};

use glam::Vec3;

use super::{
    NO_ID, RexFile,
    blocks::{Block, BlockData, MaterialBlock},
};
use crate::{
    image,
    scene::{AlphaMode, Code, Image, ImageId, Material, MaterialId, Scene, Texture, TextureSlot},
};

/// Images by block id. `None` is an image that could not be used, and has had its warning.
type Images = HashMap<u64, Option<ImageId>>;

/// Adds every image and material to the scene, and returns the materials by block id.
pub(super) fn add_materials(blocks: &[Block], file: &RexFile, scene: &mut Scene) -> HashMap<u64, MaterialId> {
    let mut images = Images::new();
    for block in blocks {
        if let BlockData::Image(range) = &block.data {
            let image = load_image(block, range.clone(), file);
            images.entry(block.id).or_insert_with(|| image.map(|image| scene.add_image(image)));
        }
    }

    let mut materials = HashMap::new();
    for block in blocks {
        if let BlockData::Material(phong) = &block.data {
            let material = scene.add_material(convert_material(phong, &images, block.offset, file));
            materials.entry(block.id).or_insert(material);
        }
    }
    materials
}

fn load_image(block: &Block, range: Option<Range<usize>>, file: &RexFile) -> Option<Image> {
    let name = format!("image {}", block.id);
    let image = match range {
        Some(range) => image::checked(name.clone(), file.content.slice(range), file.location(block.offset)),
        None => Err("raw pixels come with no width or height".to_owned()),
    };
    image.inspect_err(|cause| file.warn(block.offset, Code::BadAsset, format_args!("cannot use {name}: {cause}"))).ok()
}

fn convert_material(phong: &MaterialBlock, images: &Images, offset: usize, file: &RexFile) -> Material {
    let mut material = Material::phong(phong.diffuse.color, phong.specular.color, phong.specular_exponent, phong.alpha);
    material.double_sided = true;

    // Writers repeat the diffuse texture as the ambient one, so that serves only where the diffuse one is missing.
    let color_image_id = if phong.diffuse.image_id == NO_ID { phong.ambient.image_id } else { phong.diffuse.image_id };
    let ambient_image_id = phong.ambient.image_id;
    if ambient_image_id != color_image_id && ambient_image_id != 0 && images.contains_key(&ambient_image_id) {
        let message =
            format!("the material's ambient texture, image {ambient_image_id}, is not supported, and is ignored");
        file.warn(offset, Code::Unsupported, message);
    }

    let slots = [(TextureSlot::Color, color_image_id), (TextureSlot::SpecularColor, phong.specular.image_id)];
    for (slot, image_id) in slots {
        match images.get(&image_id) {
            Some(Some(image)) => material.textures.push((slot, Texture::new(*image))),
            None if image_id != 0 && image_id != NO_ID => {
                let message = format!("the material's image {image_id} is not in the file");
                file.warn(offset, Code::BadReference, message);
            }
            Some(None) | None => {}
        }
    }

    if material.texture(TextureSlot::Color).is_some() {
        // Black would hide the texture that it multiplies.
        if phong.diffuse.color == Vec3::ZERO {
            material.color = Vec3::ONE.extend(material.color.w);
        }
        if material.alpha == AlphaMode::Opaque {
            material.alpha = AlphaMode::FromImage;
        }
    }
    material
}
