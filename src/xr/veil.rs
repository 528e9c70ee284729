//! What darkens the view for comfort: a fade around each jump, and a vignette during smooth movement.

use bevy::prelude::*;

use super::{
    HeadsetSystems,
    overlay::{Brush, Layer, Painter, Pattern, Shape},
};
use crate::player::render::WarmUp;

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<Fade>().init_resource::<Vignette>();
    app.add_systems(Update, draw.in_set(HeadsetSystems::Draw));
}

/// The time to fade out, and again to fade in.
const FADE_SECONDS: f32 = 0.12;
/// The time for the vignette to close in fully, and again to open.
const VIGNETTE_SECONDS: f32 = 0.25;
/// The side of the box around the head that both are drawn on, in metres.
const BOX_SIZE: f32 = 0.5;

#[derive(Resource, Default)]
pub(super) struct Fade {
    pub(super) is_closing: bool,
    /// From 0 for a clear view to 1 for black.
    opacity: f32,
}

impl Fade {
    /// Whether the last frame was wholly black.
    pub(super) fn is_black(&self) -> bool {
        self.opacity >= 1.0
    }
}

#[derive(Resource, Default)]
pub(super) struct Vignette {
    /// From 0 for an open view to 1 for the narrowest.
    pub(super) wanted: f32,
    strength: f32,
}

fn draw(
    mut fade: ResMut<Fade>,
    mut vignette: ResMut<Vignette>,
    warm_up: Res<WarmUp>,
    time: Res<Time<Real>>,
    mut painter: Painter,
    mut was_scene_shown: Local<bool>,
) {
    let towards = |value: f32, target: f32, seconds: f32| {
        let step = time.delta_secs() / seconds;
        target.clamp(value - step, value + step)
    };
    fade.opacity = towards(fade.opacity, f32::from(fade.is_closing), FADE_SECONDS);
    vignette.strength = towards(vignette.strength, vignette.wanted, VIGNETTE_SECONDS);

    // A new scene fades in.
    if warm_up.is_scene_shown() && !*was_scene_shown {
        fade.opacity = 1.0;
    }
    *was_scene_shown = warm_up.is_scene_shown();

    let Some(head) = painter.floor_from_head() else { return };
    for (pattern, amount) in [(Pattern::Vignette, vignette.strength), (Pattern::Flat, fade.opacity)] {
        if amount > 0.0 {
            let brush = Brush::new(Layer::Veil, pattern, Color::BLACK.with_alpha(amount));
            painter.shape(Shape::Cube, head.with_scale(Vec3::splat(BOX_SIZE)), brush);
        }
    }
}
