//! A scene that is playing: its clock, and the entities that were spawned for its nodes.

use std::{cell::LazyCell, sync::Arc, time::Duration};

use bevy::{
    ecs::{lifecycle::HookContext, system::SystemParam, world::DeferredWorld},
    math::Affine3A,
    platform::collections::HashMap,
    prelude::*,
};

use super::{
    SceneEvent, SceneEventKind,
    elements::{self, MaterialOverrides, NodeMesh, NodeSpawn, SceneEnvironment, SceneNode},
    framing::SceneBounds,
    prepare::{PreparedScene, Role},
};
use crate::scene::{Bounds, Diagnostic, Media, NodeId, NodeTransform, Scene};

/// On the parent of a playing scene's top-level elements, which is itself a child of the `PlayScene` entity.
/// Loading another scene replaces this entity, and with it all that belongs to the old scene.
#[derive(Component)]
#[component(on_remove = despawn_reparented_nodes)]
pub(crate) struct SceneInstance {
    /// The entity that has this component.
    pub(crate) entity: Entity,
    /// The `PlayScene` entity.
    pub(crate) root: Entity,
    /// The scene itself, and then each use of a model.
    pub(super) models: Vec<ModelInstance>,
    /// For each of the scene's own nodes that shows a model, an index into `models`.
    shown_models: HashMap<NodeId, usize>,
    pub(crate) bounds: SceneBounds,
    /// How long it has been playing.
    pub(crate) clock: Duration,
    /// How far the clock advanced in this tick.
    pub(super) delta: Duration,
    /// It has had its first tick.
    pub(crate) started: bool,
}

/// One copy of a scene's nodes: the playing scene's own, or those of a model that a node shows.
#[derive(Clone)]
pub(super) struct ModelInstance {
    pub(super) prepared: Arc<PreparedScene>,
    /// The parent of its top-level nodes.
    pub(super) root: Entity,
    /// The entity of each node. The app may have despawned any of them.
    pub(super) nodes: Vec<Entity>,
    /// The playing scene's node that this model is part of. The scene itself has none.
    pub(super) owner: Option<NodeId>,
}

/// On a `PlayScene` entity: its [`SceneInstance`] entity.
#[derive(Component)]
pub(super) struct CurrentInstance(pub(super) Entity);

/// A scene's nodes have been spawned. Features observe this to add components and entities of their own.
#[derive(EntityEvent)]
pub(crate) struct SceneSpawned {
    /// The [`SceneInstance`].
    pub(crate) entity: Entity,
}

impl SceneInstance {
    pub(crate) fn scene(&self) -> &Arc<Scene> {
        &self.prepared().scene
    }

    pub(super) fn prepared(&self) -> &PreparedScene {
        &self.models[0].prepared
    }

    pub(crate) fn node_entity(&self, node: NodeId) -> Entity {
        self.models[0].nodes[node.0]
    }

    /// The entity that has the listeners of a node, or with none those of the scene.
    pub(super) fn owner_entity(&self, owner: Option<NodeId>) -> Entity {
        owner.map_or(self.entity, |owner| self.node_entity(owner))
    }

    /// The entity of a node of the model that an element shows.
    pub(crate) fn part_entity(&self, element: NodeId, part: NodeId) -> Option<Entity> {
        self.entity_of(SceneNode { model: self.shown_model(element)?, node: part })
    }

    pub(super) fn entity_of(&self, node: SceneNode) -> Option<Entity> {
        self.models.get(node.model)?.nodes.get(node.node.0).copied()
    }

    /// The model that one of the scene's own nodes shows, as an index into `models`.
    pub(super) fn shown_model(&self, element: NodeId) -> Option<usize> {
        self.shown_models.get(&element).copied()
    }

    /// Each sound and video that can play, with its entity.
    pub(super) fn media(&self) -> impl Iterator<Item = (Entity, &Media)> {
        self.models.iter().flat_map(|model| {
            let role = if model.owner.is_some() { Role::Model } else { Role::Scene };
            let nodes = model.nodes.iter().zip(&model.scene().nodes);
            nodes.filter_map(move |(&entity, node)| Some((entity, role.media_of(node)?)))
        })
    }

    pub(super) fn advance_clock(&mut self, length: Duration) {
        // The first tick is at time zero, however long the frame that loaded the scene took.
        self.delta = if self.started { length } else { Duration::ZERO };
        self.clock += self.delta;
        self.started = true;
    }

    /// As [`MeshBounds::under`], for the meshes that the file has.
    fn mesh_bounds_under(&self, top: NodeId) -> Vec<(Entity, Bounds)> {
        let scene = self.scene();
        let mut is_under: Vec<bool> = Vec::with_capacity(scene.nodes.len());
        for node in scene.node_ids() {
            is_under.push(node == top || scene[node].parent.is_some_and(|parent| is_under[parent.0]));
        }

        let mut boxes = Vec::new();
        for model in &self.models {
            model.add_mesh_bounds(|node| is_under[model.owner.unwrap_or(node).0], &mut boxes);
        }
        boxes
    }

    /// An event of the scene as a whole.
    pub(crate) fn event(&self, kind: SceneEventKind) -> SceneEvent {
        SceneEvent { scene: self.root, kind, element: None, entity: None, part: None, time: self.clock }
    }

    pub(crate) fn warning(&self, warning: Diagnostic) -> SceneEvent {
        self.event(SceneEventKind::Warning(warning))
    }
}

/// Finds the bounding boxes of meshes as they now are.
#[derive(SystemParam)]
pub(crate) struct MeshBounds<'w, 's>(Query<'w, 's, &'static NodeMesh>);

impl MeshBounds<'_, '_> {
    /// The bounding box of each mesh in and under a node, with the entity in whose space it is.
    pub(crate) fn under(&self, instance: &SceneInstance, top: NodeId) -> Vec<(Entity, Bounds)> {
        let mut boxes = instance.mesh_bounds_under(top);
        for (entity, bounds) in &mut boxes {
            if let Some(generated) = self.0.get(*entity).ok().filter(|mesh| mesh.model_root.is_none()) {
                *bounds = generated.prepared.mesh_bounds(generated.mesh).unwrap_or(*bounds);
            }
        }
        boxes
    }
}

impl ModelInstance {
    pub(super) fn scene(&self) -> &Scene {
        &self.prepared.scene
    }

    /// The entity that the file makes a node's parent.
    pub(super) fn authored_parent(&self, node: NodeId) -> Entity {
        self.scene()[node].parent.map_or(self.root, |parent| self.nodes[parent.0])
    }

    fn add_mesh_bounds(&self, is_wanted: impl Fn(NodeId) -> bool, boxes: &mut Vec<(Entity, Bounds)>) {
        let scene = self.scene();
        let scene_from_nodes = LazyCell::new(|| scene.world_from_nodes(Affine3A::IDENTITY));
        for node in scene.node_ids().filter(|&node| is_wanted(node)) {
            let Some(mesh) = scene[node].mesh else { continue };
            let node_from_joint = |joint: NodeId| scene_from_nodes[node.0].inverse() * scene_from_nodes[joint.0];
            let joints = scene.world_from_joints(&scene[node], node_from_joint);

            let bounds = if joints.is_empty() {
                self.prepared.mesh_bounds(mesh)
            } else {
                let primitives = scene[mesh].primitives.iter();
                Bounds::of(primitives.flat_map(|part| part.deformed_positions(Affine3A::IDENTITY, &joints, &[])))
            };
            boxes.extend(bounds.map(|bounds| (self.nodes[node.0], bounds)));
        }
    }
}

impl From<NodeTransform> for Transform {
    fn from(transform: NodeTransform) -> Self {
        Self { translation: transform.position, rotation: transform.rotation, scale: transform.scale }
    }
}

/// A node that the app has given a parent outside the scene still ends with the scene.
fn despawn_reparented_nodes(mut world: DeferredWorld, context: HookContext) {
    let Some(instance) = world.get::<SceneInstance>(context.entity) else { return };
    let nodes: Vec<Entity> = instance.models.iter().flat_map(|model| model.nodes.iter().copied()).collect();
    world.commands().queue(move |world: &mut World| {
        // Children first, and later siblings first, since a parent finds its last child fastest.
        for node in nodes.into_iter().rev() {
            if let Ok(node) = world.get_entity_mut(node) {
                node.despawn();
            }
        }
    });
}

/// Spawns a scene under `root`, in place of the one that was playing there.
pub(super) fn spawn(world: &mut World, root: Entity, prepared: Arc<PreparedScene>, bounds: SceneBounds) {
    if let Some(&CurrentInstance(old)) = world.get(root) {
        world.try_despawn(old).ok();
    }

    let scene = prepared.scene.clone();
    let world_from_scene = world.get::<GlobalTransform>(root).copied().unwrap_or_default();
    let entity = world
        .spawn((
            Name::new(scene.name.clone()),
            Transform::IDENTITY,
            world_from_scene,
            Visibility::Inherited,
            SceneEnvironment(scene.environment.clone()),
            ChildOf(root),
        ))
        .id();
    world.entity_mut(root).insert(CurrentInstance(entity));

    let mut instance = SceneInstance {
        entity,
        root,
        models: Vec::new(),
        shown_models: HashMap::new(),
        bounds,
        clock: Duration::ZERO,
        delta: Duration::ZERO,
        started: false,
    };
    let top = ModelInstance { prepared: prepared.clone(), root: entity, nodes: Vec::new(), owner: None };
    spawn_model(world, &mut instance, top, world_from_scene.affine());

    if !scene.preview {
        world.write_message(instance.event(SceneEventKind::Ready));
    }
    for warning in scene.diagnostics.iter().cloned().chain(prepared.warnings()) {
        world.write_message(instance.warning(warning));
    }
    world.entity_mut(entity).insert(instance);
    world.trigger(SceneSpawned { entity });
    world.flush();
}

/// Spawns a model's nodes, and then the models that those show.
fn spawn_model(world: &mut World, instance: &mut SceneInstance, mut model: ModelInstance, world_from_model: Affine3A) {
    let prepared = model.prepared.clone();
    let scene = &prepared.scene;
    let world_from_nodes = scene.world_from_nodes(world_from_model);
    world.entity_mut(model.root).insert(MaterialOverrides::new(scene.clone()));

    // A mesh's joints may come after it, so every node needs its entity first.
    model.nodes = scene.node_ids().map(|_| world.entity_allocator().alloc()).collect();
    let index = instance.models.len();
    let owner = model.owner;
    instance.models.push(model);
    for node in scene.node_ids() {
        let spawn = NodeSpawn { instance, model: index, node };
        elements::spawn_node(world, &spawn, world_from_nodes[node.0].into());
    }

    for node in scene.node_ids() {
        let Some(shown) = scene[node].model else { continue };
        if owner.is_none() {
            instance.shown_models.insert(node, instance.models.len());
        }
        let inner = ModelInstance {
            prepared: prepared.models[shown.0].clone(),
            root: instance.models[index].nodes[node.0],
            nodes: Vec::new(),
            owner: owner.or(Some(node)),
        };
        spawn_model(world, instance, inner, world_from_nodes[node.0]);
    }
}
