//! Each hand as a pointer: its ray and reticle, a haptic pulse over interactive things, and its clicks and grabs.

use bevy::{ecs::system::SystemParam, prelude::*};
use bevy_mod_openxr::session::OxrSession;

use super::{
    HeadsetSystems,
    actions::InputActions,
    hands::{HandState, Hands, Side},
    panel::{Panel, PanelButton},
    rig::Rig,
    trace::Trace,
};
use crate::player::{
    ClickRay, Element,
    physics::Grip,
    picking::{Hand, Picker},
    triggers::hover::Hover,
};

pub(super) fn plugin(app: &mut App) {
    app.add_systems(Startup, widen_gizmo_lines);
    app.add_systems(Update, update_pointers.in_set(HeadsetSystems::Point));
}

const IDLE_COLOR: Color = Color::srgb(0.85, 0.88, 0.92);
const ACTIVE_COLOR: Color = Color::srgb(0.35, 0.66, 0.94);
/// The length of a ray that hits nothing, in metres.
const RAY_LENGTH: f32 = 3.0;

/// Something that responds to a click or a grab.
#[derive(Clone, Copy, PartialEq)]
enum Target {
    Element(Entity),
    Button(PanelButton),
}

/// What is remembered of a pointer between frames.
#[derive(Default)]
struct PointerState {
    target: Option<Target>,
    is_gripping: bool,
}

/// Where a ray ends on a surface, in world space.
#[derive(Clone, Copy)]
struct RayEnd {
    distance: f32,
    normal: Vec3,
}

#[derive(SystemParam)]
struct PointerMessages<'w> {
    clicks: MessageWriter<'w, ClickRay>,
    grips: MessageWriter<'w, Grip>,
    hovers: MessageWriter<'w, Hover>,
    buttons: MessageWriter<'w, PanelButton>,
}

#[derive(SystemParam)]
struct HoverFeedback<'w, 's> {
    session: Res<'w, OxrSession>,
    actions: Res<'w, InputActions>,
    elements: Query<'w, 's, &'static Element>,
    trace: Trace<'w, 's>,
}

impl HoverFeedback<'_, '_> {
    /// Pulses the controller whose ray has just reached a target, and traces that.
    fn enter(&self, side: Side, target: Target) {
        let has_pulsed = self.actions.pulse(&self.session, side).is_ok();
        let name = match target {
            Target::Element(entity) => self.elements.get(entity).map_or("", Element::display_name).to_owned(),
            Target::Button(button) => format!("{button:?}"),
        };
        self.trace.print("hover", [("hand", side.name().into()), ("node", name.into()), ("ticked", has_pulsed.into())]);
    }
}

fn widen_gizmo_lines(mut configs: ResMut<GizmoConfigStore>) {
    let (config, _) = configs.config_mut::<DefaultGizmoConfigGroup>();
    config.line.width = 4.0;
}

fn update_pointers(
    hands: Res<Hands>,
    rig: Res<Rig>,
    mut panel: ResMut<Panel>,
    picker: Picker,
    feedback: HoverFeedback,
    mut messages: PointerMessages,
    mut gizmos: Gizmos,
    mut pointers: Local<[PointerState; 2]>,
) {
    panel.hovered.clear();
    for side in Side::BOTH {
        let hand = hands.get(side);
        let pointer = &mut pointers[side.index()];
        let hand_id = Hand::Controller(side.index());

        // The panel blocks the ray, even where the scene is nearer.
        let ray = hand.ray(&rig).filter(|_| !hand.is_aiming_teleport);
        let panel_hit = ray.and(hand.input).and_then(|input| panel.hit(input.floor_from_aim));
        let scene_ray = ray.filter(|_| panel_hit.is_none());
        let scene_hit = scene_ray.and_then(|ray| picker.cast(ray));

        let was_gripping = pointer.is_gripping;
        let grip_ray = grip_ray(hand, was_gripping, ray, scene_ray);
        pointer.is_gripping = grip_ray.is_some();
        if was_gripping || pointer.is_gripping {
            messages.grips.write(Grip { hand: hand_id, ray: grip_ray });
        }
        let hovered = scene_ray.and_then(|ray| picker.cast_hover(ray, scene_hit));
        messages.hovers.write(Hover { hand: hand_id, node: hovered.map(|hit| hit.node) });
        let Some(ray) = ray else { continue };

        let button = panel_hit.and_then(|hit| hit.button);
        panel.hovered.extend(button);
        let interactive_hit = scene_hit.filter(|&hit| picker.is_clickable(hit) || picker.is_grabbable(hit));
        let target = button.map(Target::Button).or(interactive_hit.map(|hit| Target::Element(hit.element)));
        if let Some(target) = target
            && pointer.target != Some(target)
            && !pointer.is_gripping
        {
            feedback.enter(side, target);
        }
        pointer.target = target;

        if hand.select.just_pressed {
            if let Some(button) = button {
                messages.buttons.write(button);
            }
            if let Some(ray) = scene_ray {
                messages.clicks.write(ClickRay { ray, hand: hand_id });
            }
        }

        let end = match panel_hit {
            Some(hit) => Some(RayEnd { distance: hit.distance * rig.scale(), normal: -*ray.direction }),
            None => scene_hit.map(|hit| RayEnd { distance: hit.distance, normal: hit.normal }),
        };
        let is_active = target.is_some() || hand.select.pressed || hand.grab.pressed;
        let color = if is_active { ACTIVE_COLOR } else { IDLE_COLOR };
        draw_pointer(&mut gizmos, ray, end, rig.scale(), color);
    }
}

/// The ray that a hand grips with in this frame. A grip cannot begin on the panel, but may pass over it.
fn grip_ray(hand: &HandState, was_gripping: bool, ray: Option<Ray3d>, scene_ray: Option<Ray3d>) -> Option<Ray3d> {
    if was_gripping { ray.filter(|_| hand.grab.pressed) } else { scene_ray.filter(|_| hand.grab.just_pressed) }
}

/// `scale` is the scene's units in one real metre.
fn draw_pointer(gizmos: &mut Gizmos, ray: Ray3d, end: Option<RayEnd>, scale: f32, color: Color) {
    let length = end.map_or(RAY_LENGTH * scale, |end| end.distance);
    let tip = ray.get_point(length);
    gizmos.line(ray.origin, tip, color);
    gizmos.sphere(ray.origin, 0.015 * scale, color).resolution(12);

    // The reticle has the same apparent size at any distance, and is lifted off the surface to avoid z-fighting.
    let Some(RayEnd { distance, normal }) = end else { return };
    let radius = distance.max(0.3 * scale) * 0.015;
    let center = tip + normal * radius * 0.2;
    let rotation = Quat::from_rotation_arc(Vec3::Z, normal);
    gizmos.circle(Isometry3d::new(center, rotation), radius, color);
}
