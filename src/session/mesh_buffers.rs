//! Gives each large mesh GPU buffers of its own.
//!
//! Bevy packs meshes into shared slabs, and grows a full slab by copying it. While a large scene arrives a little in each
//! frame, that makes frames late again and again.

use bevy::{
    prelude::*,
    render::{RenderApp, mesh::allocator::MeshAllocatorSettings},
};

/// Vertices or indices of this many bytes are not put in a slab.
pub(super) const OWN_BUFFER_BYTES: u64 = 64 << 10;

pub(super) fn plugin(app: &mut App) {
    let render_world = app.sub_app_mut(RenderApp).world_mut();
    render_world.get_resource_or_init::<MeshAllocatorSettings>().large_threshold = OWN_BUFFER_BYTES;
}
