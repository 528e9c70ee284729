//! Holds a new scene back until its pipelines have compiled, in an app that compiles them in the background.
//!
//! Bevy compiles a pipeline only when something that needs it is in view. So each way in which the scene's meshes may
//! come to be drawn gets a stand-in, which is too small to see and is never culled. The front end supplies a camera.

use std::time::{Duration, Instant};

use bevy::{
    camera::visibility::{NoAutoAabb, NoFrustumCulling},
    light::NotShadowCaster,
    mesh::{MeshTag, morph::MeshMorphWeights, skinning::SkinnedMesh},
    platform::collections::HashSet,
    prelude::*,
    render::{MainWorld, RenderApp, render_resource::PipelineCache},
};

use super::{DrawSystems, drawn_node::DrawnNode, material_cache::Materials, surfaces::Surface, transparency::Blended};
use crate::{
    player::{
        FrameSystems,
        instance::{SceneInstance, SceneSpawned},
    },
    scene::{Action, Scene},
};

pub(crate) fn plugin(app: &mut App) {
    app.init_resource::<WarmUp>().add_observer(start);
    app.configure_sets(Update, FrameSystems::Tick.run_if(|warm_up: Res<WarmUp>| !warm_up.is_holding_back));
    app.add_systems(PreUpdate, finish);
    app.add_systems(Update, spawn_stand_ins.after(DrawSystems::AssignMaterials).before(DrawSystems::UpdateMaterials));
    app.sub_app_mut(RenderApp).add_systems(ExtractSchedule, count_waiting_pipelines);
}

/// A material reaches its last form some frames after it is made, and may ask for another pipeline then.
const QUIET_FRAMES: u32 = 4;
/// If no pipeline has finished for this long, the rest are not waited for.
const PATIENCE: Duration = Duration::from_secs(30);

#[derive(Resource, Default)]
pub(crate) struct WarmUp {
    has_scene: bool,
    /// The scene is neither to be shown nor played yet. One that has only been reloaded is not held back.
    is_holding_back: bool,
    progress: Option<Progress>,
}

struct Progress {
    has_stand_ins: bool,
    waiting_pipelines: usize,
    last_change: Instant,
    /// For how many frames no pipeline has been waiting.
    quiet_frames: u32,
}

impl WarmUp {
    pub(crate) fn is_scene_shown(&self) -> bool {
        self.has_scene && !self.is_holding_back
    }

    /// While it is, a camera with the features of those that will show the scene must be active.
    pub(crate) fn is_running(&self) -> bool {
        self.progress.is_some()
    }
}

#[derive(Component)]
struct StandIn;

fn start(spawned: On<SceneSpawned>, instances: Query<&SceneInstance>, mut warm_up: ResMut<WarmUp>) {
    warm_up.has_scene = true;
    warm_up.is_holding_back |= instances.get(spawned.entity).is_ok_and(|instance| !instance.scene().reloaded);
    warm_up.progress =
        Some(Progress { has_stand_ins: false, waiting_pipelines: 0, last_change: Instant::now(), quiet_frames: 0 });
}

fn count_waiting_pipelines(cache: Res<PipelineCache>, mut main_world: ResMut<MainWorld>) {
    let mut warm_up = main_world.resource_mut::<WarmUp>();
    let Some(progress) = &mut warm_up.progress else { return };

    let waiting = cache.waiting_pipelines().count();
    if waiting != progress.waiting_pipelines {
        progress.waiting_pipelines = waiting;
        progress.last_change = Instant::now();
    }
    progress.quiet_frames = if waiting == 0 { progress.quiet_frames + 1 } else { 0 };
}

fn finish(mut commands: Commands, mut warm_up: ResMut<WarmUp>, stand_ins: Query<Entity, With<StandIn>>) {
    let is_over = |progress: &mut Progress| {
        progress.quiet_frames >= QUIET_FRAMES
            || progress.waiting_pipelines > 0 && progress.last_change.elapsed() > PATIENCE
    };
    if warm_up.progress.take_if(is_over).is_some() {
        warm_up.is_holding_back = false;
        stand_ins.iter().for_each(|stand_in| commands.entity(stand_in).despawn());
    }
}

/// Whether any of the scene's actions makes something partly transparent.
fn may_fade(scene: &Scene) -> bool {
    let lists = scene.triggers.iter().flat_map(|trigger| &trigger.lists);
    lists.flat_map(|list| list.steps.iter()).any(|step| match step.action {
        Action::SetOpacity(_) => true,
        Action::EnableVisibility
        | Action::DisableVisibility
        | Action::ToggleVisibility
        | Action::EnableAll
        | Action::DisableAll => step.duration > 0.0,
        _ => false,
    })
}

fn spawn_stand_ins(
    mut commands: Commands,
    mut warm_up: ResMut<WarmUp>,
    instances: Query<&SceneInstance>,
    nodes: Query<(DrawnNode, Option<&Children>)>,
    surfaces: Query<(&Surface, Option<&SkinnedMesh>, Option<&MeshMorphWeights>)>,
    mut materials: Materials,
) {
    let Some(progress) = warm_up.progress.as_mut().filter(|progress| !progress.has_stand_ins) else { return };
    progress.has_stand_ins = true;
    let may_fade = instances.iter().any(|instance| may_fade(instance.scene()));

    let mut covered = HashSet::new();
    let mut known_keys = HashSet::new();
    for (node, children) in &nodes {
        for (index, part) in node.parts().iter().enumerate() {
            let casts_no_shadow = !node.casts_shadow(part);
            for key in node.possible_materials(part, node.state(part, &materials.overrides), may_fade) {
                if !known_keys.insert((key.clone(), part.layout(), casts_no_shadow)) {
                    continue;
                }
                let Some((material, pipeline)) = materials.get_or_add(key, part.points.as_ref()) else { continue };
                if !covered.insert((pipeline.clone(), part.layout(), casts_no_shadow)) {
                    continue;
                }

                let drawn = (Mesh3d(part.mesh.clone()), MeshMaterial3d(material), MeshTag(0), Blended { rank: 0 });
                let speck = (Transform::from_scale(Vec3::splat(1e-9)), part.bounds, NoAutoAabb, NoFrustumCulling);
                let mut stand_in = commands.spawn((StandIn, drawn, speck));
                stand_in.insert_if(NotShadowCaster, || casts_no_shadow);

                // An instanced node has no surfaces and is rigid. Its stand-ins are for when it leaves its batch.
                let mut own_surfaces = surfaces.iter_many(children.into_iter().flatten());
                let Some((_, skin, weights)) = own_surfaces.find(|(own, ..)| own.part == index) else { continue };
                if let Some(skin) = skin {
                    stand_in.insert(SkinnedMesh { joints: vec![stand_in.id(); skin.joints.len()], ..skin.clone() });
                }
                if let Some(weights) = weights {
                    stand_in.insert(weights.clone());
                }
            }
        }
    }
}
