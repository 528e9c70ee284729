//! Materials and textures. ufbx maps each vendor's shader to one set of PBR inputs.

use bytes::Bytes;
use glam::{Affine2, Vec2, Vec3};
use ufbx::{MaterialMap, ShaderType};

use super::{Reader, affine};
use crate::{
    formats::import::{Channel, FLIP_V, finite},
    scene::{AlphaMode, Code, ImageId, Material, MaterialId, Texture, TextureSlot, Wrap},
};

fn number(map: &MaterialMap, default: f32) -> f32 {
    if map.has_value { finite(map.value_vec4.x) } else { default }
}

fn fraction(map: &MaterialMap, default: f32) -> f32 {
    number(map, default).clamp(0.0, 1.0)
}

fn color(map: &MaterialMap, default: Vec3) -> Vec3 {
    let ufbx::Vec4 { x, y, z, .. } = map.value_vec4;
    match map.value_components {
        _ if !map.has_value => default,
        1 => Vec3::splat(finite(x).max(0.0)),
        _ => Vec3::from([x, y, z].map(finite)).max(Vec3::ZERO),
    }
}

/// Whether a material is FBX's own Lambert or Phong, and not a vendor's PBR shader.
fn is_classic(material: &ufbx::Material) -> bool {
    matches!(material.shader_type, ShaderType::Unknown | ShaderType::FbxLambert | ShaderType::FbxPhong)
}

fn opacity(material: &ufbx::Material) -> f32 {
    if !is_classic(material) {
        return color(&material.pbr.opacity, Vec3::ONE).element_sum().min(3.0) / 3.0;
    }

    // Exporters disagree on these two, and so most write `Opacity` as well.
    let transparency =
        color(&material.fbx.transparency_color, Vec3::ONE) * number(&material.fbx.transparency_factor, 0.0);
    let stated = ufbx::find_prop(&material.element.props, "Opacity").map(|opacity| finite(opacity.value_vec4.x));
    let opacity = stated.unwrap_or(1.0 - transparency.element_sum() / 3.0);
    if opacity > 0.0 { opacity.min(1.0) } else { 1.0 }
}

impl Reader<'_> {
    /// A material, which is converted on first use. `uv_sets` are those of the mesh that uses it.
    pub(super) fn material(&mut self, fbx: &ufbx::Material, uv_sets: &[ufbx::UvSet]) -> MaterialId {
        if let Some(&known) = self.materials.get(&fbx.element.element_id) {
            return known;
        }

        let mut material = factors(fbx);
        self.add_textures(fbx, uv_sets, &mut material);
        let unsupported = [(&fbx.pbr.sheen_factor, "sheen"), (&fbx.pbr.subsurface_factor, "subsurface scattering")];
        for (_, feature) in unsupported.into_iter().filter(|(map, _)| number(map, 0.0) > 0.0) {
            self.warn(&fbx.element, Code::Unsupported, format_args!("{feature} is not supported, and is ignored"));
        }
        if fbx.pbr.displacement_map.texture.is_some() || fbx.pbr.glossiness.texture.is_some() {
            self.warn(
                &fbx.element,
                Code::Unsupported,
                "displacement and glossiness textures are not supported, and are ignored",
            );
        }

        let id = self.importer.add_material(material);
        self.materials.insert(fbx.element.element_id, id);
        id
    }

    /// In FBX a texture replaces the value that it is connected to.
    fn add_textures(&mut self, fbx: &ufbx::Material, uv_sets: &[ufbx::UvSet], material: &mut Material) {
        let pbr = &fbx.pbr;
        if let Some(texture) = self.texture(&pbr.base_color, uv_sets) {
            material.textures.push((TextureSlot::Color, texture));
            material.color = Vec3::ONE.extend(material.color.w);
            if material.alpha == AlphaMode::Opaque {
                material.alpha = AlphaMode::FromImage;
            }
        }
        if let Some(texture) = self.texture(&pbr.emission_color, uv_sets) {
            material.textures.push((TextureSlot::Emissive, texture));
            material.emissive = Vec3::splat(number(&pbr.emission_factor, 1.0).clamp(0.0, 1e6));
        }
        for (map, slot) in
            [(&pbr.specular_color, TextureSlot::SpecularColor), (&pbr.ambient_occlusion, TextureSlot::Occlusion)]
        {
            material.textures.extend(self.texture(map, uv_sets).map(|texture| (slot, texture)));
        }

        let opacity_maps = [&pbr.opacity, &fbx.fbx.transparency_color, &fbx.fbx.transparency_factor];
        if let Some(texture) = opacity_maps.into_iter().find_map(|map| self.texture(map, uv_sets)) {
            material.color.w = 1.0;
            self.importer.set_opacity_texture(material, texture);
        }
        if let Some(texture) = [&pbr.normal_map, &fbx.fbx.bump].into_iter().find_map(|map| self.texture(map, uv_sets)) {
            self.importer.set_bump_texture(material, texture);
        }

        // A classic material's "roughness" texture holds its specular exponent.
        let metallic = self.texture(&pbr.metalness, uv_sets).map(|texture| (texture, Channel::Blue));
        let roughness = if is_classic(fbx) { None } else { self.texture(&pbr.roughness, uv_sets) };
        self.importer.set_metallic_roughness(material, metallic, roughness.map(|texture| (texture, Channel::Green)));
    }

    fn texture(&mut self, map: &MaterialMap, uv_sets: &[ufbx::UvSet]) -> Option<Texture> {
        let connected = map.texture.as_deref().filter(|_| map.texture_enabled)?;
        let Some(file) = connected.file_textures.first() else {
            self.warn(&connected.element, Code::Unsupported, "a procedural texture is not supported, and is ignored");
            return None;
        };
        if connected.file_textures.len() > 1 {
            self.warn(&connected.element, Code::Approximated, "only the first image of a layered texture is drawn");
        }

        let matrix = affine(&file.texture_to_uv).as_affine3a();
        let column = |column: glam::Vec3A| Vec2::new(column.x, column.y);
        let transform = Affine2::from_cols(column(matrix.x_axis), column(matrix.y_axis), column(matrix.translation));
        let has_transform = file.has_uv_transform && transform.is_finite();

        Some(Texture {
            uv_set: usize::from(uv_sets.get(1).is_some_and(|set| !set.name.is_empty() && *set.name == *file.uv_set)),
            image_from_uv: if has_transform { FLIP_V * transform * FLIP_V } else { Affine2::IDENTITY },
            wrap: [file.wrap_u, file.wrap_v].map(|mode| match mode {
                ufbx::WrapMode::Repeat => Wrap::Repeat,
                ufbx::WrapMode::Clamp => Wrap::Clamp,
            }),
            ..Texture::new(self.image(file)?)
        })
    }

    fn image(&mut self, texture: &ufbx::Texture) -> Option<ImageId> {
        let location = self.location(&texture.element);
        let paths = [&texture.relative_filename, &texture.absolute_filename, &texture.filename];
        let path = paths.into_iter().find(|path| !path.is_empty());
        if texture.content.is_empty() {
            return self.importer.find_image(self.importer.source, path?, &location);
        }

        let name = match path {
            Some(path) => format!("the embedded image {path}"),
            None => format!("the embedded image {}", texture.element.element_id),
        };
        let add =
            |name: &String| self.importer.add_image(name.clone(), Bytes::copy_from_slice(&texture.content), &location);
        *self.embedded_images.entry(name).or_insert_with_key(add)
    }
}

fn factors(fbx: &ufbx::Material) -> Material {
    let pbr = &fbx.pbr;
    let alpha = opacity(fbx);
    let base_color = color(&pbr.base_color, Vec3::splat(0.8)) * fraction(&pbr.base_factor, 1.0);
    let emissive = color(&pbr.emission_color, Vec3::ZERO) * number(&pbr.emission_factor, 1.0);

    let mut material = Material {
        name: fbx.element.name.to_string(),
        color: base_color.min(Vec3::ONE).extend(alpha),
        alpha: if alpha < 1.0 { AlphaMode::Blend } else { AlphaMode::Opaque },
        metallic: fraction(&pbr.metalness, 0.0),
        roughness: fraction(&pbr.roughness, 1.0),
        emissive: emissive.clamp(Vec3::ZERO, Vec3::splat(1e6)),
        clearcoat: fraction(&pbr.coat_factor, 0.0),
        clearcoat_roughness: fraction(&pbr.coat_roughness, 0.0),
        unlit: fbx.features.unlit.enabled,
        double_sided: true,
        ..Material::default()
    };

    if is_classic(fbx) {
        let specular = color(&pbr.specular_color, Vec3::ZERO) * number(&pbr.specular_factor, 1.0);
        let has_texture = pbr.specular_color.texture.is_some();
        material.specular = if has_texture { 1.0 } else { (specular.max_element() * 4.0).clamp(0.0, 1.0) };
    } else if fbx.shader_type != ShaderType::BlenderPhong {
        material.transmission = fraction(&pbr.transmission_factor, 0.0);
        material.ior = number(&pbr.specular_ior, material.ior).clamp(1.0, 10.0);
    }
    material
}
