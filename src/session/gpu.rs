//! Opens the GPU for a window or for pictures. If one graphics back end fails, the next is tried.

use std::{
    any::Any,
    panic::{self, AssertUnwindSafe},
};

use bevy::{
    prelude::*,
    render::{
        RenderPlugin,
        render_resource::{
            Extent3d, RenderPassColorAttachment, RenderPassDescriptor, TextureDescriptor, TextureDimension,
            TextureFormat, TextureUsages,
        },
        renderer::{RenderDevice, RenderQueue, initialize_renderer},
        settings::{Backends, RenderResources, WgpuFeatures, WgpuLimits, WgpuSettings},
    },
    tasks::block_on,
};

use super::{Failure, options::CommonOptions, output};
use crate::player::render::is_software;

const NO_GPU: &str = if cfg!(target_os = "linux") {
    "no GPU was found; install its Vulkan driver, or a software one (on Debian and Ubuntu: apt install mesa-vulkan-drivers)"
} else {
    "no GPU was found; install its driver"
};

/// The features that the player leaves off. With binding arrays, Bevy's shaders search light probes and clustered decals
/// at every pixel. No scene has either, and that code is slow to compile.
pub(crate) const UNUSED_FEATURES: WgpuFeatures = WgpuFeatures::TEXTURE_BINDING_ARRAY;

/// `size` is that of the first picture, in pixels.
pub(crate) fn render_plugin(resources: RenderResources, size: [u32; 2]) -> RenderPlugin {
    let RenderResources(device, queue, adapter, ..) = &resources;
    if is_software(adapter) {
        compile_resolve(device, queue, size);
    }

    let render_creation = resources.into();
    // Rendering waits for each pipeline, so that no frame is shown with meshes missing.
    RenderPlugin { render_creation, synchronous_pipeline_compilation: true, ..default() }
}

/// Makes a software rasteriser compile its multisample resolve now, on its own thread, while the engine starts.
///
/// Mesa 22 does that anew in each process, and it takes longer than drawing a picture.
fn compile_resolve(device: &RenderDevice, queue: &RenderQueue, size: [u32; 2]) {
    // The code differs for a side that is a power of two.
    let [width, height] = size.map(|side| if side.is_power_of_two() { 4 } else { 3 });
    let [multisampled, resolved] = [Msaa::default().samples(), 1].map(|sample_count| {
        let descriptor = TextureDescriptor {
            label: Some("oxplay first resolve"),
            size: Extent3d { width, height, depth_or_array_layers: 1 },
            mip_level_count: 1,
            sample_count,
            dimension: TextureDimension::D2,
            format: TextureFormat::Rgba8UnormSrgb,
            usage: TextureUsages::RENDER_ATTACHMENT,
            view_formats: &[],
        };
        device.create_texture(&descriptor).create_view(&default())
    });
    let attachment = RenderPassColorAttachment {
        view: &multisampled,
        depth_slice: None,
        resolve_target: Some(&resolved),
        ops: default(),
    };

    let mut encoder = device.create_command_encoder(&default());
    encoder.begin_render_pass(&RenderPassDescriptor { color_attachments: &[Some(attachment)], ..default() });
    queue.submit([encoder.finish()]);
}

/// Opens the best GPU that works. It is used within `limits`, where they are lower than its own.
pub(crate) fn open(limits: Option<WgpuLimits>, common: &CommonOptions) -> Result<RenderResources, Failure> {
    // wgpu would fall back to OpenGL where there is no Vulkan, but OpenGL cannot run Bevy's shaders.
    let wanted = Backends::from_env().unwrap_or(Backends::PRIMARY);
    let available = wanted & wgpu::Instance::enabled_backend_features();

    let mut driver_error = None;
    for backends in attempts(available) {
        let settings = WgpuSettings {
            backends: Some(backends),
            constrained_limits: limits.clone(),
            disabled_features: Some(UNUSED_FEATURES),
            ..default()
        };
        match catch_panic(|| block_on(initialize_renderer(backends, None, &settings))) {
            Ok(resources) => {
                if common.verbose {
                    output::eprint_line(format_args!("oxplay: drawing with {:?}", **resources.2));
                }
                return Ok(resources);
            }
            // Bevy reports these failures only by panicking, so the text is all that tells them apart.
            Err(message) if message.contains("Unable to find a GPU") => {}
            Err(message) => {
                if common.verbose {
                    output::eprint_line(format_args!("oxplay: {backends:?} failed: {message}"));
                }
                driver_error.get_or_insert(message);
            }
        }
    }

    Err(Failure::Other(match driver_error {
        Some(error) => format!("the GPU's driver could not start; try a newer one ({error})"),
        None => NO_GPU.to_owned(),
    }))
}

/// First all the back ends together, so that wgpu picks the fastest GPU of any. Then each alone.
fn attempts(available: Backends) -> Vec<Backends> {
    let mut attempts = vec![available];
    attempts.extend(available.iter().filter(|&backend| backend != available));
    attempts
}

/// Runs a part of Bevy's start that panics when it fails. The panic is not printed, and its cause is returned.
pub(super) fn catch_panic<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    let original_hook = panic::take_hook();
    panic::set_hook(Box::new(|_| {}));
    let result = panic::catch_unwind(AssertUnwindSafe(work));
    panic::set_hook(original_hook);

    result.map_err(|payload| cause_of_panic(&*payload).to_owned())
}

/// A panic's message, without the words that `unwrap` adds.
fn cause_of_panic(payload: &(dyn Any + Send)) -> &str {
    let message = match payload.downcast_ref::<String>() {
        Some(message) => message.as_str(),
        None => payload.downcast_ref::<&str>().copied().unwrap_or_default(),
    };
    if message.starts_with("called `Option::unwrap()`") {
        return "no cause is given";
    }
    message.trim_start_matches("called `Result::unwrap()` on an `Err` value: ")
}

#[cfg(test)]
mod tests {
    use std::hint::black_box;

    use super::*;

    #[test]
    fn each_back_end_is_tried_alone_after_all_together() {
        let both = Backends::VULKAN | Backends::DX12;
        assert_eq!(attempts(both), [both, Backends::VULKAN, Backends::DX12]);
        assert_eq!(attempts(Backends::VULKAN), [Backends::VULKAN]);
    }

    #[test]
    fn a_cause_never_mentions_unwrap() {
        let failed = panic::catch_unwind(|| black_box(Err::<(), _>("lost")).unwrap()).unwrap_err();
        assert_eq!(cause_of_panic(&*failed), "\"lost\"");
        let absent = panic::catch_unwind(|| black_box(None::<()>).unwrap()).unwrap_err();
        assert_eq!(cause_of_panic(&*absent), "no cause is given");
    }
}
