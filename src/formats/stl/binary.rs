//! Binary STL: 80 bytes of any content, a count, and 50 bytes for each facet.

use glam::DVec3;
use rayon::prelude::*;

use crate::{
    formats::{
        import::{Importer, linear_color},
        little_endian::zero_non_finite,
    },
    scene::{Code, Primitive, SourceLocation, Topology},
    source::sniff::{self, FileKind},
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
pub(super) fn recognises(bytes: &[u8]) -> bool {
    const SAMPLES: usize = 32;
    /// Any four letters make a greater count.
    const MAX_COUNT: usize = 1 << 27;

    let Some(count) = stated_count(bytes).filter(|&count| count < MAX_COUNT) else { return false };
    if bytes.len() as u64 == FACETS_OFFSET as u64 + count as u64 * FACET_SIZE as u64 {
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

pub(super) fn read(importer: &mut Importer) {
    let bytes = &importer.source.bytes;
    let facets = usable_facets(importer);

    let triangles: Vec<[[f32; 3]; 3]> = facets.par_iter().with_min_len(1 << 14).map(vertices).collect();
    let mut positions = triangles.into_flattened();
    let replaced = zero_non_finite(positions.as_flattened_mut());
    if replaced > 0 {
        importer.warn(
            importer.file(),
            Code::NotFinite,
            format_args!("{replaced} coordinates are not finite, and are read as 0"),
        );
    }

    let colors = colors(&bytes[..HEADER_SIZE], facets);
    let material = importer.opaque_material(Topology::Triangles, !colors.is_empty());
    let primitive = Primitive { colors, ..Primitive::new(Topology::Triangles, material, positions) };
    importer.add_mesh_node(&importer.source.location.stem(), vec![primitive], DVec3::ZERO);
}

/// The facets that the file has, with a warning if its header counts others.
fn usable_facets<'a>(importer: &Importer<'a>) -> &'a [Facet] {
    let source = importer.source;
    let present = facets(&source.bytes);
    let count = stated_count(&source.bytes).unwrap_or(0);
    let at = |offset: usize| SourceLocation::byte(&source.name, offset);

    if count > present.len() {
        let message = format!("the file is cut off: it has {} of its {count} triangles", present.len());
        importer.warn(at(source.bytes.len()), Code::CutOff, message);
        return present;
    }

    let end = FACETS_OFFSET + count * FACET_SIZE;
    let rest = &source.bytes[end..];
    if rest.iter().all(|byte| b"\0 \r\n\x1a".contains(byte)) {
        return &present[..count];
    }
    if rest.len().is_multiple_of(FACET_SIZE) {
        let message = format!("the header counts {count} triangles, but there are {}", present.len());
        importer.warn(at(HEADER_SIZE), Code::Count, message);
        return present;
    }
    importer.warn(
        at(end),
        Code::TrailingData,
        format_args!("{} bytes follow the last triangle and are ignored", rest.len()),
    );
    &present[..count]
}

/// The colour of each vertex, or none. A facet's last two bytes hold five bits for each component, in one of two ways.
///
/// Materialise Magics puts `COLOR=` and the object's colour in the header, has red in the low bits, and sets the top
/// bit where a facet has no colour of its own. VisCAM and SolidView have blue in the low bits, and set it where it has.
fn colors(header: &[u8], facets: &[Facet]) -> Vec<[f32; 4]> {
    let object_color = header.array_windows().find_map(|window: &[u8; 9]| match *window {
        [b'C', b'O', b'L', b'O', b'R', b'=', red, green, blue] => Some([red, green, blue, 255]),
        _ => None,
    });
    let bits = |facet: &Facet| u16::from_le_bytes([facet[48], facet[49]]);
    let has_top_bit = |facet: &Facet| bits(facet) >> 15 == 1;
    if object_color.is_none() && !facets.iter().any(has_top_bit) {
        return Vec::new();
    }

    // Some exporters write the header and leave every facet at zero, which does not mean black.
    let is_unused = facets.iter().all(|facet| bits(facet) == 0);
    let color_of = |facet: &Facet| {
        let [low, middle, high] = [0, 5, 10].map(|shift| ((bits(facet) >> shift & 31) * 255 / 31) as u8);
        match object_color {
            Some(color) if has_top_bit(facet) || is_unused => color,
            Some(_) => [low, middle, high, 255],
            None if has_top_bit(facet) => [high, middle, low, 255],
            None => GREY,
        }
    };
    let colors: Vec<_> = facets.par_iter().map(|facet| [linear_color(color_of(facet)); 3]).collect();
    colors.into_flattened()
}
