//! The list of maps (texture images) and the list of materials.

use glam::Vec3;

use super::tag::Tag;
use crate::{
    image,
    scene::{AlphaMode, Code, ImageId, Material, Scene, Texture, TextureSlot, color::to_linear, quoted},
    source::Fetcher,
};

/// The opacity map comes before the bump map, because it has the first claim on the second UV set.
const MAP_SLOTS: [(&str, TextureSlot); 4] = [
    ("texture_map", TextureSlot::Color),
    ("opacity_map", TextureSlot::Opacity),
    ("bump_map", TextureSlot::Bump),
    ("reflection_map", TextureSlot::Reflection),
];

/// sRGB.
const DEFAULT_DIFFUSE: Vec3 = Vec3::splat(0.8);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum RenderingMode {
    Wireframe,
    Unlit,
    Flat,
    /// Gouraud or Phong shading.
    Smooth,
}

/// A material, with the mode that decides what geometry is made for it.
#[derive(Clone)]
pub(super) struct VdfMaterial {
    pub(super) material: Material,
    pub(super) mode: RenderingMode,
    /// The linear colour that ambient light shows, if it is not the diffuse colour.
    ambient_color: Option<Vec3>,
}

impl Default for VdfMaterial {
    fn default() -> Self {
        Self {
            material: Material::phong(DEFAULT_DIFFUSE, Vec3::ZERO, 0.0, 1.0),
            mode: RenderingMode::Smooth,
            ambient_color: None,
        }
    }
}

pub(super) struct MaterialList {
    pub(super) entries: Vec<VdfMaterial>,
    /// For facets whose material is not among `entries`.
    fallback: VdfMaterial,
}

impl MaterialList {
    pub(super) fn get(&self, index: Option<usize>) -> &VdfMaterial {
        index.and_then(|index| self.entries.get(index)).unwrap_or(&self.fallback)
    }

    pub(super) fn has_ambient_colors(&self) -> bool {
        self.entries.iter().any(|entry| entry.ambient_color.is_some())
    }

    /// Turns what each material reflects of the ambient light into emission. The scene's own ambient light cannot
    /// serve, because it shows every surface in its diffuse colour.
    pub(super) fn bake_ambient_light(&mut self, light: Vec3) {
        for VdfMaterial { material, ambient_color, .. } in self.entries.iter_mut().chain([&mut self.fallback]) {
            if material.unlit {
                continue;
            }
            material.emissive = light * ambient_color.unwrap_or(material.color.truncate());
            if let Some(&texture) = material.texture(TextureSlot::Color) {
                material.textures.push((TextureSlot::Emissive, texture));
            }
        }
    }
}

/// Adds the maps to the scene, and returns the material list.
pub(super) fn read(world: Tag, scene: &mut Scene, fetcher: &Fetcher) -> MaterialList {
    let mut maps = Vec::new();
    for tag in world.list_entries("map_list", "map") {
        maps.push(load_map(tag, scene, fetcher));
    }

    let tags = world.list_entries("material_list", "material");
    let entries = tags.into_iter().map(|tag| read_material(tag, &maps)).collect();
    MaterialList { entries, fallback: VdfMaterial::default() }
}

fn load_map(tag: Tag, scene: &mut Scene, fetcher: &Fetcher) -> Option<ImageId> {
    let source = tag.open_file(fetcher)?;
    if image::is_film(&source.bytes) {
        tag.warn(Code::Approximated, format_args!("only the first frame of {} is shown", source.name));
    }

    match image::checked(source.name.clone(), source.bytes, tag.location()) {
        Ok(image) => Some(scene.add_image(image)),
        Err(cause) => {
            tag.warn(Code::BadAsset, format_args!("cannot use {}: {cause}", source.name));
            None
        }
    }
}

fn read_rendering_mode(tag: Tag) -> RenderingMode {
    match tag.text().to_uppercase().as_str() {
        "WIREFRAME" => RenderingMode::Wireframe,
        "UNLIT" => RenderingMode::Unlit,
        "FLAT" => RenderingMode::Flat,
        "GOURAUD" | "PHONG" => RenderingMode::Smooth,
        other => {
            let message = format!("{} is not WIREFRAME, UNLIT, FLAT, GOURAUD or PHONG; GOURAUD is used", quoted(other));
            tag.warn(Code::UnknownType, message);
            RenderingMode::Smooth
        }
    }
}

/// `maps` has `None` for each map that could not be loaded.
fn read_material(tag: Tag, maps: &[Option<ImageId>]) -> VdfMaterial {
    let mode = tag.get("rendering_mode").map_or(RenderingMode::Smooth, read_rendering_mode);
    let diffuse = tag.color("diffuse_color").unwrap_or(DEFAULT_DIFFUSE);
    let specular = tag.color("specular_color").unwrap_or_default();
    let specular_exponent = tag.real("specular_exponent").unwrap_or(20.0);
    let transparency = tag.color("transparency_color").unwrap_or_default().element_sum() / 3.0;

    let mut material = Material {
        name: tag.name(),
        unlit: matches!(mode, RenderingMode::Unlit | RenderingMode::Wireframe),
        ior: tag.real("refractive_index").filter(|&ior| ior > 1.0).unwrap_or(1.5),
        ..Material::phong(diffuse, specular, specular_exponent, 1.0 - transparency)
    };
    add_textures(tag, maps, &mut material);

    for name in ["reflection_blur", "transparency_falloff"] {
        if let Some(unsupported) = tag.get(name)
            && tag.real(name).is_some_and(|value| value != 0.0)
        {
            unsupported.warn(Code::Unsupported, format_args!("{name} is not supported, and is ignored"));
        }
    }

    let ambient_color = tag.color("ambient_color").filter(|&ambient| ambient != diffuse);
    VdfMaterial { material, mode, ambient_color: ambient_color.map(|color| color.map(to_linear)) }
}

fn add_textures(tag: Tag, maps: &[Option<ImageId>], material: &mut Material) {
    for (name, slot) in MAP_SLOTS {
        let Some(image) = tag.get(name).and_then(|reference| resolve_map(reference, maps)) else { continue };

        // The second UV set holds the opacity map's coordinates, or else the bump map's.
        let has_opacity_map = material.texture(TextureSlot::Opacity).is_some();
        let uses_second_set = slot == TextureSlot::Opacity || (slot == TextureSlot::Bump && !has_opacity_map);
        let level = if slot == TextureSlot::Reflection { 0.5 } else { 1.0 };
        material.textures.push((slot, Texture { uv_set: uses_second_set.into(), level, ..Texture::new(image) }));
    }

    // The diffuse colour is a fallback for systems without textures, and not a tint.
    if material.texture(TextureSlot::Color).is_some() {
        material.color = Vec3::ONE.extend(material.color.w);
    }
    if material.texture(TextureSlot::Opacity).is_some() {
        material.alpha = AlphaMode::Blend;
    }
}

fn resolve_map(reference: Tag, maps: &[Option<ImageId>]) -> Option<ImageId> {
    let index = reference.integer()?;
    let Some(&image) = maps.get(index as usize) else {
        reference.warn(Code::BadReference, format_args!("there is no map {index}; the file has {}", maps.len()));
        return None;
    };
    image
}
