//! A `bevy_picking` backend, by which elements get Bevy's `Pointer` events.

use bevy::{
    ecs::system::SystemParam,
    picking::{
        PickingSystems,
        backend::{HitData, PointerHits, ray::RayMap},
        hover::HoverMap,
        pointer::PointerId,
    },
    prelude::*,
};

use super::Picker;
use crate::player::{Element, Viewer};

pub(super) fn plugin(app: &mut App) {
    app.add_systems(PreUpdate, report_hits.run_if(resource_exists::<RayMap>).in_set(PickingSystems::Backend));
}

fn report_hits(
    rays: Res<RayMap>,
    cameras: Query<&Camera, With<Viewer>>,
    picker: Picker,
    mut hits: MessageWriter<PointerHits>,
) {
    for (id, &ray) in rays.iter() {
        let Ok(camera) = cameras.get(id.camera) else { continue };
        let Some(hit) = picker.cast(ray) else { continue };
        let data = HitData::new(id.camera, hit.distance, Some(ray.get_point(hit.distance)), Some(hit.normal));
        hits.write(PointerHits::new(id.pointer, vec![(hit.element, data)], camera.order as f32));
    }
}

/// What the app's other picking backends, such as that of its UI, have found under the mouse.
#[derive(SystemParam)]
pub(super) struct HostHover<'w, 's> {
    hovered: Option<Res<'w, HoverMap>>,
    foreign: Query<'w, 's, Option<&'static Pickable>, (Without<Element>, Without<Window>)>,
    elements: Query<'w, 's, (), With<Element>>,
}

impl HostHover<'_, '_> {
    /// Whether something of the app's own lies between the mouse and the scenes.
    pub(super) fn blocks_mouse(&self) -> bool {
        let Some(hovered) = self.hovered.as_ref().and_then(|map| map.get(&PointerId::Mouse)) else { return false };
        let blocks = |&entity: &Entity| {
            self.foreign.get(entity).is_ok_and(|pickable| pickable.is_none_or(|pickable| pickable.should_block_lower))
        };
        hovered.keys().any(blocks) && !hovered.keys().any(|&entity| self.elements.contains(entity))
    }
}
