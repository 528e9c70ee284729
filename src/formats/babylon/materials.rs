//! Finds a mesh's materials, and reads what all kinds of material share. Only materials that are used are read.

use std::collections::HashMap;

use glam::{Vec2, Vec3};
use image::{Rgb, RgbImage};

use super::{Reader, index::Index, lenient::Lenient, standard_material::read_fresnel, textures::ALPHA_CHANNEL};
use crate::{
    formats::json::{Field, Value},
    image::from_pixels,
    scene::{
        AlphaMode, BlendMode, BlinnPhong, Code, EnvMapping, LightResponse, Material, MaterialId, Texture, TextureSlot,
        Wrap, color::to_linear, quoted,
    },
};

const COLOR_TEXTURE_KEYS: &[&str] = &["diffuseTexture", "albedoTexture", "baseTexture"];

/// The keys that each UV-mapped texture has in the different kinds of material. Property paths use them too.
pub(super) const TEXTURE_KEYS: &[(TextureSlot, &[&str])] = &[
    (TextureSlot::Color, COLOR_TEXTURE_KEYS),
    (TextureSlot::Opacity, &["opacityTexture"]),
    (TextureSlot::MetallicRoughness, &["metallicTexture", "metallicRoughnessTexture"]),
    (TextureSlot::SpecularGlossiness, &["reflectivityTexture", "specularGlossinessTexture"]),
    (TextureSlot::Normal, &["bumpTexture", "normalTexture"]),
    (TextureSlot::Occlusion, &["ambientTexture", "occlusionTexture"]),
    (TextureSlot::Emissive, &["emissiveTexture"]),
    (TextureSlot::SpecularColor, &["specularTexture"]),
    (TextureSlot::Lightmap, &["lightmapTexture"]),
];

const DEFAULT_MATERIAL_ID: &str = "default material";
/// The value of `fillMode` that draws edges only.
const WIREFRAME_FILL_MODE: f32 = 1.0;

pub(super) struct MaterialLibrary<'a> {
    pub(super) single: Index<'a>,
    multi: Index<'a>,
    /// By the position in `single`. The key `None` is Babylon's default material.
    loaded: HashMap<Option<usize>, MaterialId>,
    /// The fields of each material's textures, which may hold animations.
    pub(super) texture_fields: HashMap<MaterialId, Vec<(TextureSlot, Field<'a>)>>,
}

impl<'a> MaterialLibrary<'a> {
    pub(super) fn new(root: Field<'a>) -> Self {
        Self {
            single: Index::new(root.get("materials").list()),
            multi: Index::new(root.get("multiMaterials").list()),
            loaded: HashMap::new(),
            texture_fields: HashMap::new(),
        }
    }

    /// The positions in `single` of a mesh's materials. A unique id has priority over an id, in either list.
    fn find_for_mesh(&self, mesh: Field) -> Vec<Option<usize>> {
        let id = mesh.get("materialId");
        for reference in [mesh.get("materialUniqueId"), id] {
            if let Some(position) = self.single.get(reference) {
                return vec![Some(position)];
            }
            if let Some(position) = self.multi.get(reference) {
                let sub_materials = self.multi.fields[position].first_of(&["materialsUniqueIds", "materials"]);
                return sub_materials.items().map(|id| self.resolve(id)).collect();
            }
        }
        vec![self.resolve(id)]
    }

    /// `None` is the default material, which Babylon.js refers to by id without writing it.
    fn resolve(&self, id: Field) -> Option<usize> {
        if id.plain_str() == Some(DEFAULT_MATERIAL_ID) {
            return self.single.get(id);
        }
        self.single.resolve(id, "material")
    }

    pub(super) fn has_own_material(&self, mesh: Field) -> bool {
        self.find_for_mesh(mesh).iter().any(Option::is_some)
    }
}

pub(super) struct MeshMaterials<'a> {
    /// By a sub-mesh's material index. There is at least one.
    pub(super) ids: Vec<MaterialId>,
    /// The first material, which decides the settings that apply to the whole mesh. Absent for the default material.
    pub(super) first_field: Field<'a>,
}

/// The first of these colours that exists, else a grey. Channels may exceed 1.
pub(super) fn read_color(field: Field, keys: &[&str], default_grey: f32) -> Vec3 {
    let color = field.first_of(keys).vector().unwrap_or(Vec3::splat(default_grey));
    color.clamp(Vec3::ZERO, Vec3::splat(1e6))
}

/// A double-sided material in one sRGB colour.
pub(super) fn unlit_material(name: String, color: Vec3) -> Material {
    Material {
        name,
        color: color.map(to_linear).extend(1.0),
        unlit: true,
        double_sided: true,
        blinn_phong: Some(Box::new(BlinnPhong { emissive: color, ..BlinnPhong::default() })),
        ..Material::default()
    }
}

pub(super) fn texture_mut(material: &mut Material, slot: TextureSlot) -> Option<&mut Texture> {
    material.textures.iter_mut().find(|(other, _)| *other == slot).map(|(_, texture)| texture)
}

impl<'a> Reader<'a> {
    pub(super) fn mesh_materials(&mut self, mesh: Field<'a>) -> MeshMaterials<'a> {
        let mut positions = self.materials.find_for_mesh(mesh);
        if positions.is_empty() {
            positions.push(None);
        }

        let first_field = positions[0].map_or(mesh.absent(), |position| self.materials.single.fields[position]);
        let ids = positions.into_iter().map(|position| self.load_material(position)).collect();
        MeshMaterials { ids, first_field }
    }

    /// Reads the material at this position in `materials`, or with `None` the default one, unless it has been read.
    pub(super) fn load_material(&mut self, position: Option<usize>) -> MaterialId {
        if let Some(&id) = self.materials.loaded.get(&position) {
            return id;
        }
        let field = position.map_or(self.root.absent(), |position| self.materials.single.fields[position]);

        let mut textures = Vec::new();
        let mut texture_fields = Vec::new();
        for &(slot, keys) in TEXTURE_KEYS {
            let texture_field = field.first_of(keys);
            if texture_field.is_object()
                && let Some(texture) = texture_field.skip_if_none(self.read_texture(texture_field))
            {
                textures.push((slot, texture));
                texture_fields.push((slot, texture_field));
            }
        }

        skip_disabled_extras(field);
        let base = self.base_material(field, textures);
        let class = field.get("customType").name().unwrap_or_default();
        let mut material = match class.trim_start_matches("BABYLON.") {
            "" | "StandardMaterial" => self.standard_material(field, base),
            "PBRMaterial" => self.full_pbr_material(field, base),
            "PBRMetallicRoughnessMaterial" | "PBRSpecularGlossinessMaterial" => self.pbr_material(field, base),
            _ => self.fallback_material(field, &class, base),
        };

        read_image_processing(field.get("_imageProcessingConfiguration"), &mut material.light_response);

        texture_fields.retain(|&(slot, _)| material.texture(slot).is_some());
        let id = self.scene.add_material(material);
        self.materials.loaded.insert(position, id);
        self.materials.texture_fields.insert(id, texture_fields);
        id
    }

    /// The material of a `LinesMesh` that has none: its own `color`, unless its vertices have colours.
    pub(super) fn add_line_material(&mut self, mesh: Field, has_vertex_colors: bool) -> MaterialId {
        let own_color = read_color(mesh, &["color"], 1.0).min(Vec3::ONE);
        let alpha = mesh.number_or("alpha", 1.0).clamp(0.0, 1.0);

        let mut material = unlit_material(String::new(), if has_vertex_colors { Vec3::ONE } else { own_color });
        material.color.w = alpha;
        if alpha < 1.0 {
            material.alpha = AlphaMode::Blend;
        }
        self.scene.add_material(material)
    }

    /// Reads the settings that all kinds of material have.
    fn base_material(&self, field: Field, textures: Vec<(TextureSlot, Texture)>) -> Material {
        // These apply to a whole mesh, which takes them from its first material.
        field.skip_members(&["sideOrientation", "fogEnabled", "pointsCloud"]);

        let opacity = field.number_or("alpha", 1.0).clamp(0.0, 1.0);
        let culls_back_faces = field.flag_or("backFaceCulling", true);
        let fill_mode = field.number_or("fillMode", 0.0);
        let mut material = Material {
            name: field.get("name").text().unwrap_or_default(),
            color: Vec3::ONE.extend(opacity),
            double_sided: field.flag_or("doubleSided", false) || !culls_back_faces,
            wireframe: field.flag_or("wireframe", false) || fill_mode == WIREFRAME_FILL_MODE,
            writes_depth: !field.flag_or("disableDepthWrite", false),
            decal: field.number_or("zOffset", 0.0) < 0.0,
            blend_mode: self.read_blend_mode(field),
            light_response: LightResponse {
                max_lights: field.number_or("maxSimultaneousLights", 4.0) as usize,
                direct_intensity: if field.flag_or("disableLighting", false) { 0.0 } else { 1.0 },
                ambient: read_color(field, &["ambient"], 0.0),
                lightmap_multiplies: field.flag_or("useLightmapAsShadowmap", false),
                ..LightResponse::default()
            },
            textures,
            ..Material::default()
        };
        material.alpha = read_alpha_mode(field, &material);

        if let Some(texture) = texture_mut(&mut material, TextureSlot::Opacity)
            && !field.get("opacityTexture").flag_or("getAlphaFromRGB", false)
        {
            texture.channels[0] = ALPHA_CHANNEL;
        }
        self.read_normal_map_settings(field, &mut material);
        material
    }

    fn read_normal_map_settings(&self, field: Field, material: &mut Material) {
        if field.any_flag(&["useParallax", "useObjectSpaceNormalMap"]) {
            let message = "parallax and object-space normal maps are not supported; the map is read in tangent space";
            self.warn_once(field, Code::Unsupported, message);
        }

        let sign = |key: &str| if field.flag_or(key, false) { -1.0 } else { 1.0 };
        let mut signs = Vec2::new(sign("invertNormalMapX"), sign("invertNormalMapY")) * self.space.z_sign();
        if let Some(texture) = texture_mut(material, TextureSlot::Normal) {
            if texture.uv_transform.is_some_and(|transform| transform.flip_v) {
                signs.y = -signs.y;
            }
            // A normal map's level is its strength, and not a factor on its texels.
            let strength = texture.level;
            texture.level = 1.0;
            material.normal_scale = strength;
        }
        material.light_response.normal_signs = signs;
    }

    fn read_blend_mode(&self, material: Field) -> BlendMode {
        // Newer files have a list, with a mode for each render target.
        let modes = material.get("_alphaMode");
        let first_mode =
            if matches!(modes.value(), Some(Value::Array(_))) { modes.list().first().copied() } else { None };
        let alpha_mode = first_mode.unwrap_or(modes).or(material.get("alphaMode"));

        match alpha_mode.constant() {
            // Disable, combine and the two premultiplied modes.
            None | Some(0 | 2 | 7 | 8) => BlendMode::Over,
            Some(1) => BlendMode::AddByAlpha,
            Some(4) => BlendMode::Multiply,
            // The two one-plus-one modes.
            Some(6 | 11) => BlendMode::Add,
            Some(_) => {
                self.warn_once(alpha_mode, Code::Approximated, "this alpha mode is not supported; the colour is added");
                BlendMode::AddByAlpha
            }
        }
    }

    /// The nearest likeness of a material whose class is not supported.
    fn fallback_material(&mut self, field: Field<'a>, class: &str, base: Material) -> Material {
        field.skip();
        let warn = |substitute: &str| {
            let message = format!("{} is not supported; {substitute} is shown", quoted(class));
            field.get("customType").warn(Code::Approximated, message);
        };

        if class.trim_start_matches("BABYLON.") == "SkyMaterial" {
            warn("a plain sky");
            self.sky_material(field, base.name)
        } else if let Some(color_uniform) = field.get("colors4").member("color").vector() {
            warn("its colour");
            unlit_material(base.name, color_uniform.clamp(Vec3::ZERO, Vec3::ONE))
        } else {
            warn("a standard material");
            self.standard_material(field, base)
        }
    }

    /// A skybox with a gradient, for the time of day that the sun's height suggests.
    fn sky_material(&mut self, field: Field, name: String) -> Material {
        let sun_height = field.get("sunPosition").vector().map_or(1.0, |sun| sun.normalize_or(Vec3::Y).y);
        let daylight = (sun_height * 4.0).clamp(0.0, 1.0);
        let brightness = (sun_height * 8.0 + 1.0).clamp(0.05, 1.0);
        let horizon = Vec3::new(0.85, 0.6, 0.4).lerp(Vec3::new(0.7, 0.74, 0.73), daylight) * brightness;
        let zenith = Vec3::new(0.1, 0.2, 0.35).lerp(Vec3::new(0.08, 0.33, 0.58), daylight) * brightness;

        let gradient = RgbImage::from_fn(1, 64, |_, row| {
            let elevation = (1.0 - row as f32 / 32.0).max(0.0);
            let color = horizon.lerp(zenith, elevation.sqrt());
            Rgb(color.to_array().map(|channel| (channel * 255.0) as u8))
        });
        let image = self.scene.add_image(from_pixels("the sky", &gradient.into()));
        let texture = Texture { mapping: EnvMapping::Skybox, wrap: [Wrap::Clamp; 2], ..Texture::new(image) };

        Material {
            textures: vec![(TextureSlot::Reflection, texture)],
            color: zenith.map(to_linear).extend(1.0),
            ..unlit_material(name, Vec3::ZERO)
        }
    }
}

/// Babylon.js writes every setting of the stencil test and of each material plugin, even while it is switched off.
fn skip_disabled_extras(material: Field) {
    let stencil = material.peek("stencil");
    if stencil.peek_member("enabled").flag() != Some(true) {
        stencil.skip();
    }

    // Older files have the plugins in the material itself.
    for (_, settings) in material.peek_members().chain(material.get("plugins").peek_members()) {
        if settings.is_object() && is_switched_off(settings) {
            settings.skip();
        }
    }
}

/// Whether an object has flags such as `isEnabled` or `isRefractionEnabled`, and all of them are false.
fn is_switched_off(settings: Field) -> bool {
    let is_switch = |key: &str| key.starts_with("is") && key.ends_with("Enabled");
    let mut switches = settings.peek_members().filter(|(key, _)| is_switch(key)).peekable();
    switches.peek().is_some() && switches.all(|(_, switch)| switch.flag() != Some(true))
}

/// With `_applyByPostProcess`, a page applies the same settings to the whole image, so that makes no difference here.
fn read_image_processing(settings: Field, response: &mut LightResponse) {
    let exposure = settings.number_or("_exposure", 1.0).clamp(0.0, 1e6);
    let contrast = settings.number_or("_contrast", 1.0).clamp(0.0, 1e6);
    if settings.flag_or("_isEnabled", true) {
        response.exposure = exposure;
        response.contrast = contrast;
    } else {
        settings.skip();
    }
}

/// `material` has its opacity and its textures already.
fn read_alpha_mode(field: Field, material: &Material) -> AlphaMode {
    let mask = AlphaMode::Mask(field.number_or("alphaCutOff", 0.4));
    let texture_has_alpha = field.first_of(COLOR_TEXTURE_KEYS).member("hasAlpha").flag() == Some(true);
    let uses_texture_alpha = field.any_flag(&["useAlphaFromDiffuseTexture", "useAlphaFromAlbedoTexture"]);
    let needs_blending = material.color.w < 1.0
        || (texture_has_alpha && uses_texture_alpha)
        || material.texture(TextureSlot::Opacity).is_some()
        || read_fresnel(field.get("opacityFresnelParameters")).is_some();

    match field.get("transparencyMode").constant() {
        Some(0) => AlphaMode::Opaque,
        Some(1) => mask,
        Some(_) => AlphaMode::Blend,
        None if needs_blending => AlphaMode::Blend,
        None if texture_has_alpha => mask,
        None => AlphaMode::Opaque,
    }
}
