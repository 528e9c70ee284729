//! Actions: [`runner`] turns trigger events into [`ActionEvent`]s, and each feature observes those and does its part.

mod appearance;
mod logic;
mod requests;
mod reset;
mod runner;
mod tween;
mod values;
mod visibility;

use std::time::Duration;

use bevy::prelude::*;
pub(super) use reset::SceneReset;
pub(super) use runner::{ActionQueue, ClickListeners};
pub(super) use tween::{MovedByActions, Tweens};
pub(super) use visibility::Fade;

use crate::scene::{Action, Modifiers};

pub(super) fn plugin(app: &mut App) {
    app.add_plugins((
        runner::plugin,
        tween::plugin,
        values::plugin,
        visibility::plugin,
        appearance::plugin,
        reset::plugin,
    ));
}

/// An action to carry out now.
#[derive(EntityEvent, Clone, Debug)]
pub(super) struct ActionEvent {
    /// The [`SceneInstance`](super::instance::SceneInstance).
    pub(super) entity: Entity,
    pub(super) action: Action,
    /// The element, or the part of a model, that it applies to. Never none for an action that has a target.
    pub(super) target: Option<Entity>,
    /// How long a move or a fade takes.
    pub(super) duration: Duration,
    pub(super) modifiers: Modifiers,
}
