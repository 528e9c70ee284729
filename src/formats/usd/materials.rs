//! `UsdPreviewSurface` materials, with the textures and texture transforms that feed them.

use glam::{Affine2, Vec2, Vec3, Vec4};
use openusd::{sdf::Value, usd::Prim};

use super::{Reader, layers, values};
use crate::{
    formats::import::{Channel, FLIP_V, finite},
    scene::{AlphaMode, Code, Material, MaterialId, Texture, TextureSlot, Wrap, quoted},
};

/// How many connections are followed from an input to its source.
const MAX_CONNECTIONS: usize = 32;

#[derive(Clone)]
pub(super) struct BoundMaterial {
    pub(super) id: MaterialId,
    /// The name of the primvar that its textures read.
    pub(super) uv_primvar: Option<String>,
}

/// What an input comes to, through any interface inputs and node graphs.
enum Input {
    Value(Value),
    Output { shader: Prim, name: String },
}

fn follow(prim: &Prim, attribute: &str) -> Option<Input> {
    let mut attribute = prim.attribute(attribute);
    for _ in 0..MAX_CONNECTIONS {
        let connections = attribute.connections().unwrap_or_default();
        let Some(target) = connections.first() else { return values::value(&attribute).map(Input::Value) };

        let (path, name) = target.split_property()?;
        let source = prim.stage().prim(path);
        if let Some(output) = name.strip_prefix("outputs:").filter(|_| values::type_name(&source) == "Shader") {
            return Some(Input::Output { shader: source, name: output.to_owned() });
        }
        attribute = values::attribute(&source, name);
    }
    None
}

fn input(shader: &Prim, name: &str) -> Option<Input> {
    follow(shader, &format!("inputs:{name}"))
}

fn constant(shader: &Prim, name: &str) -> Option<Value> {
    match input(shader, name)? {
        Input::Value(value) => Some(value),
        Input::Output { .. } => None,
    }
}

fn floats<const N: usize>(shader: &Prim, name: &str) -> Option<[f32; N]> {
    Some(values::to_numbers(constant(shader, name)?).first_chunk()?.map(finite))
}

fn fraction(shader: &Prim, name: &str, default: f32) -> f32 {
    floats(shader, name).map_or(default, |[value]| value.clamp(0.0, 1.0))
}

fn color(shader: &Prim, name: &str, default: Vec3) -> Vec3 {
    floats(shader, name).map_or(default, Vec3::from).clamp(Vec3::ZERO, Vec3::splat(1e6))
}

/// Whether a shader is of this kind, under its own name or under the one that MaterialX gives it.
fn is_shader(shader: &Prim, kind: &str) -> bool {
    values::text(shader, "info:id").is_some_and(|id| id.contains(kind))
}

/// A texture that an input is connected to.
#[derive(Clone, Copy)]
struct Connected {
    texture: Texture,
    channel: Channel,
    /// What its texels are multiplied by.
    scale: Vec4,
}

impl Connected {
    fn scalar_scale(self) -> f32 {
        self.scale[self.channel as usize].clamp(0.0, 1.0)
    }
}

/// Reads one preview surface.
struct Surface<'r, 'a> {
    reader: &'r mut Reader<'a>,
    shader: Prim,
    uv_primvar: Option<String>,
}

impl Reader<'_> {
    /// A material, which is converted on first use. `None`, with a warning, if it has no preview surface.
    pub(super) fn material(&mut self, prim: &Prim) -> Option<BoundMaterial> {
        let prototype = prim.prim_in_prototype().ok().flatten();
        let key = prototype.as_ref().unwrap_or(prim).path().as_str().to_owned();
        if let Some(known) = self.materials.get(&key) {
            return known.clone();
        }

        let surface_of = |output: &str| match follow(prim, output)? {
            Input::Output { shader, .. } => is_shader(&shader, "UsdPreviewSurface").then_some(shader),
            Input::Value(_) => None,
        };
        let bound = ["outputs:surface", "outputs:mtlx:surface"].into_iter().find_map(surface_of).map(|shader| {
            let mut surface = Surface { reader: self, shader, uv_primvar: None };
            let material = surface.read(prim.path().name().unwrap_or_default());
            BoundMaterial { id: surface.reader.importer.add_material(material), uv_primvar: surface.uv_primvar }
        });

        if bound.is_none() {
            self.warn(
                prim,
                Code::Unsupported,
                "the material is missing or has no UsdPreviewSurface, so the display colour is used",
            );
        }
        self.materials.insert(key, bound.clone());
        bound
    }
}

impl Surface<'_, '_> {
    fn read(&mut self, name: &str) -> Material {
        let shader = &self.shader;
        let opacity = fraction(shader, "opacity", 1.0);
        let mut material = Material {
            name: name.to_owned(),
            color: color(shader, "diffuseColor", Vec3::splat(0.18)).min(Vec3::ONE).extend(opacity),
            emissive: color(shader, "emissiveColor", Vec3::ZERO),
            metallic: fraction(shader, "metallic", 0.0),
            roughness: fraction(shader, "roughness", 0.5),
            clearcoat: fraction(shader, "clearcoat", 0.0),
            clearcoat_roughness: fraction(shader, "clearcoatRoughness", 0.01),
            ior: floats(shader, "ior").map_or(1.5, |[ior]| ior.clamp(1.0, 10.0)),
            alpha: if opacity < 1.0 { AlphaMode::Blend } else { AlphaMode::Opaque },
            double_sided: true,
            ..Material::default()
        };
        if fraction(shader, "useSpecularWorkflow", 0.0) > 0.0 {
            self.reader.warn(shader, Code::Approximated, "the specular workflow is drawn as the metallic one");
        }

        self.read_textures(&mut material);
        let cutoff = fraction(&self.shader, "opacityThreshold", 0.0);
        if cutoff > 0.0 {
            material.alpha = AlphaMode::Mask(cutoff);
        }
        material
    }

    fn read_textures(&mut self, material: &mut Material) {
        if let Some(diffuse) = self.texture("diffuseColor") {
            material.color = diffuse.scale.clamp(Vec4::ZERO, Vec4::ONE).with_w(material.color.w);
            material.textures.push((TextureSlot::Color, diffuse.texture));
        }
        if let Some(emissive) = self.texture("emissiveColor") {
            material.emissive = emissive.scale.truncate().clamp(Vec3::ZERO, Vec3::splat(1e6));
            material.textures.push((TextureSlot::Emissive, emissive.texture));
        }
        for (name, slot) in [("normal", TextureSlot::Normal), ("occlusion", TextureSlot::Occlusion)] {
            material.textures.extend(self.texture(name).map(|connected| (slot, connected.texture)));
        }
        if let Some(opacity) = self.texture("opacity") {
            material.color.w = opacity.scalar_scale();
            material.alpha = if material.color.w < 1.0 { AlphaMode::Blend } else { AlphaMode::FromImage };
            self.reader.importer.set_opacity_texture(material, opacity.texture);
        }

        let inputs = [self.texture("metallic"), self.texture("roughness")];
        let [metallic, roughness] = inputs.map(|input| input.map(|connected| (connected.texture, connected.channel)));
        self.reader.importer.set_metallic_roughness(material, metallic, roughness);
        material.metallic *= inputs[0].map_or(1.0, Connected::scalar_scale);
        material.roughness *= inputs[1].map_or(1.0, Connected::scalar_scale);

        for name in ["clearcoat", "clearcoatRoughness", "displacement"] {
            if let Some(Input::Output { .. }) = input(&self.shader, name) {
                self.reader.warn(
                    &self.shader,
                    Code::Unsupported,
                    format_args!("a texture for {name:?} is not supported, and is ignored"),
                );
            }
        }
    }

    fn texture(&mut self, input_name: &str) -> Option<Connected> {
        let Input::Output { shader, name } = input(&self.shader, input_name)? else { return None };
        if !is_shader(&shader, "UsdUVTexture") {
            let id = quoted(&values::text(&shader, "info:id").unwrap_or_default());
            self.reader.warn(
                &shader,
                Code::Unsupported,
                format_args!("the shader {id} is not supported here, and is ignored"),
            );
            return None;
        }

        let Value::AssetPath(file) = constant(&shader, "file")? else { return None };
        let path = file.resolved_path().map_or(file.as_str(), layers::path_of);
        let location = self.reader.location(&shader);
        let importer = &mut self.reader.importer;
        let image = importer.find_image(importer.source, Some(path).filter(|path| !path.is_empty())?, &location)?;

        let wrap = ["wrapS", "wrapT"].map(|name| match constant(&shader, name).and_then(values::to_text).as_deref() {
            Some("clamp" | "black") => Wrap::Clamp,
            Some("mirror") => Wrap::Mirror,
            _ => Wrap::Repeat,
        });
        let channel = match &*name {
            "g" => Channel::Green,
            "b" => Channel::Blue,
            "a" => Channel::Alpha,
            _ => Channel::Red,
        };
        let texture =
            Texture { wrap, image_from_uv: FLIP_V * self.read_coordinates(&shader) * FLIP_V, ..Texture::new(image) };
        Some(Connected { texture, channel, scale: floats(&shader, "scale").map_or(Vec4::ONE, Vec4::from) })
    }

    /// Follows a texture's coordinates back to the primvar that they come from, and returns their transform.
    fn read_coordinates(&mut self, texture: &Prim) -> Affine2 {
        let Some(Input::Output { mut shader, .. }) = input(texture, "st") else { return Affine2::IDENTITY };

        let mut transform = Affine2::IDENTITY;
        if is_shader(&shader, "UsdTransform2d") {
            transform = Affine2::from_scale_angle_translation(
                floats(&shader, "scale").map_or(Vec2::ONE, Vec2::from),
                floats(&shader, "rotation").map_or(0.0, |[degrees]| degrees.to_radians()),
                floats(&shader, "translation").map_or(Vec2::ZERO, Vec2::from),
            );
            if let Some(Input::Output { shader: source, .. }) = input(&shader, "in") {
                shader = source;
            }
        }

        if let Some(name) = constant(&shader, "varname").and_then(values::to_text)
            && *self.uv_primvar.get_or_insert_with(|| name.clone()) != name
        {
            self.reader.warn(
                texture,
                Code::Approximated,
                "all of a material's textures are drawn with the first one's coordinates",
            );
        }
        transform
    }
}
