//! Makes Bevy work out each mesh's uniforms on the CPU, as it does for WebGL, and not in a compute shader.
//!
//! That shader is slow to compile, and pays only when a real GPU draws many frames. Without it, all draws are direct.

use bevy::{
    prelude::*,
    render::{
        RenderApp, RenderStartup,
        batching::gpu_preprocessing::{GpuPreprocessingMode, GpuPreprocessingSupport},
        init_gpu_resource,
    },
};

/// `PbrPlugin`'s own setting for this is not enough, since the render phases go by what the GPU is said to support.
pub(crate) fn on_cpu(app: &mut App) {
    const UNSUPPORTED: GpuPreprocessingSupport =
        GpuPreprocessingSupport { max_supported_mode: GpuPreprocessingMode::None };

    // Plugins read it when they finish, and Bevy asks the GPU once more when rendering starts.
    let restore = |mut support: ResMut<GpuPreprocessingSupport>| *support = UNSUPPORTED;
    let render = app.sub_app_mut(RenderApp);
    render.insert_resource(UNSUPPORTED);
    render.add_systems(RenderStartup, restore.after(init_gpu_resource::<GpuPreprocessingSupport>));
}
