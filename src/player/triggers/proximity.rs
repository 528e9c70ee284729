//! Detects the viewer's head coming near elements and leaving them.

use bevy::prelude::*;

use super::{ElementListeners, Fired, ListenerId, ListenerKind, TriggerEvent};
use crate::player::{Viewer, elements::SceneMember};

/// A head trembles, so it has left only once it is this share of the distance beyond it.
const HYSTERESIS: f32 = 0.005;

pub(super) fn detect(
    mut owners: Query<(Entity, Option<&SceneMember>, &GlobalTransform, &mut ElementListeners)>,
    viewers: Query<Entity, With<Viewer>>,
    transforms: TransformHelper,
    mut events: MessageWriter<TriggerEvent>,
) {
    let Some(head) = Viewer::find(&viewers, &transforms) else { return };
    let mut exits = Fired::default();
    let mut entries = Fired::default();

    for (owner, member, transform, mut listeners) in &mut owners {
        for (index, listener) in listeners.bypass_change_detection().iter_mut().enumerate() {
            let (ListenerKind::ProximityEnter(radius) | ListenerKind::ProximityExit(radius)) = listener.kind else {
                continue;
            };
            let part = listener.state.part.and_then(|part| transforms.compute_global_transform(part).ok());
            let offset = part.unwrap_or(*transform).translation() - head.translation();
            let distance = if listener.state.horizontal { offset.xz().length() } else { offset.length() };

            let was_inside = listener.state.is_inside;
            let is_inside = distance <= if was_inside { radius * (1.0 + HYSTERESIS) } else { radius };
            listener.state.is_inside = is_inside;

            let id = ListenerId { owner, index };
            match listener.kind {
                ListenerKind::ProximityEnter(_) if is_inside && !was_inside => entries.add(member, id, listener),
                ListenerKind::ProximityExit(_) if was_inside && !is_inside => exits.add(member, id, listener),
                _ => {}
            }
        }
    }

    // A head that jumps from one place to another has left the first before it enters the second.
    events.write_batch(exits.sorted().chain(entries.sorted()));
}
