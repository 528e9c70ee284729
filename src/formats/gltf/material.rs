//! Materials, with their textures and images. Only those that are drawn are read.

use std::collections::HashMap;

use glam::{Affine2, Vec2, Vec3, Vec4};

use super::buffers::Buffers;
use crate::{
    formats::json::Field,
    image,
    scene::{AlphaMode, Code, ImageId, Material, MaterialId, Scene, Texture, TextureSlot, Wrap},
};

pub(super) struct Materials<'a, 'b> {
    buffers: &'b Buffers<'a>,
    /// By the position in the file; none is glTF's default material.
    materials: HashMap<Option<usize>, MaterialId>,
    pictures: HashMap<usize, Option<ImageId>>,
}

impl<'a, 'b> Materials<'a, 'b> {
    pub(super) fn new(buffers: &'b Buffers<'a>) -> Self {
        Self { buffers, materials: HashMap::new(), pictures: HashMap::new() }
    }

    pub(super) fn get(&mut self, reference: Field<'a>, scene: &mut Scene) -> MaterialId {
        let (index, field) = self.buffers.root.get("materials").lookup(reference, "material").unzip();
        if let Some(&id) = self.materials.get(&index) {
            return id;
        }
        let material =
            field.map_or(Material { metallic: 1.0, ..Material::default() }, |field| self.material(field, scene));
        let id = scene.add_material(material);
        self.materials.insert(index, id);
        id
    }

    fn material(&mut self, field: Field<'a>, scene: &mut Scene) -> Material {
        let (pbr, extensions) = (field.get("pbrMetallicRoughness"), field.get("extensions"));
        let [gloss, glow, coat, glass, volume, ior, specular] =
            ["pbrSpecularGlossiness", "emissive_strength", "clearcoat", "transmission", "volume", "ior", "specular"]
                .map(|name| extensions.get(&format!("KHR_materials_{name}")));
        // Specular and glossiness take the place of the whole metal and roughness model.
        let (color, color_map, finish_map) = match gloss.exists() {
            true => (
                gloss.get("diffuseFactor"),
                gloss.get("diffuseTexture"),
                (TextureSlot::SpecularGlossiness, gloss.get("specularGlossinessTexture")),
            ),
            false => (
                pbr.get("baseColorFactor"),
                pbr.get("baseColorTexture"),
                (TextureSlot::MetallicRoughness, pbr.get("metallicRoughnessTexture")),
            ),
        };
        let slots = [
            (TextureSlot::Color, color_map),
            finish_map,
            (TextureSlot::Normal, field.get("normalTexture")),
            (TextureSlot::Occlusion, field.get("occlusionTexture")),
            (TextureSlot::Emissive, field.get("emissiveTexture")),
            (TextureSlot::Transmission, glass.get("transmissionTexture")),
            (TextureSlot::Thickness, volume.get("thicknessTexture")),
            (TextureSlot::Clearcoat, coat.get("clearcoatTexture")),
            (TextureSlot::ClearcoatRoughness, coat.get("clearcoatRoughnessTexture")),
            (TextureSlot::ClearcoatNormal, coat.get("clearcoatNormalTexture")),
            (TextureSlot::Specular, specular.get("specularTexture")),
            (TextureSlot::SpecularColor, specular.get("specularColorTexture")),
        ];
        let tint = |field: Field| field.floats().map_or(Vec3::ONE, Vec3::from).clamp(Vec3::ZERO, Vec3::splat(1e6));
        let amount = |field: Field, most: f32| field.within(0.0..=most).unwrap_or(0.0);
        let cutoff = field.get("alphaCutoff").f32().unwrap_or(0.5);
        let modes = [("OPAQUE", AlphaMode::Opaque), ("MASK", AlphaMode::Mask(cutoff)), ("BLEND", AlphaMode::Blend)];
        let share = |field: Field| field.within(0.0..=1.0).unwrap_or(1.0);
        Material {
            name: field.get("name").text().unwrap_or_default(),
            color: color.floats().map_or(Vec4::ONE, Vec4::from).clamp(Vec4::ZERO, Vec4::ONE),
            metallic: share(pbr.get("metallicFactor")),
            roughness: share(pbr.get("roughnessFactor")),
            emissive: field
                .get("emissiveFactor")
                .floats()
                .map_or(Vec3::ZERO, Vec3::from)
                .clamp(Vec3::ZERO, Vec3::splat(1e6))
                * glow.get("emissiveStrength").within(0.0..=1e9).unwrap_or(1.0),
            normal_scale: field.get("normalTexture").get("scale").f32().unwrap_or(1.0),
            occlusion_strength: share(field.get("occlusionTexture").get("strength")),
            alpha: field.get("alphaMode").choice("alpha mode", &modes, "it is opaque").unwrap_or(AlphaMode::Opaque),
            double_sided: field.get("doubleSided").bool().unwrap_or(false),
            unlit: extensions.get("KHR_materials_unlit").exists(),
            specular_glossiness: gloss
                .exists()
                .then(|| tint(gloss.get("specularFactor")).min(Vec3::ONE).extend(share(gloss.get("glossinessFactor")))),
            // An index of 0 asks for a surface that reflects everything.
            ior: ior
                .get("ior")
                .within(0.0..=1000.0)
                .map_or(1.5, |index| if index == 0.0 { 1000.0 } else { index.max(1.0) }),
            specular: share(specular.get("specularFactor")),
            specular_color: tint(specular.get("specularColorFactor")),
            clearcoat: amount(coat.get("clearcoatFactor"), 1.0),
            clearcoat_roughness: amount(coat.get("clearcoatRoughnessFactor"), 1.0),
            clearcoat_normal_scale: coat.get("clearcoatNormalTexture").get("scale").f32().unwrap_or(1.0),
            transmission: amount(glass.get("transmissionFactor"), 1.0),
            thickness: amount(volume.get("thicknessFactor"), 1e9),
            attenuation_distance: volume
                .get("attenuationDistance")
                .f32()
                .filter(|&distance| distance > 0.0)
                .unwrap_or(1e30),
            attenuation_color: tint(volume.get("attenuationColor")),
            textures: slots.into_iter().filter_map(|(slot, info)| Some((slot, self.texture(info, scene)?))).collect(),
            ..Material::default()
        }
    }

    fn texture(&mut self, info: Field<'a>, scene: &mut Scene) -> Option<Texture> {
        let root = self.buffers.root;
        let (_, texture) = root.get("textures").lookup(info.get("index"), "texture")?;
        // The plain source is there for readers that know neither extension, and may be missing or poorer.
        let better = ["EXT_texture_webp", "KHR_texture_basisu"]
            .into_iter()
            .find_map(|name| self.picture(texture.get("extensions").get(name).get("source"), scene));
        let picture = better.or_else(|| self.picture(texture.require("source", "the texture is left out"), scene))?;
        let sampler = root.get("samplers").lookup(texture.get("sampler"), "sampler").map(|(_, sampler)| sampler);
        let setting = |key: &str| sampler.and_then(|sampler| sampler.get(key).index());
        let wrap = ["wrapS", "wrapT"].map(|key| match setting(key) {
            Some(33071) => Wrap::Clamp,
            Some(33648) => Wrap::Mirror,
            _ => Wrap::Repeat,
        });
        let transform = info.get("extensions").get("KHR_texture_transform");
        // The angle runs counter-clockwise as seen, and V points down.
        let picture_from_uv = Affine2::from_scale_angle_translation(
            transform.get("scale").floats().map_or(Vec2::ONE, Vec2::from),
            -transform.get("rotation").f32().unwrap_or(0.0),
            transform.get("offset").floats().map_or(Vec2::ZERO, Vec2::from),
        );
        let set = transform.get("texCoord").or(info.get("texCoord"));
        let mut uv_set = set.index().unwrap_or(0);
        if uv_set > 1 {
            set.warn(Code::Unsupported, "only two sets of texture coordinates are supported, so the first is used");
            uv_set = 0;
        }
        Some(Texture {
            image: picture,
            uv_set,
            image_from_uv: picture_from_uv,
            wrap,
            nearest: setting("magFilter") == Some(9728),
            ..Texture::new(picture)
        })
    }

    fn picture(&mut self, reference: Field<'a>, scene: &mut Scene) -> Option<ImageId> {
        let buffers = self.buffers;
        let (index, image) = buffers.root.get("images").lookup(reference, "image")?;
        *self.pictures.entry(index).or_insert_with(|| {
            let (name, bytes) = if image.get("bufferView").exists() {
                (format!("image {index}"), buffers.view(image.get("bufferView"))?.bytes)
            } else {
                buffers
                    .follow(image.require("uri", "the image has no content"))
                    .map(|source| (source.name, source.bytes))?
            };
            let picture = image::checked(name.clone(), bytes, image.place());
            picture
                .map(|picture| scene.add_image(picture))
                .map_err(|cause| image.warn(Code::BadAsset, format_args!("cannot use {name}: {cause}")))
                .ok()
        })
    }
}
