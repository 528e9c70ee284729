//! Bakes the soft shadow that a model casts on the ground under an even sky.
//!
//! The model is reduced to a grid of columns, each solid from its lowest point to its highest. A point of the ground is
//! then as dark as the share of the sky that those hide.

use std::f32::consts::TAU;

use glam::{FloatExt, IVec2, Vec2, Vec3, Vec3Swizzles};
use rayon::prelude::*;

use crate::scene::Bounds;

/// The grid's width and height, in cells.
pub(crate) const CELLS: usize = 112;
/// The opacity where the shadow is darkest.
const OPACITY: f32 = 0.88;
/// The shares of hidden sky at which the shadow begins, and is darkest. A true one would have a wide, faint skirt.
const FAINTEST: f32 = 0.05;
const DARKEST: f32 = 0.8;
/// Beyond this many points, a triangle counts only by its corners, so that no mesh takes long.
const MAX_POINTS: usize = 20_000_000;
const DIRECTIONS: usize = 12;
/// In cells: the edges of the rings in which the grid is looked at.
const RINGS: [f32; 12] = [0.0, 0.6, 1.5, 2.5, 4.0, 6.0, 9.0, 13.0, 19.0, 27.0, 38.0, 54.0];

/// A square of ground beneath a model.
#[derive(Clone, Copy)]
pub(crate) struct Ground {
    pub(crate) center: Vec3,
    pub(crate) side: f32,
    /// The share of the side by which it reaches beyond the model.
    margin: f32,
}

impl Ground {
    /// None for a model that is too flat to cast a shadow beside itself.
    pub(crate) fn under(bounds: Bounds) -> Option<Self> {
        let size = bounds.size();
        let width = size.xz().max_element();
        let margin = size.y.clamp(width * 0.15, width) * 0.4;
        let side = width + 2.0 * margin;
        let is_usable = side.is_normal() && size.y > width * 1e-3;
        is_usable.then(|| Self { center: bounds.center().with_y(bounds.min.y), side, margin: margin / side })
    }
}

pub(crate) struct Columns {
    ground: Ground,
    /// For each cell, the lowest and the highest point above it, in cells. An empty one has them the wrong way round.
    spans: Vec<[f32; 2]>,
    points_left: usize,
}

impl Columns {
    pub(crate) fn new(ground: Ground) -> Self {
        Self { ground, spans: vec![[f32::MAX, -1.0]; CELLS * CELLS], points_left: MAX_POINTS }
    }

    /// Its corners are in the space of the ground.
    pub(crate) fn add_triangle(&mut self, corners: [Vec3; 3]) {
        let scale = CELLS as f32 / self.ground.side;
        let middle = Vec3::new(0.5, 0.0, 0.5) * CELLS as f32;
        let [a, b, c] = corners.map(|corner| (corner - self.ground.center) * scale + middle);

        let longest = (b - a).xz().abs().max((c - a).xz().abs()).max((c - b).xz().abs()).max_element();
        let steps = ((longest * 1.5) as usize).min(CELLS * 2) + 1;
        let points = steps * steps / 2;
        if steps == 1 || points > self.points_left {
            return [a, b, c].into_iter().for_each(|corner| self.add_point(corner));
        }

        self.points_left -= points;
        let [along_b, along_c] = [b - a, c - a].map(|edge| edge / steps as f32);
        for i in 0..=steps {
            for j in 0..=steps - i {
                self.add_point(a + along_b * i as f32 + along_c * j as f32);
            }
        }
    }

    fn add_point(&mut self, point: Vec3) {
        if let Some(index) = cell_index(point.xz()) {
            let [low, high] = &mut self.spans[index];
            *low = low.min(point.y.max(0.0));
            *high = high.max(point.y);
        }
    }

    /// The shadow's opacity in each cell, in rows along X from the lowest Z.
    pub(crate) fn shadow(&self) -> Vec<f32> {
        let darkness = |hidden: f32| f32::inverse_lerp(FAINTEST, DARKEST, hidden).clamp(0.0, 1.0);
        let cells = self.smooth_occlusion().into_iter().enumerate();
        cells.map(|(index, hidden)| darkness(hidden) * self.fade(index) * OPACITY).collect()
    }

    fn smooth_occlusion(&self) -> Vec<f32> {
        let occlusion: Vec<f32> = (0..CELLS * CELLS).into_par_iter().map(|index| self.occlusion(index)).collect();
        let sharp = blurred(&blurred(&occlusion, 1), 1);
        let soft = blurred(&blurred(&sharp, 2), 3);
        // What is faint comes from far above, and is soft. Its sampling noise would show otherwise.
        let sharpness = |hidden: f32| f32::inverse_lerp(0.4, DARKEST, hidden).clamp(0.0, 1.0);
        sharp.into_iter().zip(soft).map(|(sharp, soft)| soft.lerp(sharp, sharpness(sharp))).collect()
    }

    /// The share of the sky that is hidden from a cell, weighted as a matte floor receives it.
    fn occlusion(&self, index: usize) -> f32 {
        // Neighbouring cells look in different directions, and the blur makes one estimate of them.
        let turn = [0.0, 0.5, 0.75, 0.25][index % 2 + index / CELLS % 2 * 2];
        let origin = cell_center(index);

        let mut hidden = 0;
        for direction in 0..DIRECTIONS {
            let direction = Vec2::from_angle((direction as f32 + turn) * TAU / DIRECTIONS as f32);
            // A bit for each of 32 elevations, which give equal shares of light.
            let mut elevations = 0_u64;
            for &[near, far] in RINGS.array_windows() {
                let Some(cell) = cell_index(origin + direction * (near + far) / 2.0) else { break };
                let [low, high] = self.spans[cell];
                if high >= low {
                    elevations |= (1 << elevation(high, near)) - (1 << elevation(low, far));
                }
            }
            hidden += elevations.count_ones();
        }
        hidden as f32 / (32 * DIRECTIONS) as f32
    }

    /// 1 beneath the model, and 0 at the ground's edge.
    fn fade(&self, index: usize) -> f32 {
        let from_center = (cell_center(index) / CELLS as f32 - 0.5).abs();
        let beyond_model = (from_center - (0.5 - self.ground.margin)).max(Vec2::ZERO).length();
        let left = (1.0 - beyond_model / self.ground.margin).clamp(0.0, 1.0);
        left * left * (3.0 - 2.0 * left)
    }
}

/// How many of the 32 elevations lie below a point at this height and distance.
fn elevation(height: f32, distance: f32) -> u32 {
    let sine_squared = 1.0 - distance * distance / (height * height + distance * distance).max(1e-9);
    (sine_squared * 32.0 + 0.5) as u32
}

fn cell_center(index: usize) -> Vec2 {
    Vec2::new((index % CELLS) as f32, (index / CELLS) as f32) + 0.5
}

fn cell_index(point: Vec2) -> Option<usize> {
    let is_inside = point.cmpge(Vec2::ZERO).all() && point.cmplt(Vec2::splat(CELLS as f32)).all();
    is_inside.then(|| point.y as usize * CELLS + point.x as usize)
}

/// With a 3x3 binomial filter, whose taps are `stride` cells apart.
fn blurred(cells: &[f32], stride: i32) -> Vec<f32> {
    let blur_cell = |index: usize| {
        let mut sum = 0.0;
        for offset in (0..9).map(|neighbour| IVec2::new(neighbour % 3, neighbour / 3) - 1) {
            let weight = (2 - offset.abs()).element_product() as f32 / 16.0;
            sum +=
                cell_index(cell_center(index) + (offset * stride).as_vec2()).map_or(0.0, |other| cells[other] * weight);
        }
        sum
    };
    (0..cells.len()).into_par_iter().map(blur_cell).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A square of side 2 at this height, under a model that fills the cube from -1 to 1.
    fn square_at(height: f32) -> Columns {
        let mut columns = Columns::new(Ground::under(Bounds { min: Vec3::NEG_ONE, max: Vec3::ONE }).unwrap());
        let corner = |x: f32, z: f32| Vec3::new(x, height - 1.0, z);
        columns.add_triangle([corner(-1.0, -1.0), corner(1.0, -1.0), corner(1.0, 1.0)]);
        columns.add_triangle([corner(-1.0, -1.0), corner(1.0, 1.0), corner(-1.0, 1.0)]);
        columns
    }

    #[test]
    fn the_shadow_is_the_form_factor_of_what_is_above_and_ends_at_the_edge() {
        let middle = CELLS * CELLS / 2 + CELLS / 2;
        // From a point to a parallel square of half-side a at the height h: 4/π · s · atan s, with s = a/√(a² + h²).
        for (height, form_factor) in [(0.05, 0.998), (1.0, 0.554), (2.0, 0.239)] {
            let columns = square_at(height);
            let hidden = columns.smooth_occlusion()[middle];
            assert!((hidden - form_factor).abs() < 0.06, "{height}: {hidden}");
            assert!(
                columns.shadow()[middle] > 0.15
                    && columns.shadow()[..CELLS].iter().all(|&opacity| opacity < 1.0 / 255.0)
            );
        }
    }

    #[test]
    fn a_flat_or_pointlike_model_has_no_ground() {
        assert!(Ground::under(Bounds { min: Vec3::ZERO, max: Vec3::new(1.0, 0.0, 1.0) }).is_none());
        assert!(Ground::under(Bounds { min: Vec3::ZERO, max: Vec3::Y }).is_none());
    }
}
