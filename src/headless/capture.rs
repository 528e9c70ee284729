//! Renders to a texture until every pipeline is ready, and reads the image back from the GPU.

use std::{
    sync::mpsc,
    time::{Duration, Instant},
};

use bevy::{
    camera::RenderTarget,
    core_pipeline::Core3d,
    prelude::*,
    render::{
        RenderApp,
        render_asset::RenderAssets,
        render_resource::{
            Buffer, BufferDescriptor, BufferUsages, CachedPipelineState, MapMode, PipelineCache, PollType,
            TexelCopyBufferInfo, TexelCopyBufferLayout, Texture, TextureFormat, TextureUsages,
        },
        renderer::{RenderDevice, RenderQueue},
        texture::GpuImage,
    },
    shader::ShaderCacheError,
};
use image::RgbaImage;

use crate::{
    scene::color::{LINEAR, to_srgb},
    session::Failure,
};

/// How long shaders may take to load and compile.
const SHADER_TIMEOUT: Duration = Duration::from_secs(300);
const BYTES_PER_PIXEL: u32 = 4;
const MSAA_SAMPLES: u32 = 4;

/// A camera that renders to an image, and is active only during a capture.
pub(super) struct OffscreenCamera {
    entity: Entity,
    target: Handle<Image>,
}

impl OffscreenCamera {
    pub(super) fn spawn(world: &mut World, bundle: impl Bundle, [width, height]: [u32; 2]) -> Result<Self, Failure> {
        // The multisampled colour and depth textures are one allocation each.
        let multisampled_bytes = u64::from(width) * u64::from(height) * u64::from(BYTES_PER_PIXEL * MSAA_SAMPLES);
        let limits = world.resource::<RenderDevice>().limits();
        if width.max(height) > limits.max_texture_dimension_2d || multisampled_bytes > limits.max_buffer_size {
            let message = format!("this GPU cannot draw {width}x{height} pixels; choose a smaller --size");
            return Err(Failure::Other(message));
        }

        let mut image = Image::new_target_texture(width, height, TextureFormat::Rgba8UnormSrgb, None);
        image.texture_descriptor.usage |= TextureUsages::COPY_SRC;
        let target = world.resource_mut::<Assets<Image>>().add(image);

        let camera = Camera { is_active: false, ..default() };
        let entity = world.spawn((bundle, camera, RenderTarget::from(target.clone()))).id();
        Ok(Self { entity, target })
    }

    /// Renders the scene in its current state, with nothing missing. The image has straight alpha.
    pub(super) fn capture(&self, app: &mut App) -> Result<RgbaImage, Failure> {
        // Upload the assets in a frame with no active camera, which costs next to nothing.
        app.update();
        self.set_active(app, true);

        // Lights learn of a new camera a frame late, so the first frames would be wrong anyway.
        let pipeline_count = prepare_without_drawing(app)?;

        // Mirrors and reflection probes are cameras too, and appear in each other only in a second frame.
        let camera_count = app.world_mut().query::<&Camera>().iter(app.world()).count();
        let known_count = (camera_count == 1).then_some(pipeline_count);
        update_until_pipelines_settle(app, known_count)?;
        self.set_active(app, false);

        let mut image = self
            .read_back(app.sub_app(RenderApp).world())
            .ok_or_else(|| Failure::Other("the picture could not be fetched from the GPU".into()))?;
        unpremultiply(&mut image);
        Ok(image)
    }

    fn set_active(&self, app: &mut App, is_active: bool) {
        if let Some(mut camera) = app.world_mut().get_mut::<Camera>(self.entity) {
            camera.is_active = is_active;
        }
    }

    fn read_back(&self, render_world: &World) -> Option<RgbaImage> {
        let device = render_world.resource::<RenderDevice>();
        let queue = render_world.resource::<RenderQueue>();
        let texture = &render_world.resource::<RenderAssets<GpuImage>>().get(&self.target)?.texture;
        let row_bytes = (texture.width() * BYTES_PER_PIXEL) as usize;
        let padded_row_bytes = RenderDevice::align_copy_bytes_per_row(row_bytes);
        let buffer = copy_to_buffer(device, queue, texture, padded_row_bytes as u32);

        let (sender, map_result) = mpsc::channel();
        buffer.slice(..).map_async(MapMode::Read, move |result| {
            sender.send(result).ok();
        });
        device.poll(PollType::wait_indefinitely()).ok()?;
        map_result.recv().ok()?.ok()?;

        let mut pixels = Vec::with_capacity(row_bytes * texture.height() as usize);
        for padded_row in buffer.slice(..).get_mapped_range().chunks(padded_row_bytes) {
            pixels.extend_from_slice(&padded_row[..row_bytes]);
        }
        RgbaImage::from_raw(texture.width(), texture.height(), pixels)
    }
}

/// Submits a copy of a texture to a new buffer that can be mapped.
fn copy_to_buffer(device: &RenderDevice, queue: &RenderQueue, texture: &Texture, bytes_per_row: u32) -> Buffer {
    let buffer = device.create_buffer(&BufferDescriptor {
        label: None,
        size: u64::from(bytes_per_row) * u64::from(texture.height()),
        usage: BufferUsages::COPY_DST | BufferUsages::MAP_READ,
        mapped_at_creation: false,
    });
    let layout = TexelCopyBufferLayout { bytes_per_row: Some(bytes_per_row), ..default() };
    let destination = TexelCopyBufferInfo { buffer: &buffer, layout };

    let mut encoder = device.create_command_encoder(&default());
    encoder.copy_texture_to_buffer(texture.as_image_copy(), destination, texture.size());
    queue.submit([encoder.finish()]);
    buffer
}

/// Converts premultiplied alpha to the straight alpha of PNG, in linear colour.
fn unpremultiply(image: &mut RgbaImage) {
    for pixel in image.pixels_mut() {
        let [color @ .., alpha] = &mut pixel.0;
        if matches!(*alpha, 0 | 255) {
            continue;
        }
        for channel in color {
            let linear = LINEAR[usize::from(*channel)] * 255.0 / f32::from(*alpha);
            *channel = (to_srgb(linear) * 255.0).round() as u8;
        }
    }
}

/// Settles the pipelines with an empty `Core3d` schedule, so that frames are prepared in full but no pass is run.
fn prepare_without_drawing(app: &mut App) -> Result<usize, Failure> {
    let passes = replace_render_schedule(app, Schedule::new(Core3d));
    let result = update_until_pipelines_settle(app, None);
    if let Some(passes) = passes {
        replace_render_schedule(app, passes);
    }
    result
}

/// Returns the schedule that had the same label.
fn replace_render_schedule(app: &mut App, schedule: Schedule) -> Option<Schedule> {
    app.sub_app_mut(RenderApp).world_mut().resource_mut::<Schedules>().insert(schedule)
}

/// Runs frames until all pipelines are ready and a frame has queued no new one, and returns their number.
///
/// That takes at least two frames, unless the number is already known.
fn update_until_pipelines_settle(app: &mut App, mut known_count: Option<usize>) -> Result<usize, Failure> {
    let deadline = Instant::now() + SHADER_TIMEOUT;
    loop {
        app.update();
        let ready_count = count_pipelines_if_ready(app)?;
        if app.should_exit().is_some() {
            return Err(Failure::Reported);
        }

        if let Some(count) = ready_count {
            if known_count == Some(count) {
                return Ok(count);
            }
            known_count = Some(count);
        }
        if Instant::now() > deadline {
            return Err(Failure::Other("the shaders did not finish compiling; -v shows the engine's log".into()));
        }
    }
}

/// None while any pipeline is still waiting. Fails if a shader does not compile.
fn count_pipelines_if_ready(app: &App) -> Result<Option<usize>, Failure> {
    let cache = app.sub_app(RenderApp).world().resource::<PipelineCache>();
    for pipeline in cache.pipelines() {
        // The other errors mean that a shader has not loaded yet, and Bevy tries again.
        if let CachedPipelineState::Err(error) = &pipeline.state
            && matches!(error, ShaderCacheError::ProcessShaderError(_) | ShaderCacheError::CreateShaderModule(_))
        {
            return Err(Failure::Other(format!("a shader failed to compile ({error}); -v shows the engine's log")));
        }
    }

    let are_all_ready = cache.waiting_pipelines().next().is_none();
    Ok(are_all_ready.then(|| cache.pipelines().count()))
}
