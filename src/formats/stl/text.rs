//! Text STL: any number of solids, each a list of facets.

use std::ops::Range;

use glam::DVec3;

use crate::{
    formats::import::{
        ChunkedText, Importer, LOOK_AHEAD, finite,
        scanner::{Problems, Scanner},
    },
    scene::{Code, Primitive, Topology},
    source::{content::Content, text::opening},
};

pub(super) fn recognises(bytes: &[u8]) -> bool {
    let start = opening(bytes, 4096).to_lowercase();
    let mut words = start.split_whitespace();
    let is_facet = |word: &str| matches!(word, "facet" | "endsolid");
    match words.next() {
        Some(first) if first.starts_with("solid") => words.any(is_facet),
        Some("facet") => words.next() == Some("normal"),
        _ => false,
    }
}

/// What one chunk of the text holds.
#[derive(Default)]
struct Part {
    positions: Vec<[f32; 3]>,
    /// The name of each solid that starts here, and how many positions come before it.
    solids: Vec<(String, usize)>,
    problems: Problems,
}

pub(super) fn read(content: &Content, importer: &mut Importer) {
    let text = ChunkedText::decode(content, importer);
    let ranges = facet_chunks(&text);

    let mut solids = Vec::new();
    let mut name = String::new();
    let mut positions = Vec::new();
    let read = |_, chunk: &[u8], part: &mut Part| read_part(Scanner::whole(chunk), part);
    text.content.read_in_order(&ranges, read, |number, part| {
        let mut done = 0;
        for (next_name, start) in part.solids.drain(..) {
            positions.extend_from_slice(&part.positions[done..start]);
            solids.push((std::mem::replace(&mut name, next_name), std::mem::take(&mut positions)));
            done = start;
        }
        positions.extend_from_slice(&part.positions[done..]);
        part.positions.clear();
        part.problems.report(&importer.report, |offset| text.location(ranges[number].start + offset));
    });
    solids.push((name, positions));

    let end = text.content.len();
    let ending = String::from_utf8_lossy(&text.content.slice(end.saturating_sub(1024)..end)).to_lowercase();
    let after_last_facet = ending.rsplit("endfacet").next().unwrap_or_default();
    if !after_last_facet.contains("solid") || after_last_facet.contains("vertex") {
        importer.warn(text.location(end), Code::CutOff, "the file ends without \"endsolid\", so it may be cut off");
    }

    let material = importer.opaque_material(Topology::Triangles, false);
    let file_name = importer.source.location.stem();
    for (name, positions) in solids.into_iter().filter(|(_, positions)| !positions.is_empty()) {
        let primitive = Primitive::new(Topology::Triangles, material, positions);
        importer.add_mesh_node(if name.is_empty() { &file_name } else { &name }, vec![primitive], DVec3::ZERO);
    }
}

/// Splits the text into ranges of whole facets.
fn facet_chunks(text: &ChunkedText) -> Vec<Range<usize>> {
    let mut starts = vec![text.start()];
    let mut buffer = Vec::new();
    for chunk in text.chunks.iter().skip(1) {
        let window = text.content.window(chunk.start..chunk.end.min(chunk.start + LOOK_AHEAD), &mut buffer);
        let mut scanner = Scanner::whole(window);
        while !scanner.is_done() {
            let line = chunk.start + scanner.offset;
            if scanner.word().eq_ignore_ascii_case(b"facet") && !scanner.is_done() {
                starts.push(line);
                break;
            }
            scanner.next_line();
        }
    }
    starts.push(text.content.len());
    starts.array_windows().map(|&[start, end]| start..end).collect()
}

/// Goes by words and not by lines, since some files have a whole facet on one line.
fn read_part(mut scanner: Scanner, part: &mut Part) {
    let mut corners: Vec<[f32; 3]> = Vec::new();
    let mut facet_offset = scanner.offset;

    while !scanner.is_done() {
        let word = scanner.word();
        let is = |keyword: &[u8]| word == keyword || word.eq_ignore_ascii_case(keyword);
        if word.is_empty() {
            scanner.next_line();
        } else if is(b"vertex") {
            let mut position = [0.0; 3];
            if scanner.numbers(&mut position) == 3 {
                corners.push([finite(position[0]), finite(position[1]), finite(position[2])]);
            }
        } else if is(b"facet") || is(b"endloop") {
            finish_facet(&mut corners, &mut part.positions, facet_offset, &mut scanner.problems);
            facet_offset = scanner.offset - word.len();
        } else if is(b"solid") || is(b"endsolid") {
            finish_facet(&mut corners, &mut part.positions, facet_offset, &mut scanner.problems);
            let name = read_name(&mut scanner);
            if is(b"solid") {
                part.solids.push((name.to_owned(), part.positions.len()));
            }
        }
    }

    finish_facet(&mut corners, &mut part.positions, facet_offset, &mut scanner.problems);
    part.problems = scanner.problems;
}

/// The rest of the line, or no name if facets follow on the same line.
fn read_name<'a>(scanner: &mut Scanner<'a>) -> &'a str {
    const MAX_WORDS: usize = 32;
    let start = scanner.offset;
    let has_facets = (0..MAX_WORDS)
        .any(|_| scanner.word().eq_ignore_ascii_case(b"facet") && scanner.word().eq_ignore_ascii_case(b"normal"));
    scanner.offset = start;
    if has_facets { "" } else { scanner.rest_of_line() }
}

/// Moves a facet's corners to the triangle list. One with more than three becomes a fan.
#[inline]
fn finish_facet(corners: &mut Vec<[f32; 3]>, positions: &mut Vec<[f32; 3]>, offset: usize, problems: &mut Problems) {
    if matches!(corners.len(), 1 | 2) {
        problems.add(offset, Code::Syntax, "the facet has fewer than three whole vertices, and is left out");
    }
    for last in 2..corners.len() {
        positions.extend_from_slice(&[corners[0], corners[last - 1], corners[last]]);
    }
    corners.clear();
}
