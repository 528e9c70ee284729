//! The pipelines of the passes that draw one triangle over a whole target.

use bevy::{
    core_pipeline::{FullscreenShader, core_3d::CORE_3D_DEPTH_FORMAT},
    ecs::system::SystemParam,
    prelude::*,
    render::{
        RenderApp, RenderStartup,
        render_resource::{binding_types::*, *},
        renderer::RenderContext,
    },
};

use super::shaders;

pub(super) fn plugin(app: &mut App) {
    let render = app.sub_app_mut(RenderApp);
    render.init_resource::<SpecializedRenderPipelines<ScreenShaders>>().add_systems(RenderStartup, load_shaders);
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum ScreenPass {
    Occlusion,
    ApplyOcclusion,
    Downsample,
    ResolveFragments,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct PassKey {
    pass: ScreenPass,
    format: TextureFormat,
    samples: u32,
}

impl PassKey {
    fn layout(self) -> BindGroupLayoutDescriptor {
        let stage = ShaderStages::FRAGMENT;
        let color = texture_2d(TextureSampleType::Float { filterable: true });
        let entries = match self.pass {
            ScreenPass::Occlusion => {
                let settings = uniform_buffer_sized(false, None);
                BindGroupLayoutEntries::sequential(stage, (settings, texture_depth_2d_multisampled(), color)).to_vec()
            }
            ScreenPass::ApplyOcclusion => BindGroupLayoutEntries::single(stage, color).to_vec(),
            ScreenPass::Downsample => {
                BindGroupLayoutEntries::sequential(stage, (color, sampler(SamplerBindingType::Filtering))).to_vec()
            }
            ScreenPass::ResolveFragments => {
                let depth = if self.samples > 1 { texture_depth_2d_multisampled() } else { texture_depth_2d() };
                BindGroupLayoutEntries::sequential(stage, (storage_buffer_read_only_sized(false, None), depth)).to_vec()
            }
        };
        BindGroupLayoutDescriptor::new("oxplay screen pass", &entries)
    }
}

#[derive(Resource)]
struct ScreenShaders {
    vertex: FullscreenShader,
    occlusion: Handle<Shader>,
    apply_occlusion: Handle<Shader>,
    downsample: Handle<Shader>,
    resolve: Handle<Shader>,
}

fn load_shaders(mut commands: Commands, vertex: Res<FullscreenShader>, assets: Res<AssetServer>) {
    commands.insert_resource(ScreenShaders {
        vertex: vertex.clone(),
        occlusion: assets.load(shaders::path("occlusion")),
        apply_occlusion: assets.load(shaders::path("apply_occlusion")),
        downsample: assets.load(shaders::path("transparency/downsample")),
        resolve: assets.load(shaders::path("transparency/resolve")),
    });
}

impl SpecializedRenderPipeline for ScreenShaders {
    type Key = PassKey;

    fn specialize(&self, key: PassKey) -> RenderPipelineDescriptor {
        let multiply =
            BlendComponent { src_factor: BlendFactor::Zero, dst_factor: BlendFactor::Src, ..BlendComponent::REPLACE };
        let (shader, blend) = match key.pass {
            ScreenPass::Occlusion => (&self.occlusion, None),
            ScreenPass::ApplyOcclusion => {
                (&self.apply_occlusion, Some(BlendState { color: multiply, alpha: BlendComponent::REPLACE }))
            }
            ScreenPass::Downsample => (&self.downsample, None),
            ScreenPass::ResolveFragments => (&self.resolve, Some(BlendState::PREMULTIPLIED_ALPHA_BLENDING)),
        };
        // The triangle lies on the far plane, so this passes wherever a surface has been drawn.
        let on_surfaces_only = DepthStencilState {
            format: CORE_3D_DEPTH_FORMAT,
            depth_write_enabled: Some(false),
            depth_compare: Some(CompareFunction::Less),
            stencil: default(),
            bias: default(),
        };

        let shader_defs = (key.samples > 1).then(|| "MULTISAMPLED".into()).into_iter().collect();
        RenderPipelineDescriptor {
            label: Some("oxplay screen pass".into()),
            layout: vec![key.layout()],
            vertex: self.vertex.to_vertex_state(),
            fragment: Some(FragmentState {
                shader: shader.clone(),
                shader_defs,
                targets: vec![Some(ColorTargetState { format: key.format, blend, write_mask: ColorWrites::ALL })],
                ..default()
            }),
            depth_stencil: (key.pass == ScreenPass::ApplyOcclusion).then_some(on_surfaces_only),
            multisample: MultisampleState { count: key.samples, ..default() },
            ..default()
        }
    }
}

#[derive(SystemParam)]
pub(super) struct ScreenPipelines<'w> {
    shaders: Res<'w, ScreenShaders>,
    pipelines: ResMut<'w, SpecializedRenderPipelines<ScreenShaders>>,
    cache: Res<'w, PipelineCache>,
}

impl ScreenPipelines<'_> {
    /// For a target of this format and this many samples.
    pub(super) fn get(&mut self, pass: ScreenPass, format: TextureFormat, samples: u32) -> ScreenPipeline {
        let key = PassKey { pass, format, samples };
        let layout = self.cache.get_bind_group_layout(&key.layout());
        ScreenPipeline { id: self.pipelines.specialize(&self.cache, &self.shaders, key), layout }
    }
}

pub(super) struct ScreenPipeline {
    id: CachedRenderPipelineId,
    layout: BindGroupLayout,
}

impl ScreenPipeline {
    pub(super) fn is_ready(&self, cache: &PipelineCache) -> bool {
        cache.get_render_pipeline(self.id).is_some()
    }

    /// Draws nothing while the pipeline is still compiling.
    pub(super) fn draw(
        &self,
        context: &mut RenderContext,
        cache: &PipelineCache,
        bindings: &[BindGroupEntry],
        target: RenderPassColorAttachment,
        depth: Option<RenderPassDepthStencilAttachment>,
    ) {
        let Some(pipeline) = cache.get_render_pipeline(self.id) else { return };
        let bind_group = context.render_device().create_bind_group(None, &self.layout, bindings);
        let mut pass = context.command_encoder().begin_render_pass(&RenderPassDescriptor {
            label: Some("oxplay screen pass"),
            color_attachments: &[Some(target)],
            depth_stencil_attachment: depth,
            ..default()
        });
        pass.set_pipeline(pipeline);
        pass.set_bind_group(0, &*bind_group, &[]);
        pass.draw(0..3, 0..1);
    }
}

/// A texture as the target of a pass that covers all of it.
pub(super) fn overwritten(view: &TextureView) -> RenderPassColorAttachment<'_> {
    RenderPassColorAttachment { view, depth_slice: None, resolve_target: None, ops: default() }
}

/// Lets screen passes read a camera's depth buffer.
pub(super) fn make_depth_readable(camera: &mut Mut<Camera3d>) {
    let usages = TextureUsages::from(camera.depth_texture_usages);
    if !usages.contains(TextureUsages::TEXTURE_BINDING) {
        camera.depth_texture_usages = (usages | TextureUsages::TEXTURE_BINDING).into();
    }
}
