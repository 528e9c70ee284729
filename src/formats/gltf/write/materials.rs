//! Writes materials, and their images as PNG or JPEG.

use std::collections::hash_map::Entry;

use ::image::{DynamicImage, RgbaImage, imageops};
use glam::{Affine2, Vec2, Vec3};
use serde_json::{Value, json};

use super::{InScene, Writer, number, numbers};
use crate::{
    formats::gltf::{
        gl,
        material::MIN_FILTERS,
        material_table::{EMISSIVE_STRENGTH, EXTENSIONS, MATERIAL, METALLIC_ROUGHNESS, PropertyGroup},
    },
    image::{self, label},
    media::frames::frame_at,
    scene::{
        AlphaMode, BlendMode, ImageId, ImageSource, Material, MaterialId, NodeId, Primitive, Scene, Texture,
        TextureSlot, TextureTransform, Wrap, color::to_linear,
    },
};

/// The value of [`Texture::channels`] for glTF's own layout: metallic in blue, and roughness in green.
const GLTF_CHANNELS: [u8; 2] = [2, 1];
const ALPHA_CHANNEL: u8 = 3;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct MaterialKey {
    material: InScene<MaterialId>,
    style: MaterialStyle,
    has_flat_normal_texture: bool,
}

/// What one use of a material changes in it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct MaterialStyle {
    opacity_bits: u32,
    /// Uses with different numbers here never share a material.
    pub(super) copy: Option<usize>,
    /// The graph sets its base colour.
    pub(super) is_driven: bool,
    /// It is blended even while it is opaque, since its alpha will change.
    pub(super) blends: bool,
    /// The most pixels in the image of a label.
    pub(super) label_pixels: u32,
}

impl MaterialStyle {
    pub(super) fn at_opacity(opacity: f32) -> Self {
        Self { opacity_bits: opacity.to_bits(), copy: None, is_driven: false, blends: false, label_pixels: 2_000_000 }
    }

    pub(super) fn opacity(self) -> f32 {
        f32::from_bits(self.opacity_bits)
    }
}

/// Where a material's images come from.
#[derive(Clone, Copy)]
struct Images<'a> {
    scene: &'a Scene,
    /// A node that uses the material. A video image is that node's video.
    node: NodeId,
    label_pixels: u32,
}

impl Images<'_> {
    fn decode(self, id: ImageId) -> Option<RgbaImage> {
        match &self.scene[id].source {
            ImageSource::Label(text) => Some(label::draw(text, 4096, self.label_pixels as f32)),
            ImageSource::Video => {
                let file = &self.scene[self.node].media()?.file;
                let size @ [width, height] = file.video?.size;
                RgbaImage::from_raw(width, height, frame_at(file, size, 0.0).ok()?)
            }
            other => image::decode_files(other)?.ok().map(image::to_rgba8),
        }
    }
}

/// A base colour texture that has been written.
struct BaseColor {
    info: Value,
    has_transparency: bool,
}

impl Writer<'_> {
    /// The index of a material in a style, which is written on first use.
    pub(super) fn material_index(
        &mut self,
        scene: &Scene,
        node: NodeId,
        primitive: &Primitive,
        id: MaterialId,
        style: MaterialStyle,
    ) -> usize {
        let has_flat_normal_texture = lacks_tangent_space(primitive, &scene[id]);
        let key = MaterialKey { material: InScene::new(scene, id), style, has_flat_normal_texture };
        if let Some(&index) = self.materials.get(&key) {
            return index;
        }

        let mut material = approximate_as_pbr(&scene[id]);
        material.color.w *= style.opacity();
        self.list_material_losses(&material);
        let images = Images { scene, node, label_pixels: style.label_pixels };
        let mut entry = self.material_entry(images, &material, style.blends || style.opacity() < 1.0);
        if has_flat_normal_texture {
            let image = self.write_png(RgbaImage::from_pixel(1, 1, [128, 128, 255, 255].into()));
            entry["normalTexture"] = json!({ "index": self.glb.add("textures", json!({ "source": image })) });
        }

        let index = self.glb.add("materials", entry);
        self.materials.insert(key, index);
        index
    }

    fn list_material_losses(&mut self, material: &Material) {
        let foreign_slots =
            [TextureSlot::Bump, TextureSlot::Reflection, TextureSlot::Refraction, TextureSlot::Lightmap];
        let has_foreign_texture = material.textures.iter().any(|(slot, _)| foreign_slots.contains(slot));
        let has_foreign_mode = material.wireframe || material.blend_mode != BlendMode::Over;

        self.losses
            .add_if(material.blinn_phong.is_some(), "standard materials, which become their nearest PBR likeness");
        self.losses.add_if(has_foreign_texture, "height, reflection, refraction and light maps");
        self.losses.add_if(has_foreign_mode, "wireframes and additive blending");

        // glTF allows these only on a metallic-roughness material.
        if material.specular_glossiness.is_some() {
            let as_metallic = Material { specular_glossiness: None, ..material.clone() };
            for extension in EXTENSIONS.iter().filter(|row| (row.is_used)(&as_metallic) && !(row.is_used)(material)) {
                self.losses.add(format!("{} on a specular-glossiness material", extension.name));
            }
        }
    }

    /// `is_faded` says that a node's opacity is multiplied into the material's alpha.
    fn material_entry(&mut self, images: Images, material: &Material, is_faded: bool) -> Value {
        let base_color = self.write_base_color(images, material);
        let base_color = base_color.as_ref();

        let metallic_roughness = self.write_group(&METALLIC_ROUGHNESS, images, material, base_color);
        let mut entry = self.write_group(&MATERIAL, images, material, base_color);
        entry[METALLIC_ROUGHNESS.name] = metallic_roughness;
        for extension in EXTENSIONS.iter().filter(|extension| (extension.is_used)(material)) {
            let content = self.write_group(extension, images, material, base_color);
            self.glb.add_extension(&mut entry, extension.name, content);
        }

        // A clip changes one of these two and counts on the other.
        if let Some(factors) = material.emissive_factors {
            entry["emissiveFactor"] = numbers(factors.truncate().min(Vec3::ONE).as_ref());
            if factors.w != 1.0 {
                self.glb.add_extension(&mut entry, EMISSIVE_STRENGTH, json!({ "emissiveStrength": number(factors.w) }));
            }
        }
        if !material.name.is_empty() {
            entry["name"] = json!(material.name);
        }
        if material.double_sided {
            entry["doubleSided"] = true.into();
        }

        let has_transparency = material.color.w < 1.0 || base_color.is_some_and(|texture| texture.has_transparency);
        match material.alpha {
            AlphaMode::Opaque if !is_faded => {}
            AlphaMode::FromImage if !has_transparency => {}
            AlphaMode::Mask(cutoff) if !is_faded => {
                entry["alphaMode"] = "MASK".into();
                entry["alphaCutoff"] = number(cutoff.max(0.0));
            }
            AlphaMode::Opaque | AlphaMode::FromImage | AlphaMode::Mask(_) | AlphaMode::Blend => {
                entry["alphaMode"] = "BLEND".into();
            }
        }
        entry
    }

    fn write_group(
        &mut self,
        group: &PropertyGroup,
        images: Images,
        material: &Material,
        base_color: Option<&BaseColor>,
    ) -> Value {
        let mut object = json!({});
        for factor in group.factors {
            factor.write(material, &mut object);
        }

        for property in group.textures {
            let info = match property.slot {
                TextureSlot::Color => base_color.map(|texture| texture.info.clone()),
                slot => material.texture(slot).and_then(|texture| self.write_texture(images, texture)),
            };
            let Some(mut info) = info else { continue };
            if let Some(factor) = property.factor {
                factor.write(material, &mut info);
            }
            object[property.key] = info;
        }

        (group.write_rest)(material, &mut object);
        object
    }

    /// Writes a texture, with metallic and roughness moved to glTF's channels, and returns its `textureInfo`.
    fn write_texture(&mut self, images: Images, texture: &Texture) -> Option<Value> {
        if texture.channels == GLTF_CHANNELS {
            let image = self.image_index(images, texture.image)?;
            return Some(self.texture_info(texture, image));
        }

        let mut pixels = images.decode(texture.image)?;
        for pixel in pixels.pixels_mut() {
            let read = |channel: u8| pixel.0.get(usize::from(channel)).copied().unwrap_or(255);
            let [metallic, roughness] = texture.channels.map(read);
            pixel.0 = [255, roughness, metallic, 255];
        }
        let image = self.write_png(pixels);
        Some(self.texture_info(texture, image))
    }

    /// Writes the base colour texture. An opacity texture becomes its alpha channel.
    fn write_base_color(&mut self, images: Images, material: &Material) -> Option<BaseColor> {
        let color = material.texture(TextureSlot::Color);
        if let Some(opacity) = material.texture(TextureSlot::Opacity)
            && let Some(mask) = images.decode(opacity.image)
        {
            let pixels = color.and_then(|color| images.decode(color.image));
            let image = self.write_png(with_opacity(pixels, &mask, opacity));
            return Some(BaseColor {
                info: self.texture_info(color.unwrap_or(opacity), image),
                has_transparency: true,
            });
        }

        let color = color?;
        let image = self.image_index(images, color.image)?;
        let has_transparency = material.alpha == AlphaMode::FromImage && self.has_transparency(images, color.image)?;
        Some(BaseColor { info: self.texture_info(color, image), has_transparency })
    }

    /// An image that has been decoded for writing is not decoded again: a label takes long to draw.
    fn has_transparency(&mut self, images: Images, id: ImageId) -> Option<bool> {
        match self.transparency.entry(InScene::new(images.scene, id)) {
            Entry::Occupied(known) => Some(*known.get()),
            Entry::Vacant(new) => Some(*new.insert(is_transparent(&images.decode(id)?))),
        }
    }

    /// The index of an image, which is written on first use. `None` if it cannot be decoded.
    fn image_index(&mut self, images: Images, id: ImageId) -> Option<usize> {
        let key = InScene::new(images.scene, id);
        if let Some(&index) = self.images.get(&key) {
            return index;
        }

        let index = match reusable_file(&images.scene[id].source) {
            Some((bytes, mime_type)) => Some(self.write_image(bytes, mime_type)),
            None => images.decode(id).map(|pixels| {
                self.transparency.insert(key, is_transparent(&pixels));
                self.write_png(pixels)
            }),
        };
        self.images.insert(key, index);
        index
    }

    fn write_png(&mut self, pixels: RgbaImage) -> usize {
        self.write_image(&image::png(&DynamicImage::from(pixels)), "image/png")
    }

    fn write_image(&mut self, bytes: &[u8], mime_type: &str) -> usize {
        let view = self.glb.add_view(bytes, None);
        self.glb.add("images", json!({ "bufferView": view, "mimeType": mime_type }))
    }

    fn texture_info(&mut self, texture: &Texture, image: usize) -> Value {
        let sampler = self.glb.add_shared("samplers", sampler_entry(texture));
        let index = self.glb.add_shared("textures", json!({ "source": image, "sampler": sampler }));

        let mut info = json!({ "index": index });
        if texture.uv_set != 0 {
            info["texCoord"] = texture.uv_set.into();
        }
        if let Some(TextureTransform { offset, rotation, scale }) = texture.gltf_transform {
            let parts = json!({ "offset": numbers(offset.as_ref()), "rotation": number(rotation), "scale": numbers(scale.as_ref()) });
            self.glb.add_extension(&mut info, "KHR_texture_transform", parts);
        } else if !texture.image_from_uv.abs_diff_eq(Affine2::IDENTITY, 1e-6) {
            self.glb.add_extension(&mut info, "KHR_texture_transform", transform_entry(texture.image_from_uv));
        }
        info
    }
}

fn is_transparent(image: &RgbaImage) -> bool {
    image.pixels().any(|pixel| pixel[3] < u8::MAX)
}

/// glTF's anisotropy needs tangents, or else a normal texture, whose UVs a viewer derives them from.
fn lacks_tangent_space(primitive: &Primitive, material: &Material) -> bool {
    let has_tangent_space = !primitive.tangents.is_empty() || material.texture(TextureSlot::Normal).is_some();
    material.anisotropy > 0.0 && !has_tangent_space && !primitive.uvs[0].is_empty()
}

/// The material with as much of its Blinn-Phong look as glTF's model can show.
pub(super) fn approximate_as_pbr(material: &Material) -> Material {
    let mut pbr = material.clone();
    let Some(blinn_phong) = &material.blinn_phong else { return pbr };
    if material.texture(TextureSlot::Emissive).is_some() {
        return pbr;
    }

    if material.light_response.direct_intensity == 0.0 {
        pbr.unlit = true;
        pbr.color = blinn_phong.emissive.min(Vec3::ONE).map(to_linear).extend(material.color.w);
    } else if !blinn_phong.emissive_as_illumination
        && material.emissive != Vec3::ZERO
        && let Some(&color) = material.texture(TextureSlot::Color)
    {
        // Blinn-Phong's emissive colour is multiplied by the colour texture.
        pbr.textures.push((TextureSlot::Emissive, color));
    }
    pbr
}

/// The colour image, or else white, with its alpha taken from an opacity texture.
fn with_opacity(color: Option<RgbaImage>, mask: &RgbaImage, opacity: &Texture) -> RgbaImage {
    const LUMINANCE: Vec3 = Vec3::new(0.3, 0.59, 0.11);
    let mut pixels = color.unwrap_or_else(|| RgbaImage::from_pixel(mask.width(), mask.height(), [255; 4].into()));
    let mask = imageops::resize(mask, pixels.width(), pixels.height(), imageops::Triangle);

    for (pixel, mask) in pixels.pixels_mut().zip(mask.pixels()) {
        let [red, green, blue, alpha] = mask.0.map(f32::from);
        let value =
            if opacity.channels[0] == ALPHA_CHANNEL { alpha } else { LUMINANCE.dot(Vec3::new(red, green, blue)) };
        pixel[3] = (value * opacity.level) as u8;
    }
    pixels
}

/// The bytes and MIME type of a PNG or JPEG file that can be copied as it is. glTF ignores EXIF orientation.
fn reusable_file(source: &ImageSource) -> Option<(&[u8], &'static str)> {
    let ImageSource::File { bytes, upright, .. } = source else { return None };
    Some((bytes, image::plain_media_type(bytes, *upright)?))
}

fn sampler_entry(texture: &Texture) -> Value {
    let [wrap_s, wrap_t] = texture.wrap.map(|wrap| match wrap {
        Wrap::Repeat => gl::REPEAT,
        Wrap::Mirror => gl::MIRRORED_REPEAT,
        Wrap::Clamp => gl::CLAMP_TO_EDGE,
    });
    let mag_filter = if texture.nearest { gl::NEAREST } else { gl::LINEAR };
    let min_filter = MIN_FILTERS.iter().find(|(_, filter)| *filter == texture.min_filter).map(|(constant, _)| constant);
    json!({ "magFilter": mag_filter, "minFilter": min_filter, "wrapS": wrap_s, "wrapT": wrap_t })
}

/// Decomposes a UV transform for `KHR_texture_transform`. Shear is lost.
fn transform_entry(Affine2 { matrix2, translation }: Affine2) -> Value {
    let u_direction = matrix2.x_axis.normalize_or(Vec2::X);
    let scale = [matrix2.x_axis.length(), u_direction.perp_dot(matrix2.y_axis)];
    json!({
        "offset": numbers(translation.as_ref()),
        "rotation": number(-u_direction.to_angle()),
        "scale": numbers(&scale),
    })
}
