//! Draws until the picture is complete, and fetches it from the GPU.

use std::time::{Duration, Instant};

use bevy::{
    camera::RenderTarget,
    core_pipeline::Core3d,
    prelude::*,
    render::{
        RenderApp,
        render_asset::RenderAssets,
        render_resource::{
            BufferDescriptor, BufferUsages, CachedPipelineState, MapMode, PipelineCache, PollType, TexelCopyBufferInfo,
            TexelCopyBufferLayout, TextureFormat, TextureUsages,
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
const PATIENCE: Duration = Duration::from_secs(300);

/// A camera and the image that it draws on.
pub(super) struct Canvas {
    camera: Entity,
    image: Handle<Image>,
}

impl Canvas {
    pub(super) fn new(world: &mut World, camera: impl Bundle, [width, height]: [u32; 2]) -> Result<Self, Failure> {
        let limits = world.resource::<RenderDevice>().limits();
        // Smooth edges take four samples of colour and depth for each pixel, in one allocation each.
        if width.max(height) > limits.max_texture_dimension_2d
            || u64::from(width) * u64::from(height) * 16 > limits.max_buffer_size
        {
            return Err(Failure::Other(format!(
                "this GPU cannot draw {width}x{height} pixels; choose a smaller --size"
            )));
        }
        let mut image = Image::new_target_texture(width, height, TextureFormat::Rgba8UnormSrgb, None);
        image.texture_descriptor.usage |= TextureUsages::COPY_SRC;
        let image = world.resource_mut::<Assets<Image>>().add(image);
        let camera =
            world.spawn((camera, Camera { is_active: false, ..default() }, RenderTarget::from(image.clone()))).id();
        Ok(Self { camera, image })
    }

    fn set_active(&self, app: &mut App, active: bool) {
        if let Some(mut camera) = app.world_mut().get_mut::<Camera>(self.camera) {
            camera.is_active = active;
        }
    }

    /// The scene as it now is, with nothing missing.
    pub(super) fn capture(&self, app: &mut App) -> Result<RgbaImage, Failure> {
        // Assets reach the GPU in a frame that draws nothing, and costs next to nothing.
        app.update();
        self.set_active(app, true);
        let passes = swap_passes(app, Some(Schedule::new(Core3d)));
        // The first frame cannot be trusted, since lights learn of a new camera a frame late.
        let rehearsed = settle(app, None);
        swap_passes(app, passes);
        // Mirrors and probes are cameras too, and show each other only in a second frame.
        let cameras = app.world_mut().query::<&Camera>().iter(app.world()).count();
        settle(app, rehearsed?.filter(|_| cameras == 1))?;
        self.set_active(app, false);
        self.read(app.sub_app(RenderApp).world())
            .ok_or_else(|| Failure::Other("the picture could not be fetched from the GPU".into()))
    }

    fn read(&self, world: &World) -> Option<RgbaImage> {
        let (device, texture) =
            (world.resource::<RenderDevice>(), &world.resource::<RenderAssets<GpuImage>>().get(&self.image)?.texture);
        let (row, padded) =
            (texture.width() as usize * 4, RenderDevice::align_copy_bytes_per_row(texture.width() as usize * 4));
        let usage = BufferUsages::COPY_DST | BufferUsages::MAP_READ;
        let buffer = device.create_buffer(&BufferDescriptor {
            label: None,
            size: padded as u64 * u64::from(texture.height()),
            usage,
            mapped_at_creation: false,
        });
        let layout = TexelCopyBufferLayout { bytes_per_row: Some(padded as u32), ..default() };
        let mut commands = device.create_command_encoder(&default());
        commands.copy_texture_to_buffer(
            texture.as_image_copy(),
            TexelCopyBufferInfo { buffer: &buffer, layout },
            texture.size(),
        );
        world.resource::<RenderQueue>().submit([commands.finish()]);
        let (sender, mapped) = std::sync::mpsc::channel();
        buffer.slice(..).map_async(MapMode::Read, move |outcome| _ = sender.send(outcome));
        device.poll(PollType::wait_indefinitely()).ok()?;
        mapped.recv().ok()?.ok()?;

        let bytes =
            buffer.slice(..).get_mapped_range().chunks(padded).map(|line| &line[..row]).collect::<Vec<_>>().concat();
        let mut picture = RgbaImage::from_raw(texture.width(), texture.height(), bytes)?;
        // A PNG's colours are not multiplied by their alpha.
        for pixel in picture.pixels_mut().filter(|pixel| (1..255).contains(&pixel[3])) {
            for channel in 0..3 {
                pixel[channel] =
                    (to_srgb(LINEAR[usize::from(pixel[channel])] * 255.0 / f32::from(pixel[3])) * 255.0).round() as u8;
            }
        }
        Some(picture)
    }
}

/// With no passes, a frame is prepared in full but not drawn.
fn swap_passes(app: &mut App, passes: Option<Schedule>) -> Option<Schedule> {
    app.sub_app_mut(RenderApp).world_mut().resource_mut::<Schedules>().insert(passes?)
}

/// A frame asks for the pipelines that it lacks, so this goes on until one has asked for no more. Gives their number.
fn settle(app: &mut App, mut before: Option<usize>) -> Result<Option<usize>, Failure> {
    let deadline = Instant::now() + PATIENCE;
    loop {
        app.update();
        let pipelines = pipelines(app)?;
        if app.should_exit().is_some() {
            return Err(Failure::Reported);
        }
        if pipelines.is_some() && std::mem::replace(&mut before, pipelines) == pipelines {
            return Ok(pipelines);
        }
        if Instant::now() > deadline {
            return Err(Failure::Other("the shaders did not finish compiling; -v shows the engine's log".into()));
        }
    }
}

/// How many pipelines there are, if all are ready.
fn pipelines(app: &App) -> Result<Option<usize>, Failure> {
    let cache = app.sub_app(RenderApp).world().resource::<PipelineCache>();
    for pipeline in cache.pipelines() {
        if let CachedPipelineState::Err(
            error @ (ShaderCacheError::ProcessShaderError(_) | ShaderCacheError::CreateShaderModule(_)),
        ) = &pipeline.state
        {
            return Err(Failure::Other(format!("a shader failed to compile ({error}); -v shows the engine's log")));
        }
    }
    Ok(cache.waiting_pipelines().next().is_none().then(|| cache.pipelines().count()))
}
