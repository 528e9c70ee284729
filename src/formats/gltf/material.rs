//! Materials, with their textures and images. Only those that are drawn, or that a graph may set, are read.

use std::collections::HashMap;

use glam::Vec2;

use super::{
    buffers::Buffers,
    extensions::TEXTURE_SOURCES,
    gl,
    material_table::{EXTENSIONS, MATERIAL, METALLIC_ROUGHNESS, PropertyGroup, SPECULAR_GLOSSINESS, default_material},
};
use crate::{
    formats::{json::Field, texture_warnings::warn_of_omissions},
    image,
    scene::{
        AlphaMode, Code, Image, ImageId, Material, MaterialId, MinFilter, Mipmaps, Scene, Texture, TextureTransform,
        Wrap,
    },
};

/// Each `minFilter` value, and what it means.
pub(super) const MIN_FILTERS: [(usize, MinFilter); 6] = [
    (gl::NEAREST, MinFilter { nearest: true, mipmaps: Mipmaps::None }),
    (gl::LINEAR, MinFilter { nearest: false, mipmaps: Mipmaps::None }),
    (gl::NEAREST_MIPMAP_NEAREST, MinFilter { nearest: true, mipmaps: Mipmaps::Nearest }),
    (gl::LINEAR_MIPMAP_NEAREST, MinFilter { nearest: false, mipmaps: Mipmaps::Nearest }),
    (gl::NEAREST_MIPMAP_LINEAR, MinFilter { nearest: true, mipmaps: Mipmaps::Linear }),
    (gl::LINEAR_MIPMAP_LINEAR, MinFilter::TRILINEAR),
];
const MAG_FILTERS: [(usize, bool); 2] = [(gl::NEAREST, true), (gl::LINEAR, false)];
const WRAP_MODES: [(usize, Wrap); 3] =
    [(gl::REPEAT, Wrap::Repeat), (gl::CLAMP_TO_EDGE, Wrap::Clamp), (gl::MIRRORED_REPEAT, Wrap::Mirror)];

/// A material in the scene, and what its primitives have to provide.
#[derive(Clone, Copy)]
pub(super) struct MaterialUse {
    pub(super) id: MaterialId,
    /// The `n` of the `TEXCOORD_n` that goes into each of a primitive's two UV sets.
    pub(super) tex_coords: [usize; 2],
}

/// Reads each material and image once, when it is first used.
pub(super) struct Materials<'a, 'b> {
    buffers: &'b Buffers<'a>,
    /// By the index in the file; `None` is glTF's default material.
    materials: HashMap<Option<usize>, MaterialUse>,
    /// By the index in the file; `None` for an image that cannot be used.
    images: HashMap<usize, Option<ImageId>>,
}

impl<'a, 'b> Materials<'a, 'b> {
    pub(super) fn new(buffers: &'b Buffers<'a>) -> Self {
        Self { buffers, materials: HashMap::new(), images: HashMap::new() }
    }

    /// The material whose index `reference` holds, else the default one.
    pub(super) fn get(&mut self, reference: Field<'a>, scene: &mut Scene) -> MaterialUse {
        let (index, field) = self.buffers.root.get("materials").lookup(reference, "material").unzip();
        self.get_or_read(index, field, reference, scene)
    }

    /// Reads the materials that no mesh uses too.
    pub(super) fn read_all(&mut self, scene: &mut Scene) {
        for (index, field) in self.buffers.root.get("materials").items().enumerate() {
            self.get_or_read(Some(index), Some(field), field, scene);
        }
    }

    /// The id of the material with this index in the file, if it has been read.
    pub(super) fn id(&self, index: usize) -> Option<MaterialId> {
        self.materials.get(&Some(index)).map(|material| material.id)
    }

    fn get_or_read(
        &mut self,
        index: Option<usize>,
        field: Option<Field<'a>>,
        reference: Field<'a>,
        scene: &mut Scene,
    ) -> MaterialUse {
        if let Some(&known) = self.materials.get(&index) {
            return known;
        }

        let mut material = field.map_or_else(default_material, |field| self.read_material(field, scene));
        let tex_coords = assign_uv_sets(&mut material, field.unwrap_or(reference));
        let added = MaterialUse { id: scene.add_material(material), tex_coords };
        self.materials.insert(index, added);
        added
    }

    fn read_material(&mut self, field: Field<'a>, scene: &mut Scene) -> Material {
        let mut material = Material {
            name: field.get("name").text().unwrap_or_default(),
            alpha: read_alpha_mode(field),
            double_sided: field.get("doubleSided").bool().unwrap_or(false),
            ..default_material()
        };

        let extensions = field.get("extensions");
        let metallic_roughness = field.get(METALLIC_ROUGHNESS.name);
        if extensions.get(SPECULAR_GLOSSINESS).exists() {
            metallic_roughness.skip();
        } else {
            self.read_group(&METALLIC_ROUGHNESS, metallic_roughness, &mut material, scene);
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
            if let Some(texture) = info.skip_if_none(self.read_texture(info, scene)) {
                material.textures.push((property.slot, texture));
            }
        }
        (group.read_rest)(object, material);
    }

    /// Reads a `textureInfo` object, with the texture and the sampler that it leads to.
    ///
    /// The texture's `uv_set` is still the file's `texCoord`, which may be any number.
    fn read_texture(&mut self, info: Field<'a>, scene: &mut Scene) -> Option<Texture> {
        let root = self.buffers.root;
        let (_, field) = root.get("textures").lookup(info.get("index"), "texture")?;
        let mut texture = Texture::new(field.skip_if_none(self.texture_image(field, scene))?);

        if let Some((_, sampler)) = root.get("samplers").lookup(field.get("sampler"), "sampler") {
            texture.wrap = ["wrapS", "wrapT"].map(|key| read_enum(sampler.get(key), &WRAP_MODES, Wrap::Repeat));
            texture.nearest = read_enum(sampler.get("magFilter"), &MAG_FILTERS, false);
            texture.min_filter = read_enum(sampler.get("minFilter"), &MIN_FILTERS, MinFilter::TRILINEAR);
        }

        let transform = info.get("extensions").get("KHR_texture_transform");
        texture.image_from_uv = read_texture_transform(transform).image_from_uv();

        texture.uv_set = transform.get("texCoord").or(info.get("texCoord")).index().unwrap_or(0);
        Some(texture)
    }

    fn texture_image(&mut self, texture: Field<'a>, scene: &mut Scene) -> Option<ImageId> {
        // The plain `source` is a fallback for readers without these extensions, and may be missing or poorer.
        let mut sources: Vec<Field> = Vec::new();
        for extension in TEXTURE_SOURCES {
            sources.push(texture.get("extensions").get(extension).get("source"));
        }
        sources.push(texture.get("source"));

        if !sources.iter().any(|source| source.exists()) {
            texture.require("source", "the texture is left out");
        }
        sources.into_iter().find_map(|source| self.image(source, scene))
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
        (format!("image {index}"), buffers.view(view)?.content.bytes())
    } else {
        let source = buffers.follow(field.require("uri", "the image has no content"))?;
        (source.name, source.bytes)
    };

    warn_of_omissions(field, &name, &bytes);
    let image = image::checked(name.clone(), bytes, field.location());
    image.inspect_err(|cause| field.warn(Code::BadAsset, format_args!("cannot use {name}: {cause}"))).ok()
}

fn read_alpha_mode(material: Field) -> AlphaMode {
    let cutoff = material.get("alphaCutoff").f32().unwrap_or(0.5);
    let modes = [("OPAQUE", AlphaMode::Opaque), ("MASK", AlphaMode::Mask(cutoff)), ("BLEND", AlphaMode::Blend)];
    material.get("alphaMode").choice("alpha mode", &modes, "it is opaque").unwrap_or(AlphaMode::Opaque)
}

/// The meaning of an OpenGL constant, or `default` if it is absent or unknown.
fn read_enum<T: Copy>(field: Field, meanings: &[(usize, T)], default: T) -> T {
    let Some(value) = field.index() else { return default };
    match meanings.iter().find(|(constant, _)| *constant == value) {
        Some(&(_, meaning)) => meaning,
        None => {
            field.warn(
                Code::UnknownType,
                format_args!("{value} is not one of this field's values, so the default is used"),
            );
            default
        }
    }
}

/// Fits the texture coordinates that a material samples into a primitive's two UV sets, and returns their numbers.
///
/// The first two that its textures name are kept. Sets 0 and 1 keep their places, and any other takes a free one.
fn assign_uv_sets(material: &mut Material, field: Field) -> [usize; 2] {
    let mut used = Vec::new();
    for (_, texture) in &material.textures {
        if !used.contains(&texture.uv_set) {
            used.push(texture.uv_set);
        }
    }
    if used.len() > 2 {
        let (kept, dropped) = used.split_at(2);
        let message = format!(
            "a material can use two sets of texture coordinates, so the textures on set {} are drawn with set {}",
            dropped[0], kept[0]
        );
        field.warn(Code::Unsupported, message);
        used.truncate(2);
    }

    let mut tex_coords = [0, 1];
    let free_places = (0..2).filter(|place| !used.contains(place));
    for (place, &set) in free_places.zip(used.iter().filter(|&&set| set > 1)) {
        tex_coords[place] = set;
    }

    for (_, texture) in &mut material.textures {
        let set = if used.contains(&texture.uv_set) { texture.uv_set } else { used[0] };
        texture.uv_set = usize::from(set == tex_coords[1]);
    }
    tex_coords
}

pub(super) fn read_texture_transform(transform: Field) -> TextureTransform {
    TextureTransform {
        offset: transform.get("offset").floats().map_or(Vec2::ZERO, Vec2::from),
        rotation: transform.get("rotation").f32().unwrap_or(0.0),
        scale: transform.get("scale").floats().map_or(Vec2::ONE, Vec2::from),
    }
}
