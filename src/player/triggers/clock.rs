//! Detects the passing of frames, and timers.

use std::time::Duration;

use bevy::prelude::*;

use super::{ElementListeners, Fired, ListenerId, ListenerKind, TriggerEvent};
use crate::player::{elements::SceneMember, instance::SceneInstance};

/// How often [`ListenerKind::Frame`] fires.
const FRAMES_PER_SECOND: u128 = 60;
/// The most times that one listener fires in one tick, to catch up after a slow frame.
const MAX_CATCH_UP: u128 = 60;

/// The time until the next timer of any scene fires.
#[derive(Resource, Default)]
pub(in crate::player) struct NextTimer(pub(in crate::player) Option<Duration>);

/// On an entity with a listener that this module [`detects`].
#[derive(Component, Default)]
pub(super) struct AwaitsTime;

pub(super) fn detects(kind: ListenerKind) -> bool {
    matches!(kind, ListenerKind::Frame | ListenerKind::Timer(_))
}

pub(super) fn detect(
    instances: Query<&SceneInstance>,
    mut owners: Query<(Entity, Option<&SceneMember>, &mut ElementListeners), With<AwaitsTime>>,
    mut next_timer: ResMut<NextTimer>,
    mut events: MessageWriter<TriggerEvent>,
) {
    // For each time that listeners fire in this tick: those that do.
    let mut rounds: Vec<Fired> = Vec::new();
    next_timer.0 = None;

    for (owner, member, mut listeners) in &mut owners {
        for (index, listener) in listeners.bypass_change_detection().iter_mut().enumerate() {
            let instance = || instances.get(member.map_or(owner, |member| member.instance)).ok();
            let count = match listener.kind {
                ListenerKind::Frame => instance().map_or(0, frames_in_tick),
                ListenerKind::Timer(period) if !period.is_zero() => {
                    let elapsed = listener.state.elapsed + instance().map_or(Duration::ZERO, |own| own.delta);
                    listener.state.elapsed = Duration::from_nanos((elapsed.as_nanos() % period.as_nanos()) as u64);

                    let remaining = period - listener.state.elapsed;
                    next_timer.0 = Some(next_timer.0.map_or(remaining, |soonest| soonest.min(remaining)));
                    elapsed.as_nanos() / period.as_nanos()
                }
                _ => continue,
            };

            let count = count.min(MAX_CATCH_UP) as usize;
            rounds.resize_with(rounds.len().max(count), Fired::default);
            for round in &mut rounds[..count] {
                round.add(member, ListenerId { owner, index }, listener);
            }
        }
    }
    events.write_batch(rounds.into_iter().flat_map(Fired::sorted));
}

fn frames_in_tick(instance: &SceneInstance) -> u128 {
    let frame_at = |time: Duration| time.as_micros() * FRAMES_PER_SECOND / 1_000_000;
    frame_at(instance.clock) - frame_at(instance.clock - instance.delta)
}
