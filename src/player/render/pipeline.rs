//! Specialises the render pipeline of a [`SurfaceMaterial`](super::material::SurfaceMaterial).

use bevy::{
    prelude::*,
    render::render_resource::{
        BlendComponent, BlendFactor, BlendOperation, BlendState, CompareFunction, Face, FragmentState, FrontFace,
        RenderPipelineDescriptor, TextureFormat,
    },
    shader::ShaderDefVal,
};

use super::{light_kinds::LightKinds, material::MAX_TEXTURES};
use crate::scene::{self, BlendMode, Factor, TextureSlot};

/// All that decides which pipeline draws a material.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(in crate::player) struct PipelineKey {
    /// What each of the material's textures is for.
    pub(super) slots: [Option<TextureSlot>; MAX_TEXTURES],
    /// A bit for each of [`Factor::LAYERS`] that is on.
    pub(super) layers: u32,
    pub(super) masked: bool,
    /// The material's own alpha is blended.
    pub(super) blended: bool,
    /// The entity's opacity is below 1.
    pub(super) faded: bool,
    /// The entity's transform has a negative determinant, which swaps front and back faces.
    pub(super) mirrored: bool,
    pub(super) double_sided: bool,
    pub(super) unlit: bool,
    /// It draws lines or points, which have no face to work out a normal from.
    pub(super) faceless: bool,
    pub(super) lights: LightKinds,
    /// How many steps it is biased towards the viewer, to win over surfaces in the same plane.
    pub(super) depth_bias: u8,
    /// It ignores depth and fog.
    pub(super) on_top: bool,
    pub(super) blend_mode: BlendMode,
    pub(super) no_depth_write: bool,
    /// It is lit by a list of [`per_mesh_lights`](super::per_mesh_lights).
    pub(super) per_mesh_lights: bool,
    /// One of those casts shadows on it.
    pub(super) per_mesh_shadows: bool,
    /// Bevy's lights reach it, although it is a Blinn-Phong material.
    pub(super) bevy_lights: bool,
    /// The colour texture is a video's, or a probe's.
    pub(super) color_has_no_mipmaps: bool,
    pub(super) specular_glossiness: bool,
    /// Takes the place of the surface's fragment shader.
    pub(super) fragment_shader: Option<Handle<Shader>>,
    /// Takes the place of the surface's vertex and fragment shader.
    pub(super) shader: Option<Handle<Shader>>,
}

impl PipelineKey {
    /// What follows from the material alone, without its textures.
    pub(super) fn of(material: &scene::Material) -> Self {
        Self {
            layers: layers_of(material),
            masked: matches!(material.alpha, scene::AlphaMode::Mask(_)),
            blended: material.alpha == scene::AlphaMode::Blend,
            double_sided: material.double_sided,
            unlit: material.unlit,
            depth_bias: material.decal.into(),
            blend_mode: material.blend_mode,
            no_depth_write: !material.writes_depth,
            specular_glossiness: material.specular_glossiness.is_some(),
            ..default()
        }
    }

    pub(super) fn has_layer(&self, layer: Factor) -> bool {
        Factor::LAYERS.iter().position(|&other| other == layer).is_some_and(|bit| self.layers & 1 << bit != 0)
    }

    pub(super) fn is_transparent(&self) -> bool {
        self.blended || self.faded
    }

    fn shader_defs(&self) -> Vec<ShaderDefVal> {
        let has_transmission = self.has_layer(Factor::Transmission);
        let flags = [
            (self.per_mesh_lights, "PER_MESH_LIGHTS"),
            (self.per_mesh_shadows, "PER_MESH_SHADOWS"),
            (self.bevy_lights, "BEVY_LIGHTS"),
            (self.blend_mode == BlendMode::Multiply, "MULTIPLIED"),
            (self.masked, "MASKED"),
            (self.blended, "BLENDED"),
            (self.faded, "FADED"),
            (self.unlit, "UNLIT"),
            (self.faceless, "FACELESS"),
            (self.color_has_no_mipmaps, "COLOR_HAS_NO_MIPMAPS"),
            (self.on_top, "ON_TOP"),
            (self.specular_glossiness, "SPECULAR_GLOSSINESS"),
            // These switch on the same layers in Bevy's lighting.
            (self.has_layer(Factor::Clearcoat), "STANDARD_MATERIAL_CLEARCOAT"),
            (has_transmission, "STANDARD_MATERIAL_SPECULAR_TRANSMISSION"),
            (has_transmission, "STANDARD_MATERIAL_DIFFUSE_OR_SPECULAR_TRANSMISSION"),
        ];
        let mut defs: Vec<ShaderDefVal> =
            flags.into_iter().filter(|(is_set, _)| *is_set).map(|(_, name)| name.into()).collect();

        for layer in Factor::LAYERS.iter().filter(|&&layer| self.has_layer(layer)) {
            defs.push(format!("HAS_{}", layer.name().to_uppercase()).into());
        }
        for (index, slot) in (0..).zip(self.slots) {
            defs.extend(slot.map(|slot| ShaderDefVal::UInt(texture_def(slot), index)));
        }
        defs
    }
}

pub(super) fn layers_of(material: &scene::Material) -> u32 {
    let mut layers = 0;
    for (bit, &layer) in Factor::LAYERS.iter().enumerate() {
        if !material.unlit && material.factor(layer).iter().any(|&component| component > 0.0) {
            layers |= 1 << bit;
        }
    }
    layers
}

/// The shader def that holds a slot's texture number: `CLEARCOAT_NORMAL_TEXTURE` for `ClearcoatNormal`.
fn texture_def(slot: TextureSlot) -> String {
    let mut name = String::new();
    for letter in format!("{slot:?}Texture").chars() {
        if letter.is_ascii_uppercase() && !name.is_empty() {
            name.push('_');
        }
        name.push(letter.to_ascii_uppercase());
    }
    name
}

pub(super) fn specialize(descriptor: &mut RenderPipelineDescriptor, key: &PipelineKey) {
    if let Some(fragment) = &mut descriptor.fragment {
        fragment.shader_defs.extend(key.shader_defs());
        key.lights.trim_shader_defs(&mut fragment.shader_defs);
        specialize_target(fragment, key.blend_mode);
    }

    let is_shadow_pass = descriptor.vertex.shader_defs.contains(&"PREPASS_PIPELINE".into());
    if is_shadow_pass {
        return;
    }
    if let Some(shader) = &key.shader {
        descriptor.vertex.shader = shader.clone();
        descriptor.vertex.shader_defs.extend(key.shader_defs());
    }
    if let (Some(fragment), Some(shader)) =
        (&mut descriptor.fragment, key.shader.as_ref().or(key.fragment_shader.as_ref()))
    {
        fragment.shader = shader.clone();
    }

    descriptor.primitive.cull_mode = (!key.double_sided).then_some(Face::Back);
    if key.mirrored {
        descriptor.primitive.front_face = match descriptor.primitive.front_face {
            FrontFace::Ccw => FrontFace::Cw,
            FrontFace::Cw => FrontFace::Ccw,
        };
    }
    if let Some(depth) = &mut descriptor.depth_stencil {
        // A solid that fades still hides its own far side.
        depth.depth_write_enabled = Some(!key.blended && !key.no_depth_write);
        if key.on_top {
            depth.depth_compare = Some(CompareFunction::Always);
        }
        if !key.faceless {
            // A step outweighs the rounding of depths, and the snapping of vertices to a 256th of a pixel.
            depth.bias.constant = 64 * i32::from(key.depth_bias);
            depth.bias.slope_scale = 0.05 * f32::from(key.depth_bias);
        }
    }
}

fn specialize_target(fragment: &mut FragmentState, blend_mode: BlendMode) {
    let Some(Some(target)) = fragment.targets.first_mut() else { return };
    // A view that blends in sRGB has a target that does not encode its colours.
    if target.format == TextureFormat::Rgba8Unorm {
        fragment.shader_defs.push("SRGB_TARGET".into());
    }

    let (src_factor, dst_factor) = match blend_mode {
        BlendMode::Over => return,
        BlendMode::Add => (BlendFactor::One, BlendFactor::One),
        BlendMode::AddByAlpha => (BlendFactor::SrcAlpha, BlendFactor::One),
        BlendMode::Multiply => (BlendFactor::Dst, BlendFactor::Zero),
    };
    if let Some(blend) = &mut target.blend {
        let color = BlendComponent { src_factor, dst_factor, operation: BlendOperation::Add };
        let alpha = BlendComponent { src_factor: BlendFactor::Zero, dst_factor: BlendFactor::One, ..color };
        *blend = BlendState { color, alpha };
    }
}
