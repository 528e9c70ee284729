//! Whether any scene has something under way, so that a front may stop drawing while none has.

use bevy::{ecs::system::SystemParam, prelude::*};

use super::{
    animation::Animations,
    behaviour::Behaviour,
    media::Decks,
    physics::{Dynamics, PhysicsView},
    pose::Moves,
    stage::{Arriving, Stage},
    values::Values,
    visibility::Fades,
};

#[derive(SystemParam)]
pub(crate) struct Activity<'w, 's> {
    stages: Query<
        'w,
        's,
        (
            &'static Stage,
            &'static Animations,
            &'static Decks,
            &'static Moves,
            &'static Fades,
            &'static Behaviour,
            Ref<'static, Values>,
            Option<&'static Dynamics>,
        ),
    >,
    stirred: Query<'w, 's, (), Or<(Changed<Transform>, Changed<Visibility>, With<Arriving>)>>,
    physics: Res<'w, PhysicsView>,
}

impl Activity<'_, '_> {
    pub(crate) fn is_busy(&self) -> bool {
        let is_busy =
            self.stages.iter().any(|(stage, animations, decks, moves, fades, behaviour, values, dynamics)| {
                let simulates = !self.physics.paused && dynamics.is_some_and(Dynamics::is_busy);
                let timers = [
                    animations.is_busy(),
                    decks.is_busy(),
                    moves.is_busy(),
                    fades.is_busy(),
                    behaviour.is_busy(),
                    values.is_changed(),
                ];
                simulates || timers.contains(&true) || !stage.scene().emitters.is_empty()
            });
        is_busy || !self.stirred.is_empty()
    }
}
