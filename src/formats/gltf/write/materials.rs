//! Materials, and their pictures as PNG or JPEG.

use ::image::{DynamicImage, RgbaImage, imageops};
use glam::{Affine2, Vec3};
use serde_json::{Value, json};

use super::{Writer, key, put_unless, short, shorts};
use crate::{
    image::{self, label},
    media::frames::frame_at,
    scene::{
        AlphaMode, BlendMode, ImageId, ImageSource, Material, MaterialId, NodeId, Scene, Texture, TextureSlot, Wrap,
        color::to_linear,
    },
};

/// Each slot's extension, and its key there. The core's have none.
const SLOTS: [(TextureSlot, &str, &str); 12] = [
    (TextureSlot::MetallicRoughness, "", "metallicRoughnessTexture"),
    (TextureSlot::Normal, "", "normalTexture"),
    (TextureSlot::Occlusion, "", "occlusionTexture"),
    (TextureSlot::Emissive, "", "emissiveTexture"),
    (TextureSlot::SpecularGlossiness, "pbrSpecularGlossiness", "specularGlossinessTexture"),
    (TextureSlot::Transmission, "transmission", "transmissionTexture"),
    (TextureSlot::Thickness, "volume", "thicknessTexture"),
    (TextureSlot::Clearcoat, "clearcoat", "clearcoatTexture"),
    (TextureSlot::ClearcoatRoughness, "clearcoat", "clearcoatRoughnessTexture"),
    (TextureSlot::ClearcoatNormal, "clearcoat", "clearcoatNormalTexture"),
    (TextureSlot::Specular, "specular", "specularTexture"),
    (TextureSlot::SpecularColor, "specular", "specularColorTexture"),
];

/// `node` is one that shows the picture.
fn pixels(scene: &Scene, node: NodeId, picture: ImageId) -> Option<RgbaImage> {
    match &scene[picture].source {
        ImageSource::Label(text) => Some(label::draw(text, 4096, 2e6)),
        ImageSource::Video => {
            let file = &scene[node].media.as_ref()?.file;
            let size = file.video?.size;
            RgbaImage::from_raw(size[0], size[1], frame_at(file, size, 0.0).ok()?)
        }
        other => image::decode_files(other)?.ok().map(image::to_rgba8),
    }
}

/// The material as the classic kind's own arithmetic would show it, as far as glTF's can.
fn likeness(material: &Material) -> Material {
    let mut like = material.clone();
    let Some(classic) = &material.blinn_phong else { return like };
    let (color_map, has_glow_map) =
        (material.texture(TextureSlot::Color).copied(), material.texture(TextureSlot::Emissive).is_some());
    if material.light_response.direct_intensity == 0.0 && !has_glow_map {
        (like.unlit, like.color) = (true, classic.emissive.min(Vec3::ONE).map(to_linear).extend(material.color.w));
    } else if !classic.emissive_as_illumination && !has_glow_map && material.emissive != Vec3::ZERO {
        like.textures.extend(color_map.map(|texture| (TextureSlot::Emissive, texture)));
    }
    like
}

impl Writer<'_> {
    pub(super) fn material(&mut self, scene: &Scene, node: NodeId, id: MaterialId, opacity: f32) -> usize {
        if let Some(&known) = self.materials.get(&(key(scene, id.0), opacity.to_bits())) {
            return known;
        }
        let material = likeness(&scene[id]);
        let has = |slot| material.texture(slot).is_some();
        self.losses.add_where([
            (material.blinn_phong.is_some(), "standard materials, which become their nearest PBR likeness"),
            (
                [TextureSlot::Bump, TextureSlot::Reflection, TextureSlot::Refraction, TextureSlot::Lightmap]
                    .into_iter()
                    .any(has),
                "height, reflection, refraction and light maps",
            ),
            (material.wireframe || material.blend_mode != BlendMode::Over, "wireframes and additive blending"),
        ]);
        let (unit, color) = (
            |number: f32| short(number.clamp(0.0, 1.0)),
            material.color.with_w(material.color.w * opacity).clamp(glam::Vec4::ZERO, glam::Vec4::ONE),
        );
        let mut entry = json!({ "pbrMetallicRoughness": { "baseColorFactor": shorts(color.as_ref()), "metallicFactor": unit(material.metallic), "roughnessFactor": unit(material.roughness) } });
        put_unless(&mut entry, "name", json!(material.name), json!(""));
        put_unless(&mut entry, "doubleSided", json!(material.double_sided), json!(false));
        let strength = material.emissive.max_element().max(1.0);
        put_unless(
            &mut entry,
            "emissiveFactor",
            shorts((material.emissive / strength).max(Vec3::ZERO).as_ref()),
            shorts(&[0.0; 3]),
        );

        let mut extensions = json!({});
        let (gloss, (distance, tint)) =
            (material.specular_glossiness, (material.attenuation_distance, material.attenuation_color));
        let is_plain = !material.unlit && gloss.is_none();
        let all = [
            ("unlit", material.unlit, json!({})),
            ("emissive_strength", !material.unlit && strength > 1.0, json!({ "emissiveStrength": short(strength) })),
            (
                "pbrSpecularGlossiness",
                !material.unlit && gloss.is_some(),
                json!({ "diffuseFactor": shorts(color.as_ref()), "specularFactor": gloss.map(|gloss| shorts(&gloss.as_ref()[..3])), "glossinessFactor": gloss.map(|gloss| unit(gloss.w)) }),
            ),
            ("ior", is_plain && material.ior != 1.5, json!({ "ior": short(material.ior.max(1.0)) })),
            (
                "specular",
                is_plain
                    && (material.specular_color.extend(material.specular) != glam::Vec4::ONE
                        || has(TextureSlot::Specular)
                        || has(TextureSlot::SpecularColor)),
                json!({ "specularFactor": unit(material.specular), "specularColorFactor": shorts(material.specular_color.as_ref()) }),
            ),
            (
                "clearcoat",
                is_plain && material.clearcoat > 0.0,
                json!({ "clearcoatFactor": unit(material.clearcoat), "clearcoatRoughnessFactor": unit(material.clearcoat_roughness) }),
            ),
            (
                "transmission",
                is_plain && material.transmission > 0.0,
                json!({ "transmissionFactor": unit(material.transmission) }),
            ),
            (
                "volume",
                is_plain && material.transmission > 0.0 && material.thickness > 0.0,
                json!({ "thicknessFactor": short(material.thickness), "attenuationDistance": short(distance), "attenuationColor": shorts(tint.min(Vec3::ONE).as_ref()) }),
            ),
        ];
        all.into_iter().filter(|extension| extension.1).for_each(|(name, _, content)| extensions[name] = content);

        let (color_map, is_translucent) = self.color_map(scene, node, &material).unzip();
        if let Some(info) = color_map {
            extensions
                .get_mut("pbrSpecularGlossiness")
                .into_iter()
                .for_each(|gloss| gloss["diffuseTexture"] = info.clone());
            entry["pbrMetallicRoughness"]["baseColorTexture"] = info;
        }
        for (slot, extension, name) in SLOTS {
            let holder = match slot {
                TextureSlot::MetallicRoughness => entry.get_mut("pbrMetallicRoughness"),
                _ if extension.is_empty() => Some(&mut entry),
                _ => extensions.get_mut(extension),
            };
            let Some((holder, texture)) = holder.zip(material.texture(slot)) else { continue };
            let image = match texture.channels {
                [2, 1] => self.image(scene, node, texture.image),
                [metal, rough] => pixels(scene, node, texture.image).map(|mut image| {
                    image.pixels_mut().for_each(|pixel| {
                        pixel.0 = [4, rough, metal, 4]
                            .map(|channel| pixel.0.get(usize::from(channel)).copied().unwrap_or(255))
                    });
                    self.png(image)
                }),
            };
            let Some(image) = image else { continue };
            holder[name] = self.info(texture, image);
            match slot {
                TextureSlot::Normal => holder[name]["scale"] = short(material.normal_scale),
                TextureSlot::ClearcoatNormal => holder[name]["scale"] = short(material.clearcoat_normal_scale),
                TextureSlot::Occlusion => holder[name]["strength"] = unit(material.occlusion_strength),
                _ => {}
            }
        }
        match material.alpha {
            AlphaMode::Mask(cutoff) if opacity >= 1.0 => {
                (entry["alphaMode"], entry["alphaCutoff"]) = ("MASK".into(), short(cutoff.max(0.0)))
            }
            AlphaMode::Opaque if opacity >= 1.0 => {}
            AlphaMode::FromImage if color.w >= 1.0 && is_translucent != Some(true) => {}
            _ => entry["alphaMode"] = "BLEND".into(),
        }
        for (name, content) in extensions.as_object().into_iter().flatten() {
            self.file.extend(&mut entry, &format!("KHR_materials_{name}"), content.clone());
        }
        *self.materials.entry((key(scene, id.0), opacity.to_bits())).or_insert(self.file.add("materials", entry))
    }

    /// The colour map, with any opacity map as its alpha, and whether it is see-through anywhere.
    fn color_map(&mut self, scene: &Scene, node: NodeId, material: &Material) -> Option<(Value, bool)> {
        let (color, opacity) = (material.texture(TextureSlot::Color), material.texture(TextureSlot::Opacity));
        let Some((opacity, mask)) = opacity.and_then(|opacity| Some((opacity, pixels(scene, node, opacity.image)?)))
        else {
            let image = self.image(scene, node, color?.image)?;
            let is_translucent = material.alpha == AlphaMode::FromImage
                && pixels(scene, node, color?.image)?.pixels().any(|pixel| pixel[3] < 255);
            return Some((self.info(color?, image), is_translucent));
        };
        let mut image = color
            .and_then(|color| pixels(scene, node, color.image))
            .unwrap_or_else(|| RgbaImage::from_pixel(mask.width(), mask.height(), [255; 4].into()));
        let mask = imageops::resize(&mask, image.width(), image.height(), imageops::Triangle);
        for (pixel, mask) in image.pixels_mut().zip(mask.pixels()) {
            let value = if opacity.channels[0] == 3 {
                f32::from(mask[3])
            } else {
                Vec3::new(0.3, 0.59, 0.11).dot([0, 1, 2].map(|part| f32::from(mask[part])).into())
            };
            pixel[3] = (value * opacity.level) as u8;
        }
        let image = self.png(image);
        Some((self.info(color.unwrap_or(opacity), image), true))
    }

    fn png(&mut self, image: RgbaImage) -> usize {
        let view = self.file.view(&image::png(&DynamicImage::from(image)), None);
        self.file.add("images", json!({ "bufferView": view, "mimeType": "image/png" }))
    }

    /// A PNG or JPEG file goes in as it is, unless it has to be turned upright.
    fn image(&mut self, scene: &Scene, node: NodeId, picture: ImageId) -> Option<usize> {
        if let Some(&known) = self.images.get(&key(scene, picture.0)) {
            return known;
        }
        let (bytes, upright) = if let ImageSource::File { bytes, upright, .. } = &scene[picture].source {
            (&bytes[..], *upright)
        } else {
            (&[][..], false)
        };
        let kind = [(&b"\x89PNG"[..], "image/png"), (b"\xff\xd8\xff", "image/jpeg")]
            .into_iter()
            .find(|(signature, _)| bytes.starts_with(signature));
        let number = match kind.filter(|_| !upright || !image::is_turned(bytes)) {
            Some((_, kind)) => {
                let view = self.file.view(bytes, None);
                Some(self.file.add("images", json!({ "bufferView": view, "mimeType": kind })))
            }
            None => pixels(scene, node, picture).map(|image| self.png(image)),
        };
        *self.images.entry(key(scene, picture.0)).or_insert(number)
    }

    fn info(&mut self, texture: &Texture, image: usize) -> Value {
        let [wrap_s, wrap_t] = texture.wrap.map(|wrap| match wrap {
            Wrap::Repeat => 10497,
            Wrap::Mirror => 33648,
            Wrap::Clamp => 33071,
        });
        let sampler = self.file.share("samplers", json!({ "magFilter": if texture.nearest { 9728 } else { 9729 }, "minFilter": 9987, "wrapS": wrap_s, "wrapT": wrap_t }));
        let mut info = json!({ "index": self.file.share("textures", json!({ "source": image, "sampler": sampler })) });
        put_unless(&mut info, "texCoord", json!(texture.uv_set), json!(0));
        if !texture.image_from_uv.abs_diff_eq(Affine2::IDENTITY, 1e-6) {
            let Affine2 { matrix2, translation } = texture.image_from_uv;
            let across = matrix2.x_axis.normalize_or(glam::Vec2::X);
            let scale = [matrix2.x_axis.length(), across.perp_dot(matrix2.y_axis)];
            self.file.extend(&mut info, "KHR_texture_transform", json!({ "offset": shorts(translation.as_ref()), "rotation": short(-across.to_angle()), "scale": shorts(&scale) }));
        }
        info
    }
}
