//! Detects the viewer's head coming near elements and leaving them.
//!
//! A head that is ten metres from a boundary cannot cross it before it has travelled ten metres. So an element is
//! looked at again only then, or when it moves itself.

use bevy::prelude::*;

use super::{ElementListeners, Fired, ListenerId, ListenerKind, TriggerEvent};
use crate::player::{Viewer, elements::SceneMember};

/// A head trembles, so it has left only once it is this share of the distance beyond it.
const HYSTERESIS: f32 = 0.005;

/// The share of a distance that rounding may have added to it.
const ROUNDING: f32 = 1e-5;

/// On an entity with a listener that this module [`detects`].
#[derive(Component, Default)]
pub(super) struct AwaitsViewer {
    /// The reading of the [`Odometer`] before which none of its listeners can fire.
    safe_until: f64,
}

/// How far the head has travelled in all.
#[derive(Default)]
pub(super) struct Odometer {
    metres: f64,
    /// None if the last tick had no viewer, or one that was nowhere.
    position: Option<Vec3>,
}

pub(super) fn detects(kind: ListenerKind) -> bool {
    matches!(kind, ListenerKind::ProximityEnter(_) | ListenerKind::ProximityExit(_))
}

pub(super) fn detect(
    mut owners: Query<(Entity, Option<&SceneMember>, Ref<GlobalTransform>, &mut ElementListeners, &mut AwaitsViewer)>,
    mut odometer: Local<Odometer>,
    viewers: Query<Entity, With<Viewer>>,
    transforms: TransformHelper,
    mut events: MessageWriter<TriggerEvent>,
) {
    let head = Viewer::find(&viewers, &transforms).map(|head| head.translation());
    let previous = std::mem::replace(&mut odometer.position, head.filter(|head| head.is_finite()));
    let Some(head) = head else { return };
    let step = previous.zip(odometer.position).map(|(from, to)| from.as_dvec3().distance(to.as_dvec3()));
    // After a leap from very far away, small steps would be lost in the sum.
    let step = step.filter(|step| odometer.metres + step < 1e9);
    odometer.metres = step.map_or(0.0, |step| odometer.metres + step);

    let mut exits = Fired::default();
    let mut entries = Fired::default();

    for (owner, member, transform, mut listeners, mut awaits) in &mut owners {
        if step.is_some() && odometer.metres < awaits.safe_until && !transform.is_changed() {
            continue;
        }

        let mut margin = f32::INFINITY;
        for (index, listener) in listeners.bypass_change_detection().iter_mut().enumerate() {
            let (ListenerKind::ProximityEnter(radius) | ListenerKind::ProximityExit(radius)) = listener.kind else {
                continue;
            };
            let part = listener.state.part.and_then(|part| transforms.compute_global_transform(part).ok());
            let offset = part.unwrap_or(*transform).translation() - head;
            let distance = if listener.state.horizontal { offset.xz().length() } else { offset.length() };

            let boundary = |is_inside| if is_inside { radius * (1.0 + HYSTERESIS) } else { radius };
            let was_inside = listener.state.is_inside;
            let is_inside = distance <= boundary(was_inside);
            listener.state.is_inside = is_inside;

            // A part may move while its owner stays.
            let own_margin =
                if part.is_some() { 0.0 } else { (distance - boundary(is_inside)).abs() - distance * ROUNDING };
            margin = margin.min(own_margin);

            let id = ListenerId { owner, index };
            match listener.kind {
                ListenerKind::ProximityEnter(_) if is_inside && !was_inside => entries.add(member, id, listener),
                ListenerKind::ProximityExit(_) if was_inside && !is_inside => exits.add(member, id, listener),
                _ => {}
            }
        }
        awaits.safe_until = odometer.metres + f64::from(margin);
    }

    // A head that jumps from one place to another has left the first before it enters the second.
    events.write_batch(exits.sorted().chain(entries.sorted()));
}
