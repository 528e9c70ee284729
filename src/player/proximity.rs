//! Notices the viewer's head coming near elements and leaving them.

use bevy::prelude::*;

use super::{
    SceneTick, TickSystems, Viewer,
    behaviour::{Occurrence, Perform, Sensed},
    stage::{Stage, Staged},
};
use crate::scene::{Action, TriggerKind};

pub(super) fn plugin(app: &mut App) {
    app.add_observer(prepare)
        .add_observer(reset)
        .add_systems(SceneTick, sense.in_set(TickSystems::Sense).before(super::picking::click));
}

/// A head trembles, so it has left only once it is this share of the distance beyond it.
const MARGIN: f32 = 0.005;

#[derive(Component)]
struct Zones(Vec<Zone>);

struct Zone {
    trigger: usize,
    centre: Entity,
    distance: f32,
    /// Whether it is entering that fires the trigger, or leaving.
    on_entering: bool,
    inside: bool,
}

fn prepare(staged: On<Staged>, mut commands: Commands, stages: Query<&Stage>) {
    let Ok(stage) = stages.get(staged.entity) else { return };
    let zones = stage.scene().triggers.iter().enumerate().filter_map(|(index, trigger)| {
        let (TriggerKind::ProximityEnter(distance) | TriggerKind::ProximityExit(distance)) = trigger.kind else {
            return None;
        };
        let centre = trigger.owner.map_or(staged.entity, |owner| stage.entity(owner));
        Some(Zone {
            trigger: index,
            centre,
            distance,
            on_entering: matches!(trigger.kind, TriggerKind::ProximityEnter(_)),
            inside: false,
        })
    });
    commands.entity(staged.entity).insert(Zones(zones.collect()));
}

fn reset(perform: On<Perform>, mut stages: Query<&mut Zones>) {
    if let (Action::ResetScene, Ok(mut zones)) = (&perform.action, stages.get_mut(perform.entity)) {
        zones.0.iter_mut().for_each(|zone| zone.inside = false);
    }
}

fn sense(
    mut stages: Query<(Entity, &mut Zones)>,
    viewers: Query<Entity, With<Viewer>>,
    (places, fresh): (Query<&GlobalTransform>, TransformHelper),
    mut sensed: MessageWriter<Occurrence>,
) {
    let Some(head) = viewers.iter().find_map(|viewer| fresh.compute_global_transform(viewer).ok()) else { return };
    for (stage, mut zones) in &mut stages {
        let mut crossed = Vec::new();
        for zone in &mut zones.0 {
            let Ok(centre) = places.get(zone.centre) else { continue };
            let reach = zone.distance * if zone.inside { 1.0 + MARGIN } else { 1.0 };
            let inside = centre.translation().distance(head.translation()) <= reach;
            if std::mem::replace(&mut zone.inside, inside) != inside && inside == zone.on_entering {
                crossed.push((inside, zone.trigger));
            }
        }
        // A head that jumps from one place to another has left the first before it enters the second.
        crossed.sort_unstable();
        sensed
            .write_batch(crossed.into_iter().map(|(_, trigger)| Occurrence { stage, what: Sensed::Trigger(trigger) }));
    }
}
