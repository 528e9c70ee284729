//! Turns per-mesh lights into physical ones, for the writers of formats that have no others.
//!
//! No formula does that. Per-mesh lights are summed as sRGB and clamped, most do not fade by the square, and glTF has no
//! hemisphere light. So each light gets a first guess, a hemisphere becomes a directional light plus ambient light, and
//! then each intensity is fitted so that points on the scene's surfaces are as bright as they were.

mod samples;
#[cfg(test)]
mod tests;

use std::{collections::HashMap, f32::consts::PI};

use glam::{Affine3A, Vec3};
use samples::Sample;

use crate::scene::{
    Bounds, Falloff, Light, LightKind, Material, NodeId, Scene,
    color::{to_linear, to_srgb},
};

/// The powers of two by which the fit may scale a light.
const MIN_STOPS: f32 = -8.0;
const MAX_STOPS: f32 = 4.0;
/// More than this would burn out what is near a point or spot light, for the sake of what is far from it.
const MAX_LAMP_STOPS: f32 = 1.0;
/// The cost of each squared stop, which leaves a light at its first guess where the samples say little.
const PRIOR_WEIGHT: f32 = 1e-4;

/// What takes the place of a scene's per-mesh lights.
#[derive(Default)]
pub(crate) struct Relighting {
    /// A factor on each light's first guess.
    gains: HashMap<NodeId, f32>,
    /// Most of the scene's surfaces are PBR, and take the lights' colours as linear.
    is_linear: bool,
    /// To be added to the scene's own ambient light.
    pub(crate) ambient: Vec3,
}

/// A visible per-mesh light, in world space.
struct PlacedLight {
    node: NodeId,
    light: Light,
    position: Vec3,
    direction: Vec3,
    /// As [`reference_distance`].
    distance: f32,
}

/// One unknown of the fit: a light, or the ambient light.
struct Term {
    /// What it adds to each sample's linear colour at its first guess.
    colors: Vec<Vec3>,
    stops: f32,
    max_stops: f32,
}

/// A typical distance from a point to what it lights or looks at. Other falloffs are matched to the square there.
pub(crate) fn reference_distance(bounds: Option<Bounds>, position: Vec3) -> f32 {
    let Some(bounds) = bounds else { return 1.0 };
    bounds.center().distance(position).max(bounds.size().length() / 8.0).clamp(1e-3, 1e15)
}

impl Relighting {
    pub(crate) fn fit(scene: &Scene) -> Self {
        if !scene.nodes.iter().any(|node| node.light().is_some_and(|light| light.per_mesh.is_some())) {
            return Self::default();
        }
        let world_from_nodes = scene.world_from_nodes(Affine3A::IDENTITY);
        let lights = placed_lights(scene, &world_from_nodes);
        let samples = samples::on_lit_surfaces(scene, &world_from_nodes);
        let pbr_count = samples.iter().filter(|sample| sample.material.blinn_phong.is_none()).count();
        let mut result = Self { is_linear: pbr_count * 2 > samples.len(), ..Self::default() };

        let scene_ambient = scene.environment.per_mesh_ambient.unwrap_or_default();
        let reflected: Vec3 = samples.iter().map(|sample| sample.material.light_response.ambient).sum();
        let mut ambient = result.linear(scene_ambient * reflected / samples.len().max(1) as f32);
        let mut terms = Vec::new();
        for placed in &lights {
            ambient += result.ambient_share(placed.light);
            let light = result.physical(placed.node, placed.light);
            let colors = samples.iter().map(|sample| albedo(sample.material) * placed.physical_light(light, sample));
            let max_stops = if is_lamp(light) { MAX_LAMP_STOPS } else { MAX_STOPS };
            terms.push(Term { colors: colors.collect(), stops: 0.0, max_stops });
        }
        let colors = samples.iter().map(|sample| albedo(sample.material) * ambient).collect();
        terms.push(Term { colors, stops: 0.0, max_stops: MAX_STOPS });

        let targets: Vec<Vec3> = samples.iter().map(|sample| source_color(sample, &lights, scene_ambient)).collect();
        let emission = samples.iter().map(|sample| emission(sample.material)).collect();
        minimize_error(&mut terms, emission, &targets);

        result.ambient = ambient * terms[lights.len()].stops.exp2();
        result.gains = lights.iter().zip(&terms).map(|(placed, term)| (placed.node, term.stops.exp2())).collect();
        result
    }

    /// The light to write for a node's. One that is not per-mesh stays as it is.
    pub(crate) fn physical(&self, node: NodeId, light: Light) -> Light {
        if light.per_mesh.is_none() {
            return light;
        }
        let is_hemisphere = light.kind == LightKind::Hemisphere;
        let mut color = (self.linear(light.color * light.intensity) - self.ambient_share(light)).max(Vec3::ZERO);
        if self.is_linear && !is_hemisphere {
            color /= PI;
        }

        let peak = color.max_element();
        Light {
            kind: if is_hemisphere { LightKind::Directional } else { light.kind },
            color: if peak > 0.0 { color / peak } else { Vec3::ONE },
            intensity: peak * self.gains.get(&node).unwrap_or(&1.0),
            decay: if self.is_linear { 2.0 } else { 0.0 },
            per_mesh: None,
            ..light
        }
    }

    /// The part of a hemisphere light that becomes ambient light: what it gives to a surface that is edge-on to it.
    fn ambient_share(&self, light: Light) -> Vec3 {
        match light.per_mesh {
            Some(per_mesh) if light.kind == LightKind::Hemisphere => {
                self.linear(light.color.midpoint(per_mesh.ground) * light.intensity)
            }
            Some(_) | None => Vec3::ZERO,
        }
    }

    fn linear(&self, color: Vec3) -> Vec3 {
        /// Blinn-Phong surfaces clamp their light, so little beyond white can show.
        const MAX_SRGB: f32 = 1.5;
        let color = color.max(Vec3::ZERO);
        if self.is_linear { color } else { (color / (color.max_element() / MAX_SRGB).max(1.0)).map(to_linear) }
    }
}

fn is_lamp(light: Light) -> bool {
    !matches!(light.kind, LightKind::Directional | LightKind::Hemisphere)
}

fn is_visible(scene: &Scene, node: NodeId) -> bool {
    scene.self_and_ancestors(node).all(|node| scene[node].visible)
}

fn placed_lights(scene: &Scene, world_from_nodes: &[Affine3A]) -> Vec<PlacedLight> {
    /// The rest keep their first guess.
    const MAX_FITTED_LIGHTS: usize = 64;

    let bounds = scene.bounds();
    let place = |node: NodeId| {
        let light = scene[node].light().filter(|light| light.per_mesh.is_some() && is_visible(scene, node))?;
        let position = world_from_nodes[node.0].translation.into();
        let direction = world_from_nodes[node.0].transform_vector3(Vec3::NEG_Z).normalize_or(Vec3::NEG_Y);
        Some(PlacedLight { node, light, position, direction, distance: reference_distance(bounds, position) })
    };
    scene.node_ids().filter_map(place).take(MAX_FITTED_LIGHTS).collect()
}

impl PlacedLight {
    /// The direction from a sample to the light, and the distance.
    fn seen_from(&self, sample: &Sample) -> (Vec3, f32) {
        if !is_lamp(self.light) {
            return (-self.direction, 1.0);
        }
        let offset = self.position - sample.position;
        (offset.normalize_or(sample.normal), offset.length().max(1e-4))
    }

    /// The diffuse light on a sample, as `per_mesh_lights.wgsl` has it.
    fn per_mesh_light(&self, sample: &Sample) -> Vec3 {
        let light = self.light;
        let per_mesh = light.per_mesh.unwrap_or_default();
        let (to_light, distance) = self.seen_from(sample);
        let cosine = sample.normal.dot(to_light);
        if light.kind == LightKind::Hemisphere {
            return per_mesh.ground.lerp(light.color, cosine * 0.5 + 0.5) * light.intensity;
        }

        let falloff = sample.material.light_response.falloff;
        let mut share = match falloff {
            _ if !is_lamp(light) => 1.0,
            Falloff::Linear => light.range.map_or(1.0, |range| (1.0 - distance / range).max(0.0)),
            Falloff::Square => distance.powi(-2),
        };
        if let LightKind::Spot { outer, .. } = light.kind {
            let on_axis = self.direction.dot(-to_light).max(1e-6);
            share *= match falloff {
                Falloff::Linear if on_axis < outer.cos() => 0.0,
                Falloff::Linear => on_axis.powf(per_mesh.exponent),
                Falloff::Square => 0.01_f32.powf((1.0 - on_axis) / (1.0 - outer.cos()).max(1e-6)),
            };
        }
        if sample.material.blinn_phong.is_none() {
            share /= PI;
        }
        light.color * light.intensity * share * cosine.max(0.0)
    }

    /// The diffuse light on a sample from the physical light that stands here, once it is written as glTF's.
    fn physical_light(&self, light: Light, sample: &Sample) -> Vec3 {
        let (to_light, distance) = self.seen_from(sample);
        let mut share = sample.normal.dot(to_light).max(0.0);
        if is_lamp(light) {
            let window = light.range.map_or(1.0, |range| (1.0 - (distance / range).powi(4)).max(0.0));
            share *= window * self.distance.powf(2.0 - light.decay) / distance.powi(2);
        }
        if let LightKind::Spot { inner, outer } = light.kind {
            let into_cone = (self.direction.dot(-to_light) - outer.cos()) / (inner.cos() - outer.cos()).max(1e-4);
            share *= into_cone.clamp(0.0, 1.0).powi(2);
        }
        light.color * light.intensity * share
    }
}

/// Leaves textures out, since they multiply the source's colour and the output's alike.
fn albedo(material: &Material) -> Vec3 {
    material.color.truncate()
}

/// An emissive texture is left out too. The emissive factor is then white, whatever the texture shows.
fn emission(material: &Material) -> Vec3 {
    match &material.blinn_phong {
        Some(phong) => phong.emissive.min(Vec3::ONE).map(to_linear),
        None => Vec3::ZERO,
    }
}

/// A sample's sRGB colour under the per-mesh lights, without highlights or shadows.
fn source_color(sample: &Sample, lights: &[PlacedLight], scene_ambient: Vec3) -> Vec3 {
    let response = sample.material.light_response;
    let listed = sample.lights.iter().filter_map(|&node| lights.iter().find(|placed| placed.node == node));
    let direct: Vec3 = listed.take(response.max_lights).map(|placed| placed.per_mesh_light(sample)).sum();
    let direct = direct * response.direct_intensity;
    let ambient = scene_ambient * response.ambient;

    match &sample.material.blinn_phong {
        Some(phong) => (direct * phong.diffuse + phong.emissive + ambient).clamp(Vec3::ZERO, Vec3::ONE),
        None => ((direct + ambient) * albedo(sample.material)).max(Vec3::ZERO).map(to_srgb),
    }
}

/// Sets each term's `stops` by coordinate descent, so that their sum with `colors` is near the sRGB `targets`.
///
/// The sum is not clamped, so that a surface that burns out counts as an error.
fn minimize_error(terms: &mut [Term], mut colors: Vec<Vec3>, targets: &[Vec3]) {
    const STEPS: [f32; 7] = [2.0, 1.0, 0.5, 0.25, 0.125, 0.0625, 0.03125];
    const ROUNDS_PER_STEP: usize = 4;

    let add = |colors: &mut [Vec3], term: &Term, gain: f32| {
        for (color, &own) in colors.iter_mut().zip(&term.colors) {
            *color += own * gain;
        }
    };
    for term in &*terms {
        add(&mut colors, term, 1.0);
    }

    for step in STEPS.into_iter().flat_map(|step| [step; ROUNDS_PER_STEP]) {
        for term in &mut *terms {
            let mut best = term.stops;
            let mut least_error = error_at(term, best, &colors, targets);
            for stops in [term.stops - step, term.stops + step] {
                let error = error_at(term, stops, &colors, targets);
                if error < least_error && (MIN_STOPS..=term.max_stops).contains(&stops) {
                    best = stops;
                    least_error = error;
                }
            }
            add(&mut colors, term, best.exp2() - term.stops.exp2());
            term.stops = best;
        }
    }
}

/// The mean squared error, were one term at `stops`. `colors` has that term at its present value.
fn error_at(term: &Term, stops: f32, colors: &[Vec3], targets: &[Vec3]) -> f32 {
    let change = stops.exp2() - term.stops.exp2();
    let mut sum = 0.0;
    for ((&color, &own), &target) in colors.iter().zip(&term.colors).zip(targets) {
        sum += (color + own * change).max(Vec3::ZERO).map(to_srgb).distance_squared(target);
    }
    sum / targets.len().max(1) as f32 + PRIOR_WEIGHT * stops * stops
}
