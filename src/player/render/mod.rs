//! Everything that only an app with a renderer needs: meshes, textures, materials and lights.

mod environment;
mod factors;
mod illumination;
mod lamps;
mod lights;
mod looks;
mod material;
mod meshes;
mod overlays;
mod points;
mod probes;
mod sorting;
mod sprites;
mod surfaces;
mod textures;

use std::{
    sync::{Arc, Mutex, PoisonError},
    time::{Duration, Instant},
};

use bevy::{
    prelude::*,
    render::renderer::{RenderAdapterInfo, RenderDevice},
};
pub(crate) use environment::{Eye, MixAsAuthored, OwnBackground};
pub(super) use looks::Looks;
pub(crate) use overlays::Overlays;

pub(super) fn plugin(app: &mut App) {
    app.add_plugins((material::plugin, surfaces::plugin, lights::plugin, environment::plugin, sorting::plugin));
    app.add_plugins((lamps::plugin, probes::plugin, sprites::plugin));
}

/// Bevy's light that shows as intensity 1 at its default exposure, 2^9.7 × 1.2.
const UNIT_LIGHT: f32 = 998.1;

/// What another thread needs in order to make assets for this GPU.
#[derive(Resource, Clone)]
pub(crate) struct Workshop {
    server: AssetServer,
    /// Of a texture.
    longest_side: u32,
    /// The bytes in a mesh's vertices.
    largest_buffer: u64,
    anisotropy: u16,
    /// When the next asset may go to the GPU. None where nobody is watching the frames.
    turn: Option<Arc<Mutex<Instant>>>,
}

impl Workshop {
    /// Hands over an asset of about so many bytes. Each frame uploads all that has arrived, so they are spaced out.
    fn upload<A: Asset>(&self, asset: A, bytes: usize) -> Handle<A> {
        const BYTES_A_SECOND: f64 = 200e6;
        if let Some(turn) = &self.turn {
            let (now, mut turn) = (Instant::now(), turn.lock().unwrap_or_else(PoisonError::into_inner));
            let start = now.max(*turn);
            *turn = start + Duration::from_secs_f64(bytes as f64 / BYTES_A_SECOND);
            drop(turn);
            std::thread::sleep(start - now);
        }
        self.server.add(asset)
    }
}

/// Learns what the GPU can do, once Bevy has found it.
pub(super) fn finish(app: &mut App, is_watched: bool) {
    let Some(limits) = app.world().get_resource::<RenderDevice>().map(RenderDevice::limits) else { return };
    let workshop = Workshop {
        server: app.world().resource::<AssetServer>().clone(),
        longest_side: limits.max_texture_dimension_2d,
        largest_buffer: limits.max_buffer_size,
        anisotropy: if is_software(app.world()) { 1 } else { 16 },
        turn: is_watched.then(|| Arc::new(Mutex::new(Instant::now()))),
    };
    app.insert_resource(workshop);
}

/// Whether the GPU is a program, for which every sample of a texture is dear.
fn is_software(world: &World) -> bool {
    world.get_resource::<RenderAdapterInfo>().is_some_and(|adapter| adapter.device_type == wgpu::DeviceType::Cpu)
}
