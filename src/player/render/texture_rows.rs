//! Fills a large texture a band of rows at a time. Bevy would copy it in one frame, through a buffer of its whole size.

use std::sync::{Arc, Mutex};

use ::image::RgbaImage;
use bevy::{
    prelude::*,
    render::{
        Render, RenderApp, RenderSystems,
        render_asset::{RenderAssets, prepare_assets},
        render_resource::{Extent3d, Origin3d, PollType, TexelCopyBufferLayout, TexelCopyTextureInfo},
        renderer::{RenderDevice, RenderQueue},
        texture::GpuImage,
    },
    tasks::IoTaskPool,
};
use bytes::Bytes;

use crate::source::lock;

pub(super) fn plugin(app: &mut App) {
    let queue = RowQueue::default();
    let write = write_rows.in_set(RenderSystems::PrepareAssets).after(prepare_assets::<GpuImage>);
    app.sub_app_mut(RenderApp).insert_resource(queue.clone()).add_systems(Render, write);
    app.insert_resource(queue);
}

/// About how much of a texture is written at a time.
pub(super) const BAND_BYTES: usize = 1 << 19;
/// Once this much waits in staging buffers, the GPU takes it, so that their memory serves again. A frame that keeps
/// its pace has less.
const MAX_STAGED_BYTES: usize = 4 << 20;
const BYTES_PER_PIXEL: usize = 4;

/// Whole rows of one mip level of an RGBA texture.
pub(super) struct Band {
    mip_level: u32,
    first_row: u32,
    width: u32,
    pub(super) pixels: Bytes,
}

pub(super) fn into_bands(mip_levels: Vec<RgbaImage>) -> Vec<Band> {
    let mut bands = Vec::new();
    for (mip_level, level) in (0..).zip(mip_levels) {
        let width = level.width();
        let data = Bytes::from(level.into_raw());
        let row_bytes = width as usize * BYTES_PER_PIXEL;

        let rows = (BAND_BYTES / row_bytes).max(1);
        for (first_row, pixels) in (0..).step_by(rows).zip(data.chunks(rows * row_bytes)) {
            bands.push(Band { mip_level, first_row, width, pixels: data.slice_ref(pixels) });
        }
    }
    bands
}

/// The bands that the render world is to write. Both worlds have it.
#[derive(Resource, Clone, Default)]
pub(super) struct RowQueue(Arc<Mutex<Vec<(Handle<Image>, Band)>>>);

impl RowQueue {
    pub(super) fn push(&self, image: Handle<Image>, band: Band) {
        lock(&self.0).push((image, band));
    }
}

fn write_rows(
    bands: Res<RowQueue>,
    images: Res<RenderAssets<GpuImage>>,
    device: Res<RenderDevice>,
    queue: Res<RenderQueue>,
) {
    // With pipelined rendering, a band may come a frame before its texture.
    let ready: Vec<_> = lock(&bands.0).extract_if(.., |(image, _)| images.get(&*image).is_some()).collect();

    let mut staged_bytes = 0;
    for &(ref image, Band { mip_level, first_row, width, ref pixels }) in &ready {
        let Some(GpuImage { texture, .. }) = images.get(image) else { continue };
        let origin = Origin3d { y: first_row, ..Origin3d::ZERO };
        let target = TexelCopyTextureInfo { mip_level, origin, ..texture.as_image_copy() };

        let row_bytes = width * BYTES_PER_PIXEL as u32;
        let layout = TexelCopyBufferLayout { bytes_per_row: Some(row_bytes), ..default() };
        let size = Extent3d { width, height: pixels.len() as u32 / row_bytes, depth_or_array_layers: 1 };
        queue.write_texture(target, pixels, layout, size);

        staged_bytes += pixels.len();
        if staged_bytes >= MAX_STAGED_BYTES {
            queue.submit([]);
            device.poll(PollType::wait_indefinitely()).ok();
            staged_bytes = 0;
        }
    }

    // Freeing the last band of a texture returns all of its memory to the system, which can take milliseconds.
    if !ready.is_empty() {
        drop_in_background(ready);
    }
}

pub(super) fn drop_in_background(value: impl Send + 'static) {
    IoTaskPool::get().spawn(async move { drop(value) }).detach();
}
