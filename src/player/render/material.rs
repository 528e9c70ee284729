//! The one material that draws everything, on top of Bevy's lighting.
//!
//! Bevy's `StandardMaterial` has one texture transform for all maps, no normal scale, no opacity for a single
//! entity and no falloff but the square, and its ambient light does not show a surface in its own colour.

use bevy::{
    asset::embedded_asset,
    mesh::MeshVertexBufferLayoutRef,
    pbr::{MaterialPipeline, MaterialPipelineKey},
    prelude::*,
    render::render_resource::{
        AsBindGroup, BlendComponent, BlendFactor, BlendOperation, BlendState, CompareFunction, Face, FrontFace,
        RenderPipelineDescriptor, SpecializedMeshPipelineError, TextureFormat,
    },
    shader::{ShaderDefVal, ShaderRef},
};

use super::{factors::Factors, illumination::Illumination, points::Dots, textures::Textures};
use crate::scene::{self, BlendMode, Code, Diagnostic, SourceLocation, TextureSlot, quoted};

pub(super) fn plugin(app: &mut App) {
    bevy::shader::load_shader_library!(app, "finish.wgsl");
    bevy::shader::load_shader_library!(app, "lamps.wgsl");
    bevy::shader::load_shader_library!(app, "maps.wgsl");
    bevy::shader::load_shader_library!(app, "shading.wgsl");
    embedded_asset!(app, "classic.wgsl");
    embedded_asset!(app, "sprites.wgsl");
    embedded_asset!(app, "surface.wgsl");
    embedded_asset!(app, "caster.wgsl");
    embedded_asset!(app, "dots.wgsl");
    embedded_asset!(app, "sky.wgsl");
    embedded_asset!(app, "shadow_plane.wgsl");
    app.add_plugins(MaterialPlugin::<Finish>::default());
    let load = |name: &str| app.world().resource::<AssetServer>().load(format!("{FOLDER}{name}.wgsl"));
    let programs = Programs {
        dots: load("dots"),
        sky: load("sky"),
        shadow_plane: load("shadow_plane"),
        classic: load("classic"),
        sprites: load("sprites"),
    };
    app.insert_resource(programs);
}

const FOLDER: &str = "embedded://oxplay/player/render/";

/// Textures in one material. With the view's own, this is as many samplers as every GPU has.
pub(super) const MAPS: usize = 8;

/// The shaders of the things that are not ordinary surfaces.
#[derive(Resource)]
pub(super) struct Programs {
    pub(super) dots: Handle<Shader>,
    pub(super) sky: Handle<Shader>,
    pub(super) classic: Handle<Shader>,
    pub(super) sprites: Handle<Shader>,
    pub(super) shadow_plane: Handle<Shader>,
}

#[derive(Asset, TypePath, AsBindGroup, Clone, Default)]
#[bind_group_data(Variant)]
pub(super) struct Finish {
    #[uniform(0)]
    pub(super) factors: Factors,
    #[texture(1)]
    #[sampler(2)]
    map_0: Option<Handle<Image>>,
    #[texture(3)]
    #[sampler(4)]
    map_1: Option<Handle<Image>>,
    #[texture(5)]
    #[sampler(6)]
    map_2: Option<Handle<Image>>,
    #[texture(7)]
    #[sampler(8)]
    map_3: Option<Handle<Image>>,
    #[texture(9)]
    #[sampler(10)]
    map_4: Option<Handle<Image>>,
    #[texture(11)]
    #[sampler(12)]
    map_5: Option<Handle<Image>>,
    #[texture(13)]
    #[sampler(14)]
    map_6: Option<Handle<Image>>,
    #[texture(15)]
    #[sampler(16)]
    map_7: Option<Handle<Image>>,
    pub(super) variant: Variant,
}

/// All that decides which pipeline draws a material.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Variant {
    /// What each map is for.
    pub(super) slots: [Option<TextureSlot>; MAPS],
    masked: bool,
    /// The material's own alpha is blended.
    pub(super) blended: bool,
    /// The entity's opacity is below 1.
    pub(super) faded: bool,
    pub(super) mirrored: bool,
    pub(super) double_sided: bool,
    pub(super) unlit: bool,
    /// Lines and points, which have no face to work out a normal from.
    pub(super) faceless: bool,
    /// Some light in the scene falls off more gently than by the square.
    pub(super) slow_falloff: bool,
    pub(super) illumination: Illumination,
    decal: bool,
    pub(super) on_top: bool,
    mixing: BlendMode,
    keeps_depth: bool,
    /// The scene's lamps light it.
    pub(super) lamplit: bool,
    /// One of them casts shadows on it.
    pub(super) shadowed: bool,
    /// Bevy's lights reach it, although it is of the classic kind.
    pub(super) hosted: bool,
    /// Takes the place of the surface's fragment shader.
    pub(super) shading: Option<Handle<Shader>>,
    /// The colour map has no smaller copies.
    video: bool,
    glossy: bool,
    clearcoat: bool,
    transmission: bool,
    /// Takes the place of the surface's vertex and fragment shader.
    pub(super) program: Option<Handle<Shader>>,
}

impl From<&Finish> for Variant {
    fn from(finish: &Finish) -> Self {
        finish.variant.clone()
    }
}

impl Finish {
    pub(super) fn new(material: &scene::Material, textures: &Textures, warnings: &mut Vec<Diagnostic>) -> Self {
        let mut variant = Variant {
            masked: matches!(material.alpha, scene::AlphaMode::Mask(_)),
            blended: material.alpha == scene::AlphaMode::Blend,
            double_sided: material.double_sided,
            unlit: material.unlit,
            decal: material.decal,
            mixing: material.blend_mode,
            keeps_depth: !material.writes_depth,
            glossy: material.specular_glossiness.is_some(),
            clearcoat: material.clearcoat > 0.0,
            transmission: material.transmission > 0.0 && !material.unlit,
            ..default()
        };
        let mut loaded: Vec<_> = material
            .textures
            .iter()
            .filter_map(|(slot, texture)| Some((*slot, texture, textures.get(material, *slot, texture)?)))
            .collect();
        loaded.sort_by_key(|(slot, ..)| *slot as u8);
        if let Some((slot, ..)) = loaded.get(MAPS) {
            let message = format!("only {MAPS} textures are drawn, so those from {slot:?} on are left out");
            warnings.push(
                SourceLocation::file(format_args!("the material {}", quoted(&material.name)))
                    .warning(Code::Limit, message),
            );
        }
        let mut maps: [Option<Handle<Image>>; MAPS] = default();
        for (index, (slot, texture, loaded)) in loaded.into_iter().take(MAPS).enumerate() {
            (maps[index], variant.slots[index]) = (Some(loaded.image), Some(slot));
            variant.video |= slot == TextureSlot::Color && textures.videos.contains_key(&texture.image);
            // A see-through poster is often laid right on something else.
            if material.alpha == scene::AlphaMode::FromImage && loaded.translucent {
                (variant.blended, variant.decal) = (true, true);
            }
        }
        let [map_0, map_1, map_2, map_3, map_4, map_5, map_6, map_7] = maps;
        Self {
            factors: Factors::of(material, &variant.slots),
            map_0,
            map_1,
            map_2,
            map_3,
            map_4,
            map_5,
            map_6,
            map_7,
            variant,
        }
    }

    /// A colour, perhaps times a picture, that is drawn over everything.
    pub(super) fn overlay(color: Vec4, picture: Option<Handle<Image>>) -> Self {
        let mut finish = Self {
            variant: Variant { blended: true, faded: true, double_sided: true, unlit: true, on_top: true, ..default() },
            ..default()
        };
        finish.factors.map_from_uv[..2].copy_from_slice(&[Vec4::X, Vec4::Y + Vec4::W]);
        (finish.factors.color, finish.variant.slots[0], finish.map_0) =
            (color, picture.as_ref().map(|_| TextureSlot::Color), picture);
        finish
    }

    /// The same colour on a batch of points.
    pub(super) fn on_dots(&self, dots: &Dots, programs: &Programs) -> Self {
        let mut factors = self.factors.clone();
        factors.dot_diameter = dots.diameter;
        let variant = Variant {
            blended: self.variant.blended,
            double_sided: true,
            program: Some(programs.dots.clone()),
            ..default()
        };
        Self { factors, map_0: Some(dots.image.clone()), variant, ..default() }
    }
}

fn define(slot: TextureSlot) -> &'static str {
    match slot {
        TextureSlot::Color => "COLOR_MAP",
        TextureSlot::MetallicRoughness => "METALLIC_ROUGHNESS_MAP",
        TextureSlot::Normal => "NORMAL_MAP",
        TextureSlot::Occlusion => "OCCLUSION_MAP",
        TextureSlot::Emissive => "EMISSIVE_MAP",
        TextureSlot::SpecularGlossiness => "GLOSS_MAP",
        TextureSlot::Transmission => "TRANSMISSION_MAP",
        TextureSlot::Thickness => "THICKNESS_MAP",
        TextureSlot::Clearcoat => "COAT_MAP",
        TextureSlot::ClearcoatRoughness => "COAT_ROUGHNESS_MAP",
        TextureSlot::ClearcoatNormal => "COAT_NORMAL_MAP",
        TextureSlot::Specular => "SPECULAR_MAP",
        TextureSlot::SpecularColor => "SPECULAR_COLOR_MAP",
        TextureSlot::Opacity => "OPACITY_MAP",
        TextureSlot::Bump => "BUMP_MAP",
        TextureSlot::Reflection => "REFLECTION_MAP",
        TextureSlot::Refraction => "REFRACTION_MAP",
        TextureSlot::Lightmap => "LIGHT_MAP",
    }
}

/// On the new colour and on the old, unless they are the usual ones.
fn blend_factors(mixing: BlendMode) -> Option<[BlendFactor; 2]> {
    match mixing {
        BlendMode::Over => None,
        BlendMode::Add => Some([BlendFactor::One; 2]),
        BlendMode::AddByAlpha => Some([BlendFactor::SrcAlpha, BlendFactor::One]),
        BlendMode::Multiply => Some([BlendFactor::Dst, BlendFactor::Zero]),
    }
}

impl Material for Finish {
    fn fragment_shader() -> ShaderRef {
        bevy::asset::AssetPath::from(format!("{FOLDER}surface.wgsl")).into()
    }

    fn prepass_fragment_shader() -> ShaderRef {
        bevy::asset::AssetPath::from(format!("{FOLDER}caster.wgsl")).into()
    }

    fn enable_prepass() -> bool {
        false
    }

    fn alpha_mode(&self) -> AlphaMode {
        match self.variant {
            Variant { blended: true, .. } | Variant { faded: true, .. } => AlphaMode::Blend,
            Variant { masked: true, .. } => AlphaMode::Mask(self.factors.cutoff),
            _ => AlphaMode::Opaque,
        }
    }

    /// For see-through things, this is added to the depth by which they are sorted.
    fn depth_bias(&self) -> f32 {
        if self.variant.on_top { 1e4 } else { 0.0 }
    }

    fn reads_view_transmission_texture(&self) -> bool {
        self.variant.transmission
    }

    fn specialize(
        _: &MaterialPipeline,
        descriptor: &mut RenderPipelineDescriptor,
        _: &MeshVertexBufferLayoutRef,
        key: MaterialPipelineKey<Self>,
    ) -> Result<(), SpecializedMeshPipelineError> {
        let variant = key.bind_group_data;
        let casts_shadow = descriptor.vertex.shader_defs.contains(&"PREPASS_PIPELINE".into());
        if let Some(fragment) = &mut descriptor.fragment {
            let mut target = fragment.targets.first_mut().and_then(Option::as_mut);
            let is_srgb = target.as_ref().is_some_and(|target| target.format == TextureFormat::Rgba8Unorm);
            if let (Some(blend), Some([src_factor, dst_factor])) =
                (target.as_mut().and_then(|target| target.blend.as_mut()), blend_factors(variant.mixing))
            {
                let color = BlendComponent { src_factor, dst_factor, operation: BlendOperation::Add };
                *blend = BlendState {
                    color,
                    alpha: BlendComponent { src_factor: BlendFactor::Zero, dst_factor: BlendFactor::One, ..color },
                };
            }
            let flags = [
                (is_srgb, "SRGB_TARGET"),
                (variant.lamplit, "LAMPLIT"),
                (variant.shadowed, "SHADOWED"),
                (variant.hosted, "HOSTED"),
                (variant.mixing == BlendMode::Multiply, "MULTIPLIED"),
                (variant.masked, "MASKED"),
                (variant.blended, "BLENDED"),
                (variant.faded, "FADED"),
                (variant.unlit, "UNLIT"),
                (variant.faceless, "FACELESS"),
                (variant.slow_falloff, "SLOW_FALLOFF"),
                (variant.video, "VIDEO"),
                (variant.on_top, "ON_TOP"),
                (variant.glossy, "GLOSSY"),
                (variant.clearcoat, "STANDARD_MATERIAL_CLEARCOAT"),
                (variant.transmission, "STANDARD_MATERIAL_SPECULAR_TRANSMISSION"),
                (variant.transmission, "STANDARD_MATERIAL_DIFFUSE_OR_SPECULAR_TRANSMISSION"),
            ];
            fragment.shader_defs.extend(flags.into_iter().filter(|(is_set, _)| *is_set).map(|(_, name)| name.into()));
            let slots = (0..)
                .zip(variant.slots)
                .filter_map(|(index, slot)| Some(ShaderDefVal::UInt(define(slot?).into(), index)));
            fragment.shader_defs.extend(slots);
            variant.illumination.trim(&mut fragment.shader_defs);
            if let Some(shading) = variant.shading.filter(|_| !casts_shadow) {
                fragment.shader = shading;
            }
            if let Some(program) = variant.program.filter(|_| !casts_shadow) {
                descriptor.vertex.shader_defs.extend(variant.on_top.then(|| "ON_TOP".into()));
                (descriptor.vertex.shader, fragment.shader) = (program.clone(), program);
            }
        }
        if casts_shadow {
            return Ok(());
        }
        descriptor.primitive.cull_mode = (!variant.double_sided).then_some(Face::Back);
        if variant.mirrored {
            descriptor.primitive.front_face =
                if descriptor.primitive.front_face == FrontFace::Ccw { FrontFace::Cw } else { FrontFace::Ccw };
        }
        if let Some(depth) = &mut descriptor.depth_stencil {
            // A solid that fades still hides its own far side.
            depth.depth_write_enabled = Some(!variant.blended && !variant.keeps_depth);
            if variant.on_top {
                depth.depth_compare = Some(CompareFunction::Always);
            }
            if variant.decal && !variant.faceless {
                (depth.bias.constant, depth.bias.slope_scale) = (64, 0.05);
            }
        }
        Ok(())
    }
}
