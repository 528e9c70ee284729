//! The headset's own lines in the output of `--trace`: `{"t": 1.5, "xr": "teleport", …}`.

use bevy::{ecs::system::SystemParam, prelude::*};
use serde_json::{Map, Value};

use crate::{
    player::instance::SceneInstance,
    session::{output, trace::seconds},
};

#[derive(Resource)]
pub(super) struct TraceEnabled(pub(super) bool);

#[derive(SystemParam)]
pub(super) struct Trace<'w, 's> {
    enabled: Res<'w, TraceEnabled>,
    instances: Query<'w, 's, &'static SceneInstance>,
}

impl Trace<'_, '_> {
    /// Prints an event with the scene's time, if tracing is on.
    pub(super) fn print<const N: usize>(&self, event: &str, fields: [(&str, Value); N]) {
        if !self.enabled.0 {
            return;
        }
        let time = self.instances.iter().next().map_or(0.0, |instance| seconds(instance.clock));

        let mut line = Map::new();
        line.insert("t".to_owned(), time.into());
        line.insert("xr".to_owned(), event.into());
        for (key, value) in fields {
            line.insert(key.to_owned(), value);
        }
        output::json(&line);
    }
}

/// As a JSON array, to four decimal places.
pub(super) fn rounded<const N: usize>(numbers: [f32; N]) -> Value {
    output::tidy(numbers).into_iter().map(|number| (f64::from(number) * 1e4).round() / 1e4).collect()
}
