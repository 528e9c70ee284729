//! The headset's frame loop and its two eyes.
//!
//! These are `bevy_mod_openxr`'s steps in its order, but for those that panic when the runtime dies.

use bevy::{
    camera::{ManualTextureViewHandle, RenderTarget},
    prelude::*,
    render::{Render, RenderApp, extract_resource::ExtractResourcePlugin, texture::ManualTextureViews},
};
use bevy_mod_openxr::{
    environment_blend_mode::OxrEnvironmentBlendModes,
    init::{should_render, should_run_frame_loop},
    layer_builder::ProjectionLayer,
    render::{XR_TEXTURE_INDEX, add_texture_view, end_frame, locate_views, update_views, update_views_render_world},
    resources::*,
};
use bevy_mod_xr::{
    camera::{XrCamera, XrCameraPlugin, XrProjection},
    session::{XrFirst, XrHandleEvents, XrRenderSystems},
    spaces::XrPrimaryReferenceSpace,
};

use super::session::lost;
use crate::player::render::Eye;

/// Metres. A held thing may come this close.
const NEAR: f32 = 0.03;

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<OxrViews>().add_plugins((
        XrCameraPlugin,
        ExtractResourcePlugin::<OxrSessionStarted>::default(),
        ExtractResourcePlugin::<OxrEnvironmentBlendModes>::default(),
        ExtractResourcePlugin::<OxrFrameState>::default(),
        ExtractResourcePlugin::<OxrViews>::default(),
        ExtractResourcePlugin::<XrPrimaryReferenceSpace>::default(),
    ));
    let begin = (wait_for_frame, locate_views, update_views).chain().run_if(should_run_frame_loop);
    app.add_systems(
        XrFirst,
        (open_eyes.run_if(run_once), begin, switch_eyes).chain().in_set(XrHandleEvents::FrameLoop),
    );

    // The head is located again just before drawing, when the runtime can predict it better.
    let before = (begin_frame, (take_image, locate_views, update_views_render_world).chain().run_if(should_render));
    let after = (release_image.run_if(should_render), end_frame);
    let render = app.sub_app_mut(RenderApp);
    render.insert_resource(OxrRenderLayers(vec![Box::new(ProjectionLayer)]));
    render.add_systems(Render, before.chain().run_if(should_run_frame_loop).in_set(XrRenderSystems::PreRender));
    render.add_systems(Render, after.chain().run_if(should_run_frame_loop).in_set(XrRenderSystems::PostRender));
}

fn open_eyes(
    mut commands: Commands,
    config: Res<OxrCurrentSessionConfig>,
    images: Res<OxrSwapchainImages>,
    mut views: ResMut<ManualTextureViews>,
) {
    for (eye, image) in (0..2).zip(images.iter().cycle()) {
        add_texture_view(&mut views, image, &config, eye);
        let target = RenderTarget::TextureView(ManualTextureViewHandle(XR_TEXTURE_INDEX + eye));
        let camera = Camera { is_active: false, order: eye as isize - 2, ..default() };
        commands.spawn((
            crate::player::render::plain_camera(),
            camera,
            target,
            XrCamera(eye),
            Eye,
            Projection::custom(XrProjection { near: NEAR, ..default() }),
        ));
    }
}

fn wait_for_frame(mut commands: Commands, mut waiter: ResMut<OxrFrameWaiter>) {
    commands.insert_resource(OxrFrameState(waiter.wait().unwrap_or_else(|error| lost(error))));
}

fn switch_eyes(
    started: Res<OxrSessionStarted>,
    frame: Option<Res<OxrFrameState>>,
    views: Res<OxrViews>,
    mut eyes: Query<&mut Camera, With<XrCamera>>,
) {
    for mut eye in &mut eyes {
        eye.is_active = started.0 && views.len() == 2 && frame.as_ref().is_some_and(|frame| frame.should_render);
    }
}

fn begin_frame(mut stream: ResMut<OxrFrameStream>) {
    stream.begin().unwrap_or_else(|error| lost(error));
}

fn take_image(
    mut swapchain: ResMut<OxrSwapchain>,
    images: Res<OxrSwapchainImages>,
    config: Res<OxrCurrentSessionConfig>,
    mut views: ResMut<ManualTextureViews>,
) {
    let index = swapchain.acquire_image().unwrap_or_else(|error| lost(error));
    swapchain.wait_image(openxr::Duration::INFINITE).unwrap_or_else(|error| lost(error));
    for eye in 0..2 {
        add_texture_view(&mut views, &images[index as usize], &config, eye);
    }
}

fn release_image(mut swapchain: ResMut<OxrSwapchain>) {
    swapchain.release_image().unwrap_or_else(|error| lost(error));
}
