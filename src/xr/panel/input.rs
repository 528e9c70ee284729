//! Works the panel with a hand's ray, or with the tip of a bare finger.

use bevy::prelude::*;

use super::{
    Panel,
    commands::{PanelCommand, SliderId},
    widgets::{Sheet, Widget, WidgetKind},
};
use crate::xr::{
    HeadsetSystems,
    hands::{HandState, Hands, Side},
    holding::Holding,
    pointing::HoverFeedback,
    poking::{FINGERTIP_RADIUS, RELEASE_DISTANCE},
};

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<PanelPointers>();
    app.add_systems(Update, work_panel.in_set(HeadsetSystems::Panel));
}

/// A fingertip this near to the panel, in metres, takes the place of the hand's ray.
const POKE_RANGE: f32 = 0.08;

/// Where a hand is on the panel.
#[derive(Clone, Copy)]
pub(in crate::xr) struct PanelTouch {
    /// In the tracking space.
    pub(in crate::xr) position: Vec3,
    pub(in crate::xr) normal: Vec3,
    pub(in crate::xr) is_fingertip: bool,
    /// In the panel's plane.
    point: Vec2,
    /// The button or slider there.
    control: Option<Rect>,
}

impl PanelTouch {
    pub(in crate::xr) fn is_on_control(self) -> bool {
        self.control.is_some()
    }
}

#[derive(Resource, Default)]
pub(in crate::xr) struct PanelPointers([PanelPointer; 2]);

#[derive(Default)]
struct PanelPointer {
    touch: Option<PanelTouch>,
    finger: FingerState,
    /// The slider that it holds, and how far along.
    drag: Option<(SliderId, f32)>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum FingerState {
    /// It must be in front of the panel before it can press, so that coming from behind presses nothing.
    #[default]
    Away,
    InFront,
    Pressing,
}

impl FingerState {
    /// `height` is that of the fingertip's middle above the panel, in metres.
    fn next(self, height: Option<f32>) -> Self {
        match (self, height) {
            (_, None) => Self::Away,
            (_, Some(height)) if height > FINGERTIP_RADIUS + RELEASE_DISTANCE => Self::InFront,
            (Self::InFront, Some(height)) if height < FINGERTIP_RADIUS => Self::Pressing,
            _ => self,
        }
    }
}

impl PanelPointers {
    pub(in crate::xr) fn get(&self, side: Side) -> Option<PanelTouch> {
        self.0[side.index()].touch
    }

    pub(super) fn is_over(&self, control: Rect) -> bool {
        self.0.iter().filter_map(|pointer| pointer.touch).any(|touch| touch.control == Some(control))
    }

    pub(super) fn dragged_share(&self, slider: SliderId) -> Option<f32> {
        self.0.iter().filter_map(|pointer| pointer.drag).find(|&(id, _)| id == slider).map(|(_, share)| share)
    }
}

fn control_at(sheet: &Sheet, point: Vec2) -> Option<&Widget> {
    sheet.widgets.iter().find(|widget| widget.is_control() && widget.rect.contains(point))
}

/// Where a hand's ray meets the panel's plane.
fn ray_point(floor_from_panel: Transform, hand: &HandState) -> Option<Vec2> {
    let panel_from_aim = floor_from_panel.compute_affine().inverse() * hand.pointing_aim()?.compute_affine();
    let origin = panel_from_aim.translation;
    let direction = -panel_from_aim.z_axis;
    let distance = -origin.z / direction.z;
    (distance > 0.0 && distance.is_finite()).then(|| (origin + direction * distance).xy())
}

fn work_panel(
    panel: Res<Panel>,
    hands: Res<Hands>,
    holding: Res<Holding>,
    mut pointers: ResMut<PanelPointers>,
    feedback: HoverFeedback,
    mut commands: MessageWriter<PanelCommand>,
) {
    let Some(sheet) = panel.sheet.as_ref().filter(|_| !holding.is_held()) else {
        *pointers = default();
        return;
    };
    let floor_from_panel = panel.floor_from_panel;
    let panel_from_floor = floor_from_panel.compute_affine().inverse();

    for side in Side::BOTH {
        let hand = hands.get(side);
        let pointer = &mut pointers.0[side.index()];

        let fingertip = hand.fingertip().map(|tip| panel_from_floor.transform_point3(tip));
        let fingertip = fingertip.filter(|tip| sheet.rect.contains(tip.xy()));
        let height = fingertip.map(|tip| tip.z * floor_from_panel.scale.z);
        let was_poking = pointer.finger == FingerState::Pressing;
        pointer.finger = pointer.finger.next(height);
        let is_poking = pointer.finger == FingerState::Pressing;

        let near_tip = fingertip.filter(|_| is_poking || height.is_some_and(|height| height.abs() < POKE_RANGE));
        let point = near_tip.map(Vec3::xy).or_else(|| ray_point(floor_from_panel, hand));
        let control = point.and_then(|point| control_at(sheet, point));

        let last_control = pointer.touch.and_then(|touch| touch.control);
        pointer.touch = point.filter(|&point| sheet.rect.contains(point)).map(|point| PanelTouch {
            position: floor_from_panel * point.extend(0.0),
            normal: *floor_from_panel.back(),
            is_fingertip: near_tip.is_some(),
            point,
            control: control.map(|widget| widget.rect),
        });
        if let Some(widget) = control.filter(|widget| last_control != Some(widget.rect)) {
            let name = match &widget.kind {
                WidgetKind::Button { command, .. } => format!("{command:?}"),
                _ => widget.text.clone(),
            };
            feedback.enter(side, &name);
        }

        let has_pressed = hand.select.just_pressed || is_poking && !was_poking;
        if let Some((widget, touch)) = control.zip(pointer.touch).filter(|_| has_pressed) {
            match &widget.kind {
                WidgetKind::Button { command, .. } => _ = commands.write(command.clone()),
                &WidgetKind::Slider { id, .. } => pointer.drag = Some((id, widget.share_at(touch.point))),
                WidgetKind::Caption | WidgetKind::Paragraph => {}
            }
        }

        if let Some((slider, last_share)) = pointer.drag {
            let is_slider = |widget: &&Widget| matches!(widget.kind, WidgetKind::Slider { id, .. } if id == slider);
            let widget = sheet.widgets.iter().find(is_slider).filter(|_| hand.select.pressed || is_poking);
            let share = widget.zip(point).map_or(last_share, |(widget, point)| widget.share_at(point));
            pointer.drag = widget.map(|_| (slider, share));
            commands.write(PanelCommand::Slide { slider, share, is_released: widget.is_none() });
        }
    }
}

#[cfg(test)]
mod tests {
    use FingerState::{Away, InFront, Pressing};

    use super::*;

    #[test]
    fn a_finger_presses_only_from_the_front_and_lets_go_only_well_clear() {
        let states = |heights: &[f32]| -> Vec<FingerState> {
            let mut state = Away;
            heights.iter().map(|&height| *state.update(height)).collect()
        };
        assert_eq!(states(&[-0.05, 0.0, 0.012]), [Away; 3]);
        assert_eq!(states(&[0.05, 0.012, -0.2, 0.012, 0.03]), [InFront, InFront, Pressing, Pressing, InFront]);
    }

    impl FingerState {
        fn update(&mut self, height: f32) -> &Self {
            *self = self.next(Some(height));
            self
        }
    }
}
