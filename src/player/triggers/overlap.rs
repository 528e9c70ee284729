//! Detects two meshes' bounding boxes beginning and ceasing to overlap.

use bevy::prelude::*;

use super::{ElementListeners, Fired, ListenerId, ListenerKind, TriggerEvent};
use crate::player::elements::{NodeMesh, SceneMember};

/// On an entity with a listener that this module [`detects`].
#[derive(Component, Default)]
pub(super) struct AwaitsOverlap;

pub(super) fn detects(kind: ListenerKind) -> bool {
    matches!(kind, ListenerKind::OverlapEnter(_) | ListenerKind::OverlapExit(_))
}

pub(super) fn detect(
    mut owners: Query<(Entity, Option<&SceneMember>, &mut ElementListeners), With<AwaitsOverlap>>,
    meshes: Query<(&NodeMesh, &GlobalTransform)>,
    mut events: MessageWriter<TriggerEvent>,
) {
    let world_bounds = |entity: Entity| {
        let (mesh, transform) = meshes.get(entity).ok()?;
        mesh.prepared.mesh_bounds(mesh.mesh)?.transformed(transform.affine())
    };

    let mut fired = Fired::default();
    for (owner, member, mut listeners) in &mut owners {
        for (index, listener) in listeners.bypass_change_detection().iter_mut().enumerate() {
            let (ListenerKind::OverlapEnter(other) | ListenerKind::OverlapExit(other)) = listener.kind else {
                continue;
            };
            let boxes = world_bounds(owner).zip(world_bounds(other));
            let overlaps = boxes.is_some_and(|(a, b)| a.min.max(b.min).cmple(a.max.min(b.max)).all());
            let overlapped = std::mem::replace(&mut listener.state.is_inside, overlaps);

            let fires_on_entering = matches!(listener.kind, ListenerKind::OverlapEnter(_));
            if overlaps != overlapped && overlaps == fires_on_entering {
                fired.add(member, ListenerId { owner, index }, listener);
            }
        }
    }
    events.write_batch(fired.sorted());
}
