//! Takes a property to a new value, at once or over time.

use std::time::Duration;

use bevy::{ecs::system::SystemParam, platform::collections::HashMap, prelude::*};

use super::{ActionEvent, SceneReset};
use crate::{
    player::{
        SceneTick, TickSystems,
        instance::{SceneInstance, SceneSpawned},
        property::{EntityPath, Properties},
    },
    scene::Easing,
};

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<MovedByActions>().add_observer(insert_tweens).add_observer(clear_tweens);
    app.add_systems(SceneTick, advance_tweens.in_set(TickSystems::Tween));
}

/// On a [`SceneInstance`]: its running tweens. Bevy's map has a fixed hasher, so its order repeats from run to run.
#[derive(Component, Default)]
pub(in crate::player) struct Tweens(HashMap<EntityPath, Tween>);

struct Tween {
    from: Vec4,
    to: Vec4,
    /// On the scene's clock.
    start: Duration,
    duration: Duration,
    easing: Easing,
}

impl Tweens {
    pub(in crate::player) fn is_busy(&self) -> bool {
        !self.0.is_empty()
    }
}

/// The entities that actions have moved or rotated, until the physics has taken their bodies along.
#[derive(Resource, Default)]
pub(in crate::player) struct MovedByActions(pub(in crate::player) Vec<Entity>);

/// Sets properties on behalf of actions.
#[derive(SystemParam)]
pub(super) struct Tweener<'w, 's> {
    instances: Query<'w, 's, (&'static SceneInstance, &'static mut Tweens)>,
    properties: Properties<'w, 's>,
    moved: ResMut<'w, MovedByActions>,
}

impl Tweener<'_, '_> {
    /// The property's first four numbers, padded with zeros.
    pub(super) fn current(&mut self, path: EntityPath) -> Vec4 {
        let mut value = Vec4::ZERO;
        for (index, number) in self.properties.numbers(path).into_iter().take(4).enumerate() {
            value[index] = number;
        }
        value
    }

    /// Whether the property has this value, and no tween is taking it away from there.
    pub(super) fn rests_at(&mut self, instance: Entity, path: EntityPath, value: Vec4) -> bool {
        let is_tweening = self.instances.get(instance).is_ok_and(|(_, tweens)| tweens.0.contains_key(&path));
        !is_tweening && self.properties.numbers(path).iter().zip(value.to_array()).all(|(now, new)| *now == new)
    }

    /// Takes as long as the action does, and replaces any tween that the property has.
    pub(super) fn start(&mut self, action: &ActionEvent, path: EntityPath, to: Vec4) {
        let ActionEvent { entity: instance, duration, modifiers, .. } = *action;
        let from = self.current(path);
        let Ok((instance, mut tweens)) = self.instances.get_mut(instance) else { return };
        if duration.is_zero() {
            tweens.0.remove(&path);
            set(&mut self.properties, &mut self.moved, path, to);
        } else {
            tweens.0.insert(path, Tween { from, to, start: instance.clock, duration, easing: modifiers.easing });
        }
    }
}

fn set(properties: &mut Properties, moved: &mut MovedByActions, path: EntityPath, value: Vec4) {
    properties.set(path, &value.to_array()[..]);
    moved.0.extend(path.moved_entity());
}

fn insert_tweens(spawned: On<SceneSpawned>, mut commands: Commands) {
    commands.entity(spawned.entity).insert(Tweens::default());
}

fn clear_tweens(reset: On<SceneReset>, mut tweens: Query<&mut Tweens>) {
    if let Ok(mut tweens) = tweens.get_mut(reset.entity) {
        tweens.0.clear();
    }
}

fn advance_tweens(mut tweener: Tweener) {
    for (instance, mut tweens) in &mut tweener.instances {
        tweens.0.retain(|&path, tween| {
            let progress = (instance.clock - tween.start).div_duration_f32(tween.duration).min(1.0);
            set(
                &mut tweener.properties,
                &mut tweener.moved,
                path,
                tween.from.lerp(tween.to, tween.easing.apply(progress)),
            );
            progress < 1.0
        });
    }
}
