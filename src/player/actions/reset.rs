//! The action that puts a scene back as it was when it had loaded.

use bevy::prelude::*;

use super::ActionEvent;
use crate::{
    player::{
        elements::{MaterialOverrides, SceneEnvironment, restore_node},
        instance::{ModelInstance, SceneInstance},
    },
    scene::Action,
};

pub(super) fn plugin(app: &mut App) {
    app.add_observer(|event: On<ActionEvent>, mut commands: Commands| {
        if event.action == Action::ResetScene {
            let entity = event.entity;
            commands.queue(move |world: &mut World| reset_scene(world, entity));
        }
    });
}

/// A scene's nodes are back as the file has them. Features observe this to restart whatever they run.
#[derive(EntityEvent)]
pub(in crate::player) struct SceneReset {
    /// The [`SceneInstance`].
    pub(in crate::player) entity: Entity,
}

/// Elements that the app has despawned stay away, and those that it has added stay as they are.
fn reset_scene(world: &mut World, entity: Entity) {
    let Some(instance) = world.get::<SceneInstance>(entity) else { return };
    let environment = SceneEnvironment(instance.scene().environment.clone());
    let models: Vec<ModelInstance> = instance.models.clone();

    for model in &models {
        for node in model.scene().node_ids() {
            restore_node(world, model, node);
        }
        if let Some(mut overrides) = world.get_mut::<MaterialOverrides>(model.root)
            && !overrides.changed.is_empty()
        {
            overrides.changed.clear();
        }
    }
    if let Some(mut current) = world.get_mut::<SceneEnvironment>(entity) {
        current.set_if_neq(environment);
    }
    world.trigger(SceneReset { entity });
}
