//! Binary STL: 80 bytes of any content, a count, and 50 bytes for each facet.

use glam::DVec3;
use rayon::prelude::*;

use crate::{
    formats::{
        import::{Convention, Importer, linear_color},
        little_endian::zero_non_finite,
    },
    scene::{Code, Primitive, SourceLocation, Topology},
    source::{
        content::{Content, WINDOW_BYTES},
        sniff::{self, FileKind},
    },
};

const HEADER_SIZE: usize = 80;
const FACETS_OFFSET: usize = HEADER_SIZE + 4;
const FACET_SIZE: usize = 50;

/// A normal, three vertices, and two bytes that may hold a colour.
type Facet = [u8; FACET_SIZE];

/// The colour of a facet that has none, among others that have.
const GREY: [u8; 4] = [204, 204, 204, 255];

fn stated_count(bytes: &[u8]) -> Option<usize> {
    Some(u32::from_le_bytes(*bytes.get(HEADER_SIZE..)?.first_chunk()?) as usize)
}

fn facets(bytes: &[u8]) -> &[Facet] {
    bytes.get(FACETS_OFFSET..).unwrap_or_default().as_chunks().0
}

#[inline]
fn vertices(facet: &Facet) -> [[f32; 3]; 3] {
    let words: [[u32; 3]; 3] = bytemuck::pod_read_unaligned(&facet[12..48]);
    if cfg!(target_endian = "big") {
        bytemuck::cast(words.map(|vertex| vertex.map(u32::swap_bytes)))
    } else {
        bytemuck::cast(words)
    }
}

/// The format has no signature. A file is taken for it if its length fits its count, or else if its first facets hold
/// numbers that could be coordinates, which finds the files that are cut off or have a wrong count.
///
/// `bytes` may be only the start of a file that has this length.
pub(super) fn recognises(bytes: &[u8], length: usize) -> bool {
    const SAMPLES: usize = 32;
    /// Any four letters make a greater count.
    const MAX_COUNT: usize = 1 << 27;

    let Some(count) = stated_count(bytes).filter(|&count| count < MAX_COUNT) else { return false };
    if length as u64 == FACETS_OFFSET as u64 + count as u64 * FACET_SIZE as u64 {
        return true;
    }

    let samples = facets(bytes).iter().take(SAMPLES).map(vertices);
    let is_coordinate = |number: &f32| *number == 0.0 || (1e-30..1e10).contains(&number.abs());
    let has_no_signature = matches!(
        sniff::kind(bytes),
        FileKind::Unknown | FileKind::PlainText | FileKind::Empty | FileKind::Json | FileKind::Xml
    );
    has_no_signature
        && samples.clone().all(|vertices| vertices.as_flattened().iter().all(is_coordinate))
        && samples.clone().filter(|[a, b, c]| a != b && b != c && a != c).count() * 2 > samples.len()
}

/// What the facets hold besides their vertices.
#[derive(Clone, Copy, Default)]
struct Findings {
    /// How many coordinates are not finite.
    replaced: usize,
    /// The bits that any facet has set in its last two bytes.
    color_bits: u16,
}

pub(super) fn read(content: &Content, convention: Convention, importer: &mut Importer) {
    let count = usable_count(content, importer);

    // All work on a window is done at once, while it is in the processor's cache.
    let (triangles, findings) = map_facets(content, count, |facets, triangles| {
        let mut color_bits = 0;
        for (triangle, facet) in triangles.iter_mut().zip(facets) {
            *triangle = vertices(facet);
            color_bits |= bits(facet);
        }

        let positions = triangles.as_flattened_mut();
        let replaced = zero_non_finite(positions.as_flattened_mut());
        convention.convert_vectors(positions);
        Findings { replaced, color_bits }
    });

    let replaced: usize = findings.iter().map(|found| found.replaced).sum();
    if replaced > 0 {
        importer.warn(
            importer.file(),
            Code::NotFinite,
            format_args!("{replaced} coordinates are not finite, and are read as 0"),
        );
    }

    let color_bits = findings.iter().fold(0, |bits, found| bits | found.color_bits);
    let colors = colors(content, count, color_bits);
    let material = importer.opaque_material(Topology::Triangles, !colors.is_empty());
    let primitive = Primitive { colors, ..Primitive::new(Topology::Triangles, material, triangles.into_flattened()) };
    importer.add_mesh_node(&importer.source.location.stem(), vec![primitive], DVec3::ZERO);
}

/// Makes a vector for each corner of the first `count` facets, a window at a time and in parallel. Also returns what
/// `fill` has returned for each window.
fn map_facets<const N: usize, R: Send>(
    content: &Content,
    count: usize,
    fill: impl Fn(&[Facet], &mut [[[f32; N]; 3]]) -> R + Sync,
) -> (Vec<[[f32; N]; 3]>, Vec<R>) {
    const WINDOW_FACETS: usize = WINDOW_BYTES / FACET_SIZE;

    let mut triangles = vec![[[0.0; N]; 3]; count];
    let windows = triangles.par_chunks_mut(WINDOW_FACETS).enumerate();
    let results = windows.map_init(Vec::new, |buffer, (number, triangles)| {
        let start = FACETS_OFFSET + number * WINDOW_FACETS * FACET_SIZE;
        let window = content.window(start..start + triangles.len() * FACET_SIZE, buffer);
        fill(window.as_chunks().0, triangles)
    });
    let results = results.collect();
    (triangles, results)
}

/// How many facets the file has, with a warning if its header counts others.
fn usable_count(content: &Content, importer: &Importer) -> usize {
    let source = importer.source;
    let present = content.len().saturating_sub(FACETS_OFFSET) / FACET_SIZE;
    let count = stated_count(&source.bytes).unwrap_or(0);
    let at = |offset: usize| SourceLocation::byte(&source.name, offset);

    if count > present {
        let message = format!("the file is cut off: it has {present} of its {count} triangles");
        importer.warn(at(content.len()), Code::CutOff, message);
        return present;
    }

    let end = FACETS_OFFSET + count * FACET_SIZE;
    if content.ends_in(end, |byte| b"\0 \r\n\x1a".contains(&byte)) {
        return count;
    }
    let rest = content.len() - end;
    if rest.is_multiple_of(FACET_SIZE) {
        let message = format!("the header counts {count} triangles, but there are {present}");
        importer.warn(at(HEADER_SIZE), Code::Count, message);
        return present;
    }
    importer.warn(at(end), Code::TrailingData, format_args!("{rest} bytes follow the last triangle and are ignored"));
    count
}

#[inline]
fn bits(facet: &Facet) -> u16 {
    u16::from_le_bytes([facet[48], facet[49]])
}

/// The colour of each vertex, or none. A facet's last two bytes hold five bits for each component, in one of two ways.
///
/// Materialise Magics puts `COLOR=` and the object's colour in the header, has red in the low bits, and sets the top
/// bit where a facet has no colour of its own. VisCAM and SolidView have blue in the low bits, and set it where it has.
fn colors(content: &Content, count: usize, bits_of_all: u16) -> Vec<[f32; 4]> {
    const TOP_BIT: u16 = 1 << 15;

    let header = content.slice(0..HEADER_SIZE);
    let object_color = header.array_windows().find_map(|window: &[u8; 9]| match *window {
        [b'C', b'O', b'L', b'O', b'R', b'=', red, green, blue] => Some([red, green, blue, 255]),
        _ => None,
    });
    if object_color.is_none() && bits_of_all & TOP_BIT == 0 {
        return Vec::new();
    }

    // Some exporters write the header and leave every facet at zero, which does not mean black.
    let is_unused = bits_of_all == 0;
    let color_of = |facet: &Facet| {
        let has_top_bit = bits(facet) & TOP_BIT != 0;
        let [low, middle, high] = [0, 5, 10].map(|shift| ((bits(facet) >> shift & 31) * 255 / 31) as u8);
        match object_color {
            Some(color) if has_top_bit || is_unused => color,
            Some(_) => [low, middle, high, 255],
            None if has_top_bit => [high, middle, low, 255],
            None => GREY,
        }
    };
    let (colors, _) = map_facets(content, count, |facets, triangles| {
        for (triangle, facet) in triangles.iter_mut().zip(facets) {
            *triangle = [linear_color(color_of(facet)); 3];
        }
    });
    colors.into_flattened()
}
