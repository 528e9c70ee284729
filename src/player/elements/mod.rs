//! The components that hold a scene's state. Actions, animation, the inspector and the app all change these, and
//! rendering, sound and physics follow them.

mod image;
mod label;
mod light;
mod node;
mod opacity;

use bevy::{ecs::system::SystemParam, prelude::*};
pub use image::ElementImage;
pub use label::{ElementLabel, LabelAlignment};
pub use light::{ElementLight, ElementLightKind};
pub(crate) use node::{EulerAngles, Flags, SceneNode};
pub(super) use node::{MaterialOverrides, NodeCamera, NodeMesh, NodeSpawn, SceneEnvironment, restore_node, spawn_node};
pub use opacity::ElementOpacity;

use super::{
    SceneTick, TickSystems,
    instance::{CurrentInstance, SceneInstance},
};

pub(super) fn plugin(app: &mut App) {
    app.register_type::<Element>()
        .register_type::<ElementOf>()
        .register_type::<ElementData>()
        .register_type::<ElementLight>()
        .register_type::<ElementOpacity>();
    app.add_plugins((label::plugin, image::plugin));
    app.add_systems(SceneTick, adopt_elements.in_set(TickSystems::Prepare));
}

/// One of a scene's elements: a model, image, label, sound, video, light or group.
///
/// To add one, spawn this as a descendant of a [`PlayScene`](super::PlayScene) entity, with an [`ElementLabel`],
/// [`ElementImage`] or [`ElementLight`]. It can then be clicked, and named in a [`RunAction`](super::RunAction).
#[derive(Component, Reflect, Clone, Debug, Default, PartialEq, Eq)]
#[reflect(Component, Default, PartialEq)]
#[require(Transform, Visibility, ElementOpacity, Flags, EulerAngles)]
#[non_exhaustive]
pub struct Element {
    /// Unique in its scene: OXF's `oid`.
    pub id: String,
    /// What its author calls it. It may be empty, and need not be unique.
    pub name: String,
}

impl Element {
    /// An element with this as both its id and its name.
    pub fn new(name: impl Into<String>) -> Self {
        let name = name.into();
        Self { id: name.clone(), name }
    }

    /// Its name, or its id if it has none.
    pub fn display_name(&self) -> &str {
        if self.name.is_empty() { &self.id } else { &self.name }
    }
}

/// Which scene an [`Element`] belongs to. The plugin inserts it.
#[derive(Component, Reflect, Clone, Copy, Debug, PartialEq, Eq)]
#[reflect(Component, PartialEq)]
#[component(immutable)]
#[non_exhaustive]
pub struct ElementOf {
    /// The entity with the [`PlayScene`](super::PlayScene).
    pub scene: Entity,
}

/// The free-form data that a file attaches to a node: OXF's `data`, or glTF's `extras`.
#[derive(Component, Reflect, Clone, Debug, Default, PartialEq, Eq)]
#[reflect(Component, Default, PartialEq)]
#[non_exhaustive]
pub struct ElementData {
    /// As JSON text.
    pub json: String,
}

/// On every element, and on every node of a model.
#[derive(Component, Clone, Copy, PartialEq, Eq)]
pub(crate) struct SceneMember {
    /// The [`SceneInstance`].
    pub(crate) instance: Entity,
    /// The entity itself, or for a part of a model, the element that shows the model.
    pub(crate) element: Entity,
}

/// Makes the elements that the app has spawned members of the scene above them.
fn adopt_elements(
    mut commands: Commands,
    added: Query<(Entity, Option<&SceneMember>), (With<Element>, Without<SceneNode>)>,
    parents: Query<&ChildOf>,
    roots: Query<&CurrentInstance>,
) {
    for (element, member) in &added {
        let scene = parents.iter_ancestors(element).find_map(|root| Some((root, roots.get(root).ok()?.0)));
        let Some((root, instance)) = scene else { continue };
        if member.is_none_or(|member| member.instance != instance) {
            commands.entity(element).insert((SceneMember { instance, element }, ElementOf { scene: root }));
        }
    }
}

/// Finds a scene's elements by what their [`Element`] components now say.
#[derive(SystemParam)]
pub(crate) struct Elements<'w, 's> {
    elements: Query<'w, 's, &'static Element>,
    added: Query<'w, 's, (Entity, &'static SceneMember), Without<SceneNode>>,
}

impl Elements<'_, '_> {
    /// The file's elements in its order, and then the app's.
    pub(crate) fn of<'a>(&'a self, instance: &'a SceneInstance) -> impl Iterator<Item = (Entity, &'a Element)> {
        let added = self.added.iter().filter(|(_, member)| member.instance == instance.entity);
        let entities = instance.models[0].nodes.iter().copied().chain(added.map(|(entity, _)| entity));
        entities.filter_map(|entity| Some((entity, self.elements.get(entity).ok()?)))
    }

    /// The element with this id, else the first with this name.
    pub(crate) fn find(&self, instance: &SceneInstance, name: &str) -> Option<Entity> {
        let by_id = self.of(instance).find(|(_, element)| element.id == name);
        let found = by_id.or_else(|| self.of(instance).find(|(_, element)| element.name == name));
        found.map(|(entity, _)| entity)
    }
}

/// Whether entities are visible, right now. Bevy works out `InheritedVisibility` once a frame, and only if it draws.
#[derive(SystemParam)]
pub(crate) struct VisibilityHelper<'w, 's>(Query<'w, 's, (&'static Visibility, Option<&'static ChildOf>)>);

impl VisibilityHelper<'_, '_> {
    pub(crate) fn is_visible(&self, entity: Entity) -> bool {
        let mut current = entity;
        while let Ok((visibility, parent)) = self.0.get(current) {
            match (visibility, parent) {
                (Visibility::Hidden, _) => return false,
                (Visibility::Visible, _) | (Visibility::Inherited, None) => return true,
                (Visibility::Inherited, Some(parent)) => current = parent.parent(),
            }
        }
        // An ancestor without a `Visibility` hides nothing. An entity that has been despawned is not visible.
        current != entity
    }
}

pub(super) fn visibility(visible: bool) -> Visibility {
    if visible { Visibility::Inherited } else { Visibility::Hidden }
}
