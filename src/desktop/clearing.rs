//! Clears the window while the first shaders load. Bevy would show whatever its memory last held.

use bevy::{
    prelude::*,
    render::{
        Render, RenderApp, RenderSystems,
        render_resource::{LoadOp, Operations, RenderPassColorAttachment, RenderPassDescriptor, StoreOp},
        renderer::{RenderDevice, RenderQueue},
        view::ExtractedWindows,
    },
};

pub(super) fn plugin(app: &mut App) {
    let at_first = |mut frames: Local<u32>| {
        *frames = frames.saturating_add(1);
        *frames < 100
    };
    app.sub_app_mut(RenderApp).add_systems(Render, clear.run_if(at_first).in_set(RenderSystems::PrepareBindGroups));
}

fn clear(windows: Res<ExtractedWindows>, device: Res<RenderDevice>, queue: Res<RenderQueue>) {
    for view in windows.values().filter_map(|window| window.swap_chain_texture_view.as_deref()) {
        let ops = Operations {
            load: LoadOp::Clear(crate::session::engine::BACKGROUND.to_linear().into()),
            store: StoreOp::Store,
        };
        let color_attachments =
            &[Some(RenderPassColorAttachment { view, depth_slice: None, resolve_target: None, ops })];
        let mut commands = device.create_command_encoder(&default());
        commands.begin_render_pass(&RenderPassDescriptor { color_attachments, ..default() });
        queue.submit([commands.finish()]);
    }
}
