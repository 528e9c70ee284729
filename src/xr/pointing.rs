//! Each hand as a pointer: what its ray is on, its clicks and grabs, and its ray and cursor.

use bevy::{ecs::system::SystemParam, prelude::*};

use super::{
    HeadsetSystems,
    backend::Haptics,
    hands::{HandState, Hands, Side},
    holding::Holding,
    overlay::{ACCENT, Brush, Layer, Painter, Pattern, TEXT_COLOR},
    panel::{PanelPointers, PanelTouch},
    rig::Rig,
    tape::HeadsetTape,
    trace::Trace,
};
use crate::player::{
    ClickRay, Element,
    physics::Grip,
    picking::{Hand, Hit, Picker},
    render::WarmUp,
    triggers::hover::Hover,
};

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<Pointers>();
    app.add_systems(
        Update,
        (update_pointers.in_set(HeadsetSystems::Point), draw_pointers.in_set(HeadsetSystems::Draw)),
    );
}

/// A ray has faded out by this length, in real metres.
const RAY_LENGTH: f32 = 1.5;
const RAY_RADIUS: f32 = 0.0015;
/// The cursor's diameter, as a share of its distance from the head.
const CURSOR_SIZE: f32 = 0.028;

#[derive(Resource, Default)]
pub(super) struct Pointers([Pointer; 2]);

impl Pointers {
    pub(super) fn get(&self, side: Side) -> &Pointer {
        &self.0[side.index()]
    }
}

#[derive(Default)]
pub(super) struct Pointer {
    /// In world space. None while the hand does not point, or the panel is in the way.
    pub(super) scene_ray: Option<Ray3d>,
    pub(super) hit: Option<Hit>,
    /// What it is on runs a listener when it is clicked.
    pub(super) is_on_clickable: bool,
    /// What it is on is a rigid body that can be carried.
    pub(super) is_on_body: bool,
    /// Where it ends, in the tracking space.
    cursor: Option<Cursor>,
    /// The element that responds to it.
    target: Option<Entity>,
    is_gripping: bool,
}

#[derive(Clone, Copy)]
struct Cursor {
    position: Vec3,
    normal: Vec3,
}

#[derive(SystemParam)]
struct PointerMessages<'w> {
    clicks: MessageWriter<'w, ClickRay>,
    grips: MessageWriter<'w, Grip>,
    hovers: MessageWriter<'w, Hover>,
}

#[derive(SystemParam)]
pub(super) struct HoverFeedback<'w, 's> {
    haptics: Haptics<'w>,
    trace: Trace<'w, 's>,
}

impl HoverFeedback<'_, '_> {
    /// Pulses the controller whose ray has just reached something that responds, and traces that.
    pub(super) fn enter(&self, side: Side, name: &str) {
        let has_pulsed = self.haptics.pulse(side);
        self.trace.print("hover", [("hand", side.name().into()), ("node", name.into()), ("ticked", has_pulsed.into())]);
    }
}

fn update_pointers(
    hands: Res<Hands>,
    rig: Res<Rig>,
    on_panel: Res<PanelPointers>,
    holding: Res<Holding>,
    tape: Res<HeadsetTape>,
    warm_up: Res<WarmUp>,
    picker: Picker,
    elements: Query<&Element>,
    feedback: HoverFeedback,
    mut messages: PointerMessages,
    mut pointers: ResMut<Pointers>,
) {
    for side in Side::BOTH {
        let hand = hands.get(side);
        let pointer = &mut pointers.0[side.index()];
        let hand_id = Hand::Controller(side.index());

        // The panel blocks the ray, even where the scene is nearer.
        let ray = hand.pointing_aim().filter(|_| warm_up.is_scene_shown()).and_then(|aim| rig.ray(aim));
        pointer.scene_ray = ray.filter(|_| on_panel.get(side).is_none() && !holding.is_held());
        pointer.hit = pointer.scene_ray.and_then(|ray| picker.cast(ray));
        pointer.is_on_clickable = !tape.is_on && pointer.hit.is_some_and(|hit| picker.is_clickable(hit));
        pointer.is_on_body = pointer.hit.is_some_and(|hit| picker.is_grabbable(hit));
        pointer.cursor = pointer.scene_ray.zip(pointer.hit).map(|(ray, hit)| Cursor {
            position: rig.in_floor_space(ray.get_point(hit.distance)),
            normal: rig.world_from_floor.rotation.inverse() * hit.normal,
        });

        let was_gripping = pointer.is_gripping;
        let grip_ray = grip_ray(hand, was_gripping, ray, pointer.scene_ray);
        pointer.is_gripping = grip_ray.is_some();
        if was_gripping || pointer.is_gripping {
            messages.grips.write(Grip { hand: hand_id, ray: grip_ray });
        }
        let hovered = pointer.scene_ray.and_then(|ray| picker.cast_hover(ray, pointer.hit));
        messages.hovers.write(Hover { hand: hand_id, node: hovered.map(|hit| hit.node) });

        let target = pointer.hit.filter(|_| pointer.is_on_clickable || pointer.is_on_body).map(|hit| hit.element);
        if let Some(target) = target
            && pointer.target != Some(target)
            && !pointer.is_gripping
        {
            feedback.enter(side, elements.get(target).map_or("", Element::display_name));
        }
        pointer.target = target;

        if let Some(ray) = pointer.scene_ray.filter(|_| hand.select.just_pressed && !tape.is_on) {
            messages.clicks.write(ClickRay { ray, hand: hand_id });
        }
    }
}

/// The ray that a hand grips with in this frame. A grip cannot begin on the panel, but may pass over it.
fn grip_ray(hand: &HandState, was_gripping: bool, ray: Option<Ray3d>, scene_ray: Option<Ray3d>) -> Option<Ray3d> {
    if was_gripping { ray.filter(|_| hand.grab.pressed) } else { scene_ray.filter(|_| hand.grab.just_pressed) }
}

fn draw_pointers(
    hands: Res<Hands>,
    pointers: Res<Pointers>,
    on_panel: Res<PanelPointers>,
    holding: Res<Holding>,
    mut painter: Painter,
) {
    let Some(head) = painter.floor_from_head().filter(|_| !holding.is_held()) else { return };
    for side in Side::BOTH {
        let hand = hands.get(side);
        let Some(aim) = hand.pointing_aim() else { continue };
        let pointer = pointers.get(side);
        let touch = on_panel.get(side);

        let responds = pointer.target.is_some() || touch.is_some_and(PanelTouch::is_on_control);
        let color = if responds || hand.select.pressed || hand.grab.pressed { ACCENT } else { TEXT_COLOR };
        let cursor = touch.map(|touch| Cursor { position: touch.position, normal: touch.normal }).or(pointer.cursor);

        if !touch.is_some_and(|touch| touch.is_fingertip) {
            let length = cursor.map_or(RAY_LENGTH, |cursor| cursor.position.distance(aim.translation).min(RAY_LENGTH));
            let brush = Brush::new(Layer::Translucent, Pattern::Fading, color);
            painter.rod(aim.translation, aim.translation + aim.forward() * length, RAY_RADIUS, brush);
        }
        if let Some(Cursor { position, normal }) = cursor {
            let shrink = if hand.select.pressed { 0.7 } else { 1.0 };
            // The panel's own blue would hide a blue one.
            let color = if touch.is_some() { TEXT_COLOR } else { color };
            painter.ring(position, normal, position.distance(head.translation) * CURSOR_SIZE * shrink, color);
        }
    }
}
