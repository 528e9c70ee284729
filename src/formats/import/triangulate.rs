//! Splits polygons into triangles. A concave one is split by ear clipping.

use glam::{DVec2, DVec3, Vec3};

use crate::source::limits::TRIANGULATION_STEPS;

pub(super) const GAVE_UP: &str = "a concave polygon is too intricate to triangulate, so a part of it may be misshapen";

/// Holds the buffers that are reused from one polygon to the next.
#[derive(Default)]
pub(in crate::formats) struct Triangulator {
    /// Whether any polygon has taken more than [`TRIANGULATION_STEPS`] for each corner, and was finished as a fan.
    pub(in crate::formats) gave_up: bool,
    /// The polygon in its own plane, counter-clockwise.
    points: Vec<DVec2>,
    /// The corners before and after each one, among those that have not been clipped.
    links: Vec<[usize; 2]>,
    /// The corners that were not convex at the start. Only these can lie in an ear.
    reflex: Vec<usize>,
    triangles: Vec<[usize; 3]>,
}

impl Triangulator {
    /// The triangles of a polygon, as the numbers of its corners. There are two fewer than corners, in the same
    /// winding.
    #[inline]
    pub(in crate::formats) fn triangulate(
        &mut self,
        count: usize,
        position: impl Fn(usize) -> [f32; 3],
    ) -> &[[usize; 3]] {
        match count {
            0..=2 => &[],
            3 => &[[0, 1, 2]],
            4 => split_quad([0, 1, 2, 3].map(|corner| position(corner).into())),
            _ => {
                self.project(count, |corner| Vec3::from(position(corner)).as_dvec3());
                self.clip_ears();
                &self.triangles
            }
        }
    }

    fn project(&mut self, count: usize, position: impl Fn(usize) -> DVec3) {
        let origin = position(0);
        let normal: DVec3 = (2..count).map(|next| (position(next - 1) - origin).cross(position(next) - origin)).sum();
        let normal = normal.normalize_or(DVec3::Z);

        // Dropping a coordinate is exact, which keeps corners that lie on one line on it.
        let axis = normal.abs().max_position();
        let flatten = |point: DVec3| DVec2::new(point[(axis + 1) % 3], point[(axis + 2) % 3] * normal[axis].signum());
        self.points.clear();
        self.points.extend((0..count).map(|corner| flatten(position(corner))));
    }

    /// Positive at a convex corner.
    fn turn(&self, corner: usize) -> f64 {
        let [before, after] = self.links[corner].map(|neighbor| self.points[neighbor]);
        (self.points[corner] - before).perp_dot(after - self.points[corner])
    }

    fn is_ear(&self, corner: usize) -> bool {
        let [a, c] = self.links[corner].map(|neighbor| self.points[neighbor]);
        let b = self.points[corner];

        // A polygon with a hole passes twice through the ends of the edge that leads to the hole.
        let is_inside = |point: DVec2| {
            let is_left_of = |from: DVec2, to: DVec2| (to - from).perp_dot(point - from) >= 0.0;
            is_left_of(a, b) && is_left_of(b, c) && is_left_of(c, a) && ![a, b, c].contains(&point)
        };
        let is_repeated = a == b || b == c;
        is_repeated || self.turn(corner) > 0.0 && !self.reflex.iter().any(|&other| is_inside(self.points[other]))
    }

    fn clip_ears(&mut self) {
        let count = self.points.len();
        self.triangles.clear();
        self.links.clear();
        self.links.extend((0..count).map(|corner| [(corner + count - 1) % count, (corner + 1) % count]));
        self.reflex = (0..count).filter(|&corner| self.turn(corner) <= 0.0).collect();

        let mut steps_left = count * TRIANGULATION_STEPS;
        let mut corner = 1;
        let mut misses = 0;
        while self.triangles.len() < count - 2 {
            let [before, after] = self.links[corner];
            let remaining = count - self.triangles.len();
            steps_left = steps_left.saturating_sub(self.reflex.len() + 1);
            self.gave_up |= steps_left == 0;

            // A polygon that crosses itself or has no area may have no ear at all.
            if steps_left > 0 && misses < remaining && !self.is_ear(corner) {
                misses += 1;
            } else {
                self.triangles.push([before, corner, after]);
                self.links[before][1] = after;
                self.links[after][0] = before;
                misses = 0;
            }
            corner = after;
        }
    }
}

/// Appends a value for each corner. For so few, this is faster than `extend`.
#[inline(always)]
pub(in crate::formats) fn push_triangle<T>(list: &mut Vec<T>, [a, b, c]: [T; 3]) {
    list.push(a);
    list.push(b);
    list.push(c);
}

/// Splits along the first diagonal, unless that lies outside the quad.
#[inline]
fn split_quad([a, b, c, d]: [Vec3; 4]) -> &'static [[usize; 3]] {
    let diagonal = c - a;
    let halves_agree = (b - a).cross(diagonal).dot(diagonal.cross(d - a)) >= 0.0;
    if halves_agree { &[[0, 1, 2], [0, 2, 3]] } else { &[[1, 2, 3], [1, 3, 0]] }
}

#[cfg(test)]
mod tests {
    use glam::Vec2;

    use super::*;

    /// Asserts that the triangles all face one way and add up to the area, from any first corner and in either winding.
    #[track_caller]
    fn assert_covers(outline: &[[f32; 2]], area: f32) {
        for winding in [1.0, -1.0] {
            for first in 0..outline.len() {
                let point =
                    |corner: usize| Vec2::from(outline[(first + corner) % outline.len()]) * Vec2::new(winding, 1.0);
                let mut triangulator = Triangulator::default();
                let triangles =
                    triangulator.triangulate(outline.len(), |corner| [point(corner).x, 5.0, point(corner).y]);
                let area_of =
                    |&[a, b, c]: &[usize; 3]| (point(b) - point(a)).perp_dot(point(c) - point(a)) * winding / 2.0;

                assert_eq!(triangles.len(), outline.len() - 2);
                assert!(triangles.iter().all(|triangle| area_of(triangle) >= 0.0), "{first}: {triangles:?}");
                assert_eq!(triangles.iter().map(area_of).sum::<f32>(), area);
            }
        }
    }

    #[test]
    fn concave_polygons_are_covered_exactly() {
        assert_covers(&[[0.0, 0.0], [2.0, 1.0], [4.0, 0.0], [2.0, 3.0]], 4.0);
        let letter_u = [[0, 0], [1, 0], [3, 0], [3, 3], [2, 3], [2, 1], [1, 1], [1, 3], [0, 3]];
        assert_covers(&letter_u.map(|point| point.map(|number| number as f32)), 7.0);
    }

    #[test]
    fn a_hole_that_an_edge_leads_to_stays_open() {
        let frame = [[0, 0], [3, 0], [3, 3], [0, 3], [0, 0], [1, 1], [1, 2], [2, 2], [2, 1], [1, 1]];
        assert_covers(&frame.map(|point| point.map(|number| number as f32)), 8.0);
    }

    #[test]
    fn a_polygon_with_no_area_still_gives_its_triangles() {
        assert_eq!(Triangulator::default().triangulate(7, |corner| [corner as f32, 0.0, 0.0]).len(), 5);
    }
}
