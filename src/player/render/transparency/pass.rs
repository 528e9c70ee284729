//! Draws the transparent phase of a view that has glass or listed fragments in it.

use std::ops::Range;

use bevy::{
    camera::{MainPassResolutionOverride, Viewport},
    core_pipeline::{
        Core3d, Core3dSystems,
        core_3d::{Transparent3d, main_transparent_pass_3d},
    },
    ecs::query::QueryData,
    image::ToExtents,
    pbr::{ViewTransmissionTexture, main_transmissive_pass_3d},
    prelude::*,
    render::{
        Render, RenderApp, RenderSystems,
        camera::ExtractedCamera,
        render_asset::RenderAssets,
        render_phase::{SortedRenderPhase, ViewSortedRenderPhases},
        render_resource::*,
        renderer::{RenderContext, RenderDevice, ViewQuery},
        storage::GpuShaderBuffer,
        texture::TextureCache,
        view::{ExtractedView, ViewDepthTexture, ViewTarget},
    },
};

use super::{
    pool::{FragmentPool, Lists},
    sorting::{Compositing, TransparentSurfaces, WHOLE_VIEW, clip_from_world},
};
use crate::player::render::screen_pass::{ScreenPass, ScreenPipeline, ScreenPipelines, overwritten};

pub(super) fn plugin(app: &mut App) {
    let render = app.sub_app_mut(RenderApp);
    render.init_resource::<WithheldPhase>();
    // This replaces the transmission texture that Bevy may have prepared, which has no mipmaps.
    let prepare = prepare_views.after(RenderSystems::PrepareResources).before(RenderSystems::PrepareBindGroups);
    render.add_systems(Render, prepare.in_set(RenderSystems::Prepare));

    let in_place_of_bevys =
        (draw, withhold_phase).chain().after(main_transmissive_pass_3d).before(main_transparent_pass_3d);
    let systems = (in_place_of_bevys, restore_phase.after(main_transparent_pass_3d));
    render.add_systems(Core3d, systems.in_set(Core3dSystems::MainPass));
}

/// Each copy for glass and each resolve of the lists costs a pass over the view. Beyond this many of either, further
/// glass shows the last copy, and the lists are resolved only at the end.
const MAX_PASSES: usize = 8;

/// On a view whose transparent phase is drawn here.
#[derive(Component)]
struct ViewTransparency {
    /// If it has glass.
    backdrop: Option<Backdrop>,
    /// If it has listed surfaces.
    resolve: Option<ScreenPipeline>,
}

/// A copy of the picture so far.
struct Backdrop {
    texture: Texture,
    sampler: Sampler,
    downsample: ScreenPipeline,
}

impl Backdrop {
    fn capture(&self, context: &mut RenderContext, cache: &PipelineCache, target: &ViewTarget) {
        let source = target.main_texture().as_image_copy();
        context.command_encoder().copy_texture_to_texture(source, self.texture.as_image_copy(), self.texture.size());

        let view_of = |base_mip_level| {
            self.texture.create_view(&TextureViewDescriptor { base_mip_level, mip_level_count: Some(1), ..default() })
        };
        let levels: Vec<TextureView> = (0..self.texture.mip_level_count()).map(view_of).collect();
        for [larger, smaller] in levels.array_windows() {
            let bindings = BindGroupEntries::sequential((larger, &self.sampler));
            self.downsample.draw(context, cache, &bindings, overwritten(smaller), None);
        }
    }
}

fn prepare_views(
    mut commands: Commands,
    views: Query<(Entity, &ExtractedCamera, &ExtractedView, &Msaa), With<Camera3d>>,
    surfaces: Res<TransparentSurfaces>,
    device: Res<RenderDevice>,
    mut textures: ResMut<TextureCache>,
    mut pipelines: ScreenPipelines,
    mut sampler: Local<Option<Sampler>>,
) {
    let has_glass = surfaces.has(Compositing::Refracting);
    let has_lists = surfaces.has(Compositing::Listed);
    for (entity, camera, view, msaa) in &views {
        let mut entity = commands.entity(entity);
        let Some(size) = camera.physical_target_size.filter(|_| has_glass || has_lists) else {
            entity.remove::<ViewTransparency>();
            continue;
        };

        let format = view.target_format;
        let backdrop = has_glass.then(|| {
            let cached = textures.get(&device, backdrop_descriptor(size, format));
            let sampler = sampler.get_or_insert_with(|| trilinear_sampler(&device)).clone();
            let texture = cached.texture;
            let view = cached.default_view;
            entity.insert(ViewTransmissionTexture { texture: texture.clone(), view, sampler: sampler.clone() });
            Backdrop { texture, sampler, downsample: pipelines.get(ScreenPass::Downsample, format, 1) }
        });
        let resolve = has_lists.then(|| pipelines.get(ScreenPass::ResolveFragments, format, msaa.samples()));
        entity.insert(ViewTransparency { backdrop, resolve });
    }
}

fn backdrop_descriptor(size: UVec2, format: TextureFormat) -> TextureDescriptor<'static> {
    TextureDescriptor {
        label: Some("oxplay backdrop"),
        size: size.to_extents(),
        mip_level_count: size.to_extents().max_mips(TextureDimension::D2),
        sample_count: 1,
        dimension: TextureDimension::D2,
        format,
        usage: TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST | TextureUsages::RENDER_ATTACHMENT,
        view_formats: &[],
    }
}

fn trilinear_sampler(device: &RenderDevice) -> Sampler {
    device.create_sampler(&SamplerDescriptor {
        mag_filter: FilterMode::Linear,
        min_filter: FilterMode::Linear,
        mipmap_filter: MipmapFilterMode::Linear,
        ..default()
    })
}

/// Items of the phase that one draw call draws.
struct Batch {
    items: Range<usize>,
    compositing: Compositing,
    /// The part of the view that it may cover.
    area: Rect,
}

#[derive(Clone, Debug, PartialEq)]
enum Step {
    Draw(Range<usize>),
    CaptureBackdrop,
    OpenLists,
    ResolveLists,
}

/// What draws the batches in their order with the fewest passes.
fn plan(batches: impl IntoIterator<Item = Batch>) -> Vec<Step> {
    let overlaps = |a: Rect, b: Rect| !a.intersect(b).is_empty();
    let mut steps = Vec::new();
    // What has been drawn since the last copy, and what waits in the lists.
    let mut not_in_backdrop = vec![WHOLE_VIEW];
    let mut in_lists: Option<Rect> = None;
    let mut captures = 0;
    let mut resolves = 0;

    for Batch { items, compositing, area } in batches {
        if compositing == Compositing::Listed {
            if in_lists.is_none() {
                steps.push(Step::OpenLists);
            }
            in_lists = Some(in_lists.unwrap_or(area).union(area));
        } else if resolves + 1 < MAX_PASSES && in_lists.take_if(|listed| overlaps(*listed, area)).is_some() {
            steps.push(Step::ResolveLists);
            resolves += 1;
        }

        let may_capture = compositing == Compositing::Refracting && captures < MAX_PASSES;
        if may_capture && not_in_backdrop.iter().any(|&drawn| overlaps(drawn, area)) {
            steps.push(Step::CaptureBackdrop);
            captures += 1;
            not_in_backdrop = in_lists.into_iter().collect();
        }
        not_in_backdrop.push(area);

        match steps.last_mut() {
            Some(Step::Draw(drawn)) => drawn.end = items.end,
            _ => steps.push(Step::Draw(items)),
        }
    }
    steps.extend(in_lists.map(|_| Step::ResolveLists));
    steps
}

fn batches(phase: &SortedRenderPhase<Transparent3d>, view: &ExtractedView, known: &TransparentSurfaces) -> Vec<Batch> {
    let clip_from_world = clip_from_world(view);
    let mut batches = Vec::new();
    let mut start = 0;
    while let Some((_, item)) = phase.items.get_index(start) {
        let items = start..(start + item.batch_range.len().max(1)).min(phase.items.len());
        let areas = items.clone().map(|index| known.area_of(phase.items[index].entity.1, clip_from_world));
        let area = areas.fold(Rect::EMPTY, |all, area| all.union(area));
        start = items.end;
        batches.push(Batch { items, compositing: known.compositing_of(item.entity.1), area });
    }
    batches
}

#[derive(QueryData)]
struct TransparentView {
    transparency: &'static ViewTransparency,
    camera: &'static ExtractedCamera,
    extracted: &'static ExtractedView,
    target: &'static ViewTarget,
    depth: &'static ViewDepthTexture,
    resolution: Option<&'static MainPassResolutionOverride>,
}

fn draw(
    world: &World,
    view: ViewQuery<TransparentView>,
    phases: Res<ViewSortedRenderPhases<Transparent3d>>,
    surfaces: Res<TransparentSurfaces>,
    pool: Res<FragmentPool>,
    buffers: Res<RenderAssets<GpuShaderBuffer>>,
    cache: Res<PipelineCache>,
    mut context: RenderContext,
) {
    let view_entity = view.entity();
    let TransparentViewItem { transparency, camera, extracted, target, depth, resolution } = view.into_inner();
    let Some(phase) = phases.get(&extracted.retained_view_entity) else { return };

    // While any part of the lists is missing, they stay closed and surfaces blend in the order of the phase.
    let is_depth_readable = depth.texture.usage().contains(TextureUsages::TEXTURE_BINDING);
    let resolve = transparency.resolve.as_ref().filter(|resolve| is_depth_readable && resolve.is_ready(&cache));
    let lists = resolve.and_then(|resolve| {
        let pool = &buffers.get(pool.buffer.as_deref()?)?.buffer;
        Some((Lists::new(pool, camera.physical_target_size?, depth.texture.sample_count(), &mut context)?, resolve))
    });

    for step in plan(batches(phase, extracted, &surfaces)) {
        match (step, &transparency.backdrop, &lists) {
            (Step::Draw(items), ..) => {
                let mut pass = context.begin_tracked_render_pass(RenderPassDescriptor {
                    label: Some("oxplay transparent pass"),
                    color_attachments: &[Some(target.get_color_attachment())],
                    depth_stencil_attachment: Some(depth.get_attachment(StoreOp::Store)),
                    ..default()
                });
                if let Some(viewport) = Viewport::from_viewport_and_override(camera.viewport.as_ref(), resolution) {
                    pass.set_camera_viewport(&viewport);
                }
                if let Err(error) = phase.render_range(&mut pass, world, view_entity, items) {
                    error!("a transparent surface could not be drawn: {error:?}");
                }
            }
            (Step::CaptureBackdrop, Some(backdrop), _) => backdrop.capture(&mut context, &cache, target),
            (Step::OpenLists, _, Some((lists, _))) => lists.open(&mut context),
            (Step::ResolveLists, _, Some((lists, resolve))) => {
                let bindings = BindGroupEntries::sequential((lists.pool.as_entire_binding(), depth.view()));
                resolve.draw(&mut context, &cache, &bindings, target.get_color_attachment(), None);
                lists.close(&mut context);
            }
            (Step::CaptureBackdrop, None, _) | (Step::OpenLists | Step::ResolveLists, _, None) => {}
        }
    }
}

/// The phase that has been drawn here, while Bevy's own transparent pass looks for it in vain.
#[derive(Resource, Default)]
struct WithheldPhase(Option<SortedRenderPhase<Transparent3d>>);

fn withhold_phase(
    view: ViewQuery<TransparentView>,
    mut phases: ResMut<ViewSortedRenderPhases<Transparent3d>>,
    mut withheld: ResMut<WithheldPhase>,
) {
    withheld.0 = phases.remove(&view.into_inner().extracted.retained_view_entity);
}

fn restore_phase(
    view: ViewQuery<TransparentView>,
    mut phases: ResMut<ViewSortedRenderPhases<Transparent3d>>,
    mut withheld: ResMut<WithheldPhase>,
) {
    if let Some(phase) = withheld.0.take() {
        phases.insert(view.into_inner().extracted.retained_view_entity, phase);
    }
}

#[cfg(test)]
mod tests {
    use Compositing::{Direct, Listed, Refracting};
    use Step::{CaptureBackdrop, Draw, OpenLists, ResolveLists};

    use super::*;

    /// Each batch is a strip of the view, from its left edge to its right.
    fn plan_of(batches: &[(Compositing, f32, f32)]) -> Vec<Step> {
        plan(batches.iter().enumerate().map(|(index, &(compositing, left, right))| Batch {
            items: index..index + 1,
            compositing,
            area: Rect::new(left, -1.0, right, 1.0),
        }))
    }

    #[test]
    fn panes_side_by_side_share_a_copy_and_one_in_front_gets_its_own() {
        let steps = plan_of(&[(Refracting, -1.0, -0.5), (Refracting, 0.0, 0.5), (Refracting, 0.4, 0.8)]);
        assert_eq!(steps, [CaptureBackdrop, Draw(0..2), CaptureBackdrop, Draw(2..3)]);
    }

    #[test]
    fn lists_are_resolved_before_what_covers_them_and_at_the_end() {
        let steps = plan_of(&[(Listed, 0.0, 0.5), (Direct, -1.0, -0.5), (Refracting, 0.0, 1.0), (Listed, 0.0, 1.0)]);
        let before_glass = [OpenLists, Draw(0..2), ResolveLists, CaptureBackdrop, Draw(2..3)];
        assert_eq!(steps, [&before_glass[..], &[OpenLists, Draw(3..4), ResolveLists]].concat());
    }

    #[test]
    fn the_passes_are_limited() {
        let steps = plan_of(&[(Listed, 0.0, 1.0), (Refracting, 0.0, 1.0)].repeat(100));
        let count = |wanted: Step| steps.iter().filter(|step| **step == wanted).count();
        assert_eq!([count(CaptureBackdrop), count(ResolveLists), count(OpenLists)], [MAX_PASSES; 3]);
    }
}
