//! OXF's event types. Reading, the JSON Schema and `check`'s notes all follow [`EVENT_TYPES`].

use std::{ops::RangeInclusive, time::Duration};

use super::logic::find_variable;
use crate::{
    formats::json::Field,
    scene::{Code, Key, Scene, TriggerKind},
};

pub(super) const NEVER: &str = "the event never happens";
/// In seconds.
const TIMER_PERIODS: RangeInclusive<f32> = 0.01..=1e9;

#[derive(Clone, Copy)]
pub(super) struct EventType {
    /// The type is oxplay's own.
    pub(super) is_extension: bool,
    /// Whether `node` can narrow it to one part of a model.
    pub(super) takes_part: bool,
    /// Returns `None`, after a warning, if the event can never happen.
    pub(super) read: fn(Field, &mut Scene) -> Option<TriggerKind>,
}

/// The defaults of a row.
const EXTENSION: EventType = EventType { is_extension: true, takes_part: false, read: |_, _| None };
const STANDARD: EventType = EventType { is_extension: false, takes_part: true, ..EXTENSION };

pub(super) const EVENT_TYPES: &[(&str, EventType)] = &[
    ("click", EventType { read: |_, _| Some(TriggerKind::Click), ..STANDARD }),
    ("proximityEnter", EventType { read: |event, _| Some(TriggerKind::ProximityEnter(distance(event))), ..STANDARD }),
    ("proximityExit", EventType { read: |event, _| Some(TriggerKind::ProximityExit(distance(event))), ..STANDARD }),
    ("load", EventType { read: |_, _| Some(TriggerKind::Load), ..EXTENSION }),
    ("finish", EventType { read: |_, _| Some(TriggerKind::Finish), ..EXTENSION }),
    ("collision", EventType { read: |_, _| Some(TriggerKind::Collision), ..EXTENSION }),
    ("hoverEnter", EventType { takes_part: true, read: |_, _| Some(TriggerKind::HoverEnter), ..EXTENSION }),
    ("hoverExit", EventType { takes_part: true, read: |_, _| Some(TriggerKind::HoverExit), ..EXTENSION }),
    ("timer", EventType { read: read_timer, ..EXTENSION }),
    ("key", EventType { read: read_key, ..EXTENSION }),
    ("change", EventType { read: read_change, ..EXTENSION }),
    ("custom", EventType { read: read_custom, ..EXTENSION }),
];

fn distance(event: Field) -> f32 {
    event.require("distance", "1 m is used").within(0.0..=f32::MAX).unwrap_or(1.0)
}

fn read_timer(event: Field, _: &mut Scene) -> Option<TriggerKind> {
    let every = event.require("every", NEVER);
    if every.f32()? <= 0.0 {
        every.warn(Code::OutOfRange, format_args!("a timer needs more than 0 seconds; {NEVER}"));
        return None;
    }
    // Rounded to microseconds, so that 0.1 is not 0.100000001.
    let microseconds = (f64::from(every.within(TIMER_PERIODS)?) * 1e6).round();
    Some(TriggerKind::Timer(Duration::from_micros(microseconds as u64)))
}

fn read_key(event: Field, _: &mut Scene) -> Option<TriggerKind> {
    let field = event.require("key", NEVER);
    let key = Key::parse(&field.text()?).map_err(|cause| field.warn(Code::UnknownType, cause));
    key.ok().map(TriggerKind::Key)
}

fn read_change(event: Field, scene: &mut Scene) -> Option<TriggerKind> {
    find_variable(event.require("variable", NEVER), &scene.variables).map(TriggerKind::Change)
}

fn read_custom(event: Field, scene: &mut Scene) -> Option<TriggerKind> {
    let field = event.require("event", NEVER);
    let id = field.text()?;
    if let Some(index) = scene.custom_event_ids.iter().position(|known| *known == id) {
        return Some(TriggerKind::Custom(index));
    }

    if let Some(cause) = scene.lacks_custom_event(&id) {
        field.warn(Code::BadTarget, cause);
        return None;
    }
    scene.custom_event_ids.push(id);
    Some(TriggerKind::Custom(scene.custom_event_ids.len() - 1))
}
