//! The render world's half of a frame: begins it, has the eyes drawn on swapchain images, and submits them.
//!
//! The runtime uses the Vulkan queue in these calls, and nothing else may meanwhile. So both systems are exclusive.

use std::sync::Arc;

use bevy::{
    camera::ManualTextureViewHandle,
    prelude::*,
    render::{
        Render, RenderApp, RenderSystems,
        camera::ExtractedCamera,
        extract_component::{ExtractComponent, ExtractComponentPlugin},
        renderer::{RenderDevice, RenderQueue},
        texture::{ManualTextureView, ManualTextureViews},
        view::ViewDepthTexture,
    },
};
use openxr::{
    CompositionLayerBase, CompositionLayerFlags, CompositionLayerProjection, CompositionLayerProjectionView,
    FrameStream, SystemId, Vulkan, sys,
};

use super::{
    ConnectError, OrExit,
    background::Background,
    depth::{DepthCopy, depth_info},
    exit_on_runtime_loss,
    frames::{EyeView, Frame},
    runtime::eye_sizes,
    spaces::FloorSpace,
    swapchain::{COLOR_FORMATS, DEPTH_FORMATS, Format, Swapchain},
    to_pose,
};
use crate::{player::render::OwnBackground, session::output};

pub(super) fn add(app: &mut App, compositor: Compositor) {
    // Any image will do as a target until `begin_frame` sets the frame's own.
    let mut targets = app.world_mut().resource_mut::<ManualTextureViews>();
    for (eye, swapchain) in compositor.color.iter().enumerate() {
        targets.extend(swapchain.views.first().map(|view| (EyeTarget(eye).handle(), target(swapchain, view.clone()))));
    }
    let format = compositor.color[0].format;
    app.insert_resource(EyeTargets { format, submits_depth: compositor.depth.is_some() });
    if compositor.background.shows_room() {
        app.insert_resource(ClearColor(Color::NONE)).insert_resource(OwnBackground);
    }

    app.add_plugins(ExtractComponentPlugin::<EyeTarget>::default());
    app.sub_app_mut(RenderApp).insert_resource(compositor).add_systems(
        Render,
        (
            begin_frame.after(RenderSystems::ExtractCommands).before(RenderSystems::PrepareViews),
            end_frame.after(RenderSystems::Render).before(RenderSystems::Cleanup),
        ),
    );
}

/// On a camera that draws an eye's picture: 0 is the left eye, and 1 the right.
#[derive(Component, ExtractComponent, Clone, Copy)]
pub(in crate::xr) struct EyeTarget(pub(in crate::xr) usize);

impl EyeTarget {
    pub(in crate::xr) fn handle(self) -> ManualTextureViewHandle {
        ManualTextureViewHandle(self.0 as u32)
    }
}

/// What the eyes' cameras draw on.
#[derive(Resource)]
pub(in crate::xr) struct EyeTargets {
    pub(in crate::xr) format: wgpu::TextureFormat,
    /// Their depth buffers are read, and must be multisampled.
    pub(in crate::xr) submits_depth: bool,
}

#[derive(Resource)]
pub(super) struct Compositor {
    stream: FrameStream<Vulkan>,
    floor: Arc<openxr::Space>,
    background: Background,
    /// For the left eye and the right.
    color: [Swapchain; 2],
    depth: Option<DepthSwapchains>,
    /// The reasons for refusing a frame that have been reported.
    refusals: Vec<sys::Result>,
}

struct DepthSwapchains {
    eyes: [Swapchain; 2],
    copy: DepthCopy,
}

impl Compositor {
    pub(super) fn new(
        session: &openxr::Session<Vulkan>,
        system: SystemId,
        stream: FrameStream<Vulkan>,
        floor: &FloorSpace,
        device: &wgpu::Device,
        wants_passthrough: bool,
    ) -> Result<Self, ConnectError> {
        let [left_size, right_size] = eye_sizes(session.instance(), system)?;
        let create_pair = |format: Format| -> openxr::Result<[Swapchain; 2]> {
            Ok([
                Swapchain::new(session, device, left_size, format)?,
                Swapchain::new(session, device, right_size, format)?,
            ])
        };

        let offered = session.enumerate_swapchain_formats().map_err(ConnectError::Session)?;
        let color_format = Format::choose(&COLOR_FORMATS, &offered).ok_or(ConnectError::NoColorFormat)?;
        let color = create_pair(color_format).map_err(ConnectError::Session)?;

        let takes_depth = session.instance().exts().khr_composition_layer_depth.is_some();
        let depth = Format::choose(&DEPTH_FORMATS, &offered).filter(|_| takes_depth).and_then(|format| {
            Some(DepthSwapchains { eyes: create_pair(format).ok()?, copy: DepthCopy::new(device, format.wgpu) })
        });

        let background = Background::new(session, system, wants_passthrough).map_err(ConnectError::Session)?;
        Ok(Self { stream, floor: floor.space.clone(), background, color, depth, refusals: Vec::new() })
    }

    /// Submits the images that were last released, or with no views none.
    fn submit(&mut self, time: openxr::Time, views: Option<[EyeView; 2]>, has_depth: bool) -> openxr::Result<()> {
        let blend_mode = self.background.blend_mode;
        let Some(views) = views else { return self.stream.end(time, blend_mode, &[]) };

        let depths = self.depth.as_ref().filter(|_| has_depth).map(|depth| depth.eyes.each_ref().map(depth_info));
        let eyes = [0, 1].map(|eye| {
            let view = CompositionLayerProjectionView::new()
                .pose(to_pose(views[eye].floor_from_eye))
                .fov(views[eye].fov)
                .sub_image(self.color[eye].sub_image());
            match &depths {
                Some(depths) => with_depth(view, &depths[eye]),
                None => view,
            }
        });

        // Bevy leaves colours multiplied by their alpha, which is what OpenXR assumes.
        let mut flags = CompositionLayerFlags::EMPTY;
        if self.background.shows_room() {
            flags |= CompositionLayerFlags::BLEND_TEXTURE_SOURCE_ALPHA;
        }
        let scene = CompositionLayerProjection::new().layer_flags(flags).space(&self.floor).views(&eyes);
        let room = self.background.layer();
        let layers: Vec<&CompositionLayerBase<Vulkan>> = room.as_deref().into_iter().chain([&*scene]).collect();
        self.stream.end(time, blend_mode, &layers)
    }
}

#[expect(unsafe_code, reason = "the openxr crate has no builder for depth")]
fn with_depth<'a>(
    view: CompositionLayerProjectionView<'a, Vulkan>,
    depth: &'a sys::CompositionLayerDepthInfoKHR,
) -> CompositionLayerProjectionView<'a, Vulkan> {
    let raw = sys::CompositionLayerProjectionView { next: std::ptr::from_ref(depth).cast(), ..view.into_raw() };
    // SAFETY: depth info may extend a projection view, and it lives as long as the result.
    unsafe { CompositionLayerProjectionView::from_raw(raw) }
}

fn target(swapchain: &Swapchain, view: wgpu::TextureView) -> ManualTextureView {
    ManualTextureView { texture_view: view.into(), size: swapchain.size, view_format: swapchain.format }
}

fn begin_frame(world: &mut World) {
    let frame = *world.resource::<Frame>();
    if frame.display_time().is_none() {
        return;
    }

    world.resource_scope(|world, mut compositor: Mut<Compositor>| {
        compositor.stream.begin().or_exit();
        if frame.views_to_draw().is_none() {
            return;
        }
        for (eye, swapchain) in compositor.color.iter_mut().enumerate() {
            let view = swapchain.acquire().or_exit().clone();
            world.resource_mut::<ManualTextureViews>().insert(EyeTarget(eye).handle(), target(swapchain, view));
        }
    });
}

type DepthBuffers = QueryState<(&'static EyeTarget, &'static ViewDepthTexture), With<ExtractedCamera>>;

fn end_frame(world: &mut World, depth_buffers: &mut DepthBuffers) {
    let frame = *world.resource::<Frame>();
    let Some(time) = frame.display_time() else { return };

    world.resource_scope(|world, mut compositor: Mut<Compositor>| {
        let views = frame.views_to_draw();
        let mut has_depth = false;
        if views.is_some() {
            has_depth = compositor.depth.as_mut().is_some_and(|depth| copy_depth(world, depth_buffers, depth));
            for swapchain in &mut compositor.color {
                swapchain.release().or_exit();
            }
        }

        match compositor.submit(time, views, has_depth) {
            Ok(()) => {}
            Err(error @ (sys::Result::ERROR_SESSION_LOST | sys::Result::ERROR_INSTANCE_LOST)) => {
                exit_on_runtime_loss(error)
            }
            Err(error) => {
                if let Some(warning) = refusal_warning(&mut compositor.refusals, error) {
                    output::eprint_line(warning);
                }
            }
        }
    });
}

/// Returns whether both eyes had a depth buffer to copy.
fn copy_depth(world: &World, depth_buffers: &mut DepthBuffers, depth: &mut DepthSwapchains) -> bool {
    let mut sources = [None; 2];
    for (&EyeTarget(eye), buffer) in depth_buffers.iter(world) {
        sources[eye] = Some(buffer.view());
    }
    let [Some(left), Some(right)] = sources else { return false };

    let device = world.resource::<RenderDevice>().wgpu_device();
    let mut encoder = device.create_command_encoder(&default());
    for (swapchain, source) in depth.eyes.iter_mut().zip([left, right]) {
        depth.copy.encode(device, &mut encoder, source, swapchain.acquire().or_exit());
    }
    world.resource::<RenderQueue>().submit([encoder.finish()]);
    for swapchain in &mut depth.eyes {
        swapchain.release().or_exit();
    }
    true
}

/// Each reason is reported once, since a runtime that refuses one frame mostly refuses them all.
fn refusal_warning(reported: &mut Vec<sys::Result>, reason: sys::Result) -> Option<String> {
    if reported.contains(&reason) {
        return None;
    }
    reported.push(reason);
    Some(format!("oxplay: warning: the OpenXR runtime has refused a frame, so it was not shown ({reason})"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_reason_for_refusing_a_frame_is_reported_once() {
        let reasons =
            [sys::Result::ERROR_POSE_INVALID, sys::Result::ERROR_POSE_INVALID, sys::Result::ERROR_LAYER_INVALID];
        let mut reported = Vec::new();
        let warnings = reasons.map(|reason| refusal_warning(&mut reported, reason));
        assert_eq!(warnings.each_ref().map(Option::is_some), [true, false, true]);
        assert!(warnings[0].as_ref().unwrap().contains("pose"), "{warnings:?}");
    }
}
