//! The first pass over an OBJ file: its positions, colours, texture coordinates and normals.

use std::ops::Range;

use glam::DVec3;

use crate::{
    formats::{
        import::{
            ChunkedText, finite, local_origin,
            scanner::{Problems, Scanner},
            srgb_bytes,
        },
        report::Report,
    },
    scene::Code,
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

/// What the second pass needs to know of the text.
#[derive(Default)]
pub(super) struct Outline {
    /// The chunks that have other statements than vertices.
    pub(super) chunks: Vec<Range<usize>>,
    /// How long the lists are where each of those starts. Negative indices count back from there.
    pub(super) counts_before: Vec<Counts>,
    /// The offset and the argument of each `mtllib` statement, which may come after its materials have been used.
    pub(super) libraries: Vec<(usize, String)>,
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

/// For a position with no colour, before others that have one. It becomes white on either scale.
const NO_COLOR: [f32; 3] = [f32::INFINITY; 3];

/// What one chunk holds.
#[derive(Default)]
struct Part {
    vertices: Vertices,
    /// As written, from 0 to 1 or to 255, by the index of their position in this chunk.
    colors: Vec<(u32, [f32; 3])>,
    /// The colours in ZBrush's `#MRGB` comments, which follow the order of the positions.
    painted: Vec<[u8; 4]>,
    /// As in an [`Outline`], with offsets in this chunk.
    libraries: Vec<(usize, String)>,
    has_other_statements: bool,
    problems: Problems,
}

pub(super) fn read(text: &ChunkedText, report: &Report) -> (Vertices, Outline) {
    let mut all = Vertices { origin: find_origin(text), ..Vertices::default() };
    let mut outline = Outline::default();
    let mut colors: Vec<[f32; 3]> = Vec::new();
    let mut painted = Vec::new();

    let origin = all.origin;
    let read = |_, chunk: &[u8], part: &mut Part| read_part(Scanner::whole(chunk), origin, part);
    text.content.read_in_order(&text.chunks, read, |number, part| {
        let chunk = &text.chunks[number];
        if std::mem::take(&mut part.has_other_statements) {
            outline.chunks.push(chunk.clone());
            outline.counts_before.push(all.counts());
        }
        outline.libraries.extend(part.libraries.drain(..).map(|(offset, names)| (chunk.start + offset, names)));

        for (index, color) in part.colors.drain(..) {
            colors.resize(all.positions.len() + index as usize, NO_COLOR);
            colors.push(color);
        }
        all.positions.append(&mut part.vertices.positions);
        all.uvs.append(&mut part.vertices.uvs);
        all.normals.append(&mut part.vertices.normals);
        painted.append(&mut part.painted);
        part.problems.report(report, |offset| text.location(chunk.start + offset));
    });

    let has_bytes = colors.as_flattened().iter().any(|&value| value > 1.5 && value.is_finite());
    let full = if has_bytes { 255.0 } else { 1.0 };
    all.colors = colors.iter().map(|&[red, green, blue]| srgb_bytes([red, green, blue, full], full)).collect();
    if all.colors.is_empty() {
        all.colors = painted;
    }
    if !all.colors.is_empty() {
        all.colors.resize(all.positions.len(), [255; 4]);
    }
    (all, outline)
}

fn find_origin(text: &ChunkedText) -> DVec3 {
    let first_chunk = text.content.slice(text.chunks.first().cloned().unwrap_or_default());
    let mut scanner = Scanner::whole(&first_chunk);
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

fn read_part(mut scanner: Scanner, origin: DVec3, part: &mut Part) {
    while !scanner.is_done() {
        let keyword = scanner.word();
        match list_of(keyword) {
            Some(0) => read_position(&mut scanner, origin, part),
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
            None if keyword.eq_ignore_ascii_case(b"mtllib") => {
                let offset = scanner.offset - keyword.len();
                part.libraries.push((offset, scanner.rest_of_line().to_owned()));
            }
            None => part.has_other_statements |= !matches!(keyword, [] | [b'#', ..]),
        }
        scanner.next_line();
    }
    part.problems = scanner.problems;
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
