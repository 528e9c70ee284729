//! Chooses for each scene between direct draw calls and Bevy's indirect ones.
//!
//! In each view, a direct call costs about 2 µs for each distinct mesh. Indirect calls cost next to nothing for a mesh,
//! but about 80 µs for each material. So they only pay where very many meshes share few materials.

use bevy::{
    camera::{CameraUpdateSystems, RenderTarget},
    core_pipeline::Core3d,
    prelude::*,
    render::{camera::CameraRenderGraph, view::NoIndirectDrawing},
};

use crate::{
    player::instance::{SceneInstance, SceneSpawned},
    scene::Scene,
};

pub(crate) fn plugin(app: &mut App) {
    app.init_resource::<IsIndirect>().add_observer(choose).add_observer(set_up_camera);
    app.add_systems(First, resume_cameras).add_systems(PostUpdate, switch_cameras.before(CameraUpdateSystems));

    // Bevy gives the GPU bounding boxes only while some camera is indirect, though it need not be active. The shadow
    // maps of lamps always cull by those boxes, and Bevy panics if they are first wanted for a mesh that is already there.
    let inactive = Camera { is_active: false, ..default() };
    app.world_mut().spawn((inactive, CameraRenderGraph::new(Core3d), RenderTarget::None { size: UVec2::ONE }));
}

const MESHES_PER_MATERIAL: usize = 40;
/// With fewer meshes than this, too little is gained to be worth a switch.
const MIN_MESHES: usize = 500;

#[derive(Resource, Default)]
struct IsIndirect(bool);

/// On a camera that sits out one frame.
#[derive(Component)]
struct Paused;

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

fn choose(spawned: On<SceneSpawned>, instances: Query<&SceneInstance>, mut is_indirect: ResMut<IsIndirect>) {
    let Ok(instance) = instances.get(spawned.entity) else { return };
    let [meshes, materials] = count(instance.scene());
    is_indirect.0 = meshes >= MIN_MESHES.max(materials * MESHES_PER_MATERIAL);
}

fn set_up_camera(added: On<Add, Camera3d>, mut commands: Commands, is_indirect: Res<IsIndirect>) {
    commands.entity(added.entity).insert_if(NoIndirectDrawing, || !is_indirect.0);
}

/// Bevy keeps a view's way of drawing for as long as its camera is active, so that must pause for a frame.
fn switch_cameras(
    mut commands: Commands,
    is_indirect: Res<IsIndirect>,
    mut cameras: Query<(Entity, &mut Camera, Has<NoIndirectDrawing>), With<Camera3d>>,
) {
    for (entity, mut camera, is_direct) in &mut cameras {
        if is_direct != is_indirect.0 {
            continue;
        }
        let was_active = std::mem::take(&mut camera.is_active);
        let mut camera = commands.entity(entity);
        camera.remove::<NoIndirectDrawing>().insert_if(NoIndirectDrawing, || !is_indirect.0);
        camera.insert_if(Paused, || was_active);
    }
}

fn resume_cameras(mut commands: Commands, mut cameras: Query<(Entity, &mut Camera), With<Paused>>) {
    for (entity, mut camera) in &mut cameras {
        camera.is_active = true;
        commands.entity(entity).remove::<Paused>();
    }
}
