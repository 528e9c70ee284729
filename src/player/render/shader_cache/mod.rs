//! Keeps composed shaders on disk, since resolving their imports is much of the time that a first picture takes.
//!
//! Bevy has no hook for that. So a pipeline asks for a stand-in handle, which in the same frame is given one flat WGSL
//! module with no imports. That is read from the disk, or composed and written there.

mod compose;
mod files;

use std::{
    path::PathBuf,
    sync::{Mutex, OnceLock},
};

use bevy::{
    asset::uuid::Uuid,
    platform::collections::HashMap,
    prelude::*,
    render::{
        Extract, Render, RenderApp, RenderSystems,
        render_resource::{PipelineCache, RenderPipelineDescriptor},
        renderer::RenderDevice,
    },
    shader::{ShaderDefVal, ShaderImport, Source},
};
use compose::Library;
use files::ShaderFiles;

use crate::source::lock;

/// The upper half of each stand-in's UUID.
const STAND_IN_NAMESPACE: u64 = 0x6f78_706c_6179_4c21;

/// It is global because `Material::specialize` has no access to the world.
static CACHE: OnceLock<Cache> = OnceLock::new();

struct Cache {
    files: ShaderFiles,
    requests: Mutex<Requests>,
}

#[derive(Default)]
struct Requests {
    stand_ins: HashMap<Variant, Handle<Shader>>,
    /// Those whose stand-ins have no source yet.
    pending: Vec<Variant>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Variant {
    shader: Handle<Shader>,
    defs: Vec<ShaderDefVal>,
}

/// Turns the cache on for the process's one app, which is yet to be built.
///
/// A miss is composed on the render thread, so this is not for an app that compiles its pipelines in the background.
pub(crate) fn enable(folder: PathBuf) {
    CACHE.get_or_init(|| Cache { files: ShaderFiles::new(folder), requests: default() });
}

pub(super) fn plugin(app: &mut App) {
    if CACHE.get().is_none() {
        return;
    }
    let render = app.sub_app_mut(RenderApp);
    render.init_resource::<Library>().add_systems(ExtractSchedule, extract_shaders);
    render.add_systems(Render, supply_sources.after(RenderSystems::Prepare).before(RenderSystems::Render));
}

/// Replaces a pipeline's shaders by their stand-ins, if the cache is on.
pub(super) fn substitute(descriptor: &mut RenderPipelineDescriptor) {
    let Some(cache) = CACHE.get() else { return };
    let mut requests = lock(&cache.requests);

    let vertex = &mut descriptor.vertex;
    vertex.shader = requests.stand_in(&vertex.shader, &vertex.shader_defs);
    if let Some(fragment) = &mut descriptor.fragment {
        fragment.shader = requests.stand_in(&fragment.shader, &fragment.shader_defs);
    }
}

impl Requests {
    fn stand_in(&mut self, shader: &Handle<Shader>, defs: &[ShaderDefVal]) -> Handle<Shader> {
        let number = self.stand_ins.len() as u64;
        let variant = Variant { shader: shader.clone(), defs: defs.to_vec() };
        let request = |variant: &Variant| {
            self.pending.push(variant.clone());
            Uuid::from_u64_pair(STAND_IN_NAMESPACE, number).into()
        };
        self.stand_ins.entry(variant).or_insert_with_key(request).clone()
    }
}

fn extract_shaders(shaders: Extract<Res<Assets<Shader>>>, device: Res<RenderDevice>, mut library: ResMut<Library>) {
    if !shaders.is_changed() {
        return;
    }
    // The pipeline cache adds this to each shader that it extracts.
    let storage_buffers = device.limits().max_storage_buffers_per_shader_stage;
    let global_def = ShaderDefVal::UInt("AVAILABLE_STORAGE_BUFFER_BINDINGS".into(), storage_buffers);

    for (id, shader) in shaders.iter() {
        if library.get(id).is_none() {
            let mut shader = shader.clone();
            shader.shader_defs.push(global_def.clone());
            library.insert(id, shader);
        }
    }
}

fn supply_sources(mut library: ResMut<Library>, mut pipelines: ResMut<PipelineCache>) {
    let Some(cache) = CACHE.get() else { return };
    let Requests { stand_ins, pending } = &mut *lock(&cache.requests);
    pending.retain(|variant| {
        let stand_in = stand_ins[variant].id();
        let Some(shader) = source_for(variant, &mut library, &cache.files) else { return true };
        pipelines.set_shader(stand_in, Shader { import_path: ShaderImport::AssetPath(stand_in.to_string()), ..shader });
        false
    });
}

/// None while the shader, or any that it imports, is still loading.
fn source_for(variant: &Variant, library: &mut Library, files: &ShaderFiles) -> Option<Shader> {
    let id = variant.shader.id();
    let key = library.key(id, &variant.defs)?;
    let flat = files.read(&key).or_else(|| library.compose(id, &variant.defs).inspect(|flat| files.write(&key, flat)));

    // Bevy gets the original of a shader that cannot be made flat, and reports what is wrong with it.
    let mut shader = library.get(id)?.clone();
    if let Some(flat) = flat {
        shader.source = Source::Wgsl(flat.into());
        shader.imports.clear();
    }
    Some(shader)
}
