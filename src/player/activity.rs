//! Whether any scene has something under way, so that a front end may stop drawing while none has.

use std::time::Duration;

use bevy::{ecs::system::SystemParam, prelude::*};

use super::{
    ElementImage, ElementLabel, ElementLight, ElementOpacity, MediaPlayback,
    actions::{ActionQueue, Fade, Tweens},
    animation::Animators,
    elements::{Flags, MaterialOverrides, NodeCamera, SceneEnvironment},
    graph::Graphs,
    instance::SceneInstance,
    loading::LoadState,
    physics::PhysicsActivity,
    triggers::NextTimer,
};

/// Entities that look different from the last frame, or are about to.
type Changing = Or<(
    With<LoadState>,
    With<Fade>,
    Changed<Transform>,
    Changed<Visibility>,
    Changed<Flags>,
    Changed<NodeCamera>,
    Changed<ElementImage>,
    Changed<ElementLabel>,
    Changed<ElementLight>,
    Changed<ElementOpacity>,
    Changed<MaterialOverrides>,
    Changed<SceneEnvironment>,
)>;

#[derive(SystemParam)]
pub(crate) struct Activity<'w, 's> {
    instances: Query<'w, 's, (&'static SceneInstance, &'static ActionQueue, &'static Tweens)>,
    animators: Animators<'w, 's>,
    graphs: Query<'w, 's, &'static Graphs>,
    media: Query<'w, 's, &'static MediaPlayback>,
    changing: Query<'w, 's, (), Changing>,
    physics: PhysicsActivity<'w, 's>,
    next_timer: Res<'w, NextTimer>,
}

impl Activity<'_, '_> {
    /// The time until a timer fires, for which a front end that has stopped drawing must wake up.
    pub(crate) fn next_timer(&self) -> Option<Duration> {
        self.next_timer.0
    }

    pub(crate) fn is_busy(&self) -> bool {
        let is_scene_busy = |(instance, queue, tweens): (&SceneInstance, &ActionQueue, &Tweens)| {
            queue.is_busy() || tweens.is_busy() || !instance.scene().emitters.is_empty()
        };
        self.instances.iter().any(is_scene_busy)
            || self.animators.iter().any(|(animator, playback)| animator.is_busy(playback))
            || self.media.iter().any(|playback| playback.playing)
            || self.graphs.iter().any(Graphs::is_busy)
            || self.physics.is_busy()
            || !self.changing.is_empty()
    }
}
