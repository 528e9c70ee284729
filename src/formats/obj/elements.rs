//! The second pass over an OBJ file: its faces, lines and points, and the statements that group them.

use std::ops::Range;

use super::vertices::{Counts, Vertices, list_of};
use crate::{
    formats::import::{
        NO_INDEX, Triangulator, push_triangle,
        scanner::{Problems, Scanner},
    },
    scene::{Code, SmoothingGroup, quoted},
};

/// The statements of free-form curves and surfaces.
const FREE_FORM: &[&str] = &[
    "vp", "cstype", "deg", "bmat", "step", "curv", "curv2", "surf", "parm", "trim", "hole", "scrv", "sp", "end", "con",
    "ctech", "stech",
];
/// Hints for renderers of the 1990s, which change nothing here.
const HARMLESS: &[&str] = &["mg", "bevel", "c_interp", "d_interp", "lod", "shadow_obj", "trace_obj"];

/// Indices into [`Vertices`].
#[derive(Default)]
pub(super) struct Elements {
    /// Three for each triangle.
    pub(super) positions: Vec<u32>,
    /// As many as `positions`, or none if the file has no such values.
    pub(super) uvs: Vec<u32>,
    pub(super) normals: Vec<u32>,
    /// Two positions for each segment.
    pub(super) lines: Vec<u32>,
    pub(super) points: Vec<u32>,
}

/// A place in [`Elements`]: the lengths of its lists.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Mark {
    pub(super) corners: usize,
    pub(super) lines: usize,
    pub(super) points: usize,
}

impl Elements {
    pub(super) fn end(&self) -> Mark {
        Mark { corners: self.positions.len(), lines: self.lines.len(), points: self.points.len() }
    }

    fn clear(&mut self) {
        for list in [&mut self.positions, &mut self.uvs, &mut self.normals, &mut self.lines, &mut self.points] {
            list.clear();
        }
    }

    /// Appends a range of another list's triangle corners.
    pub(super) fn extend_faces(&mut self, other: &Self, corners: Range<usize>) {
        self.positions.extend(&other.positions[corners.clone()]);
        self.uvs.extend(other.uvs.get(corners.clone()).unwrap_or_default());
        self.normals.extend(other.normals.get(corners).unwrap_or_default());
    }
}

pub(super) enum Setting {
    Object(String),
    Group(String),
    Material(String),
    Smoothing(SmoothingGroup),
    /// A statement that is not read, with its keyword.
    Unknown(String),
    FreeForm,
}

/// A statement that applies to the elements after `mark`.
pub(super) struct Statement {
    pub(super) setting: Setting,
    /// In its chunk.
    pub(super) offset: usize,
    pub(super) mark: Mark,
}

/// What one chunk holds.
#[derive(Default)]
pub(super) struct ChunkContent {
    pub(super) elements: Elements,
    pub(super) statements: Vec<Statement>,
    pub(super) triangulator: Triangulator,
    pub(super) problems: Problems,
}

struct Reader<'a, 'v> {
    scanner: Scanner<'a>,
    vertices: &'v Vertices,
    /// How long the lists are at the current line, and at the end of the file.
    counts: Counts,
    totals: Counts,
    /// The current element's corners, each with an index for each list.
    corners: Vec<[u32; 3]>,
    elements: Elements,
    triangulator: Triangulator,
}

/// Replaces `content` by that of a chunk, before which the lists have these lengths.
pub(super) fn read(chunk: &[u8], counts_before: Counts, vertices: &Vertices, content: &mut ChunkContent) {
    let ChunkContent { mut elements, triangulator, .. } = std::mem::take(content);
    elements.clear();
    let mut reader = Reader {
        scanner: Scanner::whole(chunk),
        vertices,
        counts: counts_before,
        totals: vertices.counts(),
        corners: Vec::new(),
        elements,
        triangulator,
    };

    let mut statements = Vec::new();
    while !reader.scanner.is_done() {
        let keyword = reader.scanner.word();
        let offset = reader.scanner.offset - keyword.len();
        if let Some(setting) = reader.read_statement(keyword, offset) {
            statements.push(Statement { setting, offset, mark: reader.elements.end() });
        }
        reader.scanner.next_line();
    }

    let Reader { scanner, elements, triangulator, .. } = reader;
    *content = ChunkContent { elements, statements, triangulator, problems: scanner.problems };
}

impl Reader<'_, '_> {
    #[inline]
    fn read_statement(&mut self, keyword: &[u8], offset: usize) -> Option<Setting> {
        if let Some(list) = list_of(keyword) {
            self.counts[list] += 1;
            return None;
        }

        match keyword {
            [] | [b'#', ..] => {}
            b"f" | b"F" | b"fo" => self.read_face(offset)?,
            b"l" | b"L" => {
                self.read_corners()?;
                let segments = self.corners.array_windows().flat_map(|[from, to]| [from[0], to[0]]);
                self.elements.lines.extend(segments);
            }
            b"p" | b"P" => {
                self.read_corners()?;
                self.elements.points.extend(self.corners.iter().map(|corner| corner[0]));
            }
            _ => return self.read_setting(keyword),
        }
        None
    }

    fn read_setting(&mut self, keyword: &[u8]) -> Option<Setting> {
        let keyword = String::from_utf8_lossy(keyword).to_lowercase();
        let argument = self.scanner.rest_of_line();
        Some(match &*keyword {
            "o" => Setting::Object(argument.into()),
            "g" => Setting::Group(argument.into()),
            "usemtl" => Setting::Material(argument.into()),
            // The first pass has read it.
            "mtllib" => return None,
            "s" => Setting::Smoothing(smoothing_group(argument)),
            "usemap" if argument.eq_ignore_ascii_case("off") => return None,
            other if HARMLESS.contains(&other) => return None,
            other if FREE_FORM.contains(&other) => Setting::FreeForm,
            // The continuation of a vertex's line.
            other if other.parse::<f64>().is_ok() => return None,
            _ => Setting::Unknown(keyword),
        })
    }

    #[inline]
    fn read_face(&mut self, offset: usize) -> Option<()> {
        self.read_corners()?;
        let Self { corners, elements, vertices, .. } = self;
        if corners.len() < 3 {
            self.scanner.problems.add(offset, Code::Syntax, "the face has fewer than three corners, and is left out");
            return None;
        }

        let position = |corner: usize| vertices.positions[corners[corner][0] as usize];
        for &[a, b, c] in self.triangulator.triangulate(corners.len(), position) {
            let [a, b, c] = [corners[a], corners[b], corners[c]];
            push_triangle(&mut elements.positions, [a[0], b[0], c[0]]);
            if !vertices.uvs.is_empty() {
                push_triangle(&mut elements.uvs, [a[1], b[1], c[1]]);
            }
            if !vertices.normals.is_empty() {
                push_triangle(&mut elements.normals, [a[2], b[2], c[2]]);
            }
        }
        Some(())
    }

    /// Reads the rest of the line into `corners`. Returns `None`, with a warning, if the element has to be left out.
    #[inline]
    fn read_corners(&mut self) -> Option<()> {
        self.corners.clear();
        while self.scanner.has_word() {
            let start = self.scanner.offset;
            let mut corner = [self.read_index(0, start), NO_INDEX, NO_INDEX];
            if self.scanner.take(b'/') {
                corner[1] = self.read_index(1, start);
                if self.scanner.take(b'/') {
                    corner[2] = self.read_index(2, start);
                    self.scanner.take(b'/');
                }
            }

            if !self.scanner.is_after_word() || corner[0] == NO_INDEX {
                self.refuse_corner(start);
                return None;
            }
            self.corners.push(corner);
        }
        Some(())
    }

    #[inline(always)]
    fn read_index(&mut self, list: usize, offset: usize) -> u32 {
        match self.scanner.integer() {
            Some(number) => self.resolve(number, list, offset),
            None => NO_INDEX,
        }
    }

    /// The index that a number in the file stands for: from 1 at the start, or from -1 at the current line.
    #[inline(always)]
    fn resolve(&mut self, number: i64, list: usize, offset: usize) -> u32 {
        let index = if number < 0 { self.counts[list] as i64 + number } else { number - 1 };
        if index >= 0 && index < self.totals[list] as i64 {
            return index as u32;
        }
        self.report_missing(number, list, offset);
        NO_INDEX
    }

    #[cold]
    fn report_missing(&mut self, number: i64, list: usize, offset: usize) {
        // Some exporters write 0 for none, or write indices and leave out the whole list.
        if list > 0 && number != 0 && self.totals[list] > 0 {
            let name = if list == 1 { "texture coordinate" } else { "normal" };
            let message = format_args!("there is no {name} {number}, since the file has {}", self.totals[list]);
            self.scanner.problems.add(offset, Code::BadReference, message);
        }
    }

    #[cold]
    fn refuse_corner(&mut self, offset: usize) {
        self.scanner.offset = offset;
        let word = String::from_utf8_lossy(self.scanner.word());
        let position = word.split('/').next().and_then(|number| number.parse::<i64>().ok());

        let (code, cause) = match position {
            Some(0) => (Code::BadReference, "there is no vertex 0, since vertices count from 1".to_owned()),
            Some(number) if self.resolve(number, 0, offset) == NO_INDEX => {
                (Code::BadReference, format!("there is no vertex {number}, since the file has {}", self.totals[0]))
            }
            _ => (Code::Syntax, format!("{} is not a vertex's index", quoted(&word))),
        };
        self.scanner.problems.add(offset, code, format_args!("{cause}; the element is left out"));
    }
}

fn smoothing_group(argument: &str) -> SmoothingGroup {
    let word = argument.split_whitespace().next().unwrap_or_default();
    match word.parse() {
        Ok(number) => SmoothingGroup(number),
        Err(_) if word.eq_ignore_ascii_case("off") => SmoothingGroup::FLAT,
        Err(_) => SmoothingGroup::BY_ANGLE,
    }
}
