//! Turns a scene's node into components, at the start and again when the scene is reset.

use std::{ops::Deref, sync::Arc};

use bevy::{
    ecs::component::Mutable, math::Affine3A, mesh::morph::MorphWeights, platform::collections::HashMap, prelude::*,
};

use super::{
    Element, ElementData, ElementImage, ElementLabel, ElementLight, ElementOf, ElementOpacity, SceneMember, visibility,
};
use crate::{
    player::{
        instance::{ModelInstance, SceneInstance},
        prepare::PreparedScene,
    },
    scene::{self, Environment, MaterialId, MeshId, NodeFlags, NodeId, Scene, SkinId, from_euler_xyz},
};

/// Which node of which file an entity was spawned for.
#[derive(Component, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct SceneNode {
    /// An index into [`SceneInstance::models`].
    pub(crate) model: usize,
    pub(crate) node: NodeId,
}

/// A node's [`NodeFlags`]. Most nodes have the default ones, which take no memory.
#[derive(Component, Clone, Default, PartialEq)]
pub(crate) struct Flags(Option<Box<NodeFlags>>);

impl Deref for Flags {
    type Target = NodeFlags;

    fn deref(&self) -> &NodeFlags {
        static DEFAULT: std::sync::LazyLock<NodeFlags> =
            std::sync::LazyLock::new(|| scene::Node::default().flags().clone());
        self.0.as_deref().unwrap_or_else(|| &DEFAULT)
    }
}

impl Flags {
    pub(in crate::player) fn assign(&mut self, flags: NodeFlags) {
        match &mut self.0 {
            Some(own) => **own = flags,
            None => self.0 = Some(Box::new(flags)),
        }
    }
}

/// The angles that a node's rotation was last set by. They can count whole turns, which a quaternion cannot.
#[derive(Component, Clone, Copy, Default, PartialEq)]
pub(crate) struct EulerAngles {
    pub(in crate::player) xyz: Option<Vec3>,
    pub(in crate::player) yxz: Option<Vec3>,
}

impl EulerAngles {
    /// The angles that the node was last given, if they still match its rotation.
    pub(crate) fn xyz_of(&self, rotation: Quat) -> Vec3 {
        let still_true = self.xyz.filter(|&angles| from_euler_xyz(angles).dot(rotation).abs() > 0.999_99);
        still_true.unwrap_or_else(|| rotation.to_euler(EulerRot::XYZ).into())
    }
}

/// A camera in the file. It draws nothing itself: the viewer can look through it.
#[derive(Component, Clone, PartialEq)]
pub(in crate::player) struct NodeCamera(pub(in crate::player) scene::Camera);

/// The mesh that an entity shows and is picked by. Replacing it replaces what is drawn.
#[derive(Component)]
pub(crate) struct NodeMesh {
    pub(in crate::player) prepared: Arc<PreparedScene>,
    pub(in crate::player) mesh: MeshId,
    pub(in crate::player) skin: Option<NodeSkin>,
    /// The entity with the [`MaterialOverrides`] of `prepared`. None for a mesh that was made while playing.
    pub(in crate::player) model_root: Option<Entity>,
}

pub(in crate::player) struct NodeSkin {
    pub(in crate::player) id: SkinId,
    pub(in crate::player) joints: Box<[Entity]>,
}

impl NodeMesh {
    /// The skin's matrices, from the mesh's space to the one that the joints are placed in. Empty without a skin.
    pub(in crate::player) fn joint_matrices(&self, place: impl Fn(Entity) -> Affine3A) -> Vec<Mat4> {
        let Some(skin) = &self.skin else { return Vec::new() };
        let joints = skin.joints.iter().zip(&self.scene()[skin.id].joint_from_mesh);
        joints.map(|(&joint, joint_from_mesh)| place(joint) * *joint_from_mesh).collect()
    }

    /// A mesh that was made while playing.
    pub(super) fn generated(prepared: PreparedScene, mesh: MeshId) -> Self {
        Self { prepared: Arc::new(prepared), mesh, skin: None, model_root: None }
    }

    pub(in crate::player) fn scene(&self) -> &Scene {
        &self.prepared.scene
    }

    /// Whether it is the plane of an image, a video or a label.
    pub(in crate::player) fn is_card(&self) -> bool {
        let scene = self.scene();
        matches!(&scene[self.mesh].primitives[..], [plane] if plane.positions.len() == 4 && scene[plane.material].decal)
    }

    /// Whether it shows a label.
    #[cfg(feature = "player")]
    pub(in crate::player) fn is_label(&self) -> bool {
        super::ElementLabel::shown_by(self).is_some()
    }

    /// The base colour of its first primitive, in one of its scene's variants.
    pub(in crate::player) fn base_color(&self, variant: Option<usize>) -> Option<Vec3> {
        let material = self.scene()[self.mesh].primitives.first()?.material_in(variant);
        Some(self.scene()[material].color.truncate())
    }

    /// The material of its first primitive.
    pub(super) fn first_material(&self) -> Option<MaterialId> {
        self.scene()[self.mesh].primitives.first().map(|primitive| primitive.material)
    }
}

/// On the root of each copy of a model: the materials that have been changed in that copy.
#[derive(Component)]
pub(in crate::player) struct MaterialOverrides {
    scene: Arc<Scene>,
    pub(in crate::player) changed: HashMap<MaterialId, scene::Material>,
}

impl MaterialOverrides {
    pub(in crate::player) fn new(scene: Arc<Scene>) -> Self {
        Self { scene, changed: HashMap::new() }
    }

    /// The material as it now is.
    pub(in crate::player) fn get(&self, material: MaterialId) -> &scene::Material {
        self.changed.get(&material).unwrap_or(&self.scene[material])
    }
}

/// On a [`SceneInstance`]: its ambient light, sky and fog as they now are.
#[derive(Component, Clone, PartialEq)]
pub(in crate::player) struct SceneEnvironment(pub(in crate::player) Environment);

/// One node of one of a scene's models.
pub(in crate::player) struct NodeSpawn<'a> {
    pub(in crate::player) instance: &'a SceneInstance,
    pub(in crate::player) model: usize,
    pub(in crate::player) node: NodeId,
}

/// Spawns the entity that has been allocated for a node.
pub(in crate::player) fn spawn_node(world: &mut World, spawn: &NodeSpawn, world_from_node: GlobalTransform) {
    let model = &spawn.instance.models[spawn.model];
    let node = &model.scene()[spawn.node];
    let own_entity = model.nodes[spawn.node.0];
    let element = model.owner.map_or(own_entity, |owner| spawn.instance.node_entity(owner));

    let common = (
        Name::new(node.display_name().to_owned()),
        SceneNode { model: spawn.model, node: spawn.node },
        SceneMember { instance: spawn.instance.entity, element },
        ChildOf(model.authored_parent(spawn.node)),
        Transform::from(node.transform),
        world_from_node,
        visibility(node.visible),
        ElementOpacity::new(node.opacity),
        Flags(node.flags.clone()),
        euler_angles(node),
    );
    let spawned = if model.owner.is_none() {
        let element = Element { id: node.id.to_string(), name: node.name.to_string() };
        world.spawn_at(own_entity, (common, element, ElementOf { scene: spawn.instance.root }))
    } else {
        world.spawn_at(own_entity, common)
    };
    let Ok(mut entity) = spawned else { return };

    if let Some(json) = &node.data {
        entity.insert(ElementData { json: json.to_string() });
    }
    insert_content(&mut entity, model, spawn.node);
}

/// Inserts what only some nodes have.
fn insert_content(entity: &mut EntityWorldMut, model: &ModelInstance, id: NodeId) {
    let scene = model.scene();
    let node = &scene[id];
    if !node.weights().is_empty() {
        entity.insert(MorphWeights::new(node.weights().to_vec(), None).unwrap_or_default());
    }
    if let Some(light) = node.light() {
        insert_if_different(entity, ElementLight::from_scene(light));
    }
    if let Some(camera) = node.camera() {
        insert_if_different(entity, NodeCamera(camera));
    }

    let Some(mesh) = node.mesh else { return };
    let skin = node.skin().map(|id| {
        let joints = scene[id].joints.iter().map(|joint| model.nodes[joint.0]).collect();
        NodeSkin { id, joints }
    });
    let mesh = NodeMesh { prepared: model.prepared.clone(), mesh, skin, model_root: Some(model.root) };
    if let Some(label) = ElementLabel::shown_by(&mesh) {
        insert_if_different(entity, label);
    }
    if node.kind == scene::NodeKind::Image {
        insert_if_different(entity, ElementImage::shown_by(&mesh));
    }
    if entity.get::<NodeMesh>().is_none_or(|current| current.model_root.is_none()) {
        entity.insert(mesh);
    }
}

/// Puts a node's components back as the file has them, unless the app has despawned it.
pub(in crate::player) fn restore_node(world: &mut World, model: &ModelInstance, id: NodeId) {
    let node = &model.scene()[id];
    let parent = model.authored_parent(id);
    let has_parent = world.get_entity(parent).is_ok();
    let Ok(mut entity) = world.get_entity_mut(model.nodes[id.0]) else { return };

    if has_parent && entity.get::<ChildOf>() != Some(&ChildOf(parent)) {
        entity.insert(ChildOf(parent));
    }
    insert_if_different(&mut entity, Transform::from(node.transform));
    insert_if_different(&mut entity, visibility(node.visible));
    insert_if_different(&mut entity, ElementOpacity::new(node.opacity));
    insert_if_different(&mut entity, Flags(node.flags.clone()));
    insert_if_different(&mut entity, euler_angles(node));
    insert_content(&mut entity, model, id);
}

fn euler_angles(node: &scene::Node) -> EulerAngles {
    EulerAngles { xyz: node.euler_xyz, yxz: node.flags().euler_yxz }
}

/// Leaves an equal component alone, so that nothing reacts to it.
fn insert_if_different<C: Component<Mutability = Mutable> + PartialEq>(entity: &mut EntityWorldMut, component: C) {
    if entity.get::<C>() != Some(&component) {
        entity.insert(component);
    }
}
