//! Puts a scene on stage: waits for its asset, prepares it, and swaps its entities for the last scene's.

use std::{collections::HashMap, sync::Arc, thread::JoinHandle, time::Duration};

use bevy::{asset::LoadState, mesh::morph::MorphWeights, prelude::*};

use super::{FrameSystems, SceneAsset, SceneEvent, SceneEventKind, framing::Extent, kit::Kit, render::Workshop};
use crate::{
    scene::{Code, Diagnostic, NodeId, NodeTransform, Scene, SourceLocation},
    source::threads,
};

pub(super) fn plugin(app: &mut App) {
    app.add_systems(Update, (notice_changes, begin_preparing, spawn_prepared).chain().in_set(FrameSystems::Load));
}

/// Plays a scene under this entity.
///
/// When the handle is replaced or its asset reloads, the old scene plays on until the new one is ready.
#[derive(Component, Clone, Debug)]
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

/// On a [`PlayScene`] entity whose scene is on its way.
#[derive(Component)]
pub(crate) enum Arriving {
    Loading,
    Preparing(JoinHandle<(Arc<Kit>, Extent)>),
}

/// A scene that is playing. Its entity is a child of the [`PlayScene`] entity, and holds every feature's state for
/// the scene, so that despawning it ends all of that.
#[derive(Component)]
pub(crate) struct Stage {
    pub(crate) root: Entity,
    /// The entity that has this component.
    pub(crate) own: Entity,
    /// The scene itself, and then each use of a model.
    pub(super) instances: Vec<Instance>,
    /// The instance that each of the scene's own nodes shows.
    pub(super) instance_of: HashMap<NodeId, usize>,
    pub(crate) extent: Extent,
    pub(crate) clock: Duration,
    /// How far the clock advanced in this tick.
    pub(super) step: Duration,
    pub(crate) started: bool,
}

pub(super) struct Instance {
    pub(super) kit: Arc<Kit>,
    /// An entity for each node.
    pub(super) nodes: Vec<Entity>,
    /// The scene's own node that this model belongs to. The scene itself has none.
    pub(super) owner: Option<NodeId>,
    /// From the nodes between the owner and this model, if it lies within another.
    pub(super) opacity: f32,
}

/// A scene's entities have been spawned. Features add their own state and entities.
#[derive(EntityEvent)]
pub(crate) struct Staged {
    pub(crate) entity: Entity,
}

impl Stage {
    pub(crate) fn scene(&self) -> &Arc<Scene> {
        &self.instances[0].kit.scene
    }

    pub(crate) fn entity(&self, node: NodeId) -> Entity {
        self.instances[0].nodes[node.0]
    }

    /// The box of each mesh in and under a node, with the entity in whose space it is.
    pub(crate) fn boxes_under(&self, top: NodeId) -> Vec<(Entity, crate::scene::Bounds)> {
        let (scene, mut is_under, mut boxes) = (self.scene(), Vec::new(), Vec::new());
        for node in scene.node_ids() {
            is_under.push(node == top || scene[node].parent.is_some_and(|parent| is_under[parent.0]));
        }
        for instance in self.instances.iter().filter(|instance| instance.owner.is_none_or(|owner| is_under[owner.0])) {
            let (kit, matrices) =
                (&instance.kit, std::cell::LazyCell::new(|| instance.kit.scene.world_from_nodes(default())));
            for (index, node) in
                kit.scene.nodes.iter().enumerate().filter(|(index, _)| instance.owner.is_some() || is_under[*index])
            {
                let Some(mesh) = node.mesh else { continue };
                let bounds =
                    match kit.scene.world_from_joints(node, |joint| matrices[index].inverse() * matrices[joint.0]) {
                        joints if joints.is_empty() => kit.shapes[mesh.0]
                            .iter()
                            .filter_map(|shape| shape.bounds)
                            .reduce(crate::scene::Bounds::union),
                        joints => crate::scene::Bounds::of(
                            kit.scene[mesh]
                                .primitives
                                .iter()
                                .flat_map(|part| part.deformed_positions(default(), &joints, &[])),
                        ),
                    };
                boxes.extend(bounds.map(|bounds| (instance.nodes[index], bounds)));
            }
        }
        boxes
    }

    pub(crate) fn event(&self, kind: SceneEventKind, node: Option<NodeId>) -> SceneEvent {
        let element = node.map(|node| self.scene()[node].display_name().to_owned());
        SceneEvent { scene: self.root, kind, element, entity: node.map(|node| self.entity(node)), time: self.clock }
    }

    pub(crate) fn warning(&self, warning: Diagnostic) -> SceneEvent {
        self.event(SceneEventKind::Warning(warning), None)
    }
}

impl From<NodeTransform> for Transform {
    fn from(pose: NodeTransform) -> Self {
        Self { translation: pose.position, rotation: pose.rotation, scale: pose.scale }
    }
}

fn notice_changes(
    mut commands: Commands,
    roots: Query<(Entity, Ref<PlayScene>)>,
    mut changes: MessageReader<AssetEvent<SceneAsset>>,
) {
    let changes: Vec<_> = changes.read().collect();
    for (root, play) in &roots {
        if play.is_changed() || changes.iter().any(|change| change.is_modified(&play.scene)) {
            commands.entity(root).insert(Arriving::Loading);
        }
    }
}

fn begin_preparing(
    mut commands: Commands,
    mut roots: Query<(Entity, &PlayScene, &mut Arriving)>,
    (scenes, server): (Res<Assets<SceneAsset>>, Res<AssetServer>),
    workshop: Option<Res<Workshop>>,
    mut events: MessageWriter<SceneEvent>,
) {
    for (root, play, mut arriving) in roots.iter_mut().filter(|(.., arriving)| matches!(**arriving, Arriving::Loading))
    {
        if let Some(SceneAsset(scene)) = scenes.get(&play.scene).cloned() {
            let workshop = workshop.as_deref().cloned();
            *arriving = Arriving::Preparing(std::thread::spawn(move || prepare(scene, workshop.as_ref())));
        } else if let LoadState::Failed(error) = server.load_state(&play.scene) {
            let own = match &*error {
                bevy::asset::AssetLoadError::AssetLoaderError(error) => {
                    error.error().downcast_ref::<Diagnostic>().cloned()
                }
                _ => None,
            };
            let name = play.scene.path().map(ToString::to_string).unwrap_or_default();
            let error = own.unwrap_or_else(|| SourceLocation::file(name).error(Code::Unreadable, error));
            events.write(SceneEvent::of_loading(root, SceneEventKind::Failed(error)));
            commands.entity(root).remove::<Arriving>();
        }
    }
}

fn prepare(scene: Arc<Scene>, workshop: Option<&Workshop>) -> (Arc<Kit>, Extent) {
    let build = || Kit::new(scene.clone(), workshop, true);
    // While there are previews, the shared threads are waiting for downloads.
    let kit =
        scene.preview.then(|| threads::on_own_thread(build)).flatten().unwrap_or_else(|| threads::in_parallel(build));
    let extent = Extent::of(&kit);
    (Arc::new(kit), extent)
}

fn spawn_prepared(world: &mut World, arriving: &mut QueryState<(Entity, &Arriving)>) {
    let is_done = |(root, arriving): (Entity, &Arriving)| {
        matches!(arriving, Arriving::Preparing(work) if work.is_finished()).then_some(root)
    };
    for root in arriving.iter(world).filter_map(is_done).collect::<Vec<_>>() {
        let Some(Arriving::Preparing(work)) = world.entity_mut(root).take::<Arriving>() else { continue };
        match work.join() {
            Ok(prepared) => put_on_stage(world, root, prepared),
            Err(_) => {
                let error = SourceLocation::file("the scene")
                    .error(Code::Internal, "preparing it ran into a bug in oxplay; please report it");
                world.write_message(SceneEvent::of_loading(root, SceneEventKind::Failed(error)));
            }
        }
    }
}

/// Prepares a scene and puts it on stage under `root`, for an app that has nothing else to do meanwhile.
pub(crate) fn play_now(world: &mut World, root: Entity, scene: Scene) {
    let prepared = prepare(Arc::new(scene), world.get_resource());
    put_on_stage(world, root, prepared);
}

fn put_on_stage(world: &mut World, root: Entity, (kit, extent): (Arc<Kit>, Extent)) {
    let is_old = |(entity, stage): (Entity, &Stage)| (stage.root == root).then_some(entity);
    for old in world.query::<(Entity, &Stage)>().iter(world).filter_map(is_old).collect::<Vec<_>>() {
        world.despawn(old);
    }
    let world_from_scene = world.get::<GlobalTransform>(root).copied().unwrap_or_default();
    let entity = world
        .spawn((
            Name::new(kit.scene.name.clone()),
            Transform::IDENTITY,
            world_from_scene,
            Visibility::Inherited,
            ChildOf(root),
        ))
        .id();
    let (clock, step) = Default::default();
    let mut stage = Stage {
        root,
        own: entity,
        instances: Vec::new(),
        instance_of: HashMap::new(),
        extent,
        clock,
        step,
        started: false,
    };
    spawn_instance(
        world,
        &mut stage,
        Instance { kit: kit.clone(), nodes: Vec::new(), owner: None, opacity: 1.0 },
        entity,
        world_from_scene,
    );

    world.write_message_batch((!kit.scene.preview).then(|| stage.event(SceneEventKind::Ready, None)));
    world.write_message_batch(
        kit.scene.diagnostics.iter().cloned().chain(kit.warnings()).map(|warning| stage.warning(warning)),
    );
    world.entity_mut(entity).insert((stage, super::values::Values::default()));
    world.trigger(Staged { entity });
    world.flush();
}

fn spawn_instance(
    world: &mut World,
    stage: &mut Stage,
    mut instance: Instance,
    parent: Entity,
    world_from_scene: GlobalTransform,
) {
    let (kit, owner, opacity) = (instance.kit.clone(), instance.owner, instance.opacity);
    let (scene, matrices) = (&kit.scene, kit.scene.world_from_nodes(world_from_scene.affine()));
    for (node, &world_from_node) in scene.nodes.iter().zip(&matrices) {
        let mut entity = world.spawn((
            Name::new(node.display_name().to_owned()),
            Transform::from(node.transform),
            GlobalTransform::from(world_from_node),
            if node.visible { Visibility::Inherited } else { Visibility::Hidden },
            ChildOf(node.parent.map_or(parent, |parent| instance.nodes[parent.0])),
        ));
        if !node.weights.is_empty() {
            entity.insert(MorphWeights::new(node.weights.clone(), None).unwrap_or_default());
        }
        instance.nodes.push(entity.id());
    }
    let index = stage.instances.len();
    stage.instances.push(instance);
    for (node, model) in scene.node_ids().filter_map(|node| Some((node, scene[node].model?))) {
        let opacity = match owner {
            Some(_) => opacity * scene.self_and_ancestors(node).map(|node| scene[node].opacity).product::<f32>(),
            None => {
                stage.instance_of.insert(node, stage.instances.len());
                1.0
            }
        };
        let model =
            Instance { kit: kit.models[model.0].clone(), nodes: Vec::new(), owner: owner.or(Some(node)), opacity };
        spawn_instance(world, stage, model, stage.instances[index].nodes[node.0], matrices[node.0].into());
    }
}
