//! The tape, which measures the distance between two points, in a window or a headset.

use bevy::{ecs::system::SystemParam, prelude::*};

use crate::player::{picking::Picker, render::ActiveLook};

pub(crate) const TAPE_COLOR: Color = Color::srgb(1.0, 0.88, 0.2);
/// The most surfaces that a ray passes through because the section has cut them away.
const MAX_CUT_SURFACES: usize = 64;

#[derive(Resource, Default)]
pub(crate) struct Tape {
    pub(crate) is_on: bool,
    /// At most two points, in the scene's space.
    pub(crate) ends: Vec<Vec3>,
}

impl Tape {
    /// A third end starts again.
    pub(crate) fn add_end(&mut self, point: Vec3) {
        if self.ends.len() == 2 {
            self.ends.clear();
        }
        self.ends.push(point);
    }

    pub(crate) fn length(&self) -> Option<f32> {
        let [from, to] = self.ends[..] else { return None };
        Some(from.distance(to))
    }
}

#[derive(SystemParam)]
pub(crate) struct VisibleSurfaces<'w, 's> {
    picker: Picker<'w, 's>,
    look: Res<'w, ActiveLook>,
}

impl VisibleSurfaces<'_, '_> {
    /// Where a ray first meets a surface that the section has left, in world space.
    pub(crate) fn point_on(&self, ray: Ray3d) -> Option<Vec3> {
        let hit_from = |origin: Vec3| {
            let rest = Ray3d { origin, ..ray };
            self.picker.cast_within(rest, f32::MAX).map(|hit| rest.get_point(hit.distance))
        };
        let just_beyond = |point: Vec3| point + (point - ray.origin) * 1e-5;
        let hits = std::iter::successors(hit_from(ray.origin), |&point| hit_from(just_beyond(point)));
        hits.take(MAX_CUT_SURFACES).find(|&point| !self.look.is_cut_away(point))
    }
}

/// A length in metres, to four digits, in the unit that suits it.
pub(crate) fn length_text(meters: f32) -> String {
    const UNITS: [(f32, &str); 4] = [(1e3, "km"), (1.0, "m"), (1e-3, "mm"), (1e-6, "µm")];
    if meters == 0.0 {
        return "0".to_owned();
    }
    let (size, symbol) = UNITS.into_iter().find(|&(size, _)| meters >= size).unwrap_or(UNITS[3]);
    let value = meters / size;
    let decimals = (3.0 - value.log10().floor()).clamp(0.0, 3.0) as usize;
    format!("{value:.decimals$} {symbol}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_length_has_four_digits_and_a_fitting_unit() {
        let texts = [0.0, 0.000_25, 0.0254, 1.5, 123.456, 12_000.0].map(length_text);
        assert_eq!(texts, ["0", "250.0 µm", "25.40 mm", "1.500 m", "123.5 m", "12.00 km"]);
    }
}
