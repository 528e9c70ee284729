//! Each hand as a pointer: its ray and hit mark, the tick over what can be clicked, and its clicks and grabs.

use bevy::prelude::*;
use bevy_mod_openxr::session::OxrSession;

use super::{
    HeadsetSystems, Trace,
    actions::{Controls, SIDES},
    hands::Hands,
    panel::{Choice, Panel},
    rig::Rig,
};
use crate::player::{
    ClickRay, Element,
    physics::Grip,
    picking::{Hand, Picker},
    triggers::input::Hover,
};

pub(super) fn plugin(app: &mut App) {
    app.add_systems(Startup, |mut gizmos: ResMut<GizmoConfigStore>| {
        gizmos.config_mut::<DefaultGizmoConfigGroup>().0.line.width = 4.0
    });
    app.add_systems(Update, point.in_set(HeadsetSystems::Point));
}

const PLAIN: Color = Color::srgb(0.85, 0.88, 0.92);
const READY: Color = Color::srgb(0.35, 0.66, 0.94);
/// Metres of ray where it meets nothing.
const REACH: f32 = 3.0;

/// Something that would answer to a hand.
#[derive(Clone, Copy, PartialEq)]
enum Target {
    Node(Entity),
    Button(Choice),
}

fn point(
    (hands, rig, mut panel): (Res<Hands>, Res<Rig>, ResMut<Panel>),
    (picker, elements): (Picker, Query<&Element>),
    (session, controls): (Res<OxrSession>, Res<Controls>),
    (mut clicks, mut grips, mut choices): (MessageWriter<ClickRay>, MessageWriter<Grip>, MessageWriter<Choice>),
    (mut gizmos, trace, mut pointing): (Gizmos, Trace, MessageWriter<Hover>),
    mut before: Local<[(Option<Target>, bool); 2]>,
) {
    panel.pointed_at.clear();
    for (side, (hand, (last_target, gripping))) in hands.0.iter().zip(&mut *before).enumerate() {
        let ray = hand.ray(&rig).filter(|_| !hand.aiming);
        let on_panel = hand.reading.filter(|_| ray.is_some()).and_then(|reading| panel.hit(reading.aim));
        let held =
            ray.filter(|_| if *gripping { hand.grab.down } else { hand.grab.just_pressed && on_panel.is_none() });
        if std::mem::replace(gripping, held.is_some()) || *gripping {
            grips.write(Grip { hand: Hand::Controller(side), ray: held });
        }
        let hit = ray.filter(|_| on_panel.is_none()).and_then(|ray| picker.cast(ray));
        pointing.write(Hover { hand: Hand::Controller(side), element: hit.map(|hit| hit.element) });
        let Some(ray) = ray else { continue };
        let answers = hit
            .filter(|&hit| picker.is_clickable(hit) || picker.is_grabbable(hit))
            .map(|hit| Target::Node(hit.element));
        let choice = on_panel.and_then(|(_, choice)| choice);
        let target = choice.map(Target::Button).or(answers);
        panel.pointed_at.extend(choice);
        if let Some(new) = target.filter(|_| std::mem::replace(last_target, target) != target && !*gripping) {
            let name = match new {
                Target::Node(element) => {
                    elements.get(element).map(|element| element.display_name().to_owned()).unwrap_or_default()
                }
                Target::Button(choice) => format!("{choice:?}"),
            };
            trace.say(
                "hover",
                [
                    ("hand", SIDES[side].into()),
                    ("node", name.into()),
                    ("ticked", controls.tick(&session, side).is_ok().into()),
                ],
            );
        }
        *last_target = target;

        if hand.select.just_pressed {
            choices.write_batch(choice);
            clicks.write_batch(on_panel.is_none().then_some(ClickRay::new(ray)));
        }

        let color = if target.is_some() || hand.select.down || hand.grab.down { READY } else { PLAIN };
        let end = on_panel
            .map(|(distance, _)| (distance * rig.scale(), -*ray.direction))
            .or(hit.map(|hit| (hit.distance, hit.normal)));
        gizmos.line(ray.origin, ray.get_point(end.map_or(REACH * rig.scale(), |(distance, _)| distance)), color);
        gizmos.sphere(ray.origin, 0.015 * rig.scale(), color).resolution(12);
        if let Some((distance, normal)) = end {
            // The mark looks the same size at any distance.
            let radius = distance.max(0.3 * rig.scale()) * 0.015;
            gizmos.circle(
                Isometry3d::new(
                    ray.get_point(distance) + normal * radius * 0.2,
                    Quat::from_rotation_arc(Vec3::Z, normal),
                ),
                radius,
                color,
            );
        }
    }
}
