//! Tags beside the main hand that say what each button or gesture does, the first time.

use bevy::prelude::*;
use openxr::HandJoint;

use super::{
    HeadsetSystems,
    backend::{ControllerInput, Stick, TrackedHand},
    gestures::{Posture, Skeleton},
    hand_models::ControllerLayout,
    hands::{HandState, Hands, Side},
    overlay::{Brush, Layer, Painter, Pattern, TEXT_COLOR},
    panel::Panel,
    settings::Preferences,
    trace::Trace,
};
use crate::player::render::WarmUp;

pub(super) fn plugin(app: &mut App) {
    app.add_systems(Update, show_hints.in_set(HeadsetSystems::Draw));
}

/// The hints that have not been tried go after so many seconds.
const SECONDS_SHOWN: f32 = 60.0;
/// From the hand to its tags, and between two tags, as shares of the hand's distance from the head.
const SIDEWAYS: f32 = 0.16;
const SPACING: f32 = 0.055;

struct Hint {
    text: String,
    /// What its line points at, in the tracking space.
    target: Option<Vec3>,
    /// Whether a hand is doing what it describes.
    is_tried_by: fn(&HandState) -> bool,
}

/// How far the viewer has got with one set of hints.
#[derive(Default)]
struct Progress {
    seconds_shown: f32,
    /// The texts of those that have been tried.
    tried: Vec<String>,
}

fn controller_hints(side: Side, input: &ControllerInput) -> Vec<Hint> {
    let layout = ControllerLayout::of(side);
    let hint =
        |text: String, place: Vec3, is_tried_by| Hint { text, target: Some(input.floor_from_aim * place), is_tried_by };

    let mut hints = Vec::new();
    let stick_name = match input.profile.stick {
        Stick::None => None,
        Stick::Thumbstick => Some("Stick"),
        Stick::Trackpad => Some("Pad"),
    };
    if let Some(name) = stick_name {
        let text = format!("{name}: teleport and turn");
        hints.push(hint(text, layout.stick, (|hand| hand.stick().length() > 0.7) as fn(&HandState) -> bool));
    }
    hints.push(hint(format!("{}: menu", input.profile.menu_name(side)), layout.menu, |hand| hand.menu.pressed));
    if input.profile.has_no_grip() {
        hints.push(hint("Trigger: click and grab".into(), layout.trigger, |hand| hand.select.pressed));
    } else {
        hints.push(hint("Trigger: click".into(), layout.trigger, |hand| hand.select.pressed));
        hints.push(hint("Grip: grab and hold".into(), layout.grip, |hand| hand.grab.pressed));
    }
    hints
}

fn gesture_hints(skeleton: &Skeleton) -> Vec<Hint> {
    let fingertip = Some(skeleton.position(HandJoint::INDEX_TIP));
    vec![
        Hint { text: "Pinch or poke: click".into(), target: fingertip, is_tried_by: |hand| hand.select.pressed },
        Hint {
            text: "Fist: grab and hold".into(),
            target: None,
            is_tried_by: |hand| hand.grab.pressed && !hand.pinch.pressed,
        },
        Hint {
            text: "Palm up, pinch: teleport".into(),
            target: None,
            is_tried_by: |hand| hand.pinch.pressed && hand.posture == Posture::PalmUp,
        },
        Hint { text: "Palm to face, pinch: menu".into(), target: None, is_tried_by: |hand| hand.menu.pressed },
    ]
}

fn show_hints(
    hands: Res<Hands>,
    mut preferences: ResMut<Preferences>,
    panel: Res<Panel>,
    warm_up: Res<WarmUp>,
    time: Res<Time<Real>>,
    mut painter: Painter,
    trace: Trace,
    mut progress: Local<[Progress; 2]>,
    mut traced: Local<Vec<String>>,
) {
    let main_side = preferences.main_hand();
    let side = if hands.get(main_side).tracked.is_some() { main_side } else { main_side.other() };
    let hand = hands.get(side);
    let is_bare = hand.skeleton().is_some();
    let mut hints = match &hand.tracked {
        Some(TrackedHand::Controller(input)) if preferences.controller_hints => controller_hints(side, input),
        Some(TrackedHand::Bare(skeleton)) if preferences.gesture_hints => gesture_hints(skeleton),
        _ => Vec::new(),
    };

    if !hints.is_empty() {
        let progress = &mut progress[usize::from(is_bare)];
        hints.retain(|hint| !progress.tried.contains(&hint.text));
        let is_tried = |hint: &mut Hint| Side::BOTH.into_iter().any(|side| (hint.is_tried_by)(hands.get(side)));
        progress.tried.extend(hints.extract_if(.., is_tried).map(|hint| hint.text));

        if hints.is_empty() || progress.seconds_shown > SECONDS_SHOWN {
            *progress = default();
            preferences.change(|settings| {
                settings.gesture_hints &= !is_bare;
                settings.controller_hints &= is_bare;
            });
        } else if warm_up.is_scene_shown()
            && !panel.is_shown()
            && let Some(aim) = hand.pointing_aim()
        {
            progress.seconds_shown += time.delta_secs();
            draw(&mut painter, &hints, side, aim.translation);
        }
    }

    if !hints.iter().map(|hint| &hint.text).eq(traced.iter()) {
        *traced = hints.into_iter().map(|hint| hint.text).collect();
        trace.print("hints", [("texts", traced.clone().into())]);
    }
}

/// A column on the side of the hand that is towards the middle of the view.
fn draw(painter: &mut Painter, hints: &[Hint], side: Side, hand: Vec3) {
    let Some(head) = painter.floor_from_head() else { return };
    let facing = Transform::from_translation(head.translation).looking_at(hand, head.up());
    let distance = hand.distance(head.translation);

    for (index, hint) in hints.iter().enumerate() {
        let offset = Vec3::new(-side.sign() * SIDEWAYS, (0.5 - index as f32) * SPACING, 0.0);
        let position = hand + facing.rotation * offset * distance;
        painter.tag(&hint.text, position, Vec2::X * side.sign() * 0.5, TEXT_COLOR);
        if let Some(target) = hint.target {
            let brush = Brush::new(Layer::Annotation, Pattern::Flat, TEXT_COLOR.with_alpha(0.7));
            painter.rod(position, target, painter.line_radius(position) * 0.5, brush);
        }
    }
}
