//! Materials, with their textures and images. Only those that are drawn are read.

use std::collections::HashMap;

use glam::{Affine2, Vec2};

use super::{
    buffers::Buffers,
    gl,
    material_table::{EXTENSIONS, MATERIAL, METALLIC_ROUGHNESS, PropertyGroup, SPECULAR_GLOSSINESS, default_material},
};
use crate::{
    formats::json::Field,
    image,
    scene::{AlphaMode, Code, Image, ImageId, Material, MaterialId, Scene, Texture, Wrap},
};

/// Reads each material and image once, when it is first used.
pub(super) struct Materials<'a, 'b> {
    buffers: &'b Buffers<'a>,
    /// By the index in the file; `None` is glTF's default material.
    materials: HashMap<Option<usize>, MaterialId>,
    /// By the index in the file; `None` for an image that cannot be used.
    images: HashMap<usize, Option<ImageId>>,
}

impl<'a, 'b> Materials<'a, 'b> {
    pub(super) fn new(buffers: &'b Buffers<'a>) -> Self {
        Self { buffers, materials: HashMap::new(), images: HashMap::new() }
    }

    /// The material whose index `reference` holds, else the default one.
    pub(super) fn get(&mut self, reference: Field<'a>, scene: &mut Scene) -> MaterialId {
        let (index, field) = self.buffers.root.get("materials").lookup(reference, "material").unzip();
        if let Some(&id) = self.materials.get(&index) {
            return id;
        }

        let material = field.map_or_else(default_material, |field| self.read_material(field, scene));
        let id = scene.add_material(material);
        self.materials.insert(index, id);
        id
    }

    fn read_material(&mut self, field: Field<'a>, scene: &mut Scene) -> Material {
        let mut material = Material {
            name: field.get("name").text().unwrap_or_default(),
            alpha: read_alpha_mode(field),
            double_sided: field.get("doubleSided").bool().unwrap_or(false),
            ..default_material()
        };

        let extensions = field.get("extensions");
        if !extensions.get(SPECULAR_GLOSSINESS).exists() {
            self.read_group(&METALLIC_ROUGHNESS, field.get(METALLIC_ROUGHNESS.name), &mut material, scene);
        }
        self.read_group(&MATERIAL, field, &mut material, scene);
        for extension in EXTENSIONS {
            self.read_group(extension, extensions.get(extension.name), &mut material, scene);
        }

        // Where a GPU cannot bind every texture the first ones are kept, and the slots are declared by importance.
        material.textures.sort_by_key(|&(slot, _)| slot as u8);
        material
    }

    fn read_group(&mut self, group: &PropertyGroup, object: Field<'a>, material: &mut Material, scene: &mut Scene) {
        if !object.exists() {
            return;
        }

        for factor in group.factors {
            factor.read(object, material);
        }
        for property in group.textures {
            let info = object.get(property.key);
            if let Some(factor) = property.factor {
                factor.read(info, material);
            }
            if let Some(texture) = self.read_texture(info, scene) {
                material.textures.push((property.slot, texture));
            }
        }
        (group.read_rest)(object, material);
    }

    /// Reads a `textureInfo` object, with the texture and the sampler that it leads to.
    fn read_texture(&mut self, info: Field<'a>, scene: &mut Scene) -> Option<Texture> {
        let root = self.buffers.root;
        let (_, field) = root.get("textures").lookup(info.get("index"), "texture")?;
        let mut texture = Texture::new(self.texture_image(field, scene)?);

        if let Some((_, sampler)) = root.get("samplers").lookup(field.get("sampler"), "sampler") {
            texture.wrap = [read_wrap(sampler.get("wrapS")), read_wrap(sampler.get("wrapT"))];
            texture.nearest = sampler.get("magFilter").index() == Some(gl::NEAREST);
        }

        let transform = info.get("extensions").get("KHR_texture_transform");
        texture.image_from_uv = read_texture_transform(transform);

        let uv_set = transform.get("texCoord").or(info.get("texCoord"));
        texture.uv_set = uv_set.index().unwrap_or(0);
        if texture.uv_set > 1 {
            uv_set.warn(Code::Unsupported, "only two sets of texture coordinates are supported, so the first is used");
            texture.uv_set = 0;
        }
        Some(texture)
    }

    fn texture_image(&mut self, texture: Field<'a>, scene: &mut Scene) -> Option<ImageId> {
        // The plain `source` is a fallback for readers without these extensions, and may be missing or poorer.
        for extension in ["EXT_texture_webp", "EXT_texture_avif", "KHR_texture_basisu"] {
            if let Some(image) = self.image(texture.get("extensions").get(extension).get("source"), scene) {
                return Some(image);
            }
        }
        self.image(texture.require("source", "the texture is left out"), scene)
    }

    fn image(&mut self, reference: Field<'a>, scene: &mut Scene) -> Option<ImageId> {
        let buffers = self.buffers;
        let (index, field) = buffers.root.get("images").lookup(reference, "image")?;
        let load = || read_image(buffers, index, field).map(|image| scene.add_image(image));
        *self.images.entry(index).or_insert_with(load)
    }
}

fn read_image(buffers: &Buffers, index: usize, field: Field) -> Option<Image> {
    let view = field.get("bufferView");
    let (name, bytes) = if view.exists() {
        (format!("image {index}"), buffers.view(view)?.bytes)
    } else {
        let source = buffers.follow(field.require("uri", "the image has no content"))?;
        (source.name, source.bytes)
    };

    let image = image::checked(name.clone(), bytes, field.location());
    image.inspect_err(|cause| field.warn(Code::BadAsset, format_args!("cannot use {name}: {cause}"))).ok()
}

fn read_alpha_mode(material: Field) -> AlphaMode {
    let cutoff = material.get("alphaCutoff").f32().unwrap_or(0.5);
    let modes = [("OPAQUE", AlphaMode::Opaque), ("MASK", AlphaMode::Mask(cutoff)), ("BLEND", AlphaMode::Blend)];
    material.get("alphaMode").choice("alpha mode", &modes, "it is opaque").unwrap_or(AlphaMode::Opaque)
}

fn read_wrap(field: Field) -> Wrap {
    match field.index() {
        Some(gl::CLAMP_TO_EDGE) => Wrap::Clamp,
        Some(gl::MIRRORED_REPEAT) => Wrap::Mirror,
        _ => Wrap::Repeat,
    }
}

fn read_texture_transform(transform: Field) -> Affine2 {
    let scale = transform.get("scale").floats().map_or(Vec2::ONE, Vec2::from);
    let offset = transform.get("offset").floats().map_or(Vec2::ZERO, Vec2::from);
    // glTF's angle runs counter-clockwise on screen, where V points down.
    let angle = -transform.get("rotation").f32().unwrap_or(0.0);
    Affine2::from_scale_angle_translation(scale, angle, offset)
}
