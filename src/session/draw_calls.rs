//! Makes the player's cameras use direct draw calls, and not Bevy's indirect ones.
//!
//! In each view, a direct call costs about 2 µs for each distinct mesh. Indirect calls cost next to nothing for a mesh,
//! but about 80 µs for each material. So they would only pay where very many meshes share few materials. A camera that
//! has drawn cannot change over: Bevy keeps its bind groups, and the GPU then fails.

use bevy::{
    camera::RenderTarget,
    core_pipeline::Core3d,
    prelude::*,
    render::{camera::CameraRenderGraph, view::NoIndirectDrawing},
};

pub(crate) fn plugin(app: &mut App) {
    app.add_observer(draw_directly);

    // Bevy gives the GPU bounding boxes only while some camera is indirect, though it need not be active. The shadow
    // maps of lamps always cull by those boxes.
    let inactive = Camera { is_active: false, ..default() };
    app.world_mut().spawn((inactive, CameraRenderGraph::new(Core3d), RenderTarget::None { size: UVec2::ONE }));
}

fn draw_directly(added: On<Add, Camera3d>, mut commands: Commands) {
    commands.entity(added.entity).insert(NoIndirectDrawing);
}
