//! Holding a model: one hand moves and turns it, and two scale it.
//!
//! Moving and scaling are done to the rig, so that lights, sounds and physics stay as they were made. A lone model is
//! turned by its own transform, so that the horizon and the light around it stay level. Other scenes only turn about
//! the vertical, which the rig can do.

use bevy::prelude::*;

use super::{
    HeadsetSystems,
    backend::Haptics,
    grasp::{Grasp, Holders, scale_text},
    hands::{Hands, Side},
    overlay::{ACCENT, Painter, TEXT_COLOR},
    pointing::Pointers,
    rig::Rig,
    tape::HeadsetTape,
    trace::{Trace, rounded},
};
use crate::{
    player::{PlayScene, instance::SceneInstance},
    scene::Bounds,
    session::measuring::length_text,
};

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<Holding>();
    app.add_systems(Update, (hold.in_set(HeadsetSystems::Act), show_scale.in_set(HeadsetSystems::Draw)));
}

/// A composed scene can be held if it looks no longer than this, in real metres. A larger one is a place to be in.
const MAX_HELD_SIZE: f32 = 2.5;
/// A hand this near to the bounding box, in real metres, takes the model where the hand is.
const NEAR: f32 = 0.08;
/// How short and how long two hands can make a model's longest side, in real metres.
const SHOWN_SIZES: [f32; 2] = [0.03, 2000.0];
/// A fully pushed stick changes a far model's distance by this factor in a second.
const REEL_RATE: f32 = 6.0;

#[derive(Resource, Default)]
pub(super) struct Holding(Option<Hold>);

impl Holding {
    pub(super) fn is_held(&self) -> bool {
        self.0.is_some()
    }
}

struct Hold {
    /// The [`SceneInstance`].
    instance: Entity,
    /// By [`Side::index`].
    is_holding: [bool; 2],
    /// Where those hands last were.
    holders: Holders,
    grasp: Grasp,
}

/// None if no hand holds, or one that does is not tracked.
fn holders_of(hands: &Hands, is_holding: [bool; 2]) -> Option<Holders> {
    let aim = |side| hands.get(side).floor_from_aim;
    let one = |side| Some(Holders::One { floor_from_aim: aim(side)?, rotation: hands.get(side).rotation()? });
    match is_holding {
        [false, false] => None,
        [true, false] => one(Side::Left),
        [false, true] => one(Side::Right),
        [true, true] => Some(Holders::Two { left: aim(Side::Left)?.translation, right: aim(Side::Right)?.translation }),
    }
}

/// The scene as it is seen now.
struct HeldScene<'a> {
    instance: &'a SceneInstance,
    bounds: Bounds,
    floor_from_scene: Transform,
}

impl HeldScene<'_> {
    fn is_lone_model(&self) -> bool {
        self.instance.scene().is_viewed_as_model() && self.instance.scene().physics.is_none()
    }

    fn longest_side(&self) -> f32 {
        self.bounds.size().max_element()
    }

    fn can_be_held(&self) -> bool {
        let scale = self.floor_from_scene.scale.x;
        self.is_lone_model() || scale != 1.0 || self.longest_side() <= MAX_HELD_SIZE
    }

    /// From a point in the tracking space to the bounding box, in real metres.
    fn distance_from(&self, point: Vec3) -> f32 {
        let in_scene = inverse(self.floor_from_scene) * point;
        in_scene.distance(in_scene.clamp(self.bounds.min, self.bounds.max)) * self.floor_from_scene.scale.x
    }

    /// None if the hand neither is at the model nor points at it.
    fn grasp(&self, holders: Holders, pointed_at: Option<Vec3>, head: Vec3) -> Option<Grasp> {
        let far_anchor = if self.distance_from(holders.center()) < NEAR { None } else { Some(pointed_at?) };
        // Tilting what one stands in makes people sick.
        let stays_upright = !self.is_lone_model() || self.distance_from(head) == 0.0;
        let [least, most] = SHOWN_SIZES.map(|size| size / self.longest_side().max(1e-9));
        let scales = least.min(1.0)..=most.max(1.0);
        Some(Grasp::new(holders, self.floor_from_scene, far_anchor, stays_upright, scales))
    }
}

/// Of a transform whose scale is uniform.
fn inverse(transform: Transform) -> Transform {
    let rotation = transform.rotation.inverse();
    let scale = transform.scale.recip();
    Transform { translation: rotation * -transform.translation * scale, rotation, scale }
}

/// The hold that begins in this frame. Where one gesture both selects and grabs, a click or the tape comes first.
fn take_hold(scene: &HeldScene, hands: &Hands, pointers: &Pointers, rig: &Rig, is_measuring: bool) -> Option<Hold> {
    let head = rig.floor_from_head.filter(|_| scene.can_be_held())?.translation;
    Side::BOTH.into_iter().find_map(|side| {
        let hand = hands.get(side);
        let pointer = pointers.get(side);
        let is_click = hand.select.just_pressed && (pointer.is_on_clickable || is_measuring);
        let ray = pointer.scene_ray.filter(|_| hand.grab.just_pressed && !is_click && !pointer.is_on_body)?;

        let is_holding = Side::BOTH.map(|other| other == side);
        let holders = holders_of(hands, is_holding)?;
        let pointed_at = pointer.hit.map(|hit| rig.in_floor_space(ray.get_point(hit.distance)));
        let grasp = scene.grasp(holders, pointed_at, head)?;
        Some(Hold { instance: scene.instance.entity, is_holding, holders, grasp })
    })
}

fn hold(
    mut holding: ResMut<Holding>,
    mut rig: ResMut<Rig>,
    hands: Res<Hands>,
    pointers: Res<Pointers>,
    tape: Res<HeadsetTape>,
    instance: Single<&SceneInstance>,
    mut world_from_scene: Single<&mut Transform, With<PlayScene>>,
    time: Res<Time>,
    haptics: Haptics,
    trace: Trace,
) {
    holding.0.take_if(|hold| hold.instance != instance.entity || !rig.is_placed());
    let Some(bounds) = instance.bounds.visible else { return };
    let scene =
        HeldScene { instance: &instance, bounds, floor_from_scene: inverse(rig.world_from_floor) * **world_from_scene };

    let had_hands = holding.0.as_ref().map(|hold| hold.is_holding);
    let Some(mut hold) = holding.0.take().or_else(|| take_hold(&scene, &hands, &pointers, &rig, tape.is_on)) else {
        return;
    };

    hold.holders = holders_of(&hands, hold.is_holding).unwrap_or(hold.holders);
    let holding_sides = Side::BOTH.into_iter().filter(|side| hold.is_holding[side.index()]);
    let push: f32 = holding_sides.clone().map(|side| hands.get(side).stick().y).filter(|push| push.abs() > 0.3).sum();
    hold.grasp.reel(REEL_RATE.powf(push * time.delta_secs()));

    let floor_from_scene = hold.grasp.floor_from_scene(hold.holders);
    if floor_from_scene.scale.x == 1.0 && scene.floor_from_scene.scale.x != 1.0 {
        holding_sides.for_each(|side| _ = haptics.pulse(side));
    }
    if scene.is_lone_model() {
        let rotation = rig.world_from_floor.rotation * floor_from_scene.rotation;
        let center = bounds.center();
        **world_from_scene = Transform::from_translation(center - rotation * center).with_rotation(rotation);
    }
    rig.move_freely(**world_from_scene * inverse(floor_from_scene));

    // A second hand joins in wherever it is.
    let is_holding = Side::BOTH.map(|side| {
        let grab = hands.get(side).grab;
        grab.just_pressed || grab.pressed && hold.is_holding[side.index()]
    });
    let Some(holders) = holders_of(&hands, is_holding) else {
        let center = ("center", rounded((floor_from_scene * bounds.center()).to_array()));
        let rotation = ("rotation", rounded(floor_from_scene.rotation.to_array()));
        return trace.print("letGo", [center, rotation, ("scale", floor_from_scene.scale.x.into())]);
    };
    if is_holding != hold.is_holding {
        hold = Hold { is_holding, holders, grasp: hold.grasp.hand_over(hold.holders, holders), ..hold };
    }
    if had_hands != Some(is_holding) {
        trace.print("hold", [("hands", is_holding.into_iter().filter(|&holds| holds).count().into())]);
    }
    holding.0 = Some(hold);
}

/// Between two hands that hold: the scale, and how long the model now looks.
fn show_scale(holding: Res<Holding>, rig: Res<Rig>, instance: Single<&SceneInstance>, mut painter: Painter) {
    let Some(Hold { holders: holders @ Holders::Two { .. }, .. }) = holding.0 else { return };
    let scale = 1.0 / rig.scale();
    let length = instance.bounds.visible.map_or(0.0, |bounds| bounds.size().max_element() * scale);
    let text = format!("{}  ·  {}", scale_text(scale), length_text(length));
    painter.tag(&text, holders.center(), Vec2::NEG_Y * 2.0, if scale == 1.0 { ACCENT } else { TEXT_COLOR });
}
