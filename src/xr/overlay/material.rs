//! The material of overlays. An entity's `MeshTag` holds its colour, so that all of one style share an asset.

use bevy::{
    asset::embedded_asset,
    mesh::MeshVertexBufferLayoutRef,
    pbr::{MaterialPipeline, MaterialPipelineKey},
    prelude::*,
    render::render_resource::{
        AsBindGroup, CompareFunction, RenderPipelineDescriptor, SpecializedMeshPipelineError, TextureFormat,
    },
    shader::ShaderRef,
};

pub(super) fn plugin(app: &mut App) {
    embedded_asset!(app, "overlay.wgsl");
    app.add_plugins(MaterialPlugin::<OverlayMaterial>::default());
}

/// When an overlay is drawn, and what can hide it. They are drawn in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::xr) enum Layer {
    /// Drawn with the scene's opaque surfaces, so that it is seen through glass.
    Solid,
    /// Covers the scene however near that is, and hides what is drawn behind it later.
    Panel,
    Control,
    ControlFill,
    PanelText,
    /// As `Solid`, for what must be seen in front of the panel.
    SolidOverPanel,
    /// Hidden by what is nearer, and hides nothing itself.
    Translucent,
    /// From here on, nothing hides it.
    Annotation,
    Tag,
    TagText,
    Veil,
}

impl Layer {
    /// One for each pipeline.
    pub(super) const DISTINCT: [Self; 5] =
        [Self::Solid, Self::Panel, Self::SolidOverPanel, Self::Translucent, Self::Annotation];
}

/// How a shape's colour varies over it. `overlay.wgsl` has the same list.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::xr) enum Pattern {
    Flat,
    Shaded,
    Text,
    /// A rectangle with well rounded corners.
    Rounded,
    /// A large rectangle, whose corners are rounded less.
    Card,
    /// A cylinder that fades out towards its top.
    Fading,
    Ring,
    /// Clear along -Z and opaque around that. The alpha says how far it has closed in.
    Vignette,
}

#[derive(Asset, TypePath, AsBindGroup, Clone)]
#[bind_group_data(DepthUse)]
pub(super) struct OverlayMaterial {
    #[uniform(0)]
    pattern: u32,
    #[texture(1)]
    #[sampler(2)]
    text: Option<Handle<Image>>,
    layer: Layer,
}

impl OverlayMaterial {
    pub(super) fn new(layer: Layer, pattern: Pattern, text: Option<Handle<Image>>) -> Self {
        Self { pattern: pattern as u32, text, layer }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct DepthUse {
    tests: bool,
    writes: bool,
}

impl From<&OverlayMaterial> for DepthUse {
    fn from(material: &OverlayMaterial) -> Self {
        match material.layer {
            Layer::Solid | Layer::SolidOverPanel => Self { tests: true, writes: true },
            Layer::Panel => Self { tests: false, writes: true },
            Layer::Translucent => Self { tests: true, writes: false },
            Layer::Control
            | Layer::ControlFill
            | Layer::PanelText
            | Layer::Annotation
            | Layer::Tag
            | Layer::TagText
            | Layer::Veil => Self { tests: false, writes: false },
        }
    }
}

impl Material for OverlayMaterial {
    fn fragment_shader() -> ShaderRef {
        "embedded://oxplay/xr/overlay/overlay.wgsl".into()
    }

    fn enable_prepass() -> bool {
        false
    }

    fn enable_shadows() -> bool {
        false
    }

    fn alpha_mode(&self) -> AlphaMode {
        if self.layer == Layer::Solid { AlphaMode::Opaque } else { AlphaMode::Blend }
    }

    /// This is added to the depth in real metres by which transparent surfaces are sorted. Lens flares have 10,000.
    fn depth_bias(&self) -> f32 {
        2e4 + 1e3 * f32::from(self.layer as u8)
    }

    fn specialize(
        _: &MaterialPipeline,
        descriptor: &mut RenderPipelineDescriptor,
        _: &MeshVertexBufferLayoutRef,
        key: MaterialPipelineKey<Self>,
    ) -> Result<(), SpecializedMeshPipelineError> {
        descriptor.primitive.cull_mode = None;
        if let Some(depth) = &mut descriptor.depth_stencil {
            let DepthUse { tests, writes } = key.bind_group_data;
            depth.depth_compare = Some(if tests { CompareFunction::GreaterEqual } else { CompareFunction::Always });
            depth.depth_write_enabled = Some(writes);
        }

        // A view that blends in sRGB has a target that does not encode its colours.
        if let Some(fragment) = &mut descriptor.fragment
            && fragment.targets.iter().flatten().any(|target| target.format == TextureFormat::Rgba8Unorm)
        {
            fragment.shader_defs.push("SRGB_TARGET".into());
        }
        Ok(())
    }
}
