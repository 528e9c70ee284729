//! Materials, with their textures and images. Only those that are drawn are read.

use std::collections::HashMap;

use glam::{Affine2, Vec2, Vec3, Vec4};

use super::buffers::Buffers;
use crate::{
    formats::{contained, json::Field},
    picture,
    scene::{Alpha, Material, MaterialId, Picture, PictureId, Pixels, Scene, Slot, Texture, Wrap},
};

pub(super) struct Materials<'a, 'b> {
    buffers: &'b Buffers<'a>,
    /// By the position in the file; none is glTF's default material.
    materials: HashMap<Option<usize>, MaterialId>,
    pictures: HashMap<usize, Option<PictureId>>,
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
        let slots = [
            (Slot::Color, pbr.get("baseColorTexture")),
            (Slot::MetallicRoughness, pbr.get("metallicRoughnessTexture")),
            (Slot::Normal, field.get("normalTexture")),
            (Slot::Occlusion, field.get("occlusionTexture")),
            (Slot::Emissive, field.get("emissiveTexture")),
        ];
        let cutoff = field.get("alphaCutoff").f32().unwrap_or(0.5);
        let modes = [("OPAQUE", Alpha::Opaque), ("MASK", Alpha::Mask(cutoff)), ("BLEND", Alpha::Blend)];
        let share = |field: Field| field.within(0.0..=1.0).unwrap_or(1.0);
        Material {
            name: field.get("name").text().unwrap_or_default(),
            color: pbr.get("baseColorFactor").floats().map_or(Vec4::ONE, Vec4::from).clamp(Vec4::ZERO, Vec4::ONE),
            metallic: share(pbr.get("metallicFactor")),
            roughness: share(pbr.get("roughnessFactor")),
            emissive: field.get("emissiveFactor").floats().map_or(Vec3::ZERO, Vec3::from).max(Vec3::ZERO),
            normal_scale: field.get("normalTexture").get("scale").f32().unwrap_or(1.0),
            occlusion_strength: share(field.get("occlusionTexture").get("strength")),
            alpha: field.get("alphaMode").choice("alpha mode", &modes, "it is opaque").unwrap_or(Alpha::Opaque),
            double_sided: field.get("doubleSided").bool().unwrap_or(false),
            unlit: extensions.get("KHR_materials_unlit").exists(),
            textures: slots.into_iter().filter_map(|(slot, info)| Some((slot, self.texture(info, scene)?))).collect(),
            ..Material::default()
        }
    }

    fn texture(&mut self, info: Field<'a>, scene: &mut Scene) -> Option<Texture> {
        let root = self.buffers.root;
        let (_, texture) = root.get("textures").lookup(info.get("index"), "texture")?;
        let picture = self.picture(texture.require("source", "the texture is left out"), scene)?;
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
            set.warn("unsupported", "only two sets of texture coordinates are supported, so the first is used");
            uv_set = 0;
        }
        Some(Texture { picture, uv_set, picture_from_uv, wrap, pixelated: setting("magFilter") == Some(9728) })
    }

    fn picture(&mut self, reference: Field<'a>, scene: &mut Scene) -> Option<PictureId> {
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
            let readable = contained(|| picture::aspect(&bytes).map_err(|error| error.to_string()))
                .map_err(str::to_owned)
                .flatten();
            readable.map_err(|cause| image.warn("bad-asset", format_args!("cannot use {name}: {cause}"))).ok()?;
            Some(
                scene.add_picture(Picture {
                    pixels: Pixels::File { name, bytes, upright: false },
                    place: image.place(),
                }),
            )
        })
    }
}
