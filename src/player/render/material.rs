//! The one material that draws everything, on top of Bevy's lighting.
//!
//! Bevy's `StandardMaterial` has no sheen, iridescence or dispersion. It has one texture transform for all textures, no
//! normal scale, no opacity for a single entity and no falloff but the square, and its ambient light does not show a
//! surface in its own colour.

use bevy::{
    mesh::MeshVertexBufferLayoutRef,
    pbr::{MaterialPipeline, MaterialPipelineKey},
    prelude::*,
    render::render_resource::{AsBindGroup, RenderPipelineDescriptor, SpecializedMeshPipelineError},
    shader::ShaderRef,
};

use super::{
    pipeline::{self, PipelineKey},
    points::PointBatch,
    shader_cache,
    shaders::{self, Shaders},
    textures::Textures,
    transparency::PoolBuffer,
    uniforms::MaterialUniforms,
};
use crate::scene::{self, Code, Diagnostic, SourceLocation, TextureSlot, quoted};

pub(super) fn plugin(app: &mut App) {
    app.add_plugins(MaterialPlugin::<SurfaceMaterial>::default());
}

/// Textures in one material. With the view's own, this is as many samplers as every GPU has.
const MAX_TEXTURES: usize = 8;
/// Uses of those textures: one image may hold occlusion, roughness and more.
pub(super) const MAX_SLOTS: usize = 16;

/// What gets a binding first. Losing the last is seen least.
const SLOTS_BY_IMPORTANCE: [TextureSlot; 25] = {
    use TextureSlot::*;
    [
        Color,
        Opacity,
        Normal,
        MetallicRoughness,
        SpecularGlossiness,
        Emissive,
        Transmission,
        Reflection,
        Refraction,
        Lightmap,
        SheenColor,
        DiffuseTransmissionColor,
        DiffuseTransmission,
        Iridescence,
        IridescenceThickness,
        Anisotropy,
        Clearcoat,
        Occlusion,
        Bump,
        Thickness,
        SpecularColor,
        Specular,
        ClearcoatNormal,
        ClearcoatRoughness,
        SheenRoughness,
    ]
};

/// [`PipelineKey::slots`] says what each of its textures is for.
#[derive(Asset, TypePath, AsBindGroup, Clone, Default, PartialEq)]
#[bind_group_data(PipelineKey)]
pub(in crate::player) struct SurfaceMaterial {
    #[uniform(0)]
    pub(super) uniforms: MaterialUniforms,
    #[texture(1)]
    #[sampler(2)]
    texture_0: Option<Handle<Image>>,
    #[texture(3)]
    #[sampler(4)]
    texture_1: Option<Handle<Image>>,
    #[texture(5)]
    #[sampler(6)]
    texture_2: Option<Handle<Image>>,
    #[texture(7)]
    #[sampler(8)]
    texture_3: Option<Handle<Image>>,
    #[texture(9)]
    #[sampler(10)]
    texture_4: Option<Handle<Image>>,
    #[texture(11)]
    #[sampler(12)]
    texture_5: Option<Handle<Image>>,
    #[texture(13)]
    #[sampler(14)]
    texture_6: Option<Handle<Image>>,
    #[texture(15)]
    #[sampler(16)]
    texture_7: Option<Handle<Image>>,
    #[storage(17, visibility(fragment))]
    pub(super) fragment_pool: PoolBuffer,
    pub(super) key: PipelineKey,
    /// The colour texture has pixels that are not opaque, or may get them.
    color_has_alpha: bool,
}

impl From<&SurfaceMaterial> for PipelineKey {
    fn from(material: &SurfaceMaterial) -> Self {
        material.key.clone()
    }
}

impl SurfaceMaterial {
    /// Where a scene's material becomes Bevy's.
    pub(super) fn new(material: &scene::Material, textures: &Textures, warnings: &mut Vec<Diagnostic>) -> Self {
        let mut loaded: Vec<_> = material
            .textures
            .iter()
            .filter_map(|(slot, texture)| Some((*slot, textures.get(material, *slot, texture)?)))
            .collect();
        loaded
            .sort_by_key(|(slot, _)| SLOTS_BY_IMPORTANCE.iter().position(|other| other == slot).unwrap_or(usize::MAX));

        let mut surface = Self { key: PipelineKey::of(material), ..default() };
        let mut dropped = Vec::new();
        for (slot, texture) in loaded {
            if surface.bind(slot, texture.image).is_none() {
                dropped.push(pipeline::slot_name(slot));
            } else if slot == TextureSlot::Color {
                surface.key.color_has_no_mipmaps = texture.is_live;
                surface.color_has_alpha = texture.has_transparency || texture.is_live;
                surface.key.blended |= material.alpha == scene::AlphaMode::FromImage && texture.has_transparency;
            }
        }
        if !dropped.is_empty() {
            let message =
                format!("only {MAX_TEXTURES} images can be bound, so these are left out: {}", dropped.join(", "));
            let location = SourceLocation::file(format_args!("the material {}", quoted(&material.name)));
            warnings.push(location.warning(Code::Limit, message));
        }

        surface.uniforms = MaterialUniforms::of(material, &surface.key.slots);
        surface
    }

    /// Whether `material`, which this was made from, is blended though only its vertices could make it transparent.
    pub(super) fn is_blended_in_vain(&self, material: &scene::Material) -> bool {
        let is_plain =
            material.blend_mode == scene::BlendMode::Over && material.blinn_phong.is_none() && !material.decal;
        let has_alpha =
            material.color.w < 1.0 || self.color_has_alpha || material.texture(TextureSlot::Opacity).is_some();
        self.key.blended && is_plain && !has_alpha
    }

    /// Gives a texture the next slot, and a binding unless its image has one. None if either has run out.
    fn bind(&mut self, slot: TextureSlot, image: Handle<Image>) -> Option<()> {
        let index = self.key.slots.iter().position(Option::is_none)?;
        let bindings = self.textures_mut();
        let binding = bindings.iter().position(|bound| bound.as_ref().is_none_or(|bound| *bound == image))?;
        *bindings[binding] = Some(image);
        self.key.slots[index] = Some(slot);
        self.key.bindings[index] = binding as u8;
        Some(())
    }

    /// The same colour on a batch of points. Those without normals are unlit.
    pub(super) fn for_points(&self, points: &PointBatch, shaders: &Shaders) -> Self {
        let key = PipelineKey {
            blended: self.key.blended,
            double_sided: true,
            unlit: self.key.unlit || points.normals.is_none(),
            shader: Some(shaders.points.clone()),
            ..default()
        };
        let mut material = Self {
            uniforms: self.uniforms.clone(),
            texture_0: Some(points.image.clone()),
            texture_1: points.normals.clone(),
            key,
            ..default()
        };
        material.uniforms.point_diameter = points.diameter;
        material
    }

    /// A colour texture is always the first.
    pub(in crate::player) fn color_texture(&self) -> Option<Handle<Image>> {
        self.texture_0.clone().filter(|_| self.key.slots[0] == Some(TextureSlot::Color))
    }

    /// For a material that has no other texture.
    pub(in crate::player) fn set_color_texture(&mut self, image: Handle<Image>) {
        self.texture_0 = Some(image);
        self.key.slots[0] = Some(TextureSlot::Color);
    }

    fn textures_mut(&mut self) -> [&mut Option<Handle<Image>>; MAX_TEXTURES] {
        [
            &mut self.texture_0,
            &mut self.texture_1,
            &mut self.texture_2,
            &mut self.texture_3,
            &mut self.texture_4,
            &mut self.texture_5,
            &mut self.texture_6,
            &mut self.texture_7,
        ]
    }
}

impl Material for SurfaceMaterial {
    fn fragment_shader() -> ShaderRef {
        shaders::path("surface").into()
    }

    fn prepass_fragment_shader() -> ShaderRef {
        shaders::path("shadow_caster").into()
    }

    fn enable_prepass() -> bool {
        false
    }

    fn alpha_mode(&self) -> AlphaMode {
        if self.key.is_sorted() {
            AlphaMode::Blend
        } else if self.key.masked {
            AlphaMode::Mask(self.uniforms.alpha_cutoff)
        } else {
            AlphaMode::Opaque
        }
    }

    /// For transparent surfaces, this is added to the depth by which they are sorted.
    fn depth_bias(&self) -> f32 {
        if self.key.on_top { 1e4 } else { 0.0 }
    }

    fn specialize(
        _: &MaterialPipeline,
        descriptor: &mut RenderPipelineDescriptor,
        _: &MeshVertexBufferLayoutRef,
        key: MaterialPipelineKey<Self>,
    ) -> Result<(), SpecializedMeshPipelineError> {
        pipeline::specialize(descriptor, &key.bind_group_data);
        shader_cache::substitute(descriptor);
        Ok(())
    }
}
