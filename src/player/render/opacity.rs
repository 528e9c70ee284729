//! Multiplies opacities down the hierarchy.

use bevy::{ecs::entity::EntityHashSet, prelude::*};

use super::DrawSystems;
use crate::player::{ElementOpacity, actions::Fade};

pub(super) fn plugin(app: &mut App) {
    app.add_systems(Update, propagate_opacity.in_set(DrawSystems::ChooseDetail));
}

/// The product of the [`ElementOpacity`] and the [`Fade`] of an entity and of all its ancestors.
#[derive(Component, Clone, Copy, PartialEq)]
pub(in crate::player) struct InheritedOpacity(pub(in crate::player) f32);

impl Default for InheritedOpacity {
    fn default() -> Self {
        Self(1.0)
    }
}

fn propagate_opacity(
    changed: Query<Entity, (With<ElementOpacity>, Or<(Changed<ElementOpacity>, Changed<ChildOf>)>)>,
    fading: Query<Entity, With<Fade>>,
    mut faded: RemovedComponents<Fade>,
    mut orphaned: RemovedComponents<ChildOf>,
    opacities: Query<(&ElementOpacity, Option<&Fade>)>,
    parents: Query<&ChildOf>,
    children: Query<&Children>,
    mut inherited: Query<&mut InheritedOpacity>,
) {
    let removed = faded.read().chain(orphaned.read()).filter(|&entity| opacities.contains(entity));
    let dirty: EntityHashSet = changed.iter().chain(&fading).chain(removed).collect();
    let own_opacity = |entity| {
        let Ok((opacity, fade)) = opacities.get(entity) else { return 1.0 };
        let value = if opacity.value.is_nan() { 1.0 } else { opacity.value.clamp(0.0, 1.0) };
        value * fade.map_or(1.0, |fade| fade.alpha)
    };

    // Each topmost dirty entity brings its whole subtree up to date.
    let mut stack = Vec::new();
    for &top in dirty.iter().filter(|&&entity| !parents.iter_ancestors(entity).any(|above| dirty.contains(&above))) {
        stack.push((top, parents.iter_ancestors(top).map(own_opacity).product::<f32>()));
        while let Some((entity, above)) = stack.pop() {
            let opacity = above * own_opacity(entity);
            if let Ok(mut inherited) = inherited.get_mut(entity) {
                inherited.set_if_neq(InheritedOpacity(opacity));
            }
            stack.extend(children.relationship_sources::<Children>(entity).map(|child| (child, opacity)));
        }
    }
}
