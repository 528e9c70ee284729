//! Takes assets from the threads that make them to the GPU, a little in each frame.
//!
//! Bevy uploads all new assets in the frame in which they arrive, so a large scene at once would stall that frame.

use std::{
    collections::VecDeque,
    sync::{Arc, Mutex, MutexGuard},
    time::{Duration, Instant},
};

use ::image::RgbaImage;
use bevy::{
    asset::AssetHandleProvider,
    mesh::skinning::SkinnedMeshInverseBindposes,
    prelude::*,
    render::renderer::{RenderAdapterInfo, RenderDevice},
};

use super::texture_rows::{BAND_BYTES, RowQueue, drop_in_background, into_bands};
use crate::source::lock;

/// The pace of uploads while frames are being watched.
const BYTES_PER_SECOND: f64 = 200e6;
/// A larger asset has memory of its own, and would take too long to copy.
const MAX_COPIED_BYTES: usize = 4 << 20;

/// What this app's GPU can do.
#[derive(Resource, Clone, Copy)]
pub(super) struct GpuLimits {
    pub(super) max_texture_side: u32,
    pub(super) max_buffer_size: u64,
    pub(super) anisotropy: u16,
    /// Someone is watching the frames, so none may take long.
    pub(super) is_interactive: bool,
}

pub(crate) fn is_software(adapter: &wgpu::AdapterInfo) -> bool {
    adapter.device_type == wgpu::DeviceType::Cpu
}

/// Learns what the GPU can do, once Bevy has found it.
pub(in crate::player) fn finish(app: &mut App, is_interactive: bool) {
    let Some(limits) = app.world().get_resource::<RenderDevice>().map(RenderDevice::limits) else { return };
    // For a software rasteriser, every sample of a texture is dear.
    let adapter = app.world().get_resource::<RenderAdapterInfo>();
    app.insert_resource(GpuLimits {
        max_texture_side: limits.max_texture_dimension_2d,
        max_buffer_size: limits.max_buffer_size,
        anisotropy: if adapter.is_some_and(|adapter| is_software(adapter)) { 1 } else { 16 },
        is_interactive,
    });
}

/// Gives a texture its data.
pub(super) fn filled(image: Image, mip_levels: Vec<RgbaImage>) -> Image {
    let mut levels = mip_levels.into_iter().map(RgbaImage::into_raw);
    let mut data = levels.next().unwrap_or_default();
    for level in levels {
        data.extend_from_slice(&level);
    }
    Image { data: Some(data), ..image }
}

/// A queue of assets that already have their handles. Adding to it never waits. Clones share the queue.
#[derive(Clone)]
pub(in crate::player) struct GpuUploader {
    pub(super) limits: GpuLimits,
    meshes: AssetHandleProvider,
    images: AssetHandleProvider,
    skins: AssetHandleProvider,
    queue: Arc<Mutex<UploadQueue>>,
}

#[derive(Default)]
struct UploadQueue {
    waiting: VecDeque<Upload>,
    last_upload: Option<Instant>,
    /// The times between the last few uploads.
    intervals: [Option<Duration>; 4],
}

impl UploadQueue {
    /// Notes that a frame has come, and returns the shortest of the last few: one late frame is not to make the next
    /// one longer still.
    fn frame_time(&mut self) -> Duration {
        self.intervals.rotate_right(1);
        self.intervals[0] = self.last_upload.replace(Instant::now()).map(|last| last.elapsed());
        self.intervals.into_iter().flatten().min().unwrap_or_default()
    }
}

struct Upload {
    bytes: usize,
    insert: Box<dyn FnOnce(&mut World, Pace) + Send>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Pace {
    AtOnce,
    OverFrames,
}

/// The asset for Bevy, which frees it on the render thread. Where frames are watched, that is a copy.
///
/// A scene's small assets lie together in the heap. With the last of them, an allocator returns all their memory to the
/// system, which takes longer than a frame. So the originals are freed on another thread.
fn hand_over<A: Asset + Clone>(asset: A, bytes: usize, pace: Pace) -> A {
    if pace == Pace::AtOnce || bytes == 0 || bytes > MAX_COPIED_BYTES {
        return asset;
    }
    let copy = asset.clone();
    drop_in_background(asset);
    copy
}

fn mesh_bytes(mesh: &Mesh) -> usize {
    let indices = mesh.get_index_buffer_bytes().map_or(0, size_of_val);
    let morph_targets = mesh.get_morph_targets().map_or(0, size_of_val);
    mesh.get_vertex_buffer_size() + indices + morph_targets
}

impl GpuUploader {
    /// An empty queue, or none in an app that does not draw.
    pub(in crate::player) fn for_world(world: &World) -> Option<Self> {
        Some(Self {
            limits: *world.get_resource()?,
            meshes: world.get_resource::<Assets<Mesh>>()?.get_handle_provider(),
            images: world.get_resource::<Assets<Image>>()?.get_handle_provider(),
            skins: world.get_resource::<Assets<SkinnedMeshInverseBindposes>>()?.get_handle_provider(),
            queue: default(),
        })
    }

    fn queue(&self) -> MutexGuard<'_, UploadQueue> {
        lock(&self.queue)
    }

    fn add<A: Asset>(
        &self,
        provider: &AssetHandleProvider,
        bytes: usize,
        asset: impl FnOnce(Pace) -> A + Send + 'static,
    ) -> Handle<A> {
        let handle = provider.reserve_handle().typed::<A>();
        let reserved = handle.clone();
        let insert = Box::new(move |world: &mut World, pace| {
            // This fails only for a handle that has been dropped, and the closure holds its own.
            world.resource_mut::<Assets<A>>().insert(&reserved, asset(pace)).ok();
        });
        self.queue().waiting.push_back(Upload { bytes, insert });
        handle
    }

    pub(super) fn add_mesh(&self, mesh: Mesh) -> Handle<Mesh> {
        let bytes = mesh_bytes(&mesh);
        self.add(&self.meshes, bytes, move |pace| hand_over(mesh, bytes, pace))
    }

    pub(in crate::player) fn add_image(&self, image: Image) -> Handle<Image> {
        let bytes = image.data.as_ref().map_or(0, Vec::len);
        self.add(&self.images, bytes, move |pace| hand_over(image, bytes, pace))
    }

    /// For an RGBA image that never changes. A large one arrives in bands.
    pub(super) fn add_texture(&self, image: Image, mip_levels: Vec<RgbaImage>) -> Handle<Image> {
        if mip_levels.iter().map(|level| level.len()).sum::<usize>() <= BAND_BYTES {
            return self.add_image(filled(image, mip_levels));
        }

        let handle = self.add_image(image);
        for band in into_bands(mip_levels) {
            let bytes = band.pixels.len();
            let image = handle.clone();
            let insert = Box::new(move |world: &mut World, _| world.resource::<RowQueue>().push(image, band));
            self.queue().waiting.push_back(Upload { bytes, insert });
        }
        handle
    }

    pub(super) fn add_skin(&self, joint_from_mesh: Vec<Mat4>) -> Handle<SkinnedMeshInverseBindposes> {
        let bytes = size_of_val(joint_from_mesh.as_slice());
        self.add(&self.skins, bytes, |_| joint_from_mesh.into())
    }

    /// Uploads what the time of a frame allows, and at least one asset.
    pub(in crate::player) fn upload_some(&self, world: &mut World) {
        let mut queue = self.queue();
        let mut budget = (queue.frame_time().as_secs_f64() * BYTES_PER_SECOND) as usize;

        let mut is_first = true;
        while let Some(upload) = queue.waiting.pop_front_if(|upload| is_first || upload.bytes <= budget) {
            is_first = false;
            budget = budget.saturating_sub(upload.bytes);
            (upload.insert)(world, Pace::OverFrames);
        }
    }

    pub(in crate::player) fn is_empty(&self) -> bool {
        self.queue().waiting.is_empty()
    }

    pub(in crate::player) fn upload_all(&self, world: &mut World) {
        for upload in self.queue().waiting.drain(..) {
            (upload.insert)(world, Pace::AtOnce);
        }
    }
}

#[cfg(test)]
mod tests {
    use bevy::mesh::morph::MorphAttributes;

    use super::*;

    #[test]
    fn morph_targets_count_towards_the_size_of_a_mesh() {
        let plain = Mesh::from(Triangle3d::default());
        let morphed = plain.clone().with_morph_targets(vec![MorphAttributes::default(); 300]);
        assert_eq!(mesh_bytes(&morphed) - mesh_bytes(&plain), 300 * size_of::<MorphAttributes>());
    }
}
