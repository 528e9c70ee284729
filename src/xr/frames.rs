//! The OpenXR frame loop, and a camera for each eye.
//!
//! It has the same steps in the same order as `bevy_mod_openxr`'s, and replaces those that panic when the runtime dies.

use bevy::{
    camera::{ManualTextureViewHandle, RenderTarget, primitives::Frustum, visibility::VisibilitySystems},
    math::primitives::{HalfSpace, ViewFrustum},
    prelude::*,
    render::{Render, RenderApp, extract_resource::ExtractResourcePlugin, texture::ManualTextureViews},
};
use bevy_mod_openxr::{
    environment_blend_mode::OxrEnvironmentBlendModes,
    init::{should_render, should_run_frame_loop},
    layer_builder::ProjectionLayer,
    render::{XR_TEXTURE_INDEX, add_texture_view, end_frame, locate_views, update_views, update_views_render_world},
    resources::{
        OxrCurrentSessionConfig, OxrFrameState, OxrFrameStream, OxrFrameWaiter, OxrRenderLayers, OxrSessionStarted,
        OxrSwapchain, OxrSwapchainImages, OxrViews,
    },
};
use bevy_mod_xr::{
    camera::{XrCamera, XrCameraPlugin, XrProjection},
    session::{XrFirst, XrHandleEvents, XrRenderSystems},
    spaces::XrPrimaryReferenceSpace,
};

use super::session::OrExit;
use crate::player::render::{Eye, plain_camera};

const EYE_COUNT: u32 = 2;
/// In metres. It is short, since a held object may come close to the face.
const NEAR_PLANE: f32 = 0.03;

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<OxrViews>();
    app.add_plugins((
        XrCameraPlugin,
        ExtractResourcePlugin::<OxrSessionStarted>::default(),
        ExtractResourcePlugin::<OxrEnvironmentBlendModes>::default(),
        ExtractResourcePlugin::<OxrFrameState>::default(),
        ExtractResourcePlugin::<OxrViews>::default(),
        ExtractResourcePlugin::<XrPrimaryReferenceSpace>::default(),
    ));

    let start_frame = (wait_for_frame, locate_views, update_views).chain().run_if(should_run_frame_loop);
    app.add_systems(
        XrFirst,
        (spawn_eye_cameras.run_if(run_once), start_frame, activate_eye_cameras)
            .chain()
            .in_set(XrHandleEvents::FrameLoop),
    );
    app.add_systems(
        PostUpdate,
        remove_far_planes.after(VisibilitySystems::UpdateFrusta).before(VisibilitySystems::CheckVisibility),
    );

    // The views are located again just before rendering, when the runtime can predict them better.
    let prepare_views = (acquire_image, locate_views, update_views_render_world).chain().run_if(should_render);
    let pre_render = (begin_frame, prepare_views).chain().run_if(should_run_frame_loop);
    let post_render = (release_image.run_if(should_render), end_frame).chain().run_if(should_run_frame_loop);

    let render_app = app.sub_app_mut(RenderApp);
    render_app.insert_resource(OxrRenderLayers(vec![Box::new(ProjectionLayer)]));
    render_app.add_systems(Render, pre_render.in_set(XrRenderSystems::PreRender));
    render_app.add_systems(Render, post_render.in_set(XrRenderSystems::PostRender));
}

fn spawn_eye_cameras(
    mut commands: Commands,
    config: Res<OxrCurrentSessionConfig>,
    images: Res<OxrSwapchainImages>,
    mut texture_views: ResMut<ManualTextureViews>,
) {
    // Any swapchain image will do as a target until `acquire_image` sets the frame's own.
    for (eye, image) in (0..EYE_COUNT).zip(images.iter().cycle()) {
        add_texture_view(&mut texture_views, image, &config, eye);
        // The eyes are rendered before the mirror window's camera, whose order is 0.
        let order = eye as isize - EYE_COUNT as isize;
        commands.spawn((
            plain_camera(),
            Camera { is_active: false, order, ..default() },
            RenderTarget::TextureView(ManualTextureViewHandle(XR_TEXTURE_INDEX + eye)),
            XrCamera(eye),
            Eye,
            Projection::custom(XrProjection { near: NEAR_PLANE, ..default() }),
        ));
    }
}

/// An eye sees without end, but `XrProjection` gives its near distance as the far one. Lights with a range would be culled.
fn remove_far_planes(mut frusta: Query<&mut Frustum, With<XrCamera>>) {
    for mut frustum in &mut frusta {
        frustum.half_spaces[ViewFrustum::FAR_PLANE_IDX] = HalfSpace::new(Vec4::new(0.0, 0.0, 1.0, f32::INFINITY));
    }
}

fn wait_for_frame(mut commands: Commands, mut waiter: ResMut<OxrFrameWaiter>) {
    let frame_state = waiter.wait().or_exit();
    commands.insert_resource(OxrFrameState(frame_state));
}

/// The cameras are active only in frames that the runtime wants rendered.
fn activate_eye_cameras(
    started: Res<OxrSessionStarted>,
    frame: Option<Res<OxrFrameState>>,
    views: Res<OxrViews>,
    mut cameras: Query<&mut Camera, With<XrCamera>>,
) {
    let has_views = views.len() == EYE_COUNT as usize;
    let is_wanted = frame.is_some_and(|frame| frame.should_render);
    for mut camera in &mut cameras {
        camera.is_active = started.0 && has_views && is_wanted;
    }
}

fn begin_frame(mut stream: ResMut<OxrFrameStream>) {
    stream.begin().or_exit();
}

/// Makes the next swapchain image the eye cameras' target.
fn acquire_image(
    mut swapchain: ResMut<OxrSwapchain>,
    images: Res<OxrSwapchainImages>,
    config: Res<OxrCurrentSessionConfig>,
    mut texture_views: ResMut<ManualTextureViews>,
) {
    let index = swapchain.acquire_image().or_exit();
    swapchain.wait_image(openxr::Duration::INFINITE).or_exit();
    for eye in 0..EYE_COUNT {
        add_texture_view(&mut texture_views, &images[index as usize], &config, eye);
    }
}

fn release_image(mut swapchain: ResMut<OxrSwapchain>) {
    swapchain.release_image().or_exit();
}
