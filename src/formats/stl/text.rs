//! Text STL: any number of solids, each a list of facets.

use std::ops::Range;

use glam::DVec3;
use rayon::prelude::*;

use crate::{
    formats::import::{
        Importer, finite,
        scanner::{self, Problems, Scanner},
    },
    scene::{Code, Primitive, Topology},
    source::text::opening,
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
struct Part<'a> {
    positions: Vec<[f32; 3]>,
    /// The name of each solid that starts here, and how many positions come before it.
    solids: Vec<(&'a str, usize)>,
    problems: Problems,
}

pub(super) fn read(importer: &mut Importer) {
    let text = scanner::decode(importer.source, &importer.report);
    let ranges = facet_chunks(text.bytes());
    let parts: Vec<Part> = ranges.into_par_iter().map(|range| read_part(Scanner::new(text.bytes(), range))).collect();

    let mut solids = Vec::new();
    let mut name = "";
    let mut positions = Vec::new();
    for part in parts {
        let mut done = 0;
        for (next_name, start) in part.solids {
            positions.extend(&part.positions[done..start]);
            solids.push((name, std::mem::take(&mut positions)));
            name = next_name;
            done = start;
        }
        positions.extend(&part.positions[done..]);
        part.problems.report(&text, &importer.report);
    }
    solids.push((name, positions));

    let end = text.bytes().len();
    let ending = String::from_utf8_lossy(&text.bytes()[end.saturating_sub(1024)..]).to_lowercase();
    let after_last_facet = ending.rsplit("endfacet").next().unwrap_or_default();
    if !after_last_facet.contains("solid") || after_last_facet.contains("vertex") {
        importer.warn(text.location(end), Code::CutOff, "the file ends without \"endsolid\", so it may be cut off");
    }

    let material = importer.opaque_material(Topology::Triangles, false);
    let file_name = importer.source.location.stem();
    for (name, positions) in solids.into_iter().filter(|(_, positions)| !positions.is_empty()) {
        let primitive = Primitive::new(Topology::Triangles, material, positions);
        importer.add_mesh_node(if name.is_empty() { &file_name } else { name }, vec![primitive], DVec3::ZERO);
    }
}

/// Splits the text into ranges of whole facets.
fn facet_chunks(text: &[u8]) -> Vec<Range<usize>> {
    let mut starts = vec![0];
    for range in scanner::chunks(text).into_iter().skip(1) {
        let mut scanner = Scanner::new(text, range);
        while !scanner.is_done() {
            let line = scanner.offset;
            if scanner.word().eq_ignore_ascii_case(b"facet") {
                starts.push(line);
                break;
            }
            scanner.next_line();
        }
    }
    starts.push(text.len());
    starts.array_windows().map(|&[start, end]| start..end).collect()
}

/// Goes by words and not by lines, since some files have a whole facet on one line.
fn read_part(mut scanner: Scanner<'_>) -> Part<'_> {
    let mut part = Part::default();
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
                part.solids.push((name, part.positions.len()));
            }
        }
    }

    finish_facet(&mut corners, &mut part.positions, facet_offset, &mut scanner.problems);
    Part { problems: scanner.problems, ..part }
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
