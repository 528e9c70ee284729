//! Measures the distance between two clicked points.

use bevy::prelude::*;

use super::guides::OverlayGizmos;
use crate::player::{
    ClickRay, FrameSystems,
    instance::{SceneInstance, SceneSpawned},
    picking::Picker,
    render::ChosenLook,
};

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<Tape>();
    app.add_observer(|_: On<SceneSpawned>, mut tape: ResMut<Tape>| tape.ends.clear());
    app.add_systems(Update, (place_end, draw).chain().in_set(FrameSystems::Output));
}

const COLOR: Color = Color::srgb(1.0, 0.88, 0.2);
/// The most surfaces that a click passes through because the section has cut them away.
const MAX_CUT_SURFACES: usize = 64;

#[derive(Resource, Default)]
pub(super) struct Tape {
    pub(super) is_on: bool,
    /// At most two points, in world space.
    pub(super) ends: Vec<Vec3>,
}

/// A third click starts again.
fn place_end(
    mut clicks: MessageReader<ClickRay>,
    mut tape: ResMut<Tape>,
    picker: Picker,
    look: Res<ChosenLook>,
    instance: Single<(&SceneInstance, &GlobalTransform)>,
) {
    let (instance, world_from_scene) = *instance;
    let plane = look.section.zip(instance.bounds.visible).map(|(section, bounds)| section.plane(bounds));
    let scene_from_world = world_from_scene.to_matrix().inverse();
    let is_cut_away = |point: Vec3| plane.is_some_and(|plane| plane.dot(scene_from_world * point.extend(1.0)) > 0.0);

    for click in clicks.read() {
        let hit_from = |origin: Vec3| {
            let ray = Ray3d { origin, ..click.ray };
            picker.cast_within(ray, f32::MAX).map(|hit| ray.get_point(hit.distance))
        };
        let just_beyond = |point: Vec3| point + (point - click.ray.origin) * 1e-5;
        let hits = std::iter::successors(hit_from(click.ray.origin), |&point| hit_from(just_beyond(point)));

        if tape.is_on
            && let Some(point) = hits.take(MAX_CUT_SURFACES).find(|&point| !is_cut_away(point))
        {
            if tape.ends.len() == 2 {
                tape.ends.clear();
            }
            tape.ends.push(point);
        }
    }
}

fn draw(tape: Res<Tape>, instance: Single<&SceneInstance>, mut gizmos: Gizmos<OverlayGizmos>) {
    if !tape.is_on {
        return;
    }
    gizmos.linestrip(tape.ends.iter().copied(), COLOR);
    for &end in &tape.ends {
        gizmos.sphere(end, instance.bounds.radius() * 0.008, COLOR).resolution(12);
    }
}

/// A length in metres, to four digits, in the unit that suits it.
pub(super) fn length_text(meters: f32) -> String {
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
