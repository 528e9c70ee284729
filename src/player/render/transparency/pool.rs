//! The buffer that holds each sample's list of blended fragments. `pool_layout.wgsl` says what is in it.

use bevy::{
    asset::{RenderAssetUsages, uuid_handle},
    prelude::*,
    render::{
        extract_resource::{ExtractResource, ExtractResourcePlugin},
        render_resource::{Buffer, BufferInitDescriptor, BufferUsages},
        renderer::{RenderContext, RenderDevice},
        storage::ShaderBuffer,
    },
};

use crate::player::{
    instance::SceneInstance,
    render::{DrawSystems, screen_pass::make_depth_readable},
};

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<FragmentPool>().add_plugins(ExtractResourcePlugin::<FragmentPool>::default());
    app.add_systems(
        Update,
        (
            forget_need.in_set(DrawSystems::Spawn),
            resize.after(DrawSystems::AssignMaterials).before(DrawSystems::UpdateMaterials),
        ),
    );

    let placeholder = ShaderBuffer::with_size(HEADER_BYTES as usize, RenderAssetUsages::RENDER_WORLD);
    app.world_mut().resource_mut::<Assets<ShaderBuffer>>().insert(&PLACEHOLDER, placeholder).ok();
}

const PLACEHOLDER: Handle<ShaderBuffer> = uuid_handle!("5f1c7a0e-93d4-4b6a-8c21-7e0b9a44d6f3");
const WORD_BYTES: u64 = 4;
const HEADER_BYTES: u64 = 4 * WORD_BYTES;
/// A list's head, and room for three fragments.
const BYTES_PER_SAMPLE: u64 = (1 + 3 * 3) * WORD_BYTES;
/// The pool grows by multiples of this, so that resizing a window seldom replaces it.
const GROWTH_BYTES: u64 = 16 << 20;
/// More nodes than this holds would not fit in a link.
const MAX_BYTES: u64 = 192 << 20;

/// What a material binds: the pool, or by default a placeholder.
#[derive(Clone, PartialEq, Deref)]
pub(in crate::player) struct PoolBuffer(Handle<ShaderBuffer>);

impl Default for PoolBuffer {
    fn default() -> Self {
        Self(PLACEHOLDER)
    }
}

#[derive(Resource, ExtractResource, Clone, Default)]
pub(in crate::player) struct FragmentPool {
    /// Some material needs it.
    pub(in crate::player::render) is_needed: bool,
    pub(in crate::player::render) buffer: Option<PoolBuffer>,
    bytes: u64,
}

fn forget_need(mut pool: ResMut<FragmentPool>, new_scenes: Query<(), Added<SceneInstance>>) {
    if !new_scenes.is_empty() {
        // Every material is looked at again after this change, and says so if it still needs the pool.
        pool.is_needed = false;
    }
}

fn resize(
    mut pool: ResMut<FragmentPool>,
    mut cameras: Query<(&Camera, &Msaa, &mut Camera3d)>,
    device: Res<RenderDevice>,
    mut buffers: ResMut<Assets<ShaderBuffer>>,
) {
    if !pool.is_needed {
        return;
    }

    let mut most_samples = 0;
    for (camera, msaa, mut camera_3d) in &mut cameras {
        make_depth_readable(&mut camera_3d);
        let pixels = camera.physical_target_size().map_or(0, |size| size.as_u64vec2().element_product());
        most_samples = most_samples.max(pixels * u64::from(msaa.samples()));
    }

    let max_bytes = MAX_BYTES.min(device.limits().max_storage_buffer_binding_size);
    let bytes = (most_samples * BYTES_PER_SAMPLE).next_multiple_of(GROWTH_BYTES).min(max_bytes);
    if bytes > pool.bytes {
        let buffer = ShaderBuffer::with_size(bytes as usize, RenderAssetUsages::RENDER_WORLD);
        pool.buffer = Some(PoolBuffer(buffers.add(buffer)));
        pool.bytes = bytes;
    }
}

/// The pool as one view uses it.
pub(super) struct Lists<'a> {
    pub(super) pool: &'a Buffer,
    header: Buffer,
    first_node_byte: u64,
}

impl<'a> Lists<'a> {
    /// None if the heads of so many samples would leave too little room for fragments.
    pub(super) fn new(pool: &'a Buffer, size: UVec2, samples: u32, device: &RenderDevice) -> Option<Self> {
        let first_node_byte = HEADER_BYTES + size.as_u64vec2().element_product() * u64::from(samples) * WORD_BYTES;
        if first_node_byte > pool.size() / 2 {
            return None;
        }

        let header = [size.x, samples, (first_node_byte / WORD_BYTES) as u32, 0];
        let contents = bytemuck::cast_slice(&header);
        let descriptor = BufferInitDescriptor { label: None, contents, usage: BufferUsages::COPY_SRC };
        Some(Self { pool, header: device.create_buffer_with_data(&descriptor), first_node_byte })
    }

    /// From now on, surfaces put their fragments into the lists, which start empty.
    pub(super) fn open(&self, context: &mut RenderContext) {
        let encoder = context.command_encoder();
        encoder.clear_buffer(self.pool, 0, Some(self.first_node_byte));
        encoder.copy_buffer_to_buffer(&self.header, 0, self.pool, 0, HEADER_BYTES);
    }

    /// From now on, surfaces blend at once.
    pub(super) fn close(&self, context: &mut RenderContext) {
        context.command_encoder().clear_buffer(self.pool, 0, Some(HEADER_BYTES));
    }
}
