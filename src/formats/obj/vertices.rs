//! The first pass over an OBJ file: its positions, colours, texture coordinates and normals.

use std::ops::Range;

use glam::DVec3;
use rayon::prelude::*;

use crate::{
    formats::{
        import::{
            finite, local_origin,
            scanner::{Problems, Scanner},
            srgb_bytes,
        },
        report::Report,
    },
    scene::Code,
    source::text::Text,
};

#[derive(Default)]
pub(super) struct Vertices {
    /// The point that `positions` are relative to.
    pub(super) origin: DVec3,
    pub(super) positions: Vec<[f32; 3]>,
    /// sRGB with alpha: one for each position, or none.
    pub(super) colors: Vec<[u8; 4]>,
    pub(super) uvs: Vec<[f32; 2]>,
    pub(super) normals: Vec<[f32; 3]>,
}

/// A number for each of the lists that a face's corner indexes: positions, texture coordinates and normals.
pub(super) type Counts = [usize; 3];

/// A part of the text that has other statements than vertices.
pub(super) struct Chunk {
    pub(super) range: Range<usize>,
    /// How long the lists are where it starts. Negative indices count back from there.
    pub(super) counts_before: Counts,
}

/// The index in [`Counts`] of the list that a statement adds to.
#[inline]
pub(super) fn list_of(keyword: &[u8]) -> Option<usize> {
    match keyword {
        [b'v' | b'V'] => Some(0),
        [b'v' | b'V', b't' | b'T'] => Some(1),
        [b'v' | b'V', b'n' | b'N'] => Some(2),
        _ => None,
    }
}

impl Vertices {
    pub(super) fn counts(&self) -> Counts {
        [self.positions.len(), self.uvs.len(), self.normals.len()]
    }
}

/// What one chunk holds.
#[derive(Default)]
struct Part {
    vertices: Vertices,
    /// As written, from 0 to 1 or to 255, by the index of their position in this chunk.
    colors: Vec<(u32, [f32; 3])>,
    /// The colours in ZBrush's `#MRGB` comments, which follow the order of the positions.
    painted: Vec<[u8; 4]>,
    has_other_statements: bool,
    problems: Problems,
}

/// Reads all vertices, and returns the chunks that need a second pass.
pub(super) fn read(text: &Text, ranges: Vec<Range<usize>>, report: &Report) -> (Vertices, Vec<Chunk>) {
    let origin = ranges.first().map_or(DVec3::ZERO, |first| find_origin(Scanner::new(text.bytes(), first.clone())));
    let parts: Vec<Part> =
        ranges.par_iter().map(|range| read_part(Scanner::new(text.bytes(), range.clone()), origin)).collect();

    let has_bytes = parts.iter().flat_map(|part| &part.colors).any(|(_, color)| color.iter().any(|&value| value > 1.5));
    let full = if has_bytes { 255.0 } else { 1.0 };

    let mut all = Vertices { origin, ..Vertices::default() };
    let mut painted = Vec::new();
    let mut chunks = Vec::new();
    for (part, range) in parts.into_iter().zip(ranges) {
        if part.has_other_statements {
            chunks.push(Chunk { range, counts_before: all.counts() });
        }
        for (index, [red, green, blue]) in part.colors {
            all.colors.resize(all.positions.len() + index as usize, [255; 4]);
            all.colors.push(srgb_bytes([red, green, blue, full], full));
        }
        all.positions.extend(part.vertices.positions);
        all.uvs.extend(part.vertices.uvs);
        all.normals.extend(part.vertices.normals);
        painted.extend(part.painted);
        part.problems.report(text, report);
    }

    if all.colors.is_empty() {
        all.colors = painted;
    }
    if !all.colors.is_empty() {
        all.colors.resize(all.positions.len(), [255; 4]);
    }
    (all, chunks)
}

fn find_origin(mut scanner: Scanner) -> DVec3 {
    local_origin(std::iter::from_fn(|| {
        while !scanner.is_done() {
            let mut position = [0.0; 3];
            let is_position = list_of(scanner.word()) == Some(0) && scanner.numbers(&mut position) == 3;
            scanner.next_line();
            if is_position {
                return Some(position.into());
            }
        }
        None
    }))
}

fn read_part(mut scanner: Scanner, origin: DVec3) -> Part {
    let mut part = Part::default();
    while !scanner.is_done() {
        let keyword = scanner.word();
        match list_of(keyword) {
            Some(0) => read_position(&mut scanner, origin, &mut part),
            Some(1) => {
                let mut uv = [0.0; 2];
                scanner.numbers(&mut uv);
                part.vertices.uvs.push([finite(uv[0]), finite(1.0 - uv[1])]);
            }
            Some(_) => {
                let mut normal = [0.0; 3];
                scanner.numbers(&mut normal);
                part.vertices.normals.push([finite(normal[0]), finite(normal[1]), finite(normal[2])]);
            }
            None if keyword == b"#MRGB" => {
                let (colors, _) = scanner.word().as_chunks();
                part.painted.extend(colors.iter().map(painted_color));
            }
            None => part.has_other_statements |= !matches!(keyword, [] | [b'#', ..]),
        }
        scanner.next_line();
    }
    Part { problems: scanner.problems, ..part }
}

#[inline]
fn read_position(scanner: &mut Scanner, origin: DVec3, part: &mut Part) {
    let start = scanner.offset;
    let mut numbers = [0.0; 6];
    let count = scanner.numbers(&mut numbers);
    if count < 3 {
        scanner.problems.add(
            start,
            Code::Syntax,
            "the vertex has fewer than three coordinates; the rest are read as 0",
        );
    }

    let [x, y, z, red, green, blue] = numbers;
    let positions = &mut part.vertices.positions;
    if count == 6 {
        part.colors.push((positions.len() as u32, [finite(red), finite(green), finite(blue)]));
    }
    positions.push([finite(x - origin.x), finite(y - origin.y), finite(z - origin.z)]);
}

/// The colour in eight hexadecimal digits, of which the first two are a mask.
fn painted_color(digits: &[u8; 8]) -> [u8; 4] {
    let number = str::from_utf8(digits).ok().and_then(|digits| u32::from_str_radix(digits, 16).ok());
    let [_mask, red, green, blue] = number.unwrap_or(u32::MAX).to_be_bytes();
    [red, green, blue, 255]
}
