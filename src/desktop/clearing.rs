//! Clears the swap chain while the first shaders compile. Bevy would present uninitialised memory until then.

use bevy::{
    prelude::*,
    render::{
        Render, RenderApp, RenderSystems,
        render_resource::{LoadOp, Operations, RenderPassColorAttachment, RenderPassDescriptor, StoreOp},
        renderer::{RenderDevice, RenderQueue},
        view::ExtractedWindows,
    },
};

use crate::session::engine::BACKGROUND;

pub(super) fn plugin(app: &mut App) {
    let render_app = app.sub_app_mut(RenderApp);
    render_app.add_systems(Render, clear_windows.run_if(is_starting_up).in_set(RenderSystems::PrepareBindGroups));
}

const STARTUP_FRAMES: u32 = 100;

fn is_starting_up(mut frames: Local<u32>) -> bool {
    *frames = frames.saturating_add(1);
    *frames < STARTUP_FRAMES
}

fn clear_windows(windows: Res<ExtractedWindows>, device: Res<RenderDevice>, queue: Res<RenderQueue>) {
    for window in windows.values() {
        let Some(view) = window.swap_chain_texture_view.as_deref() else { continue };
        let ops = Operations { load: LoadOp::Clear(BACKGROUND.to_linear().into()), store: StoreOp::Store };
        let attachment = RenderPassColorAttachment { view, depth_slice: None, resolve_target: None, ops };

        let mut encoder = device.create_command_encoder(&default());
        encoder.begin_render_pass(&RenderPassDescriptor { color_attachments: &[Some(attachment)], ..default() });
        queue.submit([encoder.finish()]);
    }
}
