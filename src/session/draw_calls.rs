//! Chooses for each scene between direct draw calls and Bevy's indirect ones.
//!
//! In each view, a direct call costs about 2 µs for each distinct mesh. Indirect calls cost next to nothing for a mesh,
//! but about 80 µs for each material. So they only pay where very many meshes share few materials.

use std::sync::{Arc, Weak};

use bevy::{
    camera::{CameraUpdateSystems, RenderTarget},
    core_pipeline::Core3d,
    prelude::*,
    render::{
        Extract, RenderApp, camera::CameraRenderGraph, mesh::allocator::MeshAllocatorSettings, view::NoIndirectDrawing,
    },
};

use super::mesh_buffers::OWN_BUFFER_BYTES;
use crate::{
    player::{
        PlayScene, SceneAsset,
        instance::{SceneInstance, SceneSpawned},
        loading::LoadState,
    },
    scene::Scene,
};

pub(crate) fn plugin(app: &mut App) {
    app.init_resource::<DrawCalls>().add_observer(choose).add_observer(set_up_camera);
    app.add_systems(First, resume_cameras).add_systems(PostUpdate, switch_cameras.before(CameraUpdateSystems));
    app.sub_app_mut(RenderApp).add_systems(ExtractSchedule, choose_buffers);

    // Bevy gives the GPU bounding boxes only while some camera is indirect, though it need not be active. The shadow
    // maps of lamps always cull by those boxes, and Bevy panics if they are first wanted for a mesh that is already there.
    let inactive = Camera { is_active: false, ..default() };
    app.world_mut().spawn((inactive, CameraRenderGraph::new(Core3d), RenderTarget::None { size: UVec2::ONE }));
}

const MESHES_PER_MATERIAL: usize = 40;
/// With fewer meshes than this, too little is gained to be worth a switch.
const MIN_MESHES: usize = 500;
/// Bevy keeps a view's way of drawing for as long as its camera is active. It has two sets of buffers for that, which
/// take turns, and each forgets the view only in a frame of its own.
const PAUSE_FRAMES: u32 = 2;

#[derive(Resource, Default)]
struct DrawCalls {
    are_indirect: bool,
    /// For how many more frames no camera may draw.
    pause_frames: u32,
    /// The cameras that would have drawn the last frame.
    paused: Vec<Entity>,
}

/// The distinct meshes and materials of a scene and its models.
fn count(scene: &Scene) -> [usize; 2] {
    let mut meshes = scene.meshes.iter().map(|mesh| mesh.primitives.len()).sum();
    let mut materials = scene.materials.len();
    for [own_meshes, own_materials] in scene.models.iter().map(|model| count(model)) {
        meshes += own_meshes;
        materials += own_materials;
    }
    [meshes, materials]
}

fn suits_indirect_calls(scene: &Scene) -> bool {
    let [meshes, materials] = count(scene);
    meshes >= MIN_MESHES.max(materials * MESHES_PER_MATERIAL)
}

/// An indirect call draws from one buffer, so the meshes of such a scene share Bevy's slabs whatever their size.
fn choose_buffers(
    loading: Extract<Query<&PlayScene, With<LoadState>>>,
    assets: Extract<Res<Assets<SceneAsset>>>,
    mut settings: ResMut<MeshAllocatorSettings>,
    mut last_counted: Local<Weak<Scene>>,
) {
    let Some(SceneAsset(scene)) = loading.iter().find_map(|play| assets.get(&play.scene)) else { return };
    if last_counted.as_ptr() == Arc::as_ptr(scene) {
        return;
    }

    *last_counted = Arc::downgrade(scene);
    settings.large_threshold =
        if suits_indirect_calls(scene) { MeshAllocatorSettings::default().large_threshold } else { OWN_BUFFER_BYTES };
}

fn choose(spawned: On<SceneSpawned>, instances: Query<&SceneInstance>, mut calls: ResMut<DrawCalls>) {
    let Ok(instance) = instances.get(spawned.entity) else { return };
    let are_indirect = suits_indirect_calls(instance.scene());
    if calls.are_indirect != are_indirect {
        calls.are_indirect = are_indirect;
        calls.pause_frames = PAUSE_FRAMES;
    }
}

fn set_up_camera(added: On<Add, Camera3d>, mut commands: Commands, calls: Res<DrawCalls>) {
    commands.entity(added.entity).insert_if(NoIndirectDrawing, || !calls.are_indirect);
}

fn switch_cameras(
    mut commands: Commands,
    mut calls: ResMut<DrawCalls>,
    mut cameras: Query<(Entity, &mut Camera), With<Camera3d>>,
) {
    let Some(frames_left) = calls.pause_frames.checked_sub(1) else { return };
    calls.pause_frames = frames_left;

    for (entity, mut camera) in &mut cameras {
        commands.entity(entity).remove::<NoIndirectDrawing>().insert_if(NoIndirectDrawing, || !calls.are_indirect);
        if std::mem::take(&mut camera.is_active) {
            calls.paused.push(entity);
        }
    }
}

/// Other systems see each camera as they left it.
fn resume_cameras(mut calls: ResMut<DrawCalls>, mut cameras: Query<&mut Camera>) {
    for entity in calls.paused.drain(..) {
        if let Ok(mut camera) = cameras.get_mut(entity) {
            camera.is_active = true;
        }
    }
}
