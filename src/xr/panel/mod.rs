//! The floating panel. It shows a URL to confirm, an error, the progress of a load, or the menu.

mod commands;
mod files;
mod input;
mod pages;
mod widgets;

use bevy::prelude::*;
pub(super) use input::{PanelPointers, PanelTouch};
use pages::{Content, Page};
use serde_json::json;
use widgets::{Sheet, WidgetKind};

use super::{
    HeadsetSystems,
    hands::{Hands, Side},
    overlay::Painter,
    rig::Rig,
    trace::Trace,
};

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<Panel>().add_plugins((commands::plugin, files::plugin, input::plugin));
    app.add_systems(Update, update_panel.in_set(HeadsetSystems::Draw));
}

/// From the head to the panel, in metres. It is scaled by this too, so it looks the same size at either.
const POINTING_DISTANCE: f32 = 1.0;
/// The same for a bare hand, whose finger must reach it.
const POKING_DISTANCE: f32 = 0.45;
/// How far its middle is below the eyes, as a share of its distance.
const DROP: f32 = 0.12;
/// The panel is out of view beyond this angle from where the head faces, in radians.
const MAX_VIEW_ANGLE: f32 = 1.1;

#[derive(Resource, Default)]
pub(super) struct Panel {
    /// The menu's page, while it is open.
    menu: Option<Page>,
    /// How many screenfuls into its list that page is.
    screenful: usize,
    /// What was drawn in the last frame.
    sheet: Option<Sheet>,
    floor_from_panel: Transform,
}

impl Panel {
    pub(super) fn is_shown(&self) -> bool {
        self.sheet.is_some()
    }

    /// The panel stays put while it is in view, and follows a viewer who has turned or walked away from it. Returns
    /// whether it has moved.
    fn keep_in_view(&mut self, head: Vec3, head_yaw: Quat, distance: f32) -> bool {
        let forward = head_yaw * Vec3::NEG_Z;
        let to_panel = self.floor_from_panel.translation - head;
        let is_out_of_view =
            to_panel.angle_between(forward) > MAX_VIEW_ANGLE || to_panel.length() > 2.5 * self.floor_from_panel.scale.x;

        let must_move = !self.is_shown() || is_out_of_view;
        if must_move {
            let translation = head + (forward - Vec3::Y * DROP) * distance;
            self.floor_from_panel = Transform { translation, rotation: head_yaw, scale: Vec3::splat(distance) };
        }
        must_move
    }

    /// Prints each widget's text and its position in world space, and a slider's two ends.
    fn trace_rows(&self, rig: &Rig, trace: &Trace) {
        let in_world = |point: Vec2| (rig.world_from_floor * (self.floor_from_panel * point.extend(0.0))).to_array();
        let mut rows = Vec::new();
        for widget in self.sheet.iter().flat_map(|sheet| &sheet.widgets) {
            let middle = widget.rect.center();
            let mut row = json!({ "text": widget.text, "position": in_world(middle) });
            if matches!(widget.kind, WidgetKind::Slider { .. }) {
                row["ends"] = json!([widget.rect.min.x, widget.rect.max.x].map(|x| in_world(middle.with_x(x))));
            }
            rows.push(row);
        }
        trace.print("panel", [("rows", rows.into())]);
    }
}

fn update_panel(
    mut panel: ResMut<Panel>,
    content: Content,
    pointers: Res<PanelPointers>,
    hands: Res<Hands>,
    rig: Res<Rig>,
    mut painter: Painter,
    trace: Trace,
) {
    let Some(floor_from_head) = rig.floor_from_head else { return };
    let has_bare_hand = Side::BOTH.into_iter().any(|side| hands.get(side).skeleton().is_some());
    let distance = if has_bare_hand { POKING_DISTANCE } else { POINTING_DISTANCE };
    let has_moved = panel.keep_in_view(floor_from_head.translation, rig.head_yaw(), distance);

    let sheet = content.most_urgent(&panel, &mut painter);
    let texts = |sheet: &Option<Sheet>| -> Vec<String> {
        sheet.iter().flat_map(|sheet| &sheet.widgets).map(|widget| widget.text.clone()).collect()
    };
    let is_new = has_moved && sheet.is_some() || texts(&sheet) != texts(&panel.sheet);
    panel.sheet = sheet;
    if is_new {
        panel.trace_rows(&rig, &trace);
    }

    if let Some(sheet) = &panel.sheet {
        sheet.draw(panel.floor_from_panel, &pointers, &mut painter);
    }
}
