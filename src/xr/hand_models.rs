//! Draws each controller and each bare hand as shaded shapes.

use bevy::prelude::*;
use openxr::HandJoint;

use super::{
    HeadsetSystems,
    backend::{ControllerInput, Stick, TrackedHand},
    gestures::{DIGITS, Posture, Skeleton},
    hands::{HandState, Hands, Side},
    overlay::{ACCENT, Brush, Layer, Painter, Pattern, Shape, TEXT_COLOR},
    panel::Panel,
};

pub(super) fn plugin(app: &mut App) {
    app.add_systems(Update, draw_hands.in_set(HeadsetSystems::Draw));
}

const BODY_COLOR: Color = Color::srgb(0.8, 0.82, 0.86);
const BUTTON_COLOR: Color = Color::srgb(0.2, 0.22, 0.26);
const HAND_COLOR: Color = Color::srgb(0.74, 0.78, 0.86);

/// Where a controller's inputs are drawn, in the space of its aim pose, which is at its front.
#[derive(Clone, Copy)]
pub(super) struct ControllerLayout {
    pub(super) trigger: Vec3,
    pub(super) grip: Vec3,
    pub(super) stick: Vec3,
    pub(super) menu: Vec3,
}

impl ControllerLayout {
    pub(super) fn of(side: Side) -> Self {
        let inward = -side.sign();
        Self {
            trigger: Vec3::new(0.0, -0.026, 0.022),
            grip: Vec3::new(inward * 0.014, -0.04, 0.078),
            stick: Vec3::new(inward * -0.008, 0.004, 0.028),
            menu: Vec3::new(inward * 0.014, 0.002, 0.042),
        }
    }
}

fn draw_hands(hands: Res<Hands>, panel: Res<Panel>, mut painter: Painter) {
    let layer = if panel.is_shown() { Layer::SolidOverPanel } else { Layer::Solid };
    for side in Side::BOTH {
        let hand = hands.get(side);
        match &hand.tracked {
            Some(TrackedHand::Controller(controller)) => draw_controller(&mut painter, layer, side, hand, controller),
            Some(TrackedHand::Bare(skeleton)) => draw_bare_hand(&mut painter, layer, hand, skeleton),
            None => {}
        }
    }
}

fn draw_controller(painter: &mut Painter, layer: Layer, side: Side, hand: &HandState, input: &ControllerInput) {
    let floor_from_aim = input.floor_from_aim;
    let body = Brush::new(layer, Pattern::Shaded, BODY_COLOR);
    let button = |is_pressed| Brush::new(layer, Pattern::Shaded, if is_pressed { ACCENT } else { BUTTON_COLOR });
    let ellipsoid = |center: Vec3, size: Vec3| floor_from_aim * Transform::from_translation(center).with_scale(size);

    // A flat head, and a handle that slopes down behind it.
    painter.shape(Shape::Sphere, ellipsoid(Vec3::new(0.0, -0.008, 0.034), Vec3::new(0.06, 0.024, 0.068)), body);
    let handle = [Vec3::new(0.0, -0.02, 0.052), Vec3::new(0.0, -0.072, 0.118)].map(|end| floor_from_aim * end);
    painter.rod(handle[0], handle[1], 0.016, body);
    for end in handle {
        painter.sphere(end, 0.016, body);
    }

    let layout = ControllerLayout::of(side);
    let trigger = layout.trigger + Vec3::Z * 0.006 * input.select;
    painter.shape(Shape::Sphere, ellipsoid(trigger, Vec3::new(0.016, 0.028, 0.016)), button(hand.select.pressed));
    painter.shape(Shape::Sphere, ellipsoid(layout.menu, Vec3::new(0.012, 0.007, 0.012)), button(hand.menu.pressed));
    if !input.profile.has_no_grip() {
        painter.shape(Shape::Sphere, ellipsoid(layout.grip, Vec3::new(0.012, 0.02, 0.024)), button(hand.grab.pressed));
    }
    if input.profile.stick != Stick::None {
        let top = layout.stick + Vec3::new(input.stick.x * 0.006, 0.008, input.stick.y * -0.006);
        let brush = button(input.stick.length() > 0.3);
        painter.rod(floor_from_aim * layout.stick, floor_from_aim * top, 0.003, brush);
        painter.shape(Shape::Sphere, ellipsoid(top, Vec3::new(0.018, 0.007, 0.018)), brush);
    }
}

fn draw_bare_hand(painter: &mut Painter, layer: Layer, hand: &HandState, skeleton: &Skeleton) {
    let skin = Brush::new(layer, Pattern::Shaded, HAND_COLOR);
    let radius = |joint: usize| skeleton.radii[joint].clamp(0.006, 0.011);
    let wrist = skeleton.position(HandJoint::WRIST);

    for (digit, joints) in DIGITS.into_iter().enumerate() {
        let is_active = hand.grab.pressed && !hand.pinch.pressed || hand.pinch.pressed && digit < 2;
        let mut previous = wrist;
        for joint in joints.clone() {
            let position = skeleton.positions[joint];
            let is_tip = joint == *joints.end();
            let brush = if is_active && is_tip { Brush::new(layer, Pattern::Shaded, ACCENT) } else { skin };
            painter.rod(previous, position, radius(joint), brush);
            painter.sphere(position, radius(joint), brush);
            previous = position;
        }
    }

    let knuckle = skeleton.position(HandJoint::MIDDLE_PROXIMAL);
    let width = skeleton.position(HandJoint::INDEX_PROXIMAL).distance(skeleton.position(HandJoint::LITTLE_PROXIMAL));
    let scale = Vec3::new(width * 1.3, 0.032, wrist.distance(knuckle) * 1.25);
    let palm = Transform { translation: wrist.midpoint(knuckle), rotation: skeleton.palm_rotation, scale };
    painter.shape(Shape::Sphere, palm, skin);

    if hand.posture == Posture::PalmToFace {
        painter.tag("Pinch: menu", palm.translation, Vec2::ZERO, if hand.pinch.pressed { ACCENT } else { TEXT_COLOR });
    }
}
