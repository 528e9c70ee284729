//! Waits for a [`PlayScene`]'s asset, prepares it on another thread, and swaps it for the scene that was playing.

use std::{
    sync::Arc,
    thread::JoinHandle,
    time::{Duration, Instant},
};

use bevy::{
    asset::{self, AssetLoadError},
    prelude::*,
};

use super::{
    FrameSystems, SceneAsset, SceneEvent, SceneEventKind,
    framing::SceneBounds,
    instance::{self, CurrentInstance},
    prepare::{PreparedScene, Preparer, Role},
};
use crate::{
    scene::{Code, Diagnostic, Scene, SourceLocation},
    source::threads::{self, Cores},
};

pub(super) fn plugin(app: &mut App) {
    app.register_type::<PlayScene>();
    app.add_systems(Update, (notice_changes, advance_loads).chain().in_set(FrameSystems::Load));
}

/// Plays a scene under this entity.
///
/// When the handle is replaced or its asset reloads, the old scene plays on until the new one is ready. Despawning
/// the entity ends the scene, with its bodies, its sounds and any element that was moved out from under it.
#[derive(Component, Reflect, Clone, Debug)]
#[reflect(Component)]
#[require(Transform, Visibility)]
#[non_exhaustive]
pub struct PlayScene {
    /// The scene to play.
    pub scene: Handle<SceneAsset>,
}

impl PlayScene {
    /// Plays this scene as soon as it has loaded.
    pub fn new(scene: Handle<SceneAsset>) -> Self {
        Self { scene }
    }
}

/// On a [`PlayScene`] entity whose scene has not been spawned yet.
#[derive(Component, Default)]
pub(crate) struct LoadState {
    /// None while the asset is loading.
    preparation: Option<Preparation>,
}

/// With this, frames give way to loading until a scene plays. It is for a window that has nothing to show till then.
#[derive(Resource)]
pub(crate) struct HurryFirstScene;

/// A scene that is being prepared on another thread.
pub(crate) struct Preparation {
    preparer: Preparer,
    thread: JoinHandle<(PreparedScene, SceneBounds)>,
}

fn notice_changes(
    mut commands: Commands,
    roots: Query<(Entity, Ref<PlayScene>)>,
    mut asset_events: MessageReader<AssetEvent<SceneAsset>>,
) {
    let asset_events: Vec<_> = asset_events.read().collect();
    for (root, play) in &roots {
        let is_reloaded = asset_events.iter().any(|event| event.is_modified(&play.scene));
        if play.is_changed() || is_reloaded {
            commands.entity(root).insert(LoadState::default());
        }
    }
}

fn advance_loads(world: &mut World, loading: &mut QueryState<Entity, With<LoadState>>) {
    for root in loading.iter(world).collect::<Vec<_>>() {
        if let Err(error) = advance_load(world, root) {
            world.entity_mut(root).remove::<LoadState>();
            world.write_message(SceneEvent::of_loading(root, SceneEventKind::Failed(error)));
        }
    }
}

fn advance_load(world: &mut World, root: Entity) -> Result<(), Diagnostic> {
    let is_hurried = world.contains_resource::<HurryFirstScene>() && world.get::<CurrentInstance>(root).is_none();
    let Some(mut state) = world.get_mut::<LoadState>(root) else { return Ok(()) };
    let Some(preparation) = state.preparation.take() else {
        if let Some(scene) = loaded_scene(world, root)? {
            let cores = if is_hurried { Cores::All } else { Cores::Spare };
            let preparation = Some(Preparation::start(world, scene, cores));
            world.entity_mut(root).insert(LoadState { preparation });
        }
        return Ok(());
    };

    // In this order, since the thread may queue more until it has finished. The last upload comes a frame before the
    // scene: Bevy would not find an environment map yet, and would compile each shader without it first.
    if preparation.thread.is_finished() && !preparation.preparer.has_uploads() {
        world.entity_mut(root).remove::<LoadState>();
        return preparation.finish(world, root);
    }

    if is_hurried {
        preparation.hurry(world);
    } else {
        preparation.preparer.upload_some(world);
    }
    world.entity_mut(root).insert(LoadState { preparation: Some(preparation) });
    Ok(())
}

/// The root's scene, or none while it is still loading.
fn loaded_scene(world: &World, root: Entity) -> Result<Option<Arc<Scene>>, Diagnostic> {
    let Some(play) = world.get::<PlayScene>(root) else { return Ok(None) };
    if let Some(asset) = world.resource::<Assets<SceneAsset>>().get(&play.scene) {
        return Ok(Some(asset.0.clone()));
    }
    let asset::LoadState::Failed(error) = world.resource::<AssetServer>().load_state(&play.scene) else {
        return Ok(None);
    };

    if let AssetLoadError::AssetLoaderError(error) = &*error
        && let Some(diagnostic) = error.error().downcast_ref::<Diagnostic>()
    {
        return Err(diagnostic.clone());
    }
    let name = play.scene.path().map(ToString::to_string).unwrap_or_default();
    Err(SourceLocation::file(name).error(Code::Unreadable, error))
}

impl Preparation {
    pub(crate) fn start(world: &World, scene: Arc<Scene>, cores: Cores) -> Self {
        let preparer = Preparer::new(world);
        let for_thread = preparer.clone();
        Self { preparer, thread: std::thread::spawn(move || prepare(scene, &for_thread, cores)) }
    }

    /// Waits for the thread as long as a window may go without a frame, and uploads all that is ready.
    fn hurry(&self, world: &mut World) {
        let deadline = Instant::now() + Duration::from_millis(100);
        while !self.thread.is_finished() && Instant::now() < deadline {
            std::thread::sleep(Duration::from_millis(1));
        }
        self.preparer.upload_all(world);
    }

    /// Waits for the thread, uploads all that is left, and spawns the scene under `root`.
    pub(crate) fn finish(self, world: &mut World, root: Entity) -> Result<(), Diagnostic> {
        let (prepared, bounds) = self.thread.join().map_err(|_| {
            SourceLocation::file("the scene")
                .error(Code::Internal, "preparing it ran into a bug in oxplay; please report it")
        })?;
        self.preparer.upload_all(world);
        instance::spawn(world, root, Arc::new(prepared), bounds);
        Ok(())
    }
}

fn prepare(scene: Arc<Scene>, preparer: &Preparer, cores: Cores) -> (PreparedScene, SceneBounds) {
    let work = || preparer.prepare(scene.clone(), Role::Scene);

    // While a scene is only a preview, the shared threads are waiting for its downloads.
    let prepared = if scene.preview { threads::on_own_thread(work) } else { cores.run(work) };
    let bounds = SceneBounds::of(&prepared);
    (prepared, bounds)
}

/// Prepares a scene and spawns it under `root`, for an app that has nothing else to do meanwhile.
#[cfg(test)]
pub(crate) fn play_blocking(world: &mut World, root: Entity, scene: Scene) {
    Preparation::start(world, Arc::new(scene), Cores::All).finish(world, root).expect("the scene is prepared");
}
