//! The buffer that holds each sample's list of blended fragments. `pool_layout.wgsl` says what is in it.

use bevy::{
    asset::{RenderAssetUsages, uuid_handle},
    prelude::*,
    render::{
        extract_resource::{ExtractResource, ExtractResourcePlugin},
        gpu_readback::{Readback, ReadbackComplete},
        render_resource::{Buffer, BufferInitDescriptor, BufferUsages},
        renderer::{RenderContext, RenderDevice},
        storage::ShaderBuffer,
    },
};

use crate::{
    player::{
        SceneEvent,
        instance::SceneInstance,
        render::{ActiveLook, DrawSystems, screen_pass::make_depth_readable},
    },
    scene::{Code, SourceLocation},
};

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<FragmentPool>().add_plugins(ExtractResourcePlugin::<FragmentPool>::default());
    app.add_observer(warn_of_overflow);
    app.add_systems(
        Update,
        (
            release.in_set(DrawSystems::Spawn),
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

/// Reads the pool's last word in each frame, which a shader sets when it finds no room.
#[derive(Component)]
struct OverflowWatcher;

/// Every material is looked at again after this change, and says so if it still needs a pool.
fn release(
    mut commands: Commands,
    mut pool: ResMut<FragmentPool>,
    new_scenes: Query<(), Added<SceneInstance>>,
    mut ended_scenes: RemovedComponents<SceneInstance>,
    watchers: Query<Entity, With<OverflowWatcher>>,
) {
    if ended_scenes.read().count() > 0 || !new_scenes.is_empty() {
        *pool = default();
        watchers.iter().for_each(|watcher| commands.entity(watcher).despawn());
    }
}

fn warn_of_overflow(
    read: On<ReadbackComplete>,
    mut commands: Commands,
    watchers: Query<(), With<OverflowWatcher>>,
    look: Res<ActiveLook>,
    instances: Query<&SceneInstance>,
    mut events: MessageWriter<SceneEvent>,
) {
    if !watchers.contains(read.entity) || read.data.iter().all(|&byte| byte == 0) {
        return;
    }
    commands.entity(read.entity).try_despawn();

    let Some(instance) = look.instance.and_then(|instance| instances.get(instance).ok()) else { return };
    let message =
        "transparent surfaces cover too many pixels for all to be sorted, so some may overlap in the wrong order";
    events.write(instance.warning(SourceLocation::file(&instance.scene().name).warning(Code::Limit, message)));
}

fn resize(
    mut commands: Commands,
    watchers: Query<Entity, With<OverflowWatcher>>,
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
        let buffer = buffers.add(buffer);
        watchers.iter().for_each(|watcher| commands.entity(watcher).despawn());
        commands.spawn((OverflowWatcher, Readback::buffer_range(buffer.clone(), bytes - WORD_BYTES, WORD_BYTES)));
        pool.buffer = Some(PoolBuffer(buffer));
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
    /// None if the heads of so many samples would leave too little room for fragments, which counts as an overflow.
    pub(super) fn new(pool: &'a Buffer, size: UVec2, samples: u32, context: &mut RenderContext) -> Option<Self> {
        let first_node_byte = HEADER_BYTES + size.as_u64vec2().element_product() * u64::from(samples) * WORD_BYTES;
        let header = [size.x, samples, (first_node_byte / WORD_BYTES) as u32, 0];
        let contents = bytemuck::cast_slice(&header);
        let descriptor = BufferInitDescriptor { label: None, contents, usage: BufferUsages::COPY_SRC };
        let header = context.render_device().create_buffer_with_data(&descriptor);

        if first_node_byte > pool.size() / 2 {
            // The header's first word is the width, and so is not zero.
            context.command_encoder().copy_buffer_to_buffer(&header, 0, pool, pool.size() - WORD_BYTES, WORD_BYTES);
            return None;
        }
        Some(Self { pool, header, first_node_byte })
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
