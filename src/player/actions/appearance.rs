//! The actions that change how an element looks: its opacity, its colour and its material variant.

use bevy::{ecs::system::SystemParam, prelude::*};

use super::{ActionEvent, tween::Tweener};
use crate::{
    player::{
        ElementImage, ElementLabel, ElementLight,
        elements::{Flags, NodeMesh, SceneMember},
        property::EntityPath,
    },
    scene::{Action, NodeFlags, Property},
};

pub(super) fn plugin(app: &mut App) {
    app.add_observer(set_opacity).add_observer(set_color).add_observer(set_variant);
}

/// Finds the meshes that an action on a model, or on one of its parts, applies to.
#[derive(SystemParam)]
struct ModelMeshes<'w, 's> {
    children: Query<'w, 's, &'static Children>,
    members: Query<'w, 's, &'static SceneMember>,
    meshes: Query<'w, 's, &'static NodeMesh, (Without<ElementLabel>, Without<ElementImage>)>,
}

impl ModelMeshes<'_, '_> {
    /// Other elements under the target are left out, unless the target is the whole scene.
    fn under(&self, target: Entity) -> impl Iterator<Item = (Entity, &NodeMesh)> {
        let element_of = |entity| self.members.get(entity).ok().map(|member| member.element);
        let element = element_of(target);
        let subtree = std::iter::once(target).chain(self.children.iter_descendants(target));
        let own = subtree.filter(move |&entity| element.is_none() || element_of(entity) == element);
        own.filter_map(|entity| Some((entity, self.meshes.get(entity).ok()?)))
    }
}

fn set_opacity(event: On<ActionEvent>, mut tweener: Tweener) {
    if let (&Action::SetOpacity(opacity), Some(target)) = (&event.action, event.target) {
        tweener.start(&event, EntityPath::of(target, Property::ElementOpacity), Vec4::X * opacity.clamp(0.0, 1.0));
    }
}

fn set_color(
    event: On<ActionEvent>,
    colored: Query<(), Or<(With<ElementLabel>, With<ElementImage>, With<ElementLight>)>>,
    meshes: ModelMeshes,
    mut tweener: Tweener,
) {
    let (&Action::SetColor(srgb), Some(target)) = (&event.action, event.target) else { return };
    let color = LinearRgba::from(Srgba::from_u8_array(srgb)).to_vec4();

    if colored.contains(target) {
        tweener.start(&event, EntityPath::of(target, Property::Color), color);
    }
    for (entity, _) in meshes.under(target) {
        tweener.start(&event, EntityPath::of(entity, Property::BaseColor), color);
    }
}

/// A mesh whose own model lacks the variant is drawn in its default materials.
fn set_variant(event: On<ActionEvent>, meshes: ModelMeshes, mut flags: Query<&mut Flags>) {
    let (Action::SetVariant(name), Some(target)) = (&event.action, event.target) else { return };
    for (entity, mesh) in meshes.under(target) {
        let variant = name.as_deref().and_then(|name| mesh.scene().find_variant(name));
        if let Ok(mut flags) = flags.get_mut(entity)
            && flags.variant != variant
        {
            let changed = NodeFlags { variant, ..NodeFlags::clone(&flags) };
            flags.assign(changed);
        }
    }
}
