//! Specialises the render pipeline of a [`SurfaceMaterial`](super::material::SurfaceMaterial).

use bevy::{
    prelude::*,
    render::render_resource::{
        BlendComponent, BlendFactor, BlendOperation, BlendState, CompareFunction, Face, FragmentState, FrontFace,
        PolygonMode, RenderPipelineDescriptor, TextureFormat,
    },
    shader::ShaderDefVal,
};

use super::{instancing, light_kinds::LightKinds, look::LookKey, material::MAX_SLOTS};
use crate::scene::{self, BlendMode, Factor, SurfaceView, TextureSlot};

/// All that decides which pipeline draws a material.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(in crate::player) struct PipelineKey {
    /// What each of the material's textures is for.
    pub(super) slots: [Option<TextureSlot>; MAX_SLOTS],
    /// Which of the material's bindings holds each.
    pub(super) bindings: [u8; MAX_SLOTS],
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
    pub(super) look: LookKey,
    /// Its fragments go into the lists of [`transparency`](super::transparency).
    pub(super) listed: bool,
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
    /// For a batch of [`instancing`], the vertex shader that reads its matrices.
    pub(super) instancing: Option<Handle<Shader>>,
    /// The vertex shader for a mesh that [`is_plainly_skinned`].
    pub(super) skinning: Option<Handle<Shader>>,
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

    /// A view of a material's inputs shows every surface as solid.
    fn is_blended(&self) -> bool {
        self.blended && !self.look.is_inspected()
    }

    fn is_transparent(&self) -> bool {
        self.is_blended() || self.faded
    }

    pub(super) fn is_glass(&self) -> bool {
        self.has_layer(Factor::Transmission) && !self.look.is_inspected()
    }

    /// Whether it is drawn from back to front, after all that is opaque.
    pub(super) fn is_sorted(&self) -> bool {
        self.is_transparent() || self.is_glass()
    }

    /// Whether it needs no sorting in any look, and no shader but the vertex shader needs its entity's matrix.
    pub(super) fn can_be_instanced(&self) -> bool {
        !(self.blended || self.has_layer(Factor::Transmission) || self.has_layer(Factor::DiffuseTransmission))
    }

    /// Whether sorting its fragments would give the right picture.
    pub(super) fn can_be_listed(&self) -> bool {
        self.is_blended() && self.blend_mode == BlendMode::Over && !self.is_glass() && self.shader.is_none()
    }

    /// Its colour already holds what is behind it.
    fn replaces_backdrop(&self) -> bool {
        self.is_glass() && !self.is_transparent()
    }

    /// Its back faces are drawn, as the inside of a solid that has been cut open.
    fn shows_cut_face(&self) -> bool {
        self.look.is_sectioned
            && self.look.view != SurfaceView::Wireframe
            && !self.faceless
            && !self.is_sorted()
            && !self.unlit
    }

    fn shader_defs(&self) -> Vec<ShaderDefVal> {
        let flags = [
            (self.per_mesh_lights, "PER_MESH_LIGHTS"),
            (self.per_mesh_shadows, "PER_MESH_SHADOWS"),
            (self.bevy_lights, "BEVY_LIGHTS"),
            (self.blend_mode == BlendMode::Multiply, "MULTIPLIED"),
            (self.masked, "MASKED"),
            (self.is_blended(), "BLENDED"),
            (self.faded, "FADED"),
            (self.instancing.is_some(), "INSTANCED"),
            (self.listed, "LISTED"),
            (self.replaces_backdrop(), "REPLACES_BACKDROP"),
            (self.unlit && (!self.look.is_inspected() || self.shader.is_some()), "UNLIT"),
            (self.faceless, "FACELESS"),
            (self.color_has_no_mipmaps, "COLOR_HAS_NO_MIPMAPS"),
            (self.on_top, "ON_TOP"),
            (self.specular_glossiness, "SPECULAR_GLOSSINESS"),
            (self.look.is_occluded && !self.is_sorted(), "OCCLUDED"),
            (self.look.is_inspected(), "INSPECTED"),
            (self.look.is_sectioned, "SECTIONED"),
            (self.shows_cut_face(), "SHOWS_CUT_FACE"),
        ];
        let mut defs: Vec<ShaderDefVal> =
            flags.into_iter().filter(|(is_set, _)| *is_set).map(|(_, name)| name.into()).collect();

        for layer in Factor::LAYERS.iter().filter(|&&layer| self.has_layer(layer)) {
            defs.push(format!("HAS_{}", layer.name().to_uppercase()).into());
        }
        for (index, (slot, binding)) in self.slots.into_iter().zip(self.bindings).enumerate() {
            let number = index + usize::from(binding) * MAX_SLOTS;
            defs.extend(slot.map(|slot| ShaderDefVal::UInt(texture_def(slot), number as u32)));
        }
        defs.extend(self.look.shader_defs());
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

/// "clearcoat normal" for `ClearcoatNormal`.
pub(super) fn slot_name(slot: TextureSlot) -> String {
    let mut name = String::new();
    for letter in format!("{slot:?}").chars() {
        if letter.is_ascii_uppercase() && !name.is_empty() {
            name.push(' ');
        }
        name.push(letter.to_ascii_lowercase());
    }
    name
}

/// The shader def that holds a slot's texture number, such as `CLEARCOAT_NORMAL_TEXTURE`.
fn texture_def(slot: TextureSlot) -> String {
    format!("{}_TEXTURE", slot_name(slot).replace(' ', "_").to_uppercase())
}

pub(super) fn specialize(descriptor: &mut RenderPipelineDescriptor, key: &PipelineKey) {
    if let Some(fragment) = &mut descriptor.fragment {
        fragment.shader_defs.extend(key.shader_defs());
        key.lights.trim_shader_defs(&mut fragment.shader_defs);
        specialize_target(fragment, key);
    }

    if let Some(shader) = &key.instancing {
        descriptor.vertex.shader = shader.clone();
        descriptor.vertex.buffers.push(instancing::instance_buffer_layout());
    }

    let is_shadow_pass = descriptor.vertex.shader_defs.contains(&"PREPASS_PIPELINE".into());
    if is_shadow_pass {
        // Babylon.js culls here too, so a lamp inside a shade still shines out of it.
        if key.per_mesh_lights && !key.double_sided {
            descriptor.primitive.cull_mode = Some(Face::Back);
            mirror(descriptor, key);
        }
        return;
    }
    if let Some(shader) = &key.shader {
        descriptor.vertex.shader = shader.clone();
        descriptor.vertex.shader_defs.extend(key.shader_defs());
    } else if let Some(shader) = &key.skinning
        && is_plainly_skinned(&descriptor.vertex.shader_defs)
    {
        descriptor.vertex.shader = shader.clone();
    }
    let fragment_shader = key.fragment_shader.as_ref().filter(|_| !key.look.is_inspected());
    if let (Some(fragment), Some(shader)) = (&mut descriptor.fragment, key.shader.as_ref().or(fragment_shader)) {
        fragment.shader = shader.clone();
    }

    let is_wireframe = key.look.view == SurfaceView::Wireframe && key.shader.is_none();
    if is_wireframe {
        descriptor.primitive.polygon_mode = PolygonMode::Line;
    }
    descriptor.primitive.cull_mode = (!key.double_sided && !key.shows_cut_face()).then_some(Face::Back);
    mirror(descriptor, key);
    if let Some(depth) = &mut descriptor.depth_stencil {
        // A solid that fades still hides its own far side.
        depth.depth_write_enabled = Some(!key.is_blended() && !key.no_depth_write);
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

/// Whether `skinned.wgsl` does all that Bevy's vertex shader would. After a depth prepass, it might round differently.
fn is_plainly_skinned(defs: &[ShaderDefVal]) -> bool {
    let has = |name: &str| defs.contains(&name.into());
    let needs_more = ["MORPH_TARGETS", "SKINS_USE_UNIFORM_BUFFERS", "VISIBILITY_RANGE_DITHER", "DEPTH_PREPASS"];
    has("SKINNED") && !needs_more.into_iter().any(has)
}

fn mirror(descriptor: &mut RenderPipelineDescriptor, key: &PipelineKey) {
    if key.mirrored {
        descriptor.primitive.front_face = match descriptor.primitive.front_face {
            FrontFace::Ccw => FrontFace::Cw,
            FrontFace::Cw => FrontFace::Ccw,
        };
    }
}

fn specialize_target(fragment: &mut FragmentState, key: &PipelineKey) {
    let Some(Some(target)) = fragment.targets.first_mut() else { return };
    // A view that blends in sRGB has a target that does not encode its colours.
    if target.format == TextureFormat::Rgba8Unorm {
        fragment.shader_defs.push("SRGB_TARGET".into());
    }

    if key.replaces_backdrop() {
        target.blend = None;
    }

    let (src_factor, dst_factor) = match key.blend_mode {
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
