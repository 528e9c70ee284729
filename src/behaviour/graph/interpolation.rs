//! `variable/interpolate` and `pointer/interpolate`.

use glam::{DVec2, DVec4};

use super::{
    machine::{Machine, TIME_TOLERANCE},
    math::geometry::quat_slerp,
};
use crate::scene::graph::{Flow, InterpolationInputs};

/// Room for a value of any type.
pub(super) type Components = [f64; 16];

pub(super) struct Interpolation {
    from: Components,
    to: Components,
    width: usize,
    uses_slerp: bool,
    start_time: f64,
    duration: f64,
    control_points: [DVec2; 2],
    done: Flow,
}

enum Progress {
    NotBegun,
    Running(Components),
    Finished(Components, Flow),
}

impl Interpolation {
    fn progress(&self, now: f64) -> Progress {
        let elapsed = now - self.start_time;
        if elapsed + TIME_TOLERANCE >= self.duration {
            return Progress::Finished(self.to, self.done);
        }
        if elapsed <= 0.0 {
            return Progress::NotBegun;
        }

        let blend = ease(self.control_points, elapsed / self.duration);
        let mut value = self.from;
        if self.uses_slerp {
            quat_slerp(DVec4::from_slice(&self.from), DVec4::from_slice(&self.to), blend).write_to_slice(&mut value);
        } else {
            for (component, to) in value.iter_mut().zip(&self.to).take(self.width) {
                *component = (1.0 - blend) * *component + blend * to;
            }
        }
        Progress::Running(value)
    }
}

/// The cubic Bézier easing of CSS: the curve's Y where its X is `progress`.
fn ease([first, second]: [DVec2; 2], progress: f64) -> f64 {
    const BISECTIONS: usize = 40;
    if first.x == first.y && second.x == second.y {
        return progress;
    }

    let curve = |p1: f64, p2: f64, t: f64| 3.0 * (1.0 - t) * t * ((1.0 - t) * p1 + t * p2) + t * t * t;
    // X never falls, since both control points lie between 0 and 1 in X.
    let mut t = 0.5;
    let mut step = 0.25;
    for _ in 0..BISECTIONS {
        t += if curve(first.x, second.x, t) < progress { step } else { -step };
        step /= 2.0;
    }
    curve(first.y, second.y, t)
}

impl Machine<'_> {
    /// Returns whether the inputs are valid.
    pub(super) fn interpolate_variable(&mut self, variable: usize, slerp: bool, inputs: &InterpolationInputs) -> bool {
        let from = components(&self.state.memory[self.graph.variables[variable].value.range()]);
        let Some(interpolation) = self.interpolation(from, slerp, inputs) else { return false };
        self.state.variable_interpolations.insert(variable, interpolation);
        true
    }

    /// Returns whether the pointer and the inputs are valid.
    pub(super) fn interpolate_pointer(&mut self, pointer: usize, inputs: &InterpolationInputs) -> bool {
        let Some(index) = self.mutable_binding(pointer) else { return false };
        let binding = &self.graph.bindings[index];
        self.refresh_binding(binding);

        let from = components(&self.state.memory[binding.slot..][..binding.kind.width()]);
        let Some(interpolation) = self.interpolation(from, binding.is_rotation, inputs) else { return false };
        self.state.property_interpolations.insert(index, interpolation);
        true
    }

    fn interpolation(&self, from: Components, uses_slerp: bool, inputs: &InterpolationInputs) -> Option<Interpolation> {
        let memory = &self.state.memory;
        let control_points = inputs.control_points.map(|slot| DVec2::from_slice(&memory[slot..]));
        let are_valid = control_points.iter().all(|point| (0.0..=1.0).contains(&point.x) && point.y.is_finite());

        are_valid.then_some(Interpolation {
            from,
            to: components(&memory[inputs.value.range()]),
            width: inputs.value.kind.width(),
            uses_slerp,
            start_time: self.state.now,
            duration: self.duration(inputs.duration)?,
            control_points,
            done: inputs.done,
        })
    }

    pub(super) fn update_interpolations(&mut self) {
        for position in 0..self.state.variable_interpolations.position_count() {
            let Some((variable, interpolation)) = self.state.variable_interpolations.at(position) else { continue };
            let target = self.graph.variables[variable].value;
            let width = interpolation.width;

            match interpolation.progress(self.state.now) {
                Progress::NotBegun => {}
                Progress::Running(value) => self.state.memory[target.range()].copy_from_slice(&value[..width]),
                Progress::Finished(value, done) => {
                    self.state.memory[target.range()].copy_from_slice(&value[..width]);
                    self.state.variable_interpolations.remove(variable);
                    self.run(done);
                }
            }
        }
        self.state.variable_interpolations.compact();

        for position in 0..self.state.property_interpolations.position_count() {
            let Some((index, interpolation)) = self.state.property_interpolations.at(position) else { continue };
            let binding = &self.graph.bindings[index];
            let width = interpolation.width;

            match interpolation.progress(self.state.now) {
                Progress::NotBegun => {}
                Progress::Running(value) => self.write_binding(binding, &value[..width]),
                Progress::Finished(value, done) => {
                    self.write_binding(binding, &value[..width]);
                    self.state.property_interpolations.remove(index);
                    self.run(done);
                }
            }
        }
        self.state.property_interpolations.compact();
    }
}

pub(super) fn components(value: &[f64]) -> Components {
    let mut components = [0.0; 16];
    components[..value.len()].copy_from_slice(value);
    components
}
