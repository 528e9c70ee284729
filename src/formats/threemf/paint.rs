//! The filaments that have been painted on a triangle in a slicer.
//!
//! The paint is a tree, written as hexadecimal digits from right to left. A digit's low two bits count the sides that
//! are halved, and the pieces follow it, the last one first. Its high bits give the corner that the split is counted
//! from, or else the filament, where 3 means that more digits are to be added.

use std::collections::HashMap;

use glam::Vec3;

/// The attributes that hold the paint, in Bambu Studio and in PrusaSlicer.
pub(super) const ATTRIBUTES: [&str; 2] = ["paint_color", "mmu_segmentation"];

/// A part of a triangle.
pub(super) struct Piece {
    pub(super) vertices: [u32; 3],
    /// Counted from 1, and 0 where there is no paint.
    pub(super) filament: usize,
}

/// The vertices that have been added in the middle of edges, by the two ends.
#[derive(Default)]
pub(super) struct Midpoints(HashMap<[u32; 2], u32>);

impl Midpoints {
    fn between(&mut self, one: u32, other: u32, positions: &mut Vec<[f32; 3]>) -> u32 {
        *self.0.entry([one.min(other), one.max(other)]).or_insert_with(|| {
            let [one, other] = [one, other].map(|vertex| Vec3::from(positions[vertex as usize]));
            positions.push((one / 2.0 + other / 2.0).into());
            positions.len() as u32 - 1
        })
    }

    /// Splits a triangle as its paint says, and adds the new vertices to `positions`. `None` if the paint is malformed.
    pub(super) fn split(&mut self, whole: [u32; 3], paint: &str, positions: &mut Vec<[f32; 3]>) -> Option<Vec<Piece>> {
        let mut digits = paint.chars().rev().map_while(|digit| Some(digit.to_digit(16)? as usize));
        let mut pieces = Vec::new();
        let mut pending = vec![whole];

        while let Some(vertices) = pending.pop() {
            let digit = digits.next()?;
            let (halved_sides, high_bits) = (digit & 3, digit >> 2);
            let [a, b, c] = [0, 1, 2].map(|corner| vertices[(high_bits + corner) % 3]);
            let mut between = |one: u32, other: u32| self.between(one, other, positions);

            match halved_sides {
                0 => pieces.push(Piece { vertices, filament: read_filament(high_bits, &mut digits)? }),
                1 => {
                    let bc = between(b, c);
                    pending.extend([[a, b, bc], [bc, c, a]]);
                }
                2 => {
                    let [ab, ca] = [between(a, b), between(c, a)];
                    pending.extend([[a, ab, ca], [ab, b, ca], [b, c, ca]]);
                }
                _ => {
                    let [ab, bc, ca] = [between(a, b), between(b, c), between(c, a)];
                    pending.extend([[a, ab, ca], [ab, b, bc], [bc, c, ca], [ab, bc, ca]]);
                }
            }
        }
        Some(pieces)
    }
}

fn read_filament(high_bits: usize, digits: &mut impl Iterator<Item = usize>) -> Option<usize> {
    let mut filament = high_bits;
    let mut is_continued = high_bits == 3;
    while is_continued {
        let digit = digits.next()?;
        filament += digit;
        is_continued = digit == 15;
    }
    Some(filament)
}
