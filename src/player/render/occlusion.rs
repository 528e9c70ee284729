//! Screen-space ambient occlusion.
//!
//! Bevy's needs a depth prepass and refuses MSAA. This reads the depth of the opaque pass, and darkens its result. To
//! spare direct light and unlit surfaces, each surface leaves in its alpha how much of its light is not indirect.

use bevy::{
    core_pipeline::{Core3d, Core3dSystems, core_3d::main_opaque_pass_3d},
    image::ToExtents,
    pbr::main_transmissive_pass_3d,
    prelude::*,
    render::{
        Render, RenderApp, RenderSystems,
        camera::ExtractedCamera,
        extract_resource::{ExtractResource, ExtractResourcePlugin},
        render_resource::*,
        renderer::{RenderContext, RenderDevice, ViewQuery},
        texture::{CachedTexture, TextureCache},
        view::{ExtractedView, ViewDepthTexture, ViewTarget},
    },
};

use super::{
    DrawSystems,
    look::ActiveLook,
    screen_pass::{ScreenPass, ScreenPipeline, ScreenPipelines, make_depth_readable, overwritten},
};
use crate::player::instance::SceneInstance;

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<OcclusionRadius>().add_plugins(ExtractResourcePlugin::<OcclusionRadius>::default());
    app.add_systems(Update, choose_radius.in_set(DrawSystems::UpdateMaterials));

    let render = app.sub_app_mut(RenderApp);
    render.add_systems(Render, prepare_views.in_set(RenderSystems::PrepareResources));
    render.add_systems(
        Core3d,
        darken.after(main_opaque_pass_3d).before(main_transmissive_pass_3d).in_set(Core3dSystems::MainPass),
    );
}

/// How far a surface is shaded by another, as a share of the scene's radius.
const RELATIVE_RADIUS: f32 = 0.14;
const FORMAT: TextureFormat = TextureFormat::Rgba16Float;

/// In world units. None while there is no ambient occlusion.
#[derive(Resource, ExtractResource, Clone, Default, PartialEq)]
struct OcclusionRadius(Option<f32>);

fn choose_radius(
    look: Res<ActiveLook>,
    instances: Query<&SceneInstance>,
    mut radius: ResMut<OcclusionRadius>,
    mut cameras: Query<&mut Camera3d>,
) {
    let instance = look.instance.and_then(|instance| instances.get(instance).ok()).filter(|_| look.key.is_occluded);
    radius.set_if_neq(OcclusionRadius(instance.map(|instance| instance.bounds.radius() * RELATIVE_RADIUS)));
    if radius.0.is_some() {
        cameras.iter_mut().for_each(|mut camera| make_depth_readable(&mut camera));
    }
}

#[derive(Component)]
struct ViewOcclusion {
    /// As `occlusion.wgsl` lays them out.
    settings: Buffer,
    texture: CachedTexture,
    estimate: ScreenPipeline,
    apply: ScreenPipeline,
}

fn prepare_views(
    mut commands: Commands,
    radius: Res<OcclusionRadius>,
    views: Query<(Entity, &ExtractedCamera, &ExtractedView, &Msaa), With<Camera3d>>,
    device: Res<RenderDevice>,
    mut textures: ResMut<TextureCache>,
    mut pipelines: ScreenPipelines,
) {
    for (entity, camera, view, msaa) in &views {
        let (Some(radius), Some(size), 2..) = (radius.0, camera.physical_target_size, msaa.samples()) else {
            commands.entity(entity).remove::<ViewOcclusion>();
            continue;
        };

        let matrices = [view.clip_from_view.inverse(), view.clip_from_view];
        let numbers: Vec<f32> = matrices.iter().flat_map(Mat4::to_cols_array).chain([radius; 4]).collect();
        let contents = bytemuck::cast_slice(&numbers);
        let descriptor = TextureDescriptor {
            label: Some("oxplay ambient occlusion"),
            size: size.to_extents(),
            mip_level_count: 1,
            sample_count: 1,
            dimension: TextureDimension::D2,
            format: FORMAT,
            usage: TextureUsages::RENDER_ATTACHMENT | TextureUsages::TEXTURE_BINDING,
            view_formats: &[],
        };
        let settings = BufferInitDescriptor { label: None, contents, usage: BufferUsages::UNIFORM };
        commands.entity(entity).insert(ViewOcclusion {
            settings: device.create_buffer_with_data(&settings),
            texture: textures.get(&device, descriptor),
            estimate: pipelines.get(ScreenPass::Occlusion, FORMAT, 1),
            apply: pipelines.get(ScreenPass::ApplyOcclusion, view.target_format, msaa.samples()),
        });
    }
}

fn darken(
    view: ViewQuery<(&ViewOcclusion, &ViewTarget, &ViewDepthTexture)>,
    cache: Res<PipelineCache>,
    mut context: RenderContext,
) {
    let (occlusion, target, depth) = view.into_inner();
    let estimate = &occlusion.texture.default_view;

    let inputs = (occlusion.settings.as_entire_binding(), depth.view(), target.main_texture_view());
    occlusion.estimate.draw(&mut context, &cache, &BindGroupEntries::sequential(inputs), overwritten(estimate), None);

    let depth = Some(depth.get_attachment(StoreOp::Store));
    let color = target.get_color_attachment();
    occlusion.apply.draw(&mut context, &cache, &BindGroupEntries::single(estimate), color, depth);
}
